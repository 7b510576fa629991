"""Activations with logit choice, Fermi imitation and mistakes.

Random numbers come from the run's NumPy generator, in the order in which the Python rules would
draw them, so both give one trajectory.
"""

from __future__ import annotations

import math

import numpy as np

from ...kernels.graph import BEST_RESPONSE, NOBODY, buys, neighbours
from ...kernels.jit import Array, inline, kernel
from .dynamics import Ledger, act, note_switch, switch
from .own import EXPLORE, OWN, PERSONAL, SHIFT, look_up
from .rules import World, tendency, utility
from .trees import Chance, draw, follow_tree

NOISE = np.dtype([("temperature", "f8"), ("mistakes", "f8"), ("acts", "?")], align=True)
"""With a temperature, a best-responder chooses by logit and an imitator by Fermi's rule.

A rule in Python `acts` if it draws or remembers, so that no earlier answer can stand in for it.
"""

IN_TURN, TOGETHER, ALONE = range(3)
"""How agents are activated. `ALONE` is one call from outside, before which anything may change."""


@inline
def _logit(world: World, i: int, temperature: float, drawn: float) -> int:
    value, top, total = world.value, -np.inf, 0.0
    for c in range(len(value)):
        value[c] = utility(world, i, c)
        top = max(top, value[c])
    for c in range(len(value)):
        total += math.exp((value[c] - top) / temperature)
        value[c] = total
    picked = 0
    for c in range(len(value) - 1):
        picked += value[c] <= drawn * total
    return picked


@inline
def _fermi(world: World, i: int, temperature: float, chance: Chance) -> int:
    near, own = neighbours(world.graph, i), world.choice[i]
    if len(near) == 0:
        return own
    j = near[int(draw(chance) * len(near))]
    if world.choice[j] == own:
        return own
    lead = utility(world, j, world.choice[j]) - utility(world, i, own)
    copies = draw(chance) < (1 + math.tanh(lead / temperature / 2)) / 2
    return world.choice[j] if copies else own


@inline
def _by_tree(world: World, i: int, chance: Chance) -> int:
    """The choice of a rule in Python that draws, or `NOBODY` if it must be run as written."""
    own, near, reward = world.own, neighbours(world.graph, i), world.reward[i]
    kind = own.agents[own.agents[i].kind]
    if kind.treeless or buys(reward, world.agents[i].price):
        return NOBODY
    reply = look_up(own, EXPLORE, world.seen, i, world.choice[i], reward, len(near))
    if reply & PERSONAL:  # with a root of 0 that means "not now", and else "never"
        kind.treeless = reply >> SHIFT == NOBODY
        return NOBODY
    return follow_tree(own.nodes, reply >> SHIFT, near, world.choice, chance)


@kernel
def activate(
    world: World, ledger: Ledger, noise: Array, order: Array, chance: Chance, how: int, log: Array
) -> int:
    """Activate the agents in `order` until `log` is full, and return the number of switches.

    If they act `TOGETHER`, each sees the old state, and the caller makes the switches.
    """
    switches = 0
    for step in range(len(order)):
        i = order[step]
        temperature, mistakes = noise[i].temperature, noise[i].mistakes
        if mistakes > 0 and draw(chance) < mistakes:
            new = int(draw(chance) * len(world.value))
        elif noise[i].acts or (how == ALONE and world.agents[i].rule == OWN):
            new = NOBODY if how == ALONE else _by_tree(world, i, chance)
            if new == NOBODY:
                new = act(world.own, ledger, i)
        elif temperature == 0:
            new = tendency(world, i)
        elif world.agents[i].rule == BEST_RESPONSE:
            new = _logit(world, i, temperature, draw(chance))
        else:
            new = _fermi(world, i, temperature, chance)
        if new != world.choice[i]:
            note_switch(log, switches, 0 if how == TOGETHER else step, i, world.choice[i], new)
            switches += 1
            if how != TOGETHER:
                switch(world, ledger, i, new)
            if switches == len(log):
                break
    return switches
