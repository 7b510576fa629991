"""Strategies. The Python here is the specification, and the kernels are tested against it."""

from __future__ import annotations

import copy
import functools
import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from types import FunctionType
from typing import Any, TypeVar

from ._util.errors import InputError, checked_number, unknown
from .kernels import graph
from .kernels.graph import TOLERANCE
from .state import AgentView
from .ties import Follow, KeepCurrent, Prefer, TieBreaker


class Edits:
    """How often an attribute of any strategy has been set. A run looks closer when that rises."""

    count = 0


class Strategy(ABC):
    """How an agent revises its choice. Subclass it and write `choose`.

    Attributes:
        tie_breaker: Picks one choice when `choose` returns several.
        priced: If true, a reward of the agent's price buys the desired choice for good. Set it
            to false in a rule that responds to rewards itself, as through `agent.utility()`.
        draws: Whether the rule draws at random. That is found out from its code, so you need not
            set it.
        remembers: Set it to true in a rule that keeps state in `agent.memory`.
        mistakes: The chance, at each activation, of a choice at random; see `with_mistakes`.

    Examples:
        >>> class Contagion(mc.Strategy):
        ...     def choose(self, agent):
        ...         return "A" if agent.neighbour_counts()["A"] >= 2 else agent.choice
        >>> mc.simulate(club.replace(strategy=Contagion, start={0: "A", 33: "A"})).adopters
        28
    """

    tie_breaker: TieBreaker = KeepCurrent()
    priced: bool = True
    draws: bool = False
    remembers: bool = False

    # What `with_mistakes` returns shares all attributes with its original, but for this one.
    __slots__ = ("__dict__", "__weakref__", "_erring")
    _erring: tuple[Strategy, float]

    def __init__(self, tie_breaker: TieBreaker | None = None) -> None:
        if tie_breaker is not None:
            if not callable(tie_breaker):
                raise InputError(f"a tie breaker must be callable, not {tie_breaker!r}")
            self.tie_breaker = tie_breaker() if isinstance(tie_breaker, type) else tie_breaker

    def __setattr__(self, name: str, value: Any) -> None:
        Edits.count += 1
        super().__setattr__(name, value)

    def __copy__(self) -> Strategy:
        twin = object.__new__(type(self))
        attributes, slots = _split_state(object.__getstate__(self))
        vars(twin).update(attributes)
        if slots.pop("_erring", None):
            vars(twin)["mistakes"] = self.mistakes
        for name, value in slots.items():
            object.__setattr__(twin, name, value)
        return twin

    def __reduce_ex__(self, protocol: Any) -> Any:
        if hasattr(self, "_erring"):
            return _erring_twin, self._erring
        return super().__reduce_ex__(protocol)

    @abstractmethod
    def choose(self, agent: AgentView) -> Any:
        """The choice that the agent tends to, or a set of equally good ones."""

    @property
    def mistakes(self) -> float:
        """The chance, at each activation, of a choice at random."""
        erring = getattr(self, "_erring", None)
        return erring[1] if erring else vars(self).get("mistakes", 0.0)

    @mistakes.setter
    def mistakes(self, chance: float) -> None:
        if hasattr(self, "_erring"):
            self._erring = self._erring[0], chance
        else:
            vars(self)["mistakes"] = chance

    @property
    def noisy(self) -> bool:
        """Whether chance is declared to have a part in the choice."""
        return self.draws or self.mistakes > 0

    def without_noise(self) -> Strategy | None:
        """The rule that checks and plans use in this one's place. None if there is none.

        Override it in a rule that draws.
        """
        if self.draws:
            return None
        return with_mistakes(self, 0.0) if self.mistakes else self

    def __repr__(self) -> str:
        text = self._describe()
        return f"with_mistakes({text}, {self.mistakes:g})" if self.mistakes else text

    def _describe(self) -> str:
        ties = "" if self.tie_breaker == KeepCurrent() else f"tie_breaker={self.tie_breaker!r}"
        return f"{type(self).__name__}({ties})"


