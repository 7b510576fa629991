"""A chance for each level of each agent's reward, which learns from the losses of the levels."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats, Ints
from ....kernels.jit import Array
from ...quotas import Quotas

_LARGEST_STEP = 3.0  # in the logarithm of a chance
_LEAST_CHANCE_OF_NOTHING = 1e-4


class RewardDistribution:
    """Its tables have a row per level and a column per agent, which is faster to sum over.

    Attributes:
        agents: Those in the distribution.
        levels: Their rewards, ascending from 0. `rows` is the same with a row per agent.
        costs: What each level costs.
        chances: Each column sums to 1.
    """

    def __init__(
        self, agents: Ints, levels: Floats, costs: Floats, chances: Floats, least: Floats
    ) -> None:
        """From tables with a row per agent. No chance falls below `least`, so all can return."""
        self.agents, self.rows = agents, levels
        self.levels, self.costs = levels.T, costs.T
        with np.errstate(divide="ignore"):
            self._logits, self._least = (_table(np.log(table)) for table in (chances, least))
        self._least[0] = np.log(_LEAST_CHANCE_OF_NOTHING)
        self._unit = float(costs.max(initial=0.0)) or 1.0  # keeps single precision in range
        self._loads = _table(costs / self._unit), _table(levels > 0)  # on the budget, on the cap
        self._dearest = self._loads[0].max(axis=0)
        self._prices = [0.0, 0.0]
        self._value = 0.0
        self._update_chances()

    def learn(self, losses: Floats, pace: float, budget: float, max_paid: float) -> None:
        """Favour the levels that lose least for their cost, and keep both limits on average."""
        losses, limits = _table(losses), (budget / self._unit, max_paid)
        value = float((losses[0] - (self.chances * losses).sum(axis=0)).sum())
        self._value += (value - self._value) * (0.1 if self._value else 1.0)
        # A loss counts against the agent's due share of what the whole distribution wins.
        share = np.maximum(self._dearest / max(limits[0], 1e-6), max(1 / max_paid, 1e-6))
        steps = pace / max(self._value, 1e-3) / share
        for price, load in zip(self._prices, self._loads, strict=True):
            losses += price * load
        losses -= (self.chances * losses).sum(axis=0)
        self._logits -= np.clip(steps * losses, -_LARGEST_STEP, _LARGEST_STEP)
        self._logits -= self._logits.max(axis=0)
        np.maximum(self._logits, self._least, out=self._logits)
        self._update_chances()
        for k, limit in enumerate(limits):
            if limit < np.inf:
                self._keep(k, limit, steps)

    def keep_quotas(self, quotas: Quotas, excess: float) -> None:
        """Shift each group's odds of being paid, so that it nears its limits on average."""
        groups = quotas.group[self.agents]
        paid = np.bincount(groups, 1 - self.chances[0], len(quotas.least)) + 1e-6
        wanted = np.clip(paid, quotas.least * excess, max(quotas.most * excess, 1e-6))
        shifts = np.clip(1.5 * np.log(wanted / paid), -_LARGEST_STEP, _LARGEST_STEP)
        self._logits[0] -= shifts[groups]

    def soften(self, share: float) -> None:
        """Forget this share of what was learnt, which keeps other levels in play."""
        self._logits *= 1 - share

    def sharpen(self, amount: float) -> None:
        """Push each agent further to being paid or not.

        Near a tipping point a gamble on the budget would otherwise pay, which no plan can make.
        """
        nothing = np.clip(self.chances[0], 0.1, 0.9)
        self._logits[0] += amount * np.log(nothing / (1 - nothing))

    def _keep(self, k: int, limit: float, steps: Array) -> None:
        """Move a limit's price, by Newton's method, until the limit is met or the price is 0."""
        load, change = self._loads[k], 0.0
        pull = steps * load
        reach = 2 / max(float(pull.max()), 1e-30)
        for _ in range(5):
            weighted = self.chances * load
            mean = weighted.sum(axis=0)
            excess = float(mean.sum()) - limit
            if abs(excess) < 0.005 * limit or (excess <= 0 and change <= -self._prices[k]):
                break
            slope = float((((weighted * load).sum(axis=0) - mean * mean) * steps).sum())
            move = min(max(excess / max(slope, 1e-30), -reach, -self._prices[k] - change), reach)
            self._logits -= move * pull
            change += move
            self._update_chances()
        self._prices[k] += 0.3 * change

    def _update_chances(self) -> None:
        self.chances = np.exp(self._logits - self._logits.max(axis=0))
        self.chances /= self.chances.sum(axis=0)


def _table(rows: Array) -> Array:
    return np.array(rows.T, np.float32, order="C")
