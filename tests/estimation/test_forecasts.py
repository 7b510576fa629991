"""Forecasts and plans from a fit, against a simulated truth that goes on after the record."""

import json
from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from scipy.special import expit

import mesa_coord as mc
from mesa_coord.cli import main
from mesa_coord.estimation.unasked import exposure_shares
from mesa_coord.visualization.fits import plot_forecast

SIZE, VILLAGES, RECORD = 1200, 6, 5
GRAPH = nx.disjoint_union_all(nx.random_regular_graph(4, 200, seed) for seed in range(VILLAGES))
VILLAGE = np.arange(SIZE) // 200
OFFERS = np.arange(SIZE) % 3 * 10.0
SD = np.pi / np.sqrt(3) / 3  # of the thresholds, since exposure weighs 3


def truth(offers=0.0, periods=RECORD + 3, seed=0):
    """Each agent's period. A unit offered takes 0.02 off a threshold, and villages differ."""
    rng, ties = np.random.default_rng(seed), nx.to_scipy_sparse_array(GRAPH, range(SIZE))
    when = np.where(np.arange(SIZE) % 20 == 0, 0.0, np.nan)
    for period in range(1, periods + 1):
        push = -4 + 0.2 * VILLAGE + 3 * (ties @ ~np.isnan(when) / 4 + 0.02 * offers)
        when[np.isnan(when) & (rng.random(SIZE) < expit(push))] = period
    return when


def record(when, until=RECORD):
    adopted = np.where(when <= until, when, np.nan)
    return pd.DataFrame({"agent": range(SIZE), "adopted": adopted, "village": VILLAGE})


def forecast(population, rewards=None, deadline=3):
    return mc.forecast_plan(population, rewards, deadline=deadline, draws=200)


def holds(result, count):
    return result.adopters_q05 <= count <= result.adopters_q95


WHEN = truth()
TABLE = record(WHEN)


@pytest.fixture(scope="module")
def model():
    return mc.fit_thresholds(GRAPH, TABLE, groups="village").model


def test_a_forecast_comes_true_by_period_and_by_group(model):
    result = forecast(model.population(GRAPH, TABLE))
    seen = [(RECORD + t >= WHEN).sum() for t in range(4)]
    assert result.by_period["expected_adopters"].tolist() == pytest.approx(seen, rel=0.08)
    assert holds(result, seen[-1])
    assert result.adopters_q95 - result.adopters_q05 < seen[-1] - seen[0]
    groups, seen = result.by_group, np.bincount(VILLAGE[WHEN <= RECORD + 3])
    assert ((groups["adopters_q05"] <= seen) & (seen <= groups["adopters_q95"])).sum() >= 4
    assert groups["expected_adopters"].iloc[-1] > 1.5 * groups["expected_adopters"].iloc[0]


def test_a_stored_fit_forecasts_the_same(model):
    stored = mc.read_fit(model.to_json().encode())
    assert forecast(stored.population(GRAPH, TABLE)) == forecast(model.population(GRAPH, TABLE))


def test_new_villages_start_afresh_and_are_less_certain_than_known_ones(model):
    first, bare = np.flatnonzero(WHEN == 0).tolist(), TABLE.drop(columns="adopted")
    known, new = (
        forecast(model.population(GRAPH, table, first), deadline=RECORD).by_group
        for table in (bare, bare.assign(village=VILLAGE + 10))
    )
    seen = TABLE.groupby("village")["adopted"].count()
    assert known["expected_adopters"].tolist() == pytest.approx(seen.tolist(), rel=0.3)
    widths = [table.eval("adopters_q95 - adopters_q05").mean() for table in (known, new)]
    assert widths[1] > 1.3 * widths[0]


def test_the_record_of_a_new_village_teaches_how_it_differs(model):
    renamed = model.population(GRAPH, TABLE.assign(village=VILLAGE + 10))
    ours, theirs = (forecast(p).by_group for p in (model.population(GRAPH, TABLE), renamed))
    assert theirs["expected_adopters"].tolist() == pytest.approx(
        ours["expected_adopters"].tolist(), rel=0.1
    )


def test_periods_in_which_nobody_adopts_lower_the_outlook(model):
    population = model.population(GRAPH, TABLE)
    start = TABLE["adopted"].notna().to_numpy()
    later = population.spread.after(np.where(start, 0, 3), np.zeros((2, SIZE)))
    before, after = (
        forecast(p).expected_adopters for p in (population, population.replace(spread=later))
    )
    assert after - start.sum() < 0.6 * (before - start.sum())


def test_a_later_table_cut_back_and_told_the_news_is_the_table_of_then_told_the_news(model):
    then, later = (model.population(GRAPH, table) for table in (TABLE, record(WHEN, RECORD + 2)))
    assert (then.spread.periods, later.spread.periods) == (RECORD, RECORD + 2)
    news = np.maximum(later.spread.adoption_periods[1] - RECORD, 0), np.zeros((2, SIZE))
    told = [spread.after(*news) for spread in (then.spread, later.spread.until(RECORD))]
    assert forecast(later.replace(spread=told[0])) == forecast(later.replace(spread=told[1]))


