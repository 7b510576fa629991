"""Each layout and format on small files whose network one can see."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner
from io_surveys import drawn, read

import mesa_coord as mc
from mesa_coord.cli import main

FILES = Path(__file__).parent / "files"


def weights(reading):
    return sorted(w for _, _, w in reading.network.to_graph().edges(data="weight"))


def refused(message):
    return pytest.raises(mc.InputError, match=re.escape(message))


SAMPLES = {
    "all-pairs.csv": ({}, 4, 3),
    "apostrophe.net": ({}, 2, 1),
    "contacts.dat": ({"columns": "2,3"}, 4, 6),
    "count-line.txt": ({}, 6, 7),
    "default-for-all.graphml": ({}, 2, 1),
    "edgelist.dl": ({}, 5, 6),
    "edges.parquet": ({}, 3, 2),
    "exponent.gml": ({}, 3, 2),
    "gephi-mixed.csv": ({"directed": True}, 3, 3),
    "ids.csv": ({}, 5, 3),
    "igraph-names.graphml": ({}, 3, 2),
    "matrix-labelled.csv": ({}, 4, 4),
    "matrix-self-tie.csv": ({}, 5, 5),
    "matrix-two-mode.csv": ({}, 8, 8),
    "netzschleuder.csv": ({}, 4, 2),
    "node-link.json": ({}, 3, 2),
    "one-file.zip": ({}, 3, 2),
    "other-columns.csv": ({"columns": "send_col,receive_col"}, 4, 4),
    "project.paj": ({}, 3, 2),
    "r-missing.csv": ({}, 5, 2),
    "relations.net": ({"relation": "likes"}, 3, 1),
    "same-label.net": ({}, 3, 2),
    "survey.csv": ({}, 6, 8),
    "unsigned.mtx": ({}, 2, 1),
    "weight-one.gexf": ({}, 3, 2),
    "workbook.xlsx": ({}, 3, 2),
    "www-1.3.gexf": ({}, 2, 1),
}


@pytest.mark.parametrize("path", sorted(FILES.glob("*")), ids=lambda path: path.name)
def test_each_sample_gives_its_network(path):
    if ".agents" in path.name:
        with refused("--agents"):
            read(path)
        return
    options, agents, edges = SAMPLES[path.name]
    table = path.with_suffix(".agents.csv")
    network = (
        read(path, table if table.exists() else None, **options).population(threshold=0.4).network
    )
    assert (len(network), network.edge_count) == (agents, edges)
    for name in options.keys() - {"directed"}:
        with refused(f"--{name} {options[name]}"):
            read(path)


def test_what_the_samples_hold_besides_edges(tmp_path):
    assert read(FILES / "edgelist.dl").network.directed
    assert weights(read(FILES / "exponent.gml", weight="weight")) == pytest.approx([5e-5, 0.5])
    assert weights(read(FILES / "weight-one.gexf", weight="weight")) == [1, 2]
    stubborn = read(FILES / "default-for-all.graphml").population(threshold=0.4)
    assert [type(stubborn.strategy_of(i)) for i in (0, 1)] == [mc.Stubborn, mc.BestResponse]
    assert read(FILES / "project.paj").texts("adopted") == ["1", "2", "2"]
    with refused("'likes', 'dislikes'"):
        read(FILES / "relations.net")
    named = read(FILES / "igraph-names.graphml", FILES / "igraph-names.agents.csv").population()
    bare = read(FILES / "igraph-names.graphml").population(threshold=0.4)
    assert named.labels == ("ann", "bo", "cy")
    assert mc.read_plan(b"agent,reward\nn0,1", named)[0] == {"ann": 1}
    assert mc.read_plan(b"agent,reward\nn0,1", bare)[0] == {"n0": 1}


PATH = "a-b b-c"
PAJEK = '*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n'
DL = "DL N=3\nLABELS:\na b c\n"


@pytest.mark.parametrize(
    ("text", "expected", "options"),
    [
        # Edge lists
        ("source,target\na,b\nb,c\nd,\n", f"{PATH} d", {}),
        ("from,to\n1,2\n3,NA\n", "1-2 3", {}),
        ("from,to\nann,NA\n", "NA-ann", {"real": "NA"}),
        ("from,to\n1,2.0\n2,3.0\n4,\n", "1-2 2-3 4", {}),
        ('"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n"3" "d" NA\n', f"{PATH} d", {}),
        ("giver,taker\nann,bo\n", "ann-bo", {"columns": "giver,taker"}),
        ("giver,taker\nann,bo\n", "ann-bo giver-taker", {"columns": [1, 2], "layout": "edges"}),
        ("from,to\na,b\n", "b>a", {"reverse": True}),
        ("from,to\na,b\n", "b>a", {"columns": "To,From", "directed": True}),
        ("from,to,layer\na,b,kin\nb,c,work\n", "b-c a", {"relation": "work"}),
        ("from,to,layer\na,b,kin\nb,c,work\na,c,x\n", PATH, {"relation": "kin,work"}),
        ("from,to,same_sex\na,b,0\nb,c,1\n", PATH, {}),
        ("source,target,strong\n2,1,0\n3,1,1\n3,2,1\n", "1-2 1-3 2-3", {}),
        ("name,friend,type\n0,2,friend\n0,3,kin\n1,2,friend\n1,3,kin\n", "0-2 0-3 1-2 1-3", {}),
        ("name,friend,weight\n1,0,3\n2,0,0\n3,2,2\n", "0-1 0-2 2-3", {}),
        ("1,0,0\n2,1,1\n3,2,0\n4,2,0\n5,2,0\n", "0-1 1-2 2-3 2-4 2-5", {}),
        ("1 2 5\n2 3 7\n3 4 2\n", "1-2 2-3 3-4", {}),
        # Matrices
        ("0,1,1\n1,0,0\n1,0,0\n", "1-2 1-3", {}),
        ("0,1,0\n0,0,1\n0,0,0\n", "1>2 2>3", {}),
        ("0,1\n1,0\n", "1-2", {"layout": "matrix"}),
        ("Our class\n,a,b,c\na,-,1,0\nb,1,X,1\nc,0,1,self\n", PATH, {}),
        ("a b c\na 0 1 0\nb 1 0 1\nc 0 1 0\n", PATH, {}),
        ("who;a;b;c\na;;x;\nb;x;;x\nc;;x;\n", PATH, {}),
        (",a,b,c\na,0\nb,1,0\nc,0,1,0\n", PATH, {}),
        (",a,b,c\na,0,1,0\nb,0,0,1\n", "a>b b>c", {}),
        ('"","X7","X8","X9"\n"7",0,1,NA\n"8",1,0,1\n"9",0,1,0\n', "7-8 8-9", {}),
        ("0,5,6,7\n5,0,1,0\n6,1,0,1\n7,0,1,0\n", "5-6 6-7", {}),
        ("3\n0 1 0\n1 0 1\n0 1 0\n", "1-2 2-3", {}),
        (",a,b,c,Total\na,0,1,0,1\nb,1,0,1,2\nc,0,1,0,1\nTotal,1,2,1,4\n", PATH, {}),
        ("a,b,c\n0,1,0\n1,0,1\n0,1,0\n", PATH, {}),
        (",age,a,b,c\na,30,0,1,0\nb,41,1,0,1\nc,35,0,1,0\n", PATH, {}),
        ("class,name,a,b,c,sex\n7x,a,0,1,0,f\n7x,b,1,0,1,m\n7y,c,0,1,0,f\n", PATH, {}),
        (",male,a,b,c\na,1,0,1,0\nb,0,1,0,1\nc,1,0,1,0\n", PATH, {"missing": "ties=male"}),
        # Adjacency lists and surveys
        ("1: 2 3\n2: 1\n3:\n4:\n", "1-2 1-3 4", {}),
        ("id,age,friend1,friend2\n1,12,2,0\n2,13,3,1\n3,12,0,0\n4,11,99,99\n", "1-2 2-3 4", {}),
        ("id,friend1,friend2\n1,2,7\n2,-9,-9\n", "1-2 1-7", {}),
        ('name,friends\na,"b, c"\nb,\nc,a\n', "a>b a>c c>a", {"directed": True}),
        ("name,friend1,friend2\na,b,c\nb,,\n", "b>a c>a", {"reverse": True}),
        ("id,friend1,friend2,advice1,advice2\na,b,,c,\nb,c,,,\n", PATH, {"relation": "friend"}),
        ("who,best,next\na,b,\nb,a,c\nc,b,\n", PATH, {"columns": "who,best,next"}),
        ("sep=,\nWho,Whom\nname,friend1,friend2\na,b,\nb,c,\n", PATH, {}),
        ("id,friend1,friend2\n1,2,3\n2,3,\nTotal,5,3\n", "1-2 1-3 2-3", {}),
        # All pairs, two modes and counts
        ("i,j,kin,work\na,b,1,0\na,c,0,1\nb,c,1,0\n", PATH, {"relation": "kin"}),
        ("i,j,knows\na,b,yes\na,c,no\nb,c,yes\n", PATH, {}),
        ("name,x,y\na,1,0\nb,1,1\n", "a-x b-x b-y", {"layout": "two-mode"}),
        ("% bip\n1 1\n2 1\n", "1-group 1 2-group 1", {"layout": "two-mode"}),
        ("4 2\n1 2\n2 3\n", "1-2 2-3 4", {"layout": "counted"}),
        ("4 2\n1 2 0.5\n2 3 1.5\n", "1-2 2-3 4", {}),
        # Pajek
        (PAJEK + '*Arcs :1 "x"\n1 2\n*Arcs :2 "y"\n2 3\n', "a>b b>c", {"relation": "x,2"}),
        (PAJEK + "*Edges\n1: 1 2\n2: 2 3\n", "b-c a", {"relation": "2"}),
        (
            f"*Network x\n{PAJEK}*Edges\n1 2\n*Network y\n{PAJEK}*Edges\n2 3",
            "b-c a",
            {"relation": "y"},
        ),
        (PAJEK.replace("3\n", "3 2\n", 1) + "*Matrix\n1\n0\n", "a-c b", {}),
        (PAJEK + "*Edges\n1 2 c Red\n2 3 2 c Blue\n", PATH, {}),
        (
            PAJEK + "*Matrix 1: x\n0 1 0\n0 0 0\n0 0 0\n*Matrix 2: y\n0 0 1\n0 0 0\n0 0 0\n",
            "a>c b",
            {"relation": "y"},
        ),
        # UCINET
        (DL + "DATA:\n0 1 0 1 0\n1 0 1 0\n", PATH, {}),
        ("dl n=3 format=lowerhalf diagonal=absent\ndata:\n1\n0 1\n", "1-2 2-3", {}),
        ("dl n 3, format = nodelist1\nlabels embedded:\ndata:\na b c\nb c\n", "a>b a>c b>c", {}),
        ("dl n=2\nlabels embedded\ndata:\n b a\nA 1 0\nb 0 0\n", "a>b", {}),
        ("dl nr=2 nc=1\nrow labels:\na b\ncolumn labels:\nc\ndata:\n1\n0\n", "a-c b", {}),
        ("dl n=2 nm=2\nlevel labels:\nx\ny\ndata:\n0 1 0 0\n0 0 1 0\n", "2>1", {"relation": "y"}),
        ("dl n=2 nm=2 format=el1\ndata:\n1 2\n!\n2 1\n", "2>1", {"relation": "2"}),
        # JSON, XML and Matrix Market
        (
            '<gexf><graph defaultedgetype="directed"><nodes><node id="a"/><node id="b"/></nodes>'
            '<edges><edge source="a" target="b" type="kin"/></edges></graph></gexf>',
            "a>b",
            {"relation": "kin"},
        ),
        (
            '{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
            "a-b",
            {},
        ),
        ('{"nodes": [1, 2], "edges": [{"from": "2", "to": 1}]}', "2>1", {"directed": True}),
        ('{"elements": {"nodes": [{"data": {"id": "a"}}], "edges": []}}', "a", {}),
        (
            '<graphml><graph edgedefault="undirected"><node id="a"/><node id="b"/><node id="c"/>'
            '<edge source="a" target="b"/><edge source="b" target="c" directed="true"/>'
            "</graph></graphml>",
            "a>b b>a b>c",
            {},
        ),
        (
            "%%MatrixMarket matrix coordinate pattern general\n2 1 1\n2 1\n",
            "2-group 1 1",
            {"layout": "two-mode"},
        ),
    ],
)
def test_layouts_and_formats(text, expected, options):
    assert drawn(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("text", "message", "options"),
    [
        ("giver,taker\nann,bo\n", "--columns giver,taker, --layout edges --columns 1,2", {}),
        (
            "1 2 3\n2 3 1\n3 4 2\n4 1 3\n",
            "--layout edges, --layout adjacency-list",
            {},
        ),
        ("3 2\n1 2\n2 3\n", "--layout counted", {}),
        (",a,b,c\na,0,1,0\nb,1,0,1\nk,0,1,0\n", "row 4: 'k' has no column, and 'c' no row", {}),
        ("ego,alter,tie\na,b,1\na,c,0\nb,c,DK\nb,a,1\nc,a,0\n", "row 4: expected a number", {}),
        ("id,q1,q2\n1,2,7\n2,8,9\n3,5,6\n", "--columns id,q1,q2", {}),
        (",male,a,b,c\na,1,0,1,0\nb,0,1,0,1\nc,1,0,1,0\n", "--missing ties=male", {}),
        (",a,b,c,d\na,0,1,0,0\nb,1,0,1,0\nc,0,1,0,0\nb,0,0,0,1\n", "row 5: 'b' has two rows", {}),
        (",x,y,z\na,1,0,0\nb,1,1,0\nc,0,0,1\na,0,1,0\n", "row 5: 'a' has two rows", {}),
        ("name,x,y\na,1,0\nb,1,1\nc,0,1\na,0,1\n", "--layout two-mode", {}),
        ("0,ab,1,0,0\n1,0,1,0,0\n" + "0,0,0,0,0\n" * 3, "row 1: an entry", {"layout": "matrix"}),
        ("id,friend1,friend2\n", "the survey has a header, but no rows", {}),
        ("a,b,0\na,c,1\nb,c,1\n", "--layout pairs", {}),
        ("from,to,tie\na,b,0\nb,c,1\n", "--layout pairs", {}),
        ("name,x,y,z\na,1,0,0\nb,1,1,0\n", "--layout two-mode", {}),
        ("who,best,next\na,b,\nb,a,c\nc,b,\n", "--columns who,best,next", {}),
        ("id,friend1,friend2,advice1,advice2\na,b,,c,\nb,c,,,\n", "--relation friend", {}),
        ("i,j,tie,knows\na,b,1,0\na,c,0,1\nb,c,1,0\n", "--relation tie", {}),
        ("4 4\n2 3\n1 3 4\n1 2\n2\n", "--layout", {}),
        ("name,age\nann,30\nbo,41\ncy,35\n", "--agents", {}),
        ("ann,0.3\nbo,0.5\n", "--agents", {}),
        (
            ",a,b,c\na,0,1,0\nb,1,0,-9\nc,0,1,0\n",
            "row 3: an entry must be a number of at least 0",
            {},
        ),
        ("0,1,0,0\n1,0,1,0\n", "a matrix must be square", {"layout": "matrix"}),
        (
            "from,to\na,b\n",
            "unknown layout 'matirx' (did you mean 'matrix'?)",
            {"layout": "matirx"},
        ),
        ("from,to\na,b\n", "unknown column 'form' (did you mean 'from'?)", {"columns": "form,to"}),
        ("from,to\na,b\n", "columns= needs two", {"columns": "from"}),
        ("from,to\na,b\n", "no single column holds the relation", {"relation": "kin"}),
        ("from,to\na,b\n", "sheet= is for workbooks", {"sheet": "ties"}),
        (PAJEK, "layout= and columns= are for tables", {"layout": "matrix"}),
        (PAJEK + "*Edges\n1 2\n", "this file names none", {"relation": "kin"}),
        (DL + "DATA:\n0 1 0\n", "fewer entries than its header says", {}),
        ("dl n=2 format=edgelist1\ndata:\n1 3\n", "'3' is none of its 2 nodes", {}),
        ("dl n=99999999 format=edgelist1\ndata:\n1 3\n", "too large", {}),
        ("nodedef>name\na\nedgedef>node1,node2\n", "this is GDF", {}),
    ],
)
def test_a_doubt_names_what_settles_it(text, message, options):
    with refused(message):
        read(text, **options)


def test_a_hub_does_not_widen_an_adjacency_list():
    size = 2000
    text = " ".join(map(str, range(size))) + "".join(f"\n{i} {i % 7}" for i in range(7, size))
    reading = read(text + "".join(f"\n{i}" for i in range(1, 7)))
    assert (reading.layout, reading.network.degree[0]) == ("adjacency list or survey", size - 1)


def test_a_matrix_without_labels_counts_as_its_agents_table_does():
    assert drawn(read("0,1,0\n1,0,1\n0,1,0\n", "agent\n0\n1\n2\n")) == "0-1 1-2"


@pytest.mark.parametrize(
    "text", ["farmer,adviser\nann,bo\n", "farmer,adviser1,adviser2\nann,bo,\n"]
)
def test_the_header_of_the_agents_table_holds_no_labels(text):
    assert drawn(read(text, "farmer,adopted\nann,yes\nbo,\n")) == "ann-bo"


def test_the_summary_says_who_influences_whom():
    reading = read("from,to\na,a\nb,a\nc,\n", reverse=True)
    assert reading.summary == (
        "read 3 agents and 1 directed edge, 1 isolated (edge list); "
        "'a' influences 'b', and so on (--reverse turns that round)"
    )
    assert reading.preview().values.tolist() == [["a", "b"]]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,to\n" + "0,1\n1,0\n" * 5, "its 10 pairs join only two agents"),
        ("from,to\na,a\n", "it has no edges"),
        ("a,b\na,c\na,d\nb,c\nb,d\nc,d\n", "everyone is joined to everyone"),
    ],
)
def test_what_is_hardly_ever_meant_gets_a_warning(text, warning):
    assert f"warning: the data: {warning}" in "".join(read(text).notes)


def test_the_advice_of_a_refusal_can_be_pasted():
    command = ["check", str(FILES / "other-columns.csv"), "--threshold", "0.4"]
    refusal = CliRunner().invoke(main, command)
    advice = shlex.split(refusal.stderr.split("; give ")[1])[:2]
    result = CliRunner().invoke(main, [*command, *advice, "--reverse"])
    assert (refusal.exit_code, result.exit_code) == (2, 0)
    assert result.stderr.startswith(
        "read 4 agents and 4 directed edges, none isolated (edge list); '2' inf"
    )
