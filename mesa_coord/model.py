"""The ready-made Mesa model, and what it must do differently on each version of Mesa."""

from __future__ import annotations

import copy
import functools
import inspect
import traceback
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar, cast

import mesa
import numpy as np
import pandas as pd

from ._util.arrays import Floats, Ints
from ._util.errors import InputError, checked_count, checked_kind, unknown
from ._util.pickles import Stored, count_of_choice
from .agents import DecisionMaker
from .engine.log import Logging
from .engine.run import Outcome, Run
from .host import Coordination
from .network import Network
from .population import Population
from .scheduler import Scheduler
from .spaces.drawing import check_cell, space_for, take_out, with_agents

Seed = (
    int
    | str
    | Sequence[int]
    | np.random.Generator
    | np.random.BitGenerator
    | np.random.SeedSequence
)

_Initialiser = TypeVar("_Initialiser", bound=Callable[..., None])

_TWO_SEEDS = "a scenario has its own seed, so give the seed to the scenario alone"
_REPORTED = ("adopters", "unsatisfied", "spending", "activations", "equilibrated")
_count = count_of_choice  # old pickles look for it here


def _of_the_coordination(name: str) -> Any:
    return property(
        lambda model: getattr(model.coordination, name),
        lambda model, value: setattr(model.coordination, name, value),
        doc=f"See `Coordination.{name}`.",
    )


class _OwnCoordination(Coordination):
    """Nothing else happens in our model, so it runs whenever its coordination does."""

    def resume(self) -> None:
        super().resume()
        self._model.running = True

    def add_agent(self, label: Hashable, *neighbours: Any, **settings: Any) -> None:
        model = self._model
        if model._in_cells and label not in self:
            check_cell(model._space, label)
        super().add_agent(label, *neighbours, **settings)
        model.decision_makers.append(DecisionMaker(model, label))
        if model._in_cells:
            with_agents(model._space, model.decision_makers[-1:], [label])

    def remove_agent(self, label: Hashable) -> None:
        model = self._model
        index = self.index(label)
        super().remove_agent(label)
        agents = model.decision_makers
        leaver = agents[index]
        agents[index] = agents[-1]
        agents.pop()
        if model._in_cells:
            take_out(model._space, leaver)
        leaver.remove()


