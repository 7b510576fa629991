"""Solara components that show a model, for `SolaraViz(components=...)` or a notebook."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import pandas as pd
import solara
from matplotlib.axes import Axes
from mesa.visualization.utils import update_counter

from .._util.display import money
from ..io.source import counted
from ..model import CoordinationModel
from ..reporting.layout import why_not_drawn
from ..reporting.words import amount_text, sentence, worth_title
from . import style
from .curves import collected_counts, plot_adoption
from .drawing import draw_chart
from .painter import Frame, Painter, Painting
from .session import locked
from .state import Snapshot, draw_state, is_a_programme

__all__ = ["AdoptionView", "CountsView", "StateView", "StatusView"]

# A cell of SolaraViz's grid has a fixed height, and on a wide screen would cut a picture off.
# Jupyter folds a tall output into a small box that scrolls.
FITTED = """
.jp-Cell-outputArea:has(.coord-picture, .coord-control) { max-height: none !important; }
.vue-grid-item .coord-picture img { max-height: 370px; object-fit: contain; }
"""
# Dark text on a pale ground, since Vuetify's alerts have too little contrast.
NOTICE = """
.coord-notice { padding: 10px 16px; color: #222; border-left: 4px solid; }
.coord-news { border-color: #0072b2; background: #eaf3fa; }
.coord-done { border-color: #009e73; background: #e6f5f1; }
.coord-warning { border-color: #e69f00; background: #fdf4e1; }
.coord-error { border-color: #b3261e; background: #fdecea; }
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
        Notice(sentence(reason))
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
        activations = model.activations
        unsatisfied = model.unsatisfied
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
    if left is not None or is_a_programme(model):
        text += f" Adopters: {model.adopters:,}."
        if ((value := model.population.value) != 1).any():
            won = value[model.choice_numbers == model.population.desired_index].sum()
            text += f" {worth_title(model.population)}: {amount_text(won)}."
    if model.spending:
        text += f" Spending: {money(model.spending)}."
    if model.outcome is None:
        Notice(text, busy=True)
    else:
        Notice(text, "done" if model.outcome in ("equilibrium", "deadline") else "warning")


@solara.component
def Notice(
    text: str, kind: Literal["news", "done", "warning", "error"] = "news", busy: bool = False
) -> None:
    """A line in a coloured box. Screen readers announce it once it is no longer `busy`."""
    attributes = {"role": "alert" if kind == "error" else "status", "aria-busy": str(busy).lower()}
    with solara.v.Html(tag="div", class_=f"coord-notice coord-{kind}", attributes=attributes):
        solara.Style(NOTICE)
        solara.Text(text)


@solara.component
def _Picture(
    model: CoordinationModel, frame_of: Callable[[CoordinationModel], Frame], description: str
) -> None:
    picture, set_picture = solara.use_state(Painting())
    painter = solara.use_memo(lambda: Painter(set_picture), [])

    def paint() -> None:
        with locked(model):
            painter.paint(frame_of(model))

    def stepped(_: int) -> None:  # called by the thread that steps, and not in a render
        painter.wait()
        paint()

    solara.use_effect(paint, [model])
    solara.use_effect(lambda: update_counter.subscribe(stepped), [model])
    if picture.legend:
        description += f". Legend: {', '.join(picture.legend)}"
    attributes = {"role": "img", "aria-label": description}
    with solara.v.Html(tag="div", class_="coord-picture", attributes=attributes):
        solara.Style(FITTED)
        if picture.png:
            solara.Image(picture.png, width="100%")


def _state(model: CoordinationModel) -> Frame:
    now = Snapshot.of(model)
    radius = getattr(model, "radius", None)
    return lambda ax: draw_state(ax, now, None, radius is None, radius)


def _counts(model: CoordinationModel) -> Frame:
    chart = collected_counts(model)
    return lambda ax: draw_chart(ax, chart)


def _progress(model: CoordinationModel) -> Frame:
    collected = model.datacollector.model_vars
    size = model.population.size
    so_far = pd.DataFrame({"spent": collected["spending"], "adopters": collected["adopters"]})
    plan = getattr(getattr(model, "agency", None), "plan", None)

    def draw(ax: Axes) -> None:
        if plan is not None:
            plot_adoption(ax, plan.curve(), label="plan", color=style.FAINT, linewidth=4)
        plot_adoption(ax, so_far, agents=size, label="so far", color=style.colour(0), marker="o")

    return draw
