"""`mesa-coord check`: test whether a population is coordinating."""

from __future__ import annotations

import click

from .options import Inputs, json_option, population_options, seed_option
from .printing import show


@click.command()
@population_options
@click.option(
    "--effort",
    type=float,
    default=1.0,
    metavar="X",
    help="Scales the search where no theorem applies. Default: 1, a few seconds.",
)
@seed_option
@click.option("--out", metavar="FILE", help="Write each agent's verdict as CSV.")
@json_option
def check(inputs: Inputs, effort: float, seed: int, out: str | None, as_json: bool) -> None:
    """Test whether a population is coordinating, and so settles.

    NETWORK is an edge list, a graph file, or one of karate, les-miserables and florentine.
    """
    from .. import analysis
    from ..io import write_table
    from ..reporting.facts.runs import ANSWERS, verdict_facts

    inputs.check_outputs(out)
    population = inputs.load()
    verdict = analysis.check(
        population,
        agents=None if out is None else population.labels,
        effort=effort,
        seed=seed,
        progress=True,
    )
    if out is not None:
        frame = verdict.to_frame().rename(columns={"holds": "coordinating"})
        frame["coordinating"] = frame["coordinating"].map(ANSWERS, "ignore").fillna("unknown")
        write_table(out, frame)
    show(verdict_facts(verdict), as_json)