class CoordinationModel(Stored, mesa.Model):
    """A population as a Mesa model: a `Coordination`, an agent per label, a collector and a space.

    After each step `datacollector` records the count of each choice (`count_A` and so on),
    `adopters`, `unsatisfied`, `spending`, `activations` and `equilibrated`.

    Args:
        population: Who plays, and from which start.
        scheduler: Who is active when. Default: uniformly at random.
        activations_per_step: How many activations `step` makes.
        max_activations: When `step` gives up. Default: never.
        deadline: End the run after this many periods. A step is then a period, as it is in a model
            of spread.
        run_on: Whether to keep running at an equilibrium, for a model in which something happens
            later. Default: only if a rule reads the model's `steps` or `time`.
        log: Whether to record each switch in `log`. With "causes", also after whom it was made.
        space: The Mesa space whose cells the population was built from, to put the agents in.
        rng: A seed, or anything else that Mesa takes.
        run_seed: The seed, under a name that `batch_run` can sweep on every Mesa version.
        scenario: A `Scenario` of Mesa 3.5 or later. It brings its own seed.

    Attributes:
        decision_makers: The Mesa agents, in the order of the population's labels.

    Examples:
        >>> model = mc.CoordinationModel(club, rng=1)
        >>> model.pay({0: 1.0, 33: 1.0})
        2.0
        >>> model.run_model()
        >>> model.outcome, model.adopters
        ('equilibrium', 29)
    """

    coordination: Coordination
    population: Population = _of_the_coordination("population")
    state: Mapping[Hashable, Hashable] = _of_the_coordination("state")
    choice_numbers: Ints = _of_the_coordination("choice_numbers")
    rewards: Floats = _of_the_coordination("rewards")
    counts: dict[Hashable, int] = _of_the_coordination("counts")
    adopters: int = _of_the_coordination("adopters")
    unsatisfied: int = _of_the_coordination("unsatisfied")
    equilibrated: bool = _of_the_coordination("equilibrated")
    activations: int = _of_the_coordination("activations")
    max_activations: int | None = _of_the_coordination("max_activations")
    outcome: Outcome | None = _of_the_coordination("outcome")
    spending: float = _of_the_coordination("spending")
    log: pd.DataFrame = _of_the_coordination("log")

    _space: Any = None
    _space_shows: Network | None = None  # None for a space that was given
    _in_cells = False  # whether each label names a cell of a space that was given
    _last_id = 0
    run_on: bool | None = None
    _unused_random: Any = None
    _own_step: Callable[[], None] | None = None  # set only in a `batch_run` before Mesa 3.5
    _collected_at: dict[str, float]
    rng: np.random.Generator
    steps: int

    def __init__(
        self,
        population: Population,
        *,
        scheduler: Scheduler | None = None,
        activations_per_step: int = 1,
        max_activations: int | None = None,
        deadline: int | None = None,
        run_on: bool | None = None,
        log: Logging = False,
        space: Any = None,
        rng: Seed | None = None,
        run_seed: Seed | None = None,
        scenario: Any = None,
    ) -> None:
        checked_kind(population, Population)
        super().__init__(**_seeding(_checked_seed(rng if run_seed is None else run_seed), scenario))
        if _called_by_an_old_batch_run():
            self._own_step = self.step
            self.step = self._step_in_an_old_batch_run  # type: ignore[method-assign]
        self._unused_rng = copy.deepcopy(self.rng)
        self._unused_random = self.random.getstate()
        self.run_on = run_on
        self.activations_per_step = checked_count("activations_per_step", activations_per_step, 1)
        _OwnCoordination(
            self,
            population,
            scheduler=scheduler,
            max_activations=max_activations,
            deadline=deadline,
            log=log,
        )
        self.decision_makers = [DecisionMaker(self, label) for label in population.labels]
        if space is not None:
            self._space = with_agents(space, self.decision_makers, population.labels)
            self._in_cells = True
        # Of the kinds of reporter that can be pickled, all Mesa versions call only this one alike.
        counts = {f"count_{choice}": [self._count, [choice]] for choice in population.choices}
        # A reporter that is only a name would hide a rule's AttributeError.
        others = {name: [self._report, [name]] for name in _REPORTED}
        self.datacollector = mesa.DataCollector(counts | others)
        self._collect()

    def step(self) -> None:
        """Make `activations_per_step` activations. At an equilibrium, an agency acts first."""
        coordination = self.coordination
        waits = coordination.reads_steps if self.run_on is None else self.run_on
        if not coordination.ended or (waits and coordination.may_run_on):
            coordination.step(self.activations_per_step, run_on=waits)
        else:
            self.running = False  # the step that finds the run ended is an idle one
        self._collect()

    def run_to_equilibrium(self, max_activations: int | None = None) -> Run:
        """Run to the end, agencies included, along the trajectory that stepping would take.

        Data is collected at each equilibrium and at the end. Mesa's clock does not advance, so
        agent records stand at fractions of a step. Within a `step`, only the end is collected.

        Args:
            max_activations: The most activations to wait for each equilibrium. Default: 5,000
                per agent, and at least 100,000.
        """
        is_a_step = self._clock() != self._collected_at
        each = None if is_a_step else self._collect_between_steps
        run = self.coordination.run_to_equilibrium(max_activations, each=each)
        self.running = self.outcome is None
        if is_a_step:
            self._collect()
        return run

    def pay(self, rewards: Any, cost: float | None = None) -> float:
        """Add to the rewards on offer: a `Plan`, or offers by label. See `Coordination.pay`."""
        return self.coordination.pay(rewards, cost)

    def agent(self, label: Hashable) -> DecisionMaker:
        """The decision-maker with this label."""
        return self.decision_makers[self.coordination.index(label)]

    @property
    def unsatisfied_agents(self) -> list[DecisionMaker]:
        """The agents that tend to switch, noise aside."""
        return [self.agent(label) for label in self.coordination.unsatisfied_labels]

    @property
    def active_agent(self) -> DecisionMaker | None:
        """The agent that was activated last."""
        label = self.coordination.active_label
        return None if label is None else self.agent(label)

    @property
    def space(self) -> Any:
        """A Mesa space with the agents in it, for Mesa's renderers. It is made on first use.

        That is a grid if the labels are its coordinates, a continuous space if the agents have
        positions in the plane, and otherwise a network.
        """
        if hasattr(self, "grid"):  # a subclass has placed the agents itself
            return self._space
        network = self.population.network
        if self._space is None or self._space_shows not in (None, network):
            self._space = space_for(network, self.decision_makers, self.random)
            self._space_shows = network
        return self._space

    @space.setter
    def space(self, space: Any) -> None:
        self._space = space
        self._space_shows = None
        self._in_cells = False

    def reset_rng(self, rng: Seed | None = None) -> None:
        """Draw from now on as a new model with this seed would. Default: the last seed."""
        if rng is not None:
            fresh = mesa.Model(rng=_checked_seed(rng))
            self._unused_rng = fresh.rng
            self._unused_random = fresh.random.getstate()
        self.rng = copy.deepcopy(self._unused_rng)
        if self._unused_random is not None:  # in place, since sets of agents and spaces share it
            self.random.setstate(self._unused_random)
        self.coordination.reseed(self.rng)

    def register_agent(self, agent: Any) -> None:
        """Register an agent under an id that is new in this model."""
        super().register_agent(agent)
        # Mesa 3.3 counts ids in a global table. That would keep every model alive, and a copied
        # model would start from 1 again.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        agent.unique_id = self._last_id = self._last_id + 1

    def _count(self, choice: Hashable) -> int:
        return self.counts[choice]

    def _report(self, name: str) -> Any:
        return getattr(self, name)

    def _clock(self) -> dict[str, float]:
        """Mesa files agent records under `steps` or `time`, and has one of them or both."""
        return {name: getattr(self, name) for name in ("steps", "time") if hasattr(self, name)}

    def _step_in_an_old_batch_run(self) -> None:
        """Before Mesa 3.5, `batch_run` ends on the row of the step before the last."""
        assert self._own_step is not None
        self._own_step()
        if not self.running:
            self.steps = max([self.steps, *map(len, self.datacollector.model_vars.values())])

    def _collect(self) -> None:
        if self._own_step:  # that `batch_run` takes row k for step k, so keep one row per step
            times = getattr(self.datacollector, "_collection_steps", [])
            for column in (times, *self.datacollector.model_vars.values()):
                del column[self.steps :]
        self.datacollector.collect(self)
        self._collected_at = self._clock()
        self._collected_since = 0

    def _collect_between_steps(self) -> None:
        """Collect at 1/2, 2/3, 3/4 and so on of the step, so that no record replaces another."""
        if self._own_step:
            self._collect()
            return
        # From Mesa 3.5 `time` has observers. They hear nothing of `_time`, where it is kept.
        clock = {name: vars(self)[name] for name in vars(self).keys() & {"steps", "time", "_time"}}
        self._collected_since += 1
        try:
            for name, now in clock.items():
                setattr(self, name, now + self._collected_since / (self._collected_since + 1))
            self.datacollector.collect(self)
        finally:
            for name, now in clock.items():
                setattr(self, name, now)


