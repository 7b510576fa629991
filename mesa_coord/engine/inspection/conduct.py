"""How the rules of a population must be run, from what their code can reach.

A rule of one's own is of one of three kinds.

- A *closed* rule reads only through `agent`, and values that are watched for changes. Its answers
  are reused until something that it read has changed.
- A *live* rule also reads something that may change in mid-run, such as the model. It is called at
  every activation. It may be called in between too, to find out whether its agent is satisfied.
- A rule with an *effect* may draw or write. It is called at every activation and never else, and
  makes the population noisy. That is also the kind of any rule whose code cannot be followed.
"""

from __future__ import annotations

import functools
import operator
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from types import FunctionType, MethodType
from typing import Any

from ...games import is_built_in_game
from ...kernels.jit import INTERPRETED
from ...population import Population
from ...rules import (
    UTILITY_RULES,
    Copy,
    Edits,
    Fermi,
    FunctionStrategy,
    Logit,
    Strategy,
    Stubborn,
    as_built_in,
)
from ...ties import KeepCurrent
from .bytecode import Origin, summary_of
from .libraries import VALUES
from .reach import Reach

_COUNTING = ("neighbour_counts", "utility")


class Conduct:
    """What is known of a population's rules, for as long as it is not `outdated`.

    Attributes:
        noisy: Whether some rule may draw, or have another effect.
        called: Whether some rule of one's own must be called at every activation.
        compiled: Whether some rule may be compiled.
        live: Whether some rule is live.
        writes: Whether some rule may change what other rules read.
        draws_elsewhere: Whether some rule may draw from another generator than `agent.rng`.
        reads_steps: Whether some rule reads Mesa's clock.
        counts_neighbours: Whether some rule may read counts of neighbours, or utilities.
        changes_lists: Whether some rule may change a list that it is given.
    """

    def __init__(self, population: Population) -> None:
        self._population = population
        self._game = [] if is_built_in_game(population.game) else [population.game]
        self._reach_of: dict[int, Reach | None] = {}
        self._watched: list[Reach] = []
        self._strategies: list[Strategy] = []
        self._settings: list[tuple[Any, ...]] = []
        self._edits = Edits.count
        self.noisy = self.called = self.live = self.draws_elsewhere = self.compiled = False
        self.writes = self.reads_steps = self.changes_lists = self.counts_neighbours = False
        self._take_in(population.strategies)

    def reach(self, strategy: Strategy) -> Reach | None:
        """What a rule can reach. None if the kernels know it."""
        if id(strategy) not in self._reach_of:
            self._take_in([strategy])
        return self._reach_of[id(strategy)]

    def effect(self, strategy: Strategy) -> str | None:
        """Why a rule must not be called between activations, or None if it may."""
        reach = self.reach(strategy)
        if strategy.draws:
            return "draws at random"
        return reach.effect if reach else None

    def is_noisy(self, strategy: Strategy) -> bool:
        """Whether the agent's choice may be other than its tendency."""
        return bool(strategy.mistakes or self.effect(strategy))

    def reads_run(self, strategy: Strategy) -> bool:
        """Whether a rule reads choices or time past `agent`, and so sees no supposed state."""
        reach = self.reach(strategy)
        return reach is not None and reach.reads_run

    def counterpart(self, strategy: Strategy) -> Strategy | None:
        """The rule without noise that gives the agent's tendency, if there is one."""
        if not self.is_noisy(strategy):
            return strategy
        plain = strategy.without_noise()
        if plain is None or plain is strategy or (self.effect(strategy) and _inherits(strategy)):
            return None
        return plain

    def keeps_consensus(self, strategy: Strategy, choice: Hashable) -> bool:
        """Whether no noise can move an agent off this choice while everyone plays it."""
        if strategy.mistakes or strategy.remembers:
            return False
        if not self.effect(strategy):
            return True
        reach = self.reach(strategy)
        if reach is None:  # Fermi's rule only copies, and logit choice never rests
            return not isinstance(strategy, Logit)
        function = function_of(strategy)[0]
        if reach.writes or "choice" in reach.found or not isinstance(function, FunctionType):
            return False
        return summary_of(function.__code__).returns <= {Origin.CHOICE, choice}

    @functools.cached_property
    def mostly_look_around(self) -> bool:
        """Whether most agents' rules read other agents one by one, so that none share answers."""
        looking = {reach for reach in self._watched if reach.names & {"neighbours", "other"}}
        if not looking:
            return False
        looks_around = self._population.with_strategy(lambda rule: self.reach(rule) in looking)
        return bool(looks_around.mean() > 0.5)

    def overlooks(self, label: Hashable) -> bool:
        """Whether a newcomer's label is of a class whose code the rules have not yet reached."""
        if isinstance(label, VALUES) or type(label) is tuple:
            return False
        return any(
            "label" in reach.names and not reach.has_met(type(label)) for reach in self._watched
        )

    def set_by_import(self) -> list[tuple[Any, str, Any]]:
        """What the rules read that a copy of them in another process would lack."""
        return [place for reach in self._watched for place in reach.watch.set_by_import()]

    @property
    def maybe_outdated(self) -> bool:
        """Whether an attribute of some strategy has been set since the last look."""
        return self._edits != Edits.count

    def outdated(self) -> bool:
        """Whether a rule, or something that it can reach, has been changed."""
        if self.maybe_outdated:
            if self._settings != list(map(_settings_of, self._strategies)):
                return True
            self._edits = Edits.count
        # Where a rule writes, all rules are called and nothing is kept.
        return not self.writes and any(reach.watch.changed() for reach in self._watched)

    def _take_in(self, strategies: Iterable[Strategy]) -> None:
        alike: defaultdict[Any, list[Strategy]] = defaultdict(list)
        for strategy in strategies:
            self._strategies.append(strategy)  # which also keeps its id from being used again
            settings = _settings_of(strategy)
            self._settings.append(settings)
            self._reach_of[id(strategy)] = None
            self.noisy |= any(settings[:2])  # mistakes, or declared draws
            if as_built_in(strategy) is None or (
                self._game and isinstance(strategy, UTILITY_RULES)
            ):
                code = getattr(function_of(strategy)[0], "__code__", None)
                alike[type(strategy), code, type(strategy.tie_breaker)].append(strategy)
            elif not isinstance(strategy, Stubborn):
                self.counts_neighbours = True
        # Rules with the same code are searched together, since there may be one for each agent.
        for group in alike.values():
            reach = Reach([*group, *self._game], self._population.labels)
            self._reach_of.update(dict.fromkeys(map(id, group), reach))
            draws = bool(reach.effect) or any(strategy.draws for strategy in group)
            self.noisy |= draws
            self.called |= draws or reach.live
            self.compiled |= reach.compiled and not INTERPRETED
            self.live |= reach.live
            self.writes |= bool(reach.writes)
            self.draws_elsewhere |= reach.draws_elsewhere
            self.reads_steps |= reach.reads_steps
            self.changes_lists |= reach.changes_lists
            unknown = reach.live or bool(reach.writes)
            self.counts_neighbours |= unknown or not reach.names.isdisjoint(_COUNTING)
            self._watched.append(reach)


