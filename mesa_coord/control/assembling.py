"""From what a method has found to a plan. Its adopters are counted anew on the way."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._util.arrays import Flags, Floats
from ..allocation import PAYEE_SETTINGS, Allocation, Claim, PlanRewards, group_column
from ..scheduler import Choices
from ..settings import AGENT_SETTINGS
from ..worlds.effects import Effect
from ..worlds.outcomes import Forecast, first_tally, outcome_in_the_end, tally_in_the_end
from .checksums import plan_checksum
from .plan import Plan
from .problem import CascadeProblem, Problem
from .question import Question
from .solution import Solution

_CURVE_POINTS = 10
_FEWEST_CURVE_DRAWS = 16


def assemble(
    problem: Problem,
    found: Solution,
    interrupted: bool = False,
    outcomes: Forecast | None = None,
    method: str | None = None,
) -> Plan:
    """The plan of a solution by a method, which by default is the one in the terms.

    Args:
        problem: What it is for.
        found: What it offers.
        interrupted: Whether the search was cut short by the user.
        outcomes: What the offers win in worlds, if the problem has those.
        method: The name of the method that ran.
    """
    question = problem.question
    start = question.start
    allocation = found.allocation
    method = method or problem.terms.method_name
    found = _without_void_proof(problem, found)
    guaranteed = isinstance(problem, CascadeProblem) and question.certain
    if outcomes is None:
        won = _winners(problem, allocation)
        found = _with_curve(problem, found, int(won.sum()))
        claim = Claim(int(won.sum()), question.cost_of(allocation))
        curve: Any = found.curve
        effect: Any = partial(_sure_effect, question, allocation, won)
        outcomes = outcome_in_the_end(start, won)
    else:
        won = outcomes.chances > 0
        claim = _claim_of(outcomes, question.cost_of(allocation))
        curve = partial(_curve_in_worlds, problem, allocation, outcomes)
        effect = partial(getattr, outcomes, "effect")
    notes = problem.notes + found.notes
    if problem.actual and question.certain:
        doubt = problem.doubt(allocation.rewards)
        guaranteed = doubt is None
        no_guarantee = (f"the plan carries no guarantee, because {doubt}",)
        notes += no_guarantee if doubt else problem.actual.notes
    rewards = _rewards(problem, allocation, claim, method)
    unreachable = problem.unreachable()
    return Plan(
        method=method,
        agents=start.size,
        initial_adopters=int(start.adopted.sum()),
        adopters=round(claim.adopters),
        total_reward=allocation.total_reward,
        total_cost=claim.cost,
        uniform_reward=found.uniform_reward,
        guaranteed=guaranteed and not question.noisy,
        proven_optimal=found.proven_optimal and not question.noisy,
        lower_bound=found.lower_bound,
        rewards=rewards,
        unreachable={k: why for k, why in unreachable.items() if not won[start.network.index(k)]},
        start=Choices(start, start.start),
        settled=question.settled,
        seed=problem.terms.seed,
        interrupted=interrupted,
        notes=notes,
        _curve=curve,
        costs=dict(zip(rewards, allocation.costs[allocation.payees].tolist(), strict=True)),
        forecast=None if question.certain else outcomes,
        terms=problem.terms,
        guarantee=found.guarantee,
        _outcome=outcomes,
        _effect=effect,
    )


def _without_void_proof(problem: Problem, found: Solution) -> Solution:
    """A proof for a twin that takes ties for refusals need not hold for the population itself."""
    actual = problem.actual
    if not (actual and isinstance(problem, CascadeProblem)):
        return found
    if (actual.tight and not problem.partial) or (
        found.lower_bound is None and not found.proven_optimal
    ):
        return found
    notes = (*found.notes, "no proof of optimality, since a tie may win an agent for nothing")
    return found._replace(proven_optimal=False, lower_bound=None, notes=notes)


def _winners(problem: Problem, allocation: Allocation) -> Flags:
    """Who adopts in the end. With a margin, who does if everyone is that much harder to win."""
    if problem.actual and not problem.terms.margin:
        return problem.actual.won(allocation.rewards, problem.terms.seed)
    return problem.won(allocation.rewards)


def _with_curve(problem: Problem, found: Solution, adopters: int) -> Solution:
    """The solution with its curve, and with a note if that does not end at these adopters."""
    if found.curve is not None:
        curve = found.curve
    elif len(found.moves):
        spent = np.cumsum([problem.offers.total(problem.keeping_rewards), *found.moves["cost"]])
        counts = [problem.adopters_before_moves, *found.moves["adopters"]]
        curve = np.column_stack([np.minimum(spent, problem.terms.funds), counts])
    else:
        cost = problem.question.cost_of(found.allocation)
        moved = not np.array_equal(found.allocation.rewards, problem.keeping_rewards)
        curve = np.array([(0, problem.initial_adopters), (cost, adopters)][not moved :], np.float64)
    monotone = isinstance(problem, CascadeProblem)
    stepwise = int(curve[-1, 1])
    if adopters < stepwise or (adopters > stepwise and not monotone):
        note = f"paid move by move it wins {stepwise:,}; all at once, {adopters:,}"
        found = found._replace(notes=(*found.notes, note), proven_optimal=False)
    if monotone:
        curve[-1, 1] = adopters
    return found._replace(curve=curve)


def _sure_effect(question: Question, allocation: Allocation, won: Flags) -> Effect | None:
    if question.terms.margin:  # then more may adopt than those who are sure to
        return question.forecast(allocation).effect
    start = question.start
    paid = tally_in_the_end(start, won, allocation.costs)
    return Effect.between(paid, first_tally(start, 1, None), question.cost_of(allocation))


def _claim_of(outcomes: Forecast, cost: float) -> Claim:
    deviation = float(np.std(outcomes.adopters))
    return Claim(outcomes.expected_adopters, cost, deviation, len(outcomes.adopters))


def _rewards(problem: Problem, allocation: Allocation, claim: Claim, method: str) -> PlanRewards:
    """The offers by label, with all that their file needs."""
    stated = problem.question.stated
    offers = allocation.by_label(stated.labels)
    payees = allocation.payees

    def by_payee(values: Any) -> dict[Hashable, Any]:
        return dict(zip(offers, values, strict=True))

    columns = group_column(stated, offers)
    if problem.offers.has_menu and not problem.offers.outright:
        columns["menu"] = by_payee(map(problem.offers.menu_of, payees.tolist()))
    for column, name in PAYEE_SETTINGS.items():
        values = getattr(stated, name)[payees]
        if (values != AGENT_SETTINGS[name].default).any():
            columns[column] = by_payee(values.tolist())
    terms = replace(problem.terms, method=method).given()
    inputs = partial(plan_checksum, stated)
    return PlanRewards(offers, terms, claim, columns, inputs, stated.column_names)


def _curve_in_worlds(problem: Problem, allocation: Allocation, outcomes: Forecast) -> Floats:
    """Rows of spending, expected adopters and perhaps value, for growing parts of a plan."""
    worlds = problem.worlds
    offers = problem.offers
    parts = {allocation.total_cost: allocation}
    for share in np.linspace(0, 1, _CURVE_POINTS + 1)[:-1]:
        if problem.terms.method == "uniform":
            part = offers.allocation(offers.rounded_up(share * allocation.rewards))
        else:
            part = allocation.first(int(share * len(allocation.payees)))
        parts.setdefault(part.total_cost, part)
    spent = sorted(parts)

    # A few worlds give the shape. They may be lucky ones, so the two ends come from many.
    seed = problem.terms.seed
    few = max(worlds.forecast_draws // _FEWEST_CURVE_DRAWS, _FEWEST_CURVE_DRAWS)
    rough = worlds.forecasts([parts[cost] for cost in spent], seed, few)
    unpaid = worlds.forecast(allocation.first(0), seed, worlds.draws_to_compare())

    def curve_of(figure: str) -> Floats:
        *shape, end = (getattr(forecast, figure) for forecast in rough)
        last = getattr(outcomes, figure)
        ends = sorted([shape[0], end]) if shape else [end, end]
        curve = np.append(np.interp(shape, ends, [getattr(unpaid, figure), last]), last)
        # Each point has its own sampling error, but paying more never wins fewer.
        return np.minimum.accumulate(curve[::-1])[::-1]

    columns = [
        np.minimum(spent, problem.question.cost_of(allocation)),
        np.rint(curve_of("expected_adopters")),
    ]
    if outcomes.values:
        columns.append(curve_of("expected_value"))
    return np.column_stack(columns)
