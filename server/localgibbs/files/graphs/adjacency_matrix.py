"""An adjacency matrix as a table, with or without the names of its rows and columns."""

import math
from array import array
from collections import Counter
from statistics import mode
from typing import NamedTuple

import numpy as np

from localgibbs.files.graphs.edge_list.column_names import names_edges
from localgibbs.files.graphs.edges import Edges
from localgibbs.files.messages import counted, option, warn
from localgibbs.files.names import cell_label, label_from, tidy
from localgibbs.files.options import Options
from localgibbs.files.text.fields import Row
from localgibbs.files.text.numerals import MISSING, WeightReader, looks_numeric, plain_digits
from localgibbs.files.text.table import MAX_TITLE_ROWS, Table
from localgibbs_client.checks import Floats, shown
from localgibbs_client.graphs.labels import Label

_TRUTH = {"true": "1", "false": "0"}
_ZEROS = frozenset({"", "0", "0.0", "False", "FALSE", f"{0:.18e}"})
_STRAY_ROWS = 3  # such as totals, which are then refused with the right cause
_EDGE_COLUMNS = 3  # a table this narrow may well be an edge list


class MatrixLayout(NamedTuple):
    start: int  # the first row of the sample that is no title
    size: int
    names: list[str]  # of the columns, if there is a header
    named_rows: bool


def looks_like_matrix(corner: Floats, strictly: bool) -> bool:
    """Whether a square, or the top left corner of one, is more likely a matrix than edges."""
    symmetric, no_loops = np.array_equal(corner, corner.T), not corner.diagonal().any()
    return (symmetric and no_loops) if strictly else (symmetric or no_loops or is_bits(corner))


def is_bits(corner: Floats) -> bool:
    return bool(((corner == 0) | (corner == 1)).all())


def matrix_layout(table: Table, options: Options) -> MatrixLayout | None:
    """None if the table is an edge list."""
    forced = options.format == "matrix"
    if not forced and (options.columns or options.format in ("snap", "konect")):
        return None
    usual = mode(row.width for row in reversed(table.sample))
    fitting = (len(row.cells) > 1 and row.width >= usual - 1 for row in table.sample)
    start = next((at for at, fits in enumerate(fitting) if fits and at < MAX_TITLE_ROWS), 0)
    rows = table.sample[start:]
    width = max(len(row.cells) for row in rows)
    if len(rows) <= width + _STRAY_ROWS:
        count = len(rows) + table.count_after(rows[-1], width + 1)
        for header, named_rows in ((True, True), (False, False), (True, False), (False, True)):
            size = width - named_rows
            names = rows[0].cells[-size:] if header else []
            layout = MatrixLayout(start, size, names, named_rows)
            if table.header_setting(options.header) in (None, header) and _fits(
                layout, rows, count - header, forced
            ):
                return layout
    if forced:
        raise table.text.error(
            rows[0].line,
            f"a matrix whose rows have {counted(width, 'cell')} needs as many rows, not counting "
            "names: the file is truncated, or the table is not square",
        )
    return None


def _fits(layout: MatrixLayout, rows: list[Row], count: int, forced: bool) -> bool:
    """`count` is the number of rows below the header, of which `rows` shows the first."""
    _, size, names, named_rows = layout
    body, width = rows[bool(names) :], size + named_rows
    if not body or len(names) not in (0, size):
        return False
    if names and named_rows:
        alike = {name.casefold() for name in names} & {row.cells[0].casefold() for row in body}
        if looks_numeric("".join(rows[0].cells[:-size])) or 2 * len(alike) <= len(body):
            return False
        # Rows that are named like the columns say it all, unless pandas just numbered both.
        if size > _EDGE_COLUMNS or (len(alike) > 1 and not all(map(looks_numeric, names))):
            return len(alike) > 1
    corner = _corner(body, named_rows, min(len(body), size))
    if count != size or corner is None or any(row.width < width for row in body[:-1]):
        return False
    if forced or width != _EDGE_COLUMNS:
        return forced or (width > _EDGE_COLUMNS and looks_like_matrix(corner, strictly=False))
    if named_rows:
        return looks_like_matrix(corner, strictly=True)
    may_name_vertices = names == ["0", "1", "2"] or not any(map(looks_numeric, names))
    fitting = looks_like_matrix(corner, strictly=True) or is_bits(corner)
    return fitting and may_name_vertices and not names_edges(names)


def _corner(body: list[Row], named_rows: bool, side: int) -> Floats | None:
    """The first entries, or None if some are words."""
    corner = np.zeros((side, side))
    for at, row in enumerate(body[:side]):
        for column, cell in enumerate(row.cells[named_rows : named_rows + side]):
            if not MISSING.fullmatch(cell):
                try:
                    corner[at, column] = float(plain_digits(_number(cell)).replace(",", "."))
                except ValueError:
                    if not looks_numeric(cell):
                        return None
                    corner[at, column] = math.inf  # with grouped digits
    return corner


def read_matrix_rows(table: Table, layout: MatrixLayout, options: Options) -> Edges:
    """An entry that is zero, empty or missing is no edge."""
    text, (start, size, names, named_rows) = table.text, layout
    table.start_at(start, bool(names))
    reader = WeightReader(text, options.decimal, table.delimiter == ";")
    ends, weights = array("q"), array("d")
    row_names: list[Label] = []
    unavailable = 0
    for at, row in enumerate(table.rows()):
        if not len(row.cells) <= size + named_rows <= row.width:
            raise text.error(
                row.line,
                f"the row has {counted(row.width, 'cell')} where the matrix has "
                f"{size + named_rows}: the file is truncated, or a value is missing",
            )
        row_names.append(cell_label(row.cells[0]) if named_rows else at)
        for column, cell in enumerate(row.cells[named_rows:]):
            if cell in _ZEROS:
                continue
            if cell == "#N/A":
                unavailable = unavailable or row.line
            elif cell[0] == "#":
                raise text.error(row.line, f"the entry {shown(cell)} is an error: correct it")
            elif abs(weight := reader.read(_number(cell), row.line)) > 0:
                ends.extend((at, column))
                weights.append(weight)
    reader.finish()
    if unavailable:
        warn(f"{text.name}, line {unavailable}: #N/A was read as no edge")
    # Parquet names its columns by text, whatever type the names of its rows have.
    typed = {str(name): name for name in row_names} if named_rows else {}
    column_names = [typed.get(name, label_from(tidy(name))) for name in names] or row_names
    row_names = row_names if named_rows else column_names[: len(row_names)]
    counts = Counter(row_names + column_names)
    odd = [name for name, count in counts.items() if count != 2]
    if odd or not len(set(row_names)) == len(row_names) == size:
        which = f", and {shown(odd[0])} is not one of each" if odd else ""
        raise text.error(
            None,
            f"the matrix has {counted(len(row_names), 'row')} and {size} columns{which}: the file "
            "is truncated, or a name is misspelled or belongs to totals. If the rows are edges, "
            f"pass {option('columns', '1,2,3')}",
        )
    pairs = np.array(ends, np.int64).reshape(-1, 2)
    pairs[:, 1] += size
    edges = Edges.labelled(row_names + column_names, pairs, {"weight": np.array(weights)})
    return (edges.with_text_labels() if options.text_labels else edges).without_mirrors()


def _number(cell: str) -> str:
    return _TRUTH.get(cell.lower(), cell)
