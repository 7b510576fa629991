"""A fit that can be stored, and applied to the same agents or to others."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .. import settings as per_agent
from .._util.errors import InputError, Remedy
from ..io import Reading
from ..io.output import atomic_write
from ..io.source import FilePath, counted
from ..population import Population, Settings
from . import storing
from .applied import FittedSpread
from .findings import FitFindings
from .table import AgentColumns


@dataclass(frozen=True, eq=False, repr=False)
class AdoptionModel(FitFindings):
    """All that forecasts and plans need of a fit. It holds nothing about any single agent.

    Attributes:
        verdict: Whether adoption goes with that of neighbours, in a sentence.
        columns: Which columns were `adopted`, `groups`, `surveyed`, `entered`, `left` and `event`.
        gaps: The codes with which they were read.
        periods: How long the record was.
        length: Of a period: a number or a unit of time. None for a record without dates.
        first: The number or date at which the first period began.
        largest_offer: The most money that a pilot offered, or 0.
        counts: By group: its agents, and its adopters by the end.
        backtest: A row for each trial of `fit_thresholds(backtest=...)`, or None.
        reading: The options with which `read_network` read the files, if it did.
        experiment: What random offers did: `direct` and `spillover`, each also with `_low` and
            `_high` for its 95% interval and `_model` for the model's prediction. Otherwise None.

    Example:
        >>> when = pd.DataFrame({"adopted": [1, 2, 3, None] * 8 + [0, 0]})
        >>> model = mc.fit_thresholds(club, when).model
        >>> mc.forecast_plan(model.population(club, when), {}, deadline=2).adopters_q05 >= 26
        True
    """

    def __repr__(self) -> str:
        agents = counted(int(self.counts[:, 0].sum()), "agent")
        return f"AdoptionModel(fitted to {agents} in {counted(self.periods, 'period')})"

    def to_json(self) -> str:
        """The text of the file that `save` writes and `read_fit` reads."""
        return storing.to_json(self)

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
        given = dict[str, Any](settings)
        if games := sorted(given.keys() & per_agent.GAMES):
            raise InputError(
                f"a fit says what the thresholds are, so give it or `{games[0]}`, not both",
                about=games[0],
            )
        if isinstance(network, Reading):
            network.check_like(self.reading)
            self._require_direction(network)
        table = AgentColumns(network, agents, self.gaps)

        column_names = {}
        for name, read in (("value", table.worth), ("groups", table.groups)):
            if isinstance(given.get(name), str):
                column_names[name] = given[name]
                given[name] = read(given[name])

        # Results are by the groups that are given, but effects by those of the fit's own column.
        column = self.columns["groups"]
        fitted_groups: Any
        if column and table.find(column) is not None:
            fitted_groups = table.groups(column)
            if given.get("groups") is None:
                given["groups"] = fitted_groups
                column_names["groups"] = column
        else:
            fitted_groups = given.get("groups") if column else None

        further = np.zeros(len(table.network), bool)
        further[[table.network.index(label) for label in adopters]] = True
        given = table.settings(given)
        spread = FittedSpread(self, table, fitted_groups, further)
        start = np.where(spread.adopted | further, "A", "B")
        given.setdefault("start", start)
        given.setdefault("column_names", column_names)
        return Population(table.network, spread=spread, **given)

    def _require_direction(self, reading: Reading) -> None:
        """Not every fit knows the option that gave its ties a direction, but each knows of one."""
        settled = reading.network.directed or reading.options.get("directed") is False
        if self.directed and not settled:
            raise InputError(
                "the fit was made on a directed network, and this one is read without directions",
                Remedy("if the one who is named influences the one who names", reverse=True),
                Remedy("if the first of a row influences the second", directed=True),
                Remedy("if these ties have no direction", directed=False),
            )
