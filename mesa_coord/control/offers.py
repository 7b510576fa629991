"""Which offers may be made and what they cost. This is the one place that compares money.

An agent may get any amount, one item of its menu, or a kit. Whoever gets anything costs a fee
besides. The planners search among rewards, so to them a kit is a menu with one item, which is large
enough to win the agent unaided. `Offers.allocation` turns what they find into true kits.
`planners.cascade.kernels.pricing` is the same idea for the kernels.
"""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._util.arrays import Flags, Floats, Ints
from .._util.errors import InputError, checked_number
from ..allocation import Allocation
from ..games import CountGame
from ..kernels.graph import NOBODY, TOLERANCE
from ..kernels.jit import Array
from ..kits import is_priced, unaided_shortfall
from ..network import Network
from ..population import Population
from ..worlds import Errors
from .planners.cascade.kernels.pricing import ITEM, with_epsilon
from .terms import Terms

Menu = str | os.PathLike[str] | Mapping[Any, Any] | Iterable[Any]
"""The word "price", a file or table of `reward`, `cost` and perhaps `agent`, a mapping from
rewards to costs, or one such mapping per label."""

_EVERYONE = slice(None)
_BEYOND_DOUBT = 8.0  # standard deviations; more than any error that a planner takes as known


def spendable(budget: float) -> float:
    """The most that a sum of costs may come to. Five times 4.99 is a hair above 24.95."""
    return budget * (1 + TOLERANCE)


def affordable(cost: Any, budget: float) -> Any:
    """Whether a budget pays for a cost, or for each of several, errors of rounding aside."""
    return cost <= spendable(budget)


def charged(cost: float, budget: float) -> float:
    """The cost as it is told: one that is above its budget only by rounding is the budget."""
    return min(cost, budget) if affordable(cost, budget) else cost


def left_of(budget: float, costs: Iterable[float]) -> float:
    """What remains of a budget, and never less because of rounding."""
    spent = math.fsum(costs)
    return max(budget - spent, 0.0) + (math.ulp(budget) if 0 < spent < budget < math.inf else 0.0)


@dataclass(frozen=True)
class Offers:
    """The payer's means. Rewards are a plan's own, without what was on offer before it.

    Attributes:
        items: All menus in a row, or none. Along each, reward and cost rise, and an item of
            infinite reward and cost ends it.
        first_item: Where each agent's menu starts.
        unit_cost: What the cost of an item, or a unit of reward, is multiplied by. Infinite
            for an agent who may not be paid.
        fee: What each agent who gets anything costs besides.
        max_paid: The most agents that may get anything.
        outright: Whether each menu's one item stands for a kit.
    """

    items: Array
    first_item: Ints
    unit_cost: Floats
    fee: float
    max_paid: int
    outright: bool = False

    @property
    def has_menu(self) -> bool:
        """Whether rewards must be items, and not any amount."""
        return len(self.items) > 0

    @property
    def capped(self) -> bool:
        """Whether `max_paid` can keep a plan from paying someone."""
        return bool(self.max_paid < self.payable.sum())

    @property
    def payable(self) -> Flags:
        """Who may get something."""
        return np.isfinite(self.unit_cost)

    def largest(self) -> Floats:
        """The most that each agent may get."""
        most = np.full(len(self.unit_cost), np.inf)
        if self.has_menu:
            most = self.items["reward"][self._item_for(most, _EVERYONE) - 1]
        return np.where(self.payable, most, 0.0)

    def rounded_up(self, rewards: Floats, agents: Ints | slice = _EVERYONE) -> Floats:
        """The least offers that are worth these rewards. Infinite where none is."""
        if self.has_menu:
            items = self.items["reward"][self._item_for(rewards, agents)]
            rewards = np.where(rewards > 0, items, 0.0)
        return np.where(self.payable[agents] | (rewards == 0), rewards, np.inf)

    def costs(self, rewards: Floats, agents: Ints | slice = _EVERYONE) -> Floats:
        """What each of the `rounded_up` rewards costs, the fee included."""
        listed = self.items["cost"][self._item_for(rewards, agents)] if self.has_menu else rewards
        possible = np.isfinite(listed) & self.payable[agents]
        costs = np.where(possible, listed, 0.0) * np.where(possible, self.unit_cost[agents], 0.0)
        return np.where(rewards > 0, np.where(possible, costs + self.fee, np.inf), 0.0)

    def total(self, rewards: Floats, agents: Ints | slice = _EVERYONE) -> float:
        """What the rewards cost together."""
        return math.fsum(self.costs(rewards, agents).tolist())

    def allow(self, rewards: Floats, budget: float = math.inf) -> bool:
        """Whether a budget and the cap leave room for these rewards, one per agent."""
        total = self.total(rewards)
        paid = int(np.count_nonzero(rewards))
        return affordable(total, budget) and total < math.inf and paid <= self.max_paid

    def allocation(self, rewards: Floats, payees: Ints | None = None) -> Allocation:
        """What a planner's rewards, one per agent, stand for. `payees` gives their order."""
        payees = np.flatnonzero(rewards) if payees is None else payees
        costs = np.zeros(len(rewards))
        costs[payees] = self.costs(rewards[payees], payees)
        return Allocation(rewards, (rewards > 0) & self.outright, costs, payees)

    def menu_of(self, agent: int) -> dict[float, float]:
        """The listed cost of each reward on an agent's menu."""
        menu = {}
        for reward, cost in self.items[self.first_item[agent] :]:
            if reward == math.inf:
                break
            menu[float(reward)] = float(cost)
        return menu

    def in_turn(self, agents: Ints, reward: float, budget: float) -> Floats:
        """This reward for one of these agents after another, as far as the limits allow."""
        amounts = self.rounded_up(np.full(len(agents), reward), agents)
        agents = agents[amounts < np.inf]
        amounts = amounts[amounts < np.inf]
        fits = affordable(np.cumsum(self.costs(amounts, agents)), budget)
        rewards = np.zeros(len(self.unit_cost))
        rewards[agents[fits][: self.max_paid]] = amounts[fits][: self.max_paid]
        return rewards

    def _item_for(self, rewards: Floats, agents: Ints | slice) -> Ints:
        at = self.first_item[agents].copy()
        wanted = rewards * (1 - TOLERANCE)
        short = np.arange(len(at))
        while len(short := short[self.items["reward"][at[short]] < wanted[short]]):
            at[short] += 1
        return at


