"""Two agencies back rival standards in a club that still uses an old one.

Each member wants to match its friends. The first agency buys the whole club over. The second must
then beat both the new habit and the first one's rewards, which stay on offer, and so pays more.
"""

import networkx as nx
import numpy as np

import mesa_coord as mc

standards = ("red", "blue", "old")
club = mc.Population.from_graph(nx.karate_club_graph(), payoffs=np.eye(3), choices=standards)

for blue_budget in (0.5, 10):
    model = mc.CoordinationModel(club, rng=1)
    red = mc.TargetedAgency(model, pays_for="red", budget=10, method="inro")
    blue = mc.TargetedAgency(model, pays_for="blue", budget=blue_budget, method="inro")
    run = model.run_to_equilibrium()
    print(f"red spends {red.spent:.2f} and blue {blue.spent:.2f} of {blue_budget}: {run.counts}")
