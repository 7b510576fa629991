"""The k-d tree networks, against a distance matrix."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import mesa_coord as mc


def points_for(seed):
    """Scattered, or on a coarse grid with many equal distances and coincident points."""
    rng = np.random.default_rng(seed)
    shape = (rng.integers(2, 60), 1 + seed % 3)
    return rng.random(shape) * 8 if seed % 4 == 0 else rng.integers(-4, 4, shape).astype(float)


def distances(points):
    return cdist(points, points) + np.diag(np.full(len(points), np.inf))


def neighbours(network):
    return [network.neighbours(i).tolist() for i in range(len(network))]


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("scale", [1, 0.1])  # at 0.1, rounding must not break the ties
def test_networks_agree_with_a_distance_matrix(seed, scale):
    points = points_for(seed)
    nearest = mc.nearest_neighbour_network(points * scale)
    assert neighbours(nearest) == [[j] for j in distances(points).argmin(axis=1)]
    for radius in (0, 1, 3):
        network = mc.radius_network(points * scale, radius * scale)
        within = distances(points) <= radius
        assert neighbours(network) == [np.flatnonzero(row).tolist() for row in within]
        assert (network.positions == points * scale).all()


def test_the_centre_of_a_circle_copies_the_first_on_it():
    angles = np.random.default_rng(0).random(300) * 2 * np.pi
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    assert neighbours(mc.nearest_neighbour_network([*circle, (0, 0)]))[-1] == [0]


def test_a_heap_of_coincident_points():
    heap = np.zeros((100_000, 2))
    network = mc.nearest_neighbour_network(heap)
    assert network.arrays.in_agent.tolist() == [1] + [0] * 99_999
    with pytest.raises(mc.InputError, match="smaller radius"):
        mc.radius_network(heap)


@pytest.mark.parametrize(
    ("build", "rule"), [(mc.nearest_neighbour_network, mc.Copy), (mc.radius_network, mc.Majority)]
)
def test_a_single_agent_keeps_its_choice(build, rule):
    population = mc.Population(build([(1, 2)], labels=["only"]), strategy=rule)
    assert population.compiled
    assert dict(mc.simulate(population).state) == {"only": "B"}


def test_an_agent_with_an_empty_disc_keeps_its_choice():
    network = mc.radius_network([(0, 0), (30, 40), (0, 1), (500, 0)])
    population = mc.Population(network, strategy="majority", choices="ABC", start=list("ABAC"))
    assert list(mc.simulate(population).state.values()) == list("AAAC")


@pytest.mark.parametrize(
    ("build", "rule"), [(mc.nearest_neighbour_network, mc.Copy), (mc.radius_network, mc.Majority)]
)
def test_targeted_control_buys_agents_at_their_prices(build, rule):
    rng = np.random.default_rng(1)
    price = rng.uniform(1, 2, 40)
    population = mc.Population(
        build(rng.random((40, 2)) * 200),
        strategy=rule,
        choices="ABCD",
        start=rng.choice(list("ABCD"), 40),
        price=price,
    )
    plan = mc.targeted_reward(population, method="inro")
    assert 0 < len(plan.rewards) < 40 - plan.initial_adopters
    assert list(plan.rewards.values()) == pytest.approx(price[list(plan.rewards)], abs=1e-5)
    run = mc.simulate(population.replace(start=plan.start), rewards=plan.rewards)
    assert run.adopters == plan.adopters == 40


@pytest.mark.parametrize("build", [mc.nearest_neighbour_network, mc.radius_network])
@pytest.mark.parametrize(
    "points", [[], [1, 2], [[]], [(0, 0), (1,)], [(0, "x")], [(0, np.nan)], [(0, 0), (1e200, 0)]]
)
def test_bad_points(build, points):
    with pytest.raises(mc.InputError, match="point"):
        build(points)


def test_bad_radius_and_labels():
    with pytest.raises(mc.InputError, match="radius must be"):
        mc.radius_network([(0, 0)], -1)
    with pytest.raises(mc.InputError, match="2 positions for 1 agents"):
        mc.nearest_neighbour_network([(0, 0), (1, 1)], labels=["a"])
