"""The front door: from a network and a table to a fit and a verdict."""

from __future__ import annotations

import functools
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import settings as per_agent
from .._util.errors import InputError, Message, Remedy, checked_count
from .._util.progress import progress_bar
from ..io import Reading
from ..io.adoption import Adoptions
from ..io.answers import cell_texts
from ..io.cells import as_number
from ..io.gaps import Codes, Gaps
from . import backtest as backtesting
from . import verdicts
from .estimates import estimates_of
from .evidence import weigh_evidence
from .experiment import OfferRegression
from .history import History
from .inference import infer
from .model import AdoptionModel
from .outlook import Outlook
from .prediction import adoption_by_exposure, adoption_by_period, replay
from .record import history_of, period_labels, refuse_many_groups, timing_columns
from .regressors import (
    Pilot,
    Regressor,
    choose_network_terms,
    choose_terms,
    largest_offer,
    table_values,
    with_network_terms,
)
from .result import ThresholdFit
from .sampling import sample_around
from .storing import ROLES, rounded
from .table import AgentColumns
from .unasked import unseen_note

_USUAL_UNDATED_PERIODS = 5
_MOST_UNDATED_PERIODS = 100


class _Observations(NamedTuple):
    """What is to be fitted, and what a stored fit must remember of how it was read."""

    history: History
    terms: list[Regressor]
    columns: dict[str, str | None]
    groups: tuple[str, ...]
    first: Any
    length: float | str | None


