"""The search for the rewards that do best on average over drawn worlds.

It serves uncertain thresholds, models of spread, deadlines, values, groups and limits on the
payout. It proves nothing about the best plan.

The mean outcome has many local maxima, since a group often tips only if several of its members are
paid. So the search does not hold one plan. It holds a *reward distribution*: for each agent, a
chance for each of a few *levels* of reward. One *run* repeats these steps:

1. Draw rewards from the distribution, and fresh worlds, and let adoption spread.
2. For an agent who holds out, a *trial* shows what its adoption would have won. Against a deadline
   it shows what each period of delay has cost. The *loss* of a level is that amount times the
   chance that the level is not enough. Where the model has hearsay, a level also loses what
   another offer would have won among the agent's audience.
3. Shift the chances, by exponential weights, to the levels whose loss plus cost is least. Lagrange
   multipliers keep the budget and the cap on payees on average.

A run starts above the budget, so that groups tip. It is brought down to the budget, and is then
rounded to a plan. Later runs start from the best plans so far, or from the union of two. If a plan
has only a few large payments, the search ends by exchanging those for others.

Under a limit on the payout, a level costs its price times the chance that it is taken. Each plan
is scaled to its true payout before it is judged. One subsidy for all is among the starts, and is
the plan unless another clearly wins more.

Where offers put their takers' neighbours off, more money can win less. Each plan is then cut back
for as long as that wins more.

For fairness, the search starts from the best plan that ignores it, and gives more weight to the
groups that lag behind.

The model is that of Kempe, Kleinberg and Tardos (2003), with the partial rewards of Demaine and
others (2014) and any distribution of thresholds. The update is that of Exp3 (Auer and others,
2002), except that trying one reward also tells of the others.

`grid` chooses the levels, `rating` finds their losses and `distribution` learns from them. `run`
does that step by step, and `rounding` makes a plan of the result. `goal` judges plans, `search`
arranges the runs, and `exchange` swaps whole payments at the end.
"""
