"""Parameters that may differ from vertex to vertex or from edge to edge."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids, frozen, in_order, is_pandas, listed, reals, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Box, Graph, Lattice
from localgibbs_client.graphs.base import Arrange, sort_pairs, taking
from localgibbs_client.models.labelled import (
    StateNames,
    by_edge,
    by_vertex,
    tables_by_edge,
    weights_by_vertex,
)
from localgibbs_client.sources import Source
from localgibbs_client.sources.domain import Domain

Shape = tuple[int, ...]


class PerAxis:
    """A coupling or a table for each direction of a lattice.

    Give it as the `coupling` of `Ising` or `Potts`, or as the `interactions` of `SpinSystem`.

    Parameters
    ----------
    values : sequence
        One number or one (q, q) table for each of `lattice.directions`: the axes in order, then
        (1, 1) on a triangular or king lattice, then (1, -1) on a king lattice. A table's entry
        [a, b] weighs state a at x and state b at x + direction.

    Raises
    ------
    InvalidInputError
        If the values are not all numbers, or all tables of one shape.

    Examples
    --------
    >>> import localgibbs as lg
    >>> lg.Ising(lg.Lattice((64, 64)), lg.PerAxis([0.3, 0.1])).coupling
    PerAxis([0.3, 0.1])
    """

    def __init__(self, values: Iterable[Any]) -> None:
        name = "the values of PerAxis"
        if is_pandas(values):
            values = StateNames().plain(values, name)
        self._given = in_order(values, name)  # a model matches their state names with its fields'
        self._rows = frozen(reals(StateNames().plain(self._given, name), name))

    def __repr__(self) -> str:
        return f"PerAxis({shown(self._rows.tolist())})"


@dataclass(frozen=True, eq=False)
class Values:
    """A default and its exceptions, so that a uniform parameter takes constant memory.

    `rows[0]` is the default and `rows[1 + i]` belongs to `keys[i]`. Keys are increasing vertex
    ids, or a (k, 2) array of edges in sorted order with the lower id first. An edge's own table
    is indexed [state of the lower id, state of the higher id]. The default table runs along a
    lattice's directions, and from lower to higher id on every other graph.

    With `per_axis` there are no keys and no default: `rows[i]` belongs to the edges of a lattice's
    direction i, and a table runs along it.

    With a `box` there are no keys either. After the default come the box's sites in row-major
    order, and for edges once for each direction. Nothing is known of other places.
    """

    keys: Ids
    rows: Floats
    per_axis: bool = False
    box: Box | None = None

    @property
    def uniform(self) -> bool:
        """Whether the default holds everywhere."""
        return len(self.rows) == 1

    @property
    def default(self) -> Any:
        if self.per_axis:
            raise InvalidInputError(f"{self!r} has no default: each direction has its own value")
        return self.rows[0]

    def with_rows(self, rows: Floats) -> "Values":
        """Other values for the same places."""
        return replace(self, rows=rows)

    def near(self, lattice: Lattice, box: Box) -> "Values":
        """The same values in a box, without most of the keys outside it."""
        if len(self.keys) <= box.size:
            return self
        ids, lows = (
            np.sort(lattice.box_ids(box)),
            self.keys[:, 0] if self.keys.ndim == 2 else self.keys,
        )
        starts = lows.searchsorted(ids)
        counts = lows.searchsorted(ids, "right") - starts
        kept = np.arange(counts.sum()) + (starts + counts - counts.cumsum()).repeat(counts)
        return Values(self.keys[kept], self.rows[np.append(0, kept + 1)])

    def at_vertices(self, ids: Ids) -> Floats:
        """The value of each of these vertices."""
        return self.rows[self.vertex_rows(ids)]

    def vertex_rows(self, ids: Ids) -> NDArray[np.intp]:
        return _rows_of(self.keys, ids)

    def at_edges(self, graph: BaseGraph) -> tuple[Ids, Floats]:
        """`graph.edge_ids()` and each edge's value. A table is indexed as its edge is listed."""
        pairs, rows, turned = self.edge_rows(graph)
        values = self.rows[rows]
        if values.ndim == 3:
            values[turned] = values[turned].swapaxes(1, 2)
        return pairs, values

    def edge_rows(self, graph: BaseGraph) -> tuple[Ids, NDArray[Any], NDArray[np.bool_]]:
        """`graph.edge_ids()`, each edge's row, and whether that row's table runs against it."""
        pairs = graph.edge_ids()
        if self.per_axis:
            assert isinstance(graph, Lattice)
            return pairs, graph.edge_directions(), np.zeros(len(pairs), np.bool_)
        # A graph that can be listed has ids below 2**32.
        wanted, known = (ends.min(axis=1) << 32 | ends.max(axis=1) for ends in (pairs, self.keys))
        rows = _rows_of(known, wanted)
        runs_by_id = (rows > 0) | (not isinstance(graph, Lattice))
        return pairs, rows, runs_by_id & (pairs[:, 0] > pairs[:, 1])

    def __repr__(self) -> str:
        if self.per_axis:
            return repr(PerAxis(self.rows))
        return f"<{len(self.keys)} values>" if len(self.keys) else shown(self.default.tolist())

    def place(self, graph: BaseGraph, row: int) -> str:
        """Where a row applies, as an error message ends: " at vertex 3", or nothing."""
        if self.per_axis:
            return f" along direction {row}"
        if row == 0:
            return ""
        if self.box is not None:
            assert isinstance(graph, Lattice)
            domain = Domain.of(graph, self.keys.ndim == 2)
            index = np.unravel_index(row - 1, (domain.layers, *self.box.shape))
            return f" {domain.place(self.box, index)}"
        if self.keys.ndim == 1:
            return f" at vertex {graph.name_of(self.keys[row - 1])}"
        return f" on edge {graph.edge_name(self.keys[row - 1])}"

    def require(
        self, graph: BaseGraph, name: str, holds: Callable[[Floats], Any], problem: str
    ) -> None:
        """Refuse the first row in which `holds` is false anywhere."""
        fine: NDArray[np.bool_] = holds(self.rows)
        if not fine.all():
            row = int(np.unravel_index(fine.argmin(), fine.shape)[0])
            value = shown(self.rows[row].tolist())
            raise InvalidInputError(f"{name}{self.place(graph, row)} is {value}: {problem}")


