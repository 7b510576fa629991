"""Checking a plan, also for payoffs that are not quite what it was made for."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._util.display import Plotted
from ..._util.errors import InputError, checked_number
from ..._util.progress import progress_bar
from ...allocation import Allocation, Claim, PlanRewards
from ...engine.noise import without_noise
from ...engine.simulation import generator
from ...kits import in_force
from ...population import Population
from ...worlds import Errors
from ...worlds.outcomes import Forecast, Forecasting, outcome_in_the_end
from ...worlds.worlds import VERIFYING
from ..belief import with_adopters_kept
from ..given import PlanLike, ask, made_for_other, rewards_in
from ..offers import Menu
from ..question import Question
from ..replay import misjudged, replay, replay_offers
from ..worlds import SimulatedWorlds
from .endurance import Endurance, Reached, endurance_of
from .forecasting import checked_draws
from .forecasting import forecast_plan as forecast_plan

if TYPE_CHECKING:
    import pandas as pd

_USUAL_ROUNDS = 100
_MOST_WATCHED = 20
_BEYOND_CHANCE = 4.0  # standard errors
_SAME_COST = 1e-9  # a spreadsheet may have rounded the rewards by so much


@dataclass(frozen=True)
class Verification(Forecasting, Plotted):
    """What happened when a plan's offers were made all at once.

    Attributes:
        initial_adopters: How many adopt at the start, once that is settled.
        adopters: How many adopt in the end or by the deadline, with the payoffs as given. In a
            model of spread, or if kits may go unused, the rounded mean.
        equilibrated: Whether that end is an equilibrium.
        noisy_adopters: How many adopt in the end in each run with noise or uncertainty.
        forecast: Those runs, if the population has an uncertainty. It gives `expected_adopters`,
            `adopters_q05` and `adopters_q95`, which else are None.
        violations: How the plan breaks the terms of its offers. They are among the notes too.
        endurance: How long the outcome lasts, if that was asked or the rules are noisy.
        claim: What the plan promised: its `adopters` and its `cost`. None if that is not known.
        agrees: Whether the claim holds: the cost is the same, and so are the adopters, sampling
            error aside. None without a claim, and for another deadline than the plan's.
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
    claim: Claim | None = field(default=None, repr=False, compare=False)
    agrees: bool | None = field(default=None, compare=False)

    def to_frame(self) -> pd.DataFrame:
        """The runs with noise or uncertainty, with the columns `run` and `adopters`."""
        import pandas as pd

        return pd.DataFrame(enumerate(self.noisy_adopters), columns=["run", "adopters"])


def verify_plan(
    population: Population,
    plan: PlanLike,
    *,
    seed: int | None = None,
    noise: float = 0.0,
    runs: int = 100,
    menu: Menu | None = None,
    fee: float | None = None,
    max_paid: int | None = None,
    paid_per_group: tuple[int, int | None] | None = None,
    seeds: int | None = None,
    deadline: int | str | None = None,
    lasting: int | None = None,
    progress: bool = False,
) -> Verification:
    """Make a plan's offers all at once, in the simulator, which shares no cascade code with it.

    A plan and its file keep their terms, so those need be given only to change them.

    Args:
        population: Who plays. With an uncertainty, each of `runs` further runs draws its errors.
            Without, a start that is no equilibrium is first settled with the seed.
        plan: A `Plan`, its file, or an amount or a `Kit` by label.
        seed: Default: that of the plan, or 0.
        noise: In each of `runs` further runs, each agent's threshold or price is off by an error
            drawn evenly from -noise to noise. A matrix loses it at `aa` and gains it at `bb`.
        runs: How many runs with noise or uncertainty to make.
        menu: As for `targeted_reward`. It sets the cost, and a reward off the menu is a violation.
            With "price", whoever gets anything gets a kit.
        fee: What each agent who is paid anything costs besides.
        max_paid: To pay more agents is a violation.
        paid_per_group: So is paying fewer or more in a group.
        seeds: Short for `menu="price"` and `max_paid`.
        deadline: Count the adopters after this many periods, or by this date.
        lasting: Watch the outcome for this many rounds, with the rewards and once they end, in
            up to 20 runs. Default: 100 if the rules are noisy, else none.
        progress: Whether to show a progress bar on long work.

    Examples:
        >>> check = mc.verify_plan(club, {0: 0.5, 33: 0.5}, max_paid=1, lasting=10)
        >>> check.adopters, check.violations, check.endurance.lasts_unpaid
        (29, ('the plan pays 2 agents, and at most 1 may be paid',), 1.0)
    """
    rewards = rewards_in(population, plan)
    question, allocation = ask(
        population,
        rewards,
        menu=menu,
        fee=fee,
        max_paid=max_paid,
        paid_per_group=paid_per_group,
        seeds=seeds,
        deadline=deadline,
        seed=seed,
    )
    noise = checked_number("the noise", noise, high=1e100)
    if noise and not question.certain:
        raise InputError("noise and uncertainty both say how far thresholds are off; give one")
    rounds = _rounds_to_watch(question, lasting)
    runs = checked_draws("runs", runs) if noise or rounds or not question.certain else 0
    terms = question.terms
    start = with_adopters_kept(question.start)
    notes = list(question.notes)

    outcome = None
    varied: tuple[int, ...] = ()
    with progress_bar(progress, "verifying", runs, "runs") as bar:
        if terms.deadline or not question.certain:
            worlds = SimulatedWorlds(question.belief, terms.deadline, terms.seed, bar)
            outcome = worlds.forecast(allocation, terms.seed, max(runs, 1), VERIFYING)
            notes += question.notes_on_worlds
            varied = () if question.certain else outcome.adopters
        if noise:
            varied = tuple(_with_noise(question, allocation, noise, runs, bar))

    as_stated = question.certain or (start.uncertain and not start.spread)
    if outcome and not as_stated:
        adopters = round(outcome.expected_adopters)
        equilibrated = not terms.deadline
    else:
        choices, equilibrated = replay_offers(start, allocation, terms.seed, terms.deadline)
        won = choices == start.desired_index
        adopters = int(won.sum())
        outcome = outcome or outcome_in_the_end(start, won)
    if question.noisy:
        notes.append("the outcome is that of the rules without their noise")

    first = int(start.adopted.sum())
    endurance = None
    if rounds:
        outcomes = _outcomes(question, allocation, min(runs, _MOST_WATCHED), progress)
        endurance = endurance_of(outcomes, first, rounds, terms.seed)

    cost = question.cost_of(allocation)
    violations = question.violations(allocation)
    runs_to_compare = (adopters,) if question.certain else varied
    agrees, doubts = _verdict(question, rewards, runs_to_compare, cost)
    return Verification(
        agents=start.size,
        initial_adopters=first,
        adopters=adopters,
        equilibrated=equilibrated,
        total_reward=allocation.total_reward,
        total_cost=cost,
        notes=(*notes, *violations, *doubts),
        noisy_adopters=varied,
        forecast=None if question.certain else outcome,
        violations=violations,
        endurance=endurance,
        _outcome=outcome,
        claim=rewards.claim,
        agrees=agrees,
    )


