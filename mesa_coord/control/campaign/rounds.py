"""A campaign: what it has offered and seen, what it has learnt, and what it offers next."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._util.arrays import Flags, Floats, Ints
from ..._util.errors import InputError, checked_count, checked_kind
from ...population import Population
from ...worlds import Forecast, Shown
from ..belief import Belief
from ..offers import offers_for, with_loners_for_sale
from ..terms import Terms
from ..worlds import worlds_of
from .common_errors import Adoptions, common_errors
from .learning import Seen, adoptions, least_errors, spread_after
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
        periods: How long it lasted or is to last. None means until nobody moves.
    """

    offers: dict[int, Offer]
    new_adopters: Ints | None = None
    accepted: tuple[int, ...] = ()
    adopters: int | None = None
    periods: int | None = None

    @property
    def in_vain(self) -> bool:
        """Whether it was closed with no new adopter."""
        return self.new_adopters is not None and not len(self.new_adopters)


class Campaign:
    """Calls to `plan` and `observe` take turns. It is told who has adopted, and nothing else.

    Args:
        belief: What is believed of the population before any offer.
        terms: `budget`, `rounds`, and any options of `targeted_reward`.
        adopted: Who had adopted by then. Default: those of the belief's start.

    Attributes:
        rewards: What each agent has accepted, and keeps.
        least_error: How far each threshold is known to lie above the believed one, at least.
        departed: The labels of agents in the history who have left the network. Their numbers
            follow those of the belief's agents.
    """

    departed: tuple[str, ...] = ()
    _adoptions: tuple[Adoptions, ...] = ()
    _believed: Belief | None = None

    def __init__(
        self, belief: Population, terms: Mapping[str, Any], adopted: Flags | None = None
    ) -> None:
        self.belief = checked_kind(belief, Population, "the belief is one with uncertainty=")
        if not belief.uncertain:
            raise InputError(
                "a campaign learns what is uncertain, and here nothing is; give an uncertainty "
                "or a fit, or make one plan"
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
        search = Terms.from_options(options).spelt_out(self.belief.spread)
        if search.budget is None:
            raise InputError("a campaign needs a budget")
        if search.paid_per_group:
            raise InputError("a campaign cannot keep to limits on the agents paid per group")
        offers_for(self.belief, search)
        self.terms, self.budget, self._search = dict(terms), search.funds, search

    @property
    def labels(self) -> list[Any]:
        """The label of each agent's number."""
        return [*self.belief.labels, *self.departed]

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
    def closed_rounds(self) -> list[Round]:
        """The rounds of offers whose outcome is known."""
        return [each for each in self.history if each.offers and each.adopters is not None]

    @property
    def spent(self) -> float:
        """The cost of all accepted offers."""
        return math.fsum(self._accepted_costs())

    @property
    def kits(self) -> bool:
        """Whether offers are all or nothing, at each agent's price."""
        return self._search.outright

    @property
    def deadline(self) -> int | None:
        """The periods that the whole campaign has, if time counts, as it always does in a fit."""
        return self._search.deadline

    @property
    def periods_left(self) -> int | None:
        """Those from the start of the open round to the deadline."""
        gone = sum(each.periods or 0 for each in self.history if each.adopters is not None)
        return self.deadline and max(self.deadline - gone, 0)

    @property
    def open_periods(self) -> int | None:
        """How long the open round is to last, if time counts."""
        if (left := self.periods_left) is None:
            return None
        return min(self.history[-1].periods or 1, left) if self.open_offers else 0

    def believed(self) -> Belief:
        """The belief, given all that has been seen."""
        if self._believed is None:
            self._believed = self._so_far()
            if self._adoptions:
                rng = np.random.default_rng(self._search.seed)
                least = np.where(self.adopted, -np.inf, self.least_error)
                common = common_errors(self.belief, least, self._adoptions, rng)
                shown = Shown(self.least_error, common)
                self._believed = Belief(self._believed.given, self.rewards, shown)
        return self._believed

    def plan(self, progress: bool = False) -> tuple[str, ...]:
        """Open the next round, unless none is left or worth making. Returns the planner's notes."""
        rounds_left, search, left = self.rounds - self.rounds_made, self._search, self.periods_left
        if left is not None:  # a round takes a period at least
            rounds_left = min(rounds_left, left)
        if rounds_left <= 0 or self.open_offers:
            return ()
        search = dataclasses.replace(
            search,
            budget=self._budget_left(),
            deadline=left,
            max_paid=search.max_paid and max(search.max_paid - len(self._paid()), 0),
            seed=search.seed + self.rounds_made,
            progress=search.progress or progress,
        )
        periods = left and left // rounds_left
        believed = self.believed()
        payees = believed.given.replace(payable=self._payable())
        belief = Belief(payees, self.rewards, believed.errors.shown)
        rewards, offers, notes = plan_round(belief, search, rounds_left, periods, self.least_error)
        costs = offers.costs(rewards)
        agents = sorted(np.flatnonzero(rewards).tolist(), key=lambda i: -costs[i])
        self.offer({i: Offer(float(rewards[i]), float(costs[i])) for i in agents}, periods)
        return notes

    def offer(self, offers: dict[int, Offer], periods: int | None = None) -> None:
        """Open a round with these offers, if there are any."""
        if offers:
            self.history.append(Round(offers, periods=periods))

    def observe(
        self,
        adopted: Flags,
        periods: int | None = None,
        departed: Sequence[int] = (),
        settled: bool = False,
    ) -> None:
        """Close the round, given who has adopted now.

        Args:
            adopted: A flag for each of the belief's agents.
            periods: How many have passed, if time counts.
            departed: The numbers of any who adopted in it and have left since.
            settled: Whether nobody moves any more. That is taken for granted without `periods`.
        """
        offers, fitted = self.open_offers, self.belief.spread and self.belief.spread.horizon
        seen = Seen(self._amounts(offers), adopted & ~self.adopted, None if settled else periods)
        before = None if fitted else self._so_far()
        self.adopted, self._believed = adopted.copy(), None
        if before is not None:
            if not self.belief.spread and seen.periods != 0 and self._has_common_errors():
                self._adoptions += (adoptions(before, seen),)
            shown = least_errors(before, Belief(self._now(), self.rewards), seen)
            self.least_error = np.maximum(self.least_error, shown)
        self.rewards = self.rewards + seen.offers * adopted
        if offers:
            self.history.pop()
        new = np.append(np.flatnonzero(seen.new), np.array(departed, np.int64))
        accepted = tuple(i for i in offers if (adopted[i] if i < len(adopted) else i in departed))
        self.history.append(Round(offers, new, accepted, int(adopted.sum()), periods))

    def forecast(self, offering: bool = True, periods: int | None = None) -> Forecast:
        """The adopters at the end of the open round, or after these periods.

        Unless `offering`, that is without the round's offers.
        """
        seed, deadline = self._search.seed, periods or self.open_periods or None
        worlds = worlds_of(self.believed(), deadline, seed=seed)
        return worlds.forecast(self._amounts(self.open_offers) * offering, seed)

    def breach(self) -> str | None:
        """What the offers that are accepted or open exceed, as they may once terms are changed."""
        offers, cap = self.open_offers, self._search.max_paid
        offered = math.fsum(offer.cost for offer in offers.values())
        if self.spent > self.budget:
            return f"{self.spent:g} is spent already, more than the budget"
        if offers and self.spent + offered > self.budget * (1 + 1e-12):
            return (
                f"{self.spent:g} is spent and {offered:g} is on offer, together more than the "
                "budget; close the round before you lower it"
            )
        if offers and cap is not None and (count := len(self._paid() | offers.keys())) > cap:
            return (
                f"{count:,} agents are paid or have an offer, more than the most that may be paid; "
                "close the round before you lower that"
            )
        return None

    def why_finished(self) -> str:
        """Why there is no open round."""
        if self.periods_left == 0:
            return "the deadline has come"
        if self.rounds_made >= self.rounds:
            return "all rounds are made"
        if self.adopted.all():
            return "everyone has adopted"
        if (cap := self._search.max_paid) is not None and len(self._paid()) >= cap:
            return f"the limit of {cap:,} paid is reached"
        if not (self._payable() & ~self.adopted).any():
            return "no holdout is left who may be paid"
        return "what is left of the budget can win nobody more"

    def to_frame(self) -> pd.DataFrame:
        """A row per round whose outcome is known."""
        import pandas as pd

        rows: list[dict[str, Any]] = []
        costs: list[float] = []
        for offers, _, accepted, adopters, periods in self.closed_rounds:
            costs += [offers[i].cost for i in accepted]
            offered = math.fsum(offer.cost for offer in offers.values())
            row = {"round": len(rows) + 1, "offers": len(offers), "accepted": len(accepted)}
            sums = {"offered": offered, "spent": math.fsum(costs)}
            rows.append(row | sums | {"adopters": adopters, "periods": periods})
        columns = ["round", "offers", "accepted", "offered", "spent", "adopters"]
        return pd.DataFrame(rows, columns=columns + ["periods"] * bool(self.deadline))

    def _has_common_errors(self) -> bool:
        return bool(self.belief.shared_uncertainty or self.belief.group_uncertainty)

    def _paid(self) -> set[int]:
        return {i for each in self.history for i in each.accepted}

    def _payable(self) -> Flags:
        payable, spread = self.belief.payable.copy(), self.belief.spread
        if self._search.menu is not None:  # an agent gets one item at most
            payable &= self.rewards == 0
        if spread:  # which has no room for a refused kit, and would offer it again and again
            for each in self.closed_rounds:
                payable &= self._amounts(each.offers) < spread.kit
        return payable

    def _accepted_costs(self) -> list[float]:
        return [each.offers[i].cost for each in self.history for i in each.accepted]

    def _budget_left(self) -> float:
        left = math.fsum([self.budget, *(-cost for cost in self._accepted_costs())])
        # Two sums are rounded: this one, and that of the offers which are to fit into it.
        return max(left - math.ulp(self.budget) * (self.spent > 0), 0.0)

    def _amounts(self, offers: dict[int, Offer]) -> Floats:
        rewards = np.zeros(self.belief.size + len(self.departed))
        rewards[list(offers)] = [offer.reward for offer in offers.values()]
        return rewards[: self.belief.size]

    def _now(self) -> Population:
        """The belief, starting from what has been seen."""
        belief, desired = self.belief, self.belief.desired_index
        other = np.where(belief.start == desired, int(desired == 0), belief.start)
        now = belief.starting_from(np.where(self.adopted, desired, other))
        return with_loners_for_sale(now, self._search)

    def _so_far(self) -> Belief:
        """As `believed`, but without the errors in common, which take long to learn."""
        now, everyone = self._now(), np.arange(self.belief.size)
        if now.spread is None:
            return Belief(now, self.rewards, Shown(self.least_error))
        rounds = [
            Seen(self._amounts(each.offers), np.isin(everyone, each.new_adopters), each.periods)
            for each in self.history
            if each.new_adopters is not None
        ]
        first = self.first_adopters[self.first_adopters < len(everyone)]
        spread = spread_after(now.spread, self.least_error, first, rounds)
        return Belief(now.replace(spread=spread), self.rewards)
