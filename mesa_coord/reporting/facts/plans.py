"""The facts of a plan, of its replay and of a forecast.

Given the population too, they have dates and the cautions of a fit.
"""

from __future__ import annotations

import math
import statistics
from collections.abc import Hashable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ..._util.display import rounded, rounded_up, share
from ...allocation import Kit
from ...control.evaluation.baselines import NO_PAYMENT, outcome_of
from ...control.evaluation.verification import Verification
from ...control.plan import Plan
from ...control.terms import Terms
from ...estimation.backtest import label_text
from ...io.source import counted
from ...population import Population
from ...worlds import Forecast
from .. import words
from ..cautions import is_pointless
from ..forecasts import dates, fit_of, json_label, observed
from . import Facts, fields

_RANGE = "expected_adopters adopters_q05 adopters_q95"
_EFFECT = (
    "added added_q05 added_q95 cost_per_added added_value added_value_q05 added_value_q95 "
    "cost_per_added_value payout payout_q05 payout_q95"
)
_UNFAIR = "ignoring fairness"

_Rewards = Mapping[Hashable, float] | None


def plan_facts(
    plan: Plan, population: Population | None = None, others: Mapping[str, Forecast] | None = None
) -> Facts:
    """What a plan pays and wins, beside the forecasts of `others`, which are its baselines."""
    others, outcome = plan.baselines if others is None else others, outcome_of(plan)
    headline = (
        f"{words.what_to_pay(plan)}, and {words.who_adopts(outcome, plan.agents, population)}"
        f"{_if_kits_are_used(plan.rewards, population)}."
    )
    if pointless := is_pointless(plan, unpaid := others.get(NO_PAYMENT)):
        assert unpaid is not None
        headline = (
            f"Do not pay: {counted(len(plan.rewards), 'offer')} at a cost of "
            f"{rounded(plan.total_cost)} would add only about "
            f"{words.mean_text(outcome.expected_adopters - unpaid.expected_adopters)} adopters. "
            f"With no payment, {words.who_adopts(unpaid, plan.agents, population)}."
        )
    facts = Facts(headline, list(plan.notes))
    facts.add("Method", plan.method, **fields(plan, "method seed guaranteed notes"))
    facts.add(headline=headline, do_not_pay=pointless)
    _add_effect(facts, plan, bool(plan.rewards), plan.outcomes)
    _add_adopters(facts, plan)
    for name, other in others.items():
        if plan.rewards and name != _UNFAIR:
            facts.add(f"  with {name}", _with_worth(other))
    facts.add(
        baselines={name: other.expected_adopters for name, other in others.items()},
        baseline_values={name: other.expected_value for name, other in others.items()},
    )
    _add_outcomes(facts, plan.outcomes, population)
    _add_fairness(facts, outcome, others.get(_UNFAIR))
    if population and "By group" in facts.tables:
        payees = [population.network.index(label) for label in plan.rewards]
        paid = np.bincount(population.group_index[payees], minlength=len(population.groups))
        facts.tables["By group"].insert(3, "Paid", paid)
        for row, count in zip(facts.data["by_group"].values(), paid.tolist(), strict=True):
            row["paid"] = count
    facts.add("Agents paid", len(plan.rewards), paid=len(plan.rewards))
    facts.add("Reward per agent", words.reward_each(plan), uniform_reward=plan.uniform_reward)
    _add_costs(facts, plan)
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
    _add_fit(facts, population, plan.rewards)
    facts.add(unreachable=[*plan.unreachable], unreachable_reasons=[*plan.unreachable.values()])
    return facts


def verification_facts(
    result: Verification, population: Population | None = None, rewards: _Rewards = None
) -> Facts:
    """What a replay of these rewards showed."""
    facts = Facts(f"A plan replayed on {result.agents:,} agents.", list(result.notes))
    _add_claim(facts, result)
    _add_adopters(facts, result)
    stated = not (population and population.spread)  # a model of spread states no thresholds
    if stated and result.forecast and (population is None or population.uncertain):
        facts.add("  with the thresholds as stated", result.adopters)
    _add_outcomes(facts, result.outcomes, population)
    settled = result.equilibrated
    facts.add("At equilibrium", settled if stated else None, equilibrated=settled)
    _add_costs(facts, result)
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
    _add_fit(facts, population, rewards)
    return facts


