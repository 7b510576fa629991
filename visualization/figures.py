"""The paper's figures, drawn anew."""

from __future__ import annotations

from collections.abc import Iterator

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..model import CoordinationModel
from ..models import LocalMajorityModel, NearestNeighbourModel
from ..models.experiments import measure_of, network_count, resampled_means
from . import style
from .curves import plot_counts
from .state import plot_state

_METHODS = {
    "inro": "INRO",
    "ipro": "IPRO",
    "degree": "degree",
    "random": "random",
    "refine": "refine",
    "optimal": "optimal",
}
_POPULATIONS = {"best_response": "Best-responders", "imitation": "Imitators", "mixed": "Mixed"}
_QUESTIONS = {
    "size": "cost against size",
    "optimum": "cost against the optimum",
    "budget": "adopters against budget",
}


def paper_figures(results: pd.DataFrame, seed: int) -> Iterator[tuple[str, Figure]]:
    """Each figure with its name, from the results of `run_experiments`."""
    for rules in _POPULATIONS:
        yield rules.replace("_", "-"), experiments_figure(results, rules)
    nearest = NearestNeighbourModel(activations_per_step=5, rng=seed)
    yield "nearest-neighbour", settling_figure(nearest, edges=True)
    majority = LocalMajorityModel(activations_per_step=5, rng=seed)
    yield "local-majority", settling_figure(majority, edges=False)


def experiments_figure(results: pd.DataFrame, rules: str) -> Figure:
    """The three experiments on one kind of population, side by side."""
    figure = Figure(figsize=(12, 4.1), dpi=120, layout="constrained")
    axes = figure.subplots(1, 3, gridspec_kw={"wspace": 0.06})
    entries: dict[str, Artist] = {}
    for ax, (experiment, question) in zip(axes, _QUESTIONS.items(), strict=True):
        rows = results[(results["rules"] == rules) & (results["experiment"] == experiment)]
        entries |= _plot_experiment(ax, rows, experiment)
        won = network_count(rows[rows["winnable"] > 0])
        drawn = network_count(rows)
        counted = f"{drawn:,} networks"
        if won < drawn:
            counted += f", {won:,} with anyone to win"
        ax.set_title(f"{_POPULATIONS[rules]}: {question}\n{counted}", fontsize="medium")
    figure.legend(entries.values(), entries, loc="outside lower center", ncols=6, frameon=False)
    return figure


def settling_figure(model: CoordinationModel, edges: bool) -> Figure:
    """Run a model, and show its start, its end and the counts in between."""
    figure = Figure(figsize=(12, 4.3), dpi=120, layout="constrained")
    start, end, counts = figure.subplots(1, 3)
    plot_state(start, model, edges=edges)
    model.run_model()
    plot_state(end, model, edges=edges)
    plot_counts(counts, model)
    start.set_title("The start", pad=26)
    end.set_title(f"The equilibrium, after {model.activations:,} activations", pad=26)
    counts.set_title("Agents on each choice", pad=26)
    for ax in (start, end):
        for text in ax.get_legend().get_texts():
            text.set_fontsize("small")
    return figure


def _plot_experiment(ax: Axes, rows: pd.DataFrame, experiment: str) -> dict[str, Artist]:
    """Each method's mean with its 95% bootstrap band. Returns the lines by name."""
    budgeted = experiment == "budget"
    lines: dict[str, Artist] = {}
    for method, own in rows.groupby("method", sort=False):
        by_seed = own.pivot_table(measure_of(experiment), "seed", "budget" if budgeted else "size")
        low, high = resampled_means(by_seed).quantile([0.025, 0.975]).to_numpy()
        number = list(_METHODS).index(method)
        colour = style.INK if method == "optimal" else style.colour(number)
        ax.fill_between(by_seed.columns, low, high, color=colour, alpha=0.14, linewidth=0)
        # Hollow markers and dashes, so that methods which are level do not hide each other.
        (lines[_METHODS[method]],) = ax.plot(
            by_seed.columns,
            by_seed.mean(),
            color=colour,
            linestyle=style.DASHES[number % len(style.DASHES)],
            linewidth=1.3,
            marker="+" if method == "optimal" else style.marker(number),
            markersize=5.5,
            markerfacecolor="none",
        )
    if budgeted:
        size = int(rows["size"].max())
        ax.set(xlabel="Budget", ylabel=f"Adopters among {size} agents")
    else:
        ax.set(xlabel="Agents", ylabel="Reward per agent")
    counting = ax.yaxis if budgeted else ax.xaxis
    counting.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set_ylim(0, 1.04 * ax.get_ylim()[1])
    style.frame(ax)
    return lines
