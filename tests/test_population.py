"""Building populations, and refusing bad ones."""

import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mesa_coord as mc

PATH = nx.path_graph("abc")


def test_a_graph_and_its_matrix_give_one_population():
    graph = nx.gnp_random_graph(12, 0.3, seed=1, directed=True)
    nx.set_edge_attributes(graph, {e: k + 1 for k, e in enumerate(graph.edges)}, "weight")
    first = mc.Population.from_graph(graph, weight="weight", threshold=0.3)
    second = mc.Population.from_matrix(nx.adjacency_matrix(graph), weighted=True, threshold=0.3)
    assert (first.network.influence() != second.network.influence()).nnz == 0
    assert list(first.network.degree) == [d for _, d in graph.in_degree(weight="weight")]
    assert nx.utils.graphs_equal(first.network.to_graph(), graph)


def test_weights_count_only_when_named():
    club = nx.karate_club_graph()
    assert mc.Population.from_graph(club, threshold=0.5).network.degree[0] == 16
    assert mc.Population.from_graph(club, weight="weight", threshold=0.5).network.degree[0] == 42


def test_loops_and_repeats_are_announced():
    with pytest.warns(UserWarning, match="dropped 1 self-loop; merged 2 repeated edges"):
        population = mc.Population.from_graph(nx.MultiGraph(["aa", "ab", "ba", "ab"]), threshold=0)
    assert list(population.network.degree) == [1, 1]


def test_labels_are_any_hashable_and_a_series_goes_by_its_index():
    grid = mc.Population.from_graph(nx.grid_2d_graph(2, 2), threshold=0.4, start={(0, 1): "A"})
    assert grid.tendency((0, 0)) == "A"
    population = mc.Population.from_graph(PATH, threshold=pd.Series({"c": 0.3, "a": 0.1, "b": 0.2}))
    assert list(population.game.payoffs[:, 1, 1]) == [0.1, 0.2, 0.3]


def test_a_threshold_is_about_the_desired_choice():
    population = mc.Population.from_graph(PATH, threshold=0.4, desired="B", start={"a": "B"})
    assert population.decode(population.start) == {"a": "B", "b": "A", "c": "A"}
    assert population.tendency("b") == "B"


def test_a_population_is_immutable_and_stays_so_after_pickling():
    thresholds = np.full(3, 0.4)
    original = mc.Population.from_graph(PATH, threshold=thresholds, start={"a": "A"})
    thresholds[:] = 1
    for population in (original, pickle.loads(pickle.dumps(original))):
        assert population.tendency("b") == "A"
        with pytest.raises(ValueError, match="read-only"):
            population.start[0] = 1
        with pytest.raises(AttributeError, match="cannot be changed"):
            population.choices = "XY"


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"payoffs": [[1, 0, 0], [0, 1, 0]]}, "must be square"),
        ({"payoffs": [1, 0]}, "must be a matrix"),
        ({"payoffs": [[1, 0], [0]]}, "numbers of one shape"),
        ({"payoffs": np.ones((2, 2, 2))}, "2 payoff matrices for 3 agents"),
        ({"payoffs": [[1, 0], [0, np.nan]]}, "agent 'a' is NaN"),
        ({"payoffs": np.eye(3), "choices": "XY"}, "the game has 3 choices"),
        ({"threshold": [0.1, np.nan, 0.2]}, "threshold of agent 'b'"),
        ({"threshold": 30}, "from 0 to 1"),
        ({"threshold": {"a": 0.1}}, "no threshold for agent 'b'"),
        ({"threshold": [0.1]}, "1 values of threshold for 3 agents"),
        ({"threshold": 0.5, "payoffs": np.eye(2)}, "only one of"),
        ({"threshold": 0.5, "start": {"z": "A"}}, "unknown agent 'z'"),
        ({"threshold": 0.5, "start": "Z"}, "unknown choice 'Z'"),
        ({"threshold": 0.5, "strategy": "imitaton"}, "did you mean 'imitation'"),
        ({"threshold": 0.5, "strategy": mc.Imitation(mc.Follow("z"))}, "unknown agent 'z'"),
        ({"threshold": 0.5, "strategy": mc.Imitation(mc.Prefer("Z"))}, "unknown choice 'Z'"),
        ({"threshold": 0.5, "cost": -1}, "cost must be"),
        ({"treshold": 0.5}, "unknown setting 'treshold'"),
        ({}, "needs utilities"),
        ({"strategy": "copy"}, "'b' has several neighbours"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(settings, message):
    with pytest.raises(mc.InputError, match=message):
        mc.Population.from_graph(PATH, **settings)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mc.Network.from_graph(nx.Graph()), "no agents"),
        (lambda: mc.Network.from_graph(PATH, "w"), "no attribute 'w'"),
        (lambda: mc.Network("ab", [0], [1], [-1.0]), "not negative"),
        (lambda: mc.Network("ab", [0], [2]), "numbered from 0 to 1"),
        (lambda: mc.Network("aa", [0], [1]), "used twice"),
        (lambda: mc.Network.from_matrix(sparse.eye(2, 3)), "must be square"),
        (lambda: mc.Network.from_matrix([[0, np.nan], [1, 0]]), "NaN"),
    ],
)
def test_bad_networks_are_refused_with_the_cause(build, message):
    with pytest.raises(mc.InputError, match=message):
        build()
