"""The paper's guarantee, for populations that are coordinating whatever their classes."""

import networkx as nx
import numpy as np
import pytest
from populations import club, coordinating_population, in_python, random_graph

import mesa_coord as mc
from mesa_coord.control.planners.cascade.twins import twin_of
from mesa_coord.state import State


def contagion(agent):
    return "A" if agent.neighbour_counts()["A"] >= 2 else agent.choice


def share(agent):
    return "A" if agent.neighbour_counts()["A"] > 0.4 * agent.degree else "B"


def personal(agent):
    needed = 1 + agent.label % 3 - (agent.choice == "A")
    return "A" if agent.neighbour_counts()["A"] >= needed else "B"


def first_and_any_other(agent):
    first, *others = [other.choice == "A" for other in agent.neighbours] or [False]
    return "A" if first and any(others) else "B"


def fashionable(agent):
    return "A" if agent.population_counts()["A"] >= 5 else agent.choice


def first_neighbour(agent):
    return [*agent.neighbours, agent][0].choice


class Subsidised(mc.Strategy):
    priced = False

    def choose(self, agent):
        return "A" if agent.neighbour_counts()["A"] + agent.reward >= 2 else "B"


class Overriding(mc.BestResponse):
    def choose(self, agent):
        return super().choose(agent)


def strictly_better(agent):
    return "A" if agent.utility("A") > agent.utility("B") else "B"


class Eager(mc.Strategy):
    priced = False

    def choose(self, agent):
        lead = agent.utility("A") - agent.utility("B")
        return "A" if lead > 0 or abs(lead) <= agent.tolerance else "B"


class Renamed(mc.Imitation):
    colour = "red"


def as_the_first_agent(agent, feasible):
    return agent.other(0).choice


RULES = {
    "counting": [contagion, share, personal, "best_response"],
    "counting_beside_imitators": [contagion, "majority", Renamed, "best_response"],
    "reading_more": [first_and_any_other, fashionable, "best_response"],
    "utilities": [Overriding, Overriding(mc.Follow(1)), Eager, strictly_better],
    "utilities_beside_imitators": [Overriding, Eager, "imitation"],
    "unpriced": [Subsidised, "best_response"],
    "leaders": [mc.Copy(0), mc.Copy(3), mc.BestResponse(mc.Follow(1)), mc.Majority(mc.Follow(2))],
    "ties": [mc.BestResponse(as_the_first_agent), mc.Imitation(mc.Follow(4)), "best_response"],
    "leaders_beside_imitators": [mc.Copy(1), "imitation", "best_response"],
    "three_choices": [mc.Copy(2), mc.Copy(5), "stubborn"],
    "three_choices_in_python": [mc.Copy(2), first_neighbour],
}


def example(kind, seed, size=8):
    rng, rules = np.random.default_rng(seed), RULES[kind]
    choices = "ABC" if "three" in kind else "AB"
    return mc.Population.from_graph(
        random_graph(rng, size, directed=seed % 3 == 0, weighted=seed % 4 == 1),
        weight="weight" if seed % 4 == 1 else None,
        strategy=[rules[k] for k in rng.integers(len(rules), size=size)],
        choices=choices,
        start=rng.choice(list(choices), size, p=[0.2, 0.4, 0.4] if "C" in choices else [0.2, 0.8]),
        price=rng.choice([0.3, 1.0], size),
        **({} if "C" in choices else {"threshold": rng.choice([0.25, 0.5, 0.5, 1.0], size)}),
    )


def ends(population, plan):
    """Every equilibrium that some order of activations reaches, by the rules as written."""
    rewards = np.array([plan.rewards.get(label, 0.0) for label in population.labels])
    start = tuple(population.encode(plan.start).tolist())
    seen, waiting, found = {start}, [start], set()
    while waiting:
        choice = waiting.pop()
        state = State(population, np.array(choice), rewards)
        moves = [(i, new) for i in range(len(choice)) if (new := state.tendency(i)) != choice[i]]
        assert all(new == population.desired_index for _, new in moves)
        after = {(*choice[:i], new, *choice[i + 1 :]) for i, new in moves} - seen
        seen |= after
        waiting += after
        found |= set() if moves else {choice}
    return found


