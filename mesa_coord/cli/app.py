"""`mesa-coord app`."""

from __future__ import annotations

import click

from .options import Inputs, optional_population_options, say_what_was_read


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
    from ..visualization.form import Form

    port = server.free_port(port)
    form = Form.from_options(vars(inputs))
    if form is not None and form.filled:
        say_what_was_read(inputs.reading)  # the page asks for whatever the files leave open
    server.serve(form or inputs.load(), port, open_browser)
