"""Opens what earlier releases pickled. All code that exists only for that lives here.

Pickles of these keep opening: populations, networks, games, rules and schedulers; runs, plans,
forecasts, verifications, explanations and verdicts; readings and fits; and models with their
coordination and agencies. Such a pickle may hold any class that their attributes hold. What is only
a cache, such as a `Question` with its worlds, must be left out by `__getstate__`.

A pickle names each class by its module, and holds each object's attributes. So:

- when a module that a pickle names has moved, add a line to `MOVED`;
- when a class is renamed or leaves a module that stays, add it to `RENAMED`, and give that module
  `former_names` as its `__getattr__`;
- when a class gains or renames an attribute, let it inherit `Stored` and add to `UPGRADES`. The
  new field of a data class needs no entry there, since it gets its default.

Everything above this layer is reached by name, and NumPy is imported late, because
`import mesa_coord` reads this file and must stay quick.
"""

from __future__ import annotations

import copy
import dataclasses
import functools
import statistics
import sys
import warnings
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

MOVED = {
    "control.baselines": "control.evaluation.baselines",
    "control.cascade": "control.planners.cascade",
    "control.cascade.kernels": "control.planners.cascade.kernels",
    "control.cascade.kernels.spreading": "control.planners.cascade.kernels.spreading",
    "control.cascade.monotone": "control.planners.cascade.monotone",
    "control.cascade.twins": "control.planners.cascade.twins",
    "control.endurance": "control.evaluation.endurance",
    "control.explanation": "control.evaluation.explanation",
    "control.explanation.cascades": "control.evaluation.explanation.cascades",
    "control.explanation.replays": "control.evaluation.explanation.replays",
    "control.explanation.tables": "control.evaluation.explanation.tables",
    "control.sensitivity": "control.evaluation.sensitivity",
    "control.verification": "control.evaluation.verification",
    "control.uncertain": "control.planners.sampled",
    "control.uncertain.belief": "control.belief",
    "control.uncertain.forecast": "worlds.outcomes",
    "dynamics": "engine.dynamics",
    "errors": "_util.errors",
    "estimation.posterior": "estimation.sampling",
    "estimation.terms": "estimation.regressors",
    "simulation": "engine.simulation",
}
"""The old and the present name of each module. A folder that is gone needs a line too."""

RENAMED = {
    "control.targeted": {"TargetedPlanner": "control.terms:Terms"},
    "control.terms": {"SearchTerms": "control.terms:Terms"},
    "estimation.kernels": {"Cells": "_util.pickles:Discarded"},
    "estimation.regressors": {"Term": "estimation.regressors:Regressor"},
    "estimation.sampling": {"Draws": "estimation.sampling:ParameterDraws"},
}
"""By module: where each thing is now that pickles look for in it."""


