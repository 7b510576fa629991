"""What each layout provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import ClassVar

from ..._util.errors import Remedy
from ..edges import Edges, Options
from ..table import Table
from .ends import PairRows, find_pair_rows


class Evidence(IntEnum):
    """How much speaks for a layout."""

    NONE = 0
    POSSIBLE = 1  # too little to read it so, and too much to read it otherwise unasked
    FITS = 2
    STRONG = 3  # as any other layout, it would be a coincidence


@dataclass
class UnreadTable:
    """A table whose layout is sought."""

    table: Table
    options: Options

    @cached_property
    def pair_rows(self) -> PairRows:
        """The table as a pair of agents per row. Several layouts start from that."""
        return find_pair_rows(self.table.draft(), self.options)


class Layout(ABC):
    """One way to read a table.

    Attributes:
        name: For the option `layout`.
        title: For messages.
        table: A copy of its own, with its own notes.
    """

    name: ClassVar[str]
    title: ClassVar[str]

    def __init__(self, question: UnreadTable) -> None:
        self.question = question
        self.options = question.options
        self.table = question.table.draft()

    @property
    def advice(self) -> Remedy:
        """The options that choose this reading."""
        return Remedy(f"for the {self.title}", layout=self.name)

    @property
    def outlasts_a_header(self) -> bool:
        """Whether it stays possible under a header that seems to describe edges."""
        return False

    @abstractmethod
    def evidence(self) -> Evidence:
        """How much speaks for it. An `InputError` says what speaks against it."""

    @abstractmethod
    def edges(self) -> Edges:
        """Read the table, whatever the evidence."""
