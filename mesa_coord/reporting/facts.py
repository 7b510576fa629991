"""The facts of each result, as the terminal, JSON, notebooks, report and app show them."""

from __future__ import annotations

import statistics
from dataclasses import dataclass, field
from functools import singledispatch
from typing import Any

import pandas as pd

from .._util.display import rounded_up, share
from ..control.plan import Plan
from ..control.verification import Verification
from . import words


@dataclass
class Facts:
    """What there is to say about a result.

    Attributes:
        headline: The answer in a sentence.
        notes: What a reader should beware of.
        rows: The facts for people, by label.
        data: The same facts for programs, by their keys in JSON.
    """

    headline: str
    notes: list[str] = field(default_factory=list)
    rows: dict[str, object] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)

    def add(self, label: str = "", shown: object = None, /, **data: Any) -> None:
        """Add a fact. People see it unless `shown` is None, and programs always get its `data`."""
        if shown is not None:
            self.rows[label] = shown
        self.data |= data


@singledispatch
def facts_of(result: object) -> Facts:
    """The facts of a result."""
    return Facts(repr(result))


@facts_of.register
def _(plan: Plan) -> Facts:
    facts = Facts(words.headline(plan), list(plan.notes))
    facts.add("Method", plan.method, **_fields(plan, "method seed guaranteed notes"))
    _add_adopters(facts, plan)
    for name, other in plan.baselines.items():
        facts.add(f"  with {name}", words.with_range(other))
    facts.add(baselines={name: other.expected_adopters for name, other in plan.baselines.items()})
    facts.add("Agents paid", len(plan.rewards), paid=len(plan.rewards))
    facts.add("Reward per agent", words.reward_each(plan), uniform_reward=plan.uniform_reward)
    _add_costs(facts, plan)
    proven = plan.proven_optimal
    facts.add("Proven optimal", proven if plan.method == "optimal" else None, proven_optimal=proven)
    bound = None if proven or plan.gap is None else f"{plan.lower_bound:,.6g} (gap {plan.gap:.1%})"
    facts.add("Lower bound", bound, **_fields(plan, "lower_bound gap"))
    for reason, labels in words.unreachable_by_reason(plan).items():
        facts.add(f"Cannot be won ({reason})", words.some_of(labels, len(labels)))
    facts.add(unreachable=[*plan.unreachable], unreachable_reasons=[*plan.unreachable.values()])
    return facts


@facts_of.register
def _(result: Verification) -> Facts:
    facts = Facts(f"A plan replayed on {result.agents:,} agents.", list(result.notes))
    _add_adopters(facts, result)
    facts.add("  with the thresholds as stated", result.forecast and result.adopters)
    facts.add("At equilibrium", result.equilibrated, equilibrated=result.equilibrated)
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
        lasting = _fields(result.endurance, "rounds lasts lasts_unpaid lost_in lost_unpaid_in")
        facts.add("How long it lasts", paid, endurance=lasting)
        facts.add("", unpaid)
    return facts


def payments_of(plan: Plan) -> pd.DataFrame:
    """The rewards with their costs, which a plan stored by release 0.1 lacks."""
    return plan.to_frame().assign(cost=list((plan.costs or plan.rewards).values()))


def payees_of(payments: pd.DataFrame) -> pd.DataFrame:
    """A plan's or an explanation's table of payees, for people: the dearest offers first."""
    rows = payments.sort_values("cost", ascending=False, kind="stable")
    table = pd.DataFrame(
        {"Agent": rows["agent"].map(str), "Reward": rows["reward"].map(rounded_up)}
    )
    if (rows["cost"] != rows["reward"]).any():
        table["Cost"] = rows["cost"]
    if "chance" in rows:
        table["Accepts, %"] = (100 * rows["chance"]).round()
    for name in rows.columns.intersection(["wave", "sets_off", "lost_without"]):
        table[name.replace("_", " ").capitalize()] = rows[name].round(1)
    return table


def _add_adopters(facts: Facts, result: Plan | Verification) -> None:
    forecast, agents = result.forecast, result.agents
    start = share(result.initial_adopters, agents)
    facts.add("Adopters at the start", start, **_fields(result, "agents initial_adopters"))
    won = result.adopters if forecast is None else round(forecast.expected_adopters)
    facts.add("Adopters with the plan", share(won, agents), adopters=result.adopters)
    figures = _fields(result, "expected_adopters adopters_q05 adopters_q95")
    facts.add("  on average (5% to 95%)", forecast and words.with_range(forecast), **figures)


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


def _fields(result: object, names: str) -> dict[str, Any]:
    return {name: getattr(result, name) for name in names.split()}
