"""What a round shows of thresholds, and the belief that follows from all rounds so far.

With stated thresholds and in the classic models, a holdout shows that its threshold is above what
it was exposed to and offered. A fit has a model of time, in which a holdout may only be slow, so it
is handed the whole history and draws its own conclusions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy import sparse

from ..._util.arrays import Flags, Floats, Ints
from ...allocation import Allocation
from ...network import Network
from ...spread import IndependentCascade, LinearThreshold, Spread, Thresholds
from ..belief import Belief
from ..worlds import worlds_of
from .common_errors import Adoptions

_TIMING_DRAWS = 200


class Seen(NamedTuple):
    """The offers that stood for some periods, or until nobody moved, and who adopted meanwhile."""

    offers: Allocation
    new: Flags
    periods: int | None


@runtime_checkable
class Fitted(Protocol):
    """The model of spread of a fit, which lives in `estimation`."""

    model: Any

    @property
    def adopted(self) -> Flags:
        """Who has adopted by the end of its record."""

    def after(self, adopted: Ints, rewards: Floats, earliest: Ints | None = None) -> Any:
        """The model after further periods."""


def least_errors(before: Belief, after: Belief, seen: Seen) -> Floats:
    """The least error that each holdout shows by a round, or minus infinity.

    In a classic model that is its least threshold. A kit that has not won its taker went unused,
    and so shows nothing.
    """
    spread = after.population.spread
    if seen.periods == 0:
        return np.full(len(seen.new), -np.inf)
    unseen = after.population.influence_network.influence() @ _too_late(before, seen)
    if spread is None:
        return after.refusal_errors(seen.offers.amounts) - unseen * _per_weight(after)
    tried = seen.offers.amounts if spread.largest_offer else 0.0
    return np.where(after.adopted, -np.inf, after.seen - unseen + tried)


def adoptions(before: Belief, seen: Seen) -> Adoptions:
    """What those who adopted in a round show of their errors."""
    agents = np.flatnonzero(seen.new)
    most = before.refusal_errors(seen.offers.amounts)[agents]
    # The adoption of an imitator shows nothing, and nor does that of someone with a kit.
    most[np.isinf(most) | seen.offers.kits[agents]] = np.inf
    among = before.population.influence_network.influence()[agents][:, agents]
    # In a single period, nobody can follow another who adopts in it.
    pull = sparse.diags_array(_per_weight(before)[agents] * (seen.periods != 1)) @ among
    least = before.errors.shown.least[agents]
    return Adoptions(agents, least, most, sparse.csr_array(pull))


def spread_after(spread: Spread, least: Floats, first: Ints, rounds: Sequence[Seen]) -> Spread:
    """A model of spread, given the least thresholds, the first adopters and the rounds since."""
    if isinstance(spread, LinearThreshold | IndependentCascade) and (least > 0).any():
        return _AboveLimits(spread, np.maximum(least, 0.0))
    if not isinstance(spread, Fitted):
        return spread
    # The record of an agents table that is kept up to date has the first rounds in it already.
    known = [k for k, seen in enumerate(rounds) if (seen.new & spread.adopted).any()]
    skipped, rounds = rounds[: max(known, default=-1) + 1], rounds[max(known, default=-1) + 1 :]
    lengths = [seen.periods or 0 for seen in rounds]
    if not (now := sum(lengths)):
        return spread
    earliest, latest = np.full((2, len(least)), now + 1)
    for seen, length, end in zip(rounds, lengths, np.cumsum(lengths), strict=True):
        earliest[seen.new], latest[seen.new] = end - max(length - 1, 0), end
    for agents in (first, *(seen.new for seen in skipped)):
        earliest[agents] = latest[agents] = 0
    return spread.after(
        latest, np.repeat([seen.offers.rewards for seen in rounds], lengths, 0), earliest
    )


class _AboveLimits(Spread):
    """A classic model, given that each threshold is above a limit."""

    def __init__(self, classic: Spread, least: Floats) -> None:
        self.name = classic.name
        self.largest_offer = classic.largest_offer
        self._classic = classic
        self._least = least
        # A uniform threshold is squeezed into what is left. An exponential one has no memory.
        self._room = np.maximum(1 - least, 1e-9) if isinstance(classic, LinearThreshold) else 1.0

    def weights(self, network: Network) -> Network:
        return self._classic.weights(network)

    def draw(self, rng: np.random.Generator, count: int, size: int, periods: int) -> Thresholds:
        drawn = self._classic.draw(rng, count, size, periods)
        return drawn._replace(thresholds=self._least + self._room * drawn.thresholds)


def _too_late(before: Belief, seen: Seen) -> Floats:
    """The chance that each agent adopted in a round's last period, too late for others to react."""
    if seen.periods is None or seen.periods == 1 or not seen.new.any():
        return np.where(seen.new, float(seen.periods == 1), 0.0)
    sooner, by_the_end = (
        worlds_of(before, periods).forecast(seen.offers, 0, _TIMING_DRAWS).chances
        for periods in (seen.periods - 1, seen.periods)
    )
    # Of one who was not expected at all, it is only known that it came at some time.
    early = (sooner + (1 - 1 / seen.periods) / _TIMING_DRAWS) / (by_the_end + 1 / _TIMING_DRAWS)
    return np.where(seen.new, np.clip(1 - early, 0.0, 1.0), 0.0)


def _per_weight(belief: Belief) -> Floats:
    """How much error an agent overlooks for each unit of weight of its adopting neighbours."""
    if belief.obstacle:
        return np.zeros(belief.population.size)
    agents = belief.agents()
    games = agents["games"]
    return np.divide(agents["slope"], games, out=np.zeros(len(games)), where=games > 0)
