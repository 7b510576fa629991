"""A population in motion, without Mesa agents.

To *activate* an agent is to let it revise its choice. Its *tendency* is the choice that it would
take. It is *unsatisfied* if that is not the choice that it has, and a state in which nobody is
unsatisfied is an *equilibrium* (Sakhaei, Maleki and Ramazi; see docs/paper.md).

- `dynamics` picks what holds the choices and rewards; `base` has what those have in common.
- `reusing` runs built-in rules and closed ones. After a switch it asks only those who could have
  seen it, so the test for equilibrium is exact and cheap. `compiled` and `kernels` are the fast
  form of the built-in rules, and `own` answers the kernels for a rule in Python.
- `calling` runs all other rules of one's own, at every activation: in Python on `views` and with
  the generator of `drawing`, or as machine code from `compiler`.
- `inspection` finds out which of the two a rule needs.
- `runner` feeds a scheduler's activations to the dynamics, counts them and notices cycles.
- `noise` tells noisy populations, which have no equilibrium, from their noise-free counterparts.
- `simulation` and `many` are the front doors, and `run` and `log` are what comes out.
"""
