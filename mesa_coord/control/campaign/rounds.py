"""A campaign: what it has offered and seen, what it has learnt, and what it offers next."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._util.arrays import Flags, Floats, Ints
from ..._util.errors import InputError, checked_count, checked_kind
from ...population import Population
from ...worlds import Forecast
from ..belief import Belief
from ..offers import offers_for
from ..terms import Terms
from ..worlds import worlds_of
from .pacing import plan_round

if TYPE_CHECKING:
    import pandas as pd


class Offer(NamedTuple):
    """A reward, and what it costs the payer if it is accepted."""

    reward: float
    cost: float


class Round(NamedTuple):
    """Offers, and their outcome. One without offers is only a look, and is not counted.

    Attributes:
        offers: By the agent's number.
        new_adopters: Who adopted since the round before. None while the offers are open.
        accepted: Those of the offers whose agents had adopted by its end.
        adopters: How many had adopted by its end.
    """

    offers: dict[int, Offer]
    new_adopters: Ints | None = None
    accepted: tuple[int, ...] = ()
    adopters: int | None = None


class Campaign:
    """Calls to `plan` and `observe` take turns. It is told who has adopted, and nothing else.

    Args:
        belief: What is believed of the population before any offer.
        terms: `budget`, `rounds`, and any options of `targeted_reward`.
        adopted: Who had adopted by then. Default: those of the belief's start.

    Attributes:
        rewards: What each agent has accepted, and keeps.
        least_error: How far each threshold is known to lie above the believed one, at least.
    """

    def __init__(
        self, belief: Population, terms: Mapping[str, Any], adopted: Flags | None = None
    ) -> None:
        self.belief = checked_kind(belief, Population, "the belief is one with uncertainty=")
        if not belief.uncertainty.any():
            raise InputError(
                "a campaign learns what is uncertain, and here nothing is; give an uncertainty, "
                "or make one plan"
            )
        self.set_terms(terms)
        self.adopted = belief.start == belief.desired_index if adopted is None else adopted.copy()
        self.first_adopters = np.flatnonzero(self.adopted)
        self.rewards, self.least_error = np.zeros(belief.size), np.full(belief.size, -np.inf)
        self.history: list[Round] = []

    def set_terms(self, terms: Mapping[str, Any]) -> None:
        """Check the terms, and plan by them from now on."""
        options = dict(terms)
        self.rounds = checked_count("rounds", options.pop("rounds", None), 1)
        search = Terms.from_options(options)
        if search.budget is None:
            raise InputError("a campaign needs a budget")
        offers_for(self.belief, search)
        self.terms, self.budget, self._search = dict(terms), search.funds, search

    @property
    def rounds_made(self) -> int:
        """How many rounds of offers there have been, an open one included."""
        return sum(bool(each.offers) for each in self.history)

    @property
    def open_offers(self) -> dict[int, Offer]:
        """The offers whose outcome is not known yet."""
        waiting = self.history and self.history[-1].new_adopters is None
        return self.history[-1].offers if waiting else {}

    @property
    def spent(self) -> float:
        """The cost of all accepted offers."""
        return math.fsum(self._accepted_costs())

    def plan(self, progress: bool = False) -> tuple[str, ...]:
        """Open the next round, unless none is left or worth making. Returns the planner's notes."""
        rounds_left, search, payable = self.rounds - self.rounds_made, self._search, None
        if rounds_left <= 0 or self.open_offers:
            return ()
        paid = self.rewards > 0
        if search.menu is not None:  # an agent gets one item at most
            payable = self.belief.payable & ~paid
        search = dataclasses.replace(
            search,
            budget=self._budget_left(),
            max_paid=search.max_paid and max(search.max_paid - int(paid.sum()), 0),
            seed=search.seed + self.rounds_made,
            progress=search.progress or progress,
        )
        belief = Belief(self._now(payable), self.rewards, self.least_error)
        rewards, offers, notes = plan_round(belief, search, rounds_left)
        costs = offers.costs(rewards)
        agents = sorted(np.flatnonzero(rewards).tolist(), key=lambda i: -costs[i])
        self.offer({i: Offer(float(rewards[i]), float(costs[i])) for i in agents})
        return notes

    def offer(self, offers: dict[int, Offer]) -> None:
        """Open a round with these offers, if there are any."""
        if offers:
            self.history.append(Round(offers))

    def observe(self, adopted: Flags) -> None:
        """Close the round, given who has adopted now that nobody moves any more."""
        offers, on_offer = self.open_offers, self._on_offer()
        new, self.adopted = np.flatnonzero(adopted & ~self.adopted), adopted.copy()
        # Whoever holds out has refused: its offer if it had one, and its neighbours' example.
        shown = Belief(self._now(), self.rewards).refusal_errors(on_offer)
        self.least_error = np.maximum(self.least_error, shown)
        self.rewards = self.rewards + on_offer * adopted
        if offers:
            self.history.pop()
        accepted = tuple(i for i in offers if adopted[i])
        self.history.append(Round(offers, new, accepted, int(adopted.sum())))

    def forecast(self, offering: bool = True) -> Forecast:
        """The adopters at the end of the open round, or if its offers were not made."""
        belief = Belief(self._now(), self.rewards, self.least_error)
        seed = self._search.seed
        return worlds_of(belief, seed=seed).forecast(self._on_offer() * offering, seed)

    def to_frame(self) -> pd.DataFrame:
        """A row per round whose outcome is known."""
        import pandas as pd

        rows: list[tuple[float, ...]] = []
        costs: list[float] = []
        for offers, _, accepted, adopters in self.history:
            if offers and adopters is not None:
                costs += [offers[i].cost for i in accepted]
                offered = math.fsum(offer.cost for offer in offers.values())
                counts = len(rows) + 1, len(offers), len(accepted)
                rows.append((*counts, offered, math.fsum(costs), adopters))
        columns = ["round", "offers", "accepted", "offered", "spent", "adopters"]
        return pd.DataFrame(rows, columns=columns)

    def _accepted_costs(self) -> list[float]:
        return [each.offers[i].cost for each in self.history for i in each.accepted]

    def _budget_left(self) -> float:
        left = math.fsum([self.budget, *(-cost for cost in self._accepted_costs())])
        # Two sums are rounded: this one, and that of the offers which are to fit into it.
        return max(left - math.ulp(self.budget) * (self.spent > 0), 0.0)

    def _on_offer(self) -> Floats:
        rewards, offers = np.zeros(self.belief.size), self.open_offers
        rewards[list(offers)] = [offer.reward for offer in offers.values()]
        return rewards

    def _now(self, payable: Flags | None = None) -> Population:
        """The belief, starting from what has been seen."""
        belief, desired = self.belief, self.belief.desired_index
        other = np.where(belief.start == desired, int(desired == 0), belief.start)
        now = belief.starting_from(np.where(self.adopted, desired, other))
        return now if payable is None else now.replace(payable=payable)
