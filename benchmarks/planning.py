"""INRO's speed, against Algorithm 1 taken literally and against rescoring every candidate."""

import numpy as np

import mesa_coord as mc
from mesa_coord.control.planners.cascade.kernels.moves import MOVE, list_moves, make, step, unmake
from mesa_coord.control.planners.cascade.monotone import fork
from mesa_coord.control.problem import pose
from mesa_coord.control.terms import Terms
from mesa_coord.kernels.jit import kernel
from mesa_coord.models import paper_population
from tests.references import algorithm_1, settled

from .common import have_networks, header, real, row, timed, warm_up, with_rules


@kernel
def best_move(cascade, moves):
    """The move that INRO picks at β = 4, found by trying each."""
    best, top, before = 0, -1.0, cascade.tally[0].adopters
    for k in range(len(moves)):
        make(cascade, moves[k])
        unmake(cascade, moves[k])
        score = (moves[k].adopters - before) / moves[k].infimum ** 4
        if score > top:
            best, top = k, score
    return best


def rescoring_all(cascade):
    size = len(cascade.agents)
    levels, moves, spent = np.empty(size), np.empty(size + 1, MOVE), 0.0
    while count := list_moves(cascade, False, levels, moves):
        best = best_move(cascade, moves[:count])
        step(cascade, moves, best, True)
        spent += moves["cost"][best]
    return spent


def inro(population, repeats):
    return timed(lambda: mc.targeted_reward(population, method="inro"), repeats)


def against_the_literal_algorithm(rules):
    populations = (settled(paper_population(140, rules, seed=seed)) for seed in range(100))
    contested = (p for p in populations if mc.uniform_reward(p).rewards)
    ours = theirs = 0.0
    for population in [next(contested) for _ in range(3)]:
        seconds, plan = inro(population, 5)
        slow, rewards = timed(lambda: algorithm_1(population))  # noqa: B023
        assert np.isclose(sum(rewards.values()), plan.total_reward)
        ours, theirs = ours + seconds, theirs + slow
    report(f"3 networks of 140, {rules}", "Algorithm 1 in Python", ours, theirs)


def against_rescoring(name, population):
    ours, plan = inro(population, 2)
    cascade = fork(pose(population, Terms()).cascade)
    theirs, spent = timed(lambda: rescoring_all(cascade))
    assert np.isclose(spent, plan.total_reward, rtol=0.01)
    report(name, "Compiled, rescoring all", ours, theirs)


def report(work, against, ours, theirs):
    row(work, against, f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:,.1f}×")


def main():
    warm_up()
    header("INRO on", "Against", "Our seconds", "Theirs", "Ratio")
    for rules in ("best_response", "imitation", "mixed"):
        against_the_literal_algorithm(rules)
    if have_networks():
        against_rescoring("github hard", real("github", "hard"))
        shows = real("facebook_tvshow", "hard")
        for name, rules in (("imitation", []), ("mixed", ["best_response"])):
            population = settled(with_rules(shows, ["imitation", *rules], adopting=0.3))
            against_rescoring(f"facebook_tvshow hard, {name}", population)
