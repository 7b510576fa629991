"""The result of a fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from .._util.display import Plotted
from .._util.errors import InputError
from ..io.source import FilePath, Readable
from ..network import Network
from ..population import Population, Settings
from .effects import GROUP
from .estimates import BASIC, interval
from .likelihood import LOGISTIC_SD
from .model import AdoptionModel
from .storing import from_json
from .table import as_setting


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdFit(Plotted):
    """What `fit_thresholds` found. Its `model` is what forecasts and plans take.

    Attributes:
        adopters: How many had adopted by the last period.
        peer_effect: Whether adoption goes with that of neighbours. That is no proof of influence.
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
    _model: AdoptionModel | None = None  # release 0.2 pickled none

    @property
    def model(self) -> AdoptionModel:
        """The fit as forecasts and plans take it. It is there whatever the verdict."""
        if self._model is None:
            raise InputError("this fit was made by release 0.2, which had no forecasts; fit again")
        return self._model

    @property
    def backtest(self) -> pd.DataFrame | None:
        """How forecasts of the record itself fared, if that was asked for."""
        return self._model and self._model.backtest

    @property
    def offer_effect(self) -> float | None:
        """What a unit of a pilot's offer takes off a threshold, if `identified`."""
        effect = self.offer_interval
        return effect and effect[0]

    @property
    def offer_interval(self) -> tuple[float, float, float] | None:
        """The same, with the low and the high end of its 95% interval."""
        if self.estimates is None or self._model is None or self._model.offer is None:
            return None
        estimate, low, high = self.estimates.iloc[len(BASIC) + self._model.offer].tolist()
        return estimate, low, high

    def save(self, path: FilePath) -> None:
        """Store the `model` as a JSON file, which `read_fit` and `--fit` read."""
        self.model.save(path)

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
        """A threshold per agent, as an agents table. Refused unless `identified`.

        It leaves out time and the errors that agents share, so plan with the `model` instead.
        """
        if self._rows is None:
            raise InputError(f"there are no thresholds to plan with, since {self.verdict}")
        return self._rows.copy()

    def population(self, **settings: Unpack[Settings]) -> Population:
        """The same, as a population to plan for. `settings` replace what the table says."""
        rows = self.to_frame().rename(columns={"choice": "start", "rule": "strategy"})
        given: Any = {name: rows[name].tolist() for name in rows.columns.drop("agent")}
        for name in given.keys() & {"cost", "payable"}:
            given[name] = [as_setting(cell) for cell in given[name]]
        return Population(self._network, **given | settings)

    def summary(self) -> dict[str, str]:
        """The lines that it shows, by name."""
        p_values = f"p {_p(self.p_value)}"
        if self.p_value_within_groups is not None:
            p_values += f"; within groups, p {_p(self.p_value_within_groups)}"
        lines = {
            "Adopters": f"{self.adopters:,} of {self.agents:,}, in {self.periods:,} periods",
            "Peer effect": f"{'an association' if self.peer_effect else 'not shown'} ({p_values})",
            "Verdict": self.verdict,
            "Held-out log-likelihood": (
                f"{self.held_out_log_likelihood:.3f} per agent; without the network, "
                f"{self.held_out_log_likelihood_without_network:.3f}"
            ),
        }
        model = self._model
        if self.estimates is not None:
            offer = None if model is None or model.offer is None else len(BASIC) + model.offer
            for k, (name, *figures) in enumerate(self.estimates.itertuples()):
                title = name.capitalize() if k < len(BASIC) else f"Effect of {name}"
                lines["A unit offered takes off" if k == offer else title] = _with_range(*figures)
        elif model is not None and model.offer is not None:
            effect = model.draws.terms[:, model.offer] / model.terms[model.offer].scale
            lines["A unit offered takes off"] = (
                f"{_with_range(*interval(effect))} of the threshold's sd"
            )
        if model is not None and self.estimates is not None:
            draws = model.draws
            if model.length is not None:
                lasting = draws.lasting**2 / (draws.lasting**2 + LOGISTIC_SD**2)
                lines["Share that lasts"] = _with_range(*interval(lasting))
            if len(model.groups) > 1:
                between = draws.scales[:, GROUP] / np.maximum(draws.peer, 1e-9)
                lines["Sd between groups"] = _with_range(*interval(between))
        if model is not None and model.backtest_summary:
            lines["Backtest"] = model.backtest_summary
        return lines

    def __repr__(self) -> str:
        lines = self.summary()
        width = max(map(len, lines))
        rows = [f"{name:<{width}}  {text}" for name, text in lines.items()]
        return "\n".join([*rows, *(f"Note: {note}" for note in self.notes)])


def read_fit(source: Readable | AdoptionModel | ThresholdFit) -> AdoptionModel:
    """Read a fit that was saved. `source` is a file's name or contents, or an open file.

    Example:
        >>> fit = mc.fit_thresholds(club, pd.DataFrame({"adopted": [1, 2, 3, None] * 8 + [0, 0]}))
        >>> mc.read_fit(fit.model.to_json().encode())
        AdoptionModel(fitted to 34 agents in 3 periods)
    """
    if isinstance(source, ThresholdFit):
        return source.model
    return source if isinstance(source, AdoptionModel) else AdoptionModel(**from_json(source))


def _with_range(value: float, low: float, high: float) -> str:
    return f"{value:.3g} (95%: {low:.3g} to {high:.3g})" if low < high else f"{value:.3g}"


def _p(value: float) -> str:
    return "< 0.0001" if value < 1e-4 else f"= {value:.2g}"
