"""A control problem: a user's terms, applied to a population."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError, checked_kind
from ..engine.dynamics import dynamics_for
from ..engine.noise import is_noisy, without_noise
from ..engine.simulation import Runner, activation_limit, generator
from ..kernels.jit import Array
from ..population import Population
from ..rules import Imitation, RationalImitation, Stubborn
from ..spread import IndependentCascade, LinearThreshold
from ..worlds import Shown, Worlds
from .belief import Belief
from .guarantee import TIES, Actual, behind_twin, harder, without_twin
from .methods import Feature
from .offers import Offers, offers_for, with_loners_for_sale
from .planners.cascade.kernels.spreading import Cascade
from .planners.cascade.margin import keeping_rewards
from .planners.cascade.monotone import (
    adopter_count,
    adopters_with,
    agents_for_cascade,
    build_cascade,
    why_not_monotone,
    winnable,
)
from .planners.cascade.twins import twin_of
from .replay import replay
from .terms import Terms
from .worlds import worlds_of

_HOPEFUL = -8.0  # whoever is not won with errors of this many standard deviations is unreachable


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What every planner is given. Within the theory it is a `CascadeProblem`.

    Attributes:
        population: Its start is where control starts.
        terms: The user's, spelt out.
        offers: What may be paid, and what that costs.
        offered: The rewards that were on offer before.
        keeping_rewards: What is paid before any move, to keep first adopters despite a margin.
        budget: What is left of the terms' budget for moves.
        goal: The number of adopters at which to stop.
        reachable: Who can be won, as far as is known.
        settled: Whether the given start was no equilibrium and had to be run.
        noisy: Whether `population` stands in for one with noisy rules, so that nothing is sure.
        obstacle: What keeps the cascade kernels from the population, or None.
        actual: The population as written, if a plan's guarantee is still to be shown for it.
        belief: What is known of the population, if the plan is made and judged in worlds.
        leads: Rewards, one per agent, that a search in worlds should do no worse than.
    """

    population: Population
    terms: Terms
    offers: Offers
    offered: Floats
    keeping_rewards: Floats
    budget: float
    goal: int
    reachable: Flags
    settled: bool = False
    notes: tuple[str, ...] = ()
    noisy: bool = False
    obstacle: str | None = None
    actual: Actual | None = None
    belief: Belief | None = None
    leads: tuple[Floats, ...] = ()

    @cached_property
    def worlds(self) -> Worlds:
        """The worlds in which plans are forecast."""
        belief = self.belief or Belief(self.population, self.offered)
        return worlds_of(belief, self.terms.deadline, seed=self.terms.seed)

    @property
    def initial_adopters(self) -> int:
        """How many play the desired choice at the start."""
        return int((self.population.start == self.population.desired_index).sum())

    @property
    def adopters_before_moves(self) -> int:
        """How many are sure to adopt if no move is made."""
        return self.initial_adopters

    @property
    def partial(self) -> bool:
        """Whether a plan may leave out some who could be won."""
        return bool(
            self.goal < self.reachable.sum() or self.budget < math.inf or self.offers.capped
        )

    def won(self, rewards: Floats) -> Flags:
        """Who adopts in the end if a plan's rewards, one per agent, are offered all at once."""
        choices, _ = replay(self.population, self.offered + rewards, self.terms.seed)
        return choices == self.population.desired_index

    def doubt(self, rewards: Floats) -> str | None:
        """Why these rewards have no guarantee after all, for a problem that has an `actual`."""
        actual = self.actual
        assert actual is not None
        doubt = actual.doubt(rewards)
        if doubt is None and self.obstacle and self.terms.margin:
            doubt = actual._replace(population=self.population, offered=self.offered).doubt(rewards)
            if doubt is None and (self.won(rewards) > actual.won(rewards, self.terms.seed)).any():
                doubt = "more reward wins fewer"
        return doubt

    def features(self) -> set[Feature]:
        """What a method must support to plan for this."""
        population, terms, spread = self.population, self.terms, self.population.spread
        classic = isinstance(spread, LinearThreshold | IndependentCascade)
        imitators = any(isinstance(s, Imitation | RationalImitation) for s in population.strategies)
        present = {
            Feature.THRESHOLDS: not spread,
            Feature.CLASSIC: classic,
            Feature.FITTED: spread and not classic,
            Feature.UNCERTAINTY: self.belief and self.belief.errors.scale.any(),
            Feature.CONFIDENCE: terms.confidence,
            Feature.DEADLINE: terms.deadline,
            Feature.WORTH: _worth_matters(population, terms),
            Feature.FAIRNESS: terms.fair,
            Feature.GROUP_LIMITS: terms.paid_per_group,
            Feature.AMOUNTS: not terms.outright,
            Feature.MARGIN: terms.margin,
            Feature.OUTSIDE: self.obstacle,
            Feature.IMITATORS: imitators,
            Feature.TIMED_IMITATORS: imitators and terms.deadline,
        }
        return {feature for feature, given in present.items() if given}

    def merit(self, moves: Array) -> tuple[int, float]:
        """A key that is higher for better plans: more adopters up to the goal, then less cost."""
        adopters = int(moves["adopters"][-1]) if len(moves) else self.adopters_before_moves
        return min(adopters, self.goal), -math.fsum(moves["cost"].tolist())

    def unreachable(self) -> dict[Hashable, str]:
        """Those who cannot be won at any price, each with the reason."""
        labels = self.population.labels
        return {labels[i]: self._obstacle(i) for i in np.flatnonzero(~self.reachable).tolist()}

    def _obstacle(self, agent: int) -> str:
        population = self.population
        strategy = population.strategy_of(agent)
        if isinstance(strategy, Stubborn):
            return "stubborn"
        if population.games_played[agent] == 0 and not strategy.priced:
            return "isolated" if not population.network.directed else "influenced by nobody"
        imitates = isinstance(strategy, Imitation | RationalImitation)
        payable = self.offers.payable[agent]
        if payable and self.offers.has_menu:
            return "no offer on the menu is enough"
        if not imitates or (not payable and not isinstance(strategy, Imitation)):
            return "may not be paid, and its neighbours cannot win it"
        if self.reachable[population.network.neighbours(agent)].any():
            return "imitates, and no adopter around it may be paid"
        return "imitates, and no adopter can reach it"