METHODS = ["inro", "refine", "degree", "optimal", "uniform", "random"]


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("kind", RULES)
def test_a_guaranteed_plan_has_one_end_under_any_order(kind, seed):
    population, method = example(kind, seed), METHODS[seed % 6]
    terms = {"budget": 1.1 * (8 if method == "uniform" else 1)} if seed % 4 > 1 else {}
    terms["margin"] = 0.05 * (seed % 5 == 4)
    if method == "uniform":
        plan = mc.uniform_reward(population, **terms)
    else:
        plan = mc.targeted_reward(population, method=method, effort=0.01, **terms)
    assert plan.guaranteed
    (end,) = ends(population, plan)
    won = {i for i, choice in enumerate(end) if choice == 0}
    if terms["margin"]:
        assert len(won) >= plan.adopters
        replay = mc.verify_plan(population, plan, noise=0.05, runs=3)
        assert min(replay.noisy_adopters) >= plan.adopters
    else:
        assert len(won) == plan.adopters
        assert won.isdisjoint(plan.unreachable)


def needing_three(agent):
    return "A" if agent.neighbour_counts()["A"] >= 3 else "B"


@pytest.mark.parametrize("method", ["refine", "inro", "ipro", "degree", "optimal"])
def test_an_own_rule_gets_the_plan_of_its_built_in_twin(method):
    twin = mc.Population.from_graph(nx.karate_club_graph(), needed=3, price=3)
    own, built_in = (
        mc.targeted_reward(population, method=method, menu="price", effort=0.1)
        for population in (twin.replace(strategy=needing_three), twin)
    )
    assert own.guaranteed
    assert (own.total_cost, own.proven_optimal) == (built_in.total_cost, built_in.proven_optimal)


@pytest.mark.parametrize(
    "terms",
    [{"method": "ipro"}, {"method": "optimal"}, {"margin": 0.05}, {"deadline": 2, "budget": 1}],
)
def test_a_best_response_written_anew_gets_the_plan_of_the_built_in_one(terms):
    quick = {} if terms.get("method") == "ipro" else {"effort": 0.05}
    own, built_in = (
        mc.targeted_reward(club(0.45, strategy=rule), **terms, **quick)
        for rule in (Overriding, mc.BestResponse)
    )
    assert (own.rewards, own.adopters) == (built_in.rewards, built_in.adopters)
    assert (own.guaranteed, own.proven_optimal) == (built_in.guaranteed, built_in.proven_optimal)


@pytest.mark.parametrize(
    ("adopts", "recognised"),
    [
        (lambda agent, a, b: a > b, True),
        (lambda agent, a, b: 2 * (a - b) >= 0 and max(a, b) == a, True),
        (lambda agent, a, b: a > b + 0.1, False),
        (lambda agent, a, b: a > 1.1 * b, False),
        (lambda agent, a, b: a > b + 3 * agent.tolerance, False),
        (lambda agent, a, b: a > b and agent.tolerance > 0, False),
        (lambda agent, a, b: a > 0, False),
        (lambda agent, a, b: a < b, False),
        (lambda agent, a, b: np.exp(a) > np.exp(b), False),
        (lambda agent, a, b: a > b and agent.degree > 2, False),
        (lambda agent, a, b: a > b or (a == b and agent.choice == "B"), False),
    ],
)
def test_only_a_comparison_of_the_two_utilities_passes_for_a_best_response(adopts, recognised):
    def rule(agent):
        return "A" if adopts(agent, agent.utility("A"), agent.utility("B")) else "B"

    assert (twin_of(club(strategy=rule)).obstacle is None) == recognised


def test_a_price_below_what_the_game_asks_is_not_lost_in_a_twin():
    cheap = club(0.9, strategy=strictly_better, price=0.01)
    assert mc.targeted_reward(cheap, method="degree").total_cost <= 0.34


def test_ipro_plans_for_any_rule_that_is_proven_coordinating():
    plan = mc.targeted_reward(club(strategy=Subsidised), method="ipro")
    assert (plan.adopters, plan.guaranteed) == (34, True)


