"""Annealing timetables, from scratch and from a plan that knows no deadline."""

from __future__ import annotations

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from ...._util.arrays import Floats, Ints
from ...._util.cores import usable_cores
from ...._util.progress import ticking_bar
from ....games import CountGame
from ....worlds import NEVER
from ...clock import Clock
from ...finding import Finding
from ...point_estimate import by_refining
from ...problem import Problem
from ..sampled import planner as sampled
from ..sampled.goal import Goal, goal_of
from ..sampled.grid import RewardGrid
from .filling import Filled, Filling
from .kernels import AGENT, Timetable, sweep

_WORK = 1.5e8  # edges that a run visits at the usual effort
_RUN = 1000  # sweeps that are enough for one run
_LEAST_PERIODS = 8
_LEAN = 5.0  # a tenth too much spent lowers the price by a factor of exp(0.5)


def in_worlds(problem: Problem, clock: Clock) -> Finding:
    """The cheapest rewards that reach the goal in time, or those that come nearest to it."""
    goal = goal_of(problem, RewardGrid(problem).ceiling, one_way=True)
    starts = [np.zeros(problem.population.size), *problem.leads]
    with clock.until_interrupted():
        starts += by_refining(problem, clock)
        if problem.partial or problem.terms.paid_per_group:
            # A long cascade tips as a whole, which single moves rarely find.
            found = sampled.in_worlds(problem, clock.part(0.5), share_of_effort=0.3)
            starts.append(found.allocation.rewards)
    searches = [_Search(problem, goal, starts, number) for number in range(2)]
    with (
        ticking_bar(problem.terms.progress, "searching", clock.remaining),
        ThreadPoolExecutor(usable_cores()) as pool,
    ):
        jobs = [pool.submit(search.run, clock.part(0.95)) for search in searches]
        with clock.until_interrupted():
            for job in jobs:
                job.result()
    best = max((search.best for search in searches), key=lambda plan: plan.merit)
    notes = goal.notes_at(best.total >= goal.total * (1 - 1e-12))
    return Finding.paying(problem, best.rewards, notes)


