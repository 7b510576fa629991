"""`mesa-coord verify`: replay a plan."""

from __future__ import annotations

import statistics
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError
from . import payers
from .options import Inputs, json_option, population_options
from .printing import note, print_json, print_rows, share

if TYPE_CHECKING:
    from ..control.verification import Verification


@click.command()
@population_options
@click.option(
    "--plan", "path", metavar="PLAN", required=True, help="The plan, as control wrote it."
)
@payers.offer_options
@payers.cost_option
@payers.exclude_option
@click.option(
    "--noise",
    type=float,
    default=0.0,
    metavar="S",
    help="Also replay with each threshold off at random by up to S.",
)
@click.option(
    "--runs", type=int, metavar="N", help="How many runs with noise or uncertainty. Default: 100."
)
@click.option(
    "--lasting",
    type=int,
    metavar="ROUNDS",
    help="Watch how long the outcome lasts, with the rewards and once they end. Default: 100 "
    "rounds if the rules are noisy.",
)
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
    exclude: tuple[str, ...],
    seed: int | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Offer a plan's rewards all at once, and count who adopts.

    NETWORK is an edge list, a graph file, or one of karate, les-miserables and florentine.
    Describe the population and the offers as you did for control.
    """
    from ..control.verification import verify_plan
    from ..engine.noise import is_noisy
    from ..io import read_plan

    population = payers.load(inputs, cost, exclude)
    varies = options["noise"] or options["lasting"] or population.uncertainty.any()
    if options["runs"] is not None and not (varies or is_noisy(population)):
        raise InputError("--runs needs --noise or an uncertainty, or else every run is the same")
    rewards, stored = read_plan(path, population)
    if seed is None:
        seed = stored or 0
    elif stored not in (None, seed):
        note(f"the plan is for the start that seed {stored} settles to, not seed {seed}")
    keywords = payers.given(options, inputs.encoding)
    result = verify_plan(population, rewards, seed=seed, progress=True, **keywords)
    for line in result.notes:
        note(line)
    noisy = _spread(result.noisy_adopters, result.adopters) if options["noise"] else None
    if as_json:
        print_json(_as_json(result) | {"noise": noisy})
    else:
        print_rows(_rows(result, noisy))


def _as_json(result: Verification) -> dict[str, Any]:
    fields = (
        "agents initial_adopters adopters expected_adopters adopters_q05 adopters_q95 "
        "equilibrated total_reward total_cost violations"
    )
    lasting = ("rounds", "lasts", "lasts_unpaid", "lost_in", "lost_unpaid_in")
    endurance = result.endurance and {name: getattr(result.endurance, name) for name in lasting}
    return {name: getattr(result, name) for name in fields.split()} | {"endurance": endurance}


def _rows(result: Verification, noisy: dict[str, Any] | None) -> dict[str, object]:
    from ..reporting.words import with_range

    rows: dict[str, object] = {
        "Adopters at the start": share(result.initial_adopters, result.agents)
    }
    if result.forecast is None:
        rows["Adopters with the plan"] = share(result.adopters, result.agents)
    else:
        rows["Adopters with the plan"] = share(
            round(result.forecast.expected_adopters), result.agents
        )
        rows["  on average (5% to 95%)"] = with_range(result.forecast)
        rows["  with the thresholds as stated"] = result.adopters
    rows |= {"At equilibrium": result.equilibrated, "Total reward": result.total_reward}
    if result.total_cost != result.total_reward:
        rows["Total cost"] = result.total_cost
    if noisy:
        rows["Runs with noise that win as many"] = share(noisy["successes"], noisy["runs"])
        spread = "least {min:,}, 5% {q05:,}, median {median:,}, 95% {q95:,}, most {max:,}"
        rows["Adopters with noise"] = spread.format(**noisy)
    if result.violations:
        rows["Keeps to the offers"] = False
    if result.endurance is not None:
        paid, _, unpaid = str(result.endurance).partition("; ")
        rows |= {"How long it lasts": paid, "": unpaid}
    return rows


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
