"""Parameters that may differ from vertex to vertex or from edge to edge."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids, frozen, listed, reals, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice

Shape = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Values:
    """A default and its exceptions, so that a uniform parameter takes constant memory.

    `rows[0]` is the default and `rows[1 + i]` belongs to `keys[i]`. Keys are increasing vertex
    ids, or a (k, 2) array of edges in sorted order with the lower id first. An edge's own table
    is indexed [state of the lower id, state of the higher id]. The default table runs along a
    lattice's directions, and from lower to higher id on every other graph.
    """

    keys: Ids
    rows: Floats

    @property
    def default(self) -> Any:
        return self.rows[0]

    def __repr__(self) -> str:
        return f"<{len(self.keys)} values>" if len(self.keys) else shown(self.default.tolist())

    def place(self, graph: BaseGraph, row: int) -> str:
        """Where a row applies, as an error message ends: " at vertex 3", or nothing."""
        if row == 0:
            return ""
        if self.keys.ndim == 1:
            return f" at vertex {graph.name_of(self.keys[row - 1])}"
        return f" on edge {graph.edge_name(self.keys[row - 1])}"

    def require(
        self, graph: BaseGraph, name: str, holds: Callable[[Floats], Any], problem: str
    ) -> None:
        """Refuse the first row in which `holds` is false anywhere."""
        fine: NDArray[np.bool_] = holds(self.rows).reshape(len(self.rows), -1).all(axis=1)
        if not fine.all():
            row = int(fine.argmin())
            value = shown(self.rows[row].tolist())
            raise InvalidInputError(f"{name}{self.place(graph, row)} is {value}: {problem}")


def vertex_values(graph: BaseGraph, given: Any, name: str, neutral: Floats) -> Values:
    """Read one value, an array by vertex, a dictionary or the name of a vertex attribute."""
    if isinstance(given, Values):
        return _checked(graph, given, name, neutral.shape, key_shape=())
    if isinstance(given, Mapping):
        keys, rows = graph.ids(list(given)), _stacked(given, name, neutral.shape)
    else:
        rows = graph.vertex_attribute(given) if isinstance(given, str) else reals(given, name)
        if rows.shape == neutral.shape:
            return _checked(graph, Values(np.zeros(0, np.uint64), rows[None]), name, rows.shape, ())
        if isinstance(graph, Lattice) and rows.shape == graph.shape + neutral.shape:
            rows = rows.reshape(-1, *neutral.shape)
        _check_count(rows, name, neutral.shape, graph.num_vertices, "vertex")
        keys = np.arange(len(rows), dtype=np.uint64)
    order = keys.argsort(kind="stable")
    values = Values(keys[order], np.concatenate([neutral[None], rows[order]]))
    return _checked(graph, values, name, neutral.shape, key_shape=())


def edge_values(graph: BaseGraph, given: Any, name: str, neutral: Floats) -> Values:
    """Read one value, an array by edge, a dictionary or the name of an edge attribute."""
    if isinstance(given, Values):
        return _checked(graph, given, name, neutral.shape, key_shape=(2,))
    default = neutral
    if isinstance(given, Mapping):
        pairs, rows = _edge_ids(graph, given, name), _stacked(given, name, neutral.shape)
    else:
        rows = graph.edge_attribute(given) if isinstance(given, str) else reals(given, name)
        if rows.shape == neutral.shape:
            default, pairs = rows, _edges_against_default(graph, rows)
            rows = np.broadcast_to(default, (len(pairs), *default.shape))
        else:
            pairs = graph.edge_ids()
            _check_count(rows, name, neutral.shape, len(pairs), "edge")
    if rows.ndim == 3:
        rows = np.where((pairs[:, 0] > pairs[:, 1])[:, None, None], rows.swapaxes(1, 2), rows)
    pairs = np.sort(pairs, axis=1)
    order = np.lexsort((pairs[:, 1], pairs[:, 0]))
    values = Values(pairs[order], np.concatenate([default[None], rows[order]]))
    return _checked(
        graph, values, name, neutral.shape, (2,), are_edges=not isinstance(given, Mapping)
    )


def _edges_against_default(graph: BaseGraph, table: Floats) -> Ids:
    """The edges that the user gave from higher to lower id, if the table can tell."""
    if not isinstance(graph, Graph) or np.array_equal(table, table.T, equal_nan=True):
        return np.zeros((0, 2), dtype=np.uint64)
    pairs = graph.edge_ids()
    backward: Ids = pairs[pairs[:, 0] > pairs[:, 1]]
    return backward


def _edge_ids(graph: BaseGraph, given: Mapping[Any, Any], name: str) -> Ids:
    ends = []
    for edge in given:
        pair = listed(edge, f"a key of {name}")
        if len(pair) != 2:
            raise InvalidInputError(f"a key of {name} is a pair of vertices, not {shown(edge)}")
        ends += pair
    return graph.ids(ends).reshape(-1, 2)


def _stacked(given: Mapping[Any, Any], name: str, shape: Shape) -> Floats:
    rows = np.empty((len(given), *shape))
    for index, (key, value) in enumerate(given.items()):
        row = reals(value, name)
        if row.shape != shape:
            raise InvalidInputError(f"{name} for {shown(key)} has shape {row.shape}, not {shape}")
        rows[index] = row
    return rows


def _check_count(rows: Floats, name: str, shape: Shape, count: int, kind: str) -> None:
    if rows.shape != (count, *shape):
        single = f"shape {shape}" if shape else "one number"
        raise InvalidInputError(
            f"{name} has shape {rows.shape}: give {single} for the whole graph, "
            f"or shape {(count, *shape)} for each {kind}"
        )


def _checked(
    graph: BaseGraph,
    values: Values,
    name: str,
    shape: Shape,
    key_shape: Shape,
    are_edges: bool = False,
) -> Values:
    keys = graph.check_ids(np.array(values.keys, dtype=np.uint64))
    if keys.shape[1:] != key_shape or values.rows.shape != (len(keys) + 1, *shape):
        raise InvalidInputError(
            f"{name} has values of shape {values.rows.shape} for keys of shape {keys.shape}, "
            f"where {(len(keys) + 1, *shape)} was expected"
        )
    # Adding zero copies, and turns -0.0 into 0.0 so that equal models have equal bytes.
    checked = Values(frozen(keys), frozen(np.ascontiguousarray(values.rows, np.float64) + 0.0))
    if key_shape:
        low, high = keys.T
        rising = (low[1:] > low[:-1]) | ((low[1:] == low[:-1]) & (high[1:] > high[:-1]))
        real = low < high if are_edges else (low < high) & graph.has_edges(keys)
        if not real.all():
            edge = graph.edge_name(keys[real.argmin()])
            raise InvalidInputError(f"{name} names {edge}, which is not an edge of the graph")
    else:
        rising = keys[1:] > keys[:-1]
    if not rising.all():
        place = checked.place(graph, int(rising.argmin()) + 2)
        raise InvalidInputError(f"{name}{place} is given twice, or out of order: keep one")
    checked.require(graph, name, np.isfinite, "it must be finite")
    return checked
