"""The command that repeats a plan, for its report."""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any


def command_line(name: str, network: str, options: Mapping[str, Any]) -> str:
    """A command as it would be typed. A tuple repeats its option, and None leaves it out."""
    words = ["mesa-coord", name, network]
    for keyword, given in options.items():
        flag = f"--{keyword.replace('_', '-')}"
        for value in given if isinstance(given, tuple) else [given]:
            if value is True:
                words.append(flag)
            elif value is not None and value is not False and value != "":
                words += [flag, _text(value)]
    return shlex.join(words)


def _text(value: object) -> str:
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)
