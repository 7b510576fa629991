"""A model of adoption, fitted to a record of who adopted, that forecasts and plans can use.

**The model** is a discrete-time hazard model with a frailty. In each period of its window, a
holdout compares its *exposure*, the share of its neighbours who had adopted by the period before,
with its threshold. If the exposure is higher, it adopts with a fixed *chance*. The threshold is a
sum of these parts:

- *terms*, in which it is linear: covariates, the agent's offer, and *hearsay*, which is the mean
  offer among its neighbours. A record without dates adds the nearness to the first adopters;
- an effect of the period, with a level, a trend, a random walk and a shock;
- an effect of the group, with a level, a random walk and a shock;
- the agent's error, of which a normal part lasts (the *frailty*) and a logistic part is drawn
  afresh in each period. If nothing lasts, this is a logistic hazard model. If nearly all does, it
  is the classic threshold model with a delay.

**The fit:**

1. Five frailties are tried, each summed out on a grid (`likelihood`, `kernels`).
2. For each, Fisher's scoring finds the mode of the posterior (`modes`), and Laplace's approximation
   integrates over the weights and the effects, one group at a time (`laplace`).
3. The scales of the walks, shocks and group levels have half-normal priors, with some weight on
   walks and shocks being absent (`priors`). Importance sampling gives 500 draws of everything, from
   each frailty in proportion to its evidence (`sampling`).
4. Unknown times are drawn by Gibbs sampling (`imputation`) within Monte Carlo EM, and Louis's
   identity allows for the information that they lack. Only one frailty is then kept: none, unless
   dates rule that out.
5. After a randomised pilot, the draws are held to the spillover of its offers (`inference`).

**The checks:** `evidence` asks whether adoption goes with that of neighbours, `experiment` what
random offers did, and `backtest` whether forecasts come true. `verdicts` puts them into words.

**Data in:** `table`, `record`, `regressors` and `unasked` turn a network and a table into a
`History`. `fitting` is the front door, and `estimates` and `prediction` make the tables of its
`result`.

**Worlds out:** `model` holds the `findings` that `storing` keeps in a file. `applied` to some
agents, it is an `Outlook`, from which worlds draw their thresholds. Each world takes one draw of
the parameters, then the periods' and groups' effects to come, and then each agent's error, given
that it has held out so far. Later periods and new groups update the draws by an ensemble Kalman
filter (`learning`).
"""

from .applied import FittedSpread
from .fitting import fit_thresholds
from .model import AdoptionModel
from .result import ThresholdFit, read_fit

__all__ = ["AdoptionModel", "FittedSpread", "ThresholdFit", "fit_thresholds", "read_fit"]
