"""Lattices of any dimension, described in constant memory."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import (
    MAX_ID,
    Floats,
    Ids,
    check_answer_size,
    integer,
    listed,
    range_as_array,
    shown,
)
from localgibbs_client.errors import InvalidInputError, LimitError, UnknownVertexError
from localgibbs_client.graphs import lattice_edges
from localgibbs_client.graphs.base import Arrange, BaseGraph, is_integer_array
from localgibbs_client.graphs.neighborhoods import Cell, Disk, Offset, Pattern, resolved

MAX_DIMENSIONS = 64
_FEW_VERTICES = 16  # below this, plain Python beats building an array
_PIECE = 2**14  # vertices at a time, so that temporaries stay in the cache


class Box(NamedTuple):
    """A checked window of a lattice. The origin is already wrapped into the lattice."""

    origin: tuple[int, ...]
    shape: tuple[int, ...]

    @property
    def size(self) -> int:
        return math.prod(self.shape)


class Lattice(BaseGraph):
    """A grid with up to 2**64 vertices, each named by its coordinates.

    Parameters
    ----------
    shape : int or sequence of int
        The side along each of 1 to 64 axes. A side of 1 adds no edge, and a side of 2 a single one.
    periodic : bool or sequence of bool, default True
        Whether all axes, or each of them, wrap around. On one that does, -1 is the last coordinate.
    neighborhood : str, sequence of offsets, `disk` or `Cell`, default "square"
        "square" joins sites one step apart along any axis. In two dimensions "triangular" adds the
        diagonal (1, 1), for 6 neighbors, and "king" both diagonals, for 8, or in three for 26.
        "hexagonal" is the honeycomb, with 3: (x, y) is joined to (x, y ± 1), and to (x + 1, y) if
        x + y is even or else to (x - 1, y). "bcc" and "fcc" are the cubic crystals, along their
        primitive vectors. "kagome", "lieb" and "diamond" are cells.

        Offsets, in up to four dimensions, name one of each ± pair. They move at most 16 along an
        axis, and give at most 1,024 neighbors. A cell adds its sites to `shape`, as a last, open
        axis. A window that leaves that axis out takes all of it.

    Raises
    ------
    InvalidInputError
        If an argument is malformed, or a honeycomb would wrap around an odd side.
    LimitError
        If there would be more than 2**64 vertices, or too many neighbors.

    Examples
    --------
    >>> import localgibbs as lg
    >>> lg.Lattice((4, 6), neighborhood="hexagonal").neighbors((0, 0))
    [(1, 0), (0, 5), (0, 1)]
    >>> lg.Lattice((4, 6), neighborhood=[(1, 0), (0, 2)]).neighbors((0, 0))
    [(3, 0), (1, 0), (0, 4), (0, 2)]
    >>> lg.Lattice((4, 6), neighborhood="kagome").shape
    (4, 6, 3)
    """

    # The pickles of lattices that go by parity may lack these.
    by_parity = True
    """Whether a round goes by the parity of the coordinate sum. @private"""
    cell: Cell | None = None
    """The cell, whether given or named."""
    starts: tuple[int, ...] = ()
    """For each bond of a cell, the site at which it starts. @private"""
    reach = 1
    """The longest move of an edge along an axis of the grid. @private"""

    def __init__(
        self,
        shape: Sequence[int] | int,
        periodic: bool | Sequence[bool] = True,
        neighborhood: str | Sequence[Any] | Disk | Cell = "square",
    ) -> None:
        sides = _per_axis(shape, "a lattice's shape")
        if not 1 <= len(sides) <= MAX_DIMENSIONS:
            raise InvalidInputError(
                f"a lattice has 1 to {MAX_DIMENSIONS} dimensions, not {len(sides)}"
            )
        grid = tuple(integer(side, "a lattice's side", 1) for side in sides)
        wraps = _checked_periodic(periodic, len(grid))
        self.neighborhood, pattern = resolved(neighborhood, len(sides))
        self.cell, self._directions = pattern.cell, list(pattern.offsets)
        if cell := self.cell:
            self._directions = [(*offset, other - site) for site, other, offset in cell.bonds]
            self.starts = tuple(site for site, _, _ in cell.bonds)
            grid, wraps = (*grid, len(cell.positions)), (*wraps, False)
        self.shape, self.periodic = grid, wraps
        reach = max(1, *(abs(x) for moves in self._directions for x in moves[: len(sides)]))
        vars(self).update(_pattern=pattern, by_parity=pattern.by_parity, reach=reach)
        self.ndim = len(self.shape)
        self.num_vertices = math.prod(self.shape)
        if self.num_vertices > MAX_ID + 1:
            raise LimitError(
                f"a lattice of shape {shown(self.shape)}{', its cell included,' * bool(cell)} "
                "has more than 2**64 vertices: shorten a side"
            )
        self.strides = tuple(math.prod(self.shape[axis + 1 :]) for axis in range(self.ndim))
        if self.by_parity:
            self._check_honeycomb()
            self.max_degree = max(len(self.steps(self._flatten(v))) for v in self._inner_vertices())
        else:
            self.max_degree = max(int(table.max()) for table in lattice_edges.degree_tables(self))

    def __repr__(self) -> str:
        wraps = self.periodic[: len(self.grid_shape)]
        periodic = wraps if len(set(wraps)) > 1 else wraps[0]
        return (
            f"Lattice({self.grid_shape}, periodic={periodic}, neighborhood={self.neighborhood!r})"
        )

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lattice) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    @property
    def directions(self) -> tuple[tuple[int, ...], ...]:
        """The steps along which edges run, in the order that `PerAxis` follows.

        A cell has one for each bond: its offset, and then its other site minus its first.
        """
        return tuple(self._directions)

    @property
    def even_only(self) -> tuple[int, ...]:
        """The indices of the directions whose edges start only at even sites. @private"""
        return self._pattern.even_only

    @property
    def grid_shape(self) -> tuple[int, ...]:
        """The shape as it was given, without the axis of a cell."""
        return self.shape[:-1] if self.cell else self.shape

    @property
    def cell_size(self) -> int:
        """The sites of a cell, or 1. @private"""
        return self.shape[-1] if self.cell else 1

    @cached_property
    def long_axes(self) -> list[int]:
        """The axes of the grid whose sides are above 1. The last has the columns. @private"""
        return [axis for axis, side in enumerate(self.grid_shape) if side > 1]

    @property
    def column_moves(self) -> set[int]:
        """By how many columns an edge moves if its ends are the same site of a cell. @private"""
        alike = (moves for moves in self._directions if not (self.cell and moves[-1]))
        return {abs(moves[axis]) for moves in alike for axis in self.long_axes[-1:]}

    @property
    def scan_period(self) -> int:
        """The classes of the scan for each site of a cell. It is part of the format. @private"""
        return 2 if self.by_parity else 1 << max(self.column_moves, default=0).bit_length()

    @property
    def layout(self) -> tuple[Floats, Floats]:
        """The true places of the sites of cell 0, and a row for the step along each axis. @private

        Vertex (*x, k) lies at `places[k] + x @ basis`. Lattices that go by parity count as square.
        """
        axes, cell = len(self.grid_shape), self.cell
        basis = np.array(cell.basis if cell else self._pattern.basis or np.eye(axes))
        return np.array(cell.positions if cell else np.zeros((1, axes))) @ basis, basis

    @cached_property
    def _pattern(self) -> Pattern:
        return resolved(self.neighborhood, len(self.grid_shape))[1]

    def id_of(self, vertex: Any) -> int:
        vertex_id = self.plain_id(vertex)
        return self._flatten(self._wrapped(vertex)) if vertex_id is None else vertex_id

    def plain_id(self, key: Any) -> int | None:
        if type(key) is not tuple or len(key) != self.ndim:
            return None
        vertex_id = axis = 0
        for side in self.shape:  # zip would double the time, and a single query is mostly this
            x = key[axis]
            if type(x) is not int or not (self.periodic[axis] or 0 <= x < side):
                return None
            vertex_id = vertex_id * side + x % side
            axis += 1  # noqa: SIM113
        return vertex_id

    def label_of(self, vertex_id: int) -> tuple[int, ...]:
        return tuple(
            vertex_id // stride % side
            for stride, side in zip(self.strides, self.shape, strict=True)
        )

    def ids(self, vertices: Iterable[Any]) -> Ids:
        if type(vertices) is list and len(vertices) < _FEW_VERTICES:
            return np.array([self.id_of(vertex) for vertex in vertices], dtype=np.uint64)
        vertices = range_as_array(vertices)
        if not isinstance(vertices, np.ndarray):
            vertices = listed(vertices, "vertices")
        try:
            array = np.asarray(vertices)
        except ValueError:  # ragged: the slow path names the vertex
            return super().ids(vertices)
        if self.ndim == 1 and array.ndim == 1:
            array = array[:, None]
        if not is_integer_array(array, ndim=2) or array.shape[1] != self.ndim:
            return super().ids(vertices)
        ids = np.empty(len(array), np.uint64)
        column = np.empty(min(len(array), _PIECE), np.uint64)
        for start in range(0, len(array), _PIECE):
            points, part = array[start : start + _PIECE], ids[start : start + _PIECE]
            self._wrap_column(points, 0, part)
            for axis in range(1, self.ndim):
                self._wrap_column(points, axis, column[: len(part)])
                part *= np.uint64(self.shape[axis] & MAX_ID)
                part += column[: len(part)]
        return ids

    def neighbor_ids(self, vertex_id: int) -> list[int]:
        return list(self.steps(vertex_id))

    def box(self, origin: Sequence[int] | int, shape: Sequence[int] | int) -> Box:
        """Check a window. It may wrap along periodic axes, but not leave an open one. @private"""
        if type(origin) is type(shape) is tuple and len(origin) == len(shape) == self.ndim == 2:
            # A game asks for many small windows, which take less time than the general checks.
            (x, y), (height, width), (rows, columns) = origin, shape, self.shape
            if type(x) is type(y) is type(height) is type(width) is int and height > 0 < width:
                inside = 0 <= x <= rows - height and 0 <= y <= columns - width
                if inside or self.periodic == (True, True):
                    return Box((x % rows, y % columns), shape)
        if self.cell:  # without a last number, a window takes whole cells
            origin = self._completed(origin, "a vertex", 0)
            shape = self._completed(shape, "a window's shape", self.cell_size)
        corner = self._wrapped(origin)
        extents = tuple(
            integer(extent, "a window's side", 0) for extent in _per_axis(shape, "a window's shape")
        )
        if len(extents) != self.ndim:
            raise InvalidInputError(
                f"the window's shape {shown(extents)} has {len(extents)} sides, "
                f"but the lattice has {self.ndim} dimensions"
            )
        for axis, (start, extent) in enumerate(zip(corner, extents, strict=True)):
            if not self.periodic[axis] and start + extent > self.shape[axis]:
                raise UnknownVertexError(
                    f"the window leaves the lattice along open axis {axis}: from coordinate "
                    f"{start} its side can be at most {self.shape[axis] - start}"
                )
        if 0 in extents:  # an empty array still cannot have any shape
            check_answer_size(math.prod(extent or 1 for extent in extents))
        return Box(corner, extents)

    def widened(self, box: Box, by: int, step: int = 1) -> Box:
        """A box grown on all sides and then to multiples of `step`, within the lattice. @private"""
        starts, extents = [], []
        for start, extent, side, wraps in zip(*box, self.shape, self.periodic, strict=True):
            first, end = (start - by) // step * step, -(-(start + extent + by) // step) * step
            if not wraps:
                first, end = max(first, 0), min(end, side)
            elif end - first >= side:
                first, end = 0, side
            starts.append(first % side)
            extents.append(end - first)
        if self.cell:
            starts[-1], extents[-1] = 0, self.cell_size
        return Box(tuple(starts), tuple(extents))

    def box_ids(self, box: Box) -> Ids:
        """The ids of a window, flat and in row-major order. @private"""
        check_answer_size(box.size)
        if not box.size:
            return np.zeros(0, dtype=np.uint64)
        ids = np.zeros(1, dtype=np.uint64)
        for start, extent, side, stride in zip(*box, self.shape, self.strides, strict=True):
            line = np.arange(extent, dtype=np.uint64)
            before_wrap = min(extent, side - start)
            line[:before_wrap] += np.uint64(start)
            line[before_wrap:] -= np.uint64(before_wrap)
            if extent - before_wrap > side:
                line %= np.uint64(side)
            ids = np.add.outer(ids, line * np.uint64(stride & MAX_ID)).ravel()
        return ids

    def edge_ids(self) -> Ids:
        return self._edge_table()[:, :2].astype(np.uint64)

    def edge_directions(self) -> NDArray[np.int64]:
        """Each edge's index in `directions`: the first, if several lead there. @private"""
        return self._edge_table()[:, 2]

    def sorted_edges(self) -> tuple[Ids, Arrange]:
        if not self.by_parity:
            return super().sorted_edges()
        self._all_ids()
        return lattice_edges.sorted_edges(self)

    def has_edges(self, pairs: Ids) -> NDArray[np.bool_]:
        if len(pairs) < _FEW_VERTICES or self.num_vertices >= 2**62:
            return super().has_edges(pairs)
        return lattice_edges.are_edges(self, pairs)

    def _edge_table(self) -> NDArray[np.int64]:
        return lattice_edges.edges_from(self, np.arange(len(self._all_ids())))

    def steps(self, here: int) -> dict[int, tuple[int, bool]]:
        """For each neighbor of an id: its edge's direction, and whether it starts here. @private"""
        point, even_only = self.label_of(here), self.even_only
        found: dict[int, tuple[int, bool]] = {}
        for index, direction in enumerate(self._directions):
            for sign in (-1, 1):
                if index in even_only and (sum(point) + (sign < 0) * sum(direction)) % 2:
                    continue
                if self.cell and point[-1] - (sign < 0) * direction[-1] != self.starts[index]:
                    continue
                there = self._moved(point, direction, sign)
                if there is None or there == here:
                    continue
                # On a short periodic side two steps can meet, and the first names the edge.
                if (met := found.get(there)) is None:
                    found[there] = (index, sign > 0)
                elif self.by_parity or met[0] == index:
                    found[there] = (met[0], here < there)
        return found

    def _moved(self, point: tuple[int, ...], direction: Offset, sign: int) -> int | None:
        moved = 0
        for x, step, side, wraps in zip(point, direction, self.shape, self.periodic, strict=True):
            if not wraps and not 0 <= x + sign * step < side:
                return None
            moved = moved * side + (x + sign * step) % side
        return moved

    def _inner_vertices(self) -> list[tuple[int, ...]]:
        """Vertices among which one has the largest degree."""
        if not self.even_only:
            return [tuple(min(1, side - 1) for side in self.shape)]
        return list(product(*(range(min(3, side)) for side in self.shape)))

    def _completed(self, given: Any, name: str, last: int) -> list[Any]:
        items = _per_axis(given, name)
        return items + [last] * (len(items) == self.ndim - 1)

    def _flatten(self, point: tuple[int, ...]) -> int:
        return sum(x * stride for x, stride in zip(point, self.strides, strict=True))

    def _wrapped(self, vertex: Any) -> tuple[int, ...]:
        point = vertex if isinstance(vertex, tuple | list) else _per_axis(vertex, "a vertex")
        if len(point) != self.ndim:
            raise UnknownVertexError(
                f"vertex {shown(vertex)} has {len(point)} coordinate{'s' * (len(point) != 1)}, "
                f"but this lattice needs {self.ndim}, as in [{(0,) * self.ndim}]"
            )
        wrapped = []
        for axis, side in enumerate(self.shape):
            x = integer(point[axis], "a coordinate")
            if not self.periodic[axis] and not 0 <= x < side:
                raise UnknownVertexError(
                    f"vertex {shown(vertex)} is outside the lattice: "
                    f"open axis {axis} runs from 0 to {side - 1}"
                )
            wrapped.append(x % side)
        return tuple(wrapped)

    def _wrap_column(self, points: NDArray[Any], axis: int, out: Ids) -> None:
        column, side = points[:, axis], self.shape[axis]
        np.copyto(out, column, casting="unsafe")
        if self.periodic[axis] and side & (side - 1) == 0:
            out &= np.uint64(side - 1)
        elif int(column.min()) < 0 or int(column.max()) >= side:
            if not self.periodic[axis]:  # one of the extremes raises
                self._wrapped(tuple(points[column.argmin()].tolist()))
                self._wrapped(tuple(points[column.argmax()].tolist()))
            # A negative x was cast to 2**64 + x, whose complement is -x - 1.
            length = np.uint64(side)
            out[:] = np.where(column < 0, np.uint64(side - 1) - ~out % length, out % length)

    def _check_honeycomb(self) -> None:
        for side, wraps in zip(self.shape, self.periodic, strict=True):
            if self.even_only and wraps and side % 2:
                raise InvalidInputError(
                    f"a honeycomb cannot close around the odd side {side}: "
                    f"use {side + 1}, or periodic=False"
                )


def _checked_periodic(periodic: Any, axes: int) -> tuple[bool, ...]:
    single = isinstance(periodic, bool | np.bool_)
    flags = [periodic] * axes if single else _per_axis(periodic, "periodic")
    if len(flags) != axes or not all(isinstance(f, bool | np.bool_) for f in flags):
        raise InvalidInputError(
            f"periodic must be True, False or one of them for each of the {axes} axes, "
            f"not {shown(periodic)}"
        )
    return tuple(map(bool, flags))


def _per_axis(value: Any, name: str) -> list[Any]:
    """One item for each axis; in one dimension a bare integer will do."""
    return [value] if isinstance(value, int | np.integer) else listed(value, name)
