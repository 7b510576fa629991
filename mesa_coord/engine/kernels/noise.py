"""Activations with logit choice, Fermi imitation and mistakes.

The caller draws the random numbers. They are used in the order in which the Python rules would
draw them, so both give one trajectory.
"""

from __future__ import annotations

import math

import numpy as np

from ...kernels.graph import BEST_RESPONSE, neighbours
from ...kernels.jit import Array, inline, kernel
from .dynamics import Ledger, note_switch, switch
from .rules import World, tendency, utility

NOISE = np.dtype([("temperature", "f8"), ("mistakes", "f8")])
"""With a temperature, a best-responder chooses by logit and an imitator by Fermi's rule."""

MOST_DRAWS = 3
"""For one activation: whether it is a mistake, and then a neighbour and whether to copy it."""


@inline
def _logit(world: World, i: int, temperature: float, draw: float) -> int:
    value, top, total = world.value, -np.inf, 0.0
    for c in range(len(value)):
        value[c] = utility(world, i, c)
        top = max(top, value[c])
    for c in range(len(value)):
        total += math.exp((value[c] - top) / temperature)
        value[c] = total
    picked = 0
    for c in range(len(value) - 1):
        picked += value[c] <= draw * total
    return picked


@inline
def _fermi(world: World, i: int, temperature: float, draws: Array, used: int) -> tuple[int, int]:
    near, own = neighbours(world.graph, i), world.choice[i]
    if len(near) == 0:
        return own, used
    j = near[int(draws[used] * len(near))]
    if world.choice[j] == own:
        return own, used + 1
    lead = utility(world, j, world.choice[j]) - utility(world, i, own)
    copies = draws[used + 1] < (1 + math.tanh(lead / temperature / 2)) / 2
    return world.choice[j] if copies else own, used + 2


@kernel
def activate(
    world: World,
    ledger: Ledger,
    noise: Array,
    order: Array,
    draws: Array,
    together: bool,
    log: Array,
) -> tuple[int, int]:
    """Activate the agents in `order`, and log their switches.

    If they act `together`, each sees the old state, and the caller makes the switches.

    Returns:
        The number of switches, and the number of `draws` that were used.
    """
    switches = used = 0
    for step in range(len(order)):
        i = order[step]
        temperature, mistakes = noise[i].temperature, noise[i].mistakes
        errs = mistakes > 0 and draws[used] < mistakes
        used += mistakes > 0
        if errs:
            new, used = int(draws[used] * len(world.value)), used + 1
        elif temperature == 0:
            new = tendency(world, i)
        elif world.agents[i].rule == BEST_RESPONSE:
            new, used = _logit(world, i, temperature, draws[used]), used + 1
        else:
            new, used = _fermi(world, i, temperature, draws, used)
        if new != world.choice[i]:
            note_switch(log, switches, 0 if together else step, i, world.choice[i], new)
            switches += 1
            if not together:
                switch(world, ledger, i, new)
    return switches, used
