"""The sentences that the terminal, the report and the app say about a plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice
from typing import Any

import numpy as np

from .._util.arrays import Floats
from .._util.display import cell_text, rounded, rounded_up
from .._util.errors import InputError
from ..control.plan import Plan
from ..control.solving import plan_by
from ..control.verification import forecast_if_slightly_off
from ..games import CountGame, PairwiseGame
from ..io.source import counted
from ..population import Population
from ..rules import Strategy
from ..worlds import Forecast

OFFER_OPTIONS = ("menu", "fee", "max_paid", "margin", "epsilon")
"""What another plan must keep to, if a comparison with it is to be fair."""


def sentence(message: str) -> str:
    """A message with a full stop, and with a capital unless it starts with a name."""
    first = message.partition(" ")[0]
    if first.isalpha() and first.islower():
        message = message[0].upper() + message[1:]
    return message if message.endswith((".", "?")) else f"{message}."


def some_of(labels: Iterable[Hashable], count: int, most: int = 5) -> str:
    """As in "a, b and 7 more"."""
    named = ", ".join(map(str, islice(labels, most)))
    return named + f" and {count - most:,} more" * (count > most)


def percent(part: float, whole: float) -> str:
    """A whole percentage, which is 0% or 100% only if that is exact."""
    return f"{min(max(part / whole, 0.01 * (part > 0)), 0.99 + 0.01 * (part >= whole)):.0%}"


def with_range(forecast: Forecast) -> str:
    """As in "31.2 (24 to 34)"."""
    mean = forecast.expected_adopters
    return f"{mean:,.{int(mean < 1000)}f} ({_between(forecast)})"


def headline(plan: Plan) -> str:
    """The answer in a sentence."""
    count, total = len(plan.rewards), rounded(plan.total_cost)
    if count == 0:
        action = "Pay nobody"
    elif count == 1:
        action = f"Offer {next(iter(plan.rewards))} a reward that costs {total}"
    elif each := reward_each(plan):
        action = f"Offer {count:,} agents a reward of {each} each, at a total cost of {total}"
    else:
        action = f"Offer rewards to {count:,} agents, at a total cost of {total}"
    share = f"{plan.adopters:,} of {plan.agents:,} ({percent(plan.adopters, plan.agents)})"
    if plan.forecast is None:
        everyone = plan.adopters == plan.agents
        return f"{action}, and {f'all {plan.agents:,}' if everyone else share} adopt."
    return f"{action}, and about {share} adopt: {_between(plan.forecast)} in nine cases of ten."


def reward_each(plan: Plan) -> str | None:
    """What a plan with one reward for all pays each agent."""
    if plan.uniform_reward is None:
        return None
    return cell_text(rounded_up(max(plan.rewards.values(), default=0.0)))


def first_adopter(population: Population, plan: Plan, options: Mapping[str, Any]) -> str | None:
    """If the budget wins nobody, what it would take."""
    if options.get("budget") is None or plan.adopters > plan.initial_adopters:
        return None
    if plan.forecast is not None or plan.adopters + len(plan.unreachable) >= plan.agents:
        return None
    # With so large an exponent, INRO's first move is the cheapest one.
    method = (
        {"method": "inro", "beta": 1000} if plan.uniform_reward is None else {"method": "uniform"}
    )
    terms = {name: options[name] for name in OFFER_OPTIONS if name in options}
    try:
        first = plan_by(
            population,
            coverage=(plan.adopters + 1) / plan.agents,
            seed=plan.seed,
            **method,
            **terms,
        )
    except InputError:
        return None
    if first.adopters <= plan.adopters:
        return None
    enough = cell_text(rounded_up(first.total_cost))
    whom = f", paid to {some_of(first.rewards, len(first.rewards))}" * (len(first.rewards) < 3)
    return f"the budget is too small to win anyone: the first adopter costs {enough}{whom}"


def if_slightly_off(population: Population, plan: Plan, options: Mapping[str, Any]) -> str | None:
    """For a plan that trusts its thresholds, what it wins if they are a little wrong."""
    if plan.forecast is not None or not plan.rewards:
        return None
    forecast = forecast_if_slightly_off(population, plan, options.get("menu"))
    if forecast is None:
        return None
    return (
        f"if thresholds are off by about {forecast.uncertainty:g}, the plan wins "
        f"{forecast.expected_adopters:,.0f} of {plan.agents:,} on average; state an "
        "uncertainty to plan for that"
    )


def unreachable_by_reason(plan: Plan) -> dict[str, list[Hashable]]:
    """Those who cannot be won, under each reason."""
    reasons: dict[str, list[Hashable]] = {}
    for label, reason in plan.unreachable.items():
        reasons.setdefault(reason, []).append(label)
    return reasons


def thresholds_of(population: Population) -> Floats | None:
    """Each agent's threshold, if its payoffs are those of the shorthand."""
    if not isinstance(population.game, PairwiseGame) or len(population.choices) != 2:
        return None
    a, b, payoffs = population.desired_index, 1 - population.desired_index, population.game.payoffs
    plain = not (payoffs[:, a, b].any() or payoffs[:, b, a].any())
    return payoffs[:, b, b] if plain and np.allclose(payoffs.trace(0, 1, 2), 1) else None


def rule_name(kind: type[Strategy]) -> str:
    """As in "best response"."""
    return "".join(f" {c.lower()}" if c.isupper() else c for c in kind.__name__).strip()


def describe(population: Population) -> dict[str, object]:
    """A population's facts, by name. None means that there is nothing to say."""
    network, game, rules = population.network, population.game, Counter[str]()
    for strategy, count in zip(
        population.strategies, np.bincount(population.strategy_index).tolist(), strict=False
    ):
        rules[rule_name(type(strategy))] += count
    tie = "weighted " * network.weighted + "one-way " * network.directed + "tie"
    thresholds = thresholds_of(population)
    if thresholds is not None:
        payoffs = {"Thresholds": _spread(thresholds)}
    elif isinstance(game, CountGame):
        payoffs = {"Neighbours needed": _spread(game.needed)}
    else:
        payoffs = {"Prices": _spread(population.price)} if game is None else {"Game": repr(game)}
    return {
        "Network": f"{counted(len(network), 'agent')} and {counted(network.edge_count, tie)}",
        "Rules": ", ".join(f"{count:,} {name}" for name, count in rules.items()),
        **payoffs,
        "Uncertainty": _spread(population.uncertainty) if population.uncertainty.any() else None,
        "Adopters at the start": int((population.start == population.desired_index).sum()),
        "Cost of a unit of reward": None
        if (population.cost == 1).all()
        else _spread(population.cost),
        "May not be paid": _barred(population),
    }


def _barred(population: Population) -> str | None:
    barred = np.flatnonzero(~population.payable)
    return some_of((population.labels[i] for i in barred.tolist()), len(barred), 10) or None


def _between(forecast: Forecast) -> str:
    return f"{forecast.adopters_q05:,.0f} to {forecast.adopters_q95:,.0f}"


def _spread(values: Floats) -> str:
    low, high = rounded(float(values.min())), rounded(float(values.max()))
    return low if low == high else f"{low} to {high}, on average {rounded(float(values.mean()))}"
