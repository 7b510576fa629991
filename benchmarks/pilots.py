"""What a fit makes of a pilot: of made-up ones whose true effects are known, and of a real one.

The made-up villages share no code with the product. The real experiment is read from the folder
MESA_COORD_ADOPTION, as insurance.edges.csv and insurance.agents.csv.
"""

import os
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

import mesa_coord as mc

from .common import header, row
from .forecasts import fitting_cost_row, study

RUNS = 50
PERIODS = 5
ADVISERS = 3
TRUE_FUTURES = 200

KINDS = {
    "Influence": {"influence": 4},
    "Likeness alone": {"likeness": 1.5},
    "Both": {"influence": 2, "likeness": 1},
    "Hearsay": {"hearsay": 1.5},
    "Likeness and hearsay": {"likeness": 1.5, "hearsay": 1},
    "Offers put off": {"hearsay": -1.5, "keenness": -2.5},
}

INSURANCE = {
    "groups": "group",
    "entered": "round",
    "left": "round",
    "offer": "intensive",
    "randomised": True,
    "backtest": 1,
}


@dataclass
class Villages:
    """Each agent names three advisers in its village. All effects are in log-odds per period."""

    seed: int
    influence: float = 0.0  # of all three advisers' adoption
    likeness: float = 0.0  # the sd of a trait that no table shows, by which advisers are chosen
    hearsay: float = 0.0  # of offers to all three advisers, whether or not they adopt
    offer_effect: float = 1.5
    keenness: float = -3.6
    count: int = 60
    size: int = 50

    def __post_init__(self):
        rng = self.rng = np.random.default_rng(self.seed)
        total = self.count * self.size
        self.village = np.arange(total) // self.size
        trait = rng.standard_normal(total)
        fame = rng.lognormal(size=total)
        self.advisers = np.empty((total, ADVISERS), int)
        for agent in range(total):
            members = np.arange(self.size) + self.size * self.village[agent]
            others = members[members != agent]
            odds = fame[others]
            if self.likeness:
                odds = odds * np.exp(-4 * abs(trait[others] - trait[agent]))
            self.advisers[agent] = rng.choice(others, ADVISERS, replace=False, p=odds / odds.sum())
        by_village = rng.normal(0, 0.3, self.count)
        self.log_odds = self.keenness + by_village[self.village] + self.likeness * trait

    def adoption(self, offered, periods, draws=1, seed=0, start=False):
        """The period in which each agent adopts, or infinity, with a row per draw."""
        rng = np.random.default_rng([self.seed, seed])
        heard = offered[self.advisers].mean(axis=1)
        log_odds = self.log_odds + self.offer_effect * offered + self.hearsay * heard
        when = np.where(start, 0, np.full((draws, len(log_odds)), np.inf))
        for period in range(1, periods + 1):
            exposure = np.isfinite(when)[:, self.advisers].mean(axis=2)
            adopts = log_odds + self.influence * exposure + rng.logistic(size=when.shape) > 0
            when[np.isinf(when) & adopts] = period
        return when

    def futures(self, offered, periods, start=False):
        """The adopters in each of many true futures."""
        return np.isfinite(self.adoption(offered, periods, TRUE_FUTURES, 1, start)).sum(axis=1)

    def pilot(self, share=0.3):
        """The agents table of a pilot that makes an offer to this share of each village."""
        ranks = np.concatenate([self.rng.permutation(self.size) for _ in range(self.count)])
        offered = (ranks < share * self.size).astype(int)
        when = self.adoption(offered, PERIODS)[0]
        adopted = np.where(np.isfinite(when), when, np.nan)
        return self.agents().assign(offered=offered, adopted=adopted)

    def agents(self):
        return pd.DataFrame({"village": [f"v{self.seed}_{village}" for village in self.village]})

    def network(self):
        agents = np.arange(len(self.village))
        listeners = np.repeat(agents, ADVISERS)
        return mc.Network(agents.tolist(), self.advisers.ravel(), listeners, directed=True)

    def hubs(self, share=0.1):
        """1 for those who are named most."""
        named = np.bincount(self.advisers.ravel(), minlength=len(self.advisers))
        return (np.argsort(np.argsort(-named, kind="stable")) < share * len(named)).astype(int)


def from_pilot_to_programme(kind, run):
    """Fit a pilot, and ask what its offer adds in new villages if it goes to their hubs."""
    pilot = Villages(2 * run, **kind)
    options = {"groups": "village", "offer": "offered", "randomised": True, "until": PERIODS}
    fit = mc.fit_thresholds(pilot.network(), pilot.pilot(), **options)

    new = Villages(2 * run + 1, **kind)
    hubs = new.hubs()
    population = fit.model.population(new.network(), new.agents())
    kits = dict.fromkeys(np.flatnonzero(hubs).tolist(), mc.Kit())
    forecast = mc.forecast_plan(population, kits, deadline=PERIODS, draws=500)
    truth = (new.futures(hubs, PERIODS) - new.futures(0 * hubs, PERIODS)).mean()
    verdicts = "influence" in fit.verdict, "shows influence" in fit.verdict
    return truth, forecast.added, forecast.added_q05, forecast.added_q95, *verdicts