@pytest.mark.parametrize("groups", ["village", None])
def test_a_corrected_cell_leaves_the_clock_alone(groups):
    years = TABLE.assign(adopted=TABLE["adopted"].where(WHEN == 0, TABLE["adopted"] + 2000))
    model = mc.fit_thresholds(GRAPH, years, groups=groups, until=2007).model
    holdout = years["adopted"].isna().idxmax()
    for year, period in ((2003, 3), (2000, 0)):  # the second lies before the record
        years.loc[holdout, "adopted"] = year
        spread = model.population(GRAPH, years).spread
        assert spread.dates(1).tolist() == [2008]
        assert spread.adoption_periods[1][holdout] == period


@pytest.mark.parametrize(
    ("cut", "periods", "new_agents", "words"),
    [
        (2, 3, False, "held the true count in 1 of 1 test; that does not test what offers add"),
        (2, 4, False, "does not test one of 4 periods"),
        (2, 3, True, "does not test new ones"),
        (None, 3, True, "held the true count"),
        (None, 3, False, "does not test what follows a record"),
    ],
)
def test_a_backtest_is_quoted_only_for_what_it_tested(model, cut, periods, new_agents, words):
    tried = replace(model, backtest=pd.DataFrame({"cut": [cut], "periods": 3, "inside": True}))
    table = TABLE.drop(columns="adopted") if new_agents else TABLE
    assert words in tried.population(GRAPH, table).spread.backtest_sentence(periods, offers=True)


def test_without_a_pilot_only_kits_count(model):
    population = model.population(GRAPH, TABLE)
    holdouts = np.flatnonzero(TABLE["adopted"].isna())[:100].tolist()
    paid = forecast(population, dict.fromkeys(holdouts, 0.9))
    assert paid.expected_adopters == forecast(population).expected_adopters
    assert "only what a kit does" in population.spread.cautions(np.full(SIZE, 0.9))[0]
    assert forecast(population, dict.fromkeys(holdouts, mc.Kit()), 1).chances[holdouts].min() == 1


def test_a_pilot_teaches_what_money_does():
    table = record(truth(OFFERS)).assign(paid=OFFERS)
    fit = mc.fit_thresholds(GRAPH, table, groups="village", offer="paid")
    estimate, low, high = fit.offer_interval
    assert 0.01 < low < 0.02 < high < 0.035
    assert fit.offer_effect == estimate
    new = fit.model.population(GRAPH, table[["agent", "village"]], np.arange(0, SIZE, 20).tolist())
    assert holds(forecast(new, dict.fromkeys(GRAPH, 15), RECORD), (truth(15, RECORD, 1) >= 0).sum())
    with pytest.raises(mc.InputError, match="not what a kit would cost"):
        mc.targeted_reward(new, seeds=5)
    assert new.spread.cautions(OFFERS) == []
    assert "beyond the 20 that the pilot tried" in new.spread.cautions(2 * OFFERS)[0]


