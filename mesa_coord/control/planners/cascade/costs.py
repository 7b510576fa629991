"""The cost of winning an agent, given the help that it has seen.

Where nobody imitates, a plan is nothing but an order of adoption, and each agent costs what it
still lacks when its turn comes. Prices, menus and fees change this one function and nothing else.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....kernels.graph import buys
from .kernels.spreading import PRICED, Cascade


class WinningCosts(NamedTuple):
    """For each agent, a cost that falls with the weight of the adopters that it has seen.

    It is nothing above `need`. Up to there it is a slope, base - rate × seen, plus the first of
    the `step_cost` whose `step_need` is exceeded.
    """

    need: Floats
    base: Floats
    rate: Floats
    step_need: Floats  # a row per agent, which falls to minus infinity
    step_cost: Floats  # rises, and is infinite where no offer is enough

    def at(self, seen: Floats, who: Ints | slice = slice(None)) -> Floats:
        """What these agents cost, having seen these weights."""
        slope = np.maximum(self.base[who] - self.rate[who] * seen, 0.0)
        enough = seen[:, None] > self.step_need[who]
        step = np.where(enough, self.step_cost[who], np.inf).min(axis=1)
        return np.where(seen > self.need[who], 0.0, slope + step)

    def select(self, members: Ints, helped: Floats | float = 0.0) -> WinningCosts:
        """The costs of these agents, who have already seen the weight `helped`."""
        need, base, rate, step_need, step_cost = (part[members] for part in self)
        base = np.maximum(base - rate * helped, 0.0)
        step_need = step_need - np.reshape(helped, (-1, 1))
        return WinningCosts(need - helped, base, rate, step_need, step_cost)

    @property
    def convex(self) -> Flags:
        """Whose cost is a slope alone, so that each neighbour saves no more than the one before."""
        return (self.rate > 0) & (self.step_cost[:, -1] == 0)


def winning_costs(start: Cascade, with_epsilon: bool = False) -> WinningCosts:
    """The costs of holdouts that do not imitate, by the weight seen beyond that at the start."""
    agents, seen, fee = start.agents, start.meters["seen"], start.tally["fee"][0]
    priced, plays = agents["rule"] == PRICED, agents["games"] > 0
    payable = np.isfinite(agents["cost"]) & (priced | (plays & np.isfinite(agents["gap"])))
    payable &= ~agents["adopted"]
    unit, need = np.where(payable, agents["cost"], 0.0), start.meters["need"] - seen
    if len(start.menu):
        step_need, listed = _steps(start)
        possible = np.isfinite(listed) & payable[:, None]
        cost = np.where(possible, np.where(possible, listed, 0.0) * unit[:, None] + fee, np.inf)
        return WinningCosts(need, 0 * unit, 0 * unit, step_need, cost)
    games = np.where(plays, agents["games"], 1.0)
    lacking = np.where(priced, agents["price"], (agents["gap"] - agents["slope"] * seen) / games)
    base = np.maximum(np.where(payable, lacking, 0.0) - agents["reward"], 0.0) * unit
    rate = np.where(priced, 0.0, agents["slope"] / games * unit)
    epsilons = start.epsilon * unit * ~priced * (with_epsilon and not start.counts)
    step_cost = np.where(payable, fee + epsilons, np.inf)[:, None]
    return WinningCosts(need, base, rate, np.full_like(step_cost, -np.inf), step_cost)


def _steps(start: Cascade) -> tuple[Floats, Floats]:
    """For each agent and item: the weight above which the item wins it, and the listed cost."""
    agents, menu = start.agents, start.menu
    at, costs = agents["first_item"].copy(), []
    needs: list[Floats] = []
    while not needs or (needs[-1] > -np.inf).any():
        last = np.isinf(menu["reward"][at])
        reward = agents["offered"] + np.where(last, 0.0, menu["reward"][at])
        lacking = agents["gap"] + agents["tolerance"] - reward * agents["games"]
        flat = np.where(lacking < 0, -np.inf, np.inf)
        need = np.divide(lacking, agents["slope"], out=flat, where=agents["slope"] > 0)
        bought = (agents["rule"] == PRICED) & buys(reward, agents["price"])
        need = np.where(agents["rule"] == PRICED, np.inf, need - start.meters["seen"])
        needs.append(np.where(last | bought | (need < 0), -np.inf, need))
        costs.append(menu["cost"][at])
        at += needs[-1] > -np.inf
    return np.column_stack(needs), np.column_stack(costs)
