"""The guarantee for populations that the cascade kernels cannot run exactly as they are written.

Lemma 3 and Proposition 7 of Sakhaei, Maleki and Ramazi say that after a reward agents only ever
adopt, and that every order of activations ends in the same state. Their proofs need the population
to be coordinating *under the rewards*, which does not follow from its being so without them; see
docs/paper.md. So that is checked once the rewards are known.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._util.arrays import Flags, Floats, Ints
from ..analysis.checking import proof
from ..analysis.verdict import Verdict
from ..engine.compiled import agent_records
from ..engine.dynamics import dynamics_for
from ..engine.noise import remembers
from ..games import CountGame, PairwiseGame
from ..kernels.graph import BEST_RESPONSE
from ..population import Population
from .offers import Offers
from .planners.cascade.monotone import imitated
from .planners.cascade.twins import Twin
from .replay import replay

TIES = "ties count as refusals where a rule breaks them in its own way, so more may adopt"


class Actual(NamedTuple):
    """A population as it is written, for which a plan's guarantee is still to be shown.

    Attributes:
        population: Its start is an equilibrium under the rewards `offered`.
        offered: The rewards that were on offer before.
        question: What `check` must say yes to.
        agents: Those for whom it must.
        tight: Whether the best plan for what stands in for it is also its own best plan, ε aside.
        notes: What a reader of the plan should know.
    """

    population: Population
    offered: Floats
    question: str
    agents: Ints
    tight: bool = False
    notes: tuple[str, ...] = ()

    def doubt(self, rewards: Floats) -> str | None:
        """Why the outcome of these further rewards may hang on the order, or None if it cannot."""
        population = self.population
        rewards = self.offered + rewards
        if not (verdict := proof(population, self.question, self.agents, rewards)):
            return f"under its rewards {_failure(verdict)}"
        dynamics = dynamics_for(population, reward=rewards)
        unsatisfied = dynamics.unsatisfied()
        for i in unsatisfied[dynamics.tendencies(unsatisfied) != population.desired_index].tolist():
            return f"under its rewards agent {population.labels[i]!r} turns to another choice"
        return None

    def won(self, rewards: Floats, seed: int) -> Flags:
        """Who adopts in the end if these further rewards are offered all at once."""
        choices, _ = replay(self.population, self.offered + rewards, seed)
        return choices == self.population.desired_index


def behind_twin(
    population: Population, twin: Twin, offered: Floats, offers: Offers
) -> Actual | None:
    """What is left to show for a plan that is made for a twin. None if the twin is exact."""
    agents = np.flatnonzero(twin.cautious)
    if len(agents) == 0:
        return None
    # Where any amount can be paid to it, breaking an agent's tie costs only ε.
    replying = agent_records(twin.population)["rule"] == BEST_RESPONSE
    cheap = (replying & offers.payable & (population.games_played > 0))[agents].all()
    free = not (offers.has_menu or offers.fee or offers.capped)
    return Actual(population, offered, "tie_breakers", agents, bool(cheap and free))


def without_twin(population: Population, offered: Floats) -> Actual | str:
    """What is left to show for a coordinating population, or else why nothing can be shown."""
    if remembers(population):
        return "a rule has a memory, and the theory is about rules without one"
    everyone = np.arange(population.size)
    if not (verdict := proof(population, "coordinating", everyone, offered)):
        return _failure(verdict)
    return Actual(population, offered, "coordinating", everyone, notes=verdict.notes)


def harder(population: Population, offered: Floats, margin: float) -> tuple[Population, Floats]:
    """The population and the rewards on offer under which everyone is harder to win by a margin.

    A reward counts for that much less, and in an imitator's eyes a holdout earns that much more.
    """
    game = population.game
    desired = population.desired_index
    extra = margin * imitated(population, agent_records(population)["rule"])
    if type(game) is CountGame:
        population = population.replace(game=CountGame(game.needed + extra, desired))
    elif type(game) is PairwiseGame:
        holding_out = np.arange(len(population.choices)) != desired
        population = population.replace(
            payoffs=game.payoffs + np.outer(extra, holding_out)[..., None]
        )
    return population, offered - margin


def _failure(verdict: Verdict) -> str:
    if verdict.counterexample is None:
        return "check cannot tell whether all agents are coordinating"
    return f"agent {verdict.counterexample.agent!r} is not coordinating"
