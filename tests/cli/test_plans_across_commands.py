"""A plan, a fit and an amount of money must mean the same to every command."""

import html
import json
import re
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from advisers import Survey, run

import mesa_coord as mc

FIT = "fit e.csv --reverse --adopted adopted --groups village --agents a.csv"
DATA = "e.csv --reverse --fit f.json --agents"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def club(**settings):
    return mc.Population.from_graph(nx.karate_club_graph(), threshold=0.45, **settings)


def test_a_kit_is_still_a_kit_in_a_forecast():
    plan = mc.targeted_reward(club(), seeds=3, method="inro")
    sure = mc.forecast_plan(club(), dict.fromkeys(plan.rewards, 99), uncertainty=0.1)
    forecast = mc.forecast_plan(club(), plan, uncertainty=0.1)
    assert forecast.expected_adopters == pytest.approx(sure.expected_adopters, abs=1)


def test_a_kit_still_costs_its_price_in_a_replay():
    plan = mc.targeted_reward(club(), seeds=3, method="inro")
    assert mc.verify_plan(club(), plan).total_cost == plan.total_cost == 3


def test_first_adopters_count_until_they_give_up():
    question = "karate --threshold 0.3 --adopters 0,33 --deadline 6"
    assert run(f"simulate {question}")[0]["adopters"] == 34
    assert run(f"forecast {question}")[0]["expected_adopters"] == 34
    assert run(f"control {question} --effort 0.05")[0]["total_cost"] == 0


def test_a_plans_file_keeps_its_deadline():
    Survey(1)
    run(f"{FIT} --save f.json")
    claim, _ = run(f"control {DATA} a.csv --deadline 3 --seeds 10 --effort 0.02 --out p.csv")
    replay, _ = run(f"verify {DATA} a.csv --plan p.csv --runs 50")
    assert replay["expected_adopters"] == pytest.approx(claim["expected_adopters"], abs=12)


