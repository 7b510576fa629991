"""When rewards only ever add adopters, and the arrays for the kernels that rely on it."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np

from ...._util.arrays import Flags, Floats
from ....engine.compiled import agent_records, has_imitators
from ....engine.kernels.own import OWN
from ....games import CountGame, Game, PairwiseGame, PublicGoods
from ....kernels.graph import (
    BEST_RESPONSE,
    COPY,
    IMITATION,
    MAJORITY,
    NOBODY,
    RATIONAL_IMITATION,
    STUBBORN,
    TOLERANCE,
)
from ....kernels.jit import Array
from ....population import Population
from ....rules import Copy, Strategy, Stubborn, is_built_in
from ....state import AgentView
from ....ties import Follow, Prefer
from ...offers import Offers, offers_for
from .kernels import spreading as kernels
from .kernels.spreading import AGENT, METER, PRICED, TALLY, Cascade

SLICE = 20_000_000
"""The work of one call to a kernel, about a tenth of a second, since it cannot be interrupted."""

_PRICED_RULES = (MAJORITY, COPY, OWN)
"""The rules that count neighbours, and that only a price can override."""

_VAST = 2.0**200
"""A unit beside which any reward vanishes. It is a power of two, so scaling by it is exact."""

_UNLIMITED_REWARD = 1e200
"""More than anyone needs. It is finite, since a stubborn agent's gap is infinite."""


class Needs(Strategy):
    """Adopts above a weight of adopting neighbours, and stays above another, unless it is bought.

    It stands in for a rule of one's own that has been shown to do the same.
    """

    def __init__(self, desired: Hashable, joining: float, staying: float) -> None:
        self.desired = desired
        self.joining = joining
        self.staying = staying

    def choose(self, agent: AgentView) -> Hashable:
        """The desired choice or the other."""
        above = self.staying if agent.choice == self.desired else self.joining
        adopts = agent.neighbour_counts()[self.desired] > above
        return next(choice for choice in agent.choices if (choice == self.desired) == adopts)


def why_not_monotone(population: Population) -> str | None:
    """What keeps the cascade kernels from a population as it is written, or None if nothing does.

    The kernels run only populations for which the theory holds. `twins` rewrites those that meet
    the theory with rules that the kernels do not know.
    """
    built_in_game = population.game is None or type(population.game).__module__ == Game.__module__
    built_in_rules = all(type(rule) is Needs or is_built_in(rule) for rule in population.strategies)
    if not (built_in_game and built_in_rules):
        return "it has a rule, tie breaker or game of your own"
    fault = _why_not_coordinating(population)
    if fault:
        return fault
    for strategy in population.strategies:
        follows = isinstance(strategy.tie_breaker, Follow)
        if follows or (isinstance(strategy, Copy) and strategy.leader is not None):
            return "an agent follows a leader of its own, whatever the network says"
    return None


def _why_not_coordinating(population: Population) -> str | None:
    """Why one more adopter could make someone less willing to adopt, or None."""
    if all(isinstance(strategy, Copy | Stubborn) for strategy in population.strategies):
        return None
    if len(population.choices) > 2:
        return "it has three or more choices"
    records = agent_records(population)
    rule = records["rule"]
    if has_imitators(records) and isinstance(population.game, PublicGoods):
        return "imitators in a public goods game are not coordinating"
    if not isinstance(population.game, PairwiseGame):
        return None
    aa, ab, ba, bb = _payoffs(population)
    # The first test below adds up four payoffs, which share the tolerance between them.
    slack = TOLERANCE * population.game.largest_payoff() / 4
    replies = np.isin(rule, (BEST_RESPONSE, RATIONAL_IMITATION))
    faults = {
        "has anti-coordinating payoffs": replies & (aa - ab - ba + bb < -slack),
        "is seen by an imitator and earns more against the other choice": (
            imitated(population, rule) & ((aa < ab - slack) | (bb < ba - slack))
        ),
    }
    for fault, agents in faults.items():
        culprits = np.flatnonzero(agents & (population.network.degree > 0)).tolist()
        if culprits:
            return f"agent {population.labels[culprits[0]]!r} {fault}"
    return None


