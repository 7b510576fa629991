"""The record of a run's switches."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Literal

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

    def to_frame(self, population: Population) -> pd.DataFrame:
        """The rows, with labels and names for the numbers."""
        import pandas as pd

        labels, names = population.labels, population.choices
        rows = np.concatenate(self.rows).tolist()
        frame = pd.DataFrame(
            [(when, labels[i], names[old], names[new]) for when, i, old, new in rows],
            columns=["activation", "agent", "old", "new"],
        )
        if self._after is not None:
            after = [None if i == NOBODY else labels[i] for i in self._after]
            frame["after"] = pd.Series(after, dtype=object)
        return frame

    def _cause(self, population: Population, agent: int, new: int) -> int:
        strategy, near = population.strategy_of(agent), population.network.neighbours(agent)
        if isinstance(strategy, Copy) and strategy.leader is not None:
            near = np.array([population.network.index(strategy.leader)])
        when, what = self._latest[near].T
        when = when * (what == new)
        return int(near[when.argmax()]) if when.any() else NOBODY
