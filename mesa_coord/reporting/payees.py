"""The payees as tables: a list for delivery, and what each offer does."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from .._util.display import rounded_up
from ..control.evaluation.explanation import Explanation
from ..control.plan import Plan
from ..population import Population
from . import words

WHO_FOLLOWS = "Who follows"

_MOST_FOLLOWERS = 3


def delivery_list(plan: Plan, population: Population | None = None) -> pd.DataFrame:
    """Who gets what, and where they are. The dearest offers come first, and equal ones by group."""
    rewards = np.array(list(plan.rewards.values()), np.float64)
    costs = np.array(list((plan.costs or plan.rewards).values()), np.float64)
    table = pd.DataFrame({"Name": list(map(str, plan.rewards))})
    group = payees = np.zeros(len(table), np.int64)
    if population is not None:
        payees = np.array([population.network.index(label) for label in plan.rewards], np.int64)
        group = population.group_index[payees]
        if population.groups:
            table[words.group_title(population)] = [str(population.groups[g]) for g in group]
        if (population.value != 1).any():
            table[words.worth_title(population)] = population.value[payees]
    kits = words.are_kits(plan.rewards)
    if not kits:
        from_a_menu = plan.terms is not None and plan.terms.menu is not None
        shown = _in_full if from_a_menu else rounded_up
        table["Reward"] = list(map(shown, rewards.tolist()))
    if (costs != (1 if kits else rewards)).any():
        table["Cost"] = list(map(rounded_up, costs.tolist()))
    in_the_roster = payees if kits else np.arange(len(table))
    return table.iloc[np.lexsort((in_the_roster, group, -costs))].reset_index(drop=True)


def effects_of_offers(why: Explanation) -> pd.DataFrame:
    """What each offer sets off, in the plan's order. A column that says little is left out."""
    rows = why.payees
    table = pd.DataFrame({"Name": rows["agent"].map(str)})
    if not words.are_kits(why.plan.rewards):  # a kit wins at once or not at all
        if "chance" in rows:
            table["Accepts, %"] = (100 * rows["chance"]).round()
        table["Wave"] = rows["wave"]
    table["Sets off"] = rows["sets_off"].round(1)
    table["Lost without"] = rows["lost_without"].round(1)
    followers = _followers(why)
    if 2 * sum(map(bool, followers)) >= len(followers):
        table[WHO_FOLLOWS] = followers
    return table


def _in_full(amount: float) -> Decimal:
    return Decimal(str(amount))


def _followers(why: Explanation) -> list[str]:
    """For each payee, the first few others that its payment sets off."""
    others: dict[Any, list[Any]] = {payee: [] for payee in why.plan.rewards}
    rows = why.agents.sort_values("wave", kind="stable")
    for agent, payee in zip(rows["agent"], rows["after_payment"], strict=True):
        if payee is not None and agent != payee:
            others[payee].append(agent)
    return [words.some_of(agents, len(agents), _MOST_FOLLOWERS) for agents in others.values()]