def agents_for_cascade(
    population: Population, margin: Floats | float = 0.0, offered: Floats | None = None
) -> Array:
    """The kernels' record of each agent of a monotone population, under the rewards on offer.

    With a margin, each agent finds adopting that much worse per game, and in an imitator's eyes
    each adopter earns that much less and each holdout that much more.
    """
    network = population.network
    records = agent_records(population)
    rule = records["rule"]
    games = population.games_played
    priced = np.isin(rule, _PRICED_RULES)
    agents = np.zeros(population.size, AGENT)
    agents["adopted"] = population.start == population.desired_index
    agents["offered"] = 0.0 if offered is None else offered
    agents["reward"] = agents["offered"]
    agents["imitated"] = imitated(population, rule)
    agents["rule"] = np.where(priced, PRICED, rule)
    # These values make an imitator look around at the first occasion.
    agents["top_holdout"] = np.arange(population.size)
    agents["top_adopter"] = np.inf
    agents["model"] = NOBODY
    agents["time"] = -1
    agents["games"] = np.where(priced & ~agents["imitated"], 0.0, games)
    agents["price"] = population.price + margin
    _set_utilities(population, agents, margin * games)

    # Rules that count are written as a gap and a slope too. A majority is 2 × seen > degree.
    agents["gap"][priced] = network.degree[priced]
    agents["slope"][priced] = 2.0
    fixed = (rule == STUBBORN) | (priced & (network.degree == 0))
    agents["gap"][fixed] = np.inf
    agents["slope"][fixed] = 0.0
    counting = rule == OWN
    if counting.any():
        agents["gap"][counting] = _thresholds(population)[counting, 0]
        agents["slope"][counting] = 1.0
        records["tolerance"][counting] = 0.0

    eager = _prefers(population, population.desired)
    rational = rule == RATIONAL_IMITATION
    counts = isinstance(population.game, CountGame) & ~priced
    tie_adopts = (eager & ~rational) | counts
    agents["tolerance"] = _signed(records["tolerance"], tie_adopts, agents["slope"])
    agents["earning_tolerance"] = _signed(records["earning_tolerance"], eager | rational)
    # A reward adds to what a priced agent earns in an imitator's eyes, but must not add to its
    # count of neighbours. So that is kept in a unit beside which any reward vanishes.
    for field in ("gap", "slope", "tolerance"):
        agents[field][priced & agents["imitated"]] *= _VAST
    return agents


def gaps_for_staying(population: Population, agents: Array) -> Floats:
    """Each agent's `gap` once it has adopted, which is less for one that is slow to give up."""
    staying = _thresholds(population)[:, 1]
    return np.where(np.isnan(staying), agents["gap"], staying * agents["slope"])


def tolerances_for_staying(population: Population, agents: Array) -> Floats:
    """Each agent's `tolerance` once it has adopted. Most keep their choice on a tie."""
    leaves = _prefers(population, population.choices[1 - population.desired_index])
    if isinstance(population.game, CountGame):  # a count has no ties
        leaves &= agents["rule"] == PRICED
    leaves |= ~np.isnan(_thresholds(population)[:, 1])  # `Needs` stays only above its threshold
    return _signed(np.abs(agents["tolerance"]), ~leaves, agents["slope"])


def build_cascade(
    population: Population, agents: Array, epsilon: float, offers: Offers | None = None
) -> Cascade:
    """The cascade of these agents, run to its end under the rewards that they have."""
    network = population.network
    size = population.size
    offers = offers or offers_for(population)
    agents["cost"] = offers.unit_cost
    agents["first_item"] = offers.first_item
    meters = np.zeros(size, METER)
    meters["seen"] = network.influence() @ agents["adopted"]
    meters["need"] = np.inf
    tally = np.zeros(1, TALLY)
    tally["adopters"] = agents["adopted"].sum()
    tally["payees"] = (agents["reward"] > agents["offered"]).sum()
    tally["max_paid"] = offers.max_paid
    tally["fee"] = offers.fee
    cascade = Cascade(
        graph=network.arrays,
        agents=agents,
        meters=meters,
        order=np.empty(size, np.int32),
        changed_earners=np.empty(size, np.int32),
        tally=tally,
        menu=offers.items,
        imitators=has_imitators(agents),
        counts=isinstance(population.game, CountGame),
        epsilon=epsilon,
    )
    kernels.offer(cascade, np.arange(size), agents["reward"].copy())
    return cascade


