"""What a rule can see besides its agent: its attributes, its closure and the globals that it names.

A rule's answers are kept for later. That is right only while its surroundings stay as they are, and
a modeller may well change them between two steps. So they are described and compared. Surroundings
that are too large for that, such as a whole model, are called *open* and never trusted for long.
"""

from __future__ import annotations

import dis
import functools
import itertools
import random
import sys
from collections import deque
from collections.abc import Hashable, Sequence
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..rules import Strategy

_VALUES = (int, float, complex, str, bytes, range, np.generic, np.ufunc, CodeType, type(None))
_NUMERICAL = {"mesa", "networkx", "numpy", "scipy"}
_LIBRARIES = {*sys.stdlib_module_names, "mesa_coord", *_NUMERICAL}
_CHANCE = {"random", "secrets", "time"}  # modules whose state no description shows
_HIDDEN = ("__", "_abc_")
_MOST_PARTS = 300
_MOST_RULES = 16


class _Open(Exception):
    """Ends a description that would be too large, or could miss a change."""


class Surroundings:
    """The surroundings of some rules, as they were when last looked at.

    Attributes:
        marks: A number per rule, equal for those that must give equal answers. A rule whose
            surroundings are open has a negative number of its own.
        open: Whether a change might go unnoticed.
        numerical: Whether they hold a library that can draw from NumPy's global generator.
    """

    numerical = False

    def __init__(self, rules: Sequence[Strategy]) -> None:
        self._rules = rules
        self._numbers: dict[Hashable, int] = {}
        self.marks = self._look()
        self.open = any(mark < 0 for mark in self.marks)

    def changed(self) -> bool:
        """Whether a change shows. Very many rules are not looked at again, but become open."""
        self.open |= len(self._rules) > _MOST_RULES
        return len(self._rules) <= _MOST_RULES and self._look() != self.marks

    def _look(self) -> list[int]:
        self._met: dict[int, tuple[Any, Hashable]] = {}
        marks: list[int] = []
        for rule in self._rules:
            self._parts_left = _MOST_PARTS
            try:
                marks.append(self._numbers.setdefault(self._describe(rule), len(self._numbers)))
            except (_Open, RecursionError):
                marks.append(-1 - len(marks))
                self._met.clear()
        return marks

    def _describe(self, thing: Any) -> Any:
        self._parts_left -= 1
        if isinstance(thing, _VALUES):
            return type(thing), thing
        if id(thing) not in self._met:
            self._met[id(thing)] = thing, id(thing)  # for a thing that contains itself
            parts = _parts(thing)
            if parts is None:
                home = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
                self.numerical |= str(home).partition(".")[0] in _NUMERICAL
            else:
                if len(parts) > self._parts_left:
                    raise _Open
                whole: Any = type(thing), *map(self._describe, parts)
                self._met[id(thing)] = thing, self._numbers.setdefault(whole, len(self._numbers))
        return self._met[id(thing)][1]


def _parts(thing: Any) -> Sequence[Any] | None:
    """What a thing consists of. None for the code of a library, which is taken not to change."""
    if isinstance(thing, dict | list | tuple | set | frozenset | deque | np.ndarray):
        if (thing.size if isinstance(thing, np.ndarray) else len(thing)) > _MOST_PARTS:
            raise _Open
        if isinstance(thing, np.ndarray):
            return [thing.tolist()]
        return [*thing, *(thing.values() if isinstance(thing, dict) else ())]
    if isinstance(thing, ModuleType):
        if thing.__name__.partition(".")[0] not in _LIBRARIES - _CHANCE:
            raise _Open
        return None
    if isinstance(thing, type):
        if thing.__module__.partition(".")[0] in _LIBRARIES:
            return None
        own = (v for k, v in vars(thing).items() if k == "__call__" or not k.startswith(_HIDDEN))
        return [id(thing), *thing.__bases__, *own]
    if isinstance(thing, FunctionType):
        names = thing.__globals__
        if names.get("__name__", "").partition(".")[0] in _LIBRARIES and not thing.__closure__:
            return None
        try:
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        except ValueError:  # a variable that is not set yet
            raise _Open from None
        named = [names[name] for name in _names(thing.__code__) if name in names]
        defaults = thing.__defaults__, thing.__kwdefaults__
        return [thing.__code__, *defaults, vars(thing), *cells, *named]
    for kind, attributes in _WRAPPERS.items():
        if isinstance(thing, kind):
            return [getattr(thing, name, None) for name in attributes]
    if isinstance(thing, random.Random):
        raise _Open
    if not hasattr(thing, "__dict__") or bool(vars(type(thing)).get("__slots__")):
        raise _Open
    return [type(thing), *vars(thing), *vars(thing).values()]


_WRAPPERS: dict[Any, tuple[str, ...]] = {
    MethodType: ("__func__", "__self__"),
    BuiltinFunctionType: ("__name__", "__self__"),
    functools.partial: ("func", "args", "keywords"),
    property: ("fget",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
}


@functools.lru_cache(maxsize=1024)
def _names(code: CodeType) -> tuple[str, ...]:
    """The globals that some code reads, its inner functions included."""
    steps = list(dis.get_instructions(code))
    if "default_rng" in code.co_names or any(step.opname == "IMPORT_NAME" for step in steps):
        raise _Open
    names = [step.argval for step in steps if step.opname == "LOAD_GLOBAL"]
    inner = [_names(part) for part in code.co_consts if isinstance(part, CodeType)]
    return tuple(dict.fromkeys(itertools.chain(names, *inner)))
