"""From a file to text: compression, encodings, line endings, and the limits on size."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import re
import unicodedata
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import IO, Any

from ..errors import InputError

FilePath = str | os.PathLike[str]
Readable = FilePath | bytes | IO[bytes] | IO[str]

MAX_BYTES = 500_000_000
MAX_ROWS = 30_000_000
MAX_CELLS = 100_000_000
MAX_COLUMNS = 10_000
MAX_AGENTS = 10_000_000

_UNPACKERS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_MARKS = {  # UTF-32 first: its little-endian mark starts as that of UTF-16 does
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook or a zip archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
}
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_LOOKALIKES = {
    "\r\r\n": "\n",  # Python's csv module writes this on Windows unless it is told not to
    "\r\n": "\n",
    "\r": "\n",
    "\xa0": " ",
    "\u202f": " ",
    "\u200b": "",
    "\ufeff": "",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


@dataclass
class Source:
    """A file that is being read, and what there is to say about it.

    Attributes:
        path: As the user gave it.
        notes: Gains a line for whatever is dropped, ignored or assumed.
        encoding: Of a file that is neither UTF-8 nor marked. None means Windows-1252.
    """

    path: Readable
    notes: list[str] = field(default_factory=list)
    encoding: str | None = None

    @property
    def name(self) -> str:
        """What messages call it."""
        name = self.path if isinstance(self.path, str | os.PathLike) else None
        return str(name or getattr(self.path, "name", "the data"))

    def error(self, cause: object, row: int | None = None) -> InputError:
        """The error that names the file, the row and the cause."""
        place = "" if row is None else f", row {row}"
        return InputError(f"{self.name}{place}: {cause}")

    def note(self, text: str) -> None:
        """Tell the user something about this file."""
        self.notes.append(f"{self.name}: {text}")

    def check_size(self, count: int, limit: int, things: str) -> None:
        """Refuse a file that has too many of something."""
        if count > limit:
            raise self.error(f"too large: the limit is {limit:,} {things}")

    def text(self) -> str:
        """The contents, `normalised`."""
        text = normalised(self._decode(self._bytes()).rstrip("\x1a"))
        if (zero := text.find("\0")) >= 0:
            raise self.error(
                "this is not text: it holds a zero byte", text.count("\n", 0, zero) + 1
            )
        if not text or text.isspace():
            raise self.error("the file is empty")
        return text

    def _opened(self) -> Any:
        if isinstance(self.path, str | os.PathLike):
            self.check_size(os.stat(self.path).st_size, MAX_BYTES, "bytes")
            return open(self.path, "rb")
        data = self.path if isinstance(self.path, bytes) else self.path.read(MAX_BYTES + 1)
        return io.BufferedReader(io.BytesIO(data.encode() if isinstance(data, str) else data))

    def _bytes(self) -> bytes:
        try:
            with self._opened() as file:
                start = file.peek(8)
                unpack = next((u for m, u in _UNPACKERS.items() if start.startswith(m)), None)
                data: bytes = (unpack(file) if unpack else file).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            cause = getattr(error, "strerror", None) or f"the archive is damaged ({error})"
            raise self.error(f"cannot read it: {cause}") from None
        self.check_size(len(data), MAX_BYTES, "bytes, once unpacked")
        for magic, kind in _OTHER_FORMATS.items():
            if data.startswith(magic):
                raise self.error(f"this is {kind}")
        return data

    def _decode(self, data: bytes) -> str:
        marked = _marked_encoding(data)
        try:
            return data.decode(marked or "utf-8")
        except UnicodeDecodeError as error:
            if marked:
                raise self._undecodable(error, marked) from None
        declared = _XML_ENCODING.match(data)
        chosen = self.encoding or (declared[1].decode() if declared else None)
        if chosen is None:
            return self._decode_western(data)
        try:
            return data.decode(chosen)
        except UnicodeDecodeError as error:
            raise self._undecodable(error, chosen) from None
        except (LookupError, UnicodeError):
            raise self.error(f"unknown encoding {chosen!r}") from None

    def _decode_western(self, data: bytes) -> str:
        """Read Windows-1252, also where it has strayed into UTF-8, unless it makes no words."""
        if b"\0" in data:
            raise self.error("this is not a text file")
        mixed = re.search(rb"\xc3[\x80-\xbf]", data)  # an accented letter in UTF-8
        text = data.decode("utf-8" if mixed else "ascii", "surrogateescape").translate(_WESTERN)
        if nonsense := re.search(r"\ufffd|[^\0-\x7f]{4}", text):
            raise self.error(
                "this is neither UTF-8 nor Western text; save it as UTF-8, or name its encoding, "
                "such as cp1251 or gbk",
                text.count("\n", 0, nonsense.start()) + 1,
            )
        accent = re.search(r"[^\0-\x7f]\w{0,20}", text)
        assert accent is not None
        before = re.split(r"\W", text[max(0, accent.start() - 20) : accent.start()])[-1]
        word = before + accent[0]
        self.note(f"not UTF-8, so read as Windows-1252; if {word!r} is wrong, name the encoding")
        return text

    def _undecodable(self, error: UnicodeDecodeError, encoding: str) -> InputError:
        row = error.object.count(b"\n", 0, error.start) + 1
        return self.error(f"this is not text in {encoding}; save it as UTF-8", row)


def normalised(text: str) -> str:
    """Text without the differences that nobody can see: in line ends, spaces and accents."""
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return unicodedata.normalize("NFC", text)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by the zero byte beside each digit and separator.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(10 * min(even, odd), len(data[:2000]) / 20, 1):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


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
