"""Granovetter's riot: two crowds that differ in one person, and end far apart.

Everyone sees everyone. The first needs nobody to join in, the second needs one rioter, the third
two, and so on. All 100 riot. If the second needs two instead, the first riots alone.
"""

import networkx as nx

import mesa_coord as mc

square = nx.complete_graph(100)
crowds = {"0, 1, 2, 3, ...": [*range(100)], "0, 2, 2, 3, ...": [0, 2, *range(2, 100)]}
for name, needed in crowds.items():
    crowd = mc.Population.from_graph(square, needed=needed, choices=("riot", "watch"))
    print(f"thresholds {name}: {mc.simulate(crowd).adopters} of 100 riot")
