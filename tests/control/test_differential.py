"""A quick share of the comparison with exact arithmetic; `tests/differential.py` runs more."""

from collections import Counter

import networkx as nx
import pytest
from differential import Audit

import mesa_coord as mc


@pytest.mark.parametrize("first", range(0, 150, 30))
def test_all_planners_agree_with_exact_arithmetic(first):
    counts = Counter()
    for seed in range(first, first + 30):
        audit = Audit(seed, counts)
        audit.run()
        assert audit.faults == [], seed
    assert counts["optimal cost"] > 0 < counts["optimal offers"]


@pytest.mark.parametrize("seed", [221, 336, 460, 5073, 9649])
def test_they_agree_where_a_kit_goes_to_an_isolated_agent(seed):
    audit = Audit(seed, Counter())
    audit.run()
    assert audit.faults == []


@pytest.mark.parametrize("payoff", [1e-30, 1.0, 1e30])
def test_a_preference_breaks_an_isolated_agents_tie_at_any_scale(payoff):
    alone = mc.Population.from_graph(
        nx.empty_graph(1),
        payoffs=[[payoff, 0], [0, payoff]],
        strategy=mc.BestResponse(mc.Prefer("A")),
    )
    assert mc.targeted_reward(alone, method="inro").adopters == mc.simulate(alone).adopters == 1


def test_a_kit_wins_back_an_isolated_first_adopter_who_gives_up():
    alone = mc.Population.from_graph(
        nx.empty_graph(1),
        threshold=0.5,
        strategy=mc.BestResponse(mc.Prefer("B", "A")),
        start={0: "A"},
    )
    plan = mc.targeted_reward(alone, method="optimal", seeds=1)
    assert (plan.initial_adopters, plan.adopters, plan.unreachable) == (0, 1, {})
    assert mc.verify_plan(alone, plan).agrees
    model = mc.CoordinationModel(alone, rng=0)
    mc.PlanAgency(model, plan)
    assert model.run_to_equilibrium().adopters == 1
