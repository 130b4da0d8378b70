"""An answer as a table, CSV or JSON."""

import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from localgibbs.cli.terminal import printable

Row: TypeAlias = Sequence[Any]

MAX_JSON_INTEGER = 2**53 - 1

_VALUES_AT_ONCE = 2**16
_MAX_PADDED_WIDTH = 100
# Guards that are there already get one more, so that a reader can always take one off.
_FORMULA = re.compile(r"'*(?:\s*[-=+@]|[\t\r\n])")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^[\s#%]|\s$|^$')


def table_lines(header: Row | None, rows: Iterable[Row]) -> Iterator[str]:
    """Aligned columns. They widen as later rows need, so that no answer is held as text."""
    rows = iter(rows)
    widths: list[int] = []
    heading = [] if header is None else [header]
    for first in rows:
        block = [first, *islice(rows, _VALUES_AT_ONCE // max(1, len(first)))]
        cells = [list(map(_table_cell, row)) for row in heading + block]
        needed = [min(_MAX_PADDED_WIDTH, max(map(_width, c))) for c in zip(*cells, strict=True)]
        widths = list(map(max, needed, widths or needed))
        to_right = [
            all(isinstance(value, int) for value in column) for column in zip(*block, strict=True)
        ]
        gap = "  "
        if header is None and all(to_right):  # a grid of states
            gap, widths = " ", [max(widths)] * len(widths)
        for row in cells:
            padded = map(_padded, row, widths, to_right)
            yield gap.join(padded).rstrip() + "\n"
        heading = []
    if heading:  # there were no rows
        yield "  ".join(map(_table_cell, heading[0])) + "\n"


def _table_cell(value: Any) -> str:
    return printable(str(value))


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def _padded(text: str, width: int, to_right: bool) -> str:
    space = " " * (width - _width(text))
    return space + text if to_right else text + space


def csv_lines(header: Row | None, rows: Iterable[Row]) -> Iterator[str]:
    """Python's csv module would leave a semicolon bare, where many spreadsheets start a cell."""
    if header is not None:
        yield ",".join(map(_csv_cell, header)) + "\n"
    for row in rows:
        yield ",".join(map(_csv_cell, row)) + "\n"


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
    """Most JSON readers round a large integer to a double, so it goes as a string."""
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
