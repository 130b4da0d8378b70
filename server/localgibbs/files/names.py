"""Vertex labels as files and command lines spell them."""

import math
import re
import unicodedata
from ast import literal_eval
from collections.abc import Iterator
from typing import Any

from localgibbs.files.text.numerals import GROUPED, REAL, plain_digits, whole_number
from localgibbs.files.typed.cells import Cell, typed_label
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError, UnknownVertexError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice
from localgibbs_client.graphs.labels import Label, as_label
from localgibbs_client.typed_numbers import typed_point

_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,399}")
_COORDINATE_GAP = re.compile(r"\s*[,;]\s*|\s+")
_GUARDED_FORMULA = re.compile(r"'++(?:[\t\r\n]|\s*+[-=+@])")
_MAX_TUPLE_LENGTH = 2000


def tidy(cell: str) -> str:
    """Remove differences that nobody sees: outer and no-break spaces, and decomposed accents."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip()


def label_from(cell: str) -> Label:
    """An integer or a tuple if the cell is how Python prints one, else the text."""
    if _PLAIN_INTEGER.fullmatch(cell):
        return int(cell)
    found = _tuple(cell) if cell.startswith("(") else None
    if found is not None and repr(found).replace(" ", "") == cell.replace(" ", ""):
        return found
    return cell


def cell_label(cell: str) -> Label:
    """The label of a typed cell, or the one that a text spells."""
    label = typed_label(cell.value) if isinstance(cell, Cell) else None
    return label_from(tidy(cell)) if label is None else label


def parse_vertex(graph: BaseGraph, text: str) -> Any:
    """Find the vertex that a person typed or saved.

    Parameters
    ----------
    graph : graph
    text : str
        A label, or else the number or tuple that it spells. On a lattice: "3,4", "3 4" or "(3, 4)".

    Returns
    -------
    label
        The vertex, as the graph names it.

    Raises
    ------
    UnknownVertexError
        If the graph has no such vertex.

    Examples
    --------
    >>> import localgibbs as lg
    >>> parse_vertex(lg.Lattice((8, 8)), "3 4")
    (3, 4)
    """
    if not isinstance(graph, BaseGraph) or not isinstance(text, str):
        raise InvalidInputError(f"expected a graph and text, not {shown(graph)} and {shown(text)}")
    if isinstance(graph, Graph):
        for label in _readings(text):
            if (found := graph.labels.find(label)) is not None:
                return graph.label_of(found)
        vertex: Any = label_from(tidy(text))
    elif isinstance(graph, Lattice):
        vertex = _coordinates(text) or _typed(text)
        if vertex is None:
            example = ",".join("0" * graph.ndim)
            raise UnknownVertexError(
                f"{shown(text)} is not a vertex of the lattice: give whole numbers, as in {example}"
            )
    else:
        readings = *_readings(text), *(point if len(point := _typed(text) or ()) == 1 else ())
        vertex = next((label for label in readings if isinstance(label, int)), text)
    graph.id_of(vertex)
    return vertex


def _readings(text: str) -> Iterator[Label]:
    if isinstance(text, Cell):
        yield cell_label(text)
    yield text
    yield text.strip()
    cell = tidy(text)
    yield cell
    if _GUARDED_FORMULA.match(text):
        yield text[1:]
        yield (cell := tidy(text[1:]))
    if (number := whole_number(cell)) is not None:
        yield number
    elif REAL.fullmatch(cell) and not GROUPED.fullmatch(cell):
        if math.isfinite(real := float(cell)) and not real.is_integer():
            yield real
    elif (point := _coordinates(cell)) is not None:
        yield point
    elif (found := _tuple(cell if cell.startswith("(") else f"({cell})")) is not None:
        yield found


def _coordinates(text: str) -> tuple[int, ...] | None:
    cell = plain_digits(text).strip().removeprefix("'")
    if cell[:1] + cell[-1:] in ("()", "[]"):
        cell = cell[1:-1].strip().removesuffix(",")
    parts = [whole_number(part) for part in _COORDINATE_GAP.split(cell)]
    return None if None in parts else tuple(part for part in parts if part is not None)


def _typed(text: str) -> tuple[int, ...] | None:
    try:
        return typed_point(text)
    except ValueError:
        return None


def _tuple(cell: str) -> "Label | None":
    if len(cell) > _MAX_TUPLE_LENGTH:
        return None
    try:
        value = literal_eval(cell)
        return as_label(value) if isinstance(value, tuple) else None
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return None
