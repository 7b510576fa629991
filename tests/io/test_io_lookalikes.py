"""Tables that look like edge lists, and edge lists that look like other tables."""

import itertools
import random

import networkx as nx
import pandas as pd
import pytest
from io_surveys import drawn, question, read

GRAPH = nx.gnm_random_graph(20, 40, seed=1)
PAIRS = list(itertools.combinations(GRAPH, 2))
EDGES = {frozenset(map(str, edge)) for edge in GRAPH.edges}


def edges_of(reading):
    return set(map(frozenset, reading.network.to_graph().edges))


def answers(pairs, ends, yes=1, no=0):
    rows = [(*pair, yes if GRAPH.has_edge(*pair) else no) for pair in pairs]
    return pd.DataFrame(rows, columns=[*ends, "habla"])


@pytest.mark.parametrize(
    "text",
    [
        "1,4,2\n3,1,5\n2,3,1\n",
        "1.5,2.75,0.25\n2.75,1.5,0.5\n0.5,1.5,1.5\n",
        "12,194,162\n15,37,88\n159,141,60\n",
        "1,2,1,5\n2,1,4,1\n3,3,1,2\n4,3,1,1\n",
        "ann,bo,cy\n1,4,1\n3,1,1\n1,2,1\n",
        "ann,10,100,38\nbo,131,178,139\ncy,104,115,40\n",
    ],
)
def test_a_small_weighted_matrix_is_a_question(text):
    assert {"layout": "matrix"} in [remedy.options for remedy in question(read, text).remedies]
    size = text.count("\n") - text.startswith("ann,bo")
    assert read(text, layout="matrix", directed=True).network.edge_count == size * (size - 1)


def test_a_blank_diagonal_does_not_make_labels_of_entries():
    text = ",1.5,0.5,2.5\n1.5,,2.75,0\n0.5,2.75,,3.5\n2.5,0,3.5,\n"
    assert drawn(read(text)) == "1-2 1-3 1-4 2-3 3-4"


@pytest.mark.parametrize(
    "text",
    [
        "1,2,0.5\n3,4,1.5\n5,6,2\n",
        "0 1 14\n1 2 3\n0 2 27\n",
        "101,205,3\n205,307,1\n412,520,2\n",
        "a,b,12,2019\nb,c,7,2020\nc,d,30,2020\n",
        "lender,borrower,amount\n691,266,187\n596,794,53\n357,794,95\n",
    ],
)
def test_three_weighted_edges_are_no_question(text):
    reading = read(text)
    assert (reading.layout, reading.network.edge_count) == ("edge list", 3)


@pytest.mark.parametrize("ends", [("source", "target"), ("hh", "match")])
@pytest.mark.parametrize("share", [1, 0.7, 0.3])
def test_pairs_under_an_unfamiliar_name_are_a_question(share, ends):
    pairs = random.Random(0).sample(PAIRS, int(share * len(PAIRS)))
    table = answers(pairs, ends)
    remedy = question(read, table).remedies[1]
    assert "'habla'" in remedy.when
    asked = {frozenset(map(str, pair)) for pair in pairs}
    assert edges_of(read(table, **remedy.options)) == EDGES & asked


@pytest.mark.parametrize(("yes", "no"), [(1, 2), ("ja", "nein")])
def test_pairs_with_unfamiliar_answers_are_a_question(yes, no):
    table = answers(PAIRS, ("ego", "alter"), yes, no)
    assert list(question(read, table).remedies[1].options) == ["relation"]
    assert edges_of(read(table, relation=yes)) == EDGES


@pytest.mark.parametrize(
    "columns",
    [
        {"same_caste": [0, 0, 0, 1]},
        {"is_kin": [0, 0, 0, 1]},
        {"verified": [0, 1]},
        {"money": [0, 0, 0, 1], "rice": [1, 1, 1, 0]},
    ],
)
def test_flags_that_describe_edges_are_no_question(columns):
    table = pd.DataFrame(GRAPH.edges, columns=["source", "target"])
    flags = {name: cycle * (len(table) // len(cycle)) for name, cycle in columns.items()}
    assert edges_of(read(table.assign(**flags))) == EDGES
