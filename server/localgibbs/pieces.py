"""Ways to cut a query into pieces: for threads, for streamed answers and for showing progress.

A list of n vertices is a box of the shape (n,). Even an empty box has one piece.
"""

import math
import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from localgibbs_client.graphs import Box, Lattice

_QUICK_SECONDS = 0.25


class Piece(NamedTuple):
    """A part of a box, placed by its offset from the box's first corner."""

    offset: tuple[int, ...]
    shape: tuple[int, ...]

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(at, at + side) for at, side in zip(*self, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def within(self, box: Box, lattice: Lattice) -> Box:
        """The sites that this piece of `box` stands for."""
        corner = zip(box.origin, self.offset, lattice.shape, strict=True)
        return Box(tuple((start + at) % side for start, at, side in corner), self.shape)


def in_rows(shape: Sequence[int], most: int) -> Iterator[Piece]:
    """Pieces of at most `most` entries that, one after another, follow row-major order."""
    sides = []
    for side in reversed(shape):
        sides.append(max(1, min(side, most)))
        most //= max(1, side)
    return _grid(shape, sides[::-1], [0] * len(shape))


def in_blocks(shape: Sequence[int], most: int) -> Iterator[Piece]:
    """Pieces of at most `most` entries, as near to cubes as halving gets."""
    return in_tiles(shape, most, [1] * len(shape), [0] * len(shape))


def in_tiles(
    shape: Sequence[int], most: int, tile: Sequence[int], origin: Sequence[int]
) -> Iterator[Piece]:
    """Compact pieces, each made of whole tiles of the lattice except at the box's own edges.

    A piece has at most `most` entries, or is one tile. Compact pieces have the least margin.
    """
    phases = [start % side for start, side in zip(origin, tile, strict=True)]
    sides = [-(-(at + n) // unit) * unit for at, n, unit in zip(phases, shape, tile, strict=True)]
    while math.prod(map(min, sides, shape)) > most:
        axes = [axis for axis, unit in enumerate(tile) if sides[axis] > unit]
        if not axes:
            break
        longest = max(axes, key=sides.__getitem__)
        sides[longest] = (sides[longest] // tile[longest] + 1) // 2 * tile[longest]
    return _grid(shape, sides, phases)


def in_growing_bands(
    shape: Sequence[int],
    first: int,
    most: int,
    tile: Sequence[int] | None = None,
    origin: Sequence[int] | None = None,
) -> Iterator[Piece]:
    """Bands in row-major order, which double while the caller gets through them quickly.

    They grow from about `first` entries to about `most`, and are at least one layer thick. With
    a `tile`, they end where tiles do, given that the box starts at `origin`.
    """
    axis = next((axis for axis, side in enumerate(shape) if side > 1), 0)
    layer = max(1, math.prod(shape[axis + 1 :]))
    unit, phase = tile[axis] if tile else 1, origin[axis] if origin else 0
    thickness, start = max(1, min(first, most) // layer), 0
    while True:
        stop = min(shape[axis], start + thickness + -(phase + start + thickness) % unit)
        began = time.monotonic()
        yield Piece(
            tuple(start * (at == axis) for at in range(len(shape))),
            (*shape[:axis], stop - start, *shape[axis + 1 :]),
        )
        if stop == shape[axis]:
            return
        if time.monotonic() - began < _QUICK_SECONDS:
            thickness = max(thickness, min(2 * thickness, most // layer))
        start = stop


def _grid(shape: Sequence[int], sides: Sequence[int], phases: Sequence[int]) -> Iterator[Piece]:
    """Cut each axis every `side` entries, as if it began `phase` entries sooner."""
    if 0 in shape:
        yield Piece((0,) * len(shape), tuple(shape))
    elif not shape:
        yield Piece((), ())
    else:
        for cut in range(-phases[0], shape[0], sides[0]):
            start, stop = max(0, cut), min(shape[0], cut + sides[0])
            for rest in _grid(shape[1:], sides[1:], phases[1:]):
                yield Piece((start, *rest.offset), (stop - start, *rest.shape))
