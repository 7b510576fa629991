"""Solara components that show a model, for `SolaraViz(components=...)` or a notebook."""

from __future__ import annotations

import io
from collections.abc import Callable

import pandas as pd
import solara
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mesa.visualization.utils import update_counter

from .._util.display import rounded
from ..model import CoordinationModel
from ..reporting.layout import why_not_drawn
from ..reporting.words import sentence
from . import style
from .curves import plot_adoption, plot_counts
from .session import locked
from .state import plot_state

__all__ = ["AdoptionView", "CountsView", "StateView", "StatusView"]

# A cell of SolaraViz's grid has a fixed height, and on a wide screen would cut a picture off.
# Jupyter folds a tall output into a small box that scrolls.
FITTED = """
.jp-Cell-outputArea:has(.coord-picture, .coord-control) { max-height: none !important; }
.vue-grid-item .coord-picture img { max-height: 370px; object-fit: contain; }
"""


@solara.component
def StateView(model: CoordinationModel) -> None:
    """The agents by choice, as `plot_state` draws them.

    A model that has a `radius` shows the active agent's disc in the place of the edges.
    """
    radius = getattr(model, "radius", None)
    if reason := why_not_drawn(model.population.network):
        solara.Info(sentence(reason), dense=True, icon=False)
    else:
        _Picture(
            model,
            lambda ax: plot_state(ax, model, edges=radius is None, radius=radius),
            "The agents by choice",
        )


@solara.component
def CountsView(model: CoordinationModel) -> None:
    """The number of agents on each choice over time."""
    _Picture(model, lambda ax: plot_counts(ax, model), "The choices over time")


@solara.component
def AdoptionView(model: CoordinationModel) -> None:
    """Adopters against spending so far, over the plan of `model.agency` if there is one."""
    _Picture(model, lambda ax: _plot_progress(ax, model), "Adopters against spending")


@solara.component
def StatusView(model: CoordinationModel) -> None:
    """One line that says how far the run has come, or how it ended."""
    update_counter.get()
    with locked(model):
        activations, unsatisfied = model.activations, model.unsatisfied
    restless = f"{unsatisfied:,} of {model.population.size:,} agents want to switch"
    if model.outcome == "equilibrium":
        text = f"Nobody wants to switch. Equilibrium after {activations:,} activations."
    elif model.outcome is not None:
        text = f"{restless}. No equilibrium after {activations:,} activations ({model.outcome})."
    else:
        text = f"{restless}, after {activations:,} activations."
    if model.spending:
        text += f" Adopters: {model.adopters:,}. Spending: {rounded(model.spending)}."
    alert = {None: solara.Info, "equilibrium": solara.Success}.get(model.outcome, solara.Warning)
    alert(text, dense=True, classes=["coord-status"])


@solara.component
def _Picture(model: CoordinationModel, plot: Callable[[Axes], None], description: str) -> None:
    def draw() -> bytes:
        # Fixed margins keep the frames of an animation still, and halve the time to draw one.
        figure = Figure(figsize=(5.6, 5.6), dpi=130)
        left = 0.12 + 0.02 * max(len(f"{model.population.size:,}") - 3, 0)  # room for the ticks
        ax = figure.add_axes((left, 0.09, 0.97 - left, 0.81))
        with locked(model):
            plot(ax)
        if not ax.axison:
            ax.set_position((0.01, 0.01, 0.98, 0.89))
        picture = io.BytesIO()
        figure.savefig(picture, format="png", pil_kwargs={"compress_level": 1})
        return picture.getvalue()

    picture = solara.use_memo(draw, [model, update_counter.get()])
    attributes = {"role": "img", "aria-label": description}
    with solara.v.Html(tag="div", class_="coord-picture", attributes=attributes):
        solara.Style(FITTED)
        solara.Image(picture, width="100%")


def _plot_progress(ax: Axes, model: CoordinationModel) -> None:
    collected = model.datacollector.model_vars
    so_far = pd.DataFrame({"spent": collected["spending"], "adopters": collected["adopters"]})
    plan = getattr(getattr(model, "agency", None), "plan", None)
    if plan is not None:
        plot_adoption(ax, plan.curve(), label="plan", color=style.FAINT, linewidth=4)
    size = model.population.size
    plot_adoption(ax, so_far, agents=size, label="so far", color=style.colour(0), marker="o")
