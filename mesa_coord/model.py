"""The Mesa model."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from functools import partial
from typing import Any

import mesa
import numpy as np
import pandas as pd

from .agents import Agency, DecisionMaker
from .arrays import Floats, Ints, frozen
from .engine.dynamics import dynamics_for
from .engine.simulation import Outcome, Run, Runner, activation_limit
from .errors import InputError, checked_count, checked_number
from .population import Population
from .rules import Strategy, StrategyLike, as_strategy
from .scheduler import Choices, Scheduler


class CoordinationModel(mesa.Model):
    """A population as a Mesa model, in which one agent at a time revises its choice.

    After each step `datacollector` records the count of each choice (`count_A` and so on),
    `adopters`, `unsatisfied`, `spending`, `activations` and `equilibrated`.

    Args:
        population: Who plays, and from which start.
        scheduler: Who is active when. Default: uniformly at random.
        activations_per_step: How many activations `step` makes.
        max_activations: When `step` gives up. Default: never.
        log: Whether to record each switch in `log`.
        rng: The seed.
        run_seed: The seed, under a name that `batch_run` can sweep on every Mesa version.

    Attributes:
        decision_makers: The Mesa agents, in the order of the population's labels.
        outcome: Why the run ended, or None while it goes on.
        spending: The cost of all rewards offered so far.
    """

    def __init__(
        self,
        population: Population,
        *,
        scheduler: Scheduler | None = None,
        activations_per_step: int = 1,
        max_activations: int | None = None,
        log: bool = False,
        rng: int | str | None = None,
        run_seed: int | str | None = None,
    ) -> None:
        if not isinstance(population, Population):
            raise InputError(f"expected a Population, not {type(population).__name__}")
        super().__init__(rng=resolve_seed(rng, run_seed))
        self.activations_per_step = checked_count("activations_per_step", activations_per_step, 1)
        self.max_activations = (
            None if max_activations is None else checked_count("max_activations", max_activations)
        )
        self.outcome: Outcome | None = None
        self.spending = 0.0
        self._runner = Runner(dynamics_for(population), scheduler, self.rng, log)
        self._swaps: dict[int, Strategy] = {}
        self._agencies: list[Agency] = []
        self.decision_makers = [
            DecisionMaker(self, index, label) for index, label in enumerate(population.labels)
        ]
        counts = {
            f"count_{c}": partial(_count, number) for number, c in enumerate(population.choices)
        }
        others = ("adopters", "unsatisfied", "spending", "activations", "equilibrated")
        self.datacollector = mesa.DataCollector({**counts, **{name: name for name in others}})
        self.datacollector.collect(self)

    def step(self) -> None:
        """Make `activations_per_step` activations. At an equilibrium, an agency acts first."""
        if self.outcome is None:
            if self.equilibrated:
                self._let_an_agency_act()
            self._conclude(self._advance(self.activations_per_step))
        else:
            # One idle step late, because batch_run in Mesa 3.3 reports the step before the last.
            self.running = False
        self.datacollector.collect(self)

    def run_to_equilibrium(self, max_activations: int | None = None) -> Run:
        """Run to the end, agencies included, along the trajectory that stepping would take.

        Data is collected at each equilibrium and at the end. Mesa's `steps` does not advance.

        Args:
            max_activations: The most activations to wait for each equilibrium. Default: 5,000
                per agent, and at least 100,000.
        """
        limit = activation_limit(self.population, max_activations)
        while True:
            outcome = self._advance(limit)
            self.datacollector.collect(self)
            if outcome != "equilibrium" or not self._let_an_agency_act():
                break
        self._conclude(outcome)
        self.running = self.outcome is None
        return self._runner.result(outcome)

    def pay(self, rewards: Mapping[Hashable, float]) -> None:
        """Add to the rewards that these agents are offered for the desired choice."""
        population, dynamics = self.population, self._runner.dynamics
        agents = [population.network.index(label) for label in rewards]
        amounts = np.array([checked_number("a reward", amount) for amount in rewards.values()])
        dynamics.offer(agents, dynamics.reward[agents] + amounts)
        self.spending += float(amounts @ population.cost[agents])
        self._resume()

    def agent(self, label: Hashable) -> DecisionMaker:
        """The decision-maker with this label."""
        return self.decision_makers[self.population.network.index(label)]

    @property
    def population(self) -> Population:
        """The description of the model: its start, and the strategies as they are now."""
        dynamics = self._runner.dynamics
        if self._swaps:  # applied late, so that swapping everyone's strategy is linear work
            swaps, self._swaps = self._swaps, {}
            before = dynamics.population
            strategies = [swaps.get(i) or before.strategy_of(i) for i in range(before.size)]
            after = before.replace(strategy=strategies)
            self._runner.dynamics = dynamics_for(after, dynamics.choice, dynamics.reward)
        return self._runner.dynamics.population

    @property
    def state(self) -> Mapping[Hashable, Hashable]:
        """Each label's choice, as a live view."""
        return Choices(self._runner.dynamics.population, self.choice_numbers)

    @property
    def choice_numbers(self) -> Ints:
        """Each agent's place in `population.choices`, as a live, read-only array."""
        return frozen(self._runner.dynamics.choice.view())

    @property
    def rewards(self) -> Floats:
        """The reward on offer to each agent, as a live, read-only array."""
        return frozen(self._runner.dynamics.reward.view())

    @property
    def counts(self) -> dict[Hashable, int]:
        """The number of agents on each choice."""
        dynamics = self._runner.dynamics
        return dict(zip(dynamics.population.choices, dynamics.counts.tolist(), strict=True))

    @property
    def adopters(self) -> int:
        """The number of agents on the desired choice."""
        return self._runner.dynamics.adopters

    @property
    def unsatisfied(self) -> int:
        """The number of agents that tend to switch."""
        return self._current_runner().dynamics.unsatisfied_count()

    @property
    def unsatisfied_agents(self) -> list[DecisionMaker]:
        """The agents that tend to switch."""
        numbers = np.sort(self._current_runner().dynamics.unsatisfied())
        return [self.decision_makers[i] for i in numbers]

    @property
    def equilibrated(self) -> bool:
        """Whether no agent tends to switch."""
        return self._current_runner().dynamics.at_equilibrium()

    @property
    def activations(self) -> int:
        """The number of activations so far, which is the paper's time."""
        return self._runner.activations

    @property
    def active_agent(self) -> DecisionMaker | None:
        """The agent that was activated last."""
        last = self._runner.last_active
        return None if last is None else self.decision_makers[last]

    @property
    def log(self) -> pd.DataFrame:
        """A row per switch: `activation`, `agent`, `old` and `new`."""
        log = self._runner.log()
        if log is None:
            raise InputError("switches are recorded only in a model built with log=True")
        return log

    def register_agent(self, agent: Any) -> None:
        """Register an agent under an id that is new in this model."""
        super().register_agent(agent)
        # Mesa 3.3 counts ids outside the model, so a copied model would start from 1 again.
        self._last_id: int = getattr(self, "_last_id", 0) + 1
        agent.unique_id = self._last_id

    def _current_runner(self) -> Runner:
        _ = self.population  # applies swapped strategies
        return self._runner

    def _advance(self, limit: int) -> Outcome:
        if self.max_activations is not None:
            limit = min(limit, max(self.max_activations - self.activations, 0))
        return self._current_runner().advance(limit)

    def _let_an_agency_act(self) -> bool:
        agency = next((agency for agency in self._agencies if not agency.finished), None)
        if agency is not None:
            agency.step()
        return agency is not None

    def _conclude(self, outcome: Outcome) -> None:
        if outcome == "equilibrium":
            over = all(agency.finished for agency in self._agencies)
        elif outcome == "limit":
            over = self.max_activations is not None and self.activations >= self.max_activations
        else:
            over = True
        self.outcome = outcome if over else None

    def _resume(self) -> None:
        self._runner.forget_states()
        self.outcome, self.running = None, True

    def _add_agency(self, agency: Agency) -> None:
        self._agencies.append(agency)
        self._resume()

    def _set_choice(self, agent: int, choice: Hashable) -> None:
        dynamics = self._runner.dynamics
        dynamics.assign([agent], [dynamics.population.choice_index(choice)])
        self._resume()

    def _strategy_of(self, agent: int) -> Strategy:
        return self._swaps.get(agent) or self._runner.dynamics.population.strategy_of(agent)

    def _set_strategy(self, agent: int, strategy: StrategyLike) -> None:
        swapped = as_strategy(strategy)
        self._runner.dynamics.population.validate_strategy(swapped)
        self._swaps[agent] = swapped
        self._resume()


def resolve_seed(rng: int | str | None, run_seed: int | str | None = None) -> int | None:
    """The seed as a plain int, which is all that every Mesa version takes. `run_seed` wins."""
    seed: Any = rng if run_seed is None else run_seed
    if isinstance(seed, str):
        text = seed.strip()
        seed = int(text) if text.isdecimal() else text or None
    return None if seed is None else checked_count("the seed", seed)


def _count(choice: int, model: CoordinationModel) -> int:
    return int(model._runner.dynamics.counts[choice])
