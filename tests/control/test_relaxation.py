"""The linear program: every cut holds for every order, and so every bound for every plan."""

import networkx as nx
import numpy as np
import pytest
from populations import random_graph

import mesa_coord as mc
from mesa_coord.control.clock import Clock
from mesa_coord.control.planners.optimal.branch_and_cut import BranchAndCut
from mesa_coord.control.planners.relaxation.cuts import FractionalSolution
from mesa_coord.control.planners.relaxation.decomposition import components, core_of
from mesa_coord.control.planners.relaxation.first_order import FirstOrder
from mesa_coord.control.planners.relaxation.formulation import Formulation, stacked
from mesa_coord.control.problem import pose
from mesa_coord.control.terms import Terms
from mesa_coord.models import paper_population

OFFERS = [{}, {"menu": "price"}, {"menu": {0.2: 1, 0.5: 2, 1.1: 4}}, {"fee": 0.1}]


def part_of(seed, size, degree):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, size, seed % 3 == 0, seed % 5 < 2, degree)
    population = mc.Population.from_graph(
        graph, weight="weight", threshold=rng.uniform(0.2, 1, size), price=rng.random(size)
    )
    return core_of(pose(population, Terms(**OFFERS[seed % 4]))).part


def columns_of(formulation, order):
    """The levels and turns of an order, from their definition."""
    links, place, listener = formulation.links, np.argsort(order), formulation.listener
    leads = place[links.in_agent] < place[listener]
    seen = np.bincount(listener, leads * links.in_weight, len(order))
    pairs = sorted({tuple(sorted(pair)) for pair in zip(listener, links.in_agent, strict=True)})
    turns = [place[first] < place[second] for first, second in pairs]
    return np.append(seen[formulation.owner] < formulation.end - 1e-9, turns).astype(float)


@pytest.mark.parametrize("seed", range(20))
def test_every_row_holds_for_every_order(seed):
    part, rng = part_of(seed, 12, 7), np.random.default_rng(seed)
    formulation = Formulation(part)
    rows = [formulation.help_rows(), formulation.rising_rows()]
    orders = [rng.permutation(len(part.agents)) for _ in range(200)]
    plans = np.column_stack([columns_of(formulation, order) for order in orders])
    for share in (0.0, 0.3, 0.6):
        point = plans[:, :3].mean(axis=1)
        point[: formulation.levels] *= share
        point[formulation.levels :] = rng.random(len(point) - formulation.levels)
        cuts, _ = FractionalSolution(formulation, point, rng).cuts(Clock(None))
        assert (cuts.matrix @ point < cuts.least).all()
        rows.append(cuts)
    matrix, least = stacked(*rows)
    assert len(rows[2].least) > 0
    assert (matrix @ plans >= least[:, None] - 1e-9).all()
    costs = formulation.fixed_cost + formulation.price @ plans
    assert (costs <= np.array([part.cost_of(order) for order in orders]) + 1e-9).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_first_order_bound_comes_near_the_optimum_from_below(seed):
    part = part_of(seed, 18, 4)
    exact = BranchAndCut(part, np.arange(len(part.agents)), seed)
    exact.run(Clock(None))
    program = FirstOrder(Formulation(part), exact.cost, seed)
    for _ in range(12):
        program.tighten(Clock(None))
    assert exact.proven
    assert 0.75 * exact.cost <= program.bounds[-1] <= exact.cost * (1 + 1e-12)


@pytest.mark.parametrize("seed", [9, 88, 98])
def test_cuts_find_the_large_sets_in_which_a_geometric_network_is_stuck(seed):
    """Small sets alone leave the bound at 1, the price of the first adopter."""
    whole = core_of(pose(paper_population(100, "best_response", seed=seed), Terms())).part
    part = max(components(whole), key=lambda part: len(part.agents))
    program = FirstOrder(Formulation(part), 2.0, 0)
    for _ in range(30):
        program.tighten(Clock(None))
    assert program.bounds[-1] > 1.1


@pytest.mark.parametrize(
    ("weights", "first_cost", "fixed"),
    [({}, 1, 12), ({}, 2, 9), ({(0, 4): 2}, 1, 9), ({(4, 0): 0.5}, 1, 9)],
)
def test_only_the_turns_between_twins_are_fixed(weights, first_cost, fixed):
    """Each bell has four twins, unless agent 0 differs in its cost, its voice or its ear."""
    graph = nx.barbell_graph(5, 0).to_directed()
    nx.set_edge_attributes(graph, dict.fromkeys(graph.edges, 1) | weights, "weight")
    cost = [first_cost] + [1] * 9
    population = mc.Population.from_graph(graph, weight="weight", threshold=0.5, cost=cost)
    formulation = Formulation(core_of(pose(population, Terms())).part)
    turns = formulation.ceilings(10.0)[formulation.levels :]
    assert (len(turns), (turns == 0).sum()) == (21, fixed)


def test_a_bad_start_with_costs_far_apart_gives_no_false_proof():
    for seed in range(15):
        rng = np.random.default_rng(seed)
        graph, cost = nx.random_regular_graph(4, 10, seed), np.where(np.arange(10) < 2, 1e14, 1.0)
        population = mc.Population.from_graph(graph, threshold=rng.uniform(0.3, 0.7, 10), cost=cost)
        part = core_of(pose(population, Terms())).part
        orders = np.arange(len(part.agents)), np.arange(len(part.agents))[::-1]
        bad, good = searches = [BranchAndCut(part, order, 0) for order in orders]
        assert bad.cost > 1e12
        for search in searches:
            search.run(Clock(None))
        assert bad.proven
        assert bad.cost == pytest.approx(good.cost, rel=1e-6)
        assert bad.cost < 10
