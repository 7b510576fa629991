"""`mesa-coord app`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import click

from .options import Inputs, optional_population_options, say_what_was_read

if TYPE_CHECKING:
    from ..io import Reading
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
    """Decide whom to pay, and watch the models at work, in a browser.

    The Control page starts with NETWORK if you name one. Only this computer can reach the app.
    Stop it with Ctrl-C.
    """
    from ..visualization import server

    port = server.free_port(port)
    start: Population | Reading | None = None
    settings = (inputs.threshold, inputs.needed, inputs.uncertainty, inputs.rule)
    noise = (inputs.temperature, inputs.mistakes)
    if inputs.adopters or any(setting is not None for setting in settings + noise):
        start = inputs.load()
    elif inputs != Inputs(None):
        start = inputs.read()  # the page asks for whatever the files leave open
        say_what_was_read(start)
    server.serve(start, port, open_browser)
