"""Plans for a deadline, and for money that may be split under the linear threshold model.

`python -m benchmarks.goals PART...` runs some of deadlines, known and split.
"""

import itertools
import math
import sys

import numpy as np

import mesa_coord as mc

from .common import have_networks, header, real, row, timed

SECONDS = 30
BUDGETS = {
    ("facebook_food", 0.05): 8,
    ("facebook_food", 0.15): 4,
    ("facebook_tvshow", 0.05): 70,
    ("facebook_tvshow", 0.15): 35,
}


def apart(claimed, replayed):
    """By how many standard errors a forecast lies above a replay in other worlds."""
    error = math.hypot(claimed.standard_error, replayed.standard_error)
    return f"{(claimed.expected_adopters - replayed.expected_adopters) / error:+.1f}"


def deadlines():
    """The share of adopters at the deadline, in percent."""
    figures = "By degree", "Claimed", "Replayed", "Standard errors apart"
    header("Network", "Uncertainty", "Budget", "Deadline", *figures)
    shares = []
    for seed, ((name, uncertainty), deadline) in enumerate(itertools.product(BUDGETS, (2, 4))):
        population, budget = (
            real(name, "middle").replace(uncertainty=uncertainty),
            BUDGETS[name, uncertainty],
        )
        plan = mc.targeted_reward(
            population, budget=budget, deadline=deadline, time_limit=SECONDS, seed=seed
        )
        replayed = mc.verify_plan(population, plan, runs=500).forecast
        forecasts = plan.baselines["paying by degree"], plan.forecast, replayed
        shares.append([100 * f.expected_adopters / plan.agents for f in forecasts])
        cells = (f"{share:.1f}" for share in shares[-1])
        row(name, uncertainty, budget, deadline, *cells, apart(plan.forecast, replayed))
    row("Mean", "", "", "", *(f"{share:.1f}" for share in np.mean(shares, axis=0)), "")


def known():
    """The same for known thresholds, and what it costs to win everyone by the deadline."""
    figures = "By degree", "Ignoring the deadline", "Planned", "Seconds", "Cost of everyone"
    header("Network", "Budget", "Deadline", *figures)
    for (name, budget), deadline in itertools.product(
        (("facebook_food", 8), ("facebook_tvshow", 70)), (2, 4)
    ):
        population = real(name, "middle")
        seconds, plan = timed(
            lambda p=population, b=budget, t=deadline: mc.targeted_reward(p, budget=b, deadline=t)
        )
        assert mc.verify_plan(population, plan).adopters == plan.adopters
        timeless = mc.targeted_reward(population, budget=budget, effort=0.3)
        counts = (
            plan.baselines["paying by degree"].expected_adopters,
            mc.verify_plan(population, timeless, deadline=deadline).adopters,
            plan.adopters,
        )
        everyone = mc.targeted_reward(population, deadline=deadline).total_cost
        cells = (f"{100 * count / plan.agents:.1f}" for count in counts)
        row(name, budget, deadline, *cells, f"{seconds:.1f}", f"{everyone:.1f}")


def split():
    """Fifty whole seeds, against the same money in any amounts."""
    header("Network", "Whole seeds", "Split", "Gain", "Replayed", "Standard errors apart")
    for name in ("facebook_tvshow", "github"):
        population = real(name, "middle").replace(spread="linear-threshold")
        whole = mc.forecast_plan(population, mc.targeted_reward(population, seeds=50), draws=2000)
        plan = mc.targeted_reward(population, budget=50, time_limit=SECONDS)
        claimed = mc.forecast_plan(population, plan, draws=2000)
        replayed = mc.verify_plan(population, plan, runs=200).forecast
        means = whole.expected_adopters, claimed.expected_adopters
        gain, again = f"{means[1] / means[0] - 1:.1%}", f"{replayed.expected_adopters:,.0f}"
        row(name, *(f"{mean:,.0f}" for mean in means), gain, again, apart(claimed, replayed))


def main(parts=("deadlines", "known", "split")):
    if have_networks():
        for part in parts:
            globals()[part]()


if __name__ == "__main__":
    main(*[sys.argv[1:]] * bool(sys.argv[1:]))
