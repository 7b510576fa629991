"""An answer as the sections of the report, which the app shows too."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from .._util.display import money, rounded_up
from .._util.errors import Spelling, as_flag
from ..control.evaluation.baselines import NO_PAYMENT, outcome_of
from ..control.evaluation.explanation import Explanation
from ..control.plan import Plan
from ..population import Population
from ..worlds import Forecast
from . import words
from .assessment import Assessment
from .charts import fan_chart, money_chart
from .colours import BLANK, ramp
from .commands import plan_link
from .forecasts import fit_of, time_title
from .interactive import interactive, tiles
from .layout import MAX_AGENTS, Positions
from .network import Marks, network_picture
from .page import Picture, fold, section, tag
from .payees import WHO_FOLLOWS, delivery_list, effects_of_offers
from .tables import agents_table, facts_table, plain_table

_MOST_LISTED = 200
_MOST_TILES = 40
_LEAST_CASCADE = 3  # adopters; if no offer sets off so many, all tiles look alike
_RIVALS = {
    "paying by degree": "The best connected",
    "paying at random": "People at random",
    "paying friends of random people": "Friends of random people",
    "paying everyone alike": "Everyone alike",
}


class Answer(Assessment):
    """A plan's assessment as HTML."""

    def lead(self, notes: Iterable[str] = (), spell: Spelling = as_flag) -> str:
        """The first screen: the answer, how far to trust it, and all that may change it.

        Args:
            notes: Those on the data. The warnings among them are shown.
            spell: How the reader knows an option.
        """
        brief = self.brief
        body = tag("p", brief.headline, "gist") + tag("p", brief.trust)
        if brief.context:
            body += tag("p", " ".join(brief.context), "aside")
        html = f'<div class="lead">{body}</div>'
        warnings = filter(words.is_warning, notes)
        said = dict.fromkeys(words.sentence(note, spell) for note in (*warnings, *brief.notes))
        if said:
            html += f'<div class="caution">{"".join(tag("p", text) for text in said)}</div>'
        return html

    def sections(self, positions: Positions | None = None) -> str:
        """All that follows the `lead`, with what only an analyst needs folded away at the end.

        A section that has nothing to say is left out.
        """
        sections = [
            _payees(self),
            _over_time(self),
            _by_group(self),
            _evidence(self),
            _comparison(self),
            _spreading(self, positions),
            _out_of_reach(self.plan),
            tag("h2", "For analysts"),
            _effects(self),
            _if_wrong(self),
            _tests(self.population),
        ]
        return "".join(sections)


def _payees(answer: Answer) -> str:
    plan = answer.plan
    link = f'<p class="saving">{plan_link(plan)}</p>'
    if not plan.rewards:
        return f"<div hidden>{link}</div>"  # a command may still ask for it
    title = "Who gets a kit" if words.are_kits(plan.rewards) else "Whom to pay"
    table = delivery_list(plan, answer.population)
    body = agents_table(title, table, excludable=True)
    if words.by_payout(plan) and not words.are_unpriced_kits(plan):
        text = f"If all of them adopted, the payout would be {money(plan.total_cost)}."
        body += tag("p", text, "aside")
    elif "Reward" in table and answer.terms.menu is None:
        text = "Rewards are rounded up, so they may add up to a little more than the total."
        body += tag("p", text, "aside")
    return section(title, body + link, long=True)


def _over_time(answer: Answer) -> str:
    plan = answer.plan
    if plan.outcomes is None or plan.outcomes.deadline is None:
        return ""
    curves = {"With the plan": plan.outcomes} if plan.rewards else {}
    curves["Without it" if plan.rewards else "Forecast"] = answer.baselines.forecasts[NO_PAYMENT]
    chart = fan_chart(curves, answer.population)
    unit = time_title(answer.population).lower()
    text = f"In each {unit}, people see who had adopted by the {unit} before."
    if plan.forecast is not None:
        text += " A band shows the likely range."
    figures = fold("The figures", plain_table(answer.facts.tables["By period"]))
    return section(chart.title, tag("p", text) + interactive(chart).html() + figures)


def _by_group(answer: Answer) -> str:
    if (table := answer.facts.tables.get("By group")) is None:
        return ""
    lines = [
        f"{label}: {answer.facts.rows[label]}."
        for label in ("Worst group", "Fairness cost")
        if label in answer.facts.rows
    ]
    title = f"By {words.group_title(answer.population).lower()}"
    body = tag("p", " ".join(lines)) + agents_table(title, table, named=False)
    return section(title, body, long=True)


