"""Compiling a rule of one's own with Numba.

The names of the choices become members of an enum, which compare as numbers do. The rule's
parameters go into a record that it reads while it runs, so a sweep compiles once. Whatever Numba
takes for a constant is in the key under which the compiled rule is kept, so it is never stale.
"""

from __future__ import annotations

import builtins
import dis
import functools
import inspect
import itertools
import linecache
import numbers
import re
import warnings
from collections.abc import Hashable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import from_dtype, njit, types
from numba.core.dispatcher import Dispatcher
from numba.core.errors import NumbaWarning

from ..._util.arrays import Ints
from ..._util.errors import InputError
from ...games import is_built_in_game
from ...kernels.binding import bound
from ...kernels.calls import entry_of
from ...population import Population
from ...rules import Strategy
from ..inspection.bytecode import summary_of
from ..inspection.conduct import Conduct, function_of
from ..inspection.reach import Reach
from ..kernels.drawing import Chance
from ..kernels.rules import KernelState, bound_utility
from . import scene
from .rewriting import rewritten

_MODULES = re.compile(r"builtins|c?math|_?operator|numpy(\.(?!random).*)?")
_OPTIONS: dict[str, Any] = {
    "boundscheck": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}
_ENTRY = (types.int64, types.int64)
_MOST_KEPT = 256

_entries: dict[Hashable, Any] = {}


class CompiledRule:
    """A strategy's machine code, and the scene in which it sees one run.

    Attributes:
        addresses: Those of the code and of the scene, for the kernels.
    """

    def __init__(
        self, strategy: Strategy, conduct: Conduct, population: Population, world: KernelState
    ) -> None:
        reach = conduct.reach(strategy)
        assert reach is not None
        translation = _Translation(strategy, population, world.choice, reach)
        if reach.writes:
            raise translation.refusal(f"it {reach.writes}")
        self._entry = translation.entry()
        network = population.network
        arrays = {
            scene.CHOICE: world.choice,
            scene.REWARD: world.reward,
            scene.SEEN: world.seen,
            scene.COUNTS: world.own.counts,
            scene.DEGREE: network.degree,
            scene.TOLERANCE: population.tolerance,
            scene.LABELS: translation.labels,
            scene.IN_START: world.graph.in_start,
            scene.IN_AGENT: world.graph.in_agent,
            scene.IN_WEIGHT: world.graph.in_weight,
            scene.PARAMETERS: translation.parameters,
        }
        assert world.choice.dtype == np.int32
        assert all(array.flags.c_contiguous for array in arrays.values())
        self._scene = np.zeros(scene.SCENE_LENGTH, np.int64)
        self._scene[list(arrays)] = [array.ctypes.data for array in arrays.values()]
        self._scene[scene.SIZE] = population.size
        utility = bound(bound_utility, world)
        self._scene[[scene.UTILITY, scene.WORLD]] = vars(utility)["addresses"]
        self._kept_alive = arrays, utility
        self.addresses = entry_of(self._entry, _ENTRY), self._scene.ctypes.data

    def draw_from(self, chance: Chance) -> None:
        """Let `agent.rng` be this generator."""
        places = [scene.RNG_STATE, scene.NEXT_DOUBLE, scene.NEXT_UINT32, scene.NEXT_UINT64]
        self._scene[places] = chance


