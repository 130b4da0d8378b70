"""A window of a lattice, as one or more flat panels."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from localgibbs.pictures.lettering import lettering
from localgibbs.pictures.marks import (
    LEAST_ROOM_FOR_TEXT,
    MAX_PIXELS,
    Drawable,
    Drawing,
    Marks,
    check_size,
)
from localgibbs.pictures.palette import INK, PAPER, SOFT_INK, as_color
from localgibbs.pictures.tilings import (
    LEAST_CELL_FOR_BORDERS,
    Point,
    Squares,
    Tiling,
    has_plane_cell,
    window_tiling,
)
from localgibbs_client.base_object import require_lattice
from localgibbs_client.errors import InvalidInputError, LimitError
from localgibbs_client.graphs import Box, Lattice

MAX_SLICES = 64

_FIT = (880, 620)
_LARGEST_CELL, _LARGEST_CELL_OF_SLICES = 44, 36
_MOST_PIXELS_SMOOTHED = 2**22
_GAP, _PANEL_TITLE = 14, 20
_LONGEST_UNFOLDED = 32


def chosen_box(
    lattice: Lattice,
    origin: Sequence[int] | None,
    shape: Sequence[int] | None,
    radius: int | None,
    marks: Marks,
) -> Box:
    """The window asked for. What was left open is chosen so that the marks fit."""
    center = lattice.label_of(marks.focus[0] if marks.focus else 0)
    if origin is None and shape is None and (marks.focus or radius is not None):
        reach = _reach(lattice, center, marks) if radius is None else [radius] * lattice.ndim
        shape = [min(2 * steps + 1, side) for steps, side in zip(reach, lattice.shape, strict=True)]
    elif shape is None:
        usual = ([1] * lattice.ndim + [32, 48])[-lattice.ndim :] if lattice.ndim > 1 else [128]
        if has_plane_cell(lattice):
            usual = [12, 16, lattice.cell_size]
        start = lattice.box(
            [0] * lattice.ndim if origin is None else origin, [1] * lattice.ndim
        ).origin
        axes = zip(usual, start, lattice.shape, lattice.periodic, strict=True)
        shape = [min(extent, side if wraps else side - x) for extent, x, side, wraps in axes]
    if origin is None:
        shape = lattice.box((0,) * lattice.ndim, shape).shape
        centered = bool(marks.focus) or radius is not None
        origin = [
            x - extent // 2 * centered if wraps else max(0, min(x - extent // 2, side - extent))
            for x, extent, side, wraps in zip(
                center, shape, lattice.shape, lattice.periodic, strict=True
            )
        ]
    box = lattice.box(origin, shape)
    if not box.size:
        raise InvalidInputError("the window is empty: give each side at least 1")
    if box.size > MAX_PIXELS:
        raise LimitError(f"the window has more vertices than a picture has pixels ({MAX_PIXELS})")
    return box


def _reach(lattice: Lattice, center: tuple[int, ...], marks: Marks) -> list[int]:
    """Along each axis, how far to look from the center."""
    least, most = {1: ([15], 512), 2: ([5, 8], 128), 3: ([1, 3, 3], 12)}[lattice.ndim]
    if has_plane_cell(lattice):
        least, most = [3, 4, lattice.cell_size], 64
    points = [lattice.label_of(vertex) for vertex in marks.rounds]
    reach = []
    for axis, side in enumerate(lattice.shape):
        gaps = [abs(point[axis] - center[axis]) for point in points]
        far = max(
            (min(gap, side - gap) if lattice.periodic[axis] else gap for gap in gaps), default=0
        )
        reach.append(min(most, max(least[axis], far + (lattice.ndim < 3))))
    return reach


def longest_axes(shape: Sequence[int]) -> list[int]:
    """The two axes that a flat picture shows best, in order. A line has only one."""
    return sorted(sorted(range(len(shape)), key=shape.__getitem__)[-2:])


class _Panels(NamedTuple):
    """How a box is cut into panels of rows and columns."""

    box: Box
    plane: tuple[int, ...]
    """The axes within a panel."""
    slices: int
    rows: int
    columns: int

    @classmethod
    def of(cls, lattice: Lattice, box: Box) -> "_Panels":
        if has_plane_cell(lattice):
            return cls(box, (0, 1, 2), 1, box.shape[0], box.shape[1] * box.shape[2])
        if len(box.shape) == 1:
            columns = min(box.size, _LONGEST_UNFOLDED * math.ceil(math.sqrt(box.size) / 20))
            return cls(box, (0,), 1, 2 * -(-box.size // columns) - 1, columns)
        down, across = longest_axes(box.shape)
        rows, columns = box.shape[down], box.shape[across]
        count = box.size // (rows * columns)
        if count > MAX_SLICES:
            raise LimitError(
                f"the window has {count} slices and a picture holds {MAX_SLICES}: "
                "shorten all its sides but two"
            )
        return cls(box, (down, across), count, rows, columns)

    def cut(self, values: NDArray[Any], blank: Any) -> NDArray[Any]:
        """From the box's shape to (panel, row, column). A line is folded, with blank rows."""
        rest = values.shape[len(self.box.shape) :]
        if len(self.plane) > 1:
            last = range(len(self.box.shape))[-len(self.plane) :]
            moved = np.moveaxis(values, self.plane, last)
            return moved.reshape(self.slices, self.rows, self.columns, *rest)
        folded = np.full((self.rows, self.columns, *rest), blank, dtype=values.dtype)
        for row, start in enumerate(range(0, len(values), self.columns)):
            line = values[start : start + self.columns]
            folded[2 * row, : len(line)] = line
        return folded[None]

    def titles(self, lattice: Lattice) -> list[str]:
        others = [axis for axis in range(lattice.ndim) if axis not in self.plane]
        return [
            ", ".join(
                f"x{axis}={_coordinate(lattice, axis, self.box.origin[axis] + step)}"
                for axis, step in zip(others, steps, strict=True)
            )
            for steps in np.ndindex(*(self.box.shape[axis] for axis in others))
        ]

    def note(self, lattice: Lattice) -> str:
        corner = ", ".join(str(_coordinate(lattice, *each)) for each in enumerate(self.box.origin))
        sides = " x ".join(map(str, self.box.shape))
        if len(self.plane) == 1:
            return f"{sides} vertices from {corner}, in rows of {self.columns}."
        return "Window of {} from ({}); x{} runs down, x{} across.".format(
            sides, corner, *self.plane
        )


