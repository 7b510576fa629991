"""Which agency may act when. Time is counted in activations.

Agencies that pay for the same choice stand in a line, and each waits until those before it have
finished. Rivals stand in different lines, and take turns. One with a schedule waits for nobody.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Protocol

_PATIENCE = 100  # activations per agent, after which a model is told of an agency that still waits


class Payer(Protocol):
    """What a coordination asks of an agency. `agents.Agency` is the base to inherit from."""

    finished: bool

    def step(self) -> None:
        """Act."""

    def reconsider(self) -> None:
        """Take note that the population has changed."""

    def answer_rival(self) -> None:
        """Take note that the rewards for another choice have changed."""

    def wind_up(self) -> None:
        """Take note that the deadline has come."""


@dataclass(eq=False)
class _Place:
    agency: Payer
    choice: Hashable
    every: int | None
    next_turn: int
    complaint_at: float  # infinite once it has been due, or has complained
    last_turn: int = 0  # in the order of all turns


class Turns:
    """The agencies of a run.

    Attributes:
        acting: The agency whose turn it is just now.
        alarm: No schedule and no complaint needs attention before this time.
    """

    def __init__(self) -> None:
        self._places: list[_Place] = []
        self._turns = 0
        self.acting: Payer | None = None
        self.alarm = math.inf

    def __len__(self) -> int:
        return len(self._places)

    @property
    def scheduled(self) -> bool:
        """Whether any agency that has not finished has a schedule."""
        return any(place.every and not place.agency.finished for place in self._places)

    def add(self, agency: Payer, choice: Hashable, every: int | None, now: int, size: int) -> None:
        """Put an agency last in the line of its choice, or on a schedule."""
        complaint_at = math.inf if every else now + _PATIENCE * size
        self._places.append(_Place(agency, choice, every, now + (every or 0), complaint_at))
        self.alarm = now

    def remove(self, agency: Payer) -> None:
        """Forget an agency."""
        self._places = [place for place in self._places if place.agency is not agency]

    def rivals_of(self, choice: Hashable) -> list[Payer]:
        """The agencies that pay for other choices."""
        return [place.agency for place in self._places if place.choice != choice]

    def reconsider(self) -> None:
        """Tell all agencies that the population has changed."""
        for place in self._places:
            place.agency.reconsider()
            self.alarm = 0

    def tell_rivals_of(self, choice: Hashable) -> None:
        """Tell them that the rewards for this choice have changed."""
        for rival in self.rivals_of(choice):
            rival.answer_rival()
            self.alarm = 0

    def wind_up(self) -> None:
        """Tell those that have not finished that the deadline has come, which finishes them."""
        for place in self._places:
            if not place.agency.finished:
                place.agency.wind_up()
                place.agency.finished = True

    def ready(self, scheduled: bool = True) -> list[Payer]:
        """Those who wait for no other agency, the one that has waited longest first."""
        return [p.agency for p in self._ready() if scheduled or not p.every]

    def next_turn(self, paced: bool) -> float:
        """When a schedule next lets an agency act. If `paced`, all have one."""
        return min((p.next_turn for p in self._ready() if p.every or paced), default=math.inf)

    def take_scheduled(self, now: int, size: int, paced: bool) -> None:
        """Let those act whose time has come. If `paced`, each line has a turn per `size`."""
        for place in self._ready():
            if (place.every or paced) and place.next_turn <= now:
                self._take(place, now, size)

    def take_next(self, now: int, size: int) -> bool:
        """At an equilibrium: let the one act that has waited longest without a schedule."""
        ready = [place for place in self._ready() if not place.every]
        if ready:
            self._take(ready[0], now, size)
        return bool(ready)

    def note_due(self, agency: Payer, now: int, size: int) -> None:
        """Take note that an agency is due. If it waited for that, the others may still hope."""
        waited = any(place.agency is agency and not place.every for place in self._places)
        for place in self._places:
            if place.agency is agency:
                place.complaint_at = math.inf
            elif waited:
                place.complaint_at = max(place.complaint_at, now + _PATIENCE * size)
        self.alarm = 0

    def complain(self, now: int, ended: bool = False) -> None:
        """Warn once of each agency that has waited in vain, for long or until the run `ended`."""
        for place in self._ready():
            if place.complaint_at <= now or (ended and place.complaint_at < math.inf):
                place.complaint_at = math.inf
                warnings.warn(
                    f"{type(place.agency).__name__} has never been due: it acts at an equilibrium, "
                    f"and has met none in {now:,} activations; with every=N it acts after each N "
                    "activations instead",
                    stacklevel=4,
                )
        times = [p.next_turn if p.every else p.complaint_at for p in self._ready()]
        self.alarm = min(times, default=math.inf)

    def _ready(self) -> list[_Place]:
        ready = []
        lines = set()
        for place in self._places:
            if not place.agency.finished and (place.every or place.choice not in lines):
                ready.append(place)
                if not place.every:
                    lines.add(place.choice)
        return sorted(ready, key=lambda place: place.last_turn)

    def _take(self, place: _Place, now: int, size: int) -> None:
        self._turns += 1
        place.last_turn = self._turns
        self.note_due(place.agency, now, size)
        for other in self._places:
            if other is place or not (place.every or other.every or other.choice != place.choice):
                other.next_turn = now + (place.every or size)
        self.acting, before = place.agency, self.acting
        try:
            place.agency.step()
        finally:
            self.acting = before
