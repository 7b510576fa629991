"""Noticing that a variable, an attribute or an item has been changed."""

from __future__ import annotations

import contextlib
import operator
from collections.abc import Iterable, Mapping
from types import FunctionType
from typing import Any

_MISSING = object()
_FEW = 16  # objects of one class, or containers, that a rough watch looks at
_SIMPLE = (bool, int, float, str)


class Watch:
    """Places that hold something, and whether any of them holds something else by now."""

    def __init__(self) -> None:
        self.variables: dict[tuple[int, str], dict[str, Any]] = {}
        self.classes: dict[type, Mapping[str, Any]] = {}
        self.slots: dict[Any, list[Any]] = {}
        self.containers: list[Any] = []
        self.cells: list[Any] = []
        self.arrays: list[Any] = []

    def start(self, names: Iterable[str], objects: Mapping[type, list[Any]], roughly: bool) -> None:
        """Take note of what the places hold now.

        Args:
            names: The attributes that matter.
            objects: Those whose attributes matter, by class.
            roughly: Overlook numbers, texts and crowds of objects. That is enough for a rule whose
                answers are not kept, where it only matters whether it has come by new code.
        """
        self._names = list(names)
        self._roughly = roughly
        self._functions = objects.get(FunctionType, [])
        self._namespaces = list(self.classes.values())
        for alike in objects.values():
            if not roughly or len(alike) <= _FEW:
                self._namespaces += [vars(one) for one in alike if hasattr(one, "__dict__")]
        if roughly:
            self.containers = [held for held in self.containers[:_FEW] if len(held) <= _FEW]
            self.arrays.clear()
            self.slots.clear()
        self._held = self._contents()
        self._bytes = [array.tobytes() for array in self.arrays]

    def changed(self) -> bool:
        """Whether anything has been replaced since the start."""
        now = self._contents()
        if len(now) != len(self._held):
            return True
        if any(map(operator.is_not, now, self._held)) and not all(map(_same, now, self._held)):
            return True
        return bool(self.arrays) and [array.tobytes() for array in self.arrays] != self._bytes

    def _contents(self) -> list[Any]:
        held = [holder.get(name, _MISSING) for (_, name), holder in self.variables.items()]
        for namespace in self._namespaces:
            held += map(namespace.get, self._names)
        for container in self.containers:
            held += container
            if hasattr(container, "values"):
                held += container.values()
            held.append(_MISSING)  # so that moving an item to the next container shows
        for function in self._functions:
            held += function.__code__, function.__defaults__
        for slot, instances in self.slots.items():
            held += [getattr(instance, slot.__name__, _MISSING) for instance in instances]
        for cell in self.cells:
            with contextlib.suppress(ValueError):  # a variable that is not set yet
                held.append(cell.cell_contents)
        if self._roughly:
            return [thing for thing in held if not isinstance(thing, _SIMPLE)]
        return held


def _same(one: Any, other: Any) -> bool:
    return one is other or (type(one) is type(other) and type(one) in _SIMPLE and one == other)
