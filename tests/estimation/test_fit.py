"""Fitting simulated adoption, from Python and from the command line."""

import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

import mesa_coord as mc
from mesa_coord.cli.fit import fit as command
from mesa_coord.estimation import fit_thresholds
from mesa_coord.visualization.fits import plot_fit

SIZE, PERIODS = 900, 8
GRAPH = nx.random_regular_graph(4, SIZE, seed=0)


def simulated(chance=0.6, trend=0.02):
    """Thresholds of mean 0.42 + 0.1 x and standard deviation 0.2."""
    rng, adjacency = np.random.default_rng(1), nx.to_scipy_sparse_array(GRAPH, range(SIZE))
    x = rng.standard_normal(SIZE)
    thresholds = 0.42 + 0.1 * x + 0.2 * rng.standard_normal(SIZE)
    when = np.where(rng.random(SIZE) < 0.05, 0.0, np.nan)
    for t in range(PERIODS):
        willing = adjacency @ ~np.isnan(when) / 4 + trend * t > thresholds
        when[np.isnan(when) & willing & (rng.random(SIZE) < chance)] = t + 1
    return pd.DataFrame({"agent": range(SIZE), "adopted": when, "x": x})


TABLE = simulated()
SHUFFLED = TABLE.assign(adopted=np.random.default_rng(0).permutation(TABLE["adopted"]))


@pytest.fixture(scope="module")
def fitted():
    return fit_thresholds(GRAPH, TABLE.assign(cost=2.0, side=TABLE["x"] > 0), covariates="x")


def test_the_truth_is_recovered(fitted):
    assert fitted.peer_effect
    assert fitted.held_out_log_likelihood > fitted.held_out_log_likelihood_without_network + 0.1
    assert (fitted.threshold_mean, fitted.threshold_sd) == pytest.approx((0.42, 0.2), abs=0.03)
    truth, found = np.array([0.42, 0.2, 0.02, 0.6, 0.1]), fitted.estimates
    assert ((found["low"] < truth) & (truth < found["high"])).all()
    assert (found["high"] - found["low"] < 0.2).all()


def test_an_estimate_on_its_bound_is_not_called_certain():
    found = fit_thresholds(GRAPH, simulated(chance=1, trend=0), until=PERIODS).estimates
    assert found.loc["chance per period", "estimate"] > 0.98
    assert 0.5 < found.loc["chance per period", "low"] < 0.999


def test_thresholds_that_never_change_are_not_taken_for_higher_ones_that_do():
    fit = fit_thresholds(GRAPH, simulated(chance=1, trend=0), covariates="x", until=PERIODS)
    assert fit.summary()["Share that lasts"].startswith("0.998")
    assert fit.threshold_mean == pytest.approx(0.42, abs=0.015)
    assert mc.read_fit(fit.model.to_json().encode()).to_json() == fit.model.to_json()


def test_the_order_of_the_rows_and_the_form_of_the_table_do_not_matter(fitted):
    graph = GRAPH.copy()
    nx.set_node_attributes(graph, TABLE.set_index("agent").to_dict("index"))
    for given in [(graph,), (GRAPH, TABLE[::-1].set_index("agent"))]:
        assert fit_thresholds(*given, covariates="x").estimates.equals(fitted.estimates)


def test_a_fits_population_is_the_whole_model_and_survives_a_pickle(fitted):
    population = pickle.loads(pickle.dumps(fitted)).population(price=3.0, groups="side")
    assert (population.start == 0).tolist() == TABLE["adopted"].notna().tolist()
    assert (set(population.cost), set(population.price)) == ({2.0}, {3.0})
    stored = mc.read_fit(fitted.model.to_json().encode()).population(GRAPH, TABLE)
    ours, theirs = (mc.forecast_plan(p, deadline=2, draws=50) for p in (population, stored))
    assert ours.expected_adopters == theirs.expected_adopters
    assert len(ours.by_group) == 2


def test_shuffled_periods_give_no_peer_effect_and_a_plan_says_what_it_counts_on():
    fit = fit_thresholds(GRAPH, SHUFFLED)
    assert (fit.peer_effect, fit.threshold_mean, fit.estimates) == (False, None, None)
    (caution,) = fit.population().spread.cautions(np.zeros(SIZE), np.arange(SIZE) < 10)
    assert "does not show that neighbours matter, yet" in caution


def test_a_covariate_that_gives_the_outcome_away_is_pointed_out(fitted):
    table = SHUFFLED.assign(owns=SHUFFLED["adopted"].notna())
    assert "'owns' all but says" in " ".join(fit_thresholds(GRAPH, table, covariates="owns").notes)
    assert not any("all but says" in note for note in fitted.notes)


