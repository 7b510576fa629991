"""The two loops over all agents and periods: the likelihood, and drawing unknown times.

A *push* here is on the scale of the logistic function. An agent whose lasting luck is u adopts in
a period with the probability chance × logistic(push + u).
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..kernels.graph import Graph
from ..kernels.jit import Array, inline, kernel

CHANCE, PEER, FIRST_TERM = range(3)
"""The places in a vector of parameters. The effects of the periods follow the terms."""

_TINY = 1e-100


class Cells(NamedTuple):
    """A record with every time known. `slot` says which effect each period has."""

    adopted: Array
    exposure: Array
    terms: Array
    group: Array
    slot: Array


class Scratch(NamedTuple):
    """Buffers by node of the quadrature, and `slopes` by parameter."""

    posterior: Array
    hazard: Array
    by_chance: Array
    by_push: Array
    slopes: Array


@kernel
def add_likelihood(
    cells: Cells,
    odds: Array,
    chance: float,
    nodes: Array,
    prior: Array,
    scratch: Scratch,
    each: Array,
    gradient: Array,
    information: Array,
) -> None:
    """Add up the log-likelihood by agent, and its gradient and Fisher's information by group.

    `odds` is exp(push), and `nodes` are values of exp(u) with the probabilities `prior`. Each
    period is a toss whose probability is the mean hazard of the nodes that are still likely. Only
    the lower triangle of the information is filled.
    """
    posterior, hazard, by_chance, by_push, slopes = scratch
    count, first_slot = len(nodes), FIRST_TERM + cells.terms.shape[1]
    for i in range(len(cells.adopted)):
        g = cells.group[i]
        for q in range(count):
            posterior[q], by_chance[q] = prior[q], 0.0
        for t in range(min(cells.adopted[i], len(cells.slot))):
            adopts, stays, steepness = _TINY, _TINY, 0.0
            for q in range(count):
                unwilling = 1 / (1 + odds[i, t] * nodes[q])
                hazard[q] = chance * odds[i, t] * nodes[q] * unwilling
                by_push[t, q] = 1 - chance + chance * unwilling
                adopts += posterior[q] * hazard[q]
                stays += posterior[q] * by_push[t, q]
                steepness += posterior[q] * hazard[q] * unwilling
            used = first_slot + cells.slot[t] + 1
            for k in range(used):
                slopes[k] = 0.0
            slopes[CHANCE] = adopts * (1 - chance)
            slopes[PEER], slopes[used - 1] = steepness * cells.exposure[i, t], steepness
            if count > 1:
                # A stronger push in the past leaves harder holdouts, and so a lower hazard now.
                for q in range(count):
                    rate = hazard[q] / by_push[t, q]
                    excess = posterior[q] * (hazard[q] - adopts)
                    slopes[CHANCE] -= excess * by_chance[q]
                    by_chance[q] += rate * (1 - chance)
                    posterior[q] *= by_push[t, q] / stays
                    by_push[t, q] = rate * (1 - hazard[q] / chance)
                    hazard[q] = excess
                for s in range(t):
                    slope = 0.0
                    for q in range(count):
                        slope -= hazard[q] * by_push[s, q]
                    slopes[PEER] += slope * cells.exposure[i, s]
                    slopes[first_slot + cells.slot[s]] += slope
                    steepness += slope
            for k in range(FIRST_TERM, first_slot):
                slopes[k] = steepness * cells.terms[i, k - FIRST_TERM]
            now = cells.adopted[i] == t + 1
            each[i] += math.log(adopts if now else stays)
            score, weight = 1 / adopts if now else -1 / stays, 1 / (adopts * stays)
            for k in range(used):
                if slopes[k] != 0:
                    gradient[g, k] += score * slopes[k]
                    for m in range(k + 1):
                        information[g, k, m] += weight * slopes[k] * slopes[m]


@inline
def _log_chance(push: float, chance: float, adopts: bool) -> float:
    hazard = chance / (1 + math.exp(-push))
    return math.log((hazard if adopts else 1 - hazard) + _TINY)


@kernel
def redraw_times(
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
    logs: Array,
) -> None:
    """Draw the period of each of `agents` given those of all others: a sweep of Gibbs's sampler.

    `unexposed` is the push without exposure, luck included. `logs` has room for periods + 2.
    """
    periods = exposure.shape[1]
    for n in range(len(agents)):
        i = agents[n]
        first, last, old = earliest[i], latest[i], adopted[i]
        for t in range(first, last + 1):
            logs[t] = 0.0
        # To adopt by period t, and not later, changes what the audience sees in period t + 1.
        for arc in range(graph.out_start[i], graph.out_start[i + 1]):
            j, weight = graph.out_agent[arc], graph.out_weight[arc]
            for t in range(first, min(last, adopted[j], periods)):
                push = unexposed[j, t] + peer * (exposure[j, t] - weight * (old <= t))
                adopts = adopted[j] == t + 1
                logs[t] += _log_chance(push + peer * weight, chance, adopts)
                logs[t] -= _log_chance(push, chance, adopts)
        for t in range(last - 1, first - 1, -1):
            logs[t] += logs[t + 1]
        waited, most = 0.0, -math.inf
        for t in range(first, last + 1):
            logs[t] += waited
            if t <= periods:
                push = unexposed[i, t - 1] + peer * exposure[i, t - 1]
                logs[t] += _log_chance(push, chance, True)
                waited += _log_chance(push, chance, False)
            most = max(most, logs[t])
        total = 0.0
        for t in range(first, last + 1):
            total += math.exp(logs[t] - most)
            logs[t] = total
        new = first
        while new < last and logs[new] < uniforms[n] * total:
            new += 1
        adopted[i] = new
        for t in range(min(old, new), min(max(old, new), periods)):
            for arc in range(graph.out_start[i], graph.out_start[i + 1]):
                change = graph.out_weight[arc] if new < old else -graph.out_weight[arc]
                exposure[graph.out_agent[arc], t] += change
