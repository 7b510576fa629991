"""Populations from Mesa's spaces, and our models in Mesa's renderers."""

import random
import warnings

import matplotlib.pyplot as plt
import mesa
import networkx as nx
import numpy as np
import pytest
from mesa import discrete_space as cells
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent
from populations import club

import mesa_coord as mc
from mesa_coord import models

pytestmark = pytest.mark.mesa_versions

needs_old_spaces = pytest.mark.skipif(not hasattr(mesa, "space"), reason="Mesa 4 has none")

POINTS = np.random.default_rng(0).random((20, 2))
SPACES = {
    "moore": lambda **r: cells.OrthogonalMooreGrid((4, 5), **r),
    "small torus": lambda **r: cells.OrthogonalMooreGrid((1, 2), torus=True, **r),
    "cube": lambda **r: cells.OrthogonalVonNeumannGrid((3, 4, 3), torus=True, **r),
    "hexagons": lambda **r: cells.HexGrid((4, 6), **r),
    "network": lambda **r: cells.Network(nx.florentine_families_graph(), **r),
    "voronoi": lambda **r: cells.VoronoiGrid(POINTS.tolist(), **r),
}


def neighbours(space, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        network = mc.Population.from_space(space, threshold=0.5, **options).network
    labels = network.labels
    return {label: {labels[j] for j in network.neighbours(i)} for i, label in enumerate(labels)}


@pytest.mark.parametrize("radius", [None, 2])
@pytest.mark.parametrize("name", SPACES)
def test_cells_have_the_neighbours_that_mesa_gives_them(name, radius):
    space = SPACES[name](random=random.Random(0))
    label = {c: i if name == "voronoi" else c.coordinate for i, c in enumerate(space.all_cells)}
    expected = {
        label[cell]: {label[other] for other in cell.get_neighborhood(radius or 1)} - {label[cell]}
        for cell in label
    }
    assert neighbours(space, radius=radius) == expected


@pytest.mark.parametrize("radius", [0, 1, 2])
@pytest.mark.parametrize("name", ["moore", "network", "voronoi"])
def test_agents_see_those_in_the_cells_around(name, radius):
    model = mesa.Model(rng=0)
    space = SPACES[name](random=model.random)
    for agent in cells.CellAgent.create_agents(model, 15):
        agent.cell = model.random.choice([c for c in space.all_cells if c.capacity != 0])
        agent.cell.capacity = None

    def around(cell):
        return {*cell.agents, *(cell.get_neighborhood(radius).agents if radius else ())}

    expected = {agent: around(agent.cell) - {agent} for agent in model.agents}
    assert neighbours(space, agents=model.agents, radius=radius) == expected


def test_a_network_keeps_its_arrows_and_weights():
    graph = nx.DiGraph([("a", "b", {"w": 2}), ("b", "c", {"w": 3})])
    space = cells.Network(graph, random=random.Random(0))
    assert neighbours(space, radius=2) == {"a": set(), "b": {"a"}, "c": {"a", "b"}}
    weighted = mc.Population.from_space(space, weight="w", threshold=0.5)
    assert weighted.network.degree.tolist() == [0, 2, 3]


@pytest.mark.parametrize("torus", [False, True])
def test_in_a_continuous_space_neighbours_lie_within_the_radius(torus):
    model = mesa.Model(rng=0)
    space = ContinuousSpace([[-1, 0], [2, 3]], torus=torus, random=model.random)
    for point in POINTS:
        ContinuousSpaceAgent(space, model).position = point + np.array([-1, 2])
    expected = {agent: set(agent.get_neighbors_in_radius(0.3)[0]) for agent in model.agents}
    assert neighbours(space, radius=0.3) == expected
    with pytest.raises(mc.InputError, match="radius"):
        neighbours(space)


@needs_old_spaces
@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
def test_the_older_spaces_work_too():
    model = mesa.Model(rng=0)
    grid, hexagons = mesa.space.MultiGrid(4, 3, True), mesa.space.HexSingleGrid(4, 4, False)
    assert neighbours(grid)[0, 0] == set(grid.get_neighborhood((0, 0), moore=True))
    assert neighbours(hexagons)[1, 1] == set(hexagons.get_neighborhood((1, 1)))
    spaces = {
        grid: [(0, 0), (1, 1), (2, 1)],
        mesa.space.NetworkGrid(nx.path_graph(3)): [0, 1, 2],
        mesa.space.ContinuousSpace(9, 9, True, -1, -1): [(8.5, 0), (-0.6, 0), (0.3, 0)],
    }
    for space, places in spaces.items():
        a, b, c = agents = [mesa.Agent(model) for _ in places]
        for agent, place in zip(agents, places, strict=True):
            space.place_agent(agent, place)
        assert neighbours(space, agents=agents, radius=1) == {a: {b}, b: {a, c}, c: {b}}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"space": nx.path_graph(3)}, "from_graph"),
        ({"radius": 1.5}, "whole number"),
        ({"weight": "w"}, "weight"),
        ({"agents": 3}, "model.agents"),
        ({"agents": [object()]}, "no cell"),
        ({"agents": []}, "no agents"),
    ],
)
def test_what_makes_no_population_is_refused(options, message):
    with pytest.raises(mc.InputError, match=message):
        neighbours(**{"space": SPACES["moore"](random=random.Random(0))} | options)


