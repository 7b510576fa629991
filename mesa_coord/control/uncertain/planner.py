"""From a population with uncertainty to a plan with a forecast."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from ..._util.arrays import Floats, Ints
from ..._util.errors import InputError
from ...population import Population
from ..clock import Clock
from ..finding import find
from ..offers import Offers, offers_for
from ..plan import Plan, assemble, rewards_of
from ..problem import Problem, pose
from ..terms import SearchTerms, Terms
from .aim import Aim, Judged, aim_of
from .belief import Belief
from .draws import CONFIRMING, FORECASTING, JUDGING, draws_for, monotone_draws
from .forecast import Forecast
from .ladder import Ladder
from .rounding import largest_share
from .run import Run
from .search import Search
from .stated import by_degree, by_refining, problem_at, rewards_at

_HOPEFUL = -8.0  # whoever is not won with errors of this many standard deviations is unreachable
_CURVE_POINTS = 10
_CAUTION = 2.0


def plan_under_uncertainty(
    population: Population,
    terms: SearchTerms,
    offered: Floats | None = None,
    least_error: Floats | None = None,
) -> Plan:
    """As `targeted_reward`, on top of the rewards in force and with what refusals have shown."""
    return Planner(Belief(population, offered, least_error), terms).targeted(terms)


class Planner:
    """Plans for one belief and one set of terms.

    Attributes:
        problem: The offers, and who can be won at all.
    """

    def __init__(self, belief: Belief, terms: Terms) -> None:
        self._belief, self._terms, population = belief, terms, belief.population
        self._draws, self._notes = draws_for(belief, terms.seed), list(belief.notes)
        self._offers: Offers = offers_for(
            population, terms.menu, terms.fee, terms.max_paid, terms.margin, terms.epsilon
        )
        self.problem: Problem
        if belief.obstacle:
            self.problem = pose(population, terms, belief.offered)
        else:
            self.problem = problem_at(belief, self._offers, terms, _HOPEFUL)

    def targeted(self, terms: SearchTerms) -> Plan:
        """The plan of `targeted_reward`."""
        if terms.method == "optimal":
            raise InputError(
                "optimal proves nothing for uncertain thresholds; use the default method, or set "
                "the uncertainty to 0"
            )
        clock = Clock(terms.time_limit)
        if terms.method == "refine" and not self._belief.obstacle:
            rewards = self._search(terms, clock)
        else:
            rewards = self._as_if_known(terms, clock)
        if clock.interrupted:
            self._notes.append("interrupted; this is the best plan so far")
        elif clock.expired and terms.method != "refine":
            self._notes.append(f"the plan was cut short by {clock.cause}")
        paid = np.flatnonzero(rewards)
        audience = np.diff(self._belief.population.network.arrays.out_start)
        paid = paid[np.argsort(-audience[paid], kind="stable")]
        plan = self._plan(terms.method_name, rewards, paid)
        return dataclasses.replace(plan, interrupted=clock.interrupted)

    def uniform(self) -> Plan:
        """The plan of `uniform_reward`."""
        belief, offers, terms = self._belief, self._offers, self._terms
        if belief.obstacle:
            raise InputError(f"no uniform reward is planned under uncertainty if {belief.obstacle}")
        draws = monotone_draws(belief, terms.margin)
        most = float(Ladder(belief, draws.agents, offers, terms.epsilon).ceiling.max())

        def everyone(share: float) -> Floats:
            return offers.rounded_up(np.where(offers.payable, share * most, 0.0))

        def within(budget: float) -> Floats:
            return everyone(largest_share(lambda share: offers.total(everyone(share)) <= budget))

        aim = aim_of(draws, offers, terms, everyone(1.0))
        rough = aim.judge(within, aim.funds, (terms.seed, JUDGING), 64, precision=0.05)
        rewards = self._confirmed(aim, [rough], precision=0.002)
        plan = self._plan("uniform", rewards, np.flatnonzero(rewards))
        return dataclasses.replace(plan, uniform_reward=float(rewards.max()))

    def _search(self, terms: SearchTerms, clock: Clock) -> Floats:
        belief, offers = self._belief, self._offers
        draws = monotone_draws(belief, terms.margin)
        ladder = Ladder(belief, draws.agents, offers, terms.epsilon)
        aim = aim_of(draws, offers, terms, ladder.ceiling)
        search = Search(
            Run(draws, ladder, aim, clock.part(0.95)), terms.seed, terms.effort, terms.progress
        )
        if len(ladder.agents) and offers.max_paid and not search.best[0].reached:
            with clock.until_interrupted():
                share = min(aim.goal / belief.population.size, 1.0) if aim.asked else None
                search.consider(by_degree(belief, offers, terms, coverage=share))
                if ladder.coarse:  # then the order of adoptions is nearly known, and worth using
                    search.consider(by_refining(belief, offers, terms, clock, coverage=share))
            search.improve()
        return self._confirmed(aim, search.best, precision=0.01)

    def _confirmed(self, aim: Aim, plans: list[Judged], precision: float) -> Floats:
        """The best plan's rewards, adjusted in further draws, since it has had some luck."""
        self._notes += aim.notes
        count = max(aim.draws.forecast_draws, 10_000_000 // aim.draws.work)
        if aim.confidence is not None:
            count = max(count, math.ceil(20 / (1 - aim.confidence)))

        def again(plan: Judged) -> Judged:
            stream = (self._terms.seed, CONFIRMING)
            return aim.judge(
                plan.family, plan.cost, stream, count, precision=precision, caution=_CAUTION
            )

        plan, *others = plans
        if plan.reached and plan.cost:
            plan = again(plan)
            for other in others:  # only if it has turned out much dearer than they seemed
                if other.reached and (not plan.reached or 1.15 * other.cost < plan.cost):
                    plan = max(plan, again(other), key=lambda judged: judged.merit)
        if aim.asked and not plan.reached:
            self._notes.append("no plan that was found reaches the aim within these terms")
        return plan.rewards

    def _as_if_known(self, terms: SearchTerms, clock: Clock) -> Floats:
        if terms.confidence is not None:
            why = self._belief.obstacle or "the method is not the default"
            raise InputError(f"a confidence cannot be planned for, because {why}")
        self._notes.append("the plan takes the thresholds as stated; only its forecast does not")
        if not self._belief.obstacle:
            return rewards_at(self._belief, self._offers, terms, 0.0, clock)
        paid = rewards_of(self.problem, find(self.problem, terms, clock).moves)
        rewards = np.zeros(self._belief.population.size)
        rewards[list(paid)] = list(paid.values())
        return rewards

    def _plan(self, method: str, rewards: Floats, paid: Ints) -> Plan:
        """The plan that pays these agents, in this order, with its forecast and baselines."""
        draws, offers, seed = self._draws, self._offers, int(self._terms.seed)
        forecast, nothing = draws.forecast(rewards, seed), np.zeros(len(rewards))
        few = max(draws.forecast_draws // 4, 64)
        baselines = {"no payment": draws.forecast(nothing, seed, few) if len(paid) else forecast}
        if not self._belief.obstacle:
            baselines["paying by degree"] = self._by_degree(offers.total(rewards), few)
        curve = [(0.0, baselines["no payment"].expected_adopters)]
        for share in np.linspace(0, 1, _CURVE_POINTS + 1)[1:-1]:
            part, first = nothing.copy(), paid[: int(share * len(paid))]
            part[first] = rewards[first]
            if method == "uniform":
                part = offers.rounded_up(share * rewards)
            if curve[-1][0] < (cost := offers.total(part)) < offers.total(rewards):
                curve.append(
                    (cost, float(draws.adopters(part, (seed, FORECASTING), few // 4).mean()))
                )
        curve += [(offers.total(rewards), forecast.expected_adopters)] if len(paid) else []
        table = np.array(curve)
        # Each point has its own sampling error, but paying more never wins fewer.
        table[:, 1] = np.rint(np.minimum.accumulate(table[::-1, 1])[::-1])
        return assemble(
            self.problem,
            method,
            dict(zip(paid.tolist(), rewards[paid].tolist(), strict=True)),
            table,
            notes=tuple(self._notes),
            forecast=forecast,
            baselines=baselines,
        )

    def _by_degree(self, cost: float, count: int) -> Forecast:
        """What paying by degree wins for this cost, with the margin that suits it best."""
        draws, seed = self._draws, int(self._terms.seed)
        plans = by_degree(self._belief, self._offers, self._terms, budget=cost, coverage=None)
        best = max(
            plans, key=lambda r: float(draws.adopters(r, (seed, JUDGING), count // 4).mean())
        )
        return draws.forecast(best, seed, count)
