"""Whether the network matters: tests of the peer effect, and scores on held-out agents.

Exposure rises with time, and is high in groups that adopt early for reasons of their own. So it
predicts adoption even where nobody influences anybody, unless time and group come first.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.arrays import Floats, Ints
from .likelihood import Estimate, History, Likelihood

FOLDS = 5

_PIECES = (1, 2, 4, 8)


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
    """Whether the more exposed adopt sooner.

    Attributes:
        p_value: One-sided.
        slope: How much the chance of adopting in a period rises with exposure. None if all who
            are compared are equally exposed.
    """

    p_value: float
    slope: float | None


def peer_test(history: History, groups: Ints | None = None) -> PeerTest:
    """Compare the holdouts of one period, and of one group, with each other.

    This is the stratified log-rank test for a trend, with the covariates regressed out of
    exposure. It does not lean on the model, since each group may have a curve of any shape. A
    likelihood-ratio test would mistake such curves for a peer effect.
    """
    agent, period = np.nonzero(np.arange(history.periods) < history.adopted[:, None])
    keys = period if groups is None else groups[agent] * history.periods + period
    _, stratum, sizes = np.unique(keys, return_inverse=True, return_counts=True)

    def mean(values: Floats) -> Floats:
        return (np.bincount(stratum, values) / sizes)[stratum]

    adopts = (history.adopted[agent] == period + 1).astype(np.float64)
    rate = mean(adopts)
    spread = np.sqrt(rate * (1 - rate) * (sizes / np.maximum(sizes - 1, 1))[stratum])
    columns = [history.exposure[agent, period], *history.covariates[agent].T]
    centred = np.column_stack([column - mean(column) for column in columns])
    weighted = centred * spread[:, None]
    # Rounding must not pass for variation in a covariate that is constant within each group.
    weighted[:, np.abs(weighted).max(axis=0) < 1e-9] = 0.0
    explained = np.linalg.lstsq(weighted[:, 1:], weighted[:, 0])[0]
    exposure = centred[:, 0] - centred[:, 1:] @ explained
    score, error = float(exposure @ adopts), float(np.linalg.norm(exposure * spread))
    if error < 1e-9:
        return PeerTest(1.0, None)
    return PeerTest(float(special.ndtr(-score / error)), score / float(exposure @ exposure))


def deal_folds(groups: Ints, rng: np.random.Generator) -> Ints:
    """Each agent's fold. Whole groups are dealt out, in random order."""
    return (rng.permutation(groups.max() + 1) % FOLDS)[groups]


def held_out_scores(history: History, folds: Ints, near: Candidates) -> Iterator[float]:
    """The log-likelihood of each fold, under the trend and parameters that the others choose."""
    for fold in np.unique(folds):
        best = Candidates(history.of(folds != fold), near.network, near).best
        held_out = Likelihood(history.of(folds == fold), best.pieces)
        yield held_out.log_likelihood(best.parameters)[0]
