"""Long queries, asked a piece at a time, so that each stays under the caps and shows progress.

The pieces go in the order of the whole query, on which the values of a stateful method depend.
Their sizes follow the clock, on which no value depends.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from localgibbs.cli.flags.naming import Vertices
from localgibbs.cli.progress import progress
from localgibbs.pieces import Piece, in_growing_bands
from localgibbs_client.base_object import BaseObject
from localgibbs_client.checks import MAX_ID, States, check_answer_size, integer
from localgibbs_client.errors import DeadlineError, WorkLimitError
from localgibbs_client.graphs import Lattice
from localgibbs_client.results import Marginal, Promise

FIRST_VALUES = 2**14
MOST_VALUES = 2**24
_FIRST_MARGINALS = 4
_SERVED_REGION_VALUES = 2**20  # fewer, since a call has a deadline
_SERVED_TILE_SIDE = 512  # as in two dimensions; a wrong guess only costs time


class Asker:
    """The queries of an object. `whole` asks in one call, to which a work cap then applies."""

    def __init__(self, obj: BaseObject, whole: bool = False) -> None:
        self._obj = obj
        self._whole = whole
        # A method that works on whole regions pays for the margin of each piece.
        self._served_regions = getattr(obj, "_by_regions", False)
        self._first = _SERVED_REGION_VALUES if self._served_regions else FIRST_VALUES
        if engine := getattr(obj, "engine", None):
            from localgibbs.methods.backward.engine import BackwardEngine  # not for a client

            self._first = FIRST_VALUES if isinstance(engine, BackwardEngine) else MOST_VALUES

    def sample(self, vertices: Vertices) -> States:
        states = np.empty(len(vertices), dtype=np.int32)
        with progress("sampling", len(vertices), "vertices") as advance:
            for piece in self._pieces(states.shape, self._first, MOST_VALUES):
                states[piece.slices] = self._obj.sample(vertices[piece.slices[0]])
                advance(piece.size)
        return states

    def window(self, lattice: Lattice, origin: Sequence[int], shape: Sequence[int]) -> States:
        box = lattice.box(origin, shape)
        check_answer_size(math.prod(side or 1 for side in box.shape))
        states = np.empty(box.shape, dtype=np.int32)
        tile = [_SERVED_TILE_SIDE if self._served_regions else 1] * lattice.ndim
        with progress("sampling", box.size, "vertices") as advance:
            for piece in self._pieces(box.shape, self._first, MOST_VALUES, tile, box.origin):
                part = piece.within(box, lattice)
                states[piece.slices] = self._obj.window(part.origin, part.shape)
                advance(piece.size)
        return states

    def draw(self, vertices: Vertices, count: int, start: int) -> States:
        width = max(1, len(vertices))
        check_answer_size(integer(count, "count", 0) * width)
        integer(start, "start", 0, MAX_ID - count)
        states = np.empty((count, len(vertices)), dtype=np.int32)
        with progress("drawing", count, "draws") as advance:
            for piece in self._pieces((count,), 1, MOST_VALUES // width):
                states[piece.slices] = self._obj.draw(vertices, piece.size, start + piece.offset[0])
                advance(piece.size)
        return states

    def marginals(
        self, vertices: Vertices, q: int, given: Mapping[Any, int], promise: Promise
    ) -> list[Marginal]:
        """All at once if that can be, since one pass of elimination serves every vertex."""
        check_answer_size(len(vertices) * q)

        def ask(first: int) -> list[Marginal]:
            found: list[Marginal] = []
            with progress("finding marginals", len(vertices), "vertices") as advance:
                for piece in self._pieces((len(vertices),), first, MOST_VALUES // q):
                    found += self._obj.marginals(vertices[piece.slices[0]], given, *promise)
                    advance(piece.size)
            return found

        try:
            return ask(len(vertices))
        except (WorkLimitError, DeadlineError):
            if self._whole or len(vertices) <= _FIRST_MARGINALS:
                raise
        return ask(_FIRST_MARGINALS)

    def _pieces(
        self, shape: Sequence[int], first: int, most: int, *tiling: Sequence[int]
    ) -> Iterator[Piece]:
        if self._whole:
            return iter([Piece((0,) * len(shape), tuple(shape))])
        return in_growing_bands(shape, first, most, *tiling)
