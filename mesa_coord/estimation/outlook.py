"""A fit as a model of spread: the thresholds of some agents in the periods to come.

Each world takes one draw of the parameters, then good and bad periods for everyone and for each
group, and then each agent's own errors. So a forecast's range covers all of these.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Flags, Floats, Ints
from .._util.pickles import Stored
from ..allocation import Allocation
from ..network import Network
from ..population import Population
from ..spread import Spread, Thresholds
from ..worlds import Forecast, Worlds
from .history import History
from .imputation import Imputation
from .learning import learnt
from .likelihood import LOGISTIC_SD
from .priors import GROUP_SHOCK, GROUP_WALK, SHOCK, WALK
from .regressors import Pilot
from .sampling import ParameterDraws, Posterior

_LEAST_PEER = 1e-6  # thresholds are divided by it
_DOUBT_OF_UNSEEN_TIES = 0.5  # times their share: the sd of the log of what an adopter counts for

_BURN_IN = 10  # sweeps of Gibbs's sampler
_COUNTED_SWEEPS = 30
_MOST_REJECTIONS = 100
_MOST_LOG_ODDS = 30  # in single precision
_LEAST_UNIFORM = np.float32(1e-12)

# The rate of adoption after a record without dates, as a multiple of that during it, is spread
# evenly between these. Below the least it counts as the least, which is all but a stop.
_LATER_RATES = (-0.2, 2.2)
_LEAST_RATE = 0.02


class Outlook(Stored, Spread):
    """What a fit expects of some agents after their history, which may have no periods.

    Args:
        posterior: With an effect for each of the history's groups.
        history: Its offers end with it if there is a `pilot`. Otherwise they go on.
        pilot: Which terms hold offers, if new ones are to be made.
        seen: By group: how many of the periods the draws already account for. Default: all.

    Attributes:
        panel: The history, with one draw of the times that it leaves open.
    """

    name = "fitted"

    def __init__(
        self,
        posterior: Posterior,
        history: History,
        pilot: Pilot | None = None,
        seen: Ints | None = None,
    ) -> None:
        draws = posterior.draws
        self.horizon = draws.level.shape[1]
        self._history = history
        self._pilot = pilot
        self._shift = 0.0
        self._draws = draws if history.dated else _with_unknown_pace(draws)
        self._group_past = posterior.group_past

        # Offers change from period to period, so they are kept apart from the other terms.
        self._offers = np.zeros((len(history.group), history.periods))
        self._terms = history.terms.copy()
        if pilot:
            self._offers += history.terms[:, [pilot.offer]]
            self._terms[:, list(self._offer_terms())] = 0.0
        self._catch_up(seen)
        if pilot and pilot.hearsay is not None:
            self.has_hearsay = True
            self.puts_off = bool(self._draws.terms[:, pilot.hearsay].mean() < 0)

    def after(
        self,
        adopted: Ints,
        rewards: Floats,
        earliest: Ints | None = None,
        kits: Flags | None = None,
    ) -> Self:
        """The outlook after some further periods, with all that they teach.

        Args:
            adopted: The further period in which each agent adopted, from 1. 0 is before these,
                and one past the last is not yet.
            rewards: By further period and agent: the amount on offer.
            earliest: If times are known only roughly, the first period in which each may have.
            kits: By further period and agent: whether a kit was on offer.
        """
        now = self._history.periods
        more = len(rewards)
        rewards = np.asarray(rewards, float).reshape(more, len(adopted))
        kits = np.zeros(rewards.shape, bool) if kits is None else np.asarray(kits, bool)

        # A first adopter who is named late says nothing of thresholds, nor does one whom a kit
        # won outright.
        given = adopted == 0
        pilot = self._pilot
        if pilot and pilot.of_kits:
            offers = kits * pilot.per_unit
        else:
            offers = rewards * (pilot.per_unit if pilot else 0.0)
            given |= kits.any(axis=0) & (adopted <= more)

        later = copy.copy(self)
        later._history = _prolonged(self._history, more, adopted, earliest)
        later._offers = np.hstack([self._offers, offers.T])
        # The record's shocks are for those who lived through it, so the new periods get fresh ones.
        later._draws = replace(self._draws, shock=self._draws.shock[:, :now])
        later._catch_up(np.full(self._history.groups, now), given)
        return later

    def shifted(self, deviations: float) -> Self:
        """The same with every threshold higher by so many of its standard deviations."""
        other = copy.copy(self)
        other._shift += deviations
        return other

    def forecast(self, periods: int, seed: int, count: int) -> Forecast:
        """That of so many periods without new offers, in `count` worlds."""
        nothing = Allocation.nothing(len(self._terms))
        return self._worlds(periods, 1.0).forecast(nothing, seed, count)

    def further(self, periods: int, seed: int, counted: Flags) -> Floats:
        """By world and group: how many of some holdouts adopt without new offers."""
        worlds = self._worlds(periods, counted)
        return worlds.tally(Allocation.nothing(len(counted)), (seed,), worlds.forecast_draws).worth

    def weights(self, network: Network) -> Network:
        """Each arc's share of its head's exposure."""
        return network if network is self._history.shares else super().weights(network)

    def draw(self, rng: np.random.Generator, count: int, size: int, periods: int) -> Thresholds:
        """The thresholds by world, period and agent, and what offers take off them."""
        history = self._history
        draws = self._usable.pick(rng.integers(len(self._usable), size=count))
        sd = np.hypot(draws.lasting, LOGISTIC_SD)[:, None]
        effects = self._effects_ahead(draws, periods, rng)
        by_agent = draws.terms @ self._terms.T
        by_agent += self._frailties(draws, by_agent, rng) / sd

        # An agent adopts if peer × exposure exceeds its fresh error, less all else in its favour.
        thresholds = _fresh_errors(draws.chance, (count, periods, size), rng) / sd[:, :, None]
        thresholds -= np.take(effects, history.group, axis=2)

        # With ties unseen, a further adopter may count for more or for less than those so far did.
        doubt = _DOUBT_OF_UNSEEN_TIES * history.unseen
        fitted_peer = np.maximum(draws.peer, _LEAST_PEER)
        peer = fitted_peer * rng.lognormal(-(doubt**2) / 2, doubt, count)
        thresholds -= (by_agent - np.outer(peer - fitted_peer, self._exposure_now))[:, None]
        thresholds /= peer[:, None, None]

        closed = ~history.window(history.periods, history.periods + periods).T
        if closed.any():
            thresholds[:, closed] = np.nan
        if self._already.any():
            self._add_unknown_adopters(thresholds[:, 0], rng)
        return self._with_offer_effects(thresholds, draws, peer)

    def _add_unknown_adopters(self, first_thresholds: Floats, rng: np.random.Generator) -> None:
        """Let each whose outcome is unknown have adopted already, in its share of the worlds.

        A world starts from the known adopters, so these adopt in its first period. Their audience
        must not wait for that, and has its thresholds lowered for that one period.
        """
        unknown = np.flatnonzero(self._already)
        already = rng.random((len(first_thresholds), len(unknown))) < self._already[unknown]
        first_thresholds -= (self._history.shares.influence()[:, unknown] @ already.T).T
        first_thresholds[:, unknown] = np.where(already, -np.inf, first_thresholds[:, unknown])

    def _with_offer_effects(
        self, thresholds: Floats, draws: ParameterDraws, peer: Floats
    ) -> Thresholds:
        pilot = self._pilot
        nothing = np.zeros(len(draws))
        if pilot is None:
            return Thresholds(thresholds, nothing)
        per_unit = draws.terms * pilot.per_unit / peer[:, None]
        effect = np.maximum(per_unit[:, pilot.offer], 0.0)  # a taker can always ignore its offer
        hearsay = None if pilot.hearsay is None else per_unit[:, pilot.hearsay]
        if pilot.of_kits:
            return Thresholds(thresholds, nothing, kit=effect, hearsay=hearsay)
        if hearsay is not None:
            hearsay = hearsay * pilot.largest_offer
        return Thresholds(thresholds, effect, hearsay=hearsay)

    def _effects_ahead(
        self, draws: ParameterDraws, periods: int, rng: np.random.Generator
    ) -> Floats:
        """By world, coming period and group: the effect of that period on that group."""
        now = self._history.periods
        shape = (len(draws), periods, self._history.groups)
        scales = draws.scales[:, :, None, None]
        level = _extended(draws, now + periods, rng).level[:, now : now + periods]
        group_steps = scales[:, GROUP_WALK] * rng.standard_normal(shape)
        if not now:  # a walk starts from 0
            group_steps[:, 0] = 0.0
        effects = draws.group[:, None] + group_steps.cumsum(axis=1) + level[:, :, None]
        effects += scales[:, SHOCK] * rng.standard_normal((len(draws), periods, 1)) - self._shift
        effects += scales[:, GROUP_SHOCK] * rng.standard_normal(shape)
        return effects

    def _offer_terms(self) -> dict[int, Floats]:
        """The values of the terms that hold offers, by their number, then by agent and period."""
        pilot = self._pilot
        if pilot is None:
            return {}
        terms = {pilot.offer: self._offers}
        if pilot.hearsay is not None:
            terms[pilot.hearsay] = self._history.shares.influence() @ self._offers
        return terms

    def _unexposed(self) -> Floats:
        """By agent and past period: the mean of the draws' linear predictor, without exposure."""
        draws = self._draws
        history = self._history
        weights = draws.terms.mean(axis=0)
        by_agent = self._terms @ weights + draws.group.mean(axis=0)[history.group]
        by_period = (draws.level + draws.shock).mean(axis=0)[: history.periods]
        predictor = by_agent[:, None] + by_period + self._group_past[history.group]
        for term, values in self._varying.items():
            predictor += weights[term] * values
        return predictor

    def _worlds(self, periods: int, value: Flags | float) -> Worlds:
        history = self._history
        start = np.where(history.adopted, "A", "B")
        settings: Any = {"start": start, "groups": history.group, "value": value}
        return Worlds(Population(history.shares, spread=self, **settings), periods)

    def _catch_up(self, seen: Ints | None, given: Flags | None = None) -> None:
        """Bring the draws to the end of the history, and fill in the times that it leaves open."""
        history = self._history
        now = history.periods
        rng = np.random.default_rng(0)
        self._draws = _extended(self._draws, now, rng)
        past = self._group_past[:, :now]
        self._group_past = np.pad(past, ((0, 0), (0, now - past.shape[1])))
        self._varying = self._offer_terms()
        self._exposure_now = history.shares.influence() @ history.adopted
        imputation = Imputation(history, rng)
        self.panel = imputation.panel
        self._already = self._impute(imputation)

        if seen is not None and (seen < now).any():
            telling = ~history.unknown if given is None else ~history.unknown & ~given
            panel = self.panel._replace(adopted=self.panel.adopted * telling)
            predictor = self._unexposed() + self._draws.peer.mean() * panel.exposure
            offered = self._offers > 0
            self._draws = learnt(self._draws, panel, predictor, seen, self._varying, offered, rng)
            self._already = self._impute(imputation)

        # Adopting neighbours put nobody off, so a draw that says they do is moved to no effect.
        draws = self._draws
        self._usable = draws.moved(draws.slopes(draws.peer), np.maximum(-draws.peer, 0.0))

    def _impute(self, imputation: Imputation) -> Floats:
        """Draw the open times, and return the chance that each unknown outcome is a yes."""
        history = self._history
        already = np.zeros(len(self._terms))
        if not len(history.censored):
            return already
        frailty, chance = self._draws.typical()
        peer = float(self._draws.peer.mean())
        unexposed = self._unexposed()
        for _ in range(_BURN_IN):
            imputation.sweep(unexposed, peer, frailty, chance)
        for _ in range(_COUNTED_SWEEPS if history.unknown.any() else 0):
            imputation.sweep(unexposed, peer, frailty, chance)
            already += imputation.panel.adopted <= history.periods
        return already * history.unknown / _COUNTED_SWEEPS

    def _frailties(
        self, draws: ParameterDraws, by_agent: Floats, rng: np.random.Generator
    ) -> Floats:
        """By world and agent: its lasting error in log-odds, given that it has held out."""
        history = self._history
        worlds = np.flatnonzero(draws.lasting)
        agents = np.flatnonzero(~history.adopted)
        draws = draws.pick(worlds)
        group = history.group[agents]

        # The predictor by period, world and holdout, in single precision, which halves the time.
        past = np.empty((history.periods, len(worlds), len(agents)), np.float32)
        steady = by_agent[worlds][:, agents] + draws.group[:, group]
        for t, predictor in enumerate(past):
            predictor[:] = steady + self._group_past[group, t]
            predictor += (draws.level[:, t] + draws.shock[:, t])[:, None]
            predictor += np.outer(draws.peer, self.panel.exposure[agents, t])
            for term, values in self._varying.items():
                predictor += np.outer(draws.terms[:, term], values[agents, t])
            predictor[:, ~self.panel.window[agents, t]] = -np.inf  # it has not refused then
        past *= np.hypot(draws.lasting, LOGISTIC_SD).astype(np.float32)[:, None]

        lasting = np.repeat(draws.lasting, len(agents))
        chance = np.repeat(draws.chance, len(agents))
        drawn = _frailties_of_holdouts(past.reshape(len(past), len(chance)), lasting, chance, rng)
        frailties = np.zeros(by_agent.shape)
        frailties[np.ix_(worlds, agents)] = drawn.reshape(len(worlds), len(agents))
        return frailties


