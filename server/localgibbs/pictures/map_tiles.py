"""A plane of a lattice as the square tiles of a zoomable map.

At zoom z a site is 2**z pixels across, and site (0, 0) starts at the first pixel of tile (0, 0).
"""

import math
import zlib
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from localgibbs.pictures import as_png
from localgibbs.pictures.marks import Drawable
from localgibbs.pictures.palette import PAPER, Palette, palette_of
from localgibbs.pictures.tilings import (
    LEAST_CELL_FOR_BORDERS,
    Squares,
    Steps,
    has_plane_cell,
    map_shapes,
)
from localgibbs.pictures.window import longest_axes
from localgibbs_client.checks import States, integer, shown
from localgibbs_client.errors import InvalidInputError, UnknownVertexError
from localgibbs_client.graphs import Lattice

TILE_PIXELS = 256
MIN_ZOOM, MAX_ZOOM = -4, 8

_OUTSIDE = -1
_FINENESS = 256  # squared distances are compared in whole multiples of its inverse
_NEIGHBOR_GAP = 15  # about how far apart, in sixteenths, the centers of two neighbors are


class Plane:
    """The slice through the site `at` along `axes`: down, then across. A line has only across."""

    def __init__(
        self, lattice: Lattice, axes: Sequence[int] | None = None, at: Sequence[int] | None = None
    ) -> None:
        self.lattice = lattice
        self.axes = usual = [0, 1] if has_plane_cell(lattice) else longest_axes(lattice.shape)
        if axes is not None:
            self.axes = [integer(axis, "an axis", 0, lattice.ndim - 1) for axis in axes]
        if len(self.axes) != len(usual) or self.axes != sorted(set(self.axes)):
            raise InvalidInputError(
                f"axes is {shown(axes)}, but it must be {len(usual)} in rising order, like {usual}"
            )
        self.at = lattice.label_of(0 if at is None else lattice.id_of(at))
        self.steps, self.outlines = map_shapes(lattice)

    def states(self, obj: Drawable, rows: range, columns: range, depth: int) -> States:
        """The sites in these rows and columns, with -1 past an open end. Each is asked once.

        A `depth` above 1 takes whole cells, whose sites then follow each other in a row.
        """
        origin, shape = list(self.at), [1] * self.lattice.ndim
        if depth > 1:
            origin[-1], shape[-1] = 0, depth
        places = [] if len(self.axes) == 2 else [_places(rows, 1, wraps=False)[1]]
        for axis, wanted in zip(self.axes, (rows, columns)[len(places) :], strict=True):
            asked, place = _places(wanted, self.lattice.shape[axis], self.lattice.periodic[axis])
            origin[axis], shape[axis] = asked.start, len(asked)
            places.append(place)
        if any(place.max() == _OUTSIDE for place in places):
            raise UnknownVertexError(f"the tile lies outside {self.lattice!r}")
        states = obj.window(origin, shape).reshape(-1, shape[self.axes[-1]], depth)
        if states.shape[:2] != (len(rows), len(columns)):
            padded = np.pad(states, ((0, 1), (0, 1), (0, 0)), constant_values=_OUTSIDE)
            states = padded[np.ix_(*places)]
        return states.reshape(len(rows), -1)


def _places(wanted: range, side: int, wraps: bool) -> tuple[range, NDArray[np.intp]]:
    """The coordinates to ask for along one axis, and where each wanted one is among them."""
    if wraps:
        asked = wanted[:side]
        return asked, np.arange(len(wanted)) % len(asked)
    asked = range(max(0, wanted.start), min(side, wanted.stop))
    place = np.full(len(wanted), _OUTSIDE)
    if asked:
        place[asked.start - wanted.start : asked.stop - wanted.start] = np.arange(len(asked))
    return asked, place


