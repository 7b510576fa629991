"""A linear program whose optimum no plan can beat, for winning everyone where nobody imitates.

A plan is an order of adoption. The program describes it by two kinds of column, each from 0 to 1:

- A *level* says that an agent is paid enough to adopt having seen so much help.
- A *turn* says which end of a link comes first.

An agent gets its help from the links that are turned towards it, and is paid for the rest. That
alone would let agents lean on each other in a circle, so *cuts* are added as they are broken: no
cycle is turned all one way, and of any set of agents the first get little help from the others.
Fractional columns make the optimum a lower bound on the cost, and a good guide to a cheap plan.

Turns and cycles are from Raghavan and Zhang, "A branch-and-cut approach for the weighted target
set selection problem on social networks", 2019. The cuts for sets extend those of Fischetti, Kahr,
Leitner, Monaci and Ruthmair, "Least cost influence propagation in (social) networks", 2018.
"""
