"""Recognising a best response that someone has written anew.

The rule is given symbols in the place of its two utilities and its tolerance. If it only ever
compares the lead of one utility with 0 or with the tolerance, then seven leads cover every state,
game and reward.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from .._util.arrays import Flags, Floats
from ..engine.inspection.conduct import Conduct, kinds_of
from ..games import is_built_in_game
from ..population import Population
from ..rules import Strategy
from ..state import AgentView, State

_LEADS = (-2, -1, -0.5, 0, 0.5, 1, 2)  # of the desired choice, in tolerances


class _Symbol:
    """A sum of the two utilities and the tolerance, with these `weights`.

    Whatever its `lead` cannot decide is a `TypeError`.
    """

    def __init__(self, weights: Floats, lead: float) -> None:
        self.weights = weights
        self.lead = lead

    def __add__(self, other: Any) -> _Symbol:
        if not isinstance(other, _Symbol) and other != 0:
            raise TypeError
        return _Symbol(self.weights + getattr(other, "weights", 0.0), self.lead)

    def __mul__(self, factor: float) -> _Symbol:
        return _Symbol(self.weights * float(factor), self.lead)

    def __neg__(self) -> _Symbol:
        return self * -1

    def __sub__(self, other: Any) -> _Symbol:
        return self + -other

    def __abs__(self) -> _Symbol:
        return self if self._holds(operator.ge, 0) else -self

    def __bool__(self) -> bool:
        return not self._holds(operator.eq, 0)

    def _holds(self, relation: Callable[[float, float], bool], other: Any) -> bool:
        desired, rival, tolerance = (self - other).weights.tolist()
        holds = relation(desired * self.lead + tolerance, 0)
        # A tolerance may be 0, so by itself it must decide nothing.
        decided = abs(tolerance) in (0, abs(desired)) if desired else holds == relation(0, 0)
        if desired != -rival or not decided:
            raise TypeError
        return holds

    __radd__ = __add__
    __rmul__ = __mul__
    __lt__ = functools.partialmethod(_holds, operator.lt)
    __le__ = functools.partialmethod(_holds, operator.le)
    __gt__ = functools.partialmethod(_holds, operator.gt)
    __ge__ = functools.partialmethod(_holds, operator.ge)
    __eq__: Any = functools.partialmethod(_holds, operator.eq)


class _Leading(State):
    """A state in which the agent being asked has a supposed choice and a supposed lead."""

    own = 0
    lead = 0.0

    def view(self, agent: int) -> AgentView:
        """Whatever else it reads ends up in `reads`."""
        return _SupposedLead(self, agent)


class _SupposedLead(AgentView):
    __slots__ = ()
    _state: _Leading

    @property
    def choice(self) -> Any:
        return self._state.choices[self._state.own]

    @property
    def tolerance(self) -> Any:
        return _Symbol(np.eye(3)[2], self._state.lead)

    def utility(self, choice: Hashable | None = None) -> Any:
        population = self._state.population
        number = self._state.own if choice is None else population.choice_index(choice)
        return _Symbol(np.eye(3)[int(number != population.desired_index)], self._state.lead)


def replies(population: Population, rules: Sequence[Strategy]) -> list[Flags | None]:
    """For each rule: whether it adopts at each lead, as a holdout and as an adopter.

    None for a rule that is not shown to be a best response whose ties favour no change.
    """
    if not (population.game and is_built_in_game(population.game) and len(population.choices) == 2):
        return [None] * len(rules)
    state = _Leading(population)
    kinds = kinds_of(rules)
    conduct = Conduct(population)
    tables = {
        kind: None if conduct.reads_run(rule) else _ask(state, rule)
        for kind, rule in dict(zip(kinds, rules, strict=True)).items()
    }
    return [tables[kind] for kind in kinds]


def _ask(state: _Leading, rule: Strategy) -> Flags | None:
    desired = state.population.desired_index
    answers = []
    for state.own, state.lead in itertools.product((1 - desired, desired), _LEADS):
        try:
            answers.append(state.follow(rule, 0) == desired)
        except Exception:  # a fault of the rule's own comes up again when it is run
            return None
        if state.reads or rule.remembers:
            return None
    table = np.reshape(answers, (2, -1))
    rising = (table[0] <= table[1]).all() and (table[:, :-1] <= table[:, 1:]).all()
    return table if rising and table[:, -1].all() and not table[:, 0].any() else None
