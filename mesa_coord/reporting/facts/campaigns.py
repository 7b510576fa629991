"""The facts of a campaign between two rounds."""

from __future__ import annotations

import math

import numpy as np

from ..._util.display import share
from ...control.campaign.rounds import Campaign
from ...io.source import counted
from ..forecasts import time_title
from ..lead import forecast_headline
from . import Facts, fields

_MOST_GROUPS = 10


def campaign_facts(campaign: Campaign) -> Facts:
    """How far a campaign has come, and what it expects of the open offers."""
    facts = Facts()
    belief = campaign.belief
    labels = campaign.labels
    now = campaign.rounds_made
    rounds = campaign.rounds
    finished = not campaign.open_offers
    text = f"{now} of {rounds}, finished" if finished else f"{now} of {rounds}"
    facts.add("Round", text, round=now, rounds=rounds, finished=finished)
    left = f"{campaign.periods_left:,} of {campaign.deadline:,}" if campaign.deadline else None
    facts.add("Periods left", left, **fields(campaign, "deadline periods_left"))
    adopters = int(campaign.adopted.sum())
    value = float(belief.value @ campaign.adopted)
    valued = bool((belief.value != 1).any())
    facts.add(
        "Adopters so far", share(adopters, belief.size), agents=belief.size, adopters=adopters
    )
    facts.add("Their value", value if valued else None, value=value)
    spent = f"{campaign.spent:,.6g} of {campaign.budget:,.6g}"
    facts.add("Spent", spent, **fields(campaign, "budget spent"))
    closed = campaign.closed_rounds
    last = closed[-1].offers if closed else {}
    took = set(closed[-1].accepted if closed else ())
    accepted = [labels[i] for i in last if i in took]
    refused = [labels[i] for i in last if i not in took]
    text = f"{len(accepted):,} accepted; {len(refused):,} refused and withdrawn"
    facts.add("Last offers", text if last else None, accepted=accepted, refused=refused)
    _add_common_errors(facts, campaign)
    _add_open_offers(facts, campaign, valued)
    return facts


def _add_common_errors(facts: Facts, campaign: Campaign) -> None:
    """The mean and range of the error that each group shares, or that everyone does."""
    belief = campaign.belief
    common = campaign.believed().errors.shown.common
    facts.add(common_errors=None)
    if common is None:
        return
    groups = belief.groups if belief.groups and belief.group_uncertainty else ["everyone"]
    figures = zip(common.mean(axis=0), *np.quantile(common, [0.05, 0.95], axis=0), strict=True)
    errors = {
        group: {"mean": mean, "q05": low, "q95": high}
        for group, (mean, low, high) in zip(groups, figures, strict=False)
    }
    facts.add(common_errors=errors)
    text = "{mean:+.2f} from those stated; {q05:+.2f} to {q95:+.2f} in 9 of 10 draws"
    for group in sorted(errors, key=lambda group: -abs(errors[group]["mean"]))[:_MOST_GROUPS]:
        facts.add(f"Thresholds of {group}", text.format(**errors[group]))


def _add_open_offers(facts: Facts, campaign: Campaign, valued: bool) -> None:
    offers = campaign.open_offers
    periods = campaign.open_periods
    cost = math.fsum(offer.cost for offer in offers.values())
    rewards = {campaign.labels[i]: offer.reward for i, offer in offers.items()}
    forecast = campaign.forecast() if offers else None
    figures = fields(forecast, "expected_adopters adopters_q05 adopters_q95 expected_value")
    facts.add(offers=rewards, offered=cost, periods=periods, **figures)
    facts.add(**fields(forecast, "added added_q05 added_q95 cost_per_added"))
    facts.add(by_group=None, expected_without_offers=None)
    if forecast is None:
        if campaign.rounds_made < campaign.rounds:
            facts.add("Offers now", f"none, since {campaign.why_finished()}")
        return
    belief = campaign.belief
    present = {belief.labels[i]: offer.reward for i, offer in offers.items() if i < belief.size}
    # The belief's calendar stands at the start of the campaign, so it gives only the unit.
    when = f" within {counted(periods, time_title(belief).lower())}" if periods else ""
    if present:
        facts.headline = forecast_headline(forecast, belief, present, when)
    facts.add("Offers now", f"{len(offers):,}, which cost {cost:,.6g} if all accept")
    facts.add("Close the round after", counted(periods, "period") if periods else None)
    text = (
        "{expected_adopters:,.1f} adopters; {adopters_q05:,} to {adopters_q95:,} in 9 of 10 draws"
    )
    facts.add("Expected after them", text.format(**figures))
    facts.add("Their expected value", f"{forecast.expected_value:,.1f}" if valued else None)
    unpaid = campaign.forecast(False).expected_adopters
    facts.add("Expected without them", f"{unpaid:,.1f}", expected_without_offers=unpaid)
    if (groups := forecast.by_group) is not None:
        facts.add(by_group=groups.to_dict("index"))
