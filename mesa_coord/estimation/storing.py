"""A fit as a JSON file. docs/fitting.md describes the format."""

from __future__ import annotations

import dataclasses
import json
import math
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from ..io.clock import UNITS
from ..io.containers.packing import file_bytes
from ..io.gaps import Gaps
from ..io.source import Readable, Source
from .backtest import BacktestRow
from .experiment import Experiment
from .findings import FitFindings
from .likelihood import FRAILTIES
from .priors import SCALES
from .record import TIMING, period_labels
from .regressors import CATEGORY, CONTROLS, FROM_NETWORK, HEARSAY, KINDS, OFFER, Regressor
from .sampling import ParameterDraws, Posterior

FORMAT = "mesa-coord fit"
VERSION = 2

ROLES = ("adopted", "groups", "surveyed", *TIMING)
"""What a column of the agents table may be to a fit, other than a term."""

_DECIMALS = 4
_LARGEST = 1e15  # of any number; whole numbers are exact up to here
_HEAD = 100  # bytes, within which a fit names its format


def rounded(posterior: Posterior) -> Posterior:
    """As it is stored, so that a fit gives the same results before and after."""
    draws = {name: _rounded(array) for name, array in posterior.draws.arrays().items()}
    return Posterior(ParameterDraws(**draws), _rounded(posterior.group_past))


