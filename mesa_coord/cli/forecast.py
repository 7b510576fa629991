"""`mesa-coord forecast`: how many will adopt, by when and where."""

from __future__ import annotations

import click

from .._util.errors import InputError
from . import payers
from .options import Inputs, declared, json_option, population_options
from .printing import show


@click.command()
@population_options
@click.option(
    "--plan",
    "path",
    metavar="PLAN",
    help="Offers to make, with their terms. Default: nobody is paid.",
)
@declared("deadline")
@click.option(
    "--draws",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many worlds to run. Default: 2,000, or down to 100 on large networks.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="Fixes all that is random. Default: the seed in the plan, or 0.",
)
@click.option("--plot", metavar="FILE", help="Draw the forecast as a fan, as PNG, SVG or PDF.")
@json_option
def forecast(
    inputs: Inputs,
    path: str | None,
    deadline: str | None,
    draws: int | None,
    seed: int | None,
    plot: str | None,
    as_json: bool,
) -> None:
    """Forecast how many adopt in each period and each group, with a range.

    NETWORK is an edge list or a graph file. Give a stored fit with --fit, or else thresholds with
    an uncertainty. Without --deadline, a fit looks as far ahead as its record was long.
    """
    from ..allocation import PlanRewards
    from ..control.evaluation.forecasting import forecast_plan
    from ..io.output import check_output
    from ..io.source import counted
    from ..reporting.facts.plans import forecast_facts

    inputs.check_outputs(plot)
    if plot is not None:
        from ..visualization import fits, saving

        check_output(plot, [path])
        saving.plot_format(plot)
    if path is None:
        population = inputs.load()
        rewards = PlanRewards()
    else:
        population, rewards = payers.load_plan(path, inputs)
    timed = deadline is not None or "deadline" in rewards.terms
    if plot is not None and not timed and inputs.fit is None:
        raise InputError("--plot draws adoption by period, so it needs --deadline or --fit")
    result = forecast_plan(population, rewards, deadline=deadline, draws=draws, seed=seed)
    facts = forecast_facts(result, population, rewards)
    if not timed and result.deadline:
        ahead = counted(result.deadline, "period")
        facts.notes.append(
            f"with no deadline, the forecast looks {ahead} ahead, as long as the fit's record was"
        )
    show(facts, as_json)
    if plot is not None:
        saving.save_plot(plot, fits.plot_forecast, population, result)
