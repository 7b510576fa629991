"""`mesa-coord control`: plan whom to pay."""

from __future__ import annotations

import os
import shlex
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError, unknown
from ..control.methods import METHODS
from ..control.terms import TERMS
from . import payers
from .options import Inputs, declared, json_option, population_options, seed_option
from .printing import print_table, show

if TYPE_CHECKING:
    from ..reporting.answer import Answer

_SHOWN_PAYMENTS = 10
_METHOD_LINES = "\b\nMethods:\n" + "\n".join(
    f"  {name:<9} {method.summary}" for name, method in METHODS.items()
)


@click.command(epilog=_METHOD_LINES)
@population_options
@declared(*(name for name in TERMS if name != "seed"))
@payers.cost_option
@declared("exclude")
@seed_option
@click.option(
    "--out", metavar="PLAN", help="Write the plan as .csv, .tsv, .xlsx, .graphml or .gexf."
)
@click.option(
    "--report", metavar="FILE.html", help="Write a report that explains the plan and opens offline."
)
@click.option("--curve", metavar="FILE", help="Plan for 21 budgets, and write their adopters.")
@click.option(
    "--plot",
    metavar="FILE",
    help="Draw adopters against spending, or with --curve against budget, as PNG, SVG or PDF.",
)
@json_option
def control(
    inputs: Inputs,
    cost: str | None,
    exclude: tuple[str, ...],
    out: str | None,
    report: str | None,
    curve: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Plan whom to pay, and how much, so that everyone adopts at least cost.

    NETWORK is an edge list, a graph file, or one of karate, les-miserables and florentine.
    Ctrl-C makes refine and optimal return the best plan so far.
    """
    _check_options(options)
    _check_outputs(inputs, options["menu"], out, report, curve, plot)

    from ..control.evaluation.curve import curve_up_to
    from ..control.solving import plan_by
    from ..io import write_table
    from ..kernels.timing import working_time
    from ..reporting.answer import Answer

    population = payers.load(inputs, cost, exclude)
    named = (inputs.network, inputs.agents, inputs.fit, options["menu"])
    files = [name for name in named if name and os.path.isfile(name)]
    options = payers.given(options, inputs.encoding)
    began = working_time()
    plan = plan_by(population, progress=True, **options)
    seconds = working_time() - began
    answer = Answer(population, plan)
    if out is not None:
        _write(out, answer)
    answer.facts.add("Seconds", round(seconds, 2), seconds=seconds)
    show(answer.facts, as_json)
    if plan.rewards and not as_json:
        print_table(answer.payees(quick=True)[:_SHOWN_PAYMENTS])
        if (rest := len(plan.rewards) - _SHOWN_PAYMENTS) > 0:
            click.echo(f"and {rest:,} more; {f'{out} has' if out else '--out writes'} them all")
    if report is not None:
        from ..reporting.page import write_page
        from ..reporting.report import report_text

        write_page(report, report_text(answer, command=_command_line(), files=files))
    if curve is not None:
        options.pop("budget", None)
        table = curve_up_to(plan, population, progress=True, **options)
        write_table(curve, table)
    if plot is not None:
        from ..visualization import plot_adoption, save_plot

        save_plot(plot, plot_adoption, plan.curve() if curve is None else table, agents=plan.agents)


def _check_options(options: dict[str, Any]) -> None:
    method = options["method"] = (options["method"] or "refine").lower()
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    for name in ("beta", "effort", "time_limit"):
        if options[name] is not None and name not in METHODS[method].options:
            raise InputError(f"--{name.replace('_', '-')} has no meaning for the method {method}")


def _check_outputs(inputs: Inputs, menu: str | None, *paths: str | None) -> None:
    """Refuse now what could not be written after a long search."""
    from ..io import output_format
    from ..reporting.page import check_page_name

    payers.check_outputs(inputs, menu, *paths)
    out, report, curve, plot = paths
    if out is not None:
        output_format(out, graphs=True)
    if report is not None:
        check_page_name(report)
    if curve is not None:
        output_format(curve)
    if plot is not None:
        from ..visualization.saving import plot_format

        plot_format(plot)


def _write(path: str, answer: Answer) -> None:
    from ..io import write_plan

    plan, columns = answer.plan, None
    seed = plan.seed if plan.settled or not plan.guaranteed else None
    try:
        columns = answer.why.columns()
    finally:  # Ctrl-C during the explanation must not lose the plan
        write_plan(path, plan, seed, columns=columns, network=answer.population.network)


def _command_line() -> str:
    """The running command, as it would be typed."""
    context = click.get_current_context()
    words = ["mesa-coord", context.command.name or ""]
    for parameter in context.command.params:
        name = parameter.name or ""
        if context.get_parameter_source(name) is not click.core.ParameterSource.COMMANDLINE:
            continue
        flag, given = parameter.opts[:1] * isinstance(parameter, click.Option), context.params[name]
        for value in given if parameter.multiple else [given]:
            text = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
            words += flag if value is True else [*flag, text]
    return shlex.join(words)
