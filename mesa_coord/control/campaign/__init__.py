"""Campaigns in rounds: make offers, wait, see who has adopted, and plan again.

The payer has a *belief*, which is a population with uncertain thresholds or a model of spread. A
reward is paid only to those who adopt, so an offer is *accepted* and stays, or is *refused* and
withdrawn. The budget caps what is accepted plus what is on offer.

`rounds` keeps the books. `learning` works out what each round shows of single agents, and
`common_errors` what it shows of groups and of everyone. `pacing` decides a round's offers. `agency`
runs a campaign in a Mesa model, and `record` stores one between the runs of the command.
"""

from .agency import CampaignAgency

__all__ = ["CampaignAgency"]
