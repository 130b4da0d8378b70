"""Cells that touch exactly where their vertices are neighbors. Axis 0 runs down."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar, NamedTuple, TypeAlias

Point: TypeAlias = tuple[float, float]

LEAST_CELL_FOR_BORDERS = 10

_ROW = math.sqrt(3) / 2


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


TILINGS: dict[str, type[Tiling]] = {
    "square": Squares,
    "king": Squares,
    "triangular": Hexagons,
    "hexagonal": Triangles,
}
