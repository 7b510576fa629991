"""What it takes to win an agent, for any rule and any number of choices."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...._util.arrays import Floats
from ....engine.dynamics import Dynamics
from ....games import CountGame
from ....kernels.graph import NOBODY, TOLERANCE
from ....kernels.jit import Array
from ....rules import BestResponse, Imitation, RationalImitation, Stubborn, is_built_in
from ....state import State
from ...problem import Problem
from ..cascade.kernels.moves import MOVE
from ..cascade.kernels.pricing import price_payment, with_epsilon

_LARGEST_REWARD = 2.0**60
"""An agent whom this reward does not win is taken to be unwinnable."""

_BISECTION_PRECISION = 1 / 1024
"""The share of ε to within which an infimum is found, so that ε still carries it over the edge."""

_Offer = tuple[int, float | None, float | None]
"""A sponsor, the infimum for the target and that for the sponsor. None means no payment."""


def quote_all(problem: Problem, dynamics: Dynamics, every_sponsor: bool) -> Array:
    """The moves from this state, filed as the kernels file them: one per candidate."""
    population = dynamics.population
    state = State(population, dynamics.choice, dynamics.reward.copy(), dynamics.memory)
    quoter = _Quoter(problem, state)
    best: dict[tuple[int, int], Array] = {}
    for target in np.flatnonzero(dynamics.choice != population.desired_index).tolist():
        for move in quoter.moves(target):
            sponsor = int(move["sponsor"])
            # A plain imitator's move is filed under its sponsor, and any other under its target.
            if sponsor != NOBODY and isinstance(population.strategy_of(target), Imitation):
                candidate = (sponsor, NOBODY)
            else:
                candidate = (target, sponsor if every_sponsor else NOBODY)
            if candidate not in best or move["infimum"] < best[candidate]["infimum"]:
                best[candidate] = move
    return np.array([best[candidate] for candidate in sorted(best)], dtype=MOVE)


class _Quoter:
    """Tries the formula of an agent's family of rules, and searches where that does not win it."""

    def __init__(self, problem: Problem, state: State) -> None:
        self.state = state
        self.population = problem.population
        self.epsilon = problem.terms.epsilon
        self.offers = problem.offers
        self.paid = state.reward - problem.offered
        self._payees = np.count_nonzero(self.paid)
        self._earnings: dict[int, float] = {}

    def moves(self, target: int) -> list[Array]:
        """The moves that win this holdout, at most one for each sponsor."""
        strategy = self.population.strategy_of(target)
        if type(strategy) is Stubborn:
            return []
        found = self._working(target, self._by_formula(target))
        if found or strategy.priced or is_built_in(strategy):
            return found
        # A subclass of one's own may differ from its family, so that the formula fails.
        return self._working(target, self._by_search(target))

    def _working(self, target: int, offers: Iterator[_Offer]) -> list[Array]:
        """The moves for those offers that the terms allow, and that the target's rule accepts."""
        found = []
        for sponsor, *infima in offers:
            least = {i: r for i, r in zip((target, sponsor), infima, strict=True) if r is not None}
            if not least or not all(self.offers.payable[i] and least[i] < math.inf for i in least):
                continue
            payees = np.array(list(least))
            before = self.paid[payees]
            if self._payees + np.count_nonzero(before == 0) > self.offers.max_paid:
                continue
            for rises in self._payments(target, least):
                paid = dict(zip(least, rises.tolist(), strict=True))
                if np.isfinite(rises).all() and rises.all() and self._wins(target, paid):
                    move = np.zeros((), MOVE)
                    move["target"] = target
                    move["sponsor"] = sponsor
                    move["to_target"] = paid.get(target, 0)
                    move["to_sponsor"] = paid.get(sponsor, 0)
                    move["cost"], move["infimum"] = self._costs(least, rises)
                    found.append(move)
                    break
        return found

    def _payments(self, target: int, least: dict[int, float]) -> Iterator[Floats]:
        """Rises of the payees' rewards that may win the target, the smaller first."""
        payees = np.array(list(least))
        untied = np.array([self._with_epsilon(target, i, r) for i, r in least.items()])
        if not self.offers.has_menu:
            yield untied
            return
        before = self.paid[payees]
        # An item that only makes a tie may be enough, if the tie breaker takes it.
        for rises in (np.array(list(least.values())), untied):
            yield self.offers.rounded_up(before + rises, payees) - before

    def _costs(self, least: dict[int, float], rises: Floats) -> tuple[float, float]:
        """What these rises cost, with their ε and without."""
        payees = np.array(list(least))
        offers = self.offers
        before = self.paid[payees]
        if offers.has_menu:
            cost = offers.total(before + rises, payees) - offers.total(before, payees)
            return cost, cost
        unit = offers.unit_cost[payees]
        fees = offers.fee * np.count_nonzero(before == 0)
        return sum(rises * unit) + fees, sum(list(least.values()) * unit) + fees

    def _by_formula(self, target: int) -> Iterator[_Offer]:
        """The offers that would win the target if it acted like the built-in rule of its family."""
        population = self.population
        state = self.state
        strategy = population.strategy_of(target)
        if strategy.priced:
            yield NOBODY, max(population.price[target] - state.reward[target], 0.0), None
        elif isinstance(strategy, BestResponse):
            yield NOBODY, self._to_reply(target, range(len(population.choices))), None
        elif isinstance(strategy, Imitation | RationalImitation):
            around = [target, *population.network.neighbours(target).tolist()]
            adopters = self._adopters_around(target)
            # An adopter must earn more than every holdout that the target sees, itself included.
            level = max(self._earning(j) for j in around if j not in adopters)
            own = None
            if isinstance(strategy, RationalImitation):
                own = self._to_reply(target, [int(state.choice[target])])
            slack = max(population.tolerance[j] for j in around)
            if any(self._earning(j) >= level - slack for j in adopters):
                yield NOBODY, own, None
            for j in adopters:
                yield j, own, self._per_game(j, level - self._earning(j), slack) or 0.0

    def _by_search(self, target: int) -> Iterator[_Offer]:
        """The offers to the target alone, and to each adopter around it alone."""
        yield NOBODY, self._bisect(target, target), None
        for j in self._adopters_around(target):
            yield j, None, self._bisect(target, j)

    def _bisect(self, target: int, payee: int) -> float:
        """The infimum of the payments to this payee that win the target."""
        if not self._wins(target, {payee: _LARGEST_REWARD}):
            return math.inf
        low = 0.0
        high = 1.0
        while not self._wins(target, {payee: high}):
            low = high
            high *= 2
        while high - low > max(self.epsilon * _BISECTION_PRECISION, TOLERANCE * high):
            middle = (low + high) / 2
            if self._wins(target, {payee: middle}):
                high = middle
            else:
                low = middle
        return low

    def _wins(self, target: int, paid: dict[int, float]) -> bool:
        """Whether the target's own rule adopts if these payments are added."""
        payees = list(paid)
        reward = self.state.reward
        before = reward[payees]
        reward[payees] += list(paid.values())
        won = self.state.tendency(target) == self.population.desired_index
        reward[payees] = before
        return won

    def _adopters_around(self, agent: int) -> list[int]:
        near = self.population.network.neighbours(agent)
        return near[self.state.choice[near] == self.population.desired_index].tolist()

    def _earning(self, agent: int) -> float:
        if agent not in self._earnings:
            self._earnings[agent] = self.state.utility(agent, int(self.state.choice[agent]))
        return self._earnings[agent]

    def _to_reply(self, agent: int, rivals: Iterable[int]) -> float | None:
        """The infimum from which adopting beats these other choices, or None if it does already."""
        desired = self.population.desired_index
        best = max(self.state.utility(agent, c) for c in rivals if c != desired)
        shortfall = best - self.state.utility(agent, desired)
        return self._per_game(agent, shortfall, self.population.tolerance[agent])

    def _per_game(self, payee: int, shortfall: float, tolerance: float) -> float | None:
        """The reward that makes up a shortfall of utility, or None if there is no shortfall."""
        games = self.population.games_played[payee]
        if shortfall < -tolerance:
            return None
        if games == 0:
            return math.inf
        if shortfall <= tolerance:
            return 0.0
        return shortfall / games

    def _with_epsilon(self, target: int, payee: int, infimum: float) -> float:
        """The payment that goes just beyond an infimum, as `pricing.payment` has it."""
        population = self.population
        if payee == target and population.strategy_of(target).priced:
            return price_payment(infimum, self.state.reward[target], self.epsilon)
        if payee == target and isinstance(population.game, CountGame) and infimum > 0:
            return infimum + 2 * population.tolerance[target]  # up to the number needed
        if payee == target:
            slack = population.tolerance[target]
        else:
            slack = population.tolerance[
                [target, *population.network.neighbours(target).tolist()]
            ].max()
        return float(
            with_epsilon(infimum, self.epsilon, slack, population.games_played[payee] or 1.0)
        )
