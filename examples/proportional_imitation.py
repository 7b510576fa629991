"""Cooperation on scale-free networks (Santos and Pacheco, 2005).

In each round everyone looks at one neighbour, and copies it with a chance in proportion to how much
more it earns in the prisoner's dilemma. At a temptation of 1.5, cooperation dies out on a ring and
prevails on a scale-free network of the same mean degree.
"""

import networkx as nx
import numpy as np

import mesa_coord as mc

SIZE = 500
TEMPTATION = 1.5


@mc.compiled
def imitate(agent):
    other = agent.rng.choice(agent.neighbours)
    if other.choice != agent.choice:
        lead = other.utility() - agent.utility()
        if agent.rng.random() < lead / (TEMPTATION * max(agent.degree, other.degree)):
            return other.choice
    return agent.choice


def half_cooperating(graph, rule=imitate):
    return mc.Population.from_graph(
        graph,
        strategy=rule,
        choices=("C", "D"),
        payoffs=[[1, 0], [TEMPTATION, 0]],
        start=np.random.default_rng(0).permutation(["C", "D"] * (SIZE // 2)),
    )


if __name__ == "__main__":
    graphs = {
        "ring": nx.watts_strogatz_graph(SIZE, 4, 0),
        "scale-free": nx.barabasi_albert_graph(SIZE, 2, seed=0),
    }
    for name, graph in graphs.items():
        runs = mc.simulate_many(
            half_cooperating(graph),
            10,
            scheduler=mc.SynchronousActivation(),
            max_activations=1000 * SIZE,
        )
        print(f"{name}: {runs['count_C'].mean() / SIZE:.0%} cooperate after 1,000 rounds")
