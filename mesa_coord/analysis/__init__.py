"""Is a population coordinating, and will it settle?"""

from .checking import check
from .sequence import SequenceS, equilibrate
from .space import StateSpace, state_space
from .theorems import payoff_classes
from .verdict import Counterexample, Verdict

__all__ = [
    "Counterexample",
    "SequenceS",
    "StateSpace",
    "Verdict",
    "check",
    "equilibrate",
    "payoff_classes",
    "state_space",
]
