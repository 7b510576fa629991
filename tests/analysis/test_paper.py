"""The paper's results on equilibration, under their names, and our corrections to them."""

import functools
import math
from itertools import product

import networkx as nx
import numpy as np
import pytest
from definitions import all_states, definition_1, definition_2, joined, table
from populations import any_population, coordinating_population, random_graph

import mesa_coord as mc
from mesa_coord.engine.dynamics import dynamics_for
from mesa_coord.engine.runner import Runner
from mesa_coord.models import (
    CopyingRingModel,
    LocalMajorityModel,
    MinorityModel,
    NearestNeighbourModel,
    counterexamples,
    paper_population,
)

SEEDS = range(15)
RULES = (mc.BestResponse, mc.Imitation, mc.RationalImitation)


def binary_game(seed, rules, meets, size=5):
    """Payoffs that often tie, drawn until they meet a condition, and any built-in tie breaker."""
    rng = np.random.default_rng(seed)
    ties = [mc.KeepCurrent(), mc.Prefer("A"), mc.Prefer("B"), mc.Follow(0)]
    draws = rng.integers(-1, 3, (400, 4))
    return mc.Population.from_graph(
        random_graph(rng, size, directed=seed % 3 == 0, weighted=seed % 2 == 0),
        weight="weight",
        strategy=[rng.choice(rules)(rng.choice(ties)) for _ in range(size)],
        payoffs=draws[meets(*draws.T)][:size].reshape(size, 2, 2),
    )


def coordinator(aa, ab, ba, bb):
    return (aa > ba) & (bb > ab)


def opponent_coordinating(aa, ab, ba, bb):
    return (aa >= ab) & (bb >= ba)


def coordination(aa, ab, ba, bb):
    return np.minimum(aa, bb) >= np.maximum(ab, ba)


def public_goods(seed, rule):
    rng = np.random.default_rng(seed)
    strategy = rule([None, mc.Prefer("C"), mc.Follow(0)][seed % 3])
    game = mc.PublicGoods(rng.integers(1, 6))
    return mc.Population.from_graph(random_graph(rng, 5), game=game, strategy=strategy)


def assert_restrictive_by_theorem(population):
    tendencies = table(population)
    assert all(definition_2(population, tendencies, 0) + definition_2(population, tendencies, 1))
    assert mc.check(population, "restrictive", effort=0).holds is True


@functools.cache
def coordinating_populations():
    """Of every kind, those that only a search can vouch for included."""
    anything = (any_population(seed, size=4) for seed in range(120))
    return [
        *(population for population in anything if mc.check(population)),
        *(binary_game(seed, RULES, coordination) for seed in SEEDS),
        CopyingRingModel(5).population,
        NearestNeighbourModel(size=4, choices=3, rng=0).population,
    ]


def tendencies_in(example):
    return tuple(example.population.tendency(example.agent, x) for x in (example.y, example.z))


def k(z, y):
    return {z[agent] for agent in z if z[agent] != y[agent]}


def test_proposition_1_and_its_converse_on_all_protocols_over_two_agents_and_three_choices():
    population = mc.Population.from_graph(nx.empty_graph(2), strategy="stubborn", choices="ABC")
    protocols = np.array(list(product(range(3), repeat=9))).T
    coordinating = np.array(definition_1(population, protocols))
    restrictive = np.all([definition_2(population, protocols, c) for c in range(3)], axis=0)
    assert protocols.shape[1] == 19_683
    assert (coordinating == restrictive).all()
    constants_and_copies = {(c,) * 9 for c in range(3)} | set(map(tuple, all_states(population).T))
    assert set(map(tuple, protocols.T[coordinating])) == constants_and_copies


def test_correction_pairs_that_differ_in_one_agent_suffice():
    population = mc.Population.from_graph(nx.empty_graph(3), strategy="stubborn")
    protocols, states = np.array(list(product(range(2), repeat=8))).T, all_states(population)
    y, z = np.nonzero((states[:, None] != states).sum(axis=2) == 1)
    follows = joined(population)[y[:, None], z[:, None], protocols[z]]
    locally = ((protocols[z] == protocols[y]) | follows).all(axis=0)
    assert locally.tolist() == definition_1(population, protocols)
    assert locally.sum() == 20  # the monotone Boolean functions of three variables


