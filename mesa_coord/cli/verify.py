"""`mesa-coord verify`: replay a plan."""

from __future__ import annotations

from typing import Any

import click

from .._util.errors import InputError
from . import payers
from .options import Inputs, declared, json_option, population_options
from .printing import note, show


@click.command()
@population_options
@click.option(
    "--plan", "path", metavar="PLAN", required=True, help="The plan, as control wrote it."
)
@declared("deadline", "seeds", "menu", "fee", "max_paid", "paid_per_group")
@payers.cost_option
@declared("exclude")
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
    """Make a plan's offers all at once, count who adopts, and say whether its claim holds.

    NETWORK is an edge list, a graph file, or one of karate, les-miserables and florentine.
    Describe the population as you did for control. The plan keeps its terms, so give those only to
    change them.
    """
    from ..control.evaluation.verification import verify_plan
    from ..engine.noise import is_noisy
    from ..reporting.facts.plans import verification_facts
    from ..worlds import Errors

    population, rewards = payers.load_plan(path, inputs, cost, exclude)
    varies = options["noise"] or options["lasting"] or Errors(population).any
    if options["runs"] is not None and not (varies or is_noisy(population)):
        raise InputError("--runs needs --noise or an uncertainty, or else every run is the same")
    stored = rewards.terms.get("seed")
    if None not in (seed, stored) and seed != stored:
        note(f"the plan is for the start that seed {stored} settles to, not seed {seed}")
    keywords = payers.given(options, inputs.encoding)
    result = verify_plan(population, rewards, seed=seed, progress=True, **keywords)
    facts = verification_facts(result, population, rewards)
    show(facts, as_json)
