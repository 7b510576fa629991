"""Paying in mid-run, for the desired choice or for another."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints, frozen
from .._util.errors import InputError, checked_number
from ..engine.rivals import folded
from ..kernels.graph import TOLERANCE
from ..population import Population
from ..rules import BestResponse
from .changes import Changes


class Rewards(Changes):
    """The part of `Coordination` that keeps the rewards and the accounts."""

    spending: float

    def pay(self, rewards: Any, cost: float | None = None, choice: Hashable = None) -> float:
        """Add to the rewards that agents are offered for a choice.

        Args:
            rewards: A `Plan`, or amounts by label.
            cost: What that costs. Default: the plan's cost, or each amount times its agent's cost.
            choice: What is paid for. Default: the desired choice.

        Returns:
            The cost, which is added to `spending`.
        """
        agents, amounts = self._amounts(rewards)
        if cost is None:
            usual = float(amounts @ self._runner.population.cost[agents])
            cost = usual if hasattr(rewards, "items") else rewards.total_cost
        cost = checked_number("the cost", cost)
        self._offer(agents, self.rewards_for(choice)[agents] + amounts, choice)
        self.spending += cost
        return cost

    def withdraw(self, rewards: Any = None, refund: float = 0.0, choice: Hashable = None) -> None:
        """Take amounts off a choice's rewards, by default all. `spending` falls by `refund`."""
        offered, refund = self.rewards_for(choice), checked_number("the refund", refund)
        if rewards is None:
            agents: Ints = np.flatnonzero(offered)
            amounts = offered[agents]
        else:
            agents, amounts = self._amounts(rewards)
        left, rounding = offered[agents] - amounts, TOLERANCE * amounts
        for i in agents[left < -rounding].tolist():
            label = self._runner.population.labels[i]
            raise InputError(f"agent {label!r} has a reward of only {offered[i]:g}")
        self._offer(agents, np.where(left > rounding, left, 0.0), choice)
        self.spending = 0.0 if math.isclose(self.spending, refund) else self.spending - refund

    def hand_kits(self, labels: Iterable[Hashable], choice: Hashable = None) -> None:
        """Put on a choice those best-responders who play no game, and so get no reward per game."""
        population = self._runner.population
        for label in labels:
            loner = population.games_played[self.index(label)] == 0
            if loner and isinstance(self.strategy_of(label), BestResponse):
                self.set_choice(label, population.choices[self._paid_choice(choice)])

    def rewards_for(self, choice: Hashable) -> Floats:
        """The reward on offer to each agent for a choice, as a read-only array."""
        number, rivals = self._paid_choice(choice), self._runner.dynamics.rivals
        if number == self._runner.population.desired_index:
            return self.rewards
        return frozen(np.zeros(self.size) if rivals is None else rivals[:, number].copy())

    def population_for(self, choice: Hashable) -> Population:
        """The population as a payer for this choice meets it now.

        It starts from the present choices and desires this one. The rewards for all other choices
        are part of its payoffs and prices.
        """
        population, number = self.population, self._paid_choice(choice)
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

    def _amounts(self, given: Any) -> tuple[Ints, Floats]:
        rewards = given if hasattr(given, "items") else getattr(given, "rewards", None)
        if rewards is None or not hasattr(rewards, "items"):
            raise InputError(f"expected a Plan or rewards by label, not {type(given).__name__}")
        amounts = {self.index(k): checked_number("a reward", v) for k, v in rewards.items()}
        if len(amounts) < len(rewards):
            raise InputError("an agent is listed twice among the rewards")
        return np.array(list(amounts), np.int64), np.array(list(amounts.values()), np.float64)

    def _offer(self, agents: Ints, rewards: Floats, choice: Hashable) -> None:
        number = self._paid_choice(choice)
        if number == self._runner.population.desired_index:
            self._runner.dynamics.offer(agents, rewards)
        else:
            self._drafted().offer_for(number, agents, rewards)
        if len(agents):
            self._turns.tell_rivals_of(number)
        self.resume()
