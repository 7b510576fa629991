"""The iterative methods and the uniform reward, against plain references."""

import math
import pickle

import networkx as nx
import numpy as np
import pytest
from populations import GAME_RULES, any_population, club, coordinating_population, in_python
from references import adopters_under, algorithm_1, settled

import mesa_coord as mc
from mesa_coord.control.planners.cascade import renumbering
from mesa_coord.control.planners.greedy import planner as greedy
from mesa_coord.models import paper_population

PAPER_MIXES = [(mc.BestResponse,), (mc.Imitation,), (mc.BestResponse, mc.Imitation, mc.Stubborn)]


def assert_same_rewards(actual, expected):
    assert list(actual) == list(expected)
    assert actual == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("rules", PAPER_MIXES)
@pytest.mark.parametrize("seed", range(20))
def test_inro_is_algorithm_1(rules, seed):
    population = settled(coordinating_population(seed, 16, rules))
    beta, budget = (4.0, 1.0, 0.0)[seed % 3], (None, 1.0)[seed % 2]
    plan = mc.targeted_reward(population, method="inro", beta=beta, budget=budget)
    assert_same_rewards(plan.rewards, algorithm_1(population, beta, budget or math.inf))


@pytest.mark.parametrize("rule", [mc.BestResponse, mc.Imitation])
@pytest.mark.parametrize("seed", range(10))
def test_ipro_is_algorithm_1_with_the_potential(rule, seed):
    population = settled(coordinating_population(seed, 16, (rule,), plain=True))

    def potential(choice):
        seen = (population.network.influence() @ (choice == 0)).sum()
        return seen - sum(choice == 1) * (rule is mc.BestResponse)

    plan = mc.targeted_reward(population, method="ipro", beta=1.0)
    assert_same_rewards(plan.rewards, algorithm_1(population, 1.0, potential=potential))


def inro(move):
    return 1e9 + move.gain if move.cost == 0 else round(math.log(move.gain / move.cost), 9)


@pytest.mark.parametrize("seed", range(60))
def test_lazy_scores_pick_what_rescoring_all_picks(seed):
    rules = [(mc.BestResponse,), (mc.BestResponse, mc.Imitation, mc.RationalImitation)][seed % 2]
    population = coordinating_population(seed, 80, rules, plain=True, degree=3 + seed % 4)
    lazy = mc.targeted_reward(population, method="inro", beta=1.0)
    assert_same_rewards(lazy.rewards, mc.targeted_reward(population, method=inro).rewards)


@pytest.mark.parametrize("seed", range(20))
def test_screening_equal_costs_picks_what_rescoring_all_picks(seed, monkeypatch):
    monkeypatch.setattr(greedy, "SLICE", 50)  # so that the screening is often resumed
    population = paper_population(150, "best_response", mean_degree=4 + seed % 7, seed=seed)
    lazy = mc.targeted_reward(population, method="inro", beta=1.0)
    assert_same_rewards(lazy.rewards, mc.targeted_reward(population, method=inro).rewards)


@pytest.mark.parametrize("seed", range(10))
def test_bounds_from_a_large_cascade_pick_what_rescoring_all_picks(seed):
    population = paper_population(200, "mixed", mean_degree=6 + seed, seed=seed)
    lazy = mc.targeted_reward(population, method="inro", beta=1.0)
    assert_same_rewards(lazy.rewards, mc.targeted_reward(population, method=inro).rewards)


@pytest.mark.parametrize("seed", range(40))
def test_renumbering_a_large_network_changes_no_plan(seed, monkeypatch):
    population = coordinating_population(seed, 60, (*PAPER_MIXES, GAME_RULES)[seed % 4])
    expected = [mc.targeted_reward(population, method=method) for method in ("inro", "degree")]
    monkeypatch.setattr(renumbering, "_FITS_THE_CACHE", 0)
    assert [mc.targeted_reward(population, method=plan.method) for plan in expected] == expected


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("method", ["inro", "degree"])
def test_own_strategies_get_the_plan_of_the_built_in_ones(seed, method):
    population = settled(coordinating_population(seed, 10))
    compiled = mc.targeted_reward(population, method=method)
    python = mc.targeted_reward(in_python(population), method=method)
    assert compiled.guaranteed
    assert python.adopters == compiled.adopters
    if not any(isinstance(s, mc.RationalImitation) for s in population.strategies):
        assert_same_rewards(python.rewards, compiled.rewards)


