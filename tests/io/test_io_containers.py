"""Workbooks, archives, Parquet and Python's own objects, on the way in and on the way out."""

import io
import re
import sys
import zipfile

import igraph
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import mesa_coord as mc
from mesa_coord.io import read_menu, read_network, read_table, source

EDGES = pd.DataFrame({"source": [7, 8], "target": [8, "007"], "weight": [1.234, 2]})
AGENTS = pd.DataFrame({"agent": ["007", 8, 7], "threshold": [0.1, 0.2, 0.3]})
OTHER = pd.DataFrame({"source": [7], "target": ["007"]})


def workbook(engine="openpyxl", **sheets):
    with pd.ExcelWriter(file := io.BytesIO(), engine=engine) as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return file.getvalue()


def archive(method=zipfile.ZIP_DEFLATED, **files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as zipped:
        for name, data in files.items():
            zipped.writestr(
                f"{name}.csv", data if isinstance(data, str) else data.to_csv(index=False)
            )
    return file.getvalue()


def refused(message):
    return pytest.raises(mc.InputError, match=re.escape(message))


def check(population):
    assert population.labels == ("007", "8", "7")
    assert population.game.payoffs[:, 1, 1].tolist() == [0.1, 0.2, 0.3]
    assert population.network.degree == pytest.approx([2, 3.234, 1.234])


def read(*files, **options):
    return mc.read_population(*files, weight="weight", notes=[], **options)


@pytest.mark.parametrize("pack", [workbook, lambda **s: workbook("odf", **s), archive])
def test_network_and_agents_in_one_container(pack):
    check(read(pack(Sheet1=AGENTS, Sheet2=EDGES)))
    several = pack(kin=EDGES, work=OTHER, May=AGENTS, June=AGENTS.assign(threshold=0.9))
    with refused("--sheet kin"):
        read(several)
    with refused("lists the agents"):
        read(several, sheet="kin")
    check(read(several, sheet="kin,may"))
    check(read(EDGES, several, sheet="3"))


def test_frames_open_files_and_arrays(tmp_path):
    check(read(EDGES, AGENTS))
    check(read(EDGES, AGENTS.set_index("agent")["threshold"]))
    check(read(EDGES.astype(str).to_parquet(), AGENTS.astype(str).to_parquet()))
    EDGES.to_csv(tmp_path / "edges.csv")
    with open(tmp_path / "edges.csv") as text:
        check(read(text, io.BytesIO(AGENTS.to_csv().encode())))
    with refused("edges.csv: cannot read it"):
        read(text)
    assert read_network(np.array([[5, 6], [6, 7]])).network.labels == ("5", "6", "7")
    lists = pd.DataFrame({"name": ["a", "b", "c"], "friends": [["b", "c"], [], ["b"]]})
    assert read_network(lists).network.edge_count == 3
    assert read_network(lists.to_parquet()).network.edge_count == 3


def test_graphs_bring_their_attributes():
    graph = nx.empty_graph(["007", 8, 7])
    graph.add_weighted_edges_from(EDGES.itertuples(index=False))
    nx.set_node_attributes(graph, dict(AGENTS.values), "threshold")
    check(read(graph))
    check(read(igraph.Graph.from_networkx(graph)))


def test_tables_with_a_header():
    assert read_table(b"agent\n1\n2\n").to_dict("list") == {"agent": ["1", "2"]}
    assert read_table(b"agent\nAnn Lee\nBo\n").to_dict("list") == {"agent": ["Ann Lee", "Bo"]}
    assert list(read_table(workbook(a=OTHER, b=AGENTS), sheet="b")) == ["agent", "threshold"]
    with refused("a menu needs the header reward,cost"):
        read_menu(AGENTS)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: read(5), "expected a file's name, an open file or a DataFrame, not int"),
        (lambda: read("karate", {"0": 0.5}), "not dict"),
        (lambda: read("karate", columns=2), "columns= needs two"),
        (lambda: mc.read_population("karate", notes=True), "expected a list"),
        (lambda: mc.read_plan("plan.csv", nx.Graph()), "expected a Population"),
        (lambda: mc.write_plan({"a": 1}, {}), "expected the name of a file"),
        (lambda: mc.write_plan("plan.csv", AGENTS), "rewards must be a mapping"),
        (lambda: mc.write_plan("plan.json", {}), "end its name in one of .csv"),
        (lambda: read(b"\xd0\xcf\x11\xe0 and no more"), "cannot read this workbook"),
        (lambda: read(b"PAR1\x15 and no more"), "this is not valid Parquet"),
        (lambda: read(archive(zipfile.ZIP_BZIP2, edges=EDGES)), "unpack it first"),
    ],
)
def test_wrong_things_are_refused(call, message):
    with refused(message):
        call()


