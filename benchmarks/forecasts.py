"""Whether a fit's forecasts come true: on field studies, and on simulated truths.

The folder MESA_COORD_ADOPTION holds NAME.edges.csv and NAME.agents.csv for each study. Everything
here goes through the public functions, and the truths come from a simulator of its own.
"""

import os
import time
import tracemalloc
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, stats

import mesa_coord as mc

from .common import header, row

CUTS = {"medInnovations": (4, 7, 10), "brfarmers": (7, 10, 13, 16), "kfamily": (3, 5, 7)}
RECORD, DEADLINE, KITS, RUNS = 6, 4, 50, 50


def study(name):
    """The network, and the table with a row for each of its agents in their order."""
    edges, agents = (
        Path(os.environ["MESA_COORD_ADOPTION"], f"{name}.{part}.csv")
        for part in ("edges", "agents")
    )
    network = mc.io.read_network(edges, agents, directed=name != "karnataka").network
    return network, pd.read_csv(agents, dtype={"agent": str})


def scores(seen, mean, low, high):
    """For each forecast: whether its range held, its interval score, and its error."""
    missed = np.maximum(low - seen, 0) + np.maximum(seen - high, 0)
    return np.column_stack([missed == 0, high - low + 20 * missed, np.abs(mean - seen)])


def by_group(forecast, seen):
    table = forecast.by_group.loc[seen.index]
    return scores(seen, table["expected_adopters"], table["adopters_q05"], table["adopters_q95"])


def at_last_rate(table, cut, ahead):
    """The scores of letting holdouts adopt at the pooled rate of the last three periods."""
    when, groups = table["adopted"].fillna(np.inf), table["group"]
    recent = range(max(cut - 2, 1), cut + 1)
    rate = 1 - (1 - when.isin(recent).sum() / sum((when >= t).sum() for t in recent)) ** ahead
    holdouts = (when > cut).groupby(groups).sum()
    seen = when.between(cut + 1, cut + ahead).groupby(groups).sum()
    return scores(
        seen, holdouts * rate, *(stats.binom.ppf(q, holdouts, rate) for q in (0.05, 0.95))
    )


def backtest(name, cut, horizons):
    """For each horizon: the total and its forecast, and the groups' scores by both methods."""
    network, table = study(name)
    then = table.assign(adopted=table["adopted"].where(table["adopted"] <= cut))
    fit = mc.fit_thresholds(network, then, groups="group", until=cut)
    population = fit.model.population(network, then)
    for ahead in horizons:
        forecast = mc.forecast_plan(population, deadline=ahead)
        seen = (table["adopted"] <= cut + ahead).groupby(table["group"]).sum()
        ends = forecast.expected_adopters, forecast.adopters_q05, forecast.adopters_q95
        further = np.array([seen.sum(), *ends]) - fit.adopters
        yield further, by_group(forecast, seen), at_last_rate(table, cut, ahead)


def summary(title, trials):
    totals, ours, simple = zip(*trials, strict=True)
    cells = [f"{scores(*np.transpose(totals))[:, 0].sum():.0f} of {len(totals)}"]
    for each in (np.vstack(ours), np.vstack(simple)):
        inside, score, error = each.mean(axis=0)
        cells += [
            f"{inside * len(each):.0f} of {len(each)} ({inside:.0%})",
            f"{score:.1f}",
            f"{error:.2f}",
        ]
    row(title, *cells)


def backtests():
    header("Study", "Cut", "Seen in 3 periods", "Forecast")
    ten, others = [], {1: [], 3: [], 5: []}
    for name, cuts in CUTS.items():
        last = int(study(name)[1]["adopted"].max())
        for cut in range(3, last):
            horizons = [ahead for ahead in others if cut + ahead <= last]
            for ahead, trial in zip(horizons, backtest(name, cut, horizons), strict=True):
                if ahead == 3 and cut in cuts:
                    seen, mean, low, high = trial[0]
                    row(name, cut, f"{seen:.0f}", f"{mean:.0f} ({low:.0f} to {high:.0f})")
                    ten.append(trial)
                else:
                    others[ahead].append(trial)
    each = "Groups inside", "Interval score", "Mean error"
    header("Backtests", "Studies inside", *each, *(f"Last rate: {name.lower()}" for name in each))
    summary("The ten above", ten)
    for ahead, trials in others.items():
        summary(f"All other cuts, {ahead} ahead", trials)


