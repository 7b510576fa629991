"""What `AgentView` offers, for compiled code. Each function gets types, and returns the code."""

from __future__ import annotations

import enum
import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.core.imputils import RefType, iternext_impl
from numba.extending import (
    lower_builtin,
)

from .scene import (
    CHOICE,
    COUNTS,
    DEGREE,
    IN_AGENT,
    IN_START,
    IN_WEIGHT,
    LABELS,
    REWARD,
    SEEN,
    SIZE,
    TOLERANCE,
    Agent,
    InScene,
    NeighbourCounts,
    NeighbourLoop,
    Neighbours,
    PopulationCounts,
    Rng,
    attribute,
    earnings,
    from_scene,
    is_none,
    load,
    made,
    method,
    operation,
    read_float,
    read_int32,
    read_int64,
    scene_entry,
    shown,
)

# The agent


@method(Agent, "_number_of")
@method(NeighbourCounts, "_number_of")
@method(PopulationCounts, "_number_of")
def _number_of(thing: Any, choice: Any) -> Any:
    choices = thing.choices
    plain = choice.type if isinstance(choice, types.Optional) else choice
    wanted = types.EnumMember if isinstance(choices[0], enum.Enum) else types.Number | types.Boolean
    if not isinstance(plain, wanted):
        raise TypingError(f"expected one of the choices {', '.join(map(shown, choices))}")

    def number_of(thing: Any, choice: Any) -> int:
        for number in range(len(choices)):
            if choices[number] == choice:
                return number
        raise ValueError("a compiled rule has used or returned something that is not a choice")

    return number_of


@attribute(Agent, "choice")
def _choice(agent: Any) -> Any:
    choices = agent.choices
    return lambda agent: choices[read_int32(agent, CHOICE, agent._number)]


@attribute(Agent, "choices")
def _choices(agent: Any) -> Any:
    choices = agent.choices
    return lambda agent: choices


def _declare_number(name: str, read: Any, place: int) -> None:
    attribute(Agent, name)(lambda agent: lambda agent: read(agent, place, agent._number))


_declare_number("degree", read_float, DEGREE)
_declare_number("reward", read_float, REWARD)
_declare_number("tolerance", read_float, TOLERANCE)
_declare_number("label", read_int64, LABELS)


def _declare_part(name: str, declare: Any, kind: type[InScene]) -> None:
    def part(agent: Any) -> Any:
        result = agent.as_kind(kind)
        return lambda agent: made(result, agent._scene, agent._number)

    declare(Agent, name)(part)


_declare_part("neighbours", attribute, Neighbours)
_declare_part("rng", attribute, Rng)
_declare_part("neighbour_counts", method, NeighbourCounts)
_declare_part("population_counts", method, PopulationCounts)


@method(Agent, "utility")
def _utility(agent: Any, choice: Any = None) -> Any:
    count = len(agent.choices)
    if is_none(choice):
        return lambda agent, choice=None: earnings(
            agent, agent._number * count + read_int32(agent, CHOICE, agent._number)
        )
    return lambda agent, choice=None: earnings(
        agent, agent._number * count + agent._number_of(choice)
    )


@method(Agent, "other")
def _other(agent: Any, label: Any) -> Any:
    kind = agent

    def other(agent: Any, label: Any) -> Any:
        if not 0 <= label < from_scene(agent, SIZE):
            raise ValueError("a compiled rule has asked for an unknown agent")
        return made(kind, agent._scene, label)

    return other if isinstance(label, types.Integer) else None


@method(Agent, "weight")
def _weight(agent: Any, neighbour: Any) -> Any:
    weighted = agent.weighted

    def weight(agent: Any, neighbour: Any) -> float:
        low = read_int64(agent, IN_START, agent._number)
        high = read_int64(agent, IN_START, agent._number + 1)
        while low < high:  # a binary search, since neighbours are in order
            edge = (low + high) >> 1
            found = read_int32(agent, IN_AGENT, edge)
            if found == neighbour._number:
                return read_float(agent, IN_WEIGHT, edge) if weighted else 1.0
            if found < neighbour._number:
                low = edge + 1
            else:
                high = edge
        return 0.0

    return weight if isinstance(neighbour, Agent) else None


@operation(operator.eq)
def _equal(one: Any, other: Any) -> Any:
    if isinstance(one, Agent) and isinstance(other, Agent):
        return lambda one, other: one._number == other._number
    return None


