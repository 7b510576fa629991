"""An agent's several rows as one: those that only repeat, and the waves of a panel."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from .._util.arrays import Ints
from .agents import Agents
from .source import counted, shown


def without_repeats(agents: Agents, latest: bool = False) -> Agents:
    """One row per agent. Only waves may differ; then the first answer counts, or the `latest`."""
    if len(agents.numbers) == len(agents.labels):
        return agents
    table = replace(agents.table)
    seen = dict[str, int]()
    first = np.array([seen.setdefault(label, i) for i, label in enumerate(agents.labels)])
    kept = first == np.arange(len(first))
    columns = {}
    for name, values in agents.columns.items():
        if agents.waves is not None:
            values = _of_one_wave(agents, name, first, latest)
        # NaN, an empty cell, is the only value that differs from itself.
        differ = (values != values[first]) & ((values == values) | (values == values)[first])
        for i in np.flatnonzero(differ)[:1].tolist():
            cause = (
                f"agent {shown(agents.labels[i])} has another {name} in row {table.rows[first[i]]}"
            )
            if agents.doubt:
                raise table.source.error(agents.doubt)
            raise table.error(cause, i)
        columns[name] = values[kept]
    if agents.waves is None:
        table.source.note(f"ignored {counted((~kept).sum(), 'repeated row')}")
    table.keep(kept)
    return Agents(table, list(seen), columns, agents.label_column)


def _of_one_wave(agents: Agents, name: str, first: Ints, latest: bool) -> Any:
    """For each row, its agent's first or latest value that is no gap."""
    import pandas as pd

    from .waves import wave_order

    values = agents.columns[name]
    waves = agents.waves or []
    rank = {wave: k for k, wave in enumerate(wave_order(waves, first))}
    order = np.argsort([rank.get(wave, len(rank)) for wave in waves], kind="stable")
    given = order[~pd.isna(values[order]) & (values[order] != "")][:: -1 if latest else 1]
    owners, places = np.unique(first[given], return_index=True)
    chosen = first.copy()
    chosen[owners] = given[places]
    if (values[given] != values[chosen[first[given]]]).any():
        which = "latest" if latest else "first"
        agents.table.source.note(
            f"{name!r} changes between waves; each agent's {which} value counts"
        )
    return values[chosen[first]]
