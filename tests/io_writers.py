"""Random networks, written in every layout and container by pandas, NumPy and NetworkX."""

import csv
import gzip
import io
import itertools
import json
import zipfile
from dataclasses import dataclass, field

import networkx as nx
import numpy as np
import pandas as pd
from scipy import io as scipy_io

SYLLABLES = ["an", "bo", "cy", "di", "ed", "flo", "gus", "hé", "ida", "jo"]


@dataclass
class Case:
    """`truth` is what a user who knows the file would answer to each option that is asked for."""

    data: object
    graph: nx.Graph
    truth: dict
    options: dict = field(default_factory=dict)


def random_graph(rng, directed=False, spaces=True):
    size = rng.choice([4, 5, 6, 8, 12, 25])
    density = rng.choice([1.5 / size, 3 / size, 0.5])
    graph = nx.gnp_random_graph(size, min(density, 0.7), rng.randrange(2**32), directed)
    graph.add_edges_from([(0, 1), (1, 2), (3, 1)])
    names = [
        (a + b).title() for a, b in rng.sample(list(itertools.product(SYLLABLES, repeat=2)), size)
    ]
    labels = rng.choice(
        [
            range(size),
            range(1, size + 1),
            rng.sample(range(100, 900), size),
            [f"n{i}" for i in range(size)],
            names,
            [f"{name} Li" if spaces else name for name in names],
        ]
    )
    graph = nx.relabel_nodes(graph, dict(enumerate(labels)))
    weights = rng.choice([[1, 2, 3, 4, 5], [0.25, 1.5, 2.75], range(1, 200)])
    for _, _, data in graph.edges(data=True):
        data["weight"] = rng.choice(weights)
    return graph


def linked(graph):
    return graph.subgraph(node for node in graph if graph.degree[node])


def contained(rng, frame, header=True, index=False):
    """A data frame in a random container. Workbooks are rare, since they are slow."""
    kind = rng.choices(
        ["text", "gzip", "zip", "frame", "parquet", "xlsx", "ods"], [30, 3, 3, 6, 4, 1, 1]
    )[0]
    file = io.BytesIO()
    if kind in ("xlsx", "ods"):
        engine = "odf" if kind == "ods" else "openpyxl"
        frame.to_excel(file, header=header, index=index, engine=engine)
        return file.getvalue()
    if kind == "frame" and header:
        return frame
    if kind == "parquet" and header and all(isinstance(name, str) for name in frame):
        frame.to_parquet(file, index=index)
        return file.getvalue()
    separator = rng.choice(",,;\t" + " " * (not frame.isna().any(axis=None) and not index))
    quoting = rng.choice([csv.QUOTE_MINIMAL] * 3 + [csv.QUOTE_NONNUMERIC])
    text = frame.to_csv(header=header, index=index, sep=separator, quoting=quoting)
    data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
    if kind == "zip":
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("README.md", "Our survey")
            archive.writestr("data/table.csv", data)
        return file.getvalue()
    return gzip.compress(data, mtime=0) if kind == "gzip" else data


def written(write, *arguments, **keywords):
    file = io.BytesIO()
    write(*arguments[:1], file, *arguments[1:], **keywords)
    return file.getvalue()


def saved(array, **keywords):
    file = io.BytesIO()
    np.savetxt(file, array, **keywords)
    return file.getvalue()


def edge_list(rng):
    graph = linked(random_graph(rng, directed := rng.random() < 0.5))
    ends = rng.choice([["source", "target"], ["id1", "id2"], ["lender", "borrower"], ["i", "j"]])
    frame = nx.to_pandas_edgelist(graph, *ends)
    extras = {
        "class_id": lambda: rng.choice([71, 72]),
        "day": lambda: rng.choice(["mon", "tue"]),
        "when": lambda: rng.randrange(10**9),
    }
    header, weighted = rng.random() < 0.7, rng.random() < 0.5
    frame = frame if weighted else frame[ends]
    for name in rng.sample(list(extras), rng.choice([0, 0, 1, 2])):
        place = rng.choice([0, frame.shape[1]]) if header else frame.shape[1]
        frame.insert(place, name, [extras[name]() for _ in range(len(frame))])
    options = {"directed": directed} | (
        {"weight": "weight"} if weighted and rng.random() < 0.7 else {}
    )
    data = contained(rng, frame, header, index=header and rng.random() < 0.2)
    return Case(data, graph, {"layout": "edges", "columns": ends if header else [1, 2]}, options)


def contacts(rng):
    graph = linked(random_graph(rng))
    pairs = [rng.sample(edge, 2) for edge in graph.edges for _ in range(rng.randint(1, 3))]
    rng.shuffle(pairs)
    start = rng.choice([1000, 1_600_000_000])
    rows = [[start + 20 * t, *pair] for t, pair in enumerate(pairs)]
    header = rng.random() < 0.3
    data = contained(rng, pd.DataFrame(rows, columns=["t", "i", "j"]), header)
    return Case(data, graph, {"layout": "edges", "columns": [2, 3]})


def matrix(rng):
    graph = random_graph(rng, rng.random() < 0.5)
    weighted = rng.random() < 0.4
    frame = nx.to_pandas_adjacency(graph, weight="weight" if weighted else None)
    values = frame.to_numpy(copy=True)
    diagonal = rng.choice([[0], [0], [1], [0, 1], [7, 9], [np.nan]])
    np.fill_diagonal(values, [rng.choice(diagonal) for _ in values])
    whole = not (values % 1).any() and rng.random() < 0.7
    frame = pd.DataFrame(values.astype(int) if whole else values, frame.index, frame.columns)
    header, index = rng.choice([(True, True)] * 3 + [(False, False), (True, False), (False, True)])
    if header and index and rng.random() < 0.3:
        frame = frame[rng.sample(list(frame), len(frame))].rename_axis(rng.choice([None, "name"]))
    if not header and not index:
        graph = nx.relabel_nodes(graph, {node: i for i, node in enumerate(graph, 1)})
    if not header and not index and rng.random() < 0.5:
        data = saved(values, fmt=rng.choice(["%g", "%.18e"]), delimiter=rng.choice(" ,"))
    else:
        data = contained(rng, frame, header, index)
    options = {"directed": graph.is_directed()} | ({"weight": "weight"} if weighted else {})
    return Case(data, graph, {"layout": "matrix"}, options)


