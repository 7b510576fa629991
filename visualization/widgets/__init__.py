"""The widgets that Solara lacks. Each has its template in the `.vue` file of its name."""

from __future__ import annotations

import threading
from importlib import resources
from typing import Any

import ipyvuetify
import traitlets

from ..._util.errors import InputError
from ...reporting.page import asset, plotly_script
from ..form import Upload


def _text(default: str = "") -> Any:
    return traitlets.Unicode(default).tag(sync=True)


def _template(name: str) -> Any:
    return _text(resources.files(__package__).joinpath(f"{name}.vue").read_text("utf-8"))


class Field(ipyvuetify.VuetifyTemplate):
    """A box, which calls `entered` with its value on Enter or when it is left.

    What is being typed stays in the browser, where rendering the page again cannot erase it.
    """

    template = _template("field")
    kind = _text("text")  # or "choice", "choices", "names" or "tick"
    label = _text()
    help = _text()
    value = traitlets.Any().tag(sync=True)
    items: Any = traitlets.List().tag(sync=True)
    clearable = traitlets.Bool().tag(sync=True)
    entered = traitlets.Any()
    confirmed = traitlets.Any()

    def vue_confirm(self, _: object) -> None:
        """Take an Enter, whether or not it has changed the value."""
        if self.confirmed:
            self.confirmed()

    def vue_commit(self, given: dict[str, Any]) -> None:
        """Take the value."""
        value = given["value"]
        self.entered(tuple(value) if isinstance(value, list) else value)


class FilePicker(ipyvuetify.VuetifyTemplate):
    """Calls `entered` with the chosen file once all of it has arrived, or with None to drop it."""

    template = _template("file_picker")
    label = _text()
    help = _text()
    name = _text()
    entered = traitlets.Any()

    def vue_piece(self, about: dict[str, Any], buffers: list[memoryview] | None = None) -> None:
        """Take the next piece of a file."""
        if about["start"] == 0:
            self._pieces: list[bytes] = []
        self._pieces += map(bytes, buffers or ())
        if about["last"]:
            content = b"".join(self._pieces)
            self._pieces = []
            self.entered(Upload(about["name"], content))

    def vue_forget(self, _: object) -> None:
        """Drop the file."""
        self.entered(None)


class Download(ipyvuetify.VuetifyTemplate):
    """A button that saves a file which may not exist yet.

    A click calls `order` at once. That returns a function which waits for the file's content.
    If that finds none, `failed` is called.
    """

    template = _template("download")
    label = _text()
    name = _text()
    order = traitlets.Any()
    failed = traitlets.Any()

    def vue_request(self, _: object) -> None:
        """Order the file, and send it when it is made."""
        threading.Thread(target=self._deliver, args=[self.order()], daemon=True).start()

    def _deliver(self, collect: Any) -> None:
        content = None
        try:
            content = collect()
        except InputError:  # the page shows its cause
            self.failed()
        finally:
            self.send({"method": "save"}, [] if content is None else [content])


class Trouble(ipyvuetify.VuetifyTemplate):
    """What stands in the way of a plan, if anything: an error, or a question with `answers`.

    Either comes into view. A question also takes the focus, as soon as nothing is being typed.
    """

    template = _template("trouble")
    text = _text()
    detail = _text()
    answers: Any = traitlets.List().tag(sync=True)
    answered = traitlets.Any()

    def vue_answer(self, given: dict[str, str]) -> None:
        """Take the answer whose button was pressed."""
        if self.answered:
            self.answered(given["text"])


class Parts(ipyvuetify.VuetifyTemplate):
    """Shows `html` from `reporting`, and calls `excluding` with each name that is excluded.

    It is no anywidget, since that gives up if a busy browser needs two seconds to load its script.
    """

    template = _template("parts")
    html = _text()
    script = _text()
    excluding = traitlets.Any()

    def vue_send_script(self, _: object) -> None:
        """Send Plotly and `parts.js`, which a browser asks for only once."""
        own = f"const Plotly = module.exports;\n{asset('parts.js')}\nreturn mount;"
        self.script = f"{{{plotly_script()}\n}}\n{own}"

    def vue_exclude(self, pressed: dict[str, str]) -> None:
        """Take the name whose button was pressed."""
        self.excluding(pressed["name"])
