"""One run of the search: a distribution that learns from fresh draws, and is then rounded."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....worlds.worlds import Stream
from ...clock import Clock
from ...quotas import Quotas, places_in_group
from .distribution import RewardDistribution
from .goal import Family, Goal
from .grid import RewardGrid
from .rating import rate
from .rounding import rounded

_SQUEEZED, _SLOWED, _AVERAGED = 0.6, 0.7, 0.8  # shares of the run, at which each phase begins
_POOL = 6
"""A distribution takes in this many times as many agents as will be paid, by each of two ranks."""
_LEAST_ATTENTION = 0.25
_RATING_WORK = 4  # as a multiple of a draw's own


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """How a run starts and goes.

    Attributes:
        budget: What the plan is thought to cost.
        start: The rewards to start from, if any.
        novelty: The weight, beside those, of a distribution that favours large audiences.
        focus: The power of audience per cost, by which it favours them.
        excess: The multiple of the budget that the run starts with.
        heat: How fast the chances forget at first, so that other levels stay in play.
        fine: Whether the levels lie close around the start.
        pace: How far the chances move in a step.
        steps: How many times they do.
        draws: How many draws each step learns from.
    """

    budget: float
    start: Floats | None = None
    novelty: float = 1.0
    focus: float = 2.0
    excess: float = 1.0
    heat: float = 0.0
    fine: bool = False
    pace: float = 1.5
    steps: int
    draws: int


@dataclass(frozen=True)
class Run:
    """What all runs of a search share."""

    grid: RewardGrid
    goal: Goal
    clock: Clock
    quotas: Quotas | None = None

    def __call__(
        self, recipe: Recipe, stream: Stream, threads: int, report: Callable[[int], None]
    ) -> tuple[Family, float]:
        """The plans that the run ends in, and its last budget. It reports each step's draws."""
        goal, offers = self.goal, self.grid.offers
        cap = offers.max_paid if offers.capped else math.inf
        distribution, heed = self._distribution(recipe, stream, threads)
        budget, late = recipe.budget * recipe.excess, np.zeros(distribution.chances.shape)
        lean = np.zeros(len(goal.worlds.population.groups) or 1)
        for step in range(recipe.steps):
            if self.clock.expired:
                break
            done = step / recipe.steps
            attention = heed * np.clip(20.0 * (1 - distribution.chances[0]), _LEAST_ATTENTION, 1.0)
            rating = goal.rating(
                distribution.agents,
                distribution.rows,
                distribution.chances.T,
                attention.astype(np.float64),
                lean,
            )
            rated = rate(goal.one_way, rating, (*stream, step + 1), recipe.draws, threads)
            heed = self._heed(heed, rated.rating_work)
            slowing = 1.0 if done < _SLOWED else 0.3
            if goal.fairness:  # exponential weights again, but none is forgotten for good
                lean += slowing * goal.fairness.lag(rated.worth)
                lean = np.maximum(lean - lean.max(), -6.0)
            excess = 1 + (recipe.excess - 1) * max(1 - done / _SQUEEZED, 0.0)
            shortfall = min(max(float(goal.shortfalls(rated.worth).mean()), -1.0), 5.0)
            growth = math.exp((1.0 if recipe.fine else 3.0) * slowing * shortfall / recipe.steps)
            budget = min(budget * growth, goal.funds * excess)
            if done > _SQUEEZED:
                distribution.sharpen(4.0 / recipe.steps)
            distribution.soften(recipe.heat * recipe.pace * max(1 - done / _AVERAGED, 0.0))
            if self.quotas:
                distribution.keep_quotas(self.quotas, excess)
            distribution.learn(rated.losses, recipe.pace * slowing, budget, cap * excess)
            report(recipe.draws)
            if done >= _AVERAGED:
                late += distribution.chances
        chances = late / late.sum(axis=0) if late.any() else distribution.chances.astype(np.float64)
        budget = min(budget, goal.funds)
        return rounded(self.grid, distribution, chances, budget), budget

    def survey(
        self, levels: Floats, chances: Floats, stream: Stream, count: int, threads: int = 0
    ) -> tuple[Floats, float]:
        """The losses of all the grid's agents, and the share of them rated in each draw."""
        agents, goal = self.grid.agents, self.goal
        heed, lean = min(100 / len(agents), 1.0), np.zeros(1)
        # The first draws show how many can be rated, and which groups lag behind.
        for draws in (1, count // 4 + 1 if goal.fairness else 1, count):
            rating = goal.rating(agents, levels, chances, np.full(len(agents), heed), lean)
            rated = rate(goal.one_way, rating, (*stream, 0), draws, threads)
            lean = 10 * goal.fairness.lag(rated.worth) if goal.fairness else lean
            heed = self._heed(self._heed(heed, rated.rating_work), rated.rating_work)
        return rated.losses, heed

    def _heed(self, heed: float, work: int) -> float:
        """The share of agents to rate, which falls if trials set off large cascades."""
        return min(
            max(heed * (_RATING_WORK * self.goal.worlds.work / max(work, 1)) ** 0.5, 1e-4), 1.0
        )

    def _distribution(
        self, recipe: Recipe, stream: Stream, threads: int
    ) -> tuple[RewardDistribution, float]:
        """The first distribution: over the likeliest payees, and those whom a rating finds."""
        grid, agents = self.grid, self.grid.agents
        limit = min(recipe.budget * 2, self.goal.funds)
        levels = grid.levels(agents, limit, recipe.start if recipe.fine else None)
        costs = grid.costs(agents, levels)
        allowed = (costs <= self.goal.funds * (1 + 1e-9)) & (levels > 0)
        costs = np.where(allowed, costs, 0.0)
        chances = prior = self._prior(recipe, agents, costs, allowed)
        if recipe.start is not None:
            near = _near(levels, allowed, recipe.start[agents])
            chances = recipe.novelty * prior + (1 - recipe.novelty) * near
        losses, heed = self.survey(levels, chances, stream, 2 * recipe.draws, threads)
        gains = losses[:, :1] - losses
        returns = (gains * allowed / self._burdens(recipe, costs)).max(axis=1)
        count = 50 + int(_POOL * (1 - chances[:, 0]).sum() * recipe.excess)
        order = np.argsort(-returns, kind="stable")
        kept = np.union1d(order[:count], np.argsort(chances[:, 0], kind="stable")[:count])
        if self.quotas or self.goal.fairness:  # each group needs candidates of its own
            groups = self.goal.worlds.population.group_index[agents[order]]
            each = (
                count // (groups.max() + 1)
                + (2 * int(self.quotas.least.max()) if self.quotas else 0)
                + 2
            )
            kept = np.union1d(kept, order[places_in_group(groups) < each])
        least = 0.003 * np.maximum(prior[kept], 0.003) * allowed[kept]
        first = RewardDistribution(agents[kept], levels[kept], costs[kept], chances[kept], least)
        return first, heed

    def _burdens(self, recipe: Recipe, costs: Floats) -> Floats:
        """The share of the budget or of the cap, whichever is larger, that each cost takes."""
        offers = self.grid.offers
        return np.maximum(
            costs / (recipe.budget or 1.0), 1 / offers.max_paid if offers.capped else 1e-9
        )

    def _prior(self, recipe: Recipe, agents: Ints, costs: Floats, allowed: Flags) -> Floats:
        """Chances that use up the budget, alike for all levels of an agent."""
        even = allowed / np.maximum(allowed.sum(axis=1, keepdims=True), 1)
        burden = self._burdens(recipe, (even * costs).sum(axis=1))
        burden = np.maximum(burden, 0.1 * np.median(burden))  # lest a few cheap ones take all
        appeal = self.grid.audience[agents] / burden * allowed.any(axis=1)
        paid = (appeal / (appeal.max() or 1.0)) ** recipe.focus
        paid = np.minimum(paid * recipe.excess / (float(paid @ burden) or 1.0), 0.7)
        chances = even * paid[:, None]
        chances[:, 0] = 1 - paid
        return chances


def _near(levels: Floats, allowed: Flags, rewards: Floats) -> Floats:
    """Chances in a bell around each reward, about a level wide, so that it is free to move."""
    nearest = np.abs(levels[:, 1:] - rewards[:, None]).argmin(axis=1)
    chances = np.zeros(levels.shape)
    chances[:, 1:] = np.exp(-0.5 * (np.arange(levels.shape[1] - 1) - nearest[:, None]) ** 2)
    chances *= allowed & (rewards[:, None] > 0)
    chances[:, 0] = ~chances.any(axis=1)
    return chances / chances.sum(axis=1, keepdims=True)
