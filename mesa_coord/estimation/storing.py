"""A fit as a JSON file. docs/fitting.md describes the format."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from ..io.containers.packing import file_bytes
from ..io.gaps import Gaps
from ..io.source import Readable, Source
from ..io.times import UNITS
from .backtest import COLUMNS
from .effects import SCALES
from .posterior import SHAPES, Draws
from .terms import CATEGORY, KINDS, Term

FORMAT, VERSION = "mesa-coord fit", 1

_DECIMALS = 4
_ROLES = ("adopted", "groups", "surveyed")


def rounded(draws: Draws) -> Draws:
    """As they are stored, so that a fit gives the same results before and after."""
    return Draws(**{name: array.round(_DECIMALS) + 0.0 for name, array in draws.arrays().items()})


def to_json(fields: dict[str, Any]) -> str:
    """The attributes of an `AdoptionModel`, with a line for each."""
    plain: dict[str, Any] = {"format": FORMAT, "version": VERSION} | fields
    plain["terms"] = [term._asdict() for term in fields["terms"]]
    plain["gaps"] = {name: sorted(codes) for name, codes in vars(fields["gaps"]).items()}
    plain["draws"] = plain.pop("draws").arrays()
    if fields["backtest"] is not None:
        plain["backtest"] = fields["backtest"].to_dict("records")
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
        if FORMAT.encode() in content[:100]:
            raise source.error(f"the fit is damaged or cut short: {error}") from None
        stored = None
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise source.error("this is no stored fit; `mesa-coord fit --save FILE` writes one")
    if isinstance(version := stored.get("version"), int) and version > VERSION:
        raise source.error(
            f"the fit has version {version} of the format, and this release reads up to "
            f"{VERSION}; upgrade mesa-coord, or fit again"
        )
    try:
        _require(version == VERSION, "version")
        return _checked(stored)
    except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise source.error(f"the fit is damaged: {cause}") from None


def _plain(value: Any) -> Any:
    return value.strftime("%Y-%m-%d") if isinstance(value, pd.Timestamp) else value.tolist()


def _checked(stored: dict[str, Any]) -> dict[str, Any]:
    kinds = {"verdict": str, "peer_effect": bool, "directed": bool, "periods": int}
    fields = {name: _of_kind(stored, name, kind) for name, kind in kinds.items()}
    periods, length, first = fields["periods"], stored["length"], stored["first"]
    _require(periods > 0, "periods")
    if isinstance(length, str):
        _require(length in UNITS, "length")
        first = pd.Timestamp(_of_kind(stored, "first", str))
    else:
        _require(length is None or 0 < length < math.inf, "length")
        first = float(_array(stored, "first", ()))
    columns = {role: _of_kind(stored["columns"], role, str | None) for role in _ROLES}
    gaps = [_of_kind(stored["gaps"], name, list) for name in ("missing", "never")]
    terms = tuple(map(_term, stored["terms"]))
    groups = tuple(map(str, _of_kind(stored, "groups", list)))
    count = len(stored["draws"]["peer"])
    _require(count > 1 and len(groups) > 0, "draws")
    widths = {"terms": len(terms), "level": periods, "shock": periods, "group": len(groups)}
    shapes: dict[str, Any] = dict.fromkeys(("lasting", "chance", "peer", "trend"), (count,))
    shapes |= {name: (count, width) for name, width in (widths | {"scales": len(SCALES)}).items()}
    draws = Draws(**{name: _array(stored["draws"], name, shape) for name, shape in shapes.items()})
    _require(((draws.chance > 0) & (draws.chance <= 1)).all(), "chance")
    _require(((draws.lasting >= 0) & (draws.lasting <= SHAPES[-1].lasting)).all(), "lasting")
    _require((draws.scales >= 0).all(), "scales")
    _require(0 <= (largest := stored["largest_offer"]) < math.inf, "largest_offer")
    return fields | {
        "columns": columns,
        "gaps": Gaps(*(frozenset(map(str, codes)) for codes in gaps)),
        "length": length,
        "first": first,
        "terms": terms,
        "largest_offer": largest,
        "groups": groups,
        "counts": _array(stored, "counts", (len(groups), 2)).astype(np.int64),
        "group_past": _array(stored, "group_past", (len(groups), periods)),
        "backtest": _backtest(stored["backtest"]),
        "draws": draws,
    }


def _term(stored: dict[str, Any]) -> Term:
    name, column, kind = (_of_kind(stored, part, str) for part in ("name", "column", "kind"))
    centre, scale, categories = stored["centre"], stored["scale"], stored["categories"]
    _require(kind in KINDS and math.isfinite(centre) and 0 < scale < math.inf, "terms")
    _require(len(categories) == 2 * (kind == CATEGORY), "categories")
    return Term(name, column, kind, centre, scale, tuple(map(str, categories)))


def _backtest(rows: Any) -> pd.DataFrame | None:
    if rows is None:
        return None
    table = pd.DataFrame([[row[name] for name in COLUMNS] for row in rows], columns=COLUMNS)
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
    _require(array.shape == shape and (np.abs(array) < 1e15).all(), name)
    return array


def _require(holds: object, name: str) -> None:
    if not holds:
        raise ValueError(f"{name!r} has a wrong size or value")
