"""`mesa-coord fit`: estimate thresholds from who adopted when."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError
from .options import Inputs, json_option, network_options, say_what_was_read, seed_option
from .printing import note, print_json, print_rows

if TYPE_CHECKING:
    from ..estimation import ThresholdFit


@click.command()
@network_options
@click.option(
    "--adopted",
    metavar="COLUMN",
    required=True,
    help="When each agent adopted: a number or a date, 0 for before the study, empty for never.",
)
@click.option(
    "--covariates",
    metavar="A,B",
    multiple=True,
    help="Columns on which a threshold may depend. Text is taken as categories.",
)
@click.option(
    "--categories",
    metavar="A,B",
    multiple=True,
    help="More such columns, whose numbers are only codes of categories.",
)
@click.option(
    "--groups",
    metavar="COLUMN",
    help="Villages, schools or the like. The peer effect must show within them.",
)
@click.option(
    "--period",
    metavar="LENGTH",
    help="A number or, for dates, day, week, month, quarter or year. Default: as the data.",
)
@click.option("--until", metavar="TIME", help="When observation ended. Default: the last adoption.")
@seed_option
@click.option("--out", metavar="FILE", help="Write the agents table that control takes.")
@click.option(
    "--plot", metavar="FILE", help="Draw observed against predicted adoption, as PNG, SVG or PDF."
)
@json_option
def fit(
    inputs: Inputs,
    covariates: tuple[str, ...],
    categories: tuple[str, ...],
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Estimate thresholds from who adopted when, and test whether peers matter at all.

    NETWORK is an edge list or a graph file, and --agents a table with the columns named here.
    If the data show no peer effect, or cannot identify the model, no table is written.
    """
    from ..estimation import fit_thresholds
    from ..io import output_format, write_table

    inputs.check_outputs(out, plot)
    if out is not None:
        output_format(out)
    if plot is not None:
        from ..visualization import fits, saving

        saving.plot_format(plot)
    reading = inputs.read()
    result = fit_thresholds(
        reading,
        covariates=_columns(covariates, reading.columns),
        categories=_columns(categories, reading.columns),
        progress=True,
        **options,
    )
    say_what_was_read(reading)
    for line in result.notes:
        note(line)
    if as_json:
        print_json(_as_json(result))
    else:
        print_rows(result.summary())
    if plot is not None:
        saving.save_plot(plot, fits.plot_fit, result)
    if out is None:
        return
    if result.identified:
        write_table(out, result.to_frame())
    elif os.path.isfile(out):  # a script would go on to plan with it
        raise InputError(f"cannot write {out}, since {result.verdict}; the file there is older")
    else:
        note(f"wrote no {out}, since {result.verdict}")


def _columns(lists: tuple[str, ...], known: list[str]) -> list[str]:
    """The names in these comma-separated lists. A name may hold a comma itself."""
    groups = ([given] if given in known else given.split(",") for given in lists)
    return [name.strip() for group in groups for name in group if name.strip()]


def _as_json(result: ThresholdFit) -> dict[str, Any]:
    fields = (
        "agents adopters periods peer_effect identified verdict p_value p_value_within_groups "
        "threshold_mean threshold_sd held_out_log_likelihood "
        "held_out_log_likelihood_without_network notes"
    )
    table = result.estimates
    estimates = None if table is None else table.rename_axis("name").reset_index()
    return {name: getattr(result, name) for name in fields.split()} | {
        "estimates": None if estimates is None else estimates.to_dict("records")
    }
