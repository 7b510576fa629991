"""Tables of all pairs: a row for each pair of agents, and a column that says if they are tied."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._util.arrays import Flags
from ..cells import tie_value, tie_values
from ..gaps import TIES, as_gap
from ..source import counted, shown
from ..table import key
from .edge_list import EdgeList
from .layout import Evidence

_TIE = re.compile(
    r"(is|has|are)?(\w*(tie|edge|link)[sd]?|(friend|connect|nominat|know|advi[cs])\w*|weight|value)"
)


class AllPairs(EdgeList):
    """An edge list in which some rows say that there is no edge."""

    name = "pairs"
    title = "table of all pairs"

    def evidence(self) -> Evidence:
        """A column has zeros, and the rows hold every pair, or its name says that it marks ties."""
        if not 2 < self.table.width < 200 or self.options.weight is not None:
            return Evidence.NONE  # with weights, a weight of 0 is no edge anyway
        table = self.table = self.question.pair_rows.table
        with_zeros = [j for j, values in self._answers.items() if 0 in values and len(values) > 1]
        if not with_zeros:
            return Evidence.NONE
        names = {j: key(table.spelt(j)) for j in with_zeros}
        if self.options.relation is not None:
            asked = key(self.options.relation.split(",")[0])
            return Evidence.STRONG if asked in names.values() else Evidence.NONE
        named = [j for j in with_zeros if _TIE.fullmatch(names[j])]
        # A few rows hold every pair by chance, so a header must give a reason to doubt them.
        if (named or not table.names or len(table) > 4) and self._has_every_pair():
            return Evidence.STRONG if named else Evidence.POSSIBLE
        return Evidence(any(self._answers[j] == {0, 1} for j in named))

    def wanted_rows(self) -> Flags:
        """The rows with more than 0 in the column of the relation."""
        table = self.table
        answers = self._answers
        columns = [j for j in answers if min(answers[j]) <= 0] or list(answers)
        if not columns:
            raise table.source.error("no column says with 0 and 1, or yes and no, who is tied")
        known = {table.spelt(j): j for j in columns}
        if self.options.relation is None and self.options.weight is not None:
            chosen = [self.weight_column(self.options.weight)]
        else:
            chosen = [known[name] for name in self.options.relations(table.source, known)]
        self.used += chosen
        cells = table.cells[:, chosen]
        values = tie_values(table, cells, noted=True)[cells].max(axis=1)
        for i in np.flatnonzero(np.isnan(values))[:1].tolist():
            text = next(text for text in table.texts(cells[i]) if np.isnan(tie_value(text)))
            cause = f"expected a number, yes or no, not {shown(text)}"
            raise table.error(cause, i, as_gap(TIES, text))
        tied = values > 0
        table.source.note(
            f"column {', '.join(map(table.title, chosen))} shows no tie in "
            f"{counted(int((~tied).sum()), 'row')}"
        )
        return tied

    @cached_property
    def _answers(self) -> dict[int, set[float]]:
        """The values of each column that holds numbers, or yes and no."""
        table = self.table
        answers = {}
        for j in self.question.pair_rows.others:
            if table.names and not table.names[j]:  # a data frame's index
                continue
            cells = np.append(table.cells[:1000, j], table.cells[:: len(table) // 1000 + 1, j])
            if len(np.unique(cells)) < 3:  # a rare answer may be missing from the sample
                cells = np.append(cells, table.distinct(table.cells[:, j])[:100])
            values = tie_values(table, cells)[cells]
            if len(values) and np.isnan(values).mean() < 0.25:  # a slip is reported later
                answers[j] = set(values[~np.isnan(values)].tolist())
        return answers

    def _has_every_pair(self) -> bool:
        """Or nearly so, within each group such as a school class, or between two sides."""
        labels, ends = self.numbered_ends()
        ends = ends[(ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])]
        pairs = sparse.csr_array((np.ones(len(ends)), ends.T), shape=(len(labels),) * 2)
        sizes = np.bincount(connected_components(pairs, directed=False)[1])
        sides = [np.count_nonzero(np.bincount(column)) for column in ends.T]
        if min(sides) > 1 and sum(sides) == len(labels) and pairs.nnz == sides[0] * sides[1]:
            return True
        return bool(sizes.max() > 2 and (pairs + pairs.T).nnz >= 0.9 * (sizes @ (sizes - 1)))
