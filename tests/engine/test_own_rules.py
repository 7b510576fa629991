"""Rules written in Python: their tables of answers, their memories and what else they can see."""

import copy
import pickle

import mesa
import networkx as nx
import numpy as np
import pytest
from populations import club, random_graph

import mesa_coord as mc
from mesa_coord.editing import DraftDynamics
from mesa_coord.engine.dynamics import dynamics_for
from mesa_coord.engine.runner import Runner
from mesa_coord.state import State


def counting(agent):
    return "A" if agent.neighbour_counts()["A"] >= 2 else agent.choice


def hipster(agent):
    return "A" if 0 < agent.neighbour_counts()["A"] <= agent.degree / 2 else {"A", "B"}


def crowd(agent):
    if agent.choice == "A":  # so that what it reads differs from state to state
        return "B" if agent.population_counts()["A"] > 7 else "A"
    return "A" if agent.reward else "B"


def aspiring(agent):
    return agent.choice if agent.utility() > 0.6 + agent.tolerance else agent.choices[0]


def personal(agent):
    return "A" if agent.neighbour_counts()["A"] > agent.label % 3 else "B"


def far_sighted(agent):
    seen = [far.choice for near in agent.neighbours for far in near.neighbours]
    return "A" if 2 * seen.count("A") > len(seen) else agent.other(3).choice


def voter(agent):
    near = [agent, *agent.neighbours]
    return near[agent.rng.integers(len(near))].choice


def fickle(agent):
    if agent.rng.random() < 0.1 * (1 + agent.neighbour_counts()["B"]):
        return "B"
    return "A" if agent.rng.random() >= 0.5 else agent.choice


def patient(agent):
    """Adopts at the third activation at which it sees an adopter."""
    memory = agent.memory
    if agent.choice != "A" and agent.neighbour_counts()["A"]:
        memory["exposures"] = memory.get("exposures", 0) + 1
    return "A" if memory.get("exposures", 0) >= 3 else agent.choice


def gossip(agent):
    if agent.choice == "A":
        for other in agent.neighbours[:2]:
            other.memory.setdefault("told by", set()).add(agent.label)
    return "A" if agent.memory else agent.choice


patient.remembers = gossip.remembers = True


class Needs(mc.Strategy):
    def __init__(self, needed):
        self.needed = needed

    def choose(self, agent):
        return "A" if agent.neighbour_counts()["A"] >= self.needed else "B"


QUIET = [counting, hipster, crowd, aspiring, personal, far_sighted, "imitation", "best_response"]
MIXES = [QUIET, [*QUIET, patient, gossip], [*QUIET, voter, fickle, patient, "logit"]]


def mixed(seed, rules, size=14):
    rng = np.random.default_rng(seed)
    rules = [
        *rules,
        Needs(1),
        Needs(1),
        Needs(2),
        mc.with_mistakes(counting, 0.1 * ("logit" in rules)),
    ]
    picked = rng.choice(len(rules), rng.integers(1, 6))
    return mc.Population.from_graph(
        random_graph(rng, size, directed=seed % 3 == 0, weighted=seed % 4 == 0, degree=4),
        weight="weight" if seed % 4 == 0 else None,
        strategy=[rules[k] for k in rng.choice(picked, size)],
        threshold=0.4 if seed % 2 else rng.random(size),
        start=rng.choice(["A", "B"], size, p=[0.3, 0.7]),
    )


def plain_run(population, order, rewards, seed):
    """Each activation asks the rule as written. Nothing is kept but choices and memories."""
    state, switches = State(population, reward=rewards), []
    rng = Runner(dynamics_for(population), None, np.random.default_rng(seed), False)._noise
    for step, i in enumerate(order, 1):
        new = state.revise(i, rng)
        state.memory.update(state.rewritten())
        if new != state.choice[i]:
            switches.append((step, i, population.choices[new]))
            state.choice[i] = new
    return switches, state.memory


