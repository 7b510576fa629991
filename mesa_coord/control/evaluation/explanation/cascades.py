"""Replays within the theory, where a reward only ever adds adopters and can be taken back."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...._util.arrays import Flags, Floats, Ints
from ....allocation import Allocation
from ....worlds import NEVER
from ...planners.cascade.kernels.spreading import Cascade, offer
from ...planners.cascade.monotone import (
    adopter_count,
    adopters_with,
    agents_for_cascade,
    build_cascade,
    fork,
)
from ...question import Question
from ...worlds import worlds_of
from .kernels import take_back
from .replays import UNPAID, Allowance, Replay

MOST_COPIED = 2_000_000
"""Up to this many agents times payees times draws, copying is quicker than compiling a kernel."""

_CALL = 5_000  # the edges that a kernel visits in the time that it takes to call it


class CascadeReplay(Replay):
    """Exact answers, which hold for every order of activations."""

    @cached_property
    def _unpaid(self) -> Cascade:
        return build_cascade(self.population, agents_for_cascade(self.population), 0.0)

    def waves(self) -> Ints:
        """Each agent's wave, or `NEVER`."""
        population = self.population
        unpaid = self._unpaid.agents["adopted"]
        settled = population.starting_from(
            np.where(unpaid, population.desired_index, population.start)
        )
        # Imitators must be run period by period, and there are no more waves than agents.
        periods = population.size if self._unpaid.imitators else None
        return worlds_of(Question(settled).belief, periods).periods(self.allocation)

    def _adopters(self, allocation: Allocation, allowance: Allowance) -> Flags:
        return adopters_with(self._unpaid, allocation.rewards)

    def in_order(self, allowance: Allowance) -> Ints:
        """For each agent, the number of the payment after which it adopts, `UNPAID` or `NEVER`."""
        payees = self.allocation.payees
        amounts = self.allocation.rewards[payees]
        cascade = fork(self._unpaid)
        after = np.where(cascade.agents["adopted"], UNPAID, NEVER)
        size = cascade.tally["size"]
        adopted = cascade.agents["adopted"]
        for k, payee in enumerate(payees.tolist()):
            if adopted[payee] and not cascade.imitators:
                continue  # only an imitator cares what an adopter earns
            before = size[0]
            offer(cascade, payees[k : k + 1], amounts[k : k + 1])
            after[cascade.order[before : size[0]]] = k
        return after

    def losses(self, allowance: Allowance) -> Floats:
        """For each payee, how many fewer adopt without its payment. NaN once work runs out."""
        payees = self.allocation.payees
        amounts = self.allocation.rewards[payees]
        lost = np.full(len(payees), np.nan)
        everyone = np.count_nonzero(self._adopters(self.allocation, allowance))
        copying = self.population.size * len(lost) * self.draws <= MOST_COPIED

        def leave_out(cascade: Cascade, first: int, end: int) -> None:
            """All payments are on offer but these. Leave each of them out in turn."""
            missing = everyone - adopter_count(cascade)
            if missing == 0 or end - first == 1:
                lost[first:end] = missing
                return
            halves = slice(first, (first + end) // 2), slice((first + end) // 2, end)
            for withheld, offered in (halves, halves[::-1]):
                if allowance.work <= 0:
                    return
                # Either work on a copy, or take the offers back afterwards.
                trial = fork(cascade) if copying else cascade
                size, work = trial.tally[["size", "work"]].item()
                offer(trial, payees[offered], amounts[offered])
                allowance.work -= trial.tally["work"][0] - work + _CALL
                leave_out(trial, withheld.start, withheld.stop)
                if not copying:
                    take_back(trial, payees[offered], size)

        leave_out(fork(self._unpaid), 0, len(lost))
        return lost
