"""Death-birth updating (Ohtsuki, Hauert, Lieberman and Nowak, 2006).

A random agent dies, and its neighbours compete for its place in proportion to their fitness. A
cooperator pays a cost c for each neighbour to get a benefit b. Selection favours cooperation if one
cooperator takes over with a chance above 1/N, which it does where b/c exceeds the degree.
"""

import networkx as nx

import mesa_coord as mc

SIZE = 10
SELECTION = 0.1


@mc.compiled
def death_birth(agent):
    total = 0.0
    for other in agent.neighbours:
        fitness = 1 - SELECTION + SELECTION * other.utility()
        total += fitness
        if agent.rng.random() * total < fitness:  # so each wins in proportion to its fitness
            parent = other
    return parent.choice


def one_cooperator(benefit, rule=death_birth):
    return mc.Population.from_graph(
        nx.cycle_graph(SIZE),
        strategy=rule,
        choices=("C", "D"),
        payoffs=[[benefit - 1, -1], [benefit, 0]],
        start={0: "C"},
    )


def exact_fixation(benefit):
    """On a cycle the cooperators stay in one row, whose length rises or falls by one."""

    def fitness(place, row):
        helpers = sum((place + side) % SIZE < row for side in (-1, 1))
        return 1 - SELECTION + SELECTION * (benefit * helpers - 2 * (place % SIZE < row))

    def chance_of_c(place, row):
        rivals = (place - 1, place + 1)
        cooperating = sum(fitness(other, row) for other in rivals if other % SIZE < row)
        return cooperating / sum(fitness(other, row) for other in rivals)

    total = product = 1.0
    for row in range(1, SIZE):
        falls = sum(1 - chance_of_c(place, row) for place in range(row))
        rises = sum(chance_of_c(place, row) for place in range(row, SIZE))
        product *= falls / rises
        total += product
    return 1 / total


if __name__ == "__main__":
    for benefit in (1.5, 5):
        runs = mc.simulate_many(one_cooperator(benefit), 100_000, until="consensus")
        fixed = runs["adopters"] == SIZE
        print(
            f"b/c = {benefit}: fixation {fixed.mean():.4f} ± {fixed.sem():.4f}, "
            f"exactly {exact_fixation(benefit):.4f}, "
            f"after {runs['activations'][fixed].mean():.0f} deaths"
        )
