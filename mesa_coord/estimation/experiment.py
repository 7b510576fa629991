"""What the random offers of a pilot show by themselves, with no model of adoption.

Whether an agent has adopted by the end is regressed on its own offer and on the mean offer among
its neighbours, with an effect for each group. The offers were random, so likeness between
neighbours cannot bias either slope. One thing about the neighbours' offers is not random: their
expected value, which is 0 for an agent without ties. It is controlled for (Borusyak and Hull's
recentring).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import special

from .._util.arrays import Floats, Ints
from .._util.errors import InputError
from .evidence import moran_statistic, stratum_variances
from .history import History, stratum_means
from .regressors import FROM_NETWORK, OFFER, Pilot, Regressor, offer_strata

FEWEST_IN_AN_ARM = 10

_CONFIDENCE = 0.95
_FEWEST_CLUSTERS = 10  # with fewer, clustered errors are themselves too uncertain
_MOST_BETWEEN_GROUPS = 0.2  # of all exposure, if groups are to count as independent
_PLAINLY = 1e-4  # the chance that offers which were random are refused
# Field work leaves slight imbalances, which a large sample shows. Below these correlations they get
# only a note. More is tolerated among neighbours, since the regression has both their offers in it.
_SLIGHT = 0.1
_SLIGHT_AMONG_NEIGHBOURS = 0.2
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Experiment:
    """What a randomised pilot's offers did to the chance of having adopted by its end.

    An effect of 0.15 means 15 percentage points. Each has a 95% interval from `_low` to `_high`,
    and `_model` is what the fitted model predicts for it.

    Attributes:
        per_unit: Whether the effects are those of a unit of money, and not of a kit.
        direct: The effect of an agent's own offer.
        spillover: The effect of the same offer to all its neighbours.
    """

    direct: float
    direct_low: float
    direct_high: float
    direct_model: float
    spillover: float
    spillover_low: float
    spillover_high: float
    spillover_model: float
    per_unit: bool

    def summary(self) -> dict[str, str]:
        """A line for each effect, by its title."""
        direct = _points(self.direct, self.direct_low, self.direct_high, self.direct_model)
        spillover = _points(
            self.spillover, self.spillover_low, self.spillover_high, self.spillover_model
        )
        offer = "a unit offered" if self.per_unit else "an offer"
        return {f"Direct effect of {offer}": direct, "Spillover from all neighbours": spillover}


class _Imbalance(NamedTuple):
    """How the offers go with a trait, within groups. A correlation below `slight` is tolerated."""

    trait: str
    score: float
    correlation: float
    slight: float


class OfferRegression:
    """The regression of an outcome on the random offers.

    It refuses a pilot that is too small, or whose offers are plainly not random.

    Attributes:
        notes: On slight imbalances of the offers.
    """

    def __init__(self, history: History, terms: Sequence[Regressor], pilot: Pilot) -> None:
        self._history = history
        self._of_money = not pilot.of_kits
        self._agents = np.flatnonzero(history.observed)
        self._group = history.group[self._agents]
        column = terms[pilot.offer].column
        offered = history.terms[:, pilot.offer] / pilot.per_unit
        expected = stratum_means(offered, offer_strata(history))
        self._surprise = offered - expected  # the random part of each offer
        _refuse_too_few(self._surprise[self._agents], column)
        self.notes = _judge_balance(_balance(history, terms, self._surprise), column)

        shares = history.shares.influence()
        self._control = self._within_groups((shares @ expected)[self._agents])
        self._design = np.column_stack(
            [self._partial(values[self._agents]) for values in (offered, shares @ offered)]
        )
        gram = self._design.T @ self._design
        if np.linalg.det(gram) <= _ROUNDING * gram[0, 0] ** 2:
            raise InputError(
                f"the pilot cannot show a spillover, since the offers of column {column!r} reach "
                "all agents of a group alike through their ties, or none; leave out `randomised`",
                about="randomised",
            )
        self._bread = np.linalg.inv(gram)

    def slopes(self, outcome: Floats) -> Floats:
        """The direct effect and the spillover on an outcome, which each agent has."""
        return self._bread @ (self._design.T @ outcome[self._agents])

    def experiment(self, chances: Floats) -> Experiment:
        """Both effects on adoption, beside those on the chances that a model gives."""
        adopted = self._history.adopted.astype(float)
        slopes = self.slopes(adopted)
        residuals = self._partial(adopted[self._agents]) - self._design @ slopes
        scores, freedom = self._scores(residuals)
        errors = np.sqrt(np.diag(self._bread @ scores.T @ scores @ self._bread))
        margins = errors * scipy.stats.t.ppf((1 + _CONFIDENCE) / 2, freedom)
        predicted = self.slopes(chances)
        figures = {}
        for k, effect in enumerate(("direct", "spillover")):
            figures[effect] = float(slopes[k])
            figures[f"{effect}_low"] = float(slopes[k] - margins[k])
            figures[f"{effect}_high"] = float(slopes[k] + margins[k])
            figures[f"{effect}_model"] = float(predicted[k])
        return Experiment(**figures, per_unit=self._of_money)

    def _scores(self, residuals: Floats) -> tuple[Floats, float]:
        """The independent parts of the slopes' errors, and their degrees of freedom."""
        history = self._history
        arcs = history.shares.influence().tocoo()
        between = arcs.data[history.group[arcs.row] != history.group[arcs.col]].sum()
        sizes = np.bincount(self._group)
        separate = between <= _MOST_BETWEEN_GROUPS * arcs.data.sum()
        if separate and _effective_number(sizes) >= _FEWEST_CLUSTERS:
            clusters = int(np.count_nonzero(sizes))
            scores = [np.bincount(self._group, column * residuals) for column in self._design.T]
            return np.column_stack(scores) * np.sqrt(clusters / (clusters - 1)), clusters - 1

        # Otherwise it is the offers that are independent. Each bears on its taker and on the
        # taker's audience, as in the shift-share errors of Adão, Kolesár and Morales.
        by_agent = np.zeros(len(self._surprise))
        by_agent[self._agents] = residuals
        by_offer = self._surprise[:, None] * np.column_stack([by_agent, arcs.T @ by_agent])
        audience = arcs.T @ history.observed
        return by_offer, _effective_number((self._surprise * audience) ** 2)

    def _within_groups(self, values: Floats) -> Floats:
        return values - stratum_means(values, self._group)

    def _partial(self, values: Floats) -> Floats:
        """What neither the groups nor the control explain (Frisch, Waugh and Lovell)."""
        centred = self._within_groups(values)
        control = self._control
        if np.abs(control).max() <= _ROUNDING * np.abs(self._surprise).max():
            return centred
        return centred - control * (control @ centred) / (control @ control)


