"""Fitting thresholds: recovery from simulated adoption, false peer effects, and three studies."""

import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mesa_coord as mc
from mesa_coord.estimation import fit_thresholds

from .common import have_networks, header, real, row

MEAN, SD, PERIODS = 0.42, 0.2, 20
# The chance per period, the trend per period, and the effect of a covariate.
SETTINGS = [(0.5, 0.01, 0.05), (0.5, 0.0, 0.0), (1.0, 0.0, 0.0)]
STUDIES = {
    "medInnovations": "professional_age journals science detail_man",
    "brfarmers": "age schooling income literacy city_visits",
    "kfamily": "age sons daughters education husband_education",
}


def simulated(network, rng, chance, trend, effect):
    """A table of who adopted when, and the thresholds as the trend leaves them at the end."""
    size, influence = len(network), network.influence()
    x = rng.standard_normal(size)
    thresholds = MEAN + effect * (x - x.mean()) + SD * rng.standard_normal(size)
    when = np.where(rng.random(size) < 0.05, 0.0, np.nan)
    for period in range(1, PERIODS + 1):
        exposure = influence @ ~np.isnan(when) / np.maximum(network.degree, 1)
        willing = exposure + trend * (period - 1) > thresholds
        when[np.isnan(when) & willing & (rng.random(size) < chance)] = period
    table = pd.DataFrame({"agent": network.labels, "adopted": when, "x": x})
    return table, thresholds - trend * (PERIODS - 1)


def recovery(name, runs):
    network = real(name, "middle").network
    for chance, trend, effect in SETTINGS:
        rng, began = np.random.default_rng(0), time.process_time()
        truth = {"threshold mean": MEAN, "threshold sd": SD, "x": effect}
        found = []
        for _ in range(runs):
            table, _ = simulated(network, rng, chance, trend, effect)
            fit = fit_thresholds(network, table, covariates="x", until=PERIODS)
            if fit.identified:
                found.append(fit.estimates.loc[list(truth)].to_numpy())
        estimate, low, high = np.moveaxis(found, 2, 0)
        true = np.array(list(truth.values()))
        row(
            name,
            f"{chance:g}, {trend:g}, {effect:g}",
            f"{len(found)} of {runs}",
            *(f"{value:.3f}" for value in estimate.mean(axis=0)[:2]),
            f"{np.abs(estimate - true)[:, :2].max():.3f}",
            ", ".join(f"{share:.0%}" for share in ((low <= true) & (true <= high)).mean(axis=0)),
            f"{(time.process_time() - began) / runs:.1f}",
        )


def false_alarms(name, runs):
    network, rng, claims = real(name, "middle").network, np.random.default_rng(0), 0
    for k in range(runs):
        table, _ = simulated(network, rng, *SETTINGS[k % len(SETTINGS)])
        table["adopted"] = rng.permutation(table["adopted"])
        claims += fit_thresholds(network, table, until=PERIODS).peer_effect
    row(f"Simulated on {name}", "all", f"{claims} of {runs}")


def study(name):
    folder = Path(os.environ["MESA_COORD_ADOPTION"])
    edges, agents = (folder / f"{name}.{part}.csv" for part in ("edges", "agents"))
    return mc.io.read_network(edges, agents, directed=True).network, pd.read_csv(agents)


def studies(seeds=5, shuffles=20):
    header("Study", "Held out", "Range", "Without the network", "p", "Within groups", "Peer effect")
    for name, covariates in STUDIES.items():
        fits = [
            fit_thresholds(*study(name), covariates=covariates.split(), groups="group", seed=seed)
            for seed in range(seeds)
        ]
        scores = [fit.held_out_log_likelihood for fit in fits]
        row(
            name,
            f"{np.mean(scores):.3f}",
            f"{min(scores):.3f} to {max(scores):.3f}",
            f"{np.mean([fit.held_out_log_likelihood_without_network for fit in fits]):.3f}",
            f"{fits[0].p_value:.2g}",
            f"{fits[0].p_value_within_groups:.2g}",
            f"{sum(fit.peer_effect for fit in fits)} of {seeds}",
        )
    header("Periods", "Shuffled among", "Peer effect claimed")
    rng = np.random.default_rng(0)
    for name in STUDIES:
        (network, table), claims = study(name), 0
        for _ in range(shuffles):
            table["adopted"] = table.groupby("group")["adopted"].transform(rng.permutation)
            claims += fit_thresholds(network, table, groups="group").peer_effect
        row(name, "each group", f"{claims} of {shuffles}")


def main():
    if have_networks():
        columns = "Identified", "Mean", "Sd", "Largest error", "Intervals cover", "Seconds"
        header("Network", "Chance, trend, effect", *columns)
        recovery("facebook_food", 60)
        recovery("twitch_engb", 5)
        header("Periods", "Shuffled among", "Peer effect claimed")
        false_alarms("facebook_food", 60)
        false_alarms("twitch_engb", 6)
    if "MESA_COORD_ADOPTION" in os.environ:
        studies()
    else:
        print("The field studies are skipped, because MESA_COORD_ADOPTION names no folder.")
