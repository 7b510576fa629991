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
from .fairness import shifted_weights
from .goal import Family, Goal
from .grid import RewardGrid
from .rating import rate
from .rounding import rounded

# The shares of a run at which its phases begin.
_AT_BUDGET = 0.6  # the excess is gone, and each agent is pushed to being paid or not
_SLOWED = 0.7  # the learning rate drops, so that the noise of the draws dies down
_AVERAGED = 0.8  # the chances of all later steps are averaged

_SLOWING = 0.3  # what the learning rate is multiplied by
_SHARPENING = 4.0  # over a whole run

# By how much the log of the budget would move in a whole run, at a shortfall of one unit.
_BUDGET_RATE = 3.0
_FINE_BUDGET_RATE = 1.0
_LARGEST_SHORTFALL = 5.0

# Trials are most of the work, so only a share of the agents is rated in each world.
_RATING_WORK = 4  # the aim, as a multiple of the work of the world itself
_FIRST_RATED = 100  # agents, until that work is known
_LEAST_RATED_SHARE = 1e-4
_LEAST_ATTENTION = 0.25  # unlikely payees are rated this much less often
_ATTENTION_PER_CHANCE = 20.0  # so a chance of 5% of being paid gets full attention

# The candidates of a distribution, by each of two ranks: so many, and so many for each payee.
_LEAST_CANDIDATES = 50
_CANDIDATES_PER_PAYEE = 6
_LEAST_CHANCE = 0.003  # times a level's prior, so that any level can come back
_MOST_PRIOR = 0.7  # nobody starts as a sure payee


@dataclass(frozen=True, kw_only=True)
class RunSettings:
    """How a run starts and goes.

    Attributes:
        budget: What the plan is thought to cost.
        funds: The most that it may cost.
        steps: How many times the chances move.
        draws: How many worlds each step learns from.
        start: The rewards to start from, if any.
        novelty: The weight, beside those, of a prior that favours large audiences.
        focus: The power of audience per cost, by which it favours them.
        excess: The multiple of the budget that the run starts with.
        forgetting: How fast the chances forget at first, so that other levels stay in play.
        fine: Whether the levels lie close around the start.
        learning_rate: How far the chances move in a step.
    """

    budget: float
    funds: float
    steps: int
    draws: int
    start: Floats | None = None
    novelty: float = 1.0
    focus: float = 2.0
    excess: float = 1.0
    forgetting: float = 0.0
    fine: bool = False
    learning_rate: float = 1.5


