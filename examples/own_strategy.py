"""Write a strategy, check it, and read a counterexample."""

import networkx as nx

import mesa_coord as mc


class Contagion(mc.Strategy):
    """Adopt for good once enough neighbours have."""

    def __init__(self, needed):
        super().__init__()
        self.needed = needed

    def choose(self, agent):
        return "A" if agent.neighbour_counts()["A"] >= self.needed else agent.choice


def hipster(agent):
    """Adopt what a few neighbours play, and drop it when most do."""
    return "A" if 0 < agent.neighbour_counts()["A"] <= agent.degree / 2 else "B"


club = nx.karate_club_graph()

contagion = mc.Population.from_graph(club, strategy=Contagion(2), start={0: "A", 33: "A"})
print(mc.check(contagion))
print(mc.simulate(contagion), end="\n\n")

print(mc.check(contagion.replace(strategy=hipster)))
