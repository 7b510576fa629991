"""`mesa-coord verify`: replay a plan."""

from __future__ import annotations

import statistics
from typing import Any

import click

from ..errors import InputError
from . import payers
from .options import Inputs, json_option, population_options
from .printing import note, print_json, print_rows, share


@click.command()
@population_options
@click.option(
    "--plan", "path", metavar="PLAN", required=True, help="The plan, as control wrote it."
)
@payers.cost_option
@click.option(
    "--noise",
    type=float,
    default=0.0,
    metavar="S",
    help="Also replay with each threshold off at random by up to S.",
)
@click.option("--runs", type=int, metavar="N", help="How often to do that. Default: 100.")
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    metavar="N",
    help="Fixes all that is random. Default: the seed in the plan, or 0.",
)
@json_option
def verify(
    inputs: Inputs,
    path: str,
    cost: str | None,
    noise: float,
    runs: int | None,
    seed: int | None,
    as_json: bool,
) -> None:
    """Offer a plan's rewards all at once, and count who adopts.

    NETWORK is an edge list, a graph file, or one of karate, les-miserables and florentine.
    """
    if runs is not None and not noise:
        raise InputError("--runs needs --noise, since without it every run is the same")

    from ..control.verification import verify_plan
    from ..io import read_plan

    population = payers.load(inputs, cost, ())
    rewards, stored = read_plan(path, population)
    if seed is None:
        seed = stored or 0
    elif stored not in (None, seed):
        note(f"the plan is for the start that seed {stored} settles to, not seed {seed}")
    runs = 100 if runs is None else runs
    result = verify_plan(population, rewards, seed=seed, noise=noise, runs=runs, progress=True)
    for line in result.notes:
        note(line)
    noisy = _spread(result.noisy_adopters, result.adopters) if noise else None
    if as_json:
        fields = "agents initial_adopters adopters equilibrated total_reward total_cost"
        print_json({name: getattr(result, name) for name in fields.split()} | {"noise": noisy})
        return
    rows: dict[str, object] = {
        "Adopters at the start": share(result.initial_adopters, result.agents),
        "Adopters with the plan": share(result.adopters, result.agents),
        "At equilibrium": result.equilibrated,
        "Total reward": result.total_reward,
    }
    if result.total_cost != result.total_reward:
        rows["Total cost"] = result.total_cost
    if noisy:
        rows["Runs with noise that win as many"] = share(noisy["successes"], noisy["runs"])
        rows["Adopters with noise"] = (
            "least {min:,}, 5% {q05:,}, median {median:,}, 95% {q95:,}, most {max:,}".format(
                **noisy
            )
        )
    print_rows(rows)


def _spread(adopters: tuple[int, ...], planned: int) -> dict[str, Any]:
    ranked = sorted(adopters)
    places = {"min": 0.0, "q05": 0.05, "median": 0.5, "q95": 0.95, "max": 1.0}
    return {
        "runs": len(ranked),
        "successes": sum(count >= planned for count in ranked),
        "mean": statistics.fmean(ranked),
        **{name: ranked[round(place * (len(ranked) - 1))] for name, place in places.items()},
        "adopters": adopters,
    }
