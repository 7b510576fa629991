"""The worlds in which to forecast a belief.

Where agents only weigh their adopting neighbours, one kernel runs many worlds at a time. Imitators,
and populations outside the theory, are run world by world on the cascade or in the simulator.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from ..engine.compiled import has_imitators
from ..games import CountGame
from ..kernels.graph import buys
from ..kernels.jit import Array
from ..worlds.kernels import NEED
from ..worlds.outcomes import NEVER
from ..worlds.worlds import Worlds, WorldsInTurn, needs_of_spread
from .belief import Belief, with_adopters_kept
from .planners.cascade.kernels.spreading import PRICED, Cascade, offer
from .planners.cascade.monotone import build_cascade, fork
from .replay import misjudged, replay


def worlds_of(
    belief: Belief, deadline: int | None = None, margin: float = 0.0, seed: int = 0
) -> Worlds:
    """The fastest worlds that are true to a belief, with everyone harder to win by the margin.

    The seed orders the activations where only the simulator can run them.
    """
    population = belief.population
    if population.spread:
        needs = needs_of_spread(population)
        needs["need"] += margin
        needs["offered"] = belief.offered
    elif belief.obstacle:
        return SimulatedWorlds(belief, deadline, seed)
    elif not has_imitators(agents := belief.agents(margin)):
        needs = needs_of(agents, belief.seen)
    elif deadline:
        return SimulatedWorlds(belief, deadline, seed)
    else:
        return CascadeWorlds(belief, agents)
    return Worlds(population, deadline, belief.errors, needs)


def needs_of(agents: Array, seen: Floats) -> Array:
    """The `NEED` of each agent of a `Cascade` without imitators, who has `seen` this much."""
    # An agent who ignores its neighbours has a slope of 0. A tiny one can be divided by.
    slope = np.where(agents["slope"] > 0, agents["slope"], 1e-100)
    moves, needs = ~agents["adopted"] & np.isfinite(agents["gap"]), np.zeros(len(agents), NEED)
    needs["seen"], needs["offered"] = seen, agents["offered"]
    needs["need"] = np.where(moves, (agents["gap"] + agents["tolerance"]) / slope, np.inf)
    needs["rate"] = np.where(moves, agents["games"] / slope, 0.0)
    bought = ~agents["adopted"] & (agents["rule"] == PRICED)
    needs["price"] = np.where(bought, agents["price"], np.inf)
    return needs


class CascadeWorlds(WorldsInTurn):
    """Every mix of rules within the theory, on the cascade that all planners use. It has no time.

    Args:
        belief: What is known.
        agents: The records of a `Cascade` at the start, without errors.
    """

    slowness = 5

    def __init__(self, belief: Belief, agents: Array) -> None:
        super().__init__(belief.population, None, belief.errors, np.empty(0, NEED))
        self._agents, self._offered = agents, belief.offered
        waiting = agents.copy()  # so that nobody moves before the errors are in
        waiting["gap"] = waiting["price"] = np.inf
        waiting["adopter_base"], waiting["holdout_base"] = -1e300, 1e300
        self._start = build_cascade(belief.population, waiting, 0.0)
        self._everyone = np.arange(len(agents))

    def cascade(self, rewards: Floats, errors: Floats) -> Cascade:
        """The end of the world with this error for each agent."""
        cascade, stated = fork(self._start), self._agents
        agents, handicap = cascade.agents, errors * stated["games"]
        agents["price"], agents["gap"] = stated["price"] + errors, stated["gap"] + handicap
        agents["adopter_base"], agents["top_adopter"] = stated["adopter_base"], np.inf
        agents["holdout_base"] = stated["holdout_base"] + handicap
        if not isinstance(self.population.game, CountGame):
            agents["adopter_slope"] -= errors
            agents["holdout_slope"] += errors
        offer(cascade, self._everyone, self._offered + rewards)
        return cascade

    def periods(self, rewards: Floats, errors: Floats, money: float) -> Ints:
        """1 for each adopter, and `NEVER` for the others."""
        return np.where(self.cascade(rewards, errors[0]).agents["adopted"], 1, NEVER)


class SimulatedWorlds(WorldsInTurn):
    """Any population, in the two-way simulator, which shares no cascade code with the others."""

    slowness = 20

    def __init__(self, belief: Belief, deadline: int | None, seed: int, bar: Any = None) -> None:
        super().__init__(belief.population, deadline, belief.errors, np.empty(0, NEED))
        self._kept, self._offered = with_adopters_kept(belief.given), belief.offered
        self._seed, self._bar, self._batch, self.forecast_draws = seed, bar, 1, 200
        if not belief.given.compiled:  # a user's rule need not be safe in threads
            self.threads = 1

    def periods(self, rewards: Floats, errors: Floats, money: float) -> Ints:
        """The period from which each agent adopts. Without a deadline that is 1 for all who do."""
        kept, rewards, choices = self._kept, self._offered + rewards, self._kept.start
        periods = np.where(choices == kept.desired_index, 0, NEVER)
        for period in range(self.deadline or 1):
            if kept.spread:
                needed = errors[min(period, len(errors) - 1)] - money * rewards
                won = (periods != NEVER) | buys(rewards, kept.spread.kit)
                drawn, offers = kept.with_thresholds(np.where(won, -1.0, needed)), 0 * rewards
            elif period == 0:
                drawn, offers = misjudged(kept, errors[0]) if kept.uncertain else kept, rewards
            before, step = choices, 1 if self.deadline else None
            choices = replay(drawn.starting_from(before), offers, self._seed, step)[0]
            since = np.where(periods == NEVER, period + 1, periods)
            periods = np.where(choices == kept.desired_index, since, NEVER)
            if period + 1 >= len(errors) and (choices == before).all():
                break
        if self._bar is not None:
            self._bar.update()
        return periods
