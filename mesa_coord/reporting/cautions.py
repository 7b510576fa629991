"""What a reader must hear about a plan: that it is pointless, pays nobody, or misses its goal."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._util.display import cell_text, rounded, rounded_up
from .._util.errors import InputError
from ..control.evaluation.baselines import outcome_of
from ..control.evaluation.forecasting import forecast_if_slightly_off
from ..control.plan import Plan
from ..control.solving import solve
from ..control.terms import Terms
from ..io.source import counted
from ..population import Population
from ..worlds import Forecast
from .words import percent, some_of

_LEAST_GAIN = 0.5  # adopters, of a whole plan
_LEAST_PER_KIT, _LEAST_PER_OFFER = 0.1, 0.02
_NEARLY_SPENT = 0.9  # of a budget


def is_pointless(plan: Plan, unpaid: Forecast | None) -> bool:
    """Whether a plan that should win as many as it can gains next to nothing by paying."""
    terms, paid = plan.terms or Terms(), plan.forecast
    if not (plan.rewards and paid and unpaid) or terms.coverage is not None:
        return False
    each = _LEAST_PER_KIT if terms.outright else _LEAST_PER_OFFER * (plan.uniform_reward is None)
    # A few adopters of great value count as so many ordinary ones.
    by_value = paid.expected_adopters * (1 - unpaid.expected_value / (paid.expected_value or 1.0))
    gain = max(paid.expected_adopters - unpaid.expected_adopters, by_value * bool(paid.values))
    return gain < max(_LEAST_GAIN, each * len(plan.rewards))


def why_nobody_is_paid(population: Population, plan: Plan, terms: Terms) -> str | None:
    """The reason, if a plan pays nobody."""
    if plan.rewards:
        return None
    if plan.initial_adopters + len(plan.unreachable) >= plan.agents:
        others = "the others" if plan.initial_adopters else "the agents"
        return (
            f"none of {others} can be won" if plan.unreachable else "everyone has adopted already"
        )
    if terms.coverage is not None and not _shortfall(population, plan, terms):
        return "the goal is reached without any payment"
    if terms.max_paid == 0 or not population.payable.any():
        return "nobody may be paid"
    if terms.budget is not None and not plan.interrupted:
        return "the budget is too small to win anyone" + _first_adopter(population, plan, terms)
    return "no offer was found that adds adopters within these terms"


def missed_goal(population: Population, plan: Plan, terms: Terms) -> str | None:
    """If the share to win is not reached: what is reached, and which limit binds."""
    if not (shortfall := _shortfall(population, plan, terms)):
        return None
    assert terms.coverage is not None
    limits, paid = [], len(plan.rewards)
    cheapest = min((plan.costs or {}).values(), default=np.inf)
    if terms.max_paid is not None and paid >= terms.max_paid:
        limits.append(f"the cap of {counted(terms.max_paid, 'agent')} paid")
    if terms.budget is not None:
        spent = plan.total_cost >= _NEARLY_SPENT * terms.budget
        if spent or terms.budget - plan.total_cost < cheapest:
            limits.append(f"the budget of {rounded(terms.budget)}")
    if terms.paid_per_group and (most := terms.paid_per_group[1]) is not None:
        payees = [population.network.index(label) for label in plan.rewards]
        if np.bincount(population.group_index[payees], minlength=1).max() >= most:
            limits.append(f"the cap of {most:,} paid per group")
    if plan.agents - len(plan.unreachable) < terms.coverage * plan.agents:
        limits.append(f"the {counted(len(plan.unreachable), 'agent')} who cannot be won")
    if not limits and terms.budget is not None and not population.uncertain:
        limits.append(f"the budget of {rounded(terms.budget)}")  # the next adopter costs too much
    if not limits:
        limits.append("how far the offers can go" + " by the deadline" * bool(terms.deadline))
    binding = (
        "the search was stopped" if plan.interrupted else f"the limit is {' and '.join(limits)}"
    )
    return f"the goal is not reached: {shortfall}; {binding}"


def if_slightly_off(population: Population, plan: Plan, terms: Terms) -> str | None:
    """For a plan that trusts its thresholds, what it wins if they are a little wrong."""
    if plan.forecast is not None or not plan.rewards:
        return None
    forecast = forecast_if_slightly_off(population, plan)
    if forecast is None or round(forecast.expected_adopters) >= plan.adopters:
        return None
    return (
        f"if thresholds are off by about {forecast.uncertainty:g}, the plan wins "
        f"{forecast.expected_adopters:,.0f} of {plan.agents:,} on average; state an uncertainty "
        "to plan for that"
    )


def _shortfall(population: Population, plan: Plan, terms: Terms) -> str | None:
    """What is reached in place of the goal, unless sampling error explains the difference."""
    if terms.coverage is None:
        return None
    outcome, asked = outcome_of(plan), f"{100 * terms.coverage:g}%"
    whole = population.value.sum() if outcome.values else plan.agents
    won = np.array(outcome.values or outcome.adopters) / whole
    if terms.confidence is None:
        wanted, said = terms.coverage, f"the plan wins {percent(won.mean(), 1)}, not {asked}"
    else:
        wanted, won = terms.confidence, won >= terms.coverage - 1e-9
        said = f"the chance of winning {asked} is {percent(won.mean(), 1)}, not {100 * wanted:g}%"
    return said if won.mean() + 3 * won.std() / np.sqrt(len(won)) < wanted - 1e-9 else None


def _first_adopter(population: Population, plan: Plan, terms: Terms) -> str:
    if plan.forecast is not None:
        return ""
    # With so large an exponent, INRO's first move is the cheapest one.
    method, coverage = "inro" if plan.uniform_reward is None else "uniform", plan.adopters + 1
    terms = replace(terms, method=method, beta=1000, budget=None, coverage=coverage / plan.agents)
    try:
        first = solve(population, terms).plan
    except InputError:
        return ""
    if first.adopters <= plan.adopters:
        return ""
    whom = f", paid to {some_of(first.rewards, len(first.rewards))}" * (len(first.rewards) < 3)
    return f": the first adopter costs {cell_text(rounded_up(first.total_cost))}{whom}"
