"""Queries of a stateless backward method, cut into pieces for threads and vector code."""

from functools import cached_property
from itertools import product
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.methods.backward.engine import VALUES_PER_PIECE, BackwardEngine
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.backward.stateless_sampler import StatelessSampler
from localgibbs.parallel import run_pieces
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import Ids, States, check_answer_size
from localgibbs_client.graphs import Box, Lattice

_Sampler = TypeVar("_Sampler", bound=StatelessSampler)

_LAYERED_PIECE = (256, 2048)  # the rings of a strip this wide stay in the second-level cache
_MIN_LAYERED_SIDE = 16


class StatelessEngine(BackwardEngine[_Sampler]):
    layers = 0
    """Half rounds that a window of a square lattice runs forwards; 0 if there is no vector step.

    Only speed depends on it.
    """

    def exceptional_ids(self) -> list[Ids]:
        """The vertices whose update is not the model's default one."""
        return [self.pins.ids]

    def sample(self, ids: Ids, budget: Budget, state: Revealed | None = None) -> States:
        ids = np.ascontiguousarray(ids)
        out = np.empty(len(ids), dtype=np.int32)
        if len(ids) <= VALUES_PER_PIECE:
            self.sample_piece(ids, out, budget)
            return out

        def fill(start: int) -> None:
            piece = slice(start, start + VALUES_PER_PIECE)
            self.sample_piece(ids[piece], out[piece], budget)

        run_pieces(fill, range(0, len(ids), VALUES_PER_PIECE), self.threads, budget)
        return out

    def sample_piece(self, ids: Ids, out: States, budget: Budget) -> None:
        self.with_sampler(lambda sampler: sampler.sample_under(self._key, ids, out[None], budget))

    def window(self, box: Box, budget: Budget, state: Revealed | None = None) -> States:
        lattice = require_lattice(self.graph)
        check_answer_size(box.size)
        out = np.empty(box.shape, dtype=np.int32)
        if not box.size:
            return out
        layered = self._suits_layers(lattice, box)
        if layered:
            cuts = [self._regular_cuts(lattice, box, axis) for axis in range(2)]
        else:
            cuts = _even_cuts(box.shape)

        def fill(piece: tuple[slice, ...]) -> None:
            origin = [start + cut.start for start, cut in zip(box.origin, piece, strict=True)]
            part = lattice.box(origin, out[piece].shape)
            if layered and self._is_regular(lattice, part):
                self._fill_by_layers(lattice, part, out[piece], budget)
            else:
                out[piece] = self._sample_here(lattice.box_ids(part), budget).reshape(part.shape)

        run_pieces(fill, product(*cuts), self.threads, budget)
        return out

    @cached_property
    def _key(self) -> Ids:
        return np.array([self.seed], dtype=np.uint64)

    @cached_property
    def _exceptions(self) -> Ids:
        return np.unique(np.concatenate(self.exceptional_ids()))

    @property
    def _reach(self) -> int:
        """How far from an irregular vertex the vector steps can go wrong."""
        return self.layers + 1

    def _sample_here(self, ids: Ids, budget: Budget) -> States:
        out = np.empty(len(ids), dtype=np.int32)
        self.sample_piece(ids, out, budget)
        return out

    def _suits_layers(self, lattice: Lattice, box: Box) -> bool:
        return (
            self.layers > 0
            and lattice.ndim == 2
            and lattice.neighborhood == "square"
            and min(lattice.shape) > 2 * self._reach
            and min(box.shape) >= _MIN_LAYERED_SIDE
            and len(self._exceptions) * (2 * self._reach) ** 2 < lattice.num_vertices
        )

    def _border(self, lattice: Lattice, axis: int) -> int:
        """The width of the bands at both ends of an axis in which the checkerboard breaks."""
        return 0 if lattice.periodic[axis] and lattice.shape[axis] % 2 == 0 else self._reach

    def _regular_cuts(self, lattice: Lattice, box: Box, axis: int) -> list[slice]:
        """Cut one axis so that no piece wraps, or lies partly in a border."""
        side, border = lattice.shape[axis], self._border(lattice, axis)
        cuts, start = [], 0
        while start < box.shape[axis]:
            at = (box.origin[axis] + start) % side
            room = min(stop - at for stop in (border, side - border, side) if stop > at)
            end = min(start + min(room, _LAYERED_PIECE[axis]), box.shape[axis])
            cuts.append(slice(start, end))
            start = end
        return cuts

    def _is_regular(self, lattice: Lattice, part: Box) -> bool:
        borders = [self._border(lattice, axis) for axis in range(2)]
        return all(
            border <= start < side - border
            for border, start, side in zip(borders, part.origin, lattice.shape, strict=True)
        )

    def _fill_by_layers(self, lattice: Lattice, part: Box, out: States, budget: Budget) -> None:
        doubtful = _near(lattice, part, self._exceptions, self._reach)
        self.with_sampler(
            lambda s: s.fill(self.seed, part.origin, self.layers, doubtful is None, out, budget)
        )
        if doubtful is not None:
            out[doubtful] = self._sample_here(lattice.box_ids(part)[doubtful.ravel()], budget)


def _even_cuts(shape: tuple[int, ...]) -> list[list[slice]]:
    """Cut a box into blocks of at most VALUES_PER_PIECE, as near to cubes as halving gets."""
    block = list(shape)
    while np.prod(block, dtype=np.float64) > VALUES_PER_PIECE:
        block[block.index(max(block))] = (max(block) + 1) // 2
    return [
        [slice(start, start + step) for start in range(0, extent, step)]
        for extent, step in zip(shape, block, strict=True)
    ]


def _near(lattice: Lattice, part: Box, ids: Ids, reach: int) -> NDArray[np.bool_] | None:
    """The sites of a box that lie within `reach` rows and columns of `ids`, or None."""
    if not len(ids):
        return None
    (top, left), (height, width) = part
    rows, columns = lattice.shape
    near = np.zeros(part.shape, dtype=np.bool_)
    for y in range(-reach, height + reach):
        row_start = (top + y) % rows * columns
        for turn in (-columns, 0, columns):  # the margin may wrap to either side
            low, high = max(left - reach + turn, 0), min(left + width + reach + turn, columns)
            if low >= high:
                continue
            first = ids.searchsorted(np.uint64(row_start + low))
            last = ids.searchsorted(np.uint64(row_start + high - 1), side="right")
            for found in ids[first:last].tolist():
                x = found - row_start - turn - left
                near[max(y - reach, 0) : y + reach + 1, max(x - reach, 0) : x + reach + 1] = True
    return near if near.any() else None
