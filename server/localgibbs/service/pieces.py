"""Ways to cut a box into pieces, so that an answer of any size needs little memory."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple


class Piece(NamedTuple):
    offset: tuple[int, ...]
    shape: tuple[int, ...]

    @property
    def slices(self) -> tuple[slice, ...]:
        return tuple(slice(at, at + side) for at, side in zip(*self, strict=True))


def in_rows(shape: Sequence[int], most: int) -> Iterator[Piece]:
    """Pieces of at most `most` entries that, one after another, follow row-major order."""
    sides = []
    for side in reversed(shape):
        sides.append(max(1, min(side, most)))
        most //= max(1, side)
    return _grid(shape, sides[::-1], [0] * len(shape))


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
