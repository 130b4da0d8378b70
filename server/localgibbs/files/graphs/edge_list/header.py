"""Tell the titles and the header of an edge list from its first edge."""

import re
from statistics import mode

from localgibbs.files.graphs.edge_list.column_names import are_headings, names_edges
from localgibbs.files.graphs.edge_list.row_index import counts_rows
from localgibbs.files.messages import option
from localgibbs.files.text.fields import Row
from localgibbs.files.text.numerals import MISSING, looks_numeric
from localgibbs.files.text.table import (
    MAX_TITLE_ROWS,
    Table,
    column_name,
    is_plain_header,
    is_written_by_r,
)
from localgibbs_client.checks import shown


def find_header(table: Table, header: bool | None, chosen: list[str]) -> tuple[int, bool]:
    """The first row that is no title, and whether it is a header."""
    rows = table.sample
    if table.header_setting(None):
        return 0, header is not False
    if header is False or all(len(row.cells) < 2 for row in rows):
        return 0, False
    wanted = {column_name(column) for column in chosen if not column.isdigit()}
    for at, row in enumerate(rows[:MAX_TITLE_ROWS] if wanted else []):
        if wanted <= set(map(column_name, row.cells)):
            return at, True
    named = _named_row(table)
    at = _count_titles(rows) if named is None else named
    above = at - (named is None)
    if above >= 0 and _lacks_row_numbers(table, rows[above], rows[above + 1 :]):
        return above, True
    if header or _is_header(table, rows[at], rows[at + 1 :], named is not None):
        return at, True
    return _past_titles(rows, at), False


def _is_header(table: Table, row: Row, body: list[Row], named: bool) -> bool:
    """Whether the first full row is a header or an edge. If it fits both, the user has to say."""
    if _is_above_index(row, body):
        return True
    if any(map(looks_numeric, row.cells)) or _is_alike(row, body):
        may_be_names = named and "." not in row.cells[-1]
        if may_be_names and body and not _recurs(table, row):
            raise table.unclear_header(row, "an edge")
        return False
    if named:
        if _recurs(table, row) or _among_letters(row, body):
            raise table.unclear_header(row, "an edge")
        return True
    last = row.cells[-1]
    if not body and are_headings(row.cells):
        raise table.unclear_header(row, "an edge")
    if not body or last.startswith("{") or table.commented_header():
        return False
    names_weights = len(row.cells) > 2 and are_numbers(body, len(row.cells) - 1)
    if names_weights and not MISSING.fullmatch(last) and not re.search(r"\b[0-9]", last):
        return True
    if _recurs(table, row):
        if not are_headings(row.cells[:2]):
            return False
    elif are_numbers([r for r in body if r.cells != row.cells], 0, 1):
        return True
    raise table.unclear_header(row, "an edge")


def _is_above_index(row: Row, body: list[Row]) -> bool:
    """pandas and R leave the first cell empty, and pandas may number the other columns."""
    first, *names = row.cells
    if first or len(names) < 2 or not body or not all(below.cells[0] for below in body):
        return False
    if names == [str(at) for at in range(len(names))]:
        return counts_rows(body)
    return not any(map(looks_numeric, names))


def _lacks_row_numbers(table: Table, row: Row, body: list[Row]) -> bool:
    """Whether a row names all columns but the first, as R's write.table has it."""
    if not body or not 1 < row.width == len(row.cells) == len(body[0].cells) - 1:
        return False
    if is_written_by_r(row, body[0]):
        return True
    ends_fit = all(below.cells[2:] and below.cells[2].isdecimal() for below in body)
    if counts_rows(body) and (ends_fit or names_edges(row.cells)):
        raise table.text.error(
            row.line,
            f"{shown(row.text.strip())} has one column fewer than the rows below it: pass "
            f"{option('skip', row.line)} and, if their first column only numbers them, "
            f"{option('columns', '2,3')}",
        )
    return False


def _named_row(table: Table) -> int | None:
    """A row of known names, unless the rows above it are edges and it is one more, as i j is."""
    at = table.named_row()
    if not at:
        return at
    row = table.sample[at]
    alike = [above for above in table.sample[:at] if len(above.cells) == len(row.cells)]
    if alike and _is_alike(row, alike):
        return None
    if alike and any(all(other.cells) and _recurs(table, other) for other in [*alike, row]):
        return None
    if table.follows_closely(at):
        raise table.text.error(
            row.line,
            f"{shown(row.text)} fits both as a header below a title and as one more edge: "
            f"choose {option('skip', row.line - 1)} or {option('header', False)}",
        )
    return at


def _count_titles(rows: list[Row]) -> int:
    """How many rows at the top are words that do not have the shape of most rows."""
    width = mode(len(row.cells) for row in reversed(rows))
    for at, row in enumerate(rows[:MAX_TITLE_ROWS]):
        fits = len(row.cells) == width and sum(map(bool, row.cells)) > 1
        if fits or width < 2 or any(map(looks_numeric, row.cells[:2])):
            return at
    return 0


def _past_titles(rows: list[Row], at: int) -> int:
    """With no header, words above the data are a title only if the data are numbers."""
    return at if are_numbers(rows[at:], 0, 1) else 0


def are_numbers(rows: list[Row], *columns: int) -> bool:
    cells = ([row.cells[at] for row in rows if at < len(row.cells)] for at in columns)
    return all(column and all(map(looks_numeric, column)) for column in cells)


def _is_alike(row: Row, body: list[Row]) -> bool:
    """Whether a row's labels are numbered like those below it, as n1 and n2 are like n7."""
    shapes = {re.sub("[0-9]+", "0", cell) for below in body for cell in below.cells[:2]}
    return all(
        re.search("[0-9]", cell) and re.sub("[0-9]+", "0", cell) in shapes for cell in row.cells[:2]
    )


def _among_letters(row: Row, body: list[Row]) -> bool:
    """Whether u and v stand above labels such as a and b, with no third name to tell them apart."""
    return (
        len(row.cells) == 2
        and bool(body)
        and all(len(cell) == 1 and cell.isalpha() for cell in row.cells + body[0].cells)
    )


def _recurs(table: Table, row: Row) -> bool:
    """Whether one of a row's first two cells is also a label further down."""
    if row.cells[2:] and names_edges(row.cells) and not any(map(looks_numeric, row.cells)):
        return False
    labels = set(row.cells[:2]) - {""}
    for other in table.rows_with(labels):
        is_copy = other.cells == row.cells and is_plain_header(row)
        if other.line > row.line and not is_copy and labels & set(other.cells[:2]):
            return True
    return False