def adopter_count(cascade: Cascade) -> int:
    """How many have adopted."""
    return int(cascade.tally["adopters"][0])


def fork(cascade: Cascade, seed: int = 0) -> Cascade:
    """A copy to work on, with its own random numbers."""
    tally = cascade.tally.copy()
    tally["random"] = np.random.SeedSequence(seed).generate_state(1, np.uint64)
    return cascade._replace(
        agents=cascade.agents.copy(),
        meters=cascade.meters.copy(),
        order=cascade.order.copy(),
        changed_earners=np.empty_like(cascade.changed_earners),
        tally=tally,
    )


def adopters_with(cascade: Cascade, rewards: Floats) -> Flags:
    """Who adopts if these rewards are added, all at once."""
    trial = fork(cascade)
    paid = np.flatnonzero(rewards)
    kernels.offer(trial, paid, trial.agents["reward"][paid] + rewards[paid])
    return trial.agents["adopted"].copy()


def winnable(cascade: Cascade, offers: Offers) -> Flags:
    """Who adopts if money is no object, and any number may be paid."""
    agents = cascade.agents
    responsive = (agents["games"] > 0) | (agents["rule"] == PRICED)
    rewards = agents["offered"] + np.minimum(offers.largest(), _UNLIMITED_REWARD)
    return adopters_with(cascade, np.where(responsive, rewards - agents["reward"], 0.0))


def _set_utilities(population: Population, agents: Array, handicap: Floats) -> None:
    """Write the game as linear functions of the weight seen, with adopting worse by `handicap`."""
    degree = population.network.degree
    if isinstance(population.game, PublicGoods):
        gain = population.game.cooperation_gain(population.network)
        agents["gap"] = handicap + (gain if population.desired_index else -gain)
    elif isinstance(population.game, CountGame):
        agents["gap"] = population.game.needed + handicap
        agents["slope"] = 1.0
        agents["adopter_base"] = -handicap
        agents["adopter_slope"] = 1.0
        agents["holdout_base"] = population.game.holdout_earning + handicap
    elif population.game is not None and len(population.choices) == 2:
        aa, ab, ba, bb = _payoffs(population)
        agents["gap"] = (bb - ab) * degree + handicap
        agents["slope"] = np.maximum(aa - ab - ba + bb, 0.0)
        agents["adopter_base"] = ab * degree - handicap
        agents["adopter_slope"] = aa - ab
        agents["holdout_base"] = bb * degree + handicap
        agents["holdout_slope"] = bb - ba


def _thresholds(population: Population) -> Floats:
    """Each agent's thresholds for joining and for staying, or NaN unless its rule is `Needs`."""
    pairs = [
        (s.joining, s.staying) if isinstance(s, Needs) else (np.nan, np.nan)
        for s in population.strategies
    ]
    return np.array(pairs)[population.strategy_index]


def _payoffs(population: Population) -> tuple[Floats, Floats, Floats, Floats]:
    """Each agent's payoff for A against A, A against B, and so on, where A is desired."""
    assert isinstance(population.game, PairwiseGame)
    a = population.desired_index
    b = 1 - population.desired_index
    payoffs = population.game.payoffs
    return payoffs[:, a, a], payoffs[:, a, b], payoffs[:, b, a], payoffs[:, b, b]


def imitated(population: Population, rule: Array) -> Flags:
    """Those whose earnings an imitator looks at, given each agent's rule code."""
    imitators = np.isin(rule, (IMITATION, RATIONAL_IMITATION))
    if not imitators.any():
        return imitators
    return imitators | (population.network.influence().T @ imitators > 0)


def _prefers(population: Population, choice: Hashable) -> Flags:
    """Those whose tie breaker takes this choice over any other."""

    def prefers(rule: Strategy) -> bool:
        ties = rule.tie_breaker
        return isinstance(ties, Prefer) and min(population.choices, key=ties.rank) == choice

    return population.with_strategy(prefers)


def _signed(tolerance: Floats, tie_adopts: Flags, slope: Floats | float = 1.0) -> Floats:
    """The tolerance, made negative where a tie adopts."""
    # It must not round to zero when it is divided by the slope, or its sign would be lost.
    least = np.finfo(np.float64).tiny * np.maximum(slope, 1.0)
    return np.where(tie_adopts, -np.maximum(tolerance, least), tolerance)
