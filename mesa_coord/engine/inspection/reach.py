"""Everything that some code can get at, and whether it draws, writes or reads what may change.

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
import random
import re
import sys
import weakref
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, product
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
from ...rules import is_marked_compiled
from ...scheduler import Choices
from .bytecode import MUTATORS, summary_of
from .libraries import (
    COLLECTIONS,
    CONTAINERS,
    DRAWING_NAME,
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
from .watch import Detail, Watch

_DRAWING_METHODS = {*dir(random.Random), *dir(np.random.Generator), *dir(np.random.RandomState)} - {
    *dir(object),
    *("beta", "bytes", "f", "gamma", "power", "seed"),  # as often the names of other things
}
_OF_AN_AGENT = {"choice", "memory", "reward", "satisfied", "strategy", "tendency", "utility"}
_OF_A_VIEW = {"label", "neighbour_counts", "population_counts"}
_OF_A_RUN = {
    *("adopters", "choice_numbers", "choice_of", "counts", "equilibrated", "rewards", "spending"),
    *("state", "unsatisfied", "unsatisfied_agents"),
}
_KEEPING_A_RUN = {"coordination", "datacollector"}
_GIVING_AGENTS = {"active_agent", "agent", "agents", "agents_by_type"}
_UNFOLLOWABLE = {"__import__", "delattr", "eval", "exec", "globals", "input", "open", "setattr"}
_BY_NAME = {"attrgetter", "getattr", "hasattr", "methodcaller", "vars", "__dict__"}
# Methods of Mesa and pandas that take the name of an attribute, as in `agents.get("wealth")`.
_BY_NAME_IN_LIBRARIES = {"agg", "aggregate", "apply", "get", "groupby", "map", "sort", "transform"}
_WALL_CLOCK = {"now", "today", "utcnow"}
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
_ALL_LEVELS = 4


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
        compiled: Whether it reaches a function with the decorator `compiled`.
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
        self._judge_names()
        self._judge_methods()
        self.draws_elsewhere = bool(self.effect)
        if "rng" in self.names:
            self._note("draws at random")
        if self.live and "activations" in self.names - self.found:
            self._note("reads the count of activations")
        self._judge_writes()
        self._judge_reading()
        self.compiled = any(map(is_marked_compiled, self._instances.get(FunctionType, ())))
        self.watch.start(self.names, self._called & self.found, self._instances, self._detail())

    def has_met(self, kind: type) -> bool:
        """Whether an object of this class has been reached."""
        return bool(self._instances.get(kind))

    def _detail(self) -> Detail:
        """Kept answers hang on any value, and compiled code on its copies. Else code matters."""
        if not self.live:
            return Detail.ALL
        return Detail.NAMED if self.compiled else Detail.CODE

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
        if not self.names.isdisjoint(_BY_NAME):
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
            self.names |= _BY_NAME & {name}
            self.live |= name in ("print", "id") or not library_of(module).pure
            self.changes_lists |= bool(_CHANGING_FUNCTIONS.fullmatch(name))

    def _judge_names(self) -> None:
        """The objects of a library have generators of their own, which the search passes over."""
        drawing = (self._called - self._of_modules) & _DRAWING_METHODS
        if self.live and (drawing or any(map(DRAWING_NAME.fullmatch, self.names - self.found))):
            self._note("draws at random")
        knows_dates = self._packages & {"datetime", "pandas"} or "datetime64" in self.names
        if knows_dates and _WALL_CLOCK & (self._texts | self.names - self.found):
            self._note("reads the time of day")
        self.changes_lists |= "shuffle" in self.names

    def _judge_methods(self) -> None:
        """Of some libraries' classes, only the listed methods are known not to draw."""
        # Whether a method such as `remove` changes something that lasts is for `_judge_writes`.
        named = {name for name in self.names if not MUTATORS.fullmatch(name)}
        for base in dict.fromkeys(chain.from_iterable(map(stateful_bases, self._instances))):
            trusted = library_of(base.__module__).methods
            for name in sorted(named & vars(base).keys()):
                member = vars(base)[name]
                is_method = callable(member) or isinstance(member, classmethod)
                if is_method and not re.fullmatch(trusted, name):
                    self._note(f"uses {base.__name__}.{name}, which may draw at random")

    def _judge_reading(self) -> None:
        kinds = [kind for kind, instances in self._instances.items() if instances]
        has_agents = any(hasattr(kind, "satisfied") for kind in kinds)
        of_views = _OF_A_VIEW - self.found  # a Mesa agent may have been given a label too
        of_agents: set[str] = set()
        for code in self._codes:
            summary = summary_of(code)
            of_agents |= summary.of_labels
            if self._holds_agents or self.names & _GIVING_AGENTS:
                of_agents |= summary.of_all_but(of_views) | (self.names & self._texts)
            if code in self._methods_of_instances:
                of_agents |= summary.of_first_argument
        run = (of_agents & _OF_AN_AGENT if has_agents else set()) | (self.names & _OF_A_RUN)
        by_name = run - self.found or self.names & _KEEPING_A_RUN
        by_view = any(map(_may_show_choices, self.watch.arrays)) or any(
            issubclass(kind, Choices) and kind is not Choices for kind in kinds
        )
        self.reads_run = self.live and bool(self.reads_steps or by_name or by_view)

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
            if summary.updates_an_argument and self._hands_on_a_container():
                self._note(f"may change an argument of {code.co_name} in place", writes=True)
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
        unseen = self._holds_library_state or not self.names.isdisjoint(_BY_NAME)
        return unseen or self._hands_on_a_container()

    def _hands_on_a_container(self) -> bool:
        safe: set[int] = set()
        for name, container in self._named:
            levels = [summary_of(code).handed_on.get(name, _ALL_LEVELS) for code in self._codes]
            *looked_up, handed_on = _layers(container, min(levels))
            if any(map(_is_changeable, handed_on)):
                return True
            safe.update(map(id, chain.from_iterable(looked_up)))
        changeable = [held for held in self.watch.containers if isinstance(held, CONTAINERS)]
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
        layers.append([item for item in inner if isinstance(item, COLLECTIONS)])
    return layers


def _items_in(container: Any) -> Iterable[Any]:
    if isinstance(container, np.ndarray):  # a row of it is a view, and counts as an item
        return container[:1] if container.ndim > 1 else ()
    return container.values() if hasattr(container, "values") else container


def _may_show_choices(array: Any) -> bool:
    """Whether an array looks like a coordination's `choice_numbers`."""
    return array.dtype == np.int32 and array.base is not None and not array.flags.writeable


def _is_changeable(thing: Any) -> bool:
    if isinstance(thing, tuple | frozenset):
        return any(map(_is_changeable, thing))
    return isinstance(thing, COLLECTIONS)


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
