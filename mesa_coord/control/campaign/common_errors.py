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

# The sweeps of each chain.
_BURN_IN = 50  # are thrown away
_ROUGH = 10  # the first of those only look for errors under which all adopt
_KEPT = 70

# Chains run side by side in one array, so there are fewer of them the more adopters there are.
_ERRORS_AT_ONCE = 8000
_CHAINS = (2, 16)  # the fewest and the most

_GRID = np.linspace(-6.0, 6.0, 361)  # in standard deviations of an error in common
_SHIFT = len(_GRID) / 12  # places, or one such standard deviation: the scale of a joint move

_STRICTLY = 1e-9  # keeps an error off its limit, where the agent would be tied
_ADOPTION_CHANCE = 0.5  # in each step; the acceptance in `step` counts in powers of it
_EASED_PART = 20  # errors within this part of a deviation of the nearest are lowered with it

_OWN_PART = 10
"""Each agent's own uncertainty is at least this part of the common one. With none, a single
surprise would rule out every error in common."""

_LEAST_SHARED = 1e-6  # of the common uncertainty, so that the prior is defined without any

# Floors for logarithms, which keep products clear of the slow numbers just above zero.
_LEAST_LOG_TRANSITION = -500
_LEAST_LOG_LIKELIHOOD = -100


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
    group = evidence.group[cascade.agents]
    scale = evidence.own[cascade.agents, None]
    chains = int(np.clip(_ERRORS_AT_ONCE // (len(group) + 1), *_CHAINS))
    places = np.full((len(evidence.held), chains), len(_GRID) // 2)  # all start at no error
    draws = []
    for sweep in range(_BURN_IN + _KEPT):
        # Gibbs sampling: the adopters' errors given those in common, and then the reverse.
        proposed = cascade.proposal(evidence.grid[places][group], scale)
        if sweep < _ROUGH:
            errors = cascade.eased(proposed, scale / _EASED_PART)
        else:
            errors = cascade.step(errors, proposed)
        places = evidence.draw(errors)
        # Where nearly all have adopted, those steps are tiny. So all errors also move together.
        moved = evidence.shifted(places)
        if (moved != places).any():
            shifted = errors + (evidence.grid[moved] - evidence.grid[places])[group]
            possible = cascade.completes(shifted)
            errors = np.where(possible, shifted, errors)
            places = np.where(possible, moved, places)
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
        # An adopter whom no error explains, given the belief, is taken to show nothing more.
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
            # All adopt who can. If nobody can, the errors nearest their limits are lowered.
            nearest = excess.min(axis=0, initial=np.inf)
            ready = excess < np.where(nearest < 0, 0.0, nearest + slack)
            if not ready.any():
                return errors
            errors = np.where(ready, np.minimum(errors, limit), errors)
            adopted |= ready

    def step(self, errors: Floats, proposed: Floats) -> Floats:
        """Draw an order of adoption, and accept each proposed error by the rule of Metropolis."""
        adopted = np.zeros(errors.shape, bool)
        # For how many steps each was ready to adopt, and would have been with the proposed error.
        waited = np.zeros(errors.shape, np.int32)
        would_wait = np.zeros(errors.shape, np.int32)
        while True:
            limit = self._limit(adopted)
            ready = (errors < limit) & ~adopted
            if not ready.any():
                break
            waited += ready
            would_wait += (proposed < limit) & ~adopted
            adopted[ready] = self._rng.random(np.count_nonzero(ready)) < _ADOPTION_CHANCE
        # Each further step of waiting halves the likelihood of this order.
        accepted = np.log2(1 - self._rng.random(errors.shape)) <= waited - would_wait
        return np.where(accepted & (would_wait > 0), proposed, errors)

    def _limit(self, adopted: Flags) -> Floats:
        """The error below which each adopts, once these have."""
        return self._most + self._pull @ adopted

    def _reached(self, errors: Floats) -> Flags:
        """Who adopts in the end with these errors."""
        adopted = np.zeros(errors.shape, bool)
        while True:
            now = errors < self._limit(adopted)
            if (now == adopted).all():
                return adopted
            adopted = now


class _Evidence:
    """The groups' errors, as places on a grid with a row per group and a column per chain.

    Attributes:
        grid: The error at each place.
        group: The number of each agent's group.
        own: The standard deviation of each agent's own error.
        held: For each group and place, the log of the chance that its holdouts hold out.
    """

    def __init__(
        self, belief: Population, least: Floats, adopters: Ints, rng: np.random.Generator
    ) -> None:
        self._shared = belief.shared_uncertainty
        self._apart = belief.group_uncertainty
        common = np.hypot(self._shared, self._apart)
        self.group = belief.group_index
        self._rng = rng
        if not self._apart:  # then all are one group
            self._shared = 0.0
            self._apart = common
            self.group = np.zeros(belief.size, np.int64)
        self.grid = common * _GRID
        self.own = np.maximum(belief.uncertainty, common / _OWN_PART)
        groups = self.group.max() + 1
        holdouts = np.flatnonzero(least > -np.inf)
        holding = (log_ndtr((error - least[holdouts]) / self.own[holdouts]) for error in self.grid)
        self.held = np.column_stack(
            [np.bincount(self.group[holdouts], each, groups) for each in holding]
        )
        # A row per group, with 1 / variance for each of its adopters.
        self._precision = sparse.csr_array(
            (self.own[adopters] ** -2.0, (self.group[adopters], np.arange(len(adopters)))),
            shape=(groups, len(adopters)),
        )
        # The prior of the error that all share, and the density of a group's error given that one.
        self._log_prior = -((self.grid / max(self._shared, _LEAST_SHARED * common)) ** 2) / 2
        self._log_transition = -(((self.grid[:, None] - self.grid) / self._apart) ** 2) / 2
        self._transition = np.where(
            self._log_transition > _LEAST_LOG_TRANSITION, np.exp(self._log_transition), 0.0
        )

    def draw(self, errors: Floats) -> Ints:
        """Draw the error that everyone shares and then each group's, given the adopters' errors."""
        # The log-likelihood by chain, group and place: the holdouts', and the adopters' normal one.
        log_likelihood = self.held - np.outer(self._precision.sum(axis=1), self.grid**2 / 2)
        log_likelihood = log_likelihood + (self._precision @ errors).T[:, :, None] * self.grid
        log_likelihood -= log_likelihood.max(axis=2, keepdims=True)
        # The groups' errors are summed out for the draw of the shared one.
        likelihood = np.exp(np.maximum(log_likelihood, _LEAST_LOG_LIKELIHOOD))
        given_shared = np.log(likelihood @ self._transition).sum(axis=1)
        shared = _pick(self._log_prior + given_shared, self._rng)
        return _pick(log_likelihood + self._log_transition[shared][:, None], self._rng).T

    def shifted(self, places: Ints) -> Ints:
        """A random shift of one group or of all, where the prior and the holdouts accept it."""
        (groups, chains) = places.shape
        rng = self._rng
        chosen = rng.integers(-groups, groups, chains)  # a negative number stands for all groups
        moving = (chosen < 0) | (chosen == np.arange(groups)[:, None])
        shift = rng.normal(0.0, _SHIFT, chains) * rng.random(chains)
        moved = places + np.where(moving, np.rint(shift).astype(int), 0)
        on_grid = ((moved >= 0) & (moved < len(_GRID))).all(axis=0)
        moved = np.where(on_grid, moved, places)
        # The Metropolis rule, since the logarithm of a uniform number is minus an exponential one.
        log_ratio = self._log_density(moved) - self._log_density(places)
        return np.where(log_ratio > -rng.standard_exponential(chains), moved, places)

    def _log_density(self, places: Ints) -> Floats:
        """The log of the prior times the holdouts' likelihood, with the shared error summed out."""
        errors = self.grid[places]
        shared = self._shared**2
        apart = self._apart**2
        together = errors.sum(axis=0) ** 2 * shared / (apart + len(places) * shared)
        prior = (together - (errors**2).sum(axis=0)) / (2 * apart)
        return prior + np.take_along_axis(self.held, places, axis=1).sum(axis=0)


def _pick(log_weights: Floats, rng: np.random.Generator) -> Ints:
    """A place along the last axis, with a chance in proportion to its weight."""
    sums = np.exp(log_weights - log_weights.max(axis=-1, keepdims=True)).cumsum(axis=-1)
    return (sums < sums[..., -1:] * rng.random((*sums.shape[:-1], 1))).sum(axis=-1)
