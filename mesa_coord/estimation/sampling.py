"""From the modes to a sample of the posterior."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import special

from .._util.arrays import Floats, Ints
from .._util.pickles import former_names
from .history import History
from .kernels import CHANCE, FIRST_TERM, PEER
from .laplace import Laplace
from .likelihood import Frailty
from .modes import Mode, Tick, log_marginal
from .priors import DRIFTS, GROUP

DRAWS = 500

LINEAR = ("peer", "terms", "level", "shock", "trend", "group")
"""The parameters that add up to a linear predictor. Given the rest, they are jointly normal."""

# The proposal for the logarithms of the scales: Student's t around their mode.
_DEGREES_OF_FREEDOM = 4
_PROBE = 0.5  # the step of the finite difference that gives its width
_LEAST_FALL = 0.25  # of the log-density over two such steps, which limits the width to 1
_TAIL = 1e-3  # that is cut off at either end
_LARGEST_LOG = 3.0

_TINY = 1e-300


@dataclass(frozen=True)
class ParameterDraws:
    """A sample of the posterior, with a row per draw, in standard deviations of the agent's error.

    Attributes:
        lasting: As in `Frailty`.
        chance: That an agent whose threshold is passed adopts in a period.
        peer: The weight of exposure.
        terms: By term: its weight.
        level: By period: the part of the common effect that carries over to the next.
        shock: By period: the part that passes.
        trend: What the level gains in a period, on average.
        group: By group: what it adds to the level, as of the last period.
        scales: As `priors.SCALES` lists them.
    """

    lasting: Floats
    chance: Floats
    peer: Floats
    terms: Floats
    level: Floats
    shock: Floats
    trend: Floats
    group: Floats
    scales: Floats

    def __len__(self) -> int:
        return len(self.peer)

    def arrays(self) -> dict[str, Floats]:
        """All attributes, by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def pick(self, rows: Ints) -> ParameterDraws:
        """These draws."""
        return ParameterDraws(**{name: array[rows] for name, array in self.arrays().items()})

    def typical(self) -> tuple[Frailty, float]:
        """The median frailty, and the median chance among its draws."""
        lasting = float(np.sort(self.lasting)[len(self) // 2])
        chance = float(np.median(self.chance[self.lasting == lasting]))
        return Frailty(lasting, delayed=chance < 1), chance

    def slopes(self, quantity: Floats) -> dict[str, Floats]:
        """Of the regression of each linear parameter on a quantity, which has a value per draw."""
        centred = quantity - quantity.mean()
        weights = centred / max(float(centred @ centred), _TINY)
        return {name: np.tensordot(weights, getattr(self, name), 1) for name in LINEAR}

    def moved(self, slopes: dict[str, Floats], change: Floats) -> ParameterDraws:
        """With a quantity changed by so much in each draw, and the parameters in line with it."""
        moved = {
            name: getattr(self, name) + np.multiply.outer(change, slope)
            for name, slope in slopes.items()
        }
        return replace(self, **moved)


class Posterior(NamedTuple):
    """What a history says of the parameters.

    Attributes:
        group_past: By group and period: the mean of what it added then, less what it does now.
    """

    draws: ParameterDraws
    group_past: Floats

    def for_groups(self, known: Ints) -> Posterior:
        """For other groups, given each one's number here, or -1 if it is new."""
        standard = np.random.default_rng(0).standard_normal((len(self.draws), len(known)))
        new = self.draws.scales[:, [GROUP]] * standard
        group = np.where(known < 0, new, self.draws.group[:, known])
        group_past = np.where(known[:, None] < 0, 0.0, self.group_past[known])
        return Posterior(replace(self.draws, group=group), group_past)


def sample_posterior(
    history: History, modes: list[Mode], rng: np.random.Generator, tick: Tick
) -> Posterior:
    """Draw from each frailty, drift and set of scales in proportion to its evidence."""
    candidates = []
    for mode in modes:
        for drift in DRIFTS:
            drifting = mode._replace(prior=replace(mode.prior, drift=drift))
            candidates += _importance_sample(drifting, rng)
            tick()
    return sample_around(history, candidates, rng)


def sample_around(history: History, modes: list[Mode], rng: np.random.Generator) -> Posterior:
    """Draw around these modes in proportion to their evidence, with their scales as they are."""
    shares = special.softmax([mode.evidence for mode in modes])
    pairs = np.diff(np.round(DRAWS / 2 * shares.cumsum()), prepend=0).astype(np.int64)
    parts = [_draw(modes[k], 2 * pairs[k], rng) for k in np.flatnonzero(pairs)]
    group_past = np.sum([part.pop("group_past") for part in parts], axis=0) / DRAWS

    order = rng.permutation(DRAWS)
    joined = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    for name in ("level", "shock"):
        joined[name] = joined[name][:, history.slot]
    return Posterior(ParameterDraws(**joined), group_past[:, history.slot])


def _importance_sample(mode: Mode, rng: np.random.Generator) -> list[Mode]:
    """Scales around the best, each with the log of its importance weight as its evidence."""
    prior = mode.prior

    def log_density(logs: Floats) -> float:
        marginal = log_marginal(mode.quadratic, prior, prior.scales(logs))
        return marginal + float(np.log(prior.drift.probability))

    centre = prior.logs(mode.scales)
    top = log_density(centre)
    if not len(centre):
        return [mode._replace(scales=prior.widths, evidence=top)]

    # The proposal is as wide in each direction as the curvature of the density says.
    steps = _PROBE * np.eye(len(centre))
    falls = [2 * top - log_density(centre + step) - log_density(centre - step) for step in steps]
    widths = _PROBE / np.sqrt(np.maximum(falls, _LEAST_FALL))

    # Sobol's points cover it more evenly than random ones.
    count = 2 ** (len(centre) + 2)
    quantiles = scipy.stats.qmc.Sobol(len(centre), rng=rng).random(count).clip(_TAIL, 1 - _TAIL)
    offsets = scipy.stats.t.ppf(quantiles, _DEGREES_OF_FREEDOM)
    by_scale = scipy.stats.t.logpdf(offsets, _DEGREES_OF_FREEDOM) - np.log(widths)
    log_proposals = by_scale.sum(axis=1) + np.log(count)
    points = np.minimum(centre + widths * offsets, _LARGEST_LOG)
    return [
        mode._replace(scales=prior.scales(logs), evidence=log_density(logs) - log_proposal)
        for logs, log_proposal in zip(points, log_proposals, strict=True)
    ]


def _draw(mode: Mode, count: int, rng: np.random.Generator) -> dict[str, Floats]:
    """So many draws of each parameter, and the sum of their `group_past`."""
    drawn = Laplace(mode.quadratic, mode.prior, mode.scales).draw(rng, count)
    weights = drawn.pop("weights")
    return drawn | {
        "lasting": np.full(count, mode.frailty.lasting),
        "chance": special.expit(weights[:, CHANCE]) if mode.frailty.delayed else np.ones(count),
        "peer": weights[:, PEER],
        "terms": weights[:, FIRST_TERM:],
        "group_past": drawn["group_past"].sum(axis=0),
    }


__getattr__ = former_names(__name__)
