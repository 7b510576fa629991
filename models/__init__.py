"""Ready-made Mesa models and the studies of the paper."""

from .generator import paper_population
from .minority import MinorityModel
from .network_game import NetworkGameModel
from .plane import LocalMajorityModel, NearestNeighbourModel
from .prisoners_dilemma import PrisonersDilemmaModel
from .public_goods import PublicGoodsModel
from .ring import CopyingRingModel

__all__ = [
    "CopyingRingModel",
    "LocalMajorityModel",
    "MinorityModel",
    "NearestNeighbourModel",
    "NetworkGameModel",
    "PrisonersDilemmaModel",
    "PublicGoodsModel",
    "paper_population",
]
