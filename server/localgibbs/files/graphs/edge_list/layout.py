"""Find the columns of an edge list that hold its ends and weights."""

from collections.abc import Sequence
from statistics import mode

from localgibbs.files.graphs.edge_list.column_names import (
    ROW_NUMBER,
    WEIGHT,
    end_columns,
    names_edges,
)
from localgibbs.files.graphs.edge_list.header import are_numbers, find_header
from localgibbs.files.graphs.edge_list.row_index import counts_rows, has_row_index
from localgibbs.files.messages import counted, option, warn
from localgibbs.files.options import Options
from localgibbs.files.text.bulk import Columns
from localgibbs.files.text.fields import SPACE, Row
from localgibbs.files.text.numerals import looks_numeric
from localgibbs.files.text.table import Table, column_name
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError


def find_layout(table: Table, options: Options) -> Columns:
    """Move `table` past its titles and header, and return its columns."""
    if not table.sample:
        raise table.text.error(None, "the file holds no edges")
    chosen = _listed(options.columns)
    at, header = find_header(table, table.header_setting(options.header), chosen)
    table.start_at(at, header)
    if not table.sample:
        raise table.text.error(None, "the file holds a header but no edges")
    first = table.sample[0]
    names = table.column_names()
    if table.delimiter == SPACE and len(names) > first.width and not names_edges(names):
        names = []  # a title
    usual = mode(row.width for row in table.sample)
    width = len(names) or max(len(row.cells) for row in table.sample if row.width == usual)
    if chosen:
        return Columns(width, *(_place(table, names, width, column) for column in chosen))
    if width < 2:
        raise table.text.error(
            first.line,
            f"{shown(first.text)} is not an edge: a row needs two labels. If a sign separates "
            f"them, name it as in {option('delimiter', ':')}; if this is a title, pass "
            f"{option('skip', first.line)}",
        )
    return _by_name(table, names) if names else _by_position(table, width, options)


def _by_name(table: Table, cells: list[str]) -> Columns:
    names = [column_name(cell) for cell in cells]
    weights = [at for at, name in enumerate(names) if WEIGHT.fullmatch(name)]
    weight = min(weights, key=lambda at: names[at] != "weight", default=None)
    rest = [at for at, name in enumerate(names) if at != weight and not ROW_NUMBER.fullmatch(name)]
    known = end_columns(cells)
    ends = list(known[0]) if known else [0, 1] if len(names) == 2 and weight is None else rest[:2]
    rest = [at for at in rest if at not in ends]
    if weight is None and len(rest) == 1 and are_numbers(table.sample, rest[0]):
        weight = rest.pop()
    twice = any(names.count(names[at]) > 1 for at in ends) and len(names) > 2
    # In id,neighbor,distance the id is an end, and in id,person,friend it is none.
    beside_id = "id" in names and len(names) > 2
    if len(ends) < 2 or twice or len(known) > 1 or (not known and (rest or beside_id)):
        raise table.text.error(
            table.header.line if table.header else None,
            f"the header {shown(cells)} does not say which two columns hold an edge's ends: "
            f"call them source and target, or choose them as in {option('columns', '1,2')}",
        )
    if not known and names[:2] == ["", ""] and all(table.sample[0].cells[:2]):
        warn(
            f"{table.text.name}: left out two columns with no name, as pandas' index has: if they "
            f"hold the edges, pass {option('columns', '1,2')}"
        )
    return Columns(len(names), ends[0], ends[1], weight)


def _by_position(table: Table, width: int, options: Options) -> Columns:
    first = next(row for row in table.sample if len(row.cells) == width)
    if width > (4 if options.format == "konect" else 3):
        columns = "2,3,4" if counts_rows(table.sample) else "1,2,3"
        raise table.text.error(
            first.line,
            f"{shown(first.text)} has {width} columns and no header says what they hold: for an "
            f"edge list, choose its ends and weight as in {option('columns', columns)}, and quote "
            f"labels with spaces. Else pass {option('format', 'adjlist')} for an adjacency list "
            f"or {option('format', 'matrix')} for an adjacency matrix",
        )
    if width == 3 and _has_link_column(table.sample):
        raise table.text.error(
            first.line,
            f"in {shown(first.text)}, {shown(first.cells[1])} seems to stand between an edge's two "
            f"ends: pass {option('columns', '1,3')} or, if it is a vertex, "
            f"{option('columns', '1,2,3')}",
        )
    if width == 3 and options.format != "konect" and has_row_index(table.sample):
        where = f"{table.text.name}, line {first.line}: the first column looks like a row index"
        if _are_words(table.sample, 1, 2):  # no weights, then
            warn(f"{where}, and was left out: {option('columns', '2,3')} says so")
            return Columns(3, 1, 2)
        warn(
            f"{where}, but the rows were read as source, target and weight: pass "
            f"{option('columns', '2,3')} if it is one, and {option('columns', '1,2,3')} if not"
        )
    by_pandas = options.header is None and first.cells == ["0", "1", "2"][:width]
    if by_pandas and _are_words(table.sample[1:], 0, 1):
        warn(
            f"{table.text.name}, line {first.line}: {shown(first.text)} was read as an edge: if "
            f"it is a header, as pandas writes it, pass {option('header', True)}"
        )
    return Columns(width, weight=2 if width > 2 else None)


def _are_words(rows: list[Row], first: int, last: int) -> bool:
    cells = (cell for row in rows for cell in row.cells[first : last + 1])
    return bool(rows) and not any(map(looks_numeric, cells))


def _has_link_column(rows: list[Row]) -> bool:
    """Whether all rows are like `a -> b`, or like `1 pp 2` as Cytoscape writes them."""
    link, *others = {"".join(row.cells[1:2]) for row in rows}
    if others or not link or looks_numeric(link):
        return False
    return not link.strip("<->=") or (len(rows) > 1 and are_numbers(rows, 0, 2))


def _listed(columns: str | Sequence[str | int] | None) -> list[str]:
    if columns is None:
        return []
    parts = columns.split(",") if isinstance(columns, str) else columns
    chosen = [str(part).strip() for part in parts] if isinstance(parts, Sequence) else []
    if len(chosen) not in (2, 3) or len(set(chosen)) < len(chosen):
        raise InvalidInputError(
            f"columns is {shown(columns)}: name two different columns for an edge's ends and "
            "perhaps a third for its weight, as in 1,2 or from,to,km"
        )
    return chosen


def _place(table: Table, cells: list[str], width: int, column: str) -> int:
    names = [column_name(cell) for cell in cells]
    if column in map(str, range(1, width + 1)):
        return int(column) - 1
    if column in cells:
        return cells.index(column)
    if column_name(column) in names:
        return names.index(column_name(column))
    known = f"its header is {shown(cells)}" if cells else "it has no header"
    raise table.text.error(
        None,
        f"there is no column {shown(column)}: the file has {counted(width, 'column')}, "
        f"counted from 1, and {known}",
    )
