"""`check`, against the definitions evaluated over all pairs of states."""

import json
import pickle
from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from definitions import definition_1, definition_2, pairs_where_nobody_leaves, table
from populations import any_population, coordinating_population, in_python, random_graph

import mesa_coord as mc
from mesa_coord.cli import main
from mesa_coord.models import LocalMajorityModel, MinorityModel, paper_population
from mesa_coord.state import AgentView, State


def answers(population, *question, **options):
    verdict = mc.check(population, *question, **options)
    return [verdict.of(label).holds for label in population.labels]


def assert_replays(population, example):
    before, after = example.before, example.after
    assert [a for a in before if before[a] != after[a]] == [example.switcher]
    assert population.tendency(example.agent, before) == example.tendency_before
    assert population.tendency(example.agent, after) == example.tendency_after


def assert_breaks_definition_1(population, example):
    assert_replays(population, example)
    assert example.tendency_after not in (example.tendency_before, example.after[example.switcher])


def small_population(seed):
    """Every rule, tie breaker and game; half of the time pushed towards the theorems' edge."""
    population = any_population(seed, size=4 + seed % 2)
    if seed % 4 < 2 or isinstance(population.game, mc.PublicGoods):
        return population
    return population.replace(
        payoffs=population.game.payoffs + np.eye(len(population.choices)) * 0.3
    )


def test_check_agrees_with_definition_1_on_hundreds_of_populations():
    met = Counter()
    for seed in range(200):
        population = small_population(seed)
        truth = definition_1(population, table(population))
        verdict = mc.check(population)
        assert verdict.coordinating is all(truth), seed
        for label, holds in zip(population.labels, truth, strict=True):
            own = verdict.of(label)
            assert own.coordinating is holds, (seed, label)
            met[own.reason] += 1
            if not holds:
                assert_breaks_definition_1(population, own.counterexample)
    assert len(met) == 11  # eight theorems, two searches and the counterexamples
    assert min(met.values()) >= 3


@pytest.mark.parametrize("seed", range(30))
def test_search_alone_agrees_with_definition_1(seed):
    population = small_population(1000 + seed)
    assert answers(in_python(population)) == definition_1(population, table(population))


@pytest.mark.parametrize("seed", range(16))
def test_coordination_in_one_choice_and_in_all_agrees_with_definition_2(seed):
    population = small_population(2000 + seed)
    tendencies = table(population)
    each = [definition_2(population, tendencies, c) for c in range(len(population.choices))]
    assert [answers(population, choice=c) for c in population.choices] == each
    assert answers(population, "restrictive") == np.all(each, axis=0).tolist()
    for choice in population.choices:
        if example := mc.check(population, choice=choice).counterexample:
            assert_replays(population, example)
            assert example.tendency_before == choice != example.tendency_after
            assert example.before[example.switcher] != choice


@pytest.mark.parametrize("seed", range(60))
def test_the_search_of_counts_is_exact_for_a_hub(seed):
    rng = np.random.default_rng(seed)
    choices = "ABC"[: 2 + seed % 2]
    star = nx.star_graph(7 if len(choices) == 2 else 4)
    for *_, edge in star.edges(data=True):
        edge["weight"] = rng.choice([1, 1, 2, 20]) if seed % 3 else 1
    ties = [None, mc.Prefer(*choices[::-1]), mc.Follow(1)][rng.integers(3)]
    payoffs = rng.integers(0, 3, (len(choices),) * 2) * (rng.random((len(choices), 1)) < 0.6)
    rule = mc.Majority if seed % 5 == 0 else mc.BestResponse
    population = mc.Population.from_graph(
        star, weight="weight", strategy=rule(ties), payoffs=payoffs
    )
    hub = table(population, lambda state, i: i or state.tendency(0))[:, :1]
    # With next to no effort, only the search that is linear in the degree can answer.
    assert [mc.check(population, agents=[0], effort=1e-9).holds] == definition_1(population, hub)


