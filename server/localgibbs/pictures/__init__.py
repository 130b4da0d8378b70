"""Pictures of an object: a window of a lattice, or a neighborhood in any graph."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from PIL.Image import Image

from localgibbs.methods import METHODS
from localgibbs.pictures.frame import framed, heading
from localgibbs.pictures.marks import fresh_copy, marks_of
from localgibbs.pictures.neighborhood import draw_neighborhood
from localgibbs.pictures.palette import palette_of
from localgibbs.pictures.window import chosen_box, draw_window
from localgibbs_client.base_object import BaseObject, require_lattice
from localgibbs_client.checks import integer, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Lattice

__all__ = ["preview", "render"]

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
    palette: str | Iterable[Any] | None = None,
    names: Iterable[Any] | Mapping[int, Any] | None = None,
) -> Image:
    """Draw a window of a lattice, or a neighborhood in any graph.

    With no options it draws a small window at a lattice's origin, all of a graph of up to 500
    vertices, or else the surroundings of a vertex of the largest degree. Drawing is a query: it
    reveals the vertices that it shows.

    Parameters
    ----------
    obj : RandomObject or RemoteObject
        The object to draw, of any model and method.
    path : str or path, optional
        Where to save the picture as a PNG.
    origin, shape : sequence of int, optional
        The window of a lattice, as for `window`. Its two longest sides run down and across, and
        any others are drawn as slices.
    around : vertex, optional
        The center of the picture, which gets a ring.
    radius : int, optional
        Draw all within this many edges of the center. On a lattice, the box of that reach.
    touched : iterable of vertices, optional
        Fade what a fresh copy of the object would not read to answer for these vertices. Only
        the methods that have `RandomObject.touched` can show this.
    cell : int, optional
        The size of a vertex in pixels, from 1 to 256. By default the picture fits a screen.
    title : str, optional
        The heading. By default it names the model and its parameters.
    bare : bool
        Leave out the heading, the legend and the margin.
    palette : str or sequence of colors, optional
        "distinct", "ordered", "terrain" or "gray". By default `Heights` are "ordered" and all else
        is "distinct". Or your own colors, like "navy", "#1b4478" or (27, 68, 120): one for each
        state, or fewer to blend from the first state to the last.
    names : sequence or dict, optional
        What the legend calls the states: a name for each, or {state: name}.

    Returns
    -------
    PIL.Image.Image

    Raises
    ------
    InvalidInputError
        If the options contradict each other or the graph, or the file cannot be written.
    LimitError
        If the picture would have more than 2**26 pixels or 64 slices.

    Examples
    --------
    >>> import localgibbs as lg
    >>> colors = lg.RandomObject(lg.Coloring(lg.Lattice((2**32, 2**32)), q=32), seed=7)
    >>> lg.render(colors, origin=(-10, -15), shape=(20, 30), cell=8, bare=True).size
    (240, 160)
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
    marks = marks_of(obj, palette_of(obj.model, palette, names), around, touched)
    # Beyond three dimensions a neighborhood would need too many slices.
    centered = bool(marks.focus) or radius is not None
    if isinstance(graph, Lattice) and (boxed or graph.ndim <= 3 or not centered):
        drawing = draw_window(obj, chosen_box(graph, origin, shape, radius, marks), marks, cell)
    else:
        drawing = draw_neighborhood(obj, radius, marks, cell)
    image = drawing.image
    if not bare:
        image = framed(
            drawing, obj, marks.palette, heading(obj.model) if title is None else str(title)
        )
    if path is not None:
        _save(image, Path(path))
    return image


def preview(obj: BaseObject) -> bytes:
    """A small PNG for a notebook. A stateful object is not asked: a fresh copy stands in for it."""
    title = heading(obj.model)
    if METHODS[obj.method].stateful:
        obj, title = fresh_copy(obj), f"{title} (a fresh copy, whose colors may differ)"
    cell = 14 if isinstance(obj.model.graph, Lattice) else None
    return as_png(render(obj, cell=cell, title=title))


def as_png(image: Image, **options: int) -> bytes:
    image.save(encoded := io.BytesIO(), "PNG", **options)
    return encoded.getvalue()


def _save(image: Image, path: Path) -> None:
    encoded = as_png(image)
    try:
        path.write_bytes(encoded)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InvalidInputError(f"cannot write {shown(str(path))}: {reason}") from None
