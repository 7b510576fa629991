"""The coevolving voter model (Vazquez, Eguíluz and San Miguel, 2008).

An agent meets a neighbour who disagrees. With the chance p it cuts that tie and makes one to
someone who agrees, and else it gives in. Where rewiring is rare, one opinion wins. Where it is
common, the network breaks into two camps.
"""

import mesa
import networkx as nx

import mesa_coord as mc


class CoevolvingVoters(mesa.Model):
    def __init__(self, rewiring, size=1000, rng=None):
        super().__init__(rng=rng)
        self.rewiring = rewiring
        graph = nx.random_regular_graph(4, size, seed=self.random)
        # No rule moves them, since the model makes each change itself.
        voters = mc.Population.from_graph(
            graph, strategy="stubborn", start=["A", "B"] * (size // 2)
        )
        self.coordination = mc.Coordination(self, voters)

    def step(self):
        run = self.coordination
        random = self.random
        size = run.size
        for voter in random.choices(range(size), k=size):
            near = run.neighbours_of(voter)
            if not near:
                continue
            other = random.choice(near)
            opinion = run.choice_of(voter)
            if run.choice_of(other) == opinion:
                continue
            if random.random() >= self.rewiring:
                run.set_choice(voter, run.choice_of(other))
                continue
            for _ in range(size):  # there may be nobody left who agrees
                friend = random.randrange(size)
                if run.choice_of(friend) == opinion and friend != voter and friend not in near:
                    run.remove_edge(voter, other)
                    run.add_edge(voter, friend)
                    break

    def disputes(self):
        state = self.coordination.state
        graph = self.coordination.population.network.to_graph()
        return sum(state[one] != state[other] for one, other in graph.edges)


if __name__ == "__main__":
    for rewiring in (0.1, 0.8):
        model = CoevolvingVoters(rewiring, size=200, rng=1)
        while model.disputes():
            for _ in range(50):
                model.step()
        larger = max(model.coordination.counts.values()) / 200
        print(f"rewiring {rewiring}: the larger camp has {larger:.0%}")
