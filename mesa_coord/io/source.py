"""A file that is being read: its name, what there is to say about it, and the limits on size."""

from __future__ import annotations

import os
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import IO, Any

from .._util.errors import Cell, InputError, Message, Remedy
from .._util.pickles import Stored
from .gaps import Gaps

FilePath = str | os.PathLike[str]
Readable = FilePath | bytes | IO[bytes] | IO[str] | Any
"""A file's name or contents, an open file, or a pandas DataFrame, which has no types."""

MAX_BYTES = 500_000_000
MAX_ROWS = 30_000_000
MAX_CELLS = 110_000_000
MAX_COLUMNS = 16_384
MAX_AGENTS = 10_000_000

WARNING = "warning: "
"""Starts a note that belongs beside the answer."""

_LOOKALIKES = {
    "\r\r\n": "\n",  # Python's csv module writes this on Windows unless it is told not to
    "\r\n": "\n",
    "\r": "\n",
    "\xa0": " ",
    "\u202f": " ",
    "\u200b": "",
    "\ufeff": "",
}


@dataclass
class Source(Stored):
    """A file that is being read, and what there is to say about it.

    Attributes:
        path: As the user gave it.
        notes: Gains a line for whatever is dropped, ignored or assumed.
        encoding: Of a file that is neither UTF-8 nor marked. None means Windows-1252.
        title: Stands for the name, as "survey.xlsx[friends]" does for a sheet.
        gaps: The codes that the user has named.
        within: The columns within which ids count.
        wave: The column that tells the waves of a panel apart.
    """

    path: Readable
    notes: list[str] = field(default_factory=list)
    encoding: str | None = None
    title: str | None = None
    gaps: Gaps = field(default_factory=Gaps)
    within: tuple[str, ...] = ()
    wave: str | None = None

    def __getstate__(self) -> dict[str, Any]:
        """Without the contents or an open file: all has been read, and only the name is needed."""
        return super().__getstate__() | {"path": self.name}

    @property
    def name(self) -> str:
        """What messages call it."""
        name = self.path if isinstance(self.path, str | os.PathLike) else None
        name = name or (getattr(self.path, "name", None) if hasattr(self.path, "close") else None)
        return self.title or (str(name) if isinstance(name, str | os.PathLike) else "the data")

    def error(
        self,
        cause: object,
        row: int | None = None,
        *remedies: Remedy,
        about: Iterable[str] = (),
        column: str | None = None,
        text: str | None = None,
    ) -> InputError:
        """The error that names the file, the row and the cause."""
        return InputError(cause, *remedies, cell=Cell(self.name, row, column, text), about=about)

    def note(self, text: str, *remedies: Remedy, about: Iterable[str] = ()) -> None:
        """Tell the user something harmless about this file."""
        if text.startswith(WARNING):  # the mark stays in front, where those who show it look
            self.notes.append(Message(f"{WARNING}{self.name}: {text[len(WARNING) :]}", *remedies))
        else:
            self.notes.append(Message(text, *remedies, cell=Cell(self.name), about=about))

    def check_size(self, count: int, limit: int, things: str) -> None:
        """Refuse a file that has too many of something."""
        if count > limit:
            raise self.error(f"too large: the limit is {limit:,} {things}")

    @contextmanager
    def parsing(self, form: str) -> Iterator[None]:
        """On a damaged file, parsers raise errors of every kind, so all are taken as bad input."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            cause = f"{cause} is missing or unknown" if isinstance(error, KeyError) else cause
            raise self.error(f"this is not valid {form}: {cause}") from None


def is_stream(given: Readable) -> bool:
    """Whether it can be read only once, as an open file or a pipe can."""
    if isinstance(given, str | os.PathLike):
        return os.path.exists(given) and not os.path.isfile(given)
    return hasattr(given, "close")


def normalised(text: str) -> str:
    """Text without the differences that nobody can see: in line ends, spaces and accents."""
    for odd, plain in _LOOKALIKES.items():
        if odd[0] in text:  # far quicker than the search that replacing makes
            text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", text)


def as_label(value: object) -> str:
    """The label that reading gives for this value, had it been written in a table."""
    text = str(value)
    return (text if text.isascii() and "\r" not in text else normalised(text)).strip()


def counted(count: int, thing: str) -> str:
    """A count with its noun, as in "1 row" and "2,000 rows"."""
    return f"{count:,} {thing}{'' if count == 1 else 's'}"


def shown(text: str) -> str:
    """A user's text as a message quotes it: on one line, and not too long."""
    return repr(text if len(text) <= 50 else f"{text[:47]}...")


def some(names: Iterable[str]) -> str:
    """The first few of some names, as a message lists them."""
    names = list(names)
    return ", ".join(map(shown, names[:12])) + ", ..." * (len(names) > 12)


def listing(*values: object) -> str:
    """Some names as the value of an option."""
    return ",".join(" ".join(str(value).split())[:60] for value in values)
