"""Long queries in pieces, so that there is progress to show.

The pieces go in the order of the whole query, on which the values of a stateful method depend.
Their sizes follow the clock, on which no value depends.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from localgibbs.cli.flags.naming import Vertices
from localgibbs.cli.progress import progress
from localgibbs_client.base_object import BaseObject
from localgibbs_client.checks import MAX_ID, States, check_answer_size, integer
from localgibbs_client.graphs import Lattice
from localgibbs_client.results import Marginal

FIRST_VALUES = 2**14
REGION_VALUES = 2**20
"""The least piece for heat-bath, which pays for the margin of each."""
_MOST_VALUES = 2**24
_PIECE_SECONDS = 0.25
_SERVED_TILE_SIDE = 512  # as in two dimensions; a wrong guess only costs time


class Pieces:
    """The queries of an object. `whole` asks in one call, to which a work cap then applies."""

    def __init__(self, obj: BaseObject, whole: bool = False) -> None:
        self._obj = obj
        self._whole = whole
        self._by_region = obj.method == "heat-bath"
        self._first = REGION_VALUES if self._by_region else FIRST_VALUES

    def sample(self, vertices: Vertices) -> States:
        states = np.empty(len(vertices), dtype=np.int32)
        with progress("sampling", len(vertices), "vertices") as advance:
            for part in self._slices(len(vertices), self._first, _MOST_VALUES):
                states[part] = self._obj.sample(vertices[part])
                advance(part.stop - part.start)
        return states

    def window(self, lattice: Lattice, origin: Sequence[int], shape: Sequence[int]) -> States:
        box = lattice.box(origin, shape)
        check_answer_size(math.prod(side or 1 for side in box.shape))
        states = np.empty(box.shape, dtype=np.int32)
        axis = next((axis for axis, side in enumerate(box.shape) if side > 1), 0)
        layer = max(1, math.prod(box.shape[axis + 1 :]))
        tile = self._tile_side(axis)

        def to_tile_edge(stop: int) -> int:
            coordinate = (box.origin[axis] + stop) % lattice.shape[axis]
            return stop + min(-coordinate % tile, lattice.shape[axis] - coordinate)

        sizes = self._first // layer, _MOST_VALUES // layer
        with progress("sampling", box.size, "vertices") as advance:
            for part in self._slices(box.shape[axis], *sizes, to_tile_edge):
                band = states[(slice(None),) * axis + (part,)]
                corner = [x + part.start * (at == axis) for at, x in enumerate(box.origin)]
                band[...] = self._obj.window(corner, band.shape)
                advance(band.size)
        return states

    def draw(self, vertices: Vertices, count: int, start: int) -> States:
        width = max(1, len(vertices))
        check_answer_size(integer(count, "count", 0) * width)
        integer(start, "start", 0, MAX_ID - count)
        states = np.empty((count, len(vertices)), dtype=np.int32)
        with progress("drawing", count, "draws") as advance:
            for part in self._slices(count, 1, _MOST_VALUES // width):
                states[part] = self._obj.draw(vertices, part.stop - part.start, start + part.start)
                advance(part.stop - part.start)
        return states

    def marginals(
        self, vertices: Vertices, q: int, given: Mapping[Any, int], epsilon: float, delta: float
    ) -> list[Marginal]:
        check_answer_size(len(vertices) * q)
        found: list[Marginal] = []
        with progress("estimating", len(vertices), "vertices") as advance:
            for part in self._slices(len(vertices), 4, _MOST_VALUES // q):
                found += self._obj.marginals(vertices[part], given, epsilon, delta)
                advance(part.stop - part.start)
        return found

    def _tile_side(self, axis: int) -> int:
        if not self._by_region:
            return 1
        engine = getattr(self._obj, "engine", None)
        if engine is None:
            return _SERVED_TILE_SIDE
        return int(engine.tile_shape[axis]) if engine.tile_shape else 1

    def _slices(
        self, total: int, first: int, most: int, extended: Callable[[int], int] = int
    ) -> Iterator[slice]:
        """At least one slice. They grow while the caller gets through them quickly."""
        size = total if self._whole else max(1, min(first, most))
        start = 0
        while True:
            stop = min(total, extended(start + size))
            began = time.monotonic()
            yield slice(start, stop)
            if stop == total:
                return
            if time.monotonic() - began < _PIECE_SECONDS:
                size = max(size, min(2 * size, most))
            start = stop
