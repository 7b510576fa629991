"""Watts's cascade window: one adopter can win a random network only at middling degrees.

Each agent adopts once more than 18% of its neighbours have. Below a mean degree of 1 the network
falls into small pieces. Above about 6, too few agents are moved by a single neighbour.
"""

import networkx as nx

import mesa_coord as mc

SIZE, TRIALS = 5000, 20

for mean_degree in (0.5, 2, 3, 4, 5, 8):
    graph = nx.fast_gnp_random_graph(SIZE, mean_degree / SIZE, seed=1)
    population = mc.Population.from_graph(graph, threshold=0.18)
    large = 0
    for first in range(TRIALS):
        spark = population.replace(start={first: "A"}, strategy={first: "stubborn"})
        large += mc.simulate(spark).adopters > SIZE / 10
    print(f"mean degree {mean_degree}: {large} of {TRIALS} cascades are large")
