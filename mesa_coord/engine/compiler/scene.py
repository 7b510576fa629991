"""A rule's `agent` as types of Numba.

An agent, its neighbours, its counts and its generator are each two numbers: the address of the
*scene*, and the agent's number. The scene is an array of further addresses, so one compiled rule
serves every population with the same choices.
"""

from __future__ import annotations

import enum
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.types.common import SimpleIteratorType
from numba.extending import (
    intrinsic,
    make_attribute_wrapper,
    models,
    overload,
    overload_attribute,
    overload_method,
    register_model,
    typeof_impl,
)

from ...kernels.calls import numba_call

(
    SIZE,
    CHOICE,
    REWARD,
    SEEN,
    COUNTS,
    DEGREE,
    TOLERANCE,
    LABELS,
    IN_START,
    IN_AGENT,
    IN_WEIGHT,
    UTILITY,  # the kernel that works it out,
    WORLD,  # and what that is bound to
    PARAMETERS,
    RNG_STATE,
    NEXT_DOUBLE,
    NEXT_UINT32,
    NEXT_UINT64,
    SCENE_LENGTH,
) = range(19)

_intrinsic: Any = intrinsic
_INLINED: Any = {"strict": False, "jit_options": {"forceinline": True, "no_cfunc_wrapper": True}}


class Choice(enum.Enum):
    """Base of the enums whose members stand for choices that are texts."""


class ChoiceType(types.EnumMember, types.Hashable):
    """Their type, which unlike that of other enums may be a key or an item of a set."""


@typeof_impl.register(Choice)
def _type_of_choice(choice: Choice, context: Any) -> Any:
    return ChoiceType(type(choice), types.int64)


register_model(ChoiceType)(models.EnumModel)


@overload_method(ChoiceType, "__hash__")
def _hash_of_choice(choice):  # type: ignore[no-untyped-def]
    return lambda choice: choice.value


class InScene(types.Type):
    """Something of one agent. The type knows the choices, as numbers or as members of an enum."""

    def __init__(self, choices: tuple[Any, ...], weighted: bool) -> None:
        self.choices = choices
        self.weighted = weighted
        super().__init__(f"{type(self).__name__}({', '.join(map(shown, choices))}; {weighted:d})")

    def as_kind(self, kind: type[InScene]) -> InScene:
        """Another type for the same choices."""
        return kind(self.choices, self.weighted)


def shown(choice: Any) -> str:
    """A choice in a type's name."""
    return repr(choice.name if isinstance(choice, enum.Enum) else choice)


class Agent(InScene):
    """The type of a rule's argument."""


class Rng(InScene):
    """The type of `agent.rng`."""


class NeighbourCounts(InScene):
    """The type of `agent.neighbour_counts()`."""


class PopulationCounts(InScene):
    """The type of `agent.population_counts()`."""


class Neighbours(InScene, types.IterableType):
    """The type of `agent.neighbours`."""

    @property
    def iterator_type(self) -> Any:
        """What a loop over them uses."""
        return NeighbourLoop(self.as_kind(Agent))


class NeighbourLoop(SimpleIteratorType):
    """The type of a loop over neighbours."""

    def __init__(self, agent: Any) -> None:
        super().__init__(f"NeighbourLoop({agent})", agent)


class _PairModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("scene", types.int64), ("number", types.int64)])


for _kind in (Agent, Rng, NeighbourCounts, PopulationCounts, Neighbours):
    register_model(_kind)(_PairModel)
    make_attribute_wrapper(_kind, "scene", "_scene")
    make_attribute_wrapper(_kind, "number", "_number")


@register_model(NeighbourLoop)
class _LoopModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        edge = types.EphemeralPointer(types.int64)
        members = [("scene", types.int64), ("edge", edge), ("end", types.int64)]
        super().__init__(manager, kind, members)


# Reading memory


