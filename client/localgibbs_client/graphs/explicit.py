"""A graph given by its edges, with the user's own labels."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids, frozen, listed, reals, shown
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs.base import BaseGraph
from localgibbs_client.graphs.labels import Label, Labels, fits_int64
from localgibbs_client.graphs.numbering import number_integers, sorted_distinct

MAX_EXPLICIT_VERTICES = 2**31 - 1


class Graph(BaseGraph):
    """A graph held in memory. Build one with `from_edges`, `from_networkx` or `read_graph`.

    Ids follow the sorted labels. Repeated and reversed edges count once; `edges` keeps the first
    of each, in the order and direction given, so an array that matched your edges still does.
    """

    def __init__(
        self,
        labels: Labels,
        pairs: NDArray[np.integer[Any]] | None = None,
        edge_data: Mapping[str, Floats] | None = None,
        vertex_data: Mapping[str, Floats] | None = None,
    ) -> None:
        """`pairs` is an (m, 2) array of ids. The data follow its rows and the ids; NaN is unset."""
        if not isinstance(labels, Labels) or pairs is None:
            raise InvalidInputError("build a Graph with Graph.from_edges or Graph.from_networkx")
        if len(labels) > MAX_EXPLICIT_VERTICES:
            raise LimitError(f"an explicit graph has at most {MAX_EXPLICIT_VERTICES} vertices")
        self.labels = labels
        self.num_vertices = len(labels)
        if pairs.size and not 0 <= int(pairs.min()) <= int(pairs.max()) < len(labels):
            raise InvalidInputError(f"an edge names a vertex id outside 0..{len(labels) - 1}")
        self._given = frozen(pairs.astype(np.uint32))
        loops = self._given[:, 0] == self._given[:, 1]
        if loops.any():
            raise InvalidInputError(
                f"vertex {self.name_of(self._given[loops.argmax(), 0])} has a self-loop, which no "
                "proper coloring or pairwise model allows: remove that edge"
            )
        self.edge_data = dict(edge_data or {})
        self.vertex_data = dict(vertex_data or {})
        self._keys = frozen(sorted_distinct(_edge_keys(self._given)))
        self.num_edges = len(self._keys)
        self.degrees = frozen(_degrees(self._keys, self.num_vertices))
        self.max_degree = int(self.degrees.max(initial=0))

    @classmethod
    def from_edges(
        cls, edges: Iterable[Any], vertices: Iterable[Any] = (), weights: Any = None
    ) -> "Graph":
        """Build from an (m, 2) array or pairs of labels.

        `vertices` adds vertices that may have no edge. `weights`, one for each edge, becomes the
        edge attribute "weight".
        """
        if not isinstance(edges, np.ndarray):
            edges = listed(edges, "edges")
        extra = Labels(vertices)
        pairs: NDArray[np.integer[Any]]
        if fits_int64(edges, ndim=2) and not isinstance(extra.values, tuple):
            array = np.asarray(edges, dtype=np.int64)
            if array.shape[1] != 2:
                raise InvalidInputError(f"an array of edges has shape (m, 2), not {array.shape}")
            labels, pairs = number_integers([array], extra.values)
        else:
            ends = [end for edge in listed(edges, "edges") for end in _ends(edge)]
            labels = Labels(ends + extra.tolist())
            pairs = labels.ids(ends).reshape(-1, 2)
        if weights is None:
            return cls(labels, pairs)
        column = reals(weights, "weights")
        if column.shape != (len(pairs),):
            raise InvalidInputError(
                f"weights has shape {column.shape}, but there are {len(pairs)} edges"
            )
        return cls(labels, pairs, {"weight": column})

    @classmethod
    def from_networkx(cls, graph: Any) -> "Graph":
        """Build from any networkx graph. Directions are dropped and numeric attributes kept."""
        if not is_networkx(graph):
            raise InvalidInputError(f"expected a networkx graph, not {shown(graph)}")
        labels = Labels(list(graph.nodes))
        edges = list(graph.edges(data=True))
        pairs = labels.ids([end for u, v, _ in edges for end in (u, v)]).reshape(-1, 2)
        return cls(
            labels,
            pairs,
            _numeric_columns([data for _, _, data in edges]),
            _numeric_columns([graph.nodes[label] for label in labels.tolist()]),
        )

    def __repr__(self) -> str:
        return f"Graph({self.num_vertices} vertices, {self.num_edges} edges)"

    def id_of(self, vertex: Any) -> int:
        return self.labels.id_of(vertex)

    def ids(self, vertices: Iterable[Any]) -> Ids:
        return self.labels.ids(vertices)

    def label_of(self, vertex_id: int) -> Label:
        return self.labels[vertex_id]

    def neighbor_ids(self, vertex_id: int) -> list[int]:
        offsets, targets = self.adjacency
        return list(targets[offsets[vertex_id] : offsets[vertex_id + 1]].tolist())

    @property
    def busiest_id(self) -> int | None:
        return int(self.degrees.argmax()) if self.num_edges else None

    @property
    def vertices(self) -> list[Label]:
        return self.labels.tolist()

    def edge_ids(self) -> Ids:
        return self._given[self._first_rows].astype(np.uint64)

    def sorted_edge_ids(self) -> NDArray[np.uint32]:
        """The edges in canonical form: an (m, 2) array in sorted order, lower id first."""
        return np.column_stack([(self._keys >> 32).astype(np.uint32), self._keys.astype(np.uint32)])

    def has_edges(self, pairs: Ids) -> NDArray[np.bool_]:
        return np.isin(_edge_keys(pairs), self._keys)

    @cached_property
    def adjacency(self) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
        """Offsets and targets in compressed rows, each row in increasing order."""
        both = np.concatenate([self._keys, self._keys << 32 | self._keys >> 32])
        both.sort()
        offsets = np.concatenate([[0], self.degrees.cumsum()]).astype(np.int64)
        return frozen(offsets), frozen(both.astype(np.uint32))

    def edge_attribute(self, name: str) -> Floats:
        column = _column(self.edge_data, name, "edge")
        if np.isnan(column).any():
            edge = self.edge_name(self._given[np.isnan(column).argmax()])
            raise InvalidInputError(f"edge {edge} has no number in attribute {shown(name)}")
        if len(column) > self.num_edges:
            keys = _edge_keys(self._given)
            order = keys.argsort(kind="stable")
            clash = (np.diff(keys[order]) == 0) & (np.diff(column[order]) != 0)
            if clash.any():
                edge = self.edge_name(self._given[order[clash.argmax()]])
                raise InvalidInputError(
                    f"edge {edge} is repeated with different values of {shown(name)}: keep one"
                )
        return column[self._first_rows]

    def vertex_attribute(self, name: str) -> Floats:
        column = _column(self.vertex_data, name, "vertex")
        if np.isnan(column).any():
            vertex = self.name_of(np.isnan(column).argmax())
            raise InvalidInputError(f"vertex {vertex} has no number in attribute {shown(name)}")
        return column

    @cached_property
    def _first_rows(self) -> NDArray[np.intp] | slice:
        if len(self._given) == self.num_edges:
            return slice(None)
        return np.sort(np.unique(_edge_keys(self._given), return_index=True)[1])


def is_networkx(graph: object) -> bool:
    return all(hasattr(graph, name) for name in ("nodes", "edges", "is_multigraph"))


def _ends(edge: Any) -> list[Any]:
    ends = listed(edge, "an edge")
    if len(ends) != 2:
        raise InvalidInputError(f"an edge is a pair of vertices, not {shown(edge)}")
    return ends


def _edge_keys(pairs: NDArray[Any]) -> Ids:
    """One integer for each undirected edge, ordered as (lower id, higher id)."""
    keys: Ids = np.minimum(pairs[:, 0], pairs[:, 1]).astype(np.uint64)
    keys <<= np.uint64(32)
    keys |= np.maximum(pairs[:, 0], pairs[:, 1])
    return keys


def _degrees(keys: Ids, num_vertices: int) -> NDArray[np.int64]:
    """Counted a piece at a time, since `bincount` would first copy all ends to int64."""
    degrees = np.zeros(num_vertices, dtype=np.int64)
    ends = keys.view(np.uint32)
    step = max(2**20, num_vertices)
    for start in range(0, len(ends), step):
        degrees += np.bincount(ends[start : start + step], minlength=num_vertices)
    return degrees


def _numeric_columns(rows: list[Mapping[Any, Any]]) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for index, row in enumerate(rows):
        for name, value in row.items():
            if isinstance(name, str) and isinstance(value, int | float | np.integer | np.floating):
                if name not in columns:
                    columns[name] = np.full(len(rows), np.nan)
                columns[name][index] = _as_float(value)
    return columns


def _as_float(value: Any) -> float:
    return float(value) if abs(value) < 1e308 else np.nan


def _column(columns: Mapping[str, Floats], name: str, kind: str) -> Floats:
    if name not in columns:
        known = f"it has {shown(sorted(columns))}" if columns else "it has none"
        raise InvalidInputError(f"the graph has no numeric {kind} attribute {shown(name)}: {known}")
    return columns[name]
