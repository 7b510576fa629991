"""A control problem: a population at equilibrium, a goal and a budget."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from ..arrays import Flags, Floats
from ..engine.dynamics import dynamics_for
from ..engine.simulation import Runner, activation_limit, generator
from ..errors import InputError, checked_count, checked_number, unknown
from ..kernels.jit import Array
from ..population import Population
from ..rules import Imitation, RationalImitation, Stubborn
from .cascade.kernels.spreading import Cascade
from .cascade.margin import keeping_rewards
from .cascade.monotone import (
    adopter_count,
    agents_for_cascade,
    build_cascade,
    why_not_monotone,
    winnable,
)


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The options that all planners share, checked; see `targeted_reward`."""

    budget: float | None = None
    coverage: float | None = None
    margin: float = 0.0
    epsilon: float = 1e-6
    seed: int = 0
    progress: bool = False

    @classmethod
    def from_options(cls, options: Mapping[str, Any]) -> Self:
        """From keywords, among which a misspelt one gets a hint."""
        known = [field.name for field in fields(cls)]
        for name in options.keys() - known:
            raise unknown("option", name, known)
        return cls(**options)

    def __post_init__(self) -> None:
        if self.budget is not None:
            checked_number("the budget", self.budget)
        if self.coverage is not None:
            checked_number("coverage", self.coverage, high=1.0)
        checked_number("the margin", self.margin, high=1e100)
        checked_count("the seed", self.seed)
        if checked_number("epsilon", self.epsilon, high=1e100) == 0:
            raise InputError("epsilon must be above 0, or a payment would only make a tie")


@dataclass(frozen=True)
class Problem:
    """What every planner is given.

    Attributes:
        population: Its start is where control starts.
        offered: The rewards that were on offer before.
        keeping_rewards: What is paid before any move, to keep first adopters despite a margin.
        wavering: Whether a margin unsettles a first adopter. Keeping those is not optimised.
        cascade: The start, keeping_rewards paid, for the kernels. None outside the theory.
        budget: What is left for moves.
        goal: The number of adopters at which to stop.
        reachable: Who can be won, as far as is known.
        settled: Whether the given start was no equilibrium and had to be run.
    """

    population: Population
    offered: Floats
    keeping_rewards: Floats
    wavering: bool
    cascade: Cascade | None
    budget: float
    goal: int
    reachable: Flags
    epsilon: float
    seed: int
    settled: bool
    notes: tuple[str, ...]

    @property
    def initial_adopters(self) -> int:
        """How many play the desired choice at the start."""
        return int((self.population.start == self.population.desired_index).sum())

    @property
    def adopters_before_moves(self) -> int:
        """How many are sure to adopt if no move is made."""
        return self.initial_adopters if self.cascade is None else adopter_count(self.cascade)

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
        if not imitates or (not population.payable[agent] and not isinstance(strategy, Imitation)):
            return "may not be paid, and its neighbours cannot win it"
        if self.reachable[population.network.neighbours(agent)].any():
            return "imitates, and no adopter around it may be paid"
        return "imitates, and no adopter can reach it"


def pose(
    population: Population, terms: Terms, offered: Floats | None = None, uniform: bool = False
) -> Problem:
    """Settle the start, and find out who can be won."""
    if not isinstance(population, Population):
        raise InputError(f"expected a Population, not {type(population).__name__}")
    funds = math.inf if terms.budget is None else float(terms.budget)
    coverage, margin, epsilon, seed = (
        terms.coverage,
        terms.margin,
        float(terms.epsilon),
        int(terms.seed),
    )
    share = 1.0 if coverage is None else coverage
    offered = np.zeros(population.size) if offered is None else offered
    population, notes = settle_start(population, seed, offered)
    settled, held, cascade = bool(notes), np.zeros(population.size), None

    lost = 0
    if obstacle := why_not_monotone(population):
        if margin:
            raise InputError(f"a margin guarantees nothing for this population: {obstacle}")
        notes.append(f"the plan carries no guarantee, because {obstacle}")
        reachable = _not_hopeless(population)
    else:
        agents = agents_for_cascade(population, margin)
        agents["reward"] = offered
        if margin:
            held = _hold_adopters(population, agents, epsilon, funds, uniform)
            agents["reward"] += held
            lost = int((~agents["adopted"])[population.start == population.desired_index].sum())
        if lost:
            notes.append(f"with this margin, {lost:,} first adopters count as still to be won")
        cascade = build_cascade(population.network, agents, epsilon)
        reachable = winnable(cascade)

    wanted, possible = math.ceil(share * population.size - 1e-9), int(reachable.sum())
    if coverage is not None and wanted > possible:
        notes.append(f"the coverage needs {wanted:,} adopters, but only {possible:,} can be won")
    return Problem(
        population=population,
        offered=offered,
        keeping_rewards=held,
        wavering=bool(held.any() or lost),
        cascade=cascade,
        budget=funds - math.fsum(held[held > 0] * population.cost[held > 0]),
        goal=min(wanted, possible),
        reachable=reachable,
        epsilon=epsilon,
        seed=seed,
        settled=settled,
        notes=tuple(notes),
    )


def settle_start(
    population: Population, seed: int, offered: Floats | None = None
) -> tuple[Population, list[str]]:
    """The population at the equilibrium that the seed leads to, and a note if it had to move."""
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


def _hold_adopters(
    population: Population, agents: Array, epsilon: float, budget: float, uniform: bool
) -> Floats:
    held = keeping_rewards(population.network, agents, epsilon, paying=True)
    paid = np.where(population.payable, held.max() + epsilon, 0.0) if uniform else held
    if held.any() and math.fsum(paid * population.cost) > budget:
        return keeping_rewards(population.network, agents, epsilon, paying=False)
    return held


def _not_hopeless(population: Population) -> Flags:
    """Outside the theory, only stubborn and isolated agents are known to be lost."""
    kinds = [(type(s) is Stubborn, s.priced) for s in population.strategies]
    stubborn, priced = np.array(kinds)[population.strategy_index].T
    hopeless = stubborn | ((population.games_played == 0) & ~priced)
    return (population.start == population.desired_index) | ~hopeless
