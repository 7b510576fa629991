"""A plan with its population, which together can say why it works and what else would."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd

from .._util.errors import InputError
from ..control.evaluation.baselines import AT_RANDOM, NO_PAYMENT, Baselines, outcome_of
from ..control.evaluation.explanation import explain_plan
from ..control.evaluation.sensitivity import NO_INFLUENCE, Scenario, scenarios
from ..control.given import ask, terms_of
from ..control.plan import GOAL_MISSED, Plan
from ..control.problem import problem_of
from ..control.solving import solve
from ..population import Population
from . import cautions, words
from .facts import Facts
from .facts.plans import plan_facts, plan_in_brief


class Assessment:
    """All that is said about a plan. Each piece is computed once, when it is first needed.

    Args:
        population: Who the plan is for.
        plan: The plan.
        options: Those that it was made with, for a stored plan that does not keep its terms.
    """

    def __init__(
        self, population: Population, plan: Plan, options: Mapping[str, Any] | None = None
    ) -> None:
        self.why = explain_plan(population, plan)
        self.population = population
        self.plan = plan
        changes = {} if plan.terms else dict(options or {})
        self.terms = (
            terms_of(plan.rewards, **changes)
            if plan.terms is None
            else replace(plan.terms, progress=False)
        )
        self._question, self._allocation = ask(population, plan.rewards, **changes)
        self._problem = problem_of(self._question)

    @cached_property
    def baselines(self) -> Baselines:
        """What simple rules would win."""
        return Baselines(self._problem, self._allocation, self.plan.adopters)

    @cached_property
    def brief(self) -> Facts:
        """The first lines of the answer, and every note that bears on it."""
        facts = plan_in_brief(self.plan, self.population)
        if cautions.missed_goal(self.population, self.plan, self.terms):  # which says more
            facts.notes = [note for note in facts.notes if note != GOAL_MISSED]
        facts.notes[:0] = cautions.of_a_plan(self.population, self.plan, self.terms)
        return facts

    @cached_property
    def facts(self) -> Facts:
        """The same with all figures and comparisons."""
        plan = self.plan
        others = self.baselines.forecasts | (plan.baselines if self.terms.fair else {})
        facts = plan_facts(plan, self.population, others)
        facts.notes = list(self.brief.notes)
        facts.add(cautions=[note for note in facts.notes if note not in plan.notes])
        self._add_matching(facts)
        self._add_scenarios(facts)
        return facts

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """How the plan fares under each way in which the model may be wrong."""
        return scenarios(self._question, self._allocation) if self.plan.rewards else {}

    @cached_property
    def matching_at_random(self) -> Plan | None:
        """The offers to random agents that win as much as the plan."""
        # Their cost is the sum of the offers, which says nothing beside a payout.
        if not self.plan.rewards or words.by_payout(self.plan):
            return None
        return self.baselines.to_match(AT_RANDOM)

    @cached_property
    def rivals(self) -> dict[str, Plan]:
        """The simple rules, and one reward to everyone, for the same money or the same result."""
        plan = self.plan
        baselines = self.baselines
        limits: dict[str, Any] = {"budget": plan.total_cost, "coverage": None}
        rivals = dict(baselines.plans)
        if self.same_result:
            limits = {"budget": None, "coverage": plan.adopters / plan.agents}
            rivals = {rule: found for rule in rivals if (found := baselines.to_match(rule))}
        # Kits for all are no rival to kits for a few, and a search in worlds would take long.
        if self._problem.belief is None and not self.terms.outright:
            with contextlib.suppress(InputError):  # such as where only a few may be paid
                terms = replace(
                    self.terms, method="uniform", time_limit=None, payout=None, **limits
                )
                rivals["paying everyone alike"] = solve(self.population, terms).plan
        return rivals

    @property
    def same_result(self) -> bool:
        """Whether the plan is to win a sure number at least cost, so that rivals differ in cost."""
        problem = self._problem
        terms = self.terms
        return not (
            problem.belief or problem.obstacle or terms.budget or terms.payout or terms.max_paid
        )

    def _add_matching(self, facts: Facts) -> None:
        label = "To win as much at random"
        found = self.matching_at_random
        facts.add(extra_random_seeds=None, random_cost_to_match=None)
        if found is not None:
            extra = len(found.rewards) - len(self.plan.rewards)
            text = words.more_offers(found, extra)
            facts.add(label, text, extra_random_seeds=extra, random_cost_to_match=found.total_cost)

    def _add_scenarios(self, facts: Facts) -> None:
        rows = {
            name: {"expected_adopters": each.paid.expected_adopters, "gain": each.gain}
            for name, each in self.scenarios.items()
        }
        uninfluenced = rows.get(NO_INFLUENCE, {}).get("expected_adopters")
        facts.add(if_wrong=rows, adopters_without_influence=uninfluenced)
        if not rows:
            return
        outcome = outcome_of(self.plan)
        valued = bool(outcome.values)
        cases = {"the model is right": Scenario(outcome, self.baselines.forecasts[NO_PAYMENT])}
        cases |= self.scenarios
        # Where agents have no value of their own, each is worth 1.
        added = [each.paid.expected_value - each.unpaid.expected_value for each in cases.values()]
        if self.plan.added_value is not None:
            added[0] = self.plan.added_value
        outcomes = [each.paid for each in cases.values()]
        table = {
            "If": [name.capitalize() for name in cases],
            words.added_title(self.population, valued): [
                words.added_text(amount, valued) for amount in added
            ],
            words.adopters_title(outcomes): list(map(words.with_range, outcomes)),
        }
        facts.tables["If the model is wrong"] = pd.DataFrame(table)
