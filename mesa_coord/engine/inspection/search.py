"""Finding everything that some code can get at.

Python code gets at an object only through a variable, an attribute that it names, or an item of a
container. So the search starts from a rule, and follows its variables, all items, and each
attribute whose name occurs in any code that has been reached. It also opens the objects of
libraries, whose code is judged by `libraries`. It runs none of the rule's code.
"""

from __future__ import annotations

import builtins
import contextlib
import enum
import functools
import gc
import importlib
import inspect
import operator
import re
import sys
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    MemberDescriptorType,
    MethodType,
    MethodWrapperType,
    ModuleType,
)
from typing import Any

import numpy as np

from ...games import Game
from .bytecode import summary_of
from .libraries import (
    COLLECTIONS,
    CONTAINERS,
    GENERATORS,
    VALUES,
    Holdings,
    is_function_of,
    is_holder,
    is_library,
    is_library_module,
    is_trusted,
    library_of,
    package_of,
    stateful_bases,
    takes_a_seed,
)
from .watch import Watch

_UNFOLLOWABLE = {"__import__", "delattr", "eval", "exec", "globals", "input", "open", "setattr"}
BY_NAME = {"attrgetter", "getattr", "hasattr", "methodcaller", "vars", "__dict__"}
# Methods of Mesa and pandas that take the name of an attribute, as in `agents.get("wealth")`.
_BY_NAME_IN_LIBRARIES = {"agg", "aggregate", "apply", "get", "groupby", "map", "sort", "transform"}
_CHANGING_FUNCTIONS = re.compile(
    r"heap\w+|insort\w*|shuffle|copyto|(set|del)item|put\w*|place|fill_diagonal|iadd|iconcat"
)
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


