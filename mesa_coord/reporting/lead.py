"""The first lines of an answer, in the words of a reader who has never heard of the model.

The *headline* says what to hand out, what that adds by when, and its range. The *trust* says how
far to believe it. The *context* has the totals and the price of what is added.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping

import numpy as np

from .._util.display import money, rounded
from ..allocation import Kit
from ..control.evaluation.baselines import outcome_of
from ..control.evaluation.verification import Verification
from ..control.plan import Plan
from ..estimation.findings import FitFindings
from ..io.source import counted
from ..population import Population
from ..worlds import Forecast
from . import words
from .forecasts import fit_of

Offers = Mapping[Hashable, float]

_FEW = 2  # a smaller mean is given to a tenth
_TINY = 0.1  # and one below this to a hundredth


def plan_headline(plan: Plan, population: Population | None, pointless: bool) -> str:
    """As in "Hand out 10 kits to add about 28 adopters by the end of 2027 (likely 8 to 45)"."""
    outcome = outcome_of(plan)
    if not plan.rewards or plan.effect is None:
        action = what_to_offer(plan).removesuffix(",")
        return f"{action}: {words.who_adopts(outcome, plan.agents, population)}."
    verb, amount = _change(plan, outcome, population, words.by_when(outcome.deadline, population))
    if pointless:
        verb = "add only" if verb == "add" else verb
        return f"Do not pay: {words.offers(plan.rewards)} would {verb} {amount}."
    return f"{what_to_offer(plan)} to {verb} {amount}{_use_of_kits(plan.rewards, population)}."


def forecast_headline(
    forecast: Forecast, population: Population | None, offers: Offers, when: str | None = None
) -> str:
    """What some offers add or, if there are none, how many adopt. `when` replaces the deadline."""
    if not offers or forecast.effect is None:
        return words.sentence(words.who_adopts(forecast, len(forecast.chances), population))
    if when is None:
        when = words.by_when(forecast.deadline, population)
    verb, amount = _change(forecast, forecast, population, when)
    action = f"The {words.offers(offers)} {verb}" if len(offers) > 1 else f"The offer {verb}s"
    return f"{action} {amount}{_use_of_kits(offers, population)}."


def replay_headline(result: Verification) -> str:
    """Whether the simulator bears out what a plan claims."""
    found = _adopters(result.expected_adopters if result.forecast else result.adopters)
    found += f" at a cost of {money(result.total_cost)}"
    if result.claim is None or result.agrees is None:
        return f"The replay gives {found}."
    claimed = f"{_adopters(result.claim.adopters)} at a cost of {money(result.claim.cost)}"
    if claimed == found and result.agrees:
        return f"The plan's claim holds: the replay gives {found}."
    verdict = "holds" if result.agrees else "does not hold"
    return f"The plan's claim {verdict}: it claims {claimed}, and the replay gives {found}."


def what_to_offer(plan: Plan) -> str:
    """As in "Hand out 10 kits", or "Offer 5 people 0.78 in all". It may end in a comma."""
    count = len(plan.rewards)
    if count == 0:
        return "Pay nobody"
    first = next(iter(plan.rewards))
    who = first if count == 1 else f"{count:,} people"
    total = money(plan.total_cost)
    if words.by_payout(plan):
        paid = words.amount_text(words.spending(plan))
        if words.are_unpriced_kits(plan):
            return f"Offer {counted(count, 'kit')}, and pay for about {paid} of them,"
        what = "a kit each" if words.are_kits(plan.rewards) else "rewards"
        return f"Offer {who} {what}, paying out about {paid},"
    if words.are_kits(plan.rewards):
        action = f"Give {first} a kit" if count == 1 else f"Hand out {count:,} kits"
        return action if plan.total_cost == count else f"{action}, at a cost of {total},"
    if count > 1 and (each := words.reward_each(plan)):
        return f"Offer {who} {each} each, at a cost of {total},"
    if plan.total_cost != plan.total_reward:
        return f"Offer {who} {'a reward' if count == 1 else 'rewards'}, at a cost of {total},"
    return f"Offer {who} {total}" if count == 1 else f"Offer {who} {total} in all"


def trust(result: Plan | Forecast, population: Population | None, paying: bool) -> str:
    """How far to believe the headline."""
    outcome = outcome_of(result) if isinstance(result, Plan) else result
    if paying and result.effect and result.effect.uninfluenced:
        return (
            "The data cannot show whether people sway each other or are just alike, so the range "
            "allows for both."
        )
    if fit := fit_of(population):
        if not (paying and fit.influence_is_tested):
            return words.sentence(fit.backtest_sentence(outcome.deadline, offers=paying))
        return f"A randomised pilot shows {_what_the_pilot_shows(fit.model)}."
    if population and population.spread:
        name = population.spread.name.replace("-", " ")
        return f"The range covers chance, but takes the {name} model and its ties as true."
    if len(outcome.adopters) > 1:
        return "The range covers what the model leaves to chance, but takes the rest as true."
    if outcome.deadline or (isinstance(result, Plan) and result.guaranteed):
        return "That is certain, as long as the thresholds and ties are exactly right."
    return "That is one way it can go, and another order of decisions may end differently."


def context(
    result: Plan | Forecast, outcome: Forecast, offers: Offers, population: Population | None
) -> list[str]:
    """Sentences on the totals, on what each added adopter costs, and on what is paid out."""
    worth = words.worth(outcome.expected_value, population)
    if not offers or result.added is None:
        return [f"Those who adopt count for {worth}."] if outcome.values else []
    agents = result.agents if isinstance(result, Plan) else len(result.chances)
    totals = f"With the plan, {words.share_of(outcome, agents)} adopt"
    if unpaid := round(outcome.expected_adopters - result.added):
        totals += f", and without it {unpaid:,}"
    said = [f"{totals}."]
    if outcome.values and unpaid:
        without = words.amount_text(outcome.expected_value - (result.added_value or 0.0))
        said.append(f"That makes {worth} against {without}.")
    # Then the cost is only their number, and says more when it is turned round.
    if isinstance(result, Plan):
        unpriced_kits = words.are_unpriced_kits(result)
    else:
        unpriced_kits = words.are_kits(offers) and getattr(result.effect, "cost", 0) == len(offers)
    kit = "kit that is paid for" if is_paid_on_adoption(result, offers) else "kit"
    if outcome.values and (cost := result.cost_per_added_value):
        if unpriced_kits:
            said.append(f"Each {kit} adds {words.worth(1 / cost, population)}.")
        else:
            said.append(f"Adding {words.worth(1, population)} costs {_roughly(cost)}.")
    elif (cost := result.cost_per_added) and unpriced_kits:
        said.append(f"Each {kit} adds {_adopters(1 / cost)}.")
    elif cost:
        said.append(f"Each added adopter costs {_roughly(cost)}.")
    if is_paid_on_adoption(result, offers):
        payouts = result.payout, result.payout_q05, result.payout_q95
        mean, low, high = (words.amount_text(payout or 0.0) for payout in payouts)
        if low != high:
            unit = " kits" if unpriced_kits else ""
            paid = f"about {mean}{unit} (likely {low} to {high})"
            said.append(f"Only those who adopt are paid, which comes to {paid}.")
    if len(set(outcome.adopters)) > 1 or result.added_q05 != result.added_q95:
        said.append("“Likely” means in nine cases of ten.")
    return said


def is_paid_on_adoption(result: Plan | Forecast, offers: Offers) -> bool:
    """A kit is bought whether or not it is used, unless the limit was on the payout."""
    return not words.are_kits(offers) or (isinstance(result, Plan) and words.by_payout(result))


def _what_the_pilot_shows(model: FitFindings) -> str:
    experiment = model.experiment
    assert experiment is not None
    no_more = "and the plan counts on no more of that than it found"
    if model.influence_is_shown:
        return f"that people sway each other, {no_more}"
    if experiment.spillover_low > 0:
        return f"that offers also sway their takers' neighbours, {no_more}"
    if experiment.spillover_high < 0:
        return "that offers put their takers' neighbours off, and the figures allow for that"
    return (
        "what an offer does for those who get it, but not that they sway others, so the plan "
        "counts on no more spread than it supports"
    )


def _change(
    result: Plan | Forecast, outcome: Forecast, population: Population | None, when: str
) -> tuple[str, str]:
    """A verb and its object, as in "add" and "about 150 acres by 2027 (likely 40 to 260)"."""
    effect = result.effect
    assert effect is not None
    figure = "values" if outcome.values else "adopters"
    mean = float(getattr(effect, figure).mean())
    low, high = effect.range_of(figure)
    verb = "lose" if mean < 0 else "add"
    size = abs(mean)
    if outcome.values:
        amount = words.worth(size, population) + when
    else:
        amount = _adopters(size if size < _FEW else round(size)) + when
    if low != high:
        return verb, f"about {amount} (likely {_span(low, high, verb)})"
    return verb, amount if len(outcome.adopters) == 1 or mean == low else f"about {amount}"


def _span(low: float, high: float, verb: str) -> str:
    """The range of what is added or lost, without a minus sign."""
    first, last = (words.amount_text(abs(end)) for end in (low, high))
    if verb == "add" and low >= 0:
        return f"{first} to {last}"
    if verb == "lose" and high <= 0:
        return f"{last} to {first}"
    return f"{first} {'lost' if low < 0 else 'added'} to {last} {'lost' if high < 0 else 'added'}"


def _adopters(mean: float | None) -> str:
    mean = mean or 0
    if 0 < mean < _TINY:
        return f"{round(mean, 2):g} adopters"
    mean = round(mean, 1)
    return counted(int(mean), "adopter") if mean % 1 == 0 else f"{words.mean_text(mean)} adopters"


def _use_of_kits(offers: Offers, population: Population | None) -> str:
    """The condition on which a claim about kits rests."""
    takers = [label for label, offer in offers.items() if isinstance(offer, Kit)]
    if not takers or (population and population.spread and population.spread.kit_is_learnt):
        return ""
    if population is None:
        used = np.mean(list(getattr(offers, "by_payee", {}).get("take_up", {0: 1}).values()))
    else:
        used = population.take_up[list(map(population.network.index, takers))].mean()
    if used == 1:
        return ", if every kit is used"
    return f", if {words.percent(used, 1)} of kits are used"


def _roughly(number: float) -> str:
    """To two digits, which is all that a ratio of means deserves."""
    return rounded(float(f"{number:.2g}"))
