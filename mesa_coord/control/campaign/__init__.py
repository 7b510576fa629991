"""Campaigns in rounds: offer, wait until nobody moves, see who has adopted, and plan again.

The payer has a *belief*, a population with uncertain thresholds. A reward is paid only to those who
adopt, so an offer is *accepted* and stays, or is *refused* and withdrawn. The budget caps what is
accepted plus what is on offer. Whoever holds out shows that its threshold is at least its exposure
plus its offer, and later rounds draw that threshold from above this limit.

`rounds` keeps the books and learns, and `pacing` decides a round's offers. `agency` runs a campaign
in a model. For an analyst, `record` stores one between rounds, and `io.adopters` reads the news.
"""

from .agency import CampaignAgency

__all__ = ["CampaignAgency"]