def held_out_villages():
    """Each village is forecast from its first adopters, by a fit of all the others."""
    network, table = study("karnataka")
    found = []
    for village, own in table.groupby("group"):
        rest = table[table["group"] != village]
        fit = mc.fit_thresholds(
            part_of(network, rest), rest, groups="group", covariates=["rooms", "beds"]
        )
        first = own["agent"][own["adopted"] == "before"]
        new = fit.model.population(part_of(network, own), own.drop(columns="adopted"), first)
        forecast, seen = mc.forecast_plan(new), (own["adopted"] != "no").sum()
        rate = (rest["adopted"] == "yes").sum() / (rest["adopted"] != "before").sum()
        guesses = forecast.expected_adopters, len(first) + rate * (len(own) - len(first))
        inside = forecast.adopters_q05 <= seen <= forecast.adopters_q95
        found.append([inside, *(100 * abs(guess - seen) / len(own) for guess in guesses)])
    inside, ours, simple = np.mean(found, axis=0)
    header(
        "Villages held out", "Inside", "Mean error in points of take-up", "With one rate for all"
    )
    row(len(found), f"{inside * len(found):.0f} ({inside:.0%})", f"{ours:.2f}", f"{simple:.2f}")


def part_of(network, rows):
    ties = network.influence()[rows.index][:, rows.index]
    return mc.Network.from_matrix(ties, rows["agent"].tolist())


class Truth(NamedTuple):
    """A way to adopt. A threshold has a normal part that lasts, and a logistic one that passes."""

    mean: float
    lasting: float
    passing: float
    chance: float
    villages: float = 0.0  # the sd of each village's level, and of its shock in each period
    surveyed: float = 1.0


FRESH, LASTING = Truth(0.9, 0.0, 0.45, 1.0), Truth(0.4, 0.25, 0.0, 0.6)
COVARIATE, OFFER = 0.05, 0.01


class Villages:
    """A truth at work on some of Karnataka's villages, from their real first adopters."""

    def __init__(self, network, table, truth, rng, offers=0.0):
        self.table, self.truth, self.rng = table[["agent", "group"]].copy(), truth, rng
        size, self.group = len(table), pd.factorize(table["group"])[0]
        self.ties, self.degree = network.influence(), np.maximum(network.degree, 1)
        self.table["x"] = stats.zscore(rng.standard_normal(size))
        self.thresholds = truth.mean + COVARIATE * self.table["x"].to_numpy() - OFFER * offers
        self.thresholds += truth.lasting * rng.standard_normal(size) + self.by_village()
        self.when, self.now = np.where(table["adopted"] == "before", 0, np.nan), 0
        self.network = network
        if truth.surveyed < 1:
            self.table["surveyed"] = asked = rng.random(size) < truth.surveyed
            ties = sparse.triu(self.ties, format="coo")
            kept = asked[ties.row] | asked[ties.col]
            self.network = mc.Network(network.labels, ties.row[kept], ties.col[kept])

    def by_village(self):
        return self.rng.normal(0, self.truth.villages, self.group.max() + 1)[self.group]

    def run(self, periods, kits=()):
        """The record after so many more periods."""
        truth, size = self.truth, len(self.when)
        for _ in range(periods):
            self.now += 1
            errors = self.rng.logistic(0, truth.passing * 3**0.5 / np.pi, size) + self.by_village()
            exposure = self.ties @ ~np.isnan(self.when) / self.degree
            adopts = (exposure > self.thresholds + errors) & (self.rng.random(size) < truth.chance)
            adopts |= self.table["agent"].isin(kits).to_numpy()
            self.when[adopts & np.isnan(self.when)] = self.now
        return self.table.assign(adopted=self.when.copy())


def first_villages(count):
    network, table = study("karnataka")
    rows = table[table["group"].isin(table["group"].unique()[:count])]
    return part_of(network, rows), rows.reset_index(drop=True)


def plan_once(villages, truth, seed):
    """Fit a record, give kits as planned, and let the truth go on."""
    world = Villages(*villages, truth, np.random.default_rng(seed))
    record = world.run(RECORD)
    fit = mc.fit_thresholds(world.network, record, groups="group", covariates="x", until=RECORD)
    population = fit.model.population(world.network, record)
    plan = mc.targeted_reward(population, seeds=KITS, deadline=DEADLINE, effort=0.02)
    won = world.run(DEADLINE, plan.rewards)["adopted"].count()
    return (
        np.array([won, plan.expected_adopters, plan.adopters_q05, plan.adopters_q95]) - fit.adopters
    )