def on_hexagons():
    space = SPACES["hexagons"](random=random.Random(0))
    return mc.CoordinationModel(mc.Population.from_space(space, threshold=0.5), space=space)


def on_graph(graph):
    return mc.CoordinationModel(mc.Population.from_graph(graph, threshold=0.5))


DRAWN = {
    "Network": lambda: on_graph(nx.DiGraph(["ab", "bc", "cd"])),
    "OrthogonalMooreGrid": lambda: on_graph(nx.grid_2d_graph(3, 4)),
    "ContinuousSpace": lambda: models.NearestNeighbourModel(size=12, rng=0),
    "HexGrid": on_hexagons,
}


@pytest.mark.parametrize("kind", DRAWN)
def test_mesas_renderers_draw_our_models(kind):
    from mesa.visualization import SpaceRenderer
    from mesa.visualization.components import AgentPortrayalStyle
    from mesa.visualization.mpl_space_drawing import draw_space  # what make_space_component calls

    def portrayal(agent):
        return AgentPortrayalStyle(color="red" if agent.index == 0 else "blue")

    model = DRAWN[kind]()
    mc.Agency(model)
    assert type(model.space).__name__ == kind
    renderer = SpaceRenderer(model, backend="matplotlib")
    if hasattr(renderer, "setup_agents"):
        renderer.setup_agents(portrayal).draw_agents()
    else:
        renderer.draw_agents(portrayal)
    for ax in (renderer.canvas, draw_space(model.space, portrayal)):
        dots = next(c for c in ax.collections if len(c.get_facecolors()) == model.population.size)
        assert len(np.unique(dots.get_offsets(), axis=0)) == model.population.size
        assert (dots.get_facecolors()[:, 0] == 1).sum() == 1
    plt.close("all")


def test_the_space_is_made_on_first_use_and_follows_the_edges():
    model = mc.CoordinationModel(club())
    assert not hasattr(model.agent(0), "cell")
    assert model.space is model.space
    assert len(model.agent(0).cell.neighborhood) == 16
    model.coordination.change(nx.path_graph(34))
    assert model.space.G.number_of_edges() == 33
    with pytest.raises(mc.InputError, match="no cell 0"):
        mc.CoordinationModel(club(), space=SPACES["moore"](random=random.Random(0)))


def test_neighbours_on_an_old_hex_grid_lie_side_by_side():
    old = pytest.importorskip("mesa.space")
    network = mc.Population.from_space(old.HexSingleGrid(6, 6, False), threshold=0.3).network
    arcs = network.influence().tocoo()
    steps = network.positions[arcs.row] - network.positions[arcs.col]
    assert np.linalg.norm(steps, axis=1) == pytest.approx(1)
