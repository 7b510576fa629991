"""Generations of runs, each from scratch or from the best plans of those before."""

from __future__ import annotations

import math
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...arrays import Floats
from ...cores import usable_cores
from ...progress import progress_bar
from .aim import Judged
from .draws import JUDGING, SEARCHING
from .rounding import like
from .run import Recipe, Run

_STEPS, _DRAWS = 100, 16
_KEPT = 6
_LAST_SHARE = 0.2  # of the work, for polishing the best plan


class Search:
    """The search for the rewards that do best in draws.

    Attributes:
        best: The best plans so far, the very best first.
    """

    def __init__(self, run: Run, seed: int, effort: float, progress: bool) -> None:
        self._run, self._seed, self._progress = run, seed, progress
        draws, confidence = run.draws, run.aim.confidence
        usual = min(max(3e9 / draws.work, 10_000), 8_000 + 100 * len(run.ladder.agents))
        self._allowed, self._used, self._runs = effort * usual, 0.0, 0
        self._judging = max(min(int(self._allowed / 100), 600), 64)
        if confidence is not None:
            self._judging = max(self._judging, math.ceil(8 / (1 - confidence)))
        self._rng = np.random.default_rng([seed, SEARCHING])
        self.best: list[Judged] = []

    def consider(self, starts: Iterable[Floats]) -> None:
        """Judge plans that were found in other ways."""
        run = self._run
        for rewards in starts:
            family, cost = like(run.ladder, rewards), run.aim.offers.total(rewards)
            guess = cost if run.aim.asked else run.aim.funds
            self._keep([run.aim.judge(family, guess, (self._seed, JUDGING), self._judging)])

    def improve(self) -> None:
        """Search until the effort or the time is used up."""
        clock, self._began = self._run.clock, self._run.clock.elapsed
        with (
            progress_bar(self._progress, "searching", 100, "%") as bar,
            ThreadPoolExecutor(usable_cores()) as pool,
            clock.until_interrupted(),  # which ends the runs before the pool waits for them
        ):
            last = False
            while not (last or clock.expired or self.best[0].merit == (True, 0)):
                recipes, last = self._generation()
                threads = max(usable_cores() // len(recipes), 1)
                numbers = range(self._runs, self._runs + len(recipes))
                jobs = [
                    pool.submit(self._try, *job, threads)
                    for job in zip(recipes, numbers, strict=True)
                ]
                for recipe, job in zip(recipes, jobs, strict=True):
                    self._keep(job.result())
                    self._runs, self._used = self._runs + 1, self._used + self._work(recipe)
                    bar.update(int(100 * self._used / (self._used + self._left())) - bar.n)

    def _left(self) -> float:
        """How many more draws may be made. With a time limit, that is guessed from the pace."""
        clock = self._run.clock
        if clock.limit == math.inf:
            return max(self._allowed - self._used, 0.0)
        if not self._used:
            return 0.5e8 / self._run.draws.work * clock.remaining
        return 0.9 * self._used / (clock.elapsed - self._began) * clock.remaining

    def _work(self, recipe: Recipe) -> float:
        return recipe.steps * recipe.draws + self._judging * (4 if self.best[0].reached else 1) / 2

    def _generation(self) -> tuple[list[Recipe], bool]:
        """The next runs, and whether they are the last."""
        left, best = self._left(), self.best[0]
        budget = best.cost if best.reached else self._run.aim.funds
        total = self._used + left
        spare = left - _LAST_SHARE * total
        if self._runs and spare < _STEPS * _DRAWS:
            steps = min(max(int(left / _DRAWS), 20), _STEPS)
            polish = Recipe(
                budget=budget,
                start=best.rewards,
                novelty=0.003,
                fine=True,
                pace=4.0,
                steps=steps,
                draws=max(int(left / steps), 4),
            )
            return [polish], True
        width = 4 if spare > 16 * _STEPS * _DRAWS else 2
        steps = min(max(int(spare / width / _DRAWS), 30), _STEPS)
        fresh = self._used < 0.25 * total
        return [self._recipe(budget, steps, fresh) for _ in range(width)], False

    def _recipe(self, budget: float, steps: int, fresh: bool) -> Recipe:
        rng = self._rng
        excess, focus = rng.uniform(1.0, 1.7), rng.uniform(1.0, 3.0)
        common = {"budget": budget, "steps": steps, "draws": _DRAWS, "focus": focus}
        if fresh:
            return Recipe(excess=excess, **common)
        ranks = np.sort(rng.permutation(len(self.best))[:2])
        first, second = self.best[ranks[0]], self.best[ranks[-1]]
        if rng.random() < 0.5:
            return Recipe(start=first.rewards, novelty=0.3, excess=excess, **common)
        union = np.maximum(first.rewards, second.rewards)
        excess = max(self._run.aim.offers.total(union) / (budget or 1.0), 1.0)
        return Recipe(start=union, novelty=0.1, excess=excess, **common)

    def _try(self, recipe: Recipe, number: int, threads: int) -> list[Judged]:
        run = self._run
        if run.clock.expired:
            return []
        family, budget = run(recipe, (self._seed, SEARCHING, number), threads)
        if run.clock.interrupted:
            return []
        stream = (self._seed, JUDGING)
        return [run.aim.judge(family, budget, stream, self._judging, threads=threads)]

    def _keep(self, plans: list[Judged]) -> None:
        self.best = sorted(self.best + plans, key=lambda plan: plan.merit, reverse=True)[:_KEPT]
