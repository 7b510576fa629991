"""Generations of runs, each from scratch or from the best plans of those before."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from typing import Any

import numpy as np

from ...._util.arrays import Floats
from ...._util.cores import usable_cores
from ...._util.progress import progress_bar
from ....worlds.worlds import SEARCHING
from .exchange import exchanged
from .goal import Judged
from .rounding import like
from .run import Recipe, Run

_SHORT_RUN = 1600  # draws
_KEPT = 5
_FEW = 30  # payees
_FRESH_SHARE, _LAST_SHARE, _EXCHANGE_SHARE = 0.2, 0.3, 0.3
"""Of the work: for runs from scratch, for polishing the best plan, and for exchanges."""


class Search:
    """The search for the rewards that do best in draws.

    Attributes:
        best: The best plans so far, the very best first.
    """

    def __init__(self, run: Run, effort: float) -> None:
        self._run, self._seed = run, run.goal.terms.seed
        worlds, confidence = run.goal.worlds, run.goal.terms.confidence
        work = worlds.work * worlds.slowness  # with the trials
        usual = min(max(3e9 / work, 2_000), 8_000 + 100 * len(run.grid.agents))
        self._allowed, self._used, self._runs = effort * usual, 0.0, 0
        # On a tiny network a draw costs less than the call for it, so judging gets some for free.
        self._charged = max(min(int(self._allowed / 100), 600), 40)
        self._judging = max(self._charged, min(1_000_000 // worlds.work, 600))
        if confidence is not None:
            self._judging = max(self._judging, math.ceil(8 / (1 - confidence)))
        self._began = 0.0
        self._rng = np.random.default_rng([self._seed, SEARCHING])
        nothing = np.zeros(len(run.grid.ceiling))
        self.best = [run.goal.judge(lambda _: nothing, 0.0, self._judging)]

    def consider(self, starts: Iterable[Floats]) -> None:
        """Judge a plan that was found in another way: of several, the best at a glance."""
        goal, grid = self._run.goal, self._run.grid
        guesses = [
            (like(grid, rewards), goal.offers.total(rewards) if goal.asked else goal.funds)
            for rewards in starts
        ]
        if len(guesses) > 1:
            glances = (goal.judge(*guess, self._judging // 4, precision=0.1) for guess in guesses)
            best = max(glances, key=lambda plan: plan.merit)
            guesses = [(best.family, best.cost)]
        self._keep([goal.judge(*guesses[0], self._judging)])

    def improve(self) -> None:
        """Search until the effort or the time is used up."""
        clock, self._began, last = self._run.clock, self._run.clock.elapsed, False
        with (
            progress_bar(self._run.goal.terms.progress, "searching", 100, "%") as bar,
            ThreadPoolExecutor(usable_cores()) as pool,
        ):
            while not (last or clock.expired or self.best[0].merit[:2] == (True, 0)):
                jobs = []
                with clock.until_interrupted():
                    recipes, last = self._generation()
                    threads = max(usable_cores() // len(recipes), 1)
                    report = functools.partial(_advance, bar, self._used + self._left())
                    for recipe in recipes:
                        jobs.append(pool.submit(self._try, recipe, self._runs, threads, report))
                        self._runs, self._used = self._runs + 1, self._used + self._work(recipe)
                    wait(jobs)
                # After Ctrl-C the runs end at once, each with what it has.
                plans = [plan for job in jobs for plan in job.result()]
                self._keep(plans)
                # The best of many has had some luck, so its polished form may seem a little worse.
                best = self.best[0]
                if last and plans and not best.reached and plans[0].worth > best.worth - best.error:
                    self.best[0] = plans[0]
        with clock.until_interrupted():
            self._exchange()

    def _exchange(self) -> None:
        """Where a few lumpy payments make the plan, try others in the place of one or two."""
        run, failures = self._run, 0
        while self._is_lumpy() and not run.clock.expired and self._left() > 0:
            best, self._runs = self.best[0], self._runs + 1
            budget = 0.999 * best.cost if best.reached else run.goal.funds
            stream = (self._seed, SEARCHING, self._runs)
            start = self.best[self._rng.integers(len(self.best)) * (failures % 2)]
            self.consider([exchanged(run, start.rewards, budget, stream, self._judging // 4)])
            self._used += self._charged / 2
            failures = failures + 1 if self.best[0] is best else 0
            if failures > 12 * np.count_nonzero(best.rewards):
                break

    def _is_lumpy(self) -> bool:
        offers = self._run.goal.offers
        stepped = offers.has_menu or offers.capped or offers.fee > 0
        return stepped and bool(0 < np.count_nonzero(self.best[0].rewards) <= _FEW)

    def _left(self) -> float:
        """How many more draws may be made. With a time limit, that is guessed from the pace."""
        clock, worlds = self._run.clock, self._run.goal.worlds
        if clock.limit == math.inf:
            return max(self._allowed - self._used, 0.0)
        if not self._used:
            return 0.5e8 / worlds.work / worlds.slowness * clock.remaining
        return 0.95 * self._used / (clock.elapsed - self._began) * clock.remaining

    def _work(self, recipe: Recipe) -> float:
        return recipe.steps * recipe.draws + self._charged * (4 if self.best[0].reached else 1) / 2

    def _generation(self) -> tuple[list[Recipe], bool]:
        """The next runs, and whether they are the last."""
        left, best = self._left(), self.best[0]
        budget = best.cost if best.reached else self._run.goal.funds
        total = self._used + left
        if self._is_lumpy():
            left -= _EXCHANGE_SHARE * total
        spare, done = left - _LAST_SHARE * total, self._used / (total or 1.0)
        if self._runs and spare < _SHORT_RUN:
            polish = Recipe(
                budget=budget,
                start=best.rewards,
                novelty=0.003,
                fine=True,
                pace=4.0,
                **_split(left),
            )
            return [polish], True
        # More work buys both more runs and longer ones, and later runs must see finer differences.
        length = max(math.sqrt(total * _SHORT_RUN) * (0.1 + 0.6 * done), _SHORT_RUN)
        width = 4 if spare > 12 * length else 2
        if spare < 1.5 * width * length:
            length = spare / width
        return [self._recipe(budget, length, done < _FRESH_SHARE) for _ in range(width)], False

    def _recipe(self, budget: float, length: float, fresh: bool) -> Recipe:
        rng, split = self._rng, _split(length)
        recipe = Recipe(budget=budget, focus=rng.uniform(1, 3), heat=rng.uniform(0, 0.01), **split)
        if fresh:
            return replace(recipe, excess=rng.uniform(1.1, 1.7))
        ranks = np.sort(rng.permutation(len(self.best))[:2])
        first, second = self.best[ranks[0]], self.best[ranks[-1]]
        if rng.random() < 0.4:
            return replace(
                recipe, start=self.best[0].rewards, novelty=0.3, excess=rng.uniform(1, 1.4)
            )
        union = np.maximum(first.rewards, second.rewards)
        excess = self._run.goal.offers.total(union) / (budget or 1.0)
        return replace(recipe, start=union, novelty=0.1, excess=min(max(excess, 1.0), 2.0))

    def _try(
        self, recipe: Recipe, number: int, threads: int, report: Callable[[int], None]
    ) -> list[Judged]:
        run = self._run
        if run.clock.expired:
            return []
        family, budget = run(recipe, (self._seed, SEARCHING, number), threads, report)
        return [run.goal.judge(family, budget, self._judging, threads=threads)]

    def _keep(self, plans: list[Judged]) -> None:
        self.best = sorted(self.best + plans, key=lambda plan: plan.merit, reverse=True)[:_KEPT]


def _advance(bar: Any, total: float, draws: int) -> None:
    bar.update(min(100 * draws / max(total, 1.0), 99 - bar.n))


def _split(length: float) -> dict[str, Any]:
    """The steps and the draws per step of a run with about this many draws."""
    steps = min(max(int(2.5 * math.sqrt(max(length, 0.0))), 30), 300)
    return {"steps": steps, "draws": max(int(length / steps), 4)}
