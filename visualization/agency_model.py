"""The model behind the Agency page: a population, and an agency that carries out a plan."""

from __future__ import annotations

import secrets

from .._util.errors import InputError
from ..analysis import check
from ..control.agency import PlanAgency
from ..control.solving import plan_by
from ..model import CoordinationModel, resolve_seed
from ..models import NetworkGameModel
from ..reporting.answer import Answer
from .desk import Desk
from .form import Form
from .questions import Question
from .solving import with_time_limit

OWN = "from the Control page"

_PATIENCE = 100  # activations per agent and payment


class AgencyModel(CoordinationModel):
    """A population at the start of a plan, with an agency that has not paid yet.

    Attributes:
        verdict: The answer of `check`. None if time passes in periods, which come to an end.
        facts: What there is to say about the plan.
        notes: What to know about this run.
        steps_per_frame: How many steps to show as one, so that a long plan ends in time.
    """

    def __init__(self, answer: Answer, sweeps: float, seed: int, notes: list[str]) -> None:
        population, plan = answer.population, answer.plan
        pace = max(1, round(sweeps * population.size))
        super().__init__(
            population.replace(start=plan.start),
            activations_per_step=pace,
            deadline=answer.terms.deadline,
            rng=seed,
        )
        self.agency, self.plan, self.facts = PlanAgency(self, plan), plan, answer.facts
        self.notes = notes
        if plan.settled:
            self.notes.append("the start was no equilibrium, so it was settled first")
        if population.spread is not None:
            self.notes.append("this run is one random outcome, and another seed gives another")
        elif population.uncertain:
            self.notes.append("this run has the thresholds as stated, without their uncertainty")
        moves = 1 if self.agency.at_once else len(plan.curve())
        self.steps_per_frame = max(1, moves // 20)
        self.verdict = None
        if not self.coordination.in_periods:
            self.verdict = check(population, effort=0.25, seed=seed)
            if not self.verdict:  # the run might otherwise never end
                self.max_activations = _PATIENCE * moves * population.size


def agency_model(
    desk: Desk,
    network: str,
    size: int,
    imitators: float,
    rational_imitators: float,
    sweeps: float,
    run_seed: str,
    **boxes: str,
) -> AgencyModel:
    """The model for the page's controls. `boxes` are those that the Control page has too."""
    seed = resolve_seed(run_seed)
    seed = secrets.randbelow(1 << 31) if seed is None else seed
    if network != OWN:
        form, rules = Form().changed(**boxes), (imitators, rational_imitators)
        return AgencyModel(_plan_anew(form, network, size, *rules, seed), sweeps, seed, [])
    shown = desk.form.peek()
    form = shown.changed(**boxes)
    notes = ["this plan has the values that are set here, and not those of the Control page"]
    notes *= form != shown
    if imitators or rational_imitators:
        notes.append("the Control page's data set the rules, so the shares here do not apply")
    try:
        answer = desk.order(form).result().answer
    except Question as question:
        raise InputError(f"the Control page has a question for you: “{question}”") from None
    return AgencyModel(answer, sweeps, seed, notes)


def _plan_anew(
    form: Form, network: str, size: int, imitators: float, rational_imitators: float, seed: int
) -> Answer:
    population = NetworkGameModel(
        network,
        size,
        imitators=imitators,
        rational_imitators=rational_imitators,
        rng=seed,
        **form.settings(),
    ).population
    terms = with_time_limit(form.terms() | {"seed": seed}, population)
    return Answer(population, plan_by(population, **terms))
