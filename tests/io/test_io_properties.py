"""Seeded properties: a sound file is read right or refused, and a damaged one never crashes."""

import csv
import gzip
import io
import itertools
import random

import networkx as nx
import pytest

import mesa_coord as mc
from mesa_coord.io import source
from mesa_coord.io.containers import numbering

ROUNDS = 80
LABEL_SETS = [
    [str(i) for i in range(12)],
    [f"n{i}" for i in range(12)],
    [f"Room {i}" for i in range(12)],
    list("abcdefghijAB"),
    [
        "007",
        "7",
        "NA",
        "1e3",
        "C#",
        "José",
        "Zoë Li",
        "Li, Bo",
        "=1+1",
        "-2",
        "O'Neil",
        '5"',
        "1.5",
    ],
]
DEBRIS = [
    *(bytes([b]) for b in b",;\t \n\r\"#%-.09eA'<>[]*{}\0\xff\xc3"),
    b"nan",
    b"1e999",
    b"9" * 30,
]


TEXTS = {
    "market": "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 2.0\n2 3 0.5\n",
    "dl": "dl n=3 format=fullmatrix\nlabels:\na,b,c\ndata:\n0 1 0\n1 0 2\n0 2 0\n",
    "json": '{"nodes": [{"id": 1}, {"id": 2}], "links": [{"source": 1, "target": 2, "weight": 2}]}',
    "matrix": ",a,b,c,d\na,0,1,0,1\nb,1,0,1,0\nc,0,1,0,1\nd,1,0,1,0\n",
    "survey": "id,friend1,friend2\n1,2,3\n2,1,\n3,4,1\n4,,\n",
    "counted": "4 5\n0 1\n1 2\n2 3\n3 0\n0 2\n",
}


def random_text(rng, header, rows):
    """A table in a random dialect."""
    separator = rng.choice(",;\t ")
    mark = "," if rng.random() < 0.4 else "."
    file = io.StringIO()
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_ALL])
    writer = csv.writer(file, delimiter=separator, quoting=quoting, lineterminator="\n")
    file.write(rng.choice(["", "", "# made, by; hand\n", "% sym\n", "Survey\n\n"]))
    if rng.random() < 0.6:
        writer.writerow(map(rng.choice([str, str.upper, str.title]), header))
    for row in rows:
        writer.writerow(repr(c).replace(".", mark) if isinstance(c, float) else c for c in row)
        file.write("\n" * (rng.random() < 0.1))
    text = file.getvalue().replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzip.compress(data, mtime=0) if rng.random() < 0.1 else data


def random_files(rng):
    labels = rng.choice(LABEL_SETS)
    edges = {
        tuple(rng.sample(labels, 2)): rng.randint(1, 40) / 4 for _ in range(rng.randint(1, 20))
    }
    thresholds = {label: rng.randint(0, 100) / 100 for label in rng.sample(labels, len(labels))}
    weighted = rng.random() < 0.5
    header = rng.choice([["source", "target"], ["id_1", "id_2"], ["lender", "borrower"]])
    rows = [[*edge, weight][: 2 + weighted] for edge, weight in edges.items()]
    files = [
        random_text(rng, header + ["weight"] * weighted, rows),
        random_text(rng, ["agent", "threshold"], thresholds.items()),
    ]
    return files, edges if weighted else dict.fromkeys(edges, 1), thresholds, weighted


def damaged(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(data) + 1)
        piece = rng.choice([b"", rng.choice(DEBRIS), data[rng.randrange(len(data) + 1) :][:20]])
        data[at : at + rng.choice([0, 1, 1, 8, 10_000])] = piece
    return bytes(data)


def attempt(folder, files, reader):
    """What the reader gives, or None if it refuses in one line that names a file."""
    paths = [folder / f"file{i}" for i in range(len(files))]
    for path, data in zip(paths, files, strict=True):
        path.write_bytes(data)
    try:
        return reader(*paths)
    except mc.InputError as error:
        message = str(error)
    assert message.startswith(tuple(map(str, paths))), files
    assert "\n" not in message
    return None


def population_reader(weighted=False, **options):
    weight = "weight" if weighted else None
    return lambda *paths: mc.read_population(*paths, weight=weight, notes=[], **options)


