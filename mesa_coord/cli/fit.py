"""`mesa-coord fit`: fit a model of adoption to a record of who adopted."""

from __future__ import annotations

from typing import Any

import click

from ..options import ESTIMATING
from .options import (
    Inputs,
    declared,
    json_option,
    names_in,
    network_options,
    say_what_was_read,
    seed_option,
)
from .printing import show


@click.command()
@network_options
@declared("adopted", required=True)
@declared(*(name for name in ESTIMATING if name != "adopted"))
@seed_option
@click.option("--save", metavar="FILE", help="Store the fit as JSON, for --fit in other commands.")
@click.option(
    "--plot", metavar="FILE", help="Draw observed against predicted adoption, as PNG, SVG or PDF."
)
@json_option
def fit(
    inputs: Inputs,
    covariates: tuple[str, ...],
    categories: tuple[str, ...],
    save: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit a model to who adopted, for forecasts and plans, and test for a peer effect.

    NETWORK is an edge list or a graph file, and --agents a table with the columns named here.
    The fit is stored whatever the verdict, since a forecast needs no peer effect.
    """
    from ..estimation import fit_thresholds
    from ..reporting.facts.fits import fit_facts

    inputs.check_outputs(save, plot)
    if plot is not None:
        from ..visualization import fits, saving

        saving.plot_format(plot)
    reading = inputs.reading
    result = fit_thresholds(
        reading,
        covariates=filter(None, names_in(covariates, reading.columns)),
        categories=filter(None, names_in(categories, reading.columns)),
        progress=True,
        **options,
    )
    if save is not None:  # first, since a reader such as `head` may end the command
        result.save(save)
    say_what_was_read(reading)
    show(fit_facts(result), as_json)
    if plot is not None:
        saving.save_plot(plot, fits.plot_fit, result)