@operation(operator.ne)
def _unequal(one: Any, other: Any) -> Any:
    if isinstance(one, Agent) and isinstance(other, Agent):
        return lambda one, other: one._number != other._number
    return None


@lower_builtin(operator.is_, Agent, Agent)
def _identical(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.icmp_signed("==", *(builder.extract_value(value, 1) for value in values))


# Its neighbours


@operation(len)
def _length(near: Any) -> Any:
    if not isinstance(near, Neighbours):
        return None
    return lambda near: (
        read_int64(near, IN_START, near._number + 1) - read_int64(near, IN_START, near._number)
    )


@operation(bool)
def _truth(near: Any) -> Any:
    return (lambda near: len(near) > 0) if isinstance(near, Neighbours) else None


@operation(operator.contains)
def _contains(near: Any, other: Any) -> Any:
    if not (isinstance(near, Neighbours) and isinstance(other, Agent)):
        return None
    kind = near.as_kind(Agent)
    return lambda near, other: made(kind, near._scene, near._number).weight(other) > 0


@operation(operator.getitem)
def _neighbour(near: Any, place: Any) -> Any:
    if isinstance(near, Neighbours) and isinstance(place, types.SliceType):
        return lambda near, place: list(near)[place]
    if not (isinstance(near, Neighbours) and isinstance(place, types.Integer)):
        return None
    kind = near.as_kind(Agent)

    def neighbour(near: Any, place: Any) -> Any:
        count = len(near)
        if not -count <= place < count:
            raise IndexError("a compiled rule has asked for a neighbour that the agent lacks")
        edge = read_int64(near, IN_START, near._number) + (place + count if place < 0 else place)
        return made(kind, near._scene, read_int32(near, IN_AGENT, edge))

    return neighbour


@operation(operator.add)
def _joined(one: Any, other: Any) -> Any:
    if isinstance(one, Neighbours) or isinstance(other, Neighbours):
        return lambda one, other: list(one) + list(other)
    return None


@lower_builtin("getiter", Neighbours)
def _start_loop(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    scene = builder.extract_value(values[0], 0)
    agent = builder.extract_value(values[0], 1)
    starts = scene_entry(builder, scene, IN_START)
    loop = cgutils.create_struct_proxy(signature.return_type)(context, builder)
    loop.scene = scene
    loop.edge = cgutils.alloca_once_value(builder, load(builder, starts, agent, agent.type))
    loop.end = load(builder, starts, builder.add(agent, agent.type(1)), agent.type)
    return loop._getvalue()


@lower_builtin("iternext", NeighbourLoop)
@iternext_impl(RefType.UNTRACKED)
def _next_neighbour(context: Any, builder: Any, signature: Any, values: Any, result: Any) -> None:
    loop = cgutils.create_struct_proxy(signature.args[0])(context, builder, value=values[0])
    edge = builder.load(loop.edge)
    more = builder.icmp_signed("<", edge, loop.end)
    result.set_valid(more)
    with builder.if_then(more):
        number = load(builder, scene_entry(builder, loop.scene, IN_AGENT), edge, ir.IntType(32))
        pair = loop.scene, builder.sext(number, edge.type)
        result.yield_(cgutils.make_anonymous_struct(builder, pair))
        builder.store(builder.add(edge, edge.type(1)), loop.edge)


# Counts


@operation(operator.getitem)
def _count(counts: Any, choice: Any) -> Any:
    if isinstance(counts, PopulationCounts):
        return lambda counts, choice: read_int64(counts, COUNTS, counts._number_of(choice))
    if not isinstance(counts, NeighbourCounts):
        return None
    size = len(counts.choices)
    number = np.float64 if counts.weighted else np.int64
    return lambda counts, choice: number(
        read_float(counts, SEEN, counts._number * size + counts._number_of(choice))
    )


@method(NeighbourCounts, "get")
@method(PopulationCounts, "get")
def _get(counts: Any, choice: Any, default: Any = None) -> Any:
    return lambda counts, choice, default=None: counts[choice]


@method(NeighbourCounts, "keys")
@method(PopulationCounts, "keys")
def _keys(counts: Any) -> Any:
    choices = counts.choices
    return lambda counts: choices


@method(NeighbourCounts, "values")
@method(PopulationCounts, "values")
def _values(counts: Any) -> Any:
    choices = counts.choices
    return lambda counts: [counts[choice] for choice in choices]


@method(NeighbourCounts, "items")
@method(PopulationCounts, "items")
def _items(counts: Any) -> Any:
    choices = counts.choices
    return lambda counts: [(choice, counts[choice]) for choice in choices]
