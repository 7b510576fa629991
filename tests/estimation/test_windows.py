"""Late entry, leaving, and agents who were last seen before the end."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import mesa_coord as mc

SIZE, PERIODS = 1500, 6
GRAPH = nx.random_regular_graph(4, SIZE, seed=0)
MEAN = 2.5 / 3  # of the thresholds, since exposure weighs 3


def truth(entered=1, left=np.inf, periods=PERIODS):
    rng, ties = np.random.default_rng(0), nx.to_scipy_sparse_array(GRAPH, range(SIZE))
    when = np.full(SIZE, np.nan)
    for now in range(1, periods + 1):
        adopts = rng.random(SIZE) < expit(-2.5 + 3 * (ties @ ~np.isnan(when) / 4))
        when[np.isnan(when) & adopts & (entered <= now) & (now <= left)] = now
    return when


def covers_the_mean(fit):
    _, low, high = fit.estimates.loc["threshold mean"]
    return low < MEAN < high < 1.3 * MEAN


def test_one_who_has_not_been_asked_has_not_refused():
    entered = np.arange(SIZE) % 8 + 1  # some only after the record
    left = entered + 2
    when = truth(entered, left, PERIODS + 2)
    table = pd.DataFrame({"adopted": np.where(when <= PERIODS, when, np.nan)})
    table = table.assign(entered=entered, left=left)
    fit = mc.fit_thresholds(GRAPH, table, entered="entered", left="left")
    assert fit.periods == PERIODS
    assert covers_the_mean(fit)

    forecast = mc.forecast_plan(fit.population(), deadline=2, draws=200)
    assert forecast.adopters_q05 <= np.isfinite(when).sum() <= forecast.adopters_q95
    # Not even a kit wins one who has left, or is yet to enter.
    kits = dict.fromkeys(np.flatnonzero(table["adopted"].isna()).tolist(), mc.Kit())
    chances = np.array(mc.forecast_plan(fit.population(), kits, deadline=1, draws=20).chances)
    can_adopt = (entered <= PERIODS + 1) & (left >= PERIODS + 1)
    assert (chances == (can_adopt | table["adopted"].notna())).all()

    new = fit.model.population(GRAPH, table.drop(columns="adopted"))
    chances = np.array(mc.forecast_plan(new, deadline=2, draws=50).chances)
    assert chances[entered > 2].max() == 0 < chances[entered <= 2].mean()

    table.loc[7, "adopted"] = 2
    with pytest.raises(mc.InputError, match="agent 7 in column 'entered' comes after it adopted"):
        mc.fit_thresholds(GRAPH, table, entered="entered", left="left")


def test_a_time_beside_an_event_is_when_a_holdout_was_last_seen():
    when, last_seen = truth(), np.minimum(np.arange(SIZE) % 9 + 1, PERIODS)
    table = pd.DataFrame({"adopted": np.fmin(when, last_seen), "event": when <= last_seen})
    fit = mc.fit_thresholds(GRAPH, table, event="event", backtest=3)
    assert covers_the_mean(fit)
    assert fit.backtest["forecast"].sum() == pytest.approx(fit.backtest["seen"].sum(), rel=0.25)
    # Those who were lost from sight have gone on adopting.
    forecast = mc.forecast_plan(fit.population(), deadline=1, draws=200)
    assert forecast.adopters_q05 <= np.isfinite(truth(periods=7)).sum() <= forecast.adopters_q95
    with pytest.raises(mc.InputError, match="needs the column 'event'"):
        fit.model.population(GRAPH, table[["adopted"]])


def test_yes_or_no_beside_rounds_is_a_dated_record_and_can_be_backtested():
    rounds = np.arange(SIZE) % 2 + 1
    table = pd.DataFrame({"adopted": np.isfinite(truth(rounds, rounds, 2)), "round": rounds})
    fit = mc.fit_thresholds(GRAPH, table, entered="round", left="round", backtest=1)
    (tried,) = fit.backtest.to_dict("records")
    assert (fit.periods, tried["seen"]) == (2, table["adopted"][rounds == 2].sum())
    assert tried["simple"] == pytest.approx(table["adopted"][rounds == 1].sum())
    assert tried["inside"]
