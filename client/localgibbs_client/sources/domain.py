"""What a source is read for: the sites or the edges of a lattice."""

import math
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.graphs import Box, Lattice

Point = tuple[int, ...]


class Domain(NamedTuple):
    """An array of its numbers is indexed [direction, *coordinates, *the axes of one value].

    That of sites has one direction. So has that of edges if all directions have the same numbers.
    """

    shape: Point
    periodic: tuple[bool, ...]
    directions: tuple[Point, ...] = ()
    """Empty for sites."""
    starts: Point = ()
    """As a lattice's. If there are any, the last axis is that of a cell."""

    @classmethod
    def of(cls, lattice: Lattice, edges: bool = False) -> "Domain":
        directions = lattice.directions if edges else ()
        return cls(lattice.shape, lattice.periodic, directions, lattice.starts)

    @property
    def grid_shape(self) -> Point:
        return self.shape[:-1] if self.starts else self.shape

    @property
    def leading(self) -> int:
        """The number of axes before those of a value."""
        return 1 + len(self.shape)

    @property
    def layers(self) -> int:
        return max(1, len(self.directions))

    def pieces(self, box: Box) -> Iterator[tuple[Box, tuple[slice, ...]]]:
        """Parts of a box that do not wrap, each with its place in the box's array."""
        for cuts in product(*map(_runs, box.origin, box.shape, self.shape)):
            starts, places = zip(*cuts, strict=True)
            yield Box(starts, tuple(cut.stop - cut.start for cut in places)), (slice(None), *places)

    def site(self, box: Box, index: Any) -> Point:
        """The coordinates of entry `index` of a box's array."""
        sides = zip(box.origin, index[1:], self.shape, strict=False)
        return tuple((start + int(step)) % side for start, step, side in sides)

    def place(self, box: Box, index: Any) -> str:
        """The same as a message words it."""
        site = self.site(box, index)
        if not self.directions:
            return f"at site {site}"
        return f"on the edge from site {site} along {self.directions[index[0]]}"

    def first_fault(self, box: Box, faulty: NDArray[np.bool_]) -> Point | None:
        """The index of the first faulty value, leaving out those past an open side."""
        by_place = faulty.reshape(*faulty.shape[: self.leading], -1).any(axis=-1)
        found = np.argwhere(by_place & ~self.past_open_sides(box))
        return tuple(found[0].tolist()) if len(found) else None

    def past_open_sides(self, box: Box) -> NDArray[np.bool_]:
        """Which entries of a box's array belong to edges that leave the lattice, or to no bond."""
        past = np.zeros((self.layers, *box.shape), np.bool_)
        for layer, direction in zip(past, self.directions, strict=False):
            for axis, step in enumerate(direction):
                start, along = box.origin[axis], np.moveaxis(layer, axis, 0)
                if step and not self.periodic[axis]:
                    inner = -step - start if step < 0 else self.shape[axis] - step - start
                    inner = min(max(inner, 0), len(along))
                    along[slice(inner) if step < 0 else slice(inner, None)] = True
        for layer, site in zip(past, self.starts * bool(self.directions), strict=False):
            layer[..., box.origin[-1] + np.arange(box.shape[-1]) != site] = True
        return past

    def strides(self) -> list[int]:
        return [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]


def _runs(start: int, extent: int, side: int) -> list[tuple[int, slice]]:
    runs, done = [], 0
    while done < extent:
        count = min(extent - done, side - start)
        runs.append((start, slice(done, done + count)))
        start, done = 0, done + count
    return runs
