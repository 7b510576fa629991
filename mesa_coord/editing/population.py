"""A population whose agents, edges and strategies can be edited."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from .._util.arrays import Ints
from .._util.errors import InputError, checked_number, unknown
from ..engine.inspection.conduct import Conduct
from ..games import CountGame, PairwiseGame, PublicGoods, is_built_in_game
from ..kernels.graph import TOLERANCE
from ..network import Network
from ..population import Population
from ..rules import (
    BestResponse,
    Copy,
    FunctionStrategy,
    Logit,
    Majority,
    Strategy,
    StrategyLike,
    Stubborn,
    as_built_in,
    as_strategy,
    is_built_in,
)
from ..settings import AGENT_SETTINGS, matrices
from ..ties import Follow
from .columns import Columns, writable
from .network import DraftNetwork

_ONE_AGENT = Network(["that joins"], [], [])
_NEAR_SIGHTED = (BestResponse, Logit, Stubborn, Majority, Copy)
_OF_THE_DATA = {"has_row"}  # which means nothing for an agent that was in no file
GAME_SETTINGS = ("threshold", "needed", "payoffs")
_HOLDERS = {name: name for name in AGENT_SETTINGS} | {
    "strategy": "strategy_index",
    "group": "group_index",
}
"""The array of a population that holds each of an agent's settings, besides those of the game."""


