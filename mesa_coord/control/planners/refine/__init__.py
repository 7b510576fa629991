"""A local search from the best of several quick plans, which can stop at any time.

Its step is "ruin and recreate", after Schrimpf, Schneider, Stamm-Wilbrandt and Dueck, 2000. A
dearer plan is kept now and then, as in simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983).
Each thread anneals a *chain* of plans of its own.

- `starts` makes the quick plans: those of INRO and degree. If costs come in steps, as with a menu
  or a fee, the search restarts often, from the agents who are best connected for their price, from
  those who influence the hubs, and on larger networks from the solution of `relaxation`.
- `chain` takes back a few nearby payments, and with them the adoptions that depended on them. It
  then wins those agents again by INRO with noise in its scores. That drops needless payments, and
  swaps dear ones for cheap ones.
- Where nobody imitates, a plan is just an order of adoption. If any amount may be paid, `ordering`
  anneals that order: one agent at a time moves to another place among its neighbours, and cheap
  places are likelier. `swapping` exchanges whole payments.

The default effort is a fixed amount of work on two threads. A time limit uses every core, up to 16.
Without imitators the plan is never worse than INRO's. With them, INRO gets a limited amount of work
or time, so that large networks stay quick. If that runs out, the cheapest moves in turn complete
the plan, and a note says so.
"""
