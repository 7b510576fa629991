"""One world of a model of spread, period by period.

It shares only the drawing of thresholds with the forecasts, and so can be their referee.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Flags, Floats, Ints
from ..kernels.graph import NOBODY
from ..population import Population
from ..rules import Stubborn
from ..worlds import Draws, Errors
from .base import Burst, Dynamics


class SpreadDynamics(Dynamics):
    """Adoption for good, against drawn thresholds. A period is one activation per agent.

    If the thresholds are drawn anew for each period, it counts as `noisy`: no state is final.

    Attributes:
        world: The one that was drawn.
        kits: Whose reward stands for a kit that is in use.
    """

    world: Draws
    _activations = 0
    _pushes: Floats | None = None  # see `_offer_pushes`

    def __init__(self, population: Population, choice: Ints, reward: Floats) -> None:
        super().__init__(population, choice, reward)
        assert population.spread is not None
        self.noisy = population.spread.horizon is not None
        self.kits = np.zeros(population.size, np.bool_)
        self._network = population.influence_network
        self._free = population.with_strategy(lambda strategy: type(strategy) is not Stubborn)
        self._seen: Floats = self._network.influence() @ (choice == population.desired_index)

    def draw_world(self, rng: np.random.Generator, periods: int) -> None:
        """Draw the thresholds, and what offers do."""
        self.world = Errors(self.population).draw(rng, 1, periods)
        self._pushes = None

    def take_world(self, other: SpreadDynamics) -> None:
        """Go on in the world, and at the time, of other dynamics of the same agents."""
        self.world = other.world
        self.kits = other.kits
        self._activations = other._activations

    def offer(self, agents: ArrayLike, rewards: ArrayLike) -> None:
        """Set the rewards of some agents."""
        super().offer(agents, rewards)
        self._pushes = None

    def set_kits(self, agents: Ints, in_use: bool) -> None:
        """Say whether the rewards of these agents stand for kits."""
        self.kits[agents] = in_use
        self._pushes = None

    def assign(self, agents: ArrayLike, choices: ArrayLike) -> None:
        """Set the choices of some agents, one after another."""
        graph = self._network.arrays
        desired = self.population.desired_index
        who = np.unique(np.asarray(agents, np.int64))
        before = self.choice[who]
        self.choice[np.asarray(agents, np.int64)] = choices
        self.counts += np.bincount(self.choice[who], minlength=2) - np.bincount(before, minlength=2)
        gain = (self.choice[who] == desired).astype(np.float64) - (before == desired)
        starts = graph.out_start[who]
        lengths = graph.out_start[who + 1] - graph.out_start[who]
        arcs = np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())
        np.add.at(
            self._seen, graph.out_agent[arcs], np.repeat(gain, lengths) * graph.out_weight[arcs]
        )

    def activate(self, order: Ints, most: int | None = None) -> Burst:
        """Only test for an equilibrium."""
        assert len(order) == 0, "a model of spread is run in rounds"
        return Burst(0, np.empty((0, 4), np.int64), len(self._list()) == 0)

    def tendencies(self, agents: Ints) -> Ints:
        """The choice that each of these agents would take now."""
        return np.where(self._won(agents), self.population.desired_index, self.choice[agents])

    def revise(
        self, agents: Ints, rng: np.random.Generator, together: bool, most: int | None = None
    ) -> Ints:
        """Play a period, in which these agents look at the period before."""
        switches = self._draw(agents, rng, together, len(agents))
        self.assign(switches[:, 1], switches[:, 3])
        self._activations += len(self.choice)
        return switches

    def revise_one(self, agent: int, rng: np.random.Generator) -> int:
        """Activate one agent, and return the choice that it left, or `NOBODY`."""
        old = int(self.choice[agent])
        won = self._won(agent)
        if won:
            self.assign([agent], [self.population.desired_index])
        self._activations += 1
        return old if won else NOBODY

    def _won(self, who: Ints | slice | int) -> Flags:
        by_period = self.world.errors[0]
        period = min(self._activations // len(self.choice), len(by_period) - 1)
        # A kit that wins outright has an infinite push, which must beat any threshold.
        threshold = np.minimum(by_period[period, who], np.finfo(np.float64).max)
        holdout = self._free[who] & (self.choice[who] != self.population.desired_index)
        return holdout & (self._seen[who] + self._offer_pushes()[who] > threshold)

    def _offer_pushes(self) -> Floats:
        """What each agent's own offer, and hearsay of its neighbours', take off its threshold."""
        if self._pushes is None:
            world = self.world
            amounts = self.reward * ~self.kits
            self._pushes = np.where(self.kits, world.kit[0], world.money[0] * amounts)
            if world.hearsay is not None:
                assert self.population.spread is not None
                sizes = self.population.spread.offer_sizes(amounts, self.kits)
                self._pushes += world.hearsay[0] * (self._network.influence() @ sizes)
        return self._pushes

    def _list(self) -> Ints:
        return np.flatnonzero(self._won(slice(None)))

    def _draw(self, order: Ints, rng: np.random.Generator, together: bool, most: int) -> Ints:
        won = order[self._won(order)]
        desired = self.population.desired_index
        return np.column_stack([0 * won, won, self.choice[won], np.full(len(won), desired)])
