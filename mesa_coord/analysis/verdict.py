"""What a check answers."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._util.arrays import Ints
from .._util.display import Displayed
from .._util.errors import InputError
from ..population import Population
from ..scheduler import Choices

if TYPE_CHECKING:
    import pandas as pd

NOISE_CAVEAT = (
    "That is about the rules without their noise. With it there is no equilibrium to stop at, "
    "and nothing is promised; a simulation gives time averages."
)

ATTRIBUTES = "a rule reads attributes of your objects, so this holds only while they stay the same"

_MOST_NAMED = 8


@dataclass(frozen=True, eq=False)
class Counterexample:
    """Two states, one switch apart, that an agent answers in a way that it should not.

    Attributes:
        agent: The agent that fails the check.
        switcher: The one agent whose choice differs between `before` and `after`.
        tendency_before: What `agent` tends to in the state `before`. In a check of
            supermodularity, its gain from the desired choice.
        tendency_after: The same in the state `after`.
    """

    agent: Hashable
    switcher: Hashable
    tendency_before: Any
    tendency_after: Any
    _sentence: str = field(repr=False)
    _population: Population = field(repr=False)
    # Only the agents that were read, so that a counterexample per agent takes linear space.
    _read: Ints = field(repr=False)
    _before: Ints = field(repr=False)
    _after: Ints = field(repr=False)

    def __str__(self) -> str:
        return f"Suppose that {self._scene()}. {self._sentence}"

    @property
    def before(self) -> Mapping[Hashable, Hashable]:
        """Each agent's choice before the switch."""
        return self._whole(self._before)

    @property
    def after(self) -> Mapping[Hashable, Hashable]:
        """Each agent's choice after the switch."""
        return self._whole(self._after)

    def _whole(self, part: Ints) -> Choices:
        choice = self._population.start.copy()
        choice[self._read] = part
        return Choices(self._population, choice)

    def _scene(self) -> str:
        labels = self._population.labels
        groups = []
        for number, choice in enumerate(self._population.choices):
            players = self._read[self._before == number]
            names = [repr(labels[i]) for i in players[:_MOST_NAMED]]
            if len(players) > _MOST_NAMED:
                names[-1] = f"{len(players) - _MOST_NAMED + 1:,} more"
            if len(names) == 1:
                groups.append(f"agent {names[0]} plays {choice}")
            elif names:
                groups.append(f"agents {', '.join(names[:-1])} and {names[-1]} play {choice}")
        return "; ".join(groups)


class Finding(NamedTuple):
    """An answer about an agent, and what it rests on."""

    holds: bool | None
    method: str
    reason: str


READS_THE_RUN = Finding(
    None, "none", "its rule reads choices or time from a model, and not through its agent"
)
REMEMBERS = Finding(
    None, "none", "its rule has a memory, and the theory is about rules without one"
)


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Displayed):
    """The answer to a check, for the whole and for each agent. It is true only for a yes.

    Attributes:
        question: What was asked, such as "coordinating".
        noisy: Whether the population has noise. The answer is then about its rules without it.
        notes: What else a reader should know.
    """

    question: str
    _population: Population
    _agents: Ints
    _findings: Sequence[Finding]
    _finding_of: Ints
    _counterexamples: Mapping[int, Counterexample]
    noisy: bool = False
    notes: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.holds is True

    def __repr__(self) -> str:
        answer = {
            True: f"Yes, {self.question}",
            False: f"No, not {self.question}",
            None: f"Unknown whether {self.question}",
        }[self.holds]
        hopeless = REMEMBERS in self._tally() or READS_THE_RUN in self._tally()
        hope = "" if hopeless else " More effort may decide it."
        more = {True: "", False: f"\n{self.counterexample}", None: hope}
        notes = [NOISE_CAVEAT] * self.noisy + [f"{note.capitalize()}." for note in self.notes]
        return "\n".join([f"{answer}: {self.reason}.{more[self.holds]}", *notes])

    @property
    def holds(self) -> bool | None:
        """True if it is proved for all agents, False if one fails, and None if that is unknown."""
        counts = self.counts
        return False if counts[False] else None if counts[None] else True

    @property
    def coordinating(self) -> bool | None:
        """`holds`, if the question was whether the population is coordinating."""
        if self.question not in ("coordinating", "restrictive coordinating"):
            raise AttributeError(f"this verdict is about being {self.question}; read .holds")
        return self.holds

    @property
    def counts(self) -> dict[bool | None, int]:
        """The number of agents with each answer: True, False and None."""
        tally = self._tally()
        return {a: sum(n for f, n in tally.items() if f.holds is a) for a in (True, False, None)}

    @property
    def reason(self) -> str:
        """The conditions or searches that the answer rests on, each with its number of agents."""
        tally = self._tally()
        holds = self.holds
        if len(self._agents) == 1:
            return next(iter(tally)).reason
        return "; ".join(
            f"{finding.reason} ({count:,} of {len(self._agents):,} agents)"
            for finding, count in tally.items()
            if finding.holds is holds
        )

    @property
    def counterexample(self) -> Counterexample | None:
        """For a no, the counterexample of the first agent that fails."""
        found = self._counterexamples
        return found[min(found)] if found else None

    def of(self, agent: Hashable) -> Verdict:
        """The verdict on the agent with this label."""
        i = self._population.network.index(agent)
        if self._agents[np.searchsorted(self._agents, i, "right") - 1] != i:
            raise InputError(f"agent {agent!r} is not among those that were checked")
        own = {i: self._counterexamples[i]} if i in self._counterexamples else {}
        return replace(self, _agents=np.array([i]), _counterexamples=own)

    def to_frame(self) -> pd.DataFrame:
        """A row per agent: `agent`, `holds`, `method` and `reason`."""
        import pandas as pd

        frame = pd.DataFrame(self._findings, dtype=object).iloc[self._finding_of[self._agents]]
        frame.insert(0, "agent", [self._population.labels[i] for i in self._agents.tolist()])
        return frame.astype({"holds": "boolean"}).reset_index(drop=True)

    def _tally(self) -> dict[Finding, int]:
        counts = np.bincount(self._finding_of[self._agents], minlength=len(self._findings))
        return {f: n for f, n in zip(self._findings, counts.tolist(), strict=True) if n}
