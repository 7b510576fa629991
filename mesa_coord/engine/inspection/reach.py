"""Everything that some code can get at, and whether it draws, writes or reads what may change.

Python code gets at an object only through a variable, an attribute that it names, or an item of a
container. So the search starts from a rule, and follows its variables, all items, and each
attribute whose name occurs in any code that has been reached. It runs nothing. The code of the
libraries that are listed here is not read, but judged by its names.
"""

from __future__ import annotations

import builtins
import contextlib
import enum
import functools
import inspect
import numbers
import random
import re
import sys
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from itertools import chain, product
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MappingProxyType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
)
from typing import Any

import numpy as np

from ...games import Game
from ...rules import Strategy
from ...ties import Follow, KeepCurrent, Prefer
from .bytecode import summary_of
from .watch import Watch

VALUES = (
    *(str, bytes, int, float, range, np.generic, numbers.Number, enum.Enum),
    *(type(None), type(NotImplemented), type(...)),
)
"""Things that never change, and lead to nothing else."""

_CONTAINERS = (dict, list, set, deque, MappingProxyType)
_COLLECTIONS = (*_CONTAINERS, tuple, frozenset, np.ndarray)
_GENERATORS = (random.Random, np.random.Generator, np.random.RandomState, np.random.BitGenerator)

# The functions of these modules depend on their arguments alone.
_PURE = re.compile(
    r"_?(abc|bisect|builtins|c?math|collections|copy|dataclasses|decimal|enum|fractions|functools"
    r"|heapq|itertools|numpy|operator|re|scipy\.special|statistics|string|typing)(\..*)?"
)
# Those of these may read anything, but draw or write only under a name that says so.
_READING = re.compile(
    r"(geopandas|igraph|logging|mesa|mesa_coord|mesa_geo|networkx|pandas|scipy|shapely|warnings"
    r"|weakref)(\..*)?"
)
_DRAWING = re.compile(r"(.*_)?(random|rand|rng|rvs|sample|samples|shuffle)(_.*)?")
_DRAWING_METHODS = {*dir(random.Random), *dir(np.random.Generator), *dir(np.random.RandomState)} - {
    *dir(object),
    *("beta", "bytes", "f", "gamma", "power", "seed"),  # as often the names of other things
}
_OF_AN_AGENT = {"choice", "memory", "reward", "satisfied", "tendency", "utility"}
_OF_A_RUN = {"adopters", "choice_numbers", "choice_of", "coordination", "counts", "state"}
_UNFOLLOWABLE = {"__import__", "delattr", "eval", "exec", "globals", "input", "open", "setattr"}
_BY_NAME = {"attrgetter", "getattr", "hasattr", "methodcaller", "vars", "__dict__"}
_CHANGING_FUNCTIONS = re.compile(r"heap\w+|insort\w*|shuffle|copyto|(set|del)item")
_NEVER_RUN = {
    *("__repr__", "__str__", "__setattr__", "__delattr__", "__replace__", "__annotate_func__"),
    *("__getstate__", "__setstate__", "__reduce__", "__reduce_ex__", "__copy__", "__deepcopy__"),
}
_CONSTRUCTORS = {"__init__", "__new__", "__post_init__"}
_WRAPPED: dict[Any, tuple[str, ...]] = {
    functools.partial: ("func", "args", "keywords"),
    functools.cached_property: ("func",),
    property: ("fget",),
    staticmethod: ("__func__",),
    classmethod: ("__func__",),
    np.vectorize: ("pyfunc",),
}
_MOST_FUNCTIONS = 300
_ALL_LEVELS = 4
_HEAP_TYPE = 1 << 9  # a flag of every class that is written in Python


