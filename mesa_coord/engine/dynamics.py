"""A population in motion, by agent and choice number: the dynamics that its rules need."""

from __future__ import annotations

import numpy as np

from .._util.arrays import Floats, Ints
from ..population import Population
from ..state import Memories
from .base import Burst, Dynamics
from .calling import CallingDynamics
from .inspection.conduct import Conduct
from .reusing import CompiledDynamics

__all__ = ["Burst", "CallingDynamics", "CompiledDynamics", "Dynamics", "dynamics_for"]

PythonDynamics = CompiledDynamics  # old pickles have a rule of one's own under this name


def dynamics_for(
    population: Population,
    reward: Floats | None = None,
    choice: Ints | None = None,
    memory: Memories | None = None,
    compiling: bool = False,
) -> CompiledDynamics:
    """The dynamics of a population, by default at its start.

    Planners need none `compiling`: they ask about few agents at a time, and reuse the answers.
    """
    conduct = Conduct(population)
    kind = (
        CallingDynamics if conduct.called or (compiling and conduct.compiled) else CompiledDynamics
    )
    return kind(
        population,
        population.start.copy() if choice is None else choice,
        np.zeros(population.size) if reward is None else reward,
        memory,
        conduct,
    )
