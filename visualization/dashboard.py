"""What every page shares: Mesa's `SolaraViz` for the controls, and the views beside them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping, Sequence
from importlib import resources
from typing import Any

import solara
from mesa.visualization import SolaraViz
from mesa.visualization.utils import update_counter

from ..model import CoordinationModel
from ..reporting.page import asset
from .boxes import told
from .components import FITTED, NOTICE, Notice
from .session import Session
from .widgets import Field

Parameters = Mapping[str, Mapping[str, Any]]

_CSS = asset("parts.css") + resources.files(__package__).joinpath("app.css").read_text("utf-8")


@solara.component
def Styles() -> None:
    """The style sheet of all pages."""
    solara.Style(_CSS + FITTED + NOTICE)


@solara.component
def Dashboard(
    name: str,
    about: str,
    build: Callable[..., CoordinationModel],
    parameters: Parameters,
    view: Callable[[Any], object],
) -> None:
    """A page whose model belongs to one browser tab.

    Args:
        name: The title.
        about: What the page shows, in a sentence or two.
        build: Takes the parameters and returns the model, or raises an `InputError`.
        parameters: The controls, as `SolaraViz` takes them.
        view: A component that shows the model.
    """
    # Mesa's own text boxes lose what is being typed when the page is rendered during Play.
    boxes = {key: box for key, box in parameters.items() if box["type"] == "InputText"}
    controls = {key: control for key, control in parameters.items() if key not in boxes}
    typed = solara.use_memo(lambda: {key: box["value"] for key, box in boxes.items()}, [])
    make = solara.use_memo(lambda: lambda **chosen: build(**chosen, **typed), [])
    defaults = {key: control["value"] for key, control in controls.items()}
    current = solara.use_reactive(solara.use_memo(lambda: Session(make, **defaults), []))
    session = current.value
    solara.use_effect(lambda: session.close, [session])
    # Solara would reuse the previous sidebar, state and all, unless one render goes without it.
    mounted, set_mounted = solara.use_state(False)
    solara.use_effect(lambda: set_mounted(True), [])
    Styles()
    with solara.Div(classes=["coord-mesa"]):
        if mounted:
            SolaraViz(current, model_params={"build": make, **controls}, name=name)
            with solara.Sidebar(), solara.Div(classes=["coord-fields", "coord-typed"]):
                for key, box in boxes.items():
                    entered = functools.partial(typed.__setitem__, key)
                    Field.element(label=box["label"], value=typed[key], entered=entered).key(key)
    with solara.Column(classes=["coord-page"], gap="8px"):
        solara.Text(f"{about} Changed parameters take effect on Reset.")
        _Outcome(session, view, tuple(parameters))


@solara.component
def _Outcome(session: Session, view: Callable[[Any], object], here: tuple[str, ...]) -> None:
    """All that changes during a run. `here` names the page's own boxes."""
    update_counter.get()
    # An intrusive cancel would trace every line, and could strike in the middle of a compilation.
    preparing = solara.use_thread(session.prepare, [session], intrusive_cancel=False)
    crash = preparing.error if preparing.state == solara.ResultState.ERROR else None
    model = session.model
    if error := session.error or (crash and repr(crash)):
        Notice(f"{told(error, here)} Change that, then press Reset.", "error")
    elif model is None:
        Notice("Preparing the model. The very first run also compiles it.")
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