def _fresh_errors(
    chance: Floats, shape: tuple[int, int, int], rng: np.random.Generator
) -> NDArray[np.float32]:
    """Standard logistic ones, but infinite where an agent does not look up in that period."""
    # One uniform number decides both: below the chance it is uniform still, and gives the error.
    uniform = rng.random(shape, np.float32)
    spare = np.maximum(chance.astype(np.float32)[:, None, None] - uniform, 0)
    with np.errstate(divide="ignore"):
        return np.log((uniform + _LEAST_UNIFORM) / spare)


def _frailties_of_holdouts(
    log_odds: NDArray[np.float32], lasting: Floats, chance: Floats, rng: np.random.Generator
) -> Floats:
    """By rejection: drawn from the prior until it is one with which the agent would hold out."""
    frailties = np.empty(len(chance))
    waiting = np.arange(len(chance))
    lowest = np.full(len(chance), np.inf)
    single_chance = chance.astype(np.float32)
    for _ in range(_MOST_REJECTIONS):
        tried = lasting[waiting] * rng.standard_normal(len(waiting))
        frailties[waiting] = tried
        odds = np.exp(np.clip(log_odds + tried.astype(np.float32), -_MOST_LOG_ODDS, _MOST_LOG_ODDS))
        survival = (1 - single_chance[waiting] * odds / (1 + odds)).prod(axis=0)
        rejected = np.flatnonzero(rng.random(len(waiting)) >= survival)
        waiting = waiting[rejected]
        log_odds = log_odds[:, rejected]
        lowest = np.minimum(lowest, tried)[rejected]
        if not len(waiting):
            break
    frailties[waiting] = lowest  # for those who held out against all odds
    return frailties


