"""The values of a typed table as cells and as labels."""

from decimal import Decimal
from math import isfinite
from typing import Any, cast

import numpy as np

from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError
from localgibbs_client.graphs.labels import Label


class Cell(str):
    """A value that is never parsed. Its spelling serves to find headers, and for messages."""

    __slots__ = ("value",)
    value: Any

    def is_number(self) -> bool:
        return isinstance(self.value, int | float | np.floating | Decimal) and isfinite(self.value)


class Continued(str):
    """The text of a merged cell, in a row below its first."""


class Uncomputed(Cell):
    """A formula with no result. `value` is its address, and it is spelled as a number is."""


_ZERO = Cell("0")
_ZERO.value = 0


def as_cell(value: Any) -> str:
    if value is None or isinstance(value, Cell):
        return value or ""
    if type(value) is float and not value:  # as most entries of a matrix are
        return _ZERO
    try:
        label = value if type(value) in (int, str) else typed_label(value)
    except FileFormatError:  # which matters only if the cell is used as a label
        label = value
    cell = Cell("" if label is None else label)
    cell.value = value
    return cell


def typed_label(value: Any) -> "Label | None":
    """The label that a value stands for, or None if it is missing. Dates and the like are text."""
    if type(value) in (int, str):
        return None if value == "" else cast(Label, value)
    if value is None or value != value:
        return None
    if isinstance(value, float | np.floating):
        if abs(float(value)) >= 2.0 ** (np.finfo(type(value)).nmant + 1):
            raise FileFormatError(
                f"the label {value} is a floating-point number too large to be exact: "
                "save such ids as integers or text"
            )
        return int(value) if value.is_integer() else float(value)
    if isinstance(value, Decimal) and value == int(value):
        return int(value)
    if isinstance(value, bytes):
        try:
            return typed_label(value.decode())
        except UnicodeDecodeError:
            raise FileFormatError(
                f"the label {shown(value)} is of a binary type, and is not UTF-8: "
                "save such ids as integers or text, as bytes.hex gives"
            ) from None
    if isinstance(value, list | tuple):
        parts = [part if part == "" else typed_label(part) for part in value]
        return None if None in parts else tuple(part for part in parts if part is not None)
    return str(value)
