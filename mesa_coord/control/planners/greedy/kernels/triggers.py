"""Noticing when a cascade that was tried may have grown.

A trial leaves a *trigger* on each holdout on its border. The trigger holds the *push*: the weight
that the cascade added to what that agent had seen. Once the agent lacks no more than the push, the
cascade would win it too, so the trigger fires and the trial is forgotten.

All triggers lie in one array, in which those on the same agent form a linked list.
"""

from __future__ import annotations

import numpy as np

from .....kernels.graph import NOBODY, imitates
from .....kernels.jit import helper, inline
from ...cascade.kernels.spreading import Cascade
from .candidates import NO_TRIGGERS, Greedy, forget_trial, leave_untracked

TRIGGER = np.dtype([("candidate", "i4"), ("agent", "i4"), ("previous", "i4"), ("push", "f4")])

_CROWDED = 0.8
"""If more than this share of the room is in use after clearing, it would soon be full again."""


@inline
def add_trigger(greedy: Greedy, candidate: int, agent: int, push: float) -> None:
    """Leave a candidate's trigger on an agent."""
    at = greedy.progress[0].triggers
    bordering = greedy.candidates[agent]
    trigger = greedy.triggers[at]
    trigger.candidate = candidate
    trigger.agent = agent
    trigger.push = push
    trigger.previous = bordering.last_trigger
    bordering.last_trigger = at
    bordering.strongest = max(bordering.strongest, trigger.push)
    greedy.progress[0].triggers += 1


@helper
def clear_void_triggers(cascade: Cascade, greedy: Greedy) -> None:
    """Make room, by moving the triggers that still matter to the front."""
    progress = greedy.progress[0]
    count = progress.triggers
    progress.triggers = 0
    for candidate in greedy.candidates:
        candidate.last_trigger = NOBODY
        candidate.strongest = 0.0
    for at in range(count):
        trigger = greedy.triggers[at]
        owner = greedy.candidates[trigger.candidate]
        if at >= owner.first_trigger and not cascade.agents[trigger.agent].adopted:
            owner.first_trigger = min(owner.first_trigger, progress.triggers)
            add_trigger(greedy, trigger.candidate, trigger.agent, trigger.push)
    if progress.triggers > _CROWDED * len(greedy.triggers):
        # Give them all up. Only the trials of this round are still known to be exact.
        progress.triggers = 0
        for i in range(len(greedy.candidates)):
            greedy.candidates[i].last_trigger = NOBODY
            if greedy.candidates[i].tried < progress.round:
                forget_trial(greedy, i)
            elif greedy.candidates[i].first_trigger != NO_TRIGGERS:
                leave_untracked(greedy, i)


@helper
def fire_triggers(cascade: Cascade, greedy: Greedy, j: int) -> None:
    """Forget each trial whose cascade may now win holdout j."""
    bordering = greedy.candidates[j]
    lacking = cascade.meters[j].need - cascade.meters[j].seen
    if imitates(cascade.agents[j].rule):
        lacking = -1.0  # it goes by earnings and not by weight, so every trigger fires
    if bordering.strongest < lacking:
        return
    # Go through its list, and link anew the triggers that are not void and do not fire.
    at = bordering.last_trigger
    bordering.last_trigger = NOBODY
    bordering.strongest = 0.0
    while at != NOBODY:
        trigger = greedy.triggers[at]
        previous = trigger.previous
        if at >= greedy.candidates[trigger.candidate].first_trigger:
            if trigger.push >= lacking:
                forget_trial(greedy, trigger.candidate)
            else:
                trigger.previous = bordering.last_trigger
                bordering.last_trigger = at
                bordering.strongest = max(bordering.strongest, trigger.push)
        at = previous
