"""Checking a plan, also for payoffs that are not quite what it was made for."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ... import settings as per_agent
from ..._util.arrays import Floats
from ..._util.display import Plotted
from ..._util.errors import InputError, checked_count, checked_kind, checked_number
from ..._util.progress import progress_bar
from ...engine.noise import is_noisy, without_noise
from ...engine.simulation import generator
from ...games import PairwiseGame
from ...kernels.graph import TOLERANCE
from ...population import Population
from ...settings import PerAgent
from ...worlds import Errors
from ...worlds.outcomes import Forecast, Forecasting, outcome_in_the_end
from ...worlds.worlds import VERIFYING
from ..belief import Belief, with_adopters_kept
from ..offers import Menu, offers_for, with_loners_for_sale
from ..plan import Plan
from ..problem import settle_start
from ..quotas import broken_quota
from ..replay import misjudged, replay
from ..terms import Terms
from ..worlds import CascadeWorlds, SimulatedWorlds, worlds_of
from .endurance import Endurance, endurance_of
from .sensitivity import threshold_range

if TYPE_CHECKING:
    import pandas as pd

_SLIGHTLY = 0.02  # of the range of a threshold
_USUAL_ROUNDS, _MOST_WATCHED = 100, 20


@dataclass(frozen=True)
class Verification(Forecasting, Plotted):
    """What happened when a plan's rewards were offered all at once.

    Attributes:
        initial_adopters: How many adopt at the start, once that is settled.
        adopters: How many adopt in the end or by the deadline, with the payoffs as given. In a
            model of spread, the rounded mean.
        equilibrated: Whether that end is an equilibrium.
        noisy_adopters: How many adopt in the end in each run with noise or uncertainty.
        forecast: Those runs, if the population has an uncertainty. It gives `expected_adopters`,
            `adopters_q05` and `adopters_q95`, which else are None.
        violations: How the plan breaks the terms of its offers. They are among the notes too.
        endurance: How long the outcome lasts, if that was asked or the rules are noisy.
    """

    agents: int
    initial_adopters: int
    adopters: int
    equilibrated: bool
    total_reward: float
    total_cost: float
    notes: tuple[str, ...]
    noisy_adopters: tuple[int, ...] = field(repr=False)
    forecast: Forecast | None = None
    violations: tuple[str, ...] = field(default=(), repr=False)
    endurance: Endurance | None = field(default=None, repr=False)
    _outcome: Forecast | None = field(default=None, repr=False, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """The runs with noise or uncertainty, with the columns `run` and `adopters`."""
        import pandas as pd

        return pd.DataFrame(enumerate(self.noisy_adopters), columns=["run", "adopters"])


def verify_plan(
    population: Population,
    plan: Plan | Mapping[Hashable, float],
    *,
    seed: int | None = None,
    noise: float = 0.0,
    runs: int = 100,
    menu: Menu | None = None,
    fee: float = 0.0,
    max_paid: int | None = None,
    paid_per_group: tuple[int, int | None] | None = None,
    seeds: int | None = None,
    deadline: int | None = None,
    lasting: int | None = None,
    progress: bool = False,
) -> Verification:
    """Offer a plan's rewards all at once, in the simulator, which shares no cascade code with it.

    Args:
        population: Who plays. With an uncertainty, each of `runs` further runs draws its errors.
            Without, a start that is no equilibrium is first settled with the seed.
        plan: A `Plan`, or rewards by label.
        seed: Default: that of the `Plan`, or 0.
        noise: In each of `runs` further runs, each agent's threshold or price is off by an error
            drawn evenly from -noise to noise. A matrix loses it at `aa` and gains it at `bb`.
        runs: How many runs with noise or uncertainty to make.
        menu: As for `targeted_reward`. It sets the cost, and a reward off the menu is a violation.
            With "price", whoever gets anything is bought outright.
        fee: What each agent who is paid anything costs besides.
        max_paid: To pay more agents is a violation.
        paid_per_group: So is paying fewer or more in a group.
        seeds: Short for `menu="price"` and `max_paid`.
        deadline: Count the adopters after this many periods. Default: that of the `Plan`.
        lasting: Watch the outcome for this many rounds, with the rewards and once they end, in
            up to 20 runs. Default: 100 if the rules are noisy, else none.
        progress: Whether to show a progress bar on long work.

    Examples:
        >>> check = mc.verify_plan(club, {0: 0.5, 33: 0.5}, max_paid=1, lasting=10)
        >>> check.adopters, check.violations, check.endurance.lasts_unpaid
        (29, ('the plan pays 2 agents, and at most 1 may be paid',), 1.0)
    """
    stated, seed = _checked(population, plan, seed)
    noise, uncertain = checked_number("the noise", noise, high=1e100), stated.uncertain
    terms = Terms(
        menu=menu,
        fee=fee,
        max_paid=max_paid,
        paid_per_group=paid_per_group,
        seeds=seeds,
        deadline=_deadline(plan, deadline),
        margin=noise,
    ).spelt_out(stated.spread)
    stated = with_loners_for_sale(stated, terms)
    if lasting is not None and (stated.spread or terms.deadline):
        raise InputError(
            "an outcome is watched at an equilibrium, not at a deadline or in a model of spread"
        )
    if noise and uncertain:
        raise InputError("noise and uncertainty both say how far thresholds are off; give one")
    if lasting is None and is_noisy(population) and not terms.deadline:
        lasting = _USUAL_ROUNDS
    rounds = 0 if lasting is None else checked_count("lasting", lasting, 1)
    runs = checked_count("runs", runs, 1) if noise or uncertain or rounds else 0
    given = _rewards(stated, plan)
    rewards, cost, violations = _under_offers(stated, given, terms)

    outcome, noisy = None, []
    with progress_bar(progress, "verifying", runs, "runs") as bar:
        if uncertain or terms.deadline:
            belief = Belief(stated)
            worlds = SimulatedWorlds(belief, terms.deadline, seed, bar)
            outcome = worlds.forecast(rewards, seed, runs, VERIFYING)
            stated, notes = with_adopters_kept(belief.population), list(belief.notes)
            noisy = list(outcome.adopters) * uncertain
        else:
            stated, notes = settle_start(stated, seed)
        rng = generator(seed)
        for _ in range(runs if noise else 0):
            drawn = misjudged(stated, rng.uniform(-noise, noise, stated.size))
            choices, _ = replay(drawn, rewards, seed, terms.deadline)
            noisy.append(int((choices == stated.desired_index).sum()))
            bar.update()
    first = int((stated.start == stated.desired_index).sum())
    if stated.spread and outcome:
        adopters, equilibrated = round(outcome.expected_adopters), not terms.deadline
    else:
        choices, equilibrated = replay(stated, rewards, seed, terms.deadline)
        adopters = int((won := choices == stated.desired_index).sum())
        outcome = outcome or outcome_in_the_end(stated, won)
    if is_noisy(population):
        notes.append("the outcome is that of the rules without their noise")
    endurance = None
    if rounds:
        count = min(runs, _MOST_WATCHED)
        outcomes = _outcomes(population.starting_from(stated.start), rewards, seed, count, progress)
        endurance = endurance_of(outcomes, first, rewards, rounds, seed)
    return Verification(
        agents=stated.size,
        initial_adopters=first,
        adopters=adopters,
        equilibrated=equilibrated,
        total_reward=math.fsum(given.tolist()),
        total_cost=cost,
        notes=(*notes, *violations),
        noisy_adopters=tuple(noisy),
        forecast=outcome if uncertain else None,
        violations=violations,
        endurance=endurance,
        _outcome=outcome,
    )


def forecast_plan(
    population: Population,
    plan: Plan | Mapping[Hashable, float] | None = None,
    *,
    deadline: int | None = None,
    uncertainty: PerAgent[float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Forecast:
    """What any rewards win under uncertainty or by a deadline, far quicker than `verify_plan`.

    Args:
        population: Who plays. Its start is taken as observed.
        plan: A `Plan`, or rewards by label. Default: nobody is paid.
        deadline: The periods to look ahead. Default: that of the `Plan`, or the horizon of a fit.
        uncertainty: Default: the population's.
        draws: Default: 2,000, or down to 100 on large networks.
        seed: Default: that of the `Plan`, or 0.

    Examples:
        >>> exact = mc.targeted_reward(club, method="inro")
        >>> exact.adopters, mc.forecast_plan(club, exact, uncertainty=0.05).expected_adopters < 17
        (34, True)
    """
    stated, seed = _checked(population, plan, seed)
    if uncertainty is not None:
        stated = stated.replace(uncertainty=uncertainty)
    deadline = Terms(deadline=_deadline(plan, deadline)).deadline
    if not (stated.uncertain or deadline):
        raise InputError(
            "a forecast needs an uncertainty or a deadline; for exact thresholds, verify the plan"
        )
    count = None if draws is None else checked_count("draws", draws, 1)
    worlds = worlds_of(Belief(stated), deadline, seed=seed)
    return worlds.forecast(_rewards(stated, {} if plan is None else plan), seed, count)


def forecast_if_slightly_off(
    population: Population, plan: Plan, menu: Menu | None = None
) -> Forecast | None:
    """A rough forecast of a plan for exact thresholds, in little time.

    None outside the theory, and for games without thresholds: a count cannot be slightly off.
    """
    stated = without_noise(with_loners_for_sale(population, plan.terms))
    if not plan.guaranteed or not isinstance(stated.game, PairwiseGame | None):
        return None
    if (uncertainty := float(f"{_SLIGHTLY * threshold_range(stated):.1g}")) <= 0:
        return None
    belief = Belief(settle_start(stated, plan.seed)[0].replace(uncertainty=uncertainty))
    if belief.obstacle:
        return None
    rewards = _rewards(stated, plan)
    if isinstance(menu, str) and menu == "price":
        rewards = _under_offers(belief.population, rewards, Terms(menu=menu))[0]
    deadline = _deadline(plan, None)
    # Without a deadline, the cascade that made the plan will do, and no new kernel is compiled.
    worlds = worlds_of(belief, deadline) if deadline else CascadeWorlds(belief, belief.agents())
    return worlds.forecast(rewards, plan.seed, min(max(50_000_000 // worlds.work, 2), 100))


def _checked(population: Population, plan: object, seed: int | None) -> tuple[Population, int]:
    """The population without noise, and the seed."""
    checked_kind(population, Population, "for a graph use Population.from_graph")
    if seed is None:
        seed = plan.seed if isinstance(plan, Plan) else 0
    if isinstance(plan, Plan):
        population = with_loners_for_sale(population, plan.terms)
    return without_noise(population), checked_count("the seed", seed)


def _deadline(plan: object, given: int | None) -> int | None:
    if given is None and isinstance(plan, Plan) and plan.terms:
        return plan.terms.deadline
    return given


def _rewards(population: Population, plan: Plan | Mapping[Hashable, float]) -> Floats:
    given = plan.rewards if isinstance(plan, Plan) else plan
    return np.array(per_agent.numbers("reward", given, population.network, 0.0))


def _under_offers(
    population: Population,
    rewards: Floats,
    terms: Terms,
) -> tuple[Floats, float, tuple[str, ...]]:
    """The rewards that agents get, what those cost, and how they break the terms."""
    offers = offers_for(population.replace(payable=True), terms)
    paid, violations = rewards > 0, []
    if barred := np.count_nonzero(paid & ~population.payable):
        violations.append(f"the plan pays {barred:,} who may not be paid")
    if offers.outright:
        rewards = np.where(paid, offers.largest(), 0.0)
    # A plan's file may have rounded an item, up or down.
    items = offers.rounded_up(rewards * (1 - 1e-9) if offers.has_menu else rewards)
    if len(off := np.flatnonzero(items > rewards * (1 + 1e-9 + TOLERANCE))):
        example = f"{rewards[off[0]]:g} to agent {population.labels[off[0]]!r}"
        violations.append(f"the menu lacks {len(off):,} of the plan's rewards, such as {example}")
    if (count := np.count_nonzero(paid)) > offers.max_paid:
        violations.append(
            f"the plan pays {count:,} agents, and at most {offers.max_paid:,} may be paid"
        )
    if broken := broken_quota(population, terms, rewards):
        violations.append(broken)
    costs = offers.costs(np.where(np.isfinite(items), items, 0.0))
    costs[off] = rewards[off] * population.cost[off] + offers.fee
    return rewards, math.fsum(costs.tolist()), tuple(violations)


def _outcomes(
    population: Population, rewards: Floats, seed: int, count: int, progress: bool
) -> Iterator[Population]:
    """For each run, the population with its noise, at the outcome that it has without."""
    rng, kept = np.random.default_rng([seed, VERIFYING]), with_adopters_kept(population)
    with progress_bar(progress, "watching", count, "runs") as bar:
        for _ in range(count):
            drawn = kept
            if kept.uncertain:
                drawn = misjudged(kept, Errors(kept).draw(rng, 1).errors[0, 0])
            yield drawn.starting_from(replay(without_noise(drawn), rewards, seed)[0])
            bar.update()
