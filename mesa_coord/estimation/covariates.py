"""Covariates, numbers or categories with gaps, as the columns of a regression."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._util.arrays import Floats
from .._util.errors import InputError
from .cells import as_number, is_gap

_MOST_CATEGORIES = 50


class Term(NamedTuple):
    """One column of the regression.

    Attributes:
        covariate: The column of the table that it comes from.
        values: Centred, and divided by `scale`.
        scale: A number's standard deviation, so that one prior suits all. Else 1.
        marks_gaps: Whether it says who lacks a value.
    """

    name: str
    covariate: Hashable
    values: Floats
    scale: float = 1.0
    marks_gaps: bool = False


def read_covariates(
    table: pd.DataFrame, categories: Collection[Hashable], labels: Sequence[Hashable]
) -> list[Term]:
    """A term per number, per category but the commonest, and per covariate with gaps."""
    terms = [term for name in table for term in _terms(table[name], name in categories, labels)]
    kept: list[Term] = []
    for term in sorted(terms, key=lambda term: term.marks_gaps):
        others = _explained_by(term, kept)
        if not others:
            kept.append(term)
        elif not term.marks_gaps:  # covariates often share their gaps, and one mark then does
            raise InputError(
                f"the covariates are collinear: {term.name!r} follows from "
                f"{' and '.join(map(repr, others))}, so leave one out"
            )
    return kept


def _terms(column: pd.Series, categorical: bool, labels: Sequence[Hashable]) -> Iterator[Term]:
    name, cells = column.name, column.tolist()
    gaps = np.array([is_gap(cell) for cell in cells])
    if gaps.all():
        raise InputError(f"the covariate {name!r} is empty")
    values = np.array([as_number(cell) for cell in cells])
    readable = np.isfinite(values)
    if categorical or column.dtype == "category" or 2 * readable.sum() < (~gaps).sum():
        texts = [
            f"{value:.15g}" if ok else str(cell).strip()
            for cell, value, ok in zip(cells, values, readable, strict=True)
        ]
        yield from _category_terms(name, np.where(gaps, "", texts))
    else:
        for i in np.flatnonzero(~readable & ~gaps)[:1].tolist():
            raise InputError(
                f"the {name} of agent {labels[i]!r} is {cells[i]!r}, but most are numbers; "
                "mend it, or name the column among the categories"
            )
        if np.ptp(values[readable]) == 0:
            raise _constant(name)
        centred = np.where(gaps, 0.0, values - values[readable].mean())
        scale = float(centred[readable].std())
        yield Term(str(name), name, centred / scale, scale)
    if gaps.any():
        yield Term(f"{name} missing", name, gaps - gaps.mean(), marks_gaps=True)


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
    for category in counts:
        if category != usual:
            member = texts == category
            yield Term(f"{name}: {category} against {usual}", name, member - member.mean())


def _constant(name: Hashable) -> InputError:
    return InputError(f"the covariate {name!r} is the same for all, so leave it out")


def _explained_by(term: Term, others: list[Term]) -> list[Hashable]:
    """The covariates of which this term is a linear function, if it is one."""
    if not others:
        return []
    matrix = np.column_stack([other.values for other in others])
    weights = np.linalg.lstsq(matrix, term.values)[0]
    # Loose enough to see through a column that was computed from another, and then rounded.
    if np.linalg.norm(term.values - matrix @ weights) > 1e-3 * np.linalg.norm(term.values):
        return []
    needed = np.abs(weights) > 1e-2 * np.abs(weights).max()
    return list(dict.fromkeys(others[k].covariate for k in np.flatnonzero(needed)))