@pytest.mark.parametrize("seed", range(80))
@pytest.mark.parametrize("method", ["inro", "degree", "random", "refine"])
def test_a_plan_wins_what_it_claims_within_its_budget(seed, method):
    rng = np.random.default_rng(seed)
    population = coordinating_population(seed, 25).replace(
        cost=rng.choice([0.0, 0.5, 1.0, 3.0], 25), payable=rng.random(25) < 0.85
    )
    budget, coverage = (None, 0.7)[seed % 2], (None, None, 0.6)[seed % 3]
    plan = mc.targeted_reward(
        population, method=method, budget=budget, coverage=coverage, seed=seed, effort=0.1
    )
    assert plan.adopters == adopters_under(population, plan, seed)
    assert all(population.payable[i] and reward > 0 for i, reward in plan.rewards.items())
    assert plan.total_cost == pytest.approx(
        sum(reward * population.cost[i] for i, reward in plan.rewards.items())
    )
    if budget is None:
        assert plan.adopters >= min(25 - len(plan.unreachable), 15 if coverage else 25)
    else:
        assert plan.total_cost <= budget


@pytest.mark.parametrize("seed", range(40))
def test_outside_the_theory_a_plan_still_says_what_it_wins(seed):
    population = any_population(seed, 8)
    for plan in (
        mc.targeted_reward(population, method="inro", budget=2.0),
        mc.uniform_reward(population, budget=8.0),
    ):
        run = mc.simulate(population.replace(start=plan.start), rewards=plan.rewards)
        assert plan.adopters == run.adopters
        assert plan.guaranteed or "no guarantee" in " ".join(plan.notes)
        assert plan.total_cost <= (8.0 if plan.method == "uniform" else 2.0)


@pytest.mark.parametrize("seed", range(80))
def test_the_uniform_reward_is_the_least_that_works(seed):
    population = settled(coordinating_population(seed, 20))
    population = population.replace(payable=np.arange(20) % 7 != seed % 14)
    plan = mc.uniform_reward(population, coverage=(None, 0.5)[seed % 2])
    goal = min(20 - len(plan.unreachable), (20, 10)[seed % 2])
    assert plan.adopters == adopters_under(population, plan) >= goal
    if plan.rewards:
        less = max(plan.uniform_reward - 1e-7, 0.0) * population.payable
        assert mc.simulate(population, rewards=less).adopters < goal


def test_a_uniform_reward_within_a_budget():
    full = mc.uniform_reward(club(threshold=np.linspace(0.1, 0.9, 34)))
    part = mc.uniform_reward(
        club(threshold=np.linspace(0.1, 0.9, 34)), budget=full.total_cost / 1.5
    )
    assert 0 < part.total_cost <= full.total_cost / 1.5
    assert 0 < part.adopters < full.adopters
    assert mc.uniform_reward(club(), budget=0).rewards == {}


def test_three_agents_by_hand():
    population = mc.Population.from_graph(nx.path_graph("abc"), threshold=[0.2, 0.75, 0.9])
    plan = mc.targeted_reward(population, method="inro")
    assert_same_rewards(plan.rewards, {"a": 0.2 + 1e-6, "b": 0.25 + 1e-6})
    assert plan.curve()["adopters"].tolist() == [0, 1, 3]
    assert plan.to_frame()["agent"].tolist() == ["a", "b"]
    assert pickle.loads(pickle.dumps(plan)) == plan