def _evidence(answer: Answer) -> str:
    """What a fit's record, pilot and backtest show."""
    if (fit := fit_of(answer.population)) is None:
        return ""
    body = tag("p", words.sentence(fit.model.verdict))
    if (experiment := fit.model.experiment) is not None:
        body += tag("p", _explained(fit.model.pilot)) + facts_table(experiment.summary())
    tested = fit.backtest_sentence(answer.terms.deadline, offers=bool(answer.plan.rewards))
    text = "A backtest hides a part of the record from the model, and has it forecast that part."
    body += tag("p", f"{text} {words.sentence(tested)}")
    return section("How far to trust it", body)


def _explained(pilot: str | None) -> str:
    """What the two effects of a randomised pilot mean."""
    offer = "a kit" if pilot == "kits" else "each unit of money"
    return (
        f"The pilot's offers were random, so they show what {offer} does to the chance of "
        "adopting, in percentage points. The direct effect is that of a person's own offer, and "
        "the spillover that of the same offer to all of their neighbours."
    )


def _comparison(answer: Answer) -> str:
    if not answer.plan.rewards or not answer.rivals:
        return ""
    rivals = {_RIVALS.get(name, name.capitalize()): plan for name, plan in answer.rivals.items()}
    if answer.same_result:
        aim = "to win as many"
    elif words.by_payout(answer.plan):
        aim = "which pay out as much on average"
    else:
        aim = "with the same kits" if words.are_kits(answer.plan.rewards) else "with the same money"
    text = (
        f"These are simpler ways to choose people, {aim}. To find friends of random people takes "
        "no survey: ask a few to name one each."
    )
    if answer.matching_at_random:
        text += f" To win as much at random takes {answer.facts.rows['To win as much at random']}."
    unpaid = answer.baselines.forecasts[NO_PAYMENT]
    table = compared({"This plan": answer.plan} | rivals, answer.population, unpaid)
    return section("Would a simpler rule do as well?", tag("p", text) + table)


def _spreading(answer: Answer, positions: Positions | None) -> str:
    text = "With all offers made at once, adoption spreads in waves, "
    if answer.terms.deadline:
        text += f"one in each {time_title(answer.population).lower()}."
    else:
        text += "each moved by the last."
    if answer.why.draws > 1:
        text += " This is one typical outcome."
    return section("How it spreads", tag("p", text) + waves_picture(answer.why, positions).html())


def _out_of_reach(plan: Plan) -> str:
    lines = [
        tag("p", f"{reason.capitalize()}: {words.some_of(labels, len(labels), _MOST_LISTED)}.")
        for reason, labels in words.unreachable_by_reason(plan).items()
    ]
    return section("Who cannot be won", "".join(lines)) if lines else ""


def _effects(answer: Answer) -> str:
    why = answer.why
    if not answer.plan.rewards:
        return ""
    title = "What each offer does"
    key = (
        "If the offers are made one after another, “Sets off” counts who adopts after each, the "
        "payee included. “Lost without” counts how many fewer adopt if only that offer is dropped."
    )
    if why.draws > 1:
        key += f" The counts are means of {why.draws} outcomes."
    if why.payees["lost_without"].isna().any():
        key += " A dash marks a count that would have taken too long."
    table = agents_table(title, effects_of_offers(why), minor=[WHO_FOLLOWS])
    return fold(title, tag("p", key) + table + _shares_of_the_work(why))


def _shares_of_the_work(why: Explanation) -> str:
    """For a network that is too large to draw: the cascade by payee."""
    payments = why.payments
    if why.plan.agents <= MAX_AGENTS or len(payments) < 2:
        return ""
    if not (payments["sets_off"] >= _LEAST_CASCADE).any():
        return ""
    ranked = payments.sort_values("sets_off", ascending=False, kind="stable")
    first = ranked[:_MOST_TILES]
    rest = ranked[_MOST_TILES:]
    labels = [*map(str, first["agent"]), f"The other {len(rest):,}"]
    counts = [*first["sets_off"], rest["sets_off"].sum()]
    text = "Each tile is a payee, and its area the adopters that the offer sets off."
    return tag("p", text) + tiles("Which offers do the work", labels, counts).html()


def _if_wrong(answer: Answer) -> str:
    if (table := answer.facts.tables.get(title := "If the model is wrong")) is None:
        return ""
    text = (
        "The same offers, in worlds that the plan was not made for. Higher thresholds make people "
        "harder to win. What is added is counted beyond what would come with no offers."
    )
    return fold(title, tag("p", text) + plain_table(table))


def _tests(population: Population) -> str:
    if (fit := fit_of(population)) is None or fit.model.backtest_summary is None:
        return ""
    body = tag("p", words.sentence(fit.model.backtest_summary))
    return fold("The backtest", body + plain_table(pd.DataFrame(fit.model.backtest_table())))