def test_a_plans_file_keeps_the_columns_of_worth_and_groups():
    nx.to_pandas_edgelist(nx.karate_club_graph())[["source", "target"]].to_csv("e.csv", index=False)
    table = {"agent": range(34), "acres (=ha)": np.arange(34) % 7, "side": np.arange(34) // 17}
    pd.DataFrame(table).to_csv("a.csv", index=False)
    data = "e.csv --agents a.csv --threshold 0.45"
    goal = "--value 'acres (=ha)' --groups side --seeds 1 --deadline 2 --effort 0.02"
    claim, _ = run(f"control {data} {goal} --out p.csv")
    for command in ("verify", "forecast"):
        answer, told = run(f"{command} {data} --plan p.csv")
        assert answer["expected_value"] == claim["expected_value"]
        assert answer["by_group"].keys() == claim["by_group"].keys()
        assert told.count("read 34 agents") == 1
        assert "other" not in told


@pytest.mark.parametrize("uncertainty", [0, 0.01])
def test_a_curve_is_of_the_plans_that_win_most_worth(uncertainty):
    stars = nx.disjoint_union(nx.star_graph(5), nx.star_graph(1))
    settings = {"threshold": 0.4, "value": [1] * 6 + [50, 50], "uncertainty": uncertainty}
    farms = mc.Population.from_graph(stars, **settings)
    curve = mc.adoption_curve(farms, [0, 1, 2], menu="price", effort=0.02)
    assert curve["value"].tolist() == [0, 100, 106]
    assert curve["adopters"].tolist() == [0, 2, 8]


def test_a_fit_knows_which_way_its_ties_ran():
    Survey(1)
    run(f"{FIT} --save f.json")
    right, _ = run(f"forecast {DATA} a.csv --deadline 3")
    for flags in ("--directed", ""):
        answer, told = run(f"forecast e.csv {flags} --fit f.json --agents a.csv --deadline 3")
        if answer is None:
            assert "--reverse" in told
        else:
            assert answer["expected_adopters"] == right["expected_adopters"]


def test_a_fit_that_lacks_its_options_asks_which_way_the_ties_run():
    Survey(1)
    run(f"{FIT} --save f.json")
    stored = json.loads(Path("f.json").read_text())
    del stored["reading"], stored["experiment"]
    Path("f.json").write_text(json.dumps(stored | {"version": 1}))
    forecast = "forecast e.csv --fit f.json --agents a.csv --draws 10"
    answer, told = run(forecast)
    assert answer is None
    for option in ("--reverse", "--directed", "--no-directed"):
        assert option in told
        assert run(f"{forecast} {option}")[0]


def test_a_corrected_cell_leaves_a_fits_clock_alone():
    farmers = Survey(1)
    run(f"{FIT} --until 2027 --save f.json")
    farmers.table.loc[farmers.holdouts[0], "adopted"] = 2023
    farmers.table.to_csv("b.csv", index=False)
    before, after = (
        run(f"forecast {DATA} {table} --deadline 3")[0] for table in ("a.csv", "b.csv")
    )
    assert after["by_period"][-1]["date"] == before["by_period"][-1]["date"]


def test_a_campaign_gets_the_same_news_from_a_list_and_from_the_table():
    farmers = Survey(1)
    run(f"{FIT} --save f.json")
    start, _ = run(
        f"campaign {DATA} a.csv --state c.json --budget 30 --rounds 3 --deadline 3 --effort 0.02"
    )
    shutil.copy("c.json", "d.json")
    others = [i for i in farmers.holdouts if str(i) not in start["offers"]][::9][:17]
    new = [*map(int, start["offers"]), *others]
    Path("new.txt").write_text("".join(f"{i}\n" for i in new))
    farmers.table.loc[new, "adopted"] = 2025
    farmers.table.to_csv("later.csv", index=False)
    listed, _ = run(f"campaign {DATA} a.csv --state c.json --adopted new.txt --budget 32")
    tabled, _ = run(f"campaign {DATA} later.csv --state d.json --budget 32")
    assert tabled["expected_adopters"] == pytest.approx(listed["expected_adopters"], abs=4)


def test_a_fits_population_forecasts_as_the_stored_fit_does():
    Survey(1)
    data = mc.io.read_network("e.csv", "a.csv", reverse=True)
    fit = mc.fit_thresholds(data, adopted="adopted", groups="village")
    short, stored = (
        mc.forecast_plan(p, deadline=3) for p in (fit.population(), fit.model.population(data))
    )
    assert short.expected_adopters == pytest.approx(stored.expected_adopters, abs=3)


def test_an_exact_budget_buys_all_its_kits():
    market = mc.Population.from_graph(
        nx.karate_club_graph(), spread="independent-cascade", price=4.99
    )
    assert len(mc.targeted_reward(market, menu="price", budget=24.95).rewards) == 5


def test_a_campaign_can_give_its_last_kit():
    campaign = "campaign karate --spread independent-cascade --state c.json"
    answer, _ = run(f"{campaign} --budget 3 --rounds 2")
    while answer["offers"]:
        answer, _ = run(f"{campaign} --adopters {','.join(answer['offers'])}")
    assert answer["spent"] == 3


def test_more_money_wins_no_less_worth():
    edges = [
        (0, 2),
        (0, 3),
        (0, 4),
        (0, 5),
        (0, 7),
        (1, 2),
        (1, 5),
        (1, 6),
        (2, 4),
        (2, 5),
        (2, 6),
        (4, 6),
        (4, 7),
        (7, 8),
    ]
    graph = nx.empty_graph(9)
    graph.add_edges_from(edges)
    thresholds = [0.2063, 0.5173, 0.8633, 0.8553, 0.3713, 0.5253, 0.3203, 0.5803, 0.8093]
    farms = mc.Population.from_graph(
        graph,
        threshold=thresholds,
        uncertainty=0.05,
        value=[2, 2, 1, 20, 5, 0, 5, 0, 1],
        groups=list("011010001"),
    )
    less, more = (
        mc.targeted_reward(farms, deadline=1, budget=budget).expected_value for budget in (1, 1.17)
    )
    assert more > less - 0.5


def test_the_baseline_by_degree_is_not_weakened_by_limits_per_group():
    rng = np.random.default_rng(23)
    graph, groups = nx.barabasi_albert_graph(30, 2, seed=23), rng.integers(3, size=30)
    rng.random()
    people = mc.Population.from_graph(
        graph,
        groups=groups,
        threshold=rng.uniform(0.3, 0.7, 30),
        uncertainty=0.1,
        shared_uncertainty=0.05,
    )
    plan = mc.targeted_reward(people, deadline=2, budget=2, paid_per_group=(1, 2))
    hubs = [int(max(np.flatnonzero(groups == group), key=graph.degree)) for group in range(3)]
    simple = mc.forecast_plan(people, dict.fromkeys(hubs, plan.total_cost / 3), deadline=2)
    assert plan.baselines["paying by degree"].expected_adopters > simple.expected_adopters - 0.5


def test_a_group_that_has_adopted_fully_needs_no_payee():
    line = mc.Population.from_graph(
        nx.path_graph(5), spread="linear-threshold", groups=list("XXYYY"), start={0: "A", 1: "A"}
    )
    assert mc.targeted_reward(line, seeds=2, paid_per_group=(1, None)).rewards


def test_a_plan_names_the_method_that_made_it():
    assert mc.targeted_reward(club(uncertainty=0.1), budget=1, effort=0.05).method == "sampled"


def test_the_reports_command_keeps_the_codes_for_gaps():
    pd.DataFrame({"id": [1, 2, 3, 4], "friend1": [2, 3, 4, 1], "friend2": [98, 99, 1, 2]}).to_csv(
        "s.csv", index=False
    )
    run("control s.csv --reverse --missing 98,99 --threshold 0.4 --report r.html")
    assert re.search(
        r"--missing\W+98(,|\W+--missing\W+)99", html.unescape(Path("r.html").read_text())
    )