@dataclass(frozen=True, kw_only=True)
class CascadeProblem(Problem):
    """A problem within the theory, where rewards only ever add adopters.

    Attributes:
        cascade: The start, with the keeping rewards paid, for the kernels.
        wavering: Whether a margin unsettles a first adopter. Keeping those is not optimised.
    """

    cascade: Cascade
    wavering: bool

    @property
    def adopters_before_moves(self) -> int:
        """How many are sure to adopt if no move is made."""
        return adopter_count(self.cascade)

    def won(self, rewards: Floats) -> Flags:
        """Who adopts in the end if a plan's rewards, one per agent, are offered all at once."""
        return adopters_with(self.cascade, rewards - self.keeping_rewards)


def pose(
    population: Population, terms: Terms, offered: Floats | None = None, shown: Shown | None = None
) -> Problem:
    """Apply the terms to a population, with the rewards in force and what refusals have shown."""
    checked_kind(population, Population, "for a graph use Population.from_graph")
    terms = terms.spelt_out(population.spread)
    population = with_loners_for_sale(population, terms)
    if terms.confidence is not None and not population.uncertain:
        raise InputError("a confidence needs an uncertainty; exact thresholds leave no doubt")
    if (terms.fair or terms.paid_per_group) and not population.groups:
        raise InputError("fairness and limits per group need groups; say which group each is in")
    offered = np.zeros(population.size) if offered is None else offered
    grouped = terms.fair or terms.paid_per_group
    timed = terms.deadline or terms.method in ("sampled", "timetable")
    if not (population.uncertain or timed or grouped or _worth_matters(population, terms)):
        return _known(population, terms, offered)
    noisy, settling = is_noisy(population), list[str]()
    if not (population.uncertain or terms.deadline):  # there is time to come to rest first
        settled, settling = settle_start(without_noise(population), terms.seed, offered)
        population = population.starting_from(settled.start)
    belief = Belief(population, offered, shown, cautious=True)
    offers = offers_for(belief.population, terms)
    if belief.obstacle:
        problem = _known(belief.population, terms, offered)
    elif population.spread:
        problem = _problem(belief.population, terms, offers, offered, _not_hopeless(population))
    else:
        problem = _at(belief, offers, terms, _HOPEFUL)
    notes = (*settling, *problem.notes, *belief.notes)
    if belief.cautious:  # the worlds are its twin's, in which no more adopt
        notes += (TIES,)
    return replace(problem, belief=belief, notes=notes, noisy=noisy, settled=bool(settling))


def known_at(problem: Problem, score: float, terms: Terms) -> Problem:
    """The problem in which each error is known to be this many standard deviations."""
    if problem.belief is None or problem.obstacle:
        return _known(problem.population, terms, problem.offered)
    return _at(problem.belief, problem.offers, terms, score)


def _at(belief: Belief, offers: Offers, terms: Terms, score: float) -> Problem:
    population = belief.population
    agents = belief.agents(terms.margin + belief.errors.typical(score))
    cascade = build_cascade(population, agents, terms.epsilon, offers)
    problem = _problem(population, terms, offers, belief.offered, winnable(cascade, offers))
    return CascadeProblem(**vars(problem), cascade=cascade, wavering=False)


