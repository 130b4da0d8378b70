"""Edge lists: plain, CSV and TSV, and the dialects of SNAP, KONECT and networkx."""

import math
import re
from collections import defaultdict
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.bulk import Columns, integer_edges, text_edges
from localgibbs.files.edge_layout import find_layout, names_edges
from localgibbs.files.edges import (
    Edges,
    as_edge_data,
    check_declared_edges,
    check_declared_vertices,
)
from localgibbs.files.fields import Row
from localgibbs.files.label_cells import labels_from_cells
from localgibbs.files.messages import counted, option, warn
from localgibbs.files.numerals import Weights
from localgibbs.files.options import Options
from localgibbs.files.table import Table
from localgibbs.files.text import Block, Text
from localgibbs_client.checks import Floats, shown
from localgibbs_client.graphs.labels import Labels
from localgibbs_client.graphs.numbering import number_integers

KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)\b")
_KONECT_COUNTS = re.compile(r"%\s*([0-9]{1,30})\s+([0-9]{1,30})\s+([0-9]{1,30})")
_SNAP_COUNTS = re.compile(r"#\s*Nodes:\s*([0-9]{1,30})\s+Edges:\s*([0-9]{1,30})\b", re.IGNORECASE)
_NETWORKX_WEIGHT = re.compile(r"""["']weight["']:\s*(?:np\.\w+\()?([^,})]*)""")
_DELIMITERS = {"tsv": "\t"}


def read_edge_list(text: Text, options: Options) -> Edges:
    delimiter = options.delimiter or _DELIMITERS.get(options.format or "")
    table = Table(text, names_edges, delimiter, options.comments)
    edges = _Reader(table, find_layout(table, options), options).read()
    head = text.head(10)
    for line, content in head:
        if declared := _SNAP_COUNTS.match(content):
            return _with_declared(text, line, edges, int(declared[1]), int(declared[2]))
    if not (kind := KONECT_KIND.match(head[0][1])):
        return edges
    line, content = head[1]
    sides = [0, 0]
    if declared := _KONECT_COUNTS.fullmatch(content):
        sides = [int(declared[2]), int(declared[3])]
        vertices = 0 if kind[1] == "bip" else sides[0]
        check_declared_vertices(text, line, sum(sides) if kind[1] == "bip" else vertices)
        edges = _with_declared(text, line, edges, vertices, int(declared[1]))
    return _bipartite(edges, sides) if kind[1] == "bip" else edges


class _Reader:
    """Reads each block by the fastest way that fits it."""

    def __init__(self, table: Table, columns: Columns, options: Options) -> None:
        self._table = table
        self._columns = columns
        self._as_text = bool(options.text_labels)
        self._weights = Weights(table.text, options.decimal, table.delimiter == ";")
        self._cells: defaultdict[str, int] = defaultdict(count().__next__)
        self._advice = (
            f": correct it, quote labels that hold the delimiter, or leave the column out with "
            f"{option('columns', f'{columns.source + 1},{columns.target + 1}')}"
        )

    def read(self) -> Edges:
        ends: list[NDArray[Any]] = []
        weights: list[Floats] = []
        is_text: list[bool] = []
        for block in self._table.blocks():
            parsed = integer_edges(block.data, self._table.delimiter, self._columns, self._weights)
            is_text.append(parsed is None)
            pairs, column = parsed or self._text_block(block)
            ends.append(pairs)
            weights += [] if column is None else [column]
        self._weights.finish()
        labels, pairs = self._numbered(ends, is_text)
        joined = np.concatenate(weights) if weights else None
        unweighted = joined is None or np.isnan(joined).all()
        return Edges(labels, pairs, as_edge_data(None if unweighted else joined))

    def _text_block(self, block: Block) -> tuple[NDArray[Any], Floats | None]:
        """The block's edges as numbers that `_cells` gives to the text of their ends."""
        parsed = text_edges(block.data, self._table, self._columns, self._weights)
        cells, weights = parsed or self._row_by_row(block)
        numbers = np.fromiter(map(self._cells.__getitem__, cells), np.uint32, len(cells))
        return numbers.reshape(-1, 2), weights

    def _row_by_row(self, block: Block) -> tuple[list[str], Floats | None]:
        width, source, target, weight = self._columns
        ends: list[str] = []
        weights = []
        for row in self._table.rows(block):
            if not len(row.cells) <= width <= row.width:
                raise self._misshapen(row)
            cells = row.cells + [""] * (width - len(row.cells))
            ends += cells[source], cells[target]
            if weight is not None:
                weights.append(self._weight(cells[weight], row.line))
        return ends, None if weight is None else np.array(weights, dtype=np.float64)

    def _weight(self, cell: str, line: int) -> float:
        if cell.startswith("{") and cell.endswith("}"):
            found = _NETWORKX_WEIGHT.search(cell)
            return self._weights.read(found[1].strip(), line, self._advice) if found else math.nan
        return self._weights.read(cell, line, self._advice)

    def _misshapen(self, row: Row) -> Exception:
        cause = "the file is truncated, or a value is missing"
        if row.width > self._columns.width:
            cause = "quote labels and numbers that hold the delimiter"
        return self._table.text.error(
            row.line,
            f"{shown(row.text)} has {counted(row.width, 'column')} where the table has "
            f"{self._columns.width}: {cause}. If the columns are split wrongly, pass "
            "--delimiter (delimiter=...)",
        )

    def _numbered(
        self, ends: list[NDArray[Any]], is_text: list[bool]
    ) -> tuple[Labels, NDArray[Any]]:
        """The sorted labels of all blocks, and their edges as ids."""
        integers = [pairs for pairs, text in zip(ends, is_text, strict=True) if not text]
        written = labels_from_cells(
            self._table, self._columns, list(self._cells), bool(integers), self._as_text
        )
        self._cells.clear()
        labels = Labels(written)
        if isinstance(labels.values, tuple):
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


def _with_declared(text: Text, line: int, edges: Edges, vertices: int, listed: int) -> Edges:
    """Check the counts in a comment, and add the isolated vertices that they imply."""
    check_declared_vertices(text, line, vertices)
    # Some files count each edge once and list it in both directions.
    check_declared_edges(text, line, listed, min(listed, len(edges.pairs)))
    known = edges.labels.values
    if vertices <= len(known):
        return edges
    if isinstance(known, tuple) or not 0 <= known[0] <= known[-1] < vertices + (known[0] > 0):
        warn(
            f"{text.name}, line {line}: {counted(vertices - len(known), 'vertex', 'vertices')} "
            "of those declared had no edge and no known label, and had to be left out"
        )
        return edges
    first = int(known[0] > 0)
    ids = (known - first).astype(np.uint32)
    return Edges.numbered(vertices, ids[edges.pairs], edges.edge_data.get("weight"), first)


def _bipartite(edges: Edges, sizes: list[int]) -> Edges:
    """KONECT numbers both sides from 1, so a label has to say which side it is on."""
    names = edges.labels.tolist()
    used = [np.unique(side) for side in edges.pairs.T]
    sides = [
        [(side, names[at]) for at in ids.tolist()]
        for side, ids in zip(("left", "right"), used, strict=True)
    ]
    declared = [
        (side, number)
        for side, size in zip(("left", "right"), sizes, strict=True)
        for number in range(1, size + 1)
    ]
    labels = Labels(sides[0] + sides[1] + declared)
    ends = [labels.ids(sides[at])[used[at].searchsorted(edges.pairs[:, at])] for at in (0, 1)]
    return Edges(labels, np.column_stack(ends), edges.edge_data)
