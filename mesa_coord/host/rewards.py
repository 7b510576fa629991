"""Paying in mid-run, for the desired choice or for another."""

from __future__ import annotations

import math
from collections.abc import Hashable
from functools import cached_property
from typing import Any, Unpack

import numpy as np

from .._util.arrays import Flags, Floats, Ints, frozen
from .._util.errors import InputError, checked_number
from ..allocation import Allocation, Kit, kits_among
from ..engine.rivals import folded
from ..engine.spreading import SpreadDynamics
from ..kernels.graph import TOLERANCE
from ..kits import in_force
from ..population import Population, Settings
from .changes import Changes


class Rewards(Changes):
    """The part of `Coordination` that keeps the rewards and the accounts."""

    spending: float

    def pay(self, rewards: Any, cost: float | None = None, choice: Hashable = None) -> float:
        """Add to the rewards that agents are offered for a choice.

        Args:
            rewards: A `Plan`, or an amount or a `Kit` by label.
            cost: What that costs. Default: the plan's cost, or each amount, and each kit's
                price, times its agent's cost.
            choice: What is paid for. Default: the desired choice.

        Returns:
            The cost, which is added to `spending`.
        """
        agents, amounts, kits = self._parsed(rewards)
        if cost is None:
            population = self._runner.population
            listed = np.where(kits, population.price[agents], amounts)
            usual = float(listed @ population.cost[agents])
            cost = usual if hasattr(rewards, "items") else rewards.total_cost
        cost = checked_number("the cost", cost)
        self._add(agents[~kits], amounts[~kits], choice)
        if kits.any():
            self._hand_kits(agents[kits], amounts[kits], choice)
        self.spending += cost
        return cost

    def withdraw(self, rewards: Any = None, refund: float = 0.0, choice: Hashable = None) -> None:
        """Take amounts or kits off a choice's rewards, by default all.

        `spending` falls by `refund`.
        """
        refund = checked_number("the refund", refund)
        labels = self._runner.population.labels
        offered = self.rewards_for(choice)
        in_use = self._kits.setdefault(self._paid_choice(choice), {})
        if rewards is None:
            agents: Ints = np.flatnonzero(offered)
            amounts = offered[agents]
            kits = np.ones(len(agents), np.bool_)
        else:
            agents, amounts, kits = self._parsed(rewards)
            amounts[kits] = [in_use.get(labels[i], 0.0) for i in agents[kits].tolist()]
        left = offered[agents] - amounts
        rounding = TOLERANCE * amounts
        for i in agents[left < -rounding].tolist():
            raise InputError(f"agent {labels[i]!r} has a reward of only {offered[i]:g}")
        left[left <= rounding] = 0.0
        ended = agents[kits | (left == 0)]
        for i in ended.tolist():
            in_use.pop(labels[i], None)
        self._mark_kits(ended, in_use=False)
        self._offer(agents, left, choice)
        self.spending = 0.0 if math.isclose(self.spending, refund) else self.spending - refund

    def change(self, to: Any = None, **settings: Unpack[Settings]) -> None:
        """Change edges or settings in mid-run; see `Changes.change`. Kits go on winning."""
        super().change(to, **settings)
        self._top_up_kits()

    def set_settings(self, label: Hashable, **settings: Any) -> None:
        """Change an agent's `threshold`, `needed`, `payoffs`, `price`, `cost` or the like."""
        super().set_settings(label, **settings)
        if any(in_use.get(label) for in_use in self._kits.values()):
            self._top_up_kits()

    def rewards_for(self, choice: Hashable) -> Floats:
        """The reward on offer to each agent for a choice, as a read-only array."""
        number = self._paid_choice(choice)
        rivals = self._runner.dynamics.rivals
        if number == self._runner.population.desired_index:
            return self.rewards
        return frozen(np.zeros(self.size) if rivals is None else rivals[:, number].copy())

    def population_for(self, choice: Hashable) -> Population:
        """The population as a payer for this choice meets it now.

        It starts from the present choices and desires this one. The rewards for all other choices
        are part of its payoffs and prices.
        """
        population = self.population
        number = self._paid_choice(choice)
        now = population.starting_from(self.choice_numbers)
        if self._runner.dynamics.rivals is None and number == population.desired_index:
            return now
        others = np.column_stack([self.rewards_for(other) for other in population.choices])
        others[:, number] = 0.0
        return folded(now, others, number)

    def _paid_choice(self, choice: Hashable) -> int:
        population = self._runner.population
        number = population.desired_index if choice is None else population.choice_index(choice)
        if population.spread and number != population.desired_index:
            raise InputError(
                "in a model of spread adoption is for good, so only it can be paid for"
            )
        return number

    @cached_property
    def _kits(self) -> dict[int, dict[Hashable, float]]:
        """By choice and label: the part of a reward that stands for a kit."""
        return {}

    def _parsed(self, given: Any) -> tuple[Ints, Floats, Flags]:
        """The payees' numbers, their rewards, and which of those are kits."""
        rewards = given if hasattr(given, "items") else getattr(given, "rewards", None)
        if rewards is None or not hasattr(rewards, "items"):
            raise InputError(f"expected a Plan or rewards by label, not {type(given).__name__}")
        offers = {self.index(label): offer for label, offer in rewards.items()}
        if len(offers) < len(rewards):
            raise InputError("an agent is listed twice among the rewards")
        amounts = np.array([checked_number("a reward", offer) for offer in offers.values()])
        marked = np.array([isinstance(offer, Kit) for offer in offers.values()], np.bool_)
        kits = kits_among(self._runner.population, amounts, marked)
        return np.array(list(offers), np.int64), amounts, kits

    def _hand_kits(self, agents: Ints, shown: Floats, choice: Hashable) -> None:
        labels = self._runner.population.labels
        kits = {labels[i]: Kit(reward) for i, reward in zip(agents.tolist(), shown, strict=True)}
        self._put_in_force(kits, choice, self._model.rng)

    def _top_up_kits(self) -> None:
        """Raise the rewards that stand for kits, where agents have become harder to win."""
        for number, in_use in self._kits.items():
            if kits := {label: Kit(reward) for label, reward in in_use.items() if label in self}:
                self._put_in_force(kits, self._runner.population.choices[number])

    def _put_in_force(
        self, kits: dict[Hashable, Kit], choice: Hashable, rng: np.random.Generator | None = None
    ) -> None:
        """Offer each who uses its kit the reward that wins it, as the population is now."""
        population = self.population_for(choice)
        allocation = Allocation.of(population, kits)
        for_sale, rewards = in_force(population, allocation, rng)
        if isinstance(dynamics := self._runner.dynamics, SpreadDynamics):
            # Its world has drawn already who leaves a kit unused.
            rewards[(population.take_up < 1) & (dynamics.world.kit[0] == 0)] = 0.0
        users = allocation.payees[rewards[allocation.payees] > 0]
        in_use = self._kits.setdefault(self._paid_choice(choice), {})
        rises = np.zeros(len(users))
        for k, i in enumerate(users.tolist()):
            label = population.labels[i]
            rises[k] = max(rewards[i] - in_use.get(label, 0.0), 0.0)
            in_use[label] = in_use.get(label, 0.0) + rises[k]
            if for_sale.strategy_of(i) is not population.strategy_of(i):
                self.set_strategy(label, for_sale.strategy_of(i))
        self._mark_kits(users, in_use=True)
        self._add(users, rises, choice)

    def _mark_kits(self, agents: Ints, in_use: bool) -> None:
        if isinstance(dynamics := self._runner.dynamics, SpreadDynamics):
            dynamics.set_kits(agents, in_use)

    def _add(self, agents: Ints, amounts: Floats, choice: Hashable) -> None:
        self._offer(agents, self.rewards_for(choice)[agents] + amounts, choice)

    def _offer(self, agents: Ints, rewards: Floats, choice: Hashable) -> None:
        number = self._paid_choice(choice)
        if number == self._runner.population.desired_index:
            self._runner.dynamics.offer(agents, rewards)
        else:
            self._drafted().offer_for(number, agents, rewards)
        if len(agents):
            self._turns.tell_rivals_of(number)
        self.resume()
