"""The sentences that the terminal, the report and the app say about a plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable
from itertools import islice

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from .._util.display import cell_text, rounded, rounded_up
from .._util.errors import InputError, Message, Spelling, as_flag, worded
from ..control.plan import Plan
from ..estimation.backtest import label_text
from ..games import CountGame, PairwiseGame
from ..io.source import counted
from ..population import Population
from ..rules import Strategy
from ..worlds import Forecast
from .forecasts import dates, fit_of


def sentence(said: str | InputError, spell: Spelling = as_flag) -> str:
    """A message with a full stop, and with a capital unless it starts with a name."""
    text = worded(said, spell)
    first = text.partition(" ")[0]
    if first.isalpha() and first.islower() and not Message(said).cell.file:
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def some_of(labels: Iterable[Hashable], count: int, most: int = 5) -> str:
    """As in "a, b and 7 more"."""
    named = ", ".join(map(str, islice(labels, most)))
    return named + f" and {count - most:,} more" * (count > most)


def percent(part: float, whole: float) -> str:
    """A whole percentage, which is 0% or 100% only if that is exact."""
    return f"{min(max(part / whole, 0.01 * (part > 0)), 0.99 + 0.01 * (part >= whole)):.0%}"


def mean_text(mean: float) -> str:
    """A mean count, to a tenth unless it is large."""
    return f"{round(mean, 1) + 0.0:,.{int(abs(mean) < 1000)}f}"


def ranged(mean: float, low: int, high: int) -> str:
    """As in "31.2 (24 to 34)", or "31" if that is sure."""
    return f"{low:,}" if low == mean == high else f"{mean_text(mean)} ({low:,} to {high:,})"


def with_range(forecast: Forecast) -> str:
    """A forecast's adopters, `ranged`."""
    return ranged(forecast.expected_adopters, forecast.adopters_q05, forecast.adopters_q95)


def adopters_title(forecasts: Iterable[Forecast]) -> str:
    """The heading of a column of these, `with_range`."""
    return "Adopters" + " (5% to 95%)" * any(len(each.adopters) > 1 for each in forecasts)


def who_adopts(forecast: Forecast, agents: int, population: Population | None = None) -> str:
    """As in "about 31 of 34 (91%) adopt within 3 periods: 24 to 34 in nine cases of ten"."""
    won, deadline = round(forecast.expected_adopters), forecast.deadline
    share, when = f"{won:,} of {agents:,} ({percent(won, agents)})", ""
    if deadline:
        when, last = f" within {counted(deadline, 'period')}", dates(population, deadline)[-1]
        if isinstance(last, pd.Timestamp):
            when += f" (the last begins on {label_text(last)})"
        elif last != deadline and (fit := fit_of(population)) and fit.model.length:
            when += f" (by the end of {'period ' * bool(last < 1000)}{label_text(last)})"
    if len(set(forecast.adopters)) == 1:
        return f"{f'all {agents:,}' if won == agents else share} adopt{when}"
    return f"about {share} adopt{when}: {_between(forecast)} in nine cases of ten"


def what_to_pay(plan: Plan) -> str:
    """As in "Offer rewards to 5 agents, at a total cost of 0.78"."""
    count, total = len(plan.rewards), cell_text(rounded_up(plan.total_cost))
    if count == 0:
        return "Pay nobody"
    if count == 1:
        return f"Offer {next(iter(plan.rewards))} a reward that costs {total}"
    if each := reward_each(plan):
        return f"Offer {count:,} agents a reward of {each} each, at a total cost of {total}"
    what = "kits" if plan.terms and plan.terms.outright else "rewards"
    return f"Offer {what} to {count:,} agents, at a total cost of {total}"


def more_offers(plan: Plan, extra: int) -> str:
    """As in "12 offers (8 more), at a cost of 12"."""
    difference = f"{abs(extra):,} {'more' if extra > 0 else 'fewer'}" if extra else "no more"
    offers = counted(len(plan.rewards), "offer")
    return f"{offers} ({difference}), at a cost of {rounded(plan.total_cost)}"


def reward_each(plan: Plan) -> str | None:
    """What a plan with one reward for all pays each agent."""
    if plan.uniform_reward is None:
        return None
    return cell_text(rounded_up(max(plan.rewards.values(), default=0.0)))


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
    if population.spread:
        payoffs = {"Model of spread": population.spread.name}
    elif thresholds is not None:
        payoffs = {"Thresholds": _spread(thresholds)}
    elif isinstance(game, CountGame):
        payoffs = {"Neighbours needed": _spread(game.needed)}
    else:
        payoffs = {"Prices": _spread(population.price)} if game is None else {"Game": repr(game)}
    return {
        "Network": f"{counted(len(network), 'agent')} and {counted(network.edge_count, tie)}",
        "Rules": ", ".join(f"{count:,} {name}" for name, count in rules.items())
        if not population.spread
        else None,
        **payoffs,
        "Uncertainty": _spread(population.uncertainty) if population.uncertainty.any() else None,
        "Error that all share": population.shared_uncertainty or None,
        "Error that a group shares": population.group_uncertainty or None,
        "Groups": len(population.groups) or None,
        "Value of an adopter": None if (population.value == 1).all() else _spread(population.value),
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
    low, high = forecast.adopters_q05, forecast.adopters_q95
    return f"exactly {low:,}" if low == high else f"{low:,} to {high:,}"


def _spread(values: Floats) -> str:
    low, high = rounded(float(values.min())), rounded(float(values.max()))
    return low if low == high else f"{low} to {high}, on average {rounded(float(values.mean()))}"
