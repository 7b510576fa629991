"""The parts of the app that need no browser."""

import gzip
import html
import re
import shlex
import socket
import subprocess
import sys
import threading
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import solara
from browsing import wait_until
from click.testing import CliRunner
from ipywidgets import Image
from mesa.visualization.utils import force_update

import mesa_coord as mc
from mesa_coord._util.errors import Cell, Remedy
from mesa_coord.cli import main
from mesa_coord.io import read_plan
from mesa_coord.models import MinorityModel, NearestNeighbourModel, PublicGoodsModel
from mesa_coord.visualization import components, plot_state, server
from mesa_coord.visualization.agency_model import OWN, agency_model
from mesa_coord.visualization.answer_panel import _side_by_side
from mesa_coord.visualization.boxes import meaning, told
from mesa_coord.visualization.desk import Desk
from mesa_coord.visualization.form import AT_A_PRICE, FROM_A_MENU, Form, Upload
from mesa_coord.visualization.painter import Painter
from mesa_coord.visualization.questions import as_question
from mesa_coord.visualization.session import Session

CONTROLS = {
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
FILES = Path(__file__).parent / "files"
SURVEY = Upload("survey.csv", (FILES / "survey.csv").read_bytes())
FARMERS = Upload("farmers.csv", (FILES / "farmers.csv").read_bytes())


def prepared(desk=None, **changes):
    session = Session(agency_model, desk=desk or Desk(), **CONTROLS | changes)
    session.prepare()
    return session


def desk_with(start=None, **changes):
    desk = Desk(start)
    desk.change(**{"method": "inro"} | changes)
    return desk


def solved(start=None, **changes):
    desk = desk_with(start, **changes)
    return desk.plan(desk.form.value).result()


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
        ({"budget": "lots"}, "“Budget” must be a finite number of at least 0, not 'lots'"),
        ({"budget": "inf"}, "“Budget” must be a finite number"),
        ({"threshold": "1.5"}, "“Threshold” must be a number from 0 to 1"),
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


def test_a_start_that_never_settles_has_an_end():
    payoffs = {0: [[1, 0], [0, 1]], 1: [[0, 1], [1, 0]]}
    pennies = mc.Population.from_graph(nx.path_graph(2), payoffs=payoffs)
    session = prepared(Desk(pennies), network=OWN)
    for _ in range(500):
        session.step()
    assert session.model.outcome == "limit"


def test_the_agency_carries_out_the_very_plan_of_the_control_page():
    start = dict.fromkeys(range(0, 34, 3), "A")
    club = mc.Population.from_graph(nx.karate_club_graph(), threshold=0.6, start=start)
    desk = desk_with(club, offers=AT_A_PRICE, budget="2", fee="0.1", exclude=("33",), seed="4")
    plan = desk.plan(desk.form.value).result().answer.plan
    session = prepared(desk, network=OWN, budget="2")
    assert session.model.plan is plan
    assert sum("settled" in note for note in session.model.notes) == 1
    for _ in range(200):
        session.step()
    assert session.model.adopters == plan.adopters > plan.initial_adopters
    assert session.model.spending == pytest.approx(plan.total_cost)


@pytest.mark.parametrize("boxes", [{}, {"spread": "independent-cascade"}])
def test_the_agencys_run_ends_at_the_deadline_of_the_plan(boxes):
    desk = desk_with(example="karate", method="", budget="2", deadline="2", effort="0.1", **boxes)
    session = prepared(desk, network=OWN, method="refine", budget="2")
    for _ in range(5):
        session.step()
    model = session.model
    assert model.outcome == "deadline"
    assert model.spending == pytest.approx(model.plan.total_cost)
    assert model.adopters >= (len(model.plan.rewards) if boxes else model.plan.adopters) > 0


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
        ({"budget": "lots"}, "“Budget” must be a finite number of at least 0, not 'lots'"),
        ({"network": EDGES, "agents": table("agent,age\na,3\n")}, "“Estimate from who adopted"),
        ({"agents": table("agent,age\na,3\n")}, "give “Who knows whom” too"),
        ({"coverage": "90"}, "from 0 to 1, not 90; for a percentage type 90%"),
        ({"max_paid": "2.5"}, "“Most agents paid” must be a whole number"),
        ({"threshold": "0.4", "needed": "2"}, "“Threshold” or “Neighbours needed”, not both"),
        ({"offers": FROM_A_MENU}, "Choose the menu's file"),
        ({"exclude": ("Valjan",)}, "Unknown agent 'Valjan'"),
        (
            {"network": EDGES, "agents": table("agent,threshold\na,0.5\nb,0.5\nc,0.5\n")},
            "my edges.csv, row 4: agent 'd' has no settings in my agents.csv",
        ),
    ],
)
def test_messages_name_boxes_and_files_as_the_user_sees_them(changes, message):
    with pytest.raises(mc.InputError) as refusal:
        solved(**changes)
    assert message in told(refusal.value)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1000", 1000),
        ("1 000", 1000),
        ("1,000,000", 1e6),
        ("1,5", 1.5),
        ("0,125", 0.125),
        ("1.234", 1.234),
    ],
)
def test_numbers_are_read_as_people_write_them(text, value):
    assert meaning("budget", text) == value


