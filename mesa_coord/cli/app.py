"""`mesa-coord app`."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import click

from .options import Inputs, optional_population_options

if TYPE_CHECKING:
    from ..network import Network
    from ..population import Population


@click.command()
@optional_population_options
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    help="The port on 127.0.0.1. Default: 8765, or a free one if that is taken.",
)
@click.option("--open/--no-open", "open_browser", default=True, help="Whether to open a browser.")
def app(inputs: Inputs, port: int | None, open_browser: bool) -> None:
    """Watch the models and an agency at work, in a browser.

    The Control page starts with NETWORK if you name one. Only this computer can reach the app.
    Stop it with Ctrl-C.
    """
    from ..visualization import server
    from ..visualization.control_model import population_or_network

    port = server.free_port(port)
    start: Population | Network | None = None
    if inputs.agents or inputs.rule or inputs.adopters or inputs.threshold is not None:
        start = inputs.load()
    elif any(dataclasses.astuple(inputs)):
        start = population_or_network(inputs.load)
    server.serve(start, port, open_browser)
