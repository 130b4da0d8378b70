"""What `obj[key]` asks for."""

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from localgibbs_client.checks import States, check_answer_size, integer, shown
from localgibbs_client.errors import InvalidInputError, LimitError, UnknownVertexError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice

MAX_WHOLE = 2**26
"""The most vertices, of a graph or along an axis, that a query takes without naming its ends."""


class Selection(NamedTuple):
    """A call of `sample` or `window`, and the shape that its answer should take."""

    query: str
    arguments: tuple[Any, ...]
    shape: tuple[int, ...] = (-1,)

    def shaped(self, states: States) -> Any:
        return states.reshape(self.shape) if self.shape else states.item()


def select(graph: BaseGraph | None, key: Any) -> Selection:
    """`graph` may be None for an explicit one, which a client does not hold."""
    if _is_array(key):
        return Selection("sample", (key,))
    if isinstance(graph, Lattice):
        return _in_lattice(graph, key if isinstance(key, tuple) else (key,))
    if key is Ellipsis or (isinstance(key, slice) and key == slice(None)):
        return Selection("sample", ())
    if not isinstance(key, slice):
        return Selection("sample", ([key],), ())
    if graph is None or isinstance(graph, Graph):
        raise InvalidInputError(
            "a graph with labels cannot be sliced: pass a list of them, or slice obj.sample()"
        )
    return Selection("sample", (_span(key, graph.num_vertices, False, "the graph"),))


def check_whole(graph: BaseGraph) -> None:
    if graph.num_vertices > MAX_WHOLE and not isinstance(graph, Graph):
        raise LimitError(
            f"{graph!r} is too large to give whole (limit {MAX_WHOLE} vertices): "
            "name the vertices or the window that you want"
        )


def _in_lattice(lattice: Lattice, key: tuple[Any, ...]) -> Selection:
    parts = _per_axis(key, lattice.ndim)
    if any(_is_array(part) for part in parts):
        return _points(parts)
    spans, shape = [], []
    for axis, (part, side, wraps) in enumerate(
        zip(parts, lattice.shape, lattice.periodic, strict=True)
    ):
        if isinstance(part, slice):
            spans.append(_span(part, side, wraps, f"axis {axis}"))
            shape.append(_length(spans[-1]))
            continue
        x = integer(part, "a coordinate")
        if not wraps and not -side <= x < side:
            raise UnknownVertexError(
                f"index {shown(x)} is outside the lattice: open axis {axis} has {side} sites"
            )
        spans.append(range(x % side, x % side + 1))
    if not shape:
        return Selection("sample", ([tuple(span.start for span in spans)],), ())
    check_answer_size(math.prod(side or 1 for side in shape))
    if 0 in shape:
        return Selection("sample", ([],), tuple(shape))
    if all(span.step == 1 for span in spans):
        box = [span.start for span in spans], [len(span) for span in spans]
        return Selection("window", box, tuple(shape))
    lines = [
        np.fromiter((x % side for x in span), np.uint64, len(span))
        for span, side in zip(spans, lattice.shape, strict=True)
    ]
    return _points(np.ix_(*lines))._replace(shape=tuple(shape))


def _is_array(key: Any) -> bool:
    return isinstance(key, list | range) or getattr(key, "ndim", 0) > 0


def _per_axis(key: tuple[Any, ...], ndim: int) -> list[Any]:
    """One index for each axis. As in numpy, `...` or the end stands for whole axes."""
    parts = [part for part in key if part is not Ellipsis]
    if len(parts) > ndim or len(key) - len(parts) > 1:
        raise UnknownVertexError(f"{shown(key)} has too many indices for {ndim} dimensions")
    gap = next((at for at, part in enumerate(key) if part is Ellipsis), len(key))
    return parts[:gap] + [slice(None)] * (ndim - len(parts)) + parts[gap:]


def _points(parts: Any) -> Selection:
    """Arrays of coordinates, one for each axis, broadcast against each other."""
    try:
        columns = np.broadcast_arrays(*parts)
    except ValueError:
        columns = ()
    if not columns or any(c.size and c.dtype.kind not in "iu" for c in columns):
        raise InvalidInputError(
            "arrays of coordinates must hold integers, fit one shape, and not be mixed with slices"
        )
    check_answer_size(columns[0].size)
    mixed = np.result_type(*columns).kind == "f"  # int64 beside uint64
    points = np.stack(columns, axis=-1, dtype=object if mixed else None).reshape(-1, len(columns))
    return Selection("sample", (points,), columns[0].shape)


def _span(part: slice, side: int, wraps: bool, name: str) -> range:
    """The coordinates of a slice. numpy's rules hold, but a periodic axis has no ends."""
    try:
        ends = (part.start, part.stop, part.step)
        start, stop, step = (None if end is None else operator.index(end) for end in ends)
        as_in_numpy = range(side)[start:stop:step]
    except (TypeError, ValueError):
        raise InvalidInputError(
            f"a slice takes integers and a step other than 0, not {shown(part)}"
        ) from None
    step = as_in_numpy.step
    low, high = (start, stop) if step > 0 else (stop, start)
    counts_from_end = high is None or high < 0 <= (low or 0)
    if counts_from_end and side > MAX_WHOLE:
        raise LimitError(
            f"{name} has {side} sites, too many for a slice that runs to its end: "
            "give both ends, as in 0:16"
        )
    if not wraps and not as_in_numpy and high is not None and (low or 0) < 0 < high:
        raise UnknownVertexError(f"{name} is not periodic, so {low}:{high} cannot run across 0")
    if not wraps or counts_from_end or (step < 0 and stop is None):
        return as_in_numpy
    return range(start or 0, stop or 0, step)


def _length(span: range) -> int:
    """`len` stops at 2**63."""
    return max(0, -((span.start - span.stop) // span.step))
