"""The facts of a plan, of its replay and of a forecast.

Given the population too, they have dates and the cautions of a fit.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Hashable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from ..._util.display import rounded, share
from ...control.evaluation.baselines import outcome_of
from ...control.evaluation.verification import Verification
from ...control.plan import Plan
from ...estimation.backtest import label_text
from ...population import Population
from ...worlds import Forecast
from .. import lead, words
from ..cautions import chance_of_goal, is_pointless, of_a_fit
from ..forecasts import dates, fit_of, json_label, observed, time_title
from . import Facts, fields

_RANGE = "expected_adopters adopters_q05 adopters_q95"
_EFFECT = (
    "added added_q05 added_q95 cost_per_added added_value added_value_q05 added_value_q95 "
    "cost_per_added_value payout payout_q05 payout_q95"
)
_UNFAIR = "ignoring fairness"

_Rewards = Mapping[Hashable, float] | None


def plan_in_brief(plan: Plan, population: Population | None = None) -> Facts:
    """The first lines of a plan's answer, and its notes. They need no comparison with others."""
    outcome = outcome_of(plan)
    pointless = is_pointless(plan)
    facts = Facts(lead.plan_headline(plan, population, pointless), list(plan.notes))
    facts.trust = lead.trust(plan, population, bool(plan.rewards))
    facts.context = lead.context(plan, outcome, plan.rewards, population)
    terms = plan.terms
    if population and terms and terms.coverage and terms.confidence:
        facts.context.insert(1, words.sentence(chance_of_goal(population, plan, terms.coverage)))
    if plan.unreachable:
        facts.context.append(f"{len(plan.unreachable):,} cannot be won at any price.")
    if plan.proven_optimal and plan.uniform_reward is None:
        facts.context.append("It is proven that no plan is better.")
    elif plan.gap:
        facts.context.append(f"A better plan could save at most {plan.gap:.1%}.")
    facts.notes += of_a_fit(population, plan.rewards, outcome.deadline)
    facts.add(headline=facts.headline, trust=facts.trust, do_not_pay=pointless)
    return facts


def plan_facts(
    plan: Plan, population: Population | None = None, others: Mapping[str, Forecast] | None = None
) -> Facts:
    """What a plan pays and wins, beside the forecasts of `others`, which are its baselines."""
    others = plan.baselines if others is None else others
    outcome = outcome_of(plan)
    facts = plan_in_brief(plan, population)
    facts.add("Method", plan.method, **fields(plan, "method seed guaranteed notes"))
    _add_effect(facts, plan, plan.rewards, population)
    _add_adopters(facts, plan, population)
    for name, other in others.items():
        if plan.rewards and name != _UNFAIR:
            facts.add(f"  with {name}", _with_worth(other, population))
    facts.add(
        baselines={name: other.expected_adopters for name, other in others.items()},
        baseline_values={name: other.expected_value for name, other in others.items()},
    )
    _add_outcomes(facts, plan.outcomes, population)
    _add_fairness(facts, outcome, others.get(_UNFAIR), population)
    if population and "By group" in facts.tables:
        payees = [population.network.index(label) for label in plan.rewards]
        paid = np.bincount(population.group_index[payees], minlength=len(population.groups))
        title = "Kits" if words.are_kits(plan.rewards) else "Offers"
        facts.tables["By group"].insert(3, title, paid)
        for row, count in zip(facts.data["by_group"].values(), paid.tolist(), strict=True):
            row["paid"] = count
    facts.add("Agents paid", len(plan.rewards), paid=len(plan.rewards))
    facts.add("Reward per agent", words.reward_each(plan), uniform_reward=plan.uniform_reward)
    _add_costs(facts, plan, plan.rewards)
    proven = plan.proven_optimal
    facts.add("Proven optimal", proven if plan.method == "optimal" else None, proven_optimal=proven)
    bound = None if proven or plan.gap is None else f"{plan.lower_bound:,.6g} (gap {plan.gap:.1%})"
    facts.add("Lower bound", bound, **fields(plan, "lower_bound gap"))
    certificate = None
    if plan.guarantee is not None:
        least = math.floor(100 * plan.guarantee)
        certificate = f"at least {least}% of what the best seeds would add, with 99% confidence"
    facts.add("Certificate", certificate, guarantee=plan.guarantee)
    for reason, labels in words.unreachable_by_reason(plan).items():
        facts.add(f"Cannot be won ({reason})", words.some_of(labels, len(labels)))
    _add_fit(facts, population, outcome.deadline, bool(plan.rewards))
    facts.add(unreachable=[*plan.unreachable], unreachable_reasons=[*plan.unreachable.values()])
    return facts


