"""Covariates and offers as the columns of a regression, in a form that applies to other tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._util.arrays import Floats
from .._util.errors import InputError
from ..io.cells import as_number
from ..io.source import some
from .table import Table

KINDS = NUMBER, CATEGORY, GAP, OFFER, UNASKED = "number", "category", "gap", "offer", "unasked"

_MOST_CATEGORIES = 50


class Term(NamedTuple):
    """One column of the regression: what it reads from the table, less `centre`, over `scale`.

    Attributes:
        kind: "number"; "offer"; or 1 for a "category", for a "gap", or for one who was "unasked".
        scale: A number's standard deviation, so that one prior suits all.
        categories: The term's own category, and the commonest, with which it is compared.
    """

    name: str
    column: str
    kind: str
    centre: float = 0.0
    scale: float = 1.0
    categories: tuple[str, ...] = ()


def choose_terms(
    table: Table,
    covariates: Sequence[Hashable],
    categories: Collection[Hashable],
    offer: Hashable | None = None,
    surveyed: Hashable | None = None,
) -> list[Term]:
    """A term per number, per category but the commonest, and per covariate with gaps."""
    terms = [term for name in covariates for term in _terms(table, name, name in categories)]
    if offer is not None:
        if not (scale := float(offers(table, offer).std())):
            raise InputError(f"all got the same offer in column {offer!r}, so its effect is hidden")
        terms.append(Term("offer", str(offer), OFFER, scale=scale))
    if surveyed is not None:
        terms.append(Term("not surveyed", str(surveyed), UNASKED, 1 - table.flags(surveyed).mean()))
    terms.sort(key=lambda term: term.kind in (GAP, UNASKED))
    values, kept = term_values(table, terms), list[int]()
    values -= values.mean(axis=0)
    for k, term in enumerate(terms):
        if not (others := _explained_by(values[:, k], values[:, kept])):
            kept.append(k)
        elif term.kind not in (GAP, UNASKED):  # covariates often share their gaps
            names = dict.fromkeys(repr(terms[kept[m]].column) for m in others)
            raise InputError(
                f"the covariates are collinear: {term.name!r} follows from "
                f"{' and '.join(names)}, so leave one out"
            )
    return [terms[k] for k in kept]


def term_values(table: Table, terms: Sequence[Term]) -> Floats:
    """By agent and term. Without its column, nobody had an offer and everybody was surveyed."""
    values = np.zeros((len(table.network), len(terms)))
    for column in dict.fromkeys(term.column for term in terms):
        ours = {k: term for k, term in enumerate(terms) if term.column == column}
        present = table.find(column) is not None
        if not present and any(term.kind not in (OFFER, UNASKED) for term in ours.values()):
            has = f"has {some(map(str, table.columns))}" if table.columns else "is not given"
            raise InputError(f"the fit needs the covariate {column!r}, but the agents table {has}")
        cells = table.cells(column) if present else []
        texts = _texts(cells) if any(term.categories for term in ours.values()) else None
        for k, term in ours.items():
            raw = _raw(table, term, cells, texts) if present else 0.0
            values[:, k] = np.nan_to_num((raw - term.centre) / term.scale)
        known = {"", *(category for term in ours.values() for category in term.categories)}
        if texts is not None and (new := sorted(set(texts.tolist()) - known)):
            table.notes.append(
                f"warning: the fit has not seen {some(new)} in column {column!r}, "
                "and takes that for the commonest category"
            )
    return values


def offer_term(terms: Sequence[Term]) -> int | None:
    """The number of the term that holds a pilot's offers, if there is one."""
    return next((k for k, term in enumerate(terms) if term.kind == OFFER), None)


def _raw(table: Table, term: Term, cells: list[Any], texts: Any) -> Any:
    if term.kind == NUMBER:
        return _numbers(table, term.column, cells, "the fit takes that column as numbers")
    if term.kind == CATEGORY:
        return texts == term.categories[0]
    if term.kind == GAP:
        return np.array([cell is None for cell in cells])
    return offers(table, term.column) if term.kind == OFFER else ~table.flags(term.column)


def _terms(table: Table, name: Hashable, categorical: bool) -> Iterator[Term]:
    cells = table.cells(name)
    if (gaps := cells.count(None)) == len(cells):
        raise InputError(f"the covariate {name!r} is empty")
    readable = np.isfinite([as_number(cell) for cell in cells]).sum()
    if categorical or table.is_categorical(name) or 2 * readable < len(cells) - gaps:
        yield from _category_terms(name, _texts(cells))
    else:
        advice = "most are numbers; mend it, or name the column among the categories"
        values = _numbers(table, name, cells, advice)
        if np.nanmin(values) == np.nanmax(values):
            raise _constant(name)
        yield Term(
            str(name), str(name), NUMBER, float(np.nanmean(values)), float(np.nanstd(values))
        )
    if gaps:
        yield Term(f"{name} missing", str(name), GAP, gaps / len(cells))


def _category_terms(name: Hashable, texts: np.ndarray) -> Iterator[Term]:
    counts = Counter(sorted(text for text in texts.tolist() if text))
    if len(counts) == 1:
        raise _constant(name)
    if len(counts) > _MOST_CATEGORIES:
        raise InputError(
            f"the covariate {name!r} has {len(counts):,} categories, and {_MOST_CATEGORIES} are "
            "the most; merge some"
        )
    usual = counts.most_common(1)[0][0]
    for category, count in counts.items():
        if category != usual:
            title = f"{name}: {category} against {usual}"
            yield Term(title, str(name), CATEGORY, count / len(texts), 1.0, (category, usual))


def _numbers(table: Table, name: Hashable, cells: list[Any], rule: str) -> Floats:
    values = np.array([as_number(cell) for cell in cells])
    for i in np.flatnonzero(~np.isfinite(values)).tolist():
        if cells[i] is not None:
            label = table.network.labels[i]
            raise InputError(f"the {name} of agent {label!r} is {cells[i]!r}, but {rule}")
    return values


def offers(table: Table, name: Hashable) -> Floats:
    """What each agent was offered. A gap is nothing."""
    offers = np.nan_to_num(_numbers(table, name, table.cells(name), "an offer is a number"))
    for i in np.flatnonzero(offers < 0).tolist():
        label = table.network.labels[i]
        raise InputError(f"the offer to agent {label!r} is {offers[i]:g}, and cannot be negative")
    return offers


def _texts(cells: list[Any]) -> np.ndarray:
    """So that 1 and 1.0 are one category."""

    def text(cell: Any) -> str:
        number = as_number(cell)
        return f"{number:.15g}" if np.isfinite(number) else str(cell).strip()

    return np.array(["" if cell is None else text(cell) for cell in cells])


def _constant(name: Hashable) -> InputError:
    return InputError(f"the covariate {name!r} is the same for all, so leave it out")


def _explained_by(values: Floats, others: Floats) -> list[int]:
    """The columns of which these values are a linear function, if they are one."""
    if not others.size:
        return []
    weights = np.linalg.lstsq(others, values)[0]
    # Loose enough to see through a column that was computed from another, and then rounded.
    if np.linalg.norm(values - others @ weights) > 1e-3 * np.linalg.norm(values):
        return []
    return np.flatnonzero(np.abs(weights) > 1e-2 * np.abs(weights).max()).tolist()