def test_those_who_cannot_be_won_are_named_with_the_reason():
    graph = nx.Graph(["ab", "bc", "de", "ag"])
    graph.add_node("f")
    population = mc.Population.from_graph(
        graph,
        threshold=dict.fromkeys("abcdef", 0.4) | {"g": 1.0},
        strategy={"c": "stubborn", "d": "imitation", "e": "imitation"},
        payable={"g": False},
    )
    plan = mc.targeted_reward(population)
    assert plan.adopters == 2
    assert {label: reason.split(",")[0] for label, reason in plan.unreachable.items()} == {
        "c": "stubborn",
        "d": "imitates",
        "e": "imitates",
        "f": "isolated",
        "g": "may not be paid",
    }


def test_a_start_that_is_no_equilibrium_is_settled_and_kept():
    population = club(start={0: "A", 33: "A"}, threshold=0.4)
    plan = mc.targeted_reward(population, method="inro", seed=3)
    assert plan.settled
    assert "seed 3" in plan.notes[0]
    assert plan.start == mc.simulate(population, seed=3).state


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_epsilon_breaks_the_tie_at_any_scale(scale):
    population = mc.Population.from_graph(nx.karate_club_graph(), payoffs=np.eye(2) * scale)
    for plan in (mc.targeted_reward(population, effort=0.1), mc.uniform_reward(population)):
        assert adopters_under(population, plan) == 34


@pytest.mark.parametrize("strategy", [mc.Majority(), lambda agent: mc.Majority().choose(agent)])
@pytest.mark.parametrize("choices", ["AB", "ABC"])
def test_rules_without_utilities_are_bought_at_their_price(strategy, choices):
    price = np.linspace(1, 2, 34)
    population = mc.Population.from_graph(
        nx.karate_club_graph(), strategy=strategy, choices=choices, price=price
    )
    plan = mc.targeted_reward(population, method="inro")
    assert plan.adopters == adopters_under(population, plan) == 34
    assert plan.rewards == {i: price[i] for i in plan.rewards}


def test_a_rule_that_responds_to_rewards_in_its_own_way():
    class Greedy(mc.Strategy):
        priced = False

        def choose(self, agent):
            return "A" if agent.reward**2 + agent.neighbour_counts()["A"] > 0.25 else "B"

    population = mc.Population.from_graph(nx.path_graph(4), strategy=Greedy())
    assert mc.targeted_reward(population).rewards == pytest.approx({0: 0.5}, abs=2e-6)
    assert mc.uniform_reward(population).uniform_reward == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("rule", ["best_response", "imitation", "rational_imitation"])
def test_public_goods_are_open_to_rewards(rule):
    population = mc.Population.from_graph(
        nx.cycle_graph(8), game=mc.PublicGoods(2.5), strategy=rule, start=list("CCCDDDDD")
    )
    plan = mc.targeted_reward(population, method="inro")
    assert plan.adopters == adopters_under(population, plan)
    winnable = plan.initial_adopters > 0 or rule == "best_response"
    assert plan.curve()["adopters"].iloc[-1] == (8 if winnable else 0)


def test_one_seed_gives_one_random_plan():
    first, again, other = (mc.targeted_reward(club(), method="random", seed=s) for s in (1, 1, 2))
    assert first == again
    assert first.rewards != other.rewards


def test_the_curve_never_falls_or_overspends():
    population = club(threshold=np.linspace(0.2, 0.9, 34))
    for method in ("inro", "uniform"):
        curve = mc.adoption_curve(population, method=method)
        assert curve["adopters"].is_monotonic_increasing
        assert (curve["spent"] <= curve["budget"]).all()
        assert curve["adopters"].iloc[[0, -1]].tolist() == [0, 34]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"budget": -1}, "budget"),
        ({"budget": math.nan}, "budget"),
        ({"coverage": 90}, "share to win"),
        ({"margin": -0.1}, "margin"),
        ({"epsilon": 0}, "epsilon"),
        ({"beta": "4"}, "beta"),
        ({"time_limit": -1}, "time limit"),
        ({"seed": 0.5}, "seed"),
        ({"method": "inrho"}, "did you mean 'inro'"),
        ({"method": "ipro"}, "potential"),
        ({"method": lambda move: None}, "must return a number"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(mc.InputError, match=cause):
        mc.targeted_reward(club(strategy={0: "imitation"}), **options)
