"""A fit that can be stored, and applied to the same agents or to others."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .. import settings as per_agent
from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError
from ..io.answers import cell_texts
from ..io.gaps import Gaps
from ..io.output import atomic_write
from ..io.source import FilePath, counted
from ..io.times import UNITS
from ..network import Network
from ..population import Population, Settings
from ..spread import NO_KIT
from . import storing
from .backtest import describe, printable
from .history import History, intervals
from .outlook import Outlook, with_groups
from .posterior import Draws
from .table import Table
from .terms import Term, offer_term, term_values
from .unasked import exposure_shares

_NEARLY_ALL = 0.85


@dataclass(frozen=True, eq=False, repr=False)
class AdoptionModel:
    """All that forecasts and plans need of a fit. It holds nothing about any single agent.

    Attributes:
        verdict: Whether adoption goes with that of neighbours, in a sentence.
        columns: Which columns said who `adopted`, the `groups`, and who was `surveyed`.
        gaps: The codes of `missing` and `never` with which they were read.
        periods: How long the record was.
        length: Of a period: a number or a unit of time. None for a record without dates.
        first: The number or date at which the first period began.
        largest_offer: The most that a pilot offered, or 0.
        counts: By group: its agents, and its adopters by the end.
        backtest: A row for each trial of `fit_thresholds(backtest=...)`, or None.

    Example:
        >>> when = pd.DataFrame({"adopted": [1, 2, 3, None] * 8 + [0, 0]})
        >>> model = mc.fit_thresholds(club, when).model
        >>> mc.forecast_plan(model.population(club, when), {}, deadline=2).adopters_q05 >= 26
        True
    """

    verdict: str
    peer_effect: bool
    columns: dict[str, str | None]
    gaps: Gaps
    directed: bool
    periods: int
    length: float | str | None
    first: float | pd.Timestamp
    terms: tuple[Term, ...]
    largest_offer: float
    groups: tuple[str, ...]
    counts: Ints
    backtest: pd.DataFrame | None
    group_past: Floats
    draws: Draws

    def __repr__(self) -> str:
        agents, periods = (
            counted(int(self.counts[:, 0].sum()), "agent"),
            counted(self.periods, "period"),
        )
        return f"AdoptionModel(fitted to {agents} in {periods})"

    @property
    def offer(self) -> int | None:
        """The number of the term that holds a pilot's offers, if there is one."""
        return offer_term(self.terms)

    @property
    def backtest_summary(self) -> str | None:
        """How the backtest went, in a sentence."""
        return None if self.backtest is None else describe(self.backtest)

    def backtest_table(self) -> dict[str, list[str]] | None:
        """The backtest as columns of text."""
        return None if self.backtest is None else printable(self.backtest)

    def to_json(self) -> str:
        """The text of the file that `save` writes and `read_fit` reads."""
        return storing.to_json(vars(self))

    def save(self, path: FilePath) -> None:
        """Store the fit as a JSON file."""
        with atomic_write(path) as file:
            file.write(self.to_json().encode())

    def population(
        self,
        network: Any,
        agents: pd.DataFrame | None = None,
        adopters: Iterable[Hashable] = (),
        **settings: Unpack[Settings],
    ) -> Population:
        """The agents as the fit sees them, ready for forecasts and plans.

        Args:
            network: A NetworkX graph, a `Network`, a `Population`, or what `read_network` returns.
            agents: A table with the columns that were fitted. If it lacks that of adoption, its
                agents are new, and have not yet held out.
            adopters: The labels of further agents who have adopted.
            **settings: As for `Population`. `value` and `groups` may name columns.
        """
        table, given = Table(network, agents, self.gaps), dict[str, Any](settings)
        for name in sorted(given.keys() & per_agent.GAMES):
            raise InputError(f"a fit says what the thresholds are, so give it or {name}=, not both")
        for name in given.keys() & {"value", "groups"}:
            if isinstance(column := given[name], str):
                given[name] = table.groups(column) if name == "groups" else table.worth(column)
        column = self.columns["groups"]
        fitted = table.groups(column) if column and table.find(column) is not None else None
        if given.get("groups") is None:
            given["groups"] = fitted
        elif column and fitted is None:
            fitted = given["groups"]
        spread = FittedSpread(self, table, fitted)
        adopted = spread.adopted
        adopted[[table.network.index(label) for label in adopters]] = True
        given = table.carried_over() | {"start": np.where(adopted, "A", "B")} | given
        return Population(table.network, spread=spread, **given)

    def labels(self, periods: int) -> pd.Index:
        """The numbers or dates at which the record's first so many periods begin."""
        return period_labels(self.first, self.length, periods)


