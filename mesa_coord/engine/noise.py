"""Noisy populations, and the noise-free ones that theorems and plans are about."""

from __future__ import annotations

import copy
from collections.abc import Callable

from .._util.errors import InputError, checked_number
from ..population import Population
from ..rules import Fermi, Logit, Strategy, Stubborn, checked_temperature, with_mistakes


def is_noisy(population: Population) -> bool:
    """Whether chance has a part in anyone's choice."""
    return any(strategy.noisy for strategy in population.strategies)


def remembers(population: Population) -> bool:
    """Whether anyone's rule has a memory."""
    return any(strategy.remembers for strategy in population.strategies)


def refuse_memory(population: Population, reason: str) -> None:
    """Raise an `InputError` if a rule has a memory."""
    if remembers(population):
        raise InputError(f"a rule has a memory, and {reason}; use simulate()")


def without_noise(population: Population) -> Population:
    """The population in which each noisy rule is replaced by its noise-free counterpart."""

    def counterpart(strategy: Strategy) -> Strategy:
        plain = strategy.without_noise()
        if plain is None:
            raise InputError(
                f"{strategy!r} draws at random, and this needs rules without noise; "
                "give it a method without_noise() that returns one"
            )
        return plain

    return _with_each(population, counterpart) if is_noisy(population) else population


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
