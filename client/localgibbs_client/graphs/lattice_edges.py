"""The edges of a lattice in bulk. Its ids must fit int64."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids
from localgibbs_client.graphs.base import Arrange, sort_pairs

_Integers = NDArray[np.int64]


class Grid(Protocol):
    """What these functions read of a `Lattice`."""

    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    strides: tuple[int, ...]
    starts: tuple[int, ...]
    reach: int

    @property
    def directions(self) -> tuple[tuple[int, ...], ...]: ...
    @property
    def even_only(self) -> tuple[int, ...]: ...
    def steps(self, here: int) -> dict[int, tuple[int, bool]]: ...


def steps_can_meet(lattice: Grid) -> bool:
    """Whether a periodic side is so short that two steps lead to one vertex."""
    sides = zip(lattice.shape, lattice.periodic, strict=True)
    return any(wraps and side <= 2 * lattice.reach for side, wraps in sides)


def degree_tables(lattice: Grid) -> Iterator[NDArray[np.int16]]:
    """For each site of a cell, the degrees across the grid, unless some edges are `even_only`.

    One entry stands for all of a periodic axis, and entry `reach` for the middle of an open one.
    """
    axes, starts = len(lattice.shape) - bool(lattice.starts), lattice.starts
    sides = list(zip(lattice.shape, lattice.periodic, strict=True))
    shape = [1 if wraps else min(side, 2 * lattice.reach + 1) for side, wraps in sides[:axes]]
    steps: list[set[tuple[int, ...]]] = [set() for _ in range(math.prod(lattice.shape[axes:]))]
    for (index, direction), sign in product(enumerate(lattice.directions), (-1, 1)):
        site = starts[index] + (sign < 0) * direction[-1] if starts else 0
        moves = zip(direction, sides, strict=True)
        steps[site].add(tuple(sign * x % side if wraps else sign * x for x, (side, wraps) in moves))
    for own in steps:
        table = np.zeros(shape, np.int16)
        for step in filter(any, own):
            cuts = (
                slice(None) if wraps else slice(max(-x, 0), max(size - x, 0))
                for x, size, wraps in zip(step, shape, lattice.periodic, strict=False)
            )
            table[tuple(cuts)] += 1
        yield table


def most_edges(lattice: Grid) -> int:
    """Of a lattice that goes by parity: the number of edges, or more if a periodic side is 2."""
    sides = list(zip(lattice.shape, lattice.periodic, strict=True))
    counts = [
        math.prod(
            side - (step != 0 and not (wraps and side > 1))
            for step, (side, wraps) in zip(direction, sides, strict=True)
        )
        for direction in lattice.directions
    ]
    return sum(counts) - sum(counts[index] // 2 for index in lattice.even_only)


def edges_from(lattice: Grid, starts: _Integers) -> _Integers:
    """A row for each edge that starts at one of these ids: its start, its end and its direction."""
    if steps_can_meet(lattice):
        rows = [
            (start, end, direction)
            for start in starts.tolist()
            for end, (direction, forward) in lattice.steps(start).items()
            if forward
        ]
        return np.array(rows, np.int64).reshape(-1, 3)
    ends = np.column_stack(list(_ends(lattice, starts)))
    real = ends >= 0
    at, directions = np.nonzero(real)
    return np.column_stack([starts[at], ends[real], directions])


def are_edges(lattice: Grid, pairs: Ids) -> NDArray[np.bool_]:
    first, second = pairs.astype(np.int64).T
    found = np.zeros(len(pairs), np.bool_)
    for starts, wanted in ((first, second), (second, first)):
        for ends in _ends(lattice, starts):
            found |= ends == wanted
    found &= first != second
    return found


def sorted_edges(lattice: Grid) -> tuple[Ids, Arrange]:
    """`BaseGraph.sorted_edges`, without sorting them all.

    Between the first and the last row, every two rows have the same edges but for a shift of ids.
    So one such band is sorted and repeated. The rim that is left is sorted as a whole.
    """
    row = lattice.strides[0]
    bands = max(0, lattice.shape[0] - 2) // 2
    rest = np.arange((1 + 2 * bands) * row, math.prod(lattice.shape))
    rim = edges_from(lattice, np.concatenate([np.arange(row), rest]))
    band = edges_from(lattice, np.arange(row, (3 if bands else 1) * row))
    (rim_pairs, rim_order), (band_pairs, band_order) = map(sort_pairs, (rim[:, :2], band[:, :2]))

    # The bands stand after the first row's edges, of which sorting makes more: those that wrap.
    listed_before, size = np.count_nonzero(rim[:, 0] < row), bands * len(band)
    start = np.count_nonzero(rim_pairs[:, 0] < row)
    rim_order[rim_order >= listed_before] += size
    pairs, middle = np.empty((len(rim) + size, 2), np.uint64), slice(start, start + size)
    pairs[:start], pairs[middle.stop :] = rim_pairs[:start], rim_pairs[start:]
    shifts = np.arange(bands, dtype=np.uint64) * np.uint64(2 * row)
    np.add.outer(shifts, band_pairs.ravel(), out=pairs[middle].reshape(bands, band_pairs.size))

    def arrange(values: Floats, out: Floats) -> None:
        out[:start], out[middle.stop :] = values[rim_order[:start]], values[rim_order[start:]]
        listed = values[listed_before : listed_before + size].reshape(bands, len(band))
        listed.take(band_order, axis=1, out=out[middle].reshape(listed.shape), mode="clip")

    return pairs, arrange


def _ends(lattice: Grid, starts: _Integers) -> Iterator[_Integers]:
    """For each direction, the id that is one step from each start, or -1."""
    for index, direction in enumerate(lattice.directions):
        ends, absent = starts.copy(), np.zeros(len(starts), np.bool_)
        for axis in np.flatnonzero(direction).tolist():
            step, side, stride = direction[axis], lattice.shape[axis], lattice.strides[axis]
            x = starts // stride % side
            there = (x + step) % side
            ends += (there - x) * stride
            if not lattice.periodic[axis]:
                absent |= there != x + step
        if lattice.starts:
            absent |= starts % lattice.shape[-1] != lattice.starts[index]
        if index in lattice.even_only:
            absent |= np.sum(np.unravel_index(starts, lattice.shape), axis=0) % 2 == 1
        ends[absent] = -1
        yield ends
