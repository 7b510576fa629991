"""Who influences whom, as flat sparse arrays with a label map."""

from __future__ import annotations

import copy
import os
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence, Sized
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ._util.arrays import Floats, Immutable, Ints
from ._util.errors import InputError
from ._util.labels import near_miss
from .kernels.graph import Graph

if TYPE_CHECKING:
    import networkx as nx


class Network(Immutable):
    """Agents, numbered from 0 in the order of their labels, and the edges between them.

    On a directed network u → v means that u influences v, so u is a *neighbour* of v.

    Args:
        labels: One distinct, hashable label per agent.
        sources: The number of the agent at which each edge starts.
        targets: The number of the agent at which each edge ends.
        weights: A weight per edge, or None. The weights of repeated edges are added.
        directed: Whether an edge acts one way only.
        positions: A point per agent, for populations that live in space.

    Attributes:
        degree: For each agent, the number of its neighbours, or the sum of their weights.
        notes: What was dropped or merged on the way in.
        weight_name: The edge attribute of a graph that holds the weights, if there are any.

    Example:
        >>> mc.Network(["ann", "bo", "cy"], [0, 1], [1, 2], directed=True).degree.tolist()
        [0.0, 1.0, 1.0]
    """

    labels: Sequence[Hashable]
    directed: bool
    weighted: bool
    degree: Floats
    positions: Floats | None
    notes: tuple[str, ...]
    weight_name: str = "weight"
    _in_start: Ints
    _in_agent: Ints
    _in_weight: Floats
    _out_start: Ints
    _out_agent: Ints
    _out_weight: Floats

    def __init__(
        self,
        labels: Sequence[Hashable],
        sources: ArrayLike,
        targets: ArrayLike,
        weights: ArrayLike | None = None,
        *,
        directed: bool = False,
        positions: ArrayLike | None = None,
    ) -> None:
        self._set(
            labels=_checked_labels(labels),
            directed=directed,
            weighted=weights is not None,
            positions=None if positions is None else _checked_positions(positions),
        )
        if self.positions is not None and len(self.positions) != len(self):
            raise InputError(f"{len(self.positions)} positions for {len(self)} agents")
        incoming, notes = self._merge(*self._checked_edges(sources, targets, weights))
        if self.weighted:
            _round_for_exact_sums(incoming)
        else:
            incoming.data[:] = 1.0
        self._set(degree=incoming.sum(axis=1), notes=notes)
        self._store("_in", incoming)
        self._store("_out", incoming.T.tocsr() if directed or self.weighted else incoming)

    @classmethod
    def from_graph(cls, graph: nx.Graph[Any], weight: str | None = None) -> Network:
        """Convert a graph of NetworkX or igraph. Weights count only if `weight` names them.

        Example:
            >>> mc.Network.from_graph(nx.karate_club_graph())
            Network(34 agents, 78 edges)
        """
        graph = as_networkx(graph)
        number = {label: i for i, label in enumerate(graph)}
        edges = list(graph.edges(data=True))
        if weight is not None:
            for u, v, attributes in edges:
                if weight not in attributes:
                    raise InputError(f"the edge ({u!r}, {v!r}) has no attribute {weight!r}")
        network = cls(
            tuple(number),
            [number[u] for u, _, _ in edges],
            [number[v] for _, v, _ in edges],
            None if weight is None else [attributes[weight] for _, _, attributes in edges],
            directed=graph.is_directed(),
        )
        if weight is not None:
            network._set(weight_name=weight)
        return network

    @classmethod
    def from_matrix(
        cls, matrix: Any, labels: Sequence[Hashable] | None = None, weighted: bool = False
    ) -> Network:
        """Convert an adjacency matrix, in which entry (u, v) is the edge u → v.

        A symmetric matrix gives an undirected network. Entries are weights only if `weighted`.
        A DataFrame's rows and columns are matched by label, and it keeps its labels.

        Example:
            >>> mc.Network.from_matrix(nx.to_pandas_adjacency(nx.path_graph("ab"))).labels
            ('a', 'b')
        """
        if hasattr(matrix, "columns"):
            entries, own = _aligned(matrix, by_place=labels is not None)
            return cls.from_matrix(entries, own if labels is None else labels, weighted)
        try:
            matrix = sparse.csr_array(matrix, dtype=np.float64, copy=True)
        except (TypeError, ValueError) as error:
            raise InputError(f"cannot use this as an adjacency matrix: {error}") from None
        size = matrix.shape[0]
        if matrix.shape != (size, size):
            raise InputError(f"an adjacency matrix must be square, not of shape {matrix.shape}")
        if labels is not None and len(labels := _checked_labels(labels)) != size:
            raise InputError(f"{len(labels)} labels for a matrix of {size} agents")
        if not (np.isfinite(matrix.data) & (matrix.data >= 0)).all():
            raise InputError("the adjacency matrix has an entry that is negative, infinite or NaN")
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not weighted:
            matrix.data[:] = 1.0
        directed = bool((matrix != matrix.T).nnz)
        edges = matrix.tocoo() if directed else sparse.triu(matrix, format="coo")
        return cls(
            range(size) if labels is None else labels,
            edges.row,
            edges.col,
            edges.data if weighted else None,
            directed=directed,
        )

    def __len__(self) -> int:
        return len(self.labels)

    def __repr__(self) -> str:
        kind = "directed edges" if self.directed else "edges"
        return f"Network({len(self):,} agents, {self.edge_count:,} {kind})"

    @property
    def edge_count(self) -> int:
        """The number of edges."""
        return len(self._in_agent) // (1 if self.directed else 2)

    @property
    def arrays(self) -> Graph:
        """The edges as the kernels take them."""
        return Graph(
            self._in_start,
            self._in_agent,
            self._in_weight,
            self._out_start,
            self._out_agent,
            self._out_weight,
        )

    def index(self, label: Hashable) -> int:
        """The number of the agent with this label."""
        try:
            return self._numbers[label]
        except (KeyError, TypeError):
            if isinstance(label, int | np.integer) and str(label) in self.aliases:
                return self._numbers[self.aliases[str(label)]]
            hint = near_miss(label, self.labels) or f"; the labels look like {self.labels[0]!r}"
            raise InputError(f"unknown agent {label!r}{hint}") from None

    @property
    def aliases(self) -> dict[str, Hashable]:
        """The label of each id or number by which an agent was known before it got its name."""
        return self.__dict__.get("_aliases", {})

    def also_known_as(self, aliases: Mapping[str, Hashable]) -> Network:
        """A copy with these `aliases`."""
        changed = copy.copy(self)
        changed._set(_aliases=dict(aliases))
        return changed

    def rewired(self, edges: Network | nx.Graph[Any]) -> Network:
        """The same agents on other edges, which may list them in another order.

        If this network has weights, those of a graph count too, under the same name.
        """
        if not isinstance(edges, Network):
            graph = as_networkx(edges)
            name = self.weight_name
            weighted = self.weighted and any(name in data for *_, data in graph.edges(data=True))
            edges = Network.from_graph(graph, name if weighted else None)
        if len(edges) != len(self):
            raise InputError(
                f"agents cannot join or leave in one change with the edges: {len(self):,} became "
                f"{len(edges):,}; use add_agent and remove_agent"
            )
        order = np.array([edges.index(label) for label in self.labels])
        if (order == np.arange(len(order))).all():
            return edges
        arcs = edges.influence()[order][:, order].tocoo()
        once = edges.directed | (arcs.col < arcs.row)
        network = Network(
            self.labels,
            arcs.col[once],
            arcs.row[once],
            arcs.data[once] if edges.weighted else None,
            directed=edges.directed,
            positions=None if edges.positions is None else edges.positions[order],
        )
        network._set(weight_name=edges.weight_name)
        return network

    def neighbours(self, agent: int) -> Ints:
        """The numbers of those who influence an agent, ascending."""
        return self._in_agent[self._in_start[agent] : self._in_start[agent + 1]]

    def weights(self, agent: int) -> Floats:
        """The weight of each of an agent's `neighbours`."""
        start, end = self._in_start[agent : agent + 2]
        return self._in_weight[start:end] if self.weighted else np.ones(end - start)

    def influence(self) -> sparse.csr_array:
        """The matrix whose row v holds the weights of v's neighbours."""
        data = self._in_weight if self.weighted else np.ones(len(self._in_agent))
        return sparse.csr_array((data, self._in_agent, self._in_start), shape=(len(self),) * 2)

    def largest_around(self, values: Floats) -> Floats:
        """For each agent, the largest value among itself and its neighbours."""
        largest = values.copy()
        linked = self.degree > 0
        if linked.any():
            around = np.maximum.reduceat(values[self._in_agent], self._in_start[:-1][linked])
            largest[linked] = np.maximum(largest[linked], around)
        return largest

    def to_graph(self) -> nx.Graph[Any]:
        """The network as a NetworkX graph, with weights in the attribute `weight`."""
        import networkx as nx

        kind = nx.DiGraph if self.directed else nx.Graph
        graph = nx.from_scipy_sparse_array(self.influence().T, create_using=kind)
        return nx.relabel_nodes(graph, dict(enumerate(self.labels)))

    @cached_property
    def _numbers(self) -> dict[Hashable, int]:
        return dict(zip(self.labels, range(len(self)), strict=True))

    def _checked_edges(
        self, sources: ArrayLike, targets: ArrayLike, weights: ArrayLike | None
    ) -> tuple[Ints, Ints, Floats]:
        tails = _checked_ends(sources)
        heads = _checked_ends(targets)
        try:
            values = np.ones(tails.shape) if weights is None else np.asarray(weights, np.float64)
        except (TypeError, ValueError) as error:
            raise InputError(f"edge weights must be numbers: {error}") from None
        if tails.ndim != 1 or not tails.shape == heads.shape == values.shape:
            raise InputError("sources, targets and weights must be lists of one length")
        if any(((ends < 0) | (ends >= len(self))).any() for ends in (tails, heads)):
            raise InputError(f"edges must join agents numbered from 0 to {len(self) - 1}")
        for e in np.flatnonzero(~(np.isfinite(values) & (values >= 0))).tolist():
            raise InputError(
                f"the edge ({self.labels[tails[e]]!r}, {self.labels[heads[e]]!r}) has the weight "
                f"{values[e]}; weights must be finite and not negative"
            )
        return tails.astype(np.int32, copy=False), heads.astype(np.int32, copy=False), values

    def _merge(
        self, tails: Ints, heads: Ints, values: Floats
    ) -> tuple[sparse.csr_array, tuple[str, ...]]:
        loops = tails == heads
        kept = ~loops & (values > 0)
        incoming = sparse.csr_array(
            (values[kept], (heads[kept], tails[kept])), shape=(len(self),) * 2
        )
        if not self.directed:
            incoming = incoming + incoming.T
        incoming.sum_duplicates()
        changes = {
            "dropped {:,} self-loop{}": loops.sum(),
            "dropped {:,} edge{} of weight 0": (~loops & ~kept).sum(),
            "merged {:,} repeated edge{}": kept.sum() - incoming.nnz // (1 if self.directed else 2),
        }
        notes = (
            text.format(count, "s" * int(count > 1)) for text, count in changes.items() if count
        )
        return incoming, tuple(notes)

    def _store(self, side: str, matrix: sparse.csr_array) -> None:
        self._set(
            **{
                f"{side}_start": matrix.indptr.astype(np.int64),
                f"{side}_agent": matrix.indices.astype(np.int32, copy=False),
                f"{side}_weight": matrix.data if self.weighted else np.empty(0),
            }
        )


