"""The facts of a fit."""

from __future__ import annotations

import dataclasses

import pandas as pd

from ...estimation import ThresholdFit
from ..forecasts import json_label
from . import Facts, fields

_FIELDS = (
    "agents adopters periods peer_effect identified verdict p_value p_value_within_groups "
    "threshold_mean threshold_sd held_out_log_likelihood "
    "held_out_log_likelihood_without_network notes"
)


def fit_facts(fit: ThresholdFit) -> Facts:
    """The verdict, the experiment, the estimates and the backtest."""
    facts = Facts(notes=list(fit.notes), rows=dict(fit.summary()), data=fields(fit, _FIELDS))
    effect, low, high = fit.offer_interval or (None, None, None)
    facts.add(offer_effect=effect, offer_effect_low=low, offer_effect_high=high)
    facts.add(experiment=None, estimates=None, backtest=None)
    if fit.experiment is not None:
        facts.add(experiment=dataclasses.asdict(fit.experiment))
    if fit.estimates is not None:
        facts.add(estimates=fit.estimates.rename_axis("name").reset_index().to_dict("records"))
    tried = fit.backtest
    if tried is not None:
        cuts = list(map(json_label, tried["cut"].tolist()))
        facts.add(backtest=tried.assign(cut=cuts).to_dict("records"))
        facts.tables["Backtest"] = pd.DataFrame(fit.model.backtest_table())
    return facts
