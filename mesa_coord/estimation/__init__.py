"""Thresholds from who adopted when.

The share of adopting neighbours at the time of adoption, the *exposure*, overestimates a
threshold: the data show only that the threshold lay below it, and of those who never adopt only
that it lay above. And most people adopt with no rise in exposure at all. So the model is:

- An agent's threshold is normal, with a mean that is linear in its covariates.
- The agent is *willing* from the first period in which last period's exposure, plus a *trend*
  that is common to all and never falls, exceeds its threshold.
- A willing agent adopts with one fixed *chance* per period.

`periods` and `covariates` read the table into a `History`. `likelihood` has the model and its
maximum, `evidence` asks whether the network matters at all, `intervals` says how sure the
estimates are, and `beliefs` turns them into a threshold and an uncertainty per agent.

Sources: Valente, *Network Models of the Diffusion of Innovations* (1995), for exposure; Berry and
others (2019), for its bias. The log-rank test and Fieller's interval of a ratio are standard.
"""

from .fitting import fit_thresholds
from .result import ThresholdFit

__all__ = ["ThresholdFit", "fit_thresholds"]