def is_graph(given: object) -> bool:
    """Whether this is a graph of NetworkX or igraph."""
    return hasattr(type(given), "is_directed")


def as_networkx(graph: Any) -> nx.Graph[Any]:
    """A graph of NetworkX as it is, or one of igraph, known by its names if all differ."""
    if not is_graph(graph):
        hint = "; for a file or a table, use read_population" * (
            isinstance(graph, str | os.PathLike) or hasattr(graph, "columns")
        )
        raise InputError(f"expected a NetworkX or igraph graph, not {type(graph).__name__}{hint}")
    if not hasattr(graph, "vs"):
        return graph
    import networkx as nx

    def given(item: Any) -> dict[str, Any]:  # igraph fills gaps with None
        return {name: value for name, value in item.attributes().items() if value is not None}

    names: list[Hashable] = next(
        (graph.vs[k] for k in ("name", "_nx_name") if k in graph.vs.attributes()), []
    )
    labels = names if len(set(names) - {None}) == graph.vcount() else range(graph.vcount())
    converted: nx.Graph[Any] = nx.MultiDiGraph() if graph.is_directed() else nx.MultiGraph()
    converted.add_nodes_from(zip(labels, map(given, graph.vs), strict=True))
    converted.add_edges_from((labels[e.source], labels[e.target], given(e)) for e in graph.es)
    return converted


