"""Checksums of a population, which plans and campaigns store. They catch a forgotten option.

Stored files hold them, so the way that each is worked out must never change.
"""

from __future__ import annotations

import hashlib
from textwrap import wrap
from typing import Any

import numpy as np

from ..population import Population

_DIGITS = 16

_PLAN_PARTS = (
    "edges",
    "thresholds",
    "uncertainties",
    "errors in common",
    "models of spread",
    "rules",
    "values",
    "groups",
    "first adopters",
)
_PLAN_DIGITS = 4  # of each part, so that all fit into one cell


def checksums(population: Population) -> dict[str, str]:
    """Of each part of a population, whatever the order of its agents."""
    labels = np.array([str(label) for label in population.labels])
    order = np.argsort(labels)
    edges = population.network.influence()[order][:, order].sorted_indices()
    rules = np.array([type(strategy).__name__ for strategy in population.strategies])
    game = [
        getattr(population.game, name, np.zeros(population.size)) for name in ("payoffs", "needed")
    ]

    per_agent: dict[str, list[Any]] = {
        "thresholds": [*game, population.price],
        "uncertainties": [population.uncertainty],
        "rules": [rules[population.strategy_index]],
        "costs": [population.cost],
        "exclusions": [population.payable],
    }
    # The further parts are left out unless they are used, so that older files still match.
    if (population.value != 1).any():
        per_agent["values"] = [population.value]
    if population.groups:
        per_agent["groups"] = [np.array(list(map(str, population.groups)))[population.group_index]]
    sums = {"edges": _checksum(labels[order], edges.indptr, edges.indices, edges.data)} | {
        part: _checksum(*(array[order] for array in arrays)) for part, arrays in per_agent.items()
    }
    if (common := np.array([population.shared_uncertainty, population.group_uncertainty])).any():
        sums["errors in common"] = _checksum(common)
    if spread := population.spread:
        fit = [spread.model.draws.peer] if hasattr(spread, "model") else []
        sums["models of spread"] = _checksum(np.array([spread.name]), *fit)
    return sums


def plan_checksum(population: Population) -> str:
    """One short text for all the parts that decide what a plan's offers win."""
    adopters = [str(population.labels[i]) for i in np.flatnonzero(population.adopted).tolist()]
    sums = checksums(population) | {"first adopters": _checksum(np.array(sorted(adopters), str))}
    return "".join(sums.get(part, "0" * _DIGITS)[:_PLAN_DIGITS] for part in _PLAN_PARTS)


def parts_that_differ(one: str, other: str) -> list[str]:
    """The names of the parts in which two results of `plan_checksum` differ."""
    pieces = zip(wrap(one, _PLAN_DIGITS), wrap(other, _PLAN_DIGITS), _PLAN_PARTS, strict=False)
    return [part for first, second, part in pieces if first != second]


def _checksum(*arrays: Any) -> str:
    data = (
        "\n".join(array.tolist()).encode()
        if array.dtype.kind == "U"
        else array.astype("<f8").tobytes()
        for array in arrays
    )
    return hashlib.sha256(b"".join(data)).hexdigest()[:_DIGITS]
