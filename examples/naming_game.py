"""A naming game, in which a small committed minority overturns a convention.

An agent knows the new name, the old one or both. It listens to a random speaker, who says a name
that it knows. If the listener knows that name too it forgets the other, and if not it learns it.
The committed never change. Where only listeners learn, as here, a large population tips once
more than 7 - 4√3 of it, or about 7.2%, is committed.
"""

import networkx as nx

import mesa_coord as mc

SIZE = 500


class Listener(mc.Strategy):
    draws = True

    def choose(self, agent):
        heard = agent.other(int(agent.rng.random() * SIZE)).choice
        if heard == "both":
            heard = "new" if agent.rng.random() < 0.5 else "old"
        return heard if agent.choice in (heard, "both") else "both"


for share in (0.04, 0.10):
    committed = range(round(share * SIZE))
    population = mc.Population.from_graph(
        nx.empty_graph(SIZE),  # anyone may speak to anyone, so no ties are needed
        choices=("new", "both", "old"),
        start=dict.fromkeys(committed, "new"),
        strategy=["stubborn" if i in committed else Listener for i in range(SIZE)],
    )
    run = mc.simulate(population, max_activations=100 * SIZE)
    print(f"{share:.0%} committed: {run.adopters / SIZE:.0%} use only the new name")