def former_names(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a module in `RENAMED`."""

    def find(name: str) -> Any:
        place = RENAMED[module.partition(".")[2]].get(name)
        if place is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        home, _, present = place.partition(":")
        return getattr(_ours(home), present)

    return find


class Stored:
    """Base of classes whose pickles carry their release, and are upgraded when they are opened."""

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_release": _release()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        own = vars(self)
        own.update(state)
        if own.pop("_release", ()) > _release():
            warnings.warn(
                f"this {type(self).__name__} was pickled by a newer release of mesa-coord, "
                "and may not work in this one",
                stacklevel=2,
            )
        for name, field in getattr(self, "__dataclass_fields__", {}).items():
            if name not in own and callable(field.default_factory):
                own[name] = field.default_factory()
        for kind in type(self).__mro__:
            if kind.__name__ in UPGRADES and kind.__module__.startswith("mesa_coord."):
                UPGRADES[kind.__name__](self, own)
        if finish := getattr(super(), "__setstate__", None):  # `Immutable` freezes its arrays
            finish(own)


def _population(population: Any, own: dict[str, Any]) -> None:
    np = import_module("numpy")
    size = len(own["start"])
    for name, setting in _ours("settings").AGENT_SETTINGS.items():
        if name not in own:
            own[name] = np.full(size, setting.default)
    if "group_index" not in own:  # 0.2
        own["group_index"] = np.zeros(size, np.int32)


def _plan(plan: Any, own: dict[str, Any]) -> None:
    own.setdefault("baselines", {})  # 0.1
    allocation = _ours("allocation")
    if isinstance(own["rewards"], allocation.PlanRewards):
        return
    # Until 0.3 a kit was a number, and the rewards did not keep the terms and the claim.
    terms = own.get("terms")
    offers = own["rewards"]
    if terms and terms.outright:
        offers = {label: allocation.Kit(reward) for label, reward in offers.items()}
    claim = allocation.Claim(own["adopters"], own["total_cost"])
    if forecast := own.get("forecast"):
        deviation = statistics.pstdev(forecast.adopters)
        claim = claim._replace(
            adopters=forecast.expected_adopters, deviation=deviation, draws=len(forecast.adopters)
        )
    given = terms.given() if terms else {"seed": own["seed"]}
    own["rewards"] = allocation.PlanRewards(offers, given, claim)


def _paying_agency(agency: Any, own: dict[str, Any]) -> None:
    plan = own.get("plan")
    if plan and plan.terms and plan.terms.outright:  # until 0.3 a kit was a number
        kit = _ours("allocation").Kit
        own["_waiting"] = [
            ({label: kit(reward) for label, reward in offers.items()}, cost)
            for offers, cost in own["_waiting"]
        ]


def _campaign(campaign: Any, own: dict[str, Any]) -> None:
    own["_believed"] = None  # which is worked out anew
    if "began" in own:
        return
    own["began"] = None
    if own["_search"].outright:  # until 0.3 a kit was a number
        kit = _ours("allocation").Kit
        for each in own["history"]:
            each.offers.update(
                {i: o._replace(reward=kit(o.reward)) for i, o in each.offers.items()}
            )


def _spread_dynamics(dynamics: Any, own: dict[str, Any]) -> None:
    if "kits" in own:
        return
    # In 0.3 a kit was any reward that was large enough.
    np = import_module("numpy")
    own["kits"] = own["reward"] >= own.pop("_kit")
    if "thresholds" in own:
        exact = _ours("worlds").Draws.exact(len(own["reward"]))
        errors = own.pop("thresholds")[None]
        money = np.array([own.pop("money")])
        own["world"] = dataclasses.replace(exact, errors=errors, money=money)


def _dynamics(dynamics: Any, own: dict[str, Any]) -> None:
    own.setdefault("memory", {})  # 0.2
    own.pop("_state", None)  # which is made anew


def _runner(runner: Any, own: dict[str, Any]) -> None:
    own.setdefault("population", own["dynamics"].population)  # 0.2
    if "_landmark" in own:  # 0.1 had no noise, no time averages and a plain list as its log
        del own["_landmark"]
        runner._open_streams(import_module("numpy.random").default_rng(0))
        runner.forget_states()
        runner.forget_averages()
        if (rows := own["_log"]) is not None:
            runner._log = _ours("engine.log").SwitchLog(0, True)
            runner._log.rows = rows
    if own["_earlier"] and len(own["_earlier"]) == 3:  # 0.2 had no memories
        own["_earlier"] += ({},)


def _coordination(coordination: Any, own: dict[str, Any]) -> None:
    if "_turns" in own:
        return
    # In 0.2 all agencies stood in one line, and swapped strategies waited in a table.
    runner = own["_runner"]
    next_turn = own.pop("_agencies_turn")
    own["_turns"] = _ours("host.turns").Turns()
    size = len(runner.dynamics.choice)
    desired = runner.population.desired_index
    for agency in own.pop("_agencies"):
        own["_turns"].add(agency, desired, None, next_turn, size)
    if swaps := own.pop("_swaps"):  # no rule may be asked yet, since its model is still being read
        rules = [swaps.get(i) or runner.population.strategy_of(i) for i in range(size)]
        coordination._install(runner.population.replace(strategy=rules))


def _model(model: Any, own: dict[str, Any]) -> None:
    if "coordination" in own:
        return
    # In 0.1 the model held the run itself.
    moved = ("max_activations", "outcome", "spending", "_runner", "_swaps", "_agencies")
    state = {name: own.pop(name) for name in moved}
    model.coordination = object.__new__(_ours("model")._OwnCoordination)
    model.coordination.__setstate__(
        state | {"_model": model, "_rng": model.rng, "_agencies_turn": 0}
    )
    model._unused_rng = copy.deepcopy(model.rng)
    model._collected_at = model._clock()
    model._collected_since = 0
    labels = model.population.labels
    for agency in state["_agencies"]:
        agency.coordination, old = model.coordination, vars(agency)
        if "_due" in old and "plan" in old:  # one of ours, whose payments had no stated cost
            old["_terms"], old["_paid"] = old.get("_terms") or old.pop("_planner"), set()
            old["_waiting"] = [
                ({labels[i]: x for i, x in due.items()} if isinstance(due, dict) else due, None)
                for due in old.pop("_due")
            ]


class Discarded(tuple[Any, ...]):
    """Stands for a named tuple that is gone, and keeps its fields in order."""

    def __new__(cls, *fields: Any) -> Discarded:
        return super().__new__(cls, fields)


def _fitted_spread(spread: Any, own: dict[str, Any]) -> None:
    if "_pilot" in own:
        return
    # In 0.3 every agent could adopt in every period, and a pilot offered only money.
    np = import_module("numpy")
    history = own["_history"]
    size = len(history.group)
    vars(history)["entered"] = np.ones(size, np.int64)
    vars(history)["left"] = np.full(size, _ours("io.adoption").NO_END)
    model = own["model"]
    own["panel"] = _ours("estimation.kernels").Panel(*own.pop("cells"), history.window())
    own["_pilot"] = _ours("estimation.regressors").Pilot.among(model.terms, model.largest_offer)
    own["_varying"] = spread._offer_terms()
    own["_labels"] = [""] * history.groups
    own["_table_notes"] = ()
    own["has_kits"] = own["_pilot"] is None
    own["influence_is_tested"] = False


def _reading(reading: Any, own: dict[str, Any]) -> None:
    edges = own["_edges"]
    labels = list(own["network"].labels)
    if edges.labels != labels:  # until 0.3, the edges kept the order of their own file
        places = import_module("numpy").array(list(map(own["network"].index, edges.labels)), int)
        edges.renumber(labels, places)


def _threshold_fit(fit: Any, own: dict[str, Any]) -> None:
    if "_rows" in own:
        parts = own.pop("_network"), own.pop("_rows"), own["verdict"]
        own["_population"] = functools.partial(population_of_table, *parts)


def population_of_table(network: Any, rows: Any, verdict: str, **settings: Any) -> Any:
    """That of a fit of 0.2 or 0.3, which kept a threshold for each agent, but not its record."""
    if rows is None:
        raise _ours("_util.errors").InputError(f"there are no thresholds, since {verdict}")
    columns = rows.drop(columns="agent").rename(columns={"choice": "start", "rule": "strategy"})
    given = columns.to_dict("list")
    for name in given.keys() & {"cost", "payable"}:
        given[name] = [_ours("estimation.table").as_setting(cell, 1.0) for cell in given[name]]
    return _ours("population").Population(network, **given | settings)


UPGRADES: dict[str, Callable[[Any, dict[str, Any]], None]] = {
    "Campaign": _campaign,
    "Coordination": _coordination,
    "CoordinationModel": _model,
    "Dynamics": _dynamics,
    "FittedSpread": _fitted_spread,
    "Plan": _plan,
    "Population": _population,
    "Reading": _reading,
    "Runner": _runner,
    "SpreadDynamics": _spread_dynamics,
    "ThresholdFit": _threshold_fit,
    "_PayingAgency": _paying_agency,
}
"""By name of class: what brings an object and its attributes up to date, if they are not."""


def count_of_choice(choice: int, model: Any) -> Any:
    """The reporter that the models of release 0.1 name as `model._count`."""
    return model.counts[model.population.choices[choice]]


class _Aliases:
    """Imports a module of `MOVED` as a stand-in that hands out the names of the present one."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, old = name.partition(".")
        loader: Any = self
        moved = package == "mesa_coord" and old in MOVED
        return ModuleSpec(name, loader, is_package=True) if moved else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        present = _ours(MOVED[module.__name__.partition(".")[2]])
        vars(module)["__getattr__"] = lambda name: getattr(present, name)


def install_aliases() -> None:
    """Let the old names be imported. Python asks for them only when it has found no such file."""
    sys.meta_path.append(_Aliases())


def _ours(module: str) -> Any:
    return import_module(f"mesa_coord.{module}")


def _release() -> tuple[int, ...]:
    return tuple(map(int, sys.modules["mesa_coord"].__version__.split(".")[:2]))
