"""The record of a run's switches."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._util.arrays import Ints
from .._util.errors import InputError
from ..kernels.graph import NOBODY
from ..population import Population
from ..rules import Copy

if TYPE_CHECKING:
    import pandas as pd

Logging = bool | Literal["causes"]


class SwitchLog:
    """Rows of activation, agent, old and new choice; with "causes", also after whom.

    An agent switches *after* the neighbour that most recently took up the same choice and still
    plays it. If all such neighbours have played it from the start, it switches after nobody.
    """

    _labelled: list[tuple[Any, ...]] | None = None  # the rows from before an agent left

    def __init__(self, size: int, kind: Logging) -> None:
        if isinstance(kind, str) and kind != "causes":
            raise InputError(f'log must be True, False or "causes", not {kind!r}')
        self.rows: list[Ints] = [np.empty((0, 4), np.int64)]
        self._after: list[int] | None = None
        if kind == "causes":
            self._after = []
            self._latest = np.zeros((size, 2), np.int64)  # when each agent last switched, to what

    def add(self, rows: Ints, population: Population) -> None:
        """Record switches that were made in this population."""
        self.rows.append(rows.copy())  # they are a small part of a large buffer
        if self._after is None:
            return
        for when, group in itertools.groupby(rows.tolist(), key=lambda row: row[0]):
            at_once = list(group)
            self._after += [self._cause(population, i, new) for _, i, _, new in at_once]
            for _, i, _, new in at_once:
                self._latest[i] = when, new

    def note_choice(self, agent: int) -> None:
        """Take note that a choice was set from outside, which is no switch."""
        if self._after is not None:
            self._latest[agent] = 0

    def note_newcomer(self, agent: int) -> None:
        """Make room for a new last agent."""
        if self._after is not None and agent == len(self._latest):
            self._latest = np.resize(self._latest, (2 * agent, 2))
        self.note_choice(agent)

    def note_departure(self, agent: int, population: Population) -> None:
        """Give the rows so far their labels, since the last agent will get this one's number."""
        self._labelled = self._labelled or []
        self._labelled += self._with_labels(population)
        del self.rows[1:]
        if self._after is not None:
            self._after, self._latest[agent] = [], self._latest[population.size - 1]

    def to_frame(self, population: Population) -> pd.DataFrame:
        """The rows, with labels and names for the numbers."""
        import pandas as pd

        rows = [*(self._labelled or ()), *self._with_labels(population)]
        frame = pd.DataFrame(
            [row[:4] for row in rows], columns=["activation", "agent", "old", "new"]
        )
        if self._after is not None:
            frame["after"] = pd.Series([row[4] for row in rows], dtype=object)
        return frame

    def _with_labels(self, population: Population) -> list[tuple[Any, ...]]:
        labels = population.labels
        names = population.choices
        rows = zip(
            np.concatenate(self.rows).tolist(),
            self._after or itertools.repeat(NOBODY),
            strict=False,
        )
        return [
            (when, labels[i], names[old], names[new], None if after == NOBODY else labels[after])
            for (when, i, old, new), after in rows
        ]

    def _cause(self, population: Population, agent: int, new: int) -> int:
        strategy = population.strategy_of(agent)
        near = population.network.neighbours(agent)
        if isinstance(strategy, Copy) and strategy.leader is not None:
            near = np.array([population.network.index(strategy.leader)])
        when, what = self._latest[near].T
        when = when * (what == new)
        return int(near[when.argmax()]) if when.any() else NOBODY
