"""Building populations, and refusing bad ones."""

import pickle

import igraph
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
        ({"threshold": pd.Series([0.1, 0.2, 0.3, 0.9], list("abca"))}, "'a' has two values"),
        ({"threshold": pd.DataFrame({"t": [0.5] * 3})}, "one column of the DataFrame"),
        ({"threshold": 0.5, "choices": 2}, "choices must be a sequence"),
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
        (lambda: mc.Network("ab", ["a"], ["b"]), "the agents' numbers"),
        (lambda: mc.Network("ab", [0.5], [1]), "the agents' numbers"),
        (lambda: mc.Network("ab", np.array([2**32]), [1]), "numbered from 0 to 1"),
        (lambda: mc.Network(2, [0], [1]), "labels must be a sequence"),
        (lambda: mc.Network([[0], [1]], [0], [1]), "hashable"),
        (lambda: mc.Network.from_graph("edges.csv"), "use read_population"),
        (lambda: mc.Network.from_matrix(sparse.eye(2, 3)), "must be square"),
        (lambda: mc.Network.from_matrix([[0, np.nan], [1, 0]]), "NaN"),
    ],
)
def test_bad_networks_are_refused_with_the_cause(build, message):
    with pytest.raises(mc.InputError, match=message):
        build()


def test_a_data_frame_keeps_its_labels():
    frame = nx.to_pandas_adjacency(nx.Graph([(2, 0), (0, 1)]))
    for given in (frame, frame[[0, 1, 2]], frame.rename(columns=str)):
        network = mc.Population.from_matrix(given, threshold=0.5).network
        assert dict(network.to_graph().degree) == {2: 1, 0: 2, 1: 1}
    with pytest.raises(mc.InputError, match="the same labels for its rows and columns"):
        mc.Network.from_matrix(pd.DataFrame(np.eye(2), ["a", "b"], ["b", "y"]))


@pytest.mark.parametrize("labels", [["x", "y"], [1, 2]])
def test_the_agents_of_a_data_frame_are_numbered_only_on_request(labels):
    frame = pd.DataFrame([[0, 1], [0, 0]], labels, labels)
    with pytest.raises(mc.InputError, match="unknown agent 0"):
        mc.Population.from_matrix(frame, threshold=0.4, cost={0: 3, 1: 5})
    numbered = mc.Population.from_matrix(frame, labels=[0, 1], threshold=0.4, cost={0: 3, 1: 5})
    assert numbered.cost.tolist() == [3, 5]
    renamed = frame.set_axis(["V1", "V2"], axis=1)
    with pytest.raises(mc.InputError, match="give labels="):
        mc.Network.from_matrix(renamed)
    assert list(mc.Network.from_matrix(renamed, labels=[0, 1]).to_graph().edges) == [(0, 1)]


def test_a_setting_keeps_the_name_of_its_column_until_it_is_given_anew():
    graph = nx.path_graph(2)
    nx.set_node_attributes(graph, {0: 3, 1: 4}, "acres")
    farms = mc.Population.from_graph(graph, threshold=0.5, value="acres")
    assert farms.replace(cost=2).column_names == {"value": "acres"}
    assert farms.replace(value=2).column_names == {}


def test_settings_come_from_node_attributes():
    graph = nx.path_graph("abc")
    nx.set_node_attributes(graph, {"a": 0.1, "b": 0.2, "c": 0.3}, "threshold")
    nx.set_node_attributes(graph, {"a": 5}, "cost")
    nx.set_node_attributes(graph, {"c": "stubborn"}, "rule")
    for given in (graph, igraph.Graph.from_networkx(graph)):
        implied = mc.Population.from_graph(given)
        assert implied.labels == ("a", "b", "c")
        assert implied.game.payoffs[:, 1, 1].tolist() == [0.1, 0.2, 0.3]
        assert implied.cost.tolist() == [5, 1, 1]
        assert isinstance(implied.strategy_of(2), mc.Stubborn)
    stated = mc.Population.from_graph(graph, threshold=0.5, price="cost")
    assert (stated.cost.tolist(), stated.price.tolist()) == ([1, 1, 1], [5, 1, 1])


@pytest.mark.parametrize(
    ("label", "meant"), [("Valjan", "Valjean"), ("valjean ", "Valjean"), ("7", 7), (8, "008")]
)
def test_a_near_miss_gets_a_hint(label, meant):
    with pytest.raises(mc.InputError, match=f"did you mean {meant!r}"):
        mc.Network(["Javert", "Valjean", 7, "008"], [], []).index(label)


def test_thresholds_may_lie_outside_0_to_1():
    line = mc.Population.from_graph(nx.path_graph(3), threshold=[-0.2, 0.4, 1.3])
    assert mc.simulate(line).state == {0: "A", 1: "A", 2: "B"}
    plan = mc.targeted_reward(line, method="inro")
    assert plan.guaranteed
    assert plan.rewards == pytest.approx({2: 0.3}, abs=1e-5)
    with pytest.warns(UserWarning, match="needed="):
        line.replace(threshold=3)
