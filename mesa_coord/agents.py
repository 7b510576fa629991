"""The Mesa agents: those who decide, and the base of those who pay.

Both hold no state of the run. They reach it through the public side of `model.coordination`.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import mesa

from ._util.errors import InputError
from .host import Coordination, coordination_of
from .rules import Strategy, StrategyLike
from .state import State


class DecisionMaker(mesa.Agent):
    """One member of the population. Its choice lives in the coordination's array, and only there.

    A `CoordinationModel` makes one per label. In a model of your own, add it to the bases of your
    agents' class. Each agent is then its own label, unless it is given another.

    Examples:
        >>> model = mc.CoordinationModel(club)
        >>> agent = model.agent(0)
        >>> agent.choice = "A"
        >>> agent.tendency, agent.satisfied
        ('B', False)
    """

    def __init__(self, model: mesa.Model, label: Hashable | None = None) -> None:
        super().__init__(model)
        self.label: Hashable = self if label is None else label

    def __repr__(self) -> str:
        if self.label is self:
            return f"{type(self).__name__}({self.unique_id})"
        return f"{type(self).__name__}({self.label!r}, choice={self.choice!r})"

    @cached_property
    def index(self) -> int:
        """Its place in the population's labels, and in every per-agent array."""
        return self._coordination.index(self.label)

    @property
    def choice(self) -> Hashable:
        """What it plays. Assign to change that from outside."""
        return self._coordination.choice_of(self.label)

    @choice.setter
    def choice(self, choice: Hashable) -> None:
        self._coordination.set_choice(self.label, choice)

    @property
    def strategy(self) -> Strategy:
        """How it decides. Assign to swap that in mid-run."""
        return self._coordination.strategy_of(self.label)

    @strategy.setter
    def strategy(self, strategy: StrategyLike) -> None:
        self._coordination.set_strategy(self.label, strategy)

    @property
    def reward(self) -> float:
        """The reward on offer to it."""
        return float(self._coordination.rewards[self.index])

    @property
    def utility(self) -> float:
        """What it earns, its reward included."""
        state = self._state()
        return state.utility(self.index, state.choice_of(self.index))

    @property
    def tendency(self) -> Hashable:
        """What it would choose if it were activated now, noise aside."""
        state = self._state()
        return state.population.choices[state.tendency(self.index)]

    @property
    def satisfied(self) -> bool:
        """Whether it would keep its choice."""
        return self.tendency == self.choice

    def step(self) -> None:
        """Be activated now, whoever's turn it is."""
        self._coordination.activate(self.label)

    def remove(self) -> None:
        """Refused: a population keeps its agents."""
        raise InputError("an agent cannot leave the network; give it the strategy Stubborn()")

    @property
    def _coordination(self) -> Coordination:
        return coordination_of(self.model)

    def _state(self) -> State:
        coordination = self._coordination
        return State(coordination.population, coordination.choice_numbers, coordination.rewards)


class Agency(mesa.Agent):
    """An agent that pays others. It is not activated, but acts at each equilibrium.

    Args:
        model: One that has a coordination.
        listed: Whether it is among `model.agents`. Give False in a model that asks things of all
            its agents, such as a cell or a wealth, which an agency does not have.

    Attributes:
        coordination: That of its model, through which it looks and pays.
        finished: Whether it has nothing left to do.

    Examples:
        >>> class PayTheLeaders(mc.Agency):
        ...     def step(self):
        ...         if self.due:
        ...             self.coordination.pay({0: 1.0, 33: 1.0})
        ...             self.finished = True
        >>> model = mc.CoordinationModel(club, rng=1)
        >>> agency = PayTheLeaders(model)
        >>> model.run_to_equilibrium().adopters, model.spending
        (29, 2.0)
    """

    # Mesa's agent reporters ask every agent of a model.
    label = index = choice = strategy = reward = utility = tendency = satisfied = None

    def __init__(self, model: mesa.Model, *, listed: bool = True) -> None:
        self.coordination = coordination_of(model)
        super().__init__(model)
        if not listed:
            model.deregister_agent(self)
        self.finished = False
        self.coordination.add_agency(self)

    @property
    def due(self) -> bool:
        """Whether it is time to act. Mesa's `shuffle_do` calls `step` at other times too."""
        return self.coordination.due_agency is self

    def step(self) -> None:
        """Pay through `coordination.pay`, or set `finished`."""
        raise NotImplementedError

    def reconsider(self) -> None:
        """Called after edges or settings have changed in mid-run."""

    def remove(self) -> None:
        """Leave the model. Rewards already offered stay."""
        self.finished = True
        self.coordination.remove_agency(self)
        super().remove()
