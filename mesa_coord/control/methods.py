"""The table of planning methods, and what each supports. The command line and the app read it too.

To add one, give it a folder with a module `planner`, and a row here. Each function of that module
takes a problem and a clock, and returns a `Solution`:

- `when_known` plans for known thresholds with no deadline, within the theory or outside it;
- `in_worlds` plans for anything else. A method without it plans for the point estimates.

This file imports none of them, so that `--help` is quick.
"""

from __future__ import annotations

from collections.abc import Collection
from enum import Enum
from typing import NamedTuple

from .._util.errors import InputError


class Feature(Enum):
    """Something about a problem that not every method can handle. The value completes a refusal."""

    THRESHOLDS = "stated thresholds, payoffs or rules"
    CLASSIC = "the linear threshold and independent cascade models"
    FITTED = "a fitted model"
    UNCERTAINTY = "uncertain thresholds"
    CONFIDENCE = "a confidence"
    DEADLINE = "a deadline"
    WORTH = "values per agent"
    FAIRNESS = "fairness"
    GROUP_LIMITS = "limits on the agents paid per group"
    AMOUNTS = "rewards other than whole kits"
    TAKE_UP = "kits that may go unused"
    PAYOUT = "a budget for payouts"
    MARGIN = "a margin"
    OUTSIDE = "a population outside the theory or without thresholds"
    IMITATORS = "imitators"
    TIMED_IMITATORS = "imitators against a deadline"


class Method(NamedTuple):
    """A way to plan.

    Attributes:
        summary: What it does, in a line.
        folder: Where its `planner` is.
        supports: The features that it handles.
        options: Which of beta, effort and the time limit it uses.
        time_limit: The seconds that it takes unless told otherwise. None means no limit.
        challenged: Whether its plan gives way to a baseline that does better.
    """

    summary: str
    folder: str
    supports: frozenset[Feature]
    options: tuple[str, ...] = ("time_limit",)
    time_limit: float | None = None
    challenged: bool = False


_F = Feature
_KNOWN = frozenset({_F.THRESHOLDS, _F.AMOUNTS, _F.MARGIN, _F.IMITATORS, _F.OUTSIDE})
_ESTIMATED = _KNOWN | {_F.UNCERTAINTY, _F.TAKE_UP}
_WEIGHTED = _ESTIMATED | {_F.WORTH}
_GOALS = frozenset({_F.DEADLINE, _F.WORTH, _F.FAIRNESS, _F.GROUP_LIMITS})
_ANY_MODEL = frozenset({_F.THRESHOLDS, _F.CLASSIC, _F.FITTED, _F.UNCERTAINTY, _F.CONFIDENCE})
_ANY_OFFER = frozenset({_F.AMOUNTS, _F.MARGIN})
_SEARCH = ("beta", "effort", "time_limit")

METHODS = {
    "refine": Method(
        "the best search for the problem; the choice for most", "refine", _ESTIMATED, _SEARCH
    ),
    "inro": Method(
        "the paper's rule: most adopters per reward, in turn",
        "greedy",
        _WEIGHTED,
        ("beta", "time_limit"),
    ),
    "ipro": Method(
        "as inro, but counts the links of those won", "greedy", _ESTIMATED, ("beta", "time_limit")
    ),
    "degree": Method("pay the best connected first", "greedy", _WEIGHTED),
    "random": Method("pay agents in a random order", "greedy", _WEIGHTED),
    "optimal": Method(
        "prove the cheapest plan, or say how far off it can be", "optimal", _KNOWN, _SEARCH, 60.0
    ),
    "sampled": Method(
        "search for the plan that does best in drawn worlds",
        "sampled",
        _ANY_MODEL | _ANY_OFFER | _GOALS | {_F.IMITATORS, _F.TAKE_UP, _F.PAYOUT},
        _SEARCH[1:],
        challenged=True,
    ),
    "timetable": Method(
        "for known thresholds, search for who adopts in which period",
        "timetable",
        _ANY_OFFER | _GOALS | {_F.THRESHOLDS},
        _SEARCH[1:],
        challenged=True,
    ),
    "seeding": Method(
        "whole seeds in a classic model of spread, with a certificate",
        "seeding",
        _GOALS | {_F.CLASSIC, _F.CONFIDENCE, _F.TAKE_UP},
        _SEARCH[1:],
    ),
    "uniform": Method(
        "one reward to everyone",
        "uniform",
        _ANY_MODEL | _ANY_OFFER | {_F.DEADLINE, _F.WORTH, _F.IMITATORS, _F.OUTSIDE, _F.PAYOUT},
        (),
    ),
}

_BEST_IN_WORLDS = ("seeding", "timetable", "sampled", "refine", "inro")
"""Where a problem needs worlds, the default is the first of these that supports it."""


def method_for(name: str, features: Collection[Feature], in_worlds: bool) -> str:
    """The name of the method for these features. A user's "score" runs as "inro" does."""
    names = _BEST_IN_WORLDS if in_worlds and name == "refine" else (name,)
    names = ("inro",) if name == "score" else names
    for each in names:
        if METHODS[each].supports.issuperset(features):
            return each
    if name != "refine":
        lacking = " or ".join(f.value for f in Feature if f in {*features} - METHODS[each].supports)
        raise InputError(f"the method {name} cannot plan for {lacking}; try the default method")
    unmet = set().union(*({*features} - METHODS[each].supports for each in ("sampled", "inro")))
    if _F.TIMED_IMITATORS in unmet:
        unmet = {_F.TIMED_IMITATORS}
    raise InputError(
        f"no method plans for {' together with '.join(f.value for f in Feature if f in unmet)}"
    )
