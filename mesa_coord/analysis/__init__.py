"""Is a population coordinating, and will it settle?

An agent is *coordinating* if its tendency only ever moves to a choice that someone has just
joined. A population of such agents almost surely reaches an equilibrium under random activation
(Sakhaei, Maleki and Ramazi; see docs/paper.md).

- `checking` answers for each agent: from `theorems` where one applies, else by a `search` for two
  states that break the definition. `questions` holds the definitions, and `reading` finds out
  which agents a rule looks at, since only their choices need be varied.
- `counting` finds the thresholds of rules that only count, which is quick for any number of agents.
  `replying` likewise recognises rules that only compare their two utilities.
- `space` visits every state of a small population, and so knows all its equilibria.
- `sequence` is the order of activations from the paper's proof, which always ends at one.
"""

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
