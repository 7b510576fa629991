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

# A sponsor, the infimum for the target and that for the sponsor. None means no payment.
_Offer = tuple[int, float | None, float | None]


def quote_all(problem: Problem, dynamics: Dynamics, every_sponsor: bool) -> Array:
    """The moves from this state, filed as the kernels file them: one per candidate."""
    population = dynamics.population
    state = State(population, dynamics.choice, dynamics.reward.copy(), dynamics.memory)
    quoter = _Quoter(problem, state)
    best: dict[tuple[int, int], Array] = {}
    for target in np.flatnonzero(dynamics.choice != population.desired_index).tolist():
        for move in quoter.moves(target):
            sponsor = int(move["sponsor"])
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
        self.state, self.population, self.epsilon = state, problem.population, problem.terms.epsilon
        self.offers, self.paid = problem.offers, state.reward - problem.offered
        self._payees = np.count_nonzero(self.paid)
        self._earnings: dict[int, float] = {}

    def moves(self, target: int) -> list[Array]:
        strategy = self.population.strategy_of(target)
        if type(strategy) is Stubborn:
            return []
        found = self._working(target, self._by_formula(target))
        if found or strategy.priced or is_built_in(strategy):
            return found
        return self._working(target, self._by_search(target))

    def _working(self, target: int, offers: Iterator[_Offer]) -> list[Array]:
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
                    move["target"], move["sponsor"] = target, sponsor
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
        for rises in (np.array(list(least.values())), untied):
            yield self.offers.rounded_up(before + rises, payees) - before

    def _costs(self, least: dict[int, float], rises: Floats) -> tuple[float, float]:
        """What these rises cost, with their ε and without."""
        payees, offers = np.array(list(least)), self.offers
        before = self.paid[payees]
        if offers.has_menu:
            cost = offers.total(before + rises, payees) - offers.total(before, payees)
            return cost, cost
        unit, fees = offers.unit_cost[payees], offers.fee * np.count_nonzero(before == 0)
        return sum(rises * unit) + fees, sum(list(least.values()) * unit) + fees

    def _by_formula(self, target: int) -> Iterator[_Offer]:
        population, state = self.population, self.state
        strategy = population.strategy_of(target)
        if strategy.priced:
            yield NOBODY, max(population.price[target] - state.reward[target], 0.0), None
        elif isinstance(strategy, BestResponse):
            yield NOBODY, self._to_reply(target, range(len(population.choices))), None
        elif isinstance(strategy, Imitation | RationalImitation):
            around = [target, *population.network.neighbours(target).tolist()]
            adopters = self._adopters_around(target)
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
        yield NOBODY, self._bisect(target, target), None
        for j in self._adopters_around(target):
            yield j, None, self._bisect(target, j)

    def _bisect(self, target: int, payee: int) -> float:
        if not self._wins(target, {payee: _LARGEST_REWARD}):
            return math.inf
        low, high = 0.0, 1.0
        while not self._wins(target, {payee: high}):
            low, high = high, 2 * high
        while high - low > max(self.epsilon / 1024, TOLERANCE * high):
            middle = (low + high) / 2
            low, high = (low, middle) if self._wins(target, {payee: middle}) else (middle, high)
        return low

    def _wins(self, target: int, paid: dict[int, float]) -> bool:
        payees, reward = list(paid), self.state.reward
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
        desired = self.population.desired_index
        best = max(self.state.utility(agent, c) for c in rivals if c != desired)
        shortfall = best - self.state.utility(agent, desired)
        return self._per_game(agent, shortfall, self.population.tolerance[agent])

    def _per_game(self, payee: int, shortfall: float, tolerance: float) -> float | None:
        games = self.population.games_played[payee]
        if shortfall < -tolerance:
            return None
        return math.inf if games == 0 else 0.0 if shortfall <= tolerance else shortfall / games

    def _with_epsilon(self, target: int, payee: int, infimum: float) -> float:
        population = self.population
        if payee == target and population.strategy_of(target).priced:
            return price_payment(infimum, self.state.reward[target], self.epsilon)
        if payee == target and isinstance(population.game, CountGame) and infimum > 0:
            return infimum + 2 * population.tolerance[target]  # up to the number needed
        around = [target, *population.network.neighbours(target).tolist()]
        slack = population.tolerance[around if payee != target else target].max()
        return float(
            with_epsilon(infimum, self.epsilon, slack, population.games_played[payee] or 1.0)
        )
