"""`mesa-coord fit`: fit a model of adoption to a record of who adopted."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

import click

from .._util.errors import InputError
from .options import Inputs, json_option, network_options, say_what_was_read, seed_option
from .printing import note, print_json, print_rows, print_table

if TYPE_CHECKING:
    from ..estimation import ThresholdFit


@click.command()
@network_options
@click.option(
    "--adopted",
    metavar="COLUMN",
    required=True,
    help="When or whether each agent adopted: a number or a date, before, yes, no or unknown. "
    "Among times, 0 is before and an empty cell is no.",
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
    help="Villages, schools or the like, each of which may differ from the rest.",
)
@click.option(
    "--offer",
    metavar="COLUMN",
    help="What a pilot offered each agent. Budgets and rewards are then in its currency.",
)
@click.option(
    "--surveyed",
    metavar="COLUMN",
    help="Who was asked for their ties. Default: the column surveyed, if there is one.",
)
@click.option(
    "--period",
    metavar="LENGTH",
    help="A number or, for dates, day, week, month, quarter or year. Default: as the data.",
)
@click.option(
    "--until",
    metavar="TIME",
    help="When observation ended. Default: the last adoption. For a record without dates, how many "
    "periods it took. Default: 5.",
)
@click.option(
    "--backtest",
    type=click.IntRange(min=1),
    metavar="T",
    help="Show how forecasts of T periods would have fared on this record. Without dates, whole "
    "groups are held out instead.",
)
@seed_option
@click.option("--save", metavar="FILE", help="Store the fit as JSON, for --fit in other commands.")
@click.option(
    "--out",
    metavar="FILE",
    help="Write a table of thresholds. It leaves out time and shared errors, so prefer --save.",
)
@click.option(
    "--plot", metavar="FILE", help="Draw observed against predicted adoption, as PNG, SVG or PDF."
)
@json_option
def fit(
    inputs: Inputs,
    covariates: tuple[str, ...],
    categories: tuple[str, ...],
    save: str | None,
    out: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit a model to who adopted, for forecasts and plans, and test for a peer effect.

    NETWORK is an edge list or a graph file, and --agents a table with the columns named here.
    The fit is stored whatever the verdict, since a forecast needs no peer effect.
    """
    import pandas as pd

    from ..estimation import fit_thresholds
    from ..io import output_format, write_table

    inputs.check_outputs(save, out, plot)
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
        if tried := result.model.backtest_table():
            print_table(pd.DataFrame(tried))
    if save is not None:
        result.save(save)
    if plot is not None:
        saving.save_plot(plot, fits.plot_fit, result)
    if out is None:
        return
    if result.identified:
        write_table(out, result.to_frame())
        note(
            f"the table in {out} leaves out time and the errors that agents share, so its ranges "
            "are too narrow; it is better to --save the fit, and to plan with --fit"
        )
    elif os.path.isfile(out):  # a script would go on to plan with it
        raise InputError(f"cannot write {out}, since {result.verdict}; the file there is older")
    else:
        note(f"wrote no {out}, since {result.verdict}")


def _columns(lists: tuple[str, ...], known: list[str]) -> list[str]:
    """The names in these comma-separated lists. A name may hold a comma itself."""
    groups = ([given] if given in known else given.split(",") for given in lists)
    return [name.strip() for group in groups for name in group if name.strip()]


def _as_json(result: ThresholdFit) -> dict[str, Any]:
    from ..reporting.forecasts import json_label

    fields = (
        "agents adopters periods peer_effect identified verdict p_value p_value_within_groups "
        "threshold_mean threshold_sd held_out_log_likelihood "
        "held_out_log_likelihood_without_network notes"
    )
    table = result.estimates
    estimates = None if table is None else table.rename_axis("name").reset_index()
    offer, tried = ("offer_effect", "offer_effect_low", "offer_effect_high"), result.backtest
    if tried is not None:
        tried = tried.assign(cut=[json_label(cut) for cut in tried["cut"].tolist()])
    return {name: getattr(result, name) for name in fields.split()} | {
        "estimates": None if estimates is None else estimates.to_dict("records"),
        **dict(zip(offer, result.offer_interval or [None] * 3, strict=True)),
        "backtest": None if tried is None else tried.to_dict("records"),
    }