def load(builder: Any, address: Any, index: Any, item: Any) -> Any:
    """The code that reads an item of the array at an address."""
    return builder.load(builder.gep(builder.inttoptr(address, item.as_pointer()), [index]))


def scene_entry(builder: Any, scene: Any, place: int) -> Any:
    """The code that reads a number of the scene."""
    return load(builder, scene, ir.IntType(64)(place), ir.IntType(64))


def _reader(item: Any, result: Any) -> Any:
    """The function `read(thing, place, index)`, for the array whose address is at that place."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        thing, place, index = values
        array = load(builder, builder.extract_value(thing, 0), place, ir.IntType(64))
        value = load(builder, array, index, context.get_data_type(item))
        return context.cast(builder, value, item, result)

    def read(typing: Any, thing: Any, place: Any, index: Any) -> Any:
        return result(thing, types.int64, types.int64), generate

    return intrinsic(read)


read_int32 = _reader(types.int32, types.int64)
read_int64 = _reader(types.int64, types.int64)
read_float = _reader(types.float64, types.float64)


@_intrinsic
def from_scene(typing: Any, thing: Any, place: Any) -> Any:
    """In compiled code: a number of the scene."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return load(builder, builder.extract_value(values[0], 0), values[1], ir.IntType(64))

    return types.int64(thing, types.int64), generate


@_intrinsic
def made(typing: Any, kind: Any, scene: Any, number: Any) -> Any:
    """In compiled code: a value of one of the types above."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, values[1:])

    return kind.instance_type(kind, types.int64, types.int64), generate


@_intrinsic
def parameters_of(typing: Any, agent: Any, record: Any) -> Any:
    """In compiled code: the record of a rule's parameters, which has this type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = scene_entry(builder, builder.extract_value(values[0], 0), PARAMETERS)
        return builder.inttoptr(address, context.get_value_type(signature.return_type))

    return record.instance_type(agent, record), generate


@_intrinsic
def earnings(typing: Any, agent: Any, place: Any) -> Any:
    """In compiled code: the utility at a place in a table by agent and choice."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scene = builder.extract_value(values[0], 0)
        world = builder.inttoptr(scene_entry(builder, scene, WORLD), cgutils.voidptr_t)
        kinds = types.voidptr, types.int64
        kernel = scene_entry(builder, scene, UTILITY)
        return numba_call(context, builder, kernel, types.float64, kinds, [world, values[1]])

    return types.float64(agent, types.int64), generate


@_intrinsic
def numpy_generator(typing: Any, rng: Any) -> Any:
    """Numba's own form of the generator. It owns nothing, and so counts no references."""
    bits_type = types.NumPyRandomBitGeneratorType("bit_generator")
    generator_type = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scene = builder.extract_value(values[0], 0)
        bits = cgutils.create_struct_proxy(bits_type)(context, builder)
        bits.state = scene_entry(builder, scene, RNG_STATE)
        bits.fnptr_next_double = scene_entry(builder, scene, NEXT_DOUBLE)
        bits.fnptr_next_uint32 = scene_entry(builder, scene, NEXT_UINT32)
        bits.fnptr_next_uint64 = scene_entry(builder, scene, NEXT_UINT64)
        generator = cgutils.create_struct_proxy(generator_type)(context, builder)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return generator_type(rng), generate


def attribute(kind: Any, name: str) -> Callable[..., Any]:
    """Decorate what gives the code for an attribute."""
    return overload_attribute(kind, name, **_INLINED)


def method(kind: Any, name: str) -> Callable[..., Any]:
    """Decorate what gives the code for a method."""
    return overload_method(kind, name, **_INLINED)


def operation(function: Any) -> Callable[..., Any]:
    """Decorate what gives the code for an operator or a built-in function."""
    return overload(function, **_INLINED)


def is_none(kind: Any) -> bool:
    """Whether an argument of this type is None, or was left out."""
    return kind is None or isinstance(kind, types.NoneType | types.Omitted)
