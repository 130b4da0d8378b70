"""Arrays as `numpy.save` writes them."""

import io
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.text.content import Content
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError


def npy_array(content: Content) -> NDArray[Any]:
    """`numpy.load` would first allocate whatever the header declares."""
    data = content.whole()
    file = io.BytesIO(data)
    with content.read_as("npy"):
        if np.lib.format.read_magic(file) == (1, 0):
            shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, by_columns, dtype = np.lib.format.read_array_header_2_0(file)
        if dtype.hasobject:
            raise FileFormatError(
                f"{content.name} holds pickled objects, which could run code: "
                "save array.astype(str) or an array of numbers"
            )
        if len(shape) not in (1, 2) or min(*shape, dtype.itemsize) < 1:
            raise FileFormatError(
                f"{content.name} holds an array of shape {shown(shape)}, but a table has one or "
                "two axes and is not empty"
            )
        if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
            raise EOFError
        flat = np.frombuffer(data, dtype, math.prod(shape), file.tell())
        return flat.reshape(shape, order="F" if by_columns else "C")


def array_rows(array: NDArray[Any]) -> Iterator[Sequence[Any]]:
    if array.dtype.names:
        yield array.dtype.names
    elif array.ndim == 1:
        array = array[:, None]
    yield from (row.tolist() for row in array)
