"""One slip in one cell of a dirty survey changes that agent or tie alone, or the cell is named."""

import csv
import io
import random
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import mesa_coord as mc

ROUNDS = 10
LAYOUTS = ["slots", "edges", "lists", "ticks", "matrix", "pairs"]
PERIODS = 5
MOST_PERIODS_ADDED = 3  # nothing tells a slip from a true adoption just outside the others
SYLLABLES = ["an", "bé", "cor", "di", "el", "fu", "gõ", "hal", "is", "jo"]
STRAYS = [
    "",
    "0",
    "1",
    "2",
    "9",
    "99",
    "-9",
    "1234",
    "no",
    "yes",
    "NA",
    "x",
    "?",
    "see note",
    "2,5",
]
TIMES = [
    lambda k: str(k + 1),
    lambda k: str(2016 + k),
    lambda k: f"{2016 + k}.0",
    lambda k: f"{2008 + k}/{9 + k:02}",
    *(
        lambda k, form=form: (pd.Period("2020-10") + k).strftime(form)
        for form in ["%Y-%m", "%Y%m", "%m.%Y", "%b-%y", "15/%m/%Y", "15%b%Y"]
    ),
]


class Person(NamedTuple):
    village: str
    id: str
    named: list
    when: int | None
    income: int


def population(rng, within):
    """People who name up to three others of their village, and now and then an outsider."""
    names = [(one + other).title() for one in SYLLABLES for other in SYLLABLES]
    scheme = rng.choice([str, lambda k: f"{k:03}", lambda k: f"P{k}", names.__getitem__])
    people = []
    for v, village in enumerate(["North", "South"]):
        ids = [scheme(k + 1 + (0 if within else 30 * v)) for k in range(rng.randint(20, 26))]
        rng.shuffle(ids)
        for k, own in enumerate(ids[2:]):
            named = rng.sample([i for i in ids if i != own], rng.choice([0, 1, 2, 3, 3]))
            when = k % PERIODS if k < 2 * PERIODS else rng.choice([None, None, None, 1, 2])
            people.append(Person(village, own, named, when, rng.randint(20, 80)))
    return people


def respelt(rng, label, sloppy):
    if label.isdecimal():
        return rng.choice([label, label.lstrip("0"), f"{int(label)}.0"]) if sloppy else label
    return rng.choice([label, label.upper(), label.replace("é", "e")]) if sloppy else label


def ties_table(rng, people, layout, within):
    """The rows, and the codes that the user has to name."""
    filler = rng.choice(["", "0", "NA", "-9", "999", "##N/A##"])
    sloppy = rng.random() < 0.5
    everyone = list(dict.fromkeys(own for p in people for own in [p.id, *p.named]))
    heads = {
        "slots": ["id", "friend1", "friend2", "friend3"],
        "edges": ["ego", "alter"],
        "lists": ["id", "friends"],
        "ticks": ["id", *(f"friend___{own}" for own in everyone)],
        "matrix": ["", *everyone],
        "pairs": ["ego", "alter", "tie"],
    }
    rows = [["village"] * within + heads[layout]]
    for person in people:
        own = [person.village] * within + [person.id]
        named = [respelt(rng, label, sloppy) for label in person.named]
        if layout == "slots":
            rows.append(own + [*named, *[filler] * 3][:3])
        elif layout == "edges":
            rows += [[*own, label] for label in named or [filler]]
        elif layout == "lists":
            rows.append([*own, "; ".join(named)])
        elif layout == "pairs":
            others = [p.id for p in people if p.village == person.village and p != person]
            others = dict.fromkeys(others + person.named)
            rows += [[*own, label, str(int(label in person.named))] for label in others]
        else:
            rows.append(own + [str(int(label in person.named)) for label in everyone])
    return rows, [f"ties={filler}"] if layout == "edges" and filler in ("0", "999") else []


def agents_table(rng, people, within):
    """The rows, and the options that the user has to give."""
    kind = rng.choice(["times", "times", "marks", "panel"])
    write = rng.choice(TIMES)
    never = rng.choice(["", "no", "NA", "99", write(PERIODS)])
    yes, no = rng.choice([("1", "0"), ("yes", "no"), ("1", "")])
    rows = [["village", "id", "income", "adopted"] + ["wave"] * (kind == "panel")]
    for person in people:
        own = [rng.choice([person.village] * 5 + [person.village.lower()]), person.id]
        own.append(str(person.income))
        if kind == "times":
            rows.append([*own, never if person.when is None else write(person.when)])
        elif kind == "marks":
            rows.append([*own, no if person.when is None else yes])
        else:
            said = [person.when is not None and person.when <= k for k in range(PERIODS)]
            rows += [[*own, yes if said[k] else no, write(k)] for k in range(PERIODS)]
    options = {"wave": "wave"} if kind == "panel" else {}
    if kind == "times" and never not in ("", "no", "NA"):
        options["never"] = never
    return rows, options | ({"within": "village"} if within else {})


