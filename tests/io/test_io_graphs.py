"""Graph formats and the built-in networks."""

import gzip
import re

import networkx as nx
import pytest
from scipy import io as scipy_io

import mesa_coord as mc
from mesa_coord.io.graphs import BUILT_IN, builtin_graph

WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "gexf": nx.write_gexf,
    "net": nx.write_pajek,
}
GRAPHML = "<graphml><graph>{}</graph></graphml>"
MATRIX = "%%MatrixMarket matrix coordinate "


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "graph").write_bytes(text.encode() if isinstance(text, str) else text)
        return mc.read_population(tmp_path / "graph", threshold=0.5, notes=[], **options)

    return read


def edges_of(population):
    return {(u, v): w for u, v, w in population.network.to_graph().edges(data="weight")}


def small_graph(kind=nx.Graph, **last):
    graph = kind()
    graph.add_node("007", threshold="25%", Rule="Imitation", choice="a", age="30")
    graph.add_node("Zoë B", threshold="0.5")
    graph.add_node("NA", **(last or {"threshold": "0,75"}))
    graph.add_weighted_edges_from([("007", "Zoë B", 2.5), ("Zoë B", "NA", 1.0)])
    return graph


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("suffix", WRITERS)
def test_settings_come_from_node_attributes(tmp_path, suffix, kind):
    path = tmp_path / f"graph.{suffix}.gz"
    WRITERS[suffix](small_graph(kind), str(path))
    notes = []
    population = mc.read_population(path, weight="weight", notes=notes)
    assert population.labels == ("007", "Zoë B", "NA")
    assert population.network.directed == (kind is nx.DiGraph)
    assert edges_of(population) == {("007", "Zoë B"): 2.5, ("Zoë B", "NA"): 1}
    assert population.game.payoffs[:, 1, 1].tolist() == [0.25, 0.5, 0.75]
    assert isinstance(population.strategy_of(0), mc.Imitation)
    assert population.start.tolist() == [0, 1, 1]
    assert notes == [f"{path}: ignored attribute 'age'"]


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ({"threshold": "2"}, "node 'NA': the threshold must be a number from 0 to 1"),
        ({"age": "3"}, "node 'NA': the threshold is empty"),
        ({"threshold": "1", "cots": "2"}, "unknown attribute 'cots' (did you mean 'cost'?)"),
    ],
)
def test_wrong_attributes_are_refused(tmp_path, last, message):
    nx.write_graphml(small_graph(**last), tmp_path / "graph")
    with pytest.raises(mc.InputError, match=re.escape(message)):
        mc.read_population(tmp_path / "graph")


def test_an_agents_table_takes_the_place_of_attributes(tmp_path):
    nx.write_gml(small_graph(), tmp_path / "graph")
    (tmp_path / "agents").write_text("007,1\nZoë B,1\nNA,1\n", encoding="utf-8")
    notes = []
    population = mc.read_population(tmp_path / "graph", tmp_path / "agents", notes=notes)
    assert population.game.payoffs[:, 1, 1].tolist() == [1, 1, 1]
    assert not population.network.weighted
    assert any("ignored the nodes' attributes" in note for note in notes)
    assert any("ignored the edges' attribute 'weight'" in note for note in notes)


