"""The paper's results on control, under their names, and our corrections to them."""

import bisect
from itertools import chain, permutations

import networkx as nx
import numpy as np
import pytest
from definitions import table
from populations import coordinating_population
from references import settled

import mesa_coord as mc
from mesa_coord.models import NearestNeighbourModel, paper_population

SEEDS = range(12)
EPSILON = 1e-6


def rewarded_equilibria(seed):
    rng = np.random.default_rng(seed)
    spatial = NearestNeighbourModel(size=30, rng=seed).population
    for population in (coordinating_population(seed, size=30), spatial):
        yield settled(population), rng.choice([0, 0.5, 3], 30, p=[0.5, 0.3, 0.2])


def schedulers(size):
    return [
        mc.RandomActivation(),
        mc.ShuffledActivation(),
        mc.SequenceActivation(repeat=True),
        mc.SequenceActivation(range(size)[::-1], repeat=True),
        mc.SequenceS(),
    ]


def connected(size, rules, seed):
    populations = (
        paper_population(size, rules, mean_degree=5, seed=100 * seed + n) for n in range(99)
    )
    return settled(next(p for p in populations if nx.is_connected(p.network.to_graph())))


def test_lemma_3_after_a_reward_agents_switch_only_to_the_desired_choice():
    switched_to = set()
    for population, rewards in chain.from_iterable(map(rewarded_equilibria, SEEDS)):
        for scheduler in schedulers(30):
            run = mc.simulate(population, rewards=rewards, scheduler=scheduler, log=True)
            switched_to |= {population.choice_index(choice) for choice in run.log["new"]}
    assert switched_to == {0}


@pytest.mark.parametrize("seed", SEEDS)
def test_proposition_7_the_new_equilibrium_is_the_same_under_every_sequence(seed):
    for population, rewards in rewarded_equilibria(seed):
        runs = [mc.simulate(population, rewards=rewards, scheduler=s) for s in schedulers(30)]
        assert all(run.equilibrated and run.state == runs[0].state for run in runs)


def candidate_rewards(population):
    """Every reward at which, in some state, a best-responder or an imitator is tied."""
    as_a, as_b = (table(population, lambda state, i, c=c: state.utility(i, c)) for c in (0, 1))
    rewards = (as_b[:, None, :] - as_a[:, :, None]) / population.network.degree[:, None]
    return np.unique(np.maximum(rewards, 0))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rules", ["best_response", "mixed"])
def test_problem_1_proposition_8_and_corollary_5_the_uniform_reward_is_a_candidate(seed, rules):
    population = connected(6, rules, seed)
    candidates = candidate_rewards(population)

    def wins(reward):
        return mc.simulate(population, rewards=reward + 1e-8).adopters == 6

    least = candidates[bisect.bisect_left(candidates, True, key=wins)]
    assert mc.uniform_reward(population).uniform_reward == pytest.approx(least, abs=1e-8)
    assert not wins(least - 1e-6)


def test_correction_corollary_5_needs_a_way_to_reach_every_imitator():
    population = mc.Population.from_graph(
        nx.Graph(["ab", "cd"]), threshold=0.5, strategy=dict.fromkeys("bcd", "imitation")
    )
    assert mc.simulate(population, rewards=1e9).adopters == 2
    assert set(mc.uniform_reward(population).unreachable) == {"c", "d"}


def infimum(population, state, rewards, i):
    """The paper's formula for a best-responder, less what the agent is already offered."""
    (aa, ab), (ba, bb) = population.game.payoffs[i]
    share = np.mean([state[j] == "A" for j in population.network.neighbours(i)])
    return bb - ab - (aa - ab - ba + bb) * share - rewards.get(i, 0)


def algorithm_1(population, gain, budget=np.inf):
    """For best-responders: pay whoever has the best gain / reward⁴, simulate, and repeat."""
    rewards, state = {}, population.decode(population.start)
    while True:
        options = []
        for i in (i for i in state if state[i] == "B"):
            least = infimum(population, state, rewards, i)
            offer = rewards | {i: least + EPSILON}
            if sum(offer.values()) <= budget:
                then = mc.simulate(population, rewards=offer).state
                options.append(((gain(then) - gain(state)) / least**4, offer, then))
        if not options:
            return rewards
        _, rewards, state = max(options, key=lambda option: option[0])


def adopters(state):
    return list(state.values()).count("A")