def _prolonged(history: History, more: int, adopted: Ints, earliest: Ints | None) -> History:
    """With so many more periods. The arguments are those of `Outlook.after`."""
    now = history.periods
    waiting = ~history.adopted & (adopted > 0)
    latest = np.where(waiting, now + adopted, np.minimum(history.latest, now))
    first = np.where(waiting, latest, np.minimum(history.earliest, latest))
    if earliest is not None:
        new = waiting & (adopted <= more)
        first[new] = np.clip(now + earliest, now + 1, latest)[new]
    return replace(history, earliest=first, latest=latest, periods=now + more)


def _with_unknown_pace(draws: ParameterDraws) -> ParameterDraws:
    """With a period after a record without dates, which cannot show where adoption is heading.

    So the rate goes on unchanged on average, but all but ends in some draws and doubles in others.
    """
    rate = np.maximum(np.linspace(*_LATER_RATES, len(draws)), _LEAST_RATE)  # in the draws' order
    later = draws.level[:, -1] + np.log(rate) / LOGISTIC_SD
    level = np.column_stack([draws.level, later])
    return replace(draws, level=level, shock=np.pad(draws.shock, ((0, 0), (0, 1))))


def _extended(draws: ParameterDraws, periods: int, rng: np.random.Generator) -> ParameterDraws:
    """With a level and a shock for at least so many periods."""
    shape = (len(draws), max(periods - draws.level.shape[1], 0))
    steps = draws.trend[:, None] + draws.scales[:, [WALK]] * rng.standard_normal(shape)
    level = np.hstack([draws.level, draws.level[:, -1:] + steps.cumsum(axis=1)])
    shape = (len(draws), level.shape[1] - draws.shock.shape[1])
    shock = np.hstack([draws.shock, draws.scales[:, [SHOCK]] * rng.standard_normal(shape)])
    return replace(draws, level=level, shock=shock)
