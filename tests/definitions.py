"""The paper's definitions, evaluated literally over all pairs of states."""

from itertools import product

import numpy as np

from mesa_coord.state import State


def all_states(population):
    return np.array(list(product(range(len(population.choices)), repeat=population.size)))


def table(population, measure=State.tendency, reward=None):
    """A row per state and a column per agent."""
    states = [State(population, choice, reward) for choice in all_states(population)]
    return np.array([[measure(state, i) for i in range(population.size)] for state in states])


def joined(population):
    """Indexed by y, z and c: whether c is in K(z, y)."""
    plays = all_states(population)[:, :, None] == np.arange(len(population.choices))
    return (plays[None] & ~plays[:, None]).any(axis=2)


def definition_1(population, tendencies):
    y, z = np.indices((len(tendencies),) * 2)
    k = joined(population)
    return [bool(((f[z] == f[y]) | k[y, z, f[z]]).all()) for f in tendencies.T]


def pairs_where_nobody_leaves(population, choice):
    return np.nonzero(~joined(population)[:, :, choice].T)


def definition_2(population, tendencies, choice):
    y, z = pairs_where_nobody_leaves(population, choice)
    return [bool(((f[y] != choice) | (f[z] == choice)).all()) for f in tendencies.T]