def potential(population, holdout_term):
    """The paper's potential for best-responders, without its constant."""
    graph = population.network.to_graph()
    return lambda state: sum(
        sum(state[j] == "A" for j in graph[i]) + holdout_term * (state[i] == "B") for i in graph
    )


def hard_game(seed, size=10):
    thresholds = np.random.default_rng(seed).uniform(0.3, 1, size)
    return mc.Population(connected(size, "mixed", seed).network, threshold=thresholds)


@pytest.mark.parametrize("seed", SEEDS)
def test_algorithm_1_with_inro_and_problem_3_under_a_budget(seed):
    population = hard_game(seed)
    plan = mc.targeted_reward(population, method="inro")
    assert plan.rewards == pytest.approx(algorithm_1(population, adopters))
    budget = plan.total_reward * 0.6
    within = mc.targeted_reward(population, method="inro", budget=budget)
    assert within.rewards == pytest.approx(algorithm_1(population, adopters, budget))


def test_correction_the_ipro_potential_counts_minus_one_for_a_holdout():
    changed = 0
    for seed in SEEDS:
        population = hard_game(seed)
        rewards = mc.targeted_reward(population, method="ipro").rewards
        assert rewards == pytest.approx(algorithm_1(population, potential(population, -1)))
        changed += rewards != pytest.approx(algorithm_1(population, potential(population, +1)))
    assert changed
    star = mc.Population.from_graph(nx.star_graph(2), threshold=0.5)
    leaf_adopts, nobody = dict(enumerate("BAB")), dict(enumerate("BBB"))
    assert [potential(star, t)(leaf_adopts) - potential(star, t)(nobody) for t in (1, -1)] == [0, 2]


def test_ipro_has_no_potential_for_mixed_networks():
    with pytest.raises(mc.InputError, match="potential"):
        mc.targeted_reward(paper_population(10, "mixed"), method="ipro")


@pytest.mark.parametrize("seed", range(5))
def test_problem_2_the_optimum_is_the_best_order_of_adoption(seed):
    population = hard_game(seed, size=5)

    def cost(order):
        states = [{j: "AB"[j not in order[:n]] for j in order} for n in range(5)]
        return sum(
            max(0, infimum(population, x, {}, i)) for i, x in zip(order, states, strict=True)
        )

    plan = mc.targeted_reward(population, method="optimal")
    assert plan.total_reward == pytest.approx(min(map(cost, permutations(range(5)))), abs=1e-5)


def one_imitator(payee, imitator="imitation", imitator_payoffs=((1, 0), (0, 1))):
    """An adopter that earns 2 from three neighbours, and an imitator whose rival earns 8."""
    graph = nx.Graph([("payee", "x"), ("payee", "y"), ("payee", "target"), ("target", "rival")])
    return mc.Population.from_graph(
        graph,
        strategy={**dict.fromkeys(graph, "stubborn"), "payee": payee, "target": imitator},
        payoffs={
            **dict.fromkeys(graph, np.eye(2)),
            "rival": np.diag([1, 8]),
            "target": imitator_payoffs,
        },
        start=dict.fromkeys(["payee", "x", "y"], "A"),
    )


@pytest.mark.parametrize("payee", ["imitation", "best_response", "stubborn"])
def test_correction_algorithm_1_pays_any_adopter_and_divides_by_its_degree(payee):
    plan = mc.targeted_reward(one_imitator(payee), method="inro")
    assert plan.rewards == pytest.approx({"payee": (8 - 2) / 3}, abs=1e-5)
    assert plan.adopters == 4
    assert mc.simulate(one_imitator(payee), rewards={"payee": 1.999}).adopters == 3


def test_correction_algorithm_1_pays_an_adopter_only_for_a_neighbour_that_imitates():
    population = one_imitator("imitation", "best_response", np.diag([1, 2]))
    assert mc.simulate(population, rewards={"payee": 1e6}).adopters == 3
    plan = mc.targeted_reward(population, method="inro")
    assert plan.rewards == pytest.approx({"target": 0.5}, abs=1e-5)


def test_correction_a_rational_imitator_takes_two_payments_in_one_move():
    population = one_imitator("stubborn", "rational_imitation", np.diag([1, 2]))
    plan = mc.targeted_reward(population, method="inro")
    assert plan.rewards == pytest.approx({"target": 0.5, "payee": 2}, abs=1e-5)
    assert list(plan.curve()["adopters"]) == [3, 4]
    assert [mc.simulate(population, rewards={a: 1e6}).adopters for a in plan.rewards] == [3, 3]
