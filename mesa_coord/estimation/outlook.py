"""A fit as a model of spread: the thresholds of some agents in the periods to come.

Each world takes one draw of the parameters, then good and bad periods for everyone and for each
group, and then each agent's own errors. So a forecast's range covers all of these.
"""

from __future__ import annotations

import copy
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._util.arrays import Flags, Floats, Ints
from ..network import Network
from ..population import Population
from ..spread import Spread
from ..worlds import Worlds
from .effects import GROUP, GROUP_SHOCK, GROUP_WALK, SHOCK, WALK
from .history import History, Times
from .kernels import Cells
from .learning import learnt
from .likelihood import LOGISTIC_SD
from .posterior import Draws

_LEAST_PEER = 1e-6  # thresholds are divided by it
_SWEEPS = 40
_MOST_TRIES = 100
_DOUBT_OF_UNSEEN_TIES = 0.5


class Outlook(Spread):
    """What a fit expects of some agents after their history, which may have no periods.

    Args:
        draws: With a column of `group` for each of the history's groups.
        group_past: As in `Posterior`, for the periods that the fit has seen.
        offer: The number of the term that holds offers, if any. They end with the history.
        seen: By group: how many of the periods the draws already account for. Default: all.

    Attributes:
        per_money: What a unit of money is in the term of the offers.
        cells: The history, with one draw of the times that it leaves open.
    """

    name = "fitted"
    per_money = 0.0

    def __init__(
        self,
        draws: Draws,
        group_past: Floats,
        history: History,
        offer: int | None = None,
        seen: Ints | None = None,
    ) -> None:
        self.horizon = draws.level.shape[1]
        self._history, self._offer, self._shift = history, offer, 0.0
        self._terms, self._offers = history.terms.copy(), np.zeros((len(history.group), 1))
        if offer is not None:
            self._offers, self._terms[:, offer] = history.terms[:, [offer]], 0.0
        self._offers = np.repeat(self._offers, history.periods, axis=1)
        self._draws, self._group_past = draws if history.dated else _slowing(draws), group_past
        self._catch_up(seen)

    def after(self, adopted: Ints, rewards: Floats, earliest: Ints | None = None) -> Self:
        """The outlook after some further periods, with all that they teach.

        Args:
            adopted: The further period in which each agent adopted, from 1. 0 is before these,
                and one past the last is not yet.
            rewards: By further period and agent: the offer that stood.
            earliest: If times are known only roughly, the first period in which each may have.
        """
        later, before, more = copy.copy(self), self._history, len(rewards)
        now, rewards = before.periods, np.asarray(rewards, float).reshape(more, len(adopted))
        waiting = (before.latest > now) & (adopted > 0)
        latest = np.where(waiting, now + adopted, np.minimum(before.latest, now))
        first = latest if earliest is None else np.clip(now + earliest, now + 1, latest)
        first = np.where(
            waiting, np.where(adopted > more, latest, first), np.minimum(before.earliest, latest)
        )
        later._history = replace(before, earliest=first, latest=latest, periods=now + more)
        later._draws = replace(self._draws, shock=self._draws.shock[:, :now])
        later._offers = np.hstack([self._offers, self.per_money * rewards.T])
        # A kit's taker says nothing of thresholds, and nor does a first adopter who is named late.
        given = (rewards >= self.kit).any(axis=0) & (adopted <= more) | (adopted == 0)
        later._catch_up(np.full(before.groups, now), given)
        return later

    def shifted(self, deviations: float) -> Self:
        """The same with every threshold higher by so many of its standard deviations."""
        other = copy.copy(self)
        other._shift += deviations
        return other

    def by_period(self, periods: int, seed: int, count: int) -> pd.DataFrame:
        """As that of a `Forecast` without rewards, from period 1 on."""
        worlds = self._worlds(periods, 1.0)
        table: pd.DataFrame = worlds.forecast(np.zeros(len(self._terms)), seed, count).by_period
        return table.iloc[1:]

    def further(self, periods: int, seed: int, counted: Flags) -> Floats:
        """By world and group: how many of some holdouts adopt without rewards."""
        worlds = self._worlds(periods, counted)
        return worlds.tally(np.zeros(len(counted)), (seed,), worlds.forecast_draws).worth

    def weights(self, network: Network) -> Network:
        """Each arc's share of its head's exposure."""
        return network if network is self._history.shares else super().weights(network)

    def draw(
        self, rng: np.random.Generator, count: int, size: int, periods: int
    ) -> tuple[Floats, Floats]:
        """The thresholds by world, period and agent, and what a unit of money takes off them."""
        history, now = self._history, self._history.periods
        draws = self._usable.pick(rng.integers(len(self._usable), size=count))
        sd = np.hypot(draws.lasting, LOGISTIC_SD)[:, None]
        ahead = _extended(draws, now + periods, rng).level[:, now : now + periods]
        shock, walk, passing = (
            draws.scales[:, k, None, None] for k in (SHOCK, GROUP_WALK, GROUP_SHOCK)
        )
        steps = walk * rng.standard_normal((count, periods, history.groups))
        steps[:, 0] *= now > 0
        effects = draws.group[:, None] + steps.cumsum(axis=1) + ahead[:, :, None]
        effects += shock * rng.standard_normal((count, periods, 1)) - self._shift
        effects += passing * rng.standard_normal(effects.shape)
        own = draws.terms @ self._terms.T
        own += self._luck(draws, own, rng) / sd

        # One uniform number says whether the agent looks up at all, and if so what its error is.
        uniform = rng.random((count, periods, size), np.float32)
        spare = np.maximum(draws.chance.astype(np.float32)[:, None, None] - uniform, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            thresholds = np.log((uniform + np.float32(1e-12)) / spare) / sd[:, :, None]
        thresholds -= np.take(effects, history.group, axis=2)
        # With ties unseen, a further adopter may count for more or for less than those so far did.
        doubt, fitted = _DOUBT_OF_UNSEEN_TIES * history.unseen, np.maximum(draws.peer, _LEAST_PEER)
        peer = fitted * rng.lognormal(-(doubt**2) / 2, doubt, count)
        thresholds -= (own - np.outer(peer - fitted, self._exposure_now))[:, None]
        thresholds /= peer[:, None, None]
        if len(unknown := np.flatnonzero(self._already)):
            already = rng.random((count, len(unknown))) < self._already[unknown]
            thresholds[:, 0, unknown] = np.where(already, -np.inf, thresholds[:, 0, unknown])
        return thresholds, np.maximum(self._money(draws), 0.0) * self.per_money / peer

    def pushes(self) -> Floats:
        """By agent and past period, for the mean of the draws."""
        draws, history = self._draws, self._history
        past = (draws.level + draws.shock).mean(axis=0)[: history.periods]
        felt = draws.peer.mean() * self.cells.exposure + self._money(draws).mean() * self._offers
        return self._own()[:, None] + past + self._group_past[history.group] + felt

    def unexposed_now(self) -> Floats:
        """Each agent's push in the last period, without exposure, offers and shocks."""
        return self._own() + self._draws.level[:, self._history.periods - 1].mean()

    def _own(self) -> Floats:
        by_group = self._draws.group.mean(axis=0)[self._history.group]
        return self._terms @ self._draws.terms.mean(axis=0) + by_group

    def _worlds(self, periods: int, value: Flags | float) -> Worlds:
        history = self._history
        start = np.where(history.latest <= history.periods, "A", "B")
        settings: Any = {"start": start, "groups": history.group, "value": value}
        return Worlds(Population(history.shares, spread=self, **settings), periods)

    def _money(self, draws: Draws) -> Floats:
        return np.zeros(len(draws)) if self._offer is None else draws.terms[:, self._offer]

    def _catch_up(self, seen: Ints | None, given: Flags | None = None) -> None:
        """Bring the draws to the end of the history, and fill in the times that it leaves open."""
        history, rng = self._history, np.random.default_rng(0)
        now, past = history.periods, self._group_past
        self._draws = _extended(self._draws, now, rng)
        self._group_past = np.pad(past[:, :now], ((0, 0), (0, max(now - past.shape[1], 0))))
        times = Times(history, rng)
        self.cells: Cells = times.cells
        self._exposure_now = history.shares.influence() @ (history.latest <= now)
        self._already = self._fill_in(times)
        if seen is not None and (seen < now).any():
            telling = ~history.unknown if given is None else ~history.unknown & ~given
            cells = self.cells._replace(adopted=self.cells.adopted * telling)
            self._draws = learnt(
                self._draws, cells, self.pushes(), seen, self._offers, self._offer, rng
            )
            self._already = self._fill_in(times)
        # Adopting neighbours put nobody off, so a draw that says they do is moved to no effect.
        draws = self._draws
        self._usable = draws.moved(draws.peer, np.maximum(-draws.peer, 0.0))

    def _fill_in(self, times: Times) -> Floats:
        """Draw the open times, and return the chance that each unknown outcome is a yes."""
        history, already = self._history, np.zeros(len(self._terms))
        if len(history.open):
            (shape, chance), peer = self._draws.typical(), self._draws.peer.mean()
            unexposed = shape.sd * (self.pushes() - peer * times.cells.exposure)
            for sweep in range(_SWEEPS if history.unknown.any() else _SWEEPS // 4):
                times.redraw(unexposed, shape.sd * peer, chance, shape.lasting)
                already += (sweep >= _SWEEPS // 4) * (times.cells.adopted <= history.periods)
        return already * history.unknown / (_SWEEPS - _SWEEPS // 4)

    def _luck(self, draws: Draws, own: Floats, rng: np.random.Generator) -> Floats:
        """By world and agent: the lasting part of the push, given that the agent has held out."""
        history, luck = self._history, np.zeros(own.shape)
        worlds, agents = (
            np.flatnonzero(draws.lasting),
            np.flatnonzero(history.latest > history.periods),
        )
        draws, group = draws.pick(worlds), history.group[agents]
        # By period, world and holdout: the push, in single precision, which halves the time.
        past = np.empty((history.periods, len(worlds), len(agents)), np.float32)
        steady = own[worlds][:, agents] + draws.group[:, group]
        for t, pushes in enumerate(past):
            pushes[:] = steady + self._group_past[group, t]
            pushes += (draws.level[:, t] + draws.shock[:, t])[:, None]
            pushes += np.outer(draws.peer, self.cells.exposure[agents, t])
            if self._offer is not None:
                pushes += np.outer(self._money(draws), self._offers[agents, t])
        past *= np.hypot(draws.lasting, LOGISTIC_SD).astype(np.float32)[:, None]
        lasting, chance = (
            np.repeat(by_world, len(agents)) for by_world in (draws.lasting, draws.chance)
        )
        drawn = _luck_of_holdouts(past.reshape(len(past), len(chance)), lasting, chance, rng)
        luck[np.ix_(worlds, agents)] = drawn.reshape(len(worlds), len(agents))
        return luck


def _luck_of_holdouts(
    past: NDArray[np.float32], lasting: Floats, chance: Floats, rng: np.random.Generator
) -> Floats:
    """Drawn from the prior until it is a luck with which the agent would have held out."""
    luck, waiting = np.empty(len(chance)), np.arange(len(chance))
    lowest, chance = np.full(len(chance), np.inf), chance.astype(np.float32)
    for _ in range(_MOST_TRIES):
        luck[waiting] = tried = lasting[waiting] * rng.standard_normal(len(waiting))
        odds = np.exp(np.clip(past + tried.astype(np.float32), -30, 30))
        stays = (1 - chance[waiting] * odds / (1 + odds)).prod(axis=0)
        again = np.flatnonzero(rng.random(len(waiting)) >= stays)
        waiting, past, lowest = waiting[again], past[:, again], np.minimum(lowest, tried)[again]
        if not len(waiting):
            break
    luck[waiting] = lowest
    return luck


def with_groups(draws: Draws, group_past: Floats, known: Ints) -> tuple[Draws, Floats]:
    """For other groups, of which `known` gives each one's number in the fit, or -1 if it is new."""
    fresh = np.random.default_rng(0).standard_normal((len(draws), len(known)))
    group = np.where(known < 0, draws.scales[:, [GROUP]] * fresh, draws.group[:, known])
    return replace(draws, group=group), np.where(known[:, None] < 0, 0.0, group_past[known])


def _slowing(draws: Draws) -> Draws:
    """With a period after a record without dates, which cannot show whether adoption has stopped.

    So the rate goes on unchanged in some draws, all but ends in others, and lies between in most.
    """
    rate = np.linspace(-0.2, 1.2, len(draws)).clip(0.02, 1.0)  # the draws are in random order
    later = draws.level[:, -1] + np.log(rate) / LOGISTIC_SD
    level, shock = np.column_stack([draws.level, later]), np.pad(draws.shock, ((0, 0), (0, 1)))
    return replace(draws, level=level, shock=shock)


def _extended(draws: Draws, periods: int, rng: np.random.Generator) -> Draws:
    """With a level and a shock for at least so many periods."""
    size = (len(draws), max(periods - draws.level.shape[1], 0))
    steps = draws.trend[:, None] + draws.scales[:, [WALK]] * rng.standard_normal(size)
    level = np.hstack([draws.level, draws.level[:, -1:] + steps.cumsum(axis=1)])
    size = (len(draws), level.shape[1] - draws.shock.shape[1])
    shock = np.hstack([draws.shock, draws.scales[:, [SHOCK]] * rng.standard_normal(size)])
    return replace(draws, level=level, shock=shock)
