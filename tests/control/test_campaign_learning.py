"""What a campaign learns: of errors in common, in the classic models, and from a fit."""

import json
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import mesa_coord as mc
from mesa_coord.cli.campaign import campaign as command
from mesa_coord.control.campaign.rounds import Campaign, Offer

TERMS = {"budget": 2, "rounds": 3, "effort": 0.02}


def after(belief, *rounds, **terms):
    """A campaign after rounds of offers, new adopters and perhaps periods."""
    campaign, adopted = Campaign(belief, TERMS | terms), belief.start == 0
    for offers, new, *periods in rounds:
        campaign.offer({i: Offer(reward, 0.01) for i, reward in offers.items()})
        adopted = adopted | np.isin(range(belief.size), new)
        campaign.observe(adopted, *periods)
    return campaign


def spread_from(adopted, thresholds, shares, offers, periods):
    """Who adopts in each of many worlds, the plain way."""
    rewards = np.array([offers.get(i, 0.0) for i in range(len(shares))])
    for _ in range(periods or len(shares)):
        adopted = adopted | (adopted @ shares.T + rewards > thresholds)
    return adopted


def shares_of(graph):
    matrix = nx.to_numpy_array(graph, sorted(graph))
    return matrix / matrix.sum(axis=1, keepdims=True)


@pytest.mark.parametrize(
    "rounds",
    [
        [({0: 0.5, 1: 0.5}, [], None)],
        [({0: 0.5}, [0, 1, 2], None)],
        [({0: 0.4}, [0, 1, 2, 3, 4, 5], None)],
        [({0: 0.5, 5: 0.3}, [0], None), ({1: 0.2, 5: 0.6}, [1, 2, 5], None)],
        [({0: 0.5, 1: 0.5}, [0, 1], 1), ({4: 0.5}, [2], 1)],
    ],
    ids=["refusals", "a cascade", "everyone", "two rounds", "single periods"],
)
def test_the_errors_in_common_are_those_of_the_worlds_that_fit_the_history(rounds):
    graph, groups, rng = nx.barbell_graph(3, 0), np.repeat([0, 1], 3), np.random.default_rng(0)
    errors = {"uncertainty": 0.12, "shared_uncertainty": 0.15, "group_uncertainty": 0.1}
    belief = mc.Population.from_graph(graph, threshold=0.5, groups=groups.tolist(), **errors)
    common = rng.normal(0, 0.15, (100_000, 1)) + rng.normal(0, 0.1, (100_000, 2))
    thresholds, seen = 0.5 + rng.normal(common[:, groups], 0.12), np.zeros(6, bool)
    for offers, new, periods in rounds:
        ends = spread_from(seen, thresholds, shares_of(graph), offers, periods)
        seen = seen | np.isin(range(6), new)
        fits = (ends == seen).all(axis=1)
        common, thresholds = common[fits], thresholds[fits]

    campaign = after(belief, *rounds, deadline=5 if periods else None)
    learnt = campaign.believed().errors.shown.common
    assert learnt.mean(axis=0) == pytest.approx(common.mean(axis=0), abs=0.025)
    assert learnt.std(axis=0) == pytest.approx(common.std(axis=0), rel=0.2)
    campaign.offer({3: Offer(0.3, 0.3)}, periods)
    expected = spread_from(seen, thresholds, shares_of(graph), {3: 0.3}, periods).sum(axis=1).mean()
    assert campaign.forecast().expected_adopters == pytest.approx(expected, abs=0.2)


