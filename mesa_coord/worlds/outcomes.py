"""What happened in many worlds, by period, group and agent."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util.arrays import Flags, Floats, Ints
from .._util.display import Plotted
from .._util.pickles import Stored
from ..population import Population
from .effects import Adding, Effect
from .kernels import Tally

if TYPE_CHECKING:
    import pandas as pd

NEVER = -2
"""In place of the period in which an agent adopts."""


class Groups(NamedTuple):
    """The groups of a population, and what was won of each."""

    labels: tuple[Hashable, ...]
    agents: Ints
    value: Floats
    adopters: Ints  # by world and group
    worth: Floats  # likewise


@dataclass(frozen=True)
class Forecast(Adding, Stored, Plotted):
    """The outcomes in worlds that no search has seen. Counts include the first adopters.

    The forecast of a plan also says what it has `added`, and its `payout`.

    Attributes:
        adopters: How many adopt in the end, or by the deadline, in each world.
        uncertainty: The largest standard deviation of any agent's normal errors.
        chances: The share of the worlds in which each agent adopts, in the order of the labels.
        values: What those adopters are worth in each world, unless each agent counts as 1.
        periods: With a deadline: the adopters so far, by world and period, from period 0 on.
        period_values: What those are worth, unless each agent counts as 1.
    """

    adopters: tuple[int, ...]
    uncertainty: float
    chances: Floats = field(compare=False)
    values: tuple[float, ...] | None = None
    periods: Ints | None = field(default=None, compare=False)
    _groups: Groups | None = field(default=None, compare=False)
    _effect: Callable[[], Effect] | Effect | None = field(default=None, compare=False)
    period_values: Floats | None = field(default=None, compare=False)

    @classmethod
    def of(cls, population: Population, tally: Tally, uncertainty: float = 0.0) -> Forecast:
        """The outcomes that a tally holds."""
        index = population.group_index
        value = population.value
        valued = (value != 1).any()
        timed = tally.new.shape[1] > 0
        groups = None
        if population.groups:
            sizes = np.bincount(index), np.bincount(index, value).astype(np.float64)
            groups = Groups(population.groups, *sizes, tally.adopters, tally.worth)
        return cls(
            tuple(tally.adopters.sum(axis=1).tolist()),
            uncertainty,
            tally.times / len(tally.adopters),
            tuple(tally.worth.sum(axis=1).tolist()) if valued else None,
            tally.new.cumsum(axis=1) if timed else None,
            groups,
            period_values=tally.new_worth.cumsum(axis=1) if timed and valued else None,
        )

    def __repr__(self) -> str:
        return (
            f"Forecast({self.expected_adopters:,.1f} adopters expected, "
            f"{self.adopters_q05:,} to {self.adopters_q95:,} in 9 of 10 draws)"
        )

    @property
    def expected_adopters(self) -> float:
        """The mean over the worlds."""
        return sum(self.adopters) / len(self.adopters)

    @property
    def standard_error(self) -> float:
        """The sampling error of `expected_adopters`."""
        count = len(self.adopters)
        return float(np.std(self.adopters, ddof=1)) / math.sqrt(count) if count > 1 else math.inf

    @property
    def adopters_q05(self) -> int:
        """Fewer than this adopt in at most 5% of the worlds."""
        return int(np.quantile(self.adopters, 0.05, method="lower"))

    @property
    def adopters_q95(self) -> int:
        """More than this adopt in at most 5% of the worlds."""
        return int(np.quantile(self.adopters, 0.95, method="higher"))

    @property
    def expected_value(self) -> float:
        """The mean of what the adopters are worth."""
        return math.fsum(self.values or self.adopters) / len(self.adopters)

    @property
    def deadline(self) -> int | None:
        """The periods after which the adopters are counted, if there is a limit."""
        return None if self.periods is None else self.periods.shape[1] - 1

    @property
    def by_period(self) -> pd.DataFrame | None:
        """With a deadline: the mean and range of the adopters so far, from period 0 on.

        Where agents have a value, `expected_value`, `value_q05` and `value_q95` are their worth.
        """
        if self.periods is None:
            return None
        table = _ranges(self.periods)
        if self.period_values is not None:
            table = table.join(_ranges(self.period_values, "value"))
        return table.rename_axis("period")

    @property
    def by_group(self) -> pd.DataFrame | None:
        """With groups: each one's `agents`, the mean and range of its adopters, and their worth.

        `share` is the part of the group's value that is won on average.
        """
        import pandas as pd

        if (groups := self._groups) is None:
            return None
        table = _ranges(groups.adopters)
        worth = groups.worth.mean(axis=0)
        table.insert(0, "agents", groups.agents)
        table = table.assign(expected_value=worth, share=shares(worth, groups.value))
        return table.set_axis(pd.Index(groups.labels, name="group", tupleize_cols=False))

    def chance_of(self, adopters: float) -> float:
        """The share of the worlds in which at least this many adopt."""
        return float(np.mean(np.array(self.adopters) >= adopters))


class Forecasting:
    """The main figures of a result that may have a forecast. Each is None if it does not apply.

    Attributes:
        forecast: The outcomes, if thresholds are uncertain.
    """

    forecast: Forecast | None
    _outcome: Forecast | None

    @property
    def outcomes(self) -> Forecast | None:
        """The forecast, or for known thresholds with a deadline, groups or values their outcome."""
        return self.forecast or self._outcome

    @property
    def expected_value(self) -> float | None:
        """What the adopters are worth, on average."""
        return self.outcomes.expected_value if self.outcomes else None

    @property
    def by_period(self) -> pd.DataFrame | None:
        """The adopters in each period up to the deadline; see `Forecast`."""
        return self.outcomes.by_period if self.outcomes else None

    @property
    def by_group(self) -> pd.DataFrame | None:
        """The adopters in each group; see `Forecast`."""
        return self.outcomes.by_group if self.outcomes else None

    @property
    def expected_adopters(self) -> float | None:
        """The mean number of adopters under uncertainty."""
        return self.forecast.expected_adopters if self.forecast else None

    @property
    def adopters_q05(self) -> int | None:
        """Fewer than this adopt in at most 5% of the worlds."""
        return self.forecast.adopters_q05 if self.forecast else None

    @property
    def adopters_q95(self) -> int | None:
        """More than this adopt in at most 5% of the worlds."""
        return self.forecast.adopters_q95 if self.forecast else None


def first_tally(population: Population, count: int, deadline: int | None) -> Tally:
    """A tally of so many worlds that holds only those who adopt at the start."""
    adopted = population.adopted
    adopters, worth = _by_group(population, adopted)
    new = np.zeros((count, deadline + 1 if deadline else 0), np.int64)
    new[:, :1] = adopters.sum()
    new_worth = np.zeros(new.shape)
    new_worth[:, :1] = worth.sum()
    return Tally(
        adopters=np.tile(adopters, (count, 1)),
        worth=np.tile(worth, (count, 1)),
        new=new,
        new_worth=new_worth,
        payout=np.zeros(count),
        times=count * adopted,
    )


def add_states(
    tally: Tally, population: Population, states: Iterable[Flags], costs: Floats | None = None
) -> None:
    """Write worlds into a `first_tally`, given who adopts in each after each period."""
    adopting = np.broadcast_to(population.adopted, (len(tally.adopters), population.size))
    for period, state in enumerate(states, 1):
        if period < tally.new.shape[1]:  # negative if more give up than adopt
            tally.new[:, period] = state.sum(axis=1) - adopting.sum(axis=1)
            tally.new_worth[:, period] = state @ population.value - adopting @ population.value
        adopting = state
    for row, flags in enumerate(adopting):
        tally.adopters[row], tally.worth[row] = _by_group(population, flags)
    if costs is not None:
        tally.payout[:] = adopting @ costs
    tally.times[:] += adopting.sum(axis=0) - len(adopting) * population.adopted


def tally_in_the_end(population: Population, adopting: Flags, costs: Floats | None = None) -> Tally:
    """The one world in which these agents adopt."""
    tally = first_tally(population, 1, None)
    add_states(tally, population, [adopting[None]], costs)
    return tally


def outcome_in_the_end(population: Population, adopting: Flags) -> Forecast | None:
    """The one outcome of known thresholds, if groups or values make it more than a count."""
    if not population.groups and (population.value == 1).all():
        return None
    return Forecast.of(population, tally_in_the_end(population, adopting))


def _by_group(population: Population, adopting: Flags) -> tuple[Ints, Floats]:
    """The number of these agents in each group, and their value."""
    groups = len(population.groups) or 1
    index = population.group_index[adopting]
    worth = np.bincount(index, population.value[adopting], groups).astype(np.float64)
    return np.bincount(index, minlength=groups), worth


def shares(worth: Floats, whole: Floats) -> Floats:
    """The part of each group's value that is won. A group that is worth nothing lacks nothing."""
    return np.divide(worth, whole, out=np.ones(worth.shape), where=whole > 0)


def _ranges(counts: Ints | Floats, figure: str = "adopters") -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(
        {
            f"expected_{figure}": counts.mean(axis=0),
            f"{figure}_q05": np.quantile(counts, 0.05, axis=0, method="lower"),
            f"{figure}_q95": np.quantile(counts, 0.95, axis=0, method="higher"),
        }
    )
