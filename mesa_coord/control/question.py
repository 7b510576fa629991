"""A population and some terms, made ready for offers. Planners and evaluators all start here.

This is the one place that removes noise, makes the twin, settles the start and chooses the worlds.
So a plan means the same to whatever makes, forecasts, replays, explains or pays it.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Unpack

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.calendar import deadline_notes
from .._util.errors import InputError, checked_kind
from ..allocation import Allocation
from ..engine.noise import is_noisy, without_noise
from ..games import CountGame, PairwiseGame
from ..kernels.graph import IMITATION, RATIONAL_IMITATION
from ..kits import unaided_shortfall, with_loners_for_sale
from ..network import Network
from ..population import Population, Settings
from ..worlds import Errors, Forecast, Shown, Worlds
from ..worlds.effects import Effect, mean_payout
from ..worlds.kernels import Tally
from ..worlds.worlds import FORECASTING
from .belief import Belief
from .offers import Offers, affordable, charged, offers_for
from .planners.cascade.twins import twin_of
from .quotas import broken_quota
from .replay import settle_start
from .terms import Terms
from .worlds import SimulatedWorlds, needs_of, worlds_of

_FILE_ROUNDING = 1e-9  # by how much a spreadsheet may have changed an item of a menu
_BEYOND_CHANCE = 5.0  # standard errors; the plan was fitted in worlds with a like error


class Question:
    """What would these agents do, under these terms, if they were made some offers?

    Args:
        population: Who plays, as the user gave it.
        terms: What was asked.
        offered: The rewards that are in force already.
        shown: What refusals have shown of the errors.
        kits: Whether kits will be offered, though the terms do not say so.

    Attributes:
        stated: The population as it was given.
        population: The same without noise, from the start that counts.
        twin: What stands in for it in the cascade kernels.
        terms: Spelt out.
        certain: Whether there is only one world.
        observed: Whether the start is taken as it is, since time counts or thresholds are unsure.
        settled: Whether it was no equilibrium, and has been run to one.
        notes: What a reader of any answer should know.
    """

    def __init__(
        self,
        population: Population,
        terms: Terms | None = None,
        offered: Floats | None = None,
        shown: Shown | None = None,
        kits: bool = False,
    ) -> None:
        self.stated = checked_kind(population, Population, "for a graph use Population.from_graph")
        terms = terms or Terms()
        self.terms = terms.spelt_out(population.spread)
        self.offered = np.zeros(population.size) if offered is None else offered
        self.shown = shown
        self.noisy = is_noisy(population)
        calendar = population.spread.calendar if population.spread else None
        self.notes = deadline_notes(terms.deadline, calendar)
        _require_thresholds(population)

        population = without_noise(population)
        self._kits = kits or self.terms.outright
        if self._kits:
            unaided_shortfall(population)  # refuses those for whom a kit has no meaning
            population = with_loners_for_sale(population)
        elif (population.take_up < 1).any():
            population = population.replace(take_up=1.0)
            self.notes += ("the take-up is not used, since it is of kits and none is offered",)
        self.twin = twin_of(population)
        self.certain = not Errors(population).any
        self.observed = bool(population.uncertain or self.terms.deadline)
        self.settled = False
        self.population = population if self.observed else self._at_equilibrium(population)
        if self._kits and self.settled:  # a loner who has given up stays put from now on
            for_sale = with_loners_for_sale(self.population)
            if for_sale is not self.population:  # a twin may have to probe every agent's rule
                self.population = for_sale
                self.twin = twin_of(for_sale)

    @cached_property
    def belief(self) -> Belief:
        """What a planner in worlds knows."""
        return Belief(self.population, self.twin, self.offered, self.shown)

    @cached_property
    def worlds(self) -> Worlds:
        """The worlds in which offers are forecast."""
        if self.belief.cautious:  # the twin would win fewer than truly adopt
            return SimulatedWorlds(self.belief, self.terms.deadline, self.terms.seed)
        return worlds_of(self.belief, self.terms.deadline, seed=self.terms.seed)

    @property
    def start(self) -> Population:
        """The population at the start that answers count from."""
        unsure_of_order = self.observed and not self.terms.deadline
        return self.belief.given if unsure_of_order else self.population

    @property
    def notes_on_worlds(self) -> tuple[str, ...]:
        """What a reader of a forecast should know besides."""
        spread = self.population.spread
        notes = [*(spread.notes if spread else ())]
        if self.noisy:
            notes.append("the forecast is for the rules without their noise")
        if not self.belief.obstacle:
            notes += self.twin.notes
        if (leavers := self.belief.leavers) and self.terms.deadline:
            notes.append(f"{leavers:,} first adopters may give up, and count until they do")
        elif leavers:
            notes.append(f"{leavers:,} first adopters give up, and count as still to be won")
        return tuple(notes)

    def supposing(self, **settings: Unpack[Settings]) -> Question:
        """The same question from the same start, about agents with some other settings."""
        return Question(
            self.start.replace(**settings), self.terms, self.offered, self.shown, self._kits
        )

    def allocation(self, offers: Mapping[Hashable, float]) -> Allocation:
        """A user's offers, with what they cost under the terms."""
        given = Allocation.of(self.population, offers)
        costs = given.costs + self.terms.fee * (given.rewards > 0)
        if self.terms.menu is not None and not self.terms.outright:
            listed = self._listed(given) & ~given.kits
            items = self._offers.costs(given.rewards * (1 - _FILE_ROUNDING) * listed)
            costs = np.where(listed, items, costs)
        return replace(given, costs=costs)

    def cost_of(self, allocation: Allocation) -> float:
        """What it costs if every offer is taken."""
        return charged(allocation.total_cost, self.terms.funds)

    def violations(self, allocation: Allocation) -> tuple[str, ...]:
        """How some offers break the terms."""
        population = self.population
        terms = self.terms
        paid = len(allocation.payees)
        found = []
        if barred := np.count_nonzero(~population.payable[allocation.payees]):
            found.append(f"the plan pays {barred:,} who may not be paid")
        if len(off := allocation.payees[~self._listed(allocation)[allocation.payees]]):
            example = f"{allocation.rewards[off[0]]:g} to agent {population.labels[off[0]]!r}"
            found.append(f"the menu lacks {len(off):,} of the plan's rewards, such as {example}")
        if terms.max_paid is not None and paid > terms.max_paid:
            found.append(
                f"the plan pays {paid:,} agents, and at most {terms.max_paid:,} may be paid"
            )
        if not affordable(cost := allocation.total_cost, terms.funds):
            found.append(f"the plan costs {cost:,.6g}, and the budget is {terms.budget:,.6g}")
        if terms.payout is not None and (payout := self._excessive_payout(allocation)):
            found.append(
                f"the plan pays out {payout:,.6g} on average, and the budget for payouts is "
                f"{terms.payout:,.6g}"
            )
        if broken := broken_quota(self.start, terms, allocation.rewards):
            found.append(broken)
        return tuple(found)

    def forecast(self, allocation: Allocation, draws: int | None = None) -> Forecast:
        """What some offers win and what they add, in worlds that no search sees."""
        draws = draws or self.worlds.forecast_draws
        paid = self.worlds.tally(allocation, self._stream, draws)
        effect = partial(self._effect, allocation, paid)
        return replace(self.worlds.outcomes(paid), _effect=effect)

    @cached_property
    def worlds_without_influence(self) -> Worlds:
        """The same worlds, if nobody influences anybody. Only within the theory."""
        belief = self.belief
        deadline = self.terms.deadline
        worlds = self.worlds
        if not len(worlds.needs):  # there may be imitators, who never move if they copy nobody
            agents = belief.agents()
            agents["gap"][np.isin(agents["rule"], (IMITATION, RATIONAL_IMITATION))] = np.inf
            needs = needs_of(agents, belief.seen)
            worlds = Worlds(belief.population, deadline, belief.errors, needs)
        alone = worlds.on(Network(self.population.labels, [], [], directed=True))
        if (spread := self.population.spread) and spread.horizon:
            # In a fit, mere likeness to those who have adopted predicts just as well.
            alone.needs = worlds.needs
        return alone

    @property
    def _stream(self) -> tuple[int, int]:
        return self.terms.seed, FORECASTING

    @cached_property
    def _offers(self) -> Offers:
        return offers_for(self.population.replace(payable=True), self.terms)

    def _listed(self, allocation: Allocation) -> Flags:
        """Whose offer is one that the terms allow."""
        if self.terms.outright:
            return allocation.kits
        if self.terms.menu is None:
            return np.ones(self.population.size, np.bool_)
        items = self._offers.rounded_up(allocation.rewards * (1 - _FILE_ROUNDING))
        return ~allocation.kits & (items <= allocation.rewards * (1 + 2 * _FILE_ROUNDING))

    def _excessive_payout(self, allocation: Allocation) -> float | None:
        """The mean payout, if it is above its limit by more than chance explains."""
        payouts = self.worlds.tally(allocation, self._stream, self.worlds.forecast_draws).payout
        mean = mean_payout(payouts)
        least = mean - _BEYOND_CHANCE * payouts.std() / np.sqrt(len(payouts))
        return None if affordable(least, self.terms.spending_limit) else mean

    def _effect(self, allocation: Allocation, paid: Tally) -> Effect:
        draws = len(paid.adopters)
        nothing = Allocation.nothing(self.population.size)
        cost = self.cost_of(allocation) if self.terms.payout is None else mean_payout(paid.payout)
        if not len(allocation.payees):
            return Effect.between(paid, paid, cost)
        uninfluenced = None
        if (spread := self.population.spread) and not spread.influence_is_tested:
            worlds = self.worlds_without_influence
            with_offers, without = worlds.tallies([allocation, nothing], self._stream, draws)
            uninfluenced = Effect.between(with_offers, without, cost)
        unpaid = self.worlds.tally(nothing, self._stream, draws)
        return Effect.between(paid, unpaid, cost, uninfluenced)

    def _at_equilibrium(self, population: Population) -> Population:
        # An exact twin takes the same path, and is compiled.
        runnable = population if self.twin.cautious.any() else self.twin.population
        settled, notes = settle_start(runnable, self.terms.seed, self.offered)
        self.notes += tuple(notes)
        self.settled = bool(notes)
        return population.starting_from(settled.start)


def _require_thresholds(population: Population) -> None:
    if population.uncertain and not isinstance(population.game, PairwiseGame | CountGame | None):
        raise InputError(
            "uncertainty needs thresholds, payoff matrices or prices, and this game has none"
        )