def fit_thresholds(
    network: Any,
    agents: pd.DataFrame | None = None,
    *,
    adopted: Hashable = "adopted",
    covariates: Iterable[Hashable] | str = (),
    categories: Iterable[Hashable] | str = (),
    groups: Hashable | None = None,
    offer: Hashable | None = None,
    randomised: bool = False,
    entered: Hashable | None = None,
    left: Hashable | None = None,
    event: Hashable | None = None,
    surveyed: Hashable | None = None,
    period: float | str | None = None,
    until: Any = None,
    missing: Codes = None,
    never: Codes = None,
    real: Codes = None,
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
        offer: The column of what a pilot offered each agent: amounts of money, in which plans
            are then made, or yes and no for a kit.
        randomised: Whether those offers were made at random, within `groups`. The fit then has
            an `experiment`, and is held to it.
        entered: The column of the first time at which each agent could adopt.
        left: The column of the last such time.
        event: The column that says whether the time in `adopted` is that of an adoption. If it
            is not, the agent was last seen then.
        surveyed: The column that says who was asked for their ties. Default: "surveyed", if any.
        period: The length of a period: a number or, for dates, "day", "week", "month", "quarter"
            or "year". Default: as fine as the data, but giving at most 100 periods.
        until: When observation ended. Default: at the last adoption. For a record without dates,
            how many periods it took. Default: 5.
        missing: Codes in the table that mean unknown; see `read_network`.
        never: Codes in the table that mean that the agent has not adopted.
        real: Values in the table that look like codes, but are meant as they stand.
        backtest: Also try forecasts of so many periods on the record itself.
        seed: Fixes all that is random.
        progress: Whether to show a progress bar on long work.

    Example:
        >>> rng = np.random.default_rng(0)
        >>> graph = nx.random_regular_graph(4, 600, seed=0)
        >>> when = pd.DataFrame({"adopted": rng.integers(1, 9, 600)})  # whatever the neighbours do
        >>> mc.fit_thresholds(graph, when, until=8).peer_effect
        False
    """
    rng = np.random.default_rng(checked_count("the seed", seed))
    ahead = None if backtest is None else checked_count("the backtest", backtest, 1)
    if randomised and offer is None:
        cause = "`randomised` says that a pilot's offers were random, so it needs their column"
        raise InputError(cause, Remedy(offer=...), about="randomised")
    table = AgentColumns(network, agents, Gaps.of(missing, never, real))
    roles = {
        "adopted": adopted,
        "groups": groups,
        "offer": offer,
        "surveyed": surveyed,
        "entered": entered,
        "left": left,
        "event": event,
    }
    data = _observe(table, roles, covariates, categories, period, until, bool(randomised))
    history = data.history
    starts = period_labels(data.first, data.length, history.periods)
    pilot = Pilot.among(data.terms, largest_offer(table, offer))
    regression = OfferRegression(history, data.terms, pilot) if pilot and randomised else None

    with progress_bar(progress, "fitting", None, "steps") as bar:
        tick = bar.update
        tried = None
        if ahead:
            tried = backtesting.backtest(history, pilot, ahead, starts, rng.spawn(1)[0], tick)
        posterior, best = infer(history, pilot, rng, tick)
        posterior = rounded(posterior)
        evidence = weigh_evidence(history, best, rng, tick)
        replayed = replay(history, posterior, seed)
        without = replay(history, sample_around(history, [evidence.without], rng), seed)

    experiment = regression.experiment(np.asarray(replayed.chances)) if regression else None
    estimates = None if evidence.doubt else estimates_of(posterior, history, data.terms)
    model = AdoptionModel(
        verdict=verdicts.verdict_of(evidence, estimates is not None, experiment, posterior.draws),
        peer_effect=not evidence.doubt,
        columns=data.columns,
        gaps=table.gaps,
        directed=table.network.directed,
        periods=history.periods,
        length=data.length,
        first=data.first,
        terms=tuple(data.terms),
        largest_offer=pilot.largest_offer if pilot else 0.0,
        groups=data.groups,
        counts=history.counts,
        backtest=tried,
        group_past=posterior.group_past,
        draws=posterior.draws,
        reading=dict(network.options) if isinstance(network, Reading) else {},
        experiment=experiment,
    )

    notes = [*table.notes, *verdicts.cautions_of_covariates(history, data.terms)]
    if regression:
        notes += regression.notes
    if pilot:
        notes += verdicts.cautions_of_pilot(history, pilot, posterior.draws, experiment)
    if estimates is not None:
        notes += verdicts.cautions_of_estimates(estimates, evidence, history)
    panel = Outlook(posterior, history).panel
    return ThresholdFit(
        agents=len(table.network),
        adopters=int(history.so_far[-1]),
        periods=history.periods,
        peer_effect=model.peer_effect,
        verdict=model.verdict,
        p_value=evidence.overall.p_value,
        p_value_within_groups=evidence.within.p_value if evidence.within else None,
        held_out_log_likelihood=evidence.held_out,
        held_out_log_likelihood_without_network=evidence.held_out_without,
        estimates=estimates,
        by_period=adoption_by_period(history, replayed, without, starts),
        by_exposure=adoption_by_exposure(panel, best, evidence.without),
        notes=tuple(dict.fromkeys(notes)),
        _population=functools.partial(model.population, *table.source()),
        _model=model,
    )


def _observe(
    table: AgentColumns,
    roles: dict[str, Hashable | None],
    covariates: Iterable[Hashable] | str,
    categories: Iterable[Hashable] | str,
    period: float | str | None,
    until: Any,
    randomised: bool,
) -> _Observations:
    """Read the table, and refuse a record that cannot be fitted."""
    categories = _names("categories", categories)
    covariates = list(dict.fromkeys(_names("covariates", covariates) + categories))
    adopted = roles["adopted"]
    _names("columns", roles.values())
    if adopted in [*covariates, roles["groups"], roles["offer"], roles["surveyed"], roles["event"]]:
        raise InputError(f"{adopted!r} is the outcome, so it cannot be a covariate or the groups")
    if roles["event"] is not None and roles["event"] in covariates:
        raise InputError(f"{roles['event']!r} is the outcome, so it cannot be a covariate")

    timing = timing_columns(roles)
    adoptions = table.adoptions(adopted, period, until, timing)
    table.notes += adoptions.notes
    undated_periods = None if timing else _undated_periods(adoptions, until, table.notes)

    groups = roles["groups"]
    cells = None if groups is None else table.groups(groups)
    labels, group = per_agent.groups(cells, table.network)
    if len(labels) == 1:
        raise InputError(f"column {groups!r} has one group only, so none can be held out")
    refuse_many_groups(len(labels), undated_periods or adoptions.periods, groups)

    if roles["surveyed"] is not None:
        table.flags(roles["surveyed"])  # which refuses an unknown column
    surveyed = "surveyed" if roles["surveyed"] is None else roles["surveyed"]
    asked = table.surveyed(surveyed, required=False)
    roles = roles | {"surveyed": None if asked is None else surveyed}

    terms = choose_terms(table, covariates, categories, roles["offer"], roles["surveyed"])
    values = table_values(table, terms)
    history = history_of(adoptions, table.network, asked, group, values, undated_periods)
    _refuse_too_little(history, adopted)
    terms += choose_network_terms(history, terms, randomised)
    if asked is not None and history.unseen:
        table.notes.append(unseen_note(asked, history.unseen))
    return _Observations(
        history=with_network_terms(history, terms, fitted=True),
        terms=terms,
        columns={role: None if roles[role] is None else str(roles[role]) for role in ROLES},
        groups=tuple(cell_texts(labels)) or ("",),
        first=adoptions.starts[0] if history.dated else 1.0,
        length=adoptions.length if history.dated else None,
    )


def _names(kind: str, given: Any) -> list[Hashable]:
    names = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not all(isinstance(name, Hashable) for name in names):
        raise InputError(f"{kind} are given by their names in the table")
    return [name for name in names if name is not None]


def _undated_periods(adoptions: Adoptions, until: Any, notes: list[str]) -> int | None:
    """How many periods a record stands for, if it does not tell any two apart."""
    if adoptions.periods > 1:
        return None
    if until is None or adoptions.dated:
        cause = f"the record has no dates, so it counts as {_USUAL_UNDATED_PERIODS} periods"
        notes.append(Message(cause, Remedy("for another number", until=...)))
        return _USUAL_UNDATED_PERIODS
    periods = as_number(until)
    if periods not in range(1, _MOST_UNDATED_PERIODS + 1):
        raise InputError(
            "the record has no dates, so `until` must be the number of periods that it took, "
            f"from 1 to {_MOST_UNDATED_PERIODS}; not {until!r}",
            about="until",
        )
    return int(periods)


def _refuse_too_little(history: History, column: Hashable) -> None:
    adopters = int(history.so_far[-1] - history.so_far[0])
    needed = backtesting.FEWEST_ADOPTERS + history.terms.shape[1]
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
