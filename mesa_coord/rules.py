"""Strategies. The Python here is the specification, and the kernels are tested against it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from typing import Any

from .errors import InputError, unknown
from .kernels.graph import TOLERANCE
from .state import AgentView
from .ties import Follow, KeepCurrent, Prefer, TieBreaker


class Strategy(ABC):
    """How an agent revises its choice. Subclass it and write `choose`.

    Attributes:
        tie_breaker: Picks one choice when `choose` returns several.
        priced: If true, a reward of the agent's price buys the desired choice for good. Set it
            to false in a rule that responds to rewards itself, as through `agent.utility()`.
    """

    tie_breaker: TieBreaker = KeepCurrent()
    priced: bool = True

    def __init__(self, tie_breaker: TieBreaker | None = None) -> None:
        if tie_breaker is not None:
            if not callable(tie_breaker):
                raise InputError(f"a tie breaker must be callable, not {tie_breaker!r}")
            self.tie_breaker = tie_breaker() if isinstance(tie_breaker, type) else tie_breaker

    @abstractmethod
    def choose(self, agent: AgentView) -> Any:
        """The choice that the agent tends to, or a set of equally good ones.

        The answer must depend on nothing but what `agent` shows.
        """

    def __repr__(self) -> str:
        ties = "" if self.tie_breaker == KeepCurrent() else f"tie_breaker={self.tie_breaker!r}"
        return f"{type(self).__name__}({ties})"


class BestResponse(Strategy):
    """Take the choice that earns most against what the neighbours play."""

    priced = False

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The best replies."""
        return _best({choice: agent.utility(choice) for choice in agent.choices}, agent.tolerance)


class Imitation(Strategy):
    """Take the choice of whoever earns most among the agent and its neighbours."""

    priced = False

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The choices of the top earners."""
        return _top_earners(agent)


class RationalImitation(Strategy):
    """Imitate a top earner, but only if that raises the agent's own utility."""

    priced = False

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The top earners' choices that are better replies, or else the current choice."""
        to_beat = agent.utility() + agent.tolerance
        return {c for c in _top_earners(agent) if agent.utility(c) > to_beat} or {agent.choice}


class Stubborn(Strategy):
    """Never switch, at any reward."""

    priced = False

    def choose(self, agent: AgentView) -> Hashable:
        """The current choice."""
        return agent.choice


class Majority(Strategy):
    """Take the most frequent choice among the neighbours. Without neighbours, stay put."""

    def choose(self, agent: AgentView) -> set[Hashable]:
        """The most frequent choices, the agent's own not counted."""
        if agent.degree == 0:
            return {agent.choice}
        return _best(agent.neighbour_counts(), TOLERANCE * agent.degree)


class Copy(Strategy):
    """Take the choice of the agent `leader`, or by default of the agent's only neighbour."""

    def __init__(self, leader: Hashable | None = None) -> None:
        self.leader = leader

    def choose(self, agent: AgentView) -> Hashable:
        """The leader's choice, or the current one if there is nobody to copy."""
        if self.leader is not None:
            return agent.other(self.leader).choice
        return next(iter(agent.neighbours), agent).choice

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'' if self.leader is None else repr(self.leader)})"


class FunctionStrategy(Strategy):
    """A plain function in the place of `choose`."""

    def __init__(self, function: Callable[[AgentView], Any]) -> None:
        self.function = function

    def choose(self, agent: AgentView) -> Any:
        """The function's answer."""
        return self.function(agent)

    def __repr__(self) -> str:
        return getattr(self.function, "__name__", repr(self.function))


StrategyLike = Strategy | type[Strategy] | str | Callable[[AgentView], Any]

RULES: dict[str, type[Strategy]] = {
    "best_response": BestResponse,
    "imitation": Imitation,
    "rational_imitation": RationalImitation,
    "stubborn": Stubborn,
    "majority": Majority,
    "copy": Copy,
}
"""The built-in rules by name, in the order of the kernels' rule codes."""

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


def is_built_in(strategy: Strategy) -> bool:
    """Whether rule and tie breaker are ours and untouched, so that a kernel may stand in."""
    return (
        type(strategy) in RULES.values()
        and type(strategy.tie_breaker) in (KeepCurrent, Prefer, Follow)
        and not {"choose", "priced"} & vars(strategy).keys()
    )


def _best(values: Mapping[Hashable, float], tolerance: float) -> set[Hashable]:
    enough = max(values.values()) - tolerance
    return {choice for choice, value in values.items() if value >= enough}


def _top_earners(agent: AgentView) -> set[Hashable]:
    around = [agent, *agent.neighbours]
    earnings: dict[Hashable, float] = {}
    for other in around:
        earnings[other.choice] = max(other.utility(), earnings.get(other.choice, -float("inf")))
    return _best(earnings, max(other.tolerance for other in around))
