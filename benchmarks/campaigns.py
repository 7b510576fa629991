"""Campaigns: several rounds against one, for the same budget and the same true thresholds."""

import time

import numpy as np

import mesa_coord as mc
from mesa_coord.control.replay import misjudged

from .common import have_networks, header, real, row

UNCERTAINTY, EFFORT = 0.15, 0.05
# Each network's budgets, and the number of true populations drawn.
INSTANCES = {
    "facebook_food": ((4, 8), 10),
    "facebook_tvshow": ((35, 70), 3),
    "twitch_engb": ((6, 12), 4),
}


def campaign(belief, draw, **terms):
    """The share of adopters in percent, and what is spent, where the truth is this draw."""
    errors = UNCERTAINTY * np.random.default_rng([7, draw]).standard_normal(belief.size)
    model = mc.CoordinationModel(misjudged(belief, errors), rng=draw)
    agency = mc.CampaignAgency(model, belief, seed=draw, **terms)
    model.run_to_equilibrium()
    return 100 * model.adopters / belief.size, agency.spent


def main():
    if not have_networks():
        return
    header("Network", "Budget", "Draws", "One round", "Five", "Gain", "Spent", "Seconds")
    gains = []
    for name, (budgets, draws) in INSTANCES.items():
        belief = real(name, "middle").replace(uncertainty=UNCERTAINTY)
        for budget in budgets:
            results, seconds = [], []
            for rounds in (1, 5):  # with the same effort in all
                terms = {"budget": budget, "rounds": rounds, "effort": 5 * EFFORT / rounds}
                began = time.process_time()
                results.append([campaign(belief, draw, **terms) for draw in range(draws)])
                seconds.append((time.process_time() - began) / draws)
            (one, five), spent = np.moveaxis(results, 2, 0)
            gains.append((five - one).mean())
            row(
                name,
                budget,
                draws,
                f"{one.mean():.1f}",
                f"{five.mean():.1f}",
                f"{gains[-1]:.1f} ± {(five - one).std(ddof=1) / draws**0.5:.1f}",
                "{:.1f}, {:.1f}".format(*spent.mean(axis=1)),
                "{:.1f}, {:.1f}".format(*seconds),
            )
    row("Mean", "", "", "", "", f"{np.mean(gains):.1f}", "", "")
