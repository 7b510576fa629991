"""Turning a rule that draws into a decision tree, which the kernels can then follow.

Most such rules only compare a random number with a bound, or pick a neighbour or a choice. The rule
is run once for each way in which that can go, with stand-ins for the generator, its numbers and the
neighbours. The kernels draw what the rule would have drawn, so the trajectory is the same. A rule
that does anything else with a stand-in has no tree, and is run as written at every activation.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from numbers import Integral
from typing import Any, NoReturn

import numpy as np

from .kernels.trees import BELOW, DRAW, FLOOR, INTEGER, LEAF, NEIGHBOUR

Node = tuple[int, int, float, float]

_MOST_NODES = 2048
_MOST_STEPS = 12
_MOST_NEIGHBOURS = 3
_NUMBERS = (float, int, Integral)  # the last is slow to test for


class NoTree(BaseException):
    """The rule does what no tree can. It is no `Exception`, so that the rule cannot catch it."""


class TooLarge(NoTree):
    """The tree would be too large here, though it may not be for an agent with fewer neighbours."""


class _StandIn:
    __array_ufunc__ = None  # so that NumPy's numbers leave a comparison to us

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("__") else NoTree

    def _refuse(self, *_: Any) -> NoReturn:
        raise NoTree

    __eq__ = __hash__ = __bool__ = __float__ = __repr__ = _refuse


class Explorer(_StandIn):
    """Stands in for the generator, and steers the rule down each branch in turn.

    Attributes:
        runs: How often it has run a rule.
    """

    def __init__(self, choices: Sequence[Hashable]) -> None:
        self._choices, self.runs, self._latest = choices, 0, _Drawn(self, None)
        self._near: list[_Neighbour] = []

    def tree(self, run: Callable[[], int], first: int) -> list[Node]:
        """The nodes of the tree of a rule's choice, numbered from `first`."""
        self._first, self._nodes = first, [(LEAF, 0, 0.0, 0.0)]
        self._waiting: list[tuple[int, list[int]]] = [(0, [])]
        while self._waiting:
            (self._at, self._path), self._depth = self._waiting.pop(), 0
            self._seen: dict[int, Hashable] = {}
            self.runs += 1
            choice = run()
            self._nodes[self._at] = LEAF, choice, 0.0, 0.0
        return self._nodes

    def branch(self, kind: int, count: int, scale: float = 1.0, bound: float = 0.0) -> int:
        """Which of so many ways this run takes. At a new fork the others are kept for later."""
        self._depth += 1
        if self._depth > len(self._path):
            child = len(self._nodes)
            if self._depth > _MOST_STEPS or count < 1:
                raise NoTree
            if child + count > _MOST_NODES:
                raise TooLarge
            self._nodes[self._at] = kind, self._first + child, scale, bound
            self._nodes += [(LEAF, 0, 0.0, 0.0)] * count
            self._waiting += [(child + k, [*self._path, k]) for k in range(1, count)]
            self._at, self._path = child, [*self._path, 0]
        return self._path[self._depth - 1]

    def neighbours(self, count: int) -> list[Any]:
        """Stand-ins for an agent's neighbours."""
        while len(self._near) < count:
            self._near.append(_Neighbour(self, len(self._near)))
        return self._near[:count]

    def choice_of(self, place: int) -> Hashable:
        """What the neighbour at this place plays in this run."""
        if place not in self._seen:
            if len(self._seen) == _MOST_NEIGHBOURS:
                raise NoTree
            self._seen[place] = self._choices[self.branch(NEIGHBOUR, len(self._choices), place)]
        return self._seen[place]

    def random(self) -> _Drawn:
        """As `Generator.random`."""
        self.branch(DRAW, 1)
        self._latest = _Drawn(self, None)
        return self._latest

    def integers(self, low: int, high: int | None = None) -> Any:
        """As `Generator.integers`."""
        low, high = (0, low) if high is None else (low, high)
        if not (isinstance(low, Integral) and isinstance(high, Integral)):
            raise NoTree
        return np.int64(low + self.branch(INTEGER, high - low, high - low))

    def choice(self, a: Any, *, p: Any = None) -> Any:
        """As `Generator.choice`."""
        items = np.asarray(a)
        if items.ndim != 1:
            raise NoTree
        if p is None:
            return items[self.integers(len(items))]
        odds = np.asarray(p, np.float64)
        if odds.shape != items.shape or not (odds.min() >= 0 and abs(odds.sum() - 1) < 1e-9):
            raise NoTree
        drawn, bounds = self.random(), odds.cumsum() / odds.cumsum()[-1]
        return items[next((k for k, bound in enumerate(bounds[:-1]) if drawn < bound), -1)]

    def scale_of(self, drawn: _Drawn) -> float:
        """The factor on a number, which must be the latest, since the kernels keep no other."""
        if drawn.origin is not self._latest:
            raise NoTree
        return drawn.scale


class _Drawn(_StandIn):
    """A random number, or a multiple of one."""

    def __init__(self, explorer: Explorer, origin: _Drawn | None, scale: float = 1.0) -> None:
        self._explorer, self.scale = explorer, scale
        self.origin = self if origin is None else origin

    def __mul__(self, factor: Any) -> _Drawn:
        if self.origin is not self:
            raise NoTree  # two factors would be rounded otherwise than their product
        return _Drawn(self._explorer, self, _number(factor))

    __rmul__ = __mul__

    def __int__(self) -> int:
        scale = self._explorer.scale_of(self)
        return self._explorer.branch(FLOOR, math.ceil(scale) or 1, scale)

    def __lt__(self, bound: Any) -> bool:
        return bool(self._explorer.branch(BELOW, 2, self._explorer.scale_of(self), _number(bound)))

    def __le__(self, bound: Any) -> bool:
        return self < math.nextafter(_number(bound), math.inf)

    def __gt__(self, bound: Any) -> bool:
        return not self <= bound

    def __ge__(self, bound: Any) -> bool:
        return not self < bound


class _Neighbour(_StandIn):
    def __init__(self, explorer: Explorer, place: int) -> None:
        self._explorer, self._place = explorer, place

    @property
    def choice(self) -> Hashable:
        return self._explorer.choice_of(self._place)


def _number(given: Any) -> float:
    if not (isinstance(given, _NUMBERS) and 0 <= float(given) < math.inf):
        raise NoTree
    return float(given)
