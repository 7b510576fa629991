"""The sentences that the terminal, the report and the app say about a plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from itertools import islice

import numpy as np

from .._util.arrays import Floats
from .._util.display import money, rounded
from .._util.errors import InputError, Message, Spelling, as_flag, worded
from ..allocation import Kit
from ..control.plan import Plan
from ..games import CountGame, PairwiseGame
from ..io.source import counted
from ..population import Population
from ..rules import Strategy
from ..worlds import Forecast
from .forecasts import calendar_of

_WHOLE_AMOUNT = 10  # from here on, a forecast of worth or money has no decimals
_OWN_TITLES = ("Name", "Reward", "Cost", "People", "Now", "Kits", "Plan", "Offers", "Adopters")


def sentence(said: str | InputError, spell: Spelling = as_flag) -> str:
    """A message with a full stop, and with a capital unless it starts with a name."""
    text = worded(said, spell)
    first = text.partition(" ")[0]
    is_a_word = first.isalpha() and first.islower() and not Message(said).cell.file
    if is_a_word or first == "warning:":
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?")) else f"{text}."


def is_warning(note: str) -> bool:
    """Whether a note on the data may change the answer."""
    return "warning: " in note


def some_of(labels: Iterable[Hashable], count: int, most: int = 5) -> str:
    """As in "a, b and 7 more"."""
    named = ", ".join(map(str, islice(labels, most)))
    return f"{named} and {count - most:,} more" if count > most else named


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
    unsure = any(len(each.adopters) > 1 for each in forecasts)
    return "Adopters (likely range)" if unsure else "Adopters"


def share_of(forecast: Forecast, agents: int) -> str:
    """As in "about 31 of 34 (91%)", or "all 34"."""
    won = round(forecast.expected_adopters)
    share = f"{won:,} of {agents:,} ({percent(won, agents)})"
    if len(set(forecast.adopters)) > 1:
        return f"about {share}"
    return f"all {agents:,}" if won == agents else share


def by_when(deadline: int | None, population: Population | None) -> str:
    """As in " by the end of 2027", or nothing without a deadline."""
    if not deadline:
        return ""
    calendar = calendar_of(population)
    return f" {calendar.by(deadline)}" if calendar else f" within {counted(deadline, 'period')}"


def who_adopts(forecast: Forecast, agents: int, population: Population | None = None) -> str:
    """As in "about 31 of 34 (91%) adopt within 3 periods (likely 24 to 34)"."""
    said = f"{share_of(forecast, agents)} adopt{by_when(forecast.deadline, population)}"
    low = forecast.adopters_q05
    high = forecast.adopters_q95
    return said if low == high else f"{said} (likely {low:,} to {high:,})"


def are_kits(rewards: Mapping[Hashable, float]) -> bool:
    """Whether there are offers, and all of them are kits."""
    return bool(rewards) and all(isinstance(offer, Kit) for offer in rewards.values())


def are_unpriced_kits(plan: Plan) -> bool:
    """Whether a plan hands out kits whose cost is only their number."""
    return are_kits(plan.rewards) and plan.total_cost == len(plan.rewards)


def offers(rewards: Mapping[Hashable, float]) -> str:
    """As in "10 kits", or "1 offer"."""
    return counted(len(rewards), "kit" if are_kits(rewards) else "offer")


def worth_title(population: Population | None) -> str:
    """The heading of a column or axis of worth, as in "Acres"."""
    return _title(population, "value", "Worth")


def group_title(population: Population | None) -> str:
    """The heading of a column of groups, as in "Village"."""
    return _title(population, "groups", "Group")


def amount_text(amount: float) -> str:
    """An amount of worth or money, with no more digits than a forecast deserves."""
    return f"{amount:,.0f}" if abs(amount) >= _WHOLE_AMOUNT else rounded(float(f"{amount:.2g}"))


def ranged_amount(mean: float, low: float, high: float) -> str:
    """As in "871 (760 to 995)", or "871" if that is sure."""
    span = f" ({amount_text(low)} to {amount_text(high)})"
    return amount_text(mean) if low == high else amount_text(mean) + span


def worth(amount: float, population: Population | None) -> str:
    """As in "150 acres", or "150 in income" for a column whose name is no plural."""
    name = _column(population, "value") or "worth"
    plural = name.isalpha() and name.endswith("s") and not name.endswith(("ss", "us", "is"))
    if not plural:
        return f"{amount_text(amount)} in {name}"
    return f"{amount_text(amount)} {name.removesuffix('s') if amount == 1 else name}"


def added_title(population: Population | None, valued: bool) -> str:
    """The heading of a column of what offers add, as in "Acres added"."""
    return f"{worth_title(population) if valued else 'Adopters'} added"


def added_text(amount: float, valued: bool) -> str:
    """A cell of that column."""
    return amount_text(amount) if valued else mean_text(amount)


def more_offers(plan: Plan, extra: int) -> str:
    """As in "12 kits (8 more)", or "12 offers (8 more), at a cost of 3.5"."""
    difference = f"{abs(extra):,} {'more' if extra > 0 else 'fewer'}" if extra else "no more"
    said = f"{offers(plan.rewards)} ({difference})"
    if are_unpriced_kits(plan):
        return said
    return f"{said}, at a cost of {money(plan.total_cost)}"


def by_payout(plan: Plan) -> bool:
    """Whether a plan's limit was on what is paid out, so that its offers may add up to more."""
    return plan.terms is not None and plan.terms.payout is not None and plan.payout is not None


def spending(plan: Plan) -> float:
    """What counts against a plan's limit."""
    return (plan.payout or 0.0) if by_payout(plan) else plan.total_cost


def reward_each(plan: Plan) -> str | None:
    """What a plan with one reward for all pays each agent."""
    if plan.uniform_reward is None:
        return None
    return money(max(plan.rewards.values(), default=0.0))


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
    a = population.desired_index
    b = 1 - a
    payoffs = population.game.payoffs
    plain = not (payoffs[:, a, b].any() or payoffs[:, b, a].any())
    return payoffs[:, b, b] if plain and np.allclose(payoffs.trace(0, 1, 2), 1) else None


def rule_name(kind: type[Strategy]) -> str:
    """As in "best response"."""
    return "".join(f" {c.lower()}" if c.isupper() else c for c in kind.__name__).strip()


def describe(population: Population) -> dict[str, object]:
    """A population's facts, by name. None means that there is nothing to say."""
    network = population.network
    game = population.game
    rules = Counter[str]()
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
        "Chance that a kit is used": None
        if (population.take_up == 1).all()
        else _spread(population.take_up),
        "Groups": len(population.groups) or None,
        f"{worth_title(population)} of an adopter": None
        if (population.value == 1).all()
        else _spread(population.value),
        "Adopters at the start": int(population.adopted.sum()),
        "Cost of a unit of reward": None
        if (population.cost == 1).all()
        else _spread(population.cost),
        "May not be paid": _barred(population),
    }


def _barred(population: Population) -> str | None:
    barred = np.flatnonzero(~population.payable)
    return some_of((population.labels[i] for i in barred.tolist()), len(barred), 10) or None


def _column(population: Population | None, setting: str) -> str | None:
    return population.column_names.get(setting) if population else None


def _title(population: Population | None, setting: str, default: str) -> str:
    name = _column(population, setting) or default
    title = name[0].upper() + name[1:]
    # The tables have these columns of their own.
    return default if title in _OWN_TITLES else title


def _spread(values: Floats) -> str:
    low = rounded(float(values.min()))
    high = rounded(float(values.max()))
    return low if low == high else f"{low} to {high}, on average {rounded(float(values.mean()))}"
