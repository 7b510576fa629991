"""Plans for known thresholds with a deadline, values or groups, by simulated annealing.

A *timetable* gives each agent a period in which to adopt. The agent must then be paid exactly what
its neighbours of earlier periods leave lacking, so the cost of a timetable is a simple sum. The
annealing draws one agent's period at a time from the Boltzmann distribution (`kernels`). It starts
from nobody being paid, and from the best plan that `refine` or `sampled` finds quickly.

Lagrange multipliers keep the limits (`annealing`). One is the money that a unit of value is worth,
and settles where the budget is just spent or the goal just reached. Others charge for each payee,
and settle where the caps are just kept. For fairness, groups that lag behind get more weight.

Agents of the last period influence nobody in time, so they need not adopt at all. Filling that
knapsack greedily makes a plan that meets the limits exactly (`filling`).

In a timetable nobody gives up. If first adopters do, a search by ruin and recreate follows, which
judges each plan in the true dynamics (`two_way`). Neither search proves that its plan is the best.
"""
