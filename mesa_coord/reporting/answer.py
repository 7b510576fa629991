"""An answer as the sections of the report, which the app shows too."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._util.display import cell_text, rounded, rounded_up
from ..control.evaluation.baselines import NO_PAYMENT, outcome_of
from ..control.evaluation.explanation import Explanation
from ..control.evaluation.sensitivity import NO_INFLUENCE
from ..control.plan import Plan
from ..estimation import AdoptionModel
from ..io.source import counted
from ..population import Population
from . import words
from .assessment import Assessment
from .charts import fan_chart, money_chart
from .colours import BLANK, ramp
from .forecasts import fit_of
from .interactive import interactive, tiles
from .layout import MAX_AGENTS, Positions
from .network import Marks, network_picture
from .page import Picture, tag
from .tables import agents_table, plain_table

_MOST_LISTED, _MOST_TILES = 200, 40


class Answer(Assessment):
    """A plan's assessment as HTML."""

    @cached_property
    def lead(self) -> str:
        """The first screen: the answer with its date and range, and how far to trust it."""
        return _lead(self)

    def sections(self, positions: Positions | None = None) -> str:
        """All that follows the `lead`. A section that has nothing to say is left out."""
        plan = _payees(self), _over_time(self), _by_group(self), _spreading(self, positions)
        doubts = _comparison(self), _if_wrong(self), _trust(self.population)
        return "".join([*plan, *doubts, _out_of_reach(self.plan)])


def section(title: str, body: str, long: bool = False) -> str:
    """A heading and its HTML. Unless it is `long`, a printer keeps it on one page."""
    opening = '<section class="long">' if long else "<section>"
    return f"{opening}{tag('h2', title)}{body}</section>"


def _lead(answer: Answer) -> str:
    plan, facts = answer.plan, answer.facts
    lines = [f"{plan.initial_adopters:,} have adopted so far."] * (plan.initial_adopters > 0)
    unpaid = answer.baselines.forecasts[NO_PAYMENT].expected_adopters
    if plan.rewards and round(unpaid) > plan.initial_adopters:
        lines.append(f"With no offers at all, it would be about {unpaid:,.0f}.")
    if floor := answer.scenarios.get(NO_INFLUENCE):
        gain = counted(plan.adopters - round(unpaid), "adopter")
        lines.append(f"The offers add about {gain}, or {round(floor.gain):,} if {NO_INFLUENCE}.")
    if plan.proven_optimal and plan.uniform_reward is None:
        lines.append("It is proven that no plan is better.")
    elif plan.gap is not None:
        lines.append(f"A better plan could save at most {plan.gap:.1%}.")
    body = tag("p", facts.headline, "gist") + tag("p", " ".join(lines)) * bool(lines)
    notes = facts.notes
    if fit := fit_of(answer.population):  # what a fit assumes is told further down
        body += tag("p", _trust_in_brief(fit.model))
        notes = [note for note in notes if note not in fit.notes or note.startswith("warning")]
    warning = "".join(tag("p", words.sentence(text)) for text in notes)
    return f'<div class="lead">{body}</div>' + f'<div class="caution">{warning}</div>' * bool(
        warning
    )


def _trust_in_brief(model: AdoptionModel) -> str:
    doubt = "" if model.peer_effect else " The record does not show that neighbours matter."
    if (tried := model.backtest) is None:
        return f"The model was fitted to a record, but has not been backtested on it.{doubt}"
    held = f"{tried['inside'].sum()} of {counted(len(tried), 'trial')}"
    return f"In a backtest on the record, such a range held the true count in {held}.{doubt}"


def _payees(answer: Answer) -> str:
    why = answer.why
    if not answer.plan.rewards:
        return ""
    table = answer.payees()
    if any(followers := _followers(why)):
        table["Who follows"] = pd.Series(followers)
    if answer.terms.outright:  # a kit is accepted at once
        table = table.drop(columns=["Accepts, %", "Wave"], errors="ignore")
    key = (
        "If the offers are made one after another, “Sets off” counts who adopts after each, the "
        "payee included. “Lost without” counts how many fewer adopt if only that offer is dropped. "
        "Rewards are rounded up, so they may add up to a little more than the total."
    )
    if why.draws > 1:
        key += f" The counts are means of {why.draws} outcomes."
    if why.payees["lost_without"].isna().any():
        key += " A dash marks a count that would have taken too long."
    body = agents_table("Whom to pay", table, excludable=True) + tag("p", key, "aside")
    return section("Whom to pay", body, long=True)


def _over_time(answer: Answer) -> str:
    plan, title = answer.plan, "Adoption over time"
    if plan.outcomes is None or plan.outcomes.deadline is None:
        return ""
    curves = {"With the plan": plan.outcomes} if plan.rewards else {}
    curves["With no payment"] = answer.baselines.forecasts[NO_PAYMENT]
    chart = interactive(fan_chart(curves, answer.population))
    text = "In each period, agents see who had adopted by the period before."
    text += " The band holds nine outcomes in ten." * (plan.forecast is not None)
    table = plain_table(answer.facts.tables["By period"])
    return section(title, tag("p", text) + chart.html() + _fold("The figures", table))


def _by_group(answer: Answer) -> str:
    if (table := answer.facts.tables.get("By group")) is None:
        return ""
    lines = [
        f"{label}: {answer.facts.rows[label]}."
        for label in ("Worst group", "Fairness cost")
        if label in answer.facts.rows
    ]
    body = tag("p", " ".join(lines)) + agents_table("By group", table, named=False)
    return section("By group", body, long=True)


