"""Changes to a population in mid-run."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from .._util.errors import InputError, checked_number, unknown
from ..editing import GAME_SETTINGS, DraftDynamics, PopulationDraft
from ..network import Network
from ..population import Population, Settings
from ..rules import StrategyLike
from ..settings import AGENT_SETTINGS
from .present import Present

if TYPE_CHECKING:
    import networkx as nx


class Changes(Present):
    """The part of `Coordination` that changes agents, edges and settings."""

    def change(
        self, to: Population | Network | nx.Graph[Any] | None = None, **settings: Unpack[Settings]
    ) -> None:
        """Change edges or settings in mid-run. Choices and rewards stay, and agencies plan again.

        Args:
            to: A new network or graph of the same agents; or a whole new population, with the
                same labels in the same order and the same choices.
            **settings: As in `Population.replace`, such as `threshold` or `payoffs`.
        """
        if "start" in settings:
            raise InputError("a run has started already; use set_choice to change a choice")
        before = self.population
        if to is None or isinstance(to, Population):
            after = before if to is None else to
        else:
            after = before.on_network(before.network.rewired(to))
        if after.labels is not before.labels and list(after.labels) != list(before.labels):
            raise InputError("the new population must have the same labels, in the same order")
        if (after.choices, after.desired) != (before.choices, before.desired):
            raise InputError("the new population must have the same choices, and desire the same")
        after = after.replace(**settings).starting_from(before.start)
        if getattr(after.spread, "name", None) != getattr(before.spread, "name", None):
            raise InputError("a run keeps the model of spread that it began with, or has none")
        self._install(after)
        self._changed()

    def add_edge(self, source: Hashable, target: Hashable, weight: float = 1.0) -> None:
        """Let one agent influence another, or both each other if the network is undirected.

        An edge that is there already gets the new weight.
        """
        self._set_edge(source, target, 1.0 if weight == 1 else self._checked_weight(weight))

    def remove_edge(self, source: Hashable, target: Hashable) -> None:
        """Cut an edge."""
        self._set_edge(source, target, 0.0)

    def add_agent(
        self,
        label: Hashable,
        neighbours: Iterable[Hashable] | Mapping[Hashable, float] = (),
        *,
        choice: Hashable = None,
        like: Hashable = None,
        **settings: Any,
    ) -> None:
        """Let an agent join the population. It has no rewards and no memory.

        Args:
            label: Its label, which may be a Mesa agent.
            neighbours: The labels of those who influence it, or their weights by label.
            choice: Its first choice. Default: the last one that is not desired.
            like: An agent whose settings it takes. Default: the settings that all agents share.
            **settings: Its own `strategy`, `group` or `position`, or any that `set_settings` takes.

        Examples:
            >>> run = mc.CoordinationModel(club).coordination
            >>> run.add_agent("newcomer", [0, 33], choice="A", threshold=0.2)
            >>> run.remove_edge("newcomer", 0)
            >>> run.size, run.neighbours_of("newcomer")
            (35, [33])
        """
        if isinstance(neighbours, str) or not isinstance(neighbours, Iterable):
            raise InputError(f"expected the labels of neighbours, such as [{neighbours!r}]")
        if isinstance(neighbours, Mapping):
            edges = {self.index(other): self._checked_weight(w) for other, w in neighbours.items()}
        else:
            edges = dict.fromkeys(map(self.index, neighbours), 1.0)
        population = self._runner.population
        model = None if like is None else self.index(like)
        first = population.choice_index(population._default_start if choice is None else choice)
        self._resizable().add_agent(label, first, model, edges, settings)
        self._runner.note_newcomer()
        self._changed()

    def remove_agent(self, label: Hashable) -> None:
        """Let an agent leave, with its edges and rewards. The last agent takes its `index`."""
        agent = self.index(label)
        dynamics = self._resizable()
        dynamics.draft.check_removal(agent)
        self._runner.note_departure(agent)
        dynamics.remove_agent(agent)
        self._changed()

    def set_choice(self, label: Hashable, choice: Hashable) -> None:
        """Put an agent on a choice. That is no activation, and is not logged."""
        population = self._runner.population
        self._runner.assign(population.network.index(label), population.choice_index(choice))
        self.resume()

    def set_strategy(self, label: Hashable, strategy: StrategyLike) -> None:
        """Swap an agent's strategy."""
        agent = self.index(label)
        self._edit(lambda draft: draft.set_strategy(agent, strategy))
        self.resume()

    def set_settings(self, label: Hashable, **settings: Any) -> None:
        """Change an agent's `threshold`, `needed`, `payoffs`, `price`, `cost` or the like.

        Examples:
            >>> run = mc.CoordinationModel(club).coordination
            >>> run.set_settings(0, threshold=-0.1)
            >>> run.setting_of(0, "threshold"), run.tendency_of(0)
            (-0.1, 'A')
        """
        agent = self.index(label)
        for name in settings.keys() - {*GAME_SETTINGS, *AGENT_SETTINGS}:
            raise unknown("setting", name, [*GAME_SETTINGS, *AGENT_SETTINGS])
        self._edit(lambda draft: draft.set_settings(agent, settings))
        self._changed()

    def _set_edge(self, source: Hashable, target: Hashable, weight: float) -> None:
        index = self._runner.population.network.index
        draft = self._draft
        if draft is None or draft.busy:
            self._edit(lambda edited: edited.set_edge(index(source), index(target), weight))
        else:  # a model may do this at every activation, so the usual way is short
            draft.set_edge(index(source), index(target), weight)
        self._changed()

    def _checked_weight(self, weight: float) -> float:
        if checked_number("the weight of an edge", weight, high=1e100) == 0:
            raise InputError("the weight of an edge must be above 0; to cut one, use remove_edge")
        if weight != 1 and not self._runner.population.network.weighted:
            raise InputError(f"this network has no weights, so an edge cannot weigh {weight:g}")
        return float(weight)

    def _resizable(self) -> DraftDynamics:
        if spread := self._runner.population.spread:
            raise InputError(f"agents cannot join or leave the {spread.name} model")
        if self._runner.scheduler.lists_agents:
            raise InputError(
                "this scheduler has a list of the agents, so none can join or leave; "
                "StateActivation can pick among those who are there"
            )
        return self._drafted()

    def _edit(self, edit: Callable[[PopulationDraft | DraftDynamics], None]) -> None:
        # The dynamics of a model of spread work on whole arrays, and so cannot run a draft.
        if self._runner.population.spread:
            edit(draft := PopulationDraft(self._runner.population))
            self._install(draft.finished())
        else:
            edit(self._drafted())

    def _changed(self) -> None:
        self._turns.reconsider()
        self.resume()