def test_declared_defaults_and_encodings(read):
    text = """<?xml version="1.0" encoding="ISO-8859-2"?>
    <graphml><key id="t" for="node" attr.name="threshold" attr.type="double">
    <default>0.125</default></key><graph edgedefault="undirected">
    <node id="Łódź"/><node id="b"><data key="t">1</data></node><edge source="Łódź" target="b"/>
    </graph></graphml>"""
    population = read(text.encode("iso-8859-2"))
    assert population.labels == ("Łódź", "b")
    assert population.game.payoffs[:, 1, 1].tolist() == [0.125, 1]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("*Vertices 3\n*Edges\n1 2\n2 3\n", {("1", "2"), ("2", "3")}),
        ('% x\n*Network n\n*Vertices 3\n2 "b c"\n*Edgeslist\n1 2 3\n', {("1", "b c"), ("1", "3")}),
        ("*Vertices 3\n*Arcs\n1 2 1\n*Edges\n2 3 1\n", {("1", "2"), ("2", "3"), ("3", "2")}),
        ("*Vertices 2\n*Arcs\n*Edges\n1 2\n", {("1", "2")}),
        ("*vertices 2\n*matrix\n0 0\n1 0\n", {("2", "1")}),
        (
            'Creator "x"\ngraph\n[ node [ id 1 ] node [ id 2 ]\n'
            + "edge [ source 1 target 2 ]" * 2
            + "]",
            {("1", "2")},
        ),
        (
            'graph [ node [ id 0 label "Zoë" ] node [ id 1 label 7 ] edge [ source 0 target 1 ] ]',
            {("Zoë", "7")},
        ),
        (
            '<gexf xmlns="http://gexf.net/1.3" version="1.3"><graph><nodes><node id="0" label="a"/>'
            '<node id="1"/></nodes><edges><edge source="0" target="1"/></edges></graph></gexf>',
            {("0", "1")},
        ),
        (MATRIX + "pattern symmetric\n% why\n3 3 2\n2 1\n3 2", {("1", "2"), ("2", "3")}),
        (MATRIX + "real general\n2 2 1\n2 1 0.5\n", {("2", "1")}),
        (
            gzip.compress(b"%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n", mtime=0),
            {("1", "2")},
        ),
    ],
)
def test_files_that_other_programs_write(read, text, expected):
    assert set(edges_of(read(text))) == expected


def test_matrix_market_keeps_weights_and_isolated_agents(tmp_path):
    graph = nx.karate_club_graph()
    graph.add_node(34)
    scipy_io.mmwrite(tmp_path / "club.mtx", nx.to_scipy_sparse_array(graph))
    population = mc.read_population(tmp_path / "club.mtx", weight="weight", threshold=0.5)
    assert population.labels == tuple(str(i) for i in range(1, 36))
    assert population.network.degree.tolist() == [d for _, d in graph.degree(weight="weight")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("<graphml><graph>", "not valid GraphML: no element found: line 1"),
        ("<graphml><graph/><graph/></graphml>", "--relation 1"),
        (GRAPHML.format('<node id="a"/><node id="a"/>'), "node 'a' is declared 2 times"),
        (GRAPHML.format('<node id="a"/><edge source="a" target="b"/>'), "'b' is declared 0 times"),
        (GRAPHML.format('<node id="a"><graph><node id="b"/></graph></node>'), "a nested graph"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><gexf>&a;</gexf>', "XML entities are not allowed"),
        ("graph [ node [ id 1 ] edge [ source 1 target 2 ] ]", "not valid GML"),
        ("*Vertices 2\n*Edges\n1 3\n", "row 3: expected a vertex from 1 to 2, not '3'"),
        ("*Vertices 2\n*Edges\n1\n", "row 3: this row has the wrong number of entries"),
        ("*Vertices 2\n*Colours\n", "row 2: cannot read the section"),
        ("*Vertices 9999999999\n", "too large"),
        (MATRIX + "real general\n999999999 999999999 1\n1 2 1\n", "too large"),
        (MATRIX + "real general\n9 9 99999999999\n1 2 1\n", "too large"),
        (MATRIX + "real general\n2 3 1\n1 2 1\n", "must be square"),
        (MATRIX + "real general\n2 2 1\n1 2 -1\n", "negative"),
        (MATRIX + "real general\n2 2 2\n1 2 1\n", "not valid Matrix Market"),
        (MATRIX + "real general\n2 2 1\n1 2 1,5\n", "row 3: ',' is no part of a number"),
        ("digraph { a -> b }", "neither an edge list nor"),
    ],
)
def test_damaged_files_are_refused(read, text, message):
    with pytest.raises(mc.InputError, match=re.escape(message)):
        read(text)


def test_options_that_the_file_cannot_honour_are_refused(read):
    text = "*Vertices 2\n*Edges\n1 2\n"
    with pytest.raises(mc.InputError, match="cannot be read as directed"):
        read(text, directed=True)
    with pytest.raises(mc.InputError, match="no number as its attribute 'strength'"):
        read(text, weight="strength")


@pytest.mark.parametrize(("name", "size"), list(zip(BUILT_IN, (34, 77, 15), strict=True)))
def test_built_in_networks_have_text_labels(name, size):
    population = mc.read_population(name, threshold=0.5)
    assert population.labels == tuple(builtin_graph(name))
    assert population.size == size
    assert all(isinstance(label, str) for label in population.labels)
