"""`mesa-coord simulate`: run a population until it settles."""

from __future__ import annotations

import click

from .options import Inputs, declared, json_option, population_options, seed_option
from .printing import show


@click.command()
@population_options
@click.option(
    "--activation",
    type=click.Choice(["random", "shuffled", "round-robin", "synchronous"]),
    help="Who is active next; synchronous means all at once, in rounds. Default: random, but "
    "synchronous with a deadline, a fit or a model of spread.",
)
@declared("deadline")
@click.option(
    "--max-activations",
    type=click.IntRange(min=0),
    metavar="N",
    help="When to give up. Default: 5,000 per agent, and at least 100,000.",
)
@click.option(
    "--burn-in",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Activations to leave out of the time average of a noisy or synchronous run. Default: 0.",
)
@seed_option
@click.option("--out", metavar="FILE", help="Write each agent's last choice as CSV.")
@click.option("--log", metavar="FILE", help="Write every switch as CSV.")
@click.option("--causes", is_flag=True, help="Say in the log after whom each agent switched.")
@click.option("--plot", metavar="FILE", help="Draw the choices over time, as PNG, SVG or PDF.")
@json_option
def simulate(
    inputs: Inputs,
    activation: str | None,
    deadline: int | None,
    max_activations: int | None,
    burn_in: int,
    seed: int,
    out: str | None,
    log: str | None,
    causes: bool,
    plot: str | None,
    as_json: bool,
) -> None:
    """Run a population until it settles.

    NETWORK is an edge list, a graph file, or one of karate, les-miserables and florentine.
    """
    from .. import scheduler
    from ..engine import simulation
    from ..io import write_table
    from ..reporting.facts.runs import run_facts

    if causes and log is None:
        raise click.UsageError("--causes adds a column to the log, so it needs --log FILE")
    inputs.check_outputs(out, log, plot)
    if plot is not None:
        from ..visualization import plot_counts, saving

        saving.plot_format(plot)
    population = inputs.load()
    activation = activation or ("synchronous" if deadline or population.spread else "random")
    schedulers = {
        "random": scheduler.RandomActivation(),
        "shuffled": scheduler.ShuffledActivation(),
        "round-robin": scheduler.SequenceActivation(repeat=True),
        "synchronous": scheduler.SynchronousActivation(),
    }
    run = simulation.simulate(
        population,
        seed=seed,
        scheduler=schedulers[activation],
        max_activations=max_activations,
        deadline=deadline,
        burn_in=burn_in,
        log="causes" if causes else log is not None or plot is not None,
        progress=True,
    )
    if out is not None:
        write_table(out, run.to_frame())
    if log is not None:
        write_table(log, run.log)
    if plot is not None:
        saving.save_plot(plot, plot_counts, run)
    facts = run_facts(run, population, in_rounds=activation == "synchronous")
    facts.add(seed=seed)
    if population.spread:
        facts.notes.append(
            f"this is the one world that seed {seed} draws; forecast gives the mean of many"
        )
    show(facts, as_json)
