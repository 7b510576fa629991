"""Clean studies, written as their sources write them, and read by following the reader's advice.

A study is two tables. In `edges`, `target` names `source`. `agents` has `adopted`, and `agent`,
which is 1000 times `group` plus an id unless the groups have names.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

import mesa_coord as mc

from .common import header, row

# Nominations of people who were not surveyed, for each that was, as the sources have them.
OUTSIDERS = {"medInnovations": 1.5, "brfarmers": 0.001, "kfamily": 0.55, "insurance": 0.2}
OUTSIDERS |= {"karnataka": 0.0}
MOST_TRIES = 5
TIMES = {
    "periods": str,
    "years": lambda k: str(1962 + k),
    "short years": lambda k: f"Jan-{(58 + k) % 100:02}",
    "months": lambda k: (pd.Period("1953-10") + k).strftime("%m/%Y"),
    "days": lambda k: (pd.Period("1953-10") + k).strftime("15%b%Y"),
}


class Form(NamedTuple):
    """How a study is saved."""

    layout: str = "slots"
    separator: str = ","
    case: str = "lower"
    times: str = "periods"


FORMS = [
    Form(layout, separator, case, times)
    for layout, (separator, case), times in itertools.product(
        ["slots", "edges"], [(",", "lower"), (";", "upper"), ("\t", "title")], TIMES
    )
]


def as_published(edges, agents, outsiders, form, seed=0):
    """The two files, the answers that a user who knows the study would give, and each label."""
    rng = np.random.default_rng(seed)
    restarts = agents.group.dtype.kind == "i"
    ids = agents.agent % 1000 if restarts else agents.agent
    ids += int(ids.min() == 0)  # 0 is the filler
    filler = 0 if restarts else 99
    id_of = dict(zip(agents.agent, ids, strict=True))
    named = edges.source.map(id_of).groupby(edges.target).agg(list)
    nominees = [list(named.get(agent, [])) for agent in agents.agent]
    for members in agents.groupby("group").indices.values():
        own = ids.to_numpy()[members]
        nearby = np.arange(own.min(), own.max() + len(own) // 3)
        absent = np.setdiff1d(nearby, own if restarts else ids)
        count = rng.binomial(sum(len(nominees[i]) for i in members) * 2, outsiders / 2)
        for i in rng.choice(members, count if len(absent) else 0):
            nominees[i].append(int(rng.choice(absent)))
    slots = max(map(len, nominees))
    filled = [[*dict.fromkeys(own), *[filler] * slots][:slots] for own in nominees]

    people = pd.DataFrame({"village": agents.group, "id": ids})
    ties = people.join(pd.DataFrame(filled).rename(columns=lambda k: f"net{k + 1}"))
    if form.layout == "edges":
        ties = ties.melt(["village", "id"], value_name="network_id").drop(columns="variable")
        ties = ties.sort_values(["village", "id"])
    answers = {"within": "village", "missing": [f"ties={filler}", "ties=unlisted"]}
    answers["real"] = [f"ties={own}" for own in range(1, 200) if own != filler]
    answers["columns"] = "id,network_id" if form.layout == "edges" else ",".join(ties.columns[1:])
    people["toa"] = agents.adopted
    if agents.adopted.dtype.kind == "f":
        never = int(agents.adopted.max()) + 1
        people["toa"] = agents.adopted.fillna(never).astype(int).map(TIMES[form.times])
        answers["never"] = TIMES[form.times](never)
    files = [
        getattr(table.to_csv(index=False, sep=form.separator), case)().encode()
        for table, case in ((ties, form.case), (people, "lower"))
    ]
    labels = people.village.astype(str) + "_" + ids.astype(str) if restarts else ids.astype(str)
    return files, answers, dict(zip(labels, agents.agent, strict=True))


def is_true(remedy, answers):
    def fits(name, value):
        truth = answers.get(name, [])
        return str(value).lower() in map(str.lower, truth if isinstance(truth, list) else [truth])

    return all(fits(name, value) for name, value in remedy.options.items())


def read_as_advised(files, answers):
    """The reading, its record, and the number of tries. Each refusal must offer a true answer."""
    options = {"reverse": True}
    for tries in range(1, MOST_TRIES + 1):
        try:
            reading = mc.io.read_network(*files, **options)
            return reading, reading.adoptions("toa"), tries
        except mc.InputError as error:
            for doubt in (error, *error.also):
                true = [remedy for remedy in doubt.remedies if is_true(remedy, answers)]
                if not true:
                    raise
                options = true[0].applied_to(options)
    raise AssertionError(f"still refused with {options}")


def outcome(edges, agents, outsiders, form, directed=True):
    """The tries, the warnings, and whether the people's ties and record are the clean ones."""
    if not directed:
        edges = pd.concat([edges, edges.set_axis(["target", "source"], axis=1)], ignore_index=True)
    files, answers, agent_of = as_published(edges, agents, outsiders, form)
    reading, record, tries = read_as_advised(files, answers)
    ties = reading.network.to_graph().subgraph(agent_of).edges
    clean = mc.io.read_network(edges, agents, directed=True).adoptions("adopted")
    size = len(agents)
    clean_ties = set(zip(edges.source, edges.target, strict=True))
    same = (
        {(agent_of[u], agent_of[v]) for u, v in ties} == clean_ties
        and [agent_of[label] for label in reading.network.labels[:size]] == agents.agent.tolist()
        and record.earliest[:size].tolist() == clean.earliest.tolist()
        and record.latest[:size].tolist() == clean.latest.tolist()
    )
    warnings = [note for note in reading.notes + record.notes if note.startswith("warning")]
    return tries, warnings, same, len(reading.network) - size


def report(folder):
    header("Study", "Forms", "Clean", "Most tries", "Warnings", "Outsiders kept")
    for name, outsiders in OUTSIDERS.items():
        edges, agents = (pd.read_csv(folder / f"{name}.{part}.csv") for part in ("edges", "agents"))
        has_times = agents.adopted.dtype.kind == "f"
        forms = [form for form in FORMS if has_times or form.times == "periods"]
        found = [outcome(edges, agents, outsiders, form, name != "karnataka") for form in forms]
        tries, warnings, same, kept = zip(*found, strict=True)
        row(
            name, *map(str, [len(forms), sum(same), max(tries), sum(map(len, warnings)), max(kept)])
        )
