"""The result of planning."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.display import Plotted
from .._util.pickles import Stored
from ..kernels.jit import Array
from ..scheduler import Choices
from ..worlds.outcomes import Forecast, Forecasting, outcome_in_the_end
from .planners.cascade.kernels.moves import MOVE
from .problem import CascadeProblem, Problem
from .terms import Terms

if TYPE_CHECKING:
    import pandas as pd

_CURVE_POINTS = 10


@dataclass(frozen=True)
class Plan(Forecasting, Plotted, Stored):
    """Whom to pay, how much, and what that wins.

    Attributes:
        method: How it was found.
        agents: The size of the population.
        initial_adopters: How many play the desired choice at `start`.
        adopters: How many do once all `rewards` are on offer. Under uncertainty, the rounded mean.
        total_reward: The sum of the rewards, ε included.
        total_cost: What the payer spends, by the agents' costs, the menu and the fee. Budgets
            limit this.
        uniform_reward: For a uniform plan, the infimum of the reward per agent. Else None.
        guaranteed: Whether `adopters` holds for every order of activations. Never under
            uncertainty.
        proven_optimal: Whether it is proven that no plan is better, ε aside.
        lower_bound: No plan for the same goal costs less. None if no bound was sought.
        rewards: The reward of each paid agent, in order of first payment.
        unreachable: Those who cannot be won at any price, each with the reason.
        start: The state that the plan is for: the population's, settled if need be.
        settled: Whether the population's start had to be run to an equilibrium, with `seed`.
        interrupted: Whether Ctrl-C ended the search. A loop over many plans should then stop.
        notes: What a reader of the plan should know.
        costs: Each paid agent's part of `total_cost`. None in a plan stored by release 0.1.
        forecast: Under uncertainty, what the plan wins in draws that the search has not seen. It
            gives `expected_adopters`, `adopters_q05` and `adopters_q95`, which else are None.
        terms: What was asked. None in a plan stored before release 0.3.
        guarantee: For seeds in a classic model of spread, the share of the best possible outcome
            that the plan is proven to win, with high probability. Else None.
    """

    method: str
    agents: int
    initial_adopters: int
    adopters: int
    total_reward: float
    total_cost: float
    uniform_reward: float | None
    guaranteed: bool
    proven_optimal: bool
    lower_bound: float | None
    rewards: dict[Hashable, float]
    unreachable: dict[Hashable, str]
    start: Mapping[Hashable, Hashable]
    settled: bool
    seed: int
    interrupted: bool
    notes: tuple[str, ...]
    _curve: Floats | Callable[[], Floats] = field(compare=False)
    costs: dict[Hashable, float] | None = field(default=None, compare=False)
    forecast: Forecast | None = None
    terms: Terms | None = field(default=None, compare=False)
    guarantee: float | None = None
    _outcome: Forecast | None = field(default=None, compare=False)
    _baselines: Callable[[], dict[str, Forecast]] | None = field(default=None, compare=False)

    def __getstate__(self) -> dict[str, object]:
        state = super().__getstate__()
        state |= {"baselines": self.baselines, "_baselines": None, "_curve": self._points}
        if self.terms is not None:  # a user's function may not be picklable
            state["terms"] = replace(self.terms, method=self.terms.method_name)
        return state

    def __repr__(self) -> str:
        outcome = "adopt"
        if self.forecast:
            outcome = f"expected ({self.adopters_q05:,} to {self.adopters_q95:,})"
        facts = [
            f"{self.adopters:,} of {self.agents:,} {outcome}",
            f"{len(self.rewards):,} paid",
            f"cost {self.total_cost:.6g}",
        ]
        if self.uniform_reward is not None:
            facts.append(f"{self.uniform_reward:.6g} each")
        if self.proven_optimal:
            facts.append("proven optimal")
        elif self.gap is not None:
            facts.append(f"gap {self.gap:.1%}")
        if self.unreachable:
            facts.append(f"{len(self.unreachable):,} unreachable")
        if not (self.guaranteed or self.forecast):
            facts.append("no guarantee")
        return f"Plan({self.method}: {', '.join(facts)})"

    @cached_property
    def baselines(self) -> dict[str, Forecast]:
        """What no payment would win, and simple rules for the same money. Computed when read.

        Empty for known thresholds, unless there is a deadline or another goal that needs worlds.
        """
        return self._baselines() if self._baselines else {}

    @cached_property
    def _points(self) -> Floats:
        return self._curve() if callable(self._curve) else self._curve

    @property
    def gap(self) -> float | None:
        """The share of the cost that a better plan could save at most, if a bound is known."""
        if self.lower_bound is None:
            return None
        if self.proven_optimal or self.total_cost == 0:
            return 0.0
        return 1 - self.lower_bound / self.total_cost

    def to_frame(self) -> pd.DataFrame:
        """The rewards, with the columns `agent` and `reward`."""
        import pandas as pd

        return pd.DataFrame(self.rewards.items(), columns=["agent", "reward"])

    def curve(self) -> pd.DataFrame:
        """The plan carried out move by move, with the columns `spent` and `adopters`.

        Under uncertainty: the adopters expected of about ten growing parts of the plan.
        """
        import pandas as pd

        spent, adopters = self._points.T
        return pd.DataFrame({"spent": spent, "adopters": adopters.astype(np.int64)})


class Finding(NamedTuple):
    """What a method returns: its moves or else its rewards, and what it knows about them.

    Attributes:
        rewards: By the agent's number, in order of first payment.
        curve: Rows of spending and adopters, if the method has no moves and no worlds.
        levels: For one reward to everyone, the reward of each row of the curve.
    """

    moves: Array = np.empty(0, MOVE)
    proven_optimal: bool = False
    lower_bound: float | None = None
    notes: tuple[str, ...] = ()
    rewards: dict[int, float] | None = None
    curve: Floats | None = None
    levels: Floats = np.empty(0)
    uniform_reward: float | None = None
    guarantee: float | None = None

    @classmethod
    def paying(cls, problem: Problem, rewards: Floats, notes: tuple[str, ...] = ()) -> Finding:
        """These rewards, one per agent. Those with the largest audience are paid first."""
        paid = np.flatnonzero(rewards)
        audience = np.diff(problem.population.network.arrays.out_start)
        paid = paid[np.argsort(-audience[paid], kind="stable")]
        return cls(rewards=of_payees(rewards, paid), notes=notes)

    def amounts(self, problem: Problem) -> Floats:
        """Its `rewards`, as one per agent."""
        return to_everyone(self.rewards or {}, problem.population.size)


def payments(moves: Array) -> Iterable[tuple[int, float]]:
    """Each payee and amount of these moves, in turn."""
    for target, sponsor, own, sponsored in moves[
        ["target", "sponsor", "to_target", "to_sponsor"]
    ].tolist():
        yield from ((i, amount) for i, amount in ((target, own), (sponsor, sponsored)) if amount)


def rewards_of(problem: Problem, moves: Array) -> dict[int, float]:
    """The reward of each paid agent's number, in order of first payment."""
    held = problem.keeping_rewards
    rewards = of_payees(held, np.flatnonzero(held))
    for agent, amount in payments(moves):
        rewards[agent] = rewards.get(agent, 0.0) + amount
    # A sum of rises can miss its item by a rounding error.
    return dict(zip(rewards, problem.offers.rounded_up(*_as_arrays(rewards)).tolist(), strict=True))


