"""Deadlines, worth, groups, errors in common and kits, against enumeration on tiny games."""

import itertools

import networkx as nx
import numpy as np
import pytest
from populations import club
from scipy.stats import norm

import mesa_coord as mc
from mesa_coord.allocation import Allocation
from mesa_coord.control.planners.sampled.kernels.rating import Rating
from mesa_coord.control.planners.sampled.rating import rate
from mesa_coord.control.question import Question
from mesa_coord.control.worlds import SimulatedWorlds, worlds_of


def tiny(seed, size=6, **settings):
    rng = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(size, 2 * size, seed=seed, directed=True)
    needed = rng.integers(1, 4, size)
    return mc.Population.from_graph(graph, needed=needed, **settings), needed


def timetables(population, needed, deadline):
    """The cost and value of every way to give each agent a period, or none."""
    ties = population.network.influence().toarray()
    periods = np.array(list(itertools.product(range(deadline + 1), repeat=population.size)))
    seen = (ties * (periods[:, None, :] < periods[:, :, None])).sum(axis=2)
    adopts = periods < deadline
    return (np.maximum(needed - seen, 0) * adopts).sum(axis=1), adopts @ population.value


@pytest.mark.parametrize("seed", range(4))
def test_a_timetable_is_the_best_of_all_on_a_tiny_game(seed):
    population, needed = tiny(seed, value=np.random.default_rng(seed).integers(1, 9, 6))
    deadline = 2 + seed % 2
    costs, values = timetables(population, needed, deadline)
    options = {"deadline": deadline, "effort": 0.2}
    assert mc.targeted_reward(population, budget=4, **options).expected_value == (
        values[costs <= 4].max()
    )
    for coverage in (0.6, None):
        enough = values >= (coverage or 1) * population.value.sum()
        plan = mc.targeted_reward(population, coverage=coverage, **options)
        assert plan.total_cost == pytest.approx(costs[enough].min())
        assert mc.verify_plan(population, plan).expected_value == plan.expected_value


def test_a_cascade_takes_a_period_for_each_step():
    chain = mc.Population.from_graph(nx.path_graph(9), needed=1, groups=list("aaabbbccc"))
    forecast = mc.forecast_plan(chain, {0: 1}, deadline=4)
    assert forecast.by_period["expected_adopters"].tolist() == [0, 1, 2, 3, 4]
    assert forecast.by_group["expected_adopters"].to_dict() == {"a": 3, "b": 1, "c": 0}
    assert mc.verify_plan(chain, {0: 1}, deadline=4).adopters == 4
    assert mc.targeted_reward(chain, deadline=5, effort=0.1).rewards == {4: 1}


@pytest.mark.parametrize("evaluate", [mc.forecast_plan, mc.verify_plan])
def test_worth_is_counted_by_period(evaluate):
    worth = [10, 2, 3, 0.5, 7]
    first = {"start": {0: "A"}, "strategy": {0: "stubborn"}}
    chain = mc.Population.from_graph(nx.path_graph(5), needed=1, value=worth, **first)
    table = evaluate(chain, {}, deadline=3).by_period
    for column in ("expected_value", "value_q05", "value_q95"):
        assert table[column].tolist() == [10, 12, 15, 15.5]


@pytest.mark.parametrize("seed", range(9))
def test_the_kernel_and_the_simulator_agree_period_by_period(seed):
    rng, graph = np.random.default_rng(seed), nx.gnm_random_graph(14, 30, seed, seed % 2)
    game = [
        {"threshold": rng.random(14), "uncertainty": 0.2, "shared_uncertainty": 0.1},
        {"spread": "linear-threshold"},
        {"spread": "independent-cascade"},
    ][seed % 3]
    rules = rng.choice(["best_response", "stubborn"], 14, p=[0.9, 0.1]).tolist()
    belief = Question(
        mc.Population.from_graph(graph, strategy=rules, start={0: "A"}, **game)
    ).belief
    fast, plain = worlds_of(belief, 3), SimulatedWorlds(belief, 3, 0)
    offers = [[0, 0, 0.3, 1, mc.Kit(0.01)][k] for k in rng.integers(5, size=14)]
    allocation, draws = Allocation.of(belief.population, offers), fast.draw(rng, 8)
    for world in (draws[k : k + 1] for k in range(8)):
        assert fast.periods(allocation, world).tolist() == plain.periods(allocation, world).tolist()


