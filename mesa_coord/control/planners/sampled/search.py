"""Generations of runs, each from scratch or from the best plans of those before.

Work is counted in drawn worlds, so that one seed gives one plan on any machine.
"""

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
from .exchange import exchanged, neighbours
from .goal import Judged
from .rounding import family_of
from .run import Learner, RunSettings

# The draws of a search at the usual effort: as many as fit in the work, within these bounds.
_USUAL_WORK = 3e9  # edges visited, which takes some seconds
_FEWEST_DRAWS = 2_000
_MOST_DRAWS = 8_000
_MOST_DRAWS_PER_AGENT = 100  # on top of those
_MANY_PERIODS = 20  # of a fit; its worlds take so long to draw that longer ones get fewer draws
_HEARSAY_SLOWNESS = 3  # an offer then takes a trial for each of its audience too
_WORK_PER_SECOND = 0.5e8  # a cautious guess, until the pace has been measured

# Each plan is judged in a hundredth of the search's draws, within these bounds.
_FEWEST_TO_JUDGE = 40
_MOST_TO_JUDGE = 600
_FREE_JUDGING_WORK = 1_000_000  # so little takes less time than the calls around it
_FAILURES_TO_SEE = 8  # with a confidence: the worlds in which the goal may be missed

# Shares of the work.
_FRESH_SHARE = 0.2  # for runs from scratch
_POLISH_SHARE = 0.3  # for the last run, which fine-tunes the best plan
_EXCHANGE_SHARE = 0.3  # for exchanges, if the plan has only a few whole payments

_SHORT_RUN = 1600  # draws; a shorter run learns little but noise
_FEWEST_STEPS = 30
_MOST_STEPS = 300
_FEWEST_DRAWS_PER_STEP = 4

_ELITE = 5  # the plans that are kept as parents
_MUTATION_SHARE = 0.4  # of the runs from parents; the others cross two plans
_FEW_PAYEES = 30
_VERY_FEW_PAYEES = 10
_PATIENCE_PER_PAYEE = 12  # exchanges in a row that may fail


