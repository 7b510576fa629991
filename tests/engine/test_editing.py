"""Agents that join and leave, and edges that are added and cut, against populations built anew."""

import pickle
import random

import mesa
import networkx as nx
import numpy as np
import pytest
from mesa.discrete_space import CellAgent, OrthogonalMooreGrid
from populations import any_population, club, coordinating_population, in_python

import mesa_coord as mc
from mesa_coord.state import State


def copy_the_hub(agent):
    return max([agent, *agent.neighbours], key=lambda other: other.degree).choice


def join_the_most(agent):
    counts = agent.population_counts()
    return max(counts, key=counts.get) if agent.degree < 2 else agent.neighbours[0].choice


def patient(agent):
    near = agent.neighbour_counts()
    if max(near.values()) == near[agent.choice]:
        return agent.choice
    agent.memory["waited"] = not agent.memory.get("waited")
    return agent.choice if agent.memory["waited"] else max(near, key=near.get)


patient.remembers = True


def some_population(seed):
    population = (any_population, coordinating_population)[seed % 2](seed, 24)
    own = [copy_the_hub, join_the_most, patient, mc.Logit(0.1), mc.Fermi(0.1)]
    few = dict.fromkeys(range(0, 24, 3), own[seed // 4 % 5])
    if seed % 4 == 2:
        rules = [few.get(i, population.strategy_of(i)) for i in range(24)]
        return population.replace(strategy=rules)
    if seed % 12 == 7:
        return population.replace(needed=np.arange(24) % 3)
    return in_python(population) if seed % 12 == 11 else population


def change_at_random(run, graph, rng, newcomer):
    """Make one change in the run and in a graph of NetworkX."""
    labels, weighted = list(run.state), "weighted" in graph.graph
    (one, other), kind = rng.sample(labels, 2), rng.randrange(8)
    weight = rng.choice([0.1, 0.3, 1.0]) if weighted else 1.0
    choice = rng.choice(list(run.counts))
    if kind < 2:
        run.add_edge(one, other, weight)
        graph.add_edge(one, other, weight=weight)
    elif kind == 2 and graph.edges:
        edge = rng.choice(list(graph.edges))
        run.remove_edge(*edge)
        graph.remove_edge(*edge)
    elif kind == 3:
        run.add_agent(newcomer, {one: weight, other: 1.0}, like=one, choice=choice)
        graph.add_weighted_edges_from([(one, newcomer, weight), (other, newcomer, 1.0)])
    elif kind == 4:
        try:
            run.remove_agent(one)
            graph.remove_node(one)
        except mc.InputError as error:
            assert "leader" in str(error)  # noqa: PT017
    elif kind == 5:
        run.set_strategy(one, rng.choice(["imitation", "majority", "stubborn", copy_the_hub]))
    else:
        run.pay({one: rng.choice([0.05, 1.0, 2.0])}, choice=choice if kind == 6 else None)


def changing_run(seed, finishing):
    """What can be seen after each change. Reading the population makes the kernels take over."""
    population, rng = some_population(seed), random.Random(seed)
    schedulers = [None, mc.ShuffledActivation(), None, None, mc.SynchronousActivation()]
    model = mc.CoordinationModel(population, rng=seed, log="causes", scheduler=schedulers[seed % 5])
    run, graph, seen = model.coordination, population.network.to_graph(), []
    if population.network.weighted:
        graph.graph["weighted"] = True
    run.step(100)
    for time in range(30):
        change_at_random(run, graph, rng, f"born at {time}")
        if finishing:
            assert run.population.size == len(graph)
        run.activate(rng.choice(list(run.state)))
        run.step(rng.choice([0, 1, 3]))
        seen.append((dict(run.state), run.counts, run.active_label, run.unsatisfied_labels))
    return model, graph, seen


@pytest.mark.parametrize("seed", [*range(36), 115, 126])
def test_a_draft_runs_as_the_finished_population_does(seed):
    model, graph, seen = changing_run(seed, finishing=False)
    twin, _, expected = changing_run(seed, finishing=True)
    assert seen == expected
    assert model.log.equals(twin.log)
    assert [agent.label for agent in model.decision_makers] == list(model.state)
    assert set(model.agents) == set(model.decision_makers)
    population = model.population
    near = population.network.influence().T.toarray()
    assert near == pytest.approx(nx.to_numpy_array(graph, population.labels))


def test_small_changes_and_short_steps_never_rebuild_the_network(monkeypatch):
    ring = mc.Population.from_graph(nx.cycle_graph(20_000), threshold=0.4, strategy="imitation")
    model, asked = mc.CoordinationModel(ring, rng=0, log=True), []
    tendency = State.tendency
    monkeypatch.setattr(State, "tendency", lambda *given: asked.append(1) or tendency(*given))
    monkeypatch.setattr(mc.Network, "__init__", None)
    for time in range(10):
        model.coordination.add_agent(f"new {time}", [time, 500], choice="A")
        model.coordination.remove_edge(100 + time, 101 + time)
        model.agent(900 + time).remove()
        model.step()
    assert (model.coordination.size, model.unsatisfied) == (20_000, 10)
    assert 10 < len(asked) < 1000


def test_a_newcomer_has_its_own_settings_or_those_of_others():
    groups = ["x"] * 17 + ["y"] * 17
    run = mc.CoordinationModel(club(0.5, cost=3, desired="B", groups=groups)).coordination
    with pytest.raises(mc.InputError, match="group="):
        run.add_agent("first")
    run.add_agent("first", [0], group="z")
    run.add_agent("second", [0, "first"], like=33, threshold=0.2, strategy="stubborn", value=7)
    with pytest.raises(mc.InputError, match="threshold="):
        run.add_agent("third", group="x")
    run.remove_agent(5)
    expected = club().network.to_graph()
    expected.add_edges_from([("first", 0), ("second", 0), ("second", "first")])
    expected.remove_node(5)
    now = run.population
    assert nx.utils.edges_equal(now.network.to_graph().edges, expected.edges)
    first, second = run.index("first"), run.index("second")
    assert (second, now.cost[first], now.value[second], run.choice_of("first")) == (5, 3, 7, "A")
    assert now.game.payoffs[second].tolist() == [[0.2, 0], [0, 0.8]]
    assert [now.groups[now.group_index[i]] for i in (first, second)] == ["z", "y"]
    assert isinstance(run.strategy_of("second"), mc.Stubborn)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda run: run.add_edge(0, 0), "itself"),
        (lambda run: run.add_edge(0, "nobody"), "unknown agent"),
        (lambda run: run.add_edge(0, 9, 2.0), "no weights"),
        (lambda run: run.add_edge(0, 9, 0), "above 0"),
        (lambda run: run.add_edge(9, 11), "whom it copies"),
        (lambda run: run.remove_edge(0, 9), "no edge"),
        (lambda run: run.remove_agent(33), "leader"),
        (lambda run: run.add_agent(3, like=0), "label of its own"),
        (lambda run: run.add_agent("x", 3, like=0), "labels of neighbours"),
        (lambda run: run.add_agent("x", [11], like=0), "whom it copies"),
        (lambda run: run.add_agent("x", like=0, needed=2), "does not fit"),
        (lambda run: run.add_agent("x", like=0, payoffs=3), "matrix"),
        (lambda run: run.add_agent("x", like=0, treshold=0.2), "did you mean"),
        (lambda run: run.add_agent("x", like=0, cost=-1), "cost"),
        (lambda run: run.add_agent("x", like=0, choice="C"), "choice"),
        (lambda run: run.add_agent("x", like=0, strategy=mc.Copy("y")), "unknown agent"),
        (lambda run: run.set_strategy(0, mc.Copy()), "whom it copies"),
    ],
)
def test_a_change_that_is_refused_changes_nothing(change, message):
    population = club(strategy={11: mc.Copy(), 5: mc.Copy(33)}, start={0: "A", 33: "A"})
    model = mc.CoordinationModel(population, rng=1)
    with pytest.raises(mc.InputError, match=message):
        change(model.coordination)
    assert (len(model.agents), model.population.network.edge_count) == (34, 78)
    assert model.run_to_equilibrium() == mc.simulate(population, seed=1)


