"""Drawing the times of adoption that a history leaves open."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from .._util.arrays import Floats
from .history import History
from .kernels import Panel, gibbs_sweep
from .likelihood import Frailty

_PERSISTENCE = 0.8  # the correlation between a frailty and the one that is proposed next


class Imputation:
    """A period for every agent that agrees with a history: the state of a Markov chain.

    Attributes:
        panel: The history so completed. `sweep` changes it in place.
    """

    def __init__(self, history: History, rng: np.random.Generator) -> None:
        self.history = history
        self._rng = rng
        adopted = rng.integers(history.earliest, history.latest, endpoint=True)
        adopted[~history.adopted] = history.periods + 1
        self.panel = Panel(
            adopted=adopted,
            exposure=history.exposure(adopted),
            terms=np.ascontiguousarray(history.terms),
            group=history.group.astype(np.int64),
            slot=history.slot,
            window=history.window(),
        )
        self._frailties = np.zeros(len(adopted))  # in their standard deviations

    def sweep(self, unexposed: Floats, peer: float, frailty: Frailty, chance: float) -> None:
        """Draw each open period once, given the linear predictor without exposure."""
        history = self.history
        panel = self.panel
        log_odds = np.where(panel.window, frailty.sd * unexposed, -np.inf)
        peer_log_odds = float(frailty.sd * peer)
        if frailty.lasting:
            self._draw_frailties(log_odds + peer_log_odds * panel.exposure, frailty, chance)
        agents = history.censored
        gibbs_sweep(
            history.shares.arrays,
            agents,
            history.earliest.astype(np.int64),
            history.latest.astype(np.int64),
            log_odds + frailty.lasting * self._frailties[:, None],
            peer_log_odds,
            float(chance),
            self._rng.random(len(agents)),
            panel.adopted,
            panel.exposure,
            np.empty(history.periods + 2),
        )

    def _draw_frailties(self, log_odds: Floats, frailty: Frailty, chance: float) -> None:
        """A step of Metropolis's sampler, with a Crank–Nicolson proposal that keeps the prior."""
        periods_left = self.panel.adopted[:, None] - np.arange(1, self.history.periods + 1)

        def likelihood(frailties: Floats) -> Floats:
            hazard = chance * special.expit(log_odds + frailty.lasting * frailties[:, None])
            by_period = np.select([periods_left > 0, periods_left == 0], [1 - hazard, hazard], 1.0)
            return by_period.prod(axis=1)

        size = len(log_odds)
        innovation = math.sqrt(1 - _PERSISTENCE**2) * self._rng.standard_normal(size)
        proposed = _PERSISTENCE * self._frailties + innovation
        accepted = self._rng.random(size) * likelihood(self._frailties) < likelihood(proposed)
        self._frailties[accepted] = proposed[accepted]