def _aligned(frame: Any, by_place: bool) -> tuple[Any, Sequence[Hashable] | None]:
    """A data frame's entries with the columns in the order of the rows, and its labels."""
    rows = frame.index.tolist()
    columns = frame.columns.tolist()
    counting = list(range(len(rows)))
    places = {str(label): j for j, label in enumerate(columns)}  # read_csv makes text of a header
    if len(places) == len(rows) == len(columns) and places.keys() == set(map(str, rows)):
        frame = frame.iloc[:, [places[str(label)] for label in rows]]
    elif len(rows) == len(columns) and counting in (rows, columns):
        rows = columns if rows == counting else rows
    elif len(rows) == len(columns) and all(places.get(str(rows[i]), i) == i for i in counting):
        if not by_place:
            raise InputError(
                "the matrix has other labels for its rows than for its columns; give labels= to "
                "match them by place, or for a two-mode table use read_population"
            )
        rows = counting
    else:
        raise InputError(
            "an adjacency matrix must have the same labels for its rows and columns; for an edge "
            "list or a two-mode table, use read_population"
        )
    return frame.to_numpy(), None if rows == counting else rows


def _checked_ends(ends: ArrayLike) -> Any:
    try:
        numbers = np.asarray(ends)
        if numbers.dtype.kind not in "iu" and ((numbers := numbers.astype(float)) % 1).any():
            raise ValueError
    except (TypeError, ValueError):
        raise InputError("sources and targets must be the agents' numbers, from 0") from None
    return numbers