def _problem(
    population: Population, terms: Terms, offers: Offers, offered: Floats, reachable: Flags
) -> Problem:
    return Problem(
        population=population,
        terms=terms,
        offers=offers,
        offered=offered,
        keeping_rewards=np.zeros(population.size),
        budget=terms.funds,
        goal=min(_wanted(population, terms), int(reachable.sum())),
        reachable=reachable,
    )


def _wanted(population: Population, terms: Terms) -> int:
    return math.ceil((1.0 if terms.coverage is None else terms.coverage) * population.size - 1e-9)


def _worth_matters(population: Population, terms: Terms) -> bool:
    """Whether agents differ in value, and a plan must choose among them."""
    limits = terms.budget, terms.coverage, terms.max_paid
    choosing = population.uncertain or any(limit is not None for limit in limits)
    return choosing and bool((population.value != population.value[:1]).any())


def _known(population: Population, terms: Terms, offered: Floats) -> Problem:
    """Settle the start, decide whether the theory holds, and find out who can be won."""
    seed, size, offers = terms.seed, population.size, offers_for(population, terms)
    noisy, population = is_noisy(population), without_noise(population)
    twin = twin_of(population)
    exact = not twin.cautious.any()
    population, notes = settle_start(twin.population if exact else population, seed, offered)
    settled, held, cascade, lost = bool(notes), np.zeros(size), None, 0
    notes += twin.notes

    if noisy:
        notes.append(
            "the plan is for the same rules without noise, and carries no guarantee; "
            "verify tells how long its outcome lasts"
        )
    if obstacle := twin.obstacle:
        actual, shown = None, without_twin(population, offered)
        reason = obstacle if population.compiled else shown  # for our rules, theorems say more
        if isinstance(shown, Actual):
            actual = shown
        elif terms.margin:
            raise InputError(f"a margin guarantees nothing for this population: {reason}")
        else:
            notes.append(f"the plan carries no guarantee, because {reason}")
        if terms.margin:
            first = population.start == population.desired_index
            population, offered = harder(population, offered, terms.margin)
            population = settle_start(population, seed, offered)[0]
            lost = int((population.start != population.desired_index)[first].sum())
        reachable = _not_hopeless(population)
    else:
        actual = behind_twin(population, twin, offered, offers)
        population = twin.population.starting_from(population.start)
        agents = agents_for_cascade(population, terms.margin, offered)
        if terms.margin:
            held = keeping_rewards(population, agents, offers, terms)
            agents["reward"] += held
            lost = int((~agents["adopted"])[population.start == population.desired_index].sum())
        cascade = build_cascade(population, agents, terms.epsilon, offers)
        reachable = winnable(cascade, offers)
    if lost:
        notes.append(f"with this margin, {lost:,} first adopters count as still to be won")

    wanted, possible = _wanted(population, terms), int(reachable.sum())
    if terms.coverage is not None and wanted > possible:
        notes.append(
            f"the share to win needs {wanted:,} adopters, but only {possible:,} can be won"
        )
    problem = replace(
        _problem(population, terms, offers, offered, reachable),
        keeping_rewards=held,
        budget=terms.funds - offers.total(held),
        settled=settled,
        notes=tuple(notes),
        noisy=noisy,
        obstacle=obstacle,
        actual=actual,
    )
    if cascade is None:
        return problem
    return CascadeProblem(**vars(problem), cascade=cascade, wavering=bool(held.any() or lost))


def settle_start(
    population: Population, seed: int, offered: Floats | None = None
) -> tuple[Population, list[str]]:
    """The population at the equilibrium that the seed leads to, and a note if it had to move."""
    if _nobody_starts(population, offered):
        return population, []
    dynamics = dynamics_for(population, reward=offered)
    if dynamics.at_equilibrium():
        return population, []
    runner = Runner(dynamics, None, generator(seed), log=False)
    outcome = runner.run(activation_limit(population, None))
    ending = "settled it" if outcome == "equilibrium" else "did not settle it, but left it"
    note = (
        f"the start is no equilibrium; {runner.activations:,} activations with seed {seed} "
        f"{ending} at {dynamics.adopters:,} adopters"
    )
    return population.starting_from(dynamics.choice), [note]


def _nobody_starts(population: Population, offered: Floats | None) -> bool:
    """Whether all hold out and stay so. In this usual case the simulator need not be compiled."""
    adopting = (population.start == population.desired_index).any()
    if adopting or len(population.choices) > 2 or why_not_monotone(population):
        return False
    agents = agents_for_cascade(population, offered=offered)
    return adopter_count(build_cascade(population, agents, 0.0)) == 0


def _not_hopeless(population: Population) -> Flags:
    """Outside the theory, only stubborn and isolated agents are known to be lost."""
    kinds = [(type(s) is Stubborn, s.priced) for s in population.strategies]
    stubborn, priced = np.array(kinds)[population.strategy_index].T
    hopeless = stubborn | ((population.games_played == 0) & ~priced)
    return (population.start == population.desired_index) | ~hopeless