@pytest.mark.parametrize("with_table", [True, False])
def test_sound_files_are_never_misread_and_seldom_refused(tmp_path, with_table):
    refusals = 0
    # Without a roster, nothing says that NA is an agent, or that 007 is not 7.
    as_written = {} if with_table else {"real": "NA,-2", "spellings": "keep"}
    for seed in range(ROUNDS):
        files, edges, thresholds, weighted = random_files(random.Random(seed))
        reader = population_reader(weighted, directed=True, threshold=0.5, **as_written)
        population = attempt(tmp_path, files[: 1 + with_table], reader)
        if population is None:
            refusals += 1
            continue
        graph = population.network.to_graph()
        assert {(u, v): w for u, v, w in graph.edges(data="weight")} == edges, (seed, files)
        if with_table:
            read = zip(population.labels, population.game.payoffs[:, 1, 1], strict=True)
            assert dict(read) == thresholds, (seed, files)
    # Without a table, `lender,borrower` above a list of names may as well be an edge.
    assert refusals <= ROUNDS * (0.01 if with_table else 0.1)


def test_the_fast_splitter_agrees_with_the_csv_module():
    def rows(words, cells, lengths):
        assert words[0] == ""
        assert len(set(words)) == len(words)
        texts = (words[cell].strip() for cell in cells)
        return [row for length in lengths if any(row := list(itertools.islice(texts, length)))]

    pieces = ["a", "é", "张", "7", "12345678", "1234567", ",", ",", " ", " ", "\n", "\t"]
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        text, separator = "".join(rng.choices(pieces, k=rng.randint(1, 80))), rng.choice(", \t")
        expected = rows(*numbering.split_csv(source.Source("file"), text, separator))
        assert rows(*numbering.split_plain(text, separator)) == expected, (text, separator)
        assert rows(*numbering.split_wide(text, separator)) == expected, (text, separator)
        entries = rng.choice([["0", "1"], ["0.0", "2.5"], ["0", "1", "10", ""]])
        matrix = [
            [rng.choice(['"a b"', "7", '"c,d"', ""]), *rng.choices(entries, k=4)] for _ in "abc"
        ]
        text = "\n".join(map(separator.join, matrix))
        expected = rows(*numbering.split_csv(source.Source("file"), text, separator))
        assert rows(*numbering.split_wide(text, separator)) == expected, (text, separator)


def test_damaged_tables_give_a_population_or_a_clear_error(tmp_path):
    results = set()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        files, _, _, weighted = random_files(rng)
        files[seed % 2] = damaged(rng, files[seed % 2])
        alone = seed % 4 == 0
        reader = population_reader(weighted, **({"threshold": 0.5} if alone else {}))
        results.add(type(attempt(tmp_path, files[: 2 - alone], reader)))
    assert results == {mc.Population, type(None)}


def test_damaged_plans_give_rewards_or_a_clear_error(tmp_path):
    results = set()
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        labels = rng.choice(LABEL_SETS)
        population = mc.Population.from_graph(nx.path_graph(labels), threshold=0.5)
        rows = [[label, rng.random(), 3] for label in labels[: rng.randint(1, 5)]]
        data = damaged(rng, random_text(rng, ["agent", "reward", "seed"], rows))
        results.add(type(attempt(tmp_path, [data], lambda p, on=population: mc.read_plan(p, on))))
    assert results == {tuple, type(None)}


@pytest.mark.parametrize("form", ["graphml", "gml", "gexf", "pajek", *TEXTS])
def test_damaged_graph_files_give_a_population_or_a_clear_error(tmp_path, form):
    graph = nx.Graph([("a", "b", {"weight": 2.0}), ("b", "c", {"weight": 0.5})])
    nx.set_node_attributes(graph, "0.25", "threshold")
    text = TEXTS.get(form) or "\n".join(getattr(nx, f"generate_{form}")(graph))
    results = set()
    for seed in range(ROUNDS // 2):
        data = damaged(random.Random(seed), text.encode())
        results.add(type(attempt(tmp_path, [data], population_reader(seed % 2, threshold=0.5))))
    assert results == {mc.Population, type(None)}
