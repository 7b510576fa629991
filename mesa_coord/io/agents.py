"""The agents table: which column holds which setting, and each agent's row."""

from __future__ import annotations

import copy
import difflib
import math
import re
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError, Remedy
from .._util.labels import name_keys, one_spelling
from .._util.pickles import Stored
from ..rules import RULES
from ..settings import AGENT_SETTINGS
from . import cells
from .gaps import NOTHING, as_real
from .source import shown
from .table import Table, key
from .within import combined, find_columns, ids_of, label_keys, qualified, why_repeated

PAYOFFS = ("aa", "ab", "ba", "bb")
# Any other setting is newer than some tables, in which its name may mean something else.
_FIRST_SETTINGS = ("agent", "rule", "choice", "threshold", *PAYOFFS, "cost", "payable", "price")
PLAIN_SETTINGS = tuple(name for name, setting in AGENT_SETTINGS.items() if setting.by_name)
SETTINGS = ("rule", "choice", "threshold", "needed", *PAYOFFS, *PLAIN_SETTINGS)
_SETTING_OF_KEY = {key(name): name for name in (*SETTINGS, "agent")}

_LABEL_COLUMN = re.compile(r"(agent|node|vertex|user|person)?(id|name|label|index)?s?")
_NOMINEES = re.compile(r"(friend|nomin|alter|advi[cs]|neighbo|contact|peer)\D*\d")
_NO_SETTING = "other"  # as in --real maize_price=other
_SHORT_WORD = 6  # letters
_NEARLY_AS_MANY = 0.9
_PERCENT = re.compile(r"\s*(in\s+)?(%|percent(age)?|pct)", re.IGNORECASE)
_OTHER_NAMES_OF_CHOICE = ("start", "state", "initial", "strategy", "action")


@dataclass
class Agents(Stored):
    """The settings of some agents.

    Attributes:
        table: A row per agent, for messages.
        columns: An array for each setting that is given, with NaN or None for empty cells.
        used: The columns that were read by name, and so are not reported as ignored.
        waves: Each row's wave, if the table is a panel.
        doubt: What may explain that agents have several rows.
        may_restart: Whether that is a column of groups.
    """

    table: Table
    labels: list[str]
    columns: dict[str, Any]
    label_column: int
    used: set[int] = field(default_factory=set)
    waves: list[str] | None = None
    doubt: str = ""
    may_restart: bool = False

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The number of each agent, in the order of their first rows."""
        numbers = dict(zip(self.labels, count()))
        return numbers if len(numbers) == len(self.labels) else dict(zip(numbers, count()))

    def with_columns(self, columns: dict[str, Any]) -> Agents:
        """The same rows with these settings. It keeps the `numbers`, which are slow to find."""
        other = copy.copy(self)
        other.columns = columns
        return other

    @property
    def hint(self) -> str:
        """What to add to an error if the table is rather the network."""
        return _hint(self.table)


def _hint(table: Table) -> str:
    is_survey = _heads_a_survey(table.names or [])
    return "; this looks like a survey of ties, so give it as the network" if is_survey else ""


def _heads_a_survey(names: list[str]) -> bool:
    return sum(bool(_NOMINEES.search(key(name))) for name in names) > 1


def column_meaning(name: str) -> str | None:
    """The setting that a header names, or "agent", or None."""
    meaning = _SETTING_OF_KEY.get(key(_PERCENT.sub("", name)))
    return meaning if _is_share(meaning) else _SETTING_OF_KEY.get(key(name))


def _is_share(name: str | None) -> bool:
    setting = AGENT_SETTINGS.get(name or "")
    return name == "threshold" or bool(setting and setting.high == 1 and not setting.is_flag)


def is_agents_header(names: list[str]) -> bool:
    """Whether these names of columns hold a setting that no edge has."""
    meanings = {column_meaning(name) or key(name) for name in names}
    own = {"threshold", "rule", "choice", "needed", "reward"}
    return "threshold" in meanings or ("agent" in meanings and bool(meanings & {*own, *PAYOFFS}))


def is_label_name(name: str) -> bool:
    """Whether a column is called id, name, agent or the like."""
    return len(word := key(name)) > 1 and bool(_LABEL_COLUMN.fullmatch(word))


def list_agents(table: Table, known: Collection[str]) -> Agents:
    """Find a table's header and its column of labels, given the labels of the network."""
    within = table.source.within
    wave = table.source.wave
    members = {label: label for label in known} if within else {}
    known = {*ids_of(known), *known} if within else known
    if table.names is None:
        _find_header(table, known)
        if table.names is None and not _can_guess(table):
            found = table.find_header_in_comments(lambda names: is_label_name(names[0]))
            if not found and _heads_labels(table, known):
                table.take_header()
        cells.drop_unknown_comments(table, known)
        if not len(table):
            raise table.source.error("the table lists no agents")
        table.square_up()
    column = 0
    waves = find_columns(table, [wave]) if wave else None
    blocks = (find_columns(table, within) or []) + (waves or [])
    if table.names:
        meanings = list(map(column_meaning, table.names))
        others = [j for j, meaning in enumerate(meanings) if meaning is None and j not in blocks]
        named = "agent" in meanings
        column = meanings.index("agent") if named else _label_column(table, others, known)
    if table.header_row:
        cells.drop_total(table, column, known)
    cells.drop_unlabelled(table, column, known)
    labels = qualified(table, cells.labels(table, column, known), within, members)
    agents = Agents(
        table, [members.get(own, own) for own in labels] if within else labels, {}, column
    )
    if waves:
        agents.waves = one_spelling(table.texts(table.cells[:, waves[0]]))
        _join_spellings_across_waves(agents)
    if table.names and len(agents.numbers) < len(labels):
        ids = combined(np.array(agents.labels, object), *(table.cells[:, j] for j in waves or ()))
        agents.doubt, agents.may_restart = why_repeated(
            table, ids, [j for j in others if j != column]
        )
    return agents


