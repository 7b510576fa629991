"""Whether adoption goes with that of neighbours: two tests, and scores on held-out agents.

Exposure rises with time, and is high in groups that adopt early for reasons of their own. So it
predicts adoption even where nobody influences anybody, unless time and group come first.

Times that the record leaves open are drawn here from the model without the network. They can then
hide an association, but never make one.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from .._util.arrays import Floats, Ints
from .effects import Normal
from .history import History, Times
from .kernels import PEER, Cells
from .likelihood import log_likelihoods, parabola, push, unexposed
from .posterior import Peak, climb, only, settle, with_open_times

FOLDS = 5

_SIGNIFICANT = 0.01
_COMPLETIONS = 8


class PeerTest(NamedTuple):
    """Whether the more exposed adopt sooner.

    Attributes:
        score: Standard normal if they do not.
        slope: How much the chance of adopting in a period rises with exposure. None if all who
            are compared are equally exposed.
    """

    score: float
    slope: float | None

    @property
    def p_value(self) -> float:
        """One-sided."""
        return 1.0 if self.slope is None else float(special.ndtr(-self.score))


def peer_test(cells: Cells, within_groups: bool = False) -> PeerTest:
    """Compare the holdouts of one period, and of one group, with each other.

    This is the stratified log-rank test for a trend, with the covariates regressed out of
    exposure. It does not lean on the model, since each group may have a curve of any shape. A
    likelihood-ratio test would mistake such curves for a peer effect.
    """
    periods = len(cells.slot)
    agent, period = np.nonzero(np.arange(periods) < cells.adopted[:, None])
    keys = period + within_groups * periods * cells.group[agent]
    _, stratum, sizes = np.unique(keys, return_inverse=True, return_counts=True)

    def mean(values: Floats) -> Floats:
        return (np.bincount(stratum, values) / sizes)[stratum]

    adopts = (cells.adopted[agent] == period + 1).astype(np.float64)
    rate = mean(adopts)
    spread = np.sqrt(rate * (1 - rate) * (sizes / np.maximum(sizes - 1, 1))[stratum])
    columns = [cells.exposure[agent, period], *cells.terms[agent].T]
    centred = np.column_stack([column - mean(column) for column in columns])
    weighted = centred * spread[:, None]
    # Rounding must not pass for variation in a covariate that is constant within each group.
    weighted[:, np.abs(weighted).max(axis=0) < 1e-9] = 0.0
    explained = np.linalg.lstsq(weighted[:, 1:], weighted[:, 0])[0]
    exposure = centred[:, 0] - centred[:, 1:] @ explained
    score, error = float(exposure @ adopts), float(np.linalg.norm(exposure * spread))
    if error < 1e-9:
        return PeerTest(0.0, None)
    return PeerTest(score / error, score / float(exposure @ exposure))


class Evidence(NamedTuple):
    """What speaks for the network.

    Attributes:
        within: The test within groups, if there are any.
        held_out: The log-likelihood per held-out agent, with the network and without.
        without: The fit without the network.
    """

    overall: PeerTest
    within: PeerTest | None
    held_out: tuple[float, float]
    without: Peak

    @property
    def doubt(self) -> str:
        """Why no peer effect is claimed, or nothing."""
        overall, within = self.overall, self.within
        if (within or overall).slope is None:
            return (
                f"the data cannot identify the model: all holdouts{' of a group' * bool(within)} "
                "always see the same share of adopters, so a peer effect cannot be told from a "
                "trend"
            )
        if overall.p_value >= _SIGNIFICANT:
            reason = "adopting neighbours add too little to what a common trend explains"
        elif within is not None and within.p_value >= _SIGNIFICANT:
            reason = "some groups adopt earlier, but within a group neighbours add too little"
        elif self.held_out[0] <= self.held_out[1]:
            reason = "held-out agents are predicted as well without the network"
        else:
            return ""
        return f"the data show no peer effect: {reason}"


def weigh_evidence(
    history: History, best: Peak, rng: np.random.Generator, tick: Callable[[], object]
) -> Evidence:
    """Fit the same model without the network, and compare the two."""
    times, shape, point = Times(history, rng), best.shape, best.near.point.copy()
    point[:, PEER] = 0.0
    without = settle(times.cells, shape, replace(best.prior, network=False), point, tick)
    if len(history.open):
        without = with_open_times(times, without, tick=tick)
    bare, chance = (
        shape.sd * unexposed(times.cells, without.near.point),
        shape.chance(without.near.point),
    )
    overall, within = [], []
    for _ in range(_COMPLETIONS if len(history.open) else 1):
        if len(history.open):
            times.redraw(bare, 0.0, chance, shape.lasting)
        cells = only(times.cells, ~history.unknown | (history.earliest > 1))
        overall.append(peer_test(cells))
        within += [peer_test(cells, within_groups=True)] if history.groups > 1 else []
    folds = deal_folds(history.group if history.groups > 1 else np.arange(len(bare)), rng)
    scores = [_held_out(cells, peak, folds, tick) for peak in (best, without)]
    return Evidence(
        _mean(overall), _mean(within) if within else None, (scores[0], scores[1]), without
    )


def deal_folds(groups: Ints, rng: np.random.Generator) -> Ints:
    """Each agent's fold. Whole groups are dealt out, in random order."""
    return (rng.permutation(groups.max() + 1) % FOLDS)[groups]


def _held_out(cells: Cells, peak: Peak, folds: Ints, tick: Callable[[], object]) -> float:
    """The mean log-likelihood of each fold's agents, at the point that the others choose."""
    shape, total = peak.shape, 0.0
    for fold in np.unique(folds):
        rest = only(cells, folds != fold)
        near = parabola(rest, shape, peak.near.point)
        near = climb(rest, shape, peak.prior, peak.scales, near, within=1.5)
        point = Normal(near, peak.prior, peak.scales).peak()
        held_out = only(cells, folds == fold)
        total += log_likelihoods(held_out, shape, shape.chance(point), push(cells, point)).sum()
        tick()
    return total / np.count_nonzero(cells.adopted)


def _mean(tests: list[PeerTest]) -> PeerTest:
    slopes = [test.slope for test in tests if test.slope is not None]
    score = float(np.mean([test.score for test in tests]))
    return PeerTest(score, float(np.mean(slopes)) if slopes else None)
