"""The fast paths, which parse a whole block of plain rows at once.

A block with anything else in it gets None, and is then read line by line. That reading is the
definition, and is the one that names errors.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.fields import SPACE
from localgibbs.files.numerals import Weights
from localgibbs.files.table import Table
from localgibbs_client.checks import Floats


class Columns(NamedTuple):
    """How many columns a table has, and which hold what."""

    width: int
    source: int = 0
    target: int = 1
    weight: int | None = None


def integer_edges(
    data: bytes, delimiter: str, columns: Columns, weights: Weights
) -> tuple[NDArray[np.int64], Floats | None] | None:
    """The ends and weights of a block whose labels are integers in their one plain spelling."""
    separators = b" \t\n" + delimiter.encode()
    marks = data.translate(None, b"0123456789" + separators)
    if marks.translate(None, b"+-.,eE") or len(separators) > 4 or data.isspace():
        return None
    if columns.weight is not None and (b"." in marks or b"," in marks):
        if weights.mark is None or (b"," if weights.mark == "." else b".") in marks:
            return None
        data = data.replace(b",", b".") if weights.mark == "," else data
    if _has_padded_integer(data, delimiter, signed=bool(marks)):
        return None
    kinds = ["i8" if i in (columns.source, columns.target) else "f8" for i in range(columns.width)]
    try:
        with warnings.catch_warnings():
            # Early releases of numpy 2 only warn when they read 1.5 as the integer 1.
            warnings.simplefilter("error", DeprecationWarning)
            rows = np.loadtxt(
                data.decode().split("\n"),
                dtype=",".join(kinds),
                delimiter=None if delimiter == SPACE else delimiter,
                comments=None,
                ndmin=1,
            )
    except (ValueError, DeprecationWarning):
        return None
    ends = np.column_stack([rows[f"f{columns.source}"], rows[f"f{columns.target}"]])
    if columns.weight is None:
        return ends, None
    column = rows[f"f{columns.weight}"].copy()
    return (ends, column) if np.isfinite(column).all() else None


def _has_padded_integer(data: bytes, delimiter: str, signed: bool) -> bool:
    """Whether a field starts as 007, +7, -07 or -0 does: labels that differ from 7 and 0."""
    signs = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    before, first, second, third = signs[:-3], signs[1:-2], signs[2:-1], signs[3:]
    starts = (before <= ord(" ")) | (before == ord(delimiter))
    padded = (first == ord("0")) & (second - ord("0") < 10)
    if signed:
        padded |= first == ord("+")
        padded |= (first == ord("-")) & (second == ord("0")) & (third != ord("."))
    return bool((starts & padded).any())


def text_edges(
    data: bytes, table: Table, columns: Columns, weights: Weights
) -> tuple[list[str], Floats | None] | None:
    """The ends and weights of a block with no quotes, brackets, comments or uneven rows."""
    header = table.header.cells[-1].encode() if table.header else b"\0"
    if any(sign in data for sign in (b'"', b"(", b"{", b"#", b"%", b"//", header)):
        return None
    # A NUL, which no text holds, marks each line end, so that one split also checks the widths.
    text, step = data.decode(), columns.width + 1
    if table.delimiter == SPACE:
        cells = text.replace("\n", " \0 ").split()
    else:
        cells = text.replace("\n", "\0".center(3, table.delimiter)).split(table.delimiter)[:-1]
    rows = text.count("\n")
    if len(cells) != rows * step or cells[step - 1 :: step].count("\0") != rows:
        return None
    ends = [""] * (2 * rows)
    ends[::2], ends[1::2] = cells[columns.source :: step], cells[columns.target :: step]
    if not all(map(str.strip, ends[::2])):
        return None
    if columns.weight is None:
        return ends, None
    written = cells[columns.weight :: step]
    allowed = b"0123456789+-eE " + b"." * (weights.mark == ".")
    if "".join(written).encode().translate(None, allowed):
        return None
    try:
        column = np.array(written, dtype=np.float64)
    except ValueError:
        return None
    return (ends, column) if np.isfinite(column).all() else None