def _join_spellings_across_waves(agents: Agents) -> None:
    """In a panel, two spellings of a name are two people only if they share a wave."""
    assert agents.waves is not None
    names = label_keys(agents.labels)
    spellings: dict[tuple[Hashable, str], set[str]] = {}
    for name, wave, label in zip(names, agents.waves, agents.labels, strict=True):
        spellings.setdefault((name, wave), set()).add(label)
    shared = {name[0] for name, labels in spellings.items() if len(labels) > 1}
    usual: dict[Hashable, str] = {}
    for (name, label), _ in Counter(zip(names, agents.labels, strict=True)).most_common():
        usual.setdefault(name, label)
    pairs = zip(names, agents.labels, strict=True)
    agents.labels = [label if name in shared else usual[name] for name, label in pairs]


def below_header(table: Table | None) -> Table | None:
    """A copy with its header found, as well as can be before the network's labels are known."""
    if table is not None:
        _find_header(table := table.draft(), ())
    return table


def read_settings(agents: Agents, choices: Sequence[Hashable], uncertain: bool) -> Agents:
    """The settings in each row of a table. `uncertain` is whether the default is so."""
    table = agents.table
    named = {str(choice): number for number, choice in enumerate(choices)}
    where = _named_columns(agents, named) if table.names else _guessed_columns(table, named)
    columns = {
        name: _values(table, name, j, named)
        for name, j in where.items()
        if name not in ("agent", "threshold")
    }
    if "threshold" in where:
        spread = columns.get("uncertainty", np.full(len(table), np.nan))
        free = np.where(np.isnan(spread), uncertain, spread > 0)
        columns["threshold"] = _thresholds(table, where["threshold"], free)
    table.note_ignored([*where.values(), *agents.used])
    return agents.with_columns(columns)


def _find_header(table: Table, known: Collection[str]) -> None:
    given = {key(name) for name in (*table.source.within, table.source.wave) if name}
    table.find_header(
        _is_header,
        lambda names: not given.isdisjoint(map(key, names)),
        lambda names: _may_be_header(names, known),
        lambda names: _heads_numbers(table, names, known),
        known=known,
    )


def _is_header(names: list[str]) -> bool:
    meanings = set(map(column_meaning, names)) - {None}
    return len(meanings) >= min(2, len(names))


def _may_be_header(names: list[str], known: Collection[str]) -> bool:
    """Whether a row without numbers has a word that is, or is nearly, the name of a column."""
    filled = [name for name in names if name]
    if len(names) < 2 or any(map(cells.is_number, filled)):
        return False
    if len(filled) == 1:  # after the nameless index of a data frame
        return not names[0] and column_meaning(filled[0]) is not None
    # An agent may be called "name", but its rule is not called "rule".
    words = [key(name) for name in filled[filled[0] in known :]]
    close = any(difflib.get_close_matches(word, SETTINGS, 1, 0.75) for word in words)
    return close or is_label_name(words[0]) or _heads_a_survey(filled[1:])


def _heads_numbers(table: Table, names: list[str], known: Collection[str]) -> bool:
    """Whether a full row of words that are no labels stands above numbers, or yes and no."""
    if len(names) < 2 or not all(names[1:]) or len(table) < 2:
        return False
    if any(name in known or cells.is_number(name) for name in names):
        return False
    below = table.cells[-min(len(table) - 1, 100) :].T
    values = cells.tie_values(table, below)[below]
    return bool((below.any(axis=1) & ~np.isnan(values).any(axis=1)).any())