def _rounds_to_watch(question: Question, lasting: int | None) -> int:
    timed = question.population.spread or question.terms.deadline
    if lasting is None:
        return _USUAL_ROUNDS if question.noisy and not timed else 0
    if timed:
        raise InputError(
            "an outcome is watched at an equilibrium, not at a deadline or in a model of spread"
        )
    return checked_draws("lasting", lasting)


def _with_noise(
    question: Question, allocation: Allocation, noise: float, runs: int, bar: Any
) -> Iterator[int]:
    """The adopters in each run in which every threshold is off by up to the noise."""
    start = question.start
    terms = question.terms
    rng = generator(terms.seed)
    for _ in range(runs):
        drawn = misjudged(start, rng.uniform(-noise, noise, start.size))
        choices, _ = replay_offers(drawn, allocation, terms.seed, terms.deadline)
        yield int((choices == start.desired_index).sum())
        bar.update()


def _verdict(
    question: Question, rewards: PlanRewards, adopters: tuple[int, ...], cost: float
) -> tuple[bool | None, list[str]]:
    """Whether a plan's claim holds, given the adopters in each run, and what to say if not."""
    claim = rewards.claim
    if claim is None:
        return None, []
    if question.terms.deadline != (own := rewards.terms.get("deadline")):
        meant = f"a deadline of {own:,}" if own else "no deadline"
        return None, [f"the plan was made for {meant}, so its claim is not checked"]

    mean = float(np.mean(adopters))
    variance = claim.deviation**2 / claim.draws
    if not question.certain:
        # A few runs may miss rare worlds, so the claim's own spread counts if it is larger.
        variance += max(claim.deviation, float(np.std(adopters))) ** 2 / len(adopters)
    allowance = _BEYOND_CHANCE * math.sqrt(variance)
    at_least = bool(question.terms.margin) and claim.draws == 1  # a margin makes the claim a floor
    doubts = []
    if mean < claim.adopters - allowance or (mean > claim.adopters + allowance and not at_least):
        doubts.append(f"the plan claims {claim.adopters:,.5g} adopters, but wins {mean:,.5g}")
    if not math.isclose(cost, claim.cost, rel_tol=_SAME_COST):
        doubts.append(f"the plan claims to cost {claim.cost:,.10g}, but costs {cost:,.10g}")
    agrees = not doubts
    if not agrees and (other := made_for_other(question.stated, rewards)):
        doubts.append(other)
    return agrees, doubts


def _outcomes(
    question: Question, allocation: Allocation, count: int, progress: bool
) -> Iterator[Reached]:
    """For each run, the population with its noise, at the outcome that it has without."""
    seed = question.terms.seed
    rng = np.random.default_rng([seed, VERIFYING])
    kept = with_adopters_kept(question.stated.starting_from(question.start.start))
    with progress_bar(progress, "watching", count, "runs") as bar:
        for _ in range(count):
            world = Errors(kept).draw(rng, 1)
            drawn = misjudged(kept, world.errors[0, 0]) if kept.uncertain else kept
            drawn, rewards = in_force(drawn, allocation.as_used(world.kit[0] > 0))
            choices, _ = replay(without_noise(drawn), rewards, seed)
            yield Reached(drawn.starting_from(choices), rewards)
            bar.update()