def forecast_facts(
    forecast: Forecast, population: Population | None = None, rewards: _Rewards = None
) -> Facts:
    """How many adopt with these rewards, by when and where."""
    agents, paid = len(forecast.chances), len(rewards or ())
    facts = Facts(
        words.sentence(
            words.who_adopts(forecast, agents, population) + _if_kits_are_used(rewards, population)
        )
    )
    facts.add(headline=facts.headline, agents=agents, notes=facts.notes)
    _add_effect(facts, forecast, bool(paid), forecast)
    title, figures = words.adopters_title([forecast]), fields(forecast, _RANGE)
    facts.add(title, words.with_range(forecast), **figures)
    if population:
        now = int(observed(population).iloc[-1])
        facts.add("  adopted already", now, initial_adopters=now)
        facts.add("  still to come", words.mean_text(forecast.expected_adopters - now))
        facts.notes += population.spread.notes if population.spread else ()
    facts.add("Agents paid", paid or None, paid=paid)
    _add_outcomes(facts, forecast, population)
    _add_fit(facts, population, rewards)
    return facts


def payments_of(plan: Plan) -> pd.DataFrame:
    """The rewards with their costs, which a plan stored by release 0.1 lacks."""
    return plan.to_frame().assign(cost=list((plan.costs or plan.rewards).values()))


def payees_of(payments: pd.DataFrame, terms: Terms | None) -> pd.DataFrame:
    """A plan's or an explanation's table of payees, for people: the dearest offers first."""
    rows = payments.sort_values("cost", ascending=False, kind="stable")
    listed = terms is not None and terms.menu is not None and not terms.outright
    rewards = rows["reward"].map(str).map(Decimal) if listed else rows["reward"].map(rounded_up)
    table = pd.DataFrame({"Agent": rows["agent"].map(str), "Reward": rewards})
    if (rows["cost"] != rows["reward"]).any():
        table["Cost"] = rows["cost"].map(rounded_up)
    if "chance" in rows:
        table["Accepts, %"] = (100 * rows["chance"]).round()
    for name in rows.columns.intersection(["wave", "sets_off", "lost_without"]):
        table[name.replace("_", " ").capitalize()] = rows[name].round(1)
    return table


def _if_kits_are_used(rewards: _Rewards, population: Population | None) -> str:
    """The end of a sentence about kits whose take-up was neither given nor learnt."""
    kits = any(isinstance(offer, Kit) for offer in (rewards or {}).values())
    known = "take_up" in getattr(rewards, "by_payee", ())
    if population:
        learnt = population.spread and population.spread.kit_is_learnt
        known = bool(learnt or (population.take_up < 1).any())
    return ", if every kit is used" if kits and not known else ""


def _add_effect(
    facts: Facts, result: Plan | Forecast, paying: bool, outcomes: Forecast | None
) -> None:
    """What the offers add, what that costs, and what is paid out."""
    data = fields(result, _EFFECT)
    facts.add(**data)
    if not paying or result.effect is None:
        return
    facts.add("Adopters added", words.ranged(data["added"], data["added_q05"], data["added_q95"]))
    facts.add("  cost of each", data["cost_per_added"])
    if outcomes and outcomes.values:
        low, high = map(rounded, result.effect.range_of("values"))
        span = "" if low == high else f" ({low} to {high})"
        facts.add("Value added", rounded(data["added_value"]) + span)
        facts.add("  cost of each unit", data["cost_per_added_value"])
    if data["payout_q05"] != data["payout_q95"]:
        payout, low, high = (rounded(data[f"payout{end}"]) for end in ("", "_q05", "_q95"))
        facts.add("Paid out to adopters", f"{payout} ({low} to {high})")


def _add_claim(facts: Facts, result: Verification) -> None:
    claim = result.claim
    facts.add("The plan's claim holds", result.agrees, agrees=result.agrees)
    facts.add(claimed_adopters=claim and claim.adopters, claimed_cost=claim and claim.cost)


