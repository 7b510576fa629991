"""Moves: the least payments that win one more agent."""

from __future__ import annotations

import numpy as np

from ....kernels.graph import IMITATION, NOBODY, TOLERANCE, audience, imitates, neighbours
from ....kernels.jit import Array, Record, helper, inline, kernel
from .spreading import (
    PRICED,
    Cascade,
    adopt,
    compare_all_earnings,
    compare_earnings,
    earning,
    note_earning_change,
    reply_need,
    reset_need,
    rewind,
    spread,
)

MOVE = np.dtype(
    [
        ("target", "i4"),  # the holdout that is won
        ("sponsor", "i4"),  # an adopter that is paid so that the target imitates it
        ("to_target", "f8"),
        ("to_sponsor", "f8"),
        ("infimum", "f8"),  # what the move costs without ε; infinite if there is no such move
        ("cost", "f8"),
        ("adopters", "i8"),  # after the move
        ("size_before", "i8"),  # these three undo it
        ("target_before", "f8"),
        ("sponsor_before", "f8"),
    ]
)


@inline
def lacking_reward(payee: Record, shortfall: float, tolerance: float) -> float:
    """The infimum of the rewards that make up a shortfall in utility."""
    if payee.cost == np.inf or payee.games == 0:
        return np.inf
    return 0.0 if shortfall <= abs(tolerance) else shortfall / payee.games


@inline
def own_infimum(agent: Record, seen: float) -> float:
    """The further reward at which adopting stops being the worse reply."""
    if agent.rule == PRICED:
        return agent.price - agent.reward if agent.cost < np.inf else np.inf
    shortfall = agent.gap - agent.slope * seen - agent.reward * agent.games
    return lacking_reward(agent, shortfall, agent.tolerance)


@inline
def with_epsilon(epsilon: float, payee: Record, infimum: float, tolerance: float) -> float:
    """The payment for an infimum: just enough more that no tolerance calls it a tie."""
    if infimum == np.inf:
        return infimum
    if payee.rule == PRICED:  # a whole price needs no ε, but a top-up could be rounded down
        return infimum if infimum > 0 and payee.reward == 0 else max(infimum, 0.0) + epsilon
    return infimum + max(epsilon, 4 * abs(tolerance) / payee.games, TOLERANCE * infimum)


@inline
def _cost(payee: Record, reward: float) -> float:
    return np.inf if reward == np.inf else reward * payee.cost


@inline
def _cheapest_sponsor(cascade: Cascade, target: int, level: float) -> int:
    """The adopting neighbour that is cheapest to raise to this earning."""
    best, lowest = NOBODY, np.inf
    for j in neighbours(cascade.graph, target):
        payee = cascade.agents[j]
        if payee.adopted:
            cost = _cost(payee, lacking_reward(payee, level - earning(cascade, j), 0.0))
            if cost < lowest:
                best, lowest = j, cost
    return best


@helper
def quote(cascade: Cascade, target: int, sponsor: int, move: Record) -> None:
    """Fill in the move that wins a holdout, through the cheapest sponsor if this one cannot."""
    agent, seen = cascade.agents[target], cascade.meters[target].seen
    move.target, move.sponsor = target, NOBODY
    move.to_target = move.to_sponsor = move.infimum = move.cost = 0.0
    if agent.rule != IMITATION and seen <= reply_need(agent):
        least = own_infimum(agent, seen)
        move.to_target = with_epsilon(cascade.epsilon, agent, least, agent.tolerance)
        move.infimum, move.cost = _cost(agent, least), _cost(agent, move.to_target)
    if not imitates(agent.rule):
        return
    level, tolerance = compare_earnings(cascade, target), agent.earning_tolerance
    if agent.top_adopter - level > tolerance:
        return
    payee = cascade.agents[sponsor]
    if sponsor == NOBODY or not payee.adopted or payee.cost == np.inf:
        sponsor = _cheapest_sponsor(cascade, target, level)
    if sponsor == NOBODY:
        move.infimum = move.cost = np.inf
        return
    payee = cascade.agents[sponsor]
    least = lacking_reward(payee, level - earning(cascade, sponsor), tolerance)
    move.sponsor = sponsor
    move.to_sponsor = with_epsilon(cascade.epsilon, payee, least, tolerance)
    move.infimum += _cost(payee, least)
    move.cost += _cost(payee, move.to_sponsor)