def _rows_of(keys: Ids, wanted: Ids) -> NDArray[np.intp]:
    """The row of each wanted key, which is 0 if it is not among the increasing `keys`."""
    if not len(keys):
        return np.zeros(len(wanted), np.intp)
    positions = keys.searchsorted(wanted)
    return np.where(keys.take(positions, mode="clip") == wanted, positions + 1, 0)


def vertex_values(graph: BaseGraph, given: Any, name: str, neutral: Floats) -> Values:
    """Read one value, an array by vertex, a dictionary or the name of a vertex attribute."""
    if isinstance(given, PerAxis):
        raise InvalidInputError(f"{name} belongs to vertices, but PerAxis is for edges")
    if isinstance(given, Values):
        return _checked(graph, given, name, neutral.shape, key_shape=())
    if neutral.ndim:
        given = weights_by_vertex(graph, given, name, StateNames())
    else:
        given = by_vertex(graph, given, name)
    if isinstance(given, Mapping):
        keys, rows = graph.ids(list(given)), _stacked(given, name, neutral.shape)
        order = keys.argsort(kind="stable")
        values = Values(keys[order], _after(neutral, rows, taking(order)))
        return _checked(graph, values, name, neutral.shape, key_shape=())
    named = isinstance(given, str)
    rows = graph.vertex_attribute(given) if named else reals(given, name, copy=False)
    if rows.shape == neutral.shape:
        return _frozen(Values(np.zeros(0, np.uint64), rows[None] + 0.0))
    if isinstance(graph, Lattice) and rows.shape == graph.shape + neutral.shape:
        rows = rows.reshape(-1, *neutral.shape)
    _check_count(rows, name, neutral.shape, graph.num_vertices, "vertex")
    return _frozen(Values(np.arange(len(rows), dtype="u8"), _after(neutral, rows)))


def edge_values(graph: BaseGraph, given: Any, name: str, neutral: Floats) -> Values:
    """Read one value, an array by edge, a dictionary or the name of an edge attribute."""
    if isinstance(given, PerAxis):
        return _per_axis(graph, given._rows, name, neutral.shape)
    if isinstance(given, Values):
        if given.per_axis:
            return _per_axis(graph, given.rows, name, neutral.shape)
        return _checked(graph, given, name, neutral.shape, key_shape=(2,))
    given = by_edge(given, name)
    if isinstance(given, Mapping):
        pairs, rows = _edge_ids(graph, given, name), _stacked(given, name, neutral.shape)
        return _checked(graph, _on_edges(pairs, neutral, rows), name, neutral.shape, (2,))
    named = isinstance(given, str)
    rows = graph.edge_attribute(given) if named else reals(given, name, copy=False)
    if isinstance(graph, Lattice) and rows.shape == (
        len(graph.directions),
        *graph.shape,
        *neutral.shape,
    ):
        by_site = rows.reshape(len(rows), graph.num_vertices, *neutral.shape)
        rows = by_site[graph.edge_directions(), graph.edge_ids()[:, 0]]
    if rows.shape == neutral.shape:
        pairs = _edges_against_default(graph, rows)
        values = _on_edges(pairs, rows, np.broadcast_to(rows, (len(pairs), *rows.shape)))
    elif neutral.ndim:
        pairs = graph.edge_ids()
        _check_count(rows, name, neutral.shape, len(pairs), "edge")
        values = _on_edges(pairs, neutral, rows)
    else:
        keys, arrange = graph.sorted_edges()
        _check_count(rows, name, (), len(keys), "edge")
        values = Values(keys, _after(neutral, rows, arrange))
    return _frozen(values)