def test_correction_with_three_choices_only_constants_and_copies_are_coordinating():
    answers = set()
    for seed in range(60):
        population = any_population(seed, size=4)
        if len(population.choices) == 3:
            tendencies = table(population)
            for f, holds in zip(tendencies.T, definition_1(population, tendencies), strict=True):
                copies = (f == all_states(population).T).all(axis=1).any()
                assert holds == (copies or len(set(f)) == 1)
                answers.add(holds)
    assert answers == {True, False}


def test_known_answer_the_sequence_s():
    def activated(size):
        flip = lambda agent: "A" if agent.choice == "B" else "B"  # noqa: E731
        restless = mc.Population.from_graph(nx.empty_graph(range(1, size + 1)), strategy=flip)
        return list(mc.simulate(restless, scheduler=mc.SequenceS(), log=True).log["agent"])

    assert activated(3) == [1, 2, 1, 3, 2, 1, 2, 1]
    assert len(activated(10)) == mc.SequenceS.length(10) == 295
    scheduler, choice = mc.SequenceS(), np.zeros(200)
    scheduler.start(None, None)
    blocks = list(iter(lambda: len(scheduler.next_block(choice)), 0))
    assert sum(blocks) == mc.SequenceS.length(200) == 2_646_900
    assert max(blocks) < 20_000


def test_lemma_1_every_coordinating_population_settles_under_s_from_every_start():
    populations, rng = list(coordinating_populations()), np.random.default_rng(0)
    assert len(populations) > 30
    for population in populations:
        dynamics = dynamics_for(population)
        for start in all_states(population):
            dynamics.assign(range(population.size), start)
            assert Runner(dynamics, mc.SequenceS(), rng, log=False).advance(100) == "equilibrium"


def test_theorem_1_every_coordinating_population_almost_surely_settles():
    assert all(mc.state_space(population).settles for population in coordinating_populations())


@pytest.mark.parametrize("seed", SEEDS)
def test_lemma_2_proposition_2_and_corollary_1_best_responders(seed):
    for meets in (coordinator, lambda aa, ab, ba, bb: aa + bb >= ab + ba):
        population = binary_game(seed, [mc.BestResponse], meets)
        assert_restrictive_by_theorem(population)
        assert mc.state_space(population).settles


@pytest.mark.parametrize("seed", SEEDS)
def test_proposition_3_and_corollary_2_imitators(seed):
    population = binary_game(seed, [mc.Imitation], opponent_coordinating)
    assert_restrictive_by_theorem(population)
    assert mc.state_space(population).settles


def test_an_opponent_coordinating_imitator_needs_such_neighbours():
    payoffs = [np.eye(2), [[-1, 1], [0, 0]], np.eye(2)]
    population = mc.Population.from_graph(nx.path_graph(3), strategy="imitation", payoffs=payoffs)
    assert mc.payoff_classes(population)["opponent_coordinating"][0]
    assert mc.check(population).of(0).coordinating is False


@pytest.mark.parametrize("seed", SEEDS)
def test_proposition_4_and_corollary_3_rational_imitators(seed):
    for meets in (coordination, opponent_coordinating):  # the second is weaker, and enough
        population = binary_game(seed, [mc.RationalImitation], meets)
        assert_restrictive_by_theorem(population)
        assert mc.state_space(population).settles


@pytest.mark.parametrize("seed", SEEDS)
def test_proposition_5_and_theorem_2_mixed_networks(seed):
    population = binary_game(seed, RULES, coordination)
    assert_restrictive_by_theorem(population)
    assert mc.state_space(population).settles
    assert mc.simulate(coordinating_population(seed, size=300), seed=seed).equilibrated


@pytest.mark.parametrize("seed", SEEDS)
def test_proposition_6_and_corollary_4_public_goods_under_best_response(seed):
    population = public_goods(seed, mc.BestResponse)
    assert_restrictive_by_theorem(population)
    assert mc.state_space(population).settles


def test_correction_the_gain_from_cooperating():
    def tendency(multiplier, start):
        game = mc.PublicGoods(multiplier)
        return mc.Population.from_graph(nx.cycle_graph(6), game=game, start=start).tendency(0)

    assert [tendency(r, "D") + tendency(r, "C") for r in (2.9, 3, 3.1)] == ["DD", "DC", "CC"]
    graph = nx.star_graph(3)
    population = mc.Population.from_graph(graph, game=mc.PublicGoods(2.5, contribution=2))
    gain = table(population, lambda state, i: state.utility(i, 0) - state.utility(i, 1))
    for i in graph:
        group = [graph.degree[j] + 1 for j in (i, *graph[i])]
        assert gain[:, i] == pytest.approx(2 * (2.5 * sum(1 / n for n in group) - len(group)))


