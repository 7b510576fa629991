"""Plans for thresholds that nobody knows.

Each agent's threshold is its stated one plus a normal *error*. One set of errors is a *draw*, and
a plan is worth the mean of its adopters over draws. That mean has many local maxima, since a
group often tips only if several of its members are paid.

So the search does not hold a plan but a *lottery*: for each agent, a chance for each of a few
*levels* of reward. In each step it draws rewards and errors afresh, and finds what each level
*loses*: the cascade that its agent would start, times the chance that the level is not enough.
Chances then shift, by exponential weights, to the levels whose loss plus cost is least, at the
price of money that keeps the budget. A *run* starts above the budget, so that groups tip, and is
squeezed down to it. Later runs start from the best plans so far, or from the union of two.

`belief` says what is known and `draws` runs the cascades. `ladder` chooses the levels, `lottery`
learns, `aim` judges and `search` arranges the runs and each last `exchange` of whole payments.
`planner` ends with a `forecast` from draws that none of these has seen.

The model is that of Kempe, Kleinberg and Tardos (2003), with the partial rewards of Demaine and
others (2014) and any mean and spread. The update is Exp3's (Auer and others, 2002), where trying
one level also tells of the others.
"""
