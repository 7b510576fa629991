"""A model of adoption, fitted to a record of who adopted, that forecasts and plans can use.

In each period, an agent who has not adopted compares its *exposure*, the share of its neighbours
who have, with its threshold. If the exposure is higher, it adopts with some chance. A threshold
depends on the agent's covariates, its group, the period and any offer, and has an error. Part of
that error lasts, and the rest is drawn afresh in each period. docs/fitting.md explains the method.

- Data in: `table`, `terms` and `unasked` turn a network and a table into a `History`.
- The fit: `likelihood` and `effects` are the model and its priors, and `posterior` draws the
  parameters that could have produced the history.
- Checks: `evidence` asks whether the network matters, and `backtest` whether forecasts come true.
- Worlds out: `model` is the fit that `storing` keeps in a file. Applied to some agents, it gives an
  `Outlook`, from which `worlds` draws thresholds. `learning` updates it with later periods.

`fitting` is the front door, and `estimates` and `prediction` make the tables of its `result`.
"""

from .fitting import fit_thresholds
from .model import AdoptionModel, FittedSpread
from .result import ThresholdFit, read_fit

__all__ = ["AdoptionModel", "FittedSpread", "ThresholdFit", "fit_thresholds", "read_fit"]
