"""The cheapest plan with a proof or, when time is up, the best plan and a lower bound.

It starts from the plan of `refine`. To win everyone where nobody imitates, it splits the network
into parts that do not lean on each other, and solves each by *branch and cut*: the linear program
of `relaxation` bounds the cost, and where its solution is fractional the search tries both ways.

In all other cases it is a *branch and bound* over sequences of moves, which suits about 20 agents.
The problem is NP-hard even for best-responders (Chen, "On the approximability of influence in
social networks", 2009).
"""
