"""Telling all doubts at once, so that one more try can settle them.

One doubt often hides the next: only within villages can an id stand out from its village's. So a
step that asks a question is run again with the likeliest answer, and asks what comes up then too.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from .._util.errors import InputError, Remedy

_Result = TypeVar("_Result")

_MOST_LOOKS_AHEAD = 4


def with_all_doubts(
    step: Callable[[Mapping[str, Any]], _Result], options: Mapping[str, Any]
) -> _Result:
    """The result of a step with these options, or its error with the later questions as `also`."""
    try:
        return step(options)
    except InputError as error:
        first = error
    asked = [first, *first.also]
    latest = list(asked)
    for _ in range(_MOST_LOOKS_AHEAD):
        answers = [_likeliest(doubt, options) for doubt in latest]
        if answers[0] is None:
            break
        for answer in filter(None, answers):
            options = answer.applied_to(options)
        try:
            step(options)
            break
        except InputError as error:
            known = {doubt.cause for doubt in asked}
            latest = [doubt for doubt in (error, *error.also) if doubt.cause not in known]
        # An error without an answer may only show that the likeliest one was wrong.
        latest = [doubt for doubt in latest if any(remedy.complete for remedy in doubt.remedies)]
        if not latest:
            break
        asked += latest
    raise InputError(first, also=map(_as_later, asked[1 + len(first.also) :])) from None


def _likeliest(doubt: InputError, names: Collection[str]) -> Remedy | None:
    """The first answer that these options can give. Among layouts, none is the likeliest."""
    for remedy in doubt.remedies[:1]:
        if remedy.complete and remedy.options.keys() <= set(names) - {"layout"}:
            return remedy
    return None


def _as_later(doubt: InputError) -> InputError:
    cause = f"with the first answers so far, {doubt.cause}"
    return InputError(cause, *doubt.remedies, cell=doubt.cell, about=doubt.about)
