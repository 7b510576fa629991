"""Tables that hold several networks, one below the other: of villages, or of waves."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ..._util.errors import InputError, Remedy, unknown
from ..cells import yes_or_no
from ..edges import Options
from ..source import listing
from ..table import TOP, Table, key
from ..within import GROUP, WAVE, advice_on, combined, find_columns, in_one_spelling, row_groups
from .ends import RELATION, PairRows, is_measure

_OF_THE_NAMED = re.compile(r"friend|nomin|alter|advi[cs]|contact|peer|partner|target|^to")
_OF_THE_NAMER = re.compile(r"^(ego|source|from|respondent)|(ego|source|id|code)$")
_SAMPLE = 20_000  # rows
_MOST_COLUMNS = 50
_MOST_BLOCKS = 100
_FEW_ROWS = 30  # among which a column may be nearly sorted by chance
# How many further values of a column an id has on average, on either side, if ids restart in them.
_REPEATS_IF_NAMED = 0.1
_REPEATS_IF_UNNAMED = 0.5


def without_block_columns(table: Table, options: Options) -> tuple[Table, Options]:
    """Take out the columns of groups and of waves, so that each layout sees a plain table.

    Each row remembers its block, and `relation` may choose among the waves.
    """
    source = table.source
    within = source.within
    wanted = {*map(key, source.within)} or {key(source.wave or "")}
    if any(name.isdecimal() for name in within):
        raise source.error(
            "`within` takes the name of a column, so the file needs a header", about=["within"]
        )
    rows = range(min(len(table), TOP) if within or source.wave else 0)
    top = next((i for i in rows if wanted <= set(map(key, table.row(i)))), None)
    if top is None:
        if within:
            names = [name for name in table.row(0)[:30] if name]
            absent = next((n for n in within if key(n) not in map(key, names)), within[0])
            raise source.error(unknown("column of groups", absent, names))
        return table, options  # the waves may be only those of the agents table
    table.drop_titles(top)
    header = replace(table)
    body = replace(table)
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
    _refuse_ties_between_groups(body, taken[: len(within)])
    body.cells = body.cells.copy()
    for j in taken:
        body.cells[:, j] = in_one_spelling(body, j)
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


def doubt_about_blocks(rows: PairRows, used: list[int]) -> InputError | None:
    """Ask if a further column of an edge list may hold groups in which the ids restart.

    A column that describes one of the ends, such as the village of whoever names, does not.
    """
    table = rows.table
    step = len(table) // _SAMPLE + 1
    cells = table.cells[::step]
    blocks = [] if table.blocks is None else [table.blocks[::step]]
    for j in [j for j in rows.others[:_MOST_COLUMNS] if j not in used]:
        name = key(table.spelt(j))
        column = cells[:, j]
        values = len(np.unique(column))
        names_groups = bool(GROUP.fullmatch(name))
        if values < 2 or RELATION.fullmatch(name) or is_measure(name):
            continue
        if WAVE.fullmatch(name) and values <= _MOST_BLOCKS:
            if not table.source.wave:
                _note_joined(table, j, wave=table.spelt(j))
            continue
        # One stray cell adds two changes of value to a column that is sorted.
        is_sorted = np.count_nonzero(np.diff(column)) < values + 2 * (len(cells) > _FEW_ROWS)
        if not (names_groups or (is_sorted and values <= min(_MOST_BLOCKS, len(cells) / 2))):
            continue
        is_flag = set(map(yes_or_no, table.distinct_texts(column))) == {True, False}
        if is_flag and not (names_groups and is_sorted and not name.startswith("same")):
            continue
        sides = [combined(cells[:, end], *blocks) for end in rows.ends]
        repeats = [(combined(ids, column).max() - ids.max()) / (ids.max() + 1) for ids in sides]
        in_blocks = is_sorted and max(repeats) >= _REPEATS_IF_UNNAMED
        if names_groups and (min(repeats) >= _REPEATS_IF_NAMED or in_blocks):
            return table.source.error(advice_on(table, j))
        if min(repeats) >= _REPEATS_IF_UNNAMED:
            if table.names:
                return table.source.error(advice_on(table, j))
            if j < min(rows.ends):
                table.source.note(f"warning: {advice_on(table, j)}")
    return None


def _refuse_ties_between_groups(table: Table, groups: list[int]) -> None:
    """Both ends are sought in the row's group, which a column such as alter_village may deny."""
    for j, name in enumerate(map(key, table.names or [])):
        if j in groups or not _OF_THE_NAMED.search(name):
            continue
        for group in groups:
            word = _OF_THE_NAMER.sub("", key(table.spelt(group)))
            if word not in name or "same" in name:
                continue
            own = table.cells[:, group]
            theirs = table.cells[:, j]
            elsewhere = (theirs != own) & np.isin(theirs, own)
            if 0 < elsewhere.sum() < (theirs == own).sum():
                cause = (
                    f"by column {table.title(j)} this tie leaves its group; in place of `within`, "
                    "write each id with its group, as in North_7"
                )
                error = table.error(cause, int(elsewhere.argmax()), column=j)
                raise InputError(error, about="within")


def _keep_waves(table: Table, column: int, options: Options) -> Options:
    """Keep the waves that `relation` names. What else it names is left for the layout."""
    cells = table.distinct(table.cells[:, column])
    waves = dict(zip(map(key, table.texts(cells)), cells.tolist(), strict=True))
    asked = options.relation.split(",") if options.relation else []
    if chosen := [waves[key(word)] for word in asked if key(word) in waves]:
        table.keep(np.isin(table.cells[:, column], chosen))
    elif len(waves) > 1:
        _note_joined(table, column)
    return replace(options, relation=",".join(w for w in asked if key(w) not in waves) or None)


def _note_joined(table: Table, column: int, **more: str) -> None:
    waves = table.distinct_texts(table.cells[:, column])
    first = (table.sample(column) or waves)[0]
    table.source.note(
        f"joined the ties of the {len(waves):,} waves in column {table.title(column)}",
        Remedy("for one", **more, relation=listing(first)),
    )
