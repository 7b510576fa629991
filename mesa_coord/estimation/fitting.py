"""The front door: from a network and a table to a fit and a verdict."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Floats, Ints
from .._util.errors import InputError, checked_count
from .._util.progress import progress_bar
from ..network import Network
from .beliefs import beliefs
from .cells import is_gap
from .covariates import read_covariates
from .evidence import (
    FOLDS,
    Candidates,
    PeerTest,
    deal_folds,
    held_out_scores,
    peer_test,
)
from .intervals import estimates_with_intervals
from .likelihood import History
from .observations import CARRIED_OVER, join
from .periods import read_periods
from .prediction import adoption_by_exposure, adoption_by_period, exposure_to
from .result import ThresholdFit

_SIGNIFICANT = 0.01
_FEWEST_ADOPTERS = 10


def fit_thresholds(
    network: Any,
    agents: pd.DataFrame | None = None,
    *,
    adopted: Hashable = "adopted",
    covariates: Iterable[Hashable] | str = (),
    categories: Iterable[Hashable] | str = (),
    groups: Hashable | None = None,
    period: float | str | None = None,
    until: Any = None,
    seed: int = 0,
    progress: bool = False,
) -> ThresholdFit:
    """Estimate thresholds from who adopted when, and test whether peers matter at all.

    Args:
        network: A NetworkX graph, a `Network`, a `Population`, or what `read_network` returns.
        agents: A row per agent, with its label in the column `agent` or in the index. Default:
            the table that was read with the network, or the attributes of the graph's nodes.
        adopted: The column that says when: a number or a date, 0 for before the study, and
            nothing for never.
        covariates: Columns on which a threshold may depend. Text is taken as categories.
        categories: More such columns, whose numbers are only codes of categories.
        groups: A column of villages, schools or the like. The peer effect must then show within
            them, and whole groups are held out.
        period: The length of a period: a number or, for dates, "day", "week", "month", "quarter"
            or "year". Default: as fine as the data, but giving at most 100 periods.
        until: When observation ended. Default: at the last adoption.
        seed: Fixes who is held out together, and the predicted curves.
        progress: Whether to show a progress bar on long work.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> graph = nx.random_regular_graph(4, 600, seed=0)
        >>> when = pd.DataFrame({"adopted": rng.integers(1, 9, 600)})  # whatever the neighbours do
        >>> mc.fit_thresholds(graph, when).peer_effect
        False
    """
    rng = np.random.default_rng(checked_count("the seed", seed))
    categories = _names("categories", categories)
    covariates = list(dict.fromkeys(_names("covariates", covariates) + categories))
    asked = _names("columns", [adopted, *covariates, *([] if groups is None else [groups])])
    if adopted in asked[1:]:
        raise InputError(f"{adopted!r} is the outcome, so it cannot be a covariate or the groups")
    notes: list[str] = []
    network, table = join(network, agents, asked, notes)
    when, starts, assumed = read_periods(table[adopted], network.labels, period, until)
    notes += assumed

    # Those who had adopted before the study are given: they count only towards others' exposure.
    exposure = exposure_to(network, when[:, None] <= np.arange(len(starts)))
    observed = when > 0
    terms = read_covariates(table[covariates], categories, network.labels)
    columns = np.array([term.values for term in terms]).reshape(len(terms), len(network)).T
    everyone = History(when, exposure, columns)
    history = everyone.of(observed)
    _refuse_too_little(history)
    group = None if groups is None else _group_numbers(table[groups][observed])
    folds = deal_folds(np.arange(observed.sum()) if group is None else group, rng)

    with progress_bar(progress, "fitting", 2 * FOLDS + 2, "fits") as bar:
        fitted, without = Candidates(history, network=True), Candidates(history, network=False)
        bar.update(2)
        scores = np.zeros(2)
        for k, candidates in enumerate((fitted, without)):
            for score in held_out_scores(history, folds, candidates):
                scores[k] += score / len(folds)
                bar.update()

    overall = peer_test(history)
    within = None if group is None else peer_test(history, group)
    doubt = _doubt(overall, within, scores)
    estimates = None if doubt else estimates_with_intervals(history, fitted.best, terms)
    rows = None
    if estimates is not None:
        notes += _cautions(estimates, overall, within)
        rows = _rows(network, table, everyone, *beliefs(everyone, fitted.best))
    return ThresholdFit(
        agents=len(network),
        adopters=int((when <= len(starts)).sum()),
        periods=len(starts),
        peer_effect=not doubt,
        verdict=doubt or (_UNIDENTIFIED if estimates is None else "the data show a peer effect"),
        p_value=overall.p_value,
        p_value_within_groups=None if within is None else within.p_value,
        held_out_log_likelihood=float(scores[0]),
        held_out_log_likelihood_without_network=float(scores[1]),
        estimates=estimates,
        by_period=adoption_by_period(network, everyone, fitted.best, without.best, starts, rng),
        by_exposure=adoption_by_exposure(history, fitted.best, without.best),
        notes=tuple(notes),
        _network=network,
        _rows=rows,
    )


_UNIDENTIFIED = (
    "the data show a peer effect, but cannot identify the model: very different thresholds "
    "explain them equally well"
)


def _names(kind: str, given: Any) -> list[Hashable]:
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(name, Hashable) for name in names):
        raise InputError(f"{kind} are given by their names in the table")
    return [name for name in names if name is not None or kind == "columns"]


def _refuse_too_little(history: History) -> None:
    adopters, terms = int((history.adopted <= history.periods).sum()), history.covariates.shape[1]
    if adopters < _FEWEST_ADOPTERS + terms:
        raise InputError(
            f"only {adopters} adopt during the study, which cannot identify the model; "
            f"it takes at least {_FEWEST_ADOPTERS + terms}, and usually hundreds"
        )


def _group_numbers(column: pd.Series) -> Ints:
    """Those without a group make one more."""
    texts = ["" if is_gap(cell) else str(cell) for cell in column.tolist()]
    numbers, names = pd.factorize(np.array(texts, object))
    if len(names) < 2:
        raise InputError(f"column {column.name!r} has one group only, so none can be held out")
    return numbers


def _doubt(overall: PeerTest, within: PeerTest | None, scores: Floats) -> str:
    """Why no peer effect is claimed, or nothing."""
    if (within or overall).slope is None:
        return (
            f"the data cannot identify the model: all holdouts{' of a group' * bool(within)} "
            "always see the same share of adopters, so a peer effect cannot be told from a trend"
        )
    if overall.p_value >= _SIGNIFICANT:
        reason = "adopting neighbours add too little to what a common trend explains"
    elif within is not None and within.p_value >= _SIGNIFICANT:
        reason = "some groups adopt earlier, but within a group adopting neighbours add too little"
    elif scores[0] <= scores[1]:
        reason = "held-out agents are predicted as well without the network"
    else:
        return ""
    return f"the data show no peer effect: {reason}"


def _cautions(estimates: pd.DataFrame, overall: PeerTest, within: PeerTest | None) -> list[str]:
    """What the intervals, which take the model for granted, do not say."""
    spread, low, high = estimates.loc["threshold sd"]
    cautions = []
    if high > 2 * low:
        cautions.append("the estimates are rough: the sd is not known to within a factor of 2")
    if spread > 1:
        cautions.append("peers matter little: thresholds vary by more than exposure ever can")
    if within and within.slope and overall.slope and within.slope < 2 / 3 * overall.slope:
        cautions.append(
            f"within groups the peer effect is only {within.slope / overall.slope:.0%} as strong "
            "as overall, so plans may expect too much of it"
        )
    return cautions


def _rows(
    network: Network, table: pd.DataFrame, history: History, threshold: Floats, uncertainty: Floats
) -> pd.DataFrame:
    """An agents table, as `control` reads it."""
    adopter = history.adopted <= history.periods
    rows = {
        "agent": list(network.labels),
        "threshold": threshold,
        "uncertainty": uncertainty,
        "choice": np.where(adopter, "A", "B"),
        "rule": np.where(adopter, "stubborn", "best_response"),
    }
    return pd.DataFrame(rows | {name: table[name] for name in CARRIED_OVER if name in table})