def resolve_seed(rng: Seed | None, run_seed: Seed | None = None) -> int | None:
    """The seed as a plain int, for a model that draws its own population. `run_seed` wins."""
    seed = _checked_seed(rng if run_seed is None else run_seed)
    if seed is None or isinstance(seed, int):
        return seed
    return int(np.random.default_rng(seed).integers(1 << 63))


def from_scenario(initialise: _Initialiser) -> _Initialiser:
    """Decorate a model's `__init__`, so that its `scenario` gives it a seed and parameters."""
    signature = inspect.signature(initialise)

    @functools.wraps(initialise)
    def with_scenario(model: Any, *given: Any, **named: Any) -> None:
        arguments = signature.bind(model, *given, **named).arguments
        scenario = arguments.pop("scenario", None)
        if scenario is None:
            initialise(**arguments)
            return
        _check_scenarios()
        seed = arguments.pop("run_seed", None)
        seed = arguments.get("rng") if seed is None else seed
        if isinstance(scenario, type):
            scenario = scenario(rng=_checked_seed(seed))
            seed = None
        values = {name: value for name, value in scenario if name != "rng"}
        if seed is not None and values:  # Mesa's pages pass an empty one beside the seed
            raise InputError(_TWO_SEEDS)
        for name in values.keys() & arguments.keys():
            raise InputError(f"{name} is given both by itself and in the scenario")
        if type(model).__init__ is with_scenario:  # a subclass may have further parameters
            for name in values.keys() - signature.parameters.keys():
                raise unknown("parameter", name, list(signature.parameters)[1:-1])
        arguments |= {name: values[name] for name in values.keys() & signature.parameters.keys()}
        # A copy, so that drawing the population does not use up the scenario's generator.
        arguments["rng"] = copy.deepcopy(scenario.rng) if seed is None else seed
        initialise(**arguments)
        model.scenario = scenario

    return cast(_Initialiser, with_scenario)


def _check_scenarios() -> None:
    if "scenario" not in inspect.signature(mesa.Model.__init__).parameters:
        raise InputError(f"scenario= needs Mesa 3.5 or later, and this is Mesa {mesa.__version__}")


def _called_by_an_old_batch_run() -> bool:
    if hasattr(mesa.Model, "run_for"):  # from Mesa 3.5
        return False
    callers = (frame.f_globals.get("__name__") for frame, _ in traceback.walk_stack(None))
    return "mesa.batchrunner" in callers


def _seeding(seed: Any, scenario: Any) -> dict[str, Any]:
    """The keywords for `mesa.Model`, whose versions differ on a seed beside a scenario."""
    if scenario is None:
        return {"rng": seed}
    _check_scenarios()
    if isinstance(scenario, type):
        return {"scenario": scenario(rng=seed)}
    if seed is not None and seed != scenario.rng:
        raise InputError(_TWO_SEEDS)
    return {"scenario": scenario}


def _checked_seed(seed: Any) -> Any:
    """What every Mesa version takes. A text box gives a string, and an array a NumPy integer."""
    if isinstance(seed, np.random.Generator | np.random.BitGenerator):
        return seed
    if isinstance(seed, np.random.SeedSequence):
        return copy.copy(seed)  # spawning changes it, and one seed must give one run
    if isinstance(seed, list | tuple) or np.ndim(seed) == 1:
        return np.random.SeedSequence([checked_count("a seed", part) for part in seed])
    if isinstance(seed, str):
        text = seed.strip()
        seed = int(text) if text.isdecimal() else text or None
    return None if seed is None else checked_count("the seed", seed)