class MapTile(NamedTuple):
    """`drawn` gives the cells the shapes and borders that `render` does. Else they are squares."""

    plane: Plane
    zoom: int
    x: int
    y: int
    drawn: bool = False

    @property
    def _steps(self) -> Steps:
        level = self.plane.axes == [0, 1] or not self.plane.lattice.cell
        return self.plane.steps if self.drawn and level else Squares.steps

    @property
    def _depth(self) -> int:
        """How many sites lie in one row and column."""
        return 1 if self._steps is Squares.steps else self.plane.lattice.cell_size

    @property
    def sites(self) -> int:
        """How many sites it takes to draw the tile."""
        rows, columns = self._covered()
        return len(rows) * len(columns) * self._depth

    def image(self, obj: Drawable, palette: Palette | None = None) -> Image.Image:
        """Past an open end the tile is transparent. Below zoom 0 a pixel is a mean color."""
        rows, columns = self._covered()
        states, q = self.plane.states(obj, rows, columns, self._depth), obj.model.q
        cell, palette = 2 ** max(0, self.zoom), palette or palette_of(obj.model)
        bordered = self.drawn and cell >= LEAST_CELL_FOR_BORDERS
        if self._steps is not Squares.steps:
            pixels = self._shaped(_colors(states, palette), rows, columns, bordered)
        elif q <= 256 and self.zoom >= 0 and not bordered and states.min() != _OUTSIDE:
            image = Image.fromarray(_enlarged(states.astype(np.uint8), cell))  # indexed colors
            image.putpalette(palette.colors(np.arange(q)).tobytes())
            return image
        else:
            pixels = _enlarged(_colors(states, palette), cell)
            if bordered:
                pixels[::cell, :, :3] = pixels[:, ::cell, :3] = PAPER
        return Image.fromarray(pixels).reduce(2 ** max(0, -self.zoom))

    def png(self, obj: Drawable, palette: Palette | None = None) -> bytes:
        """Unless sites are enlarged the picture is noise, so a search for repeats is wasted."""
        strategy = zlib.Z_RLE if self.zoom <= 0 else zlib.Z_DEFAULT_STRATEGY
        return as_png(self.image(obj, palette), compress_level=1, compress_type=strategy)

    @property
    def _span(self) -> int:
        """The side of the tile in sixteenths of a cell."""
        return (16 * TILE_PIXELS << -MIN_ZOOM) >> (self.zoom - MIN_ZOOM)

    def _covered(self) -> tuple[range, range]:
        across, down, slant = self._steps
        margin = 0 if self._steps is Squares.steps else 2
        if margin and self.plane.lattice.cell:  # its sites may lie far from its corner
            x, y = abs(np.mean(self.plane.outlines, axis=1)).max(axis=0)
            margin += math.ceil(max(x / across, y / down))

        def cells(start: int, stop: int, step: int) -> range:
            return range(start // step - margin, -(-stop // step) + margin)

        left, top = self.x * self._span, self.y * self._span
        rows = cells(top, top + self._span, down)
        least, most = sorted((rows[0] * slant, rows[-1] * slant))
        return rows, cells(left + least, left + self._span + most, across)

    def _shaped(
        self, colors: NDArray[np.uint8], rows: range, columns: range, bordered: bool
    ) -> NDArray[np.uint8]:
        """A site gets all that lies nearer to its center than to any other."""
        across, down, slant = self._steps
        centers = np.mean(self.plane.outlines, axis=1).astype(np.float32)
        # A site of a cell has one center, and any other has one for each parity.
        sites = np.stack([centers] * 2, axis=1) if self.plane.lattice.cell else centers[None]
        pixel = 16 / 2 ** max(0, self.zoom)
        along = np.arange(pixel / 2, self._span, pixel, dtype=np.float32)
        x = along + (self.x * self._span - columns.start * across + rows.start * slant)
        y = along[:, None] + (self.y * self._span - rows.start * down)
        parity = (rows.start + columns.start) % 2

        # Each pixel's two nearest centers, as the squared distance above 32 bits of place.
        nearest = second = np.full((len(along), len(along)), np.iinfo(np.int64).max)
        for site, row_step in product(range(len(sites)), (0, 1)):
            center_x, center_y = sites[site].T
            row = ((y - center_y.mean()) // down).astype(np.int32) + row_step
            shifted = x + (row * slant).astype(np.float32) - center_x[0]
            first = np.floor(shifted / across)
            for column in (first, first + 1):
                whole = column.astype(np.int32)
                to_y = y - (row * down).astype(np.float32) - center_y[(row + whole + parity) & 1]
                distance = ((shifted - column * across) ** 2 + to_y**2) * _FINENESS
                key = (
                    distance.astype(np.int64) << 32
                    | (row * len(columns) + whole) * len(sites) + site
                )
                second = np.minimum(second, np.maximum(nearest, key))
                nearest = np.minimum(nearest, key)
        listed = colors.reshape(-1, colors.shape[-1])
        own, other = (listed.take(key & 0xFFFFFFFF, axis=0) for key in (nearest, second))

        gap = ((second - nearest) >> 32).astype(np.float32)[..., None] / _FINENESS
        to_edge = gap / (2 * _NEIGHBOR_GAP * pixel)
        if bordered:
            other[..., :3] = PAPER
        blend = np.maximum((1 if bordered else 0.5) - to_edge, 0)
        blended: NDArray[np.uint8] = (own * (1 - blend) + other * blend + 0.5).astype(np.uint8)
        return blended


def _colors(states: States, palette: Palette) -> NDArray[np.uint8]:
    """Red, green and blue, and an opacity only if some site is outside."""
    if states.min() != _OUTSIDE:
        return palette.colors(states)
    colors = np.dstack([palette.colors(states.clip(0)), np.full(states.shape, 255, np.uint8)])
    colors[states == _OUTSIDE] = (*PAPER, 0)
    return colors


def _enlarged(values: NDArray[Any], cell: int) -> NDArray[Any]:
    return values if cell == 1 else values.repeat(cell, axis=1).repeat(cell, axis=0)
