"""A plan with its explanation and its baselines, as the sections of a report or of the app."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._util.display import cell_text, rounded_up
from .._util.errors import InputError
from ..control.explanation import Explanation, explain_plan
from ..control.plan import Plan
from ..control.solving import plan_by
from ..population import Population
from . import words
from .charts import money_chart, shares_chart
from .colours import BLANK, ramp
from .facts import Facts, facts_of, payees_of, payments_of
from .layout import MAX_AGENTS, Positions
from .network import Marks, network_picture
from .page import Picture, tag
from .tables import agents_table, plain_table

_BASELINES = {
    "degree": "The best connected first",
    "random": "At random",
    "uniform": "Everyone alike",
}
_MARGINS = {"degree": (0.0, 1.0, 2.0), "random": (1.0,)}  # times the uncertainty
_BASELINE_SECONDS = 20.0
_MOST_LISTED, _MOST_TILES = 200, 40


class Answer:
    """All that is shown about a plan. Each piece is computed once, when it is first needed.

    Args:
        population: Who the plan is for.
        plan: The plan.
        options: Those that it was made with.
    """

    def __init__(self, population: Population, plan: Plan, options: Mapping[str, Any]) -> None:
        self.why = explain_plan(population, plan)
        self.population, self.plan, self.options = population, plan, options

    @cached_property
    def facts(self) -> Facts:
        """The plan's own facts, and the cautions that only its population can give."""
        facts, asked = facts_of(self.plan), (self.population, self.plan, self.options)
        facts.notes += filter(None, [words.first_adopter(*asked), words.if_slightly_off(*asked)])
        return facts

    def first_payees(self, count: int) -> pd.DataFrame:
        """The top of the table of payees, with only the columns that take no time."""
        # Outside the theory, each count of adopters would take a whole simulation.
        return payees_of(self.why.payments if self.why.exact else payments_of(self.plan))[:count]

    def sections(self, positions: Positions | None = None) -> str:
        """All that follows the `lead`."""
        return self.payees + self.spreading(positions) + self.comparison + self.out_of_reach

    @cached_property
    def baselines(self) -> dict[str, Plan]:
        """Simpler ways to pay, with the same offers: for the same money, or the same result."""
        plan, options = self.plan, self.options
        terms = {name: options[name] for name in words.OFFER_OPTIONS if name in options}
        if self._same_money:
            terms["budget"] = options.get("budget") or plan.total_cost
        else:
            terms["coverage"] = plan.adopters / plan.agents
        found = {}
        for method, name in _BASELINES.items():
            # Such as one reward to everyone, where only a few may be paid.
            with contextlib.suppress(InputError):
                found[name] = self._baseline(method, terms)
        return found

    def _baseline(self, method: str, terms: dict[str, Any]) -> Plan:
        terms = terms | {"method": method, "seed": self.plan.seed}
        if method == "uniform":
            return plan_by(self.population, **terms)
        terms["time_limit"] = _BASELINE_SECONDS
        if self.plan.forecast is None or not self.why.exact:
            return plan_by(self.population, **terms)
        # Paying just enough fails half the time, so a fair rival adds the margin that suits it.
        doubt = float(np.median(self.population.uncertainty[self.population.uncertainty > 0]))
        margins = (terms.get("margin", 0.0) + share * doubt for share in _MARGINS[method])
        plans = [plan_by(self.population, **terms | {"margin": margin}) for margin in margins]
        return max(plans, key=lambda plan: plan.expected_adopters or 0.0)

    @property
    def _same_money(self) -> bool:
        return self.options.get("budget") is not None or self.plan.forecast is not None

    @cached_property
    def lead(self) -> str:
        """The answer in a sentence, what to compare it with, and what to beware of."""
        plan = self.plan
        lines = [f"{plan.initial_adopters:,} have adopted so far."] * (plan.initial_adopters > 0)
        if "no payment" in plan.baselines:
            unpaid = plan.baselines["no payment"].expected_adopters
            lines.append(f"With no offers at all, it would be about {unpaid:,.0f}.")
        if plan.proven_optimal and plan.uniform_reward is None:
            lines.append("It is proven that no plan is better.")
        elif plan.gap is not None:
            lines.append(f"A better plan could save at most {plan.gap:.1%}.")
        if len(plan.rewards) > 1 and plan.uniform_reward is None:
            first = self.why.payments.sort_values("sets_off", ascending=False, kind="stable")
            lines.append(f"The offer to {first['agent'].iloc[0]} sets off the most.")
        warning = "".join(tag("p", words.sentence(text)) for text in self.facts.notes)
        return (
            f'<div class="lead">{tag("p", self.facts.headline, "gist")}'
            f"{tag('p', ' '.join(lines)) if lines else ''}</div>"
            + f'<div class="caution">{warning}</div>'
            * bool(warning)
        )

    @cached_property
    def payees(self) -> str:
        """Whom to pay, and what each payment is good for."""
        why = self.why
        if not self.plan.rewards:
            return ""
        table = payees_of(why.payees).assign(**{"Who follows": pd.Series(_followers(why))})
        key = (
            "If the offers are made one after another, “Sets off” counts who adopts after each, "
            "the payee included. “Lost without” counts how many fewer adopt if only that offer is "
            "dropped. Rewards are rounded up."
        )
        if why.draws > 1:
            key += f" The counts are means of {why.draws} outcomes."
        if why.payees["lost_without"].isna().any():
            key += " A dash marks a count that would have taken too long."
        body = agents_table("Whom to pay", table, excludable=True) + tag("p", key, "aside")
        return section("Whom to pay", body, long=True)

    def spreading(self, positions: Positions | None = None) -> str:
        """The network, coloured by wave, and for a large one the cascade by payee."""
        text = "With all offers made at once, adoption spreads in waves, each moved by the last."
        if self.why.draws > 1:
            text += " This is one typical outcome."
        html = section("How it spreads", tag("p", text) + waves_picture(self.why, positions).html())
        if self.plan.agents <= MAX_AGENTS or len(self.plan.rewards) < 2:
            return html
        ranked = self.why.payments.sort_values("sets_off", ascending=False, kind="stable")
        first, rest = ranked[:_MOST_TILES], ranked[_MOST_TILES:]
        labels = [*map(str, first["agent"]), f"The other {len(rest):,}"]
        title = "Which offers do the work"
        tiles = shares_chart(title, labels, [*first["sets_off"], rest["sets_off"].sum()])
        text = "Each tile is a payee, and its area the adopters that the offer sets off."
        return html + section(title, tag("p", text) + tiles.html())

    @cached_property
    def comparison(self) -> str:
        """Adopters against money, beside the baselines."""
        plans = {"This plan": self.plan} | self.baselines
        aim = "the same money to spend" if self._same_money else "the same number to win"
        text = f"Simpler ways to choose whom to pay, with {aim}."
        if self.plan.forecast is not None:
            text += " Those that pick agents add a margin to each offer, against the uncertainty."
        if missing := [name.lower() for name in _BASELINES.values() if name not in plans]:
            text += f" These offers do not allow paying {' or '.join(missing)}."
        for name, plan in self.baselines.items():
            text += "".join(f" {name}: {note}." for note in plan.notes if "cut short" in note)
        return section("What else the money would buy", tag("p", text) + compared(plans))

    @cached_property
    def out_of_reach(self) -> str:
        """Who cannot be won at any price, and why."""
        lines = [
            tag("p", f"{reason.capitalize()}: {words.some_of(labels, len(labels), _MOST_LISTED)}.")
            for reason, labels in words.unreachable_by_reason(self.plan).items()
        ]
        return section("Who cannot be won", "".join(lines) or tag("p", "Nobody is out of reach."))


