"""Activations with logit choice, Fermi imitation and mistakes.

Random numbers come from the run's NumPy generator, in the order in which the Python rules would
draw them, so both give one trajectory.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...kernels.binding import bound_arguments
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


@inline
def _revised(world: World, ledger: Ledger, noise: Array, i: int, chance: Chance, anew: bool) -> int:
    """The choice that agent i takes. If `anew`, nothing known of a rule in Python is trusted."""
    temperature, mistakes = noise[i].temperature, noise[i].mistakes
    if mistakes > 0 and draw(chance) < mistakes:
        return int(draw(chance) * len(world.value))
    if noise[i].acts or (anew and world.agents[i].rule == OWN):
        new = NOBODY if anew else _by_tree(world, i, chance)
        return act(world.own, ledger, i) if new == NOBODY else new
    if temperature == 0:
        return tendency(world, i)
    if world.agents[i].rule == BEST_RESPONSE:
        return _logit(world, i, temperature, draw(chance))
    return _fermi(world, i, temperature, chance)


@kernel
def activate(
    world: World,
    ledger: Ledger,
    noise: Array,
    chance: Chance,
    order: Array,
    together: bool,
    log: Array,
) -> int:
    """Activate the agents in `order` until `log` is full, and return the number of switches.

    If they act `together`, each sees the old state, and the caller makes the switches.
    """
    switches = 0
    for step in range(len(order)):
        i = order[step]
        new = _revised(world, ledger, noise, i, chance, False)
        if new != world.choice[i]:
            note_switch(log, switches, 0 if together else step, i, world.choice[i], new)
            switches += 1
            if not together:
                switch(world, ledger, i, new)
            if switches == len(log):
                break
    return switches


class Alone(NamedTuple):
    """What `activate_one` is bound to."""

    world: World
    ledger: Ledger
    noise: Array
    chance: Chance
    totals: Array


@kernel
def activate_one(given: Any, i: int) -> int:
    """Activate one agent, add the counts to the totals, and return the choice left or `NOBODY`."""
    world, ledger, noise, chance, totals = bound_arguments(given)
    old = world.choice[i]
    new = _revised(world, ledger, noise, i, chance, True)  # a user's code has just run
    if new != old:
        switch(world, ledger, i, new)
    for c in range(len(totals)):
        totals[c] += ledger.counts[c]
    return NOBODY if new == old else old