@pytest.mark.parametrize(
    "game",
    [
        {"threshold": 0.5, "uncertainty": 0.2, "shared_uncertainty": 0.2},
        {"spread": "linear-threshold"},
    ],
)
def test_losses_against_a_deadline_are_the_differences_between_rewards(game):
    graph, values = nx.lollipop_graph(3, 2), np.array([1, 2, 0.5, 1, 0.5])
    worlds = worlds_of(Question(mc.Population.from_graph(graph, value=values, **game)).belief, 3)
    levels, chances = [0, 0.6], np.array([0.7, 0.3])
    tables = np.tile(levels, (5, 1)), np.tile(chances.astype(np.float32), (5, 1))
    rating = Rating(np.arange(5), *tables, np.full(5, 0.8), values, 0.0, 5.0, np.inf, 0.0)
    losses = rate(worlds, rating, (0,), 40_000, 1).losses
    plans = itertools.product(levels, repeat=5)
    plans = [Allocation.of(worlds.population, plan) for plan in plans]
    won = [forecast.expected_value for forecast in worlds.forecasts(plans, 1, 10_000)]
    for i in range(5):
        means = np.moveaxis(np.reshape(won, (2,) * 5), i, 0) @ chances @ chances @ chances @ chances
        assert losses[i, 0] - losses[i, 1] == pytest.approx(means[1] - means[0], abs=0.06)


def test_errors_in_common_move_agents_together():
    loners = mc.Population.from_graph(nx.empty_graph(40), needed=0.1, groups=[0, 1] * 20)
    shared = mc.forecast_plan(loners.replace(shared_uncertainty=0.1))
    assert set(shared.adopters) == {0, 40}
    assert shared.expected_adopters == pytest.approx(40 * norm.cdf(-1), abs=1)
    by_group = mc.forecast_plan(loners.replace(group_uncertainty=0.1))
    assert set(by_group.adopters) == {0, 20, 40}
    assert by_group.chance_of(40) == pytest.approx(norm.cdf(-1) ** 2, abs=0.012)


def test_a_plan_is_made_for_an_error_in_common():
    loners = mc.Population.from_graph(nx.empty_graph(8), needed=1, shared_uncertainty=0.2)
    plan = mc.targeted_reward(loners, coverage=1, confidence=0.9, effort=0.3)
    assert plan.forecast.chance_of(8) >= 0.89
    assert plan.total_cost < 8 * norm.ppf(0.98, 1, 0.2)


@pytest.mark.parametrize("uncertainty", [0, 0.1])
def test_worth_turns_the_plan_to_those_who_have_it(uncertainty):
    graph = nx.disjoint_union(nx.star_graph(6), nx.star_graph(2))
    stars = mc.Population.from_graph(graph, threshold=0.7, uncertainty=uncertainty)
    assert list(mc.targeted_reward(stars, seeds=1, effort=0.1).rewards) == [0]
    plan = mc.targeted_reward(stars.replace(value={8: 10}), seeds=1, effort=0.1)
    assert (list(plan.rewards), plan.expected_value) == ([7], pytest.approx(12, abs=0.1))


def villages(**settings):
    """Two large stars in the north and a small one in the south."""
    graph = nx.disjoint_union_all([nx.star_graph(7), nx.star_graph(6), nx.star_graph(2)])
    groups = ["north"] * 15 + ["south"] * 3
    return mc.Population.from_graph(graph, threshold=0.7, groups=groups, **settings)