@pytest.mark.parametrize("text", ["1,000", "12,500", "1.000", "2.500"])
def test_a_number_with_two_readings_gets_a_question_whose_answers_work(text):
    with pytest.raises(mc.InputError) as question:
        meaning("budget", text)
    whole, decimal = re.search(r"meant as (\S+) or as (\S+)\?", str(question.value)).groups()
    assert meaning("budget", whole) == 1000 * meaning("budget", decimal)


def test_names_may_have_spaces_around_them_and_commas_between_them():
    population = solved(
        exclude=("Valjean ", "Marius, Javert,"), adopters=(" Myriel",)
    ).answer.population
    assert set(np.array(population.labels)[~population.payable]) == {"Valjean", "Marius", "Javert"}
    assert population.start[population.network.index("Myriel")] == population.desired_index


def test_what_was_set_stays_until_the_user_drops_it():
    text = "agent,threshold,village\na,0.4,x\nb,0.4,x\nc,0.4,y\nd,0.4,y\n"
    desk = desk_with(agents=table(text), method="", effort="0.01", budget="1")
    desk.change(network=EDGES)  # the table came first, and was waiting
    desk.change(groups="village", fair=True, exclude=("a",))
    desk.change(agents=table(text.replace("0.4", "0.5")))
    desk.change(network=EDGES._replace(content=EDGES.content + b"a,c\n"))
    assert desk.plan(desk.form.value).result().answer.plan.terms.fair
    desk.change(network=EDGES._replace(name="next.csv"))
    answered(desk, "Yes, keep it")
    desk.change(agents=table(text.replace("village", "place")))
    answered(desk, "Go on without “village” and “Fairness”")
    assert "a" not in desk.plan(desk.form.value).result().answer.plan.rewards
    desk.change(network=EDGES)
    answered(desk, "No, start afresh")
    assert desk.form.value == Form().changed(network=EDGES, effort="0.01", budget="1")


def test_pins_are_described_by_whatever_sets_them_apart():
    plain = Form().changed(adopted="adopted", seeds="10")
    richer = plain.changed(covariates=("acres", "age"))
    assert plain.goal([richer]) == "10 kits"
    assert richer.goal([plain]) == "10 kits, columns that may matter “acres” and “age”"


def test_pins_that_count_worth_in_different_units_are_compared_by_their_adopters():
    agents = table("agent,acres,goats\na,1,5\nb,2,6\nc,3,7\nd,4,9\n")
    desk = desk_with(network=EDGES, agents=agents, threshold="0.4", seeds="1", value="acres")
    desk.pin()
    for worth, heading in [("acres", "Acres added"), ("goats", "Adopters added")]:
        desk.change(seeds="2", value=worth)
        desk.pins.value[0].job.result()
        assert heading in _side_by_side(desk.plan(desk.form.value).result(), desk.pins.value)


def test_a_lone_button_does_not_hide_the_likelier_remedy():
    form = Form().changed(network=FARMERS)
    with pytest.raises(mc.InputError) as doubt:
        Desk().plan(form).result()
    assert "Give “A row per agent” for this file" in as_question(doubt.value, form).detail