@pytest.mark.parametrize("seed", range(20))
def test_the_tie_breaker_check_agrees_with_its_definition(seed):
    population = any_population(seed, size=4)
    names, truth = population.choices, []
    for tied in [*combinations(names, 2), names]:

        def pick(state, i, tied=tied):
            return names.index(population.strategy_of(i).tie_breaker(AgentView(state, i), tied))

        truth.append(definition_1(population, table(population, pick)))
    assert answers(population, "tie_breakers") == np.all(truth, axis=0).tolist()


def test_both_supermodularity_checks_agree_with_their_definitions():
    def utility_gain(state, i):
        return state.utility(i, 0) - state.utility(i, 1)

    def satisfaction_gain(state, i):
        satisfied = []
        for choice in (0, 1):
            changed = State(state.population, state.choice.copy())
            changed.choice[i] = choice
            satisfied.append(changed.tendency(i) == choice)
        return satisfied[0] - satisfied[1]

    met = set()
    for seed in range(80):
        population = any_population(seed, size=4)
        if len(population.choices) == 2:
            y, z = pairs_where_nobody_leaves(population, 0)
            for of, measure in (("utility", utility_gain), ("satisfaction", satisfaction_gain)):
                gain = table(population, measure)
                truth = (gain[z] >= gain[y] - 1e-9).all(axis=0).tolist()
                assert answers(population, f"supermodular_{of}") == truth, seed
                met |= {(of, holds) for holds in truth}
    assert len(met) == 4


@pytest.mark.parametrize("seed", range(40))
def test_rewards_and_prices_leave_a_coordinating_population_coordinating(seed):
    population = coordinating_population(seed, 5, (*mc.rules.UTILITY_RULES, mc.Majority))
    assert mc.check(population, effort=0)
    reward = np.random.default_rng(seed).choice([0, 0.2, 1.0], 5)
    assert all(definition_1(population, table(population, reward=reward)))


@pytest.mark.parametrize("scale", [1e-9, 1e9])
def test_the_scale_of_payoffs_changes_no_answer(scale):
    for seed in range(30):
        population = small_population(seed)
        if not isinstance(population.game, mc.PublicGoods):
            scaled = population.replace(payoffs=population.game.payoffs * scale)
            assert mc.check(scaled).to_frame().equals(mc.check(population).to_frame())


def test_theorems_answer_a_large_mixed_population_without_a_search():
    verdict = mc.check(paper_population(20_000, "mixed"), effort=0)
    assert verdict.coordinating is True
    assert "best response with delta >= 0 (10,000 of 20,000 agents)" in verdict.reason
    assert "opponent-coordinating" in verdict.reason


def test_a_failed_sufficient_condition_is_not_a_no():
    # Anti-coordinating, but A is always the better reply.
    population = mc.Population.from_graph(nx.star_graph(3000), payoffs=[[2, 5], [1, 0]])
    assert mc.check(population, effort=0).coordinating is None
    assert mc.check(population, agents=[0, 1]).coordinating is True


@pytest.mark.parametrize(
    ("payoffs", "holds"),
    [([[0, 1], [1, 0]], False), (np.diag([3, 2, 1, 5]), False), (np.diag([1, -1, -1]), True)],
)
def test_a_hub_gets_an_exact_answer(payoffs, holds):
    population = mc.Population.from_graph(
        nx.star_graph(5000), payoffs=payoffs, strategy=mc.BestResponse(mc.Prefer("A"))
    )
    verdict = mc.check(population, agents=[0])
    assert verdict.coordinating is holds
    if not holds:
        assert_breaks_definition_1(population, verdict.counterexample)


def by_name(rule):
    """A rule that looks at each neighbour, so that no search can merge them."""
    return lambda agent: "A" if rule(sum(n.choice == "A" for n in agent.neighbours)) else "B"