class PopulationDraft:
    """Edits a private copy of a population. A change is checked before any of it is made.

    Attributes:
        population: The copy. It answers questions about single agents, which is all that rules ask.
        conduct: How its rules must be run.
        noisy: How many agents have a noisy rule.
        far_seeing: How many may see more of others than their choices, such as what they earn.
    """

    def __init__(self, original: Population) -> None:
        self.network = DraftNetwork(original.network)
        self.population = copy.copy(original)
        self._strategies = list(original.strategies)
        self._groups = list(original.groups)
        vars(self.population).update(
            network=self.network, game=copy.copy(original.game), strategies=self._strategies
        )
        self._carried: list[tuple[object, str]] = []
        self._columns: Columns | None = None
        self._alike: set[str] = set()  # settings in which all agents are known to agree
        self._places = {_key_of(strategy): k for k, strategy in enumerate(self._strategies)}
        self._group_places = {group: k for k, group in enumerate(self._groups)}
        self._has_our_game = is_built_in_game(original.game)
        self.count_strategies()
        # An agent plays so many games for each unit of its degree, and so many besides.
        self._games_per_edge = 0.0 if type(original.game) is CountGame else 1.0
        self._games_alone = float(type(original.game) in (CountGame, PublicGoods))
        largest = original.game.largest_payoff() if original.game else 1.0
        self._largest_payoff = np.array(np.broadcast_to(largest, original.size))
        self.carry(self, "_largest_payoff")
        self._view_columns()

    def count_strategies(self) -> None:
        """Look at all rules anew."""
        self.conduct = Conduct(self.population)
        self._followers: Counter[Hashable] = Counter()
        self.noisy = self.far_seeing = self._copiers = 0
        for place, count in enumerate(np.bincount(self.population.strategy_index).tolist()):
            self._count(self._strategies[place], count)

    def set_edge(self, source: int, target: int, weight: float) -> None:
        """Add an edge or change its weight. With 0 it is removed."""
        network = self.network
        if source == target or self._copiers or not self._has_our_game:
            self._check_edge(source, target, weight)
        gain = network.set_edge(source, target, weight)
        if not (gain or weight):
            labels = network.labels
            raise InputError(f"there is no edge from {labels[source]!r} to {labels[target]!r}")
        self._recount(target, gain)
        if not network.directed:
            self._recount(source, gain)

    def set_settings(self, agent: int, given: dict[str, Any]) -> None:
        """Change some of an agent's settings, other than its strategy."""
        values = self._values(given)
        for setting, cells in values.items():
            for value, owner, name in cells:
                writable(owner, name)[agent] = value
            self._alike.discard(setting)
        if "game" in values:
            self._rescale(agent)

    def set_strategy(self, agent: int, given: StrategyLike) -> None:
        """Swap an agent's strategy."""
        place = self._place_of(given)
        strategy = self._strategies[place]
        _check_copier(strategy, self.network.labels[agent], len(self.network.neighbours(agent)))
        self._count(self.population.strategy_of(agent), -1)
        self._count(strategy, 1)
        writable(self.population, "strategy_index")[agent] = place
        self._alike.discard("strategy")

    def add_agent(
        self, label: Hashable, like: int | None, edges: Mapping[int, float], given: dict[str, Any]
    ) -> None:
        """Add an agent, with edges of these weights into it.

        The settings that are not `given` are those of the agent `like`, or those that all share.
        """
        self._check_game()
        if not isinstance(label, Hashable) or label in self.network._numbers:
            raise InputError(f"a new agent needs a label of its own, not {label!r}")
        values = self._values(given)
        if like is None:
            self._check_alike(label, values)
        source = like or 0
        population = self.population
        columns = self._resizable()
        inherited = columns.value(population, "strategy_index", source)
        place = values["strategy"][0][0] if "strategy" in values else inherited
        _check_copier(self._strategies[place], label, len(edges))
        for other in () if self.network.directed else edges:
            self._check_room(other)

        columns.append_copy(source)
        self._view_columns()
        self.network.add(label, edges)
        for setting, cells in values.items():
            for value, owner, name in cells:
                column = getattr(owner, name)
                column[-1] = value
                if setting in self._alike and not np.array_equal(column[0], column[-1]):
                    self._alike.discard(setting)
        self._count(self._strategies[place], 1)
        self._degree[-1] = self.network.degree_of(population.size - 1)
        self._rescale(population.size - 1)
        for other in () if self.network.directed else edges:
            self._recount(other, 1)

    def check_removal(self, agent: int) -> None:
        """Raise an `InputError` if the agent must stay."""
        self._check_game()
        label = self.network.labels[agent]
        strategy = self.population.strategy_of(agent)
        if self._followers[label] > _leaders(strategy).count(label):
            raise InputError(
                f"agent {label!r} is the leader of others, so give them another strategy first"
            )

    def remove_agent(self, agent: int) -> Ints:
        """Remove an agent, and return the old numbers of its audience. The last one moves up."""
        self._count(self.population.strategy_of(agent), -1)
        columns = self._resizable()
        audience = self.network.audience(agent)
        self._view_columns()
        self.network.remove(agent)
        for other in audience.tolist():
            self._recount(other, -1)
        columns.remove(agent)
        return audience

    def finished(self) -> Population:
        """The population as it is now. The draft must not be used afterwards."""
        population = self.population
        if population.size == 0:
            raise InputError("all agents have left, and a population cannot be empty")
        strategies, strategy_index = _in_use(self._strategies, population.strategy_index)
        population._set(strategies=strategies, strategy_index=strategy_index)
        if self._groups:
            groups, group_index = _in_use(self._groups, population.group_index)
            population._set(groups=groups, group_index=group_index)
        population._set(game=copy.copy(population.game))  # which freezes its arrays
        return population.on_network(self.network.finished())

    def carry(self, owner: object, name: str) -> None:
        """Let a further per-agent array follow the agents that join and leave."""
        self._carried.append((owner, name))
        self._columns = None

    def _resizable(self) -> Columns:
        if self._columns is None:
            owners = (self.population, self.population.game, self.network)
            arrays = [(owner, name) for owner in owners for name in _arrays(owner)]
            arrays.remove((self.network, "number"))  # it goes by key, not by agent
            self._columns = Columns(arrays + self._carried, self.population.size)
        return self._columns

    def _view_columns(self) -> None:
        """One number is written several times faster to a memoryview than to an array."""
        self._degree: Any = self.network.degree.data
        self._played: Any = writable(self.population, "games_played").data
        self._tolerance: Any = writable(self.population, "tolerance").data
        self._largest: Any = self._largest_payoff.data

    def _recount(self, agent: int, more_neighbours: int) -> None:
        """Work out an agent's degree, and what follows from it, as `Population` does."""
        if self.network.weighted:
            degree = self.network.degree_of(agent)
        else:
            degree = self._degree[agent] + more_neighbours
        self._degree[agent] = degree
        played = self._played[agent] = self._games_per_edge * degree + self._games_alone
        self._tolerance[agent] = TOLERANCE * played * self._largest[agent]

    def _rescale(self, agent: int) -> None:
        """Take note of an agent's new payoffs."""
        game = self.population.game
        if type(game) is PairwiseGame:
            self._largest[agent] = float(abs(game.payoffs[agent]).max())
        elif type(game) is CountGame:
            self._largest[agent] = float(game.largest_payoff()[agent])
        self._recount(agent, 0)

    def _values(self, given: dict[str, Any]) -> dict[str, list[tuple[Any, object, str]]]:
        """For each setting, the checked values that it comes to, with the arrays that take them."""
        population = self.population
        values: dict[str, list[tuple[Any, object, str]]] = {}
        for setting, value in given.items():
            if setting in GAME_SETTINGS:
                if "game" in values:
                    raise InputError("give only one of threshold=, needed= and payoffs=")
                rows = self._game_of_one(setting, value)
                values["game"] = [(row, population.game, name) for name, row in rows.items()]
            elif setting == "position":
                values[setting] = [(self._point(value), self.network, "positions")]
            elif setting in _HOLDERS:
                values[setting] = [(self._checked(setting, value), population, _HOLDERS[setting])]
            else:
                known = [*GAME_SETTINGS, "position", *_HOLDERS]
                raise unknown("setting", setting, known)
        return values

    def _checked(self, setting: str, value: Any) -> Any:
        if setting == "strategy":
            return self._place_of(value)
        if setting in AGENT_SETTINGS:
            number = bool(value) if isinstance(value, np.bool_) else value
            return checked_number(f"the {setting}", number, high=AGENT_SETTINGS[setting].high)
        if not self._groups:
            raise InputError("this population has no groups")
        if self._group_places.setdefault(value, len(self._groups)) == len(self._groups):
            self._groups.append(value)
        return self._group_places[value]

    def _game_of_one(self, setting: str, value: Any) -> dict[str, Any]:
        """An agent's row in each of the game's arrays."""
        population = self.population
        present = self.population.game
        size = 2
        if setting == "needed":
            needed = checked_number("the number needed", value, high=1e100)
            game = CountGame(np.array([needed]), population.desired_index)
            rows = {name: vars(game)[name][0] for name in _arrays(game)}
        elif setting == "threshold":  # the usual case, for which making a game takes too long
            t = checked_number("the threshold", value, -1e100, 1e100)
            first, second = (t, 1 - t) if population.desired_index else (1 - t, t)
            rows = {"payoffs": ((first, 0.0), (0.0, second))}
        else:
            given = PairwiseGame(matrices(value, _ONE_AGENT))
            given.validate(_ONE_AGENT)
            rows = {"payoffs": given.payoffs[0]}
            size = len(given.default_choices)
        kind = CountGame if setting == "needed" else PairwiseGame
        if population.spread or type(present) is not kind or size != len(population.choices):
            raise InputError(f"{setting}= does not fit the game of this population, {present!r}")
        return rows

    def _point(self, given: Any) -> Any:
        positions = self.network.positions
        if positions is None or np.shape(given) != positions.shape[1:]:
            raise InputError(f"the position {given!r} is not like those of the other agents")
        return np.array(given, np.float64)

    def _check_alike(self, label: Hashable, given: Iterable[str]) -> None:
        """A newcomer's settings are never guessed."""
        population = self.population
        for setting in sorted({"game", *_HOLDERS}.difference(self._alike, given, _OF_THE_DATA)):
            owner = population.game if setting == "game" else population
            for name in _arrays(owner) if setting == "game" else [_HOLDERS[setting]]:
                if (getattr(owner, name) != getattr(owner, name)[:1]).any():
                    counts = isinstance(population.game, CountGame)
                    own = {"game": "needed=" if counts else "threshold= or payoffs="}
                    raise InputError(
                        f"the agents differ, so {label!r} needs its own "
                        f"{own.get(setting, setting + '=')}, or like= with an agent to take after"
                    )
            self._alike.add(setting)

    def _check_game(self) -> None:
        if not self._has_our_game:
            raise InputError("with a game of your own, give all the new edges to change()")

    def _check_edge(self, source: int, target: int, weight: float) -> None:
        network = self.network
        self._check_game()
        if source == target:
            raise InputError(f"agent {network.labels[source]!r} cannot have an edge to itself")
        if weight and not network.has_edge(source, target):
            self._check_room(target)
            if not network.directed:
                self._check_room(source)

    def _check_room(self, agent: int) -> None:
        """Whether the agent can have another neighbour."""
        if self._copiers and self.network.degree[agent] > 0:
            _check_copier(self.population.strategy_of(agent), self.network.labels[agent], 2)

    def _place_of(self, given: StrategyLike) -> int:
        """Where the strategy is in the population's list, to which it is added if it is new."""
        strategy = as_strategy(given)
        if (key := _key_of(strategy)) not in self._places:
            self.population.validate_strategy(strategy)
            self._places[key] = len(self._strategies)
            self._strategies.append(strategy)
        return self._places[key]

    def _count(self, strategy: Strategy, change: int) -> None:
        self.noisy += change * self.conduct.is_noisy(strategy)
        self.far_seeing += change * (type(as_built_in(strategy)) not in _NEAR_SIGHTED)
        self._copiers += change * (type(strategy) is Copy)
        for leader in _leaders(strategy):
            self._followers[leader] += change


