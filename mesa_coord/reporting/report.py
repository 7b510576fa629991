"""The report: a plan as one file, for a reader who has never heard of the model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from importlib import metadata
from typing import Any

import numpy as np

from .._util.errors import InputError
from ..control.plan import Plan
from ..control.terms import Terms
from ..games import CountGame
from ..io.source import FilePath, counted
from ..population import Population
from ..rules import Copy, Imitation, Majority, RationalImitation, Strategy, Stubborn
from . import words
from .answer import Answer, section
from .layout import Positions
from .page import check_page_name, page, tag, write_page
from .tables import facts_table

_TITLE = "Whom to pay, and why"
_INTRODUCTION = (
    "People adopt something new once enough of those around them have. So a reward to a few can "
    "start a chain that wins many. This report says whom to reward in one network of people, here "
    "called agents, and what a model of that chain expects."
)
_RULES: dict[type[Strategy], str] = {
    Stubborn: "keeps its present choice, whatever happens",
    Imitation: "copies whoever earns most around it",
    RationalImitation: "copies whoever earns most around it, if that would pay for itself too",
    Majority: "follows most of its neighbours, unless it is paid its price",
    Copy: "copies one other agent, unless it is paid its price",
}
_TERMS = {
    "budget": "Budget",
    "coverage": "Share to win",
    "confidence": "Chance of winning that share",
    "menu": "Offers",
    "fee": "Fee per agent paid",
    "max_paid": "Most agents paid",
    "margin": "Safety margin",
}


def write_report(
    path: FilePath,
    population: Population,
    plan: Plan,
    *,
    title: str = _TITLE,
    positions: Positions | None = None,
    notes: Iterable[str] = (),
    command: str | None = None,
    **options: Any,
) -> None:
    """Write a plan as one HTML file that opens offline: the answer, the payees, and the reasons.

    The file holds the names of the agents and their ties, so share it as you would the data.

    Args:
        path: Its name, which ends in .html.
        population: Who the plan was made for.
        plan: The plan.
        title: The heading.
        positions: A point per agent for the picture, as a sequence or by label.
        notes: Lines on where the data come from.
        command: What makes the plan again.
        **options: Those of `targeted_reward` that the plan was made with. The report states
            them, and holds its baselines to the same budget, margin and offers.

    Example:
        >>> plan = mc.targeted_reward(club, method="inro", budget=1)
        >>> mc.write_report("plan.html", club, plan, budget=1)
    """
    check_page_name(path)
    options = {name: value for name, value in options.items() if value is not None}
    Terms.from_options({name: options[name] for name in options.keys() - {"method"}})
    if not isinstance(notes, Iterable):
        raise InputError(f"notes must be lines of text, not {type(notes).__name__}")
    answer, lines = Answer(population, plan, options), [notes] if isinstance(notes, str) else notes
    write_page(path, report_text(answer, str(title), positions, map(str, lines), command))


def report_text(
    answer: Answer,
    title: str = _TITLE,
    positions: Positions | None = None,
    notes: Iterable[str] = (),
    command: str | None = None,
) -> str:
    """The report's HTML."""
    assumed = "".join(tag("li", text) for text in _assumptions(answer))
    inputs = facts_table(words.describe(answer.population) | _terms(answer.plan, answer.options))
    inputs += "".join(tag("p", words.sentence(note), "aside") for note in notes)
    inputs += tag("p", f"Made with mesa-coord{_version()}{':' if command else '.'}")
    body = [
        tag("h1", title),
        answer.lead,
        tag("p", _INTRODUCTION),
        answer.sections(positions),
        section("What this assumes", f"<ul>{assumed}</ul>"),
        section("What went in", inputs + (tag("pre", command) if command else "")),
    ]
    return page(title, "\n".join(body))


def _version() -> str:
    try:
        return f" {metadata.version('mesa-coord')}"
    except metadata.PackageNotFoundError:  # run from a clone that is not installed
        return ""


def _terms(plan: Plan, options: Mapping[str, Any]) -> dict[str, object]:
    terms = {title: options.get(name) for name, title in _TERMS.items()}
    if (menu := options.get("menu")) is not None:
        whole = isinstance(menu, str) and menu == "price"
        terms["Offers"] = "all or nothing, at each agent's price" if whole else "from a menu"
    return terms | {"Method": f"{plan.method}, with seed {plan.seed}"}


def _assumptions(answer: Answer) -> Iterable[str]:
    population, plan = answer.population, answer.plan
    if isinstance(population.game, CountGame):
        yield (
            "Each agent adopts once a certain number of its neighbours have. A reward of 1 counts "
            "as one such neighbour."
        )
    elif words.thresholds_of(population) is not None:
        yield (
            "Each agent has a threshold: it adopts once more than that share of its neighbours "
            "have. A reward of 0.1 lowers a threshold by 0.1, say from 40% to 30%."
        )
    else:
        yield "Each agent chooses in view of its neighbours, and a reward makes adopting pay more."
    used = (population.strategies[k] for k in np.unique(population.strategy_index).tolist())
    for kind in dict.fromkeys(map(type, used)):
        if kind in _RULES:
            yield f"Under the rule “{words.rule_name(kind)}”, an agent {_RULES[kind]}."
    if plan.forecast is None:
        yield "What each agent needs is known exactly. Small errors can stop a chain early."
    else:
        yield (
            "What each agent needs is known only roughly, and the errors are independent. The "
            f"range comes from {counted(len(plan.forecast.adopters), 'simulated outcome')} that "
            "played no part in choosing the plan. The cost is the most that is paid: a refused "
            "offer costs nothing."
        )
    yield "Rewards stay in force, the network does not change, and no tie is missing from it."
    yield (
        "Rewards are in the model's units. What one is worth in money, and how long a wave takes, "
        "are beyond the model: only a trial can tell."
    )
    yield "Neighbours influence each other. If they are merely alike, the chain will not happen."
    if not answer.why.exact:
        yield "Agents decide in one particular order. Another order may end differently."