class _Translation:
    """A strategy's function and its helpers, in the form that Numba takes.

    Attributes:
        parameters: The record of the rule's numbers and arrays.
        labels: The agents' labels, if the rule reads them.
    """

    def __init__(
        self, strategy: Strategy, population: Population, choice: Ints, reach: Reach
    ) -> None:
        self._choice = choice
        self._is_closed = not (reach.live or reach.draws_elsewhere)
        self._function, before, keywords = function_of(strategy)
        self._population = population
        self._method_code: CodeType | None = None  # the function's, if it has a `self`
        self._members = self._choices_for_numba()
        self._key: list[Any] = [repr(population.choices), population.network.weighted]
        self._helpers: dict[FunctionType, Any] = {}
        self._codes: list[CodeType] = []
        self._fields: dict[str, Any] = {}
        self._scope: dict[str, Any] = {}
        self.labels = np.empty(0, np.int64)
        arguments = self._arguments(before, keywords)
        variables = _variables_of(self._function)
        changeable = [name for name, value in variables.items() if _is_parameter(value)]
        if _rewritten(self._function.__code__, tuple(changeable)) is None:
            changeable = []
        self._rule = self._translated(self._function, changeable)
        arguments += [self._argument(name, variables[name]) for name in changeable]
        self._call = f"rule({', '.join(arguments)})"
        self.parameters = _record(self._fields)

    def entry(self) -> Any:
        """The compiled function from a scene and an agent's number to the number of its choice."""
        key = (*self._key, self._call, self.parameters.dtype)
        if key not in _entries:
            if len(_entries) >= _MOST_KEPT:
                del _entries[next(iter(_entries))]
            _entries[key] = self._compiled()
        return _entries[key]

    def refusal(self, reason: str) -> InputError:
        """The error for a rule that cannot be compiled."""
        return InputError(
            f"{self._function.__qualname__} cannot be compiled: {reason}; "
            "without @compiled it runs as it is"
        )

    def _compiled(self) -> Any:
        scope = self._scope | {
            "rule": self._rule,
            "made": scene.made,
            "parameters_of": scene.parameters_of,
            "AGENT": scene.Agent(tuple(self._members.values()), self._population.network.weighted),
            "RECORD": from_dtype(self.parameters.dtype),
        }
        exec(
            "def entry(scene, number):\n"
            "    agent = made(AGENT, scene, number)\n"
            "    parameters = parameters_of(agent, RECORD)\n"
            f"    return agent._number_of({self._call})",
            scope,
        )
        entry = njit(**_OPTIONS)(scope["entry"])
        try:
            with warnings.catch_warnings(action="ignore", category=NumbaWarning):
                entry.compile(types.int64(*_ENTRY))
        except Exception as error:  # Numba fails in many ways on what it does not know
            raise self.refusal(self._explained(str(error))) from None
        return entry

    def _explained(self, message: str) -> str:
        """Numba's message in a sentence. It names the innermost place first."""
        message = re.sub(r"\x1b\[\d+m", "", message)
        files = {code.co_filename for code in self._codes}
        places = re.findall(r'File "(.+?)", line (\d+)|at (\S+) \((\d+)\)', message)
        places = [(one or other, int(line or number)) for one, line, other, number in places]
        ours = [
            (file, line)
            for name, line in places
            for file in files
            if file.endswith(name.removeprefix("./").replace("../", ""))
        ]
        ours = [place for place in ours if place != self._first_line] or ours
        choices = ", ".join(map(repr, self._population.choices))
        if "yield in a closure" in message:
            advice = "; put the generator expression in square brackets"
        elif "can't unify return type" in message.lower() or ("_number_of" in message and not ours):
            return f"{self._place(*self._first_line)} must return just one of {choices}"
        elif found := re.search(r"Unknown attribute '(\w+)' of type (Agent|Rng)", message):
            owner = "agent" if found[2] == "Agent" else "agent.rng"
            advice = f", namely {owner}.{found[1]}"
        elif "unicode_type" in message or "Literal[str]" in message:
            advice = f"; the only texts that it may use are the choices {choices}"
        else:
            advice = ""
        if not ours:
            line = re.search(r"[Ll]ine (\d+)", message)
            ours = [(self._first_line[0], int(line[1]) if line else self._first_line[1])]
        return f"{self._place(*ours[0])} has something that Numba does not know{advice}"

    @property
    def _first_line(self) -> tuple[str, int]:
        return self._function.__code__.co_filename, self._function.__code__.co_firstlineno

    def _place(self, file: str, line: int) -> str:
        if (file, line) == self._first_line and self._function.__name__ != "<lambda>":
            return f"the function in line {line}"
        text = linecache.getline(file, line).strip()
        return f"line {line}, `{text}`," if text else f"line {line}"

    def _choices_for_numba(self) -> dict[Hashable, Any]:
        choices = self._population.choices
        if all(isinstance(choice, str) for choice in choices):
            return dict(zip(choices, _enum_of(len(choices)), strict=True))
        if all(isinstance(choice, numbers.Real) for choice in choices):
            return dict(zip(choices, np.array(choices).tolist(), strict=True))
        raise self.refusal(f"the choices must be all texts or all numbers, not {choices}")

    def _arguments(self, before: tuple[Any, ...], keywords: dict[str, Any]) -> list[str]:
        """How the entry gets each of the function's own arguments."""
        agent = object()
        signature = inspect.signature(self._function, follow_wrapped=False)
        try:
            given = signature.bind(*before, agent, **keywords)
        except TypeError as error:
            raise self.refusal(f"a rule is called with the agent alone ({error})") from None
        given.apply_defaults()
        arguments = []
        for name, value in given.arguments.items():
            if value is agent:
                arguments.append("agent")
            elif before and value is before[0] and _has_attributes(value):
                arguments.append(self._object_argument(name, value))
            else:
                arguments.append(self._argument(name, value))
        return arguments

    def _argument(self, name: str, value: Any) -> str:
        if _is_parameter(value):
            self._fields[f"_{name}"] = self._steady(name, value)
            return f"parameters._{name}"
        self._scope[f"_{name}"] = self._constant(name, value)
        return f"_{name}"

    def _object_argument(self, name: str, holder: Any) -> str:
        """The record of parameters stands in for `self`."""
        code = self._method_code = self._function.__code__
        for attribute in sorted(summary_of(code).of_first_argument):
            member = inspect.getattr_static(holder, attribute, None)
            is_property = inspect.isdatadescriptor(member) and not inspect.ismemberdescriptor(
                member
            )
            if is_property and not self._is_closed:
                raise self.refusal(f"{name}.{attribute} is a property, which could change unseen")
            value = getattr(holder, attribute)
            if not _is_parameter(value) and not (
                isinstance(value, tuple) and _is_parameter([*value])
            ):
                raise self.refusal(
                    f"{name}.{attribute} is a {type(value).__name__}, and it can read only numbers "
                    f"and arrays from {name}"
                )
            self._fields[attribute] = self._steady(f"{name}.{attribute}", value)
        return "parameters"

    def _steady(self, name: str, value: Any) -> Any:
        """A parameter, unless the run itself changes it, since compiled code gets a copy."""
        if np.may_share_memory(value, self._choice):
            raise self.refusal(f"{name} shows the choices, which it must read through its agent")
        return value

    def _translated(self, function: FunctionType, changeable: list[str]) -> Any:
        code = function.__code__
        self._codes.append(code)
        self._key += code, code.co_filename, tuple(changeable)
        self._check_attributes(code)
        scope: dict[str, Any] = {"__builtins__": builtins, "__name__": "compiled_rule"}
        for name, value in _variables_of(function).items():
            if name not in changeable:
                scope[name] = self._constant(name, value, code)
        codes = _rewritten(code, tuple(changeable)) or {"_rule": _all_positional(code)}
        cells = tuple(CellType(scope[name]) for name in codes["_rule"].co_freevars)
        for name, inner in codes.items():
            closure = cells if name == "_rule" else None
            scope[name] = FunctionType(self._with_members(inner), scope, closure=closure)
        if function is not self._function:
            defaults = *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()
            scope["_rule"].__defaults__ = self._constant("a default", defaults) or None
        for name in codes:
            scope[name] = njit(forceinline=True, **_OPTIONS)(scope[name])
        return scope["_rule"]

    def _check_attributes(self, code: CodeType) -> None:
        """Refuse what this population cannot show to compiled code."""
        summary = summary_of(code)
        lines = {
            name: line
            for name, line in summary.attributes.items()
            if code is not self._method_code or name in summary.of_others
        }
        labels = self._population.labels
        game = self._population.game
        reasons = {}
        if "memory" in lines:
            reasons["memory"] = "and a compiled rule has none"
        if "utility" in lines and not (game and is_built_in_game(game)):
            reasons["utility"] = "which needs threshold=, needed=, payoffs= or a built-in game"
        if (
            "other" in lines
            and labels != range(len(labels))
            and labels != tuple(range(len(labels)))
        ):
            reasons["other"] = "which needs the labels 0, 1, 2 and so on, in that order"
        if "label" in lines and not len(self.labels):
            if all(isinstance(label, numbers.Integral) for label in labels):
                self.labels = np.array(labels, np.int64)
            else:
                reasons["label"] = "which must be a whole number"
        for name, reason in reasons.items():
            raise self.refusal(f"line {lines[name]} uses the agent's {name}, {reason}")

    def _constant(self, name: str, value: Any, code: CodeType | None = None) -> Any:
        """A value as Numba is to see it, which also goes into the key."""
        if isinstance(value, Dispatcher):
            value = value.py_func
        if name == "__class__":
            raise self.refusal("it uses super()")
        if isinstance(value, tuple):
            self._key.append((type(value), len(value)))
            parts = [self._constant(name, part) for part in value]
            return type(value)(*parts) if hasattr(value, "_fields") else tuple(parts)
        if value is None or isinstance(value, str | numbers.Number | np.bool_):
            self._key.append((type(value), value))
            return self._members.get(value, value) if isinstance(value, str) else value
        if _is_parameter(value):
            array = np.array(self._steady(name, value))
            self._key.append((array.dtype, array.shape, array.tobytes()))
            return array
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if isinstance(value, np.ufunc) or (_is_code(value) and _MODULES.fullmatch(home or "")):
            if value is np and code and _follows(code, name, "random"):
                raise self.refusal(f"it draws from {name}.random, and must draw from agent.rng")
            self._key.append(value)
            return value
        if isinstance(value, FunctionType):
            return self._helper(name, value)
        owner = value.__self__ if inspect.isbuiltin(value) or inspect.ismethod(value) else None
        drawing = "random" in f"{home} {type(value).__module__} {type(owner)}"
        if drawing:
            raise self.refusal(f"it draws from {name}, and must draw from agent.rng")
        raise self.refusal(
            f"its variable {name} is a {type(value).__name__}, which could change unseen; "
            "it can read numbers, arrays, tuples and functions"
        )

    def _helper(self, name: str, function: FunctionType) -> Any:
        if function not in self._helpers:
            self._helpers[function] = None
            self._helpers[function] = self._translated(function, [])
        if self._helpers[function] is None:
            raise self.refusal(f"{name} calls itself, or reads an attribute of itself")
        self._key.append(list(self._helpers).index(function))
        return self._helpers[function]

    def _with_members(self, code: CodeType) -> CodeType:
        """The code with members of the enum in the place of the choices' names."""

        def converted(constant: Any) -> Any:
            if isinstance(constant, CodeType):
                return self._with_members(constant)
            if isinstance(constant, tuple | frozenset):
                parts = [converted(part) for part in constant]
                return tuple(parts) if parts != list(constant) else constant
            return self._members.get(constant, constant) if isinstance(constant, str) else constant

        return code.replace(co_consts=tuple(map(converted, code.co_consts)))


