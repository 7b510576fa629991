"""A control problem: a population at equilibrium, a goal and a budget."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError, checked_kind
from ..engine.dynamics import dynamics_for
from ..engine.noise import is_noisy, without_noise
from ..engine.simulation import Runner, activation_limit, generator
from ..kernels.jit import Array
from ..population import Population
from ..rules import Imitation, RationalImitation, Stubborn
from .cascade.kernels.spreading import Cascade
from .cascade.margin import keeping_rewards
from .cascade.monotone import (
    adopter_count,
    adopters_with,
    agents_for_cascade,
    build_cascade,
    why_not_monotone,
    winnable,
)
from .offers import Offers, offers_for
from .replay import outcome_of
from .terms import Terms


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What every planner is given. Within the theory it is a `CascadeProblem`.

    Attributes:
        population: Its start is where control starts.
        offers: What may be paid, and what that costs.
        offered: The rewards that were on offer before.
        keeping_rewards: What is paid before any move, to keep first adopters despite a margin.
        funds: The budget of the whole plan.
        budget: What is left of it for moves.
        goal: The number of adopters at which to stop.
        reachable: Who can be won, as far as is known.
        settled: Whether the given start was no equilibrium and had to be run.
        noisy: Whether `population` stands in for one with noisy rules, so that nothing is sure.
    """

    population: Population
    offers: Offers
    offered: Floats
    keeping_rewards: Floats
    funds: float
    budget: float
    goal: int
    reachable: Flags
    epsilon: float
    seed: int
    settled: bool
    notes: tuple[str, ...]
    noisy: bool = False

    @property
    def initial_adopters(self) -> int:
        """How many play the desired choice at the start."""
        return int((self.population.start == self.population.desired_index).sum())

    @property
    def adopters_before_moves(self) -> int:
        """How many are sure to adopt if no move is made."""
        return self.initial_adopters

    @property
    def partial(self) -> bool:
        """Whether a plan may leave out some who could be won."""
        return bool(
            self.goal < self.reachable.sum() or self.budget < math.inf or self.offers.capped
        )

    def adopters_won(self, rewards: Floats) -> int:
        """How many adopt if a plan's rewards, one per agent, are offered all at once."""
        return outcome_of(self.population, self.offered + rewards, self.seed)[0]

    def merit(self, moves: Array) -> tuple[int, float]:
        """A key that is higher for better plans: more adopters up to the goal, then less cost."""
        adopters = int(moves["adopters"][-1]) if len(moves) else self.adopters_before_moves
        return min(adopters, self.goal), -math.fsum(moves["cost"].tolist())

    def unreachable(self) -> dict[Hashable, str]:
        """Those who cannot be won at any price, each with the reason."""
        labels = self.population.labels
        return {labels[i]: self._obstacle(i) for i in np.flatnonzero(~self.reachable).tolist()}

    def _obstacle(self, agent: int) -> str:
        population = self.population
        strategy = population.strategy_of(agent)
        if isinstance(strategy, Stubborn):
            return "stubborn"
        if population.games_played[agent] == 0 and not strategy.priced:
            return "isolated" if not population.network.directed else "influenced by nobody"
        imitates = isinstance(strategy, Imitation | RationalImitation)
        payable = self.offers.payable[agent]
        if payable and self.offers.has_menu:
            return "no offer on the menu is enough"
        if not imitates or (not payable and not isinstance(strategy, Imitation)):
            return "may not be paid, and its neighbours cannot win it"
        if self.reachable[population.network.neighbours(agent)].any():
            return "imitates, and no adopter around it may be paid"
        return "imitates, and no adopter can reach it"


@dataclass(frozen=True, kw_only=True)
class CascadeProblem(Problem):
    """A problem within the theory, where rewards only ever add adopters.

    Attributes:
        cascade: The start, with the keeping rewards paid, for the kernels.
        wavering: Whether a margin unsettles a first adopter. Keeping those is not optimised.
    """

    cascade: Cascade
    wavering: bool

    @property
    def adopters_before_moves(self) -> int:
        """How many are sure to adopt if no move is made."""
        return adopter_count(self.cascade)

    def adopters_won(self, rewards: Floats) -> int:
        """How many adopt if a plan's rewards, one per agent, are offered all at once."""
        return int(adopters_with(self.cascade, rewards - self.keeping_rewards).sum())


