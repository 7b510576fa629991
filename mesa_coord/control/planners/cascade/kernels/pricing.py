"""What makes up an agent's shortfall, and what that costs: ties, ε, prices, menus and fees.

A *shortfall* is the utility that an agent lacks, and its *infimum* the reward that would just make
a tie of it. A *payment* is the least rise of the reward that is allowed, and that breaks the tie.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .....kernels.graph import TOLERANCE, buys
from .....kernels.jit import Record, formula, helper, inline
from .spreading import PRICED, Cascade

ITEM = np.dtype([("reward", "f8"), ("cost", "f8")])
"""An item of a menu. Each agent's items are in rising order, and end with an infinite one."""

CLEAR_OF_TIE = 4
"""By how many tolerances a payment beats a tie, so that rounding cannot bring the tie back."""


@formula
def with_epsilon(infimum: Any, epsilon: float, tolerance: Any, games: Any) -> Any:
    """Just enough more than the infimum that no tolerance calls it a tie."""
    untying = np.maximum(CLEAR_OF_TIE * np.abs(tolerance) / games, TOLERANCE * infimum)
    return infimum + np.maximum(epsilon, untying)


@formula
def price_payment(lacking: float, reward: float, epsilon: float) -> float:
    """The payment that buys an agent who has `reward`, and lacks this much of its price."""
    if lacking > 0 and reward == 0:
        return lacking
    # A top-up could be rounded down to less than the price, and a reward of zero buys nobody.
    return max(lacking, 0.0) + epsilon


@inline
def is_payee(agent: Record) -> bool:
    """Whether the plan gives the agent anything."""
    return agent.reward > agent.offered


@inline
def set_reward(cascade: Cascade, i: int, reward: float) -> None:
    """Change a reward, and keep count of the payees."""
    agent = cascade.agents[i]
    cascade.tally[0].payees += int(reward > agent.offered) - int(is_payee(agent))
    agent.reward = reward


@helper
def extra_cost(cascade: Cascade, i: int, rise: float) -> float:
    """What it costs to raise agent i's reward, or if the rise is negative, saves to lower it."""
    agent = cascade.agents[i]
    if rise == 0 or rise == np.inf:
        return rise
    before = agent.reward
    after = agent.reward + rise
    # What is left of a payment that is taken back may be a rounding error.
    rounding = TOLERANCE * before if rise < 0 else 0.0
    paid = after > agent.offered + rounding
    fees = cascade.tally[0].fee * (int(paid) - int(is_payee(agent)))
    if len(cascade.menu) == 0:
        return rise * agent.cost + fees
    listed = _listed_cost(cascade, agent, after) if paid else 0.0
    return (listed - _listed_cost(cascade, agent, before)) * agent.cost + fees


@inline
def _listed_cost(cascade: Cascade, agent: Record, reward: float) -> float:
    """The cost of the least item on the agent's menu that gives it this reward."""
    if reward <= agent.offered:
        return 0.0
    k = agent.first_item
    while not buys(agent.offered + cascade.menu[k].reward, reward):
        k += 1
    return cascade.menu[k].cost


@helper
def payment(
    cascade: Cascade, i: int, shortfall: float, tolerance: float, own: bool
) -> tuple[float, float]:
    """The infimum and the payment that make up a shortfall of agent i, or two infinities.

    `own` is true if the payment is to change the agent's choice, and false if it is to raise its
    earning in the eyes of an imitator. With a menu the infimum and the payment are the same.
    """
    agent = cascade.agents[i]
    priced = own and cascade.agents[i].rule == PRICED
    if agent.cost == np.inf or not (priced or agent.games > 0):
        return np.inf, np.inf
    if len(cascade.menu):
        # Find the least item that is enough. The infinite one at the end stops the search.
        k = agent.first_item
        while True:
            reward = agent.offered + cascade.menu[k].reward
            rise = reward - agent.reward
            if priced:
                enough = buys(reward, agent.price)
            else:
                enough = rise * agent.games > shortfall + tolerance
            if (enough and rise > TOLERANCE * reward) or reward == np.inf:
                return rise, rise
            k += 1
    if priced:
        lacking = agent.price - agent.reward
        return lacking, price_payment(lacking, agent.reward, cascade.epsilon)
    infimum = 0.0 if shortfall <= abs(tolerance) else shortfall / agent.games
    # Reaching a count is enough, so that needs no ε.
    if infimum == np.inf or (own and cascade.counts and infimum > 0):
        return infimum, infimum
    return infimum, with_epsilon(infimum, cascade.epsilon, tolerance, agent.games)


@inline
def own_payment(cascade: Cascade, i: int) -> tuple[float, float]:
    """The `payment` from which adopting is agent i's better reply."""
    agent = cascade.agents[i]
    shortfall = agent.gap - agent.slope * cascade.meters[i].seen - agent.reward * agent.games
    return payment(cascade, i, shortfall, agent.tolerance, True)