class Reach:
    """What can be reached from some objects whose `choose` or `utility` is called.

    Args:
        roots: The objects.
        labels: The agents' labels, which code reaches if it names `label`.

    Attributes:
        names: The attributes that the code names.
        effect: Why a call may do more than answer, as in "draws at random", or None.
        writes: Why it may change something other than the state of a generator, or None.
        draws_elsewhere: Whether it may draw from another generator than `agent.rng`.
        live: Whether it reads something that may change in the middle of a run.
        reads_steps: Whether it reads Mesa's clock.
        reads_run: Whether it reads choices or time other than through `agent`, so that it cannot
            be asked about a supposed state.
        changes_lists: Whether it may change a list that it is given.
        found: The names under which it reaches an attribute that is no method.
        watch: Tells when any of this may no longer hold.
    """

    def __init__(self, roots: list[Any], labels: Iterable[Any] = ()) -> None:
        self.names = {"choose", "tie_breaker"}
        if any(isinstance(root, Game) for root in roots):
            self.names.add("utility")
        self.effect: str | None = None
        self.writes: str | None = None
        self.live = self.reads_run = self.reads_steps = self.changes_lists = False
        self.found: set[str] = set()
        self.watch = Watch()
        self._waiting = list(roots)
        self._seen: dict[int, Any] = {}
        self._codes: set[CodeType] = set()
        self._texts: set[str] = set()
        self._modules: list[ModuleType] = []
        self._instances: defaultdict[type, list[Any]] = defaultdict(list)
        self._methods_of_instances: set[CodeType] = set()
        self._plain_kinds: set[type] = set()
        self._read_up_to: dict[type, tuple[set[str], int]] = {}
        self._holds_library_state = self._holds_agents = False
        self._named: list[tuple[str, Any]] = []
        self._search(labels)
        self._judge_names()
        self._judge_writes()
        self._judge_reading()
        self.watch.start(self.names, self._instances, roughly=self.live)

    def _search(self, labels: Iterable[Any]) -> None:
        while self._waiting:
            while self._waiting:
                self._visit(self._waiting.pop())
            if not self.names.isdisjoint(_BY_NAME):
                self.live = True  # since a name may be put together
                self.names |= self._texts
            if "label" in self.names:
                self._visit_labels(labels)
                labels = ()
            for module in self._modules:
                self._read_module(module)
            for kind, instances in list(self._instances.items()):
                self._read_class(kind, instances)
            self._waiting = [thing for thing in self._waiting if id(thing) not in self._seen]

    def _follow(self, name: str, thing: Any) -> None:
        self._waiting.append(thing)
        if isinstance(thing, _COLLECTIONS):
            self._named.append((name, thing))
            thing = next(iter(_items_in(thing)), None)
        self._holds_agents |= hasattr(type(thing), "satisfied")

    def _visit_labels(self, labels: Iterable[Any]) -> None:
        if not isinstance(labels, range) and not _are_values(labels := list(labels)):
            self.live = True
            self._waiting += labels

    def _visit(self, thing: Any) -> None:
        if id(thing) in self._seen:
            return
        self._seen[id(thing)] = thing
        if type(thing) in self._plain_kinds:  # there may be one for each agent
            self._instances[type(thing)].append(thing)
        elif isinstance(thing, str):
            self._texts.add(thing)
        elif isinstance(thing, enum.Enum):  # which may have methods
            self._instances[type(thing)].append(thing)
        elif isinstance(thing, VALUES):
            pass
        elif isinstance(thing, _GENERATORS):
            self._note("draws at random")
        elif isinstance(thing, _COLLECTIONS):
            self._visit_container(thing)
        elif isinstance(thing, ModuleType):
            self._modules.append(thing)
            self._judge_library(thing.__name__, thing.__name__)
        elif isinstance(thing, Iterator):
            self._note("may use up an iterator", writes=True)
        elif isinstance(thing, type):
            self._visit_class(thing)
        elif callable(thing) or isinstance(thing, tuple(_WRAPPED)):
            self._visit_callable(thing)
        else:
            self._visit_instance(thing)

    def _visit_container(self, container: Any) -> None:
        if isinstance(container, np.ndarray):
            # A view that cannot be written to shows what somebody else writes, as `rewards` does.
            self.live |= container.base is not None and not container.flags.writeable
            self.watch.arrays.append(container)
            items = container.ravel().tolist() if container.dtype == object else []
        else:
            self.watch.containers.append(container)
            items = [*container, *getattr(container, "values", list)()]
        self._waiting += [item for item in items if type(item) not in (int, float)]
        if isinstance(container, defaultdict):
            self._waiting.append(container.default_factory)
        if not _is_library(type(container)):
            self._instances[type(container)].append(container)

    def _visit_class(self, kind: type) -> None:
        self._instances.setdefault(kind, [])
        if _is_library(kind):
            self._judge_library(kind.__module__, kind.__name__)
        for base in kind.__mro__:
            if not _is_library(base):
                self._waiting += [vars(base)[name] for name in _CONSTRUCTORS & vars(base).keys()]

    def _visit_callable(self, thing: Any) -> None:
        wrapper = next((kind for kind in _WRAPPED if isinstance(thing, kind)), None)
        home = getattr(thing, "__module__", None) or type(thing).__module__
        if home.startswith(("networkx", "scipy", "igraph")) and _has_seed(thing):
            self._note("draws at random")
        if wrapper:
            self._waiting += [getattr(thing, name) for name in _WRAPPED[wrapper]]
        elif isinstance(thing, MethodType | BuiltinFunctionType | MethodWrapperType):
            self._visit_bound(thing)
        elif isinstance(thing, FunctionType):
            self._visit_function(thing)
        elif hasattr(type(thing), "cache_info") or hasattr(type(thing), "py_func"):
            self._waiting.append(thing.__wrapped__)
        elif isinstance(thing, np.ufunc):
            pass
        elif _is_library(type(thing)) and _PURE.fullmatch(home):
            self._judge_library(home, getattr(thing, "__name__", home))
        else:
            self._visit_instance(thing)

    def _visit_bound(self, method: Any) -> None:
        owner = method.__self__
        name = getattr(method, "__name__", "")
        if owner is None or isinstance(owner, ModuleType):
            self._judge_library(method.__module__ or "builtins", name)
            return
        self.names.add(name)
        self._waiting.append(owner)
        function = getattr(method, "__func__", None)
        if isinstance(function, FunctionType) and not _is_library(type(owner)):
            self._methods_of_instances.add(function.__code__)
            self._waiting.append(function)
        elif isinstance(owner, _CONTAINERS) and name not in ("get", "__getitem__", "__contains__"):
            self._note(f"may change a {type(owner).__name__} through {name}", writes=True)

    def _visit_function(self, function: FunctionType) -> None:
        home = function.__globals__.get("__name__", "")
        code = function.__code__
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            self.watch.cells.append(cell)
            with contextlib.suppress(ValueError):  # a variable that is not set yet
                self._follow(name, cell.cell_contents)
        if _is_library_module(home) and not home.startswith("mesa_coord."):
            self._judge_library(home, function.__name__)
            return
        if len(self._codes) > _MOST_FUNCTIONS:
            self._note("calls more code than can be followed", writes=True)
            return
        summary = summary_of(code)
        self._waiting += [function.__defaults__, *(function.__kwdefaults__ or {}).values()]
        self._instances[FunctionType].append(function)
        self._codes.add(code)
        self.names.update(summary.attributes)
        self._texts |= summary.texts
        for name in summary.variables:
            self.watch.variables[id(function.__globals__), name] = function.__globals__
            self._follow(name, function.__globals__.get(name, getattr(builtins, name, None)))
        for name in summary.imports:
            if name in sys.modules:
                self._waiting += [sys.modules[name], sys.modules[name.partition(".")[0]]]
            else:
                self._judge_library(name, name)

    def _visit_instance(self, thing: Any) -> None:
        kind = type(thing)
        if not self._instances[kind] and _has_library_state(kind):
            self.live = self._holds_library_state = True
            for base in filter(_is_library, kind.__mro__):
                self._judge_library(base.__module__, base.__name__)
        self._instances[kind].append(thing)
        if not (callable(thing) or hasattr(kind, "agent_types")):
            self._plain_kinds.add(kind)
        # A model hands out its agents in many ways, so all their methods count as reached.
        if hasattr(kind, "agent_types"):
            self._waiting += [next(iter(agents), None) for agents in thing.agents_by_type.values()]

    def _read_module(self, module: ModuleType) -> None:
        members = vars(module)
        for name in self.names & members.keys():
            self.watch.variables[id(members), name] = members
            self._follow(name, members[name])
        if module is np and "random" in self.names:  # which NumPy imports on first use
            self._note("draws at random")

    def _read_class(self, kind: type, instances: list[Any]) -> None:
        """Follow the names to the attributes of a class, and to those of its instances."""
        for base in kind.__mro__:
            members = vars(base)
            if not _is_library(base):
                self.watch.classes[base] = members
                special = {name for name in members if name.startswith("__")} - _CONSTRUCTORS
                run = {name for name in special - _NEVER_RUN if callable(members[name])}
                for name in run | (self.names & members.keys() - _CONSTRUCTORS):
                    self._read_member(name, members[name], instances)
            elif instances and base.__name__ == "Model":
                self.reads_steps |= not self.names.isdisjoint({"steps", "time"})
        names_read, count_read = self._read_up_to.get(kind, (set(), 0))
        self._read_up_to[kind] = self.names.copy(), len(instances)
        namespaces = [getattr(instance, "__dict__", {}) for instance in instances]
        new_names = (self.names - names_read) & set().union(*namespaces[:count_read])
        for place, attributes in enumerate(namespaces):
            if place < count_read and not new_names:
                continue
            for name in self.names.intersection(attributes):
                self.found.add(name)
                self._follow(name, attributes[name])

    def _read_member(self, name: str, member: Any, instances: list[Any]) -> None:
        if isinstance(member, MemberDescriptorType):
            self.watch.slots[member] = instances
            self._waiting += [getattr(instance, name, None) for instance in instances]
        else:
            self._follow(name, member)
        function = getattr(member, "fget", None) or getattr(member, "__func__", member)
        if isinstance(function, FunctionType) and (instances or isinstance(member, classmethod)):
            self._methods_of_instances.add(function.__code__)
        if not isinstance(member, FunctionType):
            self.found.add(name)

    def _judge_library(self, module: str, name: str) -> None:
        if module.startswith(("random", "_random", "secrets", "numpy.random")):
            self._note("draws at random")
        elif module == "builtins" and name in _UNFOLLOWABLE:
            self._note(f"uses {name}, which cannot be followed", writes=True)
        elif _PURE.fullmatch(module):
            self.names |= _BY_NAME & {name}
            self.live |= name in ("print", "id")
            self.changes_lists |= bool(_CHANGING_FUNCTIONS.fullmatch(name))
        elif _READING.fullmatch(module):
            self.live = True
            if _DRAWING.fullmatch(name):
                self._note("draws at random")
        else:
            self._note(f"uses {module}, which may give another answer each time", writes=True)

    def _judge_names(self) -> None:
        """Behind the objects of a library may lie a generator that the search has not met."""
        called = set(chain.from_iterable(summary_of(code).methods for code in self._codes))
        drawing = called & _DRAWING_METHODS or set(
            filter(_DRAWING.fullmatch, self.names - self.found)
        )
        if self.live and drawing:
            self._note("draws at random")
        self.draws_elsewhere = bool(self.effect)
        if "rng" in self.names:
            self._note("draws at random")
        if self.live and "activations" in self.names - self.found:
            self._note("reads the count of activations")
        self.changes_lists |= "shuffle" in self.names

    def _judge_reading(self) -> None:
        of_agents = set(self.names) if self._holds_agents or "agents" in self.names else set()
        kinds = [kind for kind, instances in self._instances.items() if instances]
        has_agents = any(hasattr(kind, "satisfied") for kind in kinds)
        for code in self._codes:
            summary = summary_of(code)
            of_agents |= summary.of_labels
            if has_agents and code in self._methods_of_instances:
                of_agents |= summary.of_first_argument
        run = (of_agents & _OF_AN_AGENT if has_agents else set()) | (self.names & _OF_A_RUN)
        self.reads_run = self.live and bool(
            self.reads_steps or run - (self.found - {"coordination"})
        )

    def _judge_writes(self) -> None:
        at_risk = functools.cache(self._containers_at_risk)
        if self.changes_lists and at_risk() and not self.effect:
            self._note("may reorder a list that outlasts the call", writes=True)
        for code in sorted(self._codes, key=lambda code: code.co_qualname):
            summary = summary_of(code)
            self.changes_lists |= bool(summary.writes) or summary.updates_in_place
            for item, (name, container) in product(summary.updated, self._named):
                if item.name == name and any(
                    map(_is_changeable, _layers(container, item.level)[-1])
                ):
                    self._note(f"may change {name} in place", writes=True)
            for write in sorted(summary.writes):
                if write.kind == "item":
                    lasting = at_risk()
                elif write.to_first_argument and "." in code.co_qualname.rpartition(">.")[2]:
                    lasting = code in self._methods_of_instances  # and not of an object it made
                else:
                    lasting = True
                if lasting:
                    where = f"line {write.line} of {code.co_name}"
                    self._note(f"may change something outside agent.memory in {where}", writes=True)

    def _containers_at_risk(self) -> bool:
        """Whether the code does more with some container that it reaches than to look things up."""
        if self._holds_library_state or not self.names.isdisjoint(_BY_NAME):
            return True
        safe: set[int] = set()
        for name, container in self._named:
            levels = [summary_of(code).handed_on.get(name, _ALL_LEVELS) for code in self._codes]
            *looked_up, handed_on = _layers(container, min(levels))
            if any(map(_is_changeable, handed_on)):
                return True
            safe.update(map(id, chain.from_iterable(looked_up)))
        changeable = [held for held in self.watch.containers if isinstance(held, _CONTAINERS)]
        return not safe.issuperset(map(id, [*changeable, *self.watch.arrays]))

    def _note(self, effect: str, writes: bool = False) -> None:
        self.effect = self.effect or effect
        if writes:
            self.writes = self.writes or effect


