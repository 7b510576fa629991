"""Long studies, which stream their rows to disk, resume after a kill and run on any executor."""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import mesa
import numpy as np
import pandas as pd

from mesa_coord._util.errors import InputError, checked_count
from mesa_coord._util.progress import progress_bar
from mesa_coord.model import CoordinationModel

from . import study_file
from .study_file import Grid, Row, Study, Value, identity
from .study_pool import local_executor, run_each

__all__ = ["read_study", "run_study"]

_MAX_STEPS = 1000  # as in `batch_run`


def run_study(
    function: Callable[..., Any],
    parameters: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    path: str | os.PathLike[str],
    *,
    max_steps: int | None = None,
    processes: int | None = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Run every combination of the parameters, and store each case as soon as it is finished.

    Called again, it runs only the cases that the file lacks. In a script, call it under
    `if __name__ == "__main__":`, because each worker process imports the script.

    Args:
        function: Takes a case's parameters as keywords, and returns a dict, a list of dicts or a
            DataFrame. It may also be a class of Mesa models, or return such a model. The model
            is then run, and gives a row of its `datacollector`'s model reporters at the end.
        parameters: For each name, one value or several, as for Mesa's `batch_run`; or a list of
            such grids. Values are numbers, strings, booleans or None. Include a seed.
        path: The file of the study. One that holds another study is refused.
        max_steps: A model is stepped while it is `running`, and at most this often. Default:
            1,000, but a `CoordinationModel` is run to equilibrium instead.
        processes: How many local processes to use. Default: one per core. With 1, the cases run
            in this process.
        executor: Any `concurrent.futures` executor, to use instead. It is left open.
        progress: Whether to show a progress bar.

    Returns:
        The rows beside their parameters, in the order of the cases.

    Examples:
        >>> from mesa_coord.models import CopyingRingModel
        >>> grid = {"size": [5, 7], "run_seed": range(3)}
        >>> table = run_study(CopyingRingModel, grid, "rings.jsonl", processes=1)
        >>> len(table), bool(table["equilibrated"].all())
        (6, True)
    """
    file_path = _checked_path(path)
    if executor is not None and processes is not None:
        raise InputError("give processes or an executor, not both")
    if executor is not None and not isinstance(executor, Executor):
        hint = "; from a Dask client, take client.get_executor()"
        raise InputError(f"{type(executor).__name__} is no concurrent.futures executor{hint}")
    if processes is not None:
        processes = checked_count("processes", processes, 1)
    if max_steps is not None:
        max_steps = checked_count("max_steps", max_steps)
    wanted = Study(_name(function), _grids(parameters), max_steps=max_steps)
    _check_cases(function, wanted)
    workers = local_executor(function, processes) if executor is None else nullcontext(executor)
    with workers as pool, study_file.resume(file_path, wanted) as (study, file):
        cases = study.unfinished()
        with progress_bar(progress, "study", len(cases), "cases") as bar:

            def keep(case: Row, rows: list[Row]) -> None:
                study_file.append(file, case, rows)
                study.finished[identity(case)] = rows
                bar.update()

            run_each(pool, partial(_run_case, function, max_steps), cases, keep)
    return study.to_frame()


def read_study(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The rows that a study has stored so far, also while it runs.

    `attrs["unfinished"]` of the table is the number of cases that are still missing.

    Examples:
        >>> from mesa_coord.models import CopyingRingModel
        >>> _ = run_study(CopyingRingModel, {"run_seed": range(3)}, "ring.jsonl", processes=1)
        >>> read_study("ring.jsonl").attrs["unfinished"]
        0
    """
    return study_file.read(_checked_path(path)).to_frame()


def _checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a study's file, not {type(path).__name__}")
    return Path(path)


def _name(function: object) -> str:
    if not (inspect.isfunction(function) or inspect.isclass(function)) or (
        "<" in function.__qualname__
    ):
        # A lambda, closure or partial holds parameters that the file would know nothing of.
        raise InputError("a study runs a function or model class that is defined at the top level")
    return function.__qualname__


def _grids(parameters: object) -> list[Grid]:
    grids = [parameters] if isinstance(parameters, Mapping) else parameters
    if not (isinstance(grids, Sequence) and grids and all(isinstance(g, Mapping) for g in grids)):
        raise InputError("the parameters must be a dict of names and values, or a list of dicts")
    return [{name: _values(name, given) for name, given in grid.items()} for grid in grids]


def _values(name: str, given: Any) -> list[Value]:
    if isinstance(given, set | frozenset):
        raise InputError(f"the values of {name} are a set, which has no order; give a list")
    if isinstance(given, np.ndarray):
        given = given.tolist()
    # A graph or a dict can be iterated too, but nobody means to sweep over its nodes or keys.
    several = isinstance(given, Iterable) and not (
        isinstance(given, str | bytes | Mapping | pd.DataFrame) or hasattr(given, "nodes")
    )
    values = [_plain(f"the parameter {name}", value) for value in (given if several else [given])]
    if not values:
        raise InputError(f"the parameter {name} has no values")
    return values


def _plain(what: str, value: object) -> Value:
    if isinstance(value, np.bool_ | np.number | np.str_):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    raise InputError(
        f"{what} must be a number, a string, a boolean or None, not {type(value).__name__}"
    )


def _check_cases(function: Callable[..., Any], study: Study) -> None:
    """Find a slip before the file is tied to these parameters."""
    for grid in study.grids:
        try:
            inspect.signature(function).bind(**grid)
        except TypeError as error:
            raise InputError(f"the parameters do not fit {study.function}: {error}") from None
    seen = set()
    for case in study.cases():
        if identity(case) in seen:
            raise InputError(f"the case {case} occurs twice; give each replicate its own seed")
        seen.add(identity(case))


def _run_case(function: Callable[..., Any], max_steps: int | None, case: Row) -> list[Row]:
    try:
        result = function(**case)
        if isinstance(result, mesa.Model):
            result = _last_row(result, max_steps)
        return [_row(row, case) for row in _rows(result)]
    except Exception as error:
        error.add_note(f"in the case {case}")
        raise


def _last_row(model: Any, max_steps: int | None) -> dict[str, Any]:
    collector = getattr(model, "datacollector", None)
    row = {}
    if not getattr(collector, "model_reporters", None):
        raise InputError(
            f"{type(model).__name__} has no datacollector with model reporters, so it gives no "
            "results; add one, or study a function that runs the model and returns a dict"
        )
    if isinstance(model, CoordinationModel) and max_steps is None:
        model.run_to_equilibrium()
    else:
        row = {"Step": 0}
        while model.running and row["Step"] < (_MAX_STEPS if max_steps is None else max_steps):
            model.step()
            row["Step"] += 1
        model.datacollector.collect(model)  # many models collect before they act
    getattr(mesa.Agent, "_ids", {}).pop(model, None)  # where Mesa 3.3 would keep it for ever
    return row | {name: values[-1] for name, values in model.datacollector.model_vars.items()}


def _rows(result: object) -> Sequence[Mapping[Any, Any]]:
    if isinstance(result, pd.DataFrame):
        return result.to_dict("records")
    rows = [result] if isinstance(result, Mapping) else result
    if not (isinstance(rows, list | tuple) and all(isinstance(row, Mapping) for row in rows)):
        raise InputError(
            f"a case must give a dict, a list of dicts or a DataFrame, not {type(result).__name__}"
        )
    return rows


def _row(given: Mapping[Any, Any], case: Row) -> Row:
    row = {str(name): _plain(f"the result {name}", value) for name, value in given.items()}
    for name in row.keys() & case.keys():
        if row[name] != case[name]:
            raise InputError(f"the result {name} would hide the parameter of that name")
    return row
