"""The command line.

Each command is a module of its own name. It imports NumPy, Mesa and Numba only once it runs, so
that `--help` and `--version` answer at once.
"""

from __future__ import annotations

import difflib
import importlib
import io
import os
import re
import sys
from typing import Any

import click

from .. import __version__
from .._util.errors import InputError, is_interrupt, worded

__all__ = ["main"]

_COMMANDS = (
    "simulate",
    "check",
    "fit",
    "forecast",
    "control",
    "campaign",
    "verify",
    "app",
    "reproduce",
)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return getattr(importlib.import_module(f"{__name__}.{cmd_name}"), cmd_name)

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name = args[0]
        if name not in _COMMANDS and not name.startswith("-") and not ctx.resilient_parsing:
            close = difflib.get_close_matches(name.lower(), _COMMANDS, n=1)
            hint = (
                f"Did you mean {close[0]!r}?" if close else f"Choose from {', '.join(_COMMANDS)}."
            )
            ctx.fail(f"No such command {name!r}. {hint}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (KeyboardInterrupt, SystemError) as error:
            if is_interrupt(error):  # click would print an empty line, and lose the cause
                raise click.Abort from None
            raise

    def main(self, *args: Any, **kwargs: Any) -> Any:
        """Run a command, and turn every foreseeable failure into one line and an exit code."""
        kwargs["standalone_mode"] = False
        if isinstance(sys.stdout, io.TextIOWrapper):  # a label may be beyond the console's letters
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            code = super().main(*args, **kwargs)
        except click.exceptions.NoArgsIsHelpError as error:
            click.echo(error.format_message())
            code = 0
        except click.ClickException as error:
            code = _fail(_with_hint(error), error.exit_code)
        except InputError as error:
            code = _fail(worded(error), 2)
        except OSError as error:  # click has already dealt with a broken pipe
            code = _fail(str(error), 1)
        except MemoryError:
            code = _fail("out of memory", 1)
        except (click.Abort, KeyboardInterrupt):
            click.echo("interrupted", err=True)
            code = 130
        sys.exit(code if isinstance(code, int) else 0)


def _with_hint(error: click.ClickException) -> str:
    """A second file after NETWORK is most likely the agents table."""
    message = error.format_message()
    extra = re.fullmatch(r"Got unexpected extra argument \((.*)\)", message)
    context = getattr(error, "ctx", None)
    if extra and os.path.isfile(extra[1]) and context and context.params.get("network"):
        return f"{message}. If that is the agents table, write --agents {extra[1]}"
    return message


def _fail(message: str, code: int) -> int:
    click.echo(f"error: {' '.join(line.strip() for line in message.splitlines())}", err=True)
    return code


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="mesa-coord %(version)s")
def main() -> None:
    """Simulate network games, test whether they settle, and plan the cheapest rewards.

    To try it: mesa-coord control les-miserables --threshold 0.45
    """
