"""Keeping the first adopters, some of whom a margin would turn back."""

from __future__ import annotations

import numpy as np

from ...._util.arrays import Floats
from ....kernels.graph import IMITATION, RATIONAL_IMITATION, STUBBORN
from ....kernels.jit import Array
from ....network import Network
from ....population import Population
from ...offers import Offers
from ...terms import Terms
from .kernels.pricing import CLEAR_OF_TIE
from .kernels.spreading import PRICED
from .monotone import gaps_for_staying


def keeping_rewards(population: Population, agents: Array, offers: Offers, terms: Terms) -> Floats:
    """The rewards that keep the adopters, or none if the terms do not allow them all.

    Those who are not kept become holdouts in `agents`.
    """
    network = population.network
    gaps = gaps_for_staying(population, agents)

    def settle(paying: bool) -> Floats:
        # Each who leaves may make it dearer to keep its neighbours, so repeat until nobody does.
        while True:
            needed = offers.rounded_up(_reward_to_stay(network, agents, gaps, terms.epsilon))
            leaving = np.isinf(needed) if paying else needed > 0
            if not leaving.any():
                return needed
            agents["adopted"][leaving] = False

    rewards = settle(paying=True)
    paid = rewards
    if terms.method == "uniform":  # then everyone gets the largest of them
        paid = rewards.max() * offers.payable
    if offers.allow(paid, terms.funds):
        return rewards
    return settle(paying=False)


def _reward_to_stay(network: Network, agents: Array, gaps: Floats, epsilon: float) -> Floats:
    """The further reward that each adopter needs in order to stay, which for most is zero."""
    rule = agents["rule"]
    adopted = agents["adopted"]
    games = agents["games"]
    seen = network.influence() @ adopted
    bonus = agents["reward"] * games
    adopter_earning = agents["adopter_base"] + agents["adopter_slope"] * seen + bonus
    holdout_earning = agents["holdout_base"] - agents["holdout_slope"] * seen
    top_holdout = network.largest_around(np.where(adopted, -np.inf, holdout_earning))
    top_adopter = network.largest_around(np.where(adopted, adopter_earning, -np.inf))
    # A tie counts as leaving, so that no tie breaker matters. Priced agents compare no earnings.
    earning_slack = np.where(rule == PRICED, 0.0, np.abs(agents["earning_tolerance"]))
    slack = np.maximum(np.abs(agents["tolerance"]), earning_slack)
    clearance = CLEAR_OF_TIE * slack
    # The utility that it lacks for staying to be its best reply, and to earn the most around.
    reply = gaps - agents["slope"] * seen - bonus + clearance
    outearned = top_holdout + slack >= top_adopter
    envy = np.where(outearned, top_holdout - adopter_earning + clearance, 0.0)
    # A rational imitator leaves only if both speak for it.
    lacking = np.select(
        [rule == IMITATION, rule == RATIONAL_IMITATION], [envy, np.minimum(envy, reply)], reply
    )
    wavering = adopted & (rule != STUBBORN) & (network.degree + games > 0) & (lacking > 0)
    needed = np.where(
        rule == PRICED, agents["price"] - agents["reward"], lacking / np.where(games > 0, games, 1)
    )
    return np.where(wavering & (needed >= 0), needed + epsilon, 0.0)
