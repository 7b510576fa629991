"""Serving the app to this computer alone."""

from __future__ import annotations

import os
import socket
import warnings

from .._util.errors import InputError
from ..population import Population
from .form import Form

_HOST = "127.0.0.1"

start: Form | Population | None = None
"""What the Control page starts with. Solara imports the app by name, and passes it nothing."""


def free_port(wanted: int | None) -> int:
    """The wanted port if it is free. By default 8765, or any other if that is taken."""
    for port in (8765, 0) if wanted is None else (wanted,):
        try:
            with socket.create_server((_HOST, port)) as probe:
                return int(probe.getsockname()[1])
        except OSError as error:
            cause = os.strerror(error.errno or 0)
    raise InputError(f"cannot listen on port {port}: {cause}; choose another with --port")


def serve(first: Form | Population | None, port: int, open_browser: bool) -> None:
    """Run the app until Ctrl-C."""
    global start
    start = first
    # Solara reads its settings when it is imported, and would report each visit to its makers.
    os.environ.setdefault("SOLARA_TELEMETRY_MIXPANEL_ENABLE", "false")
    warnings.filterwarnings("ignore", "Cookies with samesite=none")  # about embedding the page
    warnings.filterwarnings("ignore", ".*ComponentsView: `use_")  # about Mesa 3.3's own code
    from solara.__main__ import run

    options = ["--host", _HOST, "--port", str(port), "--production", "--no-check-version"]
    options.append("--open" if open_browser else "--no-open")
    run.main([f"{__package__}.app", *options], standalone_mode=False)
