"""Noticing that a variable, an attribute or an item has been changed."""

from __future__ import annotations

import contextlib
import enum
import operator
import sys
from collections.abc import Iterable, Mapping
from itertools import chain
from types import FunctionType
from typing import Any

from .libraries import is_library_module

_MISSING = object()
_FEW = 16  # objects of one class, or containers, that a rough watch looks at
_SIMPLE = (bool, int, float, str)


class Detail(enum.Enum):
    """What a watch notices."""

    CODE = "new functions and objects, and in a crowd of objects only those that are called"
    NAMED = "numbers and texts too, where the code names them"
    ALL = "every attribute, since `==`, `str` and `format` read some that the code does not name"


class Watch:
    """Places that hold something, and whether any of them holds something else by now."""

    def __init__(self) -> None:
        self.variables: dict[tuple[int, str], dict[str, Any]] = {}
        self.classes: dict[type, Mapping[str, Any]] = {}
        self.slots: dict[Any, list[Any]] = {}
        self.containers: list[Any] = []
        self.cells: list[Any] = []
        self.arrays: list[Any] = []

    def start(
        self,
        names: Iterable[str],
        called: Iterable[str],
        objects: Mapping[type, list[Any]],
        detail: Detail,
    ) -> None:
        """Take note of what the places hold now.

        Args:
            names: The attributes that the code names.
            called: Those of them that it calls, and that an object holds itself.
            objects: Those whose attributes matter, by class.
            detail: How closely to look.
        """
        roughly = detail is Detail.CODE
        self._names = list(names)
        self._called = list(called)
        self._roughly = roughly
        self._functions = objects.get(FunctionType, [])
        self._namespaces = list(self.classes.values())
        self._crowds: list[dict[str, Any]] = []
        self._whole: list[dict[str, Any]] = []
        for kind, alike in objects.items():
            namespaces = [vars(one) for one in alike] if kind.__dictoffset__ else []
            if detail is Detail.ALL:
                self._whole += namespaces
            elif detail is Detail.NAMED or len(alike) <= _FEW:
                self._namespaces += namespaces
            elif self._called:
                self._crowds += namespaces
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

    def set_by_import(self) -> list[tuple[Any, str, Any]]:
        """The attributes of modules, classes and functions, which a pickle leaves to an import."""
        places: list[tuple[Any, str, Any]] = []
        for (_, name), holder in self.variables.items():
            module = sys.modules.get(holder.get("__name__", ""))
            if module and vars(module) is holder and name in holder:
                places.append((module, name, holder[name]))
        for kind, members in self.classes.items():
            if not issubclass(kind, enum.Enum):
                places += [(kind, name, members[name]) for name in self._names if name in members]
        for function in self._functions:
            for name in ("__defaults__", "__kwdefaults__", "__dict__"):
                places.append((function, name, getattr(function, name)))
        return [place for place in places if _is_imported(place[0])]

    def _contents(self) -> list[Any]:
        held = [holder.get(name, _MISSING) for (_, name), holder in self.variables.items()]
        for namespace in self._namespaces:
            held += map(namespace.get, self._names)
        for namespace in self._crowds:
            held += map(namespace.get, self._called)
        held += chain.from_iterable(map(dict.values, self._whole))
        for container in self.containers:
            held += container
            if hasattr(container, "values"):
                held += container.values()
            held.append(_MISSING)  # so that moving an item to the next container shows
        for function in self._functions:
            held += function.__code__, function.__defaults__
            if function.__kwdefaults__:
                held += function.__kwdefaults__.values()
        for slot, instances in self.slots.items():
            held += [getattr(instance, slot.__name__, _MISSING) for instance in instances]
        for cell in self.cells:
            with contextlib.suppress(ValueError):  # a variable that is not set yet
                held.append(cell.cell_contents)
        if self._roughly:
            return [thing for thing in held if not isinstance(thing, _SIMPLE)]
        return held


def _is_imported(holder: Any) -> bool:
    """Whether a module, class or function is a user's, and not of the script itself."""
    module = getattr(holder, "__module__", None) or holder.__name__
    return module != "__main__" and not is_library_module(module)


def _same(one: Any, other: Any) -> bool:
    return one is other or (type(one) is type(other) and type(one) in _SIMPLE and one == other)
