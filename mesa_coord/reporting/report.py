"""The report: a plan as one file, for a reader who has never heard of the model."""

from __future__ import annotations

import os
from collections.abc import Iterable
from importlib import metadata
from typing import Any

import numpy as np

from .._util.errors import InputError
from ..control.given import PlanLike, plan_of
from ..control.terms import TERMS, Terms
from ..games import CountGame
from ..io.source import FilePath, counted
from ..population import Population
from ..rules import Copy, Imitation, Majority, RationalImitation, Strategy, Stubborn
from . import words
from .answer import Answer, what_went_in
from .forecasts import fit_of
from .layout import Positions
from .page import check_page_name, fold, page, tag, write_page
from .tables import facts_table

_TITLE = "Whom to pay, and why"
_INTRODUCTION = (
    "People adopt something new once enough of those around them have, so an offer to a few can "
    "start a chain that wins many. This report says whom to choose, and what a model of that chain "
    "expects."
)
_RULES: dict[type[Strategy], str] = {
    Stubborn: "keeps its present choice, whatever happens",
    Imitation: "copies whoever earns most around it",
    RationalImitation: "copies whoever earns most around it, if that would pay for itself too",
    Majority: "follows most of its neighbours, unless it is paid its price",
    Copy: "copies one other agent, unless it is paid its price",
}
_SPREADS = {
    "linear-threshold": "Each agent has a threshold, equally likely to lie anywhere from 0 to 1. "
    "It adopts for good once its adopting neighbours and its reward together weigh more.",
    "independent-cascade": "Each new adopter has one chance to win each agent who listens to it. "
    "Adoption is for good.",
}
_FITTED = (
    "The model was fitted to a record of adoptions. An agent's chance of adopting in a period "
    "depends on the share of its neighbours who have, and the future is taken to be like the past."
)


def write_report(
    path: FilePath,
    population: Population,
    plan: PlanLike,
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
        plan: A `Plan`, the name of its file, or an amount or a `Kit` by label.
        title: The heading.
        positions: A point per agent for the picture, as a sequence or by label.
        notes: Lines on where the data come from.
        command: What makes the plan again.
        **options: Those of `targeted_reward` that the plan was made with. Only a plan that was
            stored before release 0.3 needs them, since a later one keeps its terms.

    Example:
        >>> plan = mc.targeted_reward(club, method="inro", budget=1)
        >>> mc.write_report("plan.html", club, plan)
    """
    check_page_name(path)
    options = {name: value for name, value in options.items() if value is not None}
    options.pop("method", None)
    Terms.from_options(options)
    if not isinstance(notes, Iterable):
        raise InputError(f"notes must be lines of text, not {type(notes).__name__}")
    answer = Answer(population, plan_of(population, plan, **options), options)
    lines = [notes] if isinstance(notes, str) else notes
    write_page(path, report_text(answer, str(title), positions, map(str, lines), command))


def report_text(
    answer: Answer,
    title: str = _TITLE,
    positions: Positions | None = None,
    notes: Iterable[str] = (),
    command: str | None = None,
    files: Iterable[str] = (),
) -> str:
    """The report's HTML, which names the `files` that were read."""
    assumed = "".join(tag("li", text) for text in _assumptions(answer))
    notes = list(notes)
    sources = {"Files": ", ".join(map(os.path.basename, files)) or None}
    body = [
        tag("h1", title),
        answer.lead(notes),
        tag("p", _INTRODUCTION),
        answer.sections(positions),
        fold("What this assumes", f"<ul>{assumed}</ul>"),
        fold("What was asked", facts_table(_asked(answer))),
        what_went_in(answer.population, notes, command, first=sources),
        tag("p", f"Made with mesa-coord{_version()}.", "aside"),
    ]
    return page(title, "\n".join(body))


def _version() -> str:
    try:
        return f" {metadata.version('mesa-coord')}"
    except metadata.PackageNotFoundError:  # run from a clone that is not installed
        return ""


def _asked(answer: Answer) -> dict[str, object]:
    terms = answer.terms
    asked = terms.given()
    asked |= {name: f"{100 * asked[name]:g}%" for name in asked if TERMS[name].kind == "share"}
    if terms.deadline:
        asked["deadline"] = words.by_when(terms.deadline, answer.population).strip()
    if terms.menu is not None:
        asked["menu"] = "kits" if terms.outright else "from a table"
    if terms.outright and terms.max_paid is not None:  # which is what `seeds` stands for
        del asked["menu"]
        asked["seeds"] = asked.pop("max_paid")
    if terms.paid_per_group:
        least, most = terms.paid_per_group
        asked["paid_per_group"] = (
            f"at least {least:,}" if most is None else f"{least:,} to {most:,}"
        )
    asked |= {"method": answer.plan.method, "seed": str(answer.plan.seed)}
    return {TERMS[name].label: value for name, value in asked.items()}


def _assumptions(answer: Answer) -> Iterable[str]:
    population = answer.population
    plan = answer.plan
    yield "The model calls each person, household or firm in the network an agent."
    if population.spread:
        yield _SPREADS.get(population.spread.name, _FITTED)
    elif isinstance(population.game, CountGame):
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
    shared = population.spread or population.shared_uncertainty or population.group_uncertainty
    errors = "" if shared else ", and the errors are independent"
    if plan.forecast is None:
        yield "What each agent needs is known exactly. Small errors can stop a chain early."
    else:
        yield (
            f"What each agent needs is known only roughly{errors}. The "
            f"range comes from {counted(len(plan.forecast.adopters), 'simulated outcome')} that "
            "played no part in choosing the plan."
        )
        if words.by_payout(plan):
            yield "The limit holds for the average payout, so a good outcome pays out more."
        elif not answer.terms.outright:
            yield "The cost is the most that is paid: a refused offer costs nothing."
    yield "Rewards stay in force, and the network does not change."
    if answer.terms.outright:
        learnt = population.spread and population.spread.kit_is_learnt
        yield "A kit does what it did in the pilot." if learnt else "A kit wins whoever uses it."
    elif not population.spread or population.spread.name in _SPREADS:
        yield "Rewards are in the model's units. Only a trial can tell what one is worth in money."
    if not answer.terms.deadline:
        yield "The counts are of where adoption ends, however long that takes."
    fit = fit_of(population)
    if not (fit and fit.influence_is_tested):
        yield "Neighbours sway each other. If they are merely alike, the chain will not happen."
    if not (answer.why.exact or answer.plan.guaranteed):
        yield "Agents decide in one particular order. Another order may end differently."
