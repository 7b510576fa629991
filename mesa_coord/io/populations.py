"""Joining a network and its agents' settings into a population."""

from __future__ import annotations

import difflib
import functools
import os
import warnings
from typing import Any, Unpack

import numpy as np

from ..arrays import Flags, Floats
from ..errors import InputError
from ..games import PairwiseGame
from ..network import Network
from ..population import Population, Settings
from ..rules import UTILITY_RULES, Imitation, RationalImitation
from .agents import PAYOFFS, Agents, read_agents
from .cells import lookalike, loose_label
from .edge_layout import Listed
from .edges import Edges, read_edge_list
from .graphs import BUILT_IN, read_builtin, read_graph
from .source import FilePath, Source, counted, shown
from .splitting import read_table

_KEYWORDS = {
    "rule": "strategy",
    "choice": "start",
    "cost": "cost",
    "payable": "payable",
    "price": "price",
}


def read_population(
    network: FilePath,
    agents: FilePath | None = None,
    *,
    directed: bool = False,
    weight: str | None = None,
    encoding: str | None = None,
    notes: list[str] | None = None,
    **settings: Unpack[Settings],
) -> Population:
    """Read a population from files. Labels are text, also those that look like numbers.

    Args:
        network: An edge list; a GraphML, GML, GEXF, Pajek or Matrix Market file; or "karate",
            "les-miserables" or "florentine".
        agents: A table of the agents' settings. Default: the node attributes of `network`.
        directed: Whether the row `u,v` of an edge list means only that u influences v.
        weight: The name or number of the column, or the edge attribute, that holds weights.
        encoding: That of a file that is not Unicode. Default: Windows-1252.
        notes: A list that gains a line for whatever was dropped, ignored or assumed. Without
            it, these lines are given as a warning.
        **settings: As for `Population`. They apply wherever the files say nothing.
    """
    said: list[str] = []
    source = Source(network, said, encoding)
    table = None
    if agents is not None:
        table_source = Source(agents, said, encoding)
        table = read_table(table_source, table_source.text())
    texts = functools.cache(lambda: set(table.words[1:]) if table else set())
    edges = _read_edges(source, directed, None if weight is None else str(weight), texts)
    if table is None:
        table = edges.attributes
    elif edges.attributes is not None:
        source.note(f"ignored the nodes' attributes in favour of {os.fspath(table.source.path)}")

    listed = None
    if table is not None:
        listed = read_agents(table, set(edges.labels), _choices(settings))
    joined = _network(source, edges, listed)
    population = _Filling(source, edges, joined, listed, settings).population()
    if notes is not None:
        notes.extend(said)
    elif said:
        warnings.warn("\n".join(said), stacklevel=2)
    return population


def _read_edges(source: Source, directed: bool, weight: str | None, listed: Listed) -> Edges:
    name = source.path
    if isinstance(name, str) and not os.path.isfile(name):
        if name in BUILT_IN:
            return read_builtin(name, directed, weight)
        if not os.path.exists(name):
            close = difflib.get_close_matches(name.lower(), BUILT_IN, 1)
            hint = f"did you mean {close[0]!r}?" if close else f"built in are {', '.join(BUILT_IN)}"
            raise source.error(f"no such file ({hint})")
    text = source.text()
    return read_graph(source, text, directed, weight) or read_edge_list(
        source, text, directed, weight, listed
    )


def _choices(settings: Settings) -> tuple[Any, ...]:
    usual = getattr(settings.get("game"), "default_choices", ("A", "B"))
    return tuple(settings.get("choices", usual))


def _network(source: Source, edges: Edges, listed: Agents | None) -> Network:
    """The agents of the table in its order, then any others in theirs."""
    labels, ends = edges.labels, edges.ends
    if listed is not None:
        number = dict(zip(listed.labels, range(len(listed.labels)), strict=True))
        places = np.array([number.setdefault(label, len(number)) for label in labels], np.int32)
        isolated = len(number) - len(labels)
        if labels and isolated == len(listed.labels):
            raise listed.table.error(
                f"none of these agents is in the network: its labels look like {shown(labels[0])}, "
                f"not like {shown(listed.labels[0])}",
                0,
            )
        if isolated:
            example = listed.labels[np.bincount(places, minlength=len(number)).argmin()]
            listed.table.source.note(
                f"{counted(isolated, 'agent')} in no edge, such as {shown(example)}"
            )
        labels, ends = list(number), places[ends]
    try:
        network = Network(labels, ends[:, 0], ends[:, 1], edges.weights, directed=edges.directed)
    except InputError as error:
        raise source.error(error) from None
    for note in network.notes:
        added = network.weighted and note.startswith("merged")
        source.note(f"{note}, adding the weights" if added else note)
    _note_odd_labels(source, labels)
    return network


