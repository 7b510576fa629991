"""A rule that draws gets no verdict, however the draw is reached. Ordinary rules keep theirs."""

import collections
import dataclasses
import datetime
import functools
import heapq
import inspect
import itertools
import logging
import math
import operator
import random
import re
import statistics
import sys
import types
import weakref
from fractions import Fraction

import mesa
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy
import scipy.sparse.linalg
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from numpy.random import default_rng
from scipy import stats

import mesa_coord as mc
from mesa_coord.engine.inspection import libraries

PATH = nx.path_graph(3)


class Moody:
    @property
    def mood(self):
        return random.random()


MOODY = Moody()


class Person(CellAgent, mc.DecisionMaker):
    need = 1

    @property
    def mood(self):
        return self.model.rng.beta(1, 1)


class ByChoice:
    level_A = 1
    level_B = 2

    def level(self, agent):
        return getattr(self, f"level_{agent.choice}")


class ByMethod:
    def when_b(self):
        return random.random()

    def level(self, agent):
        return getattr(self, "when_" + agent.choice.lower())()


@dataclasses.dataclass
class Shock:
    size: float = dataclasses.field(default_factory=random.random)


def town():
    model = mesa.Model(rng=0)
    model.grid = OrthogonalMooreGrid((3, 3), random=model.random)
    model.people = list(Person.create_agents(model, 3))
    model.settings = {"needed": 1, "steps": 100, "rng": 0}
    for person, cell in zip(model.people, model.grid.all_cells, strict=False):
        person.cell = cell
    return model


def graph_with(thing):
    graph = nx.path_graph(3)
    nx.set_node_attributes(graph, thing, "held")
    return graph


def by_an_import(agent):
    from scipy.cluster.vq import kmeans2

    return kmeans2(np.arange(9.0), 2)[0][0]


def drawing_levels():
    """Functions of an agent that give a number by chance."""
    model = town()
    model.people[2].coin = random.random
    model.people[0].cell.connections[9, 9] = Moody()
    dice = graph_with(np.random.default_rng(0))
    coins = graph_with(random.random)
    moods = graph_with(Moody())
    ticks = graph_with(itertools.cycle([0, 5]))
    table = pd.DataFrame({"coin": [np.random.default_rng(0).normal] * 3, "level": [0, 1, 2]})
    levels = pd.Series([0, 1, 2])
    chained = collections.ChainMap({"coin": random.random})
    reference = weakref.ref(MOODY)
    normal = statistics.NormalDist()
    density = stats.gaussian_kde([0.0, 1.0, 3.0])
    mood_of = operator.attrgetter("mood")
    each = np.frompyfunc(lambda _: random.random(), 1, 1)
    unbound = np.random.Generator.normal
    matrix = nx.to_scipy_sparse_array(nx.path_graph(9), dtype=float)
    joint = stats.multivariate_normal([0, 0, 0])
    return {
        "generator in a graph": lambda agent: dice.nodes[0]["held"].beta(1, 1),
        "function in a graph": lambda agent: coins.nodes[0]["held"](),
        "object in a graph": lambda agent: moods.nodes[0]["held"].mood,
        "iterator in a graph": lambda agent: next(ticks.nodes[0]["held"]),
        "function in a table": lambda agent: table.loc[0, "coin"](),
        "method by its name": lambda agent: levels.agg("sample").iloc[0],
        "chain map": lambda agent: chained["coin"](),
        "weak reference": lambda agent: reference().mood,
        "statistics": lambda agent: statistics.NormalDist().samples(1)[0],
        "statistics, made before": lambda agent: normal.samples(1)[0],
        "resample": lambda agent: density.resample(1)[0, 0],
        "Monte Carlo integral": lambda agent: joint.cdf([0, 0, 0]),
        "colouring": lambda agent: nx.greedy_color(PATH, "random_sequential")[0],
        "random start": lambda agent: scipy.sparse.linalg.eigsh(matrix, 1)[1][0, 0],
        "part of SciPy on first use": lambda agent: scipy.optimize.dual_annealing(sum, [(0, 1)]).x,
        "import": by_an_import,
        "new generator": lambda agent: default_rng().gamma(1),
        "unbound method": lambda agent: unbound(agent.source),
        "ufunc": lambda agent: each(0),
        "attrgetter": lambda agent: mood_of(MOODY),
        "getattr": ByMethod().level,
        "default factory": lambda agent: Shock().size,
        "agents.get": lambda agent: model.agents.get("mood")[0],
        "one agent's attribute": lambda agent: list(model.agents)[2].coin(),
        "behind a cell": lambda agent: model.people[0].cell.connections[9, 9].mood,
        "making agents": lambda agent: len(Person.create_agents(model, 1)),
        "pandas' clock": lambda agent: pd.Timestamp.now().second,
        "NumPy's clock": lambda agent: np.datetime64("now").astype(int) % 2,
        "the clock": lambda agent: datetime.datetime.now().second,
    }


