"""The search for the rewards that do best on average over drawn worlds.

It serves uncertain thresholds, models of spread, deadlines, values and groups. It holds a
probability for each of a few rewards to each agent, and shifts those to the rewards that lose least
for their cost in fresh worlds. `docs/uncertainty.md` explains the algorithm and gives its sources.

`grid` chooses the rewards, `rating` finds their losses and `distribution` learns from them. `run`
does that step by step, and `rounding` makes a plan of the result. `goal` judges plans, `search`
arranges the runs, and `exchange` swaps whole payments at the end.
"""
