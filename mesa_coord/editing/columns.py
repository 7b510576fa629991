"""Per-agent arrays that grow and shrink at their end."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np


class Columns:
    """Replaces arrays, which are attributes of other objects, by views of buffers with spare room.

    Args:
        places: Each array's object and name.
        size: Their common length.
    """

    def __init__(self, places: Iterable[tuple[object, str]], size: int) -> None:
        self._places = [(vars(owner), name) for owner, name in places]
        self._size = size
        self._make_room()

    def append_copy(self, row: int) -> None:
        """Add a row with the values of another."""
        if self._size == len(self._buffers[0]):
            self._make_room()
        self._copy(row, self._size, self._size + 1)

    def value(self, owner: object, name: str, row: int) -> Any:
        """An entry of an array. Once all rows are gone, row 0 is the one that went last."""
        places = [(id(attributes), known) for attributes, known in self._places]
        return self._buffers[places.index((id(vars(owner)), name))][row]

    def remove(self, row: int) -> None:
        """Put the last row in the place of this one."""
        self._copy(self._size - 1, row, self._size - 1)

    def _copy(self, source: int, target: int, size: int) -> None:
        self._size = size
        for (attributes, name), buffer in zip(self._places, self._buffers, strict=True):
            buffer[target] = buffer[source]
            attributes[name] = buffer[:size]

    def _make_room(self) -> None:
        self._buffers: list[Any] = []
        room = self._size + self._size // 8 + 16
        for attributes, name in self._places:
            array = attributes[name]
            buffer = np.empty((room, *array.shape[1:]), array.dtype)
            buffer[: self._size], attributes[name] = array, buffer[: self._size]
            self._buffers.append(buffer)


def writable(owner: object, name: str) -> Any:
    """An attribute's array, which is copied first if it is still shared with a frozen original."""
    attributes = vars(owner)
    if not attributes[name].flags.writeable:
        attributes[name] = attributes[name].copy()
    return attributes[name]