def _layers(container: Any, depth: int) -> list[list[Any]]:
    """The container, the containers in it, and so on down to this depth."""
    layers = [[container]]
    for _ in range(depth):
        inner = chain.from_iterable(map(_items_in, layers[-1]))
        layers.append([item for item in inner if isinstance(item, _COLLECTIONS)])
    return layers


def _items_in(container: Any) -> Iterable[Any]:
    if isinstance(container, np.ndarray):  # a row of it is a view, and counts as an item
        return container[:1] if container.ndim > 1 else ()
    return container.values() if hasattr(container, "values") else container


def _is_changeable(thing: Any) -> bool:
    if isinstance(thing, tuple | frozenset):
        return any(map(_is_changeable, thing))
    return isinstance(thing, _COLLECTIONS)


def _has_seed(function: Any) -> bool:
    """Whether a library's function takes a seed, and so draws."""
    try:
        parameters = inspect.signature(function).parameters
    except (TypeError, ValueError):
        return False
    return not parameters.keys().isdisjoint({"seed", "random_state", "rng"})


def _are_values(things: Iterable[Any]) -> bool:
    things = list(things)
    kinds = set(map(type, things))
    if tuple in kinds and not _are_values(
        chain.from_iterable(t for t in things if type(t) is tuple)
    ):
        return False
    return all(issubclass(kind, VALUES) for kind in kinds - {tuple})


def _is_library_module(name: str) -> bool:
    listed = _PURE.fullmatch(name) or _READING.fullmatch(name)
    return bool(listed) or name.partition(".")[0] in sys.stdlib_module_names - {"__main__"}


def _is_library(kind: type) -> bool:
    """Whether a class is judged by its names. Our own rules and games are read as a user's are."""
    if not kind.__flags__ & _HEAP_TYPE:
        return True
    if issubclass(kind, Strategy | Game | KeepCurrent | Prefer | Follow):
        return kind in (Strategy, Game)
    # A class that is made by `exec` or `type` may claim to come from `builtins` or `abc`.
    home = sys.modules.get(kind.__module__)
    if kind.__module__ in ("builtins", "abc", "types"):
        return getattr(home, kind.__name__, None) is kind
    return _is_library_module(kind.__module__)


def _has_library_state(kind: type) -> bool:
    """Whether the objects of a class keep something where the search does not look."""
    plain = ("builtins.object", "abc.ABC", "typing.Generic", "types.SimpleNamespace")
    bases = [base for base in kind.__mro__ if _is_library(base)]
    return not issubclass(kind, Strategy | Game) and any(
        f"{base.__module__}.{base.__name__}" not in plain for base in bases
    )
