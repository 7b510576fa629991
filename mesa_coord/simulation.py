"""Opens the runs and models that release 0.1 pickled, which name this module and `dynamics`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .engine import runner
from .engine.log import SwitchLog
from .engine.run import Run
from .host import Coordination

__all__ = ["Run", "Runner", "upgrade_model"]


class Runner(runner.Runner):
    """A runner of release 0.1, which had no noise, no time averages and a plain list as its log."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if "_landmark" in state:
            del vars(self)["_landmark"]
            self._open_streams(np.random.default_rng(0))
            self.forget_states()
            self.forget_averages()
            if state["_log"] is not None:
                self._log = SwitchLog(0, True)
                self._log.rows = state["_log"]


def upgrade_model(model: Any, kind: type[Coordination]) -> None:
    """Move the run out of a model of release 0.1, into a coordination of this kind."""
    old, coordination = vars(model), object.__new__(kind)
    for name in ("max_activations", "outcome", "spending", "_runner", "_swaps", "_agencies"):
        setattr(coordination, name, old.pop(name))
    vars(coordination).update(_model=model, _rng=model.rng, _agencies_turn=0)
    model.coordination = coordination
    for agency in vars(coordination)["_agencies"]:
        agency.coordination, own = coordination, vars(agency)
        if "_due" in own and "plan" in own:  # one of ours, whose payments had no stated cost
            labels = coordination.population.labels
            own["_terms"], own["_paid"] = own.get("_terms") or own.pop("_planner"), set()
            own["_waiting"] = [
                (
                    {labels[i]: rise for i, rise in due.items()} if isinstance(due, dict) else due,
                    None,
                )
                for due in own.pop("_due")
            ]
