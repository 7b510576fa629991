"""What a population is: a network, a game, a strategy per agent and a starting state."""

from __future__ import annotations

import copy
import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import settings as per_agent
from ._util.arrays import Flags, Floats, Immutable, Ints
from ._util.display import Plotted
from ._util.errors import InputError, checked_number, unknown
from ._util.pickles import Stored
from .games import CountGame, Game, PairwiseGame, is_built_in_game
from .kernels.graph import TOLERANCE
from .network import Network, as_networkx
from .rules import (
    UTILITY_RULES,
    BestResponse,
    Copy,
    Strategy,
    StrategyLike,
    Stubborn,
    as_strategy,
    is_built_in,
)
from .settings import AGENT_SETTINGS, GAMES, PerAgent
from .spread import KIT_REWARD, Spread, as_spread
from .state import State
from .ties import Follow, Prefer

if TYPE_CHECKING:
    import networkx as nx


class Settings(TypedDict, total=False):
    """The keywords that describe a population; see `Population`."""

    strategy: PerAgent[StrategyLike]
    threshold: PerAgent[float]
    needed: PerAgent[float]
    uncertainty: PerAgent[float]
    shared_uncertainty: float
    group_uncertainty: float
    payoffs: PerAgent[ArrayLike]
    game: Game | None
    spread: Spread | str | None
    choices: Sequence[Hashable]
    desired: Hashable
    start: PerAgent[Hashable]
    price: PerAgent[float]
    cost: PerAgent[float] | Literal["degree"]
    payable: PerAgent[bool]
    take_up: PerAgent[float]
    value: PerAgent[float]
    groups: PerAgent[Hashable] | None
    has_row: PerAgent[bool]
    column_names: Mapping[str, str]


