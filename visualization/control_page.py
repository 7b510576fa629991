"""The Control page: an agency pays, and the cascades spread."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import solara

from ..control.methods import TARGETED as METHODS
from ..control.plan import Plan
from ..io.graphs import BUILT_IN
from ..io.plans import plan_text
from ..network import Network
from ..population import Population
from .components import AdoptionView, CountsView, StateView, StatusView, sentence
from .control_model import OWN, ControlModel, Uploads
from .dashboard import SEED, Dashboard, select, slider, text_box
from .file_picker import FilePicker
from .layout import why_not_drawn

_PARAMETERS = {
    "network": select(
        "Network", ["les-miserables", *sorted({*BUILT_IN} - {"les-miserables"}), "geometric", OWN]
    ),
    "size": slider("Agents (geometric)", 100, 10, 1000, 10),
    "imitators": slider("Imitators", 0.0, 0.0, 1.0, 0.05),
    "rational_imitators": slider("Rational imitators", 0.0, 0.0, 1.0, 0.05),
    "threshold": text_box("Threshold for all (empty: each its own)"),
    "method": select("Method", [*METHODS, "uniform"]),
    "budget": text_box("Budget (empty: no limit)"),
    "sweeps": slider("Sweeps per step", 1.0, 0.25, 10.0, 0.25),
    "run_seed": SEED,
}
_MOST_NAMED = 5


@solara.component
def ControlPage(population: Population | Network | None = None) -> None:
    """An agency that pays for the desired choice, move by move.

    Args:
        population: What the page starts with, as "your files". A bare `Network` gets its rules
            and payoffs from the page's controls.
    """
    # Mesa's controls cannot be set from outside, so each change of files makes a new dashboard.
    (uploads, edition), set_files = solara.use_state((Uploads(), 0))
    last_used = solara.use_ref(dict[str, Any]())
    own = uploads if uploads.network or uploads.agents or population is None else population

    def change(**changes: Any) -> None:
        set_files(lambda before: (replace(before[0], **changes), before[1] + 1))

    def start_values() -> dict[str, Any]:
        values = dict(last_used.current)
        if uploads.network or uploads.agents or population is not None:
            values["network"] = OWN
        elif values.get("network") == OWN:
            del values["network"]
        return values

    values = solara.use_memo(start_values, [edition])
    with solara.Column(gap="8px"):
        Dashboard(
            "Control",
            "At each equilibrium the agency makes its next payment, and a cascade spreads.",
            lambda **parameters: ControlModel(own, **parameters),
            {
                name: control | {"value": values.get(name, control["value"])}
                for name, control in _PARAMETERS.items()
            },
            _ControlView,
            on_reset=lambda parameters: setattr(last_used, "current", parameters),
        ).key(f"dashboard {edition}")
        with solara.Div(classes=["coord-page", "coord-files"]):
            FilePicker.element(label="Your network", on_upload=lambda f: change(network=f))
            FilePicker.element(label="Your agents table", on_upload=lambda f: change(agents=f))
            solara.Checkbox(
                label="Directed", value=uploads.directed, on_value=lambda v: change(directed=v)
            )


@solara.component
def _ControlView(model: ControlModel) -> None:
    plan = model.plan
    text = solara.use_memo(lambda: plan_text(plan.rewards, plan.seed), [model])
    with solara.Column(gap="8px"):
        StatusView(model)
        with solara.Div(classes=["coord-pictures"]):
            StateView(model)
            AdoptionView(model)
            if why_not_drawn(model.population.network):
                CountsView(model)
        with solara.Div(classes=["coord-plan"]):
            with solara.Column(gap="2px", classes=["coord-facts"]):
                _Fact("Plan", _summary(plan))
                _Fact("Check", str(model.verdict))
                if plan.unreachable:
                    _Fact("Out of reach", _unreachable(plan))
                for note in (*model.notes, *plan.notes):
                    _Fact("Note", sentence(note))
            with solara.FileDownload(text, "plan.csv", mime_type="text/csv"):
                solara.Button("Download plan", icon_name="mdi-download", outlined=True)


@solara.component
def _Fact(name: str, text: str) -> None:
    with solara.Div():
        solara.Text(f"{name}: ", style="font-weight: 600")
        solara.Text(text)


def _summary(plan: Plan) -> str:
    text = (
        f"{plan.method} pays {len(plan.rewards):,} of {plan.agents:,} agents, at a cost of "
        f"{plan.total_cost:,.6g}, and ends with {plan.adopters:,} adopting."
    )
    if plan.proven_optimal:
        return f"{text} That is proven optimal."
    return text if plan.gap is None else f"{text} A better plan saves at most {plan.gap:.1%}."


def _unreachable(plan: Plan) -> str:
    named = [f"{label} ({reason})" for label, reason in plan.unreachable.items()]
    more = len(named) - _MOST_NAMED
    return "; ".join(named[:_MOST_NAMED]) + (f"; and {more:,} more." if more > 0 else ".")