def _effective_number(weights: Floats | Ints) -> float:
    """How many equal parts would be as steady a sum as these (Kish's formula)."""
    return float(weights.sum() ** 2 / (weights @ weights))


def _refuse_too_few(surprise: Floats, column: str) -> None:
    noticeable = _ROUNDING * max(np.abs(surprise).max(initial=0), 1)
    more = int((surprise > noticeable).sum())
    less = int((surprise < -noticeable).sum())
    if not more and not less:
        raise InputError(
            f"all agents of a group got the same offer in column {column!r}, but `randomised` "
            "means at random within groups; leave it out",
            about="randomised",
        )
    if min(more, less) < FEWEST_IN_AN_ARM:
        raise InputError(
            f"the pilot is too small to tell anything: by column {column!r}, {more:,} were offered "
            f"more than the rest of their group and {less:,} less; it takes at least "
            f"{FEWEST_IN_AN_ARM} of each, and usually hundreds"
        )


def _balance(history: History, terms: Sequence[Regressor], surprise: Floats) -> list[_Imbalance]:
    """Test the offers against all that was fixed before them, and against each other."""
    shares = history.shares.influence()
    traits = {
        "how many agents each one influences": np.bincount(shares.indices, minlength=len(surprise)),
        "how many ties each agent has": np.diff(shares.indptr),
        "the share of neighbours who had adopted before": shares @ history.first_adopters,
        "when each agent entered": history.entered,
    }
    for term, values in zip(terms, history.terms.T, strict=True):
        if term.kind not in (OFFER, *FROM_NETWORK):
            traits[f"the covariate {term.name!r}"] = values

    stratum = offer_strata(history)
    variances = stratum_variances(surprise, stratum)
    found = []
    for trait, values in traits.items():
        ranks = scipy.stats.rankdata(np.round(values, 9))  # so that a few hubs cannot decide
        centred = ranks - stratum_means(ranks, stratum)
        covariance = float(centred @ surprise)
        score = _ratio(covariance, float(centred**2 @ variances) ** 0.5)
        correlation = _ratio(covariance, float(np.linalg.norm(centred) * np.linalg.norm(surprise)))
        found.append(_Imbalance(trait, score, correlation, _SLIGHT))

    covariance, variance = moran_statistic(shares, surprise, stratum)
    score = _ratio(covariance, variance**0.5)
    correlation = _ratio(covariance, float((shares @ variances).sum()))
    trait = "the offers to each agent's neighbours"
    return [*found, _Imbalance(trait, score, correlation, _SLIGHT_AMONG_NEIGHBOURS)]


def _judge_balance(tests: list[_Imbalance], column: str) -> list[str]:
    """Refuse a large imbalance that chance cannot explain, and return notes on slight ones."""
    notes = []
    for test in sorted(tests, key=lambda test: -abs(test.correlation)):
        p_value = 2 * special.ndtr(-abs(test.score)) * len(tests)  # with Bonferroni's correction
        if p_value >= _PLAINLY:
            continue
        follow = f"follow {test.trait}, with a correlation of {test.correlation:.2f}"
        if abs(test.correlation) >= test.slight:
            raise InputError(
                f"the offers of column {column!r} are not random: they {follow}; leave out "
                "`randomised`, or let `groups` name the blocks within which they were drawn",
                about=("randomised", "groups"),
            )
        notes.append(f"the offers are not quite random: they {follow}, which is taken as slight")
    return notes


def _ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator > _ROUNDING else 0.0


def _points(effect: float, low: float, high: float, model: float) -> str:
    """With as many decimals as the interval makes worth reading."""
    decimals = max(1, 1 - int(np.floor(np.log10(max(100 * (high - low), _ROUNDING)))))
    texts = [f"{100 * share:+.{decimals}f}" for share in (effect, low, high, model)]
    return "{} points (95%: {} to {}); the model predicts {}".format(*texts)