def offers_for(population: Population, terms: Terms | None = None) -> Offers:
    """The offers that the terms describe. Default: any amount to anyone who may be paid."""
    terms = terms or Terms()
    size = population.size
    items = np.empty(0, ITEM)
    first = np.full(size, NOBODY, np.int32)
    payable = population.payable
    if terms.menu is not None:
        if terms.outright:
            rows = _at_a_price(population, terms.margin, terms.epsilon)
        else:
            rows = _listed(terms.menu, population.network)
        items, first = _menus(*rows, size)
        payable = payable & np.isfinite(items["reward"][first])
    return Offers(
        items=items,
        first_item=first,
        unit_cost=np.where(payable, population.cost, np.inf),
        fee=terms.fee,
        max_paid=size if terms.max_paid is None else min(terms.max_paid, size),
        outright=terms.outright,
    )


def _at_a_price(
    population: Population, margin: float, epsilon: float
) -> tuple[Ints, Floats, Floats]:
    """For each agent, the reward that stands for its kit, and its price."""
    lacking = unaided_shortfall(population) + (margin + _BEYOND_DOUBT * Errors(population).scale)
    reward = np.maximum(lacking, 0.0)
    if not isinstance(population.game, CountGame):  # a count and a price are met exactly
        games = np.where(population.games_played > 0, population.games_played, 1.0)
        untied = with_epsilon(reward, epsilon, population.tolerance, games)
        reward = np.where(is_priced(population), reward, untied)
    return np.arange(population.size), np.where(reward > 0, reward, epsilon), population.price


def _listed(menu: Any, network: Network) -> tuple[Ints, Floats, Floats]:
    """The owner, reward and cost of each item. What is for everyone has NOBODY as its owner."""
    rows = list(_rows(menu))
    if not rows:
        raise InputError("the menu has no offers")
    by_text = {str(label): i for i, label in enumerate(network.labels)}

    def owner(label: Any) -> int:
        if label is None or label == "" or label != label:  # the last is pandas' gap
            return NOBODY
        return by_text[label] if label in by_text else network.index(label)

    return (
        np.array([owner(label) for label, _, _ in rows]),
        np.array([checked_number("a menu's reward", row[1], high=1e100) for row in rows]),
        np.array([checked_number("a menu's cost", row[2], high=1e100) for row in rows]),
    )


def _rows(menu: Any) -> Iterable[tuple[Any, Any, Any]]:
    if hasattr(menu, "columns"):
        if not {"reward", "cost"} <= set(menu.columns):
            raise InputError("a menu needs the columns reward and cost, and may have agent")
        agents = menu["agent"].tolist() if "agent" in menu else [None] * len(menu)
        return zip(agents, menu["reward"].tolist(), menu["cost"].tolist(), strict=True)
    if hasattr(menu, "items") and not any(np.isscalar(value) for _, value in menu.items()):
        return [(label, *pair) for label, own in menu.items() for pair in _pairs(own)]
    return [(None, *pair) for pair in _pairs(menu)]


def _pairs(menu: Any) -> list[tuple[Any, Any]]:
    try:
        return [(r, cost) for r, cost in (menu.items() if hasattr(menu, "items") else menu)]
    except (TypeError, ValueError):
        raise InputError(
            'a menu is "price", a file, a table or pairs of a reward and its cost, '
            f"such as {{0.1: 5, 0.3: 12}}; not {menu!r}"
        ) from None


def _menus(owner: Ints, reward: Floats, cost: Floats, size: int) -> tuple[Array, Ints]:
    """`Offers.items` and `Offers.first_item`. An agent's own rows replace everyone's."""
    owners = np.union1d(owner, [NOBODY])
    ends = np.full(len(owners), np.inf)
    real = reward > 0
    owner, reward, cost = (
        np.append(column[real], end)
        for column, end in ((owner, owners), (reward, ends), (cost, ends))
    )
    # Cheapest first, and keep an item only if it is worth more than every cheaper one.
    order = np.lexsort((-reward, cost, owner))
    rank = np.unique(reward, return_inverse=True)[1] + (owner + 1) * len(reward)
    best = np.maximum.accumulate(rank[order])
    kept = order[np.diff(best, prepend=-1) > 0]
    items = np.empty(len(kept), ITEM)
    items["reward"], items["cost"] = reward[kept], cost[kept]
    first = np.zeros(size, np.int32)
    first[owners[1:]] = np.searchsorted(owner[kept], owners[1:])
    return items, first
