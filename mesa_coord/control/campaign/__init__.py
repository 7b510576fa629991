"""Campaigns in rounds: make offers, wait, see who has adopted, and plan again.

The payer has a *belief*, which is a population with uncertain thresholds or a model of spread. A
reward is paid only to those who adopt, so an offer is *accepted* and stays, or is *refused* and
withdrawn. The budget caps what is accepted plus what is on offer.

Each round finds the best single plan for the budget and the time that are left, given all that has
been learnt. The last round offers that plan. With k rounds left, an offer goes 2 / (k + 1) of the
way from a reward that is sure to be refused to the planned one. A menu's items cannot be cut, so
with a menu the round plans for that share of the budget instead. Against a deadline, nothing is
held back if the plan would lose more than 2% by starting a round later. With a fit, amounts are not
cut, since no offer is sure to be refused.

Where a round lasts several periods, it is not seen who adopted too late for others to react. The
chance of that is taken from the forecast, which is an approximation.

`rounds` keeps the books. `learning` works out what each round shows of single agents, and
`common_errors` what it shows of groups and of everyone. `pacing` decides a round's offers. `agency`
runs a campaign in a Mesa model, and `record` stores one between the runs of the command.
"""

from .agency import CampaignAgency

__all__ = ["CampaignAgency"]