def _on_edges(pairs: Ids, default: Floats, rows: Floats) -> Values:
    if rows.ndim == 3:
        rows = np.where((pairs[:, 0] > pairs[:, 1])[:, None, None], rows.swapaxes(1, 2), rows)
    keys, order = sort_pairs(pairs)
    return Values(keys, _after(default, rows, taking(order)))


def _after(default: Floats, rows: Floats, arrange: Arrange | None = None) -> Floats:
    """The default and then the rows, in one new array."""
    joined = np.empty((1 + len(rows), *default.shape))
    joined[0] = default + 0.0
    if arrange is not None:
        arrange(rows, joined[1:])
        rows = joined[1:]
    # Adding zero turns -0.0 into 0.0, so that equal models have equal bytes.
    np.add(rows, 0.0, out=joined[1:])
    return joined


def _frozen(values: Values) -> Values:
    """For values whose arrays nobody else holds."""
    frozen(values.keys)
    frozen(values.rows)
    return values


def in_one_order(graph: BaseGraph, fields: Any, tables: Any) -> tuple[Any, Any]:
    """Fields and tables free of pandas, with any states that have names in the same order."""
    names = StateNames()
    if not isinstance(fields, Source):
        fields = weights_by_vertex(graph, fields, "fields", names)
    if isinstance(tables, PerAxis):
        return fields, PerAxis(names.plain(tables._given, "interactions"))
    return fields, tables_by_edge(tables, "interactions", names)


def states_in(given: Any, name: str) -> int:
    """The length of the last axis of a parameter, or 0 if it shows none."""
    if isinstance(given, Source):
        given = max(given.bounds, key=np.ndim)
    elif isinstance(given, Mapping):
        given = next(iter(given.values()), ())
    elif isinstance(given, PerAxis):
        given = given._rows
    array = given.rows if isinstance(given, Values) else reals(given, name)
    return int(array.shape[-1]) if array.ndim else 0


def _per_axis(graph: BaseGraph, rows: Floats, name: str, shape: Shape) -> Values:
    if not isinstance(graph, Lattice):
        raise InvalidInputError(
            f"PerAxis needs a lattice, and {graph!r} has no directions: give {name} edge by edge"
        )
    if rows.shape != (len(graph.directions), *shape):
        each = f"a table of shape {shape}" if shape else "a number"
        raise InvalidInputError(
            f"PerAxis holds values of shape {rows.shape}, but {name} needs {each} for each of "
            f"the {len(graph.directions)} directions {shown(graph.directions)}"
        )
    differ = bool((rows != rows[0]).any())
    kept = (rows if differ else rows[:1]) + 0.0
    return _frozen(Values(np.zeros((0, 2), np.uint64), kept, differ))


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
    with suppress(InvalidInputError):  # all at once; the loop below names what is wrong
        rows = reals(list(given.values()), name)
        if rows.shape == (len(given), *shape) and not np.isnan(rows).any():
            return rows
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


def _checked(graph: BaseGraph, values: Values, name: str, shape: Shape, key_shape: Shape) -> Values:
    keys = graph.check_ids(np.array(values.keys, dtype=np.uint64))
    if keys.shape[1:] != key_shape or values.rows.shape != (len(keys) + 1, *shape):
        raise InvalidInputError(
            f"{name} has values of shape {values.rows.shape} for keys of shape {keys.shape}, "
            f"where {(len(keys) + 1, *shape)} was expected"
        )
    checked = Values(keys, _after(values.rows[0], values.rows[1:]))
    if key_shape:
        low, high = keys.T
        rising = (low[1:] > low[:-1]) | ((low[1:] == low[:-1]) & (high[1:] > high[:-1]))
        real = (low < high) & graph.has_edges(keys)
        if not real.all():
            edge = graph.edge_name(keys[real.argmin()])
            raise InvalidInputError(f"{name} names {edge}, which is not an edge of the graph")
    else:
        rising = keys[1:] > keys[:-1]
    if not rising.all():
        place = checked.place(graph, int(rising.argmin()) + 2)
        raise InvalidInputError(f"{name}{place} is given twice, or out of order: keep one")
    return _frozen(checked)
