"""From a file to bytes: compression and zip archives, unpacked no further than the limit."""

from __future__ import annotations

import io
import os
import re
import zipfile
from typing import Any

from xopen import xopen

from ..._util.errors import InputError
from .. import source as limits
from ..source import Source

_PACKED = re.compile(rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ")  # in full, since a label may start with BZh
_NO_DATA = re.compile(r"(?i)(^|/)(\.[^./]|__MACOSX/|(read_?me|licen[cs]e)[^/]*$)|/$")


def file_bytes(source: Source) -> bytes:
    """The contents of a file, without any compression."""
    given = source.path
    if not isinstance(given, str | os.PathLike | bytes) and not hasattr(given, "read"):
        kind = type(given).__name__
        raise InputError(f"expected a file's name, an open file or a DataFrame, not {kind}")
    try:
        if isinstance(given, str | os.PathLike):
            source.check_size(os.stat(given).st_size, limits.MAX_BYTES, "bytes")
            with open(given, "rb") as file:
                data = _read(source, file, "bytes")
        else:
            data = given if isinstance(given, bytes) else _read(source, given, "bytes")
        if _PACKED.match(data):
            with xopen(io.BytesIO(data), "rb", threads=0) as file:
                return _read(source, file, "bytes, once unpacked")
    except InputError:
        raise
    except (ValueError, io.UnsupportedOperation) as error:  # closed, or opened in the wrong way
        raise source.error(f"cannot read it: {error}") from None
    except MemoryError:
        raise
    except Exception as error:  # each of the libraries behind xopen has errors of its own
        cause = getattr(error, "strerror", None) or f"the archive is damaged ({error})"
        raise source.error(f"cannot read it: {cause}") from None
    source.check_size(len(data), limits.MAX_BYTES, "bytes")
    return data


def open_zip(source: Source, data: bytes) -> zipfile.ZipFile:
    """An archive whose files keep to the limit together. They are not read past their size."""
    with source.parsing("zip"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    source.check_size(size, limits.MAX_BYTES, "bytes, once unpacked")
    return archive


def data_files(archive: zipfile.ZipFile) -> list[str]:
    """The names in an archive, without folders, hidden files, read-me and licence."""
    return [name for name in archive.namelist() if not _NO_DATA.search(name)]


def zipped_bytes(source: Source, archive: zipfile.ZipFile, name: str) -> bytes:
    """One file of an archive."""
    member = archive.getinfo(name)
    # With other methods, zipfile unpacks without any bound before it looks at the size.
    if member.flag_bits & 1 or member.compress_type not in (
        zipfile.ZIP_STORED,
        zipfile.ZIP_DEFLATED,
    ):
        raise source.error("it has a password or an unusual compression; unpack it first")
    with source.parsing("zip"), archive.open(member) as file:
        return _read(source, file, "bytes, once unpacked")


def _read(source: Source, file: Any, things: str) -> bytes:
    data = io.BytesIO()
    while piece := file.read(min(2**22, limits.MAX_BYTES + 1)):
        data.write(piece.encode(errors="surrogateescape") if isinstance(piece, str) else piece)
        source.check_size(data.tell(), limits.MAX_BYTES, things)
    return data.getvalue()