class Search:
    """The part of `Reach` that finds the objects, code and names. It is done once it is made."""

    def __init__(self, roots: list[Any], labels: Iterable[Any]) -> None:
        self.names = {"choose", "tie_breaker"}
        if any(isinstance(root, Game) for root in roots):
            self.names.add("utility")
        self.effect: str | None = None
        self.writes: str | None = None
        self.live = self.reads_steps = self.changes_lists = False
        self.found: set[str] = set()
        self.watch = Watch()
        self._waiting = list(roots)
        self._seen: dict[int, Any] = {}
        self._codes: set[CodeType] = set()
        self._texts: set[str] = set()
        self._keys: set[str] = set()
        self._of_modules: set[str] = set()
        self._called: set[str] = set()
        self._packages: set[str | None] = set()
        self._holders: list[Any] = []
        self._holdings = Holdings()
        self._modules: list[ModuleType] = []
        self._instances: defaultdict[type, list[Any]] = defaultdict(list)
        self._methods_of_instances: set[CodeType] = set()
        self._plain_kinds: set[type] = set()
        self._read_up_to: dict[type, tuple[set[str], int]] = {}
        self._holds_library_state = self._holds_agents = False
        self._named: list[tuple[str, Any]] = []
        self._search(labels)

    def _search(self, labels: Iterable[Any]) -> None:
        while self._waiting:
            while self._waiting:
                self._visit(self._waiting.pop())
            self._open_holders()
            self._add_indirect_names()
            if "label" in self.names:
                self._visit_labels(labels)
                labels = ()
            for module in self._modules:
                self._read_module(module)
            for kind, instances in list(self._instances.items()):
                self._read_class(kind, instances)
            self._waiting = [thing for thing in self._waiting if id(thing) not in self._seen]

    def _open_holders(self) -> None:
        held = self._holdings.of(self._holders)
        self._holders = []
        self._waiting += held
        self._holds_agents |= any(hasattr(kind, "satisfied") for kind in set(map(type, held)))
        for kind in self._holdings.kinds - self._instances.keys():
            self._instances[kind] = []
            self._judge_bases(kind)

    def _add_indirect_names(self) -> None:
        """Add the attributes that the code may get at by a text, and not after a dot."""
        if self._holdings.kinds and not self.names.isdisjoint(_BY_NAME_IN_LIBRARIES):
            self.names |= self._texts
        if not self.names.isdisjoint(BY_NAME):
            self.live = True
            self.names |= self._texts | self._keys
        if any(summary_of(code).builds_names for code in self._codes):
            for kind, instances in self._instances.items():
                written = [base for base in kind.__mro__ if not is_library_module(base.__module__)]
                for holder in [*written, *instances]:
                    members = getattr(holder, "__dict__", ())
                    self.names.update(name for name in members if not name.startswith("__"))

    def _follow(self, name: str, thing: Any) -> None:
        if type(thing) in (int, float):  # the usual attributes of a crowd
            return
        self._waiting.append(thing)
        if isinstance(thing, COLLECTIONS):
            self._named.append((name, thing))
            thing = next(iter(items_in(thing)), None)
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
            self._packages.add(package_of(type(thing).__module__))
        elif isinstance(thing, GENERATORS):
            self._note("draws at random")
        elif isinstance(thing, COLLECTIONS):
            self._visit_container(thing)
        elif isinstance(thing, ModuleType):
            self._modules.append(thing)
            self._judge_module(thing.__name__)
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
        elif hasattr(container, "values"):
            self.watch.containers.append(container)
            self._keys.update(key for key in container if type(key) is str)
            items = [*(key for key in container if type(key) is not str), *container.values()]
        else:
            self.watch.containers.append(container)
            items = list(container)
        self._waiting += [item for item in items if type(item) not in (int, float)]
        if isinstance(container, defaultdict):
            self._waiting.append(container.default_factory)
        if not is_library(type(container)):
            self._instances[type(container)].append(container)

    def _visit_class(self, kind: type) -> None:
        self._instances.setdefault(kind, [])
        self._judge_bases(kind)
        for base in kind.__mro__:
            if not is_library(base):
                self._waiting += [vars(base)[name] for name in _CONSTRUCTORS & vars(base).keys()]

    def _visit_callable(self, thing: Any) -> None:
        wrapper = next((kind for kind in _WRAPPED if isinstance(thing, kind)), None)
        home = getattr(thing, "__module__", None) or type(thing).__module__
        if package_of(home) and not home.startswith("mesa") and takes_a_seed(thing):
            self._note("draws at random")
        if wrapper:
            self._waiting += [getattr(thing, name) for name in _WRAPPED[wrapper]]
        elif isinstance(thing, MethodType | BuiltinFunctionType | MethodWrapperType):
            self._visit_bound(thing)
        elif isinstance(thing, FunctionType):
            self._visit_function(thing)
        elif hasattr(type(thing), "cache_info") or hasattr(type(thing), "py_func"):
            self._waiting.append(thing.__wrapped__)
        elif isinstance(thing, weakref.ref):
            self._waiting.append(thing())
        elif isinstance(thing, operator.attrgetter | operator.methodcaller):
            self.names.update(re.findall(r"\w+", repr(thing).partition("(")[2]))
        elif hasattr(thing, "__objclass__"):  # a method in machine code, taken from its class
            self.names.add(thing.__name__)
            self._judge_library(thing.__objclass__.__module__, thing.__objclass__.__name__)
        elif not _is_written_in_python(type(thing)):
            self._judge_library(home, getattr(thing, "__name__", type(thing).__name__))
            # It may wrap a user's function, as what `frompyfunc` or `cmp_to_key` returns does.
            self._waiting += filter(inspect.isroutine, gc.get_referents(thing))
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
        self._called.add(name)
        function = getattr(method, "__func__", None)
        if isinstance(function, FunctionType) and not is_library(type(owner)):
            self._methods_of_instances.add(function.__code__)
            self._waiting.append(function)
        elif isinstance(owner, CONTAINERS) and name not in ("get", "__getitem__", "__contains__"):
            self._note(f"may change a {type(owner).__name__} through {name}", writes=True)

    def _visit_function(self, function: FunctionType) -> None:
        home = function.__globals__.get("__name__", "")
        is_unread = is_library_module(home) and not home.startswith("mesa_coord.")
        code = function.__code__
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            self.watch.cells.append(cell)
            with contextlib.suppress(ValueError):  # a variable that is not set yet
                if not (is_unread and is_function_of(home, cell.cell_contents)):
                    self._follow(name, cell.cell_contents)
        if is_unread:
            # A decorator of a library gives its wrapper the module of what it wraps.
            claimed = function.__module__ or home
            self._judge_library(claimed if is_library_module(claimed) else home, function.__name__)
            return
        if len(self._codes) > _MOST_FUNCTIONS:
            self._note("calls more code than can be followed", writes=True)
            return
        summary = summary_of(code)
        self._waiting += [function.__defaults__, *(function.__kwdefaults__ or {}).values()]
        self._instances[FunctionType].append(function)
        self._codes.add(code)
        self.names.update(summary.attributes)
        self._called |= summary.methods
        self._texts |= summary.texts
        for name in summary.variables:
            self.watch.variables[id(function.__globals__), name] = function.__globals__
            self._follow(name, function.__globals__.get(name, getattr(builtins, name, None)))
        for name in summary.imports:
            if package_of(name):
                with contextlib.suppress(ImportError):  # which the rule will meet itself
                    importlib.import_module(name)
            if name in sys.modules:
                self._waiting += [sys.modules[name], sys.modules[name.partition(".")[0]]]
            else:
                self._judge_module(name)

    def _visit_instance(self, thing: Any) -> None:
        kind = type(thing)
        if not self._instances[kind] and stateful_bases(kind):
            self.live = self._holds_library_state = True
            self._judge_bases(kind)
        self._instances[kind].append(thing)
        if is_holder(kind):
            self._holders.append(thing)
        elif hasattr(kind, "agent_types"):
            # A model hands out its agents in many ways, so all their methods count as reached.
            self._waiting += [next(iter(agents), None) for agents in thing.agents_by_type.values()]
        elif not callable(thing):
            self._plain_kinds.add(kind)

    def _read_module(self, module: ModuleType) -> None:
        members = vars(module)
        if "__getattr__" in members and package_of(module.__name__):
            # NumPy, SciPy and this package import some of their parts on first use.
            for name in self.names.intersection(dir(module)) - members.keys():
                self._waiting.append(getattr(module, name, None))
        elif "__getattr__" in members:
            self._waiting.append(members["__getattr__"])
        for name in self.names & members.keys():
            self.watch.variables[id(members), name] = members
            self._follow(name, members[name])
            self._of_modules.add(name)

    def _read_class(self, kind: type, instances: list[Any]) -> None:
        """Follow the names to the attributes of a class, and to those of its instances."""
        for base in kind.__mro__:
            members = vars(base)
            if not is_library(base):
                self.watch.classes[base] = members
                special = {name for name in members if name.startswith("__")} - _CONSTRUCTORS
                run = {name for name in special - _NEVER_RUN if callable(members[name])}
                for name in run | (self.names & members.keys() - _CONSTRUCTORS):
                    self._read_member(name, members[name], instances)
            elif instances and package_of(base.__module__) in ("mesa", "mesa_geo"):
                self._read_properties(base, instances)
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

    def _read_properties(self, base: type, instances: list[Any]) -> None:
        """Follow a property of Mesa's, such as `agents` or `cell`, to the attributes behind it."""
        if base.__name__ == "Model":
            self.reads_steps |= not self.names.isdisjoint({"steps", "time"})
        for name in self.names & vars(base).keys():
            getter = getattr(vars(base)[name], "fget", None)
            if isinstance(getter, FunctionType):
                behind = summary_of(getter.__code__).of_first_argument
                for attributes in (getattr(instance, "__dict__", {}) for instance in instances):
                    self._waiting += map(attributes.get, behind)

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

    def _judge_module(self, module: str) -> None:
        """Of a listed package, only the functions and classes that the code names are judged."""
        if package_of(module) is None or module.startswith("numpy.random"):
            self._judge_library(module, "")
        else:
            self.live |= not library_of(module).pure

    def _judge_bases(self, kind: type) -> None:
        """A class answers for those that it inherits from."""
        bases = stateful_bases(kind)
        for base in bases:
            if not any(other is not base and issubclass(other, base) for other in bases):
                self._judge_library(base.__module__, base.__name__)

    def _judge_library(self, module: str, name: str) -> None:
        self._packages.add(package_of(module))
        if module.startswith(("random", "_random", "secrets", "numpy.random")):
            self._note("draws at random")
        elif module == "builtins" and name in _UNFOLLOWABLE:
            self._note(f"uses {name}, which cannot be followed", writes=True)
        elif package_of(module) is None:
            self._note(f"uses {module}, which may give another answer each time", writes=True)
        elif not is_trusted(module, name):
            self.live = True
            self._note(f"uses {name} of {package_of(module)}, which may draw at random")
        else:
            self.names |= BY_NAME & {name}
            self.live |= name in ("print", "id") or not library_of(module).pure
            self.changes_lists |= bool(_CHANGING_FUNCTIONS.fullmatch(name))

    def _note(self, effect: str, writes: bool = False) -> None:
        self.effect = self.effect or effect
        if writes:
            self.writes = self.writes or effect


def items_in(container: Any) -> Iterable[Any]:
    """The items of a container. Those of a dictionary are its values."""
    if isinstance(container, np.ndarray):  # a row of it is a view, and counts as an item
        return container[:1] if container.ndim > 1 else ()
    return container.values() if hasattr(container, "values") else container


def _is_written_in_python(kind: type) -> bool:
    """Whether calling an object of this class runs a method that is written in Python."""
    return isinstance(inspect.getattr_static(kind, "__call__"), FunctionType | staticmethod)


def _are_values(things: Iterable[Any]) -> bool:
    things = list(things)
    kinds = set(map(type, things))
    if tuple in kinds and not _are_values(
        chain.from_iterable(t for t in things if type(t) is tuple)
    ):
        return False
    return all(issubclass(kind, VALUES) for kind in kinds - {tuple})
