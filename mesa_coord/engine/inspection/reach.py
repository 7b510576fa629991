"""Whether some code draws, writes or reads what may change, by what the search has found."""

from __future__ import annotations

import functools
import random
import re
from collections.abc import Iterable
from itertools import chain, product
from types import FunctionType
from typing import Any

import numpy as np

from ...rules import is_marked_compiled
from ...scheduler import Choices
from .bytecode import MUTATORS, summary_of
from .libraries import COLLECTIONS, CONTAINERS, DRAWING_NAME, library_of, stateful_bases
from .search import BY_NAME, Search, items_in
from .watch import Detail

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
_WALL_CLOCK = {"now", "today", "utcnow"}
_ALL_LEVELS = 4


class Reach(Search):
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
        super().__init__(roots, labels)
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
        unseen = self._holds_library_state or not self.names.isdisjoint(BY_NAME)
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


def _layers(container: Any, depth: int) -> list[list[Any]]:
    """The container, the containers in it, and so on down to this depth."""
    layers = [[container]]
    for _ in range(depth):
        inner = chain.from_iterable(map(items_in, layers[-1]))
        layers.append([item for item in inner if isinstance(item, COLLECTIONS)])
    return layers


def _may_show_choices(array: Any) -> bool:
    """Whether an array looks like a coordination's `choice_numbers`."""
    return array.dtype == np.int32 and array.base is not None and not array.flags.writeable


def _is_changeable(thing: Any) -> bool:
    if isinstance(thing, tuple | frozenset):
        return any(map(_is_changeable, thing))
    return isinstance(thing, COLLECTIONS)