def test_absurdly_many_groups_are_refused_at_once():
    table = pd.DataFrame({"adopted": np.arange(10_001) % 20 + 1, "own": range(10_001)})
    table = table.assign(adopted=table["adopted"].where(table["own"] % 3 > 0))
    nobody = mc.Network(range(10_001), [0], [1])
    with pytest.raises(mc.InputError, match="10,001 groups, and 10,000 are the most"):
        fit_thresholds(nobody, table, groups="own")
    with pytest.raises(mc.InputError, match="100,020 effects, and 100,000 are the most"):
        fit_thresholds(nobody, table.assign(own=table["own"] // 2), groups="own")


def test_villages_that_adopt_early_for_their_own_reasons_are_no_peer_effect():
    graph = nx.disjoint_union_all(nx.random_regular_graph(4, 50, seed) for seed in range(10))
    village = np.arange(500) // 50
    when = np.random.default_rng(0).geometric(np.where(village % 2, 0.4, 0.05))
    table = pd.DataFrame({"adopted": np.where(when <= 8, when, np.nan), "village": village})
    fit = fit_thresholds(graph, table, groups="village")
    assert fit.p_value < 0.001 < 0.05 < fit.p_value_within_groups
    assert not fit.peer_effect
    assert "within a group" in fit.verdict


def test_where_all_see_the_same_the_model_is_not_identified():
    fit = fit_thresholds(
        nx.complete_graph(40), pd.DataFrame({"adopted": np.arange(40) % 5 + 1}), until=5
    )
    assert not fit.identified
    assert "cannot be told from a trend" in fit.verdict


def test_the_prediction_follows_the_data_and_is_drawn(fitted):
    assert fitted.by_period["observed"].iloc[-1] == fitted.adopters == TABLE["adopted"].count()
    assert np.abs(fitted.by_period.eval("predicted - observed")).max() < 0.06 * SIZE
    rates = fitted.by_exposure
    assert rates.eval("abs(predicted - observed) < abs(without_network - observed)").all()
    plot_fit((figure := Figure()).subplots(), fitted)
    assert figure.axes[0].lines[0].get_ydata().tolist() == fitted.by_period["observed"].tolist()


def test_a_name_stays_text_in_a_notebook():
    html = fit_thresholds(GRAPH, TABLE.rename(columns={"x": "<b>"}), covariates="<b>")._repr_html_()
    assert "Effect of &lt;b&gt;" in html


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (("edges.csv", TABLE), {}, "give a NetworkX graph"),
        ((GRAPH, "agents.csv"), {}, "expected a DataFrame"),
        ((GRAPH, TABLE), {"adopted": "adoptd"}, "did you mean 'adopted'"),
        ((GRAPH, TABLE), {"covariates": ["adopted"]}, "is the outcome"),
        ((GRAPH, TABLE), {"covariates": [["x"]]}, "by their names"),
        ((GRAPH, TABLE), {"randomised": True}, "needs their column"),
        ((GRAPH, TABLE), {"seed": -1}, "the seed"),
        ((GRAPH, TABLE.assign(y=2 * TABLE["x"])), {"covariates": ["x", "y"]}, "collinear"),
        ((GRAPH, TABLE.assign(group=1)), {"groups": "group"}, "one group only"),
        ((GRAPH, TABLE.assign(agent=TABLE["agent"] // 2)), {}, "agent 0 has two rows"),
        ((GRAPH, TABLE.assign(agent=-1 - TABLE["agent"])), {}, "the network's labels"),
        ((GRAPH, TABLE[:12]), {"never": "unlisted"}, "cannot identify the model"),
    ],
)
def test_bad_input_is_named(arguments, options, message):
    with pytest.raises(mc.InputError, match=message):
        fit_thresholds(*arguments, **options)


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nx.to_pandas_edgelist(GRAPH).to_csv("edges.csv", index=False)

    def run(table, options):
        table.to_csv("survey.csv", index=False)
        line = f"edges.csv --agents survey.csv --adopted adopted {options}"
        return CliRunner().invoke(command, line)

    return run


def test_the_command_fits_dates_as_python_does_numbers(run, fitted, tmp_path):
    months = TABLE["adopted"].map(lambda t: f"2024-{t:02.0f}-15" if t > 0 else t)
    printed = json.loads(
        run(TABLE.assign(adopted=months), "--covariates x --plot p.svg --json").stdout
    )
    assert printed["peer_effect"] is True
    assert printed["threshold_mean"] == pytest.approx(fitted.threshold_mean, abs=1e-3)
    assert printed["threshold_sd"] == pytest.approx(fitted.threshold_sd, abs=1e-3)
    assert printed["held_out_log_likelihood"] > printed["held_out_log_likelihood_without_network"]
    assert "Adopters so far" in (tmp_path / "p.svg").read_text(encoding="utf-8")