@dataclass(frozen=True)
class Learner:
    """Makes runs, in any number of threads."""

    grid: RewardGrid
    goal: Goal
    clock: Clock
    quotas: Quotas | None = None

    def run(
        self, settings: RunSettings, stream: Stream, threads: int, report: Callable[[int], None]
    ) -> tuple[Family, float]:
        """The plans that a run ends in, and its last budget. It reports each step's draws."""
        goal = self.goal
        offers = self.grid.offers
        cap = offers.max_paid if offers.capped else math.inf
        distribution, rated_share = self._first_distribution(settings, stream, threads)
        budget = settings.budget * settings.excess
        budget_rate = _FINE_BUDGET_RATE if settings.fine else _BUDGET_RATE
        log_weights = np.zeros(len(goal.worlds.population.groups) or 1)
        late_chances = np.zeros(distribution.chances.shape)
        for step in range(settings.steps):
            if self.clock.expired:
                break
            done = step / settings.steps
            slowing = 1.0 if done < _SLOWED else _SLOWING

            paid = 1 - distribution.chances[0]
            attention = rated_share * np.clip(_ATTENTION_PER_CHANCE * paid, _LEAST_ATTENTION, 1.0)
            rating = goal.rating(
                distribution.agents,
                distribution.levels.T,
                distribution.chances.T,
                attention.astype(np.float64),
                log_weights,
            )
            rated = rate(goal.one_way, rating, (*stream, step + 1), settings.draws, threads)
            rated_share = self._next_rated_share(rated_share, rated.rating_work)
            if goal.fairness:
                log_weights = shifted_weights(log_weights, slowing * goal.fairness.lag(rated.worth))

            # The budget rises while the goal is missed and falls while it is passed.
            excess = 1 + (settings.excess - 1) * max(1 - done / _AT_BUDGET, 0.0)
            shortfall = float(goal.shortfalls(rated.worth).mean())
            shortfall = min(max(shortfall, -1.0), _LARGEST_SHORTFALL)
            growth = math.exp(budget_rate * slowing * shortfall / settings.steps)
            budget = min(budget * growth, settings.funds * excess)

            if done > _AT_BUDGET:
                distribution.sharpen(_SHARPENING / settings.steps)
            fading = max(1 - done / _AVERAGED, 0.0)
            distribution.forget(settings.forgetting * settings.learning_rate * fading)
            if self.quotas:
                distribution.keep_quotas(self.quotas, excess)
            distribution.learn(rated.losses, settings.learning_rate * slowing, budget, cap * excess)
            report(settings.draws)
            if done >= _AVERAGED:
                late_chances += distribution.chances

        if late_chances.any():
            chances = late_chances / late_chances.sum(axis=0)
        else:
            chances = distribution.chances.astype(np.float64)
        budget = min(budget, settings.funds)
        return rounded(self.grid, distribution, chances, budget), budget

    def survey(
        self, levels: Floats, chances: Floats, stream: Stream, count: int, threads: int = 0
    ) -> tuple[Floats, float]:
        """The losses of all the grid's agents, and the share of them to rate in each world."""
        goal = self.goal
        agents = self.grid.agents
        share = min(_FIRST_RATED / len(agents), 1.0)
        log_weights = np.zeros(1)
        # The first draws show how many can be rated, and which groups lag behind.
        for draws in (1, count // 4 + 1 if goal.fairness else 1, count):
            rating = goal.rating(agents, levels, chances, np.full(len(agents), share), log_weights)
            rated = rate(goal.one_way, rating, (*stream, 0), draws, threads)
            if goal.fairness:
                log_weights = 10 * goal.fairness.lag(rated.worth)
            for _ in range(2):  # which goes the whole way
                share = self._next_rated_share(share, rated.rating_work)
        return rated.losses, share

    def _next_rated_share(self, share: float, work: int) -> float:
        """Half way to the share that takes the right work. It falls if trials set off cascades."""
        change = (_RATING_WORK * self.goal.worlds.work / max(work, 1)) ** 0.5
        return min(max(share * change, _LEAST_RATED_SHARE), 1.0)

    def _first_distribution(
        self, settings: RunSettings, stream: Stream, threads: int
    ) -> tuple[RewardDistribution, float]:
        """A distribution over the likeliest payees and those whom a survey finds.

        Also the share of agents to rate in each world.
        """
        grid = self.grid
        agents = grid.agents
        dearest = min(settings.budget * 2, settings.funds)
        levels = grid.levels(agents, dearest, settings.start if settings.fine else None)
        costs = grid.costs(agents, levels)
        allowed = (costs <= settings.funds * (1 + 1e-9)) & (levels > 0)
        costs = np.where(allowed, costs, 0.0)
        prior = self._prior(settings, agents, costs, allowed)
        chances = prior
        if settings.start is not None:
            near = _chances_near(settings.start[agents], levels, allowed)
            chances = settings.novelty * prior + (1 - settings.novelty) * near

        losses, rated_share = self.survey(levels, chances, stream, 2 * settings.draws, threads)
        gains = losses[:, :1] - losses
        returns = (gains * allowed / self._burdens(settings, costs)).max(axis=1)
        kept = self._candidates(settings, returns, chances[:, 0])
        least = _LEAST_CHANCE * np.maximum(prior[kept], _LEAST_CHANCE) * allowed[kept]
        tables = levels[kept], costs[kept], chances[kept], least
        return RewardDistribution(agents[kept], *tables, self.goal.may_harm), rated_share

    def _candidates(self, settings: RunSettings, returns: Floats, unpaid: Floats) -> Ints:
        """The rows with the best returns, and those with the least chance of going unpaid."""
        payees = (1 - unpaid).sum()
        count = _LEAST_CANDIDATES + int(_CANDIDATES_PER_PAYEE * payees * settings.excess)
        order = np.argsort(-returns, kind="stable")
        kept = np.union1d(order[:count], np.argsort(unpaid, kind="stable")[:count])
        if self.quotas or self.goal.fairness:  # each group needs candidates of its own
            groups = self.goal.worlds.population.group_index[self.grid.agents[order]]
            owed = int(self.quotas.least.max()) if self.quotas else 0
            each = count // (groups.max() + 1) + 2 * (owed + 1)
            kept = np.union1d(kept, order[places_in_group(groups) < each])
        return kept

    def _burdens(self, settings: RunSettings, costs: Floats) -> Floats:
        """The share of the budget or of the cap, whichever is larger, that each cost takes."""
        offers = self.grid.offers
        share_of_cap = 1 / offers.max_paid if offers.capped else 1e-9
        return np.maximum(costs / (settings.budget or 1.0), share_of_cap)

    def _prior(self, settings: RunSettings, agents: Ints, costs: Floats, allowed: Flags) -> Floats:
        """Chances that use up the budget, alike for all levels of an agent."""
        even = allowed / np.maximum(allowed.sum(axis=1, keepdims=True), 1)
        burden = self._burdens(settings, (even * costs).sum(axis=1))
        burden = np.maximum(burden, 0.1 * np.median(burden))  # lest a few cheap ones take all
        appeal = self.grid.audience[agents] / burden * allowed.any(axis=1)
        paid = (appeal / (appeal.max() or 1.0)) ** settings.focus
        paid = np.minimum(paid * settings.excess / (float(paid @ burden) or 1.0), _MOST_PRIOR)
        chances = even * paid[:, None]
        chances[:, 0] = 1 - paid
        return chances


def _chances_near(rewards: Floats, levels: Floats, allowed: Flags) -> Floats:
    """Chances in a bell around each reward, about a level wide, so that it is free to move."""
    nearest = np.abs(levels[:, 1:] - rewards[:, None]).argmin(axis=1)
    chances = np.zeros(levels.shape)
    chances[:, 1:] = np.exp(-0.5 * (np.arange(levels.shape[1] - 1) - nearest[:, None]) ** 2)
    chances *= allowed & (rewards[:, None] > 0)
    chances[:, 0] = ~chances.any(axis=1)
    return chances / chances.sum(axis=1, keepdims=True)