RULES: dict[str, type[Strategy]] = {}
"""The built-in rules by name."""

_CODES: dict[type[Strategy], int] = {}
_Function = TypeVar("_Function", bound=Callable[..., Any])
_Rule = TypeVar("_Rule", bound=type[Strategy])


def _built_in(name: str, code: int) -> Callable[[_Rule], _Rule]:
    """Enter a rule under its name in files and commands, and its code in the kernels."""

    def enter(rule: _Rule) -> _Rule:
        RULES[name] = rule
        _CODES[rule] = code
        return rule

    return enter


@_built_in("best_response", graph.BEST_RESPONSE)
class BestResponse(Strategy):
    """Take the choice that earns most against what the neighbours play."""

    priced = False

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The best replies."""
        return _best({choice: agent.utility(choice) for choice in agent.choices}, agent.tolerance)


@_built_in("imitation", graph.IMITATION)
class Imitation(Strategy):
    """Take the choice of whoever earns most among the agent and its neighbours."""

    priced = False

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The choices of the top earners."""
        return _top_earners(agent)


@_built_in("rational_imitation", graph.RATIONAL_IMITATION)
class RationalImitation(Strategy):
    """Imitate a top earner, but only if that raises the agent's own utility."""

    priced = False

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The top earners' choices that are better replies, or else the current choice."""
        to_beat = agent.utility() + agent.tolerance
        return {c for c in _top_earners(agent) if agent.utility(c) > to_beat} or {agent.choice}


@_built_in("stubborn", graph.STUBBORN)
class Stubborn(Strategy):
    """Never switch, at any reward."""

    priced = False

    def choose(self, agent: AgentView) -> Hashable:
        """The current choice."""
        return agent.choice


@_built_in("majority", graph.MAJORITY)
class Majority(Strategy):
    """Take the most frequent choice among the neighbours. Without neighbours, stay put."""

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The most frequent choices, the agent's own not counted."""
        if agent.degree == 0:
            return {agent.choice}
        return _best(agent.neighbour_counts(), TOLERANCE * agent.degree)


@_built_in("copy", graph.COPY)
class Copy(Strategy):
    """Take the choice of the agent `leader`, or by default of the agent's only neighbour."""

    def __init__(self, leader: Hashable | None = None) -> None:
        self.leader = leader

    def choose(self, agent: AgentView) -> Hashable:
        """The leader's choice, or the current one if there is nobody to copy."""
        if self.leader is not None:
            return agent.other(self.leader).choice
        return next(iter(agent.neighbours), agent).choice

    def _describe(self) -> str:
        return f"{type(self).__name__}({'' if self.leader is None else repr(self.leader)})"


@_built_in("logit", graph.BEST_RESPONSE)
class Logit(BestResponse):
    """Take each choice with a chance in proportion to exp(utility / temperature) (Blume, 1993).

    The utility is the total over all the agent's games, its reward included.

    Examples:
        >>> run = mc.simulate(club.replace(strategy=mc.Logit(temperature=100)))
        >>> round(run.mean_counts["A"])
        17
    """

    draws = True

    def __init__(self, temperature: float = 0.1) -> None:
        self.temperature = checked_temperature(temperature)

    def choose(self, agent: AgentView) -> set[Hashable]:
        """One choice, drawn."""
        utilities = [agent.utility(choice) for choice in agent.choices]
        odds = [math.exp((utility - max(utilities)) / self.temperature) for utility in utilities]
        *bounds, total = itertools.accumulate(odds)
        drawn = agent.rng.random() * total
        return {agent.choices[sum(bound <= drawn for bound in bounds)]}

    def without_noise(self) -> Strategy:
        """Best response."""
        return BestResponse(self.tie_breaker)

    def _describe(self) -> str:
        return f"{type(self).__name__}({self.temperature:g})"


