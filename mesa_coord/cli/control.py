"""`mesa-coord control`: plan whom to pay."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError
from . import payers
from .options import Inputs, json_option, population_options, seed_option
from .printing import note, print_json, print_rows, share

if TYPE_CHECKING:
    from ..control.plan import Plan

_METHODS = ("refine", "optimal", "inro", "ipro", "degree", "random", "uniform")
_SHOWN_PAYMENTS = 10

# The methods that each option means something to.
_USERS = {
    "beta": ("refine", "optimal", "inro", "ipro"),
    "effort": ("refine", "optimal"),
    "time_limit": _METHODS[:-1],
}


@click.command()
@population_options
@click.option(
    "--method",
    type=click.Choice(_METHODS, case_sensitive=False),
    default="refine",
    help="Default: refine, a local search that is never worse than inro.",
)
@click.option("--budget", type=float, metavar="B", help="Win as many as this much buys.")
@click.option("--coverage", type=float, metavar="SHARE", help="Win only this share, as in 0.9.")
@click.option(
    "--margin", type=float, metavar="M", help="Plan for everyone being harder to win by M."
)
@payers.cost_option
@payers.exclude_option
@click.option("--beta", type=float, metavar="X", help="The exponent in inro's score. Default: 4.")
@click.option("--epsilon", type=float, metavar="E", help="Breaks ties. Default: 0.000001.")
@click.option("--effort", type=float, metavar="X", help="The work of refine. Default: 1.")
@click.option(
    "--time-limit",
    type=float,
    metavar="S",
    help="Seconds to search. For refine it replaces --effort; for optimal the default is 60.",
)
@seed_option
@click.option("--out", metavar="PLAN", help="Write the plan as CSV.")
@click.option(
    "--curve", metavar="FILE", help="Plan for 21 budgets, and write their adopters as CSV."
)
@click.option(
    "--plot",
    metavar="FILE",
    help="Draw adopters against spending, or with --curve against budget, as PNG, SVG or PDF.",
)
@json_option
def control(
    inputs: Inputs,
    method: str,
    cost: str | None,
    exclude: tuple[str, ...],
    out: str | None,
    curve: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Plan whom to pay, and how much, so that everyone adopts at least cost.

    NETWORK is an edge list, a graph file, or one of karate, les-miserables and florentine.
    Ctrl-C makes refine and optimal return the best plan so far.
    """
    options = {name: value for name, value in options.items() if value is not None}
    for name, users in _USERS.items():
        if name in options and method not in users:
            raise InputError(f"--{name.replace('_', '-')} has no meaning for the method {method}")

    from ..control.curve import curve_up_to, plan_by
    from ..io import write_plan, write_table
    from ..kernels.timing import working_time

    inputs.check_outputs(out, curve, plot)
    if plot is not None:
        from ..visualization import plot_adoption, saving

        saving.plot_format(plot)
    population = payers.load(inputs, cost, exclude)
    began = working_time()
    plan = plan_by(population, method=method, progress=True, **options)
    seconds = working_time() - began
    for line in plan.notes:
        note(line)
    if out is not None:
        write_plan(out, plan.rewards, plan.seed if plan.settled or not plan.guaranteed else None)
    if as_json:
        print_json(_as_json(plan, seconds))
    else:
        _print(plan, seconds, written=out is not None)
    table = plan.curve()
    if curve is not None:
        options.pop("budget", None)
        table = curve_up_to(plan, population, method=method, progress=True, **options)
        write_table(curve, table)
    if plot is not None:
        saving.save_plot(plot, plot_adoption, table, agents=plan.agents)


def _as_json(plan: Plan, seconds: float) -> dict[str, Any]:
    fields = "method agents initial_adopters adopters total_reward total_cost uniform_reward"
    more = "guaranteed proven_optimal lower_bound gap seed notes"
    return {name: getattr(plan, name) for name in f"{fields} {more}".split()} | {
        "paid": len(plan.rewards),
        "unreachable": list(plan.unreachable),
        "unreachable_reasons": list(plan.unreachable.values()),
        "seconds": seconds,
    }


def _print(plan: Plan, seconds: float, written: bool) -> None:
    rows: dict[str, object] = {
        "Method": plan.method,
        "Adopters at the start": share(plan.initial_adopters, plan.agents),
        "Adopters with the plan": share(plan.adopters, plan.agents),
        "Agents paid": len(plan.rewards),
        "Reward per agent": plan.uniform_reward,
        "Total reward": plan.total_reward,
        "Total cost": plan.total_cost if plan.total_cost != plan.total_reward else None,
        "Proven optimal": plan.proven_optimal if plan.method == "optimal" else None,
    }
    if plan.lower_bound is not None and not plan.proven_optimal:
        rows["Lower bound"] = f"{plan.lower_bound:,.6g} (gap {plan.gap:.1%})"
    for reason, count in Counter(plan.unreachable.values()).items():
        named = [str(label) for label, why in plan.unreachable.items() if why == reason][:5]
        rest = f" and {count - len(named):,} more" * (count > len(named))
        rows[f"Cannot be won ({reason})"] = ", ".join(named) + rest
    rows["Seconds"] = round(seconds, 2)
    print_rows({name: value for name, value in rows.items() if value is not None})
    if plan.rewards and plan.uniform_reward is None and not written:
        click.echo()
        first = list(plan.rewards.items())[:_SHOWN_PAYMENTS]
        print_rows({f"Pay {label}": reward for label, reward in first})
        if len(plan.rewards) > len(first):
            click.echo(f"and {len(plan.rewards) - len(first):,} more; --out writes them all")
