"""The cheapest plan with a proof or, when time is up, the best plan and a lower bound.

`branch_and_cut` wins everyone where nobody imitates, with the linear program of `relaxation` as
its bound. `branch_and_bound` serves all other cases. `docs/control.md` explains both.

The problem is NP-hard even for best-responders (Chen, "On the approximability of influence in
social networks", 2009).
"""
