"""Models of spread, in which adoption is for good and each agent's threshold is drawn at random.

Time passes in periods. In each, a holdout adopts if the weight of its neighbours who had adopted
by the period before, plus what its offer is worth to it, exceeds its threshold.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ._util.arrays import Flags, Floats
from ._util.calendar import Calendar
from ._util.errors import InputError, unknown
from .network import Network

KIT_REWARD = 1.0
"""The number that a table shows for a kit, in a model of spread."""

_CERTAIN = 50.0  # an exponential threshold exceeds this once in 5 × 10²¹ draws


class Thresholds(NamedTuple):
    """Some worlds of a model of spread.

    Attributes:
        thresholds: By world, period and agent. There is one period if they stay the same over
            time. NaN means that the agent cannot adopt in that period, whatever it is offered.
        money: By world: what a unit of reward takes off its taker's threshold.
        kit: By world: what a kit takes off it. None means that a kit wins outright.
        hearsay: By world: what whole offers to all of an agent's neighbours take off its
            threshold, whether or not they adopt. It is negative if they put the agent off.
    """

    thresholds: Floats
    money: Floats
    kit: Floats | None = None
    hearsay: Floats | None = None


class Spread(ABC):
    """What a neighbour counts for, and how thresholds are drawn.

    Attributes:
        name: What the model is called in results.
        largest_offer: The largest amount whose effect is known. 0 if only that of a kit is.
        has_kits: Whether the effect of a kit is known.
        kit_is_learnt: Whether a pilot has shown that effect, unused kits included.
        influence_is_tested: False if the spread is fitted to data that likeness could explain.
        has_hearsay: Whether an offer may sway its taker's neighbours by itself.
        puts_off: Whether it then makes them less willing, on average.
        calendar: Where the agents' record stands in time, if they have one.
        horizon: The periods to look ahead if no deadline is given. None means until nothing
            changes any more, which needs thresholds that stay the same over time.
        notes: What a reader of a forecast should know.
    """

    name: str
    largest_offer: float = 0.0
    has_kits: bool = True
    kit_is_learnt: bool = False
    influence_is_tested: bool = True
    has_hearsay: bool = False
    puts_off: bool = False
    calendar: Calendar | None = None
    horizon: int | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"Spread({self.name})"

    def weights(self, network: Network) -> Network:
        """The network with what each arc counts for. Here, its share of its head's degree."""
        return reweighted(network, _shares(network))

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int, size: int, periods: int) -> Thresholds:
        """So many worlds of `size` agents."""

    def offer_sizes(self, amounts: Floats, kits: Flags) -> Floats:
        """What each offer counts for in hearsay. A kit and the largest known amount count as 1."""
        return np.where(kits, 1.0, amounts / (self.largest_offer or np.inf))

    def require_kits(self) -> None:
        """Raise an `InputError` unless the effect of a kit is known."""
        if not self.has_kits:
            raise InputError(
                "the fit's pilot shows what amounts of money do, and not what a kit would cost, so "
                "give a budget or a menu of amounts; to plan kits, fit without the offers"
            )


class LinearThreshold(Spread):
    """Thresholds are uniform from 0 to 1. Unweighted arcs weigh 1 / their head's in-degree."""

    name = "linear-threshold"
    largest_offer = 1.0

    def weights(self, network: Network) -> Network:
        """The given weights, of which those into one agent may add up to 1 at most."""
        if not network.weighted:
            return super().weights(network)
        for i in np.flatnonzero(network.degree > 1 + 1e-6).tolist():
            raise InputError(
                "in the linear threshold model the weights into an agent add up to 1 at most, "
                f"but those into {network.labels[i]!r} add up to {network.degree[i]:g}"
            )
        return network

    def draw(self, rng: np.random.Generator, count: int, size: int, periods: int) -> Thresholds:
        """One threshold per agent for all time."""
        return Thresholds(rng.random((count, 1, size)), money=np.ones(count))


class IndependentCascade(Spread):
    """A new adopter wins each of its audience with the arc's probability, in the next period.

    That is a threshold model too. With weights of -log(1 - p) and an exponential threshold, an
    agent holds out against a set of adopters with the product of their 1 - p.
    """

    name = "independent-cascade"

    def probabilities(self, network: Network) -> Floats:
        """Those of the arcs, as `Network.arrays` lists them by head. Default: 1 / in-degree."""
        if not network.weighted:
            return _shares(network)
        graph = network.arrays
        for arc in np.flatnonzero(graph.in_weight > 1 + 1e-9).tolist():
            tail = graph.in_agent[arc]
            head = int(np.searchsorted(graph.in_start, arc, "right")) - 1
            raise InputError(
                "in the independent cascade model a weight is a probability, but that from "
                f"{network.labels[tail]!r} to {network.labels[head]!r} is {graph.in_weight[arc]:g}"
            )
        return np.minimum(graph.in_weight, 1.0)

    def weights(self, network: Network) -> Network:
        """The weight -log(1 - p) for each probability p."""
        with np.errstate(divide="ignore"):
            weights = -np.log1p(-self.probabilities(network))
        return reweighted(network, np.minimum(weights, _CERTAIN))

    def draw(self, rng: np.random.Generator, count: int, size: int, periods: int) -> Thresholds:
        """One threshold per agent for all time. Less than a kit does nothing."""
        return Thresholds(rng.standard_exponential((count, 1, size)), money=np.zeros(count))


def as_spread(given: Spread | str) -> Spread:
    """The model itself, or the classic one of this name."""
    if isinstance(given, Spread):
        return given
    classic = {model.name: model for model in (LinearThreshold, IndependentCascade)}
    if (name := "-".join(str(given).lower().replace("_", " ").split())) not in classic:
        raise unknown("model of spread", given, classic)
    return classic[name]()


def reweighted(network: Network, weights: Floats) -> Network:
    """The same agents and arcs with these weights, listed as `Network.arrays` does by head."""
    graph = network.arrays
    heads = np.repeat(np.arange(len(network), dtype=np.int32), np.diff(graph.in_start))
    return Network(
        network.labels, graph.in_agent, heads, weights, directed=True, positions=network.positions
    )


def _shares(network: Network) -> Floats:
    graph = network.arrays
    degrees = np.repeat(network.degree, np.diff(graph.in_start))
    return (graph.in_weight if network.weighted else 1.0) / degrees