def test_a_random_search_finds_a_counterexample_but_never_says_yes():
    star = nx.star_graph(60)
    crowded = mc.Population.from_graph(star, strategy=by_name(lambda n: 10 <= n <= 45))
    example = mc.check(crowded, agents=[0]).counterexample
    assert_breaks_definition_1(crowded, example)
    assert dict(mc.check(crowded, agents=[0]).counterexample.before) == dict(example.before)
    verdict = mc.check(crowded.replace(strategy=by_name(lambda n: n >= 10)))
    assert (verdict.coordinating, bool(verdict)) == (None, False)
    assert verdict.counts == {True: 60, False: 0, None: 1}
    assert str(verdict).startswith("Unknown whether coordinating")


def test_a_rule_of_counts_is_searched_by_counts():
    def rule(gap):
        return lambda agent: "A" if 2 <= agent.neighbour_counts()["A"] != gap else "B"

    population = mc.Population.from_graph(nx.star_graph(300), strategy=rule(None))
    assert mc.check(population).of(0).to_frame()["method"].item() == "counts"
    assert mc.check(population).coordinating is True
    example = mc.check(population.replace(strategy=rule(177))).counterexample
    assert_breaks_definition_1(population.replace(strategy=rule(177)), example)
    assert mc.check(MinorityModel(101).population, agents=[1]).coordinating is False


def test_agents_that_are_read_in_one_state_only_are_found():
    def sly(agent):
        if all(neighbour.choice == "A" for neighbour in agent.neighbours):
            return "A" if agent.other("far").choice == "B" else "B"
        return "B"

    graph = nx.star_graph(6)
    graph.add_node("far")
    population = mc.Population.from_graph(graph, strategy={0: sly}, threshold=0.5)
    assert mc.check(population).counterexample.switcher == "far"


@pytest.mark.parametrize("seed", range(60))
def test_check_is_exact_for_random_decision_trees(seed):
    rng = np.random.default_rng(seed)
    choices = "ABC"[: 2 + seed % 2]

    def tree(depth):
        if depth == 0 or rng.random() < 0.2:
            leaf = rng.integers(-3, 4)
            return lambda agent: agent.other(leaf).choice if leaf >= 0 else choices[leaf % 2]
        who, counted, branches = (
            rng.integers(4),
            rng.random() < 0.5,
            [tree(depth - 1) for _ in "ab"],
        )

        def branch(agent):
            other = agent.other(who)
            return branches[other.neighbour_counts()["A"] > 1 if counted else other.choice == "A"]

        return lambda agent: branch(agent)(agent)

    population = mc.Population.from_graph(
        random_graph(rng, 4, directed=True), strategy=[tree(2) for _ in range(4)], choices=choices
    )
    assert answers(population) == definition_1(population, table(population))


def test_a_subclass_or_an_own_tie_breaker_gets_no_theorem():
    class Contrary(mc.BestResponse):
        def choose(self, agent):
            return min(agent.choices, key=agent.utility)

    def opposite(agent, feasible):
        return "A" if agent.choice == "B" else "B"

    for strategy in (Contrary(), mc.BestResponse(opposite)):
        population = mc.Population.from_graph(nx.cycle_graph(4), threshold=0.5, strategy=strategy)
        assert_breaks_definition_1(population, mc.check(population).counterexample)
    assert mc.check(population, "tie_breakers").holds is False


def test_after_a_no_the_search_is_brief_unless_the_agents_are_named():
    population = LocalMajorityModel(rng=0).population
    assert mc.check(population, effort=0.01).counts[None] > 0
    assert mc.check(population, effort=0.01, agents=population.labels).counts[False] == 200


def test_a_counterexample_reads_as_a_sentence():
    population = mc.Population.from_graph(nx.path_graph(["ann", "bo"]), payoffs=[[0, 1], [1, 0]])
    verdict = pickle.loads(pickle.dumps(mc.check(population)))
    assert str(verdict) == (
        "No, not coordinating: a counterexample was found (2 of 2 agents).\n"
        "Suppose that agent 'bo' plays A; agent 'ann' plays B. Then agent 'ann' tends to B. When "
        "agent 'bo' switches from A to B, agent 'ann' tends to A, which nobody joined."
    )


