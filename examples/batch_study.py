"""How many first adopters does a cascade need? A study with Mesa's batch_run, and its plot.

Run it as `python examples/batch_study.py`. It writes batch_study.csv and batch_study.png.
"""

import mesa
import pandas as pd
from matplotlib.figure import Figure

from mesa_coord.models import NetworkGameModel

SIZE = 100
PARAMETERS = {
    "size": SIZE,
    "threshold": [0.3, 0.4, 0.5],
    "initial_share": [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7],
    # A step of one activation would not get far within batch_run's 1,000 steps.
    "activations_per_step": 10 * SIZE,
    # One seed per replicate. Mesa 3.5 would replace a swept `rng` by None.
    "run_seed": range(20),
}


def plot(runs):
    figure = Figure(figsize=(6.4, 4.2), dpi=120, layout="constrained")
    ax = figure.subplots()
    styles = zip(("#0072B2", "#E69F00", "#009E73"), "os^", strict=True)
    for (threshold, own), (colour, marker) in zip(runs.groupby("threshold"), styles, strict=True):
        adopters = own.groupby("initial_share")["adopters"]
        mean, margin = adopters.mean(), 1.96 * adopters.sem()
        ax.plot(mean, color=colour, marker=marker, label=f"{threshold:g}")
        ax.fill_between(mean.index, mean - margin, mean + margin, color=colour, alpha=0.2, lw=0)
    ax.set(xlabel="Share that adopts at the start", ylabel=f"Adopters at equilibrium, of {SIZE}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(title="Threshold", frameon=False)
    return figure


if __name__ == "__main__":  # each worker process imports this file
    runs = pd.DataFrame(mesa.batch_run(NetworkGameModel, PARAMETERS, number_processes=2))
    runs = runs.sort_values("RunId")
    runs.to_csv("batch_study.csv", index=False)
    plot(runs).savefig("batch_study.png")
    print(f"{runs['equilibrated'].sum()} of {len(runs)} runs reached an equilibrium")
