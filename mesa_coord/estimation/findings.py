"""What a fit keeps: the fields that `AdoptionModel` describes, and what follows from them alone."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from .._util.arrays import Floats, Ints
from .._util.pickles import Stored
from ..io.gaps import Gaps
from .backtest import describe, printable
from .experiment import Experiment
from .record import period_labels
from .regressors import OFFER, Regressor, place_of
from .sampling import ParameterDraws
from .verdicts import shows_influence


@dataclass(frozen=True, eq=False, repr=False)
class FitFindings(Stored):
    """The data of an `AdoptionModel`, which `storing` writes and `applied` reads."""

    verdict: str
    peer_effect: bool
    columns: dict[str, str | None]
    gaps: Gaps
    directed: bool
    periods: int
    length: float | str | None
    first: float | pd.Timestamp
    terms: tuple[Regressor, ...]
    largest_offer: float
    groups: tuple[str, ...]
    counts: Ints
    backtest: pd.DataFrame | None
    group_past: Floats
    draws: ParameterDraws
    reading: dict[str, Any] = field(default_factory=dict)
    experiment: Experiment | None = None

    @property
    def offer(self) -> int | None:
        """The number of the term that holds a pilot's offers, if there is one."""
        return place_of(OFFER, self.terms)

    @property
    def pilot(self) -> str | None:
        """What a pilot offered, "kits" or "money", if there was one."""
        if self.offer is None:
            return None
        return "money" if self.largest_offer else "kits"

    @property
    def influence_is_shown(self) -> bool:
        """Whether random offers spilled over to neighbours, and not by hearsay alone."""
        return shows_influence(self.peer_effect, self.experiment, self.draws)

    @property
    def backtest_summary(self) -> str | None:
        """How the backtest went, in a sentence."""
        return None if self.backtest is None else describe(self.backtest)

    def backtest_table(self) -> dict[str, list[str]] | None:
        """The backtest as columns of text."""
        return None if self.backtest is None else printable(self.backtest)

    def labels(self, periods: int) -> pd.Index:
        """The numbers or dates at which the record's first so many periods begin."""
        return period_labels(self.first, self.length, periods)
