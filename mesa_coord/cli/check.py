"""`mesa-coord check`: test whether a population is coordinating."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from .options import Inputs, json_option, population_options, seed_option
from .printing import print_json, print_rows, share

if TYPE_CHECKING:
    from ..analysis import Counterexample

_ANSWERS = {True: "yes", False: "no", None: "unknown"}
_MEANINGS = {
    True: "It almost surely settles under random activation.",
    False: "It may settle all the same, but nothing guarantees that.",
    None: "A larger --effort may decide it.",
}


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
    from ..analysis.verdict import NOISE_CAVEAT
    from ..io import write_table

    inputs.check_outputs(out)
    population = inputs.load()
    verdict = analysis.check(
        population,
        agents=None if out is None else population.labels,
        effort=effort,
        seed=seed,
        progress=True,
    )
    counts, example = verdict.counts, verdict.counterexample
    if out is not None:
        frame = verdict.to_frame().rename(columns={"holds": "coordinating"})
        frame["coordinating"] = frame["coordinating"].map(_ANSWERS, "ignore").fillna("unknown")
        write_table(out, frame)
    if as_json:
        print_json(
            {
                "coordinating": verdict.coordinating,
                "noisy": verdict.noisy,
                "reason": verdict.reason,
                "counterexample": example and _as_json(example),
                "agents": population.size,
                "answers": {_ANSWERS[answer]: count for answer, count in counts.items()},
            }
        )
        return
    rows = {"Coordinating": _ANSWERS[verdict.coordinating]}
    names = {True: "Agents that are", False: "Agents that are not", None: "Agents undecided"}
    print_rows(rows | {names[a]: share(n, population.size) for a, n in counts.items() if n})
    click.echo("\nBecause:\n  " + verdict.reason.replace("; ", "\n  "))
    if example is not None:
        click.echo(f"\n{click.wrap_text(str(example))}")
    click.echo(f"\n{_MEANINGS[verdict.coordinating]}")
    if verdict.noisy:
        click.echo(click.wrap_text(NOISE_CAVEAT))


def _as_json(example: Counterexample) -> dict[str, Any]:
    return {
        "agent": example.agent,
        "switcher": example.switcher,
        "tendency_before": example.tendency_before,
        "tendency_after": example.tendency_after,
        "before": dict(example.before),
        "after": dict(example.after),
        "text": str(example),
    }
