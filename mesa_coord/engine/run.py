"""The result of a simulation."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from .._util.display import Plotted

if TYPE_CHECKING:
    import pandas as pd

Outcome = Literal[
    "equilibrium", "cycle", "limit", "end of sequence", "condition", "consensus", "deadline"
]


@dataclass(frozen=True)
class Run(Plotted):
    """How a simulation ended.

    Attributes:
        outcome: "equilibrium", "cycle", "limit", "end of sequence", "deadline", or what `until`
            asked for: "consensus" or "condition".
        activations: How many were made.
        switches: How many of them changed a choice.
        counts: The number of agents on each choice.
        adopters: The number on the desired choice.
        period: The length of a cycle, in activations.
        state: Each agent's last choice.
        log: If asked for, a row per switch: `activation`, `agent`, `old` and `new`.
        mean_counts: With noise or in synchronous rounds, `counts` averaged over the activations
            after the burn-in. None for other runs, and for rounds that end at an equilibrium.
        memory: The memory of each agent that has one. None if nobody has.

    Examples:
        >>> run = mc.simulate(club, rewards={0: 1, 33: 1})
        >>> run.outcome, run.counts
        ('equilibrium', {'A': 29, 'B': 5})
    """

    outcome: Outcome
    activations: int
    switches: int
    counts: dict[Hashable, int]
    adopters: int
    period: int | None
    state: Mapping[Hashable, Hashable] = field(repr=False)
    log: pd.DataFrame | None = field(repr=False, compare=False)
    mean_counts: dict[Hashable, float] | None = field(default=None, repr=False)
    memory: dict[Hashable, dict[Any, Any]] | None = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        names = [shown.name for shown in fields(self) if shown.repr]
        names += ["mean_counts"] * (self.mean_counts is not None)
        return f"Run({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    @property
    def equilibrated(self) -> bool:
        """Whether no agent tends to switch."""
        return self.outcome == "equilibrium"

    def to_frame(self) -> pd.DataFrame:
        """The last state, with the columns `agent` and `choice`."""
        import pandas as pd

        return pd.DataFrame(self.state.items(), columns=["agent", "choice"])
