"""Every method meets every feature, and gives a plan that the simulator accepts, or refuses."""

import inspect
import math
import pickle

import networkx as nx
import numpy as np
import pytest

import mesa_coord as mc
from mesa_coord.control.methods import METHODS, Feature
from mesa_coord.control.problem import pose
from mesa_coord.control.terms import TERMS, Terms
from mesa_coord.spread import Spread, Thresholds

GRAPH = nx.connected_watts_strogatz_graph(12, 4, 0.4, seed=1)
KNOWN = {"threshold": np.linspace(0.3, 0.7, 12)}
GROUPS = {"groups": list("aaaabbbbcccc")}
BUDGET = {"budget": 1.2}


class Restless(Spread):
    """As a fit does, it draws thresholds afresh in each period, and is unsure what money does."""

    name, horizon, largest_offer = "restless", 3, 1.0

    def draw(self, rng, count, size, periods):
        thresholds = rng.logistic(0.9, 0.2, (count, periods, size))
        return Thresholds(thresholds, money=rng.uniform(0.5, 1.5, count))


CASES = {
    Feature.THRESHOLDS: (KNOWN, {"menu": "price"}),
    Feature.CLASSIC: ({"spread": "independent-cascade"}, {"seeds": 2}),
    Feature.FITTED: ({"spread": Restless()}, BUDGET),
    Feature.UNCERTAINTY: (KNOWN | GROUPS | {"group_uncertainty": 0.1}, BUDGET),
    Feature.CONFIDENCE: (KNOWN | {"uncertainty": 0.1}, {"coverage": 0.5, "confidence": 0.8}),
    Feature.DEADLINE: (KNOWN, {"deadline": 2, "fee": 0.1}),
    Feature.WORTH: (KNOWN | {"value": np.arange(12.0)}, {"coverage": 0.4}),
    Feature.FAIRNESS: (KNOWN | GROUPS, BUDGET | {"fair": True, "deadline": 2}),
    Feature.GROUP_LIMITS: (KNOWN | GROUPS, BUDGET | {"paid_per_group": (1, 2)}),
    Feature.AMOUNTS: ({"spread": "linear-threshold"}, BUDGET | {"max_paid": 3}),
    Feature.TAKE_UP: (KNOWN | {"take_up": 0.6}, {"seeds": 3}),
    Feature.PAYOUT: (KNOWN | {"uncertainty": 0.1}, {"payout": 1.2}),
    Feature.MARGIN: (KNOWN, {"margin": 0.1}),
    Feature.IMITATORS: (KNOWN | {"strategy": "rational_imitation"}, BUDGET),
    Feature.OUTSIDE: ({"payoffs": [[0, 1], [1, 0]]}, BUDGET),
    Feature.TIMED_IMITATORS: (KNOWN | {"strategy": "imitation"}, {"deadline": 2}),
}


@pytest.mark.parametrize("feature", Feature)
@pytest.mark.parametrize("method", METHODS)
def test_a_method_plans_rightly_or_refuses_in_a_sentence(method, feature):
    settings, terms = CASES[feature]
    population = mc.Population.from_graph(GRAPH, **settings)
    features = pose(population, Terms(**terms)).features()
    assert feature in features
    quick = {"time_limit": 0.2} if method == "optimal" else {"effort": 0.02}
    refusal = None
    try:
        plan = mc.targeted_reward(population, method=method, **terms, **quick)
    except mc.InputError as error:
        refusal = str(error)
    if refusal:
        assert "\n" not in refusal
        # Beyond the table, these two refuse what their own definitions leave without meaning.
        assert not METHODS[method].supports >= features or method in ("uniform", "ipro")
        assert method != "refine" or feature is Feature.TIMED_IMITATORS
        return
    assert METHODS[method].supports >= features or method == "refine"
    check = mc.verify_plan(population, plan, runs=60)
    assert check.agrees
    assert not check.violations
    assert mc.forecast_plan(population, plan).expected_adopters == (
        plan.expected_adopters or check.adopters
    )
    assert mc.explain_plan(population, plan).payments["cost"].sum() == pytest.approx(
        plan.total_cost
    )
    assert check.total_cost == pytest.approx(plan.total_cost)
    assert plan.total_cost <= terms.get("budget", math.inf)
    if plan.forecast is None:
        assert check.adopters == plan.adopters
    else:
        spread = np.std(plan.forecast.adopters)
        assert check.expected_adopters == pytest.approx(plan.expected_adopters, abs=0.5 * spread)
    if feature is Feature.WORTH:
        assert plan.expected_value == check.expected_value >= 0.4 * population.value.sum()


def test_the_front_door_takes_exactly_the_declared_terms():
    parameters = dict(inspect.signature(mc.targeted_reward).parameters)
    del parameters["population"], parameters["progress"]
    assert {name: p.default for name, p in parameters.items()} == {
        name: getattr(Terms, name) for name in TERMS
    }


def test_a_plan_keeps_its_terms_also_in_a_pickle():
    population = mc.Population.from_graph(GRAPH, uncertainty=0.1, **KNOWN)
    plan = mc.targeted_reward(population, method=lambda move: move.gain, seeds=2, budget=5)
    stored = pickle.loads(pickle.dumps(plan))
    assert stored.terms.given() == {"budget": 5, "menu": "price", "max_paid": 2, "method": "score"}
    assert (stored, stored.baselines) == (plan, plan.baselines)
    assert stored.curve().equals(plan.curve())
