"""Handing the cases of a study to an executor."""

from __future__ import annotations

import itertools
import multiprocessing
import os
import pickle
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, TypeVar

from tqdm import tqdm

from mesa_coord._util.cores import pool_size
from mesa_coord._util.errors import InputError

_Case = TypeVar("_Case")
_Result = TypeVar("_Result")

_SUBMITTED = 4096
"""The most cases in an executor's hands: enough for a cluster, and little memory."""


def run_each(
    executor: Executor,
    function: Callable[[_Case], _Result],
    cases: Iterable[_Case],
    keep: Callable[[_Case, _Result], None],
) -> None:
    """Call `keep` with each result as it arrives. An error cancels the cases that still wait."""
    waiting = iter(cases)
    submitted: dict[Future[_Result], _Case] = {}
    arrived: SimpleQueue[Future[_Result]] = SimpleQueue()
    try:
        while True:
            for case in itertools.islice(waiting, _SUBMITTED - len(submitted)):
                future = executor.submit(function, case)
                submitted[future] = case
                future.add_done_callback(arrived.put)
            if not submitted:
                return
            future = arrived.get()
            keep(submitted.pop(future), future.result())
    finally:
        for future in submitted:
            future.cancel()


@contextmanager
def local_executor(function: Callable[..., object], processes: int | None) -> Iterator[Executor]:
    """Workers on this machine, which Ctrl-C does not reach and which end with the study.

    A planner answers Ctrl-C with its best plan so far, which must not be stored as a result.
    """
    if processes == 1:
        with ThreadPoolExecutor(1) as thread:
            yield thread
        return
    _check_importable(function)
    context = multiprocessing.get_context("spawn")  # forking a process with threads can hang
    lifeline, our_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(pool_size(processes), context, _start_worker, (lifeline,))
    try:
        yield pool
        pool.shutdown()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        our_end.close()
        lifeline.close()


def _start_worker(lifeline: Any) -> None:
    def end_with_the_study() -> None:
        try:
            lifeline.poll(None)  # returns once the other end is closed, if only by a kill
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(threading.RLock())  # its own lock is a semaphore, which such an end would leak
    threading.Thread(target=end_with_the_study, daemon=True).start()


def _check_importable(function: Callable[..., object]) -> None:
    script = getattr(sys.modules["__main__"], "__file__", "")
    importable = function.__module__ != "__main__" or os.path.isfile(script)
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError):
        importable = False
    if not importable:
        raise InputError(
            f"other processes cannot import {function.__qualname__}; move it into a file, or "
            "pass processes=1 or a Dask executor"
        )