def test_parquet_names_its_extra(monkeypatch):
    data = OTHER.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with refused("mesa-coord[parquet]"):
        read(data)


def test_small_files_that_stand_for_huge_ones_are_refused(monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "stray"
    book.save(file := io.BytesIO())
    with refused("too large: the limit is 30,000,000 cells of a workbook"):
        read(file.getvalue())
    monkeypatch.setattr(source, "MAX_BYTES", 10**5)
    monkeypatch.setattr(source, "MAX_ROWS", 10**4)
    with refused("100,000 bytes, once unpacked"):
        read(archive(edges="1,2\n" * 10**5))
    with refused("10,000 rows"):
        read(pd.DataFrame(0, range(10**5), ["source", "target"]).to_parquet())


LABELS = ["007", "=1+1", "'=1+1", "#tag", "<b>&", "1e3"]


@pytest.mark.parametrize("ending", ["csv", "tsv", "xlsx", "graphml", "gexf"])
def test_a_plan_is_written_as_its_name_says_and_read_again(tmp_path, ending):
    population = mc.Population.from_graph(nx.path_graph([*LABELS, "unpaid"]), threshold=0.5)
    rewards = {label: (i + 1) / 7 for i, label in enumerate(reversed(LABELS))}
    waves = pd.DataFrame({"wave": range(7)}, population.labels)
    path = tmp_path / f"plan.{ending}"
    mc.write_plan(path, rewards, 2**70, columns=waves, network=population.network)
    read_again, seed = mc.read_plan(path, population)
    assert (list(read_again.items()), seed) == (list(rewards.items()), 2**70)
    if ending == "xlsx":
        cells = [row[0] for row in openpyxl.load_workbook(path).active.iter_rows(min_row=2)]
        assert [(cell.value, cell.data_type) for cell in cells] == [
            (label, "s") for label in rewards
        ]
    elif ending.startswith("g"):
        nodes = getattr(nx, f"read_{ending}")(path).nodes
        assert (nodes["007"]["reward"], nodes["unpaid"]["paid"], nodes["unpaid"]["wave"]) == (
            6 / 7,
            False,
            6,
        )
    mc.write_plan(path, {}, network=population.network)
    assert mc.read_plan(path, population) == ({}, None)


def test_an_error_cell_is_read_as_it_shows():
    table = pd.DataFrame({"agent": ["a", "b"], "cost": ["#N/A", "#DIV/0!"]})
    assert b't="e"' in zipfile.ZipFile(io.BytesIO(xlsx := workbook(one=table))).read(
        "xl/worksheets/sheet1.xml"
    )
    assert read_table(xlsx).equals(table)
    with (
        zipfile.ZipFile(io.BytesIO(workbook("odf", one=table))) as plain,
        zipfile.ZipFile(ods := io.BytesIO(), "w") as as_libreoffice,
    ):
        for name in plain.namelist():
            error = b'office:string-value="" calcext:value-type="error"'
            as_libreoffice.writestr(
                name, re.sub(rb'office:string-value="#[^"]*"', error, plain.read(name))
            )
    assert read_table(ods.getvalue()).equals(table)


def test_a_workbook_keeps_long_ids_and_the_last_digit(tmp_path):
    table = pd.DataFrame({"agent": [10**18 + 1, 10**18 + 2], "reward": [0.1 + 0.2, 1.5]})
    mc.io.write_table(tmp_path / "t.xlsx", table)
    assert read_table(tmp_path / "t.xlsx").equals(table.astype(str))
    rounded = workbook(one=pd.DataFrame({"source": [10**16 + 1], "target": [7]}))
    assert "keeps only 15 digits" in read_network(rounded).notes[0]
