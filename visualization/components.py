"""Solara components that show a model, for `SolaraViz(components=...)` or a notebook."""

from __future__ import annotations

from collections.abc import Callable

import pandas as pd
import solara
from matplotlib.axes import Axes
from mesa.visualization.utils import update_counter

from .._util.display import rounded
from ..io.source import counted
from ..model import CoordinationModel
from ..reporting.layout import why_not_drawn
from ..reporting.words import sentence
from . import style
from .curves import collected_counts, plot_adoption
from .drawing import draw_chart
from .painter import Frame, Painter
from .session import locked
from .state import Snapshot, draw_state

__all__ = ["AdoptionView", "CountsView", "StateView", "StatusView"]

# A cell of SolaraViz's grid has a fixed height, and on a wide screen would cut a picture off.
# Jupyter folds a tall output into a small box that scrolls.
FITTED = """
.jp-Cell-outputArea:has(.coord-picture, .coord-control) { max-height: none !important; }
.vue-grid-item .coord-picture img { max-height: 370px; object-fit: contain; }
"""
_ENDS = {
    "limit": "the run has reached its limit",
    "cycle": "the run repeats itself",
    "end of sequence": "nobody else is to be activated",
}


@solara.component
def StateView(model: CoordinationModel) -> None:
    """The agents by choice, as `plot_state` draws them.

    A model that has a `radius` shows the active agent's disc in the place of the edges.
    """
    if reason := why_not_drawn(model.population.network):
        solara.Info(sentence(reason), dense=True, icon=False)
    else:
        _Picture(model, _state, "The agents by choice")


@solara.component
def CountsView(model: CoordinationModel) -> None:
    """The number of agents on each choice over time."""
    _Picture(model, _counts, "The choices over time")


@solara.component
def AdoptionView(model: CoordinationModel) -> None:
    """Adopters against spending so far, over the plan of `model.agency` if there is one."""
    _Picture(model, _progress, "Adopters against spending")


@solara.component
def StatusView(model: CoordinationModel) -> None:
    """One line that says how far the run has come, or how it ended."""
    update_counter.get()
    with locked(model):
        activations, unsatisfied = model.activations, model.unsatisfied
        left = model.coordination.periods_left
    restless = f"{unsatisfied:,} of {model.population.size:,} agents want to switch"
    if model.outcome == "equilibrium":
        text = f"Nobody wants to switch. Equilibrium after {activations:,} activations."
    elif left is not None:
        text = f"{counted(left, 'period')} to the deadline." if left else "The deadline has come."
    elif model.outcome is not None:
        end = _ENDS.get(model.outcome, model.outcome)
        text = f"{restless}. No equilibrium after {activations:,} activations: {end}."
    else:
        most = "" if model.max_activations is None else f" of at most {model.max_activations:,}"
        text = f"{restless}, after {activations:,}{most} activations."
    if model.spending:
        text += f" Adopters: {model.adopters:,}. Spending: {rounded(model.spending)}."
    alerts = {None: solara.Info, "equilibrium": solara.Success, "deadline": solara.Success}
    alert = alerts.get(model.outcome, solara.Warning)
    alert(text, dense=True, classes=["coord-status"])


@solara.component
def _Picture(
    model: CoordinationModel, frame_of: Callable[[CoordinationModel], Frame], description: str
) -> None:
    picture, set_picture = solara.use_state(b"")
    painter = solara.use_memo(lambda: Painter(set_picture), [])

    def paint() -> None:
        with locked(model):
            painter.paint(frame_of(model))

    def stepped(_: int) -> None:  # called by the thread that steps, and not in a render
        painter.wait()
        paint()

    solara.use_effect(paint, [model])
    solara.use_effect(lambda: update_counter.subscribe(stepped), [model])
    attributes = {"role": "img", "aria-label": description}
    with solara.v.Html(tag="div", class_="coord-picture", attributes=attributes):
        solara.Style(FITTED)
        if picture:
            solara.Image(picture, width="100%")


def _state(model: CoordinationModel) -> Frame:
    now, radius = Snapshot.of(model), getattr(model, "radius", None)
    return lambda ax: draw_state(ax, now, None, radius is None, radius)


def _counts(model: CoordinationModel) -> Frame:
    chart = collected_counts(model)
    return lambda ax: draw_chart(ax, chart)


def _progress(model: CoordinationModel) -> Frame:
    collected, size = model.datacollector.model_vars, model.population.size
    so_far = pd.DataFrame({"spent": collected["spending"], "adopters": collected["adopters"]})
    plan = getattr(getattr(model, "agency", None), "plan", None)

    def draw(ax: Axes) -> None:
        if plan is not None:
            plot_adoption(ax, plan.curve(), label="plan", color=style.FAINT, linewidth=4)
        plot_adoption(ax, so_far, agents=size, label="so far", color=style.colour(0), marker="o")

    return draw
