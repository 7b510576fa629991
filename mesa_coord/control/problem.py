"""A control problem: a question, with all that the planners need to know of it."""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError, Remedy
from ..kernels.jit import Array
from ..population import Population
from ..rules import Imitation, RationalImitation, Stubborn
from ..spread import IndependentCascade, LinearThreshold
from ..worlds import Shown, Worlds
from .belief import Belief
from .guarantee import TIES, Actual, behind_twin, harder, without_twin
from .methods import Feature
from .offers import Offers, offers_for, spendable
from .planners.cascade.kernels.spreading import Cascade
from .planners.cascade.margin import keeping_rewards
from .planners.cascade.monotone import (
    adopter_count,
    adopters_with,
    agents_for_cascade,
    build_cascade,
    winnable,
)
from .question import Question
from .replay import replay, settle_start
from .terms import Terms

_HOPEFUL = -8.0  # whoever is not won with errors of this many standard deviations is unreachable


@dataclass(frozen=True, kw_only=True)
class Problem:
    """What every planner is given. Within the theory it is a `CascadeProblem`.

    Attributes:
        question: What was asked. Plans are judged by it.
        population: What is planned for, which may be a twin. Its start is where control starts.
        terms: The user's, spelt out. A search may change them for a step of its own.
        offers: What may be paid, and what that costs.
        offered: The rewards that were on offer before.
        keeping_rewards: What is paid before any move, to keep first adopters despite a margin.
        budget: What is left of the terms' budget for moves.
        goal: The number of adopters at which to stop.
        reachable: Who can be won, as far as is known.
        obstacle: What keeps the cascade kernels from the population, or None.
        actual: The population as written, if a plan's guarantee is still to be shown for it.
        belief: What is known of the population, if the plan is made and judged in worlds.
        leads: Rewards, one per agent, that a search in worlds should do no worse than.
    """

    question: Question
    population: Population
    terms: Terms
    offers: Offers
    offered: Floats
    keeping_rewards: Floats
    budget: float
    goal: int
    reachable: Flags
    notes: tuple[str, ...] = ()
    obstacle: str | None = None
    actual: Actual | None = None
    belief: Belief | None = None
    leads: tuple[Floats, ...] = ()

    @property
    def worlds(self) -> Worlds:
        """The worlds in which plans are forecast."""
        return self.question.worlds

    @property
    def initial_adopters(self) -> int:
        """How many play the desired choice at the start."""
        return int(self.population.adopted.sum())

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
        population = self.population
        terms = self.terms
        spread = population.spread
        classic = isinstance(spread, LinearThreshold | IndependentCascade)
        imitators = any(isinstance(s, Imitation | RationalImitation) for s in population.strategies)
        present = {
            Feature.THRESHOLDS: not spread,
            Feature.CLASSIC: classic,
            Feature.FITTED: spread and not classic,
            Feature.UNCERTAINTY: self.belief and self.belief.errors.scale.any(),
            Feature.CONFIDENCE: terms.confidence,
            Feature.DEADLINE: terms.deadline,
            Feature.WORTH: _worth_matters(self.question, terms),
            Feature.FAIRNESS: terms.fair,
            Feature.GROUP_LIMITS: terms.paid_per_group,
            Feature.AMOUNTS: not terms.outright,
            Feature.TAKE_UP: (population.take_up < 1).any(),
            Feature.PAYOUT: terms.payout is not None,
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
    question = Question(population, terms, offered, shown)
    terms = question.terms
    if terms.confidence is not None and question.certain:
        raise InputError("a confidence needs an uncertainty; exact thresholds leave no doubt")
    if (terms.fair or terms.paid_per_group) and not population.groups:
        raise InputError("fairness and limits per group need groups", Remedy(groups=...))
    if terms.payout is not None and _all_offers_are_taken(question):
        question.terms = terms.with_payout_as_budget()
        question.notes += ("every offer is sure to be taken, so the payout is a plain budget",)
    return problem_of(question)


def problem_of(question: Question) -> Problem:
    """Decide whether a question needs worlds and whether the theory holds, and who can be won."""
    terms = question.terms
    if not _needs_worlds(question):
        return _known(question, terms)
    belief = question.belief
    offers = offers_for(belief.population, terms)
    if belief.obstacle:
        problem = _known(question, terms)
    elif belief.population.spread:
        reachable = _not_hopeless(belief.population)
        problem = _problem(question, belief.population, terms, offers, reachable)
    else:
        problem = _at(question, offers, terms, _HOPEFUL)
    notes = (*problem.notes, *question.notes_on_worlds)
    if belief.cautious:  # the search is in its twin's worlds, in which no more adopt
        notes += (TIES,)
    return replace(problem, belief=belief, notes=tuple(dict.fromkeys(notes)))


def known_at(problem: Problem, score: float, terms: Terms) -> Problem:
    """The problem in which each error is known to be this many standard deviations."""
    if problem.belief is None or problem.obstacle:
        return _known(problem.question, terms)
    return _at(problem.question, problem.offers, terms, score)


def _all_offers_are_taken(question: Question) -> bool:
    """Whether a plan has no reason to make an offer that may be refused."""
    population = question.population
    if question.terms.method == "uniform":
        return False
    if question.certain:
        return True
    fitted = population.spread is not None and population.spread.horizon is not None
    return question.terms.outright and not fitted and bool((population.take_up == 1).all())


def _needs_worlds(question: Question) -> bool:
    terms = question.terms
    return bool(
        not question.certain
        or terms.deadline
        or terms.payout is not None
        or terms.fair
        or terms.paid_per_group
        or terms.method in ("sampled", "timetable")
        or _worth_matters(question, terms)
    )


def _at(question: Question, offers: Offers, terms: Terms, score: float) -> Problem:
    belief = question.belief
    agents = belief.agents(terms.margin + belief.errors.typical(score))
    cascade = build_cascade(belief.population, agents, terms.epsilon, offers)
    problem = _problem(question, belief.population, terms, offers, winnable(cascade, offers))
    return CascadeProblem(**vars(problem), cascade=cascade, wavering=False)


def _problem(
    question: Question, population: Population, terms: Terms, offers: Offers, reachable: Flags
) -> Problem:
    return Problem(
        question=question,
        population=population,
        terms=terms,
        offers=offers,
        offered=question.offered,
        keeping_rewards=np.zeros(population.size),
        budget=spendable(terms.funds),
        goal=min(_wanted(population, terms), int(reachable.sum())),
        reachable=reachable,
        notes=question.notes,
    )


def _wanted(population: Population, terms: Terms) -> int:
    return math.ceil((1.0 if terms.coverage is None else terms.coverage) * population.size - 1e-9)


def _worth_matters(question: Question, terms: Terms) -> bool:
    """Whether agents differ in value, and a plan must choose among them."""
    limits = terms.budget, terms.payout, terms.coverage, terms.max_paid
    choosing = not question.certain or any(limit is not None for limit in limits)
    value = question.population.value
    return choosing and bool((value != value[:1]).any())


def _known(question: Question, terms: Terms) -> Problem:
    """The problem for the thresholds as stated, from an equilibrium."""
    seed = terms.seed
    offered = question.offered
    twin = question.twin
    offers = offers_for(question.population, terms)
    population = question.population
    if not twin.cautious.any():
        population = twin.population.starting_from(population.start)
    if question.observed:  # the planners need an equilibrium, though the plan is judged without
        population, _ = settle_start(population, seed, offered)
    notes = [*question.notes, *twin.notes]
    held = np.zeros(population.size)
    cascade = None
    lost = 0

    if question.noisy:
        notes.append(
            "the plan is for the same rules without noise, and carries no guarantee; "
            "verify tells how long its outcome lasts"
        )
    if obstacle := twin.obstacle:
        actual = None
        shown = without_twin(population, offered)
        reason = obstacle if population.compiled else shown  # for our rules, theorems say more
        if isinstance(shown, Actual):
            actual = shown
        elif terms.margin:
            raise InputError(f"a margin guarantees nothing for this population: {reason}")
        else:
            notes.append(f"the plan carries no guarantee, because {reason}")
        if terms.margin:
            first = population.adopted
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
            lost = int((~agents["adopted"])[population.adopted].sum())
        cascade = build_cascade(population, agents, terms.epsilon, offers)
        reachable = winnable(cascade, offers)
    if lost:
        notes.append(f"with this margin, {lost:,} first adopters count as still to be won")

    wanted = _wanted(population, terms)
    possible = int(reachable.sum())
    if terms.coverage is not None and wanted > possible:
        notes.append(
            f"the share to win needs {wanted:,} adopters, but only {possible:,} can be won"
        )
    problem = replace(
        _problem(question, population, terms, offers, reachable),
        offered=offered,
        keeping_rewards=held,
        budget=spendable(terms.funds) - offers.total(held),
        notes=tuple(notes),
        obstacle=obstacle,
        actual=actual,
    )
    if cascade is None:
        return problem
    return CascadeProblem(**vars(problem), cascade=cascade, wavering=bool(held.any() or lost))


def _not_hopeless(population: Population) -> Flags:
    """Outside the theory, only stubborn and isolated agents are known to be lost."""
    kinds = [(type(s) is Stubborn, s.priced) for s in population.strategies]
    stubborn, priced = np.array(kinds)[population.strategy_index].T
    hopeless = stubborn | ((population.games_played == 0) & ~priced)
    return population.adopted | ~hopeless