@pytest.mark.parametrize("terms", [{"deadline": 2, "budget": 3}, {"method": "sampled"}])
@pytest.mark.parametrize("rule", [contagion, {5: mc.Copy(0)}, mc.BestResponse(mc.Follow(0))])
def test_a_twin_is_planned_for_in_drawn_worlds_too(rule, terms):
    population = club(strategy=rule)
    plan = mc.targeted_reward(population, effort=0.02, **terms)
    assert 3 < plan.adopters <= mc.verify_plan(population, plan).adopters


def test_a_margin_pays_no_adopter_who_would_stay_anyway():
    pair = mc.Population.from_graph(nx.path_graph(2), strategy=contagion, start={0: "A"})
    assert mc.targeted_reward(pair, margin=0.1).rewards == pytest.approx({1: 1.1})


def test_a_rule_that_reads_utilities_is_proven_under_the_rewards_of_its_plan():
    population = in_python(coordinating_population(1, 8, (mc.BestResponse,)))
    assert mc.targeted_reward(population, method="inro").guaranteed


def test_correction_a_reward_can_undo_coordination():
    """Both hold out whatever the other does. Paid 2.5, each adopts only if the other does not."""
    pair = mc.Population.from_graph(nx.path_graph(2), payoffs=[[0, 0], [3, 2]])
    assert mc.check(pair).coordinating
    assert mc.check(pair, rewards=2.5).coordinating is False
    orders = [mc.SequenceActivation(order) for order in ([0, 1], [1, 0])]
    runs = [mc.simulate(pair, rewards=2.5, scheduler=order) for order in orders]
    assert [(run.equilibrated, run.state[0]) for run in runs] == [(True, "A"), (True, "B")]
    some, everyone = mc.uniform_reward(pair, budget=5), mc.uniform_reward(pair)
    assert (some.adopters, some.guaranteed) == (1, False)
    assert "under its rewards agent 0 is not coordinating" in " ".join(some.notes)
    assert (everyone.adopters, everyone.guaranteed) == (2, True)


def test_a_rule_that_a_reward_drives_away_gets_no_guarantee():
    def proud(agent):
        return "B" if agent.reward else "A"

    population = club(strategy={0: proud}, start={0: "A"}, price={0: 100}, threshold=0.6)
    plan = mc.uniform_reward(population, budget=34)
    assert not plan.guaranteed
    assert "agent 0 turns to another choice" in " ".join(plan.notes)


def test_a_rule_that_is_not_coordinating_gets_neither_guarantee_nor_margin():
    hipsters = club(strategy=lambda agent: "A" if agent.neighbour_counts()["A"] == 1 else "B")
    assert "is not coordinating" in " ".join(mc.targeted_reward(hipsters, method="degree").notes)
    with pytest.raises(mc.InputError, match="a margin guarantees nothing"):
        mc.targeted_reward(hipsters, margin=0.1)


def test_a_memory_loses_the_theory_and_says_so():
    def second_thoughts(agent):
        tempted = agent.memory.get("tempted")
        agent.memory["tempted"] = agent.neighbour_counts()["A"] > 0
        return "A" if tempted else agent.choice

    second_thoughts.remembers = True
    line = mc.Population.from_graph(nx.path_graph(5), strategy=second_thoughts)
    assert mc.check(line).coordinating is None
    assert "memory" in repr(mc.check(line))
    plan = mc.targeted_reward(line, method="inro")
    assert (plan.adopters, len(plan.rewards), plan.guaranteed) == (5, 1, False)
    assert "memory" in " ".join(plan.notes)


def test_an_answer_that_rests_on_attributes_says_so():
    class Farmer:
        need = 1

    def rule(agent):
        return "A" if agent.neighbour_counts()["A"] >= agent.label.need else agent.choice

    line = mc.Population.from_graph(nx.path_graph([Farmer() for _ in range(5)]), strategy=rule)
    assert "attributes" in repr(mc.check(line))
    plan = mc.targeted_reward(line, method="inro")
    assert (plan.guaranteed, len(plan.rewards)) == (True, 1)
    assert "attributes" in " ".join(plan.notes)
    Farmer.need = 2
    assert len(mc.targeted_reward(line, method="inro").rewards) == 3


def test_check_decides_a_counting_rule_at_any_size():
    large = mc.Population.from_graph(nx.barabasi_albert_graph(5000, 3, 0), strategy=share)
    assert mc.check(large).coordinating
