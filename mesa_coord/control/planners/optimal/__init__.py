"""The cheapest plan with a proof or, when time is up, the best plan and a lower bound.

It first makes the plan of `refine`, and returns none that is dearer. Then one core seeks a proof
while the others search on. To win everyone where nobody imitates, `branch_and_cut`:

1. Sets aside agents that lose nothing by adopting last, and splits the rest into strongly connected
   components, which can be solved apart.
2. Writes the linear program of `relaxation`, in which interchangeable agents get a fixed order.
3. Solves it by a first-order method, whose lower bound is valid whenever it stops, and adds cuts.
4. With up to 20,000 variables, goes on with the simplex method of HiGHS, and branches.

A bound counts as met within a relative 10⁻⁷. Bounds are weakest on dense clusters of equal
thresholds, where every agent would adopt if about half of the others did. They ignore a cap on
payees, and stop at three million edges. Where weights give an agent more than 128 amounts of help,
a grid stands in, which keeps the bound valid but may prevent a proof.

With imitators, or a goal short of everyone, `branch_and_bound` searches sequences of moves, which
suits about 20 agents. With a budget or a cap it proves the number of adopters, and gives a bound on
the cost only if the goal is reached.

The problem is NP-hard even for best-responders (Chen, "On the approximability of influence in
social networks", 2009).
"""
