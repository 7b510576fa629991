"""Drawing worlds: by how much each agent is harder to win than its stated threshold says."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import log_ndtr, ndtr, ndtri_exp

from .._util.arrays import Floats
from ..population import Population
from ..spread import Thresholds

_LEAST_MONEY = 1e-100  # the planners rely on a reward never doing harm
_FARTHEST_LIMIT = 1e6  # standard deviations


@dataclass(frozen=True, eq=False)
class Draws:
    """Some worlds.

    Attributes:
        errors: By world, period and agent. The last period's errors hold for all later ones. In
            a model of spread the stated thresholds are 0, so these are the thresholds.
        own: By world and agent: the part of the error that is normal and the agent's alone.
        money: By world: what a unit of reward takes off a threshold.
        kit: By world and agent: what a kit takes off it, which is infinite if it wins outright
            and 0 if it goes unused. A single column holds for all agents.
        hearsay: By world, if the model has it; see `Thresholds`.
    """

    errors: Floats
    own: Floats
    money: Floats
    kit: Floats
    hearsay: Floats | None = None

    @classmethod
    def exact(cls, size: int) -> Draws:
        """The one world in which all is as stated."""
        return cls(np.zeros((1, 1, size)), np.zeros((1, size)), np.ones(1), np.full((1, 1), np.inf))

    def __len__(self) -> int:
        return len(self.errors)

    def __getitem__(self, worlds: slice) -> Draws:
        return Draws(
            errors=self.errors[worlds],
            own=self.own[worlds],
            money=self.money[worlds],
            kit=self.kit[worlds],
            hearsay=None if self.hearsay is None else self.hearsay[worlds],
        )


class Shown(NamedTuple):
    """What a campaign has shown of the errors.

    Attributes:
        least: By agent: its error is no less than this.
        common: By draw and group: the error that its members share, with the part common to all.
    """

    least: Floats
    common: Floats | None = None


class Errors:
    """The errors of a population's thresholds.

    An agent's error is the sum of its own, its group's and everyone's, which are all normal, and
    of what the model of spread draws, if there is one.

    Args:
        population: Says how large each kind of error is.
        shown: What is known of them besides.

    Attributes:
        scale: The standard deviation of each agent's normal errors together.
    """

    def __init__(self, population: Population, shown: Shown | None = None) -> None:
        self.population = population
        own = population.uncertainty
        shown = shown or Shown(np.full(population.size, -np.inf))
        self.shown = shown
        self.least = np.where(own > 0, shown.least, -np.inf)
        self._mean = np.zeros(population.size)
        common = np.hypot(population.shared_uncertainty, population.group_uncertainty)
        if shown.common is not None:
            self._mean = shown.common.mean(axis=0)[population.group_index]
            common = shown.common.std(axis=0)[population.group_index]
        self.scale: Floats = np.hypot(own, common)
        self._kits_go_unused = bool((population.take_up < 1).any())
        self._limited = np.flatnonzero(self.least > -np.inf)

    @property
    def any(self) -> bool:
        """Whether worlds can differ at all."""
        return self.population.uncertain or self._kits_go_unused

    def draw(
        self, rng: np.random.Generator, count: int, periods: int = 1, independent: bool = True
    ) -> Draws:
        """The next `count` worlds, each for so many periods.

        Unless they must be independent, the agents' own errors in each world are those of the
        last one, moved on by one agent. A search learns as well from that, and it saves most of
        the random numbers.
        """
        population = self.population
        size = population.size
        common = self._common(rng, count)
        if not population.uncertainty.any():
            own = np.zeros((count, size))
        elif independent:
            own = rng.standard_normal((count, size))
        else:
            own = sliding_window_view(rng.standard_normal(size + count - 1), size).copy()
        if len(limited := self._limited):
            # By inversion, in logarithms, since a wrong belief puts a limit far out in the tail.
            # SciPy's truncnorm does the same 30 times slower, and this is a campaign's inner loop.
            above = _log_share_above(
                self.least[limited] - (0.0 if common is None else common[:, limited]),
                population.uncertainty[limited],
            )
            own[:, limited] = -ndtri_exp(above - rng.standard_exponential((count, len(limited))))
        own *= population.uncertainty
        errors = (own if common is None else own + common)[:, None]
        drawn = Thresholds(errors, money=np.ones(count))
        if population.spread:
            drawn = Thresholds(*population.spread.draw(rng, count, size, periods))
            errors = drawn.thresholds + errors if self.scale.any() else drawn.thresholds
        kit = np.full(count, np.inf) if drawn.kit is None else np.maximum(drawn.kit, 0.0)
        kit = kit.astype(np.float64).reshape(count, 1)
        if self._kits_go_unused:
            kit = np.where(rng.random((count, size), np.float32) < population.take_up, kit, 0.0)
        return Draws(
            errors=np.ascontiguousarray(errors, np.float64),
            own=own,
            money=np.maximum(drawn.money, _LEAST_MONEY),
            kit=kit,
            hearsay=drawn.hearsay,
        )

    def typical(self, score: float) -> Floats:
        """The normal errors that are as rare as a standard normal's `score`, given the limits."""
        scores = np.full(len(self.scale), float(score))
        if len(limited := self._limited):
            from scipy.stats import truncnorm  # late, since it takes half a second

            limits = (self.least - self._mean)[limited] / self.scale[limited]
            scores[limited] = truncnorm.isf(
                ndtr(-score), np.minimum(limits, _FARTHEST_LIMIT), np.inf
            )
        return self._mean + scores * self.scale

    def _common(self, rng: np.random.Generator, count: int) -> Floats | None:
        """By world and agent: the error that it shares with its group and with everyone."""
        population = self.population
        if not (population.shared_uncertainty or population.group_uncertainty):
            return None
        if (known := self.shown.common) is not None:
            return known[rng.integers(len(known), size=count)][:, population.group_index]
        shared = rng.normal(0.0, population.shared_uncertainty, (count, 1))
        groups = (count, max(len(population.groups), 1))
        by_group = shared + rng.normal(0.0, population.group_uncertainty, groups)
        return by_group[:, population.group_index]


def _log_share_above(limits: Floats, scales: Floats) -> Floats:
    return log_ndtr(-np.minimum(limits / scales, _FARTHEST_LIMIT))