def _arrays(owner: object) -> list[str]:
    attributes = getattr(owner, "__dict__", {})
    return [name for name, value in attributes.items() if isinstance(value, np.ndarray)]


def _key_of(strategy: Strategy) -> Hashable:
    """Equal for two strategies that were made from one name or function."""
    if strategy.mistakes:
        return id(strategy)
    if type(strategy) is FunctionStrategy and vars(strategy) == vars(
        as_strategy(strategy.function)
    ):
        return "function", id(strategy.function)
    return id(strategy) if vars(strategy) or not is_built_in(strategy) else type(strategy)


def _leaders(strategy: Strategy) -> list[Hashable]:
    followed = [
        rule for rule in (strategy, strategy.tie_breaker) if isinstance(rule, Copy | Follow)
    ]
    return [rule.leader for rule in followed if rule.leader is not None]


def _check_copier(strategy: Strategy, label: Hashable, neighbours: int) -> None:
    if type(strategy) is Copy and strategy.leader is None and neighbours > 1:
        raise InputError(
            f"agent {label!r} would have several neighbours, so say whom it copies: Copy(leader)"
        )


def _in_use(items: list[Any], places: Ints) -> tuple[tuple[Any, ...], Ints]:
    """The items that some agent has, and each agent's place among those."""
    used = np.bincount(places, minlength=len(items)) > 0
    kept = tuple(item for item, wanted in zip(items, used.tolist(), strict=True) if wanted)
    return kept, (np.cumsum(used, dtype=np.int32) - 1)[places]