def test_a_scheduler_with_a_list_keeps_its_agents():
    model = mc.CoordinationModel(club(), scheduler=mc.SequenceActivation([0, 1]))
    with pytest.raises(mc.InputError, match="list of the agents"):
        model.agent(1).remove()
    model.coordination.remove_edge(0, 1)
    assert 1 not in model.coordination.neighbours_of(0)


class Grazer(CellAgent, mc.DecisionMaker):
    def step(self):
        super().step()
        if self.random.random() < 0.2 and self in self.model.coordination:
            child = Grazer(self.model)
            self.model.coordination.add_agent(child, [self], choice=self.choice)
            self.random.choice(list(self.model.agents)).remove()


def test_agents_of_ones_own_are_born_and_die_within_mesas_loop():
    model = mesa.Model(rng=1)
    ring = nx.cycle_graph(list(Grazer.create_agents(model, 20)))
    mc.Coordination(
        model, mc.Population.from_graph(ring, strategy="majority", start=list("AB") * 10)
    )
    state = model.coordination.state
    model.agents.shuffle_do("step")
    twin = pickle.loads(pickle.dumps(model))
    for each in (model, twin):
        for _ in range(5):
            each.agents.shuffle_do("step")
    assert set(state) == set(model.agents) != set(ring)
    assert list(state.values()) == list(twin.coordination.state.values())


@pytest.mark.mesa_versions
def test_a_given_space_follows_births_and_deaths():
    grid = OrthogonalMooreGrid((3, 3), random=random.Random(0))
    model = mc.CoordinationModel(mc.Population.from_space(grid, threshold=0.3), space=grid)
    model.agent((1, 1)).remove()
    assert grid[1, 1].is_empty
    with pytest.raises(mc.InputError, match="no cell"):
        model.coordination.add_agent((7, 7))
    model.coordination.add_agent((1, 1), [(0, 0)])
    assert list(grid[1, 1].agents) == [model.agent((1, 1))]


def test_a_rule_that_reads_attributes_is_asked_again_after_an_edit_too():
    class Farmer(mc.DecisionMaker):
        need = 3

    def rule(agent):
        return "A" if agent.neighbour_counts()["A"] >= agent.label.need else agent.choice

    model = mesa.Model(rng=1)
    farmers = [Farmer(model) for _ in range(10)]
    line = mc.Population.from_graph(nx.path_graph(farmers), strategy=rule, start={farmers[0]: "A"})
    run = mc.Coordination(model, line)
    run.add_edge(farmers[5], farmers[7])
    run.step(1)
    assert run.outcome == "equilibrium"
    Farmer.need = 1
    for _ in range(200):
        run.step(1)
    assert run.adopters == 10
