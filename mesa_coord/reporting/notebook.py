"""What each kind of result shows in a notebook. `display` calls these."""

from __future__ import annotations

from collections.abc import Callable
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Ints
from .._util.display import rounded, summary_html
from .._util.errors import InputError, unknown
from ..analysis.verdict import NOISE_CAVEAT, Verdict
from ..control.explanation import Explanation, explain_plan
from ..control.plan import Plan
from ..control.verification import Verification
from ..engine.simulation import Run
from ..estimation import ThresholdFit
from ..population import Population
from . import words
from .answer import waves_picture
from .charts import money_chart, prediction_chart, spread_chart, steps_chart
from .colours import colour
from .facts import facts_of, payees_of, payments_of
from .history import logged_counts
from .layout import Positions
from .network import Marks, network_picture
from .page import Picture


@singledispatch
def summary(result: object) -> str:
    """A result as a short HTML table."""
    facts = facts_of(result)
    table = payees_of(payments_of(result), result.terms) if isinstance(result, Plan) else None
    notes = " ".join(map(words.sentence, facts.notes)) or None
    return summary_html(facts.headline, facts.rows | {"Notes": notes}, table)


@summary.register
def _(population: Population) -> str:
    return summary_html("Population", words.describe(population))


@summary.register
def _(why: Explanation) -> str:
    return summary_html(words.what_to_pay(why.plan), {}, payees_of(why.payees, why.plan.terms))


@summary.register
def _(verdict: Verdict) -> str:
    answers = {True: "Agents that are", False: "Agents that are not", None: "Agents undecided"}
    counts = {answers[answer]: count or None for answer, count in verdict.counts.items()}
    facts = {"Why": verdict.reason, **counts, "Counterexample": verdict.counterexample}
    facts["Noise"] = NOISE_CAVEAT if verdict.noisy else None
    return summary_html(repr(verdict).partition(":")[0], facts)


@summary.register
def _(run: Run) -> str:
    facts = {"Activations": run.activations, "Switches": run.switches, "Period": run.period}
    counts: dict[str, object] = {
        f"Agents on {choice}": count for choice, count in run.counts.items()
    }
    counts |= {f"On {choice}, on average": mean for choice, mean in (run.mean_counts or {}).items()}
    log = None if run.log is None else _named(run.log)
    return summary_html(f"Run: {run.outcome}", facts | counts, log)


@singledispatch
def picture(result: object, *args: Any, **options: Any) -> Picture:
    """A result's picture."""
    raise InputError(f"there is no picture of a {type(result).__name__}")


@picture.register
def _(population: Population, positions: Positions | None = None) -> Picture:
    names, thresholds = list(map(str, population.choices)), words.thresholds_of(population)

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
    return money_chart({plan.method: plan.curve()})


@picture.register
def _(why: Explanation, positions: Positions | None = None) -> Picture:
    return waves_picture(why, positions)


@picture.register
def _(run: Run, positions: Positions | None = None) -> Picture:
    if run.log is None or positions is not None:
        network, number = run.state._network, {c: k for k, c in enumerate(run.counts)}  # type: ignore[attr-defined]
        names, last = list(map(str, number)), np.array([number[c] for c in run.state.values()])
        marks = _by_choice(names, last, lambda i: f"plays {names[last[i]]}")
        return network_picture("The agents, by last choice", network, marks, positions)
    times, counts = logged_counts(run)
    curves = {choice: (times, values) for choice, values in counts.items()}
    return steps_chart("The choices over time", curves, "Activations", "Agents")


@picture.register
def _(result: Verification) -> Picture:
    if not result.noisy_adopters:
        raise InputError("one run has no spread to draw: verify with noise= or an uncertainty")
    return spread_chart(result.noisy_adopters)


@picture.register
def _(fit: ThresholdFit, by: str = "period") -> Picture:
    if by not in ("period", "exposure"):
        raise unknown("view", by, ("period", "exposure"))
    title = f"Observed and predicted adoption, by {by}"
    if by == "period":
        return prediction_chart(title, fit.by_period, "Period", "Adopters so far")
    axes = "Share of neighbours who have adopted", "Share who adopt in a period"
    return prediction_chart(title, fit.by_exposure, *axes)


def _by_choice(names: list[str], choice: Ints, about: Callable[[int], str]) -> Marks:
    return Marks(choice, names, list(map(colour, range(len(names)))), about, np.zeros(len(choice)))


def _named(table: pd.DataFrame) -> pd.DataFrame:
    """With labels as text, so that they are not rounded as numbers are."""
    labels = table.columns.intersection(["agent", "after"])
    return table.assign(**{name: table[name].map(str, na_action="ignore") for name in labels})
