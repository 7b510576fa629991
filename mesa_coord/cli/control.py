"""`mesa-coord control`: plan whom to pay."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from .._util.errors import InputError, unknown
from ..control.methods import METHODS
from ..control.terms import TERMS
from . import payers
from .options import Inputs, declared, json_option, population_options, seed_option
from .printing import note, print_details, print_lead, print_table, show

if TYPE_CHECKING:
    from ..control.plan import Plan
    from ..population import Population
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
@click.option(
    "--repeat",
    metavar="FILE",
    help="Make no search, but take the offers from this report or plan.",
)
@click.option(
    "--details", is_flag=True, help="Also print all figures, the baselines and the other worlds."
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
    repeat: str | None,
    details: bool,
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
    if curve is not None and options["payout"] is not None:
        raise InputError("--curve plans for budgets, so it cannot go with --payout")
    _check_outputs(inputs, options["menu"], out, report, curve, plot)
    payers.check_outputs(inputs, repeat, out, report, curve, plot)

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
    if repeat is None:
        plan = plan_by(population, progress=True, **options)
    else:
        plan = _repeated(repeat, population, options)
    seconds = working_time() - began
    answer = Answer(population, plan)
    if out is not None:
        _write(out, answer, details)
    if as_json:
        answer.facts.add(seconds=seconds)
        show(answer.facts, as_json)
    else:
        _print(answer, out, details, seconds)
    if report is not None:
        from ..reporting.commands import repeating
        from ..reporting.page import write_page
        from ..reporting.report import report_text

        command = repeating(plan, inputs.network, _typed_options(), report)
        write_page(report, report_text(answer, notes=inputs.notes, command=command, files=files))
    if curve is not None:
        options.pop("budget", None)
        table = curve_up_to(plan, population, progress=True, **options)
        write_table(curve, table)
    if plot is not None:
        from ..reporting.words import worth_title
        from ..visualization import plot_adoption, save_plot

        points = plan.curve() if curve is None else table
        save_plot(plot, plot_adoption, points, agents=plan.agents, worth=worth_title(population))


def _check_options(options: dict[str, Any]) -> None:
    method = options["method"] = (options["method"] or "refine").lower()
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    for name in ("beta", "effort", "time_limit"):
        if options[name] is not None and name not in METHODS[method].options:
            raise InputError(f"`{name}` has no meaning for the method {method}", about=name)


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


def _write(path: str, answer: Answer, details: bool) -> None:
    from ..io import output_format, write_plan
    from ..io.output import GRAPH_FORMATS
    from ..reporting.words import are_kits

    plan = answer.plan
    seed = plan.seed if plan.settled or not plan.guaranteed else None
    # For kits the explanation is much the same in every row, and only in a field team's way.
    for_delivery = are_kits(plan.rewards) and output_format(path, graphs=True) not in GRAPH_FORMATS
    columns = None
    try:
        if details or not for_delivery:
            columns = answer.why.columns()
    finally:  # Ctrl-C during the explanation must not lose the plan
        write_plan(path, plan, seed, columns=columns, network=answer.population.network)


def _print(answer: Answer, out: str | None, details: bool, seconds: float) -> None:
    """The answer and the list for delivery, and if asked all that an analyst needs."""
    from ..reporting.payees import delivery_list, effects_of_offers

    plan = answer.plan
    print_lead(answer.brief)
    if plan.rewards:
        print_table(delivery_list(plan, answer.population)[:_SHOWN_PAYMENTS])
    if (rest := len(plan.rewards) - _SHOWN_PAYMENTS) > 0:
        click.echo(f"and {rest:,} more; {f'{out} has' if out else '--out writes'} them all")
    click.echo()
    if not details:
        click.echo("--details adds all figures, simpler rules, and what if the model is wrong.")
        return
    answer.facts.add("Seconds", round(seconds, 2))
    print_details(answer.facts)
    if plan.rewards and answer.why.quick:
        print_table(effects_of_offers(answer.why)[:_SHOWN_PAYMENTS])


def _repeated(path: str, population: Population, options: dict[str, Any]) -> Plan:
    """The plan that makes the offers of a report, or of a plan's file."""
    from ..control.given import made_for_other, plan_of
    from ..io import read_plan
    from ..reporting.commands import plan_in_report
    from ..reporting.page import is_page_name

    rewards, _ = read_plan(plan_in_report(path) if is_page_name(path) else path, population)
    if other := made_for_other(population, rewards):
        note(other)
    note(f"took the offers from {path}, and made no search")
    typed = _typed_options()
    rewards.terms.setdefault("method", options["method"])  # a file leaves the default out
    return plan_of(population, rewards, **{k: v for k, v in options.items() if k in typed})


def _typed_options() -> dict[str, Any]:
    """The options that are on the running command's line, by their flags' keywords."""
    context = click.get_current_context()
    return {
        option.opts[0].removeprefix("--").replace("-", "_"): context.params[name]
        for option in context.command.params
        if isinstance(option, click.Option)
        and context.get_parameter_source(name := option.name or "") is ParameterSource.COMMANDLINE
    }