class FittedSpread(Outlook):
    """An `AdoptionModel` applied to some agents: the `spread` of its population.

    Attributes:
        model: The fit.
    """

    def __init__(self, model: AdoptionModel, table: Table, groups: Any) -> None:
        self.model, network, notes = model, table.network, table.notes
        labels, group = per_agent.groups(groups, network)
        column = model.columns["surveyed"] or "surveyed"
        self._asked = table.surveyed(column, required=bool(model.columns["surveyed"]))
        shares, unseen = exposure_shares(network, self._asked, group)
        earliest, latest, periods, self._first = _record(model, table)
        terms, dated = term_values(table, model.terms), model.length is not None
        history = History(shares, earliest, latest, periods, dated, terms, group, unseen)
        known, same = _known_groups(model, history, cell_texts(labels))
        if periods and same.all() and periods < model.periods:  # the fit knows that it went on
            history = history.continued(model.periods)
        self._network = network
        if (offer := model.offer) is not None:
            self.kit, self.largest_offer = NO_KIT, model.largest_offer
            self.per_money = 1 / model.terms[offer].scale
        seen = np.where(known < 0, 0, model.periods)
        super().__init__(*with_groups(model.draws, model.group_past, known), history, offer, seen)
        self.notes = tuple(dict.fromkeys([*notes, *self._remarks(known, bool(labels))]))

    @property
    def adopted(self) -> Flags:
        """Who is known to have adopted."""
        return self._history.latest <= self._history.periods

    @property
    def observed(self) -> pd.Series:
        """The adopters so far, by each period for which the record says so. The last is now."""
        history = self._history
        if not history.periods:
            return pd.Series(history.so_far, pd.Index([0]))
        counts = pd.Series(history.so_far[1:], self._labels(history.periods))
        if history.dated:
            return counts
        return pd.Series(history.so_far[[0, -1]], pd.Index([0, history.periods]))

    def dates(self, periods: int) -> pd.Index:
        """The numbers or dates at which the next so many periods begin."""
        now = self._history.periods
        return self._labels(now + periods)[now:] if now else pd.RangeIndex(1, periods + 1)

    def cautions(self, rewards: Floats) -> list[str]:
        """What a reader of a plan with these rewards should beware of."""
        said, paid, asked = list[str](), rewards > 0, self._asked
        if not paid.any():
            return said
        if self.model.offer is None and (rewards[paid] < self.kit).any():
            said.append(
                f"the fit has no pilot, so it knows only that a kit, a reward of {self.kit:g}, "
                "wins its taker; smaller rewards count for nothing"
            )
        elif self.model.offer is not None and rewards.max() > self.largest_offer * (1 + 1e-9):
            said.append(
                f"offers of up to {rewards.max():g} go beyond the {self.largest_offer:g} that the "
                "pilot tried, so their effect is a guess"
            )
        if asked is not None and asked[paid].mean() >= max(_NEARLY_ALL, (1 + asked.mean()) / 2):
            said.append(
                f"{asked[paid].mean():.0%} of the payees are among the {asked.mean():.0%} who were "
                "surveyed, since only their ties are all known; as good ones may be among the rest"
            )
        return said

    def weights(self, network: Network) -> Network:
        """Each arc's share of an exposure, with stand-ins for the ties of those never asked."""
        history = self._history
        if network is self._network:
            return history.shares
        return exposure_shares(network, self._asked, history.group)[0]

    def _labels(self, periods: int) -> pd.Index:
        return period_labels(self._first, self.model.length, periods)

    def _remarks(self, known: Ints, grouped: bool) -> Iterable[str]:
        model, history = self.model, self._history
        if model.directed != self._network.directed:
            was = "a directed" if model.directed else "an undirected"
            yield f"warning: the fit was made on {was} network, unlike this; see --directed"
        if not history.periods:
            yield (
                f"the table has no column {model.columns['adopted']!r}, so the agents are new: "
                "they start as those of the record did, and have not yet held out; if another "
                "column says who has adopted, give it that name"
            )
        elif history.periods > model.periods:
            yield (
                f"the table goes on for {counted(history.periods - model.periods, 'period')} "
                "after the fit's record; the forecast learns from that, and starts from its end"
            )
        if model.columns["groups"] and not grouped:
            yield f"the table has no column {model.columns['groups']!r}, so all are one new group"
        elif grouped and (new := int((known < 0).sum())):
            yield f"the fit has not seen {new:,} of the {len(known):,} groups"
        if unknown := int(history.unknown.sum()):
            yield (
                f"of {counted(unknown, 'agent')} whose outcome is unknown, about "
                f"{self._already.sum():,.0f} have adopted; they count from the first period on"
            )
        if history.unseen:
            yield unseen_note(self._asked, history.unseen)
        if history.periods and not history.dated:
            yield (
                "a record without dates cannot show whether adoption has stopped or goes on at "
                "the same rate, so the range covers both"
            )
        if not model.peer_effect:
            yield "the fit shows no peer effect, so plans count on little or no spread"


