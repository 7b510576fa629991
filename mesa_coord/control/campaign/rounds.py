"""A campaign: what it has offered and seen, what it has learnt, and what it offers next."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..._util.arrays import Flags, Ints
from ..._util.errors import InputError, checked_count, checked_kind
from ..._util.pickles import Stored
from ...allocation import Allocation, Kit
from ...population import Population
from ...worlds import Forecast, Shown
from ..belief import Belief
from ..offers import affordable, charged, left_of, offers_for
from ..question import Question
from ..terms import Terms
from .common_errors import Adoptions, common_errors
from .learning import (
    Fitted,
    Seen,
    adoptions,
    classic_after,
    fit_after,
    least_errors,
    record_at_start,
)
from .pacing import plan_round

if TYPE_CHECKING:
    import pandas as pd


class Offer(NamedTuple):
    """An amount or a `Kit`, and what it costs the payer if it is accepted."""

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


class Campaign(Stored):
    """Calls to `plan` and `observe` take turns. It is told who has adopted, and nothing else.

    Args:
        belief: What is believed of the population before any offer.
        terms: `budget`, `rounds`, and any options of `targeted_reward`.
        adopted: Who had adopted by then. Default: those of the belief's start.
        began: See the attribute. Default: as the record shows.

    Attributes:
        rewards: What each agent has accepted, and keeps.
        least_error: How far each threshold is known to lie above the believed one, at least.
        began: With a fit, how many periods its record had when the campaign began.
        departed: The labels of agents in the history who have left the network. Their numbers
            follow those of the belief's agents.
    """

    departed: tuple[str, ...] = ()
    _adoptions: tuple[Adoptions, ...] = ()
    _believed: Belief | None = None

    def __init__(
        self,
        belief: Population,
        terms: Mapping[str, Any],
        adopted: Flags | None = None,
        began: int | None = None,
    ) -> None:
        self.belief = checked_kind(belief, Population, "the belief is one with uncertainty=")
        self.adopted = belief.adopted if adopted is None else adopted.copy()
        self.first_adopters = np.flatnonzero(self.adopted)
        self.rewards = np.zeros(belief.size)
        self.least_error = np.full(belief.size, -np.inf)
        self.history: list[Round] = []
        self.began: int | None = None
        if isinstance(belief.spread, Fitted):
            self.began = record_at_start(belief.spread, self.adopted) if began is None else began
        self.set_terms(terms)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_believed": None}

    def set_terms(self, terms: Mapping[str, Any]) -> None:
        """Check the terms, and plan by them from now on."""
        options = dict(terms)
        self.rounds = checked_count("rounds", options.pop("rounds", None), 1)
        search = Terms.from_options(options).spelt_out(self._spread_at_start())
        if Question(self.belief, search).certain:
            raise InputError(
                "a campaign learns what is uncertain, and here nothing is; give an uncertainty, "
                "a take-up or a fit, or make one plan"
            )
        if search.payout is not None:
            raise InputError(
                "a campaign spends what was refused in its later rounds, so it takes a `budget` "
                "and no `payout`",
                about=("budget", "payout"),
            )
        if search.budget is None:
            raise InputError("a campaign needs a budget")
        if search.paid_per_group:
            raise InputError("a campaign cannot keep to limits on the agents paid per group")
        offers_for(self.belief, search)
        self.terms = dict(terms)
        if terms.get("deadline") is not None:  # a date is kept as periods, which no new table moves
            self.terms["deadline"] = search.deadline
        self.budget = search.funds
        self._search = search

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
        return charged(math.fsum(self._accepted_costs()), self.budget)

    @property
    def kits(self) -> bool:
        """Whether offers are all or nothing, at each agent's price."""
        return self._search.outright

    @property
    def deadline(self) -> int | None:
        """The periods that the whole campaign has, if time counts, as it always does in a fit."""
        return self._search.deadline

    @property
    def periods_gone(self) -> int:
        """Those before the open round."""
        return sum(each.periods or 0 for each in self.history if each.adopters is not None)

    @property
    def periods_left(self) -> int | None:
        """Those from the start of the open round to the deadline."""
        return self.deadline and max(self.deadline - self.periods_gone, 0)

    @property
    def periods_on_record(self) -> int:
        """With a fit: how far the agents table goes on beyond the start of the open round."""
        spread = self.belief.spread
        if self.began is None or not isinstance(spread, Fitted) or spread.model.length is None:
            return 0
        return spread.periods - self.began - self.periods_gone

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
                self._believed = self._asked(self._believed.observed, shown).belief
        return self._believed

    def plan(self, progress: bool = False) -> tuple[str, ...]:
        """Open the next round, unless none is left or worth making. Returns the planner's notes."""
        rounds_left = self.rounds - self.rounds_made
        search = self._search
        left = self.periods_left
        if left is not None:  # a round takes a period at least
            rounds_left = min(rounds_left, left)
        if rounds_left <= 0 or self.open_offers:
            return ()
        search = dataclasses.replace(
            search,
            budget=left_of(self.budget, self._accepted_costs()),
            deadline=left,
            max_paid=search.max_paid and max(search.max_paid - len(self._paid()), 0),
            seed=search.seed + self.rounds_made,
            progress=search.progress or progress,
        )
        periods = left and left // rounds_left
        believed = self.believed()
        payees = believed.observed.replace(payable=self._payable())
        question = Question(payees, search, self.rewards, believed.errors.shown)
        allocation, notes = plan_round(question, rounds_left, periods, self.least_error)
        costs = allocation.costs.tolist()
        offers = allocation.by_label(range(self.belief.size))
        dearest_first = sorted(allocation.payees.tolist(), key=lambda i: (-costs[i], i))
        self.offer({i: Offer(offers[i], costs[i]) for i in dearest_first}, periods)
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
        offers = self.open_offers
        fitted = self.belief.spread and self.belief.spread.horizon
        seen = Seen(self._allocation(offers), adopted & ~self.adopted, None if settled else periods)
        before = None if fitted else self._so_far()
        self.adopted = adopted.copy()
        self._believed = None
        if before is not None:
            if not self.belief.spread and seen.periods != 0 and self._has_common_errors():
                self._adoptions += (adoptions(before, seen),)
            shown = least_errors(before, self._asked(self._now()).belief, seen)
            self.least_error = np.maximum(self.least_error, shown)
        self.rewards = self.rewards + seen.offers.rewards * adopted
        if offers:
            self.history.pop()
        new = np.append(np.flatnonzero(seen.new), np.array(departed, np.int64))
        accepted = tuple(i for i in offers if (adopted[i] if i < len(adopted) else i in departed))
        self.history.append(Round(offers, new, accepted, int(adopted.sum()), periods))

    def forecast(self, offering: bool = True, periods: int | None = None) -> Forecast:
        """The adopters at the end of the open round, or after these periods.

        Unless `offering`, that is without the round's offers.
        """
        believed = self.believed()
        deadline = periods or self.open_periods or None
        question = self._asked(believed.observed, believed.errors.shown, deadline=deadline)
        return question.forecast(self._allocation(self.open_offers if offering else {}))

    def breach(self) -> str | None:
        """What the offers that are accepted or open exceed, as they may once terms are changed."""
        offers = self.open_offers
        cap = self._search.max_paid
        offered = math.fsum(offer.cost for offer in offers.values())
        if self.spent > self.budget:
            return f"{self.spent:g} is spent already, more than the budget"
        if offers and not affordable(self.spent + offered, self.budget):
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

    def _spread_at_start(self) -> Any:
        """The model of spread before any round, from which a date is counted."""
        spread = self.belief.spread
        if isinstance(spread, Fitted) and self.began is not None and spread.periods > self.began:
            return spread.until(self.began)
        return spread

    def _has_common_errors(self) -> bool:
        return bool(self.belief.shared_uncertainty or self.belief.group_uncertainty)

    def _paid(self) -> set[int]:
        return {i for each in self.history for i in each.accepted}

    def _payable(self) -> Flags:
        payable = self.belief.payable.copy()
        if self._search.menu is not None:  # an agent gets one item at most
            payable &= self.rewards == 0
        for each in self.closed_rounds:  # whoever has left one kit unused gets no other
            payable &= ~self._allocation(each.offers).kits
        return payable

    def _accepted_costs(self) -> list[float]:
        return [each.offers[i].cost for each in self.history for i in each.accepted]

    def _allocation(self, offers: dict[int, Offer]) -> Allocation:
        """These offers, but for those to agents who have left."""
        size = self.belief.size
        payees = [i for i in offers if i < size]
        rewards = np.zeros(size)
        kits = np.zeros(size, np.bool_)
        costs = np.zeros(size)
        for i in payees:
            rewards[i], costs[i] = offers[i]
            kits[i] = isinstance(offers[i].reward, Kit)
        return Allocation(rewards, kits, costs, np.array(payees, np.int64))

    def _asked(self, population: Population, shown: Shown | None = None, **terms: Any) -> Question:
        """The question about a population, with the accepted rewards in force."""
        return Question(population, dataclasses.replace(self._search, **terms), self.rewards, shown)

    def _now(self) -> Population:
        """The belief, starting from what has been seen."""
        belief = self.belief
        desired = belief.desired_index
        other = np.where(belief.adopted, int(desired == 0), belief.start)
        return belief.starting_from(np.where(self.adopted, desired, other))

    def _so_far(self) -> Belief:
        """As `believed`, but without the errors in common, which take long to learn."""
        now = self._now()
        everyone = np.arange(self.belief.size)
        if now.spread is None:
            return self._asked(now, Shown(self.least_error)).belief
        rounds = [
            Seen(self._allocation(each.offers), np.isin(everyone, each.new_adopters), each.periods)
            for each in self.history
            if each.new_adopters is not None
        ]
        if isinstance(now.spread, Fitted):
            first = np.isin(everyone, self.first_adopters)
            began = record_at_start(now.spread, first) if self.began is None else self.began
            spread = fit_after(now.spread, began, first, rounds)
        else:
            spread = classic_after(now.spread, self.least_error)
        return self._asked(now.replace(spread=spread)).belief
