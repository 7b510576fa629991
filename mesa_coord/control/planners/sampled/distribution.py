"""A chance for each level of each agent's reward, which learns from the losses of the levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...._util.arrays import Floats, Ints
from ....kernels.jit import Array
from ...quotas import Quotas

_LARGEST_STEP = 3.0  # in the logarithm of a chance
_LEAST_CHANCE_OF_NOTHING = 1e-4
_SMOOTHING = 0.1  # the weight of the newest step in the running mean of the gain
_QUOTA_RATE = 1.5  # above 1, since odds must move further than the chances that they give

# Newton's method for a Lagrange multiplier.
_NEWTON_STEPS = 5
_NEWTON_TOLERANCE = 0.005  # of the limit
_TRUST_REGION = 2  # the most that one of its steps may change the logarithm of a chance
_MULTIPLIER_RATE = 0.3  # the share of a change that lasts; the rest answers one step's noise


@dataclass
class _Constraint:
    """A limit that holds on average: what each level takes of it, and its Lagrange multiplier."""

    loads: Array
    multiplier: float = 0.0


class RewardDistribution:
    """Its tables have a row per level and a column per agent, which is faster to sum over.

    Args:
        agents: Those in the distribution.
        levels: Their rewards, ascending from 0. As the other arguments, with a row per agent.
        costs: What each level costs.
        chances: The first chances.
        least: No chance falls below this, so that any level can come back.
        may_harm: Whether a reward can lose adopters.

    Attributes:
        chances: Each column sums to 1.
    """

    def __init__(
        self,
        agents: Ints,
        levels: Floats,
        costs: Floats,
        chances: Floats,
        least: Floats,
        may_harm: bool,
    ) -> None:
        self.agents = agents
        self._may_harm = may_harm
        self.levels = levels.T
        self.costs = costs.T
        with np.errstate(divide="ignore"):
            self._logits = _table(np.log(chances))
            self._least_logits = _table(np.log(least))
        self._least_logits[0] = np.log(_LEAST_CHANCE_OF_NOTHING)
        self._unit = float(costs.max(initial=0.0)) or 1.0  # keeps single precision in range
        self._budget = _Constraint(_table(costs / self._unit))
        self._cap = _Constraint(_table(levels > 0))
        self._dearest = self._budget.loads.max(axis=0)
        self._gain = 0.0  # of all the rewards together, over paying nobody
        self._update_chances()

    def learn(self, losses: Floats, learning_rate: float, budget: float, max_paid: float) -> None:
        """Favour the levels that lose least for their cost, and keep both limits on average."""
        losses = _table(losses)
        budget /= self._unit
        gains = losses[0] - (self.chances * losses).sum(axis=0)
        # Gains and harms may cancel, and their sum is then too small to set the size of a step.
        gain = float((np.abs(gains) if self._may_harm else gains).sum())
        self._gain += (gain - self._gain) * (_SMOOTHING if self._gain else 1.0)

        # An agent who takes a tenth of a limit should bring a tenth of the gain. Measuring its
        # losses in that unit lets one learning rate serve networks and budgets of any size.
        share = np.maximum(self._dearest / max(budget, 1e-6), max(1 / max_paid, 1e-6))
        step_sizes = learning_rate / max(self._gain, 1e-3) / share

        # A step of exponential weights on the Lagrangian.
        for constraint in (self._budget, self._cap):
            losses += constraint.multiplier * constraint.loads
        losses -= (self.chances * losses).sum(axis=0)
        self._logits -= np.clip(step_sizes * losses, -_LARGEST_STEP, _LARGEST_STEP)
        self._logits -= self._logits.max(axis=0)
        np.maximum(self._logits, self._least_logits, out=self._logits)
        self._update_chances()

        self._project(self._budget, budget, step_sizes)
        self._project(self._cap, max_paid, step_sizes)

    def keep_quotas(self, quotas: Quotas, excess: float) -> None:
        """Shift each group's odds of being paid, so that it nears its limits on average."""
        groups = quotas.group[self.agents]
        paid = np.bincount(groups, 1 - self.chances[0], len(quotas.least)) + 1e-6
        wanted = np.clip(paid, quotas.least * excess, max(quotas.most * excess, 1e-6))
        shifts = np.clip(_QUOTA_RATE * np.log(wanted / paid), -_LARGEST_STEP, _LARGEST_STEP)
        self._logits[0] -= shifts[groups]

    def forget(self, share: float) -> None:
        """Forget this share of what was learnt, which keeps other levels in play."""
        self._logits *= 1 - share

    def sharpen(self, amount: float) -> None:
        """Push each agent further to being paid or not.

        Near a tipping point a gamble on the budget would otherwise pay, which no plan can make.
        """
        nothing = np.clip(self.chances[0], 0.1, 0.9)
        self._logits[0] += amount * np.log(nothing / (1 - nothing))

    def _project(self, constraint: _Constraint, limit: float, step_sizes: Array) -> None:
        """Move a multiplier, by Newton's method, until its limit is met or it is 0."""
        if limit == np.inf:
            return
        loads = constraint.loads
        direction = step_sizes * loads
        reach = _TRUST_REGION / max(float(direction.max()), 1e-30)
        change = 0.0
        for _ in range(_NEWTON_STEPS):
            weighted = self.chances * loads
            means = weighted.sum(axis=0)
            excess = float(means.sum()) - limit
            slack_at_zero = excess <= 0 and change <= -constraint.multiplier
            if abs(excess) < _NEWTON_TOLERANCE * limit or slack_at_zero:
                break
            variances = (weighted * loads).sum(axis=0) - means * means
            slope = max(float((variances * step_sizes).sum()), 1e-30)
            move = min(max(excess / slope, -reach, -constraint.multiplier - change), reach)
            self._logits -= move * direction
            change += move
            self._update_chances()
        constraint.multiplier += _MULTIPLIER_RATE * change

    def _update_chances(self) -> None:
        self.chances = np.exp(self._logits - self._logits.max(axis=0))
        self.chances /= self.chances.sum(axis=0)


def _table(rows: Array) -> Array:
    return np.array(rows.T, np.float32, order="C")