def what_went_in(
    population: Population,
    notes: Iterable[str],
    command: str | None,
    spell: Spelling = as_flag,
    first: Mapping[str, object] | None = None,
) -> str:
    """The population, what was assumed of its files, and the command that repeats the plan."""
    body = facts_table({**(first or {}), **words.describe(population)})
    body += "".join(tag("p", words.sentence(note, spell), "aside") for note in notes)
    if command:
        body += tag("p", "To repeat the plan, run this beside the files:") + tag("pre", command)
        if "--repeat" in command:  # a browser renames a second download
            text = (
                "The name after --repeat must be the one under which this plan's report is saved."
            )
            body += tag("p", text, "aside")
    return fold("What went in, and how to repeat it", body)


def compared(
    plans: Mapping[str, Plan],
    population: Population,
    unpaid: Forecast | None = None,
    same_worth: bool = True,
) -> str:
    """Named plans in a table, and what they win against money.

    Args:
        plans: The first is the reader's own.
        population: Who they are for.
        unpaid: What is won with no offers, if the others are the first plan's baselines.
        same_worth: Whether all count worth in the population's unit. If not, adopters are shown.
    """
    outcomes = list(map(outcome_of, plans.values()))
    counts = [len(plan.rewards) for plan in plans.values()]
    costs = [plan.total_cost for plan in plans.values()]
    paying = [plan for plan in plans.values() if plan.rewards]
    kits = costs == counts and all(words.are_kits(plan.rewards) for plan in paying)
    table = pd.DataFrame({"Plan": list(plans), "Kits" if kits else "Offers": counts})
    cost = "Sum of the offers" if any(map(words.by_payout, paying)) else "Cost"
    if not kits:
        table[cost] = list(map(rounded_up, costs))
    curves = {name: plan.curve() for name, plan in plans.items()}
    valued = same_worth and all(outcome.values for outcome in outcomes)
    table[words.added_title(population, valued)] = [
        _added(plan, valued, unpaid if place else None) for place, plan in enumerate(plans.values())
    ]
    groups = [shares for outcome in outcomes if (shares := outcome.by_group) is not None]
    if len(groups) == len(plans) and any(p.terms and p.terms.fair for p in plans.values()):
        table["Worst group, %"] = [words.mean_text(100 * each["share"].min()) for each in groups]
    table[words.adopters_title(outcomes)] = list(map(words.with_range, outcomes))
    worth = words.worth_title(population) if valued else None
    chart = interactive(money_chart(curves, "Kits" if kits else cost, worth))
    key = "Each curve shows what the first offers of a list win. A smaller plan may choose others."
    return plain_table(table) + chart.html() + tag("p", key, "aside")


def _added(plan: Plan, valued: bool, unpaid: Forecast | None) -> str | None:
    """What a plan adds, beside these outcomes or else by its own account."""
    outcome = outcome_of(plan)
    if unpaid is None:
        added = plan.added_value if valued else plan.added
    elif valued:
        added = outcome.expected_value - unpaid.expected_value
    else:
        added = outcome.expected_adopters - unpaid.expected_adopters
    return None if added is None else words.added_text(added, valued)


def waves_picture(why: Explanation, positions: Positions | None = None) -> Picture:
    """The network, coloured by the wave in which each agent adopts."""
    agents = why.agents
    plan = why.plan
    last = int(agents["wave"].fillna(0).max())
    state = agents["wave"].fillna(last + 1).to_numpy(np.int64)
    # Halfway between even steps and equal numbers of agents, so that a long tail hides nothing.
    before = np.cumsum(np.r_[0, np.bincount(state, minlength=last + 1)[1:last]])[:last]
    shares = (np.linspace(0, 1, last) + before / before.max(initial=1)) / 2
    first = "Has adopted already" if plan.terms and plan.terms.deadline else "Adopts unpaid"
    names = [first, *(f"Wave {wave}" for wave in range(1, last + 1)), "Does not adopt"]
    rewards = agents["reward"].tolist()
    follows = agents["follows"].tolist()
    kits = words.are_kits(plan.rewards)
    chance = agents["chance"].tolist() if why.draws > 1 else None

    def about(i: int) -> str:
        facts = []
        if rewards[i]:
            facts.append("gets a kit" if kits else f"reward {money(rewards[i])}")
        after = "" if follows[i] is None else f", after {follows[i]}"
        facts.append(names[state[i]].lower() + after)
        if reason := plan.unreachable.get(why.population.labels[i]):
            facts.append(reason)
        return "; ".join(facts + ([f"adopts in {chance[i]:.0%} of outcomes"] if chance else []))

    paid = np.zeros(plan.agents)
    payees = np.array([why.population.network.index(label) for label in plan.rewards], np.int64)
    paid[payees] = why.payments["cost"]
    marks = Marks(state, names, ["#7A6F8F", *ramp(shares), BLANK], about, paid, waves=last + 1)
    return network_picture("The network, by wave", why.population.network, marks, positions)
