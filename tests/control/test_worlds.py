"""Draws of uncertain thresholds: against the simulator, and against exact integration."""

import networkx as nx
import numpy as np
import pytest
from exact import SmallGame
from populations import club, coordinating_population, random_graph
from scipy.stats import kstest, truncnorm

import mesa_coord as mc
from mesa_coord.allocation import Allocation
from mesa_coord.control.planners.sampled.kernels.rating import Rating
from mesa_coord.control.planners.sampled.rating import rate
from mesa_coord.control.question import Question
from mesa_coord.control.worlds import CascadeWorlds, SimulatedWorlds, worlds_of
from mesa_coord.worlds import Shown
from mesa_coord.worlds.outcomes import first_tally


def any_belief(seed, size=14):
    """Every kind of population within the theory, with rewards in force and lower limits."""
    rng = np.random.default_rng(seed)
    if seed % 3 == 0:
        population = coordinating_population(seed, size)
        population = population.replace(payoffs=population.game.payoffs + np.eye(2))
    else:
        graph = random_graph(rng, size, directed=seed % 2, weighted=seed % 5 < 2)
        rules = rng.choice(["best_response"] * 4 + ["majority", "stubborn"], size).tolist()
        rules = ["copy" if len(list(nx.all_neighbors(graph, i))) == 1 else rules[i] for i in graph]
        game = "threshold" if seed % 3 == 1 else "needed"
        population = mc.Population.from_graph(
            graph,
            weight="weight",
            strategy=rules,
            price=rng.random(size) / 2,
            start=rng.choice(["A", "B"], size, p=[0.2, 0.8]),
            desired="AB"[seed % 7 == 0],
            **{game: rng.random(size)},
        )
    population = population.replace(uncertainty=rng.choice([0, 0.05, 0.2], size))
    limits = np.where(rng.random(size) < 0.3, rng.normal(0, 0.1, size), -np.inf)
    offered = rng.random(size) * (rng.random(size) < 0.2)
    return Question(population, None, offered, Shown(limits)).belief


@pytest.mark.parametrize("seed", range(30))
def test_all_cascades_agree_with_the_simulator_draw_by_draw(seed):
    belief, rng = any_belief(seed), np.random.default_rng(seed)
    assert belief.obstacle is None
    rewards, draws = rng.random(14) * (rng.random(14) < 0.4), belief.errors.draw(rng, 6)
    outcomes = []
    for worlds in (
        SimulatedWorlds(belief, None, 0),
        CascadeWorlds(belief, belief.agents()),
        worlds_of(belief),
    ):
        tally = first_tally(belief.population, 6, None)
        worlds.run(Allocation.of(belief.population, rewards), draws, tally)
        outcomes.append((tally.adopters.tolist(), tally.times.tolist()))
    assert outcomes[0] == outcomes[1] == outcomes[2]


@pytest.mark.parametrize("seed", range(5))
def test_a_forecast_is_the_exact_expectation_within_its_error(seed):
    game, rewards = SmallGame(seed), {0: 0.5, 3: 0.35}
    forecast = mc.forecast_plan(game.population, rewards, draws=20_000)
    assert forecast.standard_error < 0.02
    assert abs(forecast.expected_adopters - game.of(rewards)) < 3.5 * forecast.standard_error
    assert forecast.chance_of(3) == pytest.approx(game.of(rewards, game.adopters >= 3), abs=0.015)
    assert forecast.chances.sum() == pytest.approx(forecast.expected_adopters)
    assert game.of(rewards, game.adopters < forecast.adopters_q05) < 0.06
    assert game.of(rewards, game.adopters > forecast.adopters_q95) < 0.06


@pytest.mark.parametrize(("integrated", "count"), [(True, 40_000), (False, 5_000)])
def test_losses_are_the_exact_differences_between_levels(integrated, count):
    game = SmallGame(1)
    belief, levels, chances = (
        Question(game.population).belief,
        [0, 0.3, 0.7],
        np.array([0.5, 0.3, 0.2]),
    )
    worlds = worlds_of(belief) if integrated else CascadeWorlds(belief, belief.agents())
    tables = np.tile(levels, (5, 1)), np.tile(chances.astype(np.float32), (5, 1))
    rating = Rating(np.arange(5), *tables, np.full(5, 0.7), np.ones(5), 0.0, 5.0, np.inf, 0.0)
    losses = rate(worlds, rating, (0,), count, 1).losses
    for i in range(5):
        exact = (
            np.moveaxis(game.expected([levels] * 5), i, 0) @ chances @ chances @ chances @ chances
        )
        assert losses[i, 0] - losses[i] == pytest.approx(exact - exact[0], abs=12 / count**0.5)


@pytest.mark.parametrize("limit", [-1.0, 0.5, 40.0])
def test_errors_above_a_limit_are_truncated_normal_however_far_out(limit):
    belief = Question(club(uncertainty=0.1), shown=Shown(np.full(34, 0.1 * limit))).belief
    errors = belief.errors.draw(np.random.default_rng(0), 100).errors.ravel()
    assert kstest(errors / 0.1, truncnorm(limit, np.inf).cdf).pvalue > 0.01
    assert belief.errors.typical(0)[0] == pytest.approx(0.1 * truncnorm(limit, np.inf).median())


def test_a_refusal_shows_exposure_plus_offer():
    path = mc.Population.from_graph(
        nx.path_graph(5),
        threshold=0.6,
        uncertainty=0.1,
        start={0: "A"},
        strategy={3: "majority", 4: "majority"},
    )
    shown = Question(path).belief.refusal_errors(np.array([0, 0.2, 0, 0.7, 0]))
    assert shown == pytest.approx([-np.inf, 0.5 + 0.2 - 0.6, -0.6, 0.7 - 1, -np.inf])


def test_the_start_is_an_observation_and_is_not_settled():
    pairs = mc.Population.from_graph(
        nx.Graph([(0, 1), (2, 3), (4, 5)]),
        threshold=[0.9, 9, 0.9, 9, -0.1, 9],
        uncertainty=[0.1, 0.1, 0, 0.1, 0.1, 0.1],
        start={0: "A", 2: "A"},
    )
    assert mc.forecast_plan(pairs, {}).chances == pytest.approx([1, 0, 0, 0, 0.841, 0], abs=0.03)
    assert "1 first adopters give up" in mc.verify_plan(pairs, {}, runs=2).notes[0]
