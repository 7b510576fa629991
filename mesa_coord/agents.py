"""The Mesa agents: those who decide, and the base of those who pay.

Both hold no state of the run. They reach it through the public side of `model.coordination`.
"""

from __future__ import annotations

import contextlib
import inspect
from collections.abc import Hashable, Mapping
from typing import Any

import mesa
import numpy as np

from ._util.errors import InputError, checked_count
from .editing import GAME_SETTINGS
from .host import Coordination, coordination_of
from .rules import Strategy, StrategyLike
from .settings import AGENT_SETTINGS


class _Itself:
    """The label of an agent that has been given none."""

    def __get__(self, agent: Any, owner: Any = None) -> Any:
        return agent


class _AgentSetting:
    """One of an agent's settings, as an attribute.

    What an agent is given under this name before it joins a population is its own attribute. That
    and the setting then change together if they are equal, and else have nothing to do with each
    other.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self.__doc__ = f"Its setting `{name}`. Assign to change that in mid-run."

    def __get__(self, agent: Any, owner: Any = None) -> Any:
        if agent is None:
            return self
        if self._name in vars(agent):
            return vars(agent)[self._name]
        if not agent._is_member:
            raise AttributeError(f"{agent!r} is in no population, and so has no {self._name}")
        return agent._coordination.setting_of(agent.label, self._name)

    def __set__(self, agent: Any, value: Any) -> None:
        name = self._name
        own = vars(agent)
        if not agent._is_member:
            own[name] = value
            return
        coordination = agent._coordination
        setting = coordination.setting_of(agent.label, name)
        if name in own:
            if setting is not None and np.array_equal(own[name], setting):
                with contextlib.suppress(InputError):  # then they were equal by chance
                    coordination.set_settings(agent.label, **{name: value})
            own[name] = value
        elif setting is None and not coordination.has_game:
            own[name] = value
        else:
            coordination.set_settings(agent.label, **{name: value})


class DecisionMaker(mesa.Agent):
    """One member of the population. Its choice lives in the coordination's array, and only there.

    A `CoordinationModel` makes one per label. In a model of your own, add it to the bases of your
    agents' class. Each agent is then its own label, unless it is given another. Its `threshold`,
    `needed`, `payoffs`, `price`, `cost` and other settings are attributes that can be assigned.

    Examples:
        >>> model = mc.CoordinationModel(club)
        >>> agent = model.agent(0)
        >>> agent.choice = "A"
        >>> agent.tendency, agent.satisfied
        ('B', False)
    """

    label: Any = _Itself()
    _removed = False

    def __init__(
        self, model: mesa.Model, label: Hashable | None = None, *more: Any, **named: Any
    ) -> None:
        # Another base, such as mesa-geo's agent, may need what stands in the label's place.
        initialise = super().__init__
        if label is not None and (more or not _accepts(initialise, model, named)):
            more = (label, *more)
            label = None
        initialise(model, *more, **named)
        if label is not None:
            self.label = label

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # mesa-geo's agent has an empty `step`, which would hide ours.
        if cls.step.__module__.startswith("mesa_geo."):
            cls.step = DecisionMaker.step  # type: ignore[method-assign]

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
        if self._removed:  # Mesa's loop may still hold an agent that was removed within it
            return
        try:
            coordination = self.model.coordination
        except AttributeError:
            coordination = coordination_of(self.model)  # which says what is missing
        coordination.activate(self.label)

    def remove(self) -> None:
        """Leave the population, with its edges and rewards, and the model."""
        if self._is_member:
            self._coordination.remove_agent(self.label)
        self._removed = True
        super().remove()

    @property
    def _is_member(self) -> bool:
        model = getattr(self, "model", None)
        return not self._removed and self.label in getattr(model, "coordination", ())

    @property
    def _coordination(self) -> Coordination:
        return coordination_of(self.model)


def _accepts(initialise: Any, model: mesa.Model, named: dict[str, Any]) -> bool:
    """Whether the next base's `__init__` needs no more than this."""
    if getattr(initialise, "__func__", None) is mesa.Agent.__init__:
        return True
    try:
        inspect.signature(initialise).bind(model, **named)
    except TypeError:
        return False
    return True


class Agency(mesa.Agent):
    """An agent that pays others. It is not activated, but acts at each equilibrium.

    Args:
        model: One that has a coordination.
        pays_for: The choice that it pays for. Default: the desired one. Agencies that pay for
            different choices are rivals, and take turns.
        every: Act after each so many activations instead, equilibrium or not.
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
        self.coordination = coordination_of(model)
        self.pays_for = pays_for
        self.finished = False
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


for _name in (*GAME_SETTINGS, *AGENT_SETTINGS):
    setattr(DecisionMaker, _name, _AgentSetting(_name))
    setattr(Agency, _name, None)
