"""The front door: from a network and a table to a fit and a verdict."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from .. import settings as per_agent
from .._util.arrays import Floats
from .._util.errors import InputError, checked_count
from .._util.progress import progress_bar
from ..io.adoption import Adoptions
from ..io.answers import cell_texts
from ..io.cells import as_number
from ..io.gaps import Codes, Gaps
from . import backtest as trials
from .estimates import estimates_of, interval, thresholds_now
from .evidence import Evidence, weigh_evidence
from .history import History, intervals
from .model import AdoptionModel, period_labels, unseen_note
from .outlook import Outlook
from .posterior import Posterior, posterior, sampled
from .prediction import adoption_by_exposure, adoption_by_period
from .result import ThresholdFit
from .storing import rounded
from .table import Table
from .terms import choose_terms, offer_term, offers, term_values
from .unasked import exposure_shares

_USUAL_ROUNDS, _MOST_ROUNDS = 5, 100
_ASSOCIATION = (
    "agents adopt sooner when more of their neighbours have; that is an association, which "
    "likeness between neighbours can cause as well as influence"
)
_UNIDENTIFIED = (
    "agents adopt sooner when more of their neighbours have, but the data cannot identify the "
    "model: very different thresholds explain them equally well"
)


def fit_thresholds(
    network: Any,
    agents: pd.DataFrame | None = None,
    *,
    adopted: Hashable = "adopted",
    covariates: Iterable[Hashable] | str = (),
    categories: Iterable[Hashable] | str = (),
    groups: Hashable | None = None,
    offer: Hashable | None = None,
    surveyed: Hashable | None = None,
    period: float | str | None = None,
    until: Any = None,
    missing: Codes = None,
    never: Codes = None,
    backtest: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> ThresholdFit:
    """Fit a model to who adopted when, and test whether adoption goes with that of neighbours.

    Args:
        network: A NetworkX graph, a `Network`, a `Population`, or what `read_network` returns.
        agents: A row per agent, with its label in the column `agent` or in the index. Default:
            the table that was read with the network, or the attributes of the graph's nodes.
        adopted: The column that says when or whether: a number or a date, "before" or 0 for
            before the study, "yes", "no" or "unknown". Among times, an empty cell is a no.
        covariates: Columns on which a threshold may depend. Text is taken as categories.
        categories: More such columns, whose numbers are only codes of categories.
        groups: A column of villages, schools or the like, each of which may differ from the rest.
        offer: The column of what a pilot offered each agent. Plans are then in its currency.
        surveyed: The column that says who was asked for their ties. Default: "surveyed", if any.
        period: The length of a period: a number or, for dates, "day", "week", "month", "quarter"
            or "year". Default: as fine as the data, but giving at most 100 periods.
        until: When observation ended. Default: at the last adoption. For a record without dates,
            how many periods it took. Default: 5.
        missing: Codes in the table that mean unknown; see `read_network`.
        never: Codes in the table that mean that the agent has not adopted.
        backtest: Also try forecasts of so many periods on the record itself.
        seed: Fixes all that is random.
        progress: Whether to show a progress bar on long work.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> graph = nx.random_regular_graph(4, 600, seed=0)
        >>> when = pd.DataFrame({"adopted": rng.integers(1, 9, 600)})  # whatever the neighbours do
        >>> mc.fit_thresholds(graph, when).peer_effect
        False
    """
    rng = np.random.default_rng(checked_count("the seed", seed))
    ahead = None if backtest is None else checked_count("the backtest", backtest, 1)
    categories = _names("categories", categories)
    covariates = list(dict.fromkeys(_names("covariates", covariates) + categories))
    if adopted in _names("columns", [adopted, *covariates, groups, offer, surveyed])[1:]:
        raise InputError(f"{adopted!r} is the outcome, so it cannot be a covariate or the groups")
    table = Table(network, agents, Gaps.of(missing, never))
    adoptions = table.adoptions(adopted, period, until)
    table.notes += adoptions.notes
    rounds = _rounds(adoptions, until, table.notes)
    labels, group = per_agent.groups(
        None if groups is None else table.groups(groups), table.network
    )
    if len(labels) == 1:
        raise InputError(f"column {groups!r} has one group only, so none can be held out")
    if surveyed is not None:
        table.flags(surveyed)  # which refuses an unknown column
    surveyed = "surveyed" if surveyed is None else surveyed
    asked = table.surveyed(surveyed, required=False)
    terms = choose_terms(table, covariates, categories, offer, None if asked is None else surveyed)
    shares, unseen = exposure_shares(table.network, asked, group)
    periods, values = rounds or adoptions.periods, term_values(table, terms)
    history = History(
        shares, *intervals(adoptions, rounds), periods, not rounds, values, group, unseen
    )
    _refuse_too_little(history, adopted)
    first, length = (1.0, None) if rounds else (adoptions.starts[0], adoptions.length)
    starts = period_labels(first, length, periods)

    with progress_bar(progress, "fitting", None, "steps") as bar:
        tried = ahead and trials.backtest(history, ahead, starts, rng.spawn(1)[0], bar.update)
        fit = posterior(history, rng, tick=bar.update)
        fit = fit._replace(draws=rounded(fit.draws))
        evidence = weigh_evidence(history, fit.best, rng, bar.update)
        without = Posterior(*sampled(history, [evidence.without], rng), evidence.without)
        by_period = adoption_by_period(history, fit, without, starts, seed)

    estimates, doubt = estimates_of(fit, history, terms), evidence.doubt
    offered = offer_term(terms)
    outlook = Outlook(fit.draws, fit.group_past, history, offered)
    named = {"adopted": adopted, "groups": groups, "surveyed": None if asked is None else surveyed}
    model = AdoptionModel(
        verdict=doubt or (_UNIDENTIFIED if estimates is None else _ASSOCIATION),
        peer_effect=not doubt,
        columns={role: None if name is None else str(name) for role, name in named.items()},
        gaps=table.gaps,
        directed=table.network.directed,
        periods=periods,
        length=length,
        first=first,
        terms=tuple(terms),
        largest_offer=0.0 if offer is None else float(offers(table, offer).max()),
        groups=tuple(cell_texts(labels)) or ("",),
        counts=history.counts,
        backtest=tried,
        group_past=fit.group_past.round(4) + 0.0,
        draws=fit.draws,
    )
    notes = table.notes + ([unseen_note(asked, unseen)] if unseen else [])
    if offered is not None and interval(fit.draws.terms[:, offered])[1] <= 0:
        notes.append("the pilot shows no clear effect of the offers, so plans may gain little")
    rows = None
    if estimates is not None and not doubt:
        notes += _cautions(estimates, evidence, history)
        rows = _rows(table, history, *thresholds_now(fit.draws, outlook))
    return ThresholdFit(
        agents=len(table.network),
        adopters=int(history.so_far[-1]),
        periods=periods,
        peer_effect=model.peer_effect,
        verdict=model.verdict,
        p_value=evidence.overall.p_value,
        p_value_within_groups=evidence.within and evidence.within.p_value,
        held_out_log_likelihood=evidence.held_out[0],
        held_out_log_likelihood_without_network=evidence.held_out[1],
        estimates=None if doubt else estimates,
        by_period=by_period,
        by_exposure=adoption_by_exposure(outlook.cells, fit.best, evidence.without),
        notes=tuple(dict.fromkeys(notes)),
        _network=table.network,
        _rows=rows,
        _model=model,
    )


def _names(kind: str, given: Any) -> list[Hashable]:
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(name, Hashable) for name in names):
        raise InputError(f"{kind} are given by their names in the table")
    return [name for name in names if name is not None or kind == "columns"]


def _rounds(adoptions: Adoptions, until: Any, notes: list[str]) -> int | None:
    """How many periods a record stands for, if it does not tell any two apart."""
    if adoptions.periods > 1:
        return None
    if until is None or adoptions.dated:
        notes.append(
            f"the record has no dates, so it counts as {_USUAL_ROUNDS} periods; "
            "--until N gives another number"
        )
        return _USUAL_ROUNDS
    if (rounds := as_number(until)) not in range(1, _MOST_ROUNDS + 1):
        raise InputError(
            "the record has no dates, so until must be the number of periods that it took, "
            f"from 1 to {_MOST_ROUNDS}; not {until!r}"
        )
    return int(rounds)


def _refuse_too_little(history: History, column: Hashable) -> None:
    adopters = int(history.so_far[-1] - history.so_far[0])
    needed = trials.FEWEST_ADOPTERS + history.terms.shape[1]
    if not adopters:
        who = "nobody adopts during" if history.latest.any() else "everybody had adopted before"
        raise InputError(f"{who} the study, so column {column!r} says nothing of thresholds")
    if adopters < needed:
        raise InputError(
            f"only {adopters} adopt during the study, which cannot identify the model; "
            f"it takes at least {needed}, and usually hundreds"
        )
    if not history.dated and not (history.earliest > history.periods).any():
        raise InputError(
            f"by column {column!r} all adopt at once or are unknown; it must say when each agent "
            "adopted, or who did not"
        )


def _cautions(estimates: pd.DataFrame, evidence: Evidence, history: History) -> list[str]:
    """What the intervals, which take the model for granted, do not say."""
    spread, low, high = estimates.iloc[1]
    overall, within, cautions = evidence.overall, evidence.within, []
    if not history.dated and history.periods > 1:
        cautions.append(
            "without dates, thresholds are taken to be drawn afresh in each period; if they "
            "last, their mean is lower, and its interval reaches down to allow for that"
        )
    if high > 2 * low:
        cautions.append("the estimates are rough: the sd is not known to within a factor of 2")
    if spread > 1:
        cautions.append("peers matter little: thresholds vary by more than exposure ever can")
    if within and within.slope and overall.slope and within.slope < 2 / 3 * overall.slope:
        cautions.append(
            f"within groups the association is only {within.slope / overall.slope:.0%} as strong "
            "as overall, so groups differ for reasons of their own"
        )
    return cautions


def _rows(table: Table, history: History, threshold: Floats, uncertainty: Floats) -> pd.DataFrame:
    """An agents table, as `control` reads it."""
    adopter = history.latest <= history.periods
    rows = {
        "agent": list(table.network.labels),
        "threshold": threshold,
        "uncertainty": uncertainty,
        "choice": np.where(adopter, "A", "B"),
        "rule": np.where(adopter, "stubborn", "best_response"),
    }
    return pd.DataFrame(rows | table.carried_over())
