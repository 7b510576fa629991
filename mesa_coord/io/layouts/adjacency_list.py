"""Adjacency lists and nomination surveys: a row per agent, with those whom it names."""

from __future__ import annotations

import re
from functools import cached_property

import numpy as np

from ..._util.errors import InputError, Remedy, raise_together
from ..._util.labels import Names
from .. import source as limits
from ..cells import drop_total, drop_unlabelled, is_number, yes_or_no
from ..edges import Edges
from ..gaps import NOTHING, TIES, as_gap, as_real
from ..source import listing, shown
from ..table import TOP, number_texts
from ..within import member, why_repeated
from . import survey_columns as survey
from .header import declares_edges
from .layout import Evidence, Layout
from .nominations import Row, fillers, names_in, padding, without_nobodies

_COLON = re.compile(r"(?s)(.+?) ?:(?:$| +|(?=\d+$))(.*)")
_ARROWS = {":", "->", "-->", "=>", "→"}
_REPEATS = "repeats"
_SAMPLE = 2000  # rows


class AdjacencyList(Layout):
    """The row `u,v,w` stands for the rows `u,v` and `u,w` of an edge list."""

    name = "adjacency-list"
    title = "adjacency list or survey"

    @property
    def advice(self) -> Remedy:
        """Under a header, the columns say more than the layout."""
        if not self.table.names or self._questions or len(self._nominees) < 2:
            return super().advice
        columns = map(self.table.spelt, [self._respondent, *self._nominees])
        return Remedy("for a respondent and its nominees", columns=listing(*columns))

    def evidence(self) -> Evidence:
        """Each agent starts one row, and the other cells name those agents again."""
        table = self.table
        columns = self.options.columns
        if len(columns) > 2:
            return Evidence.STRONG
        repeats = len(table) - np.count_nonzero(np.bincount(table.ids(0)))
        if table.width == 2 and repeats > TOP + len(table) / 10 and table.cells[:, 0].any():
            return Evidence.NONE
        column = self._respondent
        once = bool(np.bincount(table.ids(column)).max() == 1 and table.cells[:, column].all())
        if self._has_colons and not columns:
            return Evidence.STRONG
        if self._boxes and self._boxes.keys() >= set(self._all_nominees) and not columns:
            others = [
                j for j, name in enumerate(table.names or []) if name and j not in self._boxes
            ]
            is_matrix = others == [column] and column < min(self._boxes) and len(self._rosters) == 1
            return Evidence.NONE if is_matrix and once and not table.groups else Evidence.STRONG
        if self._questions and (table.width == 2 or not declares_edges(self.question.table)):
            if (
                self._echoes
                and max(map(len, self._questions.values())) > 1
                and len(self._questions) == 1
            ):
                return Evidence.POSSIBLE
            if any(len(js) == 1 or survey.NOMINEE.search(q) for q, js in self._questions.items()):
                return Evidence.STRONG if once or self._share_known else Evidence.POSSIBLE
            longest = max(map(len, self._questions.values()))
            sure = (once or self._repeats[0]) and (longest > 2 or not self._numbered)
            return Evidence.STRONG if sure else Evidence.POSSIBLE
        if columns or not once or self.options.weight or declares_edges(self.question.table):
            return Evidence.NONE
        return self._evidence_of_rows()

    def _evidence_of_rows(self) -> Evidence:
        table = self.table
        rows = self._sample
        sizes = {len(named) for _, named in rows}
        if max(sizes) < 2:  # as an edge list it is the same network, unless a row lacks a cell
            alone = table.lengths < 2
            short = alone[alone.argmin() :].any() and max(sizes) > 0  # those at the top are titles
            return Evidence.FITS if short and self._share_known == 1 else Evidence(bool(short))
        further = table.cells[:_SAMPLE, self._respondent + 2 :]
        if len(rows) > 3 and further.all() and set(table.texts(further.ravel())) <= {"0", "1"}:
            return Evidence.NONE  # marks, and not labels
        later = {name for _, named in rows for name in named[1:]}
        seen = self._labels | {named[0] for _, named in rows if named}
        if self._echoes or (self._numbered and 2 * len(later & seen) <= len(later)):
            return Evidence(len(sizes) > 2 and not table.names)
        if not later & seen or (self._numbered and not self._share_known):
            return Evidence(
                len(sizes) > 1 and not table.names and bool(later & seen or not further.all())
            )
        if table.names and all(table.names[j] for j in self._nominees):
            return Evidence.POSSIBLE  # each column may be another relation
        if self._is_metis:
            return Evidence.NONE
        filled = table.cells[:_SAMPLE, self._respondent :] != 0
        if (filled[:, 1:] > filled[:, :-1]).any():  # a list has no gaps inside it
            return Evidence.POSSIBLE
        silent = 0 in sizes or table.ends().min() == self._respondent + 1
        uneven = len(sizes) > 2 or (silent and self._share_known == 1)
        sure = self._share_known > 0.5 and (
            uneven or (not self._numbered and self._share_known == 1)
        )
        return Evidence.STRONG if sure else Evidence.POSSIBLE

    def edges(self) -> Edges:
        """The respondents come first, in their order."""
        table = self.table
        source = self.table.source
        if self.options.weight is not None:
            raise source.error(
                "an adjacency list has no weights; leave out `weight`", about=["weight"]
            )
        if not self._questions:
            self.options.relations(source, [])  # refuses a relation
        drop_unlabelled(table, self._respondent)
        doubt = self._doubt_about_repeats() if table.names else None
        try:
            self._refuse_forgotten_columns()
            self._refuse_stray_ticks()
            rows = self._rows(None)
        except InputError as error:
            raise_together([error, doubt])
        if table.names and not doubt:
            self._refuse_second_rows(rows)
        has_slots = len(self._nominees) > 1 and not self._boxes
        blanks = int((table.cells[:, self._nominees] == 0).sum())
        filling = fillers(rows, blanks) if has_slots else frozenset[str]()
        if table.groups and table.blocks is not None:
            groups = map(table.groups.__getitem__, table.blocks.tolist())
            rows = [
                (member(group, own), [member(group, name) for name in named])
                for group, (own, named) in zip(groups, rows, strict=True)
            ]
        respondents, sources = number_texts((own for own, _ in rows), first=())
        labels, targets = number_texts((name for _, named in rows for name in named), respondents)
        answered = len(respondents)
        sizes = [len(named) for _, named in rows]
        source.check_size(len(labels), limits.MAX_AGENTS, "agents")
        if table.names:
            self._note_joined_waves()
            table.note_ignored([self._respondent, *self._nominees])
            if self.options.directed and not self.options.reverse:
                said = "in a survey it is mostly the nominee who influences"
                source.note(said, Remedy("if that is so here", reverse=True))
        return Edges(
            labels,
            np.column_stack([sources.repeat(sizes), targets]),
            None,
            self.options.directed,
            rows=np.repeat(table.rows, sizes),
            declared=answered,
            nominated=bool(table.names),
            fillers=filling,
            doubt=doubt,
        )

    def _doubt_about_repeats(self) -> InputError | None:
        advice = self._repeats[0]
        return self.table.source.error(advice) if advice else None

    def _refuse_forgotten_columns(self) -> None:
        """A column such as best_friend beside friend2 and friend3 may belong to their series."""
        table = self.table
        if self.options.columns or len(self._questions) != 1 or self._boxes:
            return
        taken = [self._respondent, *self._nominees]
        if others := survey.left_beside(table, self._nominees, taken, self._labels):
            raise table.source.error(
                f"the column {table.title(others[0])} seems to hold nominees too",
                table.header_row,
                Remedy("if it does", columns=listing(*map(table.spelt, taken + others))),
                Remedy("to leave it out", columns=listing(*map(table.spelt, taken))),
            )

    def _refuse_stray_ticks(self) -> None:
        table = self.table
        for j in filter(self._boxes.__contains__, self._nominees):
            texts = table.texts(table.cells[:, j])
            for text in dict.fromkeys(texts):
                is_gap = not text or text in NOTHING or table.source.gaps.is_missing(text, TIES)
                if not is_gap and yes_or_no(text) is None:
                    cause = f"a box to tick must say yes or no, not {shown(text)}"
                    raise table.error(cause, texts.index(text), as_gap(TIES, text), column=j)

    def _refuse_second_rows(self, rows: list[Row]) -> None:
        """Two rows with other nominees may be two people of one name, or hold a mistyped id."""
        table = self.table
        if table.source.gaps.is_real(_REPEATS, TIES):
            return
        first_rows: dict[int, int] = {}
        for i, respondent in enumerate(table.ids(self._respondent).tolist()):
            first = first_rows.setdefault(respondent, i)
            if first != i and set(rows[i][1]) != set(rows[first][1]):
                raise table.error(
                    f"{shown(rows[i][0])} has also answered in row {table.rows[first]}, with other "
                    "nominees; if these are two people, tell them apart",
                    i,
                    as_real(TIES, _REPEATS, when="to join the rows of each respondent"),
                    column=self._respondent,
                )

    def _note_joined_waves(self) -> None:
        table = self.table
        waves = survey.waves([table.spelt(j) for j in self._nominees])
        if len(set(waves)) < 2 or self._boxes or self.options.columns or self.options.relation:
            return
        first = [j for j, wave in zip(self._nominees, waves, strict=True) if wave == waves[0]]
        table.source.note(
            f"joined columns that look like {len(set(waves))} waves or questions",
            Remedy("for one", columns=listing(*map(table.spelt, [self._respondent, *first]))),
        )

    def _rows(self, limit: int | None) -> list[Row]:
        """The first rows, or all."""
        table = self.table
        respondent = self._respondent
        columns = self._nominees if limit is None else self._all_nominees
        labels = Names(self._labels)
        rows = []
        lists = self._has_colons or not set(columns).isdisjoint(self._with_lists)
        cells = table.cells[:limit]
        for text, named, row in zip(
            table.texts(cells[:, respondent]), cells[:, columns], table.rows.tolist(), strict=False
        ):
            names = table.texts(named[named != 0])
            if self._boxes:
                given = zip(np.compress(named != 0, columns).tolist(), names, strict=True)
                ticked = ((j, name) for j, name in given if j not in self._boxes or yes_or_no(name))
                names = [self._boxes.get(j, name) for j, name in ticked]
            if row in table.overflow and table.width - 1 in columns:
                names += filter(None, table.texts(table.overflow[row]))
            if self._has_colons and (parts := _COLON.fullmatch(text)):
                text = parts[1]
                names = [parts[2], *names]
            if lists:
                names = [name for cell in names for name in names_in(cell, labels)]
            rows.append((text, names))
        return [(own, [name for name in named if name not in _ARROWS]) for own, named in rows]

    @cached_property
    def _sample(self) -> list[Row]:
        """The first rows as evidence of the layout, in which codes for nobody would be noise."""
        rows = self._rows(min(_SAMPLE, TOP + 100_000 // self.table.width))
        slots = self.table.cells[: len(rows), self._all_nominees]
        has_slots = slots.shape[1] > 1 and not self._boxes
        filling = fillers(rows, int((slots == 0).sum())) if has_slots else frozenset[str]()
        return without_nobodies(rows, self._labels, filling | padding(rows, self._labels))

    @cached_property
    def _respondent(self) -> int:
        table = self.table
        columns = self.options.columns
        if table.doubtful.any():  # a row starts with a hashtag only if such are named or listed
            named = table.distinct_texts(table.cells[:, 1:])
            marked = any(re.match(r"[#%]\S", text) for text in (*named, *self.options.listed()))
            table.drop_comments(table.doubtful & (not marked))
        survey.find_header(table, self.options)
        if not len(table):
            raise table.source.error("the file has no rows")
        column = table.column(columns[0]) if columns else survey.respondent_column(table)
        if table.names:
            drop_total(table, column)
        return column

    @cached_property
    def _with_lists(self) -> list[int]:
        return survey.columns_of_lists(self.table, self._respondent)

    @cached_property
    def _questions(self) -> dict[str, list[int]]:
        found = survey.questions(self.table, self._respondent, self._with_lists)
        if not found or self.options.relation is not None:
            found |= {name: list(js) for name, js in self._rosters.items() if name not in found}
        if given := self.options.columns[1:]:
            chosen = set(map(self.table.column, given))
            return {name: js for name, js in found.items() if len(js) == 1 and js[0] in chosen}
        return found

    @property
    def _repeats(self) -> tuple[str, bool]:
        used = {self._respondent, *self._all_nominees, *self._boxes}
        others = (j for j in range(self.table.width) if j not in used)
        return why_repeated(self.table, self.table.ids(self._respondent), others)

    @cached_property
    def _rosters(self) -> dict[str, dict[int, str]]:
        return survey.rosters(self.table, self._labels)

    @cached_property
    def _boxes(self) -> dict[int, str]:
        """Whom each column names, if it is a box to tick."""
        return {j: label for boxes in self._rosters.values() for j, label in boxes.items()}

    @cached_property
    def _all_nominees(self) -> list[int]:
        table = self.table
        respondent = self._respondent
        if self.options.columns:
            return list(map(table.column, self.options.columns[1:]))
        if self._questions and table.names:
            return sorted(j for columns in self._questions.values() for j in columns)
        others = list(range(respondent + 1, table.width))
        if table.names and all(table.names[j] for j in others if table.cells[:1000, j].any()):
            return [j for j in others if survey.share_known(table, [j], self._labels) > 0.5]
        return others

    @cached_property
    def _nominees(self) -> list[int]:
        if self.options.columns or not (self._questions and self.table.names):
            return self._all_nominees
        chosen = self.options.relations(self.table.source, self._questions)
        return [j for name in chosen for j in self._questions[name]]

    @cached_property
    def _has_colons(self) -> bool:
        starts = self.table.sample(self._respondent)
        times = any(re.search(r"\d:\d\d(:|$)", text) for text in starts)
        parts = [_COLON.fullmatch(text) for text in starts]
        if times or not parts or not all(parts):
            return False
        # A label may hold a colon, as titles do. Then it comes up whole in other columns.
        return not set(starts) & set(self.table.texts(self.table.cells[:1000, 1:].ravel())) and (
            not any(part and part[2] for part in parts)
            or bool({part[1] for part in parts if part} & {part[2] for part in parts if part})
        )

    @cached_property
    def _labels(self) -> set[str]:
        texts = self.table.distinct_texts(self.table.cells[:, self._respondent])
        if self._has_colons:
            return {parts[1] if (parts := _COLON.fullmatch(text)) else text for text in texts}
        return set(texts)

    @cached_property
    def _share_known(self) -> float:
        named = {name for _, names in self._sample for name in names}
        return len(named & self._labels) / max(len(named), 1)

    @property
    def _echoes(self) -> bool:
        """Whether many rows hold a label twice, as weights and marks do and nominees do not."""
        rows = self._sample
        return sum(len({own, *named}) <= len(named) for own, named in rows) > len(rows) / 4

    @property
    def _numbered(self) -> bool:
        return all(map(is_number, self.table.sample(self._respondent)))

    @property
    def _is_metis(self) -> bool:
        """There the first line counts, and a row's place says whose neighbours it lists."""
        table = self.table
        agents, edges = table.row(0)[:2]
        counts = agents.isdecimal() and edges == str(table.ends()[1:].sum() // 2)
        return counts and table.ends()[0] <= 3 and len(table) - 1 <= int(agents) <= table.rows[-1]
