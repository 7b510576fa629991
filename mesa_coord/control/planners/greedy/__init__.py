"""Make the best-looking move, wait for its cascade, and repeat.

This is Algorithm 1 of Sakhaei, Maleki and Ramazi. The methods differ only in how they score a move:

- INRO: the adopters that it wins, over its cost to the power β.
- IPRO: the same, with the rise of the game's potential in place of the adopters.
- Degree: the audience of the payee. Random: chance.

Each reaches the goal if the budget allows, but none says how far it is from the cheapest plan.
A *trial* runs a move's cascade and takes it back. Most are spared by keeping upper bounds on the
scores, after Minoux, "Accelerated greedy algorithms for maximizing submodular set functions", 1978.

So INRO picks exactly the moves that rescoring every candidate would pick. A cascade that has been
run can grow only if an agent on its border adopts, so only that event makes its bound invalid.
Without imitators, the agents inside a cascade need no trial of their own, since their cascades lie
within it. With imitators the bounds are weaker, and the time can grow with the square of the
number of agents.
"""