def _heads_labels(table: Table, known: Collection[str]) -> bool:
    """Whether the first row is a full one of words that are no labels, and stands above some."""
    names = table.row(0) if len(table) else [""]
    if not all(names) or any(name in known or cells.is_number(name) for name in names):
        return False
    return any(text in known for j in range(min(table.width, 200)) for text in table.sample(j))


def _named_columns(agents: Agents, choices: Collection[str]) -> dict[str, int]:
    table = agents.table
    where: dict[str, int] = {}
    for j, name in enumerate(table.names or []):
        meaning = column_meaning(name)
        texts = [t for t in table.sample(j) if t not in NOTHING]
        if meaning not in _FIRST_SETTINGS and texts and _kind(texts, ()) != "number":
            continue
        if meaning in where:
            raise table.source.error(f"two columns are named {meaning!r}", table.header_row)
        if meaning:
            where[meaning] = j
    where["agent"] = agents.label_column
    others = [j for j in range(table.width) if j not in where.values()]
    for j in others:
        _refuse_misspelt(table, j, [name for name in SETTINGS if name not in where], choices)
    if 0 < len(missing := [name for name in PAYOFFS if name not in where]) < len(PAYOFFS):
        cause = f"payoffs need the columns aa, ab, ba and bb, and {missing[0]} is missing"
        raise table.source.error(cause, table.header_row)
    return where


def _label_column(table: Table, candidates: list[int], known: Collection[str]) -> int:
    """With no column called `agent`, the only one that holds the labels of the network."""
    found = {j: len({t for t in table.texts(table.cells[:, j]) if t in known}) for j in candidates}
    if 2 * max(found.values(), default=0) < min(len(table), len(known)):  # spelt otherwise, perhaps
        keys = set(name_keys(list(known)))
        texts = {j: table.distinct_texts(table.cells[:, j]) for j in candidates}
        found = {j: len(keys.intersection(name_keys(texts[j]))) for j in candidates}
    # One mistyped label must not hand the choice to a column that only counts the rows.
    least = max(found.values(), default=0) * _NEARLY_AS_MANY
    best = [j for j, known_labels in found.items() if known_labels >= least and known_labels]
    names = table.names or []
    best = [j for j in best if not _NOMINEES.search(key(names[j]))] or best
    if len(best) > 1:  # the index of a data frame or a form may count just as the labels do
        best = [j for j in best if not names[j].startswith("_")] or best
        best = [j for j in best if is_label_name(names[j])] or [j for j in best if names[j]]
    best = [j for j in best if found[j] == max(found[k] for k in best)]
    if best and all((table.cells[:, j] == table.cells[:, best[0]]).all() for j in best):
        best = best[:1]
    if not best and known and not _hint(table):
        cause = f"no column holds the network's labels, such as {shown(min(known))}"
        raise table.source.error(f"{cause}; write them alike", table.header_row)
    if len(best) != 1:
        cause = f"name the column of labels 'agent'{_hint(table)}"
        raise table.source.error(cause, table.header_row)
    if not (name := key(names[best[0]])).startswith("agent") and _likeness(name, "agent") >= 0.8:
        raise _misspelt(table, best[0], "agent")
    if best[0] and not is_label_name(names[best[0]]):
        table.source.note(f"took column {table.title(best[0])} as the agents' labels")
    return best[0]


def _refuse_misspelt(
    table: Table, column: int, absent: list[str], choices: Collection[str]
) -> None:
    """An extra column is ignored, unless its name or its contents give a setting away."""
    name = (table.names or [])[column]
    texts = table.sample(column)
    kind = _kind(texts, choices)
    words = re.split(r"[\W_]+", name.casefold())
    for setting in absent:
        likeness = _likeness(key(name), key(setting))
        alike = likeness >= 0.75 or (len(setting) > 2 and setting in words)
        if setting not in _FIRST_SETTINGS:
            if likeness > 0.8 and kind == "number":
                table.source.note(f"{table.title(column)} is no setting; did you mean {setting!r}?")
            continue
        if setting == "rule":
            suspect = kind == "rule"
        elif setting == "choice":
            suspect = kind == "choice" and (alike or key(name) in _OTHER_NAMES_OF_CHOICE)
        else:
            suspect = alike and (kind == "number" or setting == "payable")
        if (suspect or likeness > 0.8) and not table.source.gaps.is_real(_NO_SETTING, name):
            ignoring = as_real(name, _NO_SETTING, when="if it is something else")
            raise _misspelt(table, column, setting, ignoring)


