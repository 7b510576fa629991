import itertools
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.quiver import Quiver
from populations import any_population
from scipy.spatial.distance import pdist

import mesa_coord as mc
from mesa_coord.models import LocalMajorityModel, NearestNeighbourModel
from mesa_coord.visualization import plot_adoption, plot_counts, plot_state, save_plot, style

CURVE = pd.DataFrame({"spent": [0.0, 0.5, 2.0], "adopters": [1, 4, 9]})


@pytest.fixture
def ax():
    return Figure().subplots()


def model_on(graph, **settings):
    return mc.CoordinationModel(mc.Population.from_graph(graph, threshold=0.4, **settings), rng=0)


def drawn(ax, name):
    (found,) = (each for each in ax.collections if each.get_gid() == name)
    return found


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("seed", range(8))
def test_a_logged_run_draws_the_counts_that_stepping_collects(seed):
    population = any_population(seed)
    run = mc.simulate(population, seed=seed, max_activations=60, log=True)
    model = mc.CoordinationModel(population, rng=seed)
    for _ in range(run.activations):
        model.step()
    from_run, from_model = Figure().subplots(2)
    plot_counts(from_run, run)
    plot_counts(from_model, model)
    assert legend_of(from_run) == legend_of(from_model) == list(population.choices)
    assert (from_run.get_xlabel(), from_run.get_ylabel()) == ("Activations", "Agents")
    for logged, stepped in zip(from_run.lines, from_model.lines, strict=True):
        latest = np.searchsorted(logged.get_xdata(), stepped.get_xdata(), side="right") - 1
        assert logged.get_ydata()[latest].tolist() == stepped.get_ydata().tolist()


def test_the_plane_shows_choices_marks_and_arrows(ax):
    model = NearestNeighbourModel(size=40, activations_per_step=5, rng=1)
    model.step()
    plot_state(ax, model)
    network = model.population.network
    points = network.positions
    for number in range(4):
        mine = points[model.choice_numbers == number]
        assert np.array_equal(drawn(ax, f"choice {number}").get_offsets(), mine)
    restless = [a.index for a in model.decision_makers if a.tendency != a.choice]
    assert restless
    assert np.array_equal(drawn(ax, "unsatisfied").get_offsets(), points[restless])
    assert np.array_equal(drawn(ax, "active").get_offsets(), points[[model.active_agent.index]])
    (arrows,) = (each for each in ax.collections if isinstance(each, Quiver))
    assert np.array_equal(arrows.XY, points[[network.neighbours(i)[0] for i in range(40)]])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x", "y")


def test_the_disc_lies_around_the_active_agent(ax):
    model = LocalMajorityModel(size=40, rng=1)
    model.step()
    plot_state(ax, model, edges=False, radius=model.radius)
    (disc,) = ax.patches
    assert disc.radius == 50
    assert disc.center == tuple(model.population.network.positions[model.active_agent.index])


def test_a_reward_adds_area_in_proportion(ax):
    model = model_on(nx.path_graph(9))
    model.pay({1: 0.1, 2: 0.3})
    plot_state(ax, model)
    unpaid, small, large = drawn(ax, "choice 1").get_sizes()[:3]
    assert small > unpaid
    assert large - unpaid == pytest.approx(3 * (small - unpaid))
    assert "paid" in legend_of(ax)


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.empty_graph(2),
        nx.empty_graph(6),
        nx.star_graph(12),
        nx.complete_graph(7),
        nx.path_graph(5, nx.DiGraph),
        nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(3)),
    ],
)
def test_a_layout_keeps_agents_apart_and_repeats(graph):
    first, second = Figure().subplots(2)
    plot_state(first, model_on(graph))
    plot_state(second, model_on(graph))
    points = drawn(first, "choice 1").get_offsets()
    assert np.array_equal(points, drawn(second, "choice 1").get_offsets())
    assert len(points) == len(graph)
    assert (pdist(points) > 0.2).all()


def test_a_flat_network_keeps_its_markers_whole(ax):
    plot_state(ax, model_on(nx.path_graph(3)), positions={2: (2, 0.001), 1: (1, 0), 0: (0, 0)})
    agents = drawn(ax, "choice 1")
    assert agents.get_offsets()[:, 0].tolist() == [0, 1, 2]
    ax.figure.set_facecolor("white")
    canvas = FigureCanvasAgg(ax.figure)
    canvas.draw()
    rows = (np.asarray(canvas.buffer_rgba())[..., :3] == (230, 159, 0)).all(axis=2).sum(axis=1)
    assert (rows >= 3 * 12).sum() >= 12  # three squares, each some 14 pixels wide and high