def plain_levels():
    """Functions of an agent that always give the same number."""
    model = town()
    graph = graph_with(datetime.date(2020, 1, 1))
    of_people = nx.path_graph(model.people)
    table = pd.DataFrame({"level": 1, "name": list("abc"), "day": pd.date_range("2020", periods=3)})
    table["group"] = pd.Categorical(["x", "y", "x"])
    normal = stats.norm(1, 2)
    matrix = nx.to_scipy_sparse_array(PATH)
    settings = types.SimpleNamespace(level=1)
    log = logging.getLogger("rule")
    first = operator.itemgetter(0)
    return {
        "math": lambda agent: math.ceil(math.sqrt(agent.degree)),
        "NumPy": lambda agent: np.median(np.clip([agent.degree, np.linalg.norm([1])], 0, 1).max()),
        "statistics": lambda agent: statistics.mean([1, statistics.NormalDist().cdf(0)]),
        "collections": lambda agent: collections.Counter("aab").most_common(1)[0][1],
        "sorted": lambda agent: first(sorted(heapq.nsmallest(2, [3, 1, Fraction(1, 2)]))),
        "reduce": lambda agent: functools.reduce(operator.add, itertools.chain([0], [1])),
        "namespace": lambda agent: settings.level,
        "dates": lambda agent: (datetime.date(2020, 1, 2) - graph.nodes[0]["held"]).days,
        "graph": lambda agent: graph.degree[agent.label] - nx.clustering(graph, agent.label),
        "paths": lambda agent: nx.shortest_path_length(graph, 0, agent.label),
        "graph of agents": lambda agent: len(of_people) + (agent.choice == "B") + agent.label,
        "table": lambda agent: table.loc[agent.label, "level"] * table.level.mean(),
        "groups": lambda agent: table.groupby("group", observed=True)["level"].agg("sum")["x"],
        "distribution": lambda agent: normal.cdf(agent.degree) + stats.binom.pmf(1, 2, 0.5),
        "special": lambda agent: scipy.special.expit(agent.degree),
        "sparse": lambda agent: matrix[[agent.label]].sum(),
        "getattr": ByChoice().level,
        "logging": lambda agent: log.debug("asked") or 1,
        "model": lambda agent: model.settings.get("needed"),
        "agents": lambda agent: model.agents.agg("need", min) * len(model.agents.select(bool)),
        "cells": lambda agent: len(model.people[0].cell.get_neighborhood(1).cells),
    }


def population_with(level):
    def rule(agent):
        return "A" if agent.neighbour_counts()["A"] >= level(agent) else "B"

    return mc.Population.from_graph(PATH, strategy=rule)


@pytest.mark.parametrize("name", drawing_levels())
def test_a_hidden_draw_gets_no_verdict_and_no_guarantee(name):
    population = population_with(drawing_levels()[name])
    for ask in (mc.check, mc.targeted_reward):
        with pytest.raises(mc.InputError, match="without_noise"):
            ask(population)


@pytest.mark.parametrize("name", plain_levels())
def test_an_ordinary_rule_keeps_its_verdict(name):
    assert mc.check(population_with(plain_levels()[name])).coordinating


@pytest.mark.parametrize(
    "read",
    [
        lambda agent, graph: [other.choice for other in graph[agent.label]],
        lambda agent, graph: [other.choice for other in agent.label.cell.neighborhood.agents],
        lambda agent, graph: agent.label.model.agents.get("choice"),
    ],
)
def test_choices_that_are_read_through_a_library_get_no_verdict(read):
    model = town()
    graph = nx.path_graph(model.people)
    population = mc.Population.from_graph(
        graph, strategy=lambda agent: "B" if "A" in read(agent, graph) else "A"
    )
    mc.Coordination(model, population)
    assert mc.check(population).coordinating is None


# The list of trusted code, against the libraries as they are installed

DRAWS = {"choice", "choices", "integers", "permutation", "randint", "randrange", "rvs", "sample"}
DRAWS |= {"shuffle", "uniform", "default_rng", "check_random_state", "eigs", "eigsh", "svds"}


def names_in(code):
    inner = [part for part in code.co_consts if isinstance(part, types.CodeType)]
    return set(code.co_names).union(*map(names_in, inner))


def draws_in(function, owner, seen):
    """The draws that a function names, or those functions of its package that it may call."""
    function = inspect.unwrap(getattr(function, "__func__", function))
    if not isinstance(function, types.FunctionType) or function in seen:
        return set()
    seen.add(function)
    package = function.__module__.partition(".")[0]
    names = names_in(function.__code__)
    found = names & DRAWS
    for name in names:
        called = function.__globals__.get(name) or inspect.getattr_static(owner, name, None)
        if str(getattr(called, "__module__", "")).startswith(package):
            found |= draws_in(called, owner, seen)
    return found


def trusted_functions(package):
    """Each public function or method of the package that a rule may use, with what holds it."""
    for module_name, module in list(sys.modules.items()):
        if libraries.package_of(module_name) != package:
            continue
        for name, member in list(vars(module).items()):
            home = getattr(member, "__module__", None)
            if name.startswith("_") or home != module_name or not libraries.is_trusted(home, name):
                continue
            if not isinstance(member, type):
                if not libraries.takes_a_seed(member):
                    yield member, sys.modules[package]
                continue
            for method, function in vars(member).items():
                listed = re.fullmatch(libraries.LIBRARIES[package].methods, method)
                if listed and not (method[0] == "_" or libraries.DRAWING_NAME.fullmatch(method)):
                    yield function, member


@pytest.mark.parametrize("package", ["networkx", "mesa", "scipy", "scipy.stats", "statistics"])
def test_trusted_code_names_no_draw(package):
    trusted = list(trusted_functions(package))
    assert len(trusted) > 10
    assert [function for function, owner in trusted if draws_in(function, owner, set())] == []


def test_that_search_finds_a_draw():
    assert draws_in(nx.eigenvector_centrality_numpy, nx, set()) == {"eigs"}
    assert draws_in(nx.gnm_random_graph, nx, set()) == {"choice"}