def outcome(tables, separator, options):
    """The ties, each agent's adoption, income and village, and the number of periods."""
    files = []
    for rows in tables:
        csv.writer(text := io.StringIO(), delimiter=separator).writerows(rows)
        files.append(text.getvalue().encode())
    reading = mc.io.read_network(*files, directed=True, **options)
    record = reading.adoptions("adopted")
    starts = ["before", *map(str, record.starts), "never"]
    facts = zip(
        [starts[k] for k in record.latest],
        record.unknown.tolist(),
        np.nan_to_num(reading.numbers("income")).tolist(),
        reading.texts("village"),
        strict=True,
    )
    labels = [plain(label) for label in reading.network.labels]
    ties = [(plain(u), plain(v)) for u, v in reading.network.to_graph().edges]
    agents = {
        label: (*fact[:3], fact[3].lower()) for label, fact in zip(labels, facts, strict=True)
    }
    return set(ties), dict(list(agents.items())[: reading.listed]), record.periods


def plain(label):
    """A label without its dirt. That of an outsider may be in any of its spellings."""
    parts = label.lower().replace("é", "e").removesuffix(".0").split("_")
    return "_".join(part.lstrip("0") for part in parts)


def slipped(rng, text):
    at = rng.randrange(len(text) + 1)
    typos = [
        text[:at] + text[at + 1 :],
        text[:at] + rng.choice("0179") + text[at:],
        text[:at] + rng.choice("0179") + text[at + 1 :],
        text[:at] + text[at : at + 2][::-1] + text[at + 2 :],
    ]
    return rng.choice(typos if rng.random() < 0.5 else STRAYS)


def check(layout, seed):
    """Whether the slip was "read" or "named"."""
    rng = random.Random(f"{layout} {seed}")
    within = layout != "matrix" and rng.random() < 0.4
    people = population(rng, within)
    ties, codes = ties_table(rng, people, layout, within)
    agents, options = agents_table(rng, people, within)
    options["missing"] = [*codes, "unlisted"]
    if layout in ("matrix", "pairs"):  # with outsiders, these may also be two modes or edges
        options["layout"] = layout
    if layout == "matrix":  # a name with a column and no row might be an attribute
        options["real"] = [f"ties={own}" for own in ties[0][1:] if own.isalpha()]
    separator = rng.choice(",;\t")
    before = outcome([ties, agents], separator, options)

    def label(person, own):
        return plain(f"{person.village}_{own}" if within else own)

    assert before[0] == {(label(p, p.id), label(p, own)) for p in people for own in p.named}
    adopters = {own for own, facts in before[1].items() if facts[0] != "never"}
    assert adopters == {label(p, p.id) for p in people if p.when is not None}

    table = rng.choice([ties, agents, agents])
    row = rng.randrange(1, len(table))
    column = rng.choice([rng.randrange(len(table[0])), min(3, len(table[0]) - 1)])
    old, new = table[row][column], slipped(rng, table[row][column])
    table[row][column] = new
    slip = f"{old!r} became {new!r} under {table[0][column]!r} in row {row + 1}"
    try:
        after = outcome([ties, agents], separator, options)
    except mc.InputError as error:
        message = str(error)
    else:
        # A slip in an id moves one row from one agent to another, and so touches two.
        changed_ties = before[0] ^ after[0]
        assert len({source for source, _ in changed_ties}) <= 2, slip
        changed = {
            own for own in {*before[1], *after[1]} if before[1].get(own) != after[1].get(own)
        }
        assert len(changed) <= (2 if table[0][column] in ("id", "village") else 1), slip
        assert abs(after[2] - before[2]) <= MOST_PERIODS_ADDED, slip
        return "read"
    assert f"row {row + 1}" in message or (new and repr(new) in message), (slip, message)
    return "named"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_one_slip_changes_one_agent_or_is_named(layout):
    results = [check(layout, seed) for seed in range(ROUNDS)]
    assert results.count("read") >= ROUNDS / 3  # refusing everything would be safe, and useless