@_built_in("fermi", graph.IMITATION)
class Fermi(Imitation):
    """Look at one neighbour at random, and copy it the more likely, the more it earns.

    If the neighbour earns `lead` more in total, the chance is 1 / (1 + exp(-lead / temperature))
    (Szabó and Tőke, 1998).

    Examples:
        >>> mc.simulate(club.replace(strategy=mc.Fermi(temperature=0.1))).switches  # all play B
        0
    """

    draws = True

    def __init__(self, temperature: float = 0.1) -> None:
        self.temperature = checked_temperature(temperature)

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The neighbour's choice or the current one, drawn."""
        near = agent.neighbours
        other = near[int(agent.rng.random() * len(near))] if near else agent
        if other.choice == agent.choice:
            return {agent.choice}
        lead = other.utility() - agent.utility()
        chance = (1 + math.tanh(lead / self.temperature / 2)) / 2  # the same, without overflow
        return {other.choice if agent.rng.random() < chance else agent.choice}

    def without_noise(self) -> Strategy:
        """Imitation of the top earner."""
        return Imitation(self.tie_breaker)

    def _describe(self) -> str:
        return f"{type(self).__name__}({self.temperature:g})"


class FunctionStrategy(Strategy):
    """A plain function in the place of `choose`. It may set a strategy's attributes on itself."""

    def __init__(self, function: Callable[[AgentView], Any]) -> None:
        self.function = function
        for holder in (getattr(function, "func", None), function):  # a `partial` has a `func`
            for name in ("draws", "remembers", "priced", "tie_breaker", "without_noise"):
                if hasattr(holder, name):
                    setattr(self, name, getattr(holder, name))

    def __getstate__(self) -> dict[str, Any]:
        # A pickle finds a function by name. After `fast = compiled(rule)`, that leads to `rule`.
        state = vars(self).copy()
        plain: Any = getattr(self.function, "__wrapped__", None)
        if is_marked_compiled(self.function) and plain.__globals__.get(plain.__name__) is plain:
            state["function"] = _CompiledOnOpening(plain)
        return state

    def choose(self, agent: AgentView) -> Any:
        """The function's answer."""
        return self.function(agent)

    def _describe(self) -> str:
        return getattr(self.function, "__name__", repr(self.function))


StrategyLike = Strategy | type[Strategy] | str | Callable[[AgentView], Any]

UTILITY_RULES = (BestResponse, Imitation, RationalImitation)


def as_strategy(given: StrategyLike) -> Strategy:
    """A strategy from a strategy, its class, a rule's name or a plain function."""
    if isinstance(given, Strategy):
        return given
    if isinstance(given, str):
        if given not in RULES:
            raise unknown("rule", given, RULES)
        return RULES[given]()
    if isinstance(given, type) and issubclass(given, Strategy):
        return given()
    if callable(given):
        return FunctionStrategy(given)
    raise InputError(f"a strategy must be a Strategy, a function or a rule's name, not {given!r}")


def with_mistakes(strategy: StrategyLike, chance: float) -> Strategy:
    """Any rule, but with this chance an activation picks among all choices evenly.

    The original stays without mistakes. A later change to its attributes holds for both.

    Examples:
        >>> mc.with_mistakes("best_response", 0.01)
        with_mistakes(BestResponse(), 0.01)
    """
    chance = checked_number("the chance of a mistake", chance, high=1.0)
    return _erring_twin(as_strategy(strategy), chance)


def _erring_twin(original: Strategy, chance: float) -> Strategy:
    twin = copy.copy(original)
    if type(original).mistakes is Strategy.mistakes:
        object.__setattr__(twin, "__dict__", vars(original))
        object.__setattr__(twin, "_erring", (original, chance))
    else:  # the class has a chance of its own, which only an attribute can override
        vars(twin)["mistakes"] = chance
    return twin


