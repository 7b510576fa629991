"""Edge lists: a row per edge. A list of contacts is one too, with times and with repeats."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._util.arrays import Flags, Floats, Ints
from ..._util.errors import Remedy, unknown
from .. import source as limits
from ..cells import is_number, number, numbers
from ..edges import Edges
from ..gaps import EMPTY, TIES, in_column
from ..source import counted, listing, shown, some
from ..table import Table, key, number_texts
from ..within import combined, in_one_spelling, member
from .blocks import doubt_about_blocks
from .ends import RELATION
from .layout import Evidence, Layout
from .references import reference_column, referred_labels

_SURVEY = re.compile(r"^(ego|respondent|parentindex)| (alter|nominee)")
_SAYS_DIRECTED = re.compile(r"(?im)^% *asym\b|(?<!not )(?<!un-)\bdirected\b(?!\W*(false|no|0)\b)")
_HOSTILE = re.compile(r"dislike|enem|^foe|conflict|^neg|avoid|bull(y|ie)|distrust|^none$|^no$")
_NEARLY_ALL = 0.9
_MUTUAL = {"directed": False, "undirected": True, "mutual": True}


class EdgeList(Layout):
    """Two columns hold the ends."""

    name = "edges"
    title = "edge list"

    def evidence(self) -> Evidence:
        """It fits if its ends can be told."""
        if is_bipartite(self.question.pair_rows.table):
            raise self.table.source.error("this bipartite network numbers both of its sides from 1")
        return Evidence.FITS

    def edges(self) -> Edges:
        """An edge for each row that has both ends and is of the relation."""
        rows = self.question.pair_rows
        table = self.table = rows.table
        if not len(table):
            return Edges([], np.empty((0, 2), np.int32), None, self.options.directed)
        labels, ends = self.numbered_ends()
        whole = (ends[:, 0] >= 0) & (ends[:, 1] >= 0)
        if not whole.all():
            short = ~whole & (table.lengths <= max(rows.ends))
            if short.any() or not whole.any():
                row = int(short.argmax())
                raise table.error("an edge needs two labels, and one is empty", row)
            self._refuse_ditto(ends)
            table.source.note(
                f"no edge in {counted(int((~whole).sum()), 'row')} with a missing end, such as row "
                f"{table.rows[whole.argmin()]}"
            )
        self.used = list(rows.ends)
        wanted = whole & self.wanted_rows()
        edges = Edges(labels, ends, self.weights(wanted), self.options.directed, rows=table.rows)
        mutual = self._mutual()
        if not wanted.all():
            edges.keep(wanted)
        if mutual is not None:
            edges.make_mutual(mutual[wanted])
        edges.doubt = doubt_about_blocks(rows, self.used)
        self._note_ignored()
        names = [key(table.spelt(j)) for j in rows.ends]
        edges.declared = 0
        edges.nominated = bool(_SURVEY.search(" ".join(names)))
        return edges

    def numbered_ends(self) -> tuple[list[str], Ints]:
        """The labels in order of appearance, and each row's two numbers, with -1 for a gap."""
        table = self.table
        ends = self.question.pair_rows.ends
        words = table.words
        cells = np.take(table.cells, ends, axis=1)
        if table.names and (own := reference_column(table.names)) in ends:
            side = ends.index(own)
            referred = referred_labels(table, ends[:: -1 if side else 1], self.options.agents())
            words, known = number_texts([referred.get(word, word) for word in words], first=words)
            cells[:, side] = known[cells[:, side]]
        if table.groups and table.blocks is not None:
            words, cells = _within_groups(table, table.blocks, words, cells)
        distinct = in_order_of_appearance(cells.ravel(), len(words))
        self.table.source.check_size(len(distinct), limits.MAX_AGENTS, "agents")
        places = np.full(len(words), -1, np.int32)
        places[distinct] = np.arange(len(distinct))
        return list(map(words.__getitem__, distinct.tolist())), places[cells]

    def wanted_rows(self) -> Flags:
        """The rows of the relation, which a column names."""
        table = self.table
        others = self.question.pair_rows.others
        named = [j for j in others if table.names and RELATION.fullmatch(key(table.names[j]))]
        named = [j for j in named if not set(map(key, table.sample(j))) <= _MUTUAL.keys()]
        if self.options.relation is None:
            for j in named[:1]:
                if len(seen := table.distinct(table.cells[:, j])) > 1:
                    _refuse_hostile(table, table.texts(seen))
                    table.source.note(
                        f"joined the {len(seen):,} relations of column {table.title(j)}",
                        Remedy("for one", relation=listing(table.words[seen[0]])),
                    )
            return np.ones(len(table), bool)
        asked = {key(self.options.relation), *map(key, self.options.relation.split(","))}
        kinds = {j: table.distinct(table.cells[:, j]) for j in named or others}
        holding = [j for j in kinds if asked & set(map(key, table.texts(kinds[j])))] or named[:1]
        if len(holding) != 1:
            cause = f"no single column holds the relation {shown(self.options.relation)}"
            raise table.source.error(f"{cause}; call the column of relations 'relation'")
        self.used += holding
        cells = in_one_spelling(table, holding[0])
        distinct = table.distinct(cells)
        known = dict(zip(table.texts(distinct), distinct, strict=True))
        return np.isin(cells, [known[name] for name in self.options.relations(table.source, known)])

    def weights(self, wanted: Flags) -> Floats | None:
        """Each row's weight, which the wanted rows must have."""
        if self.options.weight is None:
            return None
        self.used.append(column := self.weight_column(self.options.weight))
        table = replace(self.table)
        weights = np.zeros(len(wanted))
        gaps = table.source.gaps
        name = table.spelt(column)
        if gaps.missing:  # a tie whose weight is missing is no tie
            texts = table.texts(table.cells[:, column])
            named = {
                text
                for text in set(texts)
                if any(gaps.is_missing(text or EMPTY, scope) for scope in (name, TIES))
            }
            wanted = wanted & [text not in named for text in texts]
            if named:
                codes = some(sorted(text or EMPTY for text in named))
                table.source.note(f"took the weight {codes} as missing, and so as no tie")
        if not wanted.all():
            table.keep(wanted)
        weights[wanted] = numbers(table, column, "weight", coded=True)
        no_tie = Remedy("if that means no tie", missing=in_column(name, [EMPTY]))
        for i in np.flatnonzero(np.isnan(weights))[:1].tolist():
            raise self.table.error("the weight is empty", i, no_tie, column=column)
        return weights

    def weight_column(self, weight: str) -> int:
        """The column with this name or number. Without a header, "weight" follows the ends."""
        table = self.table
        rows = self.question.pair_rows
        if not (others := rows.others):
            raise table.source.error(f"there is no column {weight!r}, only the two of labels")
        after = next((j for j in others if j > max(rows.ends)), others[0])
        names = {table.names[j]: j for j in others} if table.names else {"weight": after}
        for name, column in [*names.items(), *((str(j + 1), j) for j in others)]:
            if key(name) == key(weight):
                return column
        known = names if table.names else [j + 1 for j in others]
        raise table.source.error(unknown("weight column", weight, known))

    def _refuse_ditto(self, ends: Ints) -> None:
        """Merged cells and pivot tables write a label once, and leave it out in the rows below."""
        table = self.table
        column = self.question.pair_rows.ends[0]
        blank = (ends[:, 0] < 0) & (ends[:, 1] >= 0)
        first = ends[ends[:, 0] >= 0, 0]
        written_once = np.count_nonzero(np.diff(first)) >= _NEARLY_ALL * (len(first) - 1)
        is_open = not table.source.gaps.is_missing(EMPTY, TIES)
        # Those without an edge may be listed in the second column alone, but then in no other row.
        mentions = np.bincount(ends[ends >= 0])
        if written_once and is_open and (mentions[ends[blank, 1]] > 1).sum() > 1 and not blank[0]:
            raise table.error(
                f"the first label is empty in {counted(int(blank.sum()), 'row')}; if it is that "
                "of the row above, fill it in",
                int(blank.argmax()),
                Remedy("if those rows are no edges", missing=in_column(TIES, [EMPTY])),
                column=column,
            )

    def _mutual(self) -> Flags | None:
        """SNAP and KONECT say in a comment whether edges are directed, and Gephi in a column."""
        table = self.table
        declared = bool(_SAYS_DIRECTED.search("\n".join(table.comments)))
        for j in self.question.pair_rows.others:
            if not (kinds := set(map(key, set(table.sample(j))))) or not kinds <= _MUTUAL.keys():
                continue
            cells = table.distinct(table.cells[:, j])
            mutual = [cell for cell in cells.tolist() if _MUTUAL.get(key(table.words[cell]))]
            declared |= len(mutual) < len(cells)
            if self.options.directed:
                self.used.append(j)
                return np.isin(table.cells[:, j], mutual)
        if declared and not self.options.directed:
            said = "warning: it calls itself directed, but is read as undirected"
            table.source.note(said, Remedy("if each row acts one way", directed=True))
        return None

    def _note_ignored(self) -> None:
        table = self.table
        numeric = [j for j in range(table.width) if j not in self.used]
        numeric = [j for j in numeric if is_number(table.words[table.cells[0, j]])]
        unused = self.options.weight is None and bool(numeric)
        remedies = [Remedy("for a column of weights", weight=...)] if unused else []
        table.note_ignored(self.used, *remedies)
        beside = unused and numeric[0] == max(self.used) + 1
        if beside and any(number(text) <= 0 for text in set(table.sample(numeric[0]))):
            table.source.note(
                f"rows with 0 or less in column {table.title(numeric[0])} count as edges too",
                Remedy("if they are none", layout="pairs"),
            )


