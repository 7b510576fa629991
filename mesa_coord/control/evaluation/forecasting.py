"""What offers win and add, in the planners' own worlds."""

from __future__ import annotations

from ..._util.errors import InputError, checked_count
from ...engine.noise import without_noise
from ...games import PairwiseGame
from ...population import Population
from ...settings import PerAgent
from ...worlds import Forecast
from ...worlds.worlds import MOST_DRAWS
from ..given import PlanLike, ask, rewards_in
from ..plan import Plan
from ..worlds import CascadeWorlds
from .sensitivity import threshold_range

_SLIGHTLY = 0.02  # of the range of a threshold
_ROUGH_WORK = 50_000_000  # edges visited
_ROUGH_DRAWS = 100


def forecast_plan(
    population: Population,
    plan: PlanLike | None = None,
    *,
    deadline: int | str | None = None,
    uncertainty: PerAgent[float] | None = None,
    draws: int | None = None,
    seed: int | None = None,
) -> Forecast:
    """What any offers win, and what they add. It is far quicker than `verify_plan`.

    Args:
        population: Who plays. Under uncertainty or with a deadline, its start is taken as it is.
        plan: A `Plan`, its file, or an amount or a `Kit` by label. Default: nobody is paid.
        deadline: The periods to look ahead, or a date. Default: that of the plan, or the horizon
            of a fit.
        uncertainty: Default: the population's.
        draws: How many worlds to run. Default: 2,000, or down to 100 on large networks.
        seed: Default: that of the plan, or 0.

    Examples:
        >>> exact = mc.targeted_reward(club, method="inro")
        >>> exact.adopters, mc.forecast_plan(club, exact, uncertainty=0.05).expected_adopters < 17
        (34, True)
        >>> mc.forecast_plan(club, {0: mc.Kit()}, deadline=2).added
        5.0
    """
    rewards = rewards_in(population, plan)
    if uncertainty is not None:
        population = population.replace(uncertainty=uncertainty)
    count = None if draws is None else checked_draws("draws", draws)
    question, allocation = ask(population, rewards, deadline=deadline, seed=seed)
    return question.forecast(allocation, count)


def checked_draws(name: str, given: int) -> int:
    """A number of worlds to run, within the limit."""
    count = checked_count(name, given, 1)
    if count > MOST_DRAWS:
        raise InputError(f"`{name}` must be at most {MOST_DRAWS:,}, not {count:,}", about=name)
    return count


def forecast_if_slightly_off(population: Population, plan: Plan) -> Forecast | None:
    """A rough forecast of a plan for exact thresholds, in little time.

    None outside the theory, and for games without thresholds: a count cannot be slightly off.
    """
    if not plan.guaranteed or not isinstance(population.game, PairwiseGame | None):
        return None
    if (uncertainty := float(f"{_SLIGHTLY * threshold_range(without_noise(population)):.1g}")) <= 0:
        return None
    at_start = population.starting_from(population.encode(plan.start))
    question, allocation = ask(at_start.replace(uncertainty=uncertainty), plan.rewards)
    belief = question.belief
    if belief.obstacle:
        return None
    if question.terms.deadline or allocation.kits.any():
        worlds = question.worlds
    else:  # the cascade that made the plan will do, so that no new kernel is compiled
        worlds = CascadeWorlds(belief, belief.agents())
    count = min(max(_ROUGH_WORK // worlds.work, 2), _ROUGH_DRAWS)
    return worlds.forecast(allocation, plan.seed, count)
