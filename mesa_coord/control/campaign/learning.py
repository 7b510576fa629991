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
    def periods(self) -> int:
        """How long the agents' record is."""

    @property
    def adopted(self) -> Flags:
        """Who has adopted by its end."""

    @property
    def adoption_periods(self) -> tuple[Ints, Ints]:
        """The first and the last period in which each agent may have adopted."""

    def until(self, period: int, adopted: Flags | None = None) -> Any:
        """The model as it stood after an earlier period, when these agents had adopted."""

    def after(
        self,
        adopted: Ints,
        rewards: Floats,
        earliest: Ints | None = None,
        kits: Flags | None = None,
    ) -> Any:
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


def classic_after(spread: Spread, least: Floats) -> Spread:
    """A classic model of spread, given the least thresholds that holdouts have shown."""
    if isinstance(spread, LinearThreshold | IndependentCascade) and (least > 0).any():
        return _AboveLimits(spread, np.maximum(least, 0.0))
    return spread


def fit_after(fit: Fitted, began: int, first: Flags, rounds: Sequence[Seen]) -> Any:
    """A fit's model of spread, given the rounds since its record had `began` periods.

    An agents table that is kept up to date tells of those rounds too, but not of their offers. So
    it is cut back, and the news is always taken from the rounds, by whichever route it came.
    """
    lengths = [seen.periods or 0 for seen in rounds]
    # A model that was fitted anew has learnt from the earlier rounds already.
    fitted_to = min(fit.model.periods, fit.periods) if began else 0
    while rounds and began < fitted_to and began + lengths[0] <= fitted_to:
        first = first | rounds[0].new
        began += lengths.pop(0)
        rounds = rounds[1:]
    if fit.periods > began or (fit.adopted & ~first).any():
        fit = fit.until(began, first)
    if not (now := sum(lengths)):
        return fit

    earliest = np.where(first, 0, now + 1)
    latest = earliest.copy()
    for seen, length, end in zip(rounds, lengths, np.cumsum(lengths), strict=True):
        earliest[seen.new] = end - max(length - 1, 0)
        latest[seen.new] = end
    amounts = np.repeat([seen.offers.amounts for seen in rounds], lengths, axis=0)
    kits = np.repeat([seen.offers.kits for seen in rounds], lengths, axis=0)
    return fit.after(latest, amounts, earliest, kits)


def record_at_start(fit: Fitted, first: Flags) -> int:
    """How long a fit's record was when only these first adopters had adopted."""
    earliest, latest = fit.adoption_periods
    later = fit.adopted & ~first
    if not later.any():
        return fit.periods
    return int(max(earliest[later].min() - 1, latest[fit.adopted & first].max(initial=0)))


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