def _coordinate(lattice: Lattice, axis: int, x: int) -> int:
    """Just before the seam of a long periodic axis, -3 reads better than 4294967293."""
    side = lattice.shape[axis]
    x %= side
    return x - side if lattice.periodic[axis] and 10 * (side - x) < side else x


def draw_window(obj: Drawable, box: Box, marks: Marks, cell: int | None) -> Drawing:
    lattice, q = require_lattice(obj.model.graph), obj.model.q
    panels = _Panels.of(lattice, box)
    tiling = window_tiling(lattice, box, panels.rows, panels.columns)
    width, height = tiling.size
    largest = _LARGEST_CELL if panels.slices == 1 else _LARGEST_CELL_OF_SLICES
    fitted, across = max(
        (min(largest, _FIT[0] / (width * n), _FIT[1] / (height * -(-panels.slices // n))), n)
        for n in range(1, panels.slices + 1)
    )
    cell = cell or max(tiling.least_cell, int(fitted))
    top = _PANEL_TITLE * (panels.slices > 1)
    step = math.ceil(width * cell) + _GAP, math.ceil(height * cell) + top + _GAP
    size = step[0] * across - _GAP, step[1] * -(-panels.slices // across) - _GAP
    check_size(*size)

    states = obj.window(*box)
    ids = lattice.box_ids(box).reshape(box.shape) if marks.focus else None
    cut_states, colors = panels.cut(states, -1), panels.cut(marks.colors(states, ids), PAPER)
    cut_ids = None if ids is None else panels.cut(ids, 0)
    image = Image.new("RGB", size, PAPER)
    for number, title in enumerate(panels.titles(lattice)):
        panel = _cells(tiling, cell, colors[number])
        own_ids = None if cut_ids is None else cut_ids[number]
        _annotate(panel, tiling, cell, marks, q, cut_states[number], colors[number], own_ids)
        x, y = number % across * step[0], number // across * step[1]
        image.paste(panel, (x, y + top))
        if top:
            lettering(title, 13).draw(ImageDraw.Draw(image), x, y + top / 2, SOFT_INK, "lm")
    return Drawing(image, [panels.note(lattice), *marks.notes(ids)])


def _outline(tiling: Tiling, scale: float, row: int, column: int) -> list[Point]:
    return [(x * scale, y * scale) for x, y in tiling.corners(row, column)]


def _cells(tiling: Tiling, cell: int, colors: NDArray[np.uint8]) -> Image.Image:
    bordered = cell >= LEAST_CELL_FOR_BORDERS
    if isinstance(tiling, Squares):
        pixels = colors.repeat(cell, axis=0).repeat(cell, axis=1)
        if bordered:
            pixels[cell::cell] = pixels[:, cell::cell] = PAPER
        return Image.fromarray(pixels)
    width, height = (math.ceil(length * cell) for length in tiling.size)
    # Pillow draws hard edges, so draw larger and shrink.
    zoom = 3 if width * height <= _MOST_PIXELS_SMOOTHED else 1
    image = Image.new("RGB", (width * zoom, height * zoom), PAPER)
    pen = ImageDraw.Draw(image)
    for row, column in np.ndindex(*colors.shape[:2]):
        outline = _outline(tiling, cell * zoom, row, column)
        pen.polygon(outline, as_color(colors[row, column]))
        if bordered:
            pen.line([*outline, outline[0]], PAPER, zoom)
    return image.reduce(zoom)


def _annotate(
    panel: Image.Image,
    tiling: Tiling,
    cell: int,
    marks: Marks,
    q: int,
    states: NDArray[Any],
    colors: NDArray[np.uint8],
    ids: NDArray[Any] | None,
) -> None:
    pen = ImageDraw.Draw(panel)
    present = states >= 0
    if cell * tiling.room >= LEAST_ROOM_FOR_TEXT:
        for row, column in np.argwhere(present).tolist():
            center = np.mean(_outline(tiling, cell, row, column), axis=0)
            vertex = -1 if ids is None else int(ids[row, column])
            state = str(states[row, column]) if q > 2 else ""
            color = as_color(colors[row, column])
            marks.inscribe(pen, center, cell * tiling.room, vertex, state, color)
    if ids is None:
        return
    ring = 1 + cell // 12
    for marked, color, width in (
        (marks.rounds if cell >= LEAST_CELL_FOR_BORDERS else (), SOFT_INK, 1),
        (marks.focus, PAPER, 2 * ring + 1),
        (marks.focus, INK, ring),
    ):
        chosen = present & np.isin(ids, np.fromiter(marked, np.uint64))
        for row, column in np.argwhere(chosen).tolist():
            outline = _outline(tiling, cell, row, column)
            pen.line([*outline, *outline[:2]], color, width, joint="curve")
