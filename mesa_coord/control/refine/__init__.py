"""A local search from the best of several quick plans, which can stop at any time.

Its step takes a few nearby payments back, lets the adoptions that leaned on them fall, and wins
those agents again by a noisy greedy: "ruin and recreate", after Schrimpf, Schneider,
Stamm-Wilbrandt and Dueck, 2000. That drops needless payments, and swaps dear ones for cheap ones.
A dearer plan is kept now and then, less often as the search *cools* (Kirkpatrick, Gelatt and
Vecchi, 1983). Each thread cools a *chain* of its own.

Where nobody imitates, a plan is just an order of adoption. If any amount may be paid, that order is
annealed as well, and a last pass drops the payments that it left needless. If costs come in steps,
the search also starts from the best connected agents, and from the linear program of `relaxation`.
"""
