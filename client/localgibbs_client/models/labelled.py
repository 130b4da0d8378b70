"""Parameters given as a pandas Series or DataFrame, read by their labels.

Most functions return the plain array or dictionary that says the same, and other input as it
is. pandas is never imported: whoever holds a Series has done that.
"""

import sys
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import is_pandas, mapping, reals, shown
from localgibbs_client.errors import InvalidInputError, UnknownVertexError
from localgibbs_client.graphs import BaseGraph, Lattice


class StateNames:
    """Puts the states along each axis of a Series or DataFrame in order.

    Numbers are the states themselves. Names, such as "sea" and "land", count in the order in which
    they are first seen, so that the fields and the tables of one model agree.
    """

    def __init__(self) -> None:
        self._first_seen: dict[Hashable, list[Any]] = {}

    def order(self, axis: Any, name: str, variable: Hashable = None) -> list[int]:
        """Where each state stands on an axis."""
        labels = _numbers(axis) or axis.tolist()
        named = any(isinstance(label, str) for label in labels)
        states = self._first_seen.setdefault(variable, labels) if named else range(len(labels))
        if len(set(labels)) < len(labels) or set(labels) != set(states):
            raise InvalidInputError(
                f"{name} has the labels {shown(labels)} where {shown(list(states))} are needed, "
                "each once: relabel it, or pass .to_numpy() to go by position"
            )
        position = {label: at for at, label in enumerate(labels)}
        return [position[state] for state in states]

    def plain(self, given: Any, name: str, variables: Sequence[Hashable] = (None, None)) -> Any:
        """A field or a table as an array. So too each one in a list or a dictionary."""
        if is_pandas(given):
            axes = zip(given.axes, variables, strict=False)
            return given.to_numpy()[np.ix_(*(self.order(axis, name, v) for axis, v in axes))]
        if "pandas" in sys.modules:
            if isinstance(given, Mapping) and any(map(is_pandas, given.values())):
                return {key: self.plain(value, name) for key, value in given.items()}
            if isinstance(given, list | tuple) and any(map(is_pandas, given)):
                return [self.plain(value, name) for value in given]
        return given


def by_vertex(graph: BaseGraph, given: Any, name: str) -> Any:
    """One number, or one list, for each vertex that the index names."""
    if not is_pandas(given):
        return given
    if given.ndim == 2 and _is_image(graph, given):
        assert isinstance(graph, Lattice)
        return _image(graph, given, name)
    if _is_unlabelled(graph, given.index):
        return (given.squeeze("columns") if given.ndim == 2 else given).to_numpy()
    return mapping(given, name, "{vertex: value}")


def weights_by_vertex(graph: BaseGraph, given: Any, name: str, states: StateNames) -> Any:
    """One number for each state: a Series for all vertices, or a DataFrame's row for each."""
    if is_pandas(given) and given.ndim == 2:
        return _rows(graph, given, given.to_numpy()[:, states.order(given.columns, name)], name)
    if _holds_arrays(given):
        given = by_vertex(graph, given, name)
        given = given if isinstance(given, Mapping) else list(given)
    return states.plain(given, name)


def lists_by_vertex(graph: BaseGraph, given: Any) -> Any:
    """A Series of lists, or a DataFrame with a row for each vertex: its colors, or a mask."""
    if isinstance(given, Mapping) and any(map(is_pandas, given.values())):
        return {
            vertex: row.index[row] if is_pandas(row) and row.to_numpy().dtype == np.bool_ else row
            for vertex, row in given.items()
        }
    if not is_pandas(given) or given.ndim == 1:
        return by_vertex(graph, given, "lists")
    cells = given.to_numpy()
    if cells.dtype == np.bool_:
        rows = [given.columns[row].tolist() for row in cells]
    elif given.shape[1] == 1 and _holds_arrays(given.iloc[:, 0]):
        rows = cells[:, 0]
    else:  # short rows are filled with NaN, which makes floats of the colors
        rows = [
            [int(cell) if isinstance(cell, float) and cell.is_integer() else cell for cell in row]
            for row in map(np.compress, given.notna().to_numpy(), cells)
        ]
    return _rows(graph, given, rows, "lists")


def by_edge(given: Any, name: str) -> Any:
    """One value for each pair of vertices in the index, or in a matrix's rows and columns."""
    if not is_pandas(given):
        return given
    if given.ndim == 2 and given.shape[1] != 1:
        return _matrix(given, name)
    if given.index.dtype.kind not in "iu":
        return mapping(given, name, "{(u, v): value}")
    if not given.index.is_monotonic_increasing:
        raise InvalidInputError(
            f"the index of {name} holds shuffled numbers, which name no edges: index it by pairs "
            "of vertices, or pass .to_numpy() to follow the order of graph.edges"
        )
    cells = given.to_numpy().ravel()
    return cells.tolist() if cells.dtype == object else cells


