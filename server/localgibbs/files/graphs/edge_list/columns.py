"""The edges of a Parquet file, read a column at a time."""

from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.graphs.edge_list.label_cells import LACKS_END
from localgibbs.files.graphs.edges import Edges, as_edge_data
from localgibbs.files.messages import warn
from localgibbs.files.options import Options
from localgibbs.files.text.numerals import WeightReader
from localgibbs.files.typed.cells import as_cell, typed_label
from localgibbs.files.typed.parquet import Column, listed
from localgibbs.files.typed.table import ParquetTable
from localgibbs_client.checks import Floats, shown
from localgibbs_client.errors import FileFormatError
from localgibbs_client.graphs.numbering import number_integers


def read_columns(table: ParquetTable, options: Options) -> Edges:
    """`table.picked` holds the two ends, and perhaps the weight."""
    start, (sources, targets, *rest) = table.body()
    weights = _weights(table, rest[0], start, options) if rest else None
    ends = sources, targets
    if all(isinstance(end, np.ndarray) and np.can_cast(end.dtype, np.int64) for end in ends):
        labels, pairs = number_integers([np.column_stack(ends).astype(np.int64, copy=False)])
        edges = Edges(labels, pairs, as_edge_data(weights))
    else:
        numbers: defaultdict[Any, int] = defaultdict(count().__next__)
        missing = numbers[None]
        pairs = np.column_stack([_numbered(table, end, start, numbers) for end in ends])
        kept = (pairs != missing).any(axis=1) | (weights is not None and ~np.isnan(weights))
        for at in np.flatnonzero(kept & (pairs == missing).any(axis=1)).tolist():
            raise table.text.error(start + at, LACKS_END)
        names = [name for name in numbers if name is not None]
        if twice := next((n for n in names if type(n) is int and str(n) in numbers), None):
            warn(f"{table.text.name}: {twice} and {shown(str(twice))} are two vertices, by type")
        data = as_edge_data(None if weights is None else weights[kept])
        edges = Edges.labelled(names, pairs[kept] - 1, data)
    return edges.with_text_labels() if options.text_labels else edges


def _numbered(
    table: ParquetTable, column: Column, start: int, numbers: dict[Any, int]
) -> NDArray[Any]:
    found = []
    try:
        for value in listed(column):
            found.append(numbers[typed_label(value)])
    except FileFormatError as error:
        raise table.text.error(start + len(found), str(error)) from None
    return np.array(found, np.int64)


def _weights(table: ParquetTable, column: Column, start: int, options: Options) -> Floats:
    if isinstance(column, np.ndarray) and not np.isinf(column).any():
        return column.astype(np.float64)
    reader = WeightReader(table.text, options.decimal)
    cells = enumerate(map(as_cell, listed(column)), start)
    weights = np.array([reader.read(cell, line) for line, cell in cells], np.float64)
    reader.finish()
    return weights
