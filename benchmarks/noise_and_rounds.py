"""Synchronous rounds and noisy rules beside NDlib and QuantEcon: the same answers, and how fast."""

import itertools
import time
from functools import partial

import networkx as nx
import numpy as np
from ndlib.models.epidemics import ProfileThresholdModel, ThresholdModel
from ndlib.models.ModelConfig import Configuration
from quantecon import game_theory

import mesa_coord as mc
from mesa_coord.models import PrisonersDilemmaModel

from .common import header, row

ROUNDS = mc.SynchronousActivation()


def processor_time(work, repeats=1):
    """The least processor seconds of some repeats, and the last result."""
    seconds = []
    for _ in range(repeats):
        began = time.process_time()
        result = work()
        seconds.append(time.process_time() - began)
    return min(seconds), result


def ndlib_thresholds(graph, thresholds, first):
    model, configuration = ThresholdModel(graph), Configuration()
    configuration.add_model_initial_configuration("Infected", list(first))
    for node, threshold in enumerate(thresholds):
        configuration.add_node_configuration("threshold", node, threshold)
    model.set_initial_status(configuration)
    model.iteration()
    return model


def our_states(population, rounds):
    model = mc.CoordinationModel(population, scheduler=ROUNDS)
    return [model.step() or model.choice_numbers.tolist() for _ in range(rounds)]


