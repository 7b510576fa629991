"""The result of a fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from .._util.display import Plotted
from .._util.errors import InputError
from .._util.pickles import Stored
from ..io.source import FilePath, Readable, counted
from ..population import Population, Settings
from .estimates import BASIC, LEAST_PEER, interval
from .experiment import Experiment
from .likelihood import LOGISTIC_SD
from .model import AdoptionModel
from .priors import GROUP
from .regressors import HEARSAY, OFFER, place_of
from .storing import from_json

_SMALLEST_P = 1e-4  # that is printed


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdFit(Stored, Plotted):
    """What `fit_thresholds` found. Its `model` is what forecasts and plans take.

    Attributes:
        adopters: How many had adopted by the last period.
        peer_effect: Whether adoption goes with that of neighbours. That is no proof of influence,
            which only an `experiment` can show.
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
    _population: Callable[..., Population]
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
    def experiment(self) -> Experiment | None:
        """The direct effect and the spillover of random offers, as in `AdoptionModel`."""
        return self._model.experiment if self._model else None

    @property
    def offer_effect(self) -> float | None:
        """What a pilot's kit, or a unit of its money, takes off a threshold, if `identified`."""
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

    def population(self, **settings: Unpack[Settings]) -> Population:
        """The fitted agents where their record ends, ready for forecasts and plans.

        It is `model.population` for the network and the table that were fitted.
        """
        return self._population(**settings)

    def summary(self) -> dict[str, str]:
        """The lines that it shows, by name."""
        p_values = f"p {_p_value(self.p_value)}"
        if self.p_value_within_groups is not None:
            p_values += f"; within groups, p {_p_value(self.p_value_within_groups)}"
        periods = counted(self.periods, "period")
        lines = {
            "Adopters": f"{self.adopters:,} of {self.agents:,}, in {periods}",
            "Peer effect": f"{'an association' if self.peer_effect else 'not shown'} ({p_values})",
            "Verdict": self.verdict,
        }
        if self.experiment:
            lines |= self.experiment.summary()
        lines["Held-out log-likelihood"] = (
            f"{self.held_out_log_likelihood:.3f} per agent; without the network, "
            f"{self.held_out_log_likelihood_without_network:.3f}"
        )
        lines |= self._estimate_lines()
        if self._model and self._model.backtest_summary:
            lines["Backtest"] = self._model.backtest_summary
        return lines

    def _estimate_lines(self) -> dict[str, str]:
        model = self._model
        offer_titles = _offer_titles(model) if model else {}
        lines = {}
        if self.estimates is None:
            # Without the weight of exposure as a unit, an offer's effect is still known in sds.
            for k, title in offer_titles.items():
                effect = self.model.draws.terms[:, k] / self.model.terms[k].scale
                lines[title] = f"{_with_range(*interval(effect))} of the threshold's sd"
            if self.experiment:
                peer = _with_range(*interval(self.model.draws.peer))
                lines["Full exposure takes off"] = f"{peer} of the threshold's sd"
            return lines

        for row, (name, *figures) in enumerate(self.estimates.itertuples()):
            title = name.capitalize() if row < len(BASIC) else f"Effect of {name}"
            lines[offer_titles.get(row - len(BASIC), title)] = _with_range(*figures)
        if model and model.length is not None:
            variance = model.draws.lasting**2
            lasting = variance / (variance + LOGISTIC_SD**2)
            lines["Share that lasts"] = _with_range(*interval(lasting))
        if model and len(model.groups) > 1:
            between = model.draws.scales[:, GROUP] / np.maximum(model.draws.peer, LEAST_PEER)
            lines["Sd between groups"] = _with_range(*interval(between))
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


def _offer_titles(model: AdoptionModel) -> dict[int, str]:
    """Those of the lines on a pilot's offers, by the number of their term."""
    offer = "A kit" if model.pilot == "kits" else "A unit offered"
    titles = {OFFER: f"{offer} takes off", HEARSAY: "Hearsay takes off"}
    places = {place_of(kind, model.terms): title for kind, title in titles.items()}
    return {place: title for place, title in places.items() if place is not None}


def _with_range(value: float, low: float, high: float) -> str:
    return f"{value:.3g} (95%: {low:.3g} to {high:.3g})" if low < high else f"{value:.3g}"


def _p_value(value: float) -> str:
    return f"< {_SMALLEST_P:g}" if value < _SMALLEST_P else f"= {value:.2g}"
