"""Games say what an agent earns. Rules, elsewhere, say what it does about that."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ._util.arrays import Floats, Immutable, frozen
from ._util.errors import InputError, checked_number
from .kernels.graph import TOLERANCE
from .network import Network
from .state import State

_LARGEST_PAYOFF = 1e100  # sums over neighbours must stay finite


class Game(Immutable, ABC):
    """Utilities as a function of the state. Agents and choices are given by number."""

    @property
    @abstractmethod
    def default_choices(self) -> tuple[Hashable, ...]:
        """The names of the choices, unless the population gives its own."""

    @abstractmethod
    def validate(self, network: Network) -> None:
        """Raise an `InputError` if the game cannot be played on this network."""

    @abstractmethod
    def utility(self, state: State, agent: int, choice: int) -> float:
        """What the agent would earn with this choice, rewards aside."""

    @abstractmethod
    def games_played(self, network: Network) -> Floats:
        """How many games each agent plays. A reward is paid in each."""

    @abstractmethod
    def largest_payoff(self) -> Floats | float:
        """The size of each agent's payoffs in one game, which sets the tie tolerance."""


class PairwiseGame(Game):
    """Each agent plays its own payoff matrix against every neighbour.

    Attributes:
        payoffs: Indexed by agent, own choice and the neighbour's choice.
    """

    payoffs: Floats

    def __init__(self, payoffs: ArrayLike) -> None:
        self._set(payoffs=np.array(payoffs, dtype=np.float64, order="C"))
        shape = self.payoffs.shape
        if len(shape) != 3 or shape[1] != shape[2] or shape[1] < 2:
            raise InputError(f"a payoff matrix must be square and at least 2 × 2, not {shape[1:]}")

    @classmethod
    def from_thresholds(cls, thresholds: Floats) -> PairwiseGame:
        """Threshold t is the matrix [[1 - t, 0], [0, t]]."""
        payoffs = np.zeros((len(thresholds), 2, 2))
        payoffs[:, 0, 0] = 1 - thresholds
        payoffs[:, 1, 1] = thresholds
        return cls(payoffs)

    def __repr__(self) -> str:
        return "PairwiseGame({:,} matrices of {} × {})".format(*self.payoffs.shape)

    @property
    def default_choices(self) -> tuple[Hashable, ...]:
        """A, B, C and so on; numbers if the alphabet is too short."""
        count = self.payoffs.shape[1]
        return tuple("ABCDEFGHIJKLMNOPQRSTUVWXYZ"[:count] if count <= 26 else range(count))

    def validate(self, network: Network) -> None:
        """Every agent needs a matrix of finite numbers."""
        if len(self.payoffs) != len(network):
            raise InputError(f"{len(self.payoffs)} payoff matrices for {len(network)} agents")
        for i in np.flatnonzero(~(self.largest_payoff() <= _LARGEST_PAYOFF)).tolist():
            raise InputError(
                f"a payoff of agent {network.labels[i]!r} is NaN, infinite or beyond "
                f"±{_LARGEST_PAYOFF:g}: {self.payoffs[i].tolist()}"
            )

    def utility(self, state: State, agent: int, choice: int) -> float:
        """The sum of the payoffs against all neighbours, each times the edge's weight."""
        return _dot(self.payoffs[agent, choice].tolist(), state.neighbour_counts(agent))

    def games_played(self, network: Network) -> Floats:
        """One game per neighbour."""
        return network.degree

    def largest_payoff(self) -> Floats:
        """The largest entry of each matrix, signs aside."""
        return np.abs(self.payoffs).max(axis=(1, 2))


