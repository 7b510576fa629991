"""The pages of the app. Each runs alone: `solara run mesa_coord.visualization.pages:RadiusPage`."""

from __future__ import annotations

import solara

from ..io.graphs import BUILT_IN
from ..model import CoordinationModel
from ..models import LocalMajorityModel, NearestNeighbourModel, PublicGoodsModel
from .agency_page import AgencyPage
from .components import CountsView, StateView, StatusView
from .control_page import ControlPage
from .dashboard import SEED, Dashboard, select, slider

__all__ = ["AgencyPage", "ControlPage", "NearestNeighbourPage", "PublicGoodsPage", "RadiusPage"]

_PLANE = {"size": slider("Agents", 200, 10, 1000, 10), "choices": slider("Choices", 4, 2, 8)}


@solara.component
def NearestNeighbourPage() -> None:
    """Agents in the plane who copy their nearest neighbour."""
    Dashboard(
        "Nearest neighbour",
        "Each agent copies the agent nearest to it. An arrow leads from the copied to the copier.",
        NearestNeighbourModel,
        _PLANE | {"activations_per_step": _pace(50), "run_seed": SEED},
        _StateAndCounts,
    )


@solara.component
def RadiusPage() -> None:
    """Agents in the plane who take the most frequent choice within a radius."""
    radius = slider("Radius", 50, 5, 150, 5)
    Dashboard(
        "Radius 50",
        "Each agent takes the most frequent choice among the others in its disc.",
        LocalMajorityModel,
        _PLANE | {"radius": radius, "activations_per_step": _pace(50), "run_seed": SEED},
        _StateAndCounts,
    )


@solara.component
def PublicGoodsPage() -> None:
    """The spatial public goods game."""
    Dashboard(
        "Public goods",
        "Each agent hosts a pool for itself and its neighbours. Cooperators (C) pay into each pool "
        "they belong to, and defectors (D) do not. A pool is multiplied and shared evenly. "
        "Imitators may never settle, so the run has a limit.",
        PublicGoodsModel,
        {
            "network": select("Network", ["geometric", *BUILT_IN]),
            "size": slider("Agents (geometric)", 100, 10, 1000, 10),
            "multiplier": slider("Multiplier", 5.0, 1.0, 15.0, 0.25),
            "rule": select("Rule", ["imitation", "rational_imitation", "best_response"]),
            "activations_per_step": _pace(25),
            "max_activations": slider("Most activations", 3000, 500, 50_000, 500),
            "run_seed": SEED,
        },
        _StateAndCounts,
    )


@solara.component
def _StateAndCounts(model: CoordinationModel) -> None:
    with solara.Column(gap="8px"):
        StatusView(model)
        with solara.Div(classes=["coord-pictures"]):
            StateView(model)
            CountsView(model)


def _pace(activations: int) -> dict[str, object]:
    return slider("Activations per step", activations, 1, 500)
