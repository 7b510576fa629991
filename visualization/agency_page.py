"""The Agency page: an agency in a Mesa model pays, move by move, and the cascades spread."""

from __future__ import annotations

import solara

from ..control.methods import METHODS
from ..io.graphs import BUILT_IN
from ..network import Network
from ..population import Population
from ..reporting import words
from ..reporting.layout import why_not_drawn
from .agency_model import OWN, AgencyModel
from .components import AdoptionView, CountsView, StateView, StatusView
from .dashboard import SEED, Dashboard, select, slider, text_box
from .desk import use_desk

_PARAMETERS = {
    "network": select("Network", [OWN, "geometric", *sorted(BUILT_IN)]),
    "size": slider("Agents (geometric)", 100, 10, 1000, 10),
    "imitators": slider("Imitators", 0.0, 0.0, 1.0, 0.05),
    "rational_imitators": slider("Rational imitators", 0.0, 0.0, 1.0, 0.05),
    "threshold": text_box("Threshold for all (empty: random)"),
    "method": select("Method", list(METHODS)),
    "budget": text_box("Budget (empty: no limit)"),
    "sweeps": slider("Sweeps per step", 1.0, 0.25, 10.0, 0.25),
    "run_seed": SEED,
}


@solara.component
def AgencyPage(population: Population | Network | None = None) -> None:
    """An agency that pays for the desired choice, move by move.

    Args:
        population: Who plays, where the page runs without the Control page.
    """
    desk = use_desk(population)
    form = desk.form.peek()
    carried = {"method": form.method, "budget": form.budget}
    Dashboard(
        "Agency",
        "Whenever nobody wants to switch, the agency pays again, and a cascade spreads.",
        lambda **parameters: AgencyModel(lambda: desk.population(form)[0], **parameters),
        _PARAMETERS | {name: _PARAMETERS[name] | {"value": v} for name, v in carried.items()},
        _AgencyView,
    )


@solara.component
def _AgencyView(model: AgencyModel) -> None:
    with solara.Column(gap="8px"):
        StatusView(model)
        with solara.Div(classes=["coord-pictures"]):
            StateView(model)
            AdoptionView(model)
            if why_not_drawn(model.population.network):
                CountsView(model)
        _Fact("Plan", words.headline(model.plan))
        _Fact("Will it settle", "From every start. " * bool(model.verdict) + str(model.verdict))
        for reason, labels in words.unreachable_by_reason(model.plan).items():
            _Fact(f"Out of reach ({reason})", words.some_of(labels, len(labels)))
        for note in (*model.notes, *model.plan.notes):
            _Fact("Note", words.sentence(note))


@solara.component
def _Fact(name: str, text: str) -> None:
    with solara.Div():
        solara.Text(f"{name}: ", style="font-weight: 600")
        solara.Text(text)
