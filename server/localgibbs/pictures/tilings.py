"""Cells that touch exactly where their vertices are neighbors. Axis 0 runs down."""

import math
from abc import ABC, abstractmethod
from itertools import product
from typing import Any, ClassVar, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.graphs import Box, Lattice

Point: TypeAlias = tuple[float, float]

LEAST_CELL_FOR_BORDERS = 10

_ROW = math.sqrt(3) / 2
_DISC = 0.45 * np.exp(2j * np.pi * np.arange(24) / 24)


class Steps(NamedTuple):
    """How far apart the cells of a map lie, in sixteenths of a cell."""

    across: int
    down: int
    slant: int = 0
    """How much further left each row starts."""


class Tiling(ABC):
    """Lengths are in cells. `parity` is that of the coordinate sum of cell (0, 0)."""

    room: ClassVar[float] = 1.0
    """The width left for text inside a cell."""
    least_cell: ClassVar[int] = 4
    steps: ClassVar[Steps]
    """The same geometry in whole numbers, so that a map is exact at any coordinate."""

    def __init__(self, rows: int, columns: int, parity: int = 0) -> None:
        self.rows, self.columns, self.parity = rows, columns, parity

    @property
    @abstractmethod
    def size(self) -> Point:
        """The width and height of all cells together."""

    @abstractmethod
    def corners(self, row: int, column: int) -> list[Point]:
        """The outline of one cell."""

    @classmethod
    def map_outline(cls, parity: int) -> list[Point]:
        """The outline of a cell at (0, 0), in sixteenths, stretched a little to fit `steps`."""
        one, two = cls(1, 1, parity), cls(2, 1, parity)
        scale_x = cls.steps.across / (cls(1, 2).size[0] - one.size[0])
        scale_y = cls.steps.down / (two.size[1] - one.size[1])
        return [(x * scale_x, y * scale_y) for x, y in one.corners(0, 0)]


class Squares(Tiling):
    """Four neighbors at the sides. A king has four more at the corners."""

    least_cell = 1
    steps = Steps(16, 16)

    @property
    def size(self) -> Point:
        return self.columns, self.rows

    def corners(self, row: int, column: int) -> list[Point]:
        return [(column + x, row + y) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]


class Hexagons(Tiling):
    """Six neighbors. Each row starts half a cell further left, so that (1, 1) is one."""

    room = 0.9
    steps = Steps(16, 14, slant=8)

    @property
    def size(self) -> Point:
        return self.columns + (self.rows - 1) / 2, (self.rows + 1 / 3) * _ROW

    def corners(self, row: int, column: int) -> list[Point]:
        x, y = column + (self.rows - row) / 2, (row + 2 / 3) * _ROW
        steps = ((0, -2), (1, -1), (1, 1), (0, 2), (-1, 1), (-1, -1))
        return [(x + across / 2, y + down * _ROW / 3) for across, down in steps]


class Triangles(Tiling):
    """Three neighbors. Where the coordinate sum is even, the third is in the row below."""

    room = 0.8
    steps = Steps(12, 21)
    _SIDE = 1.4

    @property
    def size(self) -> Point:
        return (self.columns + 1) / 2 * self._SIDE, self.rows * _ROW * self._SIDE

    def corners(self, row: int, column: int) -> list[Point]:
        tip, base = (row + 1, row) if (row + column + self.parity) % 2 else (row, row + 1)
        outline = ((column, base), (column + 1, tip), (column + 2, base))
        return [(x / 2 * self._SIDE, y * _ROW * self._SIDE) for x, y in outline]


class Discs(Tiling):
    """The sites of a plane cell at their true places. Columns run through each cell's sites."""

    room = 0.8

    def __init__(self, lattice: Lattice, box: Box) -> None:
        rows, columns, count = box.shape
        super().__init__(rows, columns * count)
        places, (down, across) = _true_layout(lattice)
        cells = np.add.outer(np.arange(rows) * down, np.arange(columns) * across)
        points = np.add.outer(cells, places[box.origin[2] :][:count]).reshape(rows, -1)
        self._points = points - complex(points.real.min() - 0.5, points.imag.min() - 0.5)

    @property
    def size(self) -> Point:
        return self._points.real.max() + 0.5, self._points.imag.max() + 0.5

    def corners(self, row: int, column: int) -> list[Point]:
        return _disc(self._points[row, column])


TILINGS: dict[object, type[Tiling]] = {"triangular": Hexagons, "hexagonal": Triangles}
"""The neighborhoods whose cells are no squares."""


def has_plane_cell(lattice: Lattice) -> bool:
    return lattice.cell is not None and lattice.ndim == 3


def window_tiling(lattice: Lattice, box: Box, rows: int, columns: int) -> Tiling:
    if has_plane_cell(lattice):
        return Discs(lattice, box)
    return TILINGS.get(lattice.neighborhood, Squares)(rows, columns, sum(box.origin) % 2)


def map_shapes(lattice: Lattice) -> tuple[Steps, list[list[Point]]]:
    """A map's steps, and in sixteenths an outline for each parity, or each site of a plane cell."""
    if not has_plane_cell(lattice):
        tiling = TILINGS.get(lattice.neighborhood, Squares)
        return tiling.steps, [tiling.map_outline(parity) for parity in (0, 1)]
    places, (down, across) = _true_layout(lattice)
    # A map's rows are level and run down, and its sites are as dense as those of a square one.
    turn = abs(across) / across / math.sqrt(abs((down * across.conjugate()).imag) / len(places))
    places, down, across = (16 * turn * each for each in (places, down, across))
    steps = Steps(max(1, round(across.real)), max(1, round(abs(down.imag))), -round(down.real))
    places = places.real + 1j * places.imag * steps.down / down.imag
    return steps, [_disc(place, 16 * abs(turn)) for place in places]


def _true_layout(lattice: Lattice) -> tuple[NDArray[Any], NDArray[Any]]:
    """The places and the basis as x + iy, scaled so that the nearest two sites are 1 apart."""
    places, basis = (points @ [1j, 1] for points in lattice.layout)
    for site in range(len(places)):  # the layers of a stack would hide each other
        while np.isclose(places[:site], places[site]).any():
            places[site] += basis.sum() / len(places) / 2
    moves = np.array(list(product(range(-2, 3), repeat=2))) @ basis
    gaps = abs(np.add.outer(np.subtract.outer(places, places), moves))
    least = gaps[gaps > 1e-6 * gaps.max()].min()
    return places / least, basis / least


def _disc(center: complex, scale: float = 1) -> list[Point]:
    return [(point.real, point.imag) for point in (center + scale * _DISC).tolist()]
