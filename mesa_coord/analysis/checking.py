"""The check: by theorem where one applies, and by search for the other agents."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from .. import settings as per_agent
from .._util.arrays import Floats, Ints
from .._util.errors import InputError, checked_kind, checked_number, unknown
from .._util.progress import progress_bar
from ..engine.inspection.conduct import Conduct
from ..engine.noise import is_noisy, without_noise
from ..engine.simulation import generator
from ..population import Population
from ..rules import Imitation, RationalImitation
from ..settings import PerAgent
from . import theorems
from .counting import Supposing, thresholds
from .questions import QUESTIONS, CoordinatingIn, Definition
from .reading import ReadingState
from .search import BY_COUNTS, BY_STATES, NOT_REFUTED, REFUTED, CounterexampleSearch, Refuted
from .verdict import ATTRIBUTES, READS_THE_RUN, REMEMBERS, Counterexample, Finding, Verdict

NOT_SEARCHED = Finding(None, "none", "no theorem applies, and the effort ran out before a search")

_WORK = 1_000_000  # at effort 1, in the units of `ReadingState.work`
_WORK_AFTER_A_NO = _WORK // 10
_LEAST_SHARE = 1_000


def check(
    population: Population,
    question: str = "coordinating",
    *,
    choice: Hashable | None = None,
    agents: Iterable[Hashable] | None = None,
    rewards: PerAgent[float] = 0.0,
    effort: float = 1.0,
    seed: int | None = 0,
    progress: bool = False,
) -> Verdict:
    """Test whether a population is coordinating, in which case it almost surely settles.

    An agent is coordinating if its tendency only ever moves to a choice that someone has just
    joined (Sakhaei, Maleki and Ramazi, Definition 1). A yes rests on a theorem or an exhaustive
    search, and a no on a counterexample. Everything else is unknown. A population that is not
    coordinating may still settle. A noisy one never does; its noise-free counterpart is tested.
    The theory says nothing of a rule with a memory, so its answer is unknown.

    Args:
        population: Who is tested. Its start does not matter.
        question: "coordinating", "restrictive", "tie_breakers", "supermodular_utility" or
            "supermodular_satisfaction".
        choice: Test coordination in this choice alone (Definition 2).
        agents: The labels of the agents to test. By default all are, but once one fails, the
            rest get only a brief search.
        rewards: Per agent: a reward on offer, under which the rules are tested.
        effort: Scales the work of the searches, which is a few seconds at 1. At 0 only the
            theorems are used.
        seed: Fixes the random search.
        progress: Whether to show a progress bar on a long search.

    Examples:
        >>> mc.check(club)
        Yes, coordinating: binary best response with delta >= 0 (34 of 34 agents).
        >>> mc.check(club.replace(payoffs=[[0, 1], [1, 0]])).coordinating
        False
    """
    checked_kind(population, Population, "for a graph use Population.from_graph")
    noisy = is_noisy(population)
    population = without_noise(population)
    asked = _question(population, question, choice)
    effort = checked_number("effort", effort, high=1e9)
    rng = generator(seed)
    tested = _tested(population, agents)
    offered = per_agent.numbers("reward", rewards, population.network, 0.0)
    after_a_no = _WORK_AFTER_A_NO * effort if agents is None else math.inf
    verdict = _verdict(asked, tested, offered, effort, after_a_no, rng, progress)
    return replace(verdict, noisy=noisy)


def proof(
    population: Population, question: str, agents: Ints, rewards: Floats | None = None
) -> Verdict:
    """As `check`, for a caller that needs a yes. It gives up at the first agent without one."""
    effort = max(1.0, 2 * len(agents) * _LEAST_SHARE / _WORK)
    return _verdict(QUESTIONS[question](population), agents, rewards, effort, None, generator(0))


def _verdict(
    asked: Definition,
    tested: Ints,
    rewards: Floats | None,
    effort: float,
    after_a_no: float | None,
    rng: np.random.Generator,
    progress: bool = False,
) -> Verdict:
    population = asked.population
    conditions = asked.conditions()
    findings = [REMEMBERS, READS_THE_RUN, *(Finding(True, "theorem", name) for name in conditions)]
    decided = len(findings)
    findings += [BY_COUNTS, BY_STATES, REFUTED, NOT_REFUTED, NOT_SEARCHED]
    memory = population.with_strategy(lambda strategy: strategy.remembers)
    conduct = Conduct(population)
    blind = population.with_strategy(conduct.reads_run)
    finding_of = np.select([memory, blind, *conditions.values()], range(decided), len(findings) - 1)
    undecided = tested[finding_of[tested] >= decided]
    reading = ReadingState(population, rewards)
    supposing = Supposing(population)
    counterexamples = {}
    # Searching so many one by one would take too long, but most rules have only a few thresholds.
    many = effort and asked.about_tendency and len(undecided) > _WORK / _LEAST_SHARE / 10
    if many and thresholds(supposing, population, undecided) is not None:
        finding_of[undecided] = findings.index(BY_COUNTS)
    elif effort and len(undecided):
        with progress_bar(progress, "checking", len(undecided), "agents") as bar:
            for agent, found in _searches(asked, reading, undecided, effort, after_a_no, rng):
                if isinstance(found, Counterexample):
                    counterexamples[agent] = found
                    found = REFUTED
                finding_of[agent] = findings.index(found)
                bar.update()
                if after_a_no is None and not found.holds:
                    break
    notes = (ATTRIBUTES,) * conduct.live
    return Verdict(
        asked.name, population, tested, findings, finding_of, counterexamples, notes=notes
    )


def _question(population: Population, name: str, choice: Hashable | None) -> Definition:
    if not isinstance(name, str) or name not in QUESTIONS:
        raise unknown("question", name, QUESTIONS)
    if choice is None:
        return QUESTIONS[name](population)
    if name != "coordinating":
        raise InputError(f"a choice goes with the question 'coordinating', not with {name!r}")
    return CoordinatingIn(population, choice)


def _tested(population: Population, agents: Iterable[Hashable] | None) -> Ints:
    if agents is None:
        return np.arange(population.size)
    if isinstance(agents, str) or not isinstance(agents, Iterable):
        raise InputError(f"agents must be a list of labels, such as [{agents!r}]")
    numbers = np.unique([population.network.index(label) for label in agents])
    if len(numbers) == 0:
        raise InputError("the list of agents to check is empty")
    return numbers


def _searches(
    question: Definition,
    reading: ReadingState,
    agents: Ints,
    effort: float,
    after_a_no: float | None,
    rng: np.random.Generator,
) -> Iterator[tuple[int, Finding | Counterexample]]:
    """Search agent by agent, sharing out the work."""
    population = question.population
    end = _WORK * effort
    linear = theorems.counts_linearly(population) & question.about_tendency
    cost = _expected_cost(population)[agents]
    if len(agents) * _LEAST_SHARE > end:  # not all may get a turn, so give every size its chance
        cost *= rng.exponential(size=len(agents))
    # Linear searches are the quickest way to a no. What small agents leave over goes to large ones.
    agents = agents[np.lexsort([cost, ~linear[agents]])]
    unhurried = True
    for done, agent in enumerate(agents.tolist()):
        found: Finding | Counterexample | None = None
        try:
            if linear[agent] and (unhurried or reading.work < end):
                work = reading.work
                found = CounterexampleSearch(
                    question, *next(question.measures()), reading, agent
                ).linear()
                end += (reading.work - work) * unhurried  # linear work needs no limit
            if found is None and reading.work < end:
                share = max((end - reading.work) / (len(agents) - done), _LEAST_SHARE)
                found = _search_all_measures(question, reading, agent, share, effort, rng)
        except Refuted as refuted:
            found = refuted.counterexample
            if after_a_no is not None and after_a_no < math.inf:
                end = min(end, reading.work + after_a_no)
                unhurried = False
        if found is not None:
            yield agent, found


def _expected_cost(population: Population) -> Floats:
    """Roughly how many agents each one reads."""
    linked = population.network.influence() != 0
    near = linked.sum(axis=1) + 1.0
    imitates = theorems.with_rule(population, Imitation)
    imitates |= theorems.with_rule(population, RationalImitation)
    return near + imitates * (linked @ near)


def _search_all_measures(
    question: Definition,
    reading: ReadingState,
    agent: int,
    work: float,
    effort: float,
    rng: np.random.Generator,
) -> Finding:
    end = reading.work + work
    found = set()
    for verb, measure in question.measures():
        if reading.work > end:
            return NOT_REFUTED
        search = CounterexampleSearch(question, verb, measure, reading, agent)
        found.add(search.general(end - reading.work, effort, rng))
    return next(finding for finding in (NOT_REFUTED, BY_COUNTS, BY_STATES) if finding in found)