def test_payoff_classes():
    payoffs = [
        [[1, 0], [0, 1]],
        [[1, 2], [0, 3]],
        [[1, 0], [2, 3]],
        [[1, 1], [1, 1]],
        1 - np.eye(2),
    ]
    classes = mc.payoff_classes(mc.Population.from_graph(nx.path_graph(5), payoffs=payoffs))
    assert classes.astype(int).to_dict("list") == {
        "agent": [0, 1, 2, 3, 4],
        "coordinator": [1, 1, 0, 0, 0],
        "opponent_coordinating": [1, 0, 1, 1, 0],
        "coordination": [1, 0, 0, 1, 0],
        "supermodular": [1, 1, 1, 1, 0],
    }


def test_a_single_agent():
    alone = mc.Population.from_graph(nx.empty_graph(1), payoffs=np.eye(3))
    assert str(mc.check(alone)) == "Yes, coordinating: having no neighbours."
    assert len(mc.state_space(alone).equilibria) == 3
    assert mc.equilibrate(alone).equilibrated


def test_a_rule_that_is_not_a_function_of_the_state_is_refused():
    coin = np.random.default_rng(0)
    population = mc.Population.from_graph(
        nx.path_graph(9), strategy=lambda agent: coin.choice(agent.choices)
    )
    with pytest.raises(mc.InputError, match="draws at random"):
        mc.check(population)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: mc.check(nx.path_graph(3)), "expected a Population"),
        (lambda p: mc.check(p, "restrictiv"), "did you mean 'restrictive'"),
        (lambda p: mc.check(p, choice="Z"), "unknown choice"),
        (lambda p: mc.check(p, "tie_breakers", choice=1), "a choice goes with"),
        (lambda p: mc.check(p, agents=[99]), "unknown agent"),
        (lambda p: mc.check(p, agents=3), "list of labels"),
        (lambda p: mc.check(p, agents=[]), "empty"),
        (lambda p: mc.check(p, agents=[1]).of(0), "not among those"),
        (lambda p: mc.check(p, effort=float("nan")), "effort must be"),
        (lambda p: mc.check(p, "supermodular_satisfaction"), "two choices"),
        (lambda p: mc.check(MinorityModel().population, "supermodular_utility"), "no utilities"),
        (mc.payoff_classes, "no payoff matrices"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mc.InputError, match=message):
        call(LocalMajorityModel(size=5, rng=0).population)


def test_the_command_says_yes_and_why():
    arguments = ["check", "karate", "--threshold", "0.4"]
    assert "almost surely settles" in CliRunner().invoke(main, arguments).stdout
    result = json.loads(CliRunner().invoke(main, [*arguments, "--json"]).stdout)
    assert (result["coordinating"], result["counterexample"]) == (True, None)
    assert "best response" in result["reason"]


def test_the_command_gives_a_counterexample_that_replays(tmp_path):
    edges, agents, out = (tmp_path / name for name in ("edges.csv", "agents.csv", "out.csv"))
    edges.write_text("source,target\na,b\nb,c\n")
    agents.write_text("agent,aa,ab,ba,bb\na,1,0,0,1\nb,0,1,1,0\nc,1,0,0,1\n")
    arguments = ["check", str(edges), "--agents", str(agents), "--out", str(out)]
    result = json.loads(CliRunner().invoke(main, [*arguments, "--json"]).stdout)
    example, population = result["counterexample"], mc.read_population(edges, agents, notes=[])
    assert (result["coordinating"], example["agent"]) == (False, "b")
    for when in ("before", "after"):
        assert population.tendency("b", example[when]) == example[f"tendency_{when}"]
    assert list(pd.read_csv(out)["coordinating"]) == ["yes", "no", "yes"]
    assert "nobody joined" in " ".join(CliRunner().invoke(main, arguments).stdout.split())
    result = json.loads(CliRunner().invoke(main, [*arguments, "--json", "--effort", "0"]).stdout)
    assert result["coordinating"] is None
    assert list(pd.read_csv(out)["coordinating"]) == ["yes", "unknown", "yes"]
    assert CliRunner().invoke(main, [*arguments, "--effort", "-1"]).exit_code == 2