def cost_of(problem: Problem, rewards: Mapping[int, float]) -> float:
    """What these rewards cost the payer."""
    return problem.offers.total(*_as_arrays(rewards))


def _as_arrays(rewards: Mapping[int, float]) -> tuple[Floats, Ints]:
    return np.fromiter(rewards.values(), np.float64), np.fromiter(rewards, np.int64)


def to_everyone(rewards: Mapping[int, float], size: int) -> Floats:
    """The reward of each of so many agents, from those of the paid ones."""
    everyone, (amounts, paid) = np.zeros(size), _as_arrays(rewards)
    everyone[paid] = amounts
    return everyone


def of_payees(rewards: Floats, payees: Ints) -> dict[int, float]:
    """The rewards of these agents in turn, from those of everyone."""
    return dict(zip(payees.tolist(), rewards[payees].tolist(), strict=True))


def assemble(
    problem: Problem, found: Finding, interrupted: bool = False, outcomes: Forecast | None = None
) -> Plan:
    """The plan of a finding.

    Every plan ends here, and is checked: its terms must hold, and its adopters are counted anew,
    unless that has been done in worlds and has given the `outcomes`.
    """
    population, method, moves = problem.population, problem.terms.method_name, found.moves
    rewards = rewards_of(problem, moves) if found.rewards is None else found.rewards
    everyone = to_everyone(rewards, population.size)
    if not problem.offers.allow(everyone, problem.terms.funds):
        raise RuntimeError(f"a plan by {method} breaks its budget or its offers; please report it")
    if (curve := found.curve) is None:
        spent = np.cumsum([problem.offers.total(problem.keeping_rewards), *moves["cost"]])
        counts = [problem.adopters_before_moves, *moves["adopters"]]
        curve = np.column_stack([np.minimum(spent, problem.terms.funds), counts])
    monotone = isinstance(problem, CascadeProblem) and not population.uncertain
    notes, proven_optimal = found.notes, found.proven_optimal
    lazy = None
    actual, lower_bound, unreachable = problem.actual, found.lower_bound, problem.unreachable()
    if actual and isinstance(problem, CascadeProblem) and (problem.partial or not actual.tight):
        if lower_bound is not None or proven_optimal:
            notes += ("no proof of optimality, since a tie may win an agent for nothing",)
        proven_optimal, lower_bound = False, None
    if outcomes is not None:
        adopters = round(outcomes.expected_adopters)
        lazy = partial(_curve_in_worlds, problem, rewards, outcomes.expected_adopters)
    else:
        if actual and not problem.terms.margin:
            won = actual.won(everyone, problem.terms.seed)
        else:
            won = problem.won(everyone)
        claimed = int(curve[-1, 1])
        unreachable = {k: v for k, v in unreachable.items() if not won[population.network.index(k)]}
        adopters, outcomes = int(won.sum()), outcome_in_the_end(population, won)
        if adopters < claimed or (adopters > claimed and not monotone):
            notes += (f"paid move by move it wins {claimed:,}; all at once, {adopters:,}",)
            proven_optimal = False
        if monotone:
            curve[-1, 1] = adopters
    if actual and not population.uncertain:
        doubt = problem.doubt(everyone)
        monotone, population = doubt is None, actual.population
        notes += (f"the plan carries no guarantee, because {doubt}",) if doubt else actual.notes
    labels = [population.labels[i] for i in rewards]
    costs = problem.offers.costs(*_as_arrays(rewards))
    return Plan(
        method=method,
        agents=population.size,
        initial_adopters=int((population.start == population.desired_index).sum()),
        adopters=adopters,
        total_reward=math.fsum(rewards.values()),
        total_cost=cost_of(problem, rewards),
        uniform_reward=found.uniform_reward,
        guaranteed=monotone and not problem.noisy,
        proven_optimal=proven_optimal and not problem.noisy,
        lower_bound=lower_bound,
        rewards=dict(zip(labels, rewards.values(), strict=True)),
        unreachable=unreachable,
        start=Choices(population, population.start),
        settled=problem.settled,
        seed=problem.terms.seed,
        interrupted=interrupted,
        notes=problem.notes + notes,
        _curve=lazy or curve,
        costs=dict(zip(labels, costs.tolist(), strict=True)),
        forecast=outcomes if population.uncertain else None,
        terms=problem.terms,
        guarantee=found.guarantee,
        _outcome=outcomes,
    )


