"""What is said about a result, and that people and programs are told the same."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from populations import club

import mesa_coord as mc
from mesa_coord.control.plan import GOAL_MISSED
from mesa_coord.reporting.answer import Answer
from mesa_coord.reporting.facts.plans import forecast_facts, plan_facts
from mesa_coord.reporting.payees import delivery_list, effects_of_offers
from mesa_coord.worlds.effects import Effect

THIRDS = np.array(["north", "south", "east"])[np.arange(34) % 3].tolist()


def answer_for(population, **terms):
    return Answer(population, mc.targeted_reward(population, **{"effort": 0.05} | terms))


def test_periods_groups_and_worth_reach_programs_and_people():
    population = club(0.45, uncertainty=0.1, groups=THIRDS, value=np.arange(34) + 1.0)
    answer = answer_for(population, budget=1.5, deadline=3)
    plan, facts = answer.plan, answer.facts
    periods, groups = facts.data["by_period"], facts.data["by_group"]
    assert [row["period"] for row in periods] == [0, 1, 2, 3]
    assert periods[-1]["expected_adopters"] == pytest.approx(plan.expected_adopters)
    assert sum(row["expected_value"] for row in groups.values()) == pytest.approx(
        facts.data["expected_value"]
    )
    assert sum(row["paid"] for row in groups.values()) == len(plan.rewards)
    assert f"add about {plan.added_value:.0f} in worth within 3 periods" in facts.headline
    by_degree = plan.baselines["paying by degree"].expected_value
    assert facts.data["baseline_values"]["paying by degree"] == by_degree
    assert facts.rows["  with paying by degree"].endswith(f", with {by_degree:.0f} in worth")
    south = facts.tables["By group"].set_index("Group").loc["south"]
    assert south["Worth"] == f"{population.value[1::3].sum():.0f}"
    assert south["Worth won"] == f"{groups['south']['expected_value']:.0f}"
    shared = answer.scenarios["all share an error of about 0.05"]
    added = np.mean(shared.paid.values) - np.mean(shared.unpaid.values)
    assert facts.tables["If the model is wrong"]["Worth added"][2] == f"{added:.0f}"
    alone = forecast_facts(mc.forecast_plan(population, plan), population).data
    assert alone["by_period"] == periods


def test_rivals_that_win_the_same_people_add_the_same_worth():
    first = {"start": {0: "A"}, "strategy": {0: "stubborn"}}
    answer = answer_for(club(0.6, value=5, **first), method="inro")
    unpaid = answer.baselines.forecasts["no payment"]
    assert answer.rivals
    for rival in answer.rivals.values():
        assert rival.expected_value - unpaid.expected_value == answer.plan.added_value


STARS = nx.disjoint_union_all([nx.star_graph(4)] * 2)


@pytest.mark.parametrize(
    ("settings", "terms", "headline"),
    [
        ({}, {}, "Offer 2 people 0.8001 in all to add 10 adopters."),
        ({}, {"seeds": 2}, "Hand out 2 kits to add 10 adopters, if every kit is used."),
        (
            {"price": 4},
            {"seeds": 2, "deadline": 1},
            "Hand out 2 kits, at a cost of 8, to add 2 adopters within 1 period, if every kit is "
            "used.",
        ),
        (
            {"value": 3, "column_names": {"value": "acres"}},
            {"seeds": 2},
            "Hand out 2 kits to add 30 acres, if every kit is used.",
        ),
        (
            {"take_up": 0.8, "payable": [True, *[False] * 9]},
            {"seeds": 1},
            "Give 0 a kit to add about 4 adopters (likely 0 to 5), if 80% of kits are used.",
        ),
        ({}, {"budget": 0}, "Pay nobody: 0 of 10 (0%) adopt."),
    ],
)
def test_the_headline_says_what_to_hand_out_and_what_that_adds(settings, terms, headline):
    stars = mc.Population.from_graph(STARS, threshold=0.4, **settings)
    answer = answer_for(stars, **terms)
    assert answer.brief.headline == answer.facts.data["headline"] == headline


def test_the_list_has_what_delivery_needs_and_a_warning_stands_beside_the_answer():
    stars = mc.Population.from_graph(
        STARS,
        threshold=0.4,
        groups=["hill"] * 5 + ["lake"] * 5,
        column_names={"groups": "village"},
        has_row=[True] * 5 + [False] * 5,
        payable=[True, False, False, False, False] * 2,
    )
    answer = answer_for(stars, seeds=2)
    listed = delivery_list(answer.plan, stars).to_dict("list")
    assert listed == {"Name": ["0", "5"], "Village": ["hill", "lake"]}
    lead = answer.lead(["read 10 agents", "warning: a.csv: one row is cut off"])
    assert "can be reached: 5." in lead
    assert "cut off" in lead
    assert "10 agents" not in lead


def test_a_fitted_plan_continues_the_record_and_carries_the_backtest():
    graph, rng = nx.watts_strogatz_graph(120, 4, 0.1, seed=0), np.random.default_rng(0)
    years = 2014 + rng.geometric(0.12, 120)
    table = pd.DataFrame({"adopted": np.where(years <= 2020, years, np.nan)})
    fit = mc.fit_thresholds(graph, table, backtest=2)
    answer = answer_for(fit.model.population(graph, table), seeds=5, deadline=2, effort=0.01)
    data, html = answer.facts.data, answer.sections()
    assert "adopters by the end of 2022" in answer.lead()
    assert fit.model.backtest_summary[1:] in html
    assert [row["date"] for row in data["by_period"]] == [2020, 2021, 2022]
    assert all(figure in html for figure in fit.model.backtest_table()["Forecast"])
    seen, *_, ahead = answer.plan.forecast.plot(answer.population).figure.data
    assert seen.y == tuple((years <= year).sum() for year in range(2015, 2021))
    assert (seen.x[-1], seen.y[-1]) == (ahead.x[0], ahead.y[0])
    acres = rng.integers(1, 9, 120)
    farms = answer.population.replace(value=acres, column_names={"value": "acres"})
    forecast = mc.forecast_plan(farms, answer.plan, draws=50)
    figure = forecast.plot(farms).figure
    seen, *_, ahead = figure.data
    assert figure.layout.yaxis.title.text == "Acres so far"
    assert seen.y == tuple(acres[years <= year].sum() for year in range(2015, 2021))
    assert (ahead.y[0], ahead.y[-1]) == pytest.approx((seen.y[-1], forecast.expected_value))
    assert figure.layout.xaxis.range[1] > figure.layout.xaxis.tick0 == 2022
    by_payout = answer_for(answer.population, payout=4, deadline=2, effort=0.01).lead()
    assert "--payout counts kits" in by_payout
    assert "kits, and pay for about 4 of them, to add" in by_payout
    for take_up, budget, short in ((0, 3, False), (1, 0.5, True)):
        empty = answer_for(answer.population.replace(take_up=take_up), budget=budget, effort=0.01)
        assert ("budget is too small" in empty.lead()) == short
    # The baselines meet the plan's worlds, so that a good or bad year does not tell them apart.
    unpaid, random = (answer.plan.baselines[n].adopters for n in ("no payment", "paying at random"))
    assert (np.array(random) >= unpaid).all()
    assert 0 < data["if_wrong"]["nobody influences anybody"]["gain"] <= 5
    for deadline, warned in ((6, False), (7, True)):
        far = mc.forecast_plan(answer.population, deadline=deadline, draws=10)
        assert ("further ahead" in " ".join(forecast_facts(far, answer.population).notes)) == warned


def test_the_curves_of_a_plan_and_its_rivals_share_a_start_and_have_no_lucky_step():
    """Each kit wins only its taker, while an error that all share moves hundreds."""
    pairs = nx.DiGraph((0, follower) for follower in range(1, 400))
    crowd = mc.Population.from_graph(pairs, threshold=0.05, shared_uncertainty=0.2)
    answer = answer_for(crowd.replace(payable={0: False}), seeds=100, deadline=1, effort=0.01)
    unpaid = round(answer.plan.baselines["no payment"].expected_adopters)
    for plan in (answer.plan, answer.rivals["paying at random"]):
        spent, adopters = plan.curve().to_numpy().T
        assert adopters[0] == unpaid
        assert adopters == pytest.approx(unpaid + (plan.adopters - unpaid) * spent / 100, abs=1.5)


def test_kits_for_those_who_would_adopt_anyway_are_pointless():
    willing = mc.Population.from_graph(nx.cycle_graph(40), threshold=0.0, uncertainty=0.2)
    plan = mc.targeted_reward(willing, method="degree", menu="price", margin=0.6, budget=30)
    assert len(plan.rewards) > 5
    assert plan_facts(plan).headline.startswith(f"Do not pay: {len(plan.rewards)} kits")
    assert not answer_for(club(uncertainty=0.1), budget=1).facts.data["do_not_pay"]


@pytest.mark.parametrize(
    ("settings", "terms", "said"),
    [
        ({}, {"coverage": 0.9, "budget": 0.6}, "not 90%; the limit is the budget of 0.6"),
        ({}, {"coverage": 0.9, "max_paid": 1}, "not 90%; the limit is the cap of 1 agent paid"),
        ({"strategy": {11: "stubborn"}}, {"coverage": 1}, "the 1 agent who cannot be won"),
        (
            {"uncertainty": 0.1},
            {"coverage": 0.9, "confidence": 0.8, "budget": 0.3},
            "the chance of winning 90% is 0%, not 80%; the limit is the budget of 0.3",
        ),
        (
            {"value": 2},
            {"coverage": 0.9, "seeds": 1},
            "of the worth, not 90%; the limit is the cap",
        ),
        ({}, {"seeds": 1, "deadline": 2027}, "--deadline counts periods here"),
        ({"start": "A"}, {}, "everyone has adopted already"),
        ({"strategy": "imitation"}, {}, "none of the agents can be won"),
        ({}, {"coverage": 0}, "the goal is reached without any payment"),
        ({}, {"max_paid": 0}, "nobody may be paid"),
        ({"uncertainty": 0.01}, {"budget": 0.5, "fee": 1}, "the budget is too small"),
    ],
)
def test_a_missed_goal_and_an_empty_plan_give_their_reasons(settings, terms, said):
    notes = answer_for(club(0.55, **settings), **terms).facts.notes
    assert said in notes[0]
    assert GOAL_MISSED not in notes


@pytest.mark.parametrize("terms", [{}, {"confidence": 0.8}])
def test_a_goal_that_is_reached_gets_no_such_note(terms):
    answer = answer_for(club(uncertainty=0.1), coverage=0.7, **terms)
    assert answer.facts.notes == []
    chance = f"The chance of winning 70% is {answer.plan.forecast.chance_of(0.7 * 34):.0%}."
    assert (chance in answer.lead()) == bool(terms)


@pytest.mark.parametrize(
    ("added", "said"),
    [
        ([-9, -6, -3], "lose about 6 adopters (likely 3 to 9)"),
        ([-9, -3, 3], "lose about 3 adopters (likely 9 lost to 3 added)"),
        ([-1, 4, 9], "add about 4 adopters (likely 1 lost to 9 added)"),
        ([0] * 49 + [1], "add about 0.02 adopters"),
    ],
)
def test_a_loss_is_called_a_loss(added, said):
    added = np.array(added, float)
    effect = Effect(added, added, 0 * added, 2.0)
    forecast = mc.Forecast((20,) * len(added), 0.1, np.zeros(34), _effect=effect)
    assert forecast_facts(forecast, rewards={0: 1, 1: 1}).headline == f"The 2 offers {said}."


def test_the_rewards_of_a_menu_are_shown_in_full():
    answer = answer_for(club(), method="inro", menu={0.612345: 1})
    assert set(map(str, delivery_list(answer.plan)["Reward"])) == {"0.612345"}


@pytest.mark.parametrize(("work", "known"), [(2e6, True), (1e5, False)])
def test_no_payee_is_credited_with_the_others_adopters_when_work_runs_out(monkeypatch, work, known):
    monkeypatch.setattr("mesa_coord.control.evaluation.explanation.tables._WORK", work)
    stars = nx.disjoint_union_all([nx.star_graph(4)] * 4)
    population = mc.Population.from_graph(stars, spread="independent-cascade")
    counts = effects_of_offers(answer_for(population, seeds=4).why)["Sets off"]
    assert (counts == 5).all() if known else counts.isna().all()
