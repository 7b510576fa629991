"""Each agent's settings: from its row of the agents table, or else from the keywords."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._util.arrays import Flags, Floats
from .._util.errors import InputError
from .._util.labels import near_miss
from ..games import CountGame, PairwiseGame
from ..network import Network
from ..population import Population, Settings
from ..rules import UTILITY_RULES, Imitation, RationalImitation
from ..settings import AGENT_SETTINGS, GAMES
from .agents import PAYOFFS, PLAIN_SETTINGS, Agents, read_settings
from .edges import Edges
from .repeats import without_repeats
from .source import Source, counted, shown

_KEYWORDS = {"rule": "strategy", "choice": "start"} | {name: name for name in PLAIN_SETTINGS}


def filled_population(
    source: Source, edges: Edges, network: Network, agents: Agents | None, settings: Settings
) -> Population:
    """The population of a network that was read, with its agents table if it has one."""
    if agents is not None:
        spread = settings.get("uncertainty", 0.0)
        uncertain = not np.isscalar(spread) or spread != 0
        agents = without_repeats(read_settings(agents, _choices(settings), uncertain), latest=True)
        _keep_one_game(agents)
        stated = agents.columns.keys() & {"threshold", "needed", "uncertainty", *PAYOFFS}
        if stated and settings.get("spread") is not None:
            agents.table.source.note("ignored its thresholds, since the model of spread draws them")
            agents.columns = {k: v for k, v in agents.columns.items() if k not in stated}
    return _Filling(source, edges, network, agents, settings).population()


def _keep_one_game(agents: Agents) -> None:
    """A population counts adopters or shares of them, never both."""
    columns = agents.columns
    if "needed" not in columns:
        return
    shares = [name for name in ("threshold", *PAYOFFS) if name in columns]
    if all(np.isnan(columns[name]).all() for name in shares):
        unused = shares
    elif np.isnan(columns["needed"]).all():
        unused = ["needed"]
    else:
        cause = "give either the column needed, or thresholds or payoffs, not both"
        raise agents.table.source.error(cause, agents.table.header_row)
    for name in unused:
        del columns[name]


def _choices(settings: Settings) -> tuple[Any, ...]:
    usual = getattr(settings.get("game"), "default_choices", ("A", "B"))
    return tuple(settings.get("choices", usual))


class _Filling:
    """Each agent's settings: from its row if it has one, or else from the keywords."""

    def __init__(
        self,
        source: Source,
        edges: Edges,
        network: Network,
        listed: Agents | None,
        settings: Settings,
    ) -> None:
        self.source = source
        self.edges = edges
        self.network = network
        self.listed = listed
        self.settings: Any = settings
        self.columns = listed.columns if listed else {}
        self.rows = len(listed.labels) if listed else 0
        self.agents_source = listed.table.source if listed else source

    def population(self) -> Population:
        has_game = any(self.settings.get(k) is not None for k in GAMES)
        # Any payoffs will do for the rules that never look at them; the others are refused below.
        stand_in: Any = {} if has_game else {"payoffs": np.eye(len(_choices(self.settings)))}
        settings = self.settings | stand_in
        if "uncertainty" in self.columns:  # first, since it decides which thresholds are allowed
            given = {k: v for k, v in settings.items() if k == "uncertainty"}
            plain = Population(self.network, strategy="stubborn", **given)
            settings["uncertainty"] = self._filled("uncertainty", "uncertainty", plain)
        defaults = Population(self.network, **settings)
        changes: Any = {}
        for column, keyword in _KEYWORDS.items():
            if column in self.columns and column != "uncertainty":
                changes[keyword] = self._filled(column, keyword, defaults)
        stated = np.zeros(len(self.network), bool)
        if "needed" in self.columns:
            changes["needed"], stated = self._needed(defaults, has_game)
        elif self.columns.keys() & {"threshold", "aa"}:
            changes["payoffs"], stated = self._payoffs(defaults)
        try:
            population = defaults.replace(**changes)
        except InputError as error:
            raise self.agents_source.error(error) from None
        if has_game:
            if stated.all():
                what = "threshold" if self.settings.get("needed") is None else "number needed"
                self._note_unused(what)
        else:
            self._refuse_gaps(population, stated)
            if not stated.any():
                population = population.replace(game=None)
        if self.listed and (absent := len(self.network) - self.rows):
            example = shown(str(self.network.labels[self.rows]))
            self.agents_source.note(
                f"defaults apply to {counted(absent, 'agent')} with no row, such as {example}"
            )
        return population

    def _note_unused(self, setting: str) -> None:
        self.source.notes.append(
            f"warning: ignored the {setting} given for all: each agent has its own"
        )

    def _filled(self, column: str, keyword: str, defaults: Population) -> Any:
        import pandas as pd

        values = self.columns[column]
        given = ~pd.isna(values)
        if keyword in self.settings and given.sum() == len(self.network):
            self._note_unused(column)
        is_amount = column in AGENT_SETTINGS and not AGENT_SETTINGS[column].is_flag
        if is_amount and column != "uncertainty" and given.any() and not given.all():
            rows = counted(int((~given).sum()), "row")
            self.agents_source.note(f"the default {column} applies to {rows} without one")
        if column == "rule":
            filled = np.fromiter(defaults.strategies, object)[defaults.strategy_index]
        else:
            filled = getattr(defaults, keyword).copy()
        filled[: self.rows][given] = values[given]
        return [defaults.choices[c] for c in filled.tolist()] if column == "choice" else filled

    def _needed(self, defaults: Population, has_game: bool) -> tuple[Floats, Flags]:
        """A number per agent, and which of them the table states."""
        needed = np.full(len(self.network), np.nan)
        needed[: self.rows] = self.columns["needed"]
        stated = ~np.isnan(needed)
        if isinstance(defaults.game, CountGame):
            return np.where(stated, needed, defaults.game.needed), stated
        if has_game and not stated.all():
            raise self.agents_source.error(
                "its column needed has gaps, which only `needed` can fill, not a threshold",
                about=["needed"],
            )
        return np.where(stated, needed, 0.0), stated

    def _payoffs(self, defaults: Population) -> tuple[Floats, Flags]:
        """A matrix per agent, and which of them the table states."""
        assert self.listed is not None
        table = self.listed.table
        empty = np.full(self.rows, np.nan)
        if not isinstance(defaults.game, PairwiseGame) or len(defaults.choices) != 2:
            is_count = isinstance(defaults.game, CountGame)
            given = "`needed`" if is_count else "the game that was given"
            cause = f"its thresholds or payoffs do not fit {given}"
            raise table.source.error(cause, about=["needed"] if is_count else [])
        thresholds = self.columns.get("threshold", empty)
        matrices = np.column_stack([self.columns.get(name, empty) for name in PAYOFFS])
        has_threshold = ~np.isnan(thresholds)
        entries = ~np.isnan(matrices)
        wrong = entries.any(axis=1) & (has_threshold | ~entries.all(axis=1))
        for i in np.flatnonzero(wrong)[:1].tolist():
            if has_threshold[i]:
                raise table.error("give either a threshold or payoffs, not both", i)
            raise table.error(f"the payoff {PAYOFFS[entries[i].argmin()]} is empty", i)
        matrices = matrices.reshape(-1, 2, 2)
        implied = PairwiseGame.from_thresholds(thresholds).payoffs[has_threshold]
        matrices[has_threshold] = implied[:, ::-1, ::-1] if defaults.desired_index else implied
        stated = np.zeros(len(self.network), bool)
        stated[: self.rows] = has_threshold | entries[:, 0]
        payoffs = defaults.game.payoffs.copy()
        payoffs[stated] = matrices[stated[: self.rows]]
        return payoffs, stated

    def _refuse_gaps(self, population: Population, stated: Flags) -> None:
        """Refuse an agent without payoffs if its own rule, or an imitator, would read them."""
        strategies = population.strategies
        used = np.unique(population.strategy_index).tolist()
        imitated = any(isinstance(strategies[s], Imitation | RationalImitation) for s in used)
        needs = np.array([imitated or isinstance(s, UTILITY_RULES) for s in strategies])
        for i in np.flatnonzero(needs[population.strategy_index] & ~stated)[:1].tolist():
            label = str(self.network.labels[i])
            if self.listed is None or not self.columns.keys() & {"threshold", "aa", "needed"}:
                if self.listed and self.listed.hint:
                    raise self.agents_source.error(f"no thresholds or payoffs{self.listed.hint}")
                advice = "give an agents table"
                if self.listed and self.listed.table.column_word == "column":
                    advice = "give a column threshold, or aa, ab, ba and bb"
                raise self.agents_source.error(
                    f"no thresholds or payoffs; {advice}, one `threshold` for all, or a `fit` "
                    "to who adopted when",
                    about=("threshold", "fit"),
                )
            table = self.listed.table
            if i < self.rows:
                lacking = "threshold is" if "threshold" in self.columns else "payoffs are"
                lacking = "number needed is" if "needed" in self.columns else lacking
                raise table.error(f"the {lacking} empty for agent {shown(label)}", i)
            hint = near_miss(label, self.listed.labels)
            cause = f"agent {shown(label)} has no settings in {table.source.name}{hint}"
            raise self.source.error(cause, self.edges.row_of(label), text=label)