def test_yes_or_no_at_one_date_is_enough_and_whole_groups_are_held_out():
    said = np.select([WHEN == 0, WHEN <= RECORD], ["before", "yes"], "no")
    table = TABLE.assign(adopted=said, village=VILLAGE // 2)
    fit = mc.fit_thresholds(GRAPH, table, groups="village", until=RECORD, backtest=1)
    assert fit.peer_effect
    assert fit.estimates.loc["threshold sd", "low"] < SD < fit.estimates.loc["threshold sd", "high"]
    assert fit.backtest["seen"].sum() == (said == "yes").sum()
    assert "one rate for all" in fit.model.backtest_summary
    assert "if they last, their mean is lower" in " ".join(fit.notes)
    # Such a record cannot say whether adoption has stopped or speeds up.
    result = forecast(fit.model.population(GRAPH, table))
    assert result.adopters_q05 < fit.adopters + 30
    assert result.adopters_q95 > 1.1 * (WHEN <= RECORD + 3).sum()


def test_without_dates_the_interval_of_the_mean_allows_for_thresholds_that_last():
    rng, ties = np.random.default_rng(0), nx.to_scipy_sparse_array(GRAPH, range(SIZE))
    thresholds, first = rng.normal(0.5, 0.3, SIZE), np.arange(SIZE) % 10 == 0
    adopted = first.copy()
    for _ in range(RECORD):
        adopted |= ties @ adopted / 4 > thresholds
    table = TABLE.assign(adopted=np.select([first, adopted], ["before", "yes"], "no"))
    estimate, low, _ = mc.fit_thresholds(GRAPH, table, until=RECORD).estimates.iloc[0]
    assert 0.25 < low < 0.5 < estimate


def test_dates_mixed_with_yes_give_nearly_the_forecast_of_all_the_dates(model):
    undated = (TABLE["adopted"] > 0) & (np.arange(SIZE) % 3 == 0)
    mixed = TABLE.assign(adopted=TABLE["adopted"].astype(object).mask(undated, "yes"))
    fit = mc.fit_thresholds(GRAPH, mixed, groups="village")
    ours, full = (
        forecast(fit.model.population(GRAPH, mixed)),
        forecast(model.population(GRAPH, TABLE)),
    )
    assert ours.expected_adopters == pytest.approx(full.expected_adopters, rel=0.04)


def test_an_unknown_outcome_is_not_a_no():
    listed = TABLE[(np.arange(SIZE) % 3 > 0) | (WHEN == 0)]
    fits = [
        mc.fit_thresholds(GRAPH, listed, groups="village", **{meaning: "unlisted"})
        for meaning in ("missing", "never")
    ]
    unknown, never = (forecast(fit.model.population(GRAPH, listed)) for fit in fits)
    assert holds(unknown, (WHEN <= RECORD + 3).sum())
    assert not holds(never, (WHEN <= RECORD + 3).sum())


def test_those_never_asked_get_the_ties_that_they_lack(model):
    asked = np.random.default_rng(0).random(SIZE) < 0.5
    seen = GRAPH.copy()
    seen.remove_edges_from([(u, v) for u, v in GRAPH.edges if not asked[u] | asked[v]])
    shares, unseen = exposure_shares(mc.Network.from_graph(seen), asked, VILLAGE)
    assert unseen == pytest.approx(1 - seen.size() / GRAPH.size(), abs=0.01)
    assert shares.degree == pytest.approx(1)
    arcs = shares.influence().tocoo()
    assert (VILLAGE[arcs.row] == VILLAGE[arcs.col]).all()
    spread = model.population(seen, TABLE.assign(surveyed=asked)).spread
    assert "100% of the payees are among the" in spread.cautions(np.zeros(SIZE), asked)[0]
    assert spread.cautions(np.zeros(SIZE), np.ones(SIZE, bool)) == []


def test_a_covariate_that_all_but_fixes_the_period_gives_the_network_no_credit():
    rng = np.random.default_rng(0)
    when = rng.integers(1, 9, 400).astype(float)
    table = pd.DataFrame({"adopted": np.where(when < 8, when, np.nan), "x": rng.normal(when, 0.2)})
    fit = mc.fit_thresholds(GRAPH.subgraph(range(400)), table, covariates="x")
    assert fit.held_out_log_likelihood_without_network > -0.7
    assert fit.held_out_log_likelihood == pytest.approx(
        fit.held_out_log_likelihood_without_network, abs=0.02
    )
    assert not fit.peer_effect


def test_the_fan_continues_the_observed_curve(model):
    population = model.population(GRAPH, TABLE)
    plot_forecast(ax := Figure().subplots(), population, forecast(population))
    observed, ahead = (line.get_xydata().tolist() for line in ax.lines)
    assert observed == [[t, (t >= WHEN).sum()] for t in range(1, RECORD + 1)]
    assert (ahead[0], ahead[-1][0]) == (observed[-1], RECORD + 3)


def test_the_commands_fit_backtest_and_forecast(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.to_pandas_edgelist(GRAPH).to_csv("edges.csv", index=False)
    TABLE.to_csv("agents.csv", index=False)

    def run(command, options):
        return CliRunner().invoke(main, f"{command} edges.csv --agents agents.csv {options}")

    fitted = run("fit", "--adopted adopted --groups village --backtest 3 --save fit.json --json")
    (tried,) = json.loads(fitted.stdout)["backtest"]
    assert (tried["cut"], tried["seen"]) == (2, ((WHEN > 2) & (WHEN <= 5)).sum())
    rate = ((WHEN > 0) & (WHEN <= 2)).sum() / ((~(WHEN <= 0)).sum() + (~(WHEN <= 1)).sum())
    assert tried["simple"] == pytest.approx((~(WHEN <= 2)).sum() * (1 - (1 - rate) ** 3))
    assert tried["forecast_q05"] <= tried["seen"] <= tried["forecast_q95"]
    done = run("forecast", "--fit fit.json --draws 100 --json")
    said = json.loads(done.stdout)
    assert [row["date"] for row in said["by_period"]] == list(range(RECORD, 2 * RECORD + 1))
    total = sum(group["expected_adopters"] for group in said["by_group"].values())
    assert total == pytest.approx(said["expected_adopters"])
    assert "as long as the fit's record was" in done.stderr
    assert "leaves too little" in run("fit", "--adopted adopted --backtest 5").stderr
    assert "give --threshold or --fit" in run("forecast", "--fit fit.json --threshold 0.5").stderr
