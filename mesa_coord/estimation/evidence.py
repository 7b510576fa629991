"""Whether the network matters: tests of the peer effect, and scores on held-out agents.

Exposure rises with time, and is high in groups that adopt early for reasons of their own. So it
predicts adoption even where nobody influences anybody, unless time and group come first.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ..arrays import Ints
from .likelihood import INFLUENCE, Estimate, History, Likelihood

FOLDS = 5

_PIECES = (1, 2, 4, 8)
_MOST_FREE_PIECES = 100
_MOST_LEVELS = 100


class Candidates:
    """A fit for each shape of the trend.

    Attributes:
        best: The one that the Bayesian information criterion prefers.
    """

    def __init__(self, history: History, network: bool, near: Candidates | None = None) -> None:
        self.network = network
        self.fits: list[Estimate] = []
        # A piece spans two periods or more, since recalled dates heap on round ones.
        for k, pieces in enumerate(p for p in _PIECES if p == 1 or 2 * p < history.periods):
            starts = [near.fits[k]] if near else self.fits[-1:]
            self.fits.append(Likelihood(history, pieces, network).maximum(*starts))
        price = math.log(len(history.adopted)) / 2
        self.best = max(self.fits, key=lambda fit: fit.value - price * fit.pieces)


class PeerTest(NamedTuple):
    """A one-sided likelihood-ratio test, and the influence that it found."""

    p_value: float
    influence: float


def peer_test(history: History, fitted: Estimate, without: Estimate) -> PeerTest:
    """Does exposure add anything to a trend that is free in every period?"""
    pieces = min(history.periods - 1, _MOST_FREE_PIECES)
    alone, together = (Likelihood(history, pieces, network) for network in (False, True))
    null = alone.maximum(without)
    full = together.maximum(fitted, null)
    # A null model stuck on a lower peak would pass for a peer effect.
    gain = full.value - max(null.value, alone.maximum(full).value)
    influence = float(full.parameters[INFLUENCE])
    p_value = special.ndtr(-math.sqrt(2 * gain)) if gain > 0 and influence > 1e-6 else 1.0
    return PeerTest(float(p_value), influence)


def with_group_levels(history: History, groups: Ints) -> History:
    """The history with a covariate for each group, or for the largest if there are many."""
    largest = np.argsort(-np.bincount(groups), kind="stable")[:_MOST_LEVELS]
    # The factor widens the prior, so that a group's level is all but free.
    levels = 4.0 * (groups[:, None] == largest)
    covariates = np.column_stack([history.covariates, levels - levels.mean(axis=0)])
    return dataclasses.replace(history, covariates=covariates)


def deal_folds(groups: Ints, rng: np.random.Generator) -> Ints:
    """Each agent's fold. Whole groups are dealt out, in random order."""
    return (rng.permutation(groups.max() + 1) % FOLDS)[groups]


def held_out_scores(history: History, folds: Ints, near: Candidates) -> Iterator[float]:
    """The log-likelihood of each fold, under the trend and parameters that the others choose."""
    for fold in np.unique(folds):
        best = Candidates(history.of(folds != fold), near.network, near).best
        held_out = Likelihood(history.of(folds == fold), best.pieces)
        yield held_out.log_likelihood(best.parameters)[0]