class EvolutionarySearch:
    """The search for the rewards that do best in draws.

    Attributes:
        best: The best plans so far, the very best first.
    """

    def __init__(self, learner: Learner, effort: float) -> None:
        goal = learner.goal
        worlds = goal.worlds
        self._learner = learner
        self._goal = goal
        self._grid = learner.grid
        self._clock = learner.clock
        self._seed = goal.terms.seed
        self._rng = np.random.default_rng([self._seed, SEARCHING])
        self._runs = 0
        self._began = 0.0

        work = worlds.work * worlds.slowness  # with the trials
        if (spread := worlds.population.spread) and spread.horizon and worlds.deadline:
            work = work * max(worlds.deadline, _MANY_PERIODS) // _MANY_PERIODS
        if spread and spread.has_hearsay:
            work *= _HEARSAY_SLOWNESS
        most = _MOST_DRAWS + _MOST_DRAWS_PER_AGENT * len(self._grid.agents)
        self._allowed = effort * min(max(_USUAL_WORK / work, _FEWEST_DRAWS), most)
        self._used = 0.0
        self._judging_cost = max(min(int(self._allowed / 100), _MOST_TO_JUDGE), _FEWEST_TO_JUDGE)
        free = min(_FREE_JUDGING_WORK // worlds.work, _MOST_TO_JUDGE)
        self._judging_draws = max(self._judging_cost, free)
        if (confidence := goal.terms.confidence) is not None:
            needed = math.ceil(_FAILURES_TO_SEE / (1 - confidence))
            self._judging_draws = max(self._judging_draws, needed)

        nothing = np.zeros(worlds.population.size)
        self.best = [goal.judge(lambda _: nothing, 0.0, self._judging_draws)]

    def consider(self, starts: Iterable[Floats]) -> Judged:
        """Take up a plan that was found in another way: of several, the best at a glance."""
        plan = self._best_of(starts)
        self._keep([plan])
        return plan

    def prefer(self, simple: Judged) -> None:
        """Put this plan first, unless the best reaches the goal or clearly wins more."""
        best = self.best[0]
        if not (best.reached or best.clearly_beats(simple)):
            self.best.insert(0, simple)

    def _best_of(self, starts: Iterable[Floats]) -> Judged:
        goal = self._goal
        grid = self._grid
        guesses = [
            (family_of(grid, rewards), grid.offers.total(rewards) if goal.asked else goal.funds)
            for rewards in starts
        ]
        if len(guesses) > 1:
            few = self._judging_draws // 4
            glances = (goal.judge(*guess, few, precision=0.1) for guess in guesses)
            best = max(glances, key=lambda plan: plan.merit)
            guesses = [(best.family, best.cost)]
        return goal.judge(*guesses[0], self._judging_draws)

    def improve(self) -> None:
        """Search until the effort or the time is used up."""
        clock = self._clock
        self._began = clock.elapsed
        last = False
        with (
            progress_bar(self._goal.terms.progress, "searching", 100, "%") as bar,
            ThreadPoolExecutor(usable_cores()) as pool,
        ):
            while not (last or clock.expired or self._is_free()):
                jobs = []
                with clock.until_interrupted():
                    runs, last = self._generation()
                    threads = max(usable_cores() // len(runs), 1)
                    report = functools.partial(_advance, bar, self._used + self._draws_left())
                    for settings in runs:
                        jobs.append(pool.submit(self._try, settings, self._runs, threads, report))
                        self._runs += 1
                        self._used += self._draws_of(settings)
                    wait(jobs)
                # After Ctrl-C the runs end at once, each with what it has.
                plans = [plan for job in jobs for plan in job.result()]
                self._keep(plans)
                if last and plans:
                    self._prefer_polished(plans[0])
        with clock.until_interrupted():
            self._exchange()
            self._concentrate()

    def _prefer_polished(self, polished: Judged) -> None:
        """The best of many has had some luck, so its polished form may seem a little worse."""
        best = self.best[0]
        if not best.reached and polished.worth > best.worth - best.error:
            self.best[0] = best if best.clearly_beats(polished) else polished

    def _concentrate(self) -> None:
        """Give one payee's money to the others, for as long as that clearly wins more.

        A run may spend its last money on half a payee. Rounding that up takes from all the others,
        who may then all fall short if they are few.
        """
        while not (self.best[0].reached or self._grid.offers.has_menu or self._clock.expired):
            best = self.best[0]
            payees = np.flatnonzero(best.rewards)
            if not 1 < len(payees) <= _VERY_FEW_PAYEES:
                return
            agents = np.arange(len(best.rewards))
            plan = self._best_of(best.rewards * (agents != payee) for payee in payees)
            if not (plan.reached or plan.clearly_beats(best)):
                return
            self.best.insert(0, plan)

    def _exchange(self) -> None:
        """Where a few whole payments make the plan, try others in the place of one or two."""
        failures = 0
        while self._is_lumpy() and not self._clock.expired and self._draws_left() > 0:
            best = self.best[0]
            self._runs += 1
            # A plan that reaches the goal can only be beaten by a cheaper one.
            budget = self._as_priced(0.999 * best.cost if best.reached else self._goal.funds)
            stream = (self._seed, SEARCHING, self._runs)
            # Every other try starts from any of the elite.
            start = self.best[self._rng.integers(len(self.best)) * (failures % 2)]
            by_payout = self._goal.terms.payout is not None and self._grid.offers.has_menu
            if by_payout and self._rng.random() < 0.5:
                self.consider(neighbours(self._grid, start.rewards, self._rng))
            else:
                draws = self._judging_draws // 4
                self.consider([exchanged(self._learner, start.rewards, budget, stream, draws)])
            self._used += self._judging_cost / 2
            failures = failures + 1 if self.best[0] is best else 0
            if failures > _PATIENCE_PER_PAYEE * np.count_nonzero(best.rewards):
                break

    def _is_free(self) -> bool:
        """Whether the goal is reached at no cost, which nothing can beat."""
        return self.best[0].reached and self.best[0].cost == 0

    def _is_lumpy(self) -> bool:
        offers = self._grid.offers
        stepped = offers.has_menu or offers.capped or offers.fee > 0
        return stepped and bool(0 < np.count_nonzero(self.best[0].rewards) <= _FEW_PAYEES)

    def _as_priced(self, money: float) -> float:
        """Money in the grid's prices. Those of a payout are off by what the best plan shows."""
        best = self.best[0]
        if self._goal.terms.payout is None or not best.cost:
            return money
        return money * self._grid.offers.total(best.rewards) / best.cost

    def _draws_left(self) -> float:
        """How many more draws may be made. With a time limit, that is guessed from the pace."""
        clock = self._clock
        worlds = self._goal.worlds
        if clock.limit == math.inf:
            return max(self._allowed - self._used, 0.0)
        if not self._used:
            return _WORK_PER_SECOND / worlds.work / worlds.slowness * clock.remaining
        return 0.95 * self._used / (clock.elapsed - self._began) * clock.remaining

    def _draws_of(self, settings: RunSettings) -> float:
        """A draw without trials counts half. Solution the least cost takes about four judgings."""
        judgings = 4 if self.best[0].reached else 1
        return settings.steps * settings.draws + self._judging_cost * judgings / 2

    def _generation(self) -> tuple[list[RunSettings], bool]:
        """The next runs, and whether they are the last."""
        left = self._draws_left()
        total = self._used + left
        if self._is_lumpy():
            left -= _EXCHANGE_SHARE * total
        spare = left - _POLISH_SHARE * total
        if self._runs and spare < _SHORT_RUN:
            start = self.best[0].rewards
            plain = self._plain_run(left)
            return [replace(plain, start=start, novelty=0.003, fine=True, learning_rate=4.0)], True

        # More work buys both more runs and longer ones, and later runs must see finer differences.
        done = self._used / (total or 1.0)
        length = max(math.sqrt(total * _SHORT_RUN) * (0.1 + 0.6 * done), _SHORT_RUN)
        width = 4 if spare > 12 * length else 2
        if spare < 1.5 * width * length:  # no other generation would fit
            length = spare / width
        return [self._random_run(length, done < _FRESH_SHARE) for _ in range(width)], False

    def _plain_run(self, length: float) -> RunSettings:
        """A run from scratch with about so many draws."""
        best = self.best[0]
        steps, draws = _steps_and_draws(length)
        return RunSettings(
            budget=self._as_priced(best.cost if best.reached else self._goal.funds),
            funds=self._as_priced(self._goal.funds),
            steps=steps,
            draws=draws,
        )

    def _random_run(self, length: float, fresh: bool) -> RunSettings:
        """No settings suit all networks, so each run draws its own."""
        rng = self._rng
        run = self._plain_run(length)
        run = replace(run, focus=rng.uniform(1, 3), forgetting=rng.uniform(0, 0.01))
        if fresh:
            return replace(run, excess=rng.uniform(1.1, 1.7))
        ranks = np.sort(rng.permutation(len(self.best))[:2])
        if rng.random() < _MUTATION_SHARE:
            return replace(run, start=self.best[0].rewards, novelty=0.3, excess=rng.uniform(1, 1.4))
        # A crossover: pay the payees of both parents, and let the run cut that down to the budget.
        union = np.maximum(self.best[ranks[0]].rewards, self.best[ranks[-1]].rewards)
        excess = self._grid.offers.total(union) / (run.budget or 1.0)
        return replace(run, start=union, novelty=0.1, excess=min(max(excess, 1.0), 2.0))

    def _try(
        self, settings: RunSettings, number: int, threads: int, report: Callable[[int], None]
    ) -> list[Judged]:
        """The plan of one run, or none if the time is up."""
        if self._clock.expired:
            return []
        stream = self._seed, SEARCHING, number
        family, budget = self._learner.run(settings, stream, threads, report)
        guess = budget if self._goal.terms.payout is None else budget / self._as_priced(1.0)
        return [self._goal.judge(family, guess, self._judging_draws, threads=threads)]

    def _keep(self, plans: list[Judged]) -> None:
        self.best = sorted(self.best + plans, key=lambda plan: plan.merit, reverse=True)[:_ELITE]


def _advance(bar: Any, total: float, draws: int) -> None:
    bar.update(min(100 * draws / max(total, 1.0), 99 - bar.n))


def _steps_and_draws(length: float) -> tuple[int, int]:
    """The steps of a run with about so many draws, and the draws of each. Both grow with it."""
    steps = min(max(int(2.5 * math.sqrt(max(length, 0.0))), _FEWEST_STEPS), _MOST_STEPS)
    return steps, max(int(length / steps), _FEWEST_DRAWS_PER_STEP)
