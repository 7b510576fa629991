"""The two loops over all agents and periods: the likelihood, and drawing unknown times.

Here a linear predictor is in log-odds. An agent with the frailty u adopts in a period with the
probability chance × logistic(predictor + u). Outside its window the predictor is minus infinity.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from .._util.pickles import former_names
from ..kernels.graph import Graph
from ..kernels.jit import Array, inline, kernel

CHANCE, PEER, FIRST_TERM = range(3)
"""The places in a vector of parameters. The effects of the periods follow the terms."""

_TINY = 1e-100  # added to a probability, so that its logarithm is finite


class Panel(NamedTuple):
    """A history in which every agent has a period."""

    adopted: Array  # by agent: its period, 0 for before and one past the last for not yet
    exposure: Array  # by agent and period
    terms: Array  # by agent and term
    group: Array  # by agent
    slot: Array  # by period: which effect it has
    window: Array  # by agent and period: whether it could adopt then


class Quadrature(NamedTuple):
    """The sum over the frailty: its nodes, and a buffer of each kind with a place per node."""

    odds: Array  # exp(u)
    prior: Array  # the probability of each node
    posterior: Array  # the same, given that the agent has held out so far
    hazard: Array
    survival: Array  # 1 - hazard
    excess: Array  # the posterior times the amount by which the hazard is above its mean
    by_chance: Array  # minus the slope of the log-survival so far, in the log-odds of the chance
    by_predictor: Array  # by period: the same in that period's predictor


class Sums(NamedTuple):
    """What `add_likelihood` adds to. Only the lower triangle of the information is filled."""

    log_likelihood: Array  # by agent
    gradient: Array  # by group and parameter
    information: Array  # Fisher's, by group and two parameters


@kernel
def add_likelihood(
    panel: Panel, odds: Array, chance: float, nodes: Quadrature, slopes: Array, sums: Sums
) -> None:
    """Add up the log-likelihood, its gradient and the information.

    Each period at risk is a Bernoulli trial, whose probability is the hazard averaged over the
    frailties that are still likely. `odds` is exp(predictor), and `slopes` a buffer for the
    derivative of that probability in each parameter.
    """
    count = len(nodes.odds)
    first_slot = FIRST_TERM + panel.terms.shape[1]
    for i in range(len(panel.adopted)):
        group = panel.group[i]
        for q in range(count):
            nodes.posterior[q] = nodes.prior[q]
            nodes.by_chance[q] = 0.0
        for t in range(min(panel.adopted[i], len(panel.slot))):
            if not panel.window[i, t]:
                for q in range(count):
                    nodes.by_predictor[t, q] = 0.0
                continue

            # The marginal hazard, and its slope in this period's predictor.
            adopts = _TINY
            stays = _TINY
            steepness = 0.0
            for q in range(count):
                unwilling = 1 / (1 + odds[i, t] * nodes.odds[q])
                nodes.hazard[q] = chance * odds[i, t] * nodes.odds[q] * unwilling
                nodes.survival[q] = 1 - chance + chance * unwilling
                adopts += nodes.posterior[q] * nodes.hazard[q]
                stays += nodes.posterior[q] * nodes.survival[q]
                steepness += nodes.posterior[q] * nodes.hazard[q] * unwilling
            used = first_slot + panel.slot[t] + 1  # later periods' effects play no part yet
            for k in range(used):
                slopes[k] = 0.0
            slopes[CHANCE] = adopts * (1 - chance)
            slopes[PEER] = steepness * panel.exposure[i, t]
            slopes[used - 1] = steepness

            # A higher hazard in the past leaves harder holdouts, and so a lower hazard now.
            if count > 1:
                for q in range(count):
                    hazard_odds = nodes.hazard[q] / nodes.survival[q]
                    nodes.excess[q] = nodes.posterior[q] * (nodes.hazard[q] - adopts)
                    slopes[CHANCE] -= nodes.excess[q] * nodes.by_chance[q]
                    nodes.by_chance[q] += hazard_odds * (1 - chance)
                    nodes.by_predictor[t, q] = hazard_odds * (1 - nodes.hazard[q] / chance)
                    nodes.posterior[q] *= nodes.survival[q] / stays
                for earlier in range(t):
                    slope = 0.0
                    for q in range(count):
                        slope -= nodes.excess[q] * nodes.by_predictor[earlier, q]
                    slopes[PEER] += slope * panel.exposure[i, earlier]
                    slopes[first_slot + panel.slot[earlier]] += slope
                    steepness += slope
            for k in range(FIRST_TERM, first_slot):
                slopes[k] = steepness * panel.terms[i, k - FIRST_TERM]

            # The trial's score and information.
            if panel.adopted[i] == t + 1:
                sums.log_likelihood[i] += math.log(adopts)
                score = 1 / adopts
            else:
                sums.log_likelihood[i] += math.log(stays)
                score = -1 / stays
            precision = 1 / (adopts * stays)
            for k in range(used):
                if slopes[k] != 0:
                    sums.gradient[group, k] += score * slopes[k]
                    for m in range(k + 1):
                        sums.information[group, k, m] += precision * slopes[k] * slopes[m]


@inline
def _log_probability(predictor: float, chance: float, adopts: bool) -> float:
    hazard = chance / (1 + math.exp(-predictor))
    return math.log((hazard if adopts else 1 - hazard) + _TINY)


@kernel
def gibbs_sweep(
    graph: Graph,
    agents: Array,
    earliest: Array,
    latest: Array,
    unexposed: Array,
    peer: float,
    chance: float,
    uniforms: Array,
    adopted: Array,
    exposure: Array,
    weights: Array,
) -> None:
    """Draw the period of each of `agents` given those of all others, and update the exposures.

    `unexposed` is the predictor without exposure, frailty included. `weights` is a buffer for the
    candidate periods, with room for periods + 2.
    """
    periods = exposure.shape[1]
    for n in range(len(agents)):
        i = agents[n]
        first = earliest[i]
        last = latest[i]
        old = adopted[i]
        for t in range(first, last + 1):
            weights[t] = 0.0

        # The log-likelihood of its audience. To adopt by period t changes what they see in t + 1.
        for arc in range(graph.out_start[i], graph.out_start[i + 1]):
            j = graph.out_agent[arc]
            share = graph.out_weight[arc]
            for t in range(first, min(last, adopted[j], periods)):
                without = unexposed[j, t] + peer * (exposure[j, t] - share * (old <= t))
                adopts = adopted[j] == t + 1
                weights[t] += _log_probability(without + peer * share, chance, adopts)
                weights[t] -= _log_probability(without, chance, adopts)
        for t in range(last - 1, first - 1, -1):
            weights[t] += weights[t + 1]

        # Its own: to hold out until a period, and to adopt in it.
        log_survival = 0.0
        largest = -math.inf
        for t in range(first, last + 1):
            weights[t] += log_survival
            if t <= periods:
                predictor = unexposed[i, t - 1] + peer * exposure[i, t - 1]
                weights[t] += _log_probability(predictor, chance, True)
                log_survival += _log_probability(predictor, chance, False)
            largest = max(largest, weights[t])

        # Draw by inverting the cumulative weights.
        total = 0.0
        for t in range(first, last + 1):
            total += math.exp(weights[t] - largest)
            weights[t] = total
        new = first
        while new < last and weights[new] < uniforms[n] * total:
            new += 1

        adopted[i] = new
        for t in range(min(old, new), min(max(old, new), periods)):
            for arc in range(graph.out_start[i], graph.out_start[i + 1]):
                change = graph.out_weight[arc] if new < old else -graph.out_weight[arc]
                exposure[graph.out_agent[arc], t] += change


__getattr__ = former_names(__name__)
