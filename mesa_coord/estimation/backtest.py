"""How forecasts of the user's own data would have fared, beside a simple rule.

A record with dates is cut at some earlier periods, and fitted anew to what was known then. The
simple rule goes on at the last rate. A record without dates has whole groups held out, which are
forecast from their first adopters. The simple rule then gives them the rate of all the others.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # which loads its slow parts on first use

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError
from ..io.source import counted
from .evidence import deal_folds
from .history import History
from .outlook import Outlook, with_groups
from .posterior import posterior

COLUMNS = (
    *("cut", "periods", "seen", "forecast", "forecast_q05", "forecast_q95", "inside"),
    *("simple", "simple_q05", "simple_q95", "groups", "groups_inside", "error", "simple_error"),
)
FEWEST_ADOPTERS = 10

_MOST_CUTS = 5
_LAST_PERIODS = 3
_MOST_UNDATED = 0.1


class Trial(NamedTuple):
    """One forecast of further adopters, by group.

    Attributes:
        cut: The last period that the fit saw, or 0 for groups that were held out.
        worlds: By world and group.
        holdouts: How many could have adopted.
        rate: The share of them that the simple rule expects to.
    """

    cut: int
    periods: int
    seen: Ints
    worlds: Floats
    holdouts: Ints
    rate: float


def backtest(
    history: History,
    periods: int,
    labels: pd.Index,
    rng: np.random.Generator,
    tick: Callable[[], object],
) -> pd.DataFrame:
    """A row for each cut, or for each set of groups that was held out."""
    adopted = (history.latest > 0) & (history.latest <= history.periods)
    vague = history.latest - history.earliest >= min(periods, history.periods - 1)
    if history.dated and vague[adopted].mean() <= _MOST_UNDATED:
        trials = [at_cut(history, cut, periods, rng, tick) for cut in _cuts(history, periods)]
    elif history.groups > 1:
        trials = list(held_out_groups(history, rng, tick))
    else:
        raise InputError(
            "a backtest needs the dates of nearly all adoptions, or else --groups to hold out"
        )
    rows = [_row(trial, labels[trial.cut - 1] if trial.cut else None) for trial in trials]
    return pd.DataFrame(rows, columns=COLUMNS)


def describe(table: pd.DataFrame) -> str:
    """How a backtest went, in a sentence."""
    groups, by_time = table["groups"], table["cut"].notna().all()
    ours, simple = (np.average(table[name], weights=groups) for name in ("error", "simple_error"))
    rule = "going on at the last rate" if by_time else "one rate for all"
    held = f"{table['inside'].sum()} of {len(table)} forecasts of the total"
    if (groups > 1).any():
        held += f", and {table['groups_inside'].sum():,} of {groups.sum():,} of single groups"
    what = (
        f"{counted(int(table['periods'].iloc[0]), 'period')} ahead"
        if by_time
        else "of held-out groups"
    )
    return (
        f"in forecasts {what}, the 90% range held in {held}; they missed by {ours:,.1f} adopters "
        f"{'per group ' * bool((groups > 1).any())}on average, and {rule} by {simple:,.1f}"
    )


def printable(table: pd.DataFrame) -> dict[str, list[str]]:
    """A backtest as columns of text."""

    def ranged(name: str) -> list[str]:
        figures = table[[name, f"{name}_q05", f"{name}_q95"]].to_numpy(float)
        return [f"{mean:,.0f} ({low:,.0f} to {high:,.0f})" for mean, low, high in figures]

    by_time, cuts = table["cut"].notna().all(), table["cut"]
    columns = {"Fitted until": [label_text(cut) for cut in cuts]} if by_time else {}
    if not by_time:
        columns["Held out"] = [counted(count, "group") for count in table["groups"]]
    columns["Further adopters"] = [f"{seen:,}" for seen in table["seen"]]
    columns["Forecast"] = ranged("forecast")
    columns["At the last rate" if by_time else "At one rate"] = ranged("simple")
    if (table["groups"] > 1).any():
        pairs = zip(table["groups_inside"], table["groups"], strict=True)
        columns["Groups in range"] = [f"{inside:,} of {groups:,}" for inside, groups in pairs]
    return columns


def label_text(label: object) -> str:
    """The number or date of a period, as text."""
    if isinstance(label, pd.Timestamp):
        return label.strftime("%Y-%m-%d")
    return f"{label:.15g}" if isinstance(label, float) else str(label)


def at_cut(
    history: History,
    cut: int,
    periods: int,
    rng: np.random.Generator,
    tick: Callable[[], object] = lambda: None,
) -> Trial:
    """Fit what was known at the cut, and forecast so many periods on."""
    then, end = history.until(cut), cut + periods
    # Offers stand throughout a pilot, so here they are a covariate like any other.
    outlook = Outlook(*posterior(then, rng, tick=tick)[:2], then)
    scored = (history.earliest > cut) & ~history.until(end).unknown
    recent = np.arange(max(cut - _LAST_PERIODS, 0), cut)
    at_risk = (then.latest[:, None] > recent).sum()
    hazard = (then.so_far[cut] - then.so_far[recent[0]]) / max(at_risk, 1)
    rate = 1 - (1 - hazard) ** periods
    return _trial(history, outlook, cut, periods, scored, rate, rng)


def held_out_groups(
    history: History, rng: np.random.Generator, tick: Callable[[], object] = lambda: None
) -> Iterator[Trial]:
    """Fit all groups but some, and forecast those from their first adopters."""
    folds, known = deal_folds(history.group, rng), (history.latest > 0) & ~history.unknown
    for fold in np.unique(folds):
        held = folds == fold
        draws, past, _ = posterior(history, rng, ~held, tick)
        new = np.isin(np.arange(history.groups), history.group[held])
        fit = with_groups(draws, past, np.where(new, -1, np.arange(history.groups)))
        rate = float(np.mean(history.latest[known & ~held] <= history.periods))
        outlook = Outlook(*fit, history.until(0))
        yield _trial(history, outlook, 0, history.periods, known & held, rate, rng)


def _trial(
    history: History,
    outlook: Outlook,
    cut: int,
    periods: int,
    scored: Flags,
    rate: float,
    rng: np.random.Generator,
) -> Trial:
    holdouts = np.bincount(history.group[scored], minlength=history.groups)
    adopters = history.group[scored & (history.latest <= cut + periods)]
    seen, some = np.bincount(adopters, minlength=history.groups), holdouts > 0
    worlds = outlook.further(periods, int(rng.integers(2**31)), scored)
    return Trial(cut, periods, seen[some], worlds[:, some], holdouts[some], rate)


def _cuts(history: History, periods: int) -> list[int]:
    """Evenly spread over those that leave enough to fit and enough to check."""
    adopters, needed = history.so_far - history.so_far[0], FEWEST_ADOPTERS + history.terms.shape[1]
    cuts = [
        cut
        for cut in range(1, history.periods - periods + 1)
        if adopters[cut] >= needed and (history.earliest > cut).any()
    ]
    if not cuts:
        raise InputError(
            f"a backtest of {periods} periods leaves too little of the record's {history.periods} "
            f"to fit: {needed} must have adopted before it begins"
        )
    cuts = [cut for cut in cuts if cut >= min(max(periods, 2), cuts[-1])]
    places = np.linspace(0, len(cuts) - 1, min(len(cuts), _MOST_CUTS)).round().astype(int)
    return [cuts[place] for place in places]


def _row(trial: Trial, cut: Hashable) -> tuple[object, ...]:
    seen, totals, holdouts = int(trial.seen.sum()), trial.worlds.sum(axis=1), trial.holdouts.sum()
    (low, high), (lows, highs) = ranges(totals), ranges(trial.worlds)
    return (
        *(cut, trial.periods, seen, totals.mean(), int(low), int(high), bool(low <= seen <= high)),
        holdouts * trial.rate,
        *(int(count) for count in scipy.stats.binom.ppf([0.05, 0.95], holdouts, trial.rate)),
        len(trial.seen),
        int(np.sum((lows <= trial.seen) & (trial.seen <= highs))),
        np.abs(trial.worlds.mean(axis=0) - trial.seen).mean(),
        np.abs(trial.holdouts * trial.rate - trial.seen).mean(),
    )


def ranges(worlds: Floats) -> tuple[Floats, Floats]:
    """From 5% to 95% of the worlds, as a `Forecast` gives it."""
    low = np.quantile(worlds, 0.05, axis=0, method="lower")
    return low, np.quantile(worlds, 0.95, axis=0, method="higher")
