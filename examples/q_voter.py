"""The q-voter model (Castellano, Muñoz and Pastor-Satorras, 2009).

An agent asks q neighbours at random. If they agree it follows them, and if not it flips with the
chance epsilon. Where everyone knows everyone and q is 4, a split population orders itself for an
epsilon below 3/14, and stays split for one above 1/4.
"""

from functools import partial

import networkx as nx

import mesa_coord as mc

SIZE = 300


@mc.compiled
def q_voter(agent, q=4, epsilon=0.3):
    first = agent.rng.choice(agent.neighbours).choice
    for _ in range(q - 1):
        if agent.rng.choice(agent.neighbours).choice != first:
            return -agent.choice if agent.rng.random() < epsilon else agent.choice
    return first


def split(rule=q_voter):
    return mc.Population.from_graph(
        nx.complete_graph(SIZE), strategy=rule, choices=(1, -1), start=[1, -1] * (SIZE // 2)
    )


if __name__ == "__main__":
    for epsilon in (0.15, 0.35):
        population = split(partial(q_voter, epsilon=epsilon))
        runs = mc.simulate_many(population, 20, until="consensus", max_activations=500 * SIZE)
        print(f"epsilon {epsilon}: {(runs['outcome'] == 'consensus').sum()} of 20 runs agree")
