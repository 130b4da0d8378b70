"""The labels of an explicit graph, sorted so that ids never depend on the order of input."""

import math
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Ids, frozen, listed, range_as_array, shown
from localgibbs_client.errors import InvalidInputError, UnknownVertexError
from localgibbs_client.graphs.base import is_integer_array

Label: TypeAlias = "int | float | str | tuple[Label, ...]"

MAX_LABEL_DEPTH = 16
_INT64 = np.iinfo(np.int64)


def as_label(value: Any, depth: int = 0) -> Label:
    """Turn numpy scalars into Python's and lists into tuples, and refuse what has no order."""
    if type(value) in (str, int):
        return value  # type: ignore[no-any-return]
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, int):
        return int(value)
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    if isinstance(value, tuple | list) and depth < MAX_LABEL_DEPTH:
        return tuple(as_label(part, depth + 1) for part in value)
    raise InvalidInputError(
        f"{shown(value)} cannot be a vertex: labels are finite numbers, strings or tuples of them"
    )


def label_order(label: Label) -> tuple[int, Any]:
    """Sort key: numbers by value, then strings by code point, then tuples item by item."""
    if isinstance(label, tuple):
        return 2, [label_order(part) for part in label]
    return (1, label) if isinstance(label, str) else (0, label)


class Labels:
    """Sorted, distinct labels. `values` is an int64 array if they all fit one, else a tuple."""

    def __init__(self, labels: Iterable[Any]) -> None:
        self.values: NDArray[np.int64] | tuple[Label, ...]
        self._index: dict[Label, int] = {}
        if fits_int64(labels, ndim=1):
            array = np.array(labels, dtype=np.int64)
            self.values = frozen(array if (array[1:] > array[:-1]).all() else np.unique(array))
            return
        distinct = {as_label(label) for label in listed(labels, "vertices")}
        if all(isinstance(x, int) and _INT64.min <= x <= _INT64.max for x in distinct):
            self.values = frozen(np.sort(np.array(list(distinct), dtype=np.int64)))
        else:
            all_text = all(isinstance(x, str) for x in distinct)
            self.values = tuple(sorted(distinct, key=str if all_text else label_order))
            self._index = {label: i for i, label in enumerate(self.values)}

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, vertex_id: int) -> Label:
        if isinstance(self.values, tuple):
            return self.values[vertex_id]
        return int(self.values[vertex_id])

    def tolist(self) -> list[Label]:
        return list(self.values if isinstance(self.values, tuple) else self.values.tolist())

    def find(self, vertex: Any) -> int | None:
        """The id of a label, or None."""
        label = as_label(vertex)
        if isinstance(self.values, tuple):
            return self._index.get(label)
        if not isinstance(label, int | float) or not _INT64.min <= label <= _INT64.max:
            return None
        position = int(self.values.searchsorted(int(label)))
        return position if position < len(self) and self[position] == label else None

    def id_of(self, vertex: Any) -> int:
        found = self.find(vertex)
        if found is None:
            known = "it has no vertices"
            if len(self):
                known = f"its labels run from {shown(self[0])} to {shown(self[len(self) - 1])}"
            raise UnknownVertexError(f"the graph has no vertex {shown(vertex)}: {known}")
        return found

    def ids(self, vertices: Iterable[Any]) -> Ids:
        vertices = range_as_array(vertices)
        if not isinstance(vertices, np.ndarray):
            vertices = listed(vertices, "vertices")
        if not isinstance(self.values, tuple) and len(self):
            array = _as_int64(vertices)
            if array is not None:
                return self._integer_ids(self.values, array)
        wanted = listed(vertices, "vertices")
        try:
            return np.fromiter(map(self._index.__getitem__, wanted), np.uint64, len(wanted))
        except (KeyError, TypeError):  # a list for a tuple, or an unknown vertex to be named
            return np.array([self.id_of(v) for v in wanted], dtype=np.uint64)

    def _integer_ids(self, known: NDArray[np.int64], wanted: NDArray[np.int64]) -> Ids:
        consecutive = int(known[-1]) - int(known[0]) == len(known) - 1
        guess = wanted - known[0] if consecutive else known.searchsorted(wanted)
        unknown = known.take(guess, mode="clip") != wanted
        if unknown.any():
            self.id_of(wanted[unknown.argmax()])
        return guess.astype(np.uint64)


def fits_int64(value: object, ndim: int) -> bool:
    """Whether `value` is a non-empty integer array that int64 holds without loss."""
    if not is_integer_array(value, ndim):
        return False
    array = np.asarray(value)
    return array.dtype != np.uint64 or int(array.max()) <= _INT64.max


def _as_int64(vertices: Any) -> NDArray[np.int64] | None:
    try:
        array = np.asarray(vertices)
    except ValueError:
        return None
    return array.astype(np.int64, copy=False) if fits_int64(array, ndim=1) else None