class _Search:
    """The runs of one thread.

    Attributes:
        best: The best plan so far that keeps the limits.
    """

    def __init__(self, problem: Problem, goal: Goal, starts: list[Floats], number: int) -> None:
        assert problem.belief is not None
        population, needs, offers = problem.population, goal.worlds.needs, problem.offers
        self._goal, rng = goal, np.random.default_rng([problem.terms.seed, number])
        self._influence = population.network.influence().tocoo()
        self._filling = Filling(problem, goal)
        agents = np.zeros(population.size, AGENT)
        agents["need"] = needs["need"] - needs["seen"] - needs["offered"] * needs["rate"]
        agents["rate"], agents["cost"] = needs["rate"], offers.unit_cost
        price = needs["price"] - needs["offered"]
        agents["need"][(price <= 0) & (needs["offered"] > 0)] = -np.inf
        agents["price"] = np.maximum(price, problem.terms.epsilon) * (1 - 1e-12)
        agents["first_item"] = offers.first_item
        # A price, and a number of neighbours, are met exactly.
        exact = (
            -problem.belief.agents()["tolerance"] if isinstance(population.game, CountGame) else 0
        )
        slack = np.where(exact > 0, exact, problem.terms.epsilon)
        agents["slack"] = np.where(needs["rate"] > 0, slack, agents["price"] * 1e-12)
        depth = max(int(self._periods_of(start).max()) for start in starts)
        self._last = min(problem.terms.deadline or 2**31, max(depth + 2, _LEAST_PERIODS)) - 1
        scratch = np.empty(self._last + 1), np.empty(self._last + 1)
        agents["random"] = rng.integers(1 << 63, size=population.size)
        self._table = Timetable(
            population.network.arrays, agents, offers.items, offers.fee, *scratch
        )
        self._rewards, self._costs = np.empty(population.size), np.empty(population.size)
        self._work = self._influence.nnz + (4 + self._last) * population.size
        self.best = Filled((-math.inf, 0.0), 0.0, starts[0])
        self._lay_out(starts[0])
        dear = self._costs[(self._costs > 0) & (self._costs < np.inf)]
        self._usual_cost = float(dear.mean()) if len(dear) else 1.0
        for start in starts[1:]:
            self._lay_out(start)
        won, cost = self.best.total - self._filling.first, -self.best.merit[1]
        self._number, self._first_price = number, self._usual_cost / 2
        if problem.partial and won > 0 and cost > 0:
            self._first_price = cost / won

    def run(self, clock: Clock) -> None:
        """Anneal until the effort or the time is used up. Small networks get several runs."""
        effort = self._goal.terms.effort
        sweeps = min(effort * _WORK / self._work, effort * 4 * _RUN)
        runs = min(max(int(sweeps / _RUN), 1), 8)
        for number in range(runs):
            part = clock.part(1 / (runs - number))
            warm = number > 0 or self._number > 0
            self._lay_out(self.best.rewards * warm)
            self._anneal(sweeps / runs, 0.25 if warm else 0.5, part)
            self._lay_out(self.best.rewards)  # some may adopt earlier than they were meant to

    def _anneal(self, sweeps: float, heat: float, clock: Clock) -> None:
        goal, agents, costs, offers = self._goal, self._table.agents, self._costs, self._goal.offers
        values, quotas, fairness = self._filling.values, self._filling.quotas, goal.fairness
        price, lean, toll, made = self._first_price, 1.0, 0.0, 0
        group, (tolls, favour) = self._filling.group, np.zeros((2, self._filling.groups))
        while not clock.expired:
            done = made / max(sweeps, 1e-9) if clock.limit == math.inf else clock.share_elapsed
            if done >= 1:
                return
            dearest = self._usual_cost + toll + tolls.mean()
            temperature = heat * (1.02 - done) * min(max(price, self._first_price), dearest)
            agents["prize"] = price * lean * values * (fairness.weights(favour) if fairness else 1)
            agents["toll"] = toll + tolls[group]
            sweep(self._table, 1, temperature, self._rewards, costs)
            made += 1
            self._fill()
            paid = self._rewards > 0
            won = (agents["period"] < self._last) | (
                costs + agents["toll"] * paid <= agents["prize"]
            )
            short = 1 - (self._filling.first + values @ won) / max(goal.total, 1e-9)
            spare = min(short, 1 - costs[won].sum() / max(goal.funds, 1e-300))
            # The price follows slowly, but leans at once against a cascade that grows or fails.
            pace, lean = 0.03 * (1.1 - done), math.exp(_LEAN * min(max(spare, -0.5), 0.5))
            price *= math.exp(pace if spare > 1e-12 else -pace)
            price = min(max(price, 1e-6 * self._usual_cost), 1e6 * self._usual_cost)
            if offers.capped:
                toll = _steered(toll, np.count_nonzero(paid & won) > offers.max_paid, price, pace)
            if quotas:
                crowded = np.bincount(group, paid & won) > quotas.most
                tolls = _steered(tolls, crowded, price, pace)
            if fairness:
                favour += 3 * pace * fairness.lag(self._filling.worth(won))
                favour = np.maximum(favour - favour.max(), -6.0)

    def _fill(self) -> None:
        """Make a plan of the timetable, and keep it if it is the best."""
        agents = self._table.agents
        early, tolls = agents["period"] < self._last, agents["toll"]
        self.best = self._filling.better(self.best, early, self._rewards, self._costs, tolls)

    def _periods_of(self, rewards: Floats) -> Ints:
        return self._goal.worlds.periods(self._goal.offers.allocation(rewards))

    def _lay_out(self, rewards: Floats) -> None:
        """Take on the timetable that these rewards bring about."""
        periods, agents, arcs = self._periods_of(rewards), self._table.agents, self._influence
        late = (periods == NEVER) | (periods == 0)  # the first adopters are counted in the needs
        agents["period"] = own = np.where(late, self._last, np.minimum(periods - 1, self._last))
        earlier = arcs.data * (own[arcs.col] < own[arcs.row])
        agents["seen"] = np.bincount(arcs.row, earlier, len(agents))
        agents["toll"] = 0.0
        sweep(self._table, 0, 1.0, self._rewards, self._costs)
        self._fill()


def _steered(toll: Any, crowded: Any, price: float, pace: float) -> Any:
    """A toll rises if too many are paid, and falls more slowly, so most sweeps keep the cap."""
    return np.maximum(toll + (toll + price) * np.where(crowded, 6 * pace, -2 * pace), 0.0)
