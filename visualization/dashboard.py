"""What every page shares: Mesa's `SolaraViz` for the controls, and the views beside them."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from ..model import CoordinationModel
from .components import sentence
from .session import Session

Parameters = Mapping[str, Mapping[str, Any]]

_CSS = """
.v-navigation-drawer .v-card { margin: 0 !important; }
.v-navigation-drawer .v-card__title { padding: 8px 16px 4px; font-size: 1.05rem; }
.v-navigation-drawer .v-card__text { padding-bottom: 12px; }
.v-navigation-drawer .v-messages, .v-navigation-drawer .v-text-field__details { display: none; }
.v-navigation-drawer .v-input--checkbox { margin-top: 0; }
.v-navigation-drawer .v-input__slider .v-label { min-width: 150px; font-size: 14px; }
.v-navigation-drawer .v-input__slider .v-input__slot { margin-bottom: 2px; }
/* A slider shows its value at all times, not only while it is dragged. */
.v-navigation-drawer .v-slider { margin-right: 44px; }
.v-navigation-drawer .v-slider > input {
    display: block; position: absolute; left: 100%; width: 44px; padding: 0; text-align: right;
    font-size: 14px; pointer-events: none;
}
.v-navigation-drawer .v-text-field { padding-top: 12px; margin-top: 0; }
.v-app-bar .v-btn--outlined { border-color: currentColor !important; }
/* SolaraViz's own grid stays empty, since its cells do not grow with the pictures. */
.coord-mesa { display: none; }
.coord-page { width: 100%; max-width: 1180px; margin: 0 auto; overflow-wrap: anywhere; }
.coord-plan, .coord-files { display: flex; flex-wrap: wrap; gap: 0 16px; align-items: flex-start; }
.coord-facts { flex: 1 1 340px; }
.coord-files > * { flex: 1 1 220px; }
.coord-files > .v-input--checkbox { flex: none; margin-top: 4px; }
.coord-page .v-alert { margin-bottom: 0; }
.coord-pictures { display: flex; flex-wrap: wrap; gap: 8px; }
.coord-pictures > .coord-picture { flex: 1 1 280px; }
.coord-pictures > .v-alert { flex: 1 1 100%; }
"""


@solara.component
def Dashboard(
    name: str,
    about: str,
    build: Callable[..., CoordinationModel],
    parameters: Parameters,
    view: Callable[[Any], object],
    on_reset: Callable[[dict[str, Any]], None] | None = None,
) -> None:
    """A page whose model belongs to one browser tab.

    Args:
        name: The title.
        about: What the page shows, in a sentence or two.
        build: Takes the parameters and returns the model, or raises an `InputError`.
        parameters: The controls, as `SolaraViz` takes them.
        view: A component that shows the model.
        on_reset: Gets the parameters of each new model.
    """
    defaults = {key: control["value"] for key, control in parameters.items()}
    current = solara.use_reactive(solara.use_memo(lambda: Session(build, **defaults), []))
    session = current.value
    # An intrusive cancel would trace every line, and could strike in the middle of a compilation.
    preparing = solara.use_thread(session.prepare, [session], intrusive_cancel=False)

    def begin() -> Callable[[], None]:
        if on_reset is not None:
            on_reset(session.parameters)
        return session.close

    solara.use_effect(begin, [session])
    # Solara would reuse the previous sidebar, state and all, unless one render goes without it.
    mounted, set_mounted = solara.use_state(False)
    solara.use_effect(lambda: set_mounted(True), [])
    crash = preparing.error if preparing.state == solara.ResultState.ERROR else None
    solara.Style(_CSS)
    with solara.Div(classes=["coord-mesa"]):
        if mounted:
            SolaraViz(current, model_params={"build": build, **parameters}, name=name)
    with solara.Column(classes=["coord-page"], gap="8px"):
        solara.Text(f"{about} Changed parameters take effect on Reset.")
        _Outcome(session, session.model, session.error or (crash and repr(crash)), view)


@solara.component
def _Outcome(
    session: Session,
    model: CoordinationModel | None,
    error: str | None,
    view: Callable[[Any], object],
) -> None:
    update_counter.get()
    if error := error or session.error:
        solara.Error(f"{sentence(error)} Change that, then press Reset.", dense=True)
    elif model is None:
        solara.Info("Preparing the model. The very first run also compiles it.", dense=True)
        solara.ProgressLinear(True)
    if model is not None:
        view(model)


def slider(label: str, value: float, low: float, high: float, step: float = 1) -> dict[str, Any]:
    """A slider, of whole numbers if `step` is one."""
    kind = "SliderInt" if isinstance(step, int) else "SliderFloat"
    return {"type": kind, "label": label, "value": value, "min": low, "max": high, "step": step}


def select(label: str, values: Sequence[str]) -> dict[str, Any]:
    """A list to choose from, which starts at its first value."""
    return {"type": "Select", "label": label, "value": values[0], "values": list(values)}


def text_box(label: str, value: str = "") -> dict[str, Any]:
    """A box to type in."""
    return {"type": "InputText", "label": label, "value": value}


# For the parameter `run_seed`: on Reset, Mesa 3.5 would move one called `rng` into its scenario.
SEED = text_box("Seed (empty: a new one each time)", "1")
