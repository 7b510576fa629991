"""A plan as a user gives it: a `Plan`, its file, or offers by label. All come to the same."""

from __future__ import annotations

import os
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

from .._util.errors import checked_kind
from ..allocation import Allocation, Kit, PlanRewards
from ..io import read_plan
from ..population import Population
from ..settings import is_mapping
from .assembling import assemble
from .checksums import parts_that_differ, plan_checksum
from .methods import METHODS
from .plan import Plan
from .problem import problem_of
from .question import Question
from .solution import Solution
from .solving import with_forecast
from .terms import Terms

PlanLike = Plan | Mapping[Hashable, float] | str | os.PathLike[str]
"""A `Plan`, the name of its file, or an amount or a `Kit` by label."""


def rewards_in(population: Population, plan: PlanLike | None) -> PlanRewards:
    """The offers by label, with whatever is known of their terms and their claim."""
    checked_kind(population, Population, "for a graph use Population.from_graph")
    given: Any = {} if plan is None else plan
    if isinstance(given, Plan):
        given = given.rewards
    if isinstance(given, PlanRewards):
        return given
    if isinstance(given, str | os.PathLike) or hasattr(given, "columns"):
        return read_plan(given, population)[0]
    if is_mapping(given):
        Allocation.of(population, given)  # refuses a label that is listed twice
        return PlanRewards(given.items())
    return PlanRewards(Allocation.of(population, given).by_label(population.labels))


def ask(
    population: Population, rewards: PlanRewards, **changes: Any
) -> tuple[Question, Allocation]:
    """The question that some offers were made for, with any terms given anew, and the offers."""
    terms = terms_of(rewards, **changes)
    if not population.groups and changes.get("paid_per_group") is None:
        # What the offers win does not depend on groups, so they need not be given again.
        terms = replace(terms, fair=False, paid_per_group=None)
    offers: Mapping[Hashable, float] = rewards
    if terms.outright:  # then whoever gets anything gets a kit
        offers = {label: Kit(reward) for label, reward in rewards.items() if reward != 0}
    kits = any(isinstance(offer, Kit) for offer in offers.values())
    question = Question(population, terms, kits=kits)
    return question, question.allocation(offers)


def terms_of(rewards: PlanRewards, **changes: Any) -> Terms:
    """The terms that came with some offers. Changes that are None are no changes."""
    options = dict(rewards.terms)
    changes = {name: value for name, value in changes.items() if value is not None}
    if options.get("method") not in METHODS:  # a user's score function is not kept
        options.pop("method", None)
    if "seeds" in changes:  # which stands for these two
        options.pop("menu", None)
        options.pop("max_paid", None)
    return Terms.from_options(options | changes)


def plan_of(population: Population, plan: PlanLike, **changes: Any) -> Plan:
    """The `Plan` itself, or the one that makes these offers. There is no search."""
    if isinstance(plan, Plan):
        return plan
    rewards = rewards_in(population, plan)
    question, allocation = ask(population, rewards, **changes)
    problem = problem_of(question)
    method = rewards.terms.get("method", "given")
    found = Solution(allocation, notes=question.violations(allocation))
    if method == "uniform":
        found = found._replace(uniform_reward=float(allocation.rewards.max()))
    if problem.belief is None:
        return assemble(problem, found, method=method)
    return with_forecast(problem, found, method)


def made_for_other(population: Population, rewards: PlanRewards) -> str | None:
    """How the population differs from the one that a plan was made for, if that is known."""
    if not rewards.inputs:
        return None
    parts = parts_that_differ(rewards.inputs, plan_checksum(population))
    if not parts:
        return None
    return (
        f"the plan was made with other {' and other '.join(parts)}; unless you mean that, give "
        "the files and options that it was made with"
    )