@pytest.mark.parametrize(
    "example",
    [counterexamples.public_goods_imitation(), counterexamples.public_goods_rational_imitation()],
)
def test_correction_public_goods_imitators_are_not_coordinating(example):
    assert (tendencies_in(example), k(example.z, example.y)) == (("C", "D"), {"C"})
    assert mc.check(example.population, choice="C").of("b").holds is False


def test_public_goods_settle_under_rational_imitation_but_not_always_under_imitation():
    assert all(mc.state_space(public_goods(seed, mc.RationalImitation)).settles for seed in SEEDS)
    graph = nx.Graph([(0, 4), (0, 5), (1, 2), (1, 3), (1, 4), (2, 3), (2, 4)])
    imitators = mc.Population.from_graph(graph, game=mc.PublicGoods(5), strategy="imitation")
    assert not mc.state_space(imitators).settles
    assert mc.state_space(imitators.replace(strategy="rational_imitation")).settles


def test_the_papers_tie_breakers_are_coordinating_but_two_of_them_only_with_two_choices():
    def holds(tie_breaker, choices):
        population = mc.Population.from_graph(
            nx.path_graph(2), payoffs=np.eye(choices), strategy=mc.BestResponse(tie_breaker)
        )
        return mc.check(population, "tie_breakers").holds

    def opposite(agent, feasible):
        return "A" if agent.neighbours[0].choice == "B" else "B"

    ties = (mc.Prefer("B"), mc.KeepCurrent(), mc.Follow(0))
    assert [holds(tie, 2) for tie in (*ties, opposite)] == [True, True, True, False]
    assert [holds(tie, 3) for tie in ties] == [True, False, False]


@pytest.mark.parametrize("seed", SEEDS)
def test_supermodularity_of_coordination_payoffs_and_of_coordinating_agents_satisfaction(seed):
    population = binary_game(seed, RULES, coordination)
    before, after = np.nonzero(~joined(population)[:, :, 0].T)
    gain = table(population, lambda state, i: state.utility(i, 0) - state.utility(i, 1))
    assert (gain[after] >= gain[before] - 1e-9).all()
    assert mc.check(population, "supermodular_utility")
    assert mc.check(population, "supermodular_satisfaction")


def test_correction_supermodular_satisfaction_does_not_make_an_agent_coordinating():
    contrary = mc.Population.from_graph(
        nx.empty_graph(1), strategy=lambda agent: "A" if agent.choice == "B" else "B"
    )
    assert mc.check(contrary, "supermodular_satisfaction").holds is True
    assert mc.check(contrary).coordinating is False


def test_correction_the_supermodular_counterexample_needs_another_rule():
    # u = 1 - x: the best response is always 0, and a constant is coordinating.
    responders = mc.Population.from_graph(
        nx.path_graph(2), payoffs=[[0, 0], [1, 1]], choices=(1, 0)
    )
    assert definition_1(responders, table(responders)) == [True, True]
    imitators = counterexamples.public_goods_imitation().population
    assert mc.check(imitators, "supermodular_utility").holds is True
    assert mc.check(imitators).coordinating is False


def test_example_1_the_minority_never_settles():
    scheduler = mc.SequenceActivation([2, 3, 2, 1, 3, 2, 1])
    model = mc.CoordinationModel(MinorityModel().population, scheduler=scheduler)
    visited = [tuple(model.state.values())]
    for _ in range(7):
        model.step()
        visited.append(tuple(model.state.values()))
    assert (len(set(visited)), visited[7]) == (7, visited[1])
    space = mc.state_space(model.population)
    assert len(space.equilibria) == 0
    assert [{tuple(x.values()) for x in states} for states in space.closed_sets] == [{*visited[1:]}]
    assert MinorityModel(7, rng=0).run_to_equilibrium(500).outcome == "limit"
    assert mc.check(model.population).coordinating is False


