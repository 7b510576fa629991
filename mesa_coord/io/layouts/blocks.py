"""Tables that hold several networks, one below the other: of villages, or of waves."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..._util.errors import unknown
from ..edges import Options
from ..source import option
from ..table import TOP, Table, key
from ..within import GROUP, WAVE, advice_on, combined, find_columns, row_groups
from .ends import RELATION, PairRows, is_measure

_SAMPLE = 20_000  # rows


def without_block_columns(table: Table, options: Options) -> tuple[Table, Options]:
    """Take out the columns of --within and --wave, so that each layout sees a plain table.

    Each row remembers its block, and --relation may choose among the waves.
    """
    source = table.source
    within, wanted = source.within, {*map(key, source.within)} or {key(source.wave or "")}
    if any(name.isdecimal() for name in within):
        raise source.error("--within takes the name of a column, so the file needs a header")
    rows = range(min(len(table), TOP) if within or source.wave else 0)
    top = next((i for i in rows if wanted <= set(map(key, table.row(i)))), None)
    if top is None:
        if within:
            names = [name for name in table.row(0)[:30] if name]
            absent = next((n for n in within if key(n) not in map(key, names)), within[0])
            raise source.error(unknown("column for --within", absent, names))
        return table, options  # the waves may be only those of the agents table
    table.drop_titles(top)
    header, body = replace(table), replace(table)
    header.keep(slice(1))
    body.take_header()
    body.drop_comments(body.doubtful & (body.lengths < 2 + len(within)))
    names = body.names or []

    def by_name(column: str) -> str:
        return body.spelt(body.column(column)) if column.isdecimal() else column

    weight = options.weight and by_name(options.weight)
    options = replace(options, columns=tuple(map(by_name, options.columns)), weight=weight)
    taken = find_columns(body, within) or []
    taken += (source.wave and find_columns(body, [source.wave])) or []
    if len(taken) > len(within):
        options = _keep_waves(body, taken[-1], options)
    blocks = combined(*body.cells[:, taken].T)
    groups = []
    if within:
        distinct, numbers = row_groups(body, within)
        groups = [distinct[k] for k in numbers[np.unique(blocks, return_index=True)[1]]]
    plain = replace(
        table,
        cells=np.delete(np.vstack([header.cells, body.cells]), taken, axis=1),
        rows=np.append(header.rows, body.rows),
        lengths=np.append(len(names), body.lengths) - len(taken),
        doubtful=np.append(False, body.doubtful),
        headed=True,
        blocks=np.append(-1, blocks),
        groups=groups,
    )
    return plain, options


def note_joined_blocks(rows: PairRows, used: list[int]) -> None:
    """Say so if a further column of an edge list looks like one of waves or of groups."""
    table = rows.table
    cells = table.cells[:: len(table) // _SAMPLE + 1]
    for j in [j for j in rows.others[:50] if j not in used]:
        name, column = key(table.spelt(j)), cells[:, j]
        values = len(np.unique(column))
        if (
            values < 2
            or (values > 100 and not GROUP.fullmatch(name))
            or RELATION.fullmatch(name)
            or is_measure(name)
        ):
            continue
        if WAVE.fullmatch(name):
            table.source.note(_joined(table, j, f"{option('wave', table.spelt(j))} "))
            continue
        labels = combined(cells[:, rows.ends].ravel())
        if table.blocks is not None:
            labels = combined(labels, table.blocks[:: len(table) // _SAMPLE + 1].repeat(2))
        shared = combined(labels, column.repeat(2)).max() - labels.max()
        in_blocks = np.count_nonzero(np.diff(column)) == values - 1 <= len(cells) / 2 - 1
        if shared and (GROUP.fullmatch(name) or (in_blocks and 2 * shared > labels.max())):
            table.source.note(f"warning: {advice_on(table, j)}")


def _keep_waves(table: Table, column: int, options: Options) -> Options:
    """Keep the waves that --relation names. What else it names is left for the layout."""
    cells = table.distinct(table.cells[:, column])
    waves = dict(zip(map(key, table.texts(cells)), cells.tolist(), strict=True))
    asked = options.relation.split(",") if options.relation else []
    if chosen := [waves[key(word)] for word in asked if key(word) in waves]:
        table.keep(np.isin(table.cells[:, column], chosen))
    elif len(waves) > 1:
        table.source.note(_joined(table, column, ""))
    return replace(options, relation=",".join(w for w in asked if key(w) not in waves) or None)


def _joined(table: Table, column: int, more: str) -> str:
    waves = table.distinct_texts(table.cells[:, column])
    first = (table.sample(column) or waves)[0]
    return (
        f"joined the ties of the {len(waves):,} waves in column {table.title(column)}; for one, "
        f"give {more}{option('relation', first)}"
    )
