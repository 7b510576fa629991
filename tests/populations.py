"""Seeded random populations for property tests."""

import networkx as nx
import numpy as np

import mesa_coord as mc

GAME_RULES = (mc.BestResponse, mc.Imitation, mc.RationalImitation, mc.Stubborn)
ALL_RULES = (*GAME_RULES, mc.Majority, mc.Copy)


def random_graph(rng, size, directed=False, weighted=False, degree=3):
    graph = nx.gnp_random_graph(size, degree / size, int(rng.integers(1 << 30)), directed)
    for *_, edge in graph.edges(data=True):
        edge["weight"] = rng.choice([0.1, 0.2, 0.3, 1.0]) if weighted else 1.0
    return graph


def any_population(seed, size=10):
    """Anything goes: every rule, tie breaker and game, with payoffs that often tie."""
    rng = np.random.default_rng(seed)
    public = rng.random() < 0.2
    directed, weighted = (not public and rng.random() < 0.4 for _ in range(2))
    choices = "AB" if public else "ABC"[: rng.integers(2, 4)]

    def strategy():
        rule, someone = rng.choice(ALL_RULES), int(rng.integers(size))
        ties = [None, mc.Prefer(*rng.permutation(list(choices)).tolist()), mc.Follow(someone)]
        return mc.Copy(someone) if rule is mc.Copy else rule(ties[rng.integers(3)])

    payoffs = rng.integers(-1, 4, (size, len(choices), len(choices))) / 10
    game = {"game": mc.PublicGoods(rng.integers(1, 6))} if public else {"payoffs": payoffs}
    return mc.Population.from_graph(
        random_graph(rng, size, directed, weighted),
        weight="weight" if weighted else None,
        strategy=[strategy() for _ in range(size)],
        choices=choices,
        start=rng.choice(list(choices), size),
        **game,
    )


def coordinating_population(seed, size=10, rules=GAME_RULES, plain=False, degree=3):
    """A binary game with coordination matrices. `plain` means no weights, directions or ties."""
    rng = np.random.default_rng(seed)
    directed, weighted, coarse = (not plain and rng.random() < 0.35 for _ in range(3))
    payoffs = rng.random((size, 2, 2)) + np.eye(2) * (1 + rng.random((size, 1, 1)))
    odds = np.array([0.3 if rule is mc.Stubborn else 1.0 for rule in rules])
    return mc.Population.from_graph(
        random_graph(rng, size, directed, weighted, degree),
        weight="weight" if weighted else None,
        strategy=list(rng.choice(rules, size, p=odds / odds.sum())),
        payoffs=np.round(payoffs * 2) / 10 if coarse else payoffs,
        start=rng.choice(["A", "B"], size, p=[0.25, 0.75]),
    )


def in_python(population):
    """The same population, with subclasses that no kernel may stand in for."""

    def subclassed(strategy):
        def choose(self, agent):
            _ = agent.degree  # or planners would recognise a best response
            return kind.choose(self, agent)

        kind = type(strategy)
        twin = object.__new__(type("Own", (kind,), {"choose": choose}))
        vars(twin).update(vars(strategy), mistakes=strategy.mistakes)
        return twin

    twins = [subclassed(strategy) for strategy in population.strategies]
    return population.replace(strategy=[twins[k] for k in population.strategy_index])


def club(threshold=0.5, **settings):
    return mc.Population.from_graph(nx.karate_club_graph(), threshold=threshold, **settings)
