"""Activations with logit choice, Fermi imitation, mistakes and compiled rules.

Random numbers come from the run's NumPy generator, in the order in which the Python rules would
draw them, so both give one trajectory.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...kernels.binding import bound_arguments
from ...kernels.calls import call_compiled
from ...kernels.graph import BEST_RESPONSE, NOBODY, buys, neighbours
from ...kernels.jit import Array, brief_kernel, inline, kernel
from .drawing import Chance, draw
from .dynamics import Ledger, act, note_switch, switch
from .own import OWN
from .rules import KernelState, tendency, utility

NOISE = np.dtype(
    [("temperature", "f8"), ("mistakes", "f8"), ("entry", "i8"), ("scene", "i8"), ("acts", "?")],
    align=True,
)
"""With a temperature, a best-responder chooses by logit and an imitator by Fermi's rule.

A rule in Python `acts` if it remembers, so that no earlier answer can stand in for it. A compiled
rule has the addresses of its `entry` and of the `scene` that it is to be given.
"""

IN_TURN, AT_ONCE, NEVER = range(3)
"""When switches are made: each before the next activation, all at the end of a round, or never."""


@inline
def _logit(world: KernelState, i: int, temperature: float, drawn: float) -> int:
    value = world.value
    top = -np.inf
    total = 0.0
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
def _fermi(world: KernelState, i: int, temperature: float, chance: Chance) -> int:
    near = neighbours(world.graph, i)
    own = world.choice[i]
    if len(near) == 0:
        return own
    j = near[int(draw(chance) * len(near))]
    if world.choice[j] == own:
        return own
    lead = utility(world, j, world.choice[j]) - utility(world, i, own)
    copies = draw(chance) < (1 + math.tanh(lead / temperature / 2)) / 2
    return world.choice[j] if copies else own


@inline
def _revised(
    world: KernelState, ledger: Ledger, noise: Array, i: int, chance: Chance, anew: bool
) -> int:
    """The choice that agent i takes. If `anew`, nothing known of a rule in Python is trusted."""
    temperature = noise[i].temperature
    mistakes = noise[i].mistakes
    if mistakes > 0 and draw(chance) < mistakes:
        return int(draw(chance) * len(world.value))
    if noise[i].entry:
        if buys(world.reward[i], world.agents[i].price):
            return world.desired
        return call_compiled(noise[i].entry, noise[i].scene, i)
    if noise[i].acts or (anew and world.agents[i].rule == OWN):
        return act(world.own, ledger, i)
    if temperature == 0:
        return tendency(world, i)
    if world.agents[i].rule == BEST_RESPONSE:
        return _logit(world, i, temperature, draw(chance))
    return _fermi(world, i, temperature, chance)


@kernel
def activate(given: Any, order: Array, timing: int, log: Array) -> int:
    """Activate the agents in `order` until `log` is full, and return the number of switches.

    For `AT_ONCE`, the order may hold several rounds. A switch is logged at the start of its round.
    """
    world, ledger, noise, chance, _ = bound_arguments(given)
    size = len(world.choice)
    switches = made = 0
    round_start = 0
    for step in range(len(order)):
        i = order[step]
        new = _revised(world, ledger, noise, i, chance, False)
        if new != world.choice[i]:
            time = step if timing == IN_TURN else round_start
            note_switch(log, switches, time, i, world.choice[i], new)
            switches += 1
        is_full = switches == len(log)
        ends_round = is_full or step + 1 == min(round_start + size, len(order))
        if timing == IN_TURN or (timing == AT_ONCE and ends_round):
            while made < switches:
                switch(world, ledger, log[made, 1], log[made, 3])
                made += 1
            round_start = step + 1
        if is_full:
            break
    return switches


class Arguments(NamedTuple):
    """What the kernels here are bound to."""

    world: KernelState
    ledger: Ledger
    noise: Array
    chance: Chance
    totals: Array


@brief_kernel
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


@brief_kernel
def bound_choice(given: Any, i: int) -> int:
    """The choice that an agent takes, for a loop in Python that makes the switch itself."""
    world, ledger, noise, chance, _ = bound_arguments(given)
    return _revised(world, ledger, noise, i, chance, False)


@brief_kernel
def bound_switch(given: Any, place: int) -> None:
    """Make a switch, which is given as a place in a table by agent and choice."""
    world, ledger, _, _, _ = bound_arguments(given)
    switch(world, ledger, place // len(world.value), place % len(world.value))


@kernel
def repeat(
    given: Arguments, order: Array, start: Array, stops: Array, limit: int, rows: Array, run: int
) -> int:
    """Make runs one after another with the agents in `order`, and return the run that it is at.

    Each run begins at `start`. It ends after `limit` activations, or at a consensus on a choice
    that `stops` marks. It has a row of `rows`: its activations, its switches and its last counts.
    """
    world, ledger, noise, chance, _ = given
    for i in order:
        new = _revised(world, ledger, noise, i, chance, False)
        rows[run, 0] += 1
        if new != world.choice[i]:
            switch(world, ledger, i, new)
            rows[run, 1] += 1
        if rows[run, 0] == limit or (ledger.counts[new] == len(start) and stops[new]):
            for choice in range(len(stops)):
                rows[run, 2 + choice] = ledger.counts[choice]
            run += 1
            if run == len(rows):
                break
            for agent in range(len(start)):
                if world.choice[agent] != start[agent]:
                    switch(world, ledger, agent, start[agent])
    return run
