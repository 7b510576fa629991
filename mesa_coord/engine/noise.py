"""Noisy populations, and the noise-free ones that theorems and plans are about."""

from __future__ import annotations

import copy
from collections.abc import Callable

from .._util.errors import InputError, checked_number
from ..population import Population
from ..rules import Fermi, Logit, Strategy, Stubborn, checked_temperature, with_mistakes
from .inspection.conduct import Conduct


def is_noisy(population: Population) -> bool:
    """Whether chance has a part in anyone's choice, or may have one."""
    return Conduct(population).noisy


def remembers(population: Population) -> bool:
    """Whether anyone's rule has a memory."""
    return any(strategy.remembers for strategy in population.strategies)


def refuse_memory(population: Population, reason: str) -> None:
    """Raise an `InputError` if a rule has a memory."""
    if remembers(population):
        raise InputError(f"a rule has a memory, and {reason}; use simulate()")


def without_noise(population: Population) -> Population:
    """The population in which each noisy rule is replaced by its noise-free counterpart."""
    conduct = Conduct(population)

    def refusal(strategy: Strategy, effect: str | None) -> InputError:
        return InputError(
            f"{strategy!r} {effect}, and this needs rules that only answer; "
            "give it a method without_noise() that returns one"
        )

    def counterpart(strategy: Strategy) -> Strategy:
        plain = conduct.counterpart(strategy)
        if plain is None:
            raise refusal(strategy, conduct.effect(strategy))
        return plain

    if not conduct.noisy:
        return population
    quiet = _with_each(population, counterpart)
    conduct = Conduct(quiet)
    for strategy in quiet.strategies:
        if effect := conduct.effect(strategy):
            raise refusal(strategy, effect)
    return quiet


def with_noise(
    population: Population, temperature: float | None = None, mistakes: float | None = 0.0
) -> Population:
    """Set the temperature of all who have one, and let all but the stubborn make mistakes."""
    if temperature is None and not mistakes:
        return population
    if temperature is not None and not any(
        isinstance(strategy, Logit | Fermi) for strategy in population.strategies
    ):
        raise InputError("a temperature needs agents with the rule logit or fermi")
    chance = checked_number("the chance of a mistake", mistakes or 0.0, high=1.0)

    def changed(strategy: Strategy) -> Strategy:
        if temperature is not None and isinstance(strategy, Logit | Fermi):
            strategy = copy.copy(strategy)
            strategy.temperature = checked_temperature(temperature)
        errs = chance and not isinstance(strategy, Stubborn)
        return with_mistakes(strategy, chance) if errs else strategy

    return _with_each(population, changed)


def _with_each(population: Population, change: Callable[[Strategy], Strategy]) -> Population:
    changed = [change(strategy) for strategy in population.strategies]
    return population.replace(strategy=[changed[k] for k in population.strategy_index.tolist()])
