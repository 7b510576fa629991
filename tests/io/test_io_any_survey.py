"""One survey, however it is exported: the same result, or a message whose advice gives it."""

import random
from functools import partial

import numpy as np
import pandas as pd
from io_surveys import read, statistics_file, workbook

import mesa_coord as mc

ROUNDS = 15


def months(form, first="2020-09"):
    return lambda k: (pd.Period(first) + k).strftime(form)


TIMES = [
    lambda k: k + 1,
    lambda k: 2015 + k,
    *map(months, ["%Y-%m", "%m/%Y", "%m.%Y", "%Y/%m", "15%b%Y", "%B %Y", "%Ym%m", "20/%m/%Y"]),
    months("%YQ%q", "2020Q4"),
    lambda k: f"{2016 + k}/{17 + k}",
    lambda k: ((pd.Period("2020-09") + k).start_time - pd.Timestamp("1899-12-30")).days,
]


def survey(rng):
    """A row per person: the village, the id within it, whom it names, a period or -1, an income."""
    rows = []
    for village in rng.sample(["North", "South", "East"], rng.choice([2, 3])):
        ids = range(1, rng.randint(16, 24))
        for own in ids:
            named = rng.sample([i for i in ids if i != own], rng.choice([0, 1, 2, 3, 3]))
            when = own - 1 if own <= 5 else rng.choice([-1, -1, -1, 0, 1, 2, 3, 4])
            rows.append((village, own, named, when, rng.randint(20, 80) if own % 7 else None))
    return rows


def ties_table(rng, rows, label, truth):
    kind = rng.choice(["columns", "columns", "edges", "ticks", "lists"])
    nobody = rng.choice([None, "NA", ".a", -9, 999, "#N/A"])
    truth["missing"].append(f"ties={nobody}")
    everyone = dict.fromkeys(label(village, own) for village, own, *_ in rows)
    table = []
    for village, own, named, *_ in rows:
        named, row = [label(village, i) for i in named], {"village": village}
        if kind == "edges":
            table += [row | {"ego": label(village, own), "alter": i} for i in named or [nobody]]
            continue
        row["id"] = label(village, own)
        if kind == "columns":
            row |= {f"friend{k + 1}": [*named, *[nobody] * 3][k] for k in range(3)}
        elif kind == "ticks":
            row |= {f"friend___{i}": int(i in named) for i in everyone}
        else:
            row["friends"] = " ".join(map(str, named))
        table.append(row)
    return pd.DataFrame(table, dtype=object)


def agents_table(rng, rows, label, truth):
    write, no_income = rng.choice(TIMES), rng.choice([None, "NA", -999, 9999, "#N/A"])
    never = rng.choice([[None], ["NA"], ["never"], [99], [98, 99], [0], [write(5)]])
    is_panel = rng.random() < 0.25
    truth["missing"].append(f"income={no_income}")
    truth |= {"wave": ["wave"]} if is_panel else {"never": never}
    table = []
    for village, own, _, when, income in rows:
        row = {"village": village, "id": label(village, own), "income": income or no_income}
        if is_panel:
            said = ["yes" if 0 <= when <= k else "no" for k in range(5)]
            table += [row | {"wave": write(k), "adopted": said[k]} for k in range(5)]
        else:
            table.append(row | {"adopted": write(when) if when >= 0 else rng.choice(never)})
    return pd.DataFrame(table, dtype=object)


def exported(rng, table):
    kind = rng.choices(
        ["csv", "qualtrics", "frame", "dta", "sav", "xlsx"], [8, 4, 4, 0.3, 0.3, 0.3]
    )[0]
    if kind == "qualtrics":
        further = [[f"Your {name}" for name in table], [f'{{"ImportId":"{n}"}}' for n in table]]
        table = pd.concat([pd.DataFrame(further, columns=table.columns), table])
    if kind in ("dta", "sav"):
        is_numeric = {name: not any(isinstance(c, str) for c in table[name]) for name in table}
        columns = {
            name: table[name].astype(float)
            if is_numeric[name]
            else ["" if cell is None else str(cell) for cell in table[name]]
            for name in table
        }
        return statistics_file(kind, columns)
    if kind in ("frame", "xlsx"):
        return table if kind == "frame" else workbook(data=table)
    return table.to_csv(index=False, sep=rng.choice(",;\t"))


def read_as_advised(files, truth):
    """Give an option, with its true value, only once a refusal or a warning has named it."""
    options = {}
    while True:
        try:
            reading = read(*files, reverse=True, **options)
            result = reading, reading.adoptions("adopted"), reading.numbers("income")
            said = "".join(note for note in reading.notes + result[1].notes if "warning" in note)
        except mc.InputError as error:
            result, said = None, str(error)
        named = [name for name in truth if f"--{name}" in said and name not in options]
        if not named:
            assert result, said
            return result
        options[named[0]] = [value for value in truth[named[0]] if value is not None]
        options |= {"wave": "wave"} if named[0] == "wave" else {}


def export_and_read(rng, rows):
    truth = {"within": ["village"], "missing": []} if rng.random() < 0.5 else {"missing": []}
    places = {(village, own): 101 + i for i, (village, own, *_) in enumerate(rows)}
    label = (lambda _, own: own) if "within" in truth else lambda *person: places[person]
    tables = [write(rng, rows, label, truth) for write in (ties_table, agents_table)]
    return read_as_advised(list(map(partial(exported, rng), tables)), truth)


def check(seed):
    rows = survey(rng := random.Random(seed))
    reading, adoptions, income = export_and_read(rng, rows)
    place = {(village, own): i for i, (village, own, *_) in enumerate(rows)}
    assert [reading.network.neighbours(i).tolist() for i in range(len(reading.network))] == [
        sorted(place[village, i] for i in named) for village, _, named, *_ in rows
    ], seed
    periods = [when + 1 if when >= 0 else 6 for *_, when, _ in rows]
    assert (adoptions.earliest.tolist(), adoptions.latest.tolist()) == (periods, periods), seed
    assert np.nan_to_num(income).tolist() == [row[-1] or 0 for row in rows], seed


def test_never_another_network_or_record():
    for seed in range(ROUNDS):
        check(seed)
