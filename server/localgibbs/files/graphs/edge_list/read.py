"""Edge lists: plain, CSV and TSV, and the dialects of SNAP, KONECT and networkx.

A table that turns out to be an adjacency matrix is handed on.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.graphs.adjacency_matrix import matrix_layout, read_matrix_rows
from localgibbs.files.graphs.edge_list.column_names import names_edges
from localgibbs.files.graphs.edge_list.columns import read_columns
from localgibbs.files.graphs.edge_list.dialects import Declared
from localgibbs.files.graphs.edge_list.label_cells import labels_from_cells
from localgibbs.files.graphs.edge_list.layout import find_layout
from localgibbs.files.graphs.edges import Edges, as_edge_data
from localgibbs.files.messages import counted, option
from localgibbs.files.options import Options
from localgibbs.files.text.bulk import Columns, integer_edges, text_edges, without_idle_quotes
from localgibbs.files.text.cell_numbers import CellNumbers
from localgibbs.files.text.document import Block, Text
from localgibbs.files.text.fields import Row
from localgibbs.files.text.numerals import WeightReader
from localgibbs.files.text.table import Table
from localgibbs.files.typed.table import ParquetTable, TypedTable, open_table
from localgibbs_client.checks import Floats, shown
from localgibbs_client.graphs.labels import Labels
from localgibbs_client.graphs.numbering import number_integers

_DELIMITERS = {"tsv": "\t"}


def read_edge_list(text: Text, options: Options) -> Edges:
    delimiter = options.delimiter or _DELIMITERS.get(options.format or "")
    table = open_table(text, names_edges, replace(options, delimiter=delimiter))
    declared = Declared(text) if text.typed else Declared.in_comments(text)
    if not table.sample:
        declared.check_listed(0)
    elif (layout := matrix_layout(table, options)) is not None:
        return read_matrix_rows(table, layout, options)
    columns = find_layout(table, options)
    table.picked = [at for at in columns[1:] if at is not None]
    if isinstance(table, ParquetTable):
        return read_columns(table, options)
    return declared.applied(_Reader(table, columns, options).read())


class _Reader:
    """Reads each block by the fastest way that fits it."""

    def __init__(self, table: Table, columns: Columns, options: Options) -> None:
        self._table = table
        self._columns = columns
        self._as_text = bool(options.text_labels)
        self._weights = WeightReader(table.text, options.decimal, table.delimiter == ";")
        self._cells = CellNumbers()
        self._advice = (
            f": correct it, quote labels that hold the delimiter, or leave the column out with "
            f"{option('columns', f'{columns.source + 1},{columns.target + 1}')}"
        )

    def read(self) -> Edges:
        ends: list[NDArray[Any]] = []
        weights: list[Floats] = []
        is_text: list[bool] = []
        for block in self._table.blocks():
            pairs, column, as_cells = self._block(block)
            is_text.append(as_cells)
            ends.append(pairs)
            weights += [] if column is None else [column]
        self._weights.finish()
        labels, pairs = self._numbered(ends, is_text)
        edges = Edges(labels, pairs, as_edge_data(np.concatenate(weights) if weights else None))
        if edges.edge_data and self._table.header is None and not isinstance(labels.values, tuple):
            edges.about_loops = (
                f". If rows 'v v b' are dimod's linear biases, pass {option('format', 'coo')}"
            )
        return edges

    def _block(self, block: Block) -> tuple[NDArray[Any], Floats | None, bool]:
        """Ends and weights, and whether the ends are numbers from `_cells`, not integer labels."""
        layout = self._table.delimiter, self._columns, self._weights
        data = without_idle_quotes(block.data, self._table.delimiter)
        if data and not self._as_text and (integers := integer_edges(data, *layout)):
            return *integers, False
        if (
            data
            and not self._table.may_repeat_header(block)
            and (words := text_edges(data, *layout))
        ):
            return self._cells.of_bytes(words[0].ravel()).reshape(-1, 2), words[1], True
        cells, weights = self._row_by_row(block)
        return self._cells.of_text(cells).reshape(-1, 2), weights, True

    def _row_by_row(self, block: Block) -> tuple[list[str], Floats | None]:
        width, source, target, weight = self._columns
        if isinstance(self._table, TypedTable):
            picked = self._table.text_columns(width)
            if picked is not None:
                texts = enumerate(picked[:, 2:].ravel().tolist(), block.line)
                read = [self._weights.read(cell, line, self._advice) for line, cell in texts]
                return picked[:, :2].ravel().tolist(), None if weight is None else np.array(read)
        ends: list[str] = []
        weights = []
        for row in self._table.rows(block):
            if not len(row.cells) <= width <= row.width:
                raise self._misshapen(row)
            cells = row.cells + [""] * (width - len(row.cells))
            ends += cells[source], cells[target]
            if weight is not None:
                weights.append(self._weights.read(cells[weight], row.line, self._advice))
        return ends, None if weight is None else np.array(weights, dtype=np.float64)

    def _misshapen(self, row: Row) -> Exception:
        cause = "the file is truncated, or a value is missing"
        if row.width > self._columns.width:
            cause = "a label or a number that holds the delimiter needs quotes"
        if row.line == self._table.sample[0].line and not self._table.header:
            cause += f", or it is a title that {option('skip', row.line)} passes over"
        return self._table.text.error(
            row.line,
            f"{shown(row.text)} has {counted(row.width, 'column')} where the table has "
            f"{self._columns.width}: {cause}. If the columns are split wrongly, pass "
            f"--delimiter (delimiter=...); for an adjacency list, {option('format', 'adjlist')}",
        )

    def _numbered(
        self, ends: list[NDArray[Any]], is_text: list[bool]
    ) -> tuple[Labels, NDArray[Any]]:
        """The sorted labels of all blocks, and their edges as ids."""
        integers = [pairs for pairs, text in zip(ends, is_text, strict=True) if not text]
        written = labels_from_cells(
            self._table, self._columns, self._cells.cells(), bool(integers), self._as_text
        )
        self._cells = CellNumbers()
        self._table.text.release()
        labels = Labels(written)
        if isinstance(labels.values, tuple):
            if integers:
                labels = Labels(written + number_integers(integers)[0].tolist())
            ids = labels.ids(written).astype(np.uint32)
            for at, text in enumerate(is_text):
                block = ids[ends[at]] if text else labels.ids(ends[at].ravel())
                ends[at] = block.astype(np.uint32).reshape(-1, 2)
            return labels, np.concatenate(ends)
        values = np.array(written, dtype=np.int64)
        for at, text in enumerate(is_text):
            ends[at] = values[ends[at]] if text else ends[at]
        return number_integers(ends)
