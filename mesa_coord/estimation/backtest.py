"""How forecasts of the user's own data would have fared, beside a simple rule.

A record with dates is cut at some earlier periods, and fitted anew to what was known then. The
simple rule goes on at the last rate. A record without dates has whole groups held out, which are
forecast from their first adopters. The simple rule then gives them the rate of all the others.

A pilot's offers stand throughout, so here they are a covariate like any other.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads its slow parts on first use

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError, Remedy
from ..io.source import counted
from .evidence import deal_folds
from .history import History
from .inference import infer
from .modes import Tick
from .outlook import Outlook
from .regressors import Pilot

FEWEST_ADOPTERS = 10

_MOST_CUTS = 5
_LAST_PERIODS = 3  # whose rate the simple rule takes
_MOST_UNDATED = 0.1  # of the adoptions, if the record is to be cut
_LOW = 0.05
_HIGH = 0.95


class BacktestRow(NamedTuple):
    """How one trial went. The counts are further adopters, and the errors are per group.

    Attributes:
        cut: The last period that the fit saw, or None for groups that were held out.
        inside: Whether the forecast's range held what was `seen`.
        simple: The forecast of the simple rule.
    """

    cut: Hashable
    periods: int
    seen: int
    forecast: float
    forecast_q05: int
    forecast_q95: int
    inside: bool
    simple: float
    simple_q05: int
    simple_q95: int
    groups: int
    groups_inside: int
    error: float
    simple_error: float


class BacktestTrial(NamedTuple):
    """One forecast of further adopters.

    Attributes:
        cut: The last period that the fit saw, or 0 for groups that were held out.
        scored: The holdouts whose adoptions are counted.
        simple: By agent: the chance that the simple rule gives it.
    """

    outlook: Outlook
    cut: int
    periods: int
    scored: Flags
    simple: Floats


def backtest(
    history: History,
    pilot: Pilot | None,
    periods: int,
    labels: pd.Index,
    rng: np.random.Generator,
    tick: Tick,
) -> pd.DataFrame:
    """A row for each cut, or for each set of groups that was held out."""
    vague = history.latest - history.earliest >= min(periods, history.periods - 1)
    undated_share = vague[history.adopted & ~history.first_adopters].mean()
    if history.dated and undated_share <= _MOST_UNDATED:
        trials = _at_cuts(history, pilot, periods, rng, tick)
    elif history.groups > 1:
        trials = _held_out_groups(history, pilot, rng, tick)
    else:
        raise InputError(
            "a backtest needs the dates of nearly all adoptions",
            Remedy("to hold groups out instead", groups=...),
        )
    return pd.DataFrame([_scored(trial, history, labels, rng) for trial in trials])


def describe(table: pd.DataFrame) -> str:
    """How a backtest went, in a sentence."""
    groups = table["groups"]
    error = np.average(table["error"], weights=groups)
    simple_error = np.average(table["simple_error"], weights=groups)
    rule = "going on at the last rate" if _by_time(table) else "one rate for all"
    held = f"{table['inside'].sum()} of {len(table)} forecasts of the total"
    adopters = "adopters"
    if (groups > 1).any():
        held += f", and {table['groups_inside'].sum():,} of {groups.sum():,} of single groups"
        adopters += " per group"
    return (
        f"in {_what_was_tried(table)}, the 90% range held in {held}; they missed by {error:,.1f} "
        f"{adopters} on average, and {rule} by {simple_error:,.1f}"
    )


def tested(
    table: pd.DataFrame | None, periods: int, unit: str, new_agents: bool, offers: bool
) -> str:
    """What a backtest says of a forecast. It is quoted only if it tried one of that kind."""
    if table is None:
        return "the model has not been backtested on its record"
    tried = _what_was_tried(table, unit)
    if _by_time(table) and new_agents:
        return f"the backtest tried {tried} for the fitted agents, so it does not test new ones"
    if not _by_time(table) and not new_agents:
        return f"the backtest tried {tried}, so it does not test what follows a record"
    if periods > table["periods"].iloc[0]:
        return f"the backtest tried {tried}, so it does not test one of {counted(periods, unit)}"
    held = f"{table['inside'].sum()} of {counted(len(table), 'test')}"
    sentence = f"in a backtest of {tried}, the range held the true count in {held}"
    return f"{sentence}; that does not test what offers add" if offers else sentence


def printable(table: pd.DataFrame) -> dict[str, list[str]]:
    """A backtest as columns of text."""

    def ranged(name: str) -> list[str]:
        figures = table[[name, f"{name}_q05", f"{name}_q95"]].to_numpy(float)
        return [f"{mean:,.0f} ({low:,.0f} to {high:,.0f})" for mean, low, high in figures]

    if _by_time(table):
        columns = {"Fitted until": [label_text(cut) for cut in table["cut"]]}
    else:
        columns = {"Held out": [counted(count, "group") for count in table["groups"]]}
    columns["Further adopters"] = [f"{seen:,}" for seen in table["seen"]]
    columns["Forecast"] = ranged("forecast")
    columns["At the last rate" if _by_time(table) else "At one rate"] = ranged("simple")
    if (table["groups"] > 1).any():
        pairs = zip(table["groups_inside"], table["groups"], strict=True)
        columns["Groups in range"] = [f"{inside:,} of {groups:,}" for inside, groups in pairs]
    return columns


def label_text(label: object) -> str:
    """The number or date of a period, as text."""
    if isinstance(label, pd.Timestamp):
        return label.strftime("%Y-%m-%d")
    return f"{label:.15g}" if isinstance(label, float) else str(label)


def _by_time(table: pd.DataFrame) -> bool:
    return bool(table["cut"].notna().all())


def _what_was_tried(table: pd.DataFrame, unit: str = "period") -> str:
    if not _by_time(table):
        return "forecasts of held-out groups"
    return f"forecasts {counted(int(table['periods'].iloc[0]), unit)} ahead"


def _at_cuts(
    history: History, pilot: Pilot | None, periods: int, rng: np.random.Generator, tick: Tick
) -> Iterator[BacktestTrial]:
    """Fit what was known at each cut, and forecast so many periods on."""
    for cut in _cuts(history, periods):
        end = cut + periods
        then = history.until(cut)
        posterior, _ = infer(then, pilot, rng, tick)

        watched, scored = _watched(history, cut, end)
        open_periods = watched.window(cut, end).sum(axis=1)

        since = max(cut - _LAST_PERIODS, 0)
        at_risk = then.window(since) & (then.latest[:, None] > np.arange(since, cut))
        hazard = (then.so_far[cut] - then.so_far[since]) / max(at_risk.sum(), 1)
        simple = 1 - (1 - hazard) ** open_periods
        yield BacktestTrial(Outlook(posterior, watched), cut, periods, scored, simple)


def _watched(history: History, cut: int, end: int) -> tuple[History, Flags]:
    """What was known at a cut, and the holdouts who could then be seen to adopt by the end.

    Those who are lost from sight meanwhile are forecast for as long as they were seen. To leave
    them out, but keep those who adopted first, would inflate the count.
    """
    holdouts = history.earliest > cut
    lost = holdouts & history.until(end).unknown
    watched = replace(history.until(cut), left=np.where(lost, history.earliest - 1, history.left))
    return watched, holdouts & watched.window(cut, end).any(axis=1)


def _held_out_groups(
    history: History, pilot: Pilot | None, rng: np.random.Generator, tick: Tick
) -> Iterator[BacktestTrial]:
    """Fit all groups but some, and forecast those from their first adopters."""
    folds = deal_folds(history.group, rng)
    groups = np.arange(history.groups)
    for fold in np.unique(folds[history.observed]):
        held_out = folds == fold
        posterior, _ = infer(history, pilot, rng, tick, counted=~held_out)
        known = np.where(np.isin(groups, history.group[held_out]), -1, groups)
        outlook = Outlook(posterior.for_groups(known), history.until(0))
        simple = np.full(len(folds), history.adopted[history.observed & ~held_out].mean())
        yield BacktestTrial(outlook, 0, history.periods, history.observed & held_out, simple)


def _cuts(history: History, periods: int) -> list[int]:
    """Evenly spread over those that leave enough to fit and enough to check."""
    adopters = history.so_far - history.so_far[0]
    needed = FEWEST_ADOPTERS + history.terms.shape[1]
    cuts = [
        cut
        for cut in range(1, history.periods - periods + 1)
        if adopters[cut] >= needed and _watched(history, cut, cut + periods)[1].any()
    ]
    if not cuts:
        raise InputError(
            f"a backtest of {periods} periods leaves too little of the record's {history.periods} "
            f"to fit: {needed} must have adopted before it begins"
        )
    # A fit should see as many periods as it forecasts, and two at least, if the record allows.
    shortest = min(max(periods, 2), cuts[-1])
    cuts = [cut for cut in cuts if cut >= shortest]
    places = np.linspace(0, len(cuts) - 1, min(len(cuts), _MOST_CUTS)).round().astype(int)
    return [cuts[place] for place in places]


def _scored(
    trial: BacktestTrial, history: History, labels: pd.Index, rng: np.random.Generator
) -> BacktestRow:
    def by_group(values: Floats | Flags) -> Floats:
        return np.bincount(history.group, values * trial.scored)[scored_groups].astype(float)

    scored_groups = np.unique(history.group[trial.scored])
    seen = by_group(history.latest <= trial.cut + trial.periods)
    simple = by_group(trial.simple)
    worlds = trial.outlook.further(trial.periods, int(rng.integers(2**31)), trial.scored)
    worlds = worlds[:, scored_groups]
    totals = worlds.sum(axis=1)
    low, high = _range(totals)
    lows, highs = _range(worlds)
    holdouts = int(trial.scored.sum())
    simple_low, simple_high = scipy.stats.binom.ppf(
        [_LOW, _HIGH], holdouts, simple.sum() / holdouts
    )
    return BacktestRow(
        cut=labels[trial.cut - 1] if trial.cut else None,
        periods=trial.periods,
        seen=int(seen.sum()),
        forecast=float(totals.mean()),
        forecast_q05=int(low),
        forecast_q95=int(high),
        inside=bool(low <= seen.sum() <= high),
        simple=float(simple.sum()),
        simple_q05=int(simple_low),
        simple_q95=int(simple_high),
        groups=len(seen),
        groups_inside=int(np.sum((lows <= seen) & (seen <= highs))),
        error=float(np.abs(worlds.mean(axis=0) - seen).mean()),
        simple_error=float(np.abs(simple - seen).mean()),
    )


def _range(worlds: Floats | Ints) -> tuple[Floats, Floats]:
    """From 5% to 95% of the worlds, as a `Forecast` gives it."""
    low = np.quantile(worlds, _LOW, axis=0, method="lower")
    return low, np.quantile(worlds, _HIGH, axis=0, method="higher")
