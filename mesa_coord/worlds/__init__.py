"""What may happen when thresholds are not known, and when time matters.

A *world* is one way that things may be: what each agent needs in each period, and what money and
kits do. `errors` draws worlds, and is the only place that does. `kernels` lets adoption spread
through one world, period by period, and `two_way` does so where adopters may give up. `Worlds`
runs an `Allocation` in many worlds on all cores. Its result is a `Forecast` of the outcomes by
period, group and agent, and `effects` compares those with the same worlds without offers. Known
thresholds are a single world.

Forecasts, baselines, waves, the search under uncertainty and a fit's predictions are all made from
these. The simulator in `engine` is not, so that it can check them.
"""

from .errors import Draws, Errors, Shown
from .outcomes import NEVER, Forecast
from .worlds import Worlds

__all__ = ["NEVER", "Draws", "Errors", "Forecast", "Shown", "Worlds"]