@pytest.mark.parametrize(
    "boxes",
    [
        {"example": "karate", "coverage": "80%", "exclude": ("0", "33"), "offers": AT_A_PRICE},
        {
            "network": SURVEY,
            "agents": FARMERS,
            "direction": "reverse",
            "adopted": "adopted",
            "method": "",
            "budget": "1",
            "effort": "0.01",
        },
    ],
)
def test_the_command_in_the_report_makes_the_same_plan(boxes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for file in (SURVEY, FARMERS):
        (tmp_path / file.name).write_bytes(file.content)
    solution = solved(**boxes)
    for line in solution.command.splitlines():
        assert html.escape(line, quote=False).encode() in solution.report_file()
        assert CliRunner().invoke(main, shlex.split(line)[1:]).exit_code == 0
    assert read_plan("plan.csv", solution.answer.population)[0] == solution.answer.plan.rewards


def answered(desk, *answers):
    """Give each question that is asked the next of these answers."""
    for answer in answers:
        question = as_question(desk.plan(desk.form.value).exception(), desk.form.value)
        desk.change(**question.answers[answer])


def test_the_page_asks_about_the_direction_the_adoptions_and_each_code():
    coded = FARMERS.content.replace(b",\n", b",99\n").replace(b"Ada,99", b"Ada,98")
    desk = desk_with(
        network=SURVEY, agents=Upload("farmers.csv", coded), method="", budget="1", effort="0.01"
    )
    answered(desk, "Hana influences Abi", "Yes, estimate from it")
    question = as_question(desk.plan(desk.form.value).exception(), desk.form.value)
    assert "'98'" in question.cause
    desk.change(**next(change for change in question.answers.values() if "never" in change))
    population = desk.plan(desk.form.value).result().answer.population
    assert (population.start == population.desired_index).sum() == 29
    assert population.network.index("Hana") in population.network.neighbours(0)


def pilot(size=600):
    """Files of a trial in which a third got a kit, and adopters then won their neighbours."""
    rng = np.random.default_rng(0)
    graph = nx.random_regular_graph(3, size, seed=0)
    kit = rng.random(size) < 1 / 3
    when = np.where(kit & (rng.random(size) < 0.7), 1, 0)
    for period in (1, 2, 3):
        exposure = nx.to_scipy_sparse_array(graph, range(size)) @ ((when > 0) & (when < period)) / 3
        when[(when == 0) & (rng.random(size) < 0.02 + 0.5 * exposure)] = period
    agents = pd.DataFrame(
        {"adopted": np.where(when, when, np.nan), "kit": np.where(kit, "yes", "no")}
    )
    edges = nx.to_pandas_edgelist(graph).to_csv(index=False).encode()
    return {"network": Upload("ties.csv", edges), "agents": table(agents.to_csv(index_label="id"))}


def test_a_randomised_pilot_shows_its_two_effects_and_its_stored_fit_needs_no_boxes():
    goal = {"method": "", "seeds": "5", "deadline": "2", "effort": "0.01"}
    data = pilot() | {"direction": "both"}
    desk = desk_with(**data, **goal, adopted="adopted", offer="kit", randomised=True, backtest="1")
    solution = desk.plan(desk.form.value).result()
    model = desk.solver.fit(solution.form).result.model
    assert all(
        line in html.unescape(solution.sections) for line in model.experiment.summary().values()
    )
    assert "A randomised pilot shows" in solution.lead
    assert "if every kit is used" not in solution.lead
    assert "--offer kit --randomised" in solution.command
    stored = solved(**data, **goal, fit=Upload("fit.json", model.to_json().encode()))
    assert stored.answer.plan.rewards == solution.answer.plan.rewards


def test_take_up_and_the_payout_reach_the_answer():
    quick = {"example": "karate", "method": "", "effort": "0.01"}
    assert "if 50% of kits are used" in solved(**quick, seeds="2", take_up="50%").lead
    solution = solved(**quick, uncertainty="0.1", payout="1")
    assert solution.answer.plan.payout < solution.answer.plan.total_cost
    assert "paying out about" in solution.answer.brief.headline
    assert "Only those who adopt are paid" in solution.lead
    assert "Sum of the offers" in solution.sections


def test_a_column_that_was_declined_is_not_offered_again():
    agents = table("agent,adopted\na,1\nb,\nc,2\nd,\n")
    desk = desk_with(network=EDGES, agents=agents, threshold="0.4")
    answered(desk, "No, ignore it")
    assert desk.plan(desk.form.value).result().answer.plan.initial_adopters == 0


def test_an_errors_remedies_become_buttons_and_name_boxes():
    remedies = [
        Remedy("if that means never", never="0"),
        Remedy("if they name advisers", directed=True, reverse=True),
        Remedy(sheet=...),
    ]
    error = mc.InputError("what is 0?", *remedies, cell=Cell("a.csv", 3))
    question = as_question(error, Form().changed(never="99"))
    assert question.answers == {
        "That means never": {"never": "99,0"},
        "They name advisers": {"direction": "reverse"},
    }
    assert question.detail == "See a.csv, row 3. If no answer fits, give “Sheet”."
    assert told(mc.InputError("a code", remedies[0]), here=()).startswith(
        "A code; give 0 in “Codes for not adopted” on the Control page"
    )


def test_a_stopped_plan_stays_until_another_search_is_asked_for():
    desk = desk_with(example="karate", method="", time_limit="3600")
    stopped = desk.plan(form := desk.form.value)
    desk.stop()
    assert stopped.result().answer.plan.interrupted
    for budget in "123456":  # as on the Agency page
        desk.order(form.changed(method="inro", budget=budget)).result()
    assert desk.plan(form) is stopped
    desk.pin()
    desk.again()
    assert desk.plan(form) is not stopped
    desk.stop()
    desk.go_back(desk.pins.value[0])
    assert desk.plan(form) is stopped


def test_a_change_gives_up_the_search_unless_it_is_pinned():
    desk = desk_with(example="karate", budget="1")
    with desk._turn:  # as if an earlier search were still running
        desk.pin()
        desk.change(budget="2")
        dropped = desk.plan(desk.form.value)
        desk.change(budget="3")
        last = desk.plan(desk.form.value)
    assert dropped.cancelled()
    assert desk.pins.value[0].job.result().form["budget"] == "1"
    assert last.result().form["budget"] == "3"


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


CLOSING_TAB = """
import threading, matplotlib
from solara.server import app, kernel_context
from mesa_coord.visualization.painter import Painter

seen, shown = [], threading.Event()
note = lambda _: seen.append(kernel_context.has_current_context())
with kernel_context.create_dummy_context():
    Painter(lambda picture: (note(picture), shown.set())).paint(note)
    shown.wait()
print(seen)
"""


def test_a_frame_is_shown_in_its_tab_but_drawn_apart_from_it():
    """In a process of its own, since Solara's server patches threads and widgets for good."""
    printed = subprocess.check_output([sys.executable, "-c", CLOSING_TAB], text=True)
    assert printed.strip() == "[False, True]"


@pytest.mark.parametrize("choices", [7, 8])
def test_many_choices_have_a_whole_legend_and_a_shape_each(choices):
    model, axes, pictures = NearestNeighbourModel(size=30, choices=choices, rng=1), [], []
    Painter(pictures.append).paint(lambda ax: (plot_state(ax, model), axes.append(ax)))
    wait_until(lambda: pictures)
    legend, whole = axes[0].get_legend(), axes[0].figure.bbox
    assert all(whole.contains(*corner) for corner in legend.get_window_extent().corners())
    assert len({key.get_marker() for key in legend.legend_handles[:choices]}) == choices


@pytest.mark.parametrize(
    ("arguments", "boxes"),
    [
        ("", {}),
        ("karate --uncertainty 0", {"network": Upload("karate"), "uncertainty": "0.0"}),
        ("a.csv --directed --reverse", {"network": Upload("a.csv"), "direction": "reverse"}),
        ("karate --threshold 0.4 --mistakes 0.1", None),
    ],
)
def test_the_command_fills_in_the_boxes_if_there_are_any(monkeypatch, tmp_path, arguments, boxes):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_bytes(EDGES.content)
    calls = []
    monkeypatch.setattr(server, "serve", lambda start, *_: calls.append(start))
    assert CliRunner().invoke(main, ["app", *arguments.split(), "--port", "0"]).exit_code == 0
    assert isinstance(calls[0], mc.Population) if boxes is None else dict(calls[0].filled) == boxes


def test_the_command_refuses_a_missing_file_and_a_taken_port():
    result = CliRunner().invoke(main, ["app", "absent.csv", "--port", "0"])
    assert result.exit_code == 2
    assert "absent.csv: no such file" in result.stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = CliRunner().invoke(main, ["app", "--port", str(port)])
    assert result.exit_code == 2
    assert f"cannot listen on port {port}" in result.stderr
