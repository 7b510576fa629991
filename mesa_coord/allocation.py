"""Who is offered what: an amount of money, or a kit.

An amount makes adopting more attractive by so much. A kit wins whoever uses it, however wrong the
model is about that agent's threshold. Users give both by label, as in `{"ann": 0.3, "bo": Kit()}`.
Inside, planners return an `Allocation`, and everything that judges or pays a plan takes one.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import settings as per_agent
from ._util.arrays import Flags, Floats, Ints
from ._util.errors import InputError, checked_number
from .kernels.graph import buys
from .population import Population
from .spread import KIT_REWARD

PAYEE_SETTINGS = {"unit_cost": "cost", "take_up": "take_up"}
"""The settings that matter only for payees, by their columns in a plan's file, which keeps them."""

NAMED_SETTINGS = ("value", "groups")
"""The settings that may come from any column of the agents table, whose name a plan keeps."""


class Kit(float):
    """A kit, in the place of an agent's reward. It costs the agent's `price`.

    As a number it is what a plan's table shows and `total_reward` adds up. A planner gives it the
    reward that would do the same for the thresholds as stated. That number decides nothing.

    Example:
        >>> mc.verify_plan(club, {0: mc.Kit(), 33: mc.Kit()}).adopters
        29
    """

    __slots__ = ()

    def __new__(cls, reward: float = KIT_REWARD) -> Kit:
        """Refuses 0, which in any table means that nothing is offered."""
        if checked_number("the reward that a kit stands for", reward) == 0:
            raise InputError("the reward that a kit stands for must be above 0")
        return super().__new__(cls, reward)

    def __repr__(self) -> str:
        return f"Kit({float(self)!r})"


@dataclass(frozen=True, eq=False)
class Allocation:
    """The offer to each agent, by the agent's number.

    Attributes:
        rewards: Each agent's amount, or the number that its kit shows. 0 for no offer.
        kits: Whose offer is a kit.
        costs: What each offer costs the payer.
        payees: Those who have an offer, in the order of payment.
    """

    rewards: Floats
    kits: Flags
    costs: Floats
    payees: Ints

    @classmethod
    def nothing(cls, size: int) -> Allocation:
        """No offer to any of so many agents."""
        return cls(np.zeros(size), np.zeros(size, np.bool_), np.zeros(size), np.empty(0, np.int64))

    @classmethod
    def of(cls, population: Population, given: per_agent.PerAgent[float]) -> Allocation:
        """A user's offers, at the population's own prices and costs."""
        network = population.network
        rewards = per_agent.numbers("reward", given, network, 0.0)
        marked = np.zeros(population.size, np.bool_)
        payees = np.flatnonzero(rewards)
        if per_agent.is_mapping(given):
            offers: Any = given
            listed = np.array([network.index(label) for label, _ in offers.items()], np.int64)
            marked[listed] = [isinstance(offer, Kit) for _, offer in offers.items()]
            payees = listed[rewards[listed] > 0]
        elif isinstance(given, Kit | Sequence):
            marked[:] = [isinstance(offer, Kit) for offer in np.array(given, object, ndmin=1)]
        kits = kits_among(population, rewards, marked)
        costs = np.where(kits, population.price, rewards) * population.cost
        return cls(rewards, kits, costs, payees)

    @property
    def amounts(self) -> Floats:
        """The money that each agent is offered, which is 0 beside a kit."""
        return np.where(self.kits, 0.0, self.rewards)

    @property
    def total_reward(self) -> float:
        """The sum of the rewards."""
        return math.fsum(self.rewards[self.payees].tolist())

    @property
    def total_cost(self) -> float:
        """What it costs if every offer is taken."""
        return math.fsum(self.costs[self.payees].tolist())

    def only(self, payees: Ints) -> Allocation:
        """The offers to these of the payees alone, in this order."""
        kept = np.zeros(len(self.rewards), np.bool_)
        kept[payees] = True
        return Allocation(self.rewards * kept, self.kits & kept, self.costs * kept, payees)

    def first(self, count: int) -> Allocation:
        """The first so many offers."""
        return self.only(self.payees[:count])

    def as_used(self, used: Flags) -> Allocation:
        """Without the kits that go unused, given who would use one."""
        return self.only(self.payees[(used | ~self.kits)[self.payees]])

    def by_label(self, labels: Sequence[Hashable]) -> dict[Hashable, float]:
        """Each payee's amount or `Kit`, in the order of payment."""
        rewards = self.rewards[self.payees].tolist()
        kits = self.kits[self.payees].tolist()
        return {
            labels[payee]: Kit(reward) if is_kit else reward
            for payee, reward, is_kit in zip(self.payees.tolist(), rewards, kits, strict=True)
        }


def kits_among(population: Population, rewards: Floats, marked: Flags) -> Flags:
    """Which of a user's offers are kits, given which were `Kit`s.

    In a model that says nothing of amounts, a reward of 1 or more can only mean a kit.
    """
    spread = population.spread
    if spread is None:
        return marked
    if marked.any():
        spread.require_kits()
    return marked if spread.largest_offer else marked | buys(rewards, KIT_REWARD)


def group_column(population: Population, payees: Iterable[Hashable]) -> dict[str, dict[Any, Any]]:
    """The column of a plan's file that holds each payee's group, if there are groups."""
    if not population.groups:
        return {}
    index = population.network.index
    groups = {label: population.groups[population.group_index[index(label)]] for label in payees}
    return {population.column_names.get("groups", "group"): groups}


class Claim(NamedTuple):
    """What a plan promises.

    Attributes:
        adopters: How many adopt, on average.
        cost: What all its offers cost.
        deviation: The standard deviation of the adopters between worlds. 0 if they are sure.
        draws: The number of those worlds.
    """

    adopters: float
    cost: float
    deviation: float = 0.0
    draws: int = 1


class PlanRewards(dict[Hashable, float]):
    """A plan's offers by label, with what they mean. It is all that a plan's file holds.

    Attributes:
        terms: What was asked, as keywords of `targeted_reward`.
        claim: What the plan promised for these offers, if that is known.
        by_payee: What else the file says of each payee, by the column's name and the label: its
            group, its `menu`, and those of `PAYEE_SETTINGS` that the population was given.
        column_names: The columns of the agents table that gave the `value` and the `groups`.
    """

    def __init__(
        self,
        offers: Any = (),
        terms: dict[str, Any] | None = None,
        claim: Claim | None = None,
        by_payee: dict[str, dict[Hashable, Any]] | None = None,
        inputs: str | Callable[[], str] = "",
        column_names: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(offers)
        self.terms = terms or {}
        self.claim = claim
        self.by_payee = by_payee or {}
        self.column_names = dict(column_names or {})
        self._inputs = inputs

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_inputs": self.inputs}

    @property
    def inputs(self) -> str:
        """A checksum of the population that the plan is for, which takes a pass over its ties."""
        if callable(self._inputs):
            self._inputs = self._inputs()
        return self._inputs