def _add_adopters(facts: Facts, result: Plan | Verification) -> None:
    forecast, agents = result.forecast, result.agents
    start = share(result.initial_adopters, agents)
    facts.add("Adopters at the start", start, **fields(result, "agents initial_adopters"))
    won = result.adopters if forecast is None else round(forecast.expected_adopters)
    facts.add("Adopters with the plan", share(won, agents), adopters=result.adopters)
    figures = fields(result, _RANGE)
    facts.add("  on average (5% to 95%)", forecast and _with_worth(forecast), **figures)


def _with_worth(forecast: Forecast) -> str:
    """A plan for value may win fewer adopters than its baselines, so heads alone would mislead."""
    worth = f", worth {rounded(forecast.expected_value)}" if forecast.values else ""
    return words.with_range(forecast) + worth


def _add_outcomes(facts: Facts, outcomes: Forecast | None, population: Population | None) -> None:
    """The value that is won, and the adopters by period and by group."""
    facts.add(deadline=None, expected_value=None, by_period=None, by_group=None)
    if outcomes is None:
        return
    value, title = outcomes.expected_value, words.adopters_title([outcomes])
    facts.add("Value won", outcomes.values and rounded(value), expected_value=value)
    if (periods := outcomes.by_period) is not None:
        when, fit = dates(population, len(periods) - 1), population and fit_of(population)
        if fit and len(periods) - 1 > fit.model.periods:
            facts.notes.append(
                f"the deadline lies further ahead than the record's {fit.model.periods:,} periods "
                "go back, so the forecast leans on the model more than on data"
            )
        names = list(map(label_text, when))
        rows = periods.reset_index().assign(date=list(map(json_label, when))).to_dict("records")
        facts.add(deadline=outcomes.deadline, by_period=rows)
        facts.tables["By period"] = pd.DataFrame({"Period": names, title: _ranges(periods)})
    if (groups := outcomes.by_group) is not None:
        names, shares = list(map(str, groups.index)), groups["share"].to_numpy()
        worst = f"{names[shares.argmin()]}, of which {shares.min():.1%} is won"
        facts.add("Worst group", worst, by_group=groups.to_dict("index"))
        table = pd.DataFrame({"Group": names, "Agents": groups["agents"].tolist()})
        if population:
            adopted = population.group_index[population.adopted]
            table["Now"] = np.bincount(adopted, minlength=len(groups))
        table[title] = _ranges(groups)
        if outcomes.values:
            table["Value"] = groups["expected_value"].tolist()
        facts.tables["By group"] = table.assign(**{"Won, %": (100 * shares).round(1)})


def _ranges(table: pd.DataFrame) -> list[str]:
    return [words.ranged(*row) for row in table[_RANGE.split()].itertuples(index=False)]


def _add_fit(facts: Facts, population: Population | None, rewards: _Rewards) -> None:
    """How far a fitted model can be trusted, in general and with these rewards."""
    if population is None or (fit := fit_of(population)) is None:
        return
    facts.notes += fit.cautions(np.array([(rewards or {}).get(a, 0.0) for a in population.labels]))
    seen = [{"date": json_label(at), "adopters": n} for at, n in observed(population).items()]
    facts.add("Verdict of the fit", fit.model.verdict, verdict=fit.model.verdict, observed=seen)
    facts.add("Backtest", fit.model.backtest_summary, backtest_summary=fit.model.backtest_summary)


def _add_fairness(facts: Facts, fair: Forecast, unfair: Forecast | None) -> None:
    facts.add(fairness_cost=None)
    if unfair is not None and (groups := unfair.by_group) is not None:
        cost = unfair.expected_value - fair.expected_value
        lost = f"{words.mean_text(max(cost, 0.0))} {'in value' if fair.values else 'adopters'}"
        text = f"{lost}; without it, the worst group would have {groups['share'].min():.1%}"
        facts.add("Fairness cost", text, fairness_cost=cost)


def _add_costs(facts: Facts, result: Plan | Verification) -> None:
    reward, cost = result.total_reward, result.total_cost
    facts.add("Total reward", reward, total_reward=reward)
    facts.add("Total cost", None if cost == reward else cost, total_cost=cost)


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