_rewritten = functools.lru_cache(maxsize=_MOST_KEPT)(rewritten)


@functools.cache
def _enum_of(count: int) -> list[Any]:
    # Not every text may name a member, so the members are numbered.
    make: Any = scene.Choice
    return list(make("Choice", {f"choice_{k}": k for k in range(count)}))


def _variables_of(function: FunctionType) -> dict[str, Any]:
    """What a function reads from outside, built-in functions aside."""
    code = function.__code__
    names = function.__globals__
    found = {name: names[name] for name in summary_of(code).variables if name in names}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        try:
            found[name] = cell.cell_contents
        except ValueError:
            raise InputError(f"{code.co_name} cannot be compiled before {name} is set") from None
    return found


def _follows(code: CodeType, variable: str, attribute: str) -> bool:
    """Whether the code has `variable.attribute` somewhere."""
    steps = [step.argval for step in dis.get_instructions(code)]
    inner = [part for part in code.co_consts if isinstance(part, CodeType)]
    here = (variable, attribute) in itertools.pairwise(steps)
    return here or any(_follows(part, variable, attribute) for part in inner)


def _is_parameter(value: Any) -> bool:
    """Whether this is a number, or an array or list of numbers."""
    if isinstance(value, list):
        try:
            value = np.array(value)
        except ValueError:  # rows of different lengths
            return False
    if type(value) in (np.ndarray, np.memmap):  # a copy of a masked array would lose its mask
        return value.dtype.kind in "biuf" and value.size > 0
    return isinstance(value, int | float | np.integer | np.floating | np.bool_)


def _has_attributes(value: Any) -> bool:
    """Whether this is an object whose attributes may be assigned."""
    has_slots = hasattr(type(value), "__slots__") and not isinstance(value, tuple)
    return has_slots or hasattr(value, "__dict__")


def _is_code(value: Any) -> bool:
    return isinstance(value, ModuleType) or callable(value)


def _record(fields: dict[str, Any]) -> Any:
    arrays = {name: np.array(value) for name, value in (fields or {"_nothing": 0}).items()}
    layout = [(name, array.dtype, array.shape) for name, array in arrays.items()]
    return np.array([tuple(arrays.values())], np.dtype(layout, align=True))


def _all_positional(code: CodeType) -> CodeType:
    return code.replace(co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0)
