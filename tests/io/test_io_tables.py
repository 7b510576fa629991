"""Edge lists and agents tables, as people have them."""

import bz2
import gzip
import lzma
import pickle
import re
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import mesa_coord as mc
from mesa_coord.io import source

EDGES = "source,target,weight\nJosé,007,1.5\n007,NA,2\nNA,1e3,0.25\n1e3,C#,1\nC#,José,3\n"
AGENTS = (
    "agent,rule,choice,threshold\n"
    "José,best_response,A,0.333\n"
    "007,imitation,B,0.5\n"
    "NA,rational_imitation,B,0.125\n"
    "1e3,stubborn,A,1\n"
    "C#,best_response,B,0.07\n"
)
RING = {
    ("José", "007"): 1.5,
    ("007", "NA"): 2,
    ("NA", "1e3"): 0.25,
    ("1e3", "C#"): 1,
    ("C#", "José"): 3,
}


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read texts or bytes as files. `read.notes` then holds what was said."""
    monkeypatch.chdir(tmp_path)

    def read(edges, agents=None, **options):
        for name, data in (("edges.csv", edges), ("agents.csv", agents or "")):
            (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        if agents is None:
            options.setdefault("threshold", 0.5)
        notes = []
        population = mc.read_population(
            "edges.csv", agents and "agents.csv", notes=notes, **options
        )
        read.notes = "\n".join(notes)
        return population

    return read


def edges_of(population):
    return {(u, v): w for u, v, w in population.network.to_graph().edges(data="weight")}


def pairs(population):
    return sorted(map(sorted, edges_of(population)))


def thresholds(population):
    return population.game.payoffs[:, 1, 1].tolist()


def rules(population):
    return [type(population.strategy_of(i)).__name__ for i in range(population.size)]


def refused(message):
    return pytest.raises(mc.InputError, match=re.escape(message))


def decimal_commas(separator):
    return lambda text: text.replace(",", separator).replace(".", ",")


def header(change):
    return lambda text: change(text.split("\n", 1)[0]) + "\n" + text.split("\n", 1)[1]


def headerless(text):
    return text.split("\n", 1)[1]


FORMS = {
    "clean": lambda t: t,
    "semicolons": lambda t: t.replace(",", ";"),
    "semicolons and decimal commas": decimal_commas(";"),
    "the same without a header": lambda t: headerless(decimal_commas(";")(t)),
    "the same under two titles": lambda t: "Ties, all\nSpring, 2024\n" + decimal_commas(";")(t),
    "tabs": lambda t: t.replace(",", "\t"),
    "tabs and decimal commas": decimal_commas("\t"),
    "bars": lambda t: t.replace(",", "|"),
    "spaces": lambda t: t.replace(",", " "),
    "spaces and decimal commas": decimal_commas(" "),
    "aligned with spaces": lambda t: "  " + t.replace(",", "    ").replace("\n", "  \n  "),
    "aligned with tabs": lambda t: t.replace(",", "\t").replace("NA\t", "NA\t\t"),
    "tabs and spaces": lambda t: t.replace(",", "\t").replace("NA\t", "NA "),
    "padded cells": lambda t: t.replace(",", " , "),
    "no-break spaces": lambda t: t.replace(",", "\xa0,"),
    "all quoted": lambda t: re.sub(r"[^,\n]+", r'"\g<0>"', t),
    "quoted and padded": lambda t: re.sub(r"[^,\n]+", r' "\g<0>" ', t),
    "quoted decimal commas": lambda t: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', t),
    "no header": headerless,
    "no header, spaces": lambda t: headerless(t).replace(",", " "),
    "# comments": lambda t: '# a "quote, and; more\n#terse\n' + t + "# the end\n",
    "% comments": lambda t: "% sym\n% 5 5 5\n" + headerless(t).replace(",", " "),
    "comments after rows": lambda t: t.replace(",", " ").replace("\n", "  # so\n"),
    "header in a comment": lambda t: "# " + t.replace(",", "\t"),
    "header in a tight comment": lambda t: "#" + t,
    "title": lambda t: "Threshold of each agent, from source to target\n\n" + t,
    "padded title": lambda t: "Our survey,,,\n,,,\n" + t,
    "title and no header": lambda t: "Our survey\n" + headerless(t),
    "title over spaces": lambda t: (
        "Agent threshold survey of the year 2024\n" + t.replace(",", " ")
    ),
    "metadata rows": lambda t: "Exported,2024-05-01\nBy,office\n" + t,
    "separator line": lambda t: "sep=;\n" + t.replace(",", ";"),
    "code fence": lambda t: f"```csv\n{t}```\n",
    "blank rows": lambda t: "\n" + t.replace("\n", "\n\n  \n,,\n"),
    "trailing separators": lambda t: t.replace("\n", ",\n"),
    "empty first column": lambda t: re.sub(r"(?m)^(?=.)", ",", t),
    "joined files": lambda t: t + t.split("\n")[0],
    "BOM": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.encode("utf-16"),
    "UTF-16 unmarked": lambda t: t.encode("utf-16-be"),
    "UTF-32": lambda t: t.encode("utf-32"),
    "Windows-1252": lambda t: t.encode("cp1252"),
    "two encodings": lambda t: "# déjà vu\n".encode("cp1252") + t.encode(),
    "decomposed accents": lambda t: t.replace("é", "e\u0301"),
    "CRLF": lambda t: t.replace("\n", "\r\n"),
    "CR": lambda t: t.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "header in capitals": header(str.upper),
    "header with spaces": header(lambda h: h.title().replace(",", " , ")),
    "extra column": lambda t: re.sub(
        r"(?<=\d)\n", ',"a;b\nc,d"\n', header(lambda h: h + ",remark")(t)
    ),
    "extra first column": lambda t: header(lambda h: "year" + h[4:])(
        re.sub(r"(?m)^(?=.)", "2024,", t)
    ),
    "gzip": lambda t: gzip.compress(t.encode()),
    "bzip2": lambda t: bz2.compress(t.encode()),
    "xz": lambda t: lzma.compress(t.encode()),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_result(read, form):
    change = FORMS[form]
    population = read(change(EDGES), change(AGENTS), weight="weight", directed=True)
    assert edges_of(population) == RING
    assert population.labels == ("José", "007", "NA", "1e3", "C#")
    assert thresholds(population) == [0.333, 0.5, 0.125, 1, 0.07]
    assert population.start.tolist() == [0, 1, 1, 0, 1]
    assert rules(population)[:4] == ["BestResponse", "Imitation", "RationalImitation", "Stubborn"]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_an_edge_list_is_read_alone(read, form):
    assert edges_of(read(FORMS[form](EDGES), weight="weight", directed=True, real="NA")) == RING


def test_clean_files_need_no_notes(read):
    read(EDGES, AGENTS, weight="weight")
    assert read.notes == ""


def test_what_is_dropped_or_ignored_is_said(read):
    edges = "My network\n# made in May\nsource,target,since\na,b,1\nb,a,2\nc,c,3\nb,C,4\n"
    read(edges, "agent,threshold,age\na,.5,3\na,.5,3\nb,.5,4\nz,.5,5\nTotal,2,15\n", threshold=0.1)
    for said in (
        "edges.csv: ignored row 1 as a title: 'My network'",
        "ignored 1 comment",
        "ignored column 'since'",
        "dropped 1 self-loop",
        "merged 1 repeated edge",
        "joined 1 other spelling, such as 'C' for 'c'",
        "agents.csv: ignored column 'age'",
        "ignored 1 repeated row",
        "ignored row 6 as a row of totals",
        "1 agent in no edge, such as 'z'",
        "defaults apply to 1 agent with no row, such as 'c'",
    ):
        assert said in read.notes


def test_notes_are_a_warning_unless_they_are_collected(tmp_path):
    (tmp_path / "loop.csv").write_text("1,2\n2,2\n")
    with pytest.warns(UserWarning, match="dropped 1 self-loop"):
        mc.read_population(tmp_path / "loop.csv", threshold=0.5)


PATH = [["1", "2"], ["2", "3"]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("id_1,id_2\n1,2\n2,3\n", PATH),
        ("lender,borrower\n1,2\n2,3\n", PATH),
        ("Club network\n1 2\n2 3\n", PATH),
        ("The club network\n1 2\n2 3\n", PATH),
        ("# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n", PATH),
        ("% sym unweighted\n% 2 3 3\n1 2 1 1262300400\n2 3 1 1262300401\n", PATH),
        ("1 2\t1 1262300400\n2 3\t1 1262300401\n", PATH),
        ("#terse comment\n1 2\n#7 8\n2 3\n", PATH),
        (",0,1\n0,1,2\n1,2,3\n", PATH),
        ("id,lender,borrower\n7,1,2\n8,2,3\n", PATH),
        ("edge,node1,node2,when\n7,1,2,5\n8,2,3,6\n", PATH),
        ("Source Node,Target Node\n1,2\n2,3\n", PATH),
        ("lender,borrower,tags\n1,2,x;y\n2,3,y;z\n", PATH),
        ("1 2 0,5\n2 3 1,25\n", PATH),
        ("1 2 {}\n2 3 {'weight': 2, 'kind': 'a b'}\n", PATH),
        ("Table 1\nid_1 id_2\n1 2\n2 3\n", PATH),
        ("Exported,2024-05-01\nid_1,id_2\n1,2\n2,3\n", PATH),
        ("1 -> 2\n2 -> 3\n", PATH),
        ("start,end,user1,user2\n2020,2021,1,2\n2020,2022,2,3\n", PATH),
        ("user1,user2,from,to\n1,2,2020,2021\n2,3,2020,2022\n", PATH),
        ("subject,from,to\nhello,1,2\nbye,2,3\n", PATH),
        ("node,neighbour\nann,bob\n", [["ann", "bob"]]),
        ("#id_1,id_2\nann,bob\n", [["ann", "bob"]]),
        ("Team A,Team B\nTeam C,Team D\n", [["Team A", "Team B"], ["Team C", "Team D"]]),
        ("n1,n2\n", [["n1", "n2"]]),
        ("ann,bob\n", [["ann", "bob"]]),
        ("ann,bob\nbob,cy\n", [["ann", "bob"], ["bob", "cy"]]),
        ("n1,n2\nn3,n4\n", [["n1", "n2"], ["n3", "n4"]]),
        ("a,b\nc,d\n", [["a", "b"], ["c", "d"]]),
        ("u,v\nann,bob\n", [["ann", "bob"]]),
        ("Person A,Person B\nann,bob\n", [["ann", "bob"]]),
        ("giver,taker,amount\nann,bob,3\n", [["ann", "bob"]]),
        ("ann,bob,2\ncy,dee,3\n", [["ann", "bob"], ["cy", "dee"]]),
        ("go,from\nfrom,to\n", [["from", "go"], ["from", "to"]]),
        ("Ann Lee,Bo Li\nBo Li,Cy Wu\n", [["Ann Lee", "Bo Li"], ["Bo Li", "Cy Wu"]]),
        ("Lee, A;Li, B\nLi, B;Wu, C\n", [["Lee, A", "Li, B"], ["Li, B", "Wu, C"]]),
        ("Ann Lee\tBo\nBo\tCy Wu\n", [["Ann Lee", "Bo"], ["Bo", "Cy Wu"]]),
        ('"Ann Lee" Bo\nBo "Cy, W"\n', [["Ann Lee", "Bo"], ["Bo", "Cy, W"]]),
        ("Class 1,7\nClass 2,7\n", [["7", "Class 1"], ["7", "Class 2"]]),
        ("#go,#rust\n#rust,#zig\n", [["#go", "#rust"], ["#rust", "#zig"]]),
        ('source,target\n"#1",b\n', [["#1", "b"]]),
        ("007,7\n7,7.0\n", [["007", "7"], ["7", "7.0"]]),
    ],
)
def test_headers_labels_and_comments_are_told_apart(read, text, expected):
    assert pairs(read(text)) == expected


def test_the_agents_table_settles_doubts(read):
    table = "agent,threshold\nann,.5\nbob,.5\ncy,.5\ndee,.5\n#1,.5\n"
    assert len(pairs(read("ann,bob\ncy,dee\n", table))) == 2
    assert len(pairs(read("lender,borrower\ncy,dee\n", table))) == 1
    assert "took row 1 as a header: 'lender, borrower'" in read.notes
    assert pairs(read("source,target\n#1,ann\n", table)) == [["#1", "ann"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "edges.csv: the file is empty"),
        ("# only this\n", "edges.csv: the file has no rows"),
        ("source,target\n", "edges.csv: the network is empty"),
        ("id_1,id_2\n", "edges.csv: the network is empty"),
        ("lender,borrower\nann,bob\n", "row 1: 'lender' and 'borrower' could be an edge, a header"),
        ("source,target\na,b\n#c,d\n", "row 3: '#c' could be a label or a comment"),
        ("source,target\n\n# why\na,\n", "row 4: an edge needs two labels"),
        ("Table 1\n1 2\n2 3\n", "row 1: 'Table' and '1' could be an edge, a header or a title"),
        ("Survey, 2024\nann,bob\n", "row 1: 'Survey' and '2024' could be an edge"),
        ("lender,borrower,x,y\n1,2,.5,.5\n", "row 1: cannot tell which columns to join"),
        ("(1, 2)\n(2, 3)\n", "row 1: remove the brackets"),
        ("agent,threshold\n1,0.5\n", "row 1: this looks like a table of agents"),
        pytest.param("a,b\n" + " " * 3_000_000 + "c", "row 2: too long", id="long row"),
        ("1\n2\n", "row 1: an edge needs two labels"),
        ("1,2\n2,3\n4\n", "row 3: it is no plain edge list (1 cell where other rows have 2"),
        ("source,target\na,b\nLee, A,b\n", "row 3: 3 cells where the header names 2; put a cell"),
        ("1 2\n2 3 4 5\n3 4\n", "(4 cells where other rows have 2"),
        ("Ann Lee Bo Li\nBo Li Cy Wu\n", "(more than two words"),
        ('a,b\nb,"c\nc,d\n', "row 2: a quote is not closed"),
        ("0,1\n1,0\n1,2,3,4\n", "row 3"),
        ("100 1 2\n120 2 3\n140 3 1\n160 1 2\n", "--columns 2,3"),
        ("id,x1,lender,borrower\n1,2,3,4\n", "cannot tell which columns to join"),
        ("% bip unweighted\n1 1\n1 2\n", "bipartite"),
        (b"PK\x03\x04\0\0", "this is not valid zip"),
        (b"a,b\nb,c\0\nc,d\nd,e\n", "row 2: this is not text"),
        (gzip.compress(EDGES.encode(), mtime=0)[:-12], "the archive is damaged"),
        ("a,b\nИван,a\n".encode("cp1251"), "row 2: this is neither UTF-8 nor Western text"),
    ],
)
def test_a_doubtful_edge_list_is_refused(read, text, message):
    with refused(message):
        read(text)


def test_a_code_page_can_be_named(read):
    assert "Иван" in read("a,b\nИван,a\n".encode("cp1251"), encoding="cp1251").labels
    with refused("unknown encoding 'klingon'"):
        read(b"a,b\n\xe9,a\n", encoding="klingon")


def test_a_third_column_is_a_weight_only_when_named(read):
    text = "1 2 5 1262300400\n2 3 7 1262300401\n"
    assert set(edges_of(read(text)).values()) == {1}
    assert "ignored columns 3, 4; give --weight" in read.notes
    assert set(edges_of(read(text, weight="weight")).values()) == {5, 7}
    assert set(edges_of(read(text, weight="4")).values()) == {1262300400, 1262300401}
    assert edges_of(read("# u v strength\n1 2 5\n", weight="strength")) == {("1", "2"): 5}


def test_named_ends_give_the_direction(read):
    assert edges_of(read("to,from\na,b\n", directed=True)) == {("b", "a"): 1}
    read("# Directed graph\n1 2\n")
    assert "read as undirected" in read.notes


def test_what_networkx_and_pandas_write_is_read(read, tmp_path):
    graph = nx.les_miserables_graph()
    nx.write_edgelist(graph, tmp_path / "written")
    frame = nx.to_pandas_edgelist(graph)
    for text in ((tmp_path / "written").read_text(), frame.to_csv()):
        assert nx.utils.graphs_equal(
            nx.Graph(read(text, weight="weight").network.to_graph().edges(data=True)),
            nx.Graph(graph.edges(data=True)),
        )
    table = pd.DataFrame({"threshold": [0.25, 0.5, 0.75]}).to_csv()
    assert thresholds(read("0,1\n1,2\n", table)) == [0.25, 0.5, 0.75]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("a;b;1,234\nb;c;2", 1.234),
        ("a;b;1.234,5\nb;c;2", 1234.5),
        ("a;b;1 234,5\nb;c;2", 1234.5),
        ("a;b;1.234\nb;c;2.5", 1.234),
        ("a\tb\t1,234\nb\tc\t0,5", 1.234),
        ('a,b,"1,234"\nb,c,0.5', 1234),
        ('a,b,"1,234,567"\nb,c,2', 1234567),
        ("a,b,1.234\nb,c,2", 1.234),
        ("a,b,3/4\nb,c,2", 0.75),
        ("a,b,１．５\nb,c,2", 1.5),
        ("a\tb\t1,234\nb\tc\t2", "row 1: '1,234' could be 1234 or a decimal"),
        ("a;b;0,5\nb;c;1.234", "row 2: '1.234' could be 1234 or a decimal"),
        ("a,b,1\nb,c,", "row 2: the weight is empty"),
        ("a,b,1\nb,c,-1", "row 2: the weight must be a finite number of at least 0, not '-1'"),
        ("a,b,1\nb,c,nan", "row 2: the weight must be"),
        ("a,b,1\nb,c,1_0", "row 2: the weight must be"),
        ("a,b\nb,c", "there is no column 'weight'"),
        ("from,to,wieght\na,b,1", "unknown weight column 'weight' (did you mean 'wieght'?)"),
    ],
)
def test_weights_are_read_right_or_refused(read, rows, expected):
    if isinstance(expected, str):
        with refused(expected):
            read(rows, weight="weight")
    else:
        assert edges_of(read(rows, weight="weight"))["a", "b"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "table",
    [
        "agent,threshold\na,33.3%\nb,7 %\n",
        "agent;threshold\na;33,3%\nb;0,07\n",
        "agent,Threshold (%)\na,33.3\nb,7\n",
        "agent,threshold_pct\na,33.3\nb,7%\n",
        "threshold,agent\n3.33e-1,a\n.07,b\n",
        "Node ID,name,threshold\na,Ann,0.333\nb,Bo,0.07\n",
        "agent,role,group,threshold\na,chair,A,0.333\nb,clerk,B,0.07\n",
        "agent,threshold\na,0.333\n#a,0.9\nb,0.07\n",
        "Name,Our club\nThreshold survey, spring\nagent,threshold\na,0.333\nb,0.07\n",
        "Agent threshold survey\nagent threshold\na 0.333\nb 0.07\n",
        "a 0,333\nb 0,07\n",
        "agent,threshold,uncertainty,needed\na,0.333,high,seed\nb,0.07,low,\n",
    ],
)
def test_thresholds_in_any_notation_are_the_same_floats(read, table):
    assert thresholds(read("a,b\n", table)) == [0.333, 0.07]


def test_rules_and_choices_in_any_case_and_spacing(read):
    table = (
        "Agent,Rule,CHOICE,threshold\na, Best Response ,a,.5\nb,RATIONAL-imitation,,.5\nc,,b,.5\n"
    )
    population = read("a,b\nb,c\n", table)
    assert rules(population) == ["BestResponse", "RationalImitation", "BestResponse"]
    assert population.start.tolist() == [0, 1, 1]


def test_payoffs_costs_and_prices(read):
    table = (
        "agent,rule,threshold,aa,ab,ba,bb,cost,payable,price\n"
        "a,,,4,-1,0.5,2,2.5,No,\n"
        "b,,0.25,,,,,,TRUE,\n"
        "c,majority,,,,,,0,,3\n"
    )
    population = read("a,b\nb,c\n", table)
    assert population.game.payoffs[:2].tolist() == [[[4, -1], [0.5, 2]], [[0.75, 0], [0, 0.25]]]
    assert population.cost.tolist() == [2.5, 1, 0]
    assert population.payable.tolist() == [False, True, True]
    assert population.price.tolist() == [1, 1, 3]


def test_keywords_fill_only_what_the_table_leaves_out(read):
    table = "agent,rule,threshold,cost\nb,stubborn,,5\na,,0.25,\n"
    population = read("a,b\na,c\n", table, threshold=0.75, strategy="imitation", cost="degree")
    assert population.labels == ("b", "a", "c")
    assert thresholds(population) == [0.75, 0.25, 0.75]
    assert rules(population) == ["Stubborn", "Imitation", "Imitation"]
    assert population.cost.tolist() == [5, 2, 1]
    read("a,b\n", "agent,threshold\na,.1\nb,.2\n", threshold=0.75)
    assert "ignored the threshold given for all" in read.notes


def test_other_games_and_choices(read):
    goods = read("a,b\n", "agent,choice\na,c\nb,D\n", game=mc.PublicGoods(3))
    assert goods.decode(goods.start) == {"a": "C", "b": "D"}
    table = "agent,rule,choice\na,majority,red\nb,copy,Blue\n"
    colours = read("a,b\n", table, choices=["red", "green", "blue"])
    assert colours.game is None
    assert colours.start.tolist() == [0, 2]
    flipped = read("a,b\n", "agent,threshold\na,.25\nb,.25\n", desired="B")
    assert flipped.game.payoffs[0].tolist() == [[0.25, 0], [0, 0.75]]


def test_agents_in_no_edge_are_isolated(read):
    assert read("source,target\n", "agent,threshold\na,.5\n").network.degree.tolist() == [0]
    assert read("a,b\n", "agent\nz\na\nb\n", threshold=0.5).network.degree.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("agent,threshold\na,.5\n", "edges.csv, row 2: agent 'b' has no settings in agents.csv"),
        ("agent,threshold\n1,.5\n2,.5\n", "row 2: none of these agents is in the network"),
        ("agent,threshold\na,.5\nb,.5\na,.6\n", "row 4: agent 'a' has another threshold in row 2"),
        ("agent,threshold\na,.5\nb,.5\na,\n", "row 4: agent 'a' has another threshold in row 2"),
        ("agent,threshold\na,.5\nb,\n", "agents.csv, row 3: the threshold is empty for agent 'b'"),
        ("agent,rule,threshold\na,imitation,.5\nb,stubborn,\n", "row 3: the threshold is empty"),
        ("agent,threshold\na,.5\n,.5\n", "row 3: the agent's label is empty"),
        ("agent,threshold\na,.5\nb,40\n", "not '40'; for a percentage write 40%"),
        ("agent,threshold\na,.5\nb,NaN\n", "row 3: the threshold is empty for agent 'b'"),
        ("agent,threshold\na,0,5\nb,0,5\n", "row 2: 3 cells where the header names 2"),
        ("agent,treshold\na,.5\nb,.5\n", "row 1: unknown column 'treshold' (did you mean 'thr"),
        ("agnet,threshold\na,.5\nb,.5\n", "(did you mean 'agent'?)"),
        ("agent,threshold (%)\na,.5\nb,1\n", "row 1: the header says percent"),
        ("agent threshold cost price\na .5 1 2\nb .5 2\n", "row 3: 3 cells where the header"),
        ("agent,threshold,choise\na,.5,A\nb,.5,B\n", "(did you mean 'choice'?)"),
        ("agent,threshold,rlue\na,.5,imitation\nb,.5,\n", "(did you mean 'rule'?)"),
        ("agent,threshold,rules\na,.5,imitate\nb,.5,\n", "(did you mean 'rule'?)"),
        ("agent,threshold,Cost (EUR)\na,.5,1\nb,.5,2\n", "(did you mean 'cost'?)"),
        ("agent,threshold,Threshold\na,.5,.5\n", "row 1: two columns are named 'threshold'"),
        ("agent,rule,threshold\na,,.5\nb,imitaton,.5\n", "row 3: unknown rule 'imitaton' (did"),
        ("agent,choice,threshold\na,C,.5\nb,A,.5\n", "row 2: unknown choice 'C'"),
        ("agent,aa,ab,ba\na,1,0,0\n", "row 1: payoffs need the columns aa, ab, ba and bb"),
        ("agent,aa,ab,ba,bb\na,1,0,0,1\nb,1,,0,1\n", "row 3: the payoff ab is empty"),
        ("agent,threshold,aa,ab,ba,bb\na,.5,1,0,0,1\n", "row 2: give either a threshold or"),
        (
            "agent,age\na,30\nb,40\n",
            "agents.csv: no thresholds or payoffs; give a column threshold",
        ),
        ("agent,choice\na,A\nb,B\n", "agents.csv: no thresholds or payoffs"),
        ("who,threshold\nx,.5\n", "row 1: no column holds the network's labels"),
        ("a,.5,.2\nb,.5,.2\n", "row 1: cannot tell what the columns are"),
        ("a,\nb,.5\n", "row 1: the threshold is empty"),
        ("z,.5\na,.5\nb,high\n", "row 3: the threshold must be"),
        ("agent,threshold\n", "agents.csv: the table lists no agents"),
    ],
)
def test_a_wrong_agents_table_is_refused(read, table, message):
    with refused(message):
        read("source,target\na,b\n", table)


def test_missing_files_are_named(tmp_path):
    with refused("karat: no such file (did you mean 'karate'?)"):
        mc.read_population("karat", threshold=0.5)
    with refused("none.csv: cannot read it: No such file"):
        mc.read_population("karate", tmp_path / "none.csv")
    with refused("cannot read it"):
        mc.read_population(tmp_path, threshold=0.5)


@pytest.mark.parametrize(
    ("limit", "things"),
    [
        ("MAX_BYTES", "bytes"),
        ("MAX_ROWS", "rows"),
        ("MAX_CELLS", "cells"),
        ("MAX_AGENTS", "agents"),
    ],
)
def test_limits(read, monkeypatch, limit, things):
    monkeypatch.setattr(source, limit, 4)
    with refused(f"too large: the limit is 4 {things}"):
        read(EDGES)


def test_a_small_file_that_expands_hugely_is_not_unpacked_to_its_end(read, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 10**6)
    bomb = gzip.compress(b"1,2\n" * 10**6) * 100 + b"damage that is never reached"
    with refused("1,000,000 bytes, once unpacked"):
        read(bomb)


def test_one_very_wide_row_does_not_widen_all(read):
    with refused("row 3001: 5,001 cells, far more than other rows have"):
        read("1,2\n" * 3000 + "3," * 5000)


def test_a_reading_that_release_0_2_pickled_still_gives_its_population():
    stored = Path(__file__).parent.parent / "formats" / "reading-0.2.pickle"
    reading = pickle.loads(stored.read_bytes())
    population = reading.population(groups="village")
    assert population.game.payoffs[:, 1, 1].tolist() == [0.2, 0.4, 0.6]
    assert population.groups == ("north", "south")