def _curve_in_worlds(problem: Problem, paid: Mapping[int, float], last: float) -> Floats:
    """The spending and the expected adopters of about ten growing parts of a plan."""
    worlds, offers, size = problem.worlds, problem.offers, problem.population.size
    rewards, seed = to_everyone(paid, size), problem.terms.seed
    parts = {offers.total(rewards): rewards}
    for share in np.linspace(0, 1, _CURVE_POINTS + 1)[:-1]:
        part = to_everyone(dict(list(paid.items())[: int(share * len(paid))]), size)
        if problem.terms.method == "uniform":
            part = offers.rounded_up(share * rewards)
        parts.setdefault(offers.total(part), part)
    spent, count = sorted(parts), max(worlds.forecast_draws // 16, 16)
    won = [worlds.forecast(parts[cost], seed, count).expected_adopters for cost in spent]
    # A few worlds give the shape. They may be lucky ones, so the two ends come from many.
    unpaid = worlds.forecast(0 * rewards, seed, worlds.draws_to_compare()).expected_adopters
    curve = np.append(np.interp(won[:-1], sorted([won[0], won[-1]]), [unpaid, last]), last)
    # Each point has its own sampling error, but paying more never wins fewer.
    return np.column_stack([spent, np.rint(np.minimum.accumulate(curve[::-1])[::-1])])
