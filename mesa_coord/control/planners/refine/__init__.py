"""A local search from the best of several quick plans, which can stop at any time.

Its step is "ruin and recreate", after Schrimpf, Schneider, Stamm-Wilbrandt and Dueck, 2000. A
dearer plan is kept now and then, as in simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983).
Each thread anneals a *chain* of plans of its own. `docs/control.md` explains the algorithm.

`starts` makes the quick plans, and `chain` ruins and recreates. Where nobody imitates, a plan is
just an order of adoption: `ordering` anneals that order, and `swapping` exchanges whole payments.
"""