@pytest.mark.parametrize("uncertainty", [0, 0.05])
def test_fairness_raises_the_worst_group_and_says_what_that_cost(uncertainty):
    plan = mc.targeted_reward(villages(uncertainty=uncertainty), seeds=2, fair=True, effort=0.2)
    assert set(plan.rewards) == {0, 15}
    assert plan.by_group["share"].tolist() == pytest.approx([8 / 15, 1], abs=0.01)
    assert plan.baselines["ignoring fairness"].expected_adopters == pytest.approx(15, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_a_timetable_with_groups_is_the_best_of_all_on_a_tiny_game(seed):
    population, needed = tiny(seed, groups=list("aaabbb"))
    ties = population.network.influence().toarray()
    periods = np.array(list(itertools.product(range(3), repeat=6)))
    seen = (ties * (periods[:, None, :] < periods[:, :, None])).sum(axis=2)
    rewards = np.maximum(needed - seen, 0) * (periods < 2)
    won, paid = ((each.reshape(-1, 2, 3) > 0).sum(axis=2) for each in (periods < 2, rewards))
    within, terms = rewards.sum(axis=1) <= 4, {"budget": 4, "deadline": 2, "effort": 0.1}
    fair = mc.targeted_reward(population, fair=True, **terms)
    best = max((min(each), sum(each)) for each in won[within].tolist())
    assert (fair.by_group["expected_adopters"].min(), fair.adopters) == best
    capped = mc.targeted_reward(population, paid_per_group=(0, 1), **terms)
    assert capped.adopters == won[within & (paid.max(axis=1) <= 1)].sum(axis=1).max()


@pytest.mark.parametrize(
    ("settings", "deadline"),
    [({}, 3), ({}, None), ({"uncertainty": 0.02}, 3), ({"strategy": {5: "imitation"}}, None)],
)
def test_the_worst_group_fares_no_better_without_fairness(settings, deadline):
    people = club(groups=np.arange(34) % 3, **settings)
    fair, unfair = (
        mc.targeted_reward(people, budget=1, deadline=deadline, fair=fair, effort=0.05)
        for fair in (True, False)
    )
    assert fair.by_group["share"].min() >= unfair.by_group["share"].min() - 0.01


def test_one_reward_for_everyone_is_no_larger_than_what_it_wins_needs():
    terms = {"method": "uniform", "deadline": 3}
    assert not mc.targeted_reward(club(), budget=0.7, **terms).rewards
    stars = villages().replace(threshold=[0.2] + [0.7] * 17)
    assert mc.targeted_reward(stars, budget=6, **terms).uniform_reward == pytest.approx(0.2, 0.01)


@pytest.mark.parametrize(
    ("limits", "terms"),
    [
        ((1, None), {"seeds": 2}),
        ((0, 1), {"seeds": 2}),
        ((0, 1), {"budget": 1.8}),
        ("1,1", {"budget": 1.8}),
    ],
)
@pytest.mark.parametrize("uncertainty", [0, 0.05])
def test_limits_per_group_are_kept_and_checked(limits, terms, uncertainty):
    people = villages(uncertainty=uncertainty)
    plan = mc.targeted_reward(people, paid_per_group=limits, effort=0.1, **terms)
    assert {0} <= set(plan.rewards)
    assert set(plan.rewards) & {15, 16, 17}
    assert plan.expected_value > 10.5
    assert not mc.verify_plan(people, plan, paid_per_group=limits, runs=1).violations
    (broken,) = mc.verify_plan(people, {0: 1, 8: 1}, paid_per_group=limits, runs=1).violations
    assert "in the group" in broken


@pytest.mark.parametrize(
    ("settings", "terms", "message"),
    [
        ({}, {"paid_per_group": (4, 9)}, "'south' has only 3"),
        ({}, {"paid_per_group": (2, 9), "seeds": 3}, "takes 4 agents, but at most 3"),
        ({}, {"paid_per_group": (2, 9), "menu": "price", "budget": 3}, "costs 4, but the budget"),
        ({}, {"paid_per_group": (3, 2)}, "at least 3 and at most 2"),
        ({}, {"paid_per_group": "3"}, "a least and a most"),
        ({}, {"fair": True, "coverage": 0.5}, "cannot go with coverage"),
        ({}, {"deadline": 0}, "the deadline must be"),
        ({}, {"seeds": 2, "menu": {1: 1}}, "no other menu"),
        ({"groups": None}, {"fair": True}, "need groups"),
        ({"groups": None, "group_uncertainty": 1}, {}, "needs groups"),
        ({"value": {3: -1}}, {}, "the value of agent 3 must be"),
        ({"spread": "independent-cascade"}, {"menu": {0.5: 1}}, "less than a whole kit"),
        ({"spread": "linear-threshold", "cost": "degree"}, {}, "give each agent its cost"),
        ({"spread": "independent"}, {}, "did you mean 'independent-cascade'"),
    ],
)
def test_terms_that_cannot_be_met_name_their_cause(settings, terms, message):
    with pytest.raises(mc.InputError, match=message):
        mc.targeted_reward(villages().replace(**settings), **terms)


@pytest.mark.parametrize(
    ("spread", "message"),
    [("independent-cascade", "a weight is a probability"), ("linear-threshold", "add up to 1")],
)
def test_weights_above_1_are_refused_in_the_classic_models(spread, message):
    with pytest.raises(mc.InputError, match=message):
        mc.Population.from_graph(nx.karate_club_graph(), weight="weight", spread=spread)


@pytest.mark.parametrize("game", [{"threshold": 0.5}, {"spread": "linear-threshold"}])
def test_a_kit_wins_an_agent_whom_nobody_influences(game):
    star = mc.Population.from_graph(nx.DiGraph([(0, 1), (0, 2), (0, 3)]), **game)
    plan = mc.targeted_reward(star, seeds=1)
    assert (list(plan.rewards), plan.adopters, plan.unreachable) == ([0], 4, {})
    assert mc.verify_plan(star, plan).adopters == 4
    assert mc.verify_plan(star, {0: 1}, menu="price").adopters == 4
    assert mc.explain_plan(star, plan).payees["sets_off"].tolist() == [4]


def test_in_the_papers_game_a_reward_still_does_not_reach_such_an_agent():
    star = mc.Population.from_graph(nx.DiGraph([(0, 1), (0, 2), (0, 3)]), threshold=0.5)
    assert mc.targeted_reward(star).unreachable == {0: "influenced by nobody"}


def test_more_money_wins_no_fewer():
    people = mc.Population.from_graph(nx.barabasi_albert_graph(30, 2, 11), needed=2.5)
    people = people.replace(uncertainty=0.2)
    less, more = (mc.targeted_reward(people, budget=b, max_paid=3) for b in (10.4, 16))
    assert more.expected_adopters > less.expected_adopters - 0.3


def test_a_plan_for_a_deadline_beats_one_that_ignores_it():
    people = club(uncertainty=0.1)
    timed, timeless = (
        mc.targeted_reward(people, budget=1.5, deadline=deadline, effort=0.2)
        for deadline in (2, None)
    )
    late = mc.forecast_plan(people, timeless, deadline=2)
    assert timed.expected_adopters > late.expected_adopters + 1


def test_without_a_deadline_known_thresholds_are_settled_first_as_verify_does():
    people = club(0.3, start={0: "A", 33: "A", 5: "A"}, value={3: 5})
    plan = mc.targeted_reward(people, budget=0.2, effort=0.1)
    check = mc.verify_plan(people, plan)
    assert plan.settled
    assert (check.initial_adopters, check.adopters) == (plan.initial_adopters, plan.adopters)


def test_more_money_is_not_spread_so_thin_that_it_wins_less():
    ties = [(0, 2), (0, 3), (1, 2), (2, 4)]
    farms = mc.Population.from_graph(
        nx.Graph(ties),
        threshold={0: 0.2, 1: 0.52, 2: 0.32, 3: 0.86, 4: 0.37},
        value={0: 2, 1: 2, 2: 5, 3: 20, 4: 5},
        uncertainty=0.05,
    )
    plans = [mc.targeted_reward(farms, deadline=1, budget=b) for b in (1, 1.1, 1.17)]
    assert np.diff([plan.expected_value for plan in plans]).min() > -0.3