def plans(runs=RUNS):
    """In every other run thresholds last, and in the rest they are drawn afresh."""
    header("Truth", "Inside", "Drawn afresh; lasting", "Promised", "Won", "Width of the range")
    villages = first_villages(10)
    truths = {
        "The model itself": (FRESH, LASTING),
        "Village shocks": (FRESH._replace(villages=0.09), LASTING._replace(villages=0.05)),
        "Ties from 46% of households": [t._replace(surveyed=0.46) for t in (FRESH, LASTING)],
    }
    for name, pair in truths.items():
        won, mean, low, high = np.transpose(
            [plan_once(villages, pair[k % 2], k) for k in range(runs)]
        )
        inside = (low <= won) & (won <= high)
        figures = (f"{values.mean():.0f}" for values in (mean, won, high - low))
        kinds = f"{inside[::2].sum()}; {inside[1::2].sum()}"
        row(name, f"{inside.sum()} of {runs} ({inside.mean():.0%})", kinds, *figures)


def estimate_once(villages, truth, seed, pilot):
    rng = np.random.default_rng(seed)
    offers = rng.choice([0, 0, 5, 10, 20], len(villages[1])) * pilot
    record = Villages(*villages, truth, rng, offers).run(RECORD).assign(paid=offers)
    if not pilot:
        when = record["adopted"]
        record["adopted"] = np.select([when == 0, when > 0], ["before", "yes"], "no")
    options = {"groups": "group", "covariates": "x", "until": RECORD}
    return mc.fit_thresholds(
        villages[0], record, offer="paid" if pilot else None, **options
    ).estimates


def recovery(runs=RUNS):
    header("Record", "Quantity", "Truth", "Mean estimate ± its error", "95% intervals cover")
    villages = first_villages(10)
    cases = {
        "A pilot, thresholds drawn afresh": (FRESH, True, runs),
        "A pilot, lasting thresholds": (LASTING, True, runs),
        "Yes or no, thresholds drawn afresh": (FRESH, False, 2 * runs),
        "Yes or no, lasting thresholds": (LASTING, False, runs),
    }
    for name, (truth, pilot, count) in cases.items():
        tables = [estimate_once(villages, truth, seed, pilot) for seed in range(count)]
        tables = [table for table in tables if table is not None]
        true = {"threshold mean": truth.mean, "threshold sd": max(truth.lasting, truth.passing)}
        for quantity, value in (
            true | {"x": COVARIATE} | ({"offer": OFFER} if pilot else {})
        ).items():
            found, low, high = np.transpose([table.loc[quantity] for table in tables])
            covered = f"{((low <= value) & (value <= high)).sum()} of {len(tables)}"
            row(name, quantity, value, f"{found.mean():.4f} ± {stats.sem(found):.4f}", covered)


def verdicts(shuffles=10):
    """With the outcomes shuffled within each group, the network can tell nothing."""
    header("Study", "Held out", "Without the network", "Association", "Claimed when shuffled")
    for name in (*CUTS, "karnataka"):
        (network, table), rng, claims = study(name), np.random.default_rng(0), 0
        fit = mc.fit_thresholds(network, table, groups="group")
        for _ in range(shuffles):
            table["adopted"] = table.groupby("group")["adopted"].transform(rng.permutation)
            claims += mc.fit_thresholds(network, table, groups="group").peer_effect
        held_out = fit.held_out_log_likelihood, fit.held_out_log_likelihood_without_network
        row(
            name,
            *(f"{score:.3f}" for score in held_out),
            fit.peer_effect,
            f"{claims} of {shuffles}",
        )


def scaling():
    header("Agents", "Processor seconds", "Peak memory, MB")
    network, table = study("karnataka")
    options = {"groups": "group", "covariates": ["rooms", "beds"]}
    mc.fit_thresholds(*first_villages(2), **options)  # which compiles
    for copies in (1, 10):
        many = mc.Network.from_matrix(sparse.block_diag([network.influence()] * copies))
        rows = pd.concat([table.assign(group=table["group"] + 1000 * k) for k in range(copies)])
        rows["agent"] = range(len(many))
        fitting_cost_row(many, rows, options)


def fitting_cost_row(network, table, options):
    """Print a fit's agents, seconds and peak megabytes. Tracing is slow, so it has its own fit."""
    began = time.process_time()
    mc.fit_thresholds(network, table, **options)
    seconds = time.process_time() - began
    tracemalloc.start()
    mc.fit_thresholds(network, table, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row(f"{len(network):,}", f"{seconds:.1f}", f"{peak / 1e6:.0f}")


def main():
    if "MESA_COORD_ADOPTION" not in os.environ:
        print("The field studies are skipped, because MESA_COORD_ADOPTION names no folder.")
        return
    backtests()
    held_out_villages()
    plans()
    recovery()
    verdicts()
    scaling()