@helper
def quote_candidate(cascade: Cascade, i: int, levels: Array, move: Record) -> None:
    """Fill in the move that the paper's algorithm files under agent i.

    A holdout stands for winning it, unless it is a plain imitator. An adopter stands for winning
    the cheapest of those who imitate it. `levels` holds every imitator's fresh `compare_earnings`.
    """
    agent, target, sponsor = cascade.agents[i], i, NOBODY
    if agent.adopted or agent.rule == IMITATION:
        target, sponsor = NOBODY, i
        if agent.adopted and agent.imitated and agent.cost < np.inf:
            cascade.tally[0].work += len(audience(cascade.graph, i))
            for j in audience(cascade.graph, i):
                other = cascade.agents[j]
                waiting = other.rule == IMITATION and not other.adopted
                if waiting and (target == NOBODY or levels[j] < levels[target]):
                    target = j
    if target == NOBODY:
        move.infimum = move.cost = np.inf
    else:
        quote(cascade, target, sponsor, move)


@helper
def make(cascade: Cascade, move: Record) -> None:
    """Pay, and run the cascade."""
    target, sponsor = move.target, move.sponsor
    move.size_before = cascade.tally[0].size
    move.target_before = cascade.agents[target].reward
    cascade.agents[target].reward += move.to_target
    if sponsor != NOBODY:
        move.sponsor_before = cascade.agents[sponsor].reward
        cascade.agents[sponsor].reward += move.to_sponsor
        cascade.agents[target].model = sponsor
        note_earning_change(cascade, sponsor)
    adopt(cascade, target)
    spread(cascade)
    move.adopters = cascade.tally[0].adopters


@helper
def unmake(cascade: Cascade, move: Record) -> None:
    """Undo the last move that was made."""
    rewind(cascade, move.size_before)
    cascade.agents[move.target].reward = move.target_before
    reset_need(cascade, move.target)
    if move.sponsor != NOBODY:
        cascade.agents[move.sponsor].reward = move.sponsor_before


@kernel
def step(cascade: Cascade, moves: Array, k: int, forward: bool) -> int:
    """Make or unmake `moves[k]`, and return the number of adopters."""
    if forward:
        make(cascade, moves[k])
    else:
        unmake(cascade, moves[k])
    return cascade.tally[0].adopters


@kernel
def replay(
    cascade: Cascade, order: Array, models: Array, budget: float, goal: int, moves: Array
) -> int:
    """Win agents in this order, paying only when the cascade is stuck, and count the moves.

    `models` says whom each imitator is to imitate. Moves beyond the budget are left out.
    """
    count = 0
    for i in order:
        if cascade.tally[0].adopters >= goal:
            break
        if not cascade.agents[i].adopted:
            quote(cascade, i, models[i], moves[count])
            if moves[count].cost <= budget and moves[count].cost < np.inf:
                budget -= moves[count].cost
                make(cascade, moves[count])
                count += 1
    return count


@kernel
def list_moves(cascade: Cascade, every_sponsor: bool, levels: Array, moves: Array) -> int:
    """Write each candidate's move into `moves`, and return how many there are.

    With `every_sponsor` a rational imitator gets a move per neighbour, as an exact search needs.
    """
    agents, count = cascade.agents, 0
    compare_all_earnings(cascade, levels)
    for i in range(len(agents)):
        quote_candidate(cascade, i, levels, moves[count])
        if moves[count].cost == np.inf:
            continue
        cheapest = moves[count].sponsor
        count += 1
        if every_sponsor and not agents[i].adopted and cheapest != NOBODY:
            for j in neighbours(cascade.graph, i):
                if j != cheapest and agents[j].adopted:
                    quote(cascade, i, j, moves[count])
                    count += moves[count].sponsor == j and moves[count].cost < np.inf
    return count