def verification_facts(
    result: Verification, population: Population | None = None, rewards: _Rewards = None
) -> Facts:
    """What a replay of these rewards showed."""
    facts = Facts(lead.replay_headline(result), list(result.notes))
    _add_claim(facts, result)
    _add_adopters(facts, result, population)
    stated = not (population and population.spread)  # a model of spread states no thresholds
    if stated and result.forecast and (population is None or population.uncertain):
        facts.add("  with the thresholds as stated", result.adopters)
    _add_outcomes(facts, result.outcomes, population)
    settled = result.equilibrated
    deadline = result.outcomes.deadline if result.outcomes else None
    facts.add("At equilibrium", settled if stated and not deadline else None, equilibrated=settled)
    _add_costs(facts, result, rewards or {})
    facts.add(noise=None, endurance=None)
    if result.noisy_adopters and result.forecast is None:
        noise = _noise(result.noisy_adopters, result.adopters)
        facts.add("Runs with noise that win as many", share(noise["successes"], noise["runs"]))
        spread = "least {min:,}, 5% {q05:,}, median {median:,}, 95% {q95:,}, most {max:,}"
        facts.add("Adopters with noise", spread.format(**noise), noise=noise)
    kept = False if result.violations else None
    facts.add("Keeps to the offers", kept, violations=result.violations)
    if result.endurance is not None:
        paid, _, unpaid = str(result.endurance).partition("; ")
        lasting = fields(result.endurance, "rounds lasts lasts_unpaid lost_in lost_unpaid_in")
        facts.add("How long it lasts", paid, endurance=lasting)
        facts.add("", unpaid)
    facts.notes += of_a_fit(population, rewards or {}, deadline)
    _add_fit(facts, population, deadline, bool(rewards))
    return facts


def forecast_facts(
    forecast: Forecast, population: Population | None = None, rewards: _Rewards = None
) -> Facts:
    """How many adopt with these rewards, by when and where."""
    offers = rewards or {}
    paid = len(offers)
    facts = Facts(lead.forecast_headline(forecast, population, offers))
    if population and population.uncertain:
        facts.trust = lead.trust(forecast, population, bool(offers))
    facts.context = lead.context(forecast, forecast, offers, population)
    facts.add(headline=facts.headline, trust=facts.trust, notes=facts.notes)
    facts.add(agents=len(forecast.chances))
    _add_effect(facts, forecast, offers, population)
    title = words.adopters_title([forecast])
    facts.add(title, words.with_range(forecast), **fields(forecast, _RANGE))
    if population:
        now = int(observed(population).iloc[-1])
        facts.add("  adopted already", now, initial_adopters=now)
        facts.add("  still to come", words.mean_text(forecast.expected_adopters - now))
        facts.notes += population.spread.notes if population.spread else ()
    facts.add("Agents paid", paid or None, paid=paid)
    _add_outcomes(facts, forecast, population)
    facts.notes += of_a_fit(population, offers, forecast.deadline)
    _add_fit(facts, population, forecast.deadline, bool(offers))
    return facts


def _add_effect(
    facts: Facts, result: Plan | Forecast, offers: lead.Offers, population: Population | None
) -> None:
    """What the offers add, what that costs, and what is paid out."""
    data = fields(result, _EFFECT)
    facts.add(**data)
    if not offers or result.effect is None:
        return
    facts.add("Adopters added", words.ranged(data["added"], data["added_q05"], data["added_q95"]))
    facts.add("  cost of each", _rounded(data["cost_per_added"]))
    if (outcome_of(result) if isinstance(result, Plan) else result).values:
        added = words.ranged_amount(data["added_value"], *result.effect.range_of("values"))
        facts.add(f"{words.worth_title(population)} added", added)
        facts.add("  cost of each unit", _rounded(data["cost_per_added_value"]))
    if lead.is_paid_on_adoption(result, offers) and data["payout_q05"] != data["payout_q95"]:
        payout = words.ranged_amount(data["payout"], data["payout_q05"], data["payout_q95"])
        facts.add("Paid out to adopters", payout)


def _rounded(number: float | None) -> str | None:
    return None if number is None else rounded(number)


def _add_claim(facts: Facts, result: Verification) -> None:
    claim = result.claim
    facts.add(agrees=result.agrees)
    facts.add(claimed_adopters=claim and claim.adopters, claimed_cost=claim and claim.cost)


def _add_adopters(facts: Facts, result: Plan | Verification, population: Population | None) -> None:
    forecast = result.forecast
    agents = result.agents
    start = share(result.initial_adopters, agents)
    facts.add("Adopters at the start", start, **fields(result, "agents initial_adopters"))
    won = result.adopters if forecast is None else round(forecast.expected_adopters)
    facts.add("Adopters with the plan", share(won, agents), adopters=result.adopters)
    figures = fields(result, _RANGE)
    facts.add("  on average (5% to 95%)", forecast and _with_worth(forecast, population), **figures)


def _with_worth(forecast: Forecast, population: Population | None) -> str:
    """A plan for value may win fewer adopters than its baselines, so heads alone would mislead."""
    worth = f", with {words.worth(forecast.expected_value, population)}" if forecast.values else ""
    return words.with_range(forecast) + worth