def function_of(strategy: Strategy) -> tuple[Any, tuple[Any, ...], dict[str, Any]]:
    """The function that makes a rule's choice, its arguments before the agent, and its keywords."""
    function: Any = strategy.choose
    if type(strategy).choose is FunctionStrategy.choose and "choose" not in vars(strategy):
        function = vars(strategy)["function"]
    before: tuple[Any, ...] = ()
    keywords: dict[str, Any] = {}
    if isinstance(function, functools.partial):
        before = function.args
        keywords = function.keywords
        function = function.func
    if isinstance(type(function).__call__, FunctionType):
        function = function.__call__
    if isinstance(function, MethodType):
        before = (function.__self__, *before)
        function = function.__func__
    return function, before, keywords


def kinds_of(rules: Sequence[Strategy]) -> list[int]:
    """A number for each rule. Rules with equal numbers are the same code with the same values."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(_identity_of_rule(rule), len(numbers)) for rule in rules]


def _identity_of_rule(rule: Strategy) -> Hashable:
    if _has_slots(type(rule)):
        return id(rule)
    attributes = vars(rule)
    return type(rule), *attributes, *map(_identity, attributes.values())


@functools.lru_cache(maxsize=256)
def _has_slots(kind: Any) -> bool:
    return any(vars(base).get("__slots__") for base in kind.__mro__ if base is not Strategy)


def _identity(thing: Any) -> Any:
    if isinstance(thing, VALUES) or type(thing) is KeepCurrent:
        return type(thing), thing
    if isinstance(thing, FunctionType):  # a factory makes a new function each time
        try:
            cells = [cell.cell_contents for cell in thing.__closure__ or ()]
        except ValueError:  # a variable that is not set yet
            return id(thing)
        held = [*cells, *(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()]
        if all(isinstance(value, VALUES) for value in held):
            return thing.__code__, id(thing.__globals__), *map(_identity, held)
    return id(thing)


def _settings_of(strategy: Strategy) -> tuple[Any, ...]:
    """What the kernels are told of a rule."""
    return _reader_of_settings(type(strategy))(strategy)


@functools.lru_cache(maxsize=256)
def _reader_of_settings(kind: Any) -> Any:
    names = ["mistakes", "draws", "tie_breaker", "priced", "remembers"]
    if issubclass(kind, Logit | Fermi):
        names.append("temperature")
    if issubclass(kind, Copy):
        names.append("leader")
    return operator.attrgetter(*names)


def _inherits(strategy: Strategy) -> bool:
    """Whether the rule's `without_noise` is the default, which only takes away the mistakes."""
    return getattr(strategy.without_noise, "__func__", None) is Strategy.without_noise
