"""The public names. Whatever is not listed here may change in any release."""

from ._util.errors import InputError
from .agents import Agency, DecisionMaker
from .allocation import Kit
from .analysis import SequenceS, check, equilibrate, payoff_classes, state_space
from .control.agency import PlanAgency, TargetedAgency, UniformAgency
from .control.campaign import CampaignAgency
from .control.evaluation.curve import adoption_curve
from .control.evaluation.endurance import Endurance
from .control.evaluation.explanation import Explanation, explain_plan
from .control.evaluation.forecasting import forecast_plan
from .control.evaluation.verification import Verification, verify_plan
from .control.plan import Plan
from .control.planners.greedy.planner import Candidate
from .control.targeted import targeted_reward, uniform_reward
from .engine.many import simulate_many
from .engine.simulation import Run, simulate
from .estimation import AdoptionModel, ThresholdFit, fit_thresholds, read_fit
from .games import PublicGoods
from .host import Coordination
from .io import read_plan, read_population, write_plan
from .model import CoordinationModel
from .network import Network
from .population import Population
from .reporting.page import Picture
from .reporting.report import write_report
from .rules import (
    BestResponse,
    Copy,
    Fermi,
    Imitation,
    Logit,
    Majority,
    RationalImitation,
    Strategy,
    Stubborn,
    compiled,
    with_mistakes,
)
from .scheduler import (
    RandomActivation,
    SequenceActivation,
    ShuffledActivation,
    StateActivation,
    SynchronousActivation,
)
from .spatial import nearest_neighbour_network, radius_network
from .state import AgentView
from .ties import Follow, KeepCurrent, Prefer
from .worlds import Forecast

__all__ = [
    "AdoptionModel",
    "Agency",
    "AgentView",
    "BestResponse",
    "CampaignAgency",
    "Candidate",
    "Coordination",
    "CoordinationModel",
    "Copy",
    "DecisionMaker",
    "Endurance",
    "Explanation",
    "Fermi",
    "Follow",
    "Forecast",
    "Imitation",
    "InputError",
    "KeepCurrent",
    "Kit",
    "Logit",
    "Majority",
    "Network",
    "Picture",
    "Plan",
    "PlanAgency",
    "Population",
    "Prefer",
    "PublicGoods",
    "RandomActivation",
    "RationalImitation",
    "Run",
    "SequenceActivation",
    "SequenceS",
    "ShuffledActivation",
    "StateActivation",
    "Strategy",
    "Stubborn",
    "SynchronousActivation",
    "TargetedAgency",
    "ThresholdFit",
    "UniformAgency",
    "Verification",
    "adoption_curve",
    "check",
    "compiled",
    "equilibrate",
    "explain_plan",
    "fit_thresholds",
    "forecast_plan",
    "nearest_neighbour_network",
    "payoff_classes",
    "radius_network",
    "read_fit",
    "read_plan",
    "read_population",
    "simulate",
    "simulate_many",
    "state_space",
    "targeted_reward",
    "uniform_reward",
    "verify_plan",
    "with_mistakes",
    "write_plan",
    "write_report",
]
