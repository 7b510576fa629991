"""From bytes to text: encodings and line endings."""

from __future__ import annotations

import codecs
import contextlib
import re

from ..source import Source, normalised

_MARKS = {  # UTF-32 first: its little-endian mark starts as that of UTF-16 does
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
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
    encoding = _marked_encoding(data)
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
            "this is neither UTF-8 nor Western text; save it as UTF-8, or name its "
            "--encoding, such as cp1251 or gbk",
            text.count("\n", 0, nonsense.start()) + 1,
        )
    accent = re.search(r"[^\0-\x7f]\w{0,20}", text)
    assert accent is not None
    before = re.split(r"\W", text[max(0, accent.start() - 20) : accent.start()])[-1]
    word = before + accent[0]
    source.note(f"not UTF-8, so read as Windows-1252; if {word!r} is wrong, name the --encoding")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows by the zero byte beside each digit and separator.
    even, odd = data[0:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > max(10 * min(even, odd), len(data[:2000]) / 20, 1):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
