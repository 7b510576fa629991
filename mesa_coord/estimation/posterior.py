"""From a history to a sample of the parameters that could have produced it."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import scipy  # which loads its slow parts on first use
from scipy import special

from .._util.arrays import Flags, Floats, Ints
from .effects import STEADINESS, Normal, Prior
from .history import History, Times
from .kernels import CHANCE, FIRST_TERM, PEER, Cells
from .likelihood import Parabola, Shape, parabola, unexposed

SHAPES = tuple(Shape(lasting, delayed=lasting > 2) for lasting in (0.0, 2.0, 5.0, 14.0, 40.0))
"""From thresholds that are drawn afresh in each period to those of which 99.8% lasts."""

DRAWS = 500

_MOST_STEPS, _MOST_ROUNDS = 40, 5
_HOPELESS = 4.0  # a shape whose log-evidence is this far below the best gets under 2% of the draws
_SWEEPS = (3,) * 12 + (40, 120)  # for each step, while times are open
_MOST_MISSING = 0.95


@dataclass(frozen=True)
class Draws:
    """A sample of the posterior, with a row per draw, in standard deviations of the threshold.

    Attributes:
        lasting: As in `Shape`.
        chance: That an agent whose threshold is passed adopts in a period.
        peer: The weight of exposure.
        terms: By term: its weight.
        level: By period: the part of the common effect that carries over to the next.
        shock: By period: the part that passes.
        trend: What the level gains in a period, on average.
        group: By group: what it adds to the level, as of the last period.
        scales: As `effects.SCALES` lists them.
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

    def pick(self, rows: Ints) -> Draws:
        """These draws."""
        return Draws(**{name: array[rows] for name, array in self.arrays().items()})

    def typical(self) -> tuple[Shape, float]:
        """The median shape, and the median chance among its draws."""
        lasting = float(np.sort(self.lasting)[len(self) // 2])
        chance = float(np.median(self.chance[self.lasting == lasting]))
        return Shape(lasting, chance < 1), chance

    def moved(self, along: Floats, change: Floats) -> Draws:
        """With a quantity changed in each draw, and all else in line with it, by regression."""
        centred = along - along.mean()
        slope = centred / max(float(centred @ centred), 1e-300)
        linear = ("peer", "terms", "level", "shock", "trend", "group")
        arrays = {name: getattr(self, name) for name in linear}
        return replace(
            self, **{name: a + np.multiply.outer(change, slope @ a) for name, a in arrays.items()}
        )


class Peak(NamedTuple):
    """The most likely point and scales for one shape, and the shape's log-evidence."""

    shape: Shape
    prior: Prior
    near: Parabola
    scales: Floats
    evidence: float


class Posterior(NamedTuple):
    """What a history says of the parameters.

    Attributes:
        group_past: By group and period: the mean of what it added then, less what it does now.
        best: The peak of the most likely shape.
    """

    draws: Draws
    group_past: Floats
    best: Peak


def posterior(
    history: History,
    rng: np.random.Generator,
    counted: Flags | None = None,
    tick: Callable[[], object] = lambda: None,
) -> Posterior:
    """Fit each shape, and draw from each in proportion to its evidence.

    Agents that are not `counted` only add to the exposure of others.
    """
    times = Times(history, rng)
    prior = Prior(history.terms.shape[1], int(history.slot[-1]) + 1, history.groups)
    best = settle(only(times.cells, counted), SHAPES[0], prior, start(times.cells, prior), tick)
    if not len(history.open):
        peaks = _shapes(only(times.cells, counted), best, tick)
        peaks = [_centred(only(times.cells, counted), peak) for peak in peaks]
    else:
        peaks = [with_open_times(times, best, counted, tick)]
    if len(history.open) and history.dated:
        # Only dates can show whether those who hold out grow harder to win.
        cells = only(times.cells, counted)
        rivals = _shapes(cells, settle(cells, best.shape, prior, peaks[0].near.point, tick), tick)
        if all(rival.shape != best.shape for rival in rivals):
            peaks = [with_open_times(times, rivals[0], counted, tick)]
    candidates = []
    for peak, steady in itertools.product(peaks, range(len(STEADINESS))):
        candidates += _candidates(peak._replace(prior=replace(prior, steady=steady)), rng)
        tick()
    return Posterior(*sampled(history, candidates, rng), peaks[0])


def _shapes(cells: Cells, first: Peak, tick: Callable[[], object]) -> list[Peak]:
    """The peaks of the shapes that are not hopeless, best first."""
    peaks, least = [first], first.evidence - _HOPELESS
    for shape in SHAPES[1:]:
        last = peaks[-1]
        peaks.append(settle(cells, shape, last.prior, last.near.point, tick, last.scales))
        least = max(least, peaks[-1].evidence - _HOPELESS)
        if peaks[-1].evidence < least:
            break
    return sorted((peak for peak in peaks if peak.evidence >= least), key=lambda p: -p.evidence)


def sampled(
    history: History, candidates: list[Peak], rng: np.random.Generator
) -> tuple[Draws, Floats]:
    """Draws around these peaks in proportion to their evidence, and the mean `group_past`."""
    shares = special.softmax([candidate.evidence for candidate in candidates])
    # Draws come in pairs whose errors cancel.
    counts = 2 * np.diff(np.round(DRAWS / 2 * shares.cumsum()), prepend=0).astype(np.int64)
    parts = [_draws(candidates[k], counts[k], rng) for k in np.flatnonzero(counts)]
    order = rng.permutation(DRAWS)
    past = sum(part.pop("group_past").sum(axis=0) for part in parts) / DRAWS
    joined = {name: np.concatenate([part[name] for part in parts])[order] for name in parts[0]}
    weights = joined.pop("weights")
    joined |= {name: joined[name][:, history.slot] for name in ("level", "shock")}
    draws = Draws(peer=weights[:, PEER], terms=weights[:, FIRST_TERM:], **joined)
    return draws, np.asarray(past)[:, history.slot]


def only(cells: Cells, counted: Flags | None) -> Cells:
    """The cells of some agents. The rest are treated as given, like the first adopters."""
    return cells if counted is None else cells._replace(adopted=cells.adopted * counted)


def start(cells: Cells, prior: Prior) -> Floats:
    """The point at which everybody adopts at the mean rate."""
    periods = len(cells.slot)
    adopters = np.count_nonzero((cells.adopted > 0) & (cells.adopted <= periods))
    rate = (adopters + 0.5) / (np.minimum(cells.adopted, periods).sum() + 1)
    point = np.zeros((prior.groups, FIRST_TERM + prior.terms + prior.slots))
    point[:, -prior.slots :] = special.logit(rate) / SHAPES[0].sd
    return point


def settle(
    cells: Cells,
    shape: Shape,
    prior: Prior,
    point: Floats,
    tick: Callable[[], object] = lambda: None,
    scales: Floats | None = None,
) -> Peak:
    """Find the point and the scales in turn, until the scales stay where they are."""
    scales = prior.typical / 2 if scales is None else scales
    near = parabola(cells, shape, point)
    for _ in range(_MOST_ROUNDS):
        near = climb(cells, shape, prior, scales, near)
        before = _density(near, prior, scales)
        scales, evidence = _best_scales(near, prior, scales)
        tick()
        if evidence - before < 0.3:
            break
    return Peak(shape, prior, near, scales, evidence)


def climb(
    cells: Cells, shape: Shape, prior: Prior, scales: Floats, near: Parabola, within: float = 0.2
) -> Parabola:
    """Fisher's scoring for given scales, until the peak is within so many standard errors."""
    for _ in range(_MOST_STEPS):
        step = Normal(near, prior, scales).peak() - near.point
        bend, slope = near.bend(step), float(np.sum(near.gradient * step))
        if bend < within**2 and np.abs(step).max() < 2 * within:
            break
        # A step that falls short of the parabola by less than this raises the posterior.
        for part in 0.5 ** np.arange(12):
            tried = parabola(cells, shape, near.point + part * step)
            promised = near.value + part * slope - part**2 * bend / 2
            if tried.value >= promised - 0.4 * part * bend - 1e-3:
                break
        near = tried
    return near


def with_open_times(
    times: Times,
    peak: Peak,
    counted: Flags | None = None,
    tick: Callable[[], object] = lambda: None,
) -> Peak:
    """The peak with unknown times summed out, by Monte Carlo EM.

    The last steps use Louis's identity: the information in the record is that in the completed
    records, less the variance of their gradients.
    """
    shape, prior, scales, point = peak.shape, peak.prior, peak.scales, peak.near.point
    # Without the network the agents' times are independent, and each sweep is a fresh draw.
    for sweeps in _SWEEPS if prior.network else _SWEEPS[:4]:
        bare, gradients = shape.sd * unexposed(times.cells, point), []
        information = np.zeros_like(peak.near.information)
        for _ in range(sweeps):
            times.redraw(bare, shape.sd * point[0, PEER], shape.chance(point), shape.lasting)
            near = parabola(only(times.cells, counted), shape, point)
            gradients.append(near.gradient)
            information += near.information / sweeps
        near = Parabola(point, 0.0, np.mean(gradients, axis=0), information)
        if sweeps > _SWEEPS[0]:
            near = near._replace(information=_observed(near.information, np.array(gradients)))
            scales = _best_scales(near, prior, scales)[0]
        point = Normal(near, prior, scales).peak()
        tick()
    return Peak(shape, prior, near, scales, peak.evidence)


def _observed(complete: Floats, gradients: Floats) -> Floats:
    """By group: the information that is not missing. Noise must not make it negative."""
    spread = (gradients - gradients.mean(axis=0)).transpose(1, 0, 2)
    values, vectors = np.linalg.eigh(complete)
    roots = np.sqrt(np.maximum(values, 1e-9))[:, None, :]
    whitened = spread @ (vectors / roots)
    missing, axes = np.linalg.eigh(whitened.mT @ whitened / (len(gradients) - 1))
    back = (vectors * roots) @ axes
    return (back * (1 - np.minimum(missing, _MOST_MISSING))[:, None, :]) @ back.mT


def _centred(cells: Cells, peak: Peak) -> Peak:
    """With the parabola tilted so that its peak is the posterior's mean.

    Where a group has few adopters in a period, the posterior of that effect is skewed, and draws
    around its mode would forecast too many. This is the first-order correction.
    """
    near, slots, nudge = peak.near, peak.prior.slots, 1e-3
    raised = near.point + nudge * (np.arange(near.point.shape[1]) >= near.point.shape[1] - slots)
    third = (parabola(cells, peak.shape, raised).information - near.information) / nudge
    variances = Normal(near, peak.prior, peak.scales).variances()
    tilt = (third[:, :, -slots:] @ variances[:, :, None])[:, :, 0] / 2
    return peak._replace(near=near._replace(gradient=near.gradient - tilt))


def _density(near: Parabola, prior: Prior, scales: Floats) -> float:
    """The log of the posterior density of the scales' logarithms."""
    relative = scales[prior.typical > 0] / prior.typical[prior.typical > 0]
    return Normal(near, prior, scales).evidence + float(
        np.sum(np.log(np.sqrt(2 / np.pi) * relative) - relative**2 / 2)
    )


def _scaled(prior: Prior, logs: Floats) -> Floats:
    scales = prior.typical.copy()
    scales[scales > 0] *= np.exp(logs)
    return scales


def _best_scales(near: Parabola, prior: Prior, scales: Floats) -> tuple[Floats, float]:
    free = prior.typical > 0
    found = scipy.optimize.minimize(
        lambda logs: -_density(near, prior, _scaled(prior, logs)),
        np.log(scales[free] / prior.typical[free]),
        method="SLSQP",
        bounds=[(-6.0, 2.5)] * int(free.sum()),
        options={"ftol": 0.01, "eps": 1e-4},
    )
    return _scaled(prior, found.x), -float(found.fun)


def _candidates(peak: Peak, rng: np.random.Generator) -> list[Peak]:
    """Scales around the best, each with the log of its weight in an importance sample."""
    near, prior, free = peak.near, peak.prior, peak.prior.typical > 0
    centre = np.log(peak.scales[free] / prior.typical[free])

    def density(logs: Floats) -> float:
        return _density(near, prior, _scaled(prior, logs)) + np.log(STEADINESS[prior.steady])

    steps, top = 0.5 * np.eye(len(centre)), density(centre)
    if not free.any():
        return [peak._replace(scales=prior.typical, evidence=top)]
    falls = np.array([2 * top - density(centre + step) - density(centre - step) for step in steps])
    widths = 0.5 / np.sqrt(np.maximum(falls, 0.25))
    even = scipy.stats.qmc.Sobol(len(centre), rng=rng).random(2 ** (len(centre) + 2))
    offsets = scipy.stats.t.ppf(even.clip(1e-3, 1 - 1e-3), 4)
    proposed = (scipy.stats.t.logpdf(offsets, 4) - np.log(widths)).sum(axis=1) + np.log(len(even))
    return [
        peak._replace(scales=_scaled(prior, logs), evidence=density(logs) - chance)
        for logs, chance in zip(np.minimum(centre + widths * offsets, 3.0), proposed, strict=True)
    ]


def _draws(peak: Peak, count: int, rng: np.random.Generator) -> dict[str, Floats]:
    part = Normal(peak.near, peak.prior, peak.scales).draw(rng, count)
    delay = special.expit(part["weights"][:, CHANCE])
    chance = delay if peak.shape.delayed else np.ones(count)
    return part | {"chance": chance, "lasting": np.full(count, peak.shape.lasting)}
