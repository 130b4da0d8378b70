"""The fast paths, on which numpy parses a whole block of plain rows at once.

A block with anything else in it gets None, and is then read line by line. That reading is the
definition, and is the one that names errors.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.text.fields import SPACE
from localgibbs.files.text.numerals import WeightReader
from localgibbs_client.checks import Floats

MAX_CELL_BYTES = 64
_NOT_PLAIN = (b'"', b"(", b"{", b"#", b"%", b"// ", b"//\t")


class Columns(NamedTuple):
    """How many columns a table has, and which hold what."""

    width: int
    source: int = 0
    target: int = 1
    weight: int | None = None


def without_idle_quotes(data: bytes, delimiter: str) -> bytes:
    """Remove the quotes of a block if each pair wraps a whole cell that does not need them."""
    if b'"' not in data or delimiter == SPACE or not delimiter.isascii():
        return data
    signs = np.frombuffer(data, np.uint8)
    ends = _cell_ends(signs, delimiter)
    starts = np.concatenate([[0], ends[:-1] + 1])
    wrapped = (signs[starts] == ord('"')) & (signs[ends - 1] == ord('"')) & (ends - starts > 1)
    return data.translate(None, b'"') if 2 * wrapped.sum() == data.count(b'"') else data


def integer_edges(
    data: bytes, delimiter: str, columns: Columns, weights: WeightReader
) -> tuple[NDArray[np.int64], Floats | None] | None:
    """The ends and weights of a block whose labels are integers in their one plain spelling."""
    if not data.isascii() or not delimiter.isascii():
        return None
    skeleton = data.translate(None, b"0123456789")
    marks = skeleton.translate(None, b" \t\n" + delimiter.encode())
    if marks.translate(None, b"+-.,eE") or _has_padded_integer(data, delimiter, bool(marks)):
        return None
    if not marks and (rows := _even_rows(data, skeleton, delimiter, columns.width)) is not None:
        ends = rows if columns == Columns(2) else rows[:, [columns.source, columns.target]]
        return ends, None if columns.weight is None else rows[:, columns.weight].astype(np.float64)
    if columns.weight is not None and (b"." in marks or b"," in marks):
        if weights.mark is None or (b"," if weights.mark == "." else b".") in marks:
            return None
        data = data.replace(b",", b".") if weights.mark == "," else data
    return _load(data, delimiter, columns, "i8")


def text_edges(
    data: bytes, delimiter: str, columns: Columns, weights: WeightReader
) -> tuple[NDArray[np.bytes_], Floats | None] | None:
    """The same for short labels of any kind, in a block with no quotes, brackets or comments."""
    if not delimiter.isascii() or any(sign in data for sign in _NOT_PLAIN):
        return None
    # numpy would take some of the bytes of other letters for blanks.
    if delimiter == SPACE and not data.isascii():
        return None
    if columns.weight is not None and weights.mark != "." and b"." in data:
        return None
    longest = (
        int(np.diff(_cell_ends(np.frombuffer(data, np.uint8), delimiter), prepend=-1).max()) - 1
    )
    if not 0 < longest <= MAX_CELL_BYTES:
        return None
    parsed = _load(data, delimiter, columns, f"S{longest}")
    return parsed if parsed and (np.strings.strip(parsed[0][:, 0]) != b"").all() else None


def _cell_ends(signs: NDArray[np.uint8], delimiter: str) -> NDArray[np.intp]:
    return np.flatnonzero((signs == ord(delimiter)) | (signs == ord("\n")))


def _even_rows(
    data: bytes, skeleton: bytes, delimiter: str, width: int
) -> NDArray[np.int64] | None:
    """The commonest block: digits, with one sign between them. `skeleton` is all but the digits.

    `fromstring` is much faster than `loadtxt`, but knows nothing of rows and clips on overflow.
    """
    gap = b"\t" if delimiter == SPACE and skeleton.startswith(b"\t") else delimiter.encode()
    rows = len(skeleton) // width
    if skeleton != (gap * (width - 1) + b"\n") * rows or not data[:1].isdigit():
        return None
    numbers = np.fromstring(data if gap.isspace() else data.replace(gap, b" "), np.int64, sep=" ")
    if len(numbers) != rows * width or numbers.max() == np.iinfo(np.int64).max:
        return None
    return numbers.reshape(rows, width)


def _load(
    data: bytes, delimiter: str, columns: Columns, label_type: str
) -> tuple[NDArray[Any], Floats | None] | None:
    lines = data.decode("latin-1")
    if not lines.strip():
        return None
    types = {columns.source: label_type, columns.target: label_type, columns.weight: "f8"}
    try:
        with warnings.catch_warnings():
            # Early releases of numpy 2 only warn when they read 1.5 as the integer 1.
            warnings.simplefilter("error", DeprecationWarning)
            rows = np.loadtxt(
                lines.split("\n"),
                dtype=[(str(at), types.get(at, "S1")) for at in range(columns.width)],
                delimiter=None if delimiter == SPACE else delimiter,
                comments=None,
                ndmin=1,
            )
    except (ValueError, DeprecationWarning):
        return None
    if columns == Columns(2):
        return rows.view(label_type).reshape(-1, 2), None
    ends = np.column_stack([rows[str(columns.source)], rows[str(columns.target)]])
    if columns.weight is None:
        return ends, None
    column = rows[str(columns.weight)].copy()
    return (ends, column) if np.isfinite(column).all() else None


def _has_padded_integer(data: bytes, delimiter: str, signed: bool) -> bool:
    """Whether a field starts as 007, +7, -07 or -0 does: labels that differ from 7 and 0."""
    signs = np.frombuffer(b"".join([b"\n", data, b"\n"]), np.uint8)
    before, first, second, third = signs[:-3], signs[1:-2], signs[2:-1], signs[3:]
    starts = before <= ord(" ")
    if delimiter > " ":
        starts |= before == ord(delimiter)
    if (second[np.flatnonzero(starts & (first == ord("0")))] - ord("0") < 10).any():
        return True
    if not signed:
        return False
    negative = (first == ord("-")) & (second == ord("0")) & (third != ord("."))
    return bool((starts & (negative | (first == ord("+")))).any())
