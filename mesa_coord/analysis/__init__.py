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

Only states that differ in one agent need comparing, and only in the agents that the rule reads. A
finding's `method` says how they were searched:

- "counts": best response and majority are decided without trying every count, in under a
  millisecond per agent and with no limit on effort. Any other rule that counts neighbours is tried
  in one state per count. With two choices, agents with equal rules and weights are tested once.
- "exhaustive": every state of the agents that the rule reads, if they are few enough.
- "random": seeded walks towards where the tendency tips, which give only no or unknown.

With three or more choices, a coordinating agent's tendency is a constant or one fixed agent's
choice, which lets a bisection find a counterexample. By the paper's Definition 2, whether an agent
tends to a choice depends only on who plays that choice. Call a set of agents *decisive* for a
choice if their playing it is enough. Unless the tendency is constant, the empty set is decisive for
nothing. Let a set play A and all others B: the set is decisive for A exactly when the others are
not decisive for B. The same holds with C for A, so all choices have the same decisive sets. Hence
of any three parts of the population exactly one is decisive, and splitting a decisive set again and
again ends at a single agent.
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
