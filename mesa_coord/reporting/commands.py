"""The command that repeats a plan, for its report.

A search that does a fixed amount of work gives the same plan again. One that a clock or a user has
ended does not. So every report carries its plan's file, and the command of such a plan takes the
offers from there.
"""

from __future__ import annotations

import base64
import binascii
import re
import shlex
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .._util.errors import InputError, as_flag
from ..control.methods import METHODS
from ..control.plan import Plan
from ..io.plans import plan_text

_LINK = '<a download="plan.csv" href="data:text/csv;base64,'
_CARRIED = re.compile(re.escape(_LINK).encode() + rb'([^"]*)"')


def command_line(name: str, network: str, options: Mapping[str, Any]) -> str:
    """A command as it would be typed. A tuple repeats its option, and None or "" leaves it out."""
    words = [shlex.join(["mesa-coord", name, network])]
    for keyword, given in options.items():
        for value in given if isinstance(given, tuple) else [given]:
            if isinstance(value, float):
                value = str(value).removesuffix(".0")
            if value is not None and value != "":
                words.append(as_flag(keyword, value))
    return " ".join(words)


def repeating(plan: Plan, network: str, options: Mapping[str, Any], report: str) -> str:
    """The command that gives this plan again, for the report of this name."""
    if was_timed(plan) and not options.get("repeat"):
        options = {**options, "report": None, "repeat": report}
    return command_line("control", network, options)


def was_timed(plan: Plan) -> bool:
    """Whether the plan may depend on how fast the computer was, or on when it was stopped."""
    limit = plan.terms and plan.terms.time_limit
    method = METHODS.get(plan.method)
    return plan.interrupted or limit is not None or bool(method and method.time_limit)


def plan_link(plan: Plan) -> str:
    """A link that saves the plan's file, which it holds itself."""
    content = base64.b64encode(plan_text(plan).encode(errors="replace")).decode()
    return f'{_LINK}{content}">Save this list as a table</a>'


def plan_in_report(path: str) -> bytes:
    """The plan's file that a report carries."""
    try:
        found = _CARRIED.search(Path(path).read_bytes())
        if found is not None:
            return base64.b64decode(found[1], validate=True)
    except OSError as error:
        raise InputError(f"cannot read the report {path}: {error.strerror}") from None
    except binascii.Error:
        raise InputError(f"the plan in the report {path} is damaged") from None
    raise InputError(f"{path} carries no plan; reports do so from release 0.4 on")
