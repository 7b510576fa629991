"""What all planners share within the theory: a reward only ever adds adopters.

If a population is coordinating and starts at an equilibrium, then after a reward agents switch to
the desired choice and never back, and every order of activations ends in the same state (Sakhaei,
Maleki and Ramazi; see docs/paper.md). So one pass over the edges finds that state.

- An *adopter* has the desired choice, and a *holdout* has not.
- A *cascade* is the adoptions that one payment sets off.
- A *move* is the least payment that wins one more agent, its *target*.
- An imitator is won by paying an adopting neighbour, its *sponsor*, until that one earns most.
"""
