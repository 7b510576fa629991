"""The local search."""

import networkx as nx
import numpy as np
import pytest
from populations import GAME_RULES, coordinating_population
from references import adopters_under, settled

import mesa_coord as mc
from mesa_coord.control.clock import Clock
from mesa_coord.control.planners.cascade.costs import winning_costs
from mesa_coord.control.planners.cascade.monotone import fork
from mesa_coord.control.planners.greedy import planner as greedy
from mesa_coord.control.planners.greedy.planner import greedy_moves
from mesa_coord.control.planners.optimal.branch_and_cut import BranchAndCut
from mesa_coord.control.planners.refine import starts
from mesa_coord.control.planners.refine.chain import OrderChain
from mesa_coord.control.planners.refine.kernels.recreate import empty_repair, improve
from mesa_coord.control.planners.refine.kernels.ruin import empty_ruin
from mesa_coord.control.planners.refine.ordering import Annealer, order_of, replayed, replayed_moves
from mesa_coord.control.planners.refine.swapping import Swapper
from mesa_coord.control.problem import pose
from mesa_coord.control.terms import Terms
from mesa_coord.kernels.rows import links_of
from mesa_coord.models import paper_population

MIXES = [(mc.BestResponse, mc.Stubborn), (mc.Imitation,), GAME_RULES]


def random_plan(population, **terms):
    problem = pose(population, Terms(**terms))
    return problem, greedy_moves(problem, "random", 0.0, Clock(None))


@pytest.mark.parametrize("seed", range(45))
def test_local_moves_keep_a_plan_that_the_simulator_confirms(seed):
    population = settled(coordinating_population(seed, 40, MIXES[seed % 3], degree=4))
    problem, moves = random_plan(population, budget=(None, 2.0)[seed % 2])
    cascade, _ = replayed_moves(problem, moves)
    repair = empty_repair(40, problem.budget, problem.goal, seed % 2 == 1)
    repair.account["spent"] = moves["cost"].sum()
    improve(cascade, empty_ruin(np.zeros(40)), repair, 0.05, 200_000)
    adopted, rewards = cascade.agents["adopted"], cascade.agents["reward"]
    assert repair.account["spent"][0] == pytest.approx(rewards.sum(), abs=1e-9)
    assert (cascade.meters["seen"] == population.network.influence() @ adopted).all()
    assert cascade.tally["adopters"][0] == adopted.sum() >= problem.merit(moves)[0]
    state = mc.simulate(population, rewards=rewards).state
    assert all(state[i] == "A" for i in np.flatnonzero(adopted).tolist())


@pytest.mark.parametrize("seed", range(36))
def test_cold_swaps_never_make_a_plan_worse(seed):
    population = settled(coordinating_population(seed, 40, MIXES[0], degree=4))
    offers = [{}, {"fee": 0.2}, {"menu": "price"}, {"menu": {0.3: 1, 0.8: 1.5}}][seed % 4]
    limit = [{}, {"budget": 3.0}, {"max_paid": 3}][seed % 3]
    problem, moves = random_plan(population, **offers, **limit)
    swapper, (won, saved) = Swapper(problem, seed), problem.merit(moves)
    order = swapper.improved(moves["target"], 0.0, 100_000)
    draft, (now_won, now_saved) = swapper._draft, problem.merit(replayed(problem, order)[1])
    adopted = np.isfinite(draft.seats["time"])
    assert draft.seats["seen"] == pytest.approx(population.network.influence() @ adopted)
    assert (now_won, now_saved) >= (won, saved - 1e-9)
    assert now_won >= min(problem.adopters_before_moves + len(order), problem.goal)


def test_pruning_drops_a_purchase_that_a_later_one_makes_needless():
    star = mc.Population.from_graph(nx.star_graph(3), needed=[3, 1, 1, 1])
    problem, order = pose(star, Terms(menu="price")), np.array([1, 2, 0, 3])
    assert len(replayed(problem, order)[1]) == 3
    assert replayed(problem, Swapper(problem, 0).pruned(order, order, Clock(None)))[1][
        "target"
    ].tolist() == [0]


def test_the_linear_program_gives_the_best_start_on_a_sparse_network(monkeypatch):
    monkeypatch.setattr(starts, "_WORTH_A_PROGRAM", 0)
    rng, graph = np.random.default_rng(0), nx.gnm_random_graph(400, 800, 0)
    needed = [rng.integers(1, max(degree, 1) + 1) for _, degree in graph.degree]
    population = mc.Population.from_graph(graph, needed=needed, price=rng.integers(1, 101, 400))
    problem = pose(population, Terms(menu="price"))
    guided, *others = (start() for start in starts.Starts(problem, 1e8).all(Clock(None)))
    assert problem.merit(guided) > max(map(problem.merit, others))


