"""What a campaign has shown of the errors that thresholds share, within a group and among all.

A holdout's error is above a known limit. An adopter's is below one, but that limit depends on which
of its neighbours adopted before it, and the order within a round is not seen. So a Markov chain
draws in turn an order, the adopters' errors, and the errors in common.

To draw an order, each agent whose threshold is met is taken to adopt in each step with a chance of
one half. Such delays do not change who adopts in the end, and they let the chain move.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import log_ndtr

from ..._util.arrays import Flags, Floats, Ints
from ...population import Population

_ROUGH, _BURN_IN, _KEPT = 10, 50, 70  # sweeps; the burn-in begins with the rough ones
_GRID = np.linspace(-6.0, 6.0, 361)  # in standard deviations of an error in common
_STRICTLY = 1e-9


class Adoptions(NamedTuple):
    """Those who adopted in one round.

    Attributes:
        agents: Their numbers.
        least: What earlier refusals had shown of their errors.
        most: The largest errors at which they would have adopted without each other.
        pull: By how much each raises that for the others, with a row for each who is influenced.
    """

    agents: Ints
    least: Floats
    most: Floats
    pull: sparse.csr_array


def common_errors(
    belief: Population, least: Floats, rounds: Sequence[Adoptions], rng: np.random.Generator
) -> Floats:
    """Draws of the error that each group's members share, the part common to all included.

    `least` is each holdout's least error, and minus infinity for the others. The result has a row
    per draw and a column per group.
    """
    cascade = _Cascade(rounds, rng)
    evidence = _Evidence(belief, least, cascade.agents, rng)
    group, scale = evidence.group[cascade.agents], evidence.own[cascade.agents, None]
    chains = int(np.clip(8000 // (len(group) + 1), 2, 16))
    places, draws = np.full((len(evidence.held), chains), len(_GRID) // 2), []
    for sweep in range(_BURN_IN + _KEPT):
        proposed = cascade.proposal(evidence.grid[places][group], scale)
        if sweep < _ROUGH:
            errors = cascade.eased(proposed, scale / 20)
        else:
            errors = cascade.step(errors, proposed)
        places = evidence.draw(errors)
        # Where nearly all have adopted, those steps are tiny. So all errors also move together.
        moved = evidence.shifted(places)
        shifted = errors + (evidence.grid[moved] - evidence.grid[places])[group]
        possible = cascade.completes(shifted) if (moved != places).any() else False
        errors, places = np.where(possible, shifted, errors), np.where(possible, moved, places)
        draws.append(evidence.grid[places].T)
    kept = np.concatenate(draws[_BURN_IN:])
    return np.broadcast_to(kept, (len(kept), max(len(belief.groups), 1)))


class _Cascade:
    """The adoptions to explain. Errors have a row per adopter and a column per chain."""

    def __init__(self, rounds: Sequence[Adoptions], rng: np.random.Generator) -> None:
        self.agents = np.concatenate([each.agents for each in rounds])
        self._least = np.concatenate([each.least for each in rounds])[:, None]
        self._most = np.concatenate([each.most for each in rounds])[:, None] - _STRICTLY
        self._pull = sparse.block_diag([each.pull for each in rounds], format="csr")
        self._rng = rng
        # Whoever adopted though the belief says that nothing could win it shows nothing more.
        self._most[~self._reached(self._least + _STRICTLY)] = np.inf

    def proposal(self, mean: Floats, scale: Floats) -> Floats:
        """Normal errors at which each would adopt if all the others had."""
        from scipy.stats import truncnorm  # late, since it takes half a second

        low = (self._least - mean) / scale
        high = (self._most + self._pull.sum(axis=1)[:, None] - mean) / scale
        return mean + scale * truncnorm.rvs(low, high, size=low.shape, random_state=self._rng)

    def completes(self, errors: Floats) -> Flags:
        """For each chain, whether all adopt, and none would have in an earlier round."""
        return np.asarray((self._reached(errors) & (errors >= self._least)).all(axis=0))

    def eased(self, errors: Floats, slack: Floats) -> Floats:
        """The errors, with the few lowered that would hold up the cascade. That starts a chain."""
        adopted = np.zeros(errors.shape, bool)
        while True:
            limit = self._limit(adopted) - _STRICTLY / 2
            excess = np.where(limit >= self._least, errors - limit, np.inf)
            excess[adopted] = np.inf
            nearest = excess.min(axis=0, initial=np.inf)
            if not (ready := excess < np.where(nearest < 0, 0.0, nearest + slack)).any():
                return errors
            errors, adopted = np.where(ready, np.minimum(errors, limit), errors), adopted | ready

    def step(self, errors: Floats, proposed: Floats) -> Floats:
        """Draw an order of adoption, and accept each proposed error by the rule of Metropolis."""
        adopted = np.zeros(errors.shape, bool)
        waited, would_wait = np.zeros((2, *errors.shape), np.int32)
        while (ready := (errors < (limit := self._limit(adopted))) & ~adopted).any():
            waited += ready
            would_wait += (proposed < limit) & ~adopted
            adopted[ready] = self._rng.random(np.count_nonzero(ready)) < 0.5
        likely = np.log2(1 - self._rng.random(errors.shape)) <= waited - would_wait
        return np.where(likely & (would_wait > 0), proposed, errors)

    def _limit(self, adopted: Flags) -> Floats:
        return self._most + self._pull @ adopted

    def _reached(self, errors: Floats) -> Flags:
        adopted = np.zeros(errors.shape, bool)
        while ((now := errors < self._limit(adopted)) != adopted).any():
            adopted = now
        return adopted


class _Evidence:
    """The groups' errors, as places on a grid with a row per group and a column per chain.

    Attributes:
        held: For each group and place, the log of the chance that its holdouts hold out.
    """

    def __init__(
        self, belief: Population, least: Floats, adopters: Ints, rng: np.random.Generator
    ) -> None:
        self._shared, self._apart = belief.shared_uncertainty, belief.group_uncertainty
        common, self.group, self._rng = np.hypot(self._shared, self._apart), belief.group_index, rng
        if not self._apart:  # then all are one group
            self._shared, self._apart, self.group = 0.0, common, np.zeros(belief.size, np.int64)
        # Without an error of one's own, one surprise would rule out every error in common.
        self.grid, self.own = common * _GRID, np.maximum(belief.uncertainty, common / 10)
        groups, out = self.group.max() + 1, np.flatnonzero(least > -np.inf)
        holding = (log_ndtr((error - least[out]) / self.own[out]) for error in self.grid)
        self.held = np.column_stack([np.bincount(self.group[out], h, groups) for h in holding])
        self._precision = sparse.csr_array(
            (self.own[adopters] ** -2.0, (self.group[adopters], np.arange(len(adopters)))),
            shape=(groups, len(adopters)),
        )
        self._log_prior = -((self.grid / max(self._shared, 1e-6 * common)) ** 2) / 2
        self._log_step = -(((self.grid[:, None] - self.grid) / self._apart) ** 2) / 2
        self._step = np.exp(self._log_step) * (self._log_step > -500)

    def draw(self, errors: Floats) -> Ints:
        """Draw the error that everyone shares and then each group's, given the adopters' errors."""
        fits = self.held - np.outer(self._precision.sum(axis=1), self.grid**2 / 2)
        fits = fits + (self._precision @ errors).T[:, :, None] * self.grid  # by chain, group, place
        fits -= fits.max(axis=2, keepdims=True)
        given_shared = np.log(np.exp(np.maximum(fits, -100)) @ self._step).sum(axis=1)
        shared = _pick(self._log_prior + given_shared, self._rng)
        return _pick(fits + self._log_step[shared][:, None], self._rng).T

    def shifted(self, places: Ints) -> Ints:
        """A random shift of one group or of all, where the prior and the holdouts accept it."""
        (groups, chains), rng = places.shape, self._rng
        chosen = rng.integers(-groups, groups, chains)
        shift = rng.normal(0.0, len(_GRID) / 12, chains) * rng.random(chains)
        moved = places + np.rint(shift).astype(int) * ((chosen < 0) | (chosen == np.c_[:groups]))
        moved = np.where(((moved >= 0) & (moved < len(_GRID))).all(axis=0), moved, places)
        gain = self._log_density(moved) - self._log_density(places)
        return np.where(gain > -rng.standard_exponential(chains), moved, places)

    def _log_density(self, places: Ints) -> Floats:
        errors, shared, apart = self.grid[places], self._shared**2, self._apart**2
        together = errors.sum(axis=0) ** 2 * shared / (apart + len(places) * shared)
        prior = (together - (errors**2).sum(axis=0)) / (2 * apart)
        return prior + np.take_along_axis(self.held, places, axis=1).sum(axis=0)


def _pick(log_weights: Floats, rng: np.random.Generator) -> Ints:
    """A place along the last axis, with a chance in proportion to its weight."""
    sums = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True)).cumsum(axis=-1)
    return (sums < sums[..., -1:] * rng.random((*sums.shape[:-1], 1))).sum(axis=-1)
