"""The exact step, for first adopters who may give up before the deadline.

They win others in the meantime, which a timetable cannot express. So this search runs every plan
that it considers in the true dynamics, many at once. An agent's reward matters only where it makes
up what the agent lacks in some period, so those amounts are the only ones that it tries.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....kernels.graph import TOLERANCE
from ....worlds.two_way import TwoWayWorlds
from ....worlds.worlds import SEARCHING
from ...clock import Clock
from ...offers import affordable
from ...problem import Problem
from ...quotas import Quotas, places_in_group
from ..sampled.goal import Goal
from .annealing import tie_breakers
from .filling import DIGITS, Scored, with_whole_numbers

# Work is counted in edges and agents visited.
_WORK = 3e9  # at the usual effort
_LEAST_EFFORT = 0.1  # so that even a quick search drops what is of no use
_WORK_PER_PERIOD = 100_000  # what the calls around a batch are worth
_BATCH_WORK = 2_000_000  # per period; this also bounds the memory

_PATIENCE = 100  # rounds in a row that may fail
_PATIENCE_PER_AGENT = 8  # if that is less
_MOST_RUINED = 3  # payees
_JITTER = 0.2  # the share of a gain within which near ties are broken at random
_LEAST_SAVING = 1e-4  # of the cost; a smaller one is only a tie breaker saved


class TwoWaySearch:
    """Ruin and recreate: drop a few payees, spend the money greedily, and trim what is spare.

    Args:
        problem: What to plan for.
        goal: In two-way worlds.
        starts: Rewards, of which at least one keeps the limits. The best is taken up first.

    Attributes:
        best: The best plan so far that keeps the limits.
    """

    def __init__(self, problem: Problem, goal: Goal, starts: list[Floats]) -> None:
        assert isinstance(goal.worlds, TwoWayWorlds)
        population = problem.population
        terms = problem.terms
        self._goal = goal
        self._worlds = goal.worlds
        self._offers = problem.offers
        self._ties = goal.worlds.network.influence()
        self._tie_breakers = tie_breakers(problem)
        self._value = population.value
        self._group = population.group_index
        self._audience = np.asarray(self._ties.sum(axis=0)).ravel()
        self._quotas = Quotas(population, self._offers, terms) if terms.paid_per_group else None
        self._rng = np.random.default_rng([terms.seed, SEARCHING])
        self._row_work = self._ties.nnz + 4 * population.size
        self._batch = max(_BATCH_WORK // self._row_work, 1)
        self._work_left = max(terms.effort, _LEAST_EFFORT) * _WORK
        self._clock = Clock(None)
        self._starts = sorted(map(self._scored, starts), key=lambda plan: plan.merit, reverse=True)
        self.best = self._starts[0]

    def run(self, clock: Clock) -> None:
        """Search until it stalls, or the effort or the time is used up."""
        size = len(self._value)
        self._clock = clock
        if clock.limit < math.inf:  # which replaces the effort
            self._work_left = math.inf
        for start in self._starts:
            if start.merit[0] > -math.inf:
                self._keep(self._rebuilt(self._trimmed(start), thrift=1.0))
        current = self.best
        failures = 0
        while failures < min(_PATIENCE, _PATIENCE_PER_AGENT * size) and not self._must_stop():
            if self.best.cost == 0 and self._is_enough(self.best):
                return
            ruined, tabu = self._ruined(current)
            plan = self._rebuilt(ruined, self._rng.random(), tabu)
            failures = 0 if self._keep(plan) else failures + 1
            if plan.merit[0] >= current.merit[0]:  # a dearer plan may lead to a better one
                current = plan if self._rng.random() < 0.5 else self.best

    def _keep(self, plan: Scored) -> bool:
        """Make it the best plan if it is, and say whether it was by more than rounding."""
        best = self.best
        if plan.merit <= best.merit:
            return False
        self.best = plan
        return plan.merit[0] > best.merit[0] or plan.cost < (1 - _LEAST_SAVING) * best.cost

    def _must_stop(self) -> bool:
        return self._work_left <= 0 or self._clock.expired

    def _is_enough(self, plan: Scored) -> bool:
        return not self._goal.fairness and self._goal.is_reached_by(plan.total)

    def _ruined(self, plan: Scored) -> tuple[Scored, Ints]:
        """The plan without a few payees, and those payees.

        In half the rounds one raise is made at random, since some gain only together.
        """
        rng = self._rng
        dropped = rng.permutation(np.flatnonzero(plan.rewards))
        dropped = dropped[: rng.integers(1, _MOST_RUINED + 1)]
        rewards = plan.rewards.copy()
        rewards[dropped] = 0.0
        if rng.random() < 0.5:
            agents, amounts, _ = self._raises(rewards)
            if len(agents):
                k = rng.integers(len(agents))
                rewards[agents[k]] = amounts[k]
        return self._scored(rewards), dropped[: rng.integers(2)]

    def _rebuilt(self, plan: Scored, thrift: float, tabu: Ints | None = None) -> Scored:
        """Raise and trim in turn while that helps. At first, `tabu` agents get no raise."""
        plan = self._trimmed(self._raised(plan, thrift, tabu))
        while (raised := self._raised(plan, thrift)) is not plan:
            plan = self._trimmed(raised)
        return self._filled(plan) if self._must_stop() else plan

    def _filled(self, plan: Scored) -> Scored:
        """Spend the rest on those who lack least at the deadline. That needs no trials."""
        offers = self._offers
        rewards = plan.rewards
        paid = rewards > 0
        lacks, adopts = self._lacks(rewards)
        wanted = ~adopts[-1] & (lacks[-1] > rewards) & (lacks[-1] < np.inf) & (self._value > 0)
        agents = np.flatnonzero(wanted)
        rises = offers.costs(lacks[-1]) - offers.costs(rewards)
        agents = agents[np.argsort(rises[agents] / self._value[agents], kind="stable")]
        if self._quotas:
            places = self._quotas.most - np.bincount(self._group, paid)
            agents = agents[places_in_group(self._group[agents]) < places[self._group[agents]]]
        values = self._value[agents] / self._value.mean()
        kept = plan.total + np.cumsum(values) - values < self._goal.total * (1 - TOLERANCE)
        kept &= affordable(offers.total(rewards) + np.cumsum(rises[agents]), self._goal.terms.funds)
        kept &= np.count_nonzero(paid) + np.cumsum(~paid[agents]) <= offers.max_paid
        filled = rewards.copy()
        filled[agents[kept]] = lacks[-1, agents[kept]]
        return max(plan, self._scored(filled), key=lambda each: each.merit)

    def _raised(self, plan: Scored, thrift: float, tabu: Ints | None = None) -> Scored:
        """Make the raises that gain most for their cost to the power of `thrift`, while any do."""
        while not (self._is_enough(plan) or self._must_stop()):
            agents, amounts, rises = self._raises(plan.rewards, tabu)
            if not len(agents):
                break
            # Of more than fit in a batch, try those who are cheap for their value and audience.
            worth = self._value[agents] / self._value.mean() + self._audience[agents]
            noise = self._rng.exponential(size=len(agents))
            tried = np.argsort(rises * noise / (worth + TOLERANCE))[: self._batch]
            gains = self._scores_with(plan.rewards, agents[tried], amounts[tried]) - plan.merit[0]
            if plan.merit[0] == -math.inf or gains.max() <= 0:
                break
            ratios = gains / np.maximum(rises[tried], TOLERANCE) ** thrift
            ratios *= self._rng.uniform(1 - _JITTER, 1.0, len(tried))
            # In a large network most raises hardly affect each other, so a batch serves for many.
            count = 1 if len(tried) == len(agents) else len(tried) // 4 + 1
            before = plan
            for k in tried[np.argsort(-ratios)[: min(count, np.count_nonzero(gains > 0))]]:
                if amounts[k] > plan.rewards[agents[k]]:
                    raised = self._scored(_with(plan.rewards, agents[k], amounts[k]))
                    plan = raised if raised.merit[0] > plan.merit[0] else plan
            if plan is before:
                break
        return plan

    def _trimmed(self, plan: Scored) -> Scored:
        """Lower rewards, or drop them, as far as that loses nothing."""
        if plan.merit[0] == -math.inf or not plan.rewards.any():
            return plan
        # Paying only the most that each lacked while it adopted changes nobody's course.
        lacks, adopts = self._lacks(plan.rewards)
        needed = np.where(adopts & (lacks < np.inf), lacks, 0.0).max(axis=0)
        plan = max(plan, self._scored(np.minimum(plan.rewards, needed)), key=lambda p: p.merit)

        lower = np.vstack([np.zeros(len(needed)), lacks])
        agents, amounts = _distinct(lower, lower < plan.rewards * (1 - TOLERANCE))
        for first in range(0, len(agents), self._batch):
            if self._must_stop():
                break
            batch = np.arange(first, min(first + self._batch, len(agents)))
            scores = self._scores_with(plan.rewards, agents[batch], amounts[batch])
            # Less reward never wins more, so a cut that loses now would lose after other cuts too.
            harmless = batch[scores >= plan.merit[0]]
            savings = plan.rewards[agents[harmless]] - amounts[harmless]
            for k in harmless[np.argsort(-savings, kind="stable")]:
                if amounts[k] < plan.rewards[agents[k]]:
                    cut = self._scored(_with(plan.rewards, agents[k], amounts[k]))
                    plan = cut if cut.merit >= plan.merit else plan
        return plan

    def _raises(self, rewards: Floats, tabu: Ints | None = None) -> tuple[Ints, Floats, Floats]:
        """The agent, new reward and further cost of each raise that the limits allow."""
        offers = self._offers
        paid = rewards > 0
        allowed = paid | (np.count_nonzero(paid) < offers.max_paid)
        if self._quotas:
            allowed &= paid | (np.bincount(self._group, paid) < self._quotas.most)[self._group]
        if tabu is not None:
            allowed[tabu] = False
        lacks, adopts = self._lacks(rewards)
        agents, amounts = _distinct(lacks, allowed & ~adopts & (lacks > rewards) & (lacks < np.inf))
        rises = offers.costs(amounts, agents) - offers.costs(rewards[agents], agents)
        within = affordable(offers.total(rewards) + rises, self._goal.terms.funds)
        return agents[within], amounts[within], rises[within]

    def _lacks(self, rewards: Floats) -> tuple[Floats, Flags]:
        """By period and agent: the least offer with which it adopts, and whether it does now."""
        needs = self._worlds.needs
        states = np.vstack(
            [self._worlds.population.adopted, *self._worlds.states_under(rewards[None])]
        )
        self._work_left -= len(states) * (_WORK_PER_PERIOD + 2 * self._row_work)
        before = states[:-1]
        seen = (self._ties @ before.T.astype(np.float64)).T
        short = np.where(before, self._worlds.staying, needs["need"]) - seen
        by_rate = needs["rate"] > 0
        infima = np.where(by_rate, short / np.where(by_rate, needs["rate"], 1.0), needs["price"])
        infima = np.where(by_rate | (short >= 0), infima - needs["offered"], -np.inf)
        if self._offers.has_menu:  # an item must exceed the infimum, but only meet a price
            amounts = np.where(by_rate, np.maximum(infima * (1 + TOLERANCE), TOLERANCE), infima)
        else:
            amounts = infima + by_rate * self._tie_breakers
        amounts = np.where(infima >= 0, amounts, 0.0)
        everyone = np.tile(np.arange(len(rewards)), len(amounts))
        offered = self._offers.rounded_up(amounts.ravel(), everyone).reshape(amounts.shape)
        return offered, states[1:]

    def _scored(self, rewards: Floats) -> Scored:
        """With what each group is still owed. The merit is least if it breaks a limit."""
        offers = self._offers
        if not offers.has_menu:
            rewards = with_whole_numbers(rewards)
        allowed = True
        if self._quotas:
            rewards = rewards + self._quotas.owed(rewards > 0)
            allowed = int(np.bincount(self._group, rewards > 0).max()) <= self._quotas.most
        if not (allowed and offers.allow(rewards, self._goal.terms.funds)):
            return Scored((-math.inf, 0.0), 0.0, rewards)
        (score,), (total,) = self._outcomes(rewards[None])
        return Scored((float(score), -offers.total(rewards)), float(total), rewards)

    def _scores_with(self, rewards: Floats, agents: Ints, amounts: Floats) -> Floats:
        """The score of each single change."""
        changed = np.tile(rewards, (len(agents), 1))
        changed[np.arange(len(agents)), agents] = amounts
        return self._outcomes(changed)[0]

    def _outcomes(self, rewards: Floats) -> tuple[Floats, Floats]:
        """For each row of rewards, its score and its total at the deadline."""
        ((periods, adopting),) = deque(enumerate(self._worlds.states_under(rewards), 1), maxlen=1)
        self._work_left -= periods * (_WORK_PER_PERIOD + len(rewards) * self._row_work)
        worth = adopting * self._value
        totals = np.minimum(worth.sum(axis=1) / self._value.mean(), self._goal.total)
        scores = totals
        if fairness := self._goal.fairness:
            scores = fairness.merits_alone(np.array([np.bincount(self._group, w) for w in worth]))
        return scores.round(DIGITS), totals


def _with(rewards: Floats, agent: int, amount: float) -> Floats:
    changed = rewards.copy()
    changed[agent] = amount
    return changed


def _distinct(amounts: Floats, wanted: Flags) -> tuple[Ints, Floats]:
    """From a table by period and agent: each wanted pair of an agent and an amount, once."""
    ordered = np.sort(np.where(wanted, amounts, np.inf), axis=0)
    new = ordered < np.inf
    new[1:] &= ordered[1:] > ordered[:-1]
    agents, rows = np.nonzero(new.T)
    return agents, ordered[rows, agents]
