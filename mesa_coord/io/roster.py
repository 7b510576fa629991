"""Who exists. Those with a row of their own do, and any other label may be a code for nobody.

A label without a row is dropped if the user calls it missing, if it is a usual spelling of a gap,
or if it fills the unused slots of a survey. If it only looks like a code, or is named far more
than anyone with a row, the user is asked. Any other is an outsider, and stays. Each label is judged
by itself and within its own group, so that no stray cell changes what another means.
"""

from __future__ import annotations

import re
from enum import Enum
from functools import cached_property
from itertools import compress

import numpy as np

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError, Remedy
from .agents import Agents
from .edges import Edges
from .gaps import ERRORS, TIES, UNLISTED, as_real, in_column, names_nobody, naming_nobody
from .source import Source, counted, shown, some
from .within import ids_of

_CODE = r"0+|9+[6-8]?|77+|88+|666+"
_NEGATIVE = r"-\d+"
_ODD_NUMBER = re.compile(rf"\n({_CODE}|{_NEGATIVE})(?=\n)")
_MOST_NEGATIVE_CODES = 3  # more are rather a way of numbering
_NEAR_IN_GAPS = 10  # an id has others within so many of the usual gaps between ids
_LONGEST_CODE = 20  # digits
_TIMES_AS_OFTEN = 2
_FEWEST_MENTIONS = 8
_HARDLY_ANY = 0.05
_FEW_CLUBS = 4  # people for each


class LabelKind(Enum):
    """What a label without a row is."""

    PERSON = 0
    DOUBTFUL = 1
    NOBODY = 2


def drop_nobodies(source: Source, edges: Edges, listed: Agents | None) -> InputError | None:
    """Drop the ends that name nobody. Gives the question about those that may, if there are any."""
    roster = _Roster(source, edges, listed)
    if roster.has_row.all():
        return None
    if mismatch := roster.mismatch():
        return mismatch
    verdicts = {i: roster.verdict(i) for i in roster.suspects()}
    # A code that fills the slots in one group does so wherever nobody has that id.
    fillers = {roster.ids[i] for i in verdicts if verdicts[i] is LabelKind.NOBODY} & edges.fillers
    nobodies = [i for i in verdicts if verdicts[i] is LabelKind.NOBODY or roster.ids[i] in fillers]
    dropped = np.zeros(len(edges.labels), bool)
    dropped[nobodies] = True
    if nobodies:
        codes = some(sorted({roster.ids[i] for i in nobodies}))
        source.note(f"took {codes} to mean nobody in {counted(roster.mentions(nobodies), 'cell')}")
    if source.gaps.is_missing_only_in(UNLISTED, TIES):
        if not roster.has_row.any():
            raise source.error("no agent has a row, so all are unlisted", None, Remedy(agents=...))
        if outsiders := int((~roster.has_row & ~dropped).sum()):
            source.note(f"left out {counted(outsiders, 'nominee')} without a row")
        dropped = ~roster.has_row
    doubtful = [i for i in verdicts if verdicts[i] is LabelKind.DOUBTFUL and not dropped[i]]
    question = roster.question(doubtful) if doubtful else None
    if dropped.any():
        edges.drop_agents(dropped)
    return question


def with_rows(edges: Edges, listed: Agents | None) -> Flags:
    """Which labels have a row: in the agents table, or in the network's own file."""
    has_row = np.ones(len(edges.labels), bool)
    if edges.declared is not None:
        in_table = edges.places_in(listed.numbers) >= 0 if listed else ~has_row
        has_row[edges.declared :] = in_table[edges.declared :]
    return has_row


def is_roster(edges: Edges, has_row: Flags) -> bool:
    """Whether the rows are meant to list everyone, unlike a table of a few agents' settings."""
    if edges.declared != 0 or has_row.all():
        return True
    return bool(has_row.any() and 2 * np.count_nonzero(has_row[edges.ends]) > edges.ends.size)