def to_json(model: FitFindings) -> str:
    """The model's attributes, with a line for each."""
    plain: dict[str, Any] = {"format": FORMAT, "version": VERSION}
    plain |= {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
    plain["columns"] = {role: model.columns.get(role) for role in ROLES}
    plain["terms"] = [term._asdict() for term in model.terms]
    plain["gaps"] = {name: sorted(codes) for name, codes in dataclasses.asdict(model.gaps).items()}
    if model.backtest is not None:
        plain["backtest"] = model.backtest.to_dict("records")
    if model.experiment is not None:
        plain["experiment"] = dataclasses.asdict(model.experiment)
    plain["draws"] = plain.pop("draws").arrays()  # the longest line comes last
    lines = (
        f"{json.dumps(name)}: {json.dumps(value, default=_plain, separators=(',', ':'))}"
        for name, value in plain.items()
    )
    return "{\n" + ",\n".join(lines) + "\n}\n"


def from_json(file: Readable) -> dict[str, Any]:
    """The attributes of an `AdoptionModel`, checked."""
    source = Source(file)
    content = file_bytes(source)
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in content[:_HEAD]:
            raise source.error(f"the fit is damaged or cut short: {error}") from None
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise source.error("this is no stored fit; `mesa-coord fit` can save one")
    version = stored.get("version")
    if isinstance(version, int) and version > VERSION:
        raise source.error(
            f"the fit has version {version} of the format, and this release reads up to "
            f"{VERSION}; upgrade mesa-coord, or fit again"
        )
    try:
        _require(version in (1, VERSION), "version")
        return _checked(_from_version_1(stored) if version == 1 else stored)
    except KeyError as error:
        raise source.error(f"the fit is damaged: {error} is missing") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise source.error(f"the fit is damaged: {error}") from None


def _rounded(array: Floats) -> Floats:
    return array.round(_DECIMALS) + 0.0  # which turns -0.0 into 0.0


def _plain(value: Any) -> Any:
    return value.strftime("%Y-%m-%d") if isinstance(value, pd.Timestamp) else value.tolist()


def _from_version_1(stored: dict[str, Any]) -> dict[str, Any]:
    return stored | {
        "columns": dict.fromkeys(TIMING) | _of_kind(stored, "columns", dict),
        "gaps": {"real": []} | _of_kind(stored, "gaps", dict),
        "terms": [{"span": []} | term for term in stored["terms"]],
        "reading": {},
        "experiment": None,
    }


def _checked(stored: dict[str, Any]) -> dict[str, Any]:
    periods = _of_kind(stored, "periods", int)
    _require(periods > 0, "periods")
    groups = tuple(map(str, _of_kind(stored, "groups", list)))
    _require(groups, "groups")
    terms = _terms(stored["terms"])
    draws = _draws(stored["draws"], len(terms), periods, len(groups))
    first, length = _clock(stored, periods)
    codes = {
        field.name: frozenset(map(str, _of_kind(stored["gaps"], field.name, list)))
        for field in dataclasses.fields(Gaps)
    }
    largest_offer = float(_array(stored, "largest_offer", ()))
    _require(largest_offer >= 0, "largest_offer")
    return {
        "verdict": _of_kind(stored, "verdict", str),
        "peer_effect": _of_kind(stored, "peer_effect", bool),
        "columns": {role: _of_kind(stored["columns"], role, str | None) for role in ROLES},
        "gaps": Gaps(**codes),
        "directed": _of_kind(stored, "directed", bool),
        "periods": periods,
        "length": length,
        "first": first,
        "terms": terms,
        "largest_offer": largest_offer,
        "groups": groups,
        "counts": _array(stored, "counts", (len(groups), 2)).astype(np.int64),
        "backtest": _backtest(stored["backtest"]),
        "group_past": _array(stored, "group_past", (len(groups), periods)),
        "draws": draws,
        "reading": _of_kind(stored, "reading", dict),
        "experiment": _experiment(stored["experiment"]),
    }


def _clock(stored: dict[str, Any], periods: int) -> tuple[Any, float | str | None]:
    """When the first period began, and the length of one."""
    length = stored["length"]
    if isinstance(length, str):
        _require(length in UNITS, "length")
        first = pd.Timestamp(_of_kind(stored, "first", str))
        _require(not period_labels(first, length, periods).hasnans, "first")
        return first, length
    first = float(_array(stored, "first", ()))
    if length is not None:
        # Each period must have a label of its own.
        _require(_array(stored, "length", ()) > 0, "length")
        _require(period_labels(first, length, periods + 1).is_unique, "length")
    return first, length


def _draws(stored: dict[str, Any], terms: int, periods: int, groups: int) -> ParameterDraws:
    count = len(stored["peer"])
    _require(count > 1, "draws")
    shapes = {
        "lasting": (count,),
        "chance": (count,),
        "peer": (count,),
        "terms": (count, terms),
        "level": (count, periods),
        "shock": (count, periods),
        "trend": (count,),
        "group": (count, groups),
        "scales": (count, len(SCALES)),
    }
    draws = ParameterDraws(**{name: _array(stored, name, shape) for name, shape in shapes.items()})
    _require(((draws.chance > 0) & (draws.chance <= 1)).all(), "chance")
    _require(((draws.lasting >= 0) & (draws.lasting <= FRAILTIES[-1].lasting)).all(), "lasting")
    _require((draws.scales >= 0).all(), "scales")
    return draws


def _terms(stored: list[dict[str, Any]]) -> tuple[Regressor, ...]:
    terms = tuple(map(_term, stored))
    kinds = [term.kind for term in terms]
    from_network = [kind in FROM_NETWORK for kind in kinds]
    _require(from_network == sorted(from_network), "terms")
    _require(OFFER in kinds or not {HEARSAY, *CONTROLS} & set(kinds), "terms")
    return terms


def _term(stored: dict[str, Any]) -> Regressor:
    term = Regressor(
        name=_of_kind(stored, "name", str),
        column=_of_kind(stored, "column", str),
        kind=_of_kind(stored, "kind", str),
        centre=stored["centre"],
        scale=stored["scale"],
        categories=tuple(map(str, stored["categories"])),
        span=tuple(map(float, stored["span"])),
    )
    _require(term.kind in KINDS, "terms")
    _require(math.isfinite(term.centre) and 0 < term.scale < math.inf, "terms")
    _require(len(term.categories) == (2 if term.kind == CATEGORY else 0), "categories")
    _require(len(term.span) in (0, 2), "span")
    return term


def _experiment(stored: dict[str, Any] | None) -> Experiment | None:
    if stored is None:
        return None
    names = [field.name for field in dataclasses.fields(Experiment) if field.name != "per_unit"]
    figures = {name: float(_array(stored, name, ())) for name in names}
    return Experiment(**figures, per_unit=_of_kind(stored, "per_unit", bool))


def _backtest(rows: Any) -> pd.DataFrame | None:
    if rows is None:
        return None
    columns = BacktestRow._fields
    table = pd.DataFrame([[row[name] for name in columns] for row in rows], columns=columns)
    figures = table.drop(columns="cut")
    _require(len(table) and all(map(pd.api.types.is_numeric_dtype, figures.dtypes)), "backtest")
    _require(np.isfinite(figures.to_numpy(float)).all(), "backtest")
    dates = isinstance(rows[0]["cut"], str)
    return table.assign(cut=pd.to_datetime(table["cut"])) if dates else table


def _of_kind(stored: dict[str, Any], name: str, kind: Any) -> Any:
    _require(isinstance(stored[name], kind), name)
    return stored[name]


def _array(stored: dict[str, Any], name: str, shape: tuple[int, ...]) -> Floats:
    try:
        array = np.array(stored[name], np.float64)
    except (TypeError, ValueError):
        array = np.array(math.nan)
    _require(array.shape == shape, name)
    if not (np.abs(array) < _LARGEST).all():
        raise ValueError(f"{name!r} may hold only numbers below {_LARGEST:g}")
    return array


def _require(holds: object, name: str) -> None:
    if not holds:
        raise ValueError(f"{name!r} has a wrong size or value")
