"""Work in a thread, which a page can watch and tell to stop."""

from __future__ import annotations

import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

import solara

from .._util.errors import InputError

_Result = TypeVar("_Result")


class Job(Future[_Result]):
    """Calls `work(job)` in a thread as soon as it gets its `turn`.

    An executor would not do, since Python waits for its threads when the server is stopped.

    Attributes:
        stop: Set it to ask the work to end early.
        awaited: Whether a pin or a download needs the result, whatever the page shows by then.
        abandoned: Whether the result is no longer needed.
    """

    def __init__(self, work: Callable[[Job[_Result]], _Result], turn: threading.Lock) -> None:
        super().__init__()
        self.stop = threading.Event()
        self.awaited = False
        self.abandoned = False
        threading.Thread(target=self._run, args=(work, turn), daemon=True).start()

    @property
    def value(self) -> _Result | None:
        """The result, if there is one by now."""
        return self.result() if self.done() and not (self.cancelled() or self.error) else None

    @property
    def error(self) -> BaseException | None:
        """Why the work has failed, if it has."""
        return self.exception() if self.done() and not self.cancelled() else None

    def abandon(self) -> None:
        """Give the work up, unless it is done or awaited."""
        if not (self.done() or self.awaited):
            self.abandoned = True
            self.stop.set()
            self.cancel()

    def _run(self, work: Callable[[Job[_Result]], _Result], turn: threading.Lock) -> None:
        try:
            with turn:
                if not self.set_running_or_notify_cancel():
                    return
                result = work(self)
        except Exception as error:
            if not isinstance(error, InputError):
                logging.getLogger(__name__).exception("the app has failed")
            self.set_exception(error)
        else:
            self.set_result(result)


def use_done(*jobs: Job[_Result]) -> bool:
    """Whether these jobs have ended. The component is rendered again when one does."""
    _, set_ended = solara.use_state(None)
    done = [job.done() for job in jobs]

    def watch() -> None:
        for job, ended in zip(jobs, done, strict=True):
            if not ended:
                job.add_done_callback(lambda _: set_ended(object()))

    solara.use_effect(watch, [jobs])
    return all(done)
