"""Annealing a timetable, with Lagrange multipliers that steer it to the limits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....games import CountGame
from ....kernels.graph import TOLERANCE
from ....kernels.jit import Array
from ....worlds import NEVER
from ...clock import Clock
from ...problem import Problem
from ..sampled.fairness import shifted_weights
from ..sampled.goal import Goal
from .filling import Filling, Scored
from .kernels import AGENT, Timetable, sweep

# A sweep moves each agent once. At the usual effort a chain makes as many as fit in the work.
_WORK = 1.5e8  # edges visited
_SWEEPS_PER_RUN = 1000  # more are better spent on another run
_USUAL_RUNS = 4  # at most, at the usual effort
_MOST_RUNS = 8
_TINY = 16  # agents; a run that finds nothing better among so few ends the search

_LEAST_PERIODS = 8  # of a timetable, if the deadline allows
_SPARE_PERIODS = 2  # beyond the longest cascade of a start

# The temperature falls linearly, in units of what winning one agent costs.
_FIRST_TEMPERATURE = 0.5
_REHEATED_TEMPERATURE = 0.25  # from a good plan, whose outline should survive
_LAST_SHARE_OF_TEMPERATURE = 0.02

# The multipliers move by a small factor in each sweep, and less so as the run goes on.
_LEARNING_RATE = 0.03
_LAST_SHARE_OF_RATE = 0.1
_MULTIPLIER_RANGE = 1e6  # the factor by which that of value may differ from the usual cost
_CHARGE_RISE = 6  # times the rate; a charge falls more slowly, so most sweeps keep the cap
_CHARGE_FALL = 2
_FAIRNESS_RATE = 3

# A cascade may grow or fail faster than the multiplier follows. So for one sweep it is multiplied
# by exp(gain × slack), where the slack is the share of the budget or the goal that is left.
_FEEDBACK_GAIN = 5.0
_LARGEST_SLACK = 0.5


class TimetableChain:
    """The runs of one thread.

    Args:
        problem: What to plan for.
        goal: In worlds in which nobody gives up.
        starts: Rewards to start from, the first of which pays nobody.
        number: Chain 0 makes its first run from scratch. All other runs start from the best plan.

    Attributes:
        best: The best plan so far that keeps the limits.
    """

    def __init__(self, problem: Problem, goal: Goal, starts: list[Floats], number: int) -> None:
        population = problem.population
        self._goal = goal
        self._number = number
        self._arcs = population.network.influence().tocoo()
        self._filling = Filling(problem, goal)

        depth = max(int(self._periods_of(start).max()) for start in starts)
        periods = max(depth + _SPARE_PERIODS, _LEAST_PERIODS)
        periods = min(problem.terms.deadline or periods, periods)
        self._last = periods - 1
        self._work = self._arcs.nnz + (3 + periods) * population.size  # of a sweep
        agents = _agents(problem, goal.worlds.needs)
        rng = np.random.default_rng([problem.terms.seed, number])
        agents["random"] = rng.integers(1 << 63, size=population.size)
        self._table = Timetable(
            graph=population.network.arrays,
            agents=agents,
            menu=problem.offers.items,
            fee=problem.offers.fee,
            heard=np.empty(periods),
            energies=np.empty(periods),
        )
        # What each agent must be paid in the present timetable, and what that costs.
        self._rewards = np.empty(population.size)
        self._costs = np.empty(population.size)

        self.best = Scored((-math.inf, 0.0), 0.0, starts[0])
        self._lay_out(starts[0])
        costs = self._costs[(self._costs > 0) & (self._costs < np.inf)]
        self._usual_cost = float(costs.mean()) if len(costs) else 1.0
        for start in starts[1:]:
            self._lay_out(start)

        # Value is first taken to be worth what the best start pays for it.
        won = self.best.total - self._filling.first
        self._first_multiplier = self._usual_cost / 2
        if problem.partial and won > 0 and self.best.cost > 0:
            self._first_multiplier = self.best.cost / won

    def run(self, clock: Clock) -> None:
        """Anneal until the effort or the time is used up. Small networks get several runs."""
        effort = self._goal.terms.effort
        sweeps = min(effort * _WORK / self._work, effort * _USUAL_RUNS * _SWEEPS_PER_RUN)
        runs = min(max(int(sweeps / _SWEEPS_PER_RUN), 1), _MOST_RUNS)
        for number in range(runs):
            part = clock.part(1 / (runs - number))
            before = self.best
            reheated = number > 0 or self._number > 0
            self._lay_out(before.rewards * reheated)
            temperature = _REHEATED_TEMPERATURE if reheated else _FIRST_TEMPERATURE
            self._anneal(sweeps / runs, temperature, part)
            self._lay_out(self.best.rewards)  # some may adopt earlier than they were meant to
            if self.best is before and len(self._rewards) <= _TINY:
                return

    def _anneal(self, sweeps: float, first_temperature: float, clock: Clock) -> None:
        goal = self._goal
        filling = self._filling
        agents = self._table.agents
        multiplier = self._first_multiplier  # the money that a unit of value is worth
        feedback = 1.0
        charge = 0.0  # for each payee
        group_charges = np.zeros(filling.groups)
        log_weights = np.zeros(filling.groups)
        made = 0
        while not clock.expired:
            done = made / max(sweeps, 1e-9) if clock.limit == math.inf else clock.share_elapsed
            if done >= 1:
                return

            dearest = self._usual_cost + charge + group_charges.mean()
            unit = min(max(multiplier, self._first_multiplier), dearest)
            temperature = first_temperature * (1 + _LAST_SHARE_OF_TEMPERATURE - done) * unit
            weights = goal.fairness.weights(log_weights) if goal.fairness else 1
            agents["prize"] = multiplier * feedback * filling.values * weights
            agents["charge"] = charge + group_charges[filling.group]
            sweep(self._table, 1, temperature, self._rewards, self._costs)
            made += 1
            self._fill()

            # Move each multiplier towards the point at which its limit is just kept.
            won = self._won()
            paid = won & (self._rewards > 0)
            slack = self._slack(won)
            rate = _LEARNING_RATE * (1 + _LAST_SHARE_OF_RATE - done)
            feedback = math.exp(_FEEDBACK_GAIN * min(max(slack, -_LARGEST_SLACK), _LARGEST_SLACK))
            multiplier *= math.exp(rate if slack > TOLERANCE else -rate)
            multiplier = max(multiplier, self._usual_cost / _MULTIPLIER_RANGE)
            multiplier = min(multiplier, self._usual_cost * _MULTIPLIER_RANGE)
            if goal.offers.capped:
                too_many = np.count_nonzero(paid) > goal.offers.max_paid
                charge = _next_charge(charge, too_many, multiplier, rate)
            if filling.quotas:
                crowded = np.bincount(filling.group, paid) > filling.quotas.most
                group_charges = _next_charge(group_charges, crowded, multiplier, rate)
            if goal.fairness:
                lag = goal.fairness.lag(filling.worth(won))
                log_weights = shifted_weights(log_weights, _FAIRNESS_RATE * rate * lag)

    def _won(self) -> Flags:
        """Who adopts in the timetable. In the last period, only those who are worth their cost."""
        agents = self._table.agents
        worth_it = self._costs + agents["charge"] * (self._rewards > 0) <= agents["prize"]
        return (agents["period"] < self._last) | worth_it

    def _slack(self, won: Flags) -> float:
        """The share of the goal or of the funds that is left, whichever is less."""
        goal = self._goal
        total = self._filling.first + float(self._filling.values @ won)
        spent = float(self._costs[won].sum())
        return min(1 - total / max(goal.total, 1e-9), 1 - spent / max(goal.funds, 1e-300))

    def _fill(self) -> None:
        """Make a plan of the timetable, and keep it if it is the best."""
        agents = self._table.agents
        early = agents["period"] < self._last
        charges = agents["charge"]
        self.best = self._filling.better(self.best, early, self._rewards, self._costs, charges)

    def _periods_of(self, rewards: Floats) -> Ints:
        return self._goal.worlds.periods(self._goal.offers.allocation(rewards))

    def _lay_out(self, rewards: Floats) -> None:
        """Take on the timetable that these rewards bring about."""
        agents = self._table.agents
        arcs = self._arcs
        adopts = self._periods_of(rewards)
        idle = (adopts == NEVER) | (adopts == 0)  # the first adopters are counted in the needs
        periods = np.where(idle, self._last, np.minimum(adopts - 1, self._last))
        earlier = arcs.data * (periods[arcs.col] < periods[arcs.row])
        agents["period"] = periods
        agents["seen"] = np.bincount(arcs.row, earlier, len(agents))
        agents["charge"] = 0.0
        sweep(self._table, 0, 1.0, self._rewards, self._costs)
        self._fill()


def tie_breakers(problem: Problem) -> Floats:
    """What each agent's reward must add to its infimum. A number of neighbours is met exactly."""
    assert problem.belief is not None
    epsilon = problem.terms.epsilon
    if not isinstance(problem.population.game, CountGame):
        return np.full(problem.population.size, epsilon)
    tolerance = problem.belief.agents()["tolerance"]
    return np.where(tolerance < 0, -tolerance, epsilon)


def _agents(problem: Problem, needs: Array) -> Array:
    """The `AGENT` records, net of the first adopters and of the rewards in force."""
    agents = np.zeros(len(needs), AGENT)
    price = needs["price"] - needs["offered"]
    agents["need"] = needs["need"] - needs["seen"] - needs["offered"] * needs["rate"]
    agents["need"][(price <= 0) & (needs["offered"] > 0)] = -np.inf
    agents["rate"] = needs["rate"]
    # A price is met exactly, so its infimum lies a hair below it.
    agents["price"] = np.maximum(price, problem.terms.epsilon) * (1 - TOLERANCE)
    to_the_price = agents["price"] * TOLERANCE
    agents["tie_breaker"] = np.where(needs["rate"] > 0, tie_breakers(problem), to_the_price)
    agents["cost"] = problem.offers.unit_cost
    agents["first_item"] = problem.offers.first_item
    return agents


def _next_charge(charge: Any, crowded: Any, multiplier: float, rate: float) -> Any:
    """A charge for being paid rises if too many are, and else falls."""
    change = np.where(crowded, _CHARGE_RISE * rate, -_CHARGE_FALL * rate)
    return np.maximum(charge + (charge + multiplier) * change, 0.0)
