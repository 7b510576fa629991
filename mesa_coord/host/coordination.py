"""Running a population, and letting its agencies act."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from .._util.errors import InputError, checked_count, checked_kind
from ..engine.log import Logging
from ..engine.run import Outcome, Run
from ..engine.simulation import activation_limit, start_run
from ..population import Population
from ..scheduler import Scheduler
from .present import spawnable
from .rewards import Rewards
from .turns import Payer, Turns


class Coordination(Rewards):
    """Gives a Mesa model a population's choices, a scheduler, and room for agencies.

    It becomes `model.coordination`, where decision-makers and agencies look for it. It adds no
    agents to the model, and takes its chance from `model.rng`.

    Args:
        model: Any `mesa.Model`.
        population: Who plays, and from which start. Its labels may be the model's own agents.
        scheduler: Who is active when. Default: uniformly at random.
        max_activations: When to give up. Default: never.
        deadline: End the run after this many periods, in each of which all agents revise at once.
        log: Whether to record each switch in `log`. With "causes", also after whom it was made.

    Attributes:
        outcome: Why the run ended, or None while it goes on.
        spending: The cost of all rewards offered so far.

    Examples:
        >>> import mesa
        >>> model = mesa.Model(rng=1)
        >>> coordination = mc.Coordination(model, club)
        >>> agency = mc.TargetedAgency(model, method="inro")
        >>> coordination.run_to_equilibrium().adopters
        34
    """

    def __init__(
        self,
        model: Any,
        population: Population,
        *,
        scheduler: Scheduler | None = None,
        max_activations: int | None = None,
        deadline: int | None = None,
        log: Logging = False,
    ) -> None:
        if not isinstance(getattr(model, "rng", None), np.random.Generator):
            kind = type(model).__name__
            raise InputError(f"expected a mesa.Model, after its super().__init__(), not {kind}")
        if hasattr(model, "coordination"):
            raise InputError("this model has a coordination already; use its change()")
        rewards = np.zeros(checked_kind(population, Population).size)
        self.max_activations = (
            None if max_activations is None else checked_count("max_activations", max_activations)
        )
        self.outcome: Outcome | None = None
        self.spending = 0.0
        self._model = model
        self._rng = model.rng
        self._runner = start_run(
            population, rewards, scheduler, deadline, spawnable(model.rng), log
        )
        self._turns = Turns()
        model.coordination = self

    def __repr__(self) -> str:
        return f"Coordination({self.counts}, after {self.activations:,} activations)"

    def step(self, activations: int | None = None, *, run_on: bool = True) -> None:
        """Make activations, by default one per agent. At an equilibrium, an agency acts first.

        Args:
            activations: How many.
            run_on: Whether to make them all even at an equilibrium or in a cycle, so that the clock
                keeps time. If False, the step ends there, unless an agency has a schedule.
        """
        count = self.size if activations is None else checked_count("activations", activations)
        self._prepare(count, asking=not self.noisy)
        if self.size == 0:
            self.outcome = "equilibrium"
        elif not self.ended or (run_on and self.may_run_on):
            if self._turns.ready(scheduled=False) and not self.noisy and self.equilibrated:
                self._let_an_agency_act()
            self._conclude(self._advance(count, run_on or self._turns.scheduled))

    def run_to_equilibrium(
        self, max_activations: int | None = None, *, each: Callable[[], object] | None = None
    ) -> Run:
        """Run to the end, agencies included, along the trajectory that stepping would take.

        Args:
            max_activations: The most activations to wait for each equilibrium. Default: 5,000
                per agent, and at least 100,000.
            each: Called at each equilibrium and at the end, say to collect data.
        """
        limit = activation_limit(self.population, max_activations)
        while True:
            outcome = self._advance(limit)
            if each is not None:
                each()
            if outcome != "equilibrium" or self.noisy:
                break
            if not self._let_an_agency_act():
                if not self._turns.scheduled:
                    break
                outcome = self._wait_for_a_schedule()
                if outcome != "equilibrium":
                    break
        self._conclude(outcome)
        self._turns.complain(self.activations, ended=max_activations is None)
        self._finish()
        return self._runner.result(outcome)

    def activate(self, label: Hashable) -> None:
        """Activate one agent, whoever's turn it is. That is counted and logged like any other."""
        runner = self._runner  # Mesa's loops call this for each agent, so the usual way is short
        if self._draft is not None or self._model.rng is not self._rng:
            self._prepare(1, asking=False)
        if runner.activate(runner.population.network.index(label)):
            self.resume()
        if runner.activations >= self._turns.alarm:
            self._turns.take_scheduled(runner.activations, self.size, paced=False)
            self._turns.complain(runner.activations)

    @property
    def ended(self) -> bool:
        """Whether the run has an `outcome` that still holds, though attributes may have changed."""
        if self.outcome == "equilibrium" and not (self.equilibrated and not self._turns.ready()):
            self.resume()
        return self.outcome is not None

    @property
    def may_run_on(self) -> bool:
        """Whether time is left, be the run at an equilibrium or in a cycle."""
        return self.outcome in (None, "equilibrium", "cycle") and not self._at_the_limit

    @property
    def reads_steps(self) -> bool:
        """Whether a rule reads the model's clock, so that an equilibrium may end by itself."""
        return self._runner.dynamics.conduct.reads_steps

    # What agencies call

    def add_agency(self, agency: Payer, choice: Hashable = None, every: int | None = None) -> None:
        """Put an agency last in line. `Agency` does this itself."""
        self._turns.add(agency, self._paid_choice(choice), every, self.activations, self.size)
        self.resume()

    def remove_agency(self, agency: Payer) -> None:
        """Take an agency out of the line. Its `remove` does this."""
        self._turns.remove(agency)

    def is_due(self, agency: Payer) -> bool:
        """Whether an agency may act now."""
        if self._turns.acting is not None:
            return self._turns.acting is agency
        due = any(other is agency for other in self._due_agencies())
        if due:
            self._turns.note_due(agency, self.activations, self.size)
        return due

    def has_rival(self, choice: Hashable) -> bool:
        """Whether an unfinished agency pays for another choice than this one."""
        return not all(rival.finished for rival in self._turns.rivals_of(self._paid_choice(choice)))

    @property
    def _paced(self) -> bool:
        """Whether agencies act once per activation of everyone, since waiting makes no sense."""
        return self.noisy or self.in_periods

    def _due_agencies(self) -> list[Payer]:
        ready = self._turns.ready()
        if not ready or self.periods_left == 0:
            return []
        return self._turns.ready(scheduled=False) if self._paced or self.equilibrated else []

    def _advance(self, limit: int, run_on: bool = False) -> Outcome:
        runner = self._runner
        turns = self._turns
        if self.max_activations is not None:
            limit = min(limit, max(self.max_activations - runner.activations, 0))
        if not (turns and (turns.scheduled or self._paced)):
            self._prepare(limit, asking=not self.noisy)
            return runner.advance(limit, run_on)
        end = runner.activations + limit
        while True:
            if runner.activations < end and self.periods_left != 0:
                turns.take_scheduled(runner.activations, self.size, self._paced)
            next_turn = max(turns.next_turn(self._paced), runner.activations + 1)
            count = int(min(end, next_turn)) - runner.activations
            self._prepare(count, asking=not self.noisy)
            # Under noise agencies go by the clock, so a consensus must not stop it.
            keeps_time = run_on or (self.noisy and self._waits_for_the_clock)
            outcome = runner.advance(count, keeps_time)
            if outcome == "deadline":
                turns.wind_up()
            if outcome == "cycle" and next_turn < math.inf:  # which an agency may yet break
                runner.forget_states()
                outcome = "limit"
            goes_on = outcome == "limit" or (keeps_time and outcome in ("equilibrium", "cycle"))
            if not goes_on or runner.activations >= end:
                return outcome

    def _wait_for_a_schedule(self) -> Outcome:
        """At an equilibrium, let the clock run on to the next turn of an agency, and let it act."""
        waiting = max(int(self._turns.next_turn(paced=False)) - self.activations, 0)
        outcome = self._advance(waiting, run_on=True)
        if self._at_the_limit:
            return "limit"
        if outcome == "equilibrium":
            self._turns.take_scheduled(self.activations, self.size, paced=False)
        return outcome

    @property
    def _waits_for_the_clock(self) -> bool:
        return self._turns.scheduled or (self.noisy and bool(self._turns.ready()))

    @property
    def _at_the_limit(self) -> bool:
        return self.max_activations is not None and self.activations >= self.max_activations

    def _let_an_agency_act(self) -> bool:
        return self.periods_left != 0 and self._turns.take_next(self.activations, self.size)

    def _conclude(self, outcome: Outcome) -> None:
        if outcome == "equilibrium" and self._at_the_limit and self._waits_for_the_clock:
            outcome = "limit"
        if outcome == "equilibrium":
            over = not self._turns.ready()
        else:
            over = outcome != "limit" or self._at_the_limit
        self.outcome = outcome if over else None
        if over or self.activations >= self._turns.alarm:
            self._turns.complain(self.activations, ended=over)


def coordination_of(model: Any) -> Coordination:
    """The coordination that a model has been given."""
    coordination = getattr(model, "coordination", None)
    if not isinstance(coordination, Coordination):
        raise InputError(
            f"expected a CoordinationModel, or a Mesa model after Coordination(model, population), "
            f"not a bare {type(model).__name__}"
        )
    return coordination
