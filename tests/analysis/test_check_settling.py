"""Exact state spaces and the sequence S, against plain references."""

import copy

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from definitions import all_states, table
from populations import any_population, in_python

import mesa_coord as mc
from mesa_coord.models import MinorityModel, paper_population


def switch_graph(population):
    graph = nx.DiGraph()
    for state, tendencies in zip(all_states(population), table(population), strict=True):
        here = tuple(population.decode(state).values())
        graph.add_node(here)
        for i in np.flatnonzero(state != tendencies):
            graph.add_edge(here, (*here[:i], population.choices[tendencies[i]], *here[i + 1 :]))
    return graph


def as_set(states):
    return frozenset(tuple(state.values()) for state in states)


def test_state_spaces_agree_with_networkx():
    fates = set()
    populations = [any_population(seed, size=4) for seed in range(80)]
    for seed, population in enumerate([*populations, MinorityModel(5).population]):
        graph = switch_graph(population)
        ends = [frozenset(states) for states in nx.attracting_components(graph)]
        traps = {states for states in ends if len(states) > 1}
        space = mc.state_space(in_python(population) if seed % 2 else population)
        assert space.states == len(graph)
        assert as_set(space.equilibria) == {state for state in graph if not graph[state]}
        assert {as_set(states) for states in space.closed_sets} == traps
        assert space.settles == (not traps)
        doomed = set().union(*traps, *(nx.ancestors(graph, min(trap)) for trap in traps))
        assert {state for state in graph if not space.settles_from(list(state))} == doomed
        assert space.settles_from() == (
            tuple(population.decode(population.start).values()) not in doomed
        )
        fates.add((space.settles, bool(space.equilibria)))
    assert fates == {(True, True), (False, True), (False, False)}


def test_a_state_space_larger_than_one_kernel_call():
    ring = mc.Population.from_graph(nx.cycle_graph(16, nx.DiGraph), strategy=mc.Copy())
    equilibria = mc.state_space(ring).equilibria
    assert equilibria.to_frame().to_numpy().tolist() == [["A"] * 16, ["B"] * 16]
    assert [dict(state) for state in equilibria[1:]] == [dict.fromkeys(range(16), "B")]


@pytest.mark.parametrize(
    ("population", "limit"),
    [
        (lambda: paper_population(21, "mixed"), None),
        (lambda: paper_population(50_000, "mixed"), None),
        (lambda: paper_population(40, "mixed"), 10**30),
        (lambda: paper_population(4, "mixed"), 15),
        (lambda: MinorityModel(15).population, None),
    ],
)
def test_too_many_states_are_refused(population, limit):
    with pytest.raises(mc.InputError, match=r"2\^\d+ states, and the limit is"):
        mc.state_space(population(), max_states=limit)


@pytest.mark.parametrize("seed", range(60))
def test_skipping_gives_the_trajectory_of_the_whole_sequence(seed):
    population = any_population(seed, size=8)
    whole = mc.simulate(population, scheduler=mc.SequenceS(), log=True)
    skipped = mc.equilibrate(in_python(population) if seed % 2 else population, log=True)
    assert skipped == whole
    pd.testing.assert_frame_equal(skipped.log, whole.log)


def test_equilibrate_skips_billions_of_activations():
    population = paper_population(3000, "imitation")
    run = mc.equilibrate(population)
    assert run.equilibrated
    assert run.activations > 10**9
    assert mc.simulate(population.replace(start=run.state)).activations == 0


def test_equilibrate_gives_up_at_its_limit():
    run = mc.equilibrate(MinorityModel(51).population, max_switches=40)
    assert (run.outcome, run.switches) == ("limit", 40)


def test_a_model_under_the_sequence_can_be_copied_in_mid_run():
    model = mc.CoordinationModel(paper_population(12, "imitation"), scheduler=mc.SequenceS())
    for _ in range(7):
        model.step()
    assert copy.deepcopy(model).run_to_equilibrium() == mc.equilibrate(model.population)
