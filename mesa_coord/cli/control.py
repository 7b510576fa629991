"""`mesa-coord control`: plan whom to pay."""

from __future__ import annotations

import shlex
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError, unknown
from ..control.methods import METHODS
from . import payers
from .options import Inputs, json_option, population_options, seed_option
from .printing import note, print_json, print_rows, print_table, share

if TYPE_CHECKING:
    from ..control.plan import Plan
    from ..population import Population

_SHOWN_PAYMENTS = 10
_METHOD_LINES = "\b\nMethods:\n" + "\n".join(
    f"  {name:<8} {method.summary}" for name, method in METHODS.items()
)


def _method(context: click.Context, parameter: click.Parameter, name: str) -> str:
    if name.lower() not in METHODS:
        raise unknown("method", name, METHODS)
    return name.lower()


@click.command(epilog=_METHOD_LINES)
@population_options
@click.option("--budget", type=float, metavar="B", help="Win as many as this much buys.")
@click.option("--coverage", type=float, metavar="SHARE", help="Win only this share, as in 0.9.")
@click.option(
    "--confidence",
    type=float,
    metavar="P",
    help="Under uncertainty, win the coverage with this chance, and not only on average.",
)
@click.option(
    "--margin", type=float, metavar="M", help="Plan for everyone being harder to win by M."
)
@payers.offer_options
@payers.cost_option
@payers.exclude_option
@click.option(
    "--method",
    metavar="M",
    default="refine",
    callback=_method,
    help="One of the methods below. Default: refine.",
)
@click.option("--beta", type=float, metavar="X", help="The exponent in inro's score. Default: 4.")
@payers.search_options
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

    from ..control.curve import curve_up_to, plan_by
    from ..io import write_table
    from ..kernels.timing import working_time
    from ..reporting import words

    population = payers.load(inputs, cost, exclude)
    options = payers.given(options, inputs.encoding)
    began = working_time()
    plan = plan_by(population, progress=True, **options)
    seconds = working_time() - began
    for line in plan.notes:
        note(line)
    if out is not None:
        _write(out, population, plan)
    if as_json:
        print_json(_as_json(plan, seconds))
    else:
        _print(population, plan, seconds, out)
    if too_little := words.first_adopter(population, plan, options):
        note(too_little)
    if off := words.if_slightly_off(population, plan, options):
        note(f"{off}; --uncertainty plans for that")
    if report is not None:
        from ..reporting.report import write_report

        write_report(report, population, plan, command=_command_line(), **options)
    table = plan.curve()
    if curve is not None:
        options.pop("budget", None)
        table = curve_up_to(plan, population, progress=True, **options)
        write_table(curve, table)
    if plot is not None:
        from ..visualization import plot_adoption, save_plot

        save_plot(plot, plot_adoption, table, agents=plan.agents)


def _check_options(options: dict[str, Any]) -> None:
    method = options["method"]
    used = METHODS[method].options + ("time_limit",) * (method != "uniform")
    for name in ("beta", "effort", "time_limit"):
        if options[name] is not None and name not in used:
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


def _write(path: str, population: Population, plan: Plan) -> None:
    from ..control.explanation import explain_plan
    from ..io import write_plan

    seed, columns = plan.seed if plan.settled or not plan.guaranteed else None, None
    try:
        columns = explain_plan(population, plan).columns()
    finally:  # Ctrl-C during the explanation must not lose the plan
        write_plan(path, plan.rewards, seed, columns=columns, network=population.network)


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


def _as_json(plan: Plan, seconds: float) -> dict[str, Any]:
    fields = (
        "method agents initial_adopters adopters expected_adopters adopters_q05 adopters_q95 "
        "total_reward total_cost uniform_reward guaranteed proven_optimal lower_bound gap "
        "seed notes"
    )
    return {name: getattr(plan, name) for name in fields.split()} | {
        "baselines": {name: other.expected_adopters for name, other in plan.baselines.items()},
        "paid": len(plan.rewards),
        "unreachable": list(plan.unreachable),
        "unreachable_reasons": list(plan.unreachable.values()),
        "seconds": seconds,
    }


def _print(population: Population, plan: Plan, seconds: float, out: str | None) -> None:
    from ..reporting import words

    rows: dict[str, object] = {
        "Method": plan.method,
        "Adopters at the start": share(plan.initial_adopters, plan.agents),
        "Adopters with the plan": share(plan.adopters, plan.agents),
    }
    if plan.forecast is not None:
        rows["  on average (5% to 95%)"] = words.with_range(plan.forecast)
        rows |= {f"  with {name}": words.with_range(f) for name, f in plan.baselines.items()}
    rows |= {
        "Agents paid": len(plan.rewards),
        "Reward per agent": plan.uniform_reward,
        "Total reward": plan.total_reward,
        "Total cost": plan.total_cost if plan.total_cost != plan.total_reward else None,
        "Proven optimal": plan.proven_optimal if plan.method == "optimal" else None,
    }
    if plan.lower_bound is not None and not plan.proven_optimal:
        rows["Lower bound"] = f"{plan.lower_bound:,.6g} (gap {plan.gap:.1%})"
    for reason, labels in words.unreachable_by_reason(plan).items():
        rows[f"Cannot be won ({reason})"] = words.some_of(labels, len(labels))
    rows["Seconds"] = round(seconds, 2)
    print_rows({name: value for name, value in rows.items() if value is not None})
    if plan.rewards:
        click.echo()
        _print_payees(population, plan)
    if (rest := len(plan.rewards) - _SHOWN_PAYMENTS) > 0:
        click.echo(f"and {rest:,} more; {f'{out} has' if out else '--out writes'} them all")


def _print_payees(population: Population, plan: Plan) -> None:
    from ..control.explanation import explain_plan

    first = dict(islice(plan.rewards.items(), _SHOWN_PAYMENTS))
    costs = [(plan.costs or {})[payee] for payee in first]
    columns: dict[str, list[Any]] = {"Pay": list(map(str, first)), "Reward": list(first.values())}
    if costs != columns["Reward"]:
        columns["Cost"] = costs
    why = explain_plan(population, replace(plan, rewards=first))
    if why.exact:  # otherwise each count would take a whole simulation
        columns["Sets off"] = why.payments["sets_off"].round(1).tolist()
    print_table(columns)
