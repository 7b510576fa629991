"""Plain, slow planners that share nothing with the product but its simulator."""

import itertools
import math
from functools import cache

import numpy as np

import mesa_coord as mc
from mesa_coord.state import State

EPSILON = 1e-6


def settled(population, seed=0):
    return population.replace(start=mc.simulate(population, seed=seed).state)


def adopters_under(population, plan, seed=0):
    run = mc.simulate(population.replace(start=plan.start), rewards=plan.rewards, seed=seed)
    assert run.equilibrated
    return run.adopters


def equilibrate(state):
    """Sweep over all agents until none switches."""
    switched = True
    while switched:
        switched = False
        for i in range(len(state.choice)):
            tendency = state.tendency(i)
            switched |= tendency != state.choice[i]
            state.choice[i] = tendency


def candidates(state):
    """Lines 3 to 10 of Algorithm 1 as corrected: each payee with its infimum."""
    population, adopts = state.population, state.choice == 0
    network = population.network

    def earning(i):
        return state.utility(i, state.choice[i])

    shortfalls = {}
    for i in np.flatnonzero(~adopts & (network.degree > 0)):
        near, strategy = network.neighbours(i), population.strategy_of(i)
        if isinstance(strategy, mc.BestResponse):
            shortfalls[i] = state.utility(i, 1) - state.utility(i, 0)
        elif isinstance(strategy, mc.Imitation):
            level = max(earning(k) for k in [i, *near[~adopts[near]]])
            for j in near[adopts[near] & (network.degree[near] > 0)]:
                shortfalls[j] = min(level - earning(j), shortfalls.get(j, math.inf))
    return {
        int(i): 0.0 if lack <= 10 * population.tolerance[i] else lack / network.degree[i]
        for i, lack in sorted(shortfalls.items())
    }


def algorithm_1(population, beta=4.0, budget=math.inf, potential=lambda choice: sum(choice == 0)):
    """The paper's algorithm taken literally: copy and simulate anew for every candidate."""
    state, rewards = State(population), {}
    while True:
        options = []
        for payee, infimum in candidates(state).items():
            if state.reward.sum() + infimum + EPSILON > budget:
                continue
            trial = State(population, state.choice.copy(), state.reward.copy())
            trial.reward[payee] += infimum + EPSILON
            equilibrate(trial)
            gain = potential(trial.choice) - potential(state.choice)
            score = round(math.log(gain / infimum**beta), 9) if infimum else math.inf
            options.append((score, sum(trial.choice == 0), -payee, trial))
        if not options:
            return rewards
        *_, payee, state = max(options)
        rewards[population.labels[-payee]] = state.reward[-payee]


def least_cost(population):
    """For best-responders: the least cost, without ε, of every number of adopters."""
    start = frozenset(np.flatnonzero(population.start == 0).tolist())
    holdouts = [i for i in range(population.size) if i not in start]

    def cost(i, earlier):
        state = State(population, np.array([k not in earlier for k in range(population.size)]) * 1)
        if state.tendency(i) == 0:
            return 0.0
        games = population.games_played[i]
        if (
            games == 0
            or not population.payable[i]
            or isinstance(population.strategy_of(i), mc.Stubborn)
        ):
            return math.inf
        return max(state.utility(i, 1) - state.utility(i, 0), 0.0) / games * population.cost[i]

    @cache
    def of_set(won):
        return min((of_set(won - {i}) + cost(i, start | won - {i}) for i in won), default=0.0)

    return {
        len(start) + count: min(
            map(of_set, map(frozenset, itertools.combinations(holdouts, count)))
        )
        for count in range(len(holdouts) + 1)
    }