def _add_outcomes(facts: Facts, outcomes: Forecast | None, population: Population | None) -> None:
    """The value that is won, and the adopters by period and by group."""
    facts.add(deadline=None, expected_value=None, by_period=None, by_group=None)
    if outcomes is None:
        return
    value = outcomes.expected_value
    won = outcomes.values and words.amount_text(value)
    facts.add(f"{words.worth_title(population)} won", won, expected_value=value)
    _add_periods(facts, outcomes, population)
    _add_groups(facts, outcomes, population)


def _add_periods(facts: Facts, outcomes: Forecast, population: Population | None) -> None:
    if (periods := outcomes.by_period) is None:
        return
    when = dates(population, len(periods) - 1)
    rows = periods.reset_index().assign(date=list(map(json_label, when))).to_dict("records")
    facts.add(deadline=outcomes.deadline, by_period=rows)
    table = pd.DataFrame({time_title(population): list(map(label_text, when))})
    if "expected_value" in periods:
        figures = periods[["expected_value", "value_q05", "value_q95"]].to_numpy().tolist()
        table[words.worth_title(population)] = [words.ranged_amount(*row) for row in figures]
    table[words.adopters_title([outcomes])] = _ranges(periods)
    facts.tables["By period"] = table


def _add_groups(facts: Facts, outcomes: Forecast, population: Population | None) -> None:
    """Each row counts in one unit: the adopters' worth if they have one, or else people."""
    if (groups := outcomes.by_group) is None:
        return
    names = list(map(str, groups.index))
    shares = groups["share"].to_numpy()
    unit = words.worth_title(population) if outcomes.values else "People"
    worst = f"{names[shares.argmin()]}, with {shares.min():.1%} of its {unit.lower()} won"
    facts.add("Worst group", worst, by_group=groups.to_dict("index"))
    table = pd.DataFrame({words.group_title(population): names})
    if population:
        value = population.value
        for title, amounts in {unit: value, "Now": value * population.adopted}.items():
            sums = np.bincount(population.group_index, amounts, len(groups))
            table[title] = list(map(words.amount_text, sums.tolist()))
    else:
        table["People"] = groups["agents"].tolist()
    if outcomes.values:
        table[f"{unit} won"] = list(map(words.amount_text, groups["expected_value"]))
    else:
        table[words.adopters_title([outcomes])] = _ranges(groups)
    table["Won, %"] = list(map(words.mean_text, 100 * shares))
    facts.tables["By group"] = table


def _ranges(table: pd.DataFrame) -> list[str]:
    return [words.ranged(*row) for row in table[_RANGE.split()].itertuples(index=False)]


def _add_fit(
    facts: Facts, population: Population | None, deadline: int | None, paying: bool
) -> None:
    """How a fitted model was tested."""
    if population is None or (fit := fit_of(population)) is None:
        return
    seen = [{"date": json_label(at), "adopters": n} for at, n in observed(population).items()]
    facts.add("Verdict of the fit", fit.model.verdict, verdict=fit.model.verdict, observed=seen)
    experiment = fit.model.experiment
    facts.add(experiment=experiment and asdict(experiment))
    facts.rows |= experiment.summary() if experiment else {}
    facts.add(
        "Backtest",
        fit.backtest_sentence(deadline, paying),
        backtest_summary=fit.model.backtest_summary,
    )


def _add_fairness(
    facts: Facts, fair: Forecast, unfair: Forecast | None, population: Population | None
) -> None:
    facts.add(fairness_cost=None)
    if unfair is not None and (groups := unfair.by_group) is not None:
        cost = unfair.expected_value - fair.expected_value
        loss = max(cost, 0.0)
        lost = words.worth(loss, population) if fair.values else f"{words.mean_text(loss)} adopters"
        text = f"{lost}; without it, the worst group would have {groups['share'].min():.1%}"
        facts.add("Fairness cost", text, fairness_cost=cost)


def _add_costs(facts: Facts, result: Plan | Verification, offers: lead.Offers) -> None:
    reward = result.total_reward
    cost = result.total_cost
    kits = words.are_kits(offers)  # whose rewards only stand in for them
    facts.add("Total reward", None if kits else reward, total_reward=reward)
    facts.add("Total cost", cost if kits or cost != reward else None, total_cost=cost)


def _noise(adopters: tuple[int, ...], planned: int) -> dict[str, Any]:
    ranked = sorted(adopters)
    places = {"min": 0.0, "q05": 0.05, "median": 0.5, "q95": 0.95, "max": 1.0}
    return {
        "runs": len(ranked),
        "successes": sum(count >= planned for count in ranked),
        "mean": statistics.fmean(ranked),
        **{name: ranked[round(place * (len(ranked) - 1))] for name, place in places.items()},
        "adopters": adopters,
    }