def test_example_2_the_nearest_agent_is_another_and_copying_it_is_coordinating():
    population = NearestNeighbourModel(size=4, rng=0).population
    assert all(population.network.neighbours(i).tolist() != [i] for i in range(4))
    assert all(definition_1(population, table(population)))
    assert mc.check(NearestNeighbourModel(rng=0).population, effort=0)


@pytest.mark.parametrize("seed", SEEDS)
def test_lemma_4_nearest_neighbours_settle_under_any_persistent_sequence(seed):
    rng = np.random.default_rng(seed)
    network = mc.nearest_neighbour_network(
        rng.integers(0, 12, (60, 2)) if seed % 2 else rng.random((60, 2))
    )
    assert {len(cycle) for cycle in nx.simple_cycles(network.to_graph())} == {2}
    population = mc.Population(network, strategy="copy", choices=range(60), start=range(60))
    scheduler = mc.SequenceActivation(rng.permutation(120) % 60, repeat=True)
    assert mc.simulate(population, scheduler=scheduler).equilibrated


def test_correction_example_3_counts_within_the_disc():
    network = mc.radius_network([(0, 0), (50, 0), (99, 0), (99, 1), (99, 2)])
    assert mc.Population(network, strategy="majority", start=list("BABBB")).tendency(0) == "A"


def test_correction_example_3_is_not_coordinating_with_three_choices():
    example = counterexamples.example_3()
    assert (tendencies_in(example), k(example.z, example.y)) == (("A", "B"), {"C"})
    assert mc.check(LocalMajorityModel(size=40, choices=3, rng=0).population).coordinating is False
    assert mc.check(LocalMajorityModel(size=40, choices=2, rng=0).population).coordinating is True


@pytest.mark.parametrize("seed", range(5))
def test_correction_example_3_settles_because_each_switch_adds_agreeing_pairs(seed):
    population = LocalMajorityModel(size=60, rng=seed).population
    graph, state = population.network.to_graph(), population.decode(population.start)
    run = mc.simulate(population, scheduler=mc.SequenceActivation(repeat=True), log=True)
    agreeing = []
    for switch in [{}, *({row.agent: row.new} for row in run.log.itertuples())]:
        state |= switch
        agreeing.append(sum(state[u] == state[v] for u, v in graph.edges))
    assert run.equilibrated
    assert np.diff(agreeing).min() > 0


@pytest.mark.parametrize("size", [3, 5, 7, 9])
def test_example_4_the_ring_cycles_under_round_robin_and_settles_at_random(size):
    run = CopyingRingModel(size, "round_robin").run_to_equilibrium()
    assert (run.outcome, run.period) == ("cycle", 2 * size)
    assert all(CopyingRingModel(size, rng=seed).run_to_equilibrium().equilibrated for seed in SEEDS)
    assert mc.check(CopyingRingModel(size).population)
    assert mc.state_space(CopyingRingModel(size).population).settles


def test_example_5_is_not_restrictive_and_so_not_coordinating():
    example = counterexamples.example_5()
    assert (tendencies_in(example), k(example.z, example.y)) == (("B", "Y"), {"B", "Y"})
    assert "B" not in k(example.y, example.z)
    assert mc.check(example.population, choice="B").of(1).holds is False
    assert mc.check(example.population).of(1).coordinating is False


def test_example_6_a_diagonal_matrix_is_not_coordinating():
    example = counterexamples.example_6()
    assert (tendencies_in(example), k(example.z, example.y)) == (("B", "Y"), {"B", "R"})
    assert mc.check(example.population).of(1).coordinating is False


def test_example_7_imitators_with_three_choices_are_not_coordinating():
    example = counterexamples.example_7()
    assert (tendencies_in(example), k(example.y, example.z)) == (("Y", "R"), {"B", "R"})
    assert mc.payoff_classes(example.population)["opponent_coordinating"].all()
    assert mc.check(example.population, choice="Y").of(1).holds is False
    assert mc.check(example.population).of(1).coordinating is False


def test_correction_the_radius_of_the_simulations():
    networks = [paper_population(100, "mixed", seed=seed).network for seed in range(100)]
    without_pi = [mc.radius_network(n.positions, math.sqrt(11 / 100)) for n in networks]
    assert np.mean([n.degree for n in networks]) == pytest.approx(9.1, abs=0.2)
    assert np.mean([n.degree for n in without_pi]) == pytest.approx(24.8, abs=0.5)