def rounds_beside_ndlib(size=20_000):
    """Thresholds at random never tie. First adopters are stubborn, as they are in NDlib."""
    graph, rng = nx.barabasi_albert_graph(size, 5, seed=0), np.random.default_rng(0)
    thresholds, first = (0.6 * rng.random(size)).tolist(), range(20)
    population = mc.Population.from_graph(
        graph,
        threshold=thresholds,
        strategy=dict.fromkeys(first, "stubborn"),
        start=dict.fromkeys(first, "A"),
    )
    fast, run = processor_time(lambda: mc.simulate(population, scheduler=ROUNDS), 5)
    model, slow = ndlib_thresholds(graph, thresholds, first), 0.0
    for ours in our_states(population, run.activations // size + 1):
        slow += processor_time(lambda: model.iteration(node_status=False))[0]
        assert ours == [1 - model.status[node] for node in graph]
    work = f"A cascade of {run.activations // size} rounds, {size:,} agents"
    return (
        work,
        "NDlib `ThresholdModel`",
        "Every round",
        run.activations,
        fast,
        run.activations,
        slow,
    )


def rounds_beside_quantecon(size=5_000, rounds=15):
    """Three choices that chase each other, so it never rests. QuantEcon breaks ties as `Prefer`."""
    graph, payoffs = nx.gnm_random_graph(size, 4 * size, seed=0), [[1, 0, 2], [2, 1, 0], [0, 2, 1]]
    start = np.random.default_rng(0).integers(3, size=size).tolist()
    rule = mc.BestResponse(mc.Prefer(0, 1, 2))
    population = mc.Population.from_graph(
        graph, payoffs=payoffs, choices=range(3), strategy=rule, start=start
    )
    fast, run = processor_time(
        lambda: mc.simulate(population, scheduler=ROUNDS, max_activations=rounds * size), 5
    )
    theirs = game_theory.LocalInteraction(payoffs, nx.to_scipy_sparse_array(graph))
    slow, states = processor_time(lambda: theirs.time_series(rounds + 1, actions=start))
    assert our_states(population, rounds) == states[1:].tolist()
    work = f"{rounds} rounds with three choices, {size:,} agents"
    against = "QuantEcon `LocalInteraction`"
    return work, against, "Every round", run.activations, fast, rounds * size, slow


def logit_beside_quantecon(size=8, temperature=0.7, count=5_000_000):
    """QuantEcon's logit needs the normal form, so a small ring. Both must give Gibbs's mean."""
    payoffs = np.diag([0.55, 0.45])
    population = mc.Population.from_graph(
        nx.cycle_graph(size), payoffs=payoffs, strategy=mc.Logit(temperature)
    )
    fast, run = processor_time(lambda: mc.simulate(population, max_activations=count), 2)
    states = np.array(list(itertools.product(range(2), repeat=size)))
    with_next = payoffs[states, np.roll(states, 1, axis=1)]
    weights = np.exp(with_next.sum(axis=1) / temperature)
    exact = weights @ (states == 0).sum(axis=1) / weights.sum()
    utilities = (with_next + np.roll(with_next, -1, axis=1)).reshape((2,) * size + (size,))
    theirs, fewer = game_theory.LogitDynamics(utilities, beta=1 / temperature), count // 25
    slow, series = processor_time(lambda: theirs.time_series(fewer, random_state=0))
    means = run.mean_counts["A"], (series == 0).sum(axis=1).mean()
    assert np.allclose(means, exact, rtol=0.02)
    same = f"Mean adopters {means[0]:.3f} and {means[1]:.3f}; exactly {exact:.3f}"
    work, against = f"Logit on a ring of {size}", "QuantEcon `LogitDynamics`"
    return work, against, same, count, fast, fewer, slow


def mistakes_beside_ndlib(size=20_000, rounds=1):
    """NDlib's nearest model has spontaneous adoption. It builds a SciPy distribution per draw."""
    graph = nx.barabasi_albert_graph(size, 5, seed=0)
    rule = mc.with_mistakes("best_response", 0.02)
    population = mc.Population.from_graph(graph, threshold=0.6, strategy=rule)
    count = 100 * size
    fast, _ = processor_time(
        lambda: mc.simulate(population, scheduler=ROUNDS, max_activations=count), 3
    )
    theirs, configuration = ProfileThresholdModel(graph, seed=0), Configuration()
    configuration.add_model_parameter("adopter_rate", 0.01)
    configuration.add_model_initial_configuration("Infected", [size - 1])
    for node in graph:
        configuration.add_node_configuration("threshold", node, 0.6)
        configuration.add_node_configuration("profile", node, 0)
    theirs.set_initial_status(configuration)
    theirs.iteration()
    slow, _ = processor_time(lambda: theirs.iteration_bunch(rounds, node_status=False))
    work, against = f"Rounds with mistakes, {size:,} agents", "NDlib `ProfileThresholdModel`"
    return work, against, "Not the same model", count, fast, rounds * size, slow


def noisy_rules(size=20_000, count=2_000_000):
    """A tenth are stubborn, on both choices, so that the others never come to agree."""
    graph = nx.barabasi_albert_graph(size, 5, seed=0)
    header(f"Random activations, {size:,} agents", "Per second", "Share that switch")
    for rule in (mc.Logit(3), mc.Fermi(3), mc.with_mistakes("best_response", 0.02)):
        rules = ["stubborn"] * (size // 10) + [rule] * (size - size // 10)
        population = mc.Population.from_graph(
            graph, threshold=0.5, strategy=rules, start=["A", "B"] * (size // 2)
        )
        seconds, run = processor_time(partial(mc.simulate, population, max_activations=count), 3)
        row(f"`{rule!r}`", f"{count / seconds:,.0f}", f"{run.switches / count:.0%}")


def prisoners_dilemma(side=200, rounds=400):
    header(
        f"Prisoner's dilemma, {side} × {side}", "Cooperators at the start", "In rounds 201 to 400"
    )
    for temptation, share in ((1.85, 0.9), (1.95, 0.9), (1.85, 0.6)):
        model = PrisonersDilemmaModel(side, temptation, share, max_rounds=rounds, rng=0)
        model.run_model()
        counts = model.datacollector.get_model_vars_dataframe()["count_C"][201 : rounds + 1]
        row(f"Temptation {temptation}", share, f"{counts.mean() / side**2:.4f}")


def main():
    header("Work", "Against", "Agreement", "Our activations per s", "Theirs", "Ratio")
    for race in (
        rounds_beside_ndlib,
        rounds_beside_quantecon,
        logit_beside_quantecon,
        mistakes_beside_ndlib,
    ):
        *words, count, fast, their_count, slow = race()
        ours, theirs = count / fast, their_count / slow
        row(*words, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:,.0f}×")
    noisy_rules()
    prisoners_dilemma()
