"""Plans for known thresholds with a deadline, values or groups: by simulated annealing.

A *timetable* gives each agent a period in which to adopt; `docs/goals.md` explains the search.
Value has the *price* at which the budget is just spent or the goal just reached, and each payee
the *toll* at which the caps are just kept. Agents of the last period influence nobody in time, so
they need not adopt at all. Filling that knapsack greedily makes a timetable meet the limits.
"""
