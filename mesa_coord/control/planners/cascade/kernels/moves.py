"""Moves: the least payments that win one more agent."""

from __future__ import annotations

import numpy as np

from .....kernels.graph import IMITATION, NOBODY, audience, imitates, neighbours
from .....kernels.jit import Array, Record, helper, inline, kernel
from .pricing import extra_cost, is_payee, own_payment, payment, set_reward
from .spreading import (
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
def _cheapest_sponsor(cascade: Cascade, target: int, level: float) -> int:
    """The adopting neighbour that is cheapest to raise to this earning."""
    best = NOBODY
    lowest = np.inf
    tally = cascade.tally[0]
    # A menu's item must beat the tolerance. Free amounts are compared by their plain infima.
    tolerance = 0.0
    if len(cascade.menu):
        tolerance = cascade.agents[target].earning_tolerance
    for j in neighbours(cascade.graph, target):
        other = cascade.agents[j]
        if other.adopted and (is_payee(other) or tally.payees < tally.max_paid):
            infimum, paid = payment(cascade, j, level - earning(cascade, j), tolerance, False)
            cost = _cost_of_infimum(cascade, j, infimum, paid)
            if cost < lowest:
                best = j
                lowest = cost
    return best


@inline
def _cost_of_infimum(cascade: Cascade, i: int, infimum: float, paid: float) -> float:
    """What a payment costs without its ε."""
    if infimum == 0 and paid > 0:
        # Only ε is paid, but that makes a payee all the same.
        return 0.0 if is_payee(cascade.agents[i]) else cascade.tally[0].fee
    return extra_cost(cascade, i, infimum)


@inline
def _add_payment(cascade: Cascade, move: Record, i: int, infimum: float, paid: float) -> int:
    """Add a payment's cost to a move, and return 1 if it makes a new payee."""
    move.infimum += _cost_of_infimum(cascade, i, infimum, paid)
    move.cost += extra_cost(cascade, i, paid)
    return 0 if is_payee(cascade.agents[i]) else 1


@inline
def _rule_out(move: Record) -> None:
    """Mark a move as impossible."""
    move.infimum = np.inf
    move.cost = np.inf


@helper
def quote(cascade: Cascade, target: int, sponsor: int, move: Record) -> None:
    """Fill in the move that wins a holdout, through the cheapest sponsor if this one cannot."""
    agent = cascade.agents[target]
    payees = cascade.tally[0].payees
    move.target = target
    move.sponsor = NOBODY
    move.to_target = 0.0
    move.to_sponsor = 0.0
    move.infimum = 0.0
    move.cost = 0.0
    # All but a plain imitator adopt only if that is their better reply.
    if agent.rule != IMITATION and cascade.meters[target].seen <= reply_need(agent):
        infimum, move.to_target = own_payment(cascade, target)
        payees += _add_payment(cascade, move, target, infimum, move.to_target)
    # An imitator adopts only if an adopter earns the most around it.
    if imitates(agent.rule):
        level = compare_earnings(cascade, target)
        tolerance = agent.earning_tolerance
        if agent.top_adopter - level <= tolerance:
            payee = cascade.agents[sponsor]
            if sponsor == NOBODY or not payee.adopted or payee.cost == np.inf:
                sponsor = _cheapest_sponsor(cascade, target, level)
            if sponsor == NOBODY:
                _rule_out(move)
                return
            shortfall = level - earning(cascade, sponsor)
            move.sponsor = sponsor
            infimum, move.to_sponsor = payment(cascade, sponsor, shortfall, tolerance, False)
            payees += _add_payment(cascade, move, sponsor, infimum, move.to_sponsor)
    if payees > cascade.tally[0].max_paid:
        _rule_out(move)


@helper
def quote_candidate(cascade: Cascade, i: int, levels: Array, move: Record) -> None:
    """Fill in the move that the paper's algorithm files under agent i.

    A holdout stands for winning it, unless it is a plain imitator. An adopter stands for winning
    the cheapest of those who imitate it. `levels` is as `compare_all_earnings` leaves it.
    """
    agent = cascade.agents[i]
    target = i
    sponsor = NOBODY
    if agent.adopted or agent.rule == IMITATION:
        target = NOBODY
        sponsor = i
        if agent.adopted and agent.imitated and agent.cost < np.inf:
            # The cheapest imitator is the one whose best-earning holdout earns the least.
            cascade.tally[0].work += len(audience(cascade.graph, i))
            for j in audience(cascade.graph, i):
                other = cascade.agents[j]
                waiting = other.rule == IMITATION and not other.adopted
                if waiting and (target == NOBODY or levels[j] < levels[target]):
                    target = j
    if target == NOBODY:
        move.sponsor = NOBODY
        _rule_out(move)
    else:
        quote(cascade, target, sponsor, move)


@helper
def make(cascade: Cascade, move: Record) -> None:
    """Pay, and run the cascade."""
    target = move.target
    sponsor = move.sponsor
    move.size_before = cascade.tally[0].size
    move.target_before = cascade.agents[target].reward
    set_reward(cascade, target, move.target_before + move.to_target)
    if sponsor != NOBODY:
        move.sponsor_before = cascade.agents[sponsor].reward
        set_reward(cascade, sponsor, move.sponsor_before + move.to_sponsor)
        cascade.agents[target].model = sponsor
        note_earning_change(cascade, sponsor)
    adopt(cascade, target)
    spread(cascade)
    move.adopters = cascade.tally[0].adopters


@helper
def unmake(cascade: Cascade, move: Record) -> None:
    """Undo the last move that was made."""
    rewind(cascade, move.size_before)
    set_reward(cascade, move.target, move.target_before)
    reset_need(cascade, move.target)
    if move.sponsor != NOBODY:
        set_reward(cascade, move.sponsor, move.sponsor_before)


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
    agents = cascade.agents
    count = 0
    compare_all_earnings(cascade, levels)
    for i in range(len(agents)):
        quote_candidate(cascade, i, levels, moves[count])
        cheapest = moves[count].sponsor
        if moves[count].cost < np.inf:
            count += 1
        if every_sponsor and not agents[i].adopted and cheapest != NOBODY:
            for j in neighbours(cascade.graph, i):
                if j != cheapest and agents[j].adopted:
                    quote(cascade, i, j, moves[count])
                    # If j cannot be the sponsor, `quote` has fallen back on the cheapest.
                    if moves[count].sponsor == j and moves[count].cost < np.inf:
                        count += 1
    return count
