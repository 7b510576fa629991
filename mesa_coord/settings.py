"""Per-agent settings, given as one value, as a mapping from labels or as a sequence."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar, Union

import numpy as np

from ._util.arrays import Flags, Floats, Ints
from ._util.errors import InputError, describe_range
from .network import Network
from .rules import RULES

_Item = TypeVar("_Item")

GAMES = frozenset({"threshold", "needed", "payoffs", "game", "spread"})
"""The settings of which one says what is played."""


class Setting(NamedTuple):
    """A number or a flag that each agent has. A population holds it as an array of the same name.

    Attributes:
        default: For agents who are given none. True or False makes the setting a flag.
        high: The largest value. The least is 0.
        by_name: Whether a column or a node attribute of the same name is taken unasked.
    """

    default: float | bool
    high: float = math.inf
    by_name: bool = True

    @property
    def is_flag(self) -> bool:
        """Whether it is yes or no."""
        return isinstance(self.default, bool)

    def checked(self, name: str, given: Any, network: Network) -> Floats | Flags:
        """The array for what a user gave."""
        values = numbers(name, given, network, float(self.default), self.high)
        return values > 0 if self.is_flag else values


AGENT_SETTINGS = {
    "uncertainty": Setting(0.0, high=1e100),
    "price": Setting(1.0),
    "cost": Setting(1.0),
    "payable": Setting(True, high=1.0),
    "take_up": Setting(1.0, high=1.0),
    "value": Setting(1.0, by_name=False),
    "has_row": Setting(True, high=1.0, by_name=False),
}
"""Files, graphs, newcomers to a running model and old pickles all take these from here."""

_KEYWORD_OF_ATTRIBUTE = {
    "threshold": "threshold",
    "needed": "needed",
    "payoffs": "payoffs",
    "strategy": "strategy",
    "rule": "strategy",
    "choice": "start",
} | {name: name for name, setting in AGENT_SETTINGS.items() if setting.by_name}

PerAgent = Union[_Item, Mapping[Any, _Item], Iterable[_Item]]  # noqa: UP007 (mypy needs Union here)


def is_mapping(given: object) -> bool:
    """Whether values are keyed by label. A pandas Series is, since its order may be any."""
    return hasattr(given, "items")


def in_agent_order(name: str, given: Any, network: Network, default: Any = None) -> Any:
    """One value per agent, from a mapping or a sequence. `default` fills a mapping's gaps."""
    if hasattr(given, "columns"):
        raise InputError(f"{name} must be one column of the DataFrame, indexed by label")
    if is_mapping(given):
        by_agent: dict[int, Any] = {}
        for label, value in given.items():
            if network.index(label) in by_agent:
                raise InputError(f"agent {label!r} has two values of {name}")
            by_agent[network.index(label)] = value
        if default is None and len(by_agent) < len(network):
            missing = next(i for i in range(len(network)) if i not in by_agent)
            raise InputError(f"no {name} for agent {network.labels[missing]!r}")
        return [by_agent.get(i, default) for i in range(len(network))]
    if isinstance(given, set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"{name} must be one value, a mapping from labels or a sequence")
    values = given if isinstance(given, np.ndarray) else list(given)
    if len(values) != len(network):
        raise InputError(f"{len(values)} values of {name} for {len(network)} agents")
    return values


def from_attributes(graph: Any, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings, with the values of a NetworkX graph's node attributes where these are meant.

    A setting may name an attribute. And where no game and no strategy is given, the attributes
    count that are called as the columns of an agents table are.
    """
    filled = dict(settings)
    present = {name for attributes in graph.nodes.values() for name in attributes}
    implied = {}
    if not filled.keys() & {*GAMES, "strategy"}:
        implied = {
            keyword: name for name, keyword in _KEYWORD_OF_ATTRIBUTE.items() if name in present
        }
    choices = filled.get("choices")  # these words mean what they always do
    reserved = {"degree", *RULES, *(choices if isinstance(choices, Iterable) else "ABCD")}
    named = {
        keyword: name
        for keyword, name in filled.items()
        if keyword in (*_KEYWORD_OF_ATTRIBUTE.values(), *AGENT_SETTINGS, "groups")
        and isinstance(name, str)
        and name in present - reserved
    }
    for keyword, name in ({k: v for k, v in implied.items() if k not in filled} | named).items():
        filled[keyword] = {node: data[name] for node, data in graph.nodes.items() if name in data}
    if named:
        filled["column_names"] = named | dict(filled.get("column_names", {}))
    return filled


def numbers(
    name: str,
    given: PerAgent[float],
    network: Network,
    default: float | None = None,
    high: float = math.inf,
    low: float = 0.0,
) -> Floats:
    """One finite number from `low` to `high` per agent."""
    single = np.isscalar(given) or getattr(given, "shape", None) == ()
    listed = given if single else in_agent_order(name, given, network, default)
    values = _floats(name, listed)
    if values.ndim > 1:
        raise InputError(f"{name} must be one number per agent, not of shape {values.shape}")
    values = np.array(np.broadcast_to(values, len(network)))
    for i in np.flatnonzero(~(np.isfinite(values) & (values >= low) & (values <= high))).tolist():
        whose = "" if single else f" of agent {network.labels[i]!r}"
        raise InputError(f"the {name}{whose} must be {describe_range(low, high)}, not {values[i]}")
    return values


def matrices(given: Any, network: Network) -> Floats:
    """One payoff matrix per agent."""
    listed = in_agent_order("payoffs", given, network) if is_mapping(given) else given
    values = _floats("payoffs", listed)
    if values.ndim not in (2, 3):
        raise InputError(f"payoffs must be a matrix, or one per agent, not of shape {values.shape}")
    return values if values.ndim == 3 else np.broadcast_to(values, (len(network), *values.shape))


def groups(given: Any, network: Network) -> tuple[tuple[Hashable, ...], Ints]:
    """The labels of the groups, in the order of first mention, and each agent's place in them."""
    if given is None:
        return (), np.zeros(len(network), np.int32)
    if isinstance(given, str):
        raise InputError(f"groups must give each agent's group; no column is called {given!r}")
    listed = in_agent_order("group", given, network)
    labels, index = categories(listed, lambda label: label, lambda label: label)
    for k, label in enumerate(labels):
        if label is None or str(label) in ("", "nan", "<NA>"):
            raise InputError(f"no group for agent {network.labels[int((index == k).argmax())]!r}")
    return tuple(labels), index


def categories(
    values: Iterable[Any], convert: Callable[[Any], _Item], key: Callable[[Any], Hashable]
) -> tuple[list[_Item], Ints]:
    """The distinct values, each converted once, and each agent's place among them."""
    places: dict[Hashable, int] = {}
    distinct: list[_Item] = []
    codes = []
    for value in values.tolist() if isinstance(values, np.ndarray) else values:
        place = places.setdefault(key(value), len(places))
        if place == len(distinct):
            distinct.append(convert(value))
        codes.append(place)
    return distinct, np.array(codes, dtype=np.int32)


def _floats(name: str, values: Any) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers of one shape: {error}") from None