def unseen_note(asked: Any, unseen: float) -> str:
    """What is assumed of the agents who were not asked for their ties."""
    return (
        f"{int((~asked).sum()):,} agents were not surveyed, so about {unseen:.0%} of all ties are "
        "missing; they get stand-ins within their group, and ranges are wider"
    )


def period_labels(first: Any, length: float | str | None, periods: int) -> pd.Index:
    """The numbers or dates at which so many periods begin."""
    if isinstance(length, str):
        return pd.period_range(first, periods=periods, freq=UNITS[length]).start_time
    labels = (first + (length or 1) * np.arange(periods)).round(9)
    return pd.Index(labels.astype(np.int64) if (labels % 1 == 0).all() else labels)


def _record(model: AdoptionModel, table: Table) -> tuple[Ints, Ints, int, Any]:
    """The earliest and latest periods on the fit's clock, how many there are, and the first."""
    column = model.columns["adopted"]
    if table.find(column) is None:
        waiting = np.ones(len(table.network), np.int64)
        return waiting, waiting, 0, model.first
    adoptions = table.adoptions(column, model.length, None)
    table.notes += adoptions.notes
    if model.length is None or not adoptions.dated:
        return *intervals(adoptions, model.periods), model.periods, model.first
    # The table's periods count from its first adoption, which may be later than the record's.
    late = int(model.labels(model.periods).get_indexer(adoptions.starts[:1])[0])
    first, late = (model.first, late) if late >= 0 else (adoptions.starts[0], 0)
    earliest = adoptions.earliest + late * (adoptions.earliest > 0)
    latest = adoptions.latest + late * (adoptions.latest > 0)
    earliest[(adoptions.earliest == 1) & (earliest < latest)] = 1
    return earliest, latest, adoptions.periods + late, first


def _known_groups(model: AdoptionModel, history: History, labels: list[str]) -> tuple[Ints, Flags]:
    """Each group's number in the fit or -1, and whether the fit saw this very record of it."""
    counts = history.until(min(model.periods, history.periods)).counts
    if not model.columns["groups"]:  # without labels, only the record can tell
        same = (counts == model.counts).all(axis=1)
        return np.where(same, 0, -1), same
    number = {label: k for k, label in enumerate(model.groups)}
    known = np.array([number.get(label, -1) for label in labels] or [-1])
    return known, (known >= 0) & (counts == model.counts[known]).all(axis=1)
