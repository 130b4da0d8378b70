"""Pictures of an object: a window of a lattice, or a neighborhood in any graph."""

import io
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from PIL.Image import Image

from localgibbs.pictures.frame import framed, heading
from localgibbs.pictures.marks import marks_of
from localgibbs.pictures.neighborhood import draw_neighborhood
from localgibbs.pictures.window import chosen_box, draw_window
from localgibbs_client.base_object import BaseObject, require_lattice
from localgibbs_client.checks import integer, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Lattice

__all__ = ["render"]

MAX_CELL = 256


def render(
    obj: BaseObject,
    path: str | os.PathLike[str] | None = None,
    *,
    origin: Sequence[int] | None = None,
    shape: Sequence[int] | None = None,
    around: Any = None,
    radius: int | None = None,
    touched: Iterable[Any] | None = None,
    cell: int | None = None,
    title: str | None = None,
    bare: bool = False,
) -> Image:
    """Draw part of an object, return the Pillow image, and save it as a PNG if `path` is given.

    On a lattice the part is the window of `origin` and `shape`. On any graph it can be all within
    `radius` edges of the vertex `around`. `touched` is a list of vertices: what a fresh copy of
    the object would not read to answer for them is faded. `cell` is the size of a vertex in
    pixels, and `bare` leaves out the heading, the legend and the margin.
    """
    if not isinstance(obj, BaseObject):
        raise InvalidInputError(
            f"expected an object, such as RandomObject(model), not {shown(obj)}"
        )
    if path is not None and not isinstance(path, str | os.PathLike):
        raise InvalidInputError(f"expected the path of a PNG file, not {shown(path)}")
    cell = None if cell is None else integer(cell, "cell", 1, MAX_CELL)
    radius = None if radius is None else integer(radius, "radius", 0)
    boxed = origin is not None or shape is not None
    if boxed and radius is not None:
        raise InvalidInputError("a radius makes its own window: leave out origin and shape")
    graph = require_lattice(obj.model.graph) if boxed else obj.model.graph
    marks = marks_of(obj, around, touched)
    # Beyond three dimensions a neighborhood would need too many slices.
    centered = bool(marks.focus) or radius is not None
    if isinstance(graph, Lattice) and (boxed or graph.ndim <= 3 or not centered):
        drawing = draw_window(obj, chosen_box(graph, origin, shape, radius, marks), marks, cell)
    else:
        drawing = draw_neighborhood(obj, radius, marks, cell)
    image = drawing.image
    if not bare:
        image = framed(drawing, obj, heading(obj.model) if title is None else str(title))
    if path is not None:
        _save(image, Path(path))
    return image


def _save(image: Image, path: Path) -> None:
    image.save(encoded := io.BytesIO(), "PNG")
    try:
        path.write_bytes(encoded.getvalue())
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InvalidInputError(f"cannot write {shown(str(path))}: {reason}") from None