@pytest.mark.parametrize("seed", range(12))
def test_a_hasty_finish_wins_all_who_can_be_won(seed, monkeypatch):
    monkeypatch.setattr(greedy, "SLICE", 100)
    population = settled(coordinating_population(seed, 60, GAME_RULES, degree=5))
    plan = mc.targeted_reward(population, time_limit=0)
    assert "INRO did not finish" in plan.notes[-1]
    assert adopters_under(population, plan) == plan.adopters == 60 - len(plan.unreachable)


@pytest.mark.parametrize("seed", range(20))
def test_cold_annealing_never_makes_an_order_dearer(seed):
    population = settled(coordinating_population(seed, 30, MIXES[0], degree=5))
    problem, moves = random_plan(population)
    order = order_of(replayed_moves(problem, moves)[0], problem.cascade)

    def cost(order):
        choice, total = dict(population.decode(population.start)), 0.0
        for i in order.tolist():
            agent = mc.CoordinationModel(population.replace(start=choice)).agent(i)
            holding_out, agent.choice, choice[i] = agent.utility, "A", "A"
            total += max(holding_out - agent.utility, 0) / (population.network.degree[i] or 1)
        return total

    annealer = Annealer(
        winning_costs(problem.cascade), links_of(population.network.influence()), 1.0
    )
    assert cost(annealer.run(fork(problem.cascade, seed), order, 1e-9, 3000)) <= cost(order) + 1e-7


@pytest.mark.parametrize("rules", ["best_response", "imitation", "mixed"])
@pytest.mark.parametrize("budget", [None, 2.5])
def test_it_is_never_worse_than_inro_and_mostly_better(rules, budget):
    gains = []
    for seed in range(8):
        population = paper_population(120, rules, mean_degree=6, seed=seed)
        inro = mc.targeted_reward(population, method="inro", budget=budget)
        refined = mc.targeted_reward(population, budget=budget, effort=0.1)
        assert adopters_under(population, refined) == refined.adopters
        assert (refined.adopters, -refined.total_cost) >= (inro.adopters, -inro.total_cost - 1e-12)
        gains.append(
            refined.adopters > inro.adopters or refined.total_cost < 0.99 * inro.total_cost
        )
    assert sum(gains) >= (1 if budget else 4)


@pytest.mark.parametrize("rules", MIXES)
def test_it_comes_within_a_hundredth_of_the_optimum(rules):
    populations = [coordinating_population(seed, 12, rules, degree=4) for seed in range(12)]
    refined = sum(mc.targeted_reward(p).total_cost for p in populations)
    optima = [mc.targeted_reward(p, method="optimal", effort=0) for p in populations]
    assert all(plan.proven_optimal for plan in optima)
    assert refined <= 1.01 * sum(plan.total_cost for plan in optima)


def test_one_seed_gives_one_plan():
    population = paper_population(200, "mixed")
    first, again = (mc.targeted_reward(population, seed=5, effort=0.1) for _ in range(2))
    assert first == again


def test_with_no_time_it_is_still_as_good_as_inro():
    population = paper_population(200, "best_response")
    plan = mc.targeted_reward(population, time_limit=0)
    assert plan.total_cost <= mc.targeted_reward(population, method="inro").total_cost
    assert plan.adopters == 200 - len(plan.unreachable)


@pytest.mark.parametrize(
    ("method", "owner", "name"),
    [("refine", OrderChain, "run"), ("optimal", BranchAndCut, "_round")],
)
def test_an_interrupt_returns_the_best_plan_so_far(method, owner, name, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(owner, name, interrupt)
    thresholds = np.random.default_rng(0).random(300)
    population = mc.Population.from_graph(nx.barabasi_albert_graph(300, 4, 0), threshold=thresholds)
    plan = mc.targeted_reward(population, method=method, effort=0.01)
    assert plan.interrupted
    assert not plan.proven_optimal
    assert "interrupt" in plan.notes[-1]
    assert adopters_under(population, plan) == 300


def test_a_search_too_short_to_try_every_payment_leaves_no_needless_one():
    graph = nx.barabasi_albert_graph(1500, 4, seed=0)
    population = mc.Population.from_graph(graph, threshold=np.random.default_rng(0).random(1500))
    plan = mc.targeted_reward(population, effort=0.002)
    assert mc.explain_plan(population, plan).payees["lost_without"].min() > 0