class CountGame(Game):
    """Adopting earns the weight of the adopting neighbours, and holding out a fixed amount.

    It counts as one game, so a unit of reward is worth one neighbour, also to an isolated agent.

    Attributes:
        needed: For each agent, the weight of adopters, plus reward, from which it adopts.
        holdout_earning: A hair less than `needed`, so that reaching that number is no tie.
        desired: The number of the choice that is adopted.
    """

    needed: Floats
    holdout_earning: Floats
    desired: int
    _scale: Floats

    def __init__(self, needed: Floats, desired: int = 0) -> None:
        scale = np.where(needed > 0, needed, 1.0)
        self._set(needed=needed, desired=desired, _scale=scale)
        self._set(holdout_earning=needed - 2 * TOLERANCE * scale)

    def __repr__(self) -> str:
        return f"CountGame({len(self.needed):,} agents)"

    @property
    def default_choices(self) -> tuple[Hashable, ...]:
        """A and B."""
        return ("A", "B")

    def validate(self, network: Network) -> None:
        """Every agent needs a number."""
        if len(self.needed) != len(network):
            raise InputError(f"{len(self.needed)} values of needed for {len(network)} agents")

    def utility(self, state: State, agent: int, choice: int) -> float:
        """The adopters around, or the fixed amount."""
        if choice == self.desired:
            return state.neighbour_counts(agent)[choice]
        return float(self.holdout_earning[agent])

    def games_played(self, network: Network) -> Floats:
        """One each."""
        return np.ones(len(network))

    def largest_payoff(self) -> Floats:
        """What is needed, since a tie can only happen there."""
        return self._scale

    @property
    def payoffs(self) -> Floats:
        """The part of the utility that comes from neighbours, as `PairwiseGame.payoffs`."""
        payoffs = np.zeros((len(self.needed), 2, 2))
        payoffs[:, self.desired, self.desired] = 1.0
        return frozen(payoffs)


class PublicGoods(Game):
    """The spatial public goods game. The first choice cooperates and the second defects.

    Each agent hosts a game for itself and its neighbours. A cooperator pays `contribution` into
    every game that it is in; each pool is multiplied and shared equally among its players.
    """

    multiplier: float
    contribution: float

    def __init__(self, multiplier: float, contribution: float = 1.0) -> None:
        self._set(
            multiplier=checked_number("multiplier", multiplier, high=_LARGEST_PAYOFF),
            contribution=checked_number("contribution", contribution, high=_LARGEST_PAYOFF),
        )

    def __repr__(self) -> str:
        return f"PublicGoods(multiplier={self.multiplier:g}, contribution={self.contribution:g})"

    @property
    def default_choices(self) -> tuple[Hashable, ...]:
        """C and D."""
        return ("C", "D")

    def validate(self, network: Network) -> None:
        """Groups have no direction and no weights."""
        if network.directed or network.weighted:
            raise InputError("the public goods game needs an undirected network without weights")

    def utility(self, state: State, agent: int, choice: int) -> float:
        """The agent's share of each pool, less what it pays in."""
        network = state.population.network
        hosts = [agent, *network.neighbours(agent).tolist()]
        change = (choice == 0) - (state.choice_of(agent) == 0)
        shares = 0.0
        for host in hosts:
            cooperators = state.neighbour_counts(host)[0] + (state.choice_of(host) == 0) + change
            shares += cooperators / (network.degree[host] + 1)
        return float(self.contribution * (self.multiplier * shares - len(hosts) * (choice == 0)))

    def games_played(self, network: Network) -> Floats:
        """Its own game, and each neighbour's."""
        return network.degree + 1

    def largest_payoff(self) -> float:
        """A full pool's share, or the contribution."""
        return self.contribution * max(self.multiplier, 1.0)

    def cooperation_gain(self, network: Network) -> Floats:
        """What each agent gains by cooperating, which is the same in every state."""
        sizes = self.games_played(network)
        shares = 1 / sizes + network.influence() @ (1 / sizes)
        return self.contribution * (self.multiplier * shares - sizes)


def is_built_in_game(game: Game | None) -> bool:
    """Whether the game, if there is one, is ours and no subclass."""
    return game is None or type(game) in (PairwiseGame, CountGame, PublicGoods)


def _dot(payoffs: Sequence[float], counts: Sequence[float]) -> float:
    # Not sum(): from Python 3.12 it compensates for rounding, and the kernels do not.
    total = 0.0
    for payoff, count in zip(payoffs, counts, strict=True):
        total += payoff * count
    return total
