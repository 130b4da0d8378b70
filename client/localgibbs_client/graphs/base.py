"""What every graph offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import (
    Floats,
    Ids,
    SetOnce,
    listed,
    optional_module,
    range_as_array,
    shown,
)
from localgibbs_client.errors import InvalidInputError, LimitError, UnknownVertexError

MAX_LISTED_VERTICES = 2**22
MAX_IMPLICIT_DEGREE = 4096

Arrange = Callable[[Floats, Floats], object]
"""Writes the rows of one array to another, in a new order."""


class BaseGraph(SetOnce, ABC):
    """What every graph offers. It is simple and undirected, and cannot be changed once built.

    Users name a vertex by its label. Samplers know it by its id, from 0 to `num_vertices - 1`.
    """

    num_vertices: int
    """The number of vertices."""
    max_degree: int
    """No vertex has more neighbors than this."""

    @abstractmethod
    def id_of(self, vertex: Any) -> int:
        """The id of one label, or `UnknownVertexError`. @private"""

    @abstractmethod
    def label_of(self, vertex_id: int) -> Any:
        """The label of one id. @private"""

    @abstractmethod
    def neighbor_ids(self, vertex_id: int) -> list[int]:
        """The neighbors of an id, in the canonical order that samplers use. @private"""

    def plain_id(self, key: Any) -> int | None:
        """The id of a key that is plainly one vertex, found quickly, or else None. @private"""
        return self.id_of(key) if type(key) in (int, str) else None

    def ids(self, vertices: Iterable[Any]) -> Ids:
        """The ids of many labels, in the order given. @private"""
        return np.array([self.id_of(v) for v in listed(vertices, "vertices")], dtype=np.uint64)

    def check_ids(self, ids: Ids) -> Ids:
        """Return ids that did not come from `ids()`, once they are known to exist. @private"""
        if ids.size and int(ids.max()) >= self.num_vertices:
            raise UnknownVertexError(
                f"there is no vertex id {int(ids.max())}: "
                f"the graph has {self.num_vertices} vertices, counted from 0"
            )
        return ids

    def neighbors(self, vertex: Any) -> list[Any]:
        """The neighbors of a vertex.

        Parameters
        ----------
        vertex : label
            The vertex.

        Returns
        -------
        list of labels

        Raises
        ------
        UnknownVertexError
            If the graph has no such vertex.
        """
        return [self.label_of(u) for u in self.neighbor_ids(self.id_of(vertex))]

    def name_of(self, vertex_id: int | np.integer[Any]) -> str:
        """A vertex as an error message shows it. @private"""
        return shown(self.label_of(int(vertex_id)))

    def edge_name(self, pair: Iterable[int]) -> str:
        """An edge as an error message shows it. @private"""
        return "({}, {})".format(*map(self.name_of, pair))

    @property
    def busiest_id(self) -> int | None:
        """A vertex of the largest degree, where degrees differ enough to name one. @private"""
        return None

    @property
    def vertices(self) -> list[Any]:
        """All labels, sorted by id: the order that per-vertex arrays follow."""
        return [self.label_of(v) for v in self._all_ids()]

    @property
    def edges(self) -> list[tuple[Any, Any]]:
        """All edges as pairs of labels: the order and direction that per-edge arrays follow."""
        return [(self.label_of(u), self.label_of(v)) for u, v in self.edge_ids().tolist()]

    def to_networkx(self) -> Any:
        """The same graph in networkx, with any numeric attributes that it has.

        Returns
        -------
        networkx.Graph

        Raises
        ------
        LimitError
            If the graph is too large to list.
        """
        graph = optional_module("networkx", "to_networkx").Graph()
        graph.add_nodes_from(self.vertices)
        graph.add_edges_from(self.edges)
        return graph

    def edge_ids(self) -> Ids:
        """`edges` as an (m, 2) array of ids. @private"""
        pairs = [(v, u) for v in self._all_ids() for u in self.neighbor_ids(v) if u > v]
        return np.array(pairs, dtype=np.uint64).reshape(-1, 2)

    def sorted_edges(self) -> tuple[Ids, Arrange]:
        """The edges as `sort_pairs` gives them, and a way to put values in that order. @private"""
        pairs, order = sort_pairs(self.edge_ids())
        return pairs, taking(order)

    def has_edges(self, pairs: Ids) -> NDArray[np.bool_]:
        """Which rows of an (m, 2) array of ids are edges. @private"""
        return np.array([v in self.neighbor_ids(u) for u, v in pairs.tolist()], dtype=np.bool_)

    def edge_attribute(self, name: str) -> NDArray[np.float64]:
        """A numeric attribute of every edge, in the order of `edges`. @private"""
        raise InvalidInputError(f"{self!r} has no edge attribute {shown(name)}: pass numbers")

    def vertex_attribute(self, name: str) -> NDArray[np.float64]:
        """A numeric attribute of every vertex, in the order of `vertices`. @private"""
        raise InvalidInputError(f"{self!r} has no vertex attribute {shown(name)}: pass numbers")

    def _all_ids(self) -> range:
        if self.num_vertices > MAX_LISTED_VERTICES:
            raise LimitError(
                f"{self!r} is too large to list (limit {MAX_LISTED_VERTICES} vertices): "
                "name single vertices and edges, in a dictionary if they carry parameters"
            )
        return range(self.num_vertices)


class NumberedGraph(BaseGraph):
    """A graph whose labels are its ids."""

    def id_of(self, vertex: Any) -> int:
        if type(vertex) is int and 0 <= vertex < self.num_vertices:
            return vertex
        if isinstance(vertex, int | np.integer) and 0 <= int(vertex) < self.num_vertices:
            return int(vertex)
        raise UnknownVertexError(
            f"there is no vertex {shown(vertex)}: "
            f"vertices are the integers from 0 to {self.num_vertices - 1}"
        )

    def label_of(self, vertex_id: int) -> Any:
        return vertex_id

    def ids(self, vertices: Iterable[Any]) -> Ids:
        vertices = range_as_array(vertices)
        if is_integer_array(vertices, ndim=1):
            array = np.asarray(vertices)
            self.id_of(array.min())
            self.id_of(array.max())
            return array.astype(np.uint64)
        return super().ids(vertices)


def sort_pairs(pairs: NDArray[Any]) -> tuple[Ids, NDArray[np.int64]]:
    """Edges in sorted order with the lower id first, and the row that each one came from."""
    ends = pairs.astype(np.uint64, copy=False).T
    low, high = np.minimum(*ends), np.maximum(*ends)
    narrow = high.max(initial=0) < 2**32
    order = (low << 32 | high).argsort(kind="stable") if narrow else np.lexsort((high, low))
    return np.column_stack([low[order], high[order]]), order


def taking(order: NDArray[Any]) -> Arrange:
    return lambda rows, out: rows.take(order, axis=0, out=out, mode="clip")


def is_integer_array(value: object, ndim: int) -> bool:
    """Whether `value` can take a vectorized path: a non-empty array of integers."""
    return (
        isinstance(value, np.ndarray)
        and value.dtype.kind in "iu"
        and value.ndim == ndim
        and value.size > 0
    )
