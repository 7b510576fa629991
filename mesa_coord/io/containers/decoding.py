"""From bytes to text: encodings and line endings."""

from __future__ import annotations

import contextlib
import math
import re

import charset_normalizer

from ..._util.errors import Remedy
from ..source import Source, normalised

_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_SAMPLE = 4000  # bytes, and so a whole number of wide characters
_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")


def decoded(source: Source, data: bytes) -> str:
    """The text of a file, `normalised`."""
    text = normalised(_decode(source, data).rstrip("\x1a"))
    if (zero := text.find("\0")) >= 0:
        raise source.error("this is not text: it holds a zero byte", text.count("\n", 0, zero) + 1)
    if not text or text.isspace():
        raise source.error("the file is empty")
    return text


def _decode(source: Source, data: bytes) -> str:
    encoding = _wide_encoding(data)
    if encoding is None:
        with contextlib.suppress(UnicodeDecodeError):
            return data.decode("utf-8")
        declared = _XML_ENCODING.match(data)
        encoding = source.encoding or (declared[1].decode() if declared else None)
    if encoding is None:
        return _decode_western(source, data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        row = error.object.count(b"\n", 0, error.start) + 1
        raise source.error(f"this is not text in {encoding}; save it as UTF-8", row) from None
    except (LookupError, UnicodeError):
        raise source.error(f"unknown encoding {encoding!r}") from None


def _decode_western(source: Source, data: bytes) -> str:
    """Read Windows-1252, also where it has strayed into UTF-8, unless it makes no words."""
    if b"\0" in data:
        raise source.error("this is not a text file")
    mixed = re.search(rb"\xc3[\x80-\xbf]", data)  # an accented letter in UTF-8
    text = data.decode("utf-8" if mixed else "ascii", "surrogateescape").translate(_WESTERN)
    if nonsense := re.search(r"\ufffd|[^\0-\x7f]{4}", text):
        raise source.error(
            "this is neither UTF-8 nor Western text",
            text.count("\n", 0, nonsense.start()) + 1,
            Remedy("with its name, such as cp1251 or gbk", encoding=...),
        )
    accent = re.search(r"[^\0-\x7f]\w{0,20}", text)
    assert accent is not None
    before = re.split(r"\W", text[max(0, accent.start() - 20) : accent.start()])[-1]
    word = before + accent[0]
    source.note("not UTF-8, so read as Windows-1252", Remedy(f"if {word!r} is wrong", encoding=...))
    return text


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, in which each digit, separator and line end has a zero byte."""
    if b"\0" not in (sample := data[:_SAMPLE]):
        return None
    # A table is no prose, so however odd its characters look, that must not rule a reading out.
    found = charset_normalizer.from_bytes(sample, cp_isolation=_WIDE, threshold=math.inf)
    return next((each.encoding for each in found if re.search(r"[\r\n,;\t ]", str(each))), None)
