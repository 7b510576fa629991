"""Randomised pilots whose true effects are known."""

import numpy as np
import pandas as pd
import pytest

import mesa_coord as mc
from benchmarks.pilots import KINDS, PERIODS, Villages, plain_regression
from mesa_coord.estimation.experiment import OfferRegression
from mesa_coord.estimation.history import History
from mesa_coord.estimation.regressors import OFFER, Pilot, Regressor
from mesa_coord.estimation.unasked import exposure_shares
from mesa_coord.reporting.facts.fits import fit_facts

OPTIONS = {"groups": "village", "offer": "offered", "randomised": True, "until": PERIODS}
SMALL = Villages(0, influence=4, count=12)
TABLE = SMALL.pilot()


@pytest.mark.parametrize(
    ("kind", "verdict"),
    [
        ("Influence", "shows influence"),
        ("Likeness alone", "no spillover"),
        ("Hearsay", "shows hearsay"),
        ("Offers put off", "put people off"),
    ],
)
def test_a_programme_adds_what_the_experiment_supports(kind, verdict):
    pilot, new = (Villages(seed, **KINDS[kind]) for seed in (0, 1))
    fit = mc.fit_thresholds(pilot.network(), pilot.pilot(), **OPTIONS)
    assert verdict in fit.verdict
    assert ("influence" in fit.verdict) == fit.model.influence_is_shown == (kind == "Influence")
    found = fit_facts(fit).data["experiment"]
    for effect in ("direct", "spillover"):
        assert found[f"{effect}_low"] < found[f"{effect}_model"] < found[f"{effect}_high"]

    stored = mc.read_fit(fit.model.to_json().encode())
    assert stored.experiment == fit.experiment
    hubs = new.hubs()
    kits = dict.fromkeys(np.flatnonzero(hubs).tolist(), mc.Kit())
    forecast = mc.forecast_plan(stored.population(new.network(), new.agents()), kits, draws=100)
    truth = (new.futures(hubs, PERIODS) - new.futures(0 * hubs, PERIODS)).mean()
    assert forecast.added_q05 < truth < forecast.added_q95
    assert forecast.added == pytest.approx(truth, rel=0.3)


def test_seeds_are_offers_like_the_pilots_and_do_not_win_outright():
    said = TABLE.assign(offered=TABLE["offered"].map({0: "no", 1: "yes"}))
    fit = mc.fit_thresholds(SMALL.network(), said, groups="village", offer="offered")
    assert (fit.model.pilot, fit.experiment) == ("kits", None)
    assert "influence" not in fit.verdict
    population = fit.model.population(SMALL.network(), SMALL.agents())
    plan = mc.targeted_reward(population, seeds=20, deadline=1, effort=0.01)
    assert len(plan.rewards) == 20
    assert 1 < plan.forecast.added < 4  # an offer raises a hazard of 3% to 11%

    # A campaign learns from such offers, when nobody takes them up.
    everyone = np.ones((2, len(said)), bool)
    refused = population.spread.after(np.full(len(said), 3), 0.0 * everyone, kits=everyone)
    later = mc.forecast_plan(population.replace(spread=refused), plan.rewards, deadline=1)
    assert later.added < plan.forecast.added / 2


def experiment(network, group, offered, adopted):
    """The regression alone, for a record of one period."""
    ones, period = np.ones(len(group), int), np.where(adopted, 1, 2)
    shares = exposure_shares(network, None, group)[0]
    history = History(shares, period, period, ones, ones, 1, True, offered[:, None] * 1.0, group)
    regression = OfferRegression(history, [Regressor("offer", "x", OFFER)], Pilot(0, None, 1, 0))
    return regression.experiment(np.zeros(len(group)))


def test_the_effects_are_those_of_a_plain_regression():
    offered, adopted = TABLE["offered"].to_numpy(), TABLE["adopted"].notna()
    found = experiment(SMALL.network(), SMALL.village, offered, adopted)
    table = pd.DataFrame({"group": SMALL.village, "adopted": np.where(adopted, "yes", "no")})
    direct, spillover = plain_regression(table, [offered, offered[SMALL.advisers].mean(axis=1)])
    small_sample = 2.201 / 1.96 * (12 / 11) ** 0.5  # Student's t, and the usual correction
    assert (found.direct, found.spillover) == pytest.approx((direct[0], spillover[0]))
    margins = found.direct_high - found.direct, found.spillover - found.spillover_low
    assert margins == pytest.approx(small_sample * np.array([direct[1], spillover[1]]), rel=1e-3)


@pytest.mark.parametrize("grouped", [True, False])
def test_neither_likeness_nor_agents_without_ties_make_a_spillover(grouped):
    villages, rng = Villages(0, likeness=1.5, count=12), np.random.default_rng(0)
    lonely = np.arange(600) % 5 == 0
    listeners = np.repeat(np.flatnonzero(~lonely), 3)
    network = mc.Network(range(600), villages.advisers[~lonely].ravel(), listeners, directed=True)
    adopted = ~lonely & (villages.log_odds > -3.6)
    found = [
        experiment(network, villages.village * grouped, rng.random(600) < 0.4, adopted)
        for _ in range(150)
    ]
    assert 0.9 < np.mean([each.spillover_low < 0 < each.spillover_high for each in found]) < 0.995


@pytest.mark.parametrize(
    ("offered", "message"),
    [
        (SMALL.hubs(0.3), "not random: they follow how many agents each one influ"),
        (np.arange(600) % 50 < 15, "they follow the covariate 'rank'"),
        (SMALL.village % 2, "all agents of a group got the same offer"),
        (np.arange(600) % 100 == 7, "too small to tell anything: by column 'offered', 6 were"),
    ],
    ids=range(4),
)
def test_offers_that_are_no_experiment_are_refused(offered, message):
    table = TABLE.assign(offered=offered, rank=np.arange(600) % 50 + 1000)
    with pytest.raises(mc.InputError, match=message):
        mc.fit_thresholds(SMALL.network(), table, covariates="rank", **OPTIONS)
