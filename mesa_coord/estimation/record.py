"""From a table to the history of its agents, on a clock of its own or on a fit's."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError
from ..io.adoption import NO_END, Adoptions
from ..io.clock import UNITS
from ..network import Network
from .history import History
from .unasked import exposure_shares

TIMING = ("entered", "left", "event")
"""The columns that say when an agent could adopt, and when it was last seen."""

MOST_GROUPS = 10_000
MOST_GROUP_PERIODS = 100_000  # each group has an effect for each period

_DECIMALS = 9


def history_of(
    adoptions: Adoptions | None,
    network: Network,
    asked: Flags | None,
    group: Ints,
    terms: Floats,
    undated_periods: int | None = None,
) -> History:
    """What a record says. Without one, the agents are new, and no period has passed.

    With `undated_periods`, it says only whether each agent adopted in so many periods.
    """
    size = len(network)
    shares, unseen = exposure_shares(network, asked, group)
    new = History(
        shares=shares,
        earliest=np.ones(size, np.int64),
        latest=np.ones(size, np.int64),
        entered=np.ones(size, np.int64),
        left=np.full(size, NO_END),
        periods=0,
        dated=True,
        terms=terms,
        group=group,
        unseen=unseen,
    )
    if adoptions is None:
        return new
    if undated_periods is not None:
        never = undated_periods + 1
        said_no = adoptions.earliest > adoptions.periods
        earliest = np.where(said_no, never, np.minimum(adoptions.earliest, 1))
        latest = np.where(adoptions.adopted, undated_periods * (adoptions.latest > 0), never)
        return replace(new, earliest=earliest, latest=latest, periods=undated_periods, dated=False)

    # One who had not adopted when it left never will.
    gone = ~adoptions.adopted & (adoptions.earliest > adoptions.left)
    return replace(
        new,
        earliest=np.where(gone, adoptions.periods + 1, adoptions.earliest),
        latest=adoptions.latest,
        entered=adoptions.entered,
        left=adoptions.left,
        periods=adoptions.periods,
    )


def refuse_many_groups(groups: int, periods: int, column: Hashable) -> None:
    """Time and memory grow with the number of effects."""
    if groups > MOST_GROUPS:
        raise InputError(
            f"column {column!r} has {groups:,} groups, and {MOST_GROUPS:,} are the most; name a "
            "column of larger ones, such as villages or schools"
        )
    if groups * periods > MOST_GROUP_PERIODS:
        raise InputError(
            f"the {groups:,} groups of column {column!r} in {periods:,} periods make "
            f"{groups * periods:,} effects, and {MOST_GROUP_PERIODS:,} are the most; take larger "
            "groups or longer periods"
        )


def timing_columns(columns: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `TIMING` that are named."""
    return {role: columns[role] for role in TIMING if columns.get(role) is not None}


def period_labels(first: Any, length: float | str | None, periods: int) -> pd.Index:
    """The numbers or dates at which so many periods begin."""
    if isinstance(length, str):
        return pd.period_range(first, periods=periods, freq=UNITS[length]).start_time
    labels = (first + (length or 1) * np.arange(periods)).round(_DECIMALS)
    return pd.Index(labels.astype(np.int64) if (labels % 1 == 0).all() else labels)