def survey(rng):
    graph = random_graph(rng, directed=True)
    rows = [[node, *graph[node]] for node in graph]
    width = max(3, *map(len, rows))
    frame = pd.DataFrame([row + [None] * (width - len(row)) for row in rows])
    if rng.random() < 0.5:
        frame = frame.convert_dtypes()
    stem = rng.choice(["friend{}", "Nominee {}", "q7_{}"])
    frame.columns = [rng.choice(["respondent", "id"]), *map(stem.format, range(1, frame.shape[1]))]
    columns = list(frame)
    if isinstance(rows[0][0], int) and rng.random() < 0.4:
        frame = frame.fillna(rng.choice([-9, 9999]))
    elif rng.random() < 0.3:
        frame = frame.astype(object).fillna("NA").astype(str)
    if rng.random() < 0.4:
        frame.insert(rng.choice([1, frame.shape[1]]), "age", [rng.randint(11, 14) for _ in rows])
    truth = {"layout": "adjacency-list", "columns": columns}
    return Case(contained(rng, frame), graph, truth, {"directed": True})


def adjacency_list(rng):
    graph = random_graph(rng, directed := rng.random() < 0.5, spaces=False)
    style = rng.choice(["networkx", "lines", "colons", "cells"])
    if style == "networkx":
        data = written(nx.write_adjlist, graph, delimiter=rng.choice(" ,\t"))
    elif style == "lines":
        data = "\n".join(nx.generate_adjlist(graph)).encode()
    elif style == "colons":
        between = rng.choice([" ", ", "])
        data = "\n".join(f"{u}: {between.join(map(str, graph[u]))}" for u in graph).encode()
    else:
        rows = [(node, "; ".join(map(str, graph[node])) or None) for node in graph]
        data = contained(rng, pd.DataFrame(rows, columns=["name", "friends"]))
    return Case(data, graph, {"layout": "adjacency-list"}, {"directed": directed})


def all_pairs(rng):
    graph = random_graph(rng, directed := rng.random() < 0.5)
    pairs = itertools.product(graph, graph) if directed else itertools.combinations(graph, 2)
    kind = rng.choice([int, int, float, bool])
    ends = rng.choice([["ego", "alter"], ["i", "j"], ["lender", "borrower"]])
    rows = [(u, v, kind(graph.has_edge(u, v))) for u, v in pairs]
    frame = pd.DataFrame(rows, columns=[*ends, rng.choice(["tie", "y"])])
    header = rng.random() < 0.7
    truth = {"layout": "pairs", "columns": ends if header else [1, 2]}
    return Case(contained(rng, frame, header), graph, truth, {"directed": directed})


def two_mode(rng):
    people = list(random_graph(rng))
    clubs = [f"club{j}" for j in range(1, rng.randint(4, 7))]
    clubs = rng.choice([clubs, ["chess", "choir", "drama", "rowing", "yoga", "judo"][: len(clubs)]])
    values = np.array([[rng.random() < 0.4 for _ in clubs] for _ in people], int)
    frame = pd.DataFrame(values, people, clubs).rename_axis(rng.choice([None, "name"]))
    graph = nx.empty_graph([*people, *clubs])
    graph.add_edges_from((people[i], clubs[j]) for i, j in np.argwhere(values))
    return Case(contained(rng, frame, index=True), graph, {"layout": "two-mode"})


def counted(rng):
    graph = nx.convert_node_labels_to_integers(random_graph(rng), rng.choice([0, 1]))
    edges = np.array(list(graph.edges(data="weight")))[:, : rng.choice([2, 2, 3])]
    size, rows = len(graph), len(edges)
    first = rng.choice([f"{size} {rows}"] * 3 + [f"{size}\n{rows}", f"{size} {size} {rows}"])
    data = saved(edges, fmt="%g", header=first, comments="")
    return Case(data, graph, {"layout": "counted"})


def graph_format(rng):
    graph = random_graph(rng, rng.random() < 0.5)
    options = {"weight": "weight"} if rng.random() < 0.5 else {}
    writers = [
        nx.write_graphml_xml,
        nx.write_gexf,
        nx.write_gml,
        nx.write_pajek,
        "json",
        "mtx",
        "list",
    ]
    if (write := rng.choice(writers)) == "json":
        data = json.dumps(nx.node_link_data(graph, edges=rng.choice(["links", "edges"]))).encode()
    elif write == "mtx":
        scipy_io.mmwrite(file := io.BytesIO(), nx.to_scipy_sparse_array(graph))
        data, options["directed"] = file.getvalue(), graph.is_directed()
        graph = nx.convert_node_labels_to_integers(graph, 1)
    elif write == "list":
        graph, options["directed"] = linked(graph), graph.is_directed()
        data = written(nx.write_edgelist, graph, delimiter="\t")
    else:
        data = written(write, graph)
    return Case(data, graph, {"layout": "edges", "columns": [1, 2]}, options)


WRITERS = [
    edge_list,
    contacts,
    matrix,
    survey,
    adjacency_list,
    all_pairs,
    two_mode,
    counted,
    graph_format,
]