def made_up_pilots(runs=RUNS):
    header("Truth", "Truly added", "Claimed", "Inside", "Width", 'Says "influence"', "And shows it")
    for name, kind in KINDS.items():
        results = [from_pilot_to_programme(kind, run) for run in range(runs)]
        truth, claimed, low, high, *verdicts = np.transpose(results)
        inside = (low <= truth) & (truth <= high)
        means = [f"{values.mean():.0f}" for values in (truth, claimed, high - low)]
        counts = [f"{said.sum():.0f}" for said in verdicts]
        row(name, *means[:2], f"{inside.sum()} of {runs}", means[2], *counts)


def from_yes_and_no(run):
    """Six villages as in the tutorial, of which only the state after eight periods is known."""
    villages = Villages(run, influence=4, keenness=-3.9, count=6)
    no_offers = np.zeros(len(villages.village))
    adopted = np.isfinite(villages.adoption(no_offers, 8)[0])
    table = villages.agents().assign(adopted=np.where(adopted, "yes", "no"))
    fit = mc.fit_thresholds(villages.network(), table, groups="village")
    forecast = mc.forecast_plan(fit.population(), deadline=3)
    futures = villages.futures(no_offers, 3, adopted)
    inside = (forecast.adopters_q05 <= futures) & (futures <= forecast.adopters_q95)
    further = np.array([futures.mean(), forecast.expected_adopters]) - adopted.sum()
    return inside.mean(), *further, forecast.adopters_q95 - forecast.adopters_q05, fit.peer_effect


def yes_and_no(runs=RUNS):
    header("Yes or no: futures inside", "Further adopters", "Forecast", "Width", "Association")
    inside, *counts, found = np.mean([from_yes_and_no(run) for run in range(runs)], axis=0)
    row(f"{inside:.0%}", *(f"{count:.0f}" for count in counts), f"{found * runs:.0f} of {runs}")


def plain_regression(table, regressors):
    """The first two slopes and their clustered errors, with a dummy for each village."""
    dummies = pd.get_dummies(table["group"]).to_numpy(float)
    design = np.column_stack([*regressors, dummies])
    bought = (table["adopted"] != "no").to_numpy(float)
    bread = np.linalg.inv(design.T @ design)
    slopes = bread @ design.T @ bought
    scores = dummies.T @ (design * (bought - design @ slopes)[:, None])
    errors = np.sqrt(np.diag(bread @ scores.T @ scores @ bread))
    return zip(slopes[:2], 1.96 * errors[:2], strict=True)


def insurance():
    network, table = study("insurance")
    fit = mc.fit_thresholds(network, table, **INSURANCE)

    def points(effect, low, high):
        return f"{100 * effect:+.1f} ({100 * low:+.1f} to {100 * high:+.1f})"

    header("Insurance, in points", "Direct effect", "Spillover")
    found = fit.experiment
    direct = points(found.direct, found.direct_low, found.direct_high)
    row("The fit", direct, points(found.spillover, found.spillover_low, found.spillover_high))
    row("Its model", *(f"{100 * x:+.1f}" for x in (found.direct_model, found.spillover_model)))
    offered = table["intensive"].to_numpy(float)
    friends_offered = network.influence() @ offered / np.maximum(network.degree, 1)
    regressions = {
        "A plain regression": [offered, friends_offered],
        "With a dummy for naming no friend": [offered, friends_offered, network.degree == 0],
    }
    for name, regressors in regressions.items():
        effects = plain_regression(table, regressors)
        row(name, *(points(slope, slope - margin, slope + margin) for slope, margin in effects))

    header("Round 2 from round 1: bought", "Forecast", "Villages inside")
    tried = fit.model.backtest_table()
    row(*(tried[name][0] for name in ("Further adopters", "Forecast", "Groups in range")))


def scaling():
    header("Agents", "Processor seconds", "Peak memory, MB")
    network, table = study("insurance")
    for copies in (1, 10):
        ties = sparse.block_diag([network.influence()] * copies, "coo")
        many = mc.Network(range(ties.shape[0]), ties.col, ties.row, directed=True)
        rows = pd.concat([table.assign(group=table["group"] + f"_{k}") for k in range(copies)])
        rows["agent"] = range(len(many))
        fitting_cost_row(many, rows, INSURANCE)


def main():
    made_up_pilots()
    yes_and_no()
    if "MESA_COORD_ADOPTION" not in os.environ:
        print("The real experiment is skipped, because MESA_COORD_ADOPTION names no folder.")
        return
    insurance()
    scaling()