@pytest.mark.parametrize("seed", range(90))
def test_tabulated_rules_take_the_trajectory_of_the_plain_ones(seed):
    population, rng = mixed(seed, MIXES[seed // 30]), np.random.default_rng(seed)
    rewards, order = rng.choice([0, 0, 0, 0.5, 1], 14), rng.integers(14, size=200).tolist()
    scheduler = mc.SequenceActivation(order)
    run = mc.simulate(population, scheduler=scheduler, rewards=rewards, seed=seed, log=True)
    switches, memory = plain_run(population, order, rewards, seed)
    assert (
        list(zip(run.log["activation"], run.log["agent"], run.log["new"], strict=True)) == switches
    )
    assert (run.memory or {}) == memory


@pytest.mark.parametrize("seed", range(36))
def test_the_kernels_and_python_agree_on_rounds_and_on_who_is_unsatisfied(seed):
    population = mixed(seed, MIXES[seed % 3])
    plain = DraftDynamics(dynamics_for(population), population)
    plain._all_stale = True  # so that it takes nothing over from the kernels
    scheduler = mc.SynchronousActivation() if seed % 2 else None
    runners = [
        Runner(dynamics, scheduler, np.random.default_rng(seed), False)
        for dynamics in (dynamics_for(population), plain)
    ]
    for turn in range(10):
        seen = []
        for runner in runners:
            outcome, dynamics = runner.advance(14), runner.dynamics
            runner.activate(turn)
            dynamics.offer([turn], [turn % 3 / 2])
            seen.append((runner.result(outcome), sorted(dynamics.unsatisfied()), dynamics.memory))
        assert seen[0] == seen[1]


def test_classes_that_differ_only_in_names_share_no_answers():
    class Between(mc.Strategy):
        def choose(self, agent):
            return "A" if self.low < self.high else "B"

    kinds = [{"low": 1, "high": 2}, {"high": 1, "low": 2}]
    rules = [type("Kind", (Between,), attributes) for attributes in kinds]
    assert mc.simulate(line(rules, 2)).state == {0: "A", 1: "B"}


@pytest.fixture
def asked(monkeypatch):
    """The agents for which Python has been called."""
    calls, follow = [], State.follow
    monkeypatch.setattr(State, "follow", lambda *given: calls.append(given[2]) or follow(*given))
    return calls


@pytest.mark.parametrize("rules", [lambda: Needs(2), lambda: [Needs(2) for _ in range(2000)]])
def test_a_counting_rule_is_asked_once_for_each_count(rules, asked):
    ring = mc.Population.from_graph(nx.watts_strogatz_graph(2000, 6, 0), needed=2, price=2)
    seeds = {i: 2 for i in range(2000) if i % 20 < 2}
    run = mc.simulate(ring.replace(strategy=rules()), rewards=seeds)
    assert run == mc.simulate(ring, rewards=seeds)
    assert run.adopters == 2000
    assert len(asked) < 15


def test_only_the_agent_with_an_own_rule_is_asked_in_python(asked):
    mc.simulate(club(strategy=["imitation"] * 33 + [personal], start=["A", "B"] * 17))
    assert set(asked) == {33}


def test_a_rule_that_looks_around_is_called_while_many_switch_and_reused_while_few_do():
    def spreading(agent):
        return "A" if any(other.choice == "A" for other in agent.neighbours) else agent.choice

    start = {i: "A" for i in range(300) if i < 150 and i % 2}
    twin = mc.Population.from_graph(nx.path_graph(300), strategy=counting_one, start=start)
    run = mc.Coordination(mesa.Model(rng=0), twin.replace(strategy=spreading), log=True)
    run.step()
    assert run._runner.dynamics.calls_each
    run.step(30_000)
    assert not run._runner.dynamics.calls_each
    run.run_to_equilibrium()
    assert run.log.equals(mc.simulate(twin, log=True).log)


def counting_one(agent):
    return "A" if agent.neighbour_counts()["A"] else agent.choice


def test_a_full_table_is_emptied():
    graph, rng = nx.gnm_random_graph(3000, 9000, seed=0), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: 2 * rng.random() for edge in graph.edges}, "weight")
    twin = mc.Population.from_graph(graph, weight="weight", needed=2, start=["A", "B"] * 1500)
    assert mc.simulate(twin.replace(strategy=Needs(2))) == mc.simulate(twin)


def line(rule, size=10):
    return mc.Population.from_graph(nx.path_graph(size), strategy=rule, start={0: "A"})


def test_a_run_owns_its_memories_and_waits_for_them():
    population = line(patient)
    first, again = (mc.simulate(population, seed=3) for _ in range(2))
    assert (first, first.memory) == (again, again.memory)
    assert first.equilibrated
    assert first.memory == {i: {"exposures": 3} for i in range(1, 10)}


def test_a_state_that_returns_with_other_memories_is_no_cycle():
    for scheduler in (mc.SequenceActivation(repeat=True), mc.SynchronousActivation()):
        assert mc.simulate(line(patient), scheduler=scheduler).adopters == 10


def test_a_memory_may_hold_arrays():
    def learner(agent):
        beliefs = agent.memory.setdefault("beliefs", np.zeros(2))
        beliefs[0] = min(beliefs[0] + 1, 2)
        return "A" if beliefs[0] == 2 else "B"

    learner.remembers = True
    run = mc.simulate(line(learner, 3), scheduler=mc.SequenceActivation(repeat=True))
    assert (run.outcome, run.activations, run.adopters) == ("equilibrium", 6, 3)


