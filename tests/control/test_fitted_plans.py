"""Plans in worlds like those of a fit: with fresh thresholds, hearsay and learnt kits."""

import itertools
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pytest

import mesa_coord as mc
from mesa_coord.allocation import Allocation
from mesa_coord.control.planners.sampled.kernels.rating import Rating
from mesa_coord.control.planners.sampled.rating import rate
from mesa_coord.control.question import Question
from mesa_coord.spread import Spread, Thresholds
from mesa_coord.worlds.kernels import KIT


@dataclass
class Piloted(Spread):
    """Thresholds are logistic, in units of `scale`. A large one leaves adopters no influence."""

    money: float = 0.0
    kit_effect: float = 0.0
    hearsay: float = 0.0
    scale: float = 1.0
    horizon: int | None = 3
    largest_offer: float = 1.0
    closed: int | None = None  # the agent who cannot adopt after the first period

    name = "piloted"
    puts_off = property(lambda self: self.hearsay < 0)

    def draw(self, rng, count, size, periods):
        thresholds = rng.logistic(1, 0.4, (count, periods if self.horizon else 1, size))
        if self.closed is not None:
            thresholds[:, 1:, self.closed] = np.nan
        each = np.full(count, self.scale)
        hearsay = self.hearsay * each if self.hearsay else None
        return Thresholds(
            self.scale * thresholds, self.money * each, self.kit_effect * each, hearsay
        )


@pytest.mark.parametrize(
    ("spread", "levels"),
    [
        (Piloted(money=0.8, closed=3), [0, 0.4, 1]),
        (Piloted(money=0.2, hearsay=0.8), [0, 0.4, 1]),
        (Piloted(kit_effect=0.5, hearsay=0.6, closed=3), [0, KIT]),
        (Piloted(hearsay=1, horizon=None), [0, 0.4, 1]),
        (Piloted(hearsay=-1), [0, 0.4, 1]),
        (Piloted(hearsay=-2, horizon=None), [0, KIT]),
    ],
)
def test_losses_are_the_differences_between_rewards(spread, levels):
    graph = nx.DiGraph([(0, 1), (0, 2), (1, 2), (2, 3), (3, 1)])
    worlds = Question(mc.Population.from_graph(graph, spread=spread)).worlds
    chances = np.array([0.5, 0.3, 0.2] if len(levels) == 3 else [0.6, 0.4])
    tables = np.tile(np.array(levels, float), (2, 1)), np.tile(chances.astype(np.float32), (2, 1))
    payees = np.array([1, 3])  # each has an audience of one, so no two trials overlap
    rating = Rating(payees, *tables, np.full(2, 0.8), np.ones(4), 0.0, 4.0, np.inf, 0.0)
    losses = rate(worlds, rating, (0,), 30_000, 1).losses

    offers = [mc.Kit() if level == KIT else level for level in levels]
    plans = [{1: first, 3: second} for first, second in itertools.product(offers, repeat=2)]
    plans = [Allocation.of(worlds.population, plan) for plan in plans]
    won = [forecast.expected_adopters for forecast in worlds.forecasts(plans, 1, 30_000)]
    won = np.reshape(won, (len(levels), -1))
    # An offer's own effect and its hearsay are rated apart, though both may win the same agent.
    both = spread.hearsay and (spread.money or spread.kit_effect)
    for row, means in enumerate([won @ chances, chances @ won]):
        gains = losses[row, 0] - losses[row]
        assert gains == pytest.approx(means - means[0], abs=0.02, rel=0.2 if both else 0.05)
        assert abs(gains[-1]) > 0.05


@pytest.mark.parametrize("terms", [{"seeds": 2}, {"budget": 2}])
@pytest.mark.parametrize("shared", [2, 7])
def test_with_hearsay_alone_those_named_most_get_the_offers(terms, shared):
    # To be named by an agent who has four advisers counts a quarter.
    graph = nx.DiGraph([(hub, (hub, k)) for hub in "ab" for k in range(6)])
    graph.add_edges_from((hub, k) for hub in "cdef" for k in range(shared))
    people = mc.Population.from_graph(graph, spread=Piloted(hearsay=1, scale=1e6))
    plan = mc.targeted_reward(people, effort=0.1, **terms)
    assert {payee for payee, reward in plan.rewards.items() if reward > 0.5} == {"a", "b"}
    assert plan.added > 6


def envious_stars():
    graph = nx.DiGraph([(hub, (hub, k)) for hub in range(10) for k in range(5)])
    return mc.Population.from_graph(graph, spread=Piloted(money=1, kit_effect=1, hearsay=-2))


@pytest.mark.parametrize("terms", [{"seeds": 4}, {"budget": 4}])
def test_offers_that_put_an_audience_off_go_to_those_who_have_none(terms):
    plan = mc.targeted_reward(envious_stars(), effort=0.1, **terms)
    assert not plan.rewards.keys() & set(range(10))
    assert plan.added > 1


def test_kits_that_would_do_harm_are_left_over():
    stars = envious_stars()
    to_all = mc.forecast_plan(stars, dict.fromkeys(stars.labels, mc.Kit()), draws=200)
    plan = mc.targeted_reward(stars, seeds=60, effort=0.1)
    assert to_all.added < 3
    assert plan.added > 20


def test_hearsay_is_planned_for_those_who_count():
    graph = nx.DiGraph([(hub, (hub, k)) for hub in range(8) for k in range(8 - hub)])
    spread = Piloted(hearsay=1, scale=1e6)
    people = mc.Population.from_graph(graph, spread=spread, value={(6, 0): 20})
    plan = mc.targeted_reward(people, budget=1, effort=0.1)
    assert plan.rewards[6] > 0.9


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("limit", ["budget", "payout"])
def test_a_short_search_offers_no_more_than_was_tried_and_loses_to_no_baseline(limit, seed):
    spread = Piloted(money=2, largest_offer=0.1)
    people = mc.Population.from_graph(nx.barabasi_albert_graph(60, 2, seed), spread=spread)
    plan = mc.targeted_reward(people, effort=0.02, seed=seed, **{limit: 1})
    assert 0 < max(plan.rewards.values()) <= 0.1
    for rival in plan.baselines.values():
        assert plan.expected_adopters > rival.expected_adopters - 0.3
