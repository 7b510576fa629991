"""One run on one page: what stands between Mesa's buttons and a model."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import mesa

from .._util.errors import InputError
from ..model import CoordinationModel
from ..reporting.layout import places, why_not_drawn

_LONGEST_FRAME = 0.5  # seconds
_locks: WeakKeyDictionary[CoordinationModel, threading.Lock] = WeakKeyDictionary()


def locked(model: CoordinationModel) -> threading.Lock:
    """The lock that keeps a model from being drawn in one thread while it steps in another."""
    return _locks.setdefault(model, threading.Lock())


class Session(mesa.Model):
    """Stands in for a model in `SolaraViz`.

    Reset calls the class of whatever `SolaraViz` was given, blocks until that returns and shows
    no errors. So a session only notes its parameters, and the page calls `prepare` in a thread.

    Attributes:
        model: The model, once it is built.
        error: Why it could not be built or go on, if so.
    """

    # Mesa 3.3 accepts further parameters only under the name `kwargs`, and 3.5 adds a scenario.
    def __init__(self, build: Callable[..., CoordinationModel], **kwargs: Any) -> None:
        super().__init__()
        kwargs.pop("scenario", None)
        self._build = build
        self.parameters = kwargs
        self.model: CoordinationModel | None = None
        self.error: str | None = None

    def prepare(self) -> None:
        """Build the model, or note why that is impossible."""
        try:
            model = self._build(**self.parameters)
            if not why_not_drawn(model.population.network):
                places(model.population.network)  # now, so that the first picture is quick
            self.model = model
        except InputError as error:
            self.error = error.message
            self.running = False

    def step(self) -> None:
        """Advance by one frame: one step, or up to `steps_per_frame` if the model has that."""
        model = self.model
        if model is None or not self.running:  # Play waits for a model that is being built
            return
        deadline = time.monotonic() + _LONGEST_FRAME
        with locked(model):
            try:
                for _ in range(getattr(model, "steps_per_frame", 1)):
                    model.step()
                    if model.outcome is not None or time.monotonic() > deadline:
                        break
            except InputError as error:
                self.error = error.message
        if model.outcome is not None or self.error:
            self.running = False

    def close(self) -> None:
        """End Play, whose thread would otherwise outlive the page."""
        self.running = False
