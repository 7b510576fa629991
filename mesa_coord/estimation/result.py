"""The result of a fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from .._util.display import Plotted, summary_html
from .._util.errors import InputError
from ..network import Network
from ..population import Population, Settings
from .cells import as_number, is_gap


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdFit(Plotted):
    """What `fit_thresholds` found. Without a peer effect it holds no estimates.

    Attributes:
        adopters: How many had adopted by the last period.
        peer_effect: Whether the data show that adopting neighbours matter.
        verdict: That, or why not, in a sentence.
        p_value: Of the test whether, in each period, the more exposed holdouts adopt more often.
        p_value_within_groups: The same among the holdouts of each group. None without groups.
        held_out_log_likelihood: Per agent, of agents that the fit did not see. Higher is better.
        held_out_log_likelihood_without_network: The same for the model without exposure.
        estimates: A row per quantity, with `estimate` and its 95% interval from `low` to `high`.
            None unless the model is `identified`.
        by_period: The adopters so far, observed and predicted.
        by_exposure: The rate of adoption by exposure, observed and predicted.
        notes: What was assumed, and what to beware of.

    Example:
        >>> when = pd.DataFrame({"adopted": np.arange(34) % 5 + 1})
        >>> fit = mc.fit_thresholds(club, when)
        >>> fit.identified, fit.threshold_mean, fit.periods
        (False, None, 5)
    """

    agents: int
    adopters: int
    periods: int
    peer_effect: bool
    verdict: str
    p_value: float
    p_value_within_groups: float | None
    held_out_log_likelihood: float
    held_out_log_likelihood_without_network: float
    estimates: pd.DataFrame | None
    by_period: pd.DataFrame
    by_exposure: pd.DataFrame
    notes: tuple[str, ...]
    _network: Network
    _rows: pd.DataFrame | None

    @property
    def identified(self) -> bool:
        """Whether the data show a peer effect and pin the thresholds down."""
        return self.estimates is not None

    @property
    def threshold_mean(self) -> float | None:
        """The mean threshold in the first period, if `identified`."""
        return None if self.estimates is None else float(self.estimates["estimate"].iloc[0])

    @property
    def threshold_sd(self) -> float | None:
        """The standard deviation among agents with the same covariates, if `identified`."""
        return None if self.estimates is None else float(self.estimates["estimate"].iloc[1])

    def to_frame(self) -> pd.DataFrame:
        """What is now believed of each agent, as an agents table. Refused unless `identified`."""
        if self._rows is None:
            raise InputError(f"there are no thresholds to plan with, since {self.verdict}")
        return self._rows.copy()

    def population(self, **settings: Unpack[Settings]) -> Population:
        """The same, as a population to plan for. `settings` replace what the table says."""
        rows = self.to_frame().rename(columns={"choice": "start", "rule": "strategy"})
        given: Any = {name: rows[name].tolist() for name in rows.columns.drop("agent")}
        for name in given.keys() & {"cost", "payable"}:
            given[name] = [_setting(cell) for cell in given[name]]
        return Population(self._network, **given | settings)

    def summary(self) -> dict[str, str]:
        """The lines that it shows, by name."""
        p_values = f"p {_p(self.p_value)}"
        if self.p_value_within_groups is not None:
            p_values += f"; within groups, p {_p(self.p_value_within_groups)}"
        lines = {
            "Adopters": f"{self.adopters:,} of {self.agents:,}, in {self.periods:,} periods",
            "Peer effect": f"{'yes' if self.peer_effect else 'not shown'} ({p_values})",
            "Held-out log-likelihood": (
                f"{self.held_out_log_likelihood:.3f} per agent; without the network, "
                f"{self.held_out_log_likelihood_without_network:.3f}"
            ),
        }
        if self.estimates is None:
            return lines | {"No estimates": self.verdict}
        for k, (name, value, low, high) in enumerate(self.estimates.itertuples()):
            title = name.capitalize() if k < 4 else f"Effect of {name}"
            lines[title] = f"{value:.3g} (95%: {low:.3g} to {high:.3g})"
        return lines

    def __repr__(self) -> str:
        lines = self.summary()
        width = max(map(len, lines))
        rows = [f"{name:<{width}}  {text}" for name, text in lines.items()]
        return "\n".join([*rows, *(f"Note: {note}" for note in self.notes)])

    def _repr_html_(self) -> str:
        notes = {f"Note {k}": note for k, note in enumerate(self.notes, 1)}
        return summary_html("Thresholds from observed adoption", self.summary() | notes)


def _p(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else f"= {value:.2g}"


def _setting(cell: Any) -> Any:
    """A cost, or whether an agent may be paid, as a table may write it. Both default to 1."""
    words = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
    return 1.0 if is_gap(cell) else words.get(str(cell).strip().casefold(), as_number(cell))