def _checked_positions(positions: ArrayLike) -> Floats:
    try:
        return np.array(positions, dtype=np.float64, ndmin=1)
    except (TypeError, ValueError):
        raise InputError("positions must be a point per agent, in the order of labels") from None


def _checked_labels(labels: Sequence[Hashable]) -> Sequence[Hashable]:
    if not isinstance(labels, Sized):
        raise InputError(f"labels must be a sequence, not {type(labels).__name__}")
    if len(labels) == 0:
        raise InputError("the network is empty: it has no agents")
    if isinstance(labels, range):
        return labels
    labels = tuple(labels.tolist() if isinstance(labels, np.ndarray) else labels)
    try:
        repeats = len(set(labels)) < len(labels)
    except TypeError as error:
        raise InputError(f"labels must be hashable: {error}") from None
    if repeats:
        raise InputError(f"the label {Counter(labels).most_common(1)[0][0]!r} is used twice")
    return labels


def _round_for_exact_sums(incoming: sparse.csr_array) -> None:
    """Round each agent's weights to the last bit of their total.

    Every partial sum is then exact, so a running count never drifts and undoing restores it.
    """
    with np.errstate(over="ignore"):
        totals = 2 * incoming.sum(axis=1)
    if not np.isfinite(totals).all():
        raise InputError("the edge weights are too large to add up; scale them down")
    step = np.repeat(np.spacing(totals) / 2, np.diff(incoming.indptr))
    step = np.maximum(step, np.finfo(np.float64).smallest_subnormal)
    incoming.data = np.maximum(np.round(incoming.data / step), 1.0) * step
