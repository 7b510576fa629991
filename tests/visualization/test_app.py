"""The parts of the app that need no browser."""

import gzip
import socket

import networkx as nx
import pytest
import solara
from click.testing import CliRunner
from ipywidgets import Image
from mesa.visualization.utils import force_update

import mesa_coord as mc
from mesa_coord.cli import main
from mesa_coord.models import MinorityModel, PublicGoodsModel
from mesa_coord.visualization import components, server
from mesa_coord.visualization.control_model import OWN, ControlModel, Upload, Uploads
from mesa_coord.visualization.session import Session

CONTROLS = {
    "own": Uploads(),
    "network": "karate",
    "size": 30,
    "imitators": 0.0,
    "rational_imitators": 0.0,
    "threshold": "",
    "method": "inro",
    "budget": "",
    "sweeps": 2.0,
    "run_seed": "1",
}
EDGES = Upload("my edges.csv", b"source,target\na,b\nb,c\nc,d\n")


def prepared(**changes):
    session = Session(ControlModel, **CONTROLS | changes)
    session.prepare()
    return session


def with_files(network=EDGES, agents=None, **changes):
    table = None if agents is None else Upload("my agents.csv", agents.encode())
    return prepared(own=Uploads(network, table), network=OWN, **changes)


@pytest.mark.parametrize(
    "changes",
    [
        {"method": "refine"},
        {"method": "uniform"},
        {"method": "optimal", "network": "florentine"},
        {"method": "degree", "threshold": "50%", "budget": "1"},
        {"network": "geometric", "imitators": 0.3, "rational_imitators": 0.3},
        {"imitators": 1.0, "run_seed": "2"},  # with seed 1, A dies out and nobody can be won
    ],
)
def test_play_ends_where_the_shown_plan_said(changes):
    session = prepared(**changes)
    model = session.model
    assert model.spending == 0
    assert model.equilibrated
    for _ in range(2000):
        session.step()
    assert not session.running
    assert model.outcome == "equilibrium"
    assert model.adopters == model.plan.adopters
    assert model.spending == pytest.approx(model.plan.total_cost)
    assert 0 < model.spending <= float(changes.get("budget", "inf"))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"budget": "lots"}, "budget must be a number of at least 0, not 'lots'"),
        ({"budget": "inf"}, "budget must be a number"),
        ({"threshold": "1.5"}, "threshold must be a number from 0 to 1"),
        ({"run_seed": "-3"}, "seed must be a whole number"),
        ({"imitators": 0.6, "rational_imitators": 0.6}, "add up to 1.2"),
        ({"imitators": 0.5, "method": "ipro"}, "potential"),
        ({"network": OWN}, "no network is chosen"),
    ],
)
def test_a_bad_value_stops_the_session_with_a_message(changes, message):
    session = prepared(**changes)
    session.step()
    assert message in session.error
    assert not session.running


def test_a_start_that_never_settles_is_refused():
    payoffs = {0: [[1, 0], [0, 1]], 1: [[0, 1], [1, 0]]}
    pennies = mc.Population.from_graph(nx.path_graph(2), payoffs=payoffs)
    assert "reached no equilibrium" in prepared(own=pennies, network=OWN).error


def test_the_plan_is_the_one_that_the_planner_gives_for_the_seed():
    start = dict.fromkeys(range(0, 34, 3), "A")
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.5, start=start)
    model = prepared(own=club, network=OWN, run_seed="4").model
    expected = mc.targeted_reward(club, method="inro", seed=4)
    assert expected.settled
    assert dict(model.plan.start) == dict(expected.start)
    assert model.plan.rewards == expected.rewards
    assert any("settled first" in note for note in model.notes)


def test_a_bare_network_takes_its_rules_from_the_page():
    packed = Upload("edges.csv.gz", gzip.compress(EDGES.content))
    model = with_files(packed, imitators=0.5).model
    rules = [type(agent.strategy) for agent in model.decision_makers]
    assert rules.count(mc.Imitation) == rules.count(mc.BestResponse) == 2
    assert any("random" in note for note in model.notes)


def test_node_attributes_are_kept():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, 0.25, "threshold")
    file = Upload("a.graphml", "\n".join(nx.generate_graphml(graph)).encode())
    model = with_files(file, imitators=0.5).model
    assert model.plan.total_reward == pytest.approx(0.25, abs=1e-4)
    assert any("do not apply" in note for note in model.notes)


def test_a_typed_threshold_replaces_those_of_the_table():
    table = "agent,threshold\na,0.9\nb,0.9\nc,0.9\nd,0.9\n"
    model = with_files(agents=table, threshold="0.2").model
    assert model.plan.total_reward == pytest.approx(0.2, abs=1e-4)
    assert model.notes == []


@pytest.mark.parametrize("name", ["../../up.csv", "no ending", "a." + "x" * 300, "nul\0.c\0v"])
def test_a_file_is_read_whatever_its_name(name):
    assert with_files(Upload(name, EDGES.content)).model.population.size == 4


def test_messages_name_files_as_the_user_does():
    error = with_files(agents="agent,threshold\na,0.5\nb,0.5\nc,0.5\n").error
    assert error.startswith("my edges.csv, row 4: agent 'd' has no settings in my agents.csv")


def test_a_closed_session_ends_play():
    session = Session(MinorityModel, rng=0)
    session.prepare()
    session.step()
    assert session.running
    session.close()
    session.step()
    assert not session.running
    assert session.model.activations == 1


@pytest.mark.parametrize("name", ["StateView", "CountsView", "AdoptionView"])
def test_a_view_follows_a_model_of_ones_own(name):
    model = PublicGoodsModel(size=20, activations_per_step=10, rng=1)
    _, shown = solara.render(getattr(components, name)(model), handle_error=False)
    before = bytes(shown.find(Image).widget.value)
    model.pay({0: 1.0})
    model.step()
    force_update()
    after = bytes(shown.find(Image).widget.value)
    shown.close()
    assert before.startswith(b"\x89PNG")
    assert after != before


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [([], type(None)), (["karate"], mc.Network), (["karate", "--threshold", "0.4"], mc.Population)],
)
def test_the_command_hands_its_input_to_the_page(monkeypatch, arguments, kind):
    calls = []
    monkeypatch.setattr(server, "serve", lambda *given: calls.append(given))
    assert CliRunner().invoke(main, ["app", *arguments, "--port", "0"]).exit_code == 0
    assert type(calls[0][0]) is kind


def test_the_command_refuses_a_missing_file_and_a_taken_port():
    result = CliRunner().invoke(main, ["app", "absent.csv", "--port", "0"])
    assert result.exit_code == 2
    assert "absent.csv: no such file" in result.stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = CliRunner().invoke(main, ["app", "--port", str(port)])
    assert result.exit_code == 2
    assert f"cannot listen on port {port}" in result.stderr
