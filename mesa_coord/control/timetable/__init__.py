"""Plans for known thresholds against a deadline, or for the most value: by simulated annealing.

If each agent is given a period in which to adopt, it must be paid exactly what its neighbours of
earlier periods leave lacking. So a plan is a *timetable*, and its cost is a sum over agents. The
search moves one agent at a time to another period, cheap ones being likelier, while it cools.

The limits enter as Lagrange multipliers: a unit of value is given the price at which the budget is
just spent or the goal just reached, and a payee the toll at which the cap is just kept. Agents of
the last period influence nobody in time, so they need not adopt at all. Which of them do is a
knapsack problem, and filling that greedily makes each timetable meet the limits exactly.
"""
