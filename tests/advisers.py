"""A made-up survey whose true future is known, and the command line in this process."""

import contextlib
import io
import json
import shlex

import numpy as np
import pandas as pd

from mesa_coord.cli import main


def run(line):
    """The JSON answer, or None if the command is refused; and its standard error."""
    out, err = io.StringIO(), io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
        contextlib.suppress(SystemExit),
    ):
        main([*shlex.split(line), "--json"])
    return json.loads(out.getvalue() or "null"), err.getvalue()


class Survey:
    """300 farmers who name three advisers each, in e.csv, and their years of adoption, in a.csv."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        village = np.arange(300) // 50
        fame = rng.lognormal(size=300)
        self.advisers = np.empty((300, 3), int)
        for farmer in range(300):
            odds = fame * (village == village[farmer]) * (np.arange(300) != farmer)
            self.advisers[farmer] = rng.choice(300, 3, replace=False, p=odds / odds.sum())
        self.keenness = rng.normal(-3.9, 0.3, 6)[village]
        year = np.full(300, np.nan)
        for now in range(2017, 2025):
            exposure = np.isfinite(year)[self.advisers].mean(axis=1)
            year[np.isnan(year) & (self.keenness + 4 * exposure + rng.logistic(size=300) > 0)] = now
        self.table = pd.DataFrame({"agent": range(300), "village": village, "adopted": year})
        self.holdouts = np.flatnonzero(np.isnan(year))
        self.table.to_csv("a.csv", index=False)
        named = {"source": np.repeat(range(300), 3), "target": self.advisers.ravel()}
        pd.DataFrame(named).to_csv("e.csv", index=False)

    def futures(self, periods):
        """The adopters after so many more periods, in 1,000 true futures."""
        rng = np.random.default_rng(1)
        adopted = np.tile(self.table.adopted.notna(), (1000, 1))
        for _ in range(periods):
            exposure = adopted[:, self.advisers].mean(axis=2)
            adopted |= self.keenness + 4 * exposure + rng.logistic(size=adopted.shape) > 0
        return adopted.sum(axis=1)
