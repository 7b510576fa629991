"""What each kind of result shows in a notebook. `display` calls these."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Ints
from .._util.display import cell_text, rounded
from .._util.errors import InputError, unknown
from ..analysis.verdict import Verdict
from ..control.evaluation.explanation import Explanation, explain_plan
from ..control.evaluation.verification import Verification
from ..control.plan import Plan
from ..engine.simulation import Run
from ..estimation import ThresholdFit
from ..population import Population
from ..worlds import Forecast
from . import lead, words
from .answer import waves_picture
from .charts import counts_chart, fan_chart, fit_by_exposure_chart, fit_by_period_chart, money_chart
from .colours import colour
from .facts import Facts
from .facts.fits import fit_facts
from .facts.plans import forecast_facts, plan_facts, verification_facts
from .facts.runs import run_facts, verdict_facts
from .history import logged_counts
from .interactive import histogram, interactive
from .layout import Positions
from .network import Marks, network_picture
from .page import Picture, tag
from .payees import delivery_list, effects_of_offers
from .tables import plain_table

_ROWS = 10
_LEFT = 'style="text-align: left"'


def summary(result: object) -> str:
    """A result's facts, and the first rows of its tables, as HTML."""
    facts = _facts_of(result)
    rows = facts.rows | {"Notes": " ".join(map(words.sentence, facts.notes)) or None}
    lines = (
        f"<tr>{tag('th', name)}{tag('td', cell_text(value))}</tr>"
        for name, value in rows.items()
        if value is not None
    )
    heading = facts.headline or type(result).__name__
    html = f"<p>{tag('strong', heading)} {tag('span', facts.trust)}</p>"
    html += f"<table>{''.join(lines)}</table>"
    payees = [delivery_list(result)] if isinstance(result, Plan) else []
    for table in (*payees, *facts.tables.values()):
        html += plain_table(table[:_ROWS]) * (len(table) > 0)
        html += tag("p", f"and {len(table) - _ROWS:,} more rows") * (len(table) > _ROWS)
    html = html.replace("<th>", f"<th {_LEFT}>").replace("<td>", f"<td {_LEFT}>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def _facts_of(result: object) -> Facts:
    match result:
        case Plan():
            return plan_facts(result)
        case Verification():
            return verification_facts(result)
        case Forecast():
            return forecast_facts(result)
        case ThresholdFit():
            return fit_facts(result)
        case Verdict():
            return verdict_facts(result)
        case Run():
            log = {} if result.log is None else {"Log": _named(result.log)}
            return replace(run_facts(result), tables=log)
        case Explanation(plan=plan):
            heading = lead.what_to_offer(plan).removesuffix(",")
            return Facts(heading, tables={"What each offer does": effects_of_offers(result)})
        case Population():
            return Facts(rows=words.describe(result))
    return Facts(repr(result))


@singledispatch
def picture(result: object, *args: Any, **options: Any) -> Picture:
    """A result's picture."""
    raise InputError(f"there is no picture of a {type(result).__name__}")


@picture.register
def _(population: Population, positions: Positions | None = None) -> Picture:
    names = list(map(str, population.choices))
    thresholds = words.thresholds_of(population)

    def about(i: int) -> str:
        facts = [
            f"plays {names[population.start[i]]}",
            words.rule_name(type(population.strategy_of(i))),
        ]
        if thresholds is not None:
            facts.append(f"threshold {rounded(thresholds[i])}")
        return "; ".join(facts)

    marks = _by_choice(names, population.start, about)
    return network_picture("The agents, by first choice", population.network, marks, positions)


@picture.register
def _(
    plan: Plan, population: Population | None = None, positions: Positions | None = None
) -> Picture:
    if population is not None:
        return waves_picture(explain_plan(population, plan), positions)
    if positions is not None:
        raise InputError("to draw the network, give the population: plot(population, positions)")
    return interactive(money_chart({plan.method: plan.curve()}, worth=words.worth_title(None)))


@picture.register
def _(why: Explanation, positions: Positions | None = None) -> Picture:
    return waves_picture(why, positions)


@picture.register
def _(run: Run, positions: Positions | None = None) -> Picture:
    if run.log is None or positions is not None:
        network = run.state._network  # type: ignore[attr-defined]
        number = {c: k for k, c in enumerate(run.counts)}
        names = list(map(str, number))
        last = np.array([number[c] for c in run.state.values()])
        marks = _by_choice(names, last, lambda i: f"plays {names[last[i]]}")
        return network_picture("The agents, by last choice", network, marks, positions)
    return interactive(counts_chart(*logged_counts(run), "steps"))


@picture.register
def _(result: Verification) -> Picture:
    if not result.noisy_adopters:
        raise InputError("one run has no spread to draw: verify with noise= or an uncertainty")
    return histogram(result.noisy_adopters)


@picture.register
def _(forecast: Forecast, population: Population | None = None) -> Picture:
    if forecast.deadline is None:
        return histogram(forecast.adopters)
    return interactive(fan_chart({"Forecast": forecast}, population))


@picture.register
def _(fit: ThresholdFit, by: str = "period") -> Picture:
    if by not in ("period", "exposure"):
        raise unknown("view", by, ("period", "exposure"))
    return interactive(fit_by_period_chart(fit) if by == "period" else fit_by_exposure_chart(fit))


def _by_choice(names: list[str], choice: Ints, about: Callable[[int], str]) -> Marks:
    return Marks(choice, names, list(map(colour, range(len(names)))), about, np.zeros(len(choice)))


def _named(table: pd.DataFrame) -> pd.DataFrame:
    """With labels as text, so that they are not rounded as numbers are."""
    labels = table.columns.intersection(["agent", "after"])
    return table.assign(**{name: table[name].map(str, na_action="ignore") for name in labels})
