"""A stored fit, applied to the agents of some table: the fitted ones, later on, or others."""

from __future__ import annotations

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd

from .. import settings as per_agent
from .._util.arrays import Flags, Floats, Ints
from .._util.calendar import Calendar
from .._util.errors import InputError, Message, Remedy
from ..io.adoption import Adoptions, Timescale
from ..io.answers import cell_texts
from ..io.source import counted
from ..network import Network
from .backtest import tested
from .findings import FitFindings
from .history import History
from .outlook import Outlook
from .record import history_of, period_labels, refuse_many_groups, timing_columns
from .regressors import Pilot, table_values, with_network_terms
from .sampling import Posterior
from .table import AgentColumns
from .unasked import exposure_shares, unseen_note

_NEARLY_ALL = 0.85
_ROUNDING = 1e-9

# A table whose counts differ from the fit's by no more than this is the same one, corrected.
_CORRECTED_SHARE = 0.05
_CORRECTED_CELLS = 2


class FittedSpread(Outlook):
    """An `AdoptionModel` applied to some agents: the `spread` of its population.

    Args:
        model: The fit.
        table: The agents, and their record if they have one.
        groups: Each agent's group in the fit's sense, or None.
        adopters: Who else has adopted. For new agents, these are the first adopters.

    Attributes:
        model: The fit.
    """

    def __init__(
        self, model: FitFindings, table: AgentColumns, groups: Any, adopters: Flags
    ) -> None:
        self.model = model
        self._network = table.network
        labels, group = per_agent.groups(groups, table.network)
        refuse_many_groups(len(labels), model.periods, model.columns["groups"])
        self._labels = cell_texts(labels)
        surveyed = model.columns["surveyed"]
        self._asked = table.surveyed(surveyed or "surveyed", required=bool(surveyed))
        self._first = model.first

        history = self._read(table, group)
        if not history.periods:
            waiting = np.where(adopters, 0, 1)
            history = replace(history, earliest=waiting, latest=waiting)
        elif history.periods < model.periods and self._is_fitted_record(history):
            history = history.continued(model.periods)  # the fit knows that it went on
        self._table_notes = tuple(table.notes)
        self._start(history)

    @property
    def periods(self) -> int:
        """How long the agents' record is. 0 for new agents."""
        return self._history.periods

    @property
    def adopted(self) -> Flags:
        """Who is known to have adopted."""
        return self._history.adopted

    @property
    def adoption_periods(self) -> tuple[Ints, Ints]:
        """The first and the last period in which each agent may have adopted.

        Period 0 is before the record, and one past its last is not yet.
        """
        return self._history.earliest, self._history.latest

    @property
    def calendar(self) -> Calendar:  # type: ignore[override]
        """Where the record stands in time."""
        return Calendar(self._first, self.model.length, self.periods)

    @property
    def observed(self) -> pd.Series:
        """The adopters so far, by each period for which the record says so. The last is now."""
        history = self._history
        if not history.periods:
            return pd.Series(history.so_far, pd.Index([0]))
        if not history.dated:
            return pd.Series(history.so_far[[0, -1]], pd.Index([0, history.periods]))
        return pd.Series(history.so_far[1:], self._period_labels(history.periods))

    def until(self, period: int, adopted: Flags | None = None) -> Self:
        """The outlook as it stood after an earlier period of the table's record.

        `adopted` says who had adopted by then, for a record whose times cannot tell.
        """
        history = self._history.until(min(period, self.periods))
        if adopted is not None:
            not_yet = history.adopted & ~adopted
            before = adopted & ~history.adopted & (history.periods == 0)
            earliest = np.select([not_yet, before], [history.periods + 1, 0], history.earliest)
            latest = np.select([not_yet, before], [history.periods + 1, 0], history.latest)
            history = replace(history, earliest=earliest, latest=latest)
        earlier = copy.copy(self)
        earlier._start(history)
        return earlier

    def dates(self, periods: int) -> pd.Index:
        """The numbers or dates at which the next so many periods begin."""
        if not self.periods:
            return pd.RangeIndex(1, periods + 1)
        return self._period_labels(self.periods + periods)[self.periods :]

    def backtest_sentence(self, deadline: int | None, offers: bool) -> str:
        """What the fit's backtest says of a forecast so far ahead, with or without offers."""
        periods = deadline or self.horizon or 1
        unit = self.calendar.unit
        return tested(
            self.model.backtest, periods, unit, new_agents=not self.periods, offers=offers
        )

    def cautions(self, rewards: Floats, kits: Flags | None = None) -> list[str]:
        """What a reader of a plan with these amounts and kits should beware of."""
        paid = rewards > 0 if kits is None else (rewards > 0) | kits
        if not paid.any():
            return []
        said = []
        if rewards.any() and not self.largest_offer:
            said.append("the fit knows only what a kit does, so amounts of money count for nothing")
        elif rewards.max() > self.largest_offer * (1 + _ROUNDING):
            said.append(
                f"offers of up to {rewards.max():g} go beyond the {self.largest_offer:g} that the "
                "pilot tried, so their effect is a guess"
            )
        if not self.model.peer_effect and not self.influence_is_tested:
            said.append(
                "the record does not show that neighbours matter, yet the expected figures count "
                "on the fitted weight of neighbours; the offers may win nobody but their takers"
            )
        asked = self._asked
        if asked is not None and asked[paid].mean() >= max(_NEARLY_ALL, (1 + asked.mean()) / 2):
            said.append(
                f"{asked[paid].mean():.0%} of the payees are among the {asked.mean():.0%} who were "
                "surveyed, since only their ties are all known; as good ones may be among the rest"
            )
        return said

    def weights(self, network: Network) -> Network:
        """Each arc's share of an exposure, with stand-ins for the ties of those never asked."""
        if network is self._network:
            return self._history.shares
        return exposure_shares(network, self._asked, self._history.group)[0]

    def _start(self, history: History) -> None:
        """Set the outlook up for this history, and learn what the fit has not seen of it."""
        model = self.model
        known = self._numbers_in_fit(history)
        pilot = Pilot.among(model.terms, model.largest_offer)
        self.has_kits = pilot is None or pilot.of_kits
        self.kit_is_learnt = pilot is not None and pilot.of_kits
        self.largest_offer = model.largest_offer
        self.influence_is_tested = model.experiment is not None

        fitted = history.periods > 0 and bool((known >= 0).all())
        history = with_network_terms(history, model.terms, fitted)
        posterior = Posterior(model.draws, model.group_past).for_groups(known)
        super().__init__(posterior, history, pilot, seen=np.where(known < 0, 0, model.periods))
        self.notes = tuple(dict.fromkeys([*self._table_notes, *self._remarks(known)]))

    def _read(self, table: AgentColumns, group: Ints) -> History:
        model = self.model
        terms = table_values(table, model.terms)

        def history(adoptions: Adoptions | None, undated_periods: int | None = None) -> History:
            return history_of(adoptions, table.network, self._asked, group, terms, undated_periods)

        column = model.columns["adopted"]
        timing = self._timing_in(table)
        if table.find(column) is None:
            new = replace(history(None), dated=model.length is not None)
            return self._with_windows(new, table, timing)
        if model.length is None:
            adoptions = table.adoptions(column, None, None, timing)
            table.notes += adoptions.notes
            return history(adoptions, model.periods)

        adoptions = self._on_clock(table, timing, group)
        table.notes += adoptions.notes
        if not adoptions.dated:
            return replace(history(adoptions, model.periods), dated=True)
        dated = history(adoptions)
        if timing and "event" not in timing:
            # A window may lie ahead, so only an adoption shows that the record has gone on.
            return dated.until(min(dated.periods, max(model.periods, dated.last_adoption)))
        return dated

    def _on_clock(self, table: AgentColumns, timing: dict[str, str], group: Ints) -> Adoptions:
        """The fit's clock, unless these are other agents whose record begins outside it."""
        model = self.model
        assert model.length is not None
        column = model.columns["adopted"]
        if not self._has_fitted_agents(group):
            own = table.adoptions(column, model.length, None, timing)
            starts = model.labels(model.periods + 1)
            if own.dated and not starts[0] <= own.starts[0] < starts[-1]:
                self._first = own.starts[0]
                return own
        return table.adoptions(
            column, model.length, None, timing, Timescale(model.first, model.length)
        )

    def _timing_in(self, table: AgentColumns) -> dict[str, str]:
        """The fit's columns of timing that this table has."""
        named = timing_columns(self.model.columns)
        found = {role: column for role, column in named.items() if table.find(column) is not None}
        if table.find(self.model.columns["adopted"]) is None:
            found.pop("event", None)
        elif "event" in named.keys() - found.keys():
            raise InputError(
                f"the fit needs the column {named['event']!r}, which says whether a time in "
                f"{self.model.columns['adopted']!r} is that of an adoption"
            )
        for column in dict.fromkeys(named[role] for role in named if role != "event"):
            if table.find(column) is None:
                table.notes.append(
                    f"warning: the table has no column {column!r}, which told the fit when each "
                    "agent could adopt, so these agents can adopt in every period"
                )
        return found

    def _with_windows(self, new: History, table: AgentColumns, timing: dict[str, str]) -> History:
        """New agents' windows count from the fit's start, unless all enter after its end."""
        model = self.model
        if not timing or model.length is None:
            return new
        read = table.adoptions(
            None, model.length, None, timing, Timescale(model.first, model.length)
        )
        first_entry = int(read.entered.min())
        delay = first_entry - 1 if first_entry > model.periods else 0
        return replace(new, entered=read.entered - delay, left=read.left - delay)

    def _has_fitted_agents(self, group: Ints) -> bool:
        model = self.model
        if model.columns["groups"]:
            return not set(self._labels).isdisjoint(model.groups)
        return _nearly(len(group), int(model.counts[0, 0]))

    def _is_fitted_record(self, history: History) -> bool:
        """Whether the groups that the fit knows have nearly all the adopters that it saw."""
        known = self._numbers_in_fit(history)
        if (known < 0).all():
            return False
        adopters = int(history.counts[known >= 0, 1].sum())
        fitted = int(self.model.counts[known[known >= 0], 1].sum())
        return adopters >= fitted or _nearly(adopters, fitted)

    def _numbers_in_fit(self, history: History) -> Ints:
        """Each group's number in the fit, or -1 if it is new."""
        model = self.model
        if model.columns["groups"]:
            number = {label: k for k, label in enumerate(model.groups)}
            return np.array([number.get(label, -1) for label in self._labels] or [-1])
        # Without labels, only the record can tell.
        counts = history.until(min(model.periods, history.periods)).counts
        same = all(map(_nearly, counts.sum(axis=0).tolist(), model.counts[0].tolist()))
        return np.full(len(counts), 0 if same else -1)

    def _period_labels(self, periods: int) -> pd.Index:
        return period_labels(self._first, self.model.length, periods)

    def _remarks(self, known: Ints) -> Iterator[str]:
        model = self.model
        history = self._history
        if model.directed != self._network.directed:
            was = "a directed" if model.directed else "an undirected"
            cause = f"warning: the fit was made on {was} network, unlike this"
            yield Message(cause, Remedy(directed=model.directed))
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
        elif history.periods < model.periods:
            yield (
                f"the table ends {counted(model.periods - history.periods, 'period')} before the "
                "fit's record, and the forecast starts from there"
            )
        if model.columns["groups"] and not self._labels:
            yield f"the table has no column {model.columns['groups']!r}, so all are one new group"
        elif model.columns["groups"] and (known < 0).any():
            yield f"the fit has not seen {(known < 0).sum():,} of the {len(known):,} groups"
        if history.unknown.any():
            yield (
                f"of {counted(int(history.unknown.sum()), 'agent')} whose outcome is unknown, "
                f"about {self._already.sum():,.0f} have adopted; they count from period 1 on"
            )
        gone = int((~history.adopted & (history.left <= history.periods)).sum())
        if gone:
            yield (
                f"by column {model.columns['left']!r}, {gone:,} of the "
                f"{(~history.adopted).sum():,} holdouts have left, and cannot adopt any more"
            )
        if self._asked is not None and history.unseen:
            yield unseen_note(self._asked, history.unseen)
        if history.periods and not history.dated:
            yield (
                "a record without dates cannot show whether adoption has stopped, goes on or "
                "speeds up, so the range covers all three"
            )


def _nearly(count: int, fitted: int) -> bool:
    return abs(count - fitted) <= max(_CORRECTED_CELLS, _CORRECTED_SHARE * fitted)
