"""A plan's explanation, as tables."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ...._util.arrays import Floats, Ints
from ...._util.display import Plotted
from ...._util.errors import InputError, checked_kind
from ....allocation import Allocation
from ....kits import in_force
from ....population import Population
from ....worlds import NEVER, Draws
from ...belief import with_adopters_kept
from ...given import PlanLike, ask, plan_of
from ...plan import Plan
from ...question import Question
from ...replay import misjudged
from .cascades import CascadeReplay
from .replays import CALL, Allowance, Replay, SimulatedReplay, WorldReplay, latest_before

if TYPE_CHECKING:
    import pandas as pd

_WORK = 1e9
"""The most edges to visit for one question: some ten seconds."""

_QUICK_SHARE = 1 / 4  # of that work is still called quick

# With uncertain thresholds, a smaller problem gets more draws.
_WORK_OF_DRAWS = 5e6  # in agents and edges
_WORK_PER_PAYEE = 100  # a payee takes as long as this many of them
_DRAWS = (10, 200)  # the fewest and the most
_FEWEST_DRAWS_IN_PERIODS = 2  # where each draw takes a run for each payee

_EXPLAINING = 1_000  # a stream of random numbers that no search uses


def explain_plan(population: Population, plan: PlanLike) -> Explanation:
    """Find out who adopts when under a plan, and what each of its payments is good for.

    Args:
        population: The one that the plan was made for.
        plan: A `Plan`, its file, or an amount or a `Kit` by label.

    Example:
        >>> chain = mc.Population.from_graph(nx.path_graph("abc"), threshold=0.4)
        >>> why = explain_plan(chain, mc.targeted_reward(chain, method="degree"))
        >>> why.payees.round(2)
          agent  reward  cost  wave  sets_off  lost_without
        0     b     0.4   0.4     1         3             3
        >>> why.agents["wave"].tolist()
        [2, 1, 2]
    """
    plan = plan_of(checked_kind(population, Population), plan)
    if plan.agents != population.size:
        raise InputError(
            f"the plan is for {plan.agents:,} agents, but the population has {population.size:,}"
        )
    return Explanation(population, plan)


class _Payments(NamedTuple):
    """What paying in the plan's order does, over all draws."""

    after: Ints  # the payment after which each agent most often adopts
    sets_off: Floats  # the mean number of adopters that each payment sets off
    chance: Floats  # of each agent's adopting
    typical: int  # the draw with the median number of adopters