def section(title: str, body: str, long: bool = False) -> str:
    """A heading and its HTML. Unless it is `long`, a printer keeps it on one page."""
    opening = '<section class="long">' if long else "<section>"
    return f"{opening}{tag('h2', title)}{body}</section>"


def compared(plans: Mapping[str, Plan]) -> str:
    """Named plans in a table, and as adopters against money."""
    uncertain = any(plan.forecast is not None for plan in plans.values())
    rows = [(name, len(p.rewards), p.total_cost, _adopters(p)) for name, p in plans.items()]
    adopters = "Adopters (5% to 95%)" if uncertain else "Adopters"
    table = plain_table(pd.DataFrame(rows, columns=["Plan", "Agents paid", "Cost", adopters]))
    chart = money_chart({name: plan.curve() for name, plan in plans.items()})
    key = (
        "Each curve makes its offers one after another. A plan for less money may start otherwise."
    )
    return table + chart.html() + tag("p", key, "aside")


def _adopters(plan: Plan) -> int | str:
    return plan.adopters if plan.forecast is None else words.with_range(plan.forecast)


def waves_picture(why: Explanation, positions: Positions | None = None) -> Picture:
    """The network, coloured by the wave in which each agent adopts."""
    agents, plan = why.agents, why.plan
    last = int(agents["wave"].fillna(0).max())
    state = agents["wave"].fillna(last + 1).to_numpy(np.int64)
    # Halfway between even steps and equal numbers of agents, so that a long tail hides nothing.
    before = np.cumsum(np.r_[0, np.bincount(state, minlength=last + 1)[1:last]])[:last]
    shares = (np.linspace(0, 1, last) + before / before.max(initial=1)) / 2
    names = ["Adopts unpaid", *(f"Wave {wave}" for wave in range(1, last + 1)), "Does not adopt"]
    rewards, follows = agents["reward"].tolist(), agents["follows"].tolist()
    chance = agents["chance"].tolist() if why.draws > 1 else None

    def about(i: int) -> str:
        facts = [f"reward {cell_text(rounded_up(rewards[i]))}"] if rewards[i] else []
        facts.append(names[state[i]].lower() + f", after {follows[i]}" * (follows[i] is not None))
        if reason := plan.unreachable.get(why.population.labels[i]):
            facts.append(reason)
        return "; ".join(facts + ([f"adopts in {chance[i]:.0%} of outcomes"] if chance else []))

    paid = np.zeros(plan.agents)
    paid[np.array([why.population.network.index(p) for p in plan.rewards], int)] = why.payments[
        "cost"
    ]
    marks = Marks(state, names, ["#7A6F8F", *ramp(shares), BLANK], about, paid, waves=last + 1)
    return network_picture("The network, by wave", why.population.network, marks, positions)


def _followers(why: Explanation) -> list[str]:
    """For each payee, the first few others that its payment sets off."""
    others: dict[Any, list[Any]] = {payee: [] for payee in why.plan.rewards}
    rows = why.agents.sort_values("wave", kind="stable")
    for agent, payee in zip(rows["agent"], rows["after_payment"], strict=True):
        if payee is not None and agent != payee:
            others[payee].append(agent)
    return [words.some_of(agents, len(agents), 3) for agents in others.values()]
