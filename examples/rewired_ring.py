"""Centola and Macy's rewired ring: long ties speed up a simple contagion, but stop a complex one.

A simple contagion needs one adopting neighbour, and crosses the ring by any short cut. A complex
one needs several, so it travels only where neighbourhoods overlap, and rewiring takes that away.
"""

import networkx as nx

import mesa_coord as mc

SIZE = 1000

for name, needed in (("simple", 1), ("complex", 3)):
    for rewired in (0, 0.1, 1):
        ring = nx.watts_strogatz_graph(SIZE, 8, rewired, seed=1)
        first = dict.fromkeys([0, *ring[0]], "A")
        population = mc.Population.from_graph(
            ring, needed=needed, start=first, strategy=dict.fromkeys(first, "stubborn")
        )
        run = mc.simulate(population, scheduler=mc.SynchronousActivation())
        rounds = run.activations // SIZE
        print(f"{name}, {rewired:.0%} rewired: {run.adopters} adopt in {rounds} rounds")