def pose(
    population: Population, terms: Terms, offered: Floats | None = None, uniform: bool = False
) -> Problem:
    """Settle the start, decide whether the theory holds, and find out who can be won."""
    checked_kind(population, Population, "for a graph use Population.from_graph")
    epsilon, seed, size = float(terms.epsilon), int(terms.seed), population.size
    offers = offers_for(population, terms.menu, terms.fee, terms.max_paid, terms.margin, epsilon)
    offered = np.zeros(size) if offered is None else offered
    noisy, population = is_noisy(population), without_noise(population)
    population, notes = settle_start(population, seed, offered)
    settled, held, cascade, lost = bool(notes), np.zeros(size), None, 0

    if noisy:
        notes.append(
            "the plan is for the same rules without noise, and carries no guarantee; "
            "verify tells how long its outcome lasts"
        )
    if obstacle := why_not_monotone(population):
        if terms.margin:
            raise InputError(f"a margin guarantees nothing for this population: {obstacle}")
        notes.append(f"the plan carries no guarantee, because {obstacle}")
        reachable = _not_hopeless(population)
    else:
        agents = agents_for_cascade(population, terms.margin)
        agents["reward"] = agents["offered"] = offered
        if terms.margin:
            held = _hold_adopters(population, agents, epsilon, offers, terms.funds, uniform)
            agents["reward"] += held
            lost = int((~agents["adopted"])[population.start == population.desired_index].sum())
        if lost:
            notes.append(f"with this margin, {lost:,} first adopters count as still to be won")
        cascade = build_cascade(population, agents, epsilon, offers)
        reachable = winnable(cascade, offers)

    share = 1.0 if terms.coverage is None else terms.coverage
    wanted, possible = math.ceil(share * size - 1e-9), int(reachable.sum())
    if terms.coverage is not None and wanted > possible:
        notes.append(f"the coverage needs {wanted:,} adopters, but only {possible:,} can be won")
    problem = Problem(
        population=population,
        offers=offers,
        offered=offered,
        keeping_rewards=held,
        funds=terms.funds,
        budget=terms.funds - offers.total(held),
        goal=min(wanted, possible),
        reachable=reachable,
        epsilon=epsilon,
        seed=seed,
        settled=settled,
        notes=tuple(notes),
        noisy=noisy,
    )
    if cascade is None:
        return problem
    return CascadeProblem(**vars(problem), cascade=cascade, wavering=bool(held.any() or lost))


def settle_start(
    population: Population, seed: int, offered: Floats | None = None
) -> tuple[Population, list[str]]:
    """The population at the equilibrium that the seed leads to, and a note if it had to move."""
    if _nobody_starts(population, offered):
        return population, []
    dynamics = dynamics_for(population, reward=offered)
    if dynamics.at_equilibrium():
        return population, []
    runner = Runner(dynamics, None, generator(seed), log=False)
    outcome = runner.run(activation_limit(population, None))
    ending = "settled it" if outcome == "equilibrium" else "did not settle it, but left it"
    note = (
        f"the start is no equilibrium; {runner.activations:,} activations with seed {seed} "
        f"{ending} at {dynamics.adopters:,} adopters"
    )
    return population.starting_from(dynamics.choice), [note]


def _nobody_starts(population: Population, offered: Floats | None) -> bool:
    """Whether all hold out and stay so. In this usual case the simulator need not be compiled."""
    adopting = (population.start == population.desired_index).any()
    if adopting or len(population.choices) > 2 or why_not_monotone(population):
        return False
    agents = agents_for_cascade(population, 0.0)
    agents["reward"] = 0.0 if offered is None else offered
    return adopter_count(build_cascade(population, agents, 0.0)) == 0


def _hold_adopters(
    population: Population,
    agents: Array,
    epsilon: float,
    offers: Offers,
    budget: float,
    uniform: bool,
) -> Floats:
    held = keeping_rewards(population.network, agents, epsilon, offers, paying=True)
    if offers.allow(held.max() * offers.payable if uniform else held, budget):
        return held
    return keeping_rewards(population.network, agents, epsilon, offers, paying=False)


def _not_hopeless(population: Population) -> Flags:
    """Outside the theory, only stubborn and isolated agents are known to be lost."""
    kinds = [(type(s) is Stubborn, s.priced) for s in population.strategies]
    stubborn, priced = np.array(kinds)[population.strategy_index].T
    hopeless = stubborn | ((population.games_played == 0) & ~priced)
    return (population.start == population.desired_index) | ~hopeless