@pytest.mark.parametrize("twin", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copied_model_goes_on_with_its_own_memories(twin):
    model = mc.CoordinationModel(line(patient), rng=1, activations_per_step=55)
    model.step()
    other = twin(model)
    assert other.run_to_equilibrium() == model.run_to_equilibrium()


def test_memory_must_be_declared():
    with pytest.raises(mc.InputError, match="remembers = True"):
        mc.simulate(line(lambda agent: agent.memory.get("last", "B")))


@pytest.mark.parametrize("ask", [mc.state_space, mc.equilibrate])
def test_what_holds_only_without_memory_is_refused(ask):
    with pytest.raises(mc.InputError, match="has a memory"):
        ask(line(patient))


SETTINGS = {"needed": 3}


def by_global(agent):
    return "A" if agent.neighbour_counts()["A"] >= SETTINGS["needed"] else agent.choice


def surroundings(kind, monkeypatch):
    """A rule that needs three neighbours, and a way to make that one."""
    if kind == "global":
        return by_global, lambda: monkeypatch.setitem(SETTINGS, "needed", 1)
    if kind == "large":
        needed = np.full(1000, 3)
        return (
            lambda a: "A" if a.neighbour_counts()["A"] >= needed[a.label] else a.choice,
            lambda: needed.fill(1),
        )
    if kind == "model":
        model = mesa.Model()
        model.needed, model.crowd = 3, [mesa.Agent(model) for _ in range(400)]
        return (
            lambda a: "A" if a.neighbour_counts()["A"] >= model.needed else a.choice,
            lambda: setattr(model, "needed", 1),
        )
    rules = [Needs(3) for _ in range(kind)]
    return ["stubborn", *rules * (20 // kind)], lambda: [setattr(r, "needed", 1) for r in rules]


@pytest.mark.parametrize("kind", ["global", "large", "model", 1, 20])
def test_a_change_in_what_a_rule_sees_ends_an_equilibrium(kind, monkeypatch):
    rule, change = surroundings(kind, monkeypatch)
    model = mc.CoordinationModel(line(rule, 21), rng=1)
    assert model.run_to_equilibrium().adopters == 1
    change()
    assert model.run_to_equilibrium().adopters == 21


def test_equal_strategies_part_ways_when_one_is_changed():
    rules = [Needs(1) for _ in range(20)]
    model = mc.CoordinationModel(line(["stubborn", *rules], 21), rng=1)
    assert model.run_to_equilibrium().adopters == 21
    rules[-1].needed = 2
    assert model.run_to_equilibrium().adopters == 20


class Farmer(mc.DecisionMaker):
    need = 3

    @property
    def discouraged(self):
        return self.model.coordination.adopters > 6


def farming(agent):
    enough = agent.neighbour_counts()["A"] >= agent.label.need and not agent.label.discouraged
    return "A" if enough else agent.choice


def test_a_rule_sees_the_present_attributes_of_mesa_agents():
    model = mesa.Model(rng=1)
    farmers = [Farmer(model) for _ in range(10)]
    row = mc.Population.from_graph(
        nx.star_graph(farmers), strategy=farming, start={farmers[0]: "A"}
    )
    coordination = mc.Coordination(model, row)
    coordination.step()
    for farmer in farmers:
        farmer.need = 1
    run = coordination.run_to_equilibrium()
    assert (run.outcome, run.adopters) == ("equilibrium", 7)
    assert all(farmer.satisfied for farmer in farmers)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
def test_the_error_of_a_rule_comes_through_and_the_run_can_go_on(error):
    broken = [True]

    def rule(agent):
        if broken and agent.label == 5 and agent.neighbour_counts()["A"]:
            raise error
        return "A" if agent.neighbour_counts()["A"] else agent.choice

    coordination = mc.Coordination(mesa.Model(rng=1), line(rule))
    with pytest.raises(error):
        coordination.run_to_equilibrium()
    broken.clear()
    assert coordination.run_to_equilibrium().adopters == 10


def test_a_rule_cannot_ask_the_run_who_is_satisfied():
    model = mesa.Model(rng=1)
    mc.Coordination(model, line(lambda agent: "AB"[model.coordination.unsatisfied > 0]))
    with pytest.raises(mc.InputError, match="a rule cannot"):
        model.coordination.step()


@pytest.mark.parametrize("rule", ["best_response", "imitation", counting, "logit", voter])
def test_a_run_stops_at_the_switch_that_meets_its_condition(rule):
    options = {"rewards": 3 * (rule is not voter), "max_activations": 5000, "log": True}
    population = club(strategy=rule, start={0: "A", 33: "A", 2: "A"})
    whole = mc.simulate(population, **options)
    run = mc.simulate(population, until=lambda run: run.switches == 3, **options)
    assert (run.outcome, run.activations) == ("condition", whole.log["activation"][2])
    assert run.log.equals(whole.log[:3])


def test_a_condition_is_tested_at_the_start_and_after_each_round():
    assert mc.simulate(club(), rewards=1, until=lambda run: run.state[0] == "B").activations == 0
    rounds = mc.SynchronousActivation()
    run = mc.simulate(line(Needs(1)), scheduler=rounds, until=lambda run: run.counts["A"] == 2)
    assert (run.outcome, run.activations) == ("condition", 20)