def _refuse_hostile(table: Table, relations: list[str]) -> None:
    """Joined with the others, a relation such as dislike would pass for influence."""
    hostile = [name for name in relations if _HOSTILE.search(key(name))]
    if friendly := hostile and [name for name in relations if name not in hostile]:
        raise table.source.error(
            f"it holds the relation {shown(hostile[0])} beside {some(friendly)}",
            None,
            Remedy("to leave it out", relation=listing(*friendly)),
            Remedy("to join them all", relation=listing(*relations)),
        )


def is_bipartite(table: Table) -> bool:
    """Whether the file says so, as those of KONECT do."""
    return bool(re.search(r"(?m)^% *bip\b", "\n".join(table.comments)))


def in_order_of_appearance(cells: Ints, words: int) -> Ints:
    """The distinct cells but the empty one, in an order that owes nothing to other columns."""
    first = np.full(words, len(cells), np.int32)
    np.minimum.at(first, cells, np.arange(len(cells), dtype=np.int32))
    return cells[np.sort(first[1:][first[1:] < len(cells)])]


def _within_groups(
    table: Table, blocks: Ints, words: list[str], cells: Ints
) -> tuple[list[str], Ints]:
    """The texts and the cells of the ends, with each id made a member of its row's group."""
    pairs = combined(blocks.repeat(2), cells.ravel())
    labels = []
    for place in np.unique(pairs, return_index=True)[1].tolist():
        own = words[cells.flat[place]]
        labels.append(own and member(table.groups[blocks[place // 2]], own))
    members, renumbered = number_texts(labels)
    return members, renumbered[pairs].reshape(-1, 2)
