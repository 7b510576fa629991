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
    What is accepted and what is on offer never cost more than the budget together.

    Args:
        model: Its population is the truth.
        belief: What the agency believes of the same agents, with an `uncertainty`. Costs and
            exclusions are the belief's too.
        budget: The most to spend in all rounds together.
        rounds: The most rounds of offers.
        **options: Those of `targeted_reward`. `max_paid` holds for the whole campaign, and
            `effort` and `time_limit` for each round.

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

    def __init__(
        self, model: Any, belief: Population, *, budget: float, rounds: int, **options: Any
    ) -> None:
        self._campaign = Campaign(belief, {"budget": budget, "rounds": rounds, **options})
        for label in sorted(
            {*belief.labels} ^ {*coordination_of(model).population.labels}, key=repr
        ):
            raise InputError(
                f"the belief and the model must have the same agents, but only one has {label!r}"
            )
        super().__init__(model)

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
        """Close the open round, and open the next."""
        if not self.due:
            return
        campaign, world = self._campaign, self.coordination
        state, desired = world.state, world.population.desired
        adopted = np.array([state[label] == desired for label in campaign.belief.labels])
        if refused := [i for i in campaign.open_offers if not adopted[i]]:
            world.withdraw(self._rewards(refused), self._cost(refused))
        campaign.observe(adopted)
        campaign.plan()
        if campaign.open_offers:
            world.pay(self.offers, self._cost(campaign.open_offers))
        self.finished = not campaign.open_offers

    def _rewards(self, agents: Iterable[int]) -> dict[Hashable, float]:
        labels, offers = self._campaign.belief.labels, self._campaign.open_offers
        return {labels[i]: offers[i].reward for i in agents}

    def _cost(self, agents: Iterable[int]) -> float:
        offers = self._campaign.open_offers
        return sum(offers[i].cost for i in agents)
