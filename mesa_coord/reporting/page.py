"""Parts, and the page that brings them to life without a network."""

from __future__ import annotations

import base64
import functools
import gzip
import json
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape
from importlib import resources
from typing import Any

from .._util.errors import InputError
from ..io.output import atomic_write
from ..io.source import FilePath

# A page loads nothing from anywhere, whatever a label may hold.
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
)
_UNPACK = """const packed = Uint8Array.from(atob("%s"), letter => letter.charCodeAt(0));
const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
const script = document.createElement("script");
script.textContent = await new Response(stream).text();
document.head.append(script);"""


@dataclass(frozen=True, repr=False)
class Picture:
    """An interactive picture. A notebook shows it, offline too.

    Example:
        >>> picture = club.plot(positions=nx.circular_layout(nx.karate_club_graph()))
        >>> picture.save("club.html")
        >>> type(picture.figure).__name__
        'Figure'
    """

    title: str
    _kind: str
    _data: Mapping[str, Any]
    _caption: str = ""

    def __repr__(self) -> str:
        return f"Picture({self.title!r})"

    @property
    def figure(self) -> Any:
        """A Plotly figure to restyle or export. It has hover and zoom, but no waves or clicks."""
        import plotly.graph_objects as go

        return go.Figure(self._data["figure"])

    def save(self, path: FilePath) -> None:
        """Write it as an HTML file that opens offline."""
        write_page(path, page(self.title, tag("h1", self.title) + self.html()))

    def html(self) -> str:
        """The part, for a page that has the script."""
        return part(self._kind, self._data, self.title) + self._caption

    def _repr_html_(self) -> str:
        # A frame keeps the notebook's styles and its typesetting of $ out.
        source = escape(page(self.title, self.html(), packed=True))
        return (
            f'<iframe title="{escape(self.title)}" srcdoc="{source}" '
            'style="width: 100%; height: 640px; border: 0"></iframe>'
        )


def tag(name: str, text: object, style: str = "") -> str:
    """An element that holds this text, and nothing that a browser or notebook would interpret."""
    opening = f'{name} class="{style}"' if style else name
    # Jupyter typesets what stands between two dollar signs, unless an element parts them.
    html = escape(str(text)).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
    return f"<{opening}>{html}</{name}>"


def section(title: str, body: str, long: bool = False) -> str:
    """A heading and its HTML. Unless it is `long`, a printer keeps it on one page."""
    opening = '<section class="long">' if long else "<section>"
    return f"{opening}{tag('h2', title)}{body}</section>"


def fold(title: str, body: str) -> str:
    """HTML that shows once its title is clicked."""
    return f"<details>{tag('summary', title)}{body}</details>"


def part(kind: str, data: Mapping[str, Any], title: str, stand_in: str = "") -> str:
    """HTML that `parts.js` turns into a picture or table. Without scripts, `stand_in` shows."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    stand_in = stand_in or tag("p", "This picture needs a browser that runs JavaScript.", "aside")
    return (
        f'<div class="part {kind}" data-kind="{kind}" role="group" aria-label="{escape(title)}">'
        f'<script type="application/json">{text}</script>{stand_in}</div>'
    )


def page(title: str, body: str, packed: bool = False) -> str:
    """A whole page. `packed` compresses Plotly to a third, which mail filters would distrust."""
    library = "" if packed else f"<script>{plotly_script()}</script>"
    unpack = _UNPACK % _packed_plotly() if packed else ""
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{escape(title)}</title><style>{asset("parts.css")}</style></head>
<body class="coord-document"><main class="coord-parts">{body}</main>{library}
<script type="module">{unpack}
{asset("parts.js")}
await mount(document.querySelector("main"));
fitFrame();</script></body></html>
"""


def is_page_name(path: FilePath) -> bool:
    """Whether a file's name promises a web page."""
    return str(path).lower().endswith((".html", ".htm"))


def check_page_name(path: FilePath) -> None:
    """Refuse a name that promises something other than a web page."""
    if not is_page_name(path):
        raise InputError(f"cannot write {path} as a web page: the name must end in .html")


def write_page(path: FilePath, text: str) -> None:
    """Write a page, whole or not at all."""
    check_page_name(path)
    with atomic_write(path) as file:
        file.write(text.encode(errors="xmlcharrefreplace"))


def asset(name: str) -> str:
    """The script or the style sheet of the parts."""
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def plotly_script() -> str:
    """The JavaScript that Plotly's Python package ships."""
    from plotly.offline import get_plotlyjs

    return get_plotlyjs()


@functools.cache
def _packed_plotly() -> str:
    return base64.b64encode(gzip.compress(plotly_script().encode(), 6, mtime=0)).decode()
