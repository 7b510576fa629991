"""All pages in one app: `solara run mesa_coord.visualization.app`."""

from __future__ import annotations

from typing import Any

import solara

from . import server
from .pages import ControlPage, NearestNeighbourPage, PublicGoodsPage, RadiusPage


@solara.component
def _Home() -> None:
    ControlPage(server.population)


@solara.component
def _Links() -> None:
    here = solara.use_router().path.strip("/")
    with solara.AppBar():
        for route in routes:
            path = route.path.strip("/")
            with solara.Link(f"/{path}"):
                solara.Button(route.label, text=True, outlined=path == here)


@solara.component
def _Layout(children: list[Any]) -> None:
    solara.AppLayout(children=[solara.Div([_Links(), *children])], navigation=False)


routes = [
    solara.Route("/", component=_Home, label="Control", layout=_Layout),
    solara.Route("nearest-neighbour", component=NearestNeighbourPage, label="Nearest neighbour"),
    solara.Route("radius", component=RadiusPage, label="Radius 50"),
    solara.Route("public-goods", component=PublicGoodsPage, label="Public goods"),
]