def _note_odd_labels(source: Source, labels: list[str]) -> None:
    """Labels are taken as they are, but those that look like slips deserve a word."""
    unusual = [label for label in labels if not label.isdecimal() or label[0] == "0"]
    words = [label for label in unusual if not label.isdecimal()]
    if 0 < len(words) <= len(labels) / 5:
        source.note(f"the labels are whole numbers, but for {len(words):,} like {shown(words[0])}")
    if unusual not in ([], ["0"]):
        known, seen = set(labels), dict[str, str]()
        for label in unusual:
            loose = loose_label(label)
            twin = loose if loose in known else seen.setdefault(loose, label)
            if twin != label:
                source.note(f"took {shown(twin)} and {shown(label)} as different agents")
                return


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
        self.source, self.edges, self.network, self.listed = source, edges, network, listed
        self.settings: Any = settings
        self.columns = listed.columns if listed else {}
        self.rows = len(listed.labels) if listed else 0

    def population(self) -> Population:
        has_game = any(self.settings.get(k) is not None for k in ("threshold", "payoffs", "game"))
        # Any payoffs will do for the rules that never look at them; the others are refused below.
        stand_in: Any = {} if has_game else {"payoffs": np.eye(len(_choices(self.settings)))}
        defaults = Population(self.network, **(self.settings | stand_in))
        changes: Any = {}
        for column, keyword in _KEYWORDS.items():
            if column in self.columns:
                changes[keyword] = self._filled(column, keyword, defaults)
        stated = np.zeros(len(self.network), bool)
        if self.columns.keys() & {"threshold", "aa"}:
            changes["payoffs"], stated = self._payoffs(defaults)
        try:
            population = defaults.replace(**changes)
        except InputError as error:
            raise (self.listed.table.source if self.listed else self.source).error(error) from None
        if has_game:
            if stated.all():
                self.source.notes.append(
                    "ignored the threshold given for all: each agent has its own"
                )
        else:
            self._refuse_gaps(population, stated)
            if not stated.any():
                population = population.replace(game=None)
        if self.listed and (absent := len(self.network) - self.rows):
            example = shown(str(self.network.labels[self.rows]))
            self.listed.table.source.note(
                f"defaults apply to {counted(absent, 'agent')} with no row, such as {example}"
            )
        return population

    def _filled(self, column: str, keyword: str, defaults: Population) -> Any:
        import pandas as pd

        values = self.columns[column]
        given = ~pd.isna(values)
        if keyword in self.settings and given.sum() == len(self.network):
            self.source.notes.append(f"ignored the {column} given for all: each agent has its own")
        if column == "rule":
            filled = np.fromiter(defaults.strategies, object)[defaults.strategy_index]
        else:
            filled = getattr(defaults, keyword).copy()
        filled[: self.rows][given] = values[given]
        return [defaults.choices[c] for c in filled.tolist()] if column == "choice" else filled

    def _payoffs(self, defaults: Population) -> tuple[Floats, Flags]:
        """A matrix per agent, and which of them the table states."""
        assert self.listed is not None
        table, empty = self.listed.table, np.full(self.rows, np.nan)
        if not isinstance(defaults.game, PairwiseGame) or len(defaults.choices) != 2:
            raise table.source.error("its thresholds or payoffs do not fit the game that was given")
        thresholds = self.columns.get("threshold", empty)
        matrices = np.column_stack([self.columns.get(name, empty) for name in PAYOFFS])
        has_threshold, entries = ~np.isnan(thresholds), ~np.isnan(matrices)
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
            if self.listed is None or not self.columns.keys() & {"threshold", "aa"}:
                advice = "give an agents table"
                if self.listed and self.listed.table.column_word == "column":
                    advice = "give a column threshold, or aa, ab, ba and bb"
                raise (self.listed.table.source if self.listed else self.source).error(
                    f"no thresholds or payoffs; {advice}, or one threshold for all"
                )
            table = self.listed.table
            if i < self.rows:
                lacking = "threshold is" if "threshold" in self.columns else "payoffs are"
                raise table.error(f"the {lacking} empty for agent {shown(label)}", i)
            twin = lookalike(label, self.listed.labels)
            hint = f", which has {shown(twin)}" if twin else ""
            edge = (self.edges.ends == self.edges.labels.index(label)).any(axis=1)
            row = None if self.edges.rows is None else int(self.edges.rows[edge.argmax()])
            cause = f"agent {shown(label)} has no settings in {os.fspath(table.source.path)}{hint}"
            raise self.source.error(cause, row)
