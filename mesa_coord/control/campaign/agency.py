"""A campaign inside a running model."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util.errors import InputError
from ...agents import Agency
from ...host import coordination_of
from ...population import Population
from .rounds import Campaign

if TYPE_CHECKING:
    import pandas as pd


class CampaignAgency(Agency):
    """Makes offers in rounds, and learns from each refusal. It never reads the true thresholds.

    At each equilibrium it sees who has adopted, withdraws the refused offers and makes new ones.
    Against a deadline, it also does so when a round has had its share of the periods.
    What is accepted and what is on offer never cost more than the budget together.

    Args:
        model: Its population is the truth.
        belief: What the agency believes of the same agents, with an uncertainty or from a fit.
            Costs, values and exclusions are the belief's too.
        budget: The most to spend in all rounds together.
        rounds: The most rounds of offers.
        **options: Those of `targeted_reward`, and an `Agency`'s `every` and `listed`. `max_paid`
            holds for the whole campaign, and `effort` and `time_limit` for each round. The
            `deadline` is by default the model's.

    Attributes:
        finished: Whether it has seen the outcome of its last round.

    Examples:
        >>> belief = club.replace(threshold=0.4, uncertainty=0.1)
        >>> model = mc.CoordinationModel(club, rng=0)
        >>> agency = mc.CampaignAgency(model, belief, budget=2, rounds=3, effort=0.1)
        >>> run = model.run_to_equilibrium()
        >>> model.adopters, agency.spent <= 2
        (34, True)
    """

    _looked_at = 0  # the model's period at the last look

    def __init__(
        self, model: Any, belief: Population, *, budget: float, rounds: int, **options: Any
    ) -> None:
        world = coordination_of(model)
        own = {name: options.pop(name) for name in ("every", "listed") if name in options}
        if options.get("deadline") is None and world.periods_left:
            options["deadline"] = world.periods_left
        self._campaign = Campaign(belief, {"budget": budget, "rounds": rounds, **options})
        for label in sorted({*belief.labels} ^ {*world.population.labels}, key=repr):
            raise InputError(
                f"the belief and the model must have the same agents, but only one has {label!r}"
            )
        if self._campaign.deadline and not world.in_periods:
            raise InputError(
                "a campaign with a deadline or a fit counts periods; give the model a deadline too"
            )
        super().__init__(model, **own)
        self._looked_at = self._period()

    @property
    def spent(self) -> float:
        """The cost of the offers that it knows to be accepted."""
        return self._campaign.spent

    @property
    def offers(self) -> dict[Hashable, float]:
        """The rewards of the open round, by label."""
        return self._rewards(self._campaign.open_offers)

    def to_frame(self) -> pd.DataFrame:
        """A row per round: `offers`, `accepted`, the cost `offered`, `spent` and `adopters`."""
        return self._campaign.to_frame()

    def step(self) -> None:
        """Close the open round once it is over, and open the next."""
        campaign = self._campaign
        world = self.coordination
        if not self.due:
            return
        if world.in_periods and not world.equilibrated:
            planned = campaign.open_periods
            if planned is None or self._period() - self._looked_at < planned:
                return
        self._close_round()
        campaign.plan()
        if campaign.open_offers:
            world.pay(self.offers, self._cost(campaign.open_offers))
        self.finished = not campaign.open_offers

    def wind_up(self) -> None:
        """Close the last round."""
        self._close_round()
        self.finished = True

    def _close_round(self) -> None:
        campaign = self._campaign
        world = self.coordination
        labels = self._campaign.belief.labels
        state = world.state
        desired = world.population.desired
        present = np.array([label in world for label in labels])
        adopted = np.array([label in world and state[label] == desired for label in labels])
        if refused := [i for i in campaign.open_offers if not adopted[i]]:
            world.withdraw(self._rewards(i for i in refused if present[i]), self._cost(refused))
        periods = self._period() - self._looked_at
        self._looked_at = self._period()
        campaign.observe(
            adopted, periods if campaign.deadline else None, settled=world.equilibrated
        )
        if not present.all():
            campaign.belief = campaign.belief.replace(payable=campaign.belief.payable & present)

    def _period(self) -> int:
        return self.coordination.activations // self.coordination.size

    def _rewards(self, agents: Iterable[int]) -> dict[Hashable, float]:
        labels = self._campaign.belief.labels
        offers = self._campaign.open_offers
        return {labels[i]: offers[i].reward for i in agents}

    def _cost(self, agents: Iterable[int]) -> float:
        offers = self._campaign.open_offers
        return sum(offers[i].cost for i in agents)