def _likeness(name: str, other: str) -> float:
    """A short word is like many others, as cost is like cows and post, so only a slip counts."""
    matcher = difflib.SequenceMatcher(None, name, other)
    if len(other) > _SHORT_WORD:
        return matcher.ratio()
    matched = sum(block.size for block in matcher.get_matching_blocks())
    edits = [step for step in matcher.get_opcodes() if step[0] != "equal"]
    is_one_edit = len(edits) <= 1 and max(len(name), len(other)) - matched <= 1
    is_slip = name[:1] == other[:1] and (is_one_edit or sorted(name) == sorted(other))
    return matcher.ratio() if is_slip else 0.0


def _misspelt(table: Table, column: int, meant: str, *remedies: Remedy) -> InputError:
    cause = f"unknown {table.column_word} {table.title(column)} (did you mean {meant!r}?)"
    return table.source.error(f"{cause}; if so, rename it", table.header_row, *remedies)


def _kind(texts: list[str], choices: Collection[str]) -> str | None:
    """What most of a column's cells are, so that one slip does not hide it."""
    rules = set(map(key, RULES))
    named = set(map(key, choices))
    tests = {
        "rule": lambda text: key(text) in rules,
        "choice": lambda text: key(text) in named,
        "number": cells.is_number,
    }
    return next(
        (kind for kind, test in tests.items() if 2 * sum(map(test, texts)) >= max(len(texts), 1)),
        None,
    )


def _can_guess(table: Table) -> bool:
    """Whether the columns might be told by their contents."""
    kinds = [_kind(table.sample(j), "ABCD") for j in range(1, min(table.width, 20))]
    return None not in kinds and kinds.count("number") in (0, 1, 4)


def _guessed_columns(table: Table, choices: Collection[str]) -> dict[str, int]:
    """Without a header: the label first, then whatever can be told by its contents."""
    kinds = [_kind(table.sample(j), choices) for j in range(1, table.width)]
    numbers = [j for j, kind in enumerate(kinds, 1) if kind == "number"]
    where = {kind: j for j, kind in enumerate(kinds, 1) if kind in ("rule", "choice")}
    where |= dict(zip({1: ["threshold"], 4: PAYOFFS}.get(len(numbers), []), numbers, strict=False))
    if not kinds or len(where) < len(kinds):
        raise table.error(
            "cannot tell what the columns are; add a header such as agent,threshold", 0
        )
    order = ", ".join(sorted(where, key=where.__getitem__))
    table.source.note(f"no header, so took the columns as agent, {order}")
    return {"agent": 0, **where}


def _values(table: Table, name: str, column: int, choices: dict[str, int]) -> Any:
    spellings = NOTHING - choices.keys() if name == "choice" else NOTHING
    table = cells.without_gaps(table, column, spellings)
    if name == "rule":
        return cells.meanings(table, 1, name, {rule: rule for rule in RULES})
    if name == "choice":
        return cells.meanings(table, 1, name, choices)
    if name in AGENT_SETTINGS and AGENT_SETTINGS[name].is_flag:
        return cells.flags(table, 1, name)
    if _is_share(name):
        return cells.numbers(table, 1, name, high=1.0, percent=_in_percent(table, name), coded=True)
    if name in PAYOFFS:
        return cells.numbers(table, 1, f"payoff {name}", low=-math.inf)
    return cells.numbers(table, 1, name, coded=True)


def _thresholds(table: Table, column: int, uncertain: Flags) -> Floats:
    """From 0 to 1, unless they are the means of uncertain ones."""
    table = cells.without_gaps(table, column)
    percent = _in_percent(table, "threshold")
    sure = replace(table)
    sure.keep(~uncertain)
    values = cells.numbers(sure, 1, "threshold", high=1.0, percent=percent, coded=True)
    if uncertain.any():
        return cells.numbers(table, 1, "threshold", low=-math.inf, percent=percent, coded=True)
    return values


def _in_percent(table: Table, name: str) -> bool:
    """Whether the header of the second column says so. Is 0.4 then below one percent, or forty?"""
    if not (table.names and _PERCENT.search(table.names[1])):
        return False
    bare = [cells.number(text) for text in table.sample(1) if "%" not in text]
    if sum(0 < value < 1 for value in bare) > sum(value > 1 for value in bare):
        cause = f"the header says percent, but hardly a {name} is above 1"
        raise table.source.error(f"{cause}; write % in each cell or nowhere", table.header_row)
    return True
