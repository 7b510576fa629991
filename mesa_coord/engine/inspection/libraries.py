"""Which code of libraries is known not to draw, and what the objects of a library hold.

A library's code is not read, since much of it is machine code. Only what is listed here is trusted,
and all else may draw: `greedy_color` of NetworkX does, and so does SciPy's `eigsh`. A test searches
the installed libraries for draws in what is listed.
"""

from __future__ import annotations

import datetime
import enum
import functools
import gc
import inspect
import numbers
import random
import re
import sys
import weakref
from collections import deque
from collections.abc import Iterable
from itertools import chain
from types import BuiltinMethodType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from ...games import Game
from ...rules import Strategy
from ...ties import Follow, KeepCurrent, Prefer

VALUES = (
    *(str, bytes, int, float, range, np.generic, numbers.Number, enum.Enum),
    *(datetime.date, datetime.time, datetime.timedelta),
    *(type(None), type(NotImplemented), type(...)),
)
"""Things that never change, and lead to nothing else."""

CONTAINERS = (dict, list, set, deque, MappingProxyType)
COLLECTIONS = (*CONTAINERS, tuple, frozenset, np.ndarray)
GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)

DRAWING_NAME = re.compile(r"(.*_)?(random|rand|rng|rvs|sample|samples|shuffle)(_.*)?")
"""The names under which the libraries here offer a draw or a generator."""


class Library(NamedTuple):
    """What is trusted of a package.

    Attributes:
        code: Matches its trusted functions and classes, by what follows the package in their names.
        methods: Matches the trusted methods of those classes.
        pure: Whether its functions depend on their arguments alone.
        holds: Whether its objects hand out things that a user has put in them.
    """

    code: str = ".*"
    methods: str = ".*"
    pure: bool = False
    holds: bool = True


_MESA = Library(
    code=r"(?!batchrunner|visualization|examples|experimental\.meta_agents).*",
    methods=r"(get|iter|is|calculate|to|torus)(_\w+)?|agg|aggregate\w*|coord_iter|copy|count"
    r"|exists_empty_cells|find_nearest_cell|groupby|(in|out_of)_bounds|map|select(_cells)?"
    r"|agents_at|distance",
)
_PURE_PACKAGES = (
    *("abc", "bisect", "builtins", "cmath", "collections", "copy", "dataclasses", "datetime"),
    *("decimal", "enum", "fractions", "functools", "heapq", "itertools", "math", "operator", "re"),
    *("array", "json", "scipy.special", "string", "types", "typing"),
)
LIBRARIES = {
    **dict.fromkeys(_PURE_PACKAGES, Library(pure=True)),
    "statistics": Library(methods=r"(?!samples).*", pure=True),
    "numpy": Library(
        code=r"(?!ctypeslib|f2py|matlib|random|testing|(.*\.)?(load\w*|save\w*|genfromtxt|fromfile"
        r"|memmap)$).*",
        pure=True,
    ),
    "networkx": Library(
        code=r"(classes|convert|convert_matrix|exception|relabel|generators\.ego|linalg\.graphmatrix)\..*"
        r"|algorithms\.(assortativity|boundary|bridges|clique|cluster|components|core|cuts|cycles"
        r"|dag|efficiency_measures|isolate|link_prediction|reciprocity|shortest_paths|simple_paths"
        r"|structuralholes|traversal|distance_measures|link_analysis\.pagerank_alg"
        r"|centrality\.(closeness|degree_alg|harmonic|katz|load))\..*"
        r"|algorithms\.centrality\.eigenvector\.eigenvector_centrality"
    ),
    "pandas": Library(code=r"(?!io\.|read_|_?testing|plotting).*"),
    "scipy": Library(
        code=r"sparse\.(csgraph\..*|_(base|coo|csc|csr|dok|lil|compressed|data|index|matrix)\..*)"
        r"|spatial\.(distance|_kdtree|_ckdtree)\..*|_lib\._sparse\..*"
        r"|linalg\._(basic|misc)\..*|integrate\._quadpack_py\..*"
        r"|optimize\._(zeros_py\..*|minimize\.minimize_scalar)"
        r"|interpolate\._(interpolate|cubic|bsplines|polyint)\..*"
    ),
    "scipy.stats": Library(
        code=r"_(distn_infrastructure|continuous_distns|discrete_distns|entropy)\..*"
        r"|_stats_py\.(gmean|hmean|iqr|mode|percentileofscore|rankdata|trim_mean|zscore)",
        methods=r"(log)?(pdf|pmf|cdf|sf)|ppf|isf|mean|median|std|var|interval|support",
    ),
    "igraph": Library(
        code=r"(_igraph\.|seq\.)?(Graph|Vertex|Edge)\w*",
        methods=r"are_adjacent|attributes|count|[ev]count|distances|(in|out|max)?degree|find"
        r"|get_eid|incident|neighbors|neighborhood\w*|predecessors|select|strength|successors",
    ),
    "mesa": _MESA,
    "mesa_geo": _MESA,
    "geopandas": Library(code=r"(?!io\.|datasets|tools\._random).*"),
    "shapely": Library(),
    "weakref": Library(code=r"(?!\w*Proxy).*"),
    **dict.fromkeys(("logging", "mesa_coord", "warnings"), Library(holds=False)),
    # Tables and maps keep their time zones, projections and indexes in these.
    **dict.fromkeys(("dateutil", "pyproj", "pytz", "rtree"), Library(holds=False)),
}
_UNKNOWN = Library(code="(?!)", holds=False)
_HEAP_TYPE = 1 << 9  # a flag of every class that is written in Python
_STATELESS = ("builtins.object", "abc.ABC", "typing.Generic", "types.SimpleNamespace")


