"""`mesa-coord reproduce`: the paper's experiments and figures."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import click

from .options import seed_option
from .printing import note

if TYPE_CHECKING:
    import pandas as pd


@click.command()
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder to write to. Default: reproduction, or with --quick reproduction-quick.",
)
@click.option("--quick", is_flag=True, help="Run a few small networks only, in seconds.")
@click.option(
    "--processes",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many processes to use. Default: one per core.",
)
@seed_option
def reproduce(out: Path | None, quick: bool, processes: int | None, seed: int) -> None:
    """Run the paper's nine experiments and draw its figures.

    It takes some minutes. After an interruption, the same command goes on where it stopped.
    """
    from ..io.output import atomic_write, write_table
    from ..models.experiments import compare_methods, paper_experiment, run_experiments
    from ..visualization.figures import paper_figures

    out = out or Path("reproduction-quick" if quick else "reproduction")
    study = out / "study.jsonl"
    if study.is_file():
        note(f"going on from {study}; delete it to start anew")
    paper_experiment("optimum", "mixed", 8, seed=0)  # compile once, not in every process
    results = run_experiments(study, quick=quick, seed=seed, processes=processes, progress=True)
    comparison = compare_methods(results)
    write_table(out / "results.csv", results)
    write_table(out / "summary.csv", comparison)
    for name, figure in paper_figures(results, seed):
        with atomic_write(out / f"{name}.png") as file:
            figure.savefig(file, format="png")

    if unproven := int((~results.loc[results["method"] == "optimal", "proven_optimal"]).sum()):
        note(f"{unproven:,} plans of the method optimal ran out of time and are not proven optimal")
    note(f"wrote results.csv, summary.csv and the figures to {out}")
    click.echo("Each method's mean as a multiple of INRO's: the reward, or for budget the adopters")
    click.echo(_ratios(comparison))


def _ratios(comparison: pd.DataFrame) -> str:
    rows = ["experiment", "rules", "networks"]
    others = comparison[comparison["method"] != "inro"]
    table = others.groupby([*rows, "method"], sort=False)["ratio"].first().unstack(sort=False)
    return table.reset_index().to_string(index=False, na_rep="-", float_format="{:.3f}".format)