class Explanation(Plotted):
    """Why a plan works; see `explain_plan`. Each table is computed when it is first read.

    Attributes:
        population: Who plays, from the plan's start and as the plan does without noise.
        plan: What is explained.
        draws: Over how many draws of uncertain thresholds the counts are means. Else 1.
        exact: Whether the theory holds, so that the order of activations changes no count.
        quick: Whether `payments` takes only a moment.

    Example:
        >>> why = mc.explain_plan(club, mc.targeted_reward(club, method="inro"))
        >>> sum(len(why.set_off_by(payee)) for payee in why.plan.rewards)
        34
    """

    def __init__(self, population: Population, plan: Plan) -> None:
        if not plan.settled:  # an agency's plan starts where its model was
            population = population.starting_from(population.encode(plan.start))
        self.plan = plan
        self._asked = ask(population, plan.rewards)
        question = self._question
        self.population = question.start
        self.exact = not (question.twin.obstacle or question.twin.cautious.any())
        self.draws = 1
        if not question.certain:
            size = population.size + population.network.edge_count
            size += _WORK_PER_PAYEE * len(plan.rewards)
            self.draws = int(np.clip(_WORK_OF_DRAWS / size, *_DRAWS))
        self.quick = self.exact
        if self._in_periods:  # a run for each payee
            work = (question.worlds.work + CALL) * (len(plan.rewards) + 1)
            self.draws = min(self.draws, max(int(_WORK // work), _FEWEST_DRAWS_IN_PERIODS))
            self.quick &= self.draws * work <= _WORK * _QUICK_SHARE

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_asked"}

    def __repr__(self) -> str:
        return f"Explanation({self.plan!r})"

    @cached_property
    def agents(self) -> pd.DataFrame:
        """A row per agent.

        The columns are `agent`; `reward`; `wave`, 0 if it adopts without any payment and missing
        if never; `after_payment`, the payee whose payment sets it off; `follows`, a neighbour that
        adopted last before it; and with uncertain thresholds its `chance` of adopting.
        """
        import pandas as pd

        replay = self._replay(self._payments.typical)
        waves = replay.waves()
        after = self._payments.after
        # Both `UNPAID` and `NEVER` pick the -1 at the end, which stands for nobody.
        payers = np.append(self._allocation.payees, -1)[np.maximum(after, -1)]
        if np.isnan(self._payments.sets_off).any():  # the work ran out
            payers[:] = -1
        table = pd.DataFrame(
            {
                "agent": list(self.population.labels),
                "reward": self._allocation.rewards,
                "wave": pd.Series(waves, dtype="Int64").mask(waves == NEVER),
                "after_payment": self._named(payers),
                "follows": self._named(latest_before(self.population.network, waves)),
            }
        )
        return table if self.draws == 1 else table.assign(chance=self._payments.chance)

    @cached_property
    def payments(self) -> pd.DataFrame:
        """The quick part of `payees`: `agent`, `reward`, `cost` and `sets_off`."""
        import pandas as pd

        sets_off = self._payments.sets_off
        whole = self.draws == 1 and not np.isnan(sets_off).any()
        allocation = self._allocation
        costs = (
            [*self.plan.costs.values()] if self.plan.costs else allocation.costs[allocation.payees]
        )
        return pd.DataFrame(
            {
                "agent": list(self.plan.rewards),
                "reward": allocation.rewards[allocation.payees],
                "cost": np.array(costs, np.float64),
                "sets_off": sets_off.astype(np.int64) if whole else sets_off,
            }
        )

    @cached_property
    def payees(self) -> pd.DataFrame:
        """A row per payee, in the plan's order.

        The columns are `agent`, `reward`, `cost`, `wave`, `sets_off`, `lost_without` and with
        uncertain thresholds `chance`. If the bounded work runs out, the last rows lack
        `lost_without`.
        """
        import pandas as pd

        allowance = Allowance(_WORK)
        losses = [replay.losses(allowance) for replay in self._replays() if allowance.work > 0]
        lost = pd.DataFrame(np.column_stack(losses)).mean(axis=1)
        table = self.payments.copy()
        own = self.agents.iloc[self._allocation.payees].reset_index()
        table.insert(3, "wave", own["wave"])
        table["lost_without"] = lost.astype("Int64") if self.draws == 1 else lost
        return table if self.draws == 1 else table.assign(chance=own["chance"])

    def set_off_by(self, payee: Hashable) -> list[Hashable]:
        """Those who adopt between this agent's payment and the next, the earliest wave first."""
        if payee not in self.plan.rewards:
            raise InputError(f"the plan does not pay {payee!r}")
        theirs = [payer == payee for payer in self.agents["after_payment"]]
        return list(self.agents[theirs].sort_values("wave", kind="stable")["agent"])

    def columns(self) -> pd.DataFrame:
        """What a plan's file holds beside the rewards, indexed by label."""
        paid = self.payees[["cost", "sets_off", "lost_without"]].set_axis(self._allocation.payees)
        if self.draws == 1:
            paid = paid.astype({"sets_off": "Int64"})  # whole numbers still, beside the gaps
        return self.agents.drop(columns="reward").join(paid).set_index("agent")

    @cached_property
    def _payments(self) -> _Payments:
        allowance = Allowance(_WORK)
        after = np.array([replay.in_order(allowance) for replay in self._replays()], np.int32)
        sets_off = (
            np.bincount(after[after >= 0], minlength=len(self._allocation.payees)) / self.draws
        )
        if allowance.work < 0:  # then some adopters were put down to the last payment
            sets_off[:] = np.nan
        typical = int(np.argsort((after != NEVER).sum(axis=1), kind="stable")[self.draws // 2])
        return _Payments(_commonest(after), sets_off, (after != NEVER).mean(axis=0), typical)

    @cached_property
    def _asked(self) -> tuple[Question, Allocation]:
        """The question and the offers. A pickle leaves them out, so they may be worked out anew."""
        return ask(self.population, self.plan.rewards)

    @property
    def _question(self) -> Question:
        return self._asked[0]

    @property
    def _allocation(self) -> Allocation:
        return self._asked[1]

    @property
    def _in_periods(self) -> bool:
        return bool(self.population.spread or self._question.terms.deadline)

    def _replays(self) -> Iterator[Replay]:
        return map(self._replay, range(self.draws))

    def _replay(self, draw: int) -> Replay:
        """The replay of one drawn world, of the quickest kind that suits the problem."""
        question = self._question
        allocation = self._allocation
        population = self.population
        seed = self.plan.seed
        world = Draws.exact(population.size)
        if not question.certain:
            world = question.worlds.draw(np.random.default_rng([seed, _EXPLAINING, draw]), 1)
        if self._in_periods:
            return WorldReplay(population, allocation, seed, self.draws, question.worlds, world)

        if self.exact:
            population = question.twin.population.starting_from(population.start)
        if population.uncertain:
            population = misjudged(with_adopters_kept(population), world.errors[0, 0])
        population, rewards = in_force(population, allocation.as_used(world.kit[0] > 0))
        # An unused kit keeps its place among the payments, as a reward of 0.
        amounts = replace(allocation, rewards=rewards, kits=np.zeros_like(allocation.kits))
        replay = CascadeReplay if self.exact else SimulatedReplay
        return replay(population, amounts, seed, self.draws)

    def _named(self, agents: Ints) -> pd.Series:
        import pandas as pd

        labels = self.population.labels
        return pd.Series([labels[i] if i >= 0 else None for i in agents.tolist()], dtype=object)


def _commonest(rows: Ints) -> Ints:
    """The most frequent value in each column."""
    rows = np.sort(rows, axis=0)
    # In a sorted column, the longest run ends at the place that is furthest from its run's start.
    places = np.arange(len(rows), dtype=np.int32)[:, None]
    starts_run = rows != np.roll(rows, 1, axis=0)
    run_starts = np.maximum.accumulate(np.where(starts_run, places, 0), axis=0)
    return rows[(places - run_starts).argmax(axis=0), np.arange(rows.shape[1])]