@functools.cache
def package_of(module: str) -> str | None:
    """The entry of `LIBRARIES` that a module belongs to. `_heapq` belongs to `heapq`."""
    parts = module.removeprefix("_").split(".")
    return next((name for name in (".".join(parts[:2]), parts[0]) if name in LIBRARIES), None)


def library_of(module: str) -> Library:
    """What is trusted of a module's package, which may be nothing."""
    return LIBRARIES.get(package_of(module) or "", _UNKNOWN)


def is_trusted(module: str, name: str) -> bool:
    """Whether a function or class is known not to draw."""
    within = f"{module}.{name}".removeprefix("_").removeprefix(f"{package_of(module)}.")
    return bool(re.fullmatch(library_of(module).code, within)) and not DRAWING_NAME.fullmatch(name)


def takes_a_seed(function: Any) -> bool:
    """Whether a library's function takes a seed, and so draws."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
    return not parameters.keys().isdisjoint({"seed", "random_state", "rng"})


def is_library_module(name: str) -> bool:
    """Whether a module's code is left unread."""
    in_python = name.partition(".")[0] in sys.stdlib_module_names and name != "__main__"
    return in_python or package_of(name) is not None


def is_function_of(module: str, thing: Any) -> bool:
    """Whether this is a function or method of the listed package that a module belongs to."""
    if not isinstance(thing, FunctionType | MethodType):
        return False
    package = package_of(module)
    return package is not None and package_of(thing.__module__ or "") == package


def is_library(kind: type) -> bool:
    """Whether a class is left unread. Our own rules and games are read as a user's are."""
    if not kind.__flags__ & _HEAP_TYPE:
        return True
    if issubclass(kind, Strategy | Game | KeepCurrent | Prefer | Follow):
        return kind in (Strategy, Game)
    # A class that is made by `exec` or `type` may claim to come from `builtins` or `abc`.
    home = sys.modules.get(kind.__module__)
    if kind.__module__ in ("builtins", "abc", "types"):
        return getattr(home, kind.__name__, None) is kind
    return is_library_module(kind.__module__)


def stateful_bases(kind: type) -> list[type]:
    """The classes of libraries by which an object keeps something where no name leads."""
    if issubclass(kind, Strategy | Game):
        return []
    bases = filter(is_library, kind.__mro__)
    return [base for base in bases if f"{base.__module__}.{base.__name__}" not in _STATELESS]


def is_holder(kind: type) -> bool:
    """Whether `Holdings` opens such objects. A model or an agent shows only what is named."""
    bases = stateful_bases(kind)
    if any(base.__name__ in ("Model", "Agent") for base in bases):
        return False
    return bool(bases) and all(library_of(base.__module__).holds for base in bases)


class Holdings:
    """A search in the objects of libraries, such as graphs and tables, for what users put there.

    Attributes:
        kinds: The classes of the libraries' objects that it has come through.
    """

    def __init__(self) -> None:
        self.kinds: set[type] = set()
        self._seen: dict[int, Any] = {}

    def of(self, holders: list[Any]) -> list[Any]:
        """What these objects hold, other than values, containers and further holders."""
        found = []
        layer = holders
        while layer:
            deeper: list[Any] = []
            for kind, alike in self._new_by_kind(layer).items():
                if kind in (dict, list, tuple, set, frozenset, deque):
                    deeper += gc.get_referents(*alike)  # their items, at the speed of C
                elif issubclass(kind, weakref.ref):
                    deeper += [reference() for reference in alike]
                elif kind is np.ndarray:
                    deeper += chain.from_iterable(one.flat for one in alike if one.dtype == object)
                elif is_holder(kind) and not _is_code_or_source(kind):
                    self.kinds.add(kind)
                    deeper += chain.from_iterable(map(self._parts_of, alike))
                    found += [] if is_library(kind) else alike
                else:
                    found += alike
            layer = deeper
        return found

    def _new_by_kind(self, things: list[Any]) -> dict[type, list[Any]]:
        kinds = {kind for kind in set(map(type, things)) if not issubclass(kind, VALUES)}
        by_kind: dict[type, list[Any]] = {}
        for thing in things:
            if type(thing) in kinds and id(thing) not in self._seen:
                self._seen[id(thing)] = thing
                by_kind.setdefault(type(thing), []).append(thing)
        return by_kind

    def _parts_of(self, holder: Any) -> Iterable[Any]:
        """Its attributes and items, but for the library's own tools."""
        attributes = getattr(holder, "__dict__", {})
        parts = [part for part in gc.get_referents(holder) if part is not attributes]
        return [part for part in [*parts, *attributes.values()] if not _is_tool(part, holder)]


def _is_code_or_source(kind: type) -> bool:
    """Whether the objects of a class are code, or give something new each time."""
    is_builtin = kind.__module__ == "builtins" and kind is not MappingProxyType
    return is_builtin or issubclass(kind, type | np.ufunc) or hasattr(kind, "__next__")


def _is_tool(part: Any, holder: Any) -> bool:
    """Whether an attribute of a library's object serves only the library, unless it is named."""
    if isinstance(part, type | ModuleType):
        return True
    if isinstance(part, GENERATORS):
        return any(part is getattr(holder, name, None) for name in ("random", "_random_state"))
    if isinstance(part, BuiltinMethodType):
        return isinstance(part.__self__, dict)
    function = part.pyfunc if isinstance(part, np.vectorize) else part
    if is_function_of(type(holder).__module__, function) or is_function_of("weakref", function):
        return True
    kind = type(part)
    return is_library(kind) and not (callable(part) or library_of(kind.__module__).holds)
