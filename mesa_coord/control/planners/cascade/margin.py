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
from .kernels.spreading import PRICED
from .monotone import gaps_for_staying


def keeping_rewards(population: Population, agents: Array, offers: Offers, terms: Terms) -> Floats:
    """The rewards that keep the adopters, or none if the terms do not allow them all.

    Those who are not kept become holdouts in `agents`.
    """
    network, gaps = population.network, gaps_for_staying(population, agents)

    def kept(paying: bool) -> Floats:
        while True:
            needed = offers.rounded_up(_reward_to_stay(network, agents, gaps, terms.epsilon))
            leaving = (needed > 0) & (np.isinf(needed) | (not paying))
            if not leaving.any():
                return needed
            agents["adopted"][leaving] = False

    held = kept(paying=True)
    paid = held.max() * offers.payable if terms.method == "uniform" else held
    return held if offers.allow(paid, terms.funds) else kept(paying=False)


def _reward_to_stay(network: Network, agents: Array, gaps: Floats, epsilon: float) -> Floats:
    rule, adopted, games = agents["rule"], agents["adopted"], agents["games"]
    seen, bonus = network.influence() @ adopted, agents["reward"] * games
    own = agents["adopter_base"] + agents["adopter_slope"] * seen + bonus
    level = network.largest_around(
        np.where(adopted, -np.inf, agents["holdout_base"] - agents["holdout_slope"] * seen)
    )
    top = network.largest_around(np.where(adopted, own, -np.inf))
    # A tie counts as leaving, so that no tie breaker matters.
    earning_slack = np.abs(agents["earning_tolerance"]) * (rule != PRICED)  # those only count
    slack = np.maximum(np.abs(agents["tolerance"]), earning_slack)
    reply = gaps - agents["slope"] * seen - bonus + 4 * slack
    envy = np.where(level + slack >= top, level - own + 4 * slack, 0.0)
    lacking = np.select(
        [rule == IMITATION, rule == RATIONAL_IMITATION], [envy, np.minimum(envy, reply)], reply
    )
    wavering = adopted & (rule != STUBBORN) & (network.degree + games > 0) & (lacking > 0)
    needed = np.where(
        rule == PRICED, agents["price"] - agents["reward"], lacking / np.where(games > 0, games, 1)
    )
    return np.where(wavering & (needed >= 0), needed + epsilon, 0.0)
