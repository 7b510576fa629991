"""The Agency page: an agency in a Mesa model carries out a plan, and the cascades spread."""

from __future__ import annotations

import functools

import solara

from ..control.methods import METHODS
from ..io.graphs import BUILT_IN
from ..network import Network
from ..population import Population
from ..reporting import words
from ..reporting.layout import why_not_drawn
from .agency_model import OWN, AgencyModel, agency_model
from .boxes import told
from .components import AdoptionView, CountsView, StateView, StatusView
from .dashboard import SEED, Dashboard, select, slider, text_box
from .desk import use_desk

_PARAMETERS = {
    "network": select("Network", [OWN, "geometric", *sorted(BUILT_IN)]),
    "size": slider("Agents (geometric)", 100, 10, 1000, 10),
    "imitators": slider("Imitators", 0.0, 0.0, 1.0, 0.05),
    "rational_imitators": slider("Rational imitators", 0.0, 0.0, 1.0, 0.05),
    "threshold": text_box("Threshold"),
    "method": select("Method", list(METHODS)),
    "seeds": text_box("Number of kits"),
    "budget": text_box("Budget (empty: no limit)"),
    "sweeps": slider("Sweeps per step", 1.0, 0.25, 10.0, 0.25),
    "run_seed": SEED,
}
_AT_ONCE = "The agency makes all offers at once, at the start."
_IN_TURN = "Whenever nobody wants to switch, the agency pays again, and a cascade spreads."


@solara.component
def AgencyPage(population: Population | Network | None = None) -> None:
    """An agency that carries out a plan in a Mesa model.

    Args:
        population: Who plays, where the page runs without the Control page.
    """
    desk = use_desk(population)
    form = desk.form.peek()
    carried = {name: form[name] for name in ("threshold", "method", "seeds", "budget")}
    carried["run_seed"] = form["seed"] or "0"
    Dashboard(
        "Agency",
        "An agency carries out the plan of the Control page, or one for another network.",
        functools.partial(agency_model, desk),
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
        _Fact("Plan", " ".join([model.facts.headline, *model.facts.context[:1]]))
        if model.plan.rewards:
            _Fact("Payments", _AT_ONCE if model.agency.at_once else _IN_TURN)
        if (verdict := model.verdict) is not None:
            _Fact("Will it settle", f"From every start. {verdict}" if verdict else str(verdict))
        for reason, labels in words.unreachable_by_reason(model.plan).items():
            _Fact(f"Out of reach ({reason})", words.some_of(labels, len(labels)))
        for note in model.notes:
            _Fact("Note", told(note, _PARAMETERS))


@solara.component
def _Fact(name: str, text: str) -> None:
    with solara.Div():
        solara.Text(f"{name}: ", style="font-weight: 600")
        solara.Text(text)
