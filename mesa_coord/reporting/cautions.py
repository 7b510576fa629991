"""What a reader must hear about a plan: that it is pointless, pays nobody, or misses its goal."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from .._util.arrays import Floats
from .._util.display import money, rounded
from .._util.errors import InputError, Message, Remedy
from ..allocation import Kit
from ..control.evaluation.baselines import outcome_of
from ..control.evaluation.forecasting import forecast_if_slightly_off
from ..control.plan import Plan
from ..control.solving import solve
from ..control.terms import Terms
from ..io.source import counted
from ..population import Population
from .forecasts import calendar_of, fit_of, time_title
from .words import are_kits, are_unpriced_kits, percent, some_of, spending, worth_title

_LEAST_GAIN = 0.5  # adopters, of a whole plan
_LEAST_PER_KIT = 0.1
_LEAST_PER_OFFER = 0.02
_LEAST_HELD = 0.6  # of a backtest's ranges, which should hold nine times in ten
_NEARLY_SPENT = 0.9  # of a budget
_STANDARD_ERRORS = 3  # by which a goal must be missed, for that to be more than sampling error
_LIKE_A_YEAR = range(2001, 2100)  # 2,000 is likelier a round number of periods
_ROUNDING = 1e-9


def is_pointless(plan: Plan) -> bool:
    """Whether a plan that should win as many as it can gains next to nothing by paying."""
    terms = plan.terms or Terms()
    paid = plan.forecast
    if not (plan.rewards and paid) or plan.added is None or terms.coverage is not None:
        return False
    gain = plan.added
    if paid.values and plan.added_value:  # a few adopters of great value count as so many others
        gain = max(gain, paid.expected_adopters * plan.added_value / (paid.expected_value or 1.0))
    if terms.outright:
        each = _LEAST_PER_KIT
    else:  # an offer to all, or one that costs nothing unless it is taken, may well be refused
        free = plan.uniform_reward is not None or terms.payout is not None
        each = 0.0 if free else _LEAST_PER_OFFER
    return gain < max(_LEAST_GAIN, each * len(plan.rewards))


def of_a_plan(population: Population, plan: Plan, terms: Terms) -> list[str]:
    """All cautions that take both a plan and its population."""
    kinds = (
        missed_goal,
        why_nobody_is_paid,
        what_limits_kits,
        year_without_calendar,
        unlisted_payees,
        if_slightly_off,
    )
    return [said for kind in kinds if (said := kind(population, plan, terms))]


def of_a_fit(
    population: Population | None, rewards: Mapping[Hashable, float], deadline: int | None
) -> list[str]:
    """Whether a fit failed its backtest, and where the offers or the deadline go beyond it."""
    if population is None or (fit := fit_of(population)) is None:
        return []
    offers = [rewards.get(label, 0.0) for label in population.labels]
    kits = np.array([isinstance(offer, Kit) for offer in offers])
    said = fit.cautions(np.where(kits, 0.0, offers), kits)
    tests = fit.model.backtest
    if tests is not None and tests["inside"].mean() < _LEAST_HELD:
        said.append(
            f"the model's range missed the true count in {(~tests['inside']).sum()} of "
            f"{counted(len(tests), 'test')} on its own record, so its forecasts are doubtful"
        )
    if deadline and deadline > fit.model.periods:
        record = counted(fit.model.periods, time_title(population).lower())
        said.append(
            f"the deadline lies further ahead than the record's {record} go back, so the forecast "
            "leans on the model more than on data"
        )
    return said


def what_limits_kits(population: Population, plan: Plan, terms: Terms) -> str | None:
    """A fit knows no price of a kit, so its budget is no money. And a limit may be forgotten."""
    if fit_of(population) is None or not are_kits(plan.rewards):
        return None
    for limit in ("budget", "payout"):
        if limit in terms.given() and are_unpriced_kits(plan):
            return Message(
                f"`{limit}` counts kits here, since the data give no price of a kit; if you mean "
                "money, divide it by that price",
                about=limit,
            )
    limits = {"budget", "payout", "max_paid", "paid_per_group", "coverage"}
    if not limits & terms.given().keys():
        return Message("there is no limit on the kits", Remedy("to set one", seeds=...))
    return None


def year_without_calendar(population: Population, plan: Plan, terms: Terms) -> str | None:
    """A deadline such as 2027 is a number of periods where nothing says what year it is now."""
    if terms.deadline not in _LIKE_A_YEAR or calendar_of(population):
        return None
    return Message(
        "`deadline` counts periods here, since only a fit to a dated record knows the year; if you "
        "mean a year, give the number of periods until then",
        about="deadline",
    )


def unlisted_payees(population: Population, plan: Plan, terms: Terms) -> str | None:
    """The payees whom others named, but who have no row in the table."""
    index = population.network.index
    unlisted = [label for label in plan.rewards if not population.has_row[index(label)]]
    if not unlisted:
        return None
    return (
        f"the table has no row for {counted(len(unlisted), 'payee')}, so check that they can be "
        f"reached: {some_of(unlisted, len(unlisted))}"
    )


def why_nobody_is_paid(population: Population, plan: Plan, terms: Terms) -> str | None:
    """The reason, if a plan pays nobody."""
    if plan.rewards:
        return None
    if min(plan.initial_adopters, plan.adopters) + len(plan.unreachable) >= plan.agents:
        others = "the others" if plan.initial_adopters else "the agents"
        return (
            f"none of {others} can be won" if plan.unreachable else "everyone has adopted already"
        )
    if plan.adopters + len(plan.unreachable) >= plan.agents:
        return "all who can be won adopt without any offer"
    if terms.coverage is not None and not _shortfall(population, plan, terms):
        return "the goal is reached without any payment"
    if terms.max_paid == 0 or not population.payable.any():
        return "nobody may be paid"
    if _money_may_be_short(population, terms) and not plan.interrupted:
        return "the budget is too small to win anyone" + _first_adopter(population, plan, terms)
    return "no offer was found that adds adopters within these terms"


def missed_goal(population: Population, plan: Plan, terms: Terms) -> str | None:
    """If the share to win is not reached: what is reached, and which limit binds."""
    if not (shortfall := _shortfall(population, plan, terms)):
        return None
    assert terms.coverage is not None
    limits = []
    paid = len(plan.rewards)
    cheapest = min((plan.costs or {}).values(), default=np.inf)
    if terms.max_paid is not None and paid >= terms.max_paid:
        cap = f"{counted(terms.max_paid, 'agent')} paid"
        limits.append(f"the cap of {counted(terms.max_paid, 'kit') if terms.outright else cap}")
    budget = terms.spending_limit
    if spending(plan) >= _NEARLY_SPENT * budget or budget - spending(plan) < cheapest:
        limits.append(f"the budget of {rounded(budget)}")
    if terms.paid_per_group and (most := terms.paid_per_group[1]) is not None:
        payees = [population.network.index(label) for label in plan.rewards]
        if np.bincount(population.group_index[payees], minlength=1).max() >= most:
            limits.append(f"the cap of {most:,} paid per group")
    if plan.agents - len(plan.unreachable) < terms.coverage * plan.agents:
        limits.append(f"the {counted(len(plan.unreachable), 'agent')} who cannot be won")
    if not limits and budget < math.inf and not population.uncertain:
        limits.append(f"the budget of {rounded(budget)}")  # the next adopter costs too much
    if not limits:
        limits.append(f"how far the offers can go{' by the deadline' if terms.deadline else ''}")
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
    return Message(
        f"if thresholds are off by about {forecast.uncertainty:g}, the plan wins "
        f"{forecast.expected_adopters:,.0f} of {plan.agents:,} on average",
        Remedy("to plan for that", uncertainty=...),
    )


def _shortfall(population: Population, plan: Plan, terms: Terms) -> str | None:
    """What is reached in place of the goal, unless sampling error explains the difference."""
    if terms.coverage is None:
        return None
    won = _shares_won(population, plan)
    if terms.confidence is None:
        wanted = terms.coverage
        said = f"the plan wins {percent(won.mean(), 1)}{_of_what(population)}"
    else:
        wanted = terms.confidence
        won = (won >= terms.coverage - _ROUNDING).astype(np.float64)
        said = chance_of_goal(population, plan, terms.coverage)
    at_best = won.mean() + _STANDARD_ERRORS * won.std() / np.sqrt(len(won))
    return f"{said}, not {100 * wanted:g}%" if at_best < wanted - _ROUNDING else None


def chance_of_goal(population: Population, plan: Plan, coverage: float) -> str:
    """As in "the chance of winning 70% of the acres is 81%"."""
    chance = (_shares_won(population, plan) >= coverage - _ROUNDING).mean()
    goal = f"{100 * coverage:g}%{_of_what(population)}"
    return f"the chance of winning {goal} is {percent(chance, 1)}"


def _shares_won(population: Population, plan: Plan) -> Floats:
    """By world: the share of all worth or, if there is none, of all agents."""
    outcome = outcome_of(plan)
    whole = population.value.sum() if outcome.values else plan.agents
    return np.array(outcome.values or outcome.adopters) / whole


def _of_what(population: Population) -> str:
    return f" of the {worth_title(population).lower()}" if (population.value != 1).any() else ""


def _money_may_be_short(population: Population, terms: Terms) -> bool:
    """With a fit, any offer that can be afforded has some chance, unless offers do not help."""
    if fit_of(population) is None:
        return terms.spending_limit < math.inf
    if not terms.outright:
        return terms.spending_limit <= terms.fee
    prices = (population.price * population.cost)[population.payable]
    return bool(terms.spending_limit < terms.fee + prices.min())


def _first_adopter(population: Population, plan: Plan, terms: Terms) -> str:
    if plan.forecast is not None:
        return ""
    # With so large an exponent, INRO's first move is the cheapest one.
    method = "inro" if plan.uniform_reward is None else "uniform"
    one_more = (plan.adopters + 1) / plan.agents
    terms = replace(terms, method=method, beta=1000, budget=None, payout=None, coverage=one_more)
    try:
        first = solve(population, terms).plan
    except InputError:
        return ""
    if first.adopters <= plan.adopters:
        return ""
    said = f": the first adopter costs {money(first.total_cost)}"
    if len(first.rewards) < 3:
        said += f", paid to {some_of(first.rewards, len(first.rewards))}"
    return said