def test_refusals_in_one_village_turn_the_offers_to_another():
    graph, villages = nx.disjoint_union(*[nx.cycle_graph(40)] * 2), ["a"] * 40 + ["b"] * 40
    belief = mc.Population.from_graph(
        graph, threshold=0.8, uncertainty=0.05, group_uncertainty=0.2, groups=villages
    )
    campaign = after(belief, (dict.fromkeys([0, 10, 20], 1.1), []), rounds=2, budget=6)
    campaign.plan()
    offered = np.bincount([i // 40 for i in campaign.open_offers], minlength=2)
    assert offered[0] == 0 < offered[1]


@pytest.mark.parametrize("own", [0.0, 0.1])
def test_an_adoption_that_the_belief_cannot_explain_does_no_harm(own):
    path = mc.Population.from_graph(
        nx.path_graph(6), threshold=0.9, uncertainty=own, shared_uncertainty=0.1
    )
    campaign = after(path, ({0: 1.0}, []), ({5: 0.1}, [0]))
    campaign.plan()
    assert campaign.believed().errors.shown.common.mean() > 0.03
    assert campaign.forecast().expected_adopters > 1


@pytest.mark.parametrize("model", ["linear-threshold", "independent-cascade"])
def test_in_a_classic_model_holdouts_stay_so_until_more_neighbours_adopt(model):
    star = mc.Population.from_graph(nx.star_graph(4), spread=model)
    campaign = after(star, ({1: mc.Kit(), 2: mc.Kit()}, [1, 2]), menu="price")
    campaign.offer({3: Offer(mc.Kit(), 1.0)})
    assert campaign.forecast(offering=False).expected_adopters == 2
    chance = {"linear-threshold": 0.25 / 0.5, "independent-cascade": 0.25}[model]
    assert campaign.forecast().chances[0] == pytest.approx(chance, abs=0.04)


@pytest.mark.parametrize(("periods", "chance"), [(1, 0.5), (4, 0.0)])
def test_a_neighbour_who_adopted_in_the_last_period_has_not_been_refused(periods, chance):
    pair = mc.Population.from_graph(nx.path_graph(2), threshold=1.0, uncertainty=0.1)
    campaign = after(pair, ({0: 2.0}, [0], periods), deadline=6)
    assert campaign.forecast(periods=1).chances[1] == pytest.approx(chance, abs=0.04)


def test_whoever_refuses_a_kit_is_not_offered_another():
    star = mc.Population.from_graph(nx.star_graph(4), spread="independent-cascade")
    campaign = after(star, ({0: mc.Kit()}, []))
    campaign.plan()
    assert campaign.open_offers
    assert 0 not in campaign.open_offers


GRAPH = nx.random_regular_graph(4, 400, seed=0)


def record(chance):
    """Eight periods in which those whose threshold is met adopt with this chance."""
    rng, when, shares = np.random.default_rng(0), np.full(400, np.nan), shares_of(GRAPH)
    thresholds = rng.normal(0.27, 0.2, 400)
    for now in range(1, 9):
        ready = np.isnan(when) & (shares @ ~np.isnan(when) > thresholds)
        when[ready & (rng.random(400) < chance)] = now
    return pd.DataFrame({"agent": range(400), "adopted": when, "side": np.arange(400) % 2})


@pytest.fixture(scope="module")
def fit():
    return mc.fit_thresholds(GRAPH, record(0.3), adopted="adopted", groups="side").model


def test_with_a_fit_a_holdout_may_only_be_slow(fit):
    belief = fit.population(GRAPH, record(0.3)[["agent", "side"]])
    around, holdout = list(GRAPH[0]), belief.network.index(0)
    kits = {belief.network.index(label): mc.Kit() for label in around}

    def chance(periods):
        """That of an agent all of whose neighbours got kits so many periods ago."""
        campaign = after(belief, (kits, list(kits), 1), ({}, [], periods), deadline=20)
        return campaign.forecast(periods=3).chances[holdout]

    assert chance(1) > 0.3
    assert chance(12) < chance(1) - 0.1


def test_with_a_fit_a_good_round_in_one_group_raises_its_forecast(fit):
    belief = fit.population(GRAPH, record(0.3))
    holdouts = np.flatnonzero(belief.start != 0)
    new = holdouts[belief.group_index[holdouts] == 0][:40]
    other = holdouts[belief.group_index[holdouts] == 1][-40:]
    offers = {int(holdouts[0]): mc.Kit()}
    good, bad = (after(belief, (offers, each, 2), deadline=6) for each in (new, new[:1]))
    assert good.believed().population.spread is not belief.spread
    chances = [campaign.forecast(periods=2).chances for campaign in (good, bad)]
    far = [i for i in other if not np.isin(belief.network.neighbours(i), new).any()]
    assert chances[0][far].mean() > 1.1 * chances[1][far].mean()


def test_a_campaign_with_a_fit_from_the_command_line(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.to_pandas_edgelist(GRAPH).to_csv("ties.csv", index=False)
    record(0.3).to_csv("agents.csv", index=False)
    fit.save("fit.json")

    def run(options):
        line = f"ties.csv --agents agents.csv --fit fit.json --state state.json --json {options}"
        return json.loads(CliRunner().invoke(command, line, catch_exceptions=False).stdout)

    first = run("--budget 6 --rounds 2 --deadline 4 --effort 0.01")
    assert (first["periods"], first["periods_left"]) == (2, 4)
    second = run(f"--adopters {next(iter(first['offers']))} --periods 3")
    assert (second["periods_left"], second["spent"]) == (1, 1)
    assert second["expected_without_offers"] > second["adopters"]
    assert set(second["by_group"]) == {"0", "1"}
    assert run("") == second
    assert run("--deadline 4") == second


def test_news_comes_to_the_same_from_a_list_and_from_a_later_table(fit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.to_pandas_edgelist(GRAPH).to_csv("ties.csv", index=False)
    (table := record(0.3)).to_csv("agents.csv", index=False)
    fit.save("fit.json")

    def run(options):
        line = f"ties.csv --fit fit.json --json {options}"
        return json.loads(CliRunner().invoke(command, line, catch_exceptions=False).stdout)

    first = run(
        "--agents agents.csv --state a.json --budget 4 --rounds 2 --deadline 2 --effort 0.01"
    )
    for copy in ("b.json", "c.json"):
        shutil.copy("a.json", copy)
    holdouts = table.index[table["adopted"].isna()]
    new = sorted({*map(int, first["offers"]), *holdouts[::12]})
    listed = run(f"--agents agents.csv --state a.json --adopters {','.join(map(str, new))}")
    table.loc[new, "adopted"] = 9
    table.to_csv("later.csv", index=False)
    assert run("--agents later.csv --state b.json") == listed

    table.loc[new[0], "adopted"] = 10
    table.to_csv("later.csv", index=False)
    with pytest.raises(mc.InputError, match="--periods 2"):
        run("--agents later.csv --state c.json")


def test_a_campaign_of_kits_that_go_unused_spends_an_exact_budget_to_the_last_kit():
    loners = mc.Population.from_graph(nx.empty_graph(30), threshold=0.5, take_up=0.6, price=4.99)
    model = mc.CoordinationModel(loners, rng=0)
    agency = mc.CampaignAgency(model, loners, budget=24.95, rounds=9, menu="price", effort=0.01)
    assert (model.run_to_equilibrium().adopters, agency.spent) == (5, 24.95)
    assert agency.to_frame()["offers"].sum() > 5