def test_a_large_network_needs_positions(ax):
    model = model_on(nx.path_graph(1001))
    with pytest.raises(mc.InputError, match=r"1,001 agents is too large to draw.*positions="):
        plot_state(ax, model)
    points = np.random.default_rng(0).random((1001, 2))
    plot_state(ax, model, positions=points)
    assert np.array_equal(drawn(ax, "choice 1").get_offsets(), points)


def test_curves_share_an_axis_that_holds_them_all(ax):
    plot_adoption(ax, CURVE, agents=20, label="dear")
    plot_adoption(ax, CURVE.assign(spent=CURVE.spent / 4), agents=20, label="cheap")
    assert ax.lines[0].get_xydata().tolist() == CURVE.to_numpy().tolist()
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert legend_of(ax) == ["dear", "cheap"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Spending", "Adopters")
    assert ax.get_xlim()[1] >= 2
    assert ax.get_ylim()[1] >= 20


def test_a_budget_column_wins_over_spending(ax):
    plot_adoption(ax, CURVE.assign(budget=[0, 1, 3]))
    assert ax.get_xlabel() == "Budget"
    assert ax.lines[0].get_xdata().tolist() == [0, 1, 3]


@pytest.mark.parametrize("plot", [plot_state, plot_counts])
def test_names_stay_text(ax, plot):
    names = [r"$\nonsense^$", "_<b>x</b>"]
    plot(ax, model_on(nx.path_graph(3), choices=names))
    ax.figure.draw_without_rendering()  # read as mathematics, the first name would raise here
    assert legend_of(ax)[:2] == names


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda ax, m: plot_counts(ax, mc.simulate(m.population)), "log=True"),
        (lambda ax, m: plot_counts(ax, m.population), "not Population"),
        (lambda ax, m: plot_state(ax, m.population), "not Population"),
        (lambda ax, m: plot_state(ax, m, positions=[[0, 0]]), "3 pairs"),
        (lambda ax, m: plot_state(ax, m, positions=np.full((3, 2), np.nan)), "finite"),
        (lambda ax, m: plot_state(m, ax), "not CoordinationModel"),
        (lambda ax, m: save_plot("a.png", m), "expected a function"),
        (lambda ax, m: plot_state(ax, m, radius=-1), "radius"),
        (lambda ax, m: plot_adoption(ax, CURVE[["spent"]]), "adopters"),
        (lambda ax, m: plot_adoption(ax, CURVE[:0]), "rows"),
    ],
)
def test_bad_input_is_named(ax, draw, message):
    with pytest.raises(mc.InputError, match=message):
        draw(ax, model_on(nx.path_graph(3)))


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.SVG", b"<?xml"), ("a.pdf", b"%PDF")]
)
def test_the_ending_picks_the_format(tmp_path, name, start):
    save_plot(tmp_path / name, plot_adoption, CURVE, agents=10)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_a_failed_save_leaves_the_old_file(tmp_path):
    old = tmp_path / "old.png"
    old.write_text("old")
    for path, curve in [(old, CURVE[:0]), (tmp_path / "a.csv", CURVE), (old / "a.png", CURVE)]:
        with pytest.raises(mc.InputError):
            save_plot(path, plot_adoption, curve)
    assert list(tmp_path.iterdir()) == [old]
    assert old.read_text() == "old"


def test_colour_is_never_the_only_cue():
    for a, b in itertools.combinations(range(7), 2):
        assert to_rgb(style.colour(a)) != to_rgb(style.colour(b))
        assert style.marker(a) != style.marker(b)


def test_plots_load_neither_solara_nor_pyplot():
    code = "import sys, mesa_coord.visualization\n"
    code += "print({'solara', 'matplotlib.pyplot'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.filterwarnings("error")
def test_arrows_leave_a_row_of_plots_its_room():
    figure = Figure(figsize=(12, 4), layout="constrained")
    for ax in figure.subplots(1, 3):
        plot_state(ax, NearestNeighbourModel(rng=0))
    FigureCanvasAgg(figure).draw()
    assert all(ax.get_position().height > 0.65 for ax in figure.axes)
