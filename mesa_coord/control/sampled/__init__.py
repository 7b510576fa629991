"""The search for the rewards that do best on average over drawn worlds.

It serves uncertain thresholds, fitted and classic models of spread, deadlines, values and groups.
The mean outcome has many local maxima, since a group often tips only if several of its members
are paid. So the search does not hold a plan, but a *reward distribution*: for each agent, a
probability for each of a few rewards on a grid.

In each step it draws rewards and worlds afresh. For an agent who holds out, a trial shows what its
adoption would have won, or against a deadline what each period of its delay has cost. The *loss*
of a reward is that amount times the probability that the reward is not enough. Probabilities then
shift, by exponential weights, to the rewards whose loss plus cost is least. Money is given the
price at which the budget is kept on average. A *run* starts above the budget, so that groups tip,
is brought down to it, and is then rounded to a plan. Later runs start from the best plans so far,
or from the union of two.

`grid` chooses the rewards, `rating` finds their losses and `distribution` learns from them. `goal`
judges plans, `search` arranges the runs, and `exchange` swaps whole payments at the end.

The model is that of Kempe, Kleinberg and Tardos (2003), with the partial rewards of Demaine and
others (2014) and any distribution of thresholds. The update is Exp3's (Auer and others, 2002),
except that trying one reward also tells of the others.
"""
