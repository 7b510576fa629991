"""Expected adopters of a few best-responders, by integration and not by draws."""

import itertools

import networkx as nx
import numpy as np
from scipy.stats import norm

import mesa_coord as mc


class SmallGame:
    """All that matters of a threshold is how many neighbours it takes: 0, 1, ... or too many."""

    def __init__(self, seed, size=5):
        rng = np.random.default_rng(seed)
        graph = nx.random_labeled_tree(size, seed=seed)
        graph.add_edge(*rng.choice(size, 2, replace=False).tolist())
        self.thresholds, self.spreads = rng.uniform(0.3, 0.8, size), rng.uniform(0.05, 0.2, size)
        self.population = mc.Population.from_graph(
            graph,
            threshold=dict(enumerate(self.thresholds)),
            uncertainty=dict(enumerate(self.spreads)),
        )
        assert list(self.population.labels) == list(range(size))
        self.degrees = [graph.degree[i] for i in range(size)]
        self.adopters = np.zeros([degree + 2 for degree in self.degrees])
        for needs in itertools.product(*map(range, self.adopters.shape)):
            won = set()
            for _ in range(size):
                won = {i for i in graph if len(won & set(graph[i])) >= needs[i]}
            self.adopters[needs] = len(won)

    def chances(self, i, reward):
        """Of each number of neighbours that agent i may need."""
        shares = np.arange(self.degrees[i] + 1) / self.degrees[i]
        enough = norm.cdf((shares + reward - self.thresholds[i]) / self.spreads[i])
        return np.diff(enough, prepend=0.0, append=1.0)

    def expected(self, options, outcome=None):
        """A table with an axis per agent, along which its reward takes each of its options."""
        table = self.adopters if outcome is None else outcome
        for i, rewards in enumerate(options):
            table = np.tensordot(table, [self.chances(i, r) for r in rewards], axes=(0, 1))
        return table

    def of(self, plan, outcome=None):
        return self.expected([[plan.get(i, 0.0)] for i in range(len(self.degrees))], outcome).item()

    def on_grid(self, rewards, costs, outcome=None):
        """The expectation, the cost and the number paid, of all plans with these rewards."""
        size = len(self.degrees)
        cost = sum(np.ix_(*[np.asarray(costs, float)] * size))
        paid = sum(np.ix_(*[(np.asarray(rewards) > 0).astype(int)] * size))
        return self.expected([rewards] * size, outcome), cost, paid
