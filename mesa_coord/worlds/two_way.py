"""Worlds with a deadline in which adopters may give up.

If everyone who adopts at the start is content, nobody ever gives up, and the kernel will do. If
not, someone who is about to give up still wins others in the meantime, who may give up in turn. So
each period is worked out for everyone, from the period before. More reward still never wins fewer.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from .._util.arrays import Flags, Floats
from ..allocation import Allocation
from ..kernels.graph import buys
from ..kernels.jit import Array
from ..population import Population
from .errors import Draws, Errors
from .worlds import WorldsByStates


class TwoWayWorlds(WorldsByStates):
    """Everyone revises in each period, both ways.

    Args:
        population: Who plays, from its start.
        deadline: The periods after which adopters are counted.
        errors: Draws the worlds.
        needs: The `NEED` of each agent as a holdout.
        staying: In the place of its `need`, the weight above which each adopter stays.
    """

    slowness = 5

    def __init__(
        self, population: Population, deadline: int, errors: Errors, needs: Array, staying: Floats
    ) -> None:
        super().__init__(population, deadline, errors, needs)
        self.staying = staying

    def states(self, allocation: Allocation, draws: Draws) -> Iterator[Flags]:
        """Who adopts after each period, by world and agent."""
        equipped = allocation.kits & (draws.kit > 0)
        return self.states_under(allocation.amounts, draws.errors[:, 0], equipped)

    def states_under(
        self, amounts: Floats, errors: Floats | float = 0.0, equipped: Flags | bool = False
    ) -> Iterator[Flags]:
        """As `states`, for arrays by agent, of which at least one has a row for each case."""
        needs = self.needs
        rewards = needs["offered"] + amounts
        movable = np.isfinite(needs["need"]) | np.isfinite(needs["price"])
        bought = buys(rewards, needs["price"] + errors) | (equipped & movable)
        shift = (errors - rewards) * needs["rate"]
        joining = np.where(bought, -np.inf, needs["need"] + shift)
        staying = np.where(bought, -np.inf, self.staying + shift)

        influence = self.network.influence()
        adopting = np.broadcast_to(self.population.adopted, joining.shape)
        for _ in range(self.deadline or 1):
            before = adopting
            seen = (influence @ before.T.astype(np.float64)).T
            adopting = seen > np.where(before, staying, joining)
            yield adopting
            if (adopting == before).all():
                return
