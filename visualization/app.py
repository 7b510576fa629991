"""All pages in one app: `solara run mesa_coord.visualization.app`."""

from __future__ import annotations

from typing import Any

import solara

from . import server
from .desk import current_desk, use_desk
from .pages import AgencyPage, ControlPage, NearestNeighbourPage, PublicGoodsPage, RadiusPage


@solara.component
def _Links() -> None:
    here = solara.use_router().path.strip("/")
    with solara.AppBar(), solara.Div(classes=["coord-links"]):
        for route in routes:
            path = route.path.strip("/")
            with solara.Link(f"/{path}"):
                solara.Button(route.label, text=True, outlined=path == here)


@solara.component
def _Layout(children: list[Any]) -> None:
    current_desk.provide(use_desk(server.start))
    content = solara.Div([_Links(), *children])
    solara.AppLayout(children=[content], title="Whom to pay", navigation=False)


routes = [
    solara.Route("/", component=ControlPage, label="Control", layout=_Layout),
    solara.Route("agency", component=AgencyPage, label="Agency"),
    solara.Route("nearest-neighbour", component=NearestNeighbourPage, label="Nearest neighbour"),
    solara.Route("radius", component=RadiusPage, label="Radius 50"),
    solara.Route("public-goods", component=PublicGoodsPage, label="Public goods"),
]
