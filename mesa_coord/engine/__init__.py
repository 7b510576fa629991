"""A population in motion, without Mesa agents.

To *activate* an agent is to let it revise its choice. Its *tendency* is the choice that it would
take. It is *unsatisfied* if that is not the choice that it has, and a state in which nobody is
unsatisfied is an *equilibrium* (Sakhaei, Maleki and Ramazi; see docs/paper.md).

- `dynamics` holds the choices and rewards, and knows who is unsatisfied. After a switch it asks
  only those who could have seen it, so the test for equilibrium is exact and cheap.
- `compiled` and `kernels` are the fast form of the built-in rules.
- `own` answers the kernels for a rule that is written in Python. They keep its answers in a table,
  for as long as its `surroundings` stay the same. For a rule that draws they keep `trees`.
- `runner` feeds a scheduler's activations to the dynamics, counts them and notices cycles.
- `noise` tells noisy populations, which have no equilibrium, from their noise-free counterparts.
- `simulation` is the front door, and `run` and `log` are what comes out.
"""
