"""The Mesa agents: those who decide, and the base of those who pay.

Both hold no state of the run. They reach it through the public side of `model.coordination`.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import mesa

from ._util.errors import checked_count
from .host import Coordination, coordination_of
from .rules import Strategy, StrategyLike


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

    _removed = False

    def __init__(self, model: mesa.Model, label: Hashable | None = None) -> None:
        super().__init__(model)
        self.label: Hashable = self if label is None else label

    def __repr__(self) -> str:
        if self.label is self:
            return f"{type(self).__name__}({self.unique_id})"
        shown = "removed" if self._removed else f"choice={self.choice!r}"
        return f"{type(self).__name__}({self.label!r}, {shown})"

    @property
    def index(self) -> int:
        """Its place in the population's labels and arrays. It may change when another leaves."""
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
        return self._coordination.utility_of(self.label)

    @property
    def tendency(self) -> Hashable:
        """What it would choose if it were activated now, noise aside."""
        return self._coordination.tendency_of(self.label)

    @property
    def satisfied(self) -> bool:
        """Whether it would keep its choice."""
        return self.tendency == self.choice

    @property
    def memory(self) -> Mapping[Any, Any]:
        """What its rule remembers, to be read only."""
        return self._coordination.memory_of(self.label)

    def step(self) -> None:
        """Be activated now, whoever's turn it is."""
        if not self._removed:  # Mesa's loop may still hold an agent that was removed within it
            self._coordination.activate(self.label)

    def remove(self) -> None:
        """Leave the population, with its edges and rewards, and the model."""
        if not self._removed and self.label in getattr(self.model, "coordination", ()):
            self._coordination.remove_agent(self.label)
        self._removed = True
        super().remove()

    @cached_property
    def _coordination(self) -> Coordination:
        return coordination_of(self.model)


class Agency(mesa.Agent):
    """An agent that pays others. It is not activated, but acts at each equilibrium.

    Args:
        model: One that has a coordination.
        pays_for: The choice that it pays for. Default: the desired one. Agencies that pay for
            different choices are rivals, and take turns.
        every: Also act after each so many activations, for a run that comes to no equilibrium.
        listed: Whether it is among `model.agents`. Give False in a model that asks things of all
            its agents, such as a cell or a wealth, which an agency does not have.

    Attributes:
        coordination: That of its model, through which it looks and pays.
        finished: Whether it has nothing left to do.

    Examples:
        >>> class PayTheLeaders(mc.Agency):
        ...     def step(self):
        ...         if self.due:
        ...             self.pay({0: 1.0, 33: 1.0})
        ...             self.finished = True
        >>> model = mc.CoordinationModel(club, rng=1)
        >>> agency = PayTheLeaders(model)
        >>> model.run_to_equilibrium().adopters, model.spending
        (29, 2.0)
    """

    # Mesa's agent reporters ask every agent of a model.
    label = index = choice = strategy = reward = utility = tendency = satisfied = memory = None
    pays_for: Hashable = None

    def __init__(
        self,
        model: mesa.Model,
        *,
        pays_for: Hashable = None,
        every: int | None = None,
        listed: bool = True,
    ) -> None:
        self.coordination, self.pays_for, self.finished = coordination_of(model), pays_for, False
        every = None if every is None else checked_count("every", every, 1)
        self.coordination.add_agency(self, pays_for, every)
        super().__init__(model)
        if not listed:
            model.deregister_agent(self)

    @property
    def due(self) -> bool:
        """Whether it is time to act. Mesa's `shuffle_do` calls `step` at other times too."""
        return self.coordination.is_due(self)

    def pay(self, rewards: Any, cost: float | None = None) -> float:
        """Add to the rewards for its own choice, and return the cost. See `Coordination.pay`."""
        return self.coordination.pay(rewards, cost, self.pays_for)

    def step(self) -> None:
        """Pay, or set `finished`."""
        raise NotImplementedError

    def reconsider(self) -> None:
        """Called after edges or settings have changed in mid-run."""

    def answer_rival(self) -> None:
        """Called after the rewards for another choice than its own have changed."""

    def wind_up(self) -> None:
        """Called at the deadline if it has not finished, say to withdraw what was refused."""

    def remove(self) -> None:
        """Leave the model. Rewards already offered stay."""
        self.finished = True
        self.coordination.remove_agency(self)
        super().remove()
