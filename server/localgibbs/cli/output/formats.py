"""An answer, and how each format spells it."""

import io
import json
import math
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localgibbs.cli.terminal import printable
from localgibbs_client.graphs import BaseGraph, Lattice

Row: TypeAlias = Sequence[Any]

MAX_JSON_INTEGER = 2**53 - 1

_VALUES_AT_ONCE = 2**14
_BLOCK_ROWS, _BLOCK_CELLS = 2**10, 2**18
_MAX_PADDED_WIDTH = 100
# Guards that are there already get one more, so that a reader can always take one off.
_FORMULA = re.compile(r"'*(?:\s*[-=+@]|[\t\r\n])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#%]|\s$|^$')


@dataclass
class Answer:
    """One result in the shapes that the formats need.

    `header` and `rows` make a table or CSV, `document` JSON, and `array` npy. `text` holds, by
    format, what a command spells itself, and `image` a PNG.
    """

    header: Row | None = None
    rows: Iterable[Row] = ()
    document: Mapping[str, Any] = field(default_factory=dict)
    array: NDArray[Any] | None = None
    text: Mapping[str, Iterable[str]] = field(default_factory=dict)
    image: bytes = b""


def as_text(answer: Answer, format: str) -> Iterator[str]:
    if format in answer.text:
        return iter(answer.text[format])
    if format == "json":
        return json_pieces(answer.document)
    return (csv_lines if format == "csv" else table_lines)(answer.header, answer.rows)


def as_bytes(answer: Answer, format: str) -> list[Any]:
    if format == "png":
        return [answer.image]
    array = np.ascontiguousarray(answer.array)
    return [npy_header(array.shape, array.dtype), array.reshape(-1).view(np.uint8).data]


def npy_header(shape: tuple[int, ...], dtype: np.dtype[Any]) -> bytes:
    """numpy.save would seek, which a pipe cannot, and needs the whole array."""
    fields = {"descr": dtype.str, "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(header := io.BytesIO(), fields)
    return header.getvalue()


def vertex_columns(
    graph: BaseGraph | None, vertices: Sequence[Any] | NDArray[Any]
) -> tuple[list[str], Iterator[Row]]:
    """A lattice's vertex takes a column for each axis, under names that --pins reads back."""
    if isinstance(graph, Lattice):
        return [f"x{axis}" for axis in range(graph.ndim)], items(vertices)
    return ["vertex"], ((label,) for label in items(vertices))


def items(values: Sequence[Any] | NDArray[Any]) -> Iterator[Any]:
    """The items as Python's own values, without converting a large array at once."""
    if not isinstance(values, np.ndarray):
        yield from values
        return
    step = max(1, _VALUES_AT_ONCE * len(values) // max(1, values.size))
    for start in range(0, len(values), step):
        yield from values[start : start + step].tolist()


def table_lines(header: Row | None, rows: Iterable[Row]) -> Iterator[str]:
    """Aligned columns. They widen as later rows need, so that no answer is held as text."""
    titles = [printable(str(title)) for title in header or ()]
    widths = list(map(_width, titles))
    for columns in _blocks(rows):
        numeric = list(map(_all_integers, columns))
        texts = list(map(_table_cells, columns, numeric))
        needed = [
            max(map(len if plain else _width, cells))
            for cells, plain in zip(texts, numeric, strict=True)
        ]
        widths = [min(_MAX_PADDED_WIDTH, width) for width in map(max, needed, widths or needed)]
        gap = "  "
        if header is None and all(numeric):  # a grid of states
            gap, widths = " ", [max(widths)] * len(widths)
        if titles:
            texts = [[title, *cells] for title, cells in zip(titles, texts, strict=True)]
            titles = []
        for line in zip(*map(_padded, texts, widths, numeric), strict=True):
            yield gap.join(line).rstrip() + "\n"
    if titles:  # there were no rows
        yield "  ".join(titles) + "\n"


def _blocks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """The columns of some rows at a time. Whole columns of integers need no work by the cell."""
    rows = iter(rows)
    for first in rows:
        further = islice(rows, min(_BLOCK_ROWS, _BLOCK_CELLS // len(first)))
        yield list(zip(first, *further, strict=True))


def _all_integers(column: Row) -> bool:
    return set(map(type, column)) == {int}


def _table_cells(column: Row, numeric: bool) -> list[str]:
    return list(map(str, column) if numeric else map(printable, map(str, column)))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def _padded(cells: list[str], width: int, to_right: bool) -> list[str]:
    if to_right:
        return [cell.rjust(width) for cell in cells]
    return [cell + " " * (width - _width(cell)) for cell in cells]


def csv_lines(header: Row | None, rows: Iterable[Row]) -> Iterator[str]:
    """Python's csv module would leave a semicolon bare, where many spreadsheets start a cell."""
    if header is not None:
        yield ",".join(map(_csv_cell, header)) + "\n"
    for columns in _blocks(rows):
        texts = [map(str if _all_integers(column) else _csv_cell, column) for column in columns]
        for line in zip(*texts, strict=True):
            yield ",".join(line) + "\n"


def _csv_cell(value: Any) -> str:
    text = str(value)
    if isinstance(value, int | float):
        return text
    if _FORMULA.match(text):
        text = f"'{text}"
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def json_pieces(document: Mapping[str, Any]) -> Iterator[str]:
    """One key a line. Arrays are turned into text a part at a time."""
    for number, (key, value) in enumerate(document.items()):
        yield f'{"," if number else "{"}\n  "{key}": '
        if isinstance(value, np.ndarray):
            yield from _json_array(value)
        else:
            yield _json_text(_exact(value))
    yield "\n}\n"


def _json_array(array: Any) -> Iterator[str]:
    if array.size <= _VALUES_AT_ONCE:
        large = (
            array.size and not -MAX_JSON_INTEGER <= array.min() <= array.max() <= MAX_JSON_INTEGER
        )
        yield json.dumps(_exact(array.tolist()) if large else array.tolist())
        return
    step = _VALUES_AT_ONCE * len(array) // array.size
    for start in range(0, len(array), step or 1):
        yield ", " if start else "["
        if step:
            yield "".join(_json_array(array[start : start + step]))[1:-1]
        else:
            yield from _json_array(array[start])
    yield "]"


def _exact(value: Any) -> Any:
    """Most JSON readers round a large integer to a double, so it goes as a string.

    So does an infinity, for which JSON has no number.
    """
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, int):
        return value if abs(value) <= MAX_JSON_INTEGER else str(value)
    if isinstance(value, list | tuple):
        return [_exact(part) for part in value]
    if isinstance(value, dict):
        return {key: _exact(part) for key, part in value.items()}
    return value


def _json_text(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if text.isprintable() else json.dumps(value)