class Population(Stored, Immutable, Plotted):
    """An immutable, picklable description of a population. It holds no Mesa agents.

    A per-agent setting is one value for all, a mapping from labels, or a sequence in the order
    of the labels. Agents that a mapping leaves out get the default.

    Args:
        network: Who influences whom.
        **settings: Any of the following.

    Keyword Args:
        strategy: Per agent: a `Strategy`, a rule's name or a function. Default: best response.
        threshold: Per agent: the share of adopting neighbours above which adopting pays.
            Below 0 it pays with no adopter around, and above 1 only with a reward.
        needed: Per agent: the number, or weight, of adopting neighbours from which it adopts.
            A unit of reward counts as one of them. Instead of `threshold`.
        uncertainty: Per agent: the standard deviation of a normal error in its threshold.
            Planners allow for it; a simulation ignores it. Default: 0.
        shared_uncertainty: The standard deviation of a further error that all thresholds share.
        group_uncertainty: The same for an error that the agents of each group share.
        payoffs: Per agent: a matrix, own choice first. Instead of `threshold`.
        game: Another game, such as `PublicGoods`. Instead of `threshold`.
        spread: "linear-threshold", "independent-cascade" or a fitted model, in which thresholds
            are drawn at random and adoption is for good. Instead of `threshold`.
        choices: The names of the choices. Default: A, B and so on, or the game's own.
        desired: The choice that rewards are paid for. Default: the first.
        start: Per agent: its first choice. Default: the last choice that is not desired.
        price: Per agent: the reward that buys it, if its rule has no utilities. Default: 1.
        cost: Per agent: what a unit of reward costs the payer. Default: 1. With "degree" it is
            the real payout, since a reward is paid in every game that the agent plays.
        payable: Per agent: whether it may be paid. Default: true.
        take_up: Per agent: the chance that it uses a kit. An unused kit costs as much, and does
            nothing. Default: 1.
        value: Per agent: what its adoption is worth, such as its acres. Default: 1.
        groups: Per agent: the label of its village, school or other group.
        has_row: Per agent: false if it is only named by others, and has no row of its own in the
            data. A plan says which of its payees have none. Default: true.
        column_names: What the data call a setting, as in {"value": "acres"}, for use in answers.

    Attributes:
        start: The number of each agent's first choice.
        strategies: The distinct strategies; `strategy_index` says which one each agent has.
        groups: The labels of the groups, if any; `group_index` says which one each agent is in.
        tolerance: For each agent, the difference in utility that still counts as a tie.

    Example:
        >>> pair = mc.Network(["ann", "bo"], [0], [1])
        >>> mc.Population(pair, threshold=0.4, start={"ann": "A"}).tendency("bo")
        'A'
    """

    network: Network
    game: Game | None
    choices: tuple[Hashable, ...]
    desired_index: int
    start: Ints
    strategies: tuple[Strategy, ...]
    strategy_index: Ints
    uncertainty: Floats
    price: Floats
    cost: Floats
    payable: Flags
    take_up: Floats
    value: Floats
    has_row: Flags
    group_index: Ints
    games_played: Floats
    tolerance: Floats
    groups: tuple[Hashable, ...] = ()
    shared_uncertainty: float = 0.0
    group_uncertainty: float = 0.0
    spread: Spread | None = None
    column_names: Mapping[str, str] = MappingProxyType({})

    def __init__(self, network: Network, **settings: Unpack[Settings]) -> None:
        if not isinstance(network, Network):
            raise InputError("Population takes a Network; for a graph use Population.from_graph")
        self._set(network=network)
        self._set_numbers({name: setting.default for name, setting in AGENT_SETTINGS.items()})
        self._set_numbers(settings)
        self._set_game(settings)
        default = self.game.default_choices if self.game else ("A", "B")
        if not isinstance(choices := settings.get("choices", default), Iterable):
            raise InputError(f"choices must be a sequence of names, not {choices!r}")
        self._set(choices=tuple(choices), desired_index=0)
        if len(set(self.choices)) != len(self.choices) or len(self.choices) < 2:
            raise InputError(f"choices must be two or more distinct names, not {self.choices}")
        if "desired" in settings:
            self._set(desired_index=self.choice_index(settings["desired"]))
        self._face_the_desired_choice(settings)
        defaults: Settings = {
            "strategy": "best_response",
            "start": self._default_start,
            "groups": None,
        }
        self._set_agents(defaults | settings)

    @classmethod
    def from_graph(
        cls, graph: nx.Graph[Any], *, weight: str | None = None, **settings: Unpack[Settings]
    ) -> Population:
        """Build on a graph of NetworkX or igraph. Weights count only if `weight` names them.

        A setting may be the name of a node attribute. Given no game and no strategy, attributes
        called threshold, needed, rule, choice, cost and so on are the settings.

        Example:
            >>> graph = nx.path_graph(2)
            >>> nx.set_node_attributes(graph, {0: 0.25, 1: 0.75}, "doubt")
            >>> mc.Population.from_graph(graph, threshold="doubt").game.payoffs[:, 1, 1].tolist()
            [0.25, 0.75]
        """
        graph = as_networkx(graph)
        network = _announced(Network.from_graph(graph, weight))
        return cls(network, **per_agent.from_attributes(graph, settings))

    @classmethod
    def from_matrix(
        cls,
        matrix: Any,
        *,
        labels: Sequence[Hashable] | None = None,
        weighted: bool = False,
        **settings: Unpack[Settings],
    ) -> Population:
        """Build on an adjacency matrix, in which entry (u, v) means that u influences v.

        It may be dense, sparse or a DataFrame, which keeps its labels unless `labels` gives others.

        Example:
            >>> mc.Population.from_matrix([[0, 1], [0, 0]], threshold=0.5).network
            Network(2 agents, 1 directed edges)
        """
        network = Network.from_matrix(matrix, labels, weighted)
        return cls(_announced(network), **settings)

    @classmethod
    def from_space(
        cls,
        space: Any,
        *,
        agents: Iterable[Any] | None = None,
        radius: float | None = None,
        weight: str | None = None,
        **settings: Unpack[Settings],
    ) -> Population:
        """Build on a Mesa space: on its cells, or on `agents` that stand in it.

        Neighbours lie within `radius`. On a grid, the labels are the coordinates.

        Example:
            >>> import random
            >>> from mesa.discrete_space import OrthogonalMooreGrid
            >>> grid = OrthogonalMooreGrid((3, 3), random=random.Random(0))
            >>> mc.Population.from_space(grid, threshold=0.3).network
            Network(9 agents, 20 edges)
        """
        from .spaces import network_of  # late, since SciPy's k-d tree is slow to import

        network = network_of(space, agents=agents, radius=radius, weight=weight)
        return cls(_announced(network), **settings)

    def replace(self, **settings: Unpack[Settings]) -> Population:
        """A copy with some settings given anew. The choices and the desired one must stay.

        Example:
            >>> club.replace(start={0: "A"}).tendency(11)
            'A'
        """
        if "choices" in settings or "desired" in settings:
            raise InputError("to change choices or desired, build a new Population")
        changed = copy.copy(self)
        changed._set_numbers(settings)
        if settings.keys() & GAMES:
            changed._set_game(settings)
        changed._face_the_desired_choice(settings)
        changed._set_agents(settings)
        return changed

    def on_network(self, network: Network) -> Population:
        """A copy on other edges between the same agents, in the same order."""
        changed = copy.copy(self)
        changed._set(network=network)
        game: Settings = {"spread": self.spread} if self.spread else {"game": self.game}
        return changed.replace(**game)

    def starting_from(self, choice: Ints) -> Population:
        """A copy that starts from these choice numbers."""
        changed = copy.copy(self)
        changed._set(start=np.array(choice, dtype=np.int32))
        return changed

    def __repr__(self) -> str:
        rules = ", ".join(dict.fromkeys(type(s).__name__ for s in self.strategies))
        return f"Population({self.network!r}, choices={self.choices}, strategies: {rules})"

    @property
    def size(self) -> int:
        """The number of agents."""
        return len(self.network)

    @property
    def labels(self) -> Sequence[Hashable]:
        """The agents' labels, in the order of every per-agent array."""
        return self.network.labels

    @property
    def desired(self) -> Hashable:
        """The choice that rewards are paid for."""
        return self.choices[self.desired_index]

    @property
    def adopted(self) -> Flags:
        """Who plays the desired choice at the start."""
        return self.start == self.desired_index

    @property
    def uncertain_agents(self) -> Flags:
        """Those whose threshold is not known exactly."""
        everyone = self.spread or self.shared_uncertainty or self.group_uncertainty
        return (self.uncertainty > 0) | bool(everyone)

    @property
    def uncertain(self) -> bool:
        """Whether anyone's threshold is not known exactly."""
        return bool(self.uncertain_agents.any())

    @cached_property
    def influence_network(self) -> Network:
        """The network with the weights that the model of spread gives it, if there is one."""
        return self.spread.weights(self.network) if self.spread else self.network

    @property
    def compiled(self) -> bool:
        """Whether the kernels can run it: the game and all strategies are built in."""
        return is_built_in_game(self.game) and all(map(is_built_in, self.strategies))

    def strategy_of(self, agent: int) -> Strategy:
        """The strategy of the agent with this number."""
        return self.strategies[self.strategy_index[agent]]

    def with_strategy(self, test: Callable[[Strategy], object]) -> Flags:
        """The agents whose strategy passes this test."""
        return np.array([bool(test(s)) for s in self.strategies])[self.strategy_index]

    def choice_index(self, choice: Hashable) -> int:
        """The number of a choice."""
        if choice not in self.choices:
            raise unknown("choice", choice, self.choices)
        return self.choices.index(choice)

    def encode(self, state: PerAgent[Hashable]) -> Ints:
        """Choice numbers from choice names, given as `start` is."""
        if isinstance(state, Hashable) and (
            state in self.choices or not isinstance(state, Iterable) or isinstance(state, str)
        ):
            return np.full(self.size, self.choice_index(state), dtype=np.int32)
        listed = per_agent.in_agent_order("choice", state, self.network, self._default_start)
        numbers, places = per_agent.categories(listed, self.choice_index, repr)
        return np.array(numbers, dtype=np.int32)[places]

    def decode(self, choice: Ints) -> dict[Hashable, Hashable]:
        """Each label's choice, from choice numbers."""
        return dict(zip(self.labels, (self.choices[c] for c in choice.tolist()), strict=True))

    def tendency(self, agent: Hashable, state: PerAgent[Hashable] | None = None) -> Hashable:
        """What the agent with this label would choose in a state, by default the start."""
        choice = self.start if state is None else self.encode(state)
        return self.choices[State(self, choice).tendency(self.network.index(agent))]

    def validate_strategy(self, strategy: Strategy) -> None:
        """Raise an `InputError` if the strategy needs a game, an agent or a choice we lack."""
        if self.game is None and isinstance(strategy, UTILITY_RULES):
            raise InputError(f"{strategy!r} needs utilities: give threshold=, payoffs= or game=")
        if isinstance(strategy.tie_breaker, Follow):
            self.network.index(strategy.tie_breaker.leader)
        if isinstance(strategy.tie_breaker, Prefer):
            for choice in strategy.tie_breaker.order:
                self.choice_index(choice)
        if isinstance(strategy, Copy) and strategy.leader is not None:
            self.network.index(strategy.leader)

    @property
    def _default_start(self) -> Hashable:
        return [choice for choice in self.choices if choice != self.desired][-1]

    def _set_numbers(self, settings: Mapping[str, Any]) -> None:
        for name, setting in AGENT_SETTINGS.items():
            # A cost in words depends on the game, so `_set_agents` sees to it.
            if name in settings and not (name == "cost" and isinstance(settings[name], str)):
                self._set(**{name: setting.checked(name, settings[name], self.network)})

    def _thresholds(self, given: PerAgent[float]) -> Floats:
        """Any numbers, unless most are so large that they must be percentages or counts."""
        thresholds = per_agent.numbers("threshold", given, self.network, high=1e100, low=-1e100)
        sure = thresholds[self.uncertainty == 0]
        typical = float(np.median(sure)) if (sure > 1).any() else 0.0
        advice = (
            f"the typical threshold is {typical:g}, but a threshold is a share of the neighbours, "
            "mostly from 0 to 1; divide percentages by 100, or give counts as needed="
        )
        if typical > 10:
            raise InputError(advice)
        if typical >= 2:
            warnings.warn(advice, stacklevel=4)
        return thresholds

    def _set_game(self, settings: Settings) -> None:
        if sum(settings.get(name) is not None for name in GAMES) > 1:
            raise InputError("give only one of threshold=, needed=, payoffs=, game= and spread=")
        network = self.network
        game = settings.get("game")
        spread = settings.get("spread")
        vars(self).pop("influence_network", None)
        self._set(spread=None if spread is None else as_spread(spread))
        if self.spread:  # until thresholds are drawn, only a kit is known to be enough
            game = CountGame(np.full(self.size, KIT_REWARD))
            if network.weighted:
                self._set(influence_network=self.spread.weights(network))  # which checks them
        elif "threshold" in settings:
            game = PairwiseGame.from_thresholds(self._thresholds(settings["threshold"]))
        elif "needed" in settings:
            game = CountGame(per_agent.numbers("needed", settings["needed"], network, high=1e100))
        elif "payoffs" in settings:
            game = PairwiseGame(per_agent.matrices(settings["payoffs"], network))
        if game is None:
            self._set(game=None, games_played=network.degree, tolerance=TOLERANCE * network.degree)
            return
        if not isinstance(game, Game):
            raise InputError(f"game must be a game such as PublicGoods(3), not {game!r}")
        game.validate(network)
        played = game.games_played(network)
        tolerance = TOLERANCE * played * game.largest_payoff()
        self._set(game=game, games_played=played, tolerance=tolerance)

    def _face_the_desired_choice(self, settings: Settings) -> None:
        """The shorthands are built for the first choice, before the desired one is known."""
        if self.desired_index != 1:
            return
        if "threshold" in settings and isinstance(self.game, PairwiseGame):
            self._set(game=PairwiseGame(self.game.payoffs[:, ::-1, ::-1]))
        if settings.keys() & {"needed", "spread"} and isinstance(self.game, CountGame):
            self._set(game=CountGame(self.game.needed, desired=1))

    def _set_agents(self, settings: Settings) -> None:
        for name in settings.keys() - Settings.__annotations__.keys():
            raise unknown("setting", name, Settings.__annotations__)
        if self.game and len(self.game.default_choices) != len(self.choices):
            size = len(self.game.default_choices)
            raise InputError(f"the game has {size} choices, but {self.choices} are named")
        network = self.network
        if "strategy" in settings:
            self._set_strategies(settings["strategy"])
        if "start" in settings:
            self._set(start=self.encode(settings["start"]))
        if isinstance(cost := settings.get("cost"), str):
            self._set_cost_by_name(cost)
        if "value" in settings and self.size and not self.value.any():
            raise InputError("every agent's value is 0, so nothing is worth winning")
        if "column_names" in settings or self.column_names:
            # A setting that is given anew no longer comes from its column.
            kept = {name: text for name, text in self.column_names.items() if name not in settings}
            self._set(column_names=kept | dict(settings.get("column_names", {})))
        if "groups" in settings:
            groups, index = per_agent.groups(settings["groups"], network)
            self._set(groups=groups, group_index=index)
        if "shared_uncertainty" in settings:
            shared = checked_number("the shared uncertainty", settings["shared_uncertainty"])
            self._set(shared_uncertainty=shared)
        if "group_uncertainty" in settings:
            shared = checked_number("the group uncertainty", settings["group_uncertainty"])
            self._set(group_uncertainty=shared)
        if self.group_uncertainty and not self.groups:
            raise InputError("a group uncertainty needs groups")
        if self.spread and self.spread.kit_is_learnt and (self.take_up < 1).any():
            raise InputError(
                "the fit's pilot shows what a kit does, unused ones included, so `take_up` would "
                "count those twice; leave it out",
                about="take_up",
            )
        self._validate_strategies()

    def _set_cost_by_name(self, cost: str) -> None:
        if cost != "degree":
            raise InputError(f'cost must be numbers or "degree", not {cost!r}')
        if self.spread:
            raise InputError(
                'the cost "degree" is a payout per game, and a model of spread has no games; '
                "give each agent its cost"
            )
        # An agent that plays no game can only be bought at its price, which is paid once.
        self._set(cost=np.where(self.games_played > 0, self.games_played, 1.0))

    def _set_strategies(self, given: Any) -> None:
        if isinstance(given, str) or not isinstance(given, Iterable):
            distinct = [as_strategy(given)]
            places = np.zeros(self.size, dtype=np.int32)
        else:
            listed = per_agent.in_agent_order("strategy", given, self.network, "best_response")
            distinct, places = per_agent.categories(
                listed, as_strategy, lambda s: s if isinstance(s, str) else id(s)
            )
        self._set(strategies=tuple(distinct), strategy_index=places)

    def _validate_strategies(self) -> None:
        for strategy in self.strategies:
            self.validate_strategy(strategy)
            if self.spread and type(strategy) not in (BestResponse, Stubborn):
                raise InputError(
                    f"the {self.spread.name} model says when an agent adopts, so it cannot have "
                    f"the rule {strategy!r}; it can only be stubborn"
                )
        leaderless = self.with_strategy(lambda s: type(s) is Copy and s.leader is None)
        crowded = np.diff(self.network.arrays.in_start) > 1
        for i in np.flatnonzero(leaderless & crowded).tolist():
            raise InputError(
                f"agent {self.labels[i]!r} has several neighbours, so say whom it copies: "
                "Copy(leader)"
            )


def _announced(network: Network) -> Network:
    if network.notes:
        warnings.warn("; ".join(network.notes), stacklevel=3)
    return network
