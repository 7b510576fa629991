"""The worlds in which to forecast a belief.

Where agents only weigh their adopting neighbours, one kernel runs many worlds at a time. Imitators,
and populations outside the theory, are run world by world on the cascade or in the simulator.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._util.arrays import Flags, Floats
from ..allocation import Allocation
from ..engine.compiled import has_imitators
from ..engine.dynamics import dynamics_for
from ..engine.spreading import SpreadDynamics
from ..games import CountGame
from ..kernels.jit import Array
from ..kits import in_force
from ..worlds import Draws
from ..worlds.kernels import NEED
from ..worlds.two_way import TwoWayWorlds
from ..worlds.worlds import Worlds, WorldsInTurn, needs_of_spread
from .belief import Belief, with_adopters_kept
from .planners.cascade.kernels.spreading import PRICED, Cascade, offer
from .planners.cascade.monotone import build_cascade, fork, gaps_for_staying, tolerances_for_staying
from .replay import misjudged, periods_of, replay

_LEAST_SLOPE = 1e-100  # of an agent who ignores its neighbours; unlike 0, it can be divided by
_UNBEATABLE = 1e300
_SIMULATED_DRAWS = 200


def worlds_of(
    belief: Belief, deadline: int | None = None, margin: float = 0.0, seed: int = 0
) -> Worlds:
    """The fastest worlds of a belief's twin, with everyone harder to win by the margin.

    The seed orders the activations where only the simulator can run them.
    """
    if belief.obstacle or (deadline and _imitators(belief)):
        return SimulatedWorlds(belief, deadline, seed)
    if deadline and belief.leavers:
        return _two_way_worlds(belief, deadline, margin)
    return one_way_worlds(belief, deadline, margin)


def one_way_worlds(belief: Belief, deadline: int | None, margin: float = 0.0) -> Worlds:
    """The same within the theory, but first adopters who would give up have done so at once.

    Against a deadline, no more adopt in these than in truth.
    """
    population = belief.population
    if population.spread:
        needs = needs_of_spread(population)
        needs["need"] += margin
        needs["offered"] = belief.offered
    elif has_imitators(agents := belief.agents(margin)):
        return CascadeWorlds(belief, agents)
    else:
        needs = needs_of(agents, belief.seen)
    return Worlds(population, deadline, belief.errors, needs)


def needs_of(agents: Array, seen: Floats) -> Array:
    """The `NEED` of each agent of a `Cascade` without imitators, who has `seen` this much."""
    slope = np.where(agents["slope"] > 0, agents["slope"], _LEAST_SLOPE)
    moves = ~agents["adopted"] & np.isfinite(agents["gap"])
    bought = ~agents["adopted"] & (agents["rule"] == PRICED)
    needs = np.zeros(len(agents), NEED)
    needs["seen"] = seen
    needs["offered"] = agents["offered"]
    needs["need"] = np.where(moves, (agents["gap"] + agents["tolerance"]) / slope, np.inf)
    needs["rate"] = np.where(moves, agents["games"] / slope, 0.0)
    needs["price"] = np.where(bought, agents["price"], np.inf)
    return needs


def _imitators(belief: Belief) -> bool:
    return not belief.population.spread and has_imitators(belief.agents())


def _two_way_worlds(belief: Belief, deadline: int, margin: float) -> TwoWayWorlds:
    population = belief.population.starting_from(belief.observed.start)
    holdouts = belief.agents(margin)
    holdouts["adopted"] = False
    adopters = holdouts.copy()
    adopters["gap"] = gaps_for_staying(population, holdouts)
    adopters["tolerance"] = tolerances_for_staying(population, holdouts)
    seen = population.network.influence() @ population.adopted
    staying = needs_of(adopters, seen)["need"]
    # Whoever cannot be moved keeps its choice, and so does an adopter who has shown its content.
    kept = np.isinf(holdouts["gap"]) | (population.adopted & population.uncertain_agents)
    staying = np.where(kept, -np.inf, staying)
    return TwoWayWorlds(population, deadline, belief.errors, needs_of(holdouts, seen), staying)


class CascadeWorlds(WorldsInTurn):
    """Every mix of rules within the theory, on the cascade that all planners use.

    It has no time, and takes no kits, which mean nothing among imitators.

    Args:
        belief: What is known.
        agents: The records of a `Cascade` at the start, without errors.
    """

    slowness = 5

    def __init__(self, belief: Belief, agents: Array) -> None:
        super().__init__(belief.population, None, belief.errors, np.empty(0, NEED))
        self._agents = agents
        self._offered = belief.offered
        waiting = agents.copy()  # so that nobody moves before the errors are in
        waiting["gap"] = waiting["price"] = np.inf
        waiting["adopter_base"] = -_UNBEATABLE
        waiting["holdout_base"] = _UNBEATABLE
        self._start = build_cascade(belief.population, waiting, 0.0)
        self._everyone = np.arange(len(agents))

    def cascade(self, rewards: Floats, errors: Floats) -> Cascade:
        """The end of the world with this error for each agent."""
        cascade = fork(self._start)
        agents = cascade.agents
        stated = self._agents
        handicap = errors * stated["games"]
        agents["price"] = stated["price"] + errors
        agents["gap"] = stated["gap"] + handicap
        agents["adopter_base"] = stated["adopter_base"]
        agents["holdout_base"] = stated["holdout_base"] + handicap
        agents["top_adopter"] = np.inf
        if not isinstance(self.population.game, CountGame):
            agents["adopter_slope"] -= errors
            agents["holdout_slope"] += errors
        offer(cascade, self._everyone, self._offered + rewards)
        return cascade

    def states(self, allocation: Allocation, draws: Draws) -> Iterator[Flags]:
        """Who adopts in the end, in one world."""
        assert not allocation.kits.any()
        yield self.cascade(allocation.rewards, draws.errors[0, 0]).agents["adopted"][None]


class SimulatedWorlds(WorldsInTurn):
    """Any population, in the two-way simulator, which shares no cascade code with the others."""

    slowness = 20

    def __init__(self, belief: Belief, deadline: int | None, seed: int, bar: Any = None) -> None:
        population = belief.observed if deadline else belief.given
        super().__init__(population, deadline, belief.errors, np.empty(0, NEED))
        self._kept = with_adopters_kept(population)
        self._offered = belief.offered
        self._seed = seed
        self._bar = bar
        self._batch = 1
        self.forecast_draws = _SIMULATED_DRAWS
        if not population.compiled:  # a user's rule need not be safe in threads
            self.threads = 1

    def states(self, allocation: Allocation, draws: Draws) -> Iterator[Flags]:
        """Who adopts after each period of one world. Without periods, who does in the end."""
        for choices in self._choices(allocation, draws):
            yield (choices == self._kept.desired_index)[None]
        if self._bar is not None:
            self._bar.update()

    def _choices(self, allocation: Allocation, draws: Draws) -> Iterator[Array]:
        kept = self._kept
        if kept.spread:
            spreading = SpreadDynamics(kept, kept.start.copy(), self._offered + allocation.rewards)
            spreading.world = draws
            spreading.kits = allocation.kits
            return periods_of(spreading, self._seed, self.deadline)
        drawn = misjudged(kept, draws.errors[0, 0]) if kept.uncertain else kept
        drawn, rewards = in_force(drawn, allocation.as_used(draws.kit[0] > 0))
        rewards += self._offered
        if self.deadline:
            return periods_of(dynamics_for(drawn, reward=rewards), self._seed, self.deadline)
        return iter([replay(drawn, rewards, self._seed)[0]])
