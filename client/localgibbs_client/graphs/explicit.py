"""A graph given by its edges, with the user's own labels."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids, frozen, is_pandas, listed, mapping, reals, shown
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs.base import BaseGraph
from localgibbs_client.graphs.labels import Label, Labels, fits_int64
from localgibbs_client.graphs.numbering import number_integers, sorted_distinct

MAX_EXPLICIT_VERTICES = 2**31 - 1


class Graph(BaseGraph):
    """A graph held in memory. Build one with a `from_` method below, or with `read_graph`.

    Labels are numbers, strings or tuples of them, and `vertices` lists them sorted. Repeated and
    reversed edges count once; `edges` keeps the first of each, in the order and direction given,
    so an array that matched your edges still does.

    Examples
    --------
    >>> import localgibbs as lg
    >>> friends = lg.Graph.from_edges([("Bo", "Ada"), ("Bo", "Cy")])
    >>> friends.vertices, friends.neighbors("Bo")
    (['Ada', 'Bo', 'Cy'], ['Ada', 'Cy'])
    """

    def __init__(
        self,
        labels: Labels,
        pairs: NDArray[np.integer[Any]] | None = None,
        edge_data: Mapping[str, Floats] | None = None,
        vertex_data: Mapping[str, Floats] | None = None,
    ) -> None:
        """`pairs` is an (m, 2) array of ids. The data follow its rows and the ids; NaN is unset.

        @private
        """
        if not isinstance(labels, Labels) or pairs is None:
            raise InvalidInputError("build a Graph with Graph.from_edges or Graph.from_networkx")
        _check_size(len(labels))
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
        """Build a graph from its edges.

        Parameters
        ----------
        edges : iterable
            Pairs of labels, or an array or a DataFrame of shape (m, 2).
        vertices : iterable, optional
            More vertices, which need have no edge.
        weights : array_like, optional
            A number for each edge, which becomes the edge attribute "weight". A Series may be
            indexed like a DataFrame of `edges`, or by pairs of labels.

        Returns
        -------
        Graph

        Raises
        ------
        InvalidInputError
            If an edge is no pair of labels or is a self-loop, or the weights do not fit.
        """
        if is_pandas(weights):
            edges = edges if is_pandas(edges) else listed(edges, "edges")
            weights = _weights_in_order(edges, weights)
        if is_pandas(edges) and np.asarray(edges).dtype.kind in "iu":
            edges = np.asarray(edges)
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
        """Build a graph from one of networkx.

        Parameters
        ----------
        graph : networkx.Graph
            Of any kind. Directions are dropped, and numeric attributes are kept.

        Returns
        -------
        Graph

        Raises
        ------
        InvalidInputError
            If it has a self-loop, or a node that is no number, string or tuple of them.
        """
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

    @classmethod
    def from_scipy(cls, matrix: Any) -> "Graph":
        """Build a graph on 0 to n - 1 from its adjacency matrix.

        Parameters
        ----------
        matrix : scipy sparse array or matrix
            Square, and symmetric or one triangle. Each entry other than 0 is an edge, and its
            value becomes the edge attribute "weight".

        Returns
        -------
        Graph

        Raises
        ------
        InvalidInputError
            If the matrix is not sparse, square and real, or has an entry on its diagonal.
        """
        if not is_sparse(matrix) or matrix.shape != (matrix.shape[0],) * 2:
            given = f"shape {matrix.shape}" if is_sparse(matrix) else shown(matrix)
            raise InvalidInputError(
                f"expected a square matrix, as scipy.sparse.csr_array(dense) makes, not {given}"
            )
        _check_size(matrix.shape[0])
        entries = matrix.tocoo(copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        weights = {"weight": reals(entries.data, "the matrix's entries")}
        pairs = np.column_stack([entries.row, entries.col])
        return cls(Labels(np.arange(matrix.shape[0])), pairs, weights)

    @classmethod
    def from_pandas(cls, frame: Any, source: Any = "source", target: Any = "target") -> "Graph":
        """Build a graph from a table with a row for each edge.

        Parameters
        ----------
        frame : pandas.DataFrame
            Its other numeric columns become edge attributes, as in `Ising(graph, "weight")`.
        source, target : column names, default "source" and "target"
            The columns that hold the two ends.

        Returns
        -------
        Graph

        Raises
        ------
        InvalidInputError
            If a column is missing, an end is empty, or an edge is a self-loop.
        """
        if not is_pandas(frame) or frame.ndim != 2:
            raise InvalidInputError(f"expected a pandas DataFrame, not {shown(frame)}")
        names = frame.columns.tolist()
        for end in (source, target):
            if names.count(end) != 1:
                raise InvalidInputError(
                    f"the frame needs one column {shown(end)}, and has {shown(names)}: "
                    "name two of them as source and target"
                )
        ends = frame[[source, target]]
        if len(empty := ends.index[ends.isna().any(axis=1)]):
            raise InvalidInputError(f"row {shown(empty[0])} lacks an end: drop it, as with dropna")
        graph = cls.from_edges(ends)
        for name, column in frame.drop(columns=[source, target]).items():
            if column.dtype.kind in "biuf":
                graph.edge_data[str(name)] = column.to_numpy(np.float64, True, np.nan)
        return graph

    def to_networkx(self) -> Any:
        graph = super().to_networkx()
        ends = [(self.label_of(u), self.label_of(v)) for u, v in self._given.tolist()]
        for view, places, data in (
            (graph.nodes, self.vertices, self.vertex_data),
            (graph.edges, ends, self.edge_data),
        ):
            for name, column in data.items():
                for place, value in zip(places, column.tolist(), strict=True):
                    if not math.isnan(value):
                        view[place].setdefault(name, value)
        return graph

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
        """The edges as an (m, 2) array in sorted order, lower id first. @private"""
        return np.column_stack([(self._keys >> 32).astype(np.uint32), self._keys.astype(np.uint32)])

    def has_edges(self, pairs: Ids) -> NDArray[np.bool_]:
        return np.isin(_edge_keys(pairs), self._keys)

    @cached_property
    def adjacency(self) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
        """Offsets and targets in compressed rows, each row in increasing order. @private"""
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


def is_sparse(matrix: object) -> bool:
    return hasattr(matrix, "tocoo")


def _check_size(num_vertices: int) -> None:
    if num_vertices > MAX_EXPLICIT_VERTICES:
        raise LimitError(f"an explicit graph has at most {MAX_EXPLICIT_VERTICES} vertices")


def _weights_in_order(edges: Any, weights: Any) -> list[Any]:
    """Match a Series to the edges by its index. Row numbers beside a plain list name nothing."""
    named_by_ends = any(isinstance(label, tuple) for label in weights.index[:1])
    if weights.index.equals(edges.index) if is_pandas(edges) else not named_by_ends:
        return listed(weights, "weights")
    known = mapping(weights, "weights", "{(u, v): weight}")
    if named_by_ends:
        pairs = [tuple(_ends(edge)) for edge in listed(edges, "edges")]
        keys = [pair if pair in known else pair[::-1] for pair in pairs]
    else:
        keys = edges.index.tolist()
    try:
        return [known[key] for key in keys]
    except KeyError as missing:
        raise InvalidInputError(f"the index of weights lacks {shown(missing.args[0])}") from None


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
