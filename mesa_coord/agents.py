"""The Mesa agents: those who decide, and the base of those who pay."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import mesa

from .errors import InputError
from .rules import Strategy, StrategyLike
from .state import State

if TYPE_CHECKING:
    from .model import CoordinationModel


class DecisionMaker(mesa.Agent):
    """One member of the population. Its choice lives in the model's array, and only there.

    Attributes:
        index: Its place in `model.population.labels` and in every per-agent array.
        label: Its label in the network.
    """

    model: CoordinationModel

    def __init__(self, model: CoordinationModel, index: int, label: Hashable) -> None:
        super().__init__(model)
        self.index, self.label = index, label

    def __repr__(self) -> str:
        return f"DecisionMaker({self.label!r}, choice={self.choice!r})"

    @property
    def choice(self) -> Hashable:
        """What it plays. Assign to change that from outside."""
        return self.model.population.choices[self.model.choice_numbers[self.index]]

    @choice.setter
    def choice(self, choice: Hashable) -> None:
        self.model._set_choice(self.index, choice)

    @property
    def strategy(self) -> Strategy:
        """How it decides. Assign to swap that in mid-run."""
        return self.model._strategy_of(self.index)

    @strategy.setter
    def strategy(self, strategy: StrategyLike) -> None:
        self.model._set_strategy(self.index, strategy)

    @property
    def reward(self) -> float:
        """The reward on offer to it."""
        return float(self.model.rewards[self.index])

    @property
    def utility(self) -> float:
        """What it earns, its reward included."""
        return self._state().utility(self.index, int(self.model.choice_numbers[self.index]))

    @property
    def tendency(self) -> Hashable:
        """What it would choose if it were activated now."""
        return self.model.population.choices[self._state().tendency(self.index)]

    @property
    def satisfied(self) -> bool:
        """Whether it would keep its choice."""
        return self.tendency == self.choice

    def step(self) -> None:
        """Revise the choice now, out of turn. The scheduler does not need this."""
        if not self.satisfied:
            self.choice = self.tendency

    def remove(self) -> None:
        """Refused: the network is fixed."""
        raise InputError("an agent cannot leave the network; give it the strategy Stubborn()")

    def _state(self) -> State:
        return State(self.model.population, self.model.choice_numbers, self.model.rewards)


class Agency(mesa.Agent):
    """An agent that is never activated. It acts whenever the population is at equilibrium.

    Attributes:
        finished: Whether it has nothing left to do.
    """

    model: CoordinationModel

    def __init__(self, model: CoordinationModel) -> None:
        super().__init__(model)
        self.finished = False
        model._add_agency(self)

    def step(self) -> None:
        """Pay through `model.pay`, or set `finished`."""
        raise NotImplementedError

    def remove(self) -> None:
        """Leave the model. Rewards already offered stay."""
        self.finished = True
        super().remove()