def _split_state(state: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """An object's attributes, and those in its slots."""
    attributes, slots = state if isinstance(state, tuple) else (state, {})
    return attributes or {}, slots


def compiled(rule: _Function) -> _Function:
    """Decorate a rule, or a strategy's `choose`, to have Numba compile it for simulations.

    One seed gives the same run with and without it. The rule may loop over neighbours, draw from
    `agent.rng`, call helper functions, and read numbers and arrays from variables or from `self`.
    Anything else is refused when the first run begins, with its line or its name.

    Examples:
        >>> @mc.compiled
        ... def voter(agent):
        ...     return agent.rng.choice(agent.neighbours).choice
        >>> mc.simulate(club.replace(strategy=voter, start={0: "A"})).outcome
        'equilibrium'
    """
    given: Any = rule
    if isinstance(given, functools.partial):
        marked: Any = functools.partial(compiled(given.func), *given.args, **given.keywords)
        return marked
    if not isinstance(given, FunctionType):
        raise InputError(f"compiled takes a function, or a strategy's method choose, not {rule!r}")
    marked = FunctionType(
        given.__code__, given.__globals__, None, given.__defaults__, given.__closure__
    )
    marked.__kwdefaults__ = given.__kwdefaults__
    functools.update_wrapper(marked, given)
    marked.compiled = given.__code__.co_qualname
    return marked


def is_marked_compiled(function: Any) -> bool:
    """Whether `compiled` has made this function, and not just one that it wraps."""
    return isinstance(function, FunctionType) and (
        vars(function).get("compiled") == function.__code__.co_qualname
    )


class _CompiledOnOpening:
    def __init__(self, function: Any) -> None:
        self._function = function

    def __reduce__(self) -> Any:
        return compiled, (self._function,)


def checked_temperature(given: float) -> float:
    """The temperature as a float, if it is above 0."""
    if checked_number("the temperature", given) == 0:
        raise InputError("the temperature must be above 0; without noise, use another rule")
    return float(given)


def rule_code(strategy: Strategy) -> int:
    """The code of a built-in rule in the kernels. A noisy rule has that of its counterpart."""
    return _CODES[type(strategy)]


def is_built_in(strategy: Strategy) -> bool:
    """Whether rule and tie breaker are ours and untouched."""
    return as_built_in(strategy) is strategy


def as_built_in(strategy: Strategy) -> Strategy | None:
    """The rule itself if it is built in, or the one that it inherits without a change. Or None."""
    kind = _inherited(type(strategy))
    if (
        kind is None
        or type(strategy.tie_breaker) not in (KeepCurrent, Prefer, Follow)
        or not vars(strategy).keys().isdisjoint(_CONDUCT)
    ):
        return None
    if kind is type(strategy):
        return strategy
    twin = object.__new__(kind)
    own = ["leader"] * (kind is Copy) + ["temperature"] * kind.draws
    for name in ("tie_breaker", "mistakes", *own):
        vars(twin)[name] = getattr(strategy, name)
    return twin


_CONDUCT = ("choose", "priced", "draws", "remembers", "without_noise")


@functools.lru_cache(maxsize=256)
def _inherited(kind: type) -> type[Strategy] | None:
    base = next((base for base in kind.__mro__ if base in _CODES), None)
    unchanged = base and all(getattr(kind, name) is getattr(base, name) for name in _CONDUCT)
    return base if unchanged else None


def _best(values: Mapping[Hashable, float], tolerance: float) -> set[Hashable]:
    enough = max(values.values()) - tolerance
    return {choice for choice, value in values.items() if value >= enough}


def _top_earners(agent: AgentView) -> set[Hashable]:
    around = [agent, *agent.neighbours]
    earnings: dict[Hashable, float] = {}
    for other in around:
        earnings[other.choice] = max(other.utility(), earnings.get(other.choice, -float("inf")))
    return _best(earnings, max(other.tolerance for other in around))
