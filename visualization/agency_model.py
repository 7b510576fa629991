"""The model behind the Agency page: a population, and an agency that carries out a plan."""

from __future__ import annotations

import secrets

from .._util.errors import InputError
from ..analysis import check
from ..control.agency import PlanAgency
from ..control.methods import METHODS
from ..control.solving import plan_by
from ..model import CoordinationModel, resolve_seed
from ..models import NetworkGameModel
from ..reporting.answer import Answer
from ..reporting.words import are_kits, is_warning
from .desk import Desk
from .form import Form
from .questions import as_question

OWN = "from the Control page"

_PATIENCE = 100  # activations per agent and payment
_TIME_LIMIT = 10.0  # seconds
_FRAMES = 20  # of a long plan


class AgencyModel(CoordinationModel):
    """A population at the start of a plan, with an agency that has not paid yet.

    Attributes:
        verdict: The answer of `check`. None if time passes in periods, which come to an end.
        facts: What there is to say about the plan.
        notes: What to know about this run.
        steps_per_frame: How many steps to show as one, so that a long plan ends in time.
    """

    def __init__(self, answer: Answer, sweeps: float, seed: int, notes: list[str]) -> None:
        population = answer.population
        plan = answer.plan
        super().__init__(
            population.replace(start=plan.start),
            activations_per_step=max(1, round(sweeps * population.size)),
            deadline=answer.terms.deadline,
            rng=seed,
        )
        self.agency = PlanAgency(self, plan)
        self.plan = plan
        self.facts = answer.brief
        self.notes = list(dict.fromkeys([*notes, *self.facts.notes]))
        if population.spread is not None:
            self.notes.append("this run is one random outcome, and another seed gives another")
        elif population.uncertain:
            self.notes.append("this run has the thresholds as stated, without their uncertainty")
        if are_kits(plan.rewards) and (population.take_up < 1).any():
            self.notes.append("the seed decides who uses a kit, and only those are drawn as paid")
        moves = 1 if self.agency.at_once else len(plan.curve())
        self.steps_per_frame = max(1, moves // _FRAMES)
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
        form = Form().changed(**boxes)
        answer = _plan_anew(form, network, size, imitators, rational_imitators, seed)
        return AgencyModel(answer, sweeps, seed, [])
    shown = desk.form.peek()
    form = shown.changed(**boxes)
    try:
        solution = desk.order(form).result()
    except InputError as error:
        if (question := as_question(error, form)) is None:
            raise
        raise InputError(f"the Control page has a question for you: “{question.cause}”") from None
    notes = [note for note in solution.notes if is_warning(note)]
    if form.fitted and form["threshold"]:
        notes.append("the fit says what the thresholds are, so “Threshold” does not apply")
    if imitators or rational_imitators:
        notes.append("the Control page's data set the rules, so the shares here do not apply")
    if form != shown:
        notes.append("the boxes here differ from those of the Control page, which keeps its plan")
    return AgencyModel(solution.answer, sweeps, seed, notes)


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
    terms = form.terms()
    terms["seed"] = seed
    # This page cannot stop a search. Only the default method bounds its own work.
    if terms["method"] != "refine" and "time_limit" in METHODS[terms["method"]].options:
        terms["time_limit"] = _TIME_LIMIT
    return Answer(population, plan_by(population, **terms))
