"""The terms of the regression, in a form that applies to other tables than the fitted one.

Most read a column of the agents table. The rest are worked out from the network.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Hashable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._util.arrays import Floats
from .._util.errors import InputError, Remedy
from .._util.pickles import former_names
from ..io.cells import as_number, yes_or_no
from ..io.source import some
from .history import History, stratum_means
from .table import AgentColumns

NUMBER = "number"
CATEGORY = "category"  # 1 for those of one category
GAP = "gap"  # 1 where a covariate is missing
OFFER = "offer"  # the amount, or 1 for a kit
UNASKED = "unasked"  # 1 for those who were not surveyed
HEARSAY = "hearsay"  # the mean offer among an agent's neighbours
EXPECTED_OFFER = "expected_offer"  # what the randomisation would give an agent on average
EXPECTED_HEARSAY = "expected_hearsay"  # and its neighbours
NEARNESS = "nearness"  # the chance that a short random walk from it ends at a first adopter

CONTROLS = (EXPECTED_OFFER, EXPECTED_HEARSAY)
"""Beside these, all that is left of offers and hearsay is random."""

FROM_NETWORK = (HEARSAY, *CONTROLS, NEARNESS)
KINDS = (NUMBER, CATEGORY, GAP, OFFER, UNASKED, *FROM_NETWORK)

_MOST_CATEGORIES = 50
_LONGEST_WALK = 5  # steps
_COLLINEAR = 1e-3  # loose enough to see through a column that was computed, and then rounded
_CONTRIBUTES = 1e-2  # of the largest weight
_CONSTANT = 1e-9


class Regressor(NamedTuple):
    """One term of the regression: what it reads, less `centre`, over `scale`.

    Attributes:
        kind: One of `KINDS`.
        scale: A number's standard deviation, so that one prior suits all.
        categories: The term's own category, and the commonest, with which it is compared.
        span: The least and the largest number that was fitted.
    """

    name: str
    column: str
    kind: str
    centre: float = 0.0
    scale: float = 1.0
    categories: tuple[str, ...] = ()
    span: tuple[float, ...] = ()

    def has_seen(self, number: float) -> bool:
        """Whether a number is like those that were fitted."""
        if self.span:
            return self.span[0] <= number <= self.span[1]
        return f"{number:.15g}" in self.categories


class Pilot(NamedTuple):
    """Where a pilot's offers stand among the terms.

    Attributes:
        offer: The number of the term of an agent's own offer.
        hearsay: That of its neighbours' offers. Only a randomised pilot has one.
        per_unit: What a kit, or a unit of money, is in both terms.
        largest_offer: The most money that was offered, or 0 for a pilot of kits.
    """

    offer: int
    hearsay: int | None
    per_unit: float
    largest_offer: float

    @classmethod
    def among(cls, terms: Sequence[Regressor], largest_offer: float) -> Pilot | None:
        """That of these terms, if they have one."""
        offer = place_of(OFFER, terms)
        if offer is None:
            return None
        return cls(offer, place_of(HEARSAY, terms), 1 / terms[offer].scale, largest_offer)

    @property
    def of_kits(self) -> bool:
        """Whether the offer was only yes or no."""
        return not self.largest_offer


def place_of(kind: str, terms: Sequence[Regressor]) -> int | None:
    """The number of the first term of this kind, if there is one."""
    return next((k for k, term in enumerate(terms) if term.kind == kind), None)


def choose_terms(
    table: AgentColumns,
    covariates: Sequence[Hashable],
    categories: Collection[Hashable],
    offer: Hashable | None = None,
    surveyed: Hashable | None = None,
) -> list[Regressor]:
    """A term per number, per category but the commonest, and per covariate with gaps."""
    terms = [term for name in covariates for term in _terms_of(table, name, name in categories)]
    if offer is not None:
        offered = offers(table, offer)
        scale = float(offered.std())
        if not scale:
            raise InputError(f"all got the same offer in column {offer!r}, so its effect is hidden")
        terms.append(Regressor("offer", str(offer), OFFER, scale=scale, span=_span(offered)))
    if surveyed is not None:
        unasked_share = float(1 - table.flags(surveyed).mean())
        terms.append(Regressor("not surveyed", str(surveyed), UNASKED, unasked_share))
    # Indicators of gaps come last, so that it is they who give way.
    terms.sort(key=lambda term: term.kind in (GAP, UNASKED))
    return _without_collinear(terms, table_values(table, terms))


def choose_network_terms(
    history: History, terms: Sequence[Regressor], randomised: bool
) -> list[Regressor]:
    """Those of an experiment, and nearness for a record without dates."""
    chosen = []
    offer = place_of(OFFER, terms)
    if randomised and offer is not None:
        column = terms[offer].column
        scale = terms[offer].scale
        chosen.append(Regressor("hearsay", column, HEARSAY, scale=scale))
        for kind in CONTROLS:
            values = _from_network(kind, history, terms)[~history.first_adopters]
            if values.std() > _CONSTANT * scale:
                name = kind.replace("_", " ")
                chosen.append(Regressor(name, column, kind, float(values.mean()), scale))
    if not history.dated:
        values = _from_network(NEARNESS, history, terms)[~history.first_adopters]
        if values.std() > _CONSTANT:
            name = "nearness to first adopters"
            chosen.append(Regressor(name, "", NEARNESS, float(values.mean()), float(values.std())))
    return chosen


def table_values(table: AgentColumns, terms: Sequence[Regressor]) -> Floats:
    """By agent and term, for those that read the table.

    Without its column, nobody had an offer and everybody was surveyed.
    """
    terms = [term for term in terms if term.kind not in FROM_NETWORK]  # which come last
    values = np.zeros((len(table.network), len(terms)))
    for column in dict.fromkeys(term.column for term in terms):
        readers = {k: term for k, term in enumerate(terms) if term.column == column}
        if table.find(column) is not None:
            raw = _raw_values(table, column, list(readers.values()))
        elif all(term.kind in (OFFER, UNASKED) for term in readers.values()):
            raw = [np.zeros(len(values))] * len(readers)
        else:
            has = f"has {some(map(str, table.columns))}" if table.columns else "is not given"
            raise InputError(f"the fit needs the covariate {column!r}, but the agents table {has}")
        for (k, term), numbers in zip(readers.items(), raw, strict=True):
            values[:, k] = np.nan_to_num((numbers - term.centre) / term.scale)
    return values


def with_network_terms(history: History, terms: Sequence[Regressor], fitted: bool) -> History:
    """With the values of the terms that are worked out from the network, after the table's.

    The controls of an experiment hold only for the agents that were `fitted`, and nearness says
    nothing where nobody has begun. Otherwise those terms are at their mean.
    """
    columns = [history.terms[:, : sum(term.kind not in FROM_NETWORK for term in terms)]]
    for term in terms:
        if term.kind not in FROM_NETWORK:
            continue
        idle = term.kind in CONTROLS and not fitted
        idle |= term.kind == NEARNESS and not history.first_adopters.any()
        values = (_from_network(term.kind, history, terms) - term.centre) / term.scale
        columns.append(np.zeros_like(values) if idle else values)
    return replace(history, terms=np.column_stack(columns))


def offers(table: AgentColumns, name: Hashable) -> Floats:
    """What each agent was offered: an amount, or 1 for yes. A gap is nothing."""
    cells = table.cells(name)
    answers = {cell: yes_or_no(cell) for cell in set(cells) - {None}}
    if None not in answers.values():
        return np.array([answers.get(cell, False) for cell in cells], float)
    amounts = np.nan_to_num(_numbers(table, name, cells, "an offer is a number, or yes or no"))
    if (amounts < 0).any():
        i = int(amounts.argmin())
        label = table.network.labels[i]
        raise InputError(f"the offer to agent {label!r} is {amounts[i]:g}, and cannot be negative")
    return amounts


def largest_offer(table: AgentColumns, name: Hashable | None) -> float:
    """The most money that a pilot offered. 0 without one, or if its offer is only yes or no."""
    if name is None:
        return 0.0
    amounts = offers(table, name)
    return 0.0 if np.isin(amounts, (0, 1)).all() else float(amounts.max())


def offer_strata(history: History) -> np.ndarray:
    """Within which offers are random: the groups, but first adopters may have been left out."""
    return 2 * history.group + history.first_adopters


def _from_network(kind: str, history: History, terms: Sequence[Regressor]) -> Floats:
    mean_of_neighbours = history.shares.influence()
    if kind == NEARNESS:
        reached = [history.first_adopters.astype(float)]
        for _ in range(_LONGEST_WALK):
            reached.append(mean_of_neighbours @ reached[-1])
        return np.mean(reached[2:], axis=0)  # the first step is exposure itself
    offer = place_of(OFFER, terms)
    assert offer is not None
    offered = history.terms[:, offer] * terms[offer].scale
    if kind == HEARSAY:
        return mean_of_neighbours @ offered
    expected = stratum_means(offered, offer_strata(history))
    return expected if kind == EXPECTED_OFFER else mean_of_neighbours @ expected


def _raw_values(table: AgentColumns, column: str, terms: list[Regressor]) -> list[Any]:
    """What each of the terms of one column reads, before it is centred and scaled."""
    # In a small table, a number that was usual in the fitted one may stand out like a code.
    table.take_as_real(column, lambda number: any(term.has_seen(number) for term in terms))
    cells = table.cells(column)
    known = {category for term in terms for category in term.categories}
    texts = _category_texts(cells) if known else np.array([], str)
    if new := sorted(set(texts.tolist()) - known - {""}):
        table.notes.append(
            f"warning: the fit has not seen {some(new)} in column {column!r}, "
            "and takes that for the commonest category"
        )

    def read(term: Regressor) -> Any:
        if term.kind == NUMBER:
            return _numbers(table, column, cells, "the fit takes that column as numbers")
        if term.kind == CATEGORY:
            return texts == term.categories[0]
        if term.kind == GAP:
            return np.array([cell is None for cell in cells])
        return offers(table, column) if term.kind == OFFER else ~table.flags(column)

    return [read(term) for term in terms]


def _terms_of(table: AgentColumns, name: Hashable, categorical: bool) -> Iterator[Regressor]:
    cells = table.cells(name)
    gaps = cells.count(None)
    if gaps == len(cells):
        raise InputError(f"the covariate {name!r} is empty")
    numbers = np.isfinite([as_number(cell) for cell in cells]).sum()
    mostly_text = 2 * numbers < len(cells) - gaps
    if categorical or mostly_text or table.is_categorical(name):
        yield from _category_terms(name, _category_texts(cells))
    else:
        remedy = Remedy("if they are only codes", categories=name)
        values = _numbers(table, name, cells, "most are numbers", remedy)
        if np.nanmin(values) == np.nanmax(values):
            raise _constant(name)
        centre = float(np.nanmean(values))
        scale = float(np.nanstd(values))
        yield Regressor(str(name), str(name), NUMBER, centre, scale, span=_span(values))
    if gaps:
        yield Regressor(f"{name} missing", str(name), GAP, gaps / len(cells))


def _category_terms(name: Hashable, texts: np.ndarray) -> Iterator[Regressor]:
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
            yield Regressor(title, str(name), CATEGORY, count / len(texts), 1.0, (category, usual))


def _numbers(
    table: AgentColumns, name: Hashable, cells: list[Any], rule: str, *remedies: Remedy
) -> Floats:
    """The cells as numbers, with NaN for gaps. Any other cell goes against the `rule`."""
    values = np.array([as_number(cell) for cell in cells])
    for i in np.flatnonzero(~np.isfinite(values)).tolist():
        if cells[i] is not None:
            label = table.network.labels[i]
            cause = f"the {name} of agent {label!r} is {cells[i]!r}, but {rule}"
            raise InputError(cause, *remedies)
    return values


def _category_texts(cells: list[Any]) -> np.ndarray:
    """So that 1 and 1.0 are one category. A gap is empty."""

    def text(cell: Any) -> str:
        number = as_number(cell)
        return f"{number:.15g}" if np.isfinite(number) else str(cell).strip()

    return np.array(["" if cell is None else text(cell) for cell in cells])


def _span(values: Floats) -> tuple[float, float]:
    return float(np.nanmin(values)), float(np.nanmax(values))


def _constant(name: Hashable) -> InputError:
    return InputError(f"the covariate {name!r} is the same for all, so leave it out")


def _without_collinear(terms: list[Regressor], values: Floats) -> list[Regressor]:
    """Drop the indicators that follow from earlier terms, and refuse any other term that does."""
    centred = values - values.mean(axis=0)
    kept: list[int] = []
    for k, term in enumerate(terms):
        others = _explained_by(centred[:, k], centred[:, kept])
        if not others:
            kept.append(k)
        elif term.kind not in (GAP, UNASKED):  # covariates often share their gaps
            names = dict.fromkeys(repr(terms[kept[m]].column) for m in others)
            raise InputError(
                f"the covariates are collinear: {term.name!r} follows from "
                f"{' and '.join(names)}, so leave one out"
            )
    return [terms[k] for k in kept]


def _explained_by(values: Floats, others: Floats) -> list[int]:
    """The columns of which these values are a linear function, if they are one."""
    if not others.size:
        return []
    weights = np.linalg.lstsq(others, values)[0]
    if np.linalg.norm(values - others @ weights) > _COLLINEAR * np.linalg.norm(values):
        return []
    return np.flatnonzero(np.abs(weights) > _CONTRIBUTES * np.abs(weights).max()).tolist()


__getattr__ = former_names(__name__)
