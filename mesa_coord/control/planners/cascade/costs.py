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

    The cost is zero once that weight exceeds `need`. Until then it is the sum of a linear part,
    base - rate × seen, and the first `step_cost` whose `step_need` the weight exceeds.
    """

    need: Floats
    base: Floats
    rate: Floats
    step_need: Floats  # a row per agent, in falling order, which ends with minus infinity
    step_cost: Floats  # in rising order, and infinite where no offer is enough

    def at(self, seen: Floats, who: Ints | slice = slice(None)) -> Floats:
        """What these agents cost, having seen these weights."""
        linear = np.maximum(self.base[who] - self.rate[who] * seen, 0.0)
        enough = seen[:, None] > self.step_need[who]
        step = np.where(enough, self.step_cost[who], np.inf).min(axis=1)
        return np.where(seen > self.need[who], 0.0, linear + step)

    def select(self, members: Ints, helped: Floats | float = 0.0) -> WinningCosts:
        """The costs of these agents, who have already seen the weight `helped`."""
        need, base, rate, step_need, step_cost = (part[members] for part in self)
        base = np.maximum(base - rate * helped, 0.0)
        step_need = step_need - np.reshape(helped, (-1, 1))
        return WinningCosts(need - helped, base, rate, step_need, step_cost)

    @property
    def convex(self) -> Flags:
        """Whose cost has no step, so that each neighbour saves no more than the one before."""
        return (self.rate > 0) & (self.step_cost[:, -1] == 0)


def winning_costs(start: Cascade, with_epsilon: bool = False) -> WinningCosts:
    """The costs of holdouts that do not imitate, by the weight seen beyond that at the start."""
    agents = start.agents
    seen = start.meters["seen"]
    fee = start.tally["fee"][0]
    priced = agents["rule"] == PRICED
    plays = agents["games"] > 0
    payable = np.isfinite(agents["cost"]) & (priced | (plays & np.isfinite(agents["gap"])))
    payable &= ~agents["adopted"]
    unit_cost = np.where(payable, agents["cost"], 0.0)
    need = start.meters["need"] - seen
    if len(start.menu):
        # With a menu the cost has only steps, one for each item.
        step_need, listed = _menu_steps(start)
        possible = np.isfinite(listed) & payable[:, None]
        listed = np.where(possible, listed, 0.0)  # since infinity times zero is undefined
        cost = np.where(possible, listed * unit_cost[:, None] + fee, np.inf)
        return WinningCosts(need, 0 * unit_cost, 0 * unit_cost, step_need, cost)

    # Otherwise the reward is what the agent lacks per game, or its price whatever it has seen.
    games = np.where(plays, agents["games"], 1.0)
    lacking = np.where(priced, agents["price"], (agents["gap"] - agents["slope"] * seen) / games)
    base = np.maximum(np.where(payable, lacking, 0.0) - agents["reward"], 0.0) * unit_cost
    rate = np.where(priced, 0.0, agents["slope"] / games * unit_cost)
    # The fee and ε are a single step. A price or a count has no tie for ε to break.
    epsilons = np.zeros(len(agents))
    if with_epsilon and not start.counts:
        epsilons = np.where(priced, 0.0, start.epsilon * unit_cost)
    step_cost = np.where(payable, fee + epsilons, np.inf)[:, None]
    return WinningCosts(need, base, rate, np.full_like(step_cost, -np.inf), step_cost)


def _menu_steps(start: Cascade) -> tuple[Floats, Floats]:
    """For each agent and item: the weight above which the item wins it, and the listed cost."""
    agents = start.agents
    menu = start.menu
    at = agents["first_item"].copy()
    costs = []
    needs: list[Floats] = []
    # Go up each agent's menu until an item wins it unaided, or until the infinite last item.
    while not needs or (needs[-1] > -np.inf).any():
        last = np.isinf(menu["reward"][at])
        reward = agents["offered"] + np.where(last, 0.0, menu["reward"][at])
        lacking = agents["gap"] + agents["tolerance"] - reward * agents["games"]
        # The need of an agent who does not care what its neighbours do.
        flat = np.where(lacking < 0, -np.inf, np.inf)
        need = np.divide(lacking, agents["slope"], out=flat, where=agents["slope"] > 0)
        bought = (agents["rule"] == PRICED) & buys(reward, agents["price"])
        need = np.where(agents["rule"] == PRICED, np.inf, need - start.meters["seen"])
        needs.append(np.where(last | bought | (need < 0), -np.inf, need))
        costs.append(menu["cost"][at])
        at[needs[-1] > -np.inf] += 1
    return np.column_stack(needs), np.column_stack(costs)
