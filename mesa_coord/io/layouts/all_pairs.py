"""Tables of all pairs: a row for each pair of agents, and a column that says if they are tied."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._util.arrays import Flags
from ..._util.errors import Remedy
from ..cells import tie_value, tie_values
from ..gaps import TIES, as_gap
from ..source import counted, shown
from ..table import key
from ..within import combined
from .edge_list import EdgeList
from .ends import is_measure
from .layout import Evidence

_TIE = re.compile(
    r"(is|has|are)?(\w*(tie|edge|link)[sd]?|(friend|connect|nominat|know|advi[cs])\w*|weight|value)"
)
_OF_A_TIE = re.compile(
    r"same|diff|^(is|are)?(strong|weak|close|best|kin|family|relative|mutual|recipro|directed|sign)"
    r"|male|sex|gender|type|kind|wave|round|time(?!s)|year|dist"
)
_OF_EDGES = ({"source", "target"}, {"from", "to"})
_NEARLY_ALL = 0.9  # of the pairs
_HALF = 0.5
_OFTEN = 0.4  # of the rows
_MOSTLY = 0.7
_TELLING_ROWS = 10
_FEWEST_CODED = 21  # rows; fewer hold every pair by chance
_MOST_ANSWERS = 4
_SAMPLE = 20_000  # rows


class AllPairs(EdgeList):
    """An edge list in which some rows say that there is no edge."""

    name = "pairs"
    title = "table of all pairs"

    @property
    def advice(self) -> Remedy:
        """The answer in terms of the column that leaves the doubt."""
        table = self.table
        if self._with_zeros:
            title = table.title(self._doubted[0])
            return Remedy(f"if no, 0 or less in column {title} means no tie", layout=self.name)
        title = table.title(self._coded[0])
        return Remedy(f"with the value that means a tie, if column {title} has one", relation=...)

    @property
    def outlasts_a_header(self) -> bool:
        """It has such a header itself."""
        return True

    def evidence(self) -> Evidence:
        """A column may deny ties, and its name or the choice of the pairs suggests that it does."""
        if not 2 < self.table.width < 200 or self.options.weight is not None:
            return Evidence.NONE  # with weights, a weight of 0 is no edge anyway
        table = self.table = self.question.pair_rows.table
        names = {j: key(table.spelt(j)) for j in self._with_zeros}
        if self.options.relation is not None:
            asked = key(self.options.relation.split(",")[0])
            return Evidence.STRONG if asked in names.values() else Evidence.NONE
        if not names:
            is_long = len(table) >= _FEWEST_CODED
            return Evidence(bool(is_long and self._coded and self._coverage >= _NEARLY_ALL))
        named = [j for j in names if _TIE.fullmatch(names[j])]
        unfamiliar = [j for j in names if not _OF_A_TIE.search(names[j])]
        # A few rows hold every pair by chance, so a header must give a reason to doubt them.
        if (named or unfamiliar or len(table) > 4) and self._coverage >= _NEARLY_ALL:
            return Evidence.STRONG if named else Evidence.POSSIBLE
        if any(self._answers[j] == {0, 1} for j in named) or any(map(self._is_sign, names)):
            return Evidence.POSSIBLE
        return Evidence(bool(unfamiliar) and self._may_be_a_sample(unfamiliar))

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

    @cached_property
    def _with_zeros(self) -> list[int]:
        """The columns with zeros beside other values. Under "sign", -1 is as good as a zero."""
        return [
            j
            for j, values in self._answers.items()
            if len(values) > 1 and (0 in values or self._is_sign(j))
        ]

    def _is_sign(self, column: int) -> bool:
        is_named = key(self.table.spelt(column)) in ("sign", "valence")
        return is_named and min(self._answers[column]) < 0

    @cached_property
    def _doubted(self) -> list[int]:
        """The columns with zeros, the likeliest to mark ties first."""
        names = {j: key(self.table.spelt(j)) for j in self._with_zeros}
        return sorted(
            names, key=lambda j: (not _TIE.fullmatch(names[j]), bool(_OF_A_TIE.search(names[j])))
        )

    @cached_property
    def _coded(self) -> list[int]:
        """The columns with a few answers in other words or codes, as 1 for yes and 2 for no."""
        table = self.table
        rows = self.question.pair_rows
        first = table.ids(rows.ends[0])[:_SAMPLE]
        return [
            j
            for j in rows.others
            if 1 < len(set(table.sample(j))) <= _MOST_ANSWERS
            and not is_measure(key(table.spelt(j)))
            # What is the same in all rows of an agent, as its village is, says nothing of a pair.
            and combined(first, table.cells[:_SAMPLE, j]).max() > combined(first).max()
        ]

    def _may_be_a_sample(self, columns: list[int]) -> bool:
        """Whether the rows may be some of the pairs, chosen whether or not they are tied."""
        table = self.table
        if len(table) < _TELLING_ROWS:
            return False
        cells = table.cells[:: len(table) // _SAMPLE + 1, columns]
        is_flag = np.array([self._answers[j] == {0, 1} for j in columns])
        # Among amounts, an empty cell is rather unknown than a no.
        denied = (tie_values(table, cells)[cells] == 0) & (is_flag | (cells != 0))
        if not denied.all(axis=1).any():  # then the columns say which kinds of tie each one is
            return False
        share = denied.mean(axis=0).max()
        if (share >= _OFTEN or is_flag.any()) and self._coverage >= _HALF:
            return True
        # Most pairs of a sample are not tied. Under source and target, it takes more to doubt them.
        ends = {key(table.spelt(j)) for j in self.question.pair_rows.ends}
        return bool(share >= (_OFTEN if is_flag.any() and ends not in _OF_EDGES else _MOSTLY))

    @cached_property
    def _coverage(self) -> float:
        """The share of pairs with a row, within groups such as classes, or between two sides."""
        labels, ends = self.numbered_ends()
        ends = ends[(ends >= 0).all(axis=1) & (ends[:, 0] != ends[:, 1])]
        pairs = sparse.csr_array((np.ones(len(ends)), ends.T), shape=(len(labels),) * 2)
        sizes = np.bincount(connected_components(pairs, directed=False)[1], minlength=1)
        sides = [np.count_nonzero(np.bincount(column)) for column in ends.T]
        if min(sides) > 1 and sum(sides) == len(labels) and pairs.nnz == sides[0] * sides[1]:
            return 1.0
        needed = 2 * (sizes.sum() - len(sizes))  # any list has those that hold a group together
        return float(((pairs + pairs.T).nnz - needed) / max(sizes @ (sizes - 1) - needed, 1))
