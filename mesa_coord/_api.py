"""The public names. Whatever is not listed here may change in any release."""

from .agents import Agency, DecisionMaker
from .errors import InputError
from .games import PublicGoods
from .model import CoordinationModel
from .network import Network
from .population import Population
from .rules import BestResponse, Copy, Imitation, Majority, RationalImitation, Strategy, Stubborn
from .scheduler import RandomActivation, SequenceActivation, ShuffledActivation, StateActivation
from .simulation import Run, simulate
from .spatial import nearest_neighbour_network, radius_network
from .state import AgentView
from .ties import Follow, KeepCurrent, Prefer

__all__ = [
    "Agency",
    "AgentView",
    "BestResponse",
    "CoordinationModel",
    "Copy",
    "DecisionMaker",
    "Follow",
    "Imitation",
    "InputError",
    "KeepCurrent",
    "Majority",
    "Network",
    "Population",
    "Prefer",
    "PublicGoods",
    "RandomActivation",
    "RationalImitation",
    "Run",
    "SequenceActivation",
    "ShuffledActivation",
    "StateActivation",
    "Strategy",
    "Stubborn",
    "nearest_neighbour_network",
    "radius_network",
    "simulate",
]
