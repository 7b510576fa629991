"""How long a plan's outcome lasts, while agents err and once the rewards end."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._util.arrays import Flags, Floats, Ints
from ...engine.dynamics import dynamics_for
from ...engine.simulation import Runner
from ...population import Population

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Endurance:
    """Runs from a plan's outcome, under the population's own noise.

    A round is as many activations as there are agents. An outcome is lost in the first round
    after which less than half of the adopters that it gained are left.

    Attributes:
        rounds: How long each run is.
        lost_in: For each run with the rewards in force, that round, or None if it lasted.
        lost_unpaid_in: The same for each run in which the rewards end at once.
    """

    rounds: int
    lost_in: tuple[int | None, ...] = field(repr=False)
    lost_unpaid_in: tuple[int | None, ...] = field(repr=False)
    _adopters: Floats = field(repr=False, compare=False)

    def __str__(self) -> str:
        paid, unpaid = self._adopters[-1]
        return (
            f"with the rewards, {self._fate(self.lost_in, paid)}; "
            f"once they end, {self._fate(self.lost_unpaid_in, unpaid)}"
        )

    @property
    def lasts(self) -> float:
        """The share of the runs in which the outcome is never lost, with the rewards in force."""
        return self.lost_in.count(None) / len(self.lost_in)

    @property
    def lasts_unpaid(self) -> float:
        """The same once the rewards end."""
        return self.lost_unpaid_in.count(None) / len(self.lost_unpaid_in)

    def to_frame(self) -> pd.DataFrame:
        """The mean adopters after each `round`: `with_rewards` and `without_rewards`."""
        import pandas as pd

        table = pd.DataFrame(self._adopters, columns=["with_rewards", "without_rewards"])
        return table.rename_axis("round").reset_index()

    def _fate(self, lost_in: tuple[int | None, ...], left: float) -> str:
        """What became of the outcome in these runs, in words."""
        lost = sorted(round_ for round_ in lost_in if round_ is not None)
        fate = (
            f"it lasts {self.rounds:,} rounds in {len(lost_in) - len(lost)} of {len(lost_in)} runs"
        )
        if 2 * len(lost) > len(lost_in):
            fate += f", and half are lost by round {lost[len(lost_in) // 2]:,}"
        return f"{fate} ({left:,.0f} adopters in the end, on average)"


class Reached(NamedTuple):
    """A population that starts at a plan's outcome, and the rewards that are in force there."""

    population: Population
    rewards: Floats


def endurance_of(
    outcomes: Iterable[Reached], first_adopters: int, rounds: int, seed: int
) -> Endurance:
    """Watch each outcome, with its rewards and without."""
    runs = np.array(
        [
            [_watch(population, paid, rounds, (seed, run)) for paid in (rewards, 0 * rewards)]
            for run, (population, rewards) in enumerate(outcomes)
        ]
    )
    # The axes are the run, whether the rewards are in force, and the round.
    won = runs[:, :, :1]
    halfway = (won + np.minimum(first_adopters, won)) / 2
    lost = runs < halfway
    paid = _first_rounds(lost[:, 0])
    unpaid = _first_rounds(lost[:, 1])
    return Endurance(rounds, paid, unpaid, runs.mean(axis=0).T)


def _first_rounds(lost: Flags) -> tuple[int | None, ...]:
    """For each run, the first round in which the outcome is lost, or None."""
    return tuple(int(run.argmax()) if run.any() else None for run in lost)


def _watch(population: Population, rewards: Floats, rounds: int, seed: tuple[int, int]) -> Ints:
    """The adopters at the start and after each round."""
    dynamics = dynamics_for(population, reward=rewards)
    runner = Runner(dynamics, None, np.random.default_rng(seed), log=False)
    adopters = np.full(rounds + 1, dynamics.adopters)
    for done in range(1, rounds + 1):
        outcome = runner.advance(population.size)
        adopters[done:] = dynamics.adopters  # the later rounds too, in case this one is the last
        if outcome == "equilibrium":
            break
    return adopters