def tables_by_edge(given: Any, name: str, states: StateNames) -> Any:
    """A DataFrame is the table of every edge, and a Series holds a table for each edge."""
    return states.plain(by_edge(given, name) if _holds_arrays(given) else given, name)


def configurations(graph: BaseGraph, given: Any) -> NDArray[Any]:
    """States in any form that `log_weight` takes, as an array whose last axis is by id."""
    count, labels = graph.num_vertices, None
    if is_pandas(given) and given.ndim == 2 and given.shape[1] == count:
        labels = None if _is_unlabelled(graph, given.columns) else given.columns.tolist()
    elif isinstance(given := by_vertex(graph, given, "states"), Mapping):
        labels, given = list(given), list(given.values())
    array = reals(given, "states")
    if isinstance(graph, Lattice) and labels is None and array.shape[-graph.ndim :] == graph.shape:
        array = array.reshape(*array.shape[: -graph.ndim], count)
    ids = None if labels is None else graph.ids(labels)
    if array.shape[-1:] != (count,) or (ids is not None and len(np.unique(ids)) != count):
        raise InvalidInputError(
            f"states has shape {array.shape}, but needs one state for each of the {count} vertices"
        )
    if not (np.abs(array) < 2**31).all() or (array % 1).any():
        raise InvalidInputError("states must be whole numbers, from 0 to q - 1")
    return (array if ids is None else array[..., ids.argsort()]).astype(np.int32)


def _rows(graph: BaseGraph, frame: Any, rows: Any, name: str) -> Any:
    if _is_unlabelled(graph, frame.index):
        return rows
    positions = sys.modules["pandas"].Series(range(len(frame)), frame.index)
    return {vertex: rows[at] for vertex, at in mapping(positions, name, "").items()}


def _is_unlabelled(graph: BaseGraph, index: Any) -> bool:
    """pandas' own row numbers count positions, unless they are the graph's labels."""
    if len(index) != graph.num_vertices or index.dtype.kind not in "iu":
        return False
    positions = np.arange(len(index))
    if not np.array_equal(index, positions):
        return False
    try:
        return np.array_equal(graph.ids(positions), positions)
    except UnknownVertexError:
        return True


def _is_image(graph: BaseGraph, frame: Any) -> bool:
    if not isinstance(graph, Lattice) or graph.ndim != 2:
        return False
    is_column = frame.shape == (graph.num_vertices, 1) != graph.shape
    return not is_column and not any(isinstance(label, tuple) for label in frame.index[:1])


def _image(lattice: Lattice, frame: Any, name: str) -> Any:
    """Rows and columns are the two coordinates. Names there can only count positions."""
    rows, columns = (_numbers(axis) or list(range(len(axis))) for axis in frame.axes)
    cells = frame.to_numpy()
    if all(
        len(axis) == side and sorted(axis) == list(range(side))
        for axis, side in zip((rows, columns), lattice.shape, strict=True)
    ):
        return cells[np.ix_(np.argsort(rows), np.argsort(columns))]
    if not all(map(_numbers, frame.axes)) and frame.shape != lattice.shape:
        raise InvalidInputError(
            f"{name} has shape {frame.shape} on a lattice of shape {lattice.shape}, "
            "so its rows and columns must be labelled with coordinates"
        )
    pandas = sys.modules["pandas"]
    sites = pandas.Series(cells.ravel(), pandas.MultiIndex.from_product([rows, columns]))
    return mapping(sites, name, "")


def _matrix(frame: Any, name: str) -> dict[tuple[Any, Any], float]:
    """A symmetric matrix, or one triangle of it. Zero and NaN stand for no value."""
    vertices = frame.index.tolist()
    if not frame.index.is_unique or frame.shape[1] != len(frame) or set(frame) != set(vertices):
        raise InvalidInputError(
            f"as a DataFrame, {name} is a matrix with the same vertices as rows and as columns: "
            'for a list of edges pass frame.set_index(["source", "target"])["weight"]'
        )
    cells = reals(frame.reindex(columns=frame.index).to_numpy(), name)
    found: dict[tuple[Any, Any], float] = {}
    for row, column in np.argwhere((cells != 0) & ~np.isnan(cells)).tolist():
        edge = vertices[min(row, column)], vertices[max(row, column)]
        if found.setdefault(edge, cells[row, column]) != cells[row, column]:
            raise InvalidInputError(
                f"{name} gives edge {shown(edge)} two values: make the matrix symmetric"
            )
    return found


def _holds_arrays(given: Any) -> bool:
    if not is_pandas(given) or given.ndim != 1 or given.empty:
        return False
    return hasattr(given.iloc[0], "__len__")


def _numbers(axis: Any) -> list[int]:
    """An axis's labels if they are all whole numbers, which a CSV's header gives as text."""
    labels: NDArray[Any] = axis.to_numpy()
    texts = [str(label).removesuffix(".0") for label in labels.astype(object)]
    if labels.dtype == np.bool_:
        return [int(label) for label in labels]
    return list(map(int, texts)) if all(t.removeprefix("-").isdecimal() for t in texts) else []
