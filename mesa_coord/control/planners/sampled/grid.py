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
_LIKELY, _SURE = 3.5, 6.0  # errors, in standard deviations


class RewardGrid:
    """The rewards worth offering.

    Attributes:
        agents: Those whom it can help to pay, the one with the largest audience first.
        audience: The weight of those whom each agent influences, plus a little for itself.
        ceiling: For each agent, a reward beyond which more is of no use.
    """

    def __init__(self, problem: Problem) -> None:
        belief, offers, spread = problem.belief, problem.offers, problem.population.spread
        assert belief is not None
        self.offers, self.uncertainty = offers, belief.errors.scale
        self._shares = np.linspace(0, 1, LEVELS)
        if spread:
            most = offers.largest() if offers.has_menu else spread.largest_offer - belief.offered
            moves = offers.payable & np.isfinite(problem.worlds.needs["need"])
            self._top = self.ceiling = np.where(moves, np.maximum(most, 0.0), 0.0)
            self.uncertainty = self._top / 4  # thresholds range about as widely as the offers
        else:
            agents = belief.agents(problem.terms.margin)
            self._top, self.ceiling = (
                np.where(offers.payable, _enough(belief, agents, score, problem.terms.epsilon), 0.0)
                for score in (_LIKELY, _SURE)
            )
            if has_imitators(agents):  # what their models need ranges widely
                self._shares **= 2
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
        return not self.offers.has_menu and bool(fine.mean() < 0.8)

    def levels(self, agents: Ints, budget: float, around: Floats | None = None) -> Floats:
        """A row for each agent, ascending from 0. Those with a reward `around` get finer steps."""
        offers, top = self.offers, self._top[agents]
        if offers.has_menu:
            return self._items(agents)
        unit_cost = offers.unit_cost[agents]
        dear = top * unit_cost > max(budget - offers.fee, 0.0)
        top[dear] = max(budget - offers.fee, 0.0) / unit_cost[dear]
        levels = np.outer(top, self._shares)
        if around is not None:
            rows = np.flatnonzero(around[agents])
            centre = around[agents[rows]]
            reach = np.maximum(2 * self.uncertainty[agents[rows]], centre / LEVELS)
            low = np.maximum(centre - reach, (centre + reach) / LEVELS)
            levels[rows, 1:] = np.linspace(low, centre + reach, LEVELS - 1, axis=1)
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
        rewards, first = self.offers.items["reward"], self.offers.first_item[agents]
        last = first.copy()
        while (short := rewards[last] < self.ceiling[agents]).any():
            last += short
        count = min(int((last - first).max(initial=0)) + 1, 4 * LEVELS)
        places = np.rint(np.linspace(first, last, count, axis=1)).astype(np.int64)
        return np.column_stack([np.zeros(len(agents)), rewards[places]])


def _enough(belief: Belief, agents: Array, score: float, epsilon: float) -> Floats:
    """The reward that does all that a reward to the agent can, unless errors exceed the score."""
    errors, shortfalls = belief.errors.typical(score), belief.shortfalls(agents)
    helped = np.isfinite(shortfalls) & ~agents["adopted"]
    # A price below 0 still takes some reward.
    least = np.where((agents["games"] == 0) & (belief.offered == 0), 0.0, -np.inf)
    enough = np.where(helped, np.maximum(shortfalls + errors, least), -np.inf)
    if has_imitators(agents):
        enough = np.maximum(enough, _to_be_imitated(belief, agents, errors))
    return np.maximum(enough + epsilon, 0.0)


def _to_be_imitated(belief: Belief, agents: Array, errors: Floats) -> Floats:
    """The reward with which an adopter outearns every holdout that its audience sees."""
    network, games, seen = belief.population.network, agents["games"], belief.seen
    holdout = agents["holdout_base"] - agents["holdout_slope"] * seen + errors * games
    waiting = np.isin(agents["rule"], (IMITATION, RATIONAL_IMITATION)) & ~agents["adopted"]
    to_beat = network.largest_around(np.where(agents["adopted"], -np.inf, holdout))
    graph, level = network.arrays, np.full(len(agents), -np.inf)
    sources = np.repeat(np.arange(len(agents)), np.diff(graph.out_start))
    np.maximum.at(level, sources, np.where(waiting, to_beat, -np.inf)[graph.out_agent])
    lacking = level - agents["adopter_base"] - agents["adopter_slope"] * seen
    per_game = np.divide(lacking, games, out=np.full(len(agents), -np.inf), where=games > 0)
    can_adopt = agents["adopted"] | np.isfinite(agents["gap"])
    return np.where(can_adopt, per_game + errors - belief.offered, -np.inf)
