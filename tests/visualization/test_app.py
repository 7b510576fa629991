"""The parts of the app that need no browser."""

import gzip
import socket
import threading

import networkx as nx
import pytest
import solara
from browsing import wait_until
from click.testing import CliRunner
from ipywidgets import Image
from mesa.visualization.utils import force_update

import mesa_coord as mc
from mesa_coord.cli import main
from mesa_coord.io import Reading
from mesa_coord.models import MinorityModel, NearestNeighbourModel, PublicGoodsModel
from mesa_coord.visualization import components, plot_state, server
from mesa_coord.visualization.agency_model import OWN, AgencyModel
from mesa_coord.visualization.desk import Desk
from mesa_coord.visualization.form import AT_A_PRICE, FROM_A_MENU, Upload, in_the_pages_words
from mesa_coord.visualization.painter import Painter
from mesa_coord.visualization.session import Session

CONTROLS = {
    "own": None,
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
    session = Session(AgencyModel, **CONTROLS | changes)
    session.prepare()
    return session


def solved(start=None, **changes):
    desk = Desk(start)
    desk.change(**{"method": "inro"} | changes)
    return desk.solve(desk.form.value)


def table(text):
    return Upload("my agents.csv", text.encode())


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
    assert "reached no equilibrium" in prepared(own=lambda: pennies, network=OWN).error


def test_the_plan_is_the_one_that_the_planner_gives_for_the_seed():
    start = dict.fromkeys(range(0, 34, 3), "A")
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.5, start=start)
    model = prepared(own=lambda: club, network=OWN, run_seed="4").model
    expected = mc.targeted_reward(club, method="inro", seed=4)
    assert expected.settled
    assert dict(model.plan.start) == dict(expected.start)
    assert model.plan.rewards == expected.rewards
    assert any("settled first" in note for note in model.notes)


def test_the_page_plans_as_the_library_does():
    typed = {"threshold": "50%", "budget": "1,5", "fee": "0.1", "max_paid": "3", "seed": "2"}
    plan = solved(example="karate", exclude=("0",), adopters=("11",), **typed).answer.plan
    club = mc.read_population("karate", threshold=0.5, payable={"0": False}, start={"11": "A"})
    assert plan == mc.targeted_reward(club, method="inro", budget=1.5, fee=0.1, max_paid=3, seed=2)


def test_offers_come_from_a_price_or_a_menu():
    menu = Upload("menu.csv", b"reward,cost\n0.5,7\n")
    assert set(solved(offers=FROM_A_MENU, menu=menu).answer.plan.costs.values()) == {7}
    assert set(solved(offers=AT_A_PRICE, menu=menu).answer.plan.costs.values()) == {1}


def test_a_typed_threshold_only_fills_the_gaps_of_the_table():
    agents = table("agent,threshold\na,0.9\nb,\nc,0.9\nd,0.9\n")
    population = solved(network=EDGES, agents=agents, threshold="0.2").answer.population
    assert population.game.payoffs[:, 1, 1].tolist() == [0.9, 0.2, 0.9, 0.9]


def test_node_attributes_are_kept():
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, 0.25, "threshold")
    file = Upload("a.graphml.gz", gzip.compress("\n".join(nx.generate_graphml(graph)).encode()))
    assert solved(network=file).answer.plan.total_reward == pytest.approx(0.25, abs=1e-4)


def test_a_page_that_starts_with_a_population_knows_its_labels_as_text():
    start = mc.Population.from_graph(nx.path_graph(3), threshold=0.4)
    assert list(solved(start, exclude=("0", "1")).answer.plan.rewards) == [2]
    assert solved(start.network, threshold="0.3").answer.plan.total_cost == pytest.approx(0.3, 1e-4)


@pytest.mark.parametrize("name", ["../../up.csv", "no ending", "a." + "x" * 300, "nul\0.c\0v"])
def test_a_file_is_read_whatever_its_name(name):
    assert solved(network=Upload(name, EDGES.content), threshold="0.4").answer.plan.agents == 4


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"network": EDGES}, "my edges.csv: no thresholds"),
        ({"budget": "lots"}, "“Budget” must be a number of at least 0, not 'lots'"),
        ({"coverage": "90"}, "“Share to win” must be a number from 0 to 1"),
        ({"threshold": "0.4", "needed": "2"}, "“Threshold” or “Neighbours needed”, not both"),
        ({"offers": FROM_A_MENU}, "choose the menu's file"),
        ({"exclude": ("Valjan",)}, "unknown agent 'Valjan'"),
        (
            {"network": EDGES, "agents": table("agent,threshold\na,0.5\nb,0.5\nc,0.5\n")},
            "my edges.csv, row 4: agent 'd' has no settings in my agents.csv",
        ),
    ],
)
def test_messages_name_boxes_and_files_as_the_user_sees_them(changes, message):
    with pytest.raises(mc.InputError) as refusal:
        solved(**changes)
    assert message in in_the_pages_words(str(refusal.value))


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

    def picture():
        return b"".join(image.value for image in shown.find(Image).widgets)

    wait_until(picture)
    before = picture()
    model.pay({0: 1.0})
    model.step()
    force_update()
    wait_until(lambda: picture() != before)
    shown.close()
    assert before.startswith(b"\x89PNG")


def test_a_painter_drops_the_frames_that_it_has_no_time_for():
    started, release, drawn = threading.Event(), threading.Event(), []
    painter = Painter(lambda _: None)
    painter.paint(lambda ax: (started.set(), release.wait(), drawn.append("first")))
    started.wait()
    for name in ("dropped", "last"):
        painter.wait()  # gives up, since the first frame takes too long
        painter.paint(lambda ax, name=name: drawn.append(name))
    release.set()
    wait_until(lambda: len(drawn) == 2)
    assert drawn == ["first", "last"]


@pytest.mark.parametrize("choices", [7, 8])
def test_many_choices_have_a_whole_legend_and_a_shape_each(choices):
    model, axes, pictures = NearestNeighbourModel(size=30, choices=choices, rng=1), [], []
    Painter(pictures.append).paint(lambda ax: (plot_state(ax, model), axes.append(ax)))
    wait_until(lambda: pictures)
    legend, whole = axes[0].get_legend(), axes[0].figure.bbox
    assert all(whole.contains(*corner) for corner in legend.get_window_extent().corners())
    assert len({key.get_marker() for key in legend.legend_handles[:choices]}) == choices


@pytest.mark.parametrize(
    ("arguments", "kind"),
    [([], type(None)), (["karate"], Reading), (["karate", "--threshold", "0.4"], mc.Population)],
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
