"""The few rewards that the search chooses among, for each agent."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats, Ints
from ....engine.compiled import has_imitators
from ....kernels.graph import IMITATION, RATIONAL_IMITATION
from ....kernels.jit import Array
from ...belief import Belief
from ...problem import Problem

LEVELS = 12
_MOST_ITEMS = 4 * LEVELS  # of a menu

# Errors, in standard deviations. The levels cover likely ones, and the ceiling all.
_LIKELY = 3.5
_SURE = 6.0

_MOSTLY = 0.8  # of the agents
_BEYOND_PAYOUT = 4.0  # an offer that is mostly refused may be this many times the whole payout


class RewardGrid:
    """The rewards worth offering.

    Attributes:
        offers: What may be paid, at the prices that the search reckons with.
        agents: Those whom it can help to pay, the one with the largest audience first.
        audience: The weight of those whom each agent influences, plus a little for itself.
        ceiling: For each agent, a reward beyond which more is of no known use.
        limit: For each agent, what no reward may exceed: in a fit, the most that its pilot tried.
        uncertainty: For each agent, about how widely the reward that it needs varies.
    """

    def __init__(self, problem: Problem) -> None:
        belief = problem.belief
        assert belief is not None
        offers = problem.offers
        spread = problem.population.spread
        self.offers = offers
        self.limit = np.full(problem.population.size, np.inf)
        self._spacing = np.linspace(0, 1, LEVELS)
        self._stretch = 1.0 if problem.terms.payout is None else _BEYOND_PAYOUT
        if spread:
            most = offers.largest() if offers.has_menu else spread.largest_offer - belief.offered
            movable = offers.payable & np.isfinite(problem.worlds.needs["need"])
            self.ceiling = np.where(movable, np.maximum(most, 0.0), 0.0)
            self._top = self.ceiling
            self.uncertainty = self._top / 4  # thresholds range about as widely as the offers
            if spread.horizon and not offers.has_menu:
                self.limit = self.ceiling
        else:
            agents = belief.agents(problem.terms.margin)
            epsilon = problem.terms.epsilon
            self._top = np.where(offers.payable, _enough(belief, agents, _LIKELY, epsilon), 0.0)
            self.ceiling = np.where(offers.payable, _enough(belief, agents, _SURE, epsilon), 0.0)
            self.uncertainty = belief.errors.scale
            if has_imitators(agents):  # what their models need ranges widely
                self._spacing **= 2
        if offers.has_menu:
            self.ceiling = np.minimum(offers.rounded_up(self.ceiling), offers.largest())
        audience = np.asarray(belief.population.influence_network.influence().sum(axis=0)).ravel()
        self.audience = audience + (0.1 * audience.mean() or 1.0)
        order = np.argsort(-audience, kind="stable")
        self.agents = order[self._top[order] > 0]

    @property
    def coarse(self) -> bool:
        """Whether for many agents the levels lie several standard deviations apart."""
        fine = 2 * LEVELS * self.uncertainty[self.agents] > self._top[self.agents]
        return not self.offers.has_menu and bool(fine.mean() < _MOSTLY)

    def levels(self, agents: Ints, budget: float, around: Floats | None = None) -> Floats:
        """A row for each agent, ascending from 0. Those with a reward `around` get finer steps."""
        offers = self.offers
        if offers.has_menu:
            return self._items(agents)
        top = self._top[agents]
        unit_cost = offers.unit_cost[agents]
        money = max(self._stretch * budget - offers.fee, 0.0)
        too_dear = top * unit_cost > money
        top[too_dear] = money / unit_cost[too_dear]
        levels = np.outer(top, self._spacing)
        if around is not None:
            rows = np.flatnonzero(around[agents])
            paid = agents[rows]
            centre = around[paid]
            reach = np.maximum(2 * self.uncertainty[paid], centre / LEVELS)
            high = np.minimum(centre + reach, self.limit[paid])
            low = np.maximum(centre - reach, high / LEVELS)
            levels[rows, 1:] = np.linspace(low, high, LEVELS - 1, axis=1)
        return levels

    def costs(self, agents: Ints, levels: Floats) -> Floats:
        """What each of these levels costs."""
        owners = np.repeat(agents, levels.shape[1])
        return self.offers.costs(levels.ravel(), owners).reshape(levels.shape)

    def rewards(self, agents: Ints, amounts: Floats) -> Floats:
        """Everyone's reward, if these agents get these amounts and the others nothing."""
        rewards = np.zeros(len(self.ceiling))
        rewards[agents] = amounts
        return rewards

    def _items(self, agents: Ints) -> Floats:
        """The items of use. Of many, an even choice; of fewer than others have, some twice."""
        rewards = self.offers.items["reward"]
        first = self.offers.first_item[agents]
        last = first.copy()
        while (short := rewards[last] < self.ceiling[agents]).any():
            last += short
        count = min(int((last - first).max(initial=0)) + 1, _MOST_ITEMS)
        places = np.rint(np.linspace(first, last, count, axis=1)).astype(np.int64)
        return np.column_stack([np.zeros(len(agents)), rewards[places]])


def _enough(belief: Belief, agents: Array, score: float, epsilon: float) -> Floats:
    """The reward that does all that a reward to the agent can, unless errors exceed the score."""
    errors = belief.errors.typical(score)
    shortfalls = belief.shortfalls(agents)
    helped = np.isfinite(shortfalls) & ~agents["adopted"]
    # A price below 0 still takes some reward.
    least = np.where((agents["games"] == 0) & (belief.offered == 0), 0.0, -np.inf)
    enough = np.where(helped, np.maximum(shortfalls + errors, least), -np.inf)
    if has_imitators(agents):
        enough = np.maximum(enough, _to_be_imitated(belief, agents, errors))
    return np.maximum(enough + epsilon, 0.0)


def _to_be_imitated(belief: Belief, agents: Array, errors: Floats) -> Floats:
    """The reward with which an adopter outearns every holdout that its audience sees."""
    network = belief.population.network
    graph = network.arrays
    games = agents["games"]
    seen = belief.seen

    # What the best holdout around each imitator earns.
    as_holdout = agents["holdout_base"] - agents["holdout_slope"] * seen + errors * games
    waiting = np.isin(agents["rule"], (IMITATION, RATIONAL_IMITATION)) & ~agents["adopted"]
    best_around = network.largest_around(np.where(agents["adopted"], -np.inf, as_holdout))

    # The most of that among each agent's audience.
    to_beat = np.full(len(agents), -np.inf)
    sources = np.repeat(np.arange(len(agents)), np.diff(graph.out_start))
    np.maximum.at(to_beat, sources, np.where(waiting, best_around, -np.inf)[graph.out_agent])

    lacking = to_beat - agents["adopter_base"] - agents["adopter_slope"] * seen
    per_game = np.divide(lacking, games, out=np.full(len(agents), -np.inf), where=games > 0)
    can_adopt = agents["adopted"] | np.isfinite(agents["gap"])
    return np.where(can_adopt, per_game + errors - belief.offered, -np.inf)