class _Roster:
    """The labels of a network, and what speaks for or against each of those without a row."""

    def __init__(self, source: Source, edges: Edges, listed: Agents | None) -> None:
        self.source = source
        self.edges = edges
        self.has_row = with_rows(edges, listed)
        self.ids = ids_of(edges.labels) if source.within else edges.labels

    def suspects(self) -> list[int]:
        """The labels without a row that anything speaks against."""
        odd = self._odd_numbers | naming_nobody(self.ids)
        if self.source.gaps.missing:
            strangers = set(compress(self.ids, ~self.has_row))
            odd.update(own for own in strangers if self.source.gaps.is_missing(own, TIES))
        is_odd = np.fromiter(map(odd.__contains__, self.ids), bool) if odd else False
        found = set(np.flatnonzero(~self.has_row & is_odd).tolist())
        if self._people is not None:
            found.update(np.flatnonzero(self._is_named_most & ~self._people).tolist())
        return sorted(found)

    def verdict(self, i: int) -> LabelKind:
        """What the label with this number is."""
        own = self.ids[i]
        gaps = self.source.gaps
        if gaps.is_real(own, TIES):
            return LabelKind.PERSON
        if gaps.is_missing(own, TIES):
            # A code for all columns may be meant for another, so without a roster it spares an id.
            spared = self._people is None and not gaps.is_missing_only_in(own, TIES)
            return LabelKind.PERSON if spared and self._lies_between(i) else LabelKind.NOBODY
        if names_nobody(own):
            # In a mere list of names, NA may be Namibia.
            is_sure = own in ERRORS or self._people is not None or self._are_numbered
            return LabelKind.NOBODY if is_sure else LabelKind.DOUBTFUL
        if re.fullmatch(_NEGATIVE, own):
            if len(self._negatives) > _MOST_NEGATIVE_CODES and not self.edges.nominated:
                return LabelKind.PERSON
            return LabelKind.DOUBTFUL if self._people is None else LabelKind.NOBODY
        if self._people is not None and self._people[i]:
            return LabelKind.PERSON
        is_odd = re.fullmatch(_CODE, own) and self._lies_apart(i)
        if not (is_odd or self._is_named_too_often(i)):
            return LabelKind.PERSON
        return LabelKind.NOBODY if own in self.edges.fillers else LabelKind.DOUBTFUL

    def mismatch(self) -> InputError | None:
        """Ask if one end of the edges has rows and the other none, since it is written otherwise.

        The ends may also be people and their clubs or advisers, but these are far fewer.
        """
        is_end = self._counts > 0
        sizes = is_end.sum(axis=1)
        listed = (is_end & self.has_row).sum(axis=1)
        known = int(listed.argmax())
        other = 1 - known
        is_split = listed[known] > sizes[known] / 2 and listed[other] <= _HARDLY_ANY * sizes[other]
        gaps = self.source.gaps
        if not is_split or sizes.min() < max(_FEWEST_MENTIONS, sizes.max() / _FEW_CLUBS):
            return None
        if self.edges.two_sided or gaps.is_real(UNLISTED, TIES):
            return None
        person = self.edges.labels[int((is_end[known] & self.has_row).argmax())]
        stranger = self.edges.labels[int((is_end[other] & ~self.has_row).argmax())]
        return self.source.error(
            f"hardly any of the {sizes[other]:,} who are named like {shown(stranger)} has a row, "
            f"as {shown(person)} has; if these are the same people, write their labels alike",
            self.edges.row_of(stranger),
            as_real(TIES, UNLISTED, when="if they are others"),
            text=stranger,
        )

    def mentions(self, labels: list[int]) -> int:
        """How many cells hold these labels."""
        return int(self._counts[:, labels].sum())

    def question(self, doubtful: list[int]) -> InputError:
        """What to ask about these labels."""
        codes = list(dict.fromkeys(self.ids[i] for i in doubtful))
        first = [i for i in doubtful if self.ids[i] == codes[0]]
        cause = f"{shown(codes[0])} is named in {counted(self.mentions(first), 'cell')}"
        cause += ", and may be a code" if self._people is None else " and has no row of its own"
        if len(codes) > 1:
            cause += f"; the same goes for {some(codes[1:])}"
        return self.source.error(
            cause,
            self.edges.row_of(self.edges.labels[doubtful[0]]),
            Remedy("if that means nobody", missing=in_column(TIES, codes)),
            as_real(TIES, *codes, when="if it is an agent"),
            text=codes[0],
        )

    @cached_property
    def _people(self) -> Flags | None:
        """Who surely exists, if the files say. In a list of nominations, those who name do."""
        if is_roster(self.edges, self.has_row):
            return self.has_row
        return self.has_row | (self._counts[0] > 0) if self.edges.nominated else None

    @cached_property
    def _odd_numbers(self) -> set[str]:
        """The ids that would make good codes."""
        return set(_ODD_NUMBER.findall("\n".join(["", *self.ids, ""])))

    @cached_property
    def _counts(self) -> Ints:
        """How often each label is a first end, and how often a second."""
        size = len(self.ids)
        return np.array([np.bincount(side, minlength=size) for side in self.edges.ends.T])

    @cached_property
    def _groups(self) -> Ints:
        if not self.source.within:
            return np.zeros(len(self.ids), int)
        numbers: dict[object, int] = {}
        groups = (getattr(label, "group", ()) for label in self.edges.labels)
        return np.array([numbers.setdefault(group, len(numbers)) for group in groups])

    @cached_property
    def _is_named_most(self) -> Flags:
        """Who is named far more often than any of the people of its group."""
        most = np.zeros(len(self.ids), bool)
        for counts in self._counts:
            highest = np.zeros(self._groups.max() + 1, int)
            np.maximum.at(highest, self._groups[self._people], counts[self._people])
            most |= counts > np.maximum(
                _TIMES_AS_OFTEN * highest[self._groups], _FEWEST_MENTIONS - 1
            )
        return most

    def _is_named_too_often(self, i: int) -> bool:
        if self._people is not None:
            return bool(self._is_named_most[i])
        # Without a roster a hub is no sign. But nobody lists a hub twice, and never the reverse.
        if self._counts[0, i] or self._counts[1, i] <= _TIMES_AS_OFTEN * self._runner_up:
            return False
        namers = self.edges.ends[self.edges.ends[:, 1] == i, 0]
        return len(np.unique(namers)) < len(namers) < len(self.edges.ends)

    @cached_property
    def _runner_up(self) -> int:
        return int(np.sort(self._counts[1])[-2:][0])

    @cached_property
    def _numbers(self) -> Floats:
        """Each id as a number, or NaN."""
        numbers = np.full(len(self.ids), np.nan)
        is_number = np.fromiter(map(str.isdecimal, self.ids), bool)
        numbers[is_number] = np.fromiter(map(float, compress(self.ids, is_number.tolist())), float)
        return numbers

    @cached_property
    def _are_numbered(self) -> bool:
        return 2 * np.isfinite(self._numbers).sum() > len(self.ids)

    @cached_property
    def _negatives(self) -> set[str]:
        return {own for own in self._odd_numbers if own[0] == "-"}

    def _lies_between(self, i: int) -> bool:
        """Whether other ids of its group lie just below and above it."""
        distances = self._numbers[self._groups == self._groups[i]] - self._numbers[i]
        return all(((side * distances > 0) & (side * distances <= 3)).any() for side in (1, -1))

    def _lies_apart(self, i: int) -> bool:
        """Whether it is far from the other ids of its group, or beyond all that a roster has."""
        if self._people is None and self.ids[i] in self._amid_others:
            return False
        value = self._numbers[i]
        rest = self._plain_ids[self._groups[i]]
        if len(rest) < 2:
            return self._people is not None or not self._are_numbered
        if self._people is not None and not self._range[0] <= value <= self._range[1]:
            return True
        # The second nearest counts, so that one stray id beside a code does not vouch for it.
        place = np.searchsorted(rest, value)
        if self._people is None and 1 < place < len(rest) - 1:
            return False  # a mere list of edges may leave out any run of ids
        nearest = np.sort(np.abs(rest[max(place - 2, 0) : place + 2] - value))[1]
        return bool(nearest > _NEAR_IN_GAPS * self._usual_gaps[self._groups[i]])

    @cached_property
    def _amid_others(self) -> set[str]:
        """The odd numbers with two plain ids right beside them. That spares sorting a long list."""
        beside = {
            own: {str(int(own) + step) for step in range(-5, 6)} - self._odd_numbers
            for own in self._odd_numbers
            if len(own) < _LONGEST_CODE and not self.source.within
        }
        present = set[str]().union(*beside.values()).intersection(self.ids)
        return {own for own in beside if len(beside[own] & present) > 1}

    @cached_property
    def _plain_ids(self) -> list[Floats]:
        """For each group, the sorted numbers of its ids that no one would take for codes."""
        codes = list(map(float, self._odd_numbers))
        is_plain = ~np.isin(self._numbers, codes) & np.isfinite(self._numbers)
        is_plain |= self.has_row & np.isfinite(self._numbers)
        order = np.argsort(self._groups[is_plain], kind="stable")
        sizes = np.bincount(self._groups[is_plain], minlength=self._groups.max() + 1)
        return list(map(np.sort, np.split(self._numbers[is_plain][order], sizes.cumsum()[:-1])))

    @cached_property
    def _usual_gaps(self) -> list[float]:
        return [float(np.median(np.diff(ids))) if len(ids) > 1 else 1.0 for ids in self._plain_ids]

    @cached_property
    def _range(self) -> tuple[float, float]:
        """The ids of the people and of the outsiders, but for the outermost outsider."""
        people = self._numbers[self._people]
        plain = np.sort(np.concatenate(self._plain_ids))
        inner = np.append(people[np.isfinite(people)], plain[1:-1])
        return (inner.min(), inner.max()) if len(inner) else (np.inf, -np.inf)