def _spreading(answer: Answer, positions: Positions | None) -> str:
    """The network, coloured by wave, and for a large one the cascade by payee."""
    why, plan = answer.why, answer.plan
    text = "With all offers made at once, adoption spreads in waves, each moved by the last."
    if answer.terms.deadline:
        text = "With all offers made at once, adoption spreads in waves, one in each period."
    if why.draws > 1:
        text += " This is one typical outcome."
    html = section("How it spreads", tag("p", text) + waves_picture(why, positions).html())
    if (
        plan.agents <= MAX_AGENTS
        or len(plan.rewards) < 2
        or not (why.payments["sets_off"] >= 3).any()
    ):
        return html
    ranked = why.payments.sort_values("sets_off", ascending=False, kind="stable")
    first, rest = ranked[:_MOST_TILES], ranked[_MOST_TILES:]
    labels = [*map(str, first["agent"]), f"The other {len(rest):,}"]
    title = "Which offers do the work"
    picture = tiles(title, labels, [*first["sets_off"], rest["sets_off"].sum()])
    text = "Each tile is a payee, and its area the adopters that the offer sets off."
    return html + section(title, tag("p", text) + picture.html())


def _comparison(answer: Answer) -> str:
    if not answer.plan.rewards or not answer.rivals:
        return ""
    plans = {"This plan": answer.plan} | {name.capitalize(): p for name, p in answer.rivals.items()}
    aim = "the same number to win" if answer.same_result else "the same money to spend"
    text = (
        f"Simpler ways to choose whom to pay, with {aim} and under the same terms. Paying by "
        "degree means the best connected first. To find friends of random people takes no survey: "
        "ask a few agents to name one each."
    )
    if matching := answer.matching_at_random:
        saved = matching.total_cost - answer.plan.total_cost
        text += f" To win as much at random takes {answer.facts.rows['To win as much at random']}."
        text += f" So knowing the ties saves {rounded(saved) if saved > 0 else 'nothing'}."
    return section("What else the money would buy", tag("p", text) + compared(plans))


def _if_wrong(answer: Answer) -> str:
    if (table := answer.facts.tables.get(title := "If the model is wrong")) is None:
        return ""
    text = (
        "The same offers, in worlds that the plan was not made for. “Added” counts the adopters "
        "beyond those who would come with no payment in the same world. No record of adoptions can "
        "rule out the last row, since neighbours who are merely alike adopt together too."
    )
    return section(title, tag("p", text) + plain_table(table))


def _trust(population: Population) -> str:
    if (fit := fit_of(population)) is None:
        return ""
    body = tag("p", words.sentence(fit.model.verdict))
    if fit.model.backtest_summary is None:
        body += tag("p", "No backtest was made, so nothing shows how well this model forecasts.")
    else:
        text = "In a backtest, the model is fitted to a part of the record and forecasts the rest."
        body += tag("p", f"{text} {words.sentence(fit.model.backtest_summary)}")
        body += plain_table(pd.DataFrame(fit.model.backtest_table()))
    notes = "".join(tag("li", words.sentence(note)) for note in fit.notes)
    return section("How far to trust the forecast", body + f"<ul>{notes}</ul>" * bool(notes))


def _out_of_reach(plan: Plan) -> str:
    lines = [
        tag("p", f"{reason.capitalize()}: {words.some_of(labels, len(labels), _MOST_LISTED)}.")
        for reason, labels in words.unreachable_by_reason(plan).items()
    ]
    return section("Who cannot be won", "".join(lines)) if lines else ""


def _fold(title: str, body: str) -> str:
    return f"<details>{tag('summary', title)}{body}</details>"


def compared(plans: Mapping[str, Plan]) -> str:
    """Named plans in a table, and as adopters against money."""
    outcomes = list(map(outcome_of, plans.values()))
    table = pd.DataFrame(
        {
            "Plan": list(plans),
            "Agents paid": [len(plan.rewards) for plan in plans.values()],
            "Cost": [plan.total_cost for plan in plans.values()],
            words.adopters_title(outcomes): list(map(words.with_range, outcomes)),
        }
    )
    if all(outcome.values for outcome in outcomes):
        table["Value"] = [outcome.expected_value for outcome in outcomes]
    groups = [shares for outcome in outcomes if (shares := outcome.by_group) is not None]
    if len(groups) == len(plans) and any(p.terms and p.terms.fair for p in plans.values()):
        table["Worst group, %"] = [round(100 * each["share"].min(), 1) for each in groups]
    chart = interactive(money_chart({name: plan.curve() for name, plan in plans.items()}))
    key = (
        "Each curve makes its offers one after another. A plan for less money may start otherwise."
    )
    return plain_table(table) + chart.html() + tag("p", key, "aside")


def waves_picture(why: Explanation, positions: Positions | None = None) -> Picture:
    """The network, coloured by the wave in which each agent adopts."""
    agents, plan = why.agents, why.plan
    last = int(agents["wave"].fillna(0).max())
    state = agents["wave"].fillna(last + 1).to_numpy(np.int64)
    # Halfway between even steps and equal numbers of agents, so that a long tail hides nothing.
    before = np.cumsum(np.r_[0, np.bincount(state, minlength=last + 1)[1:last]])[:last]
    shares = (np.linspace(0, 1, last) + before / before.max(initial=1)) / 2
    first = "Has adopted already" if plan.terms and plan.terms.deadline else "Adopts unpaid"
    names = [first, *(f"Wave {wave}" for wave in range(1, last + 1)), "Does not adopt"]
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
