"""Find the header of an edge list, and the columns that hold its ends and weights."""

import re
from collections.abc import Sequence
from statistics import mode

from localgibbs.files.bulk import Columns
from localgibbs.files.fields import SPACE, Row
from localgibbs.files.messages import counted, option
from localgibbs.files.numerals import MISSING, looks_numeric
from localgibbs.files.options import Options
from localgibbs.files.table import MAX_TITLE_ROWS, Table, column_name
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError

_THING = "(?:node|vertex)?(?:id|name|label)?"
_END = "(?:node|vertex|id|end|endpoint)(?:id)?"
_SOURCE = re.compile(f"{_THING}(?:source|src|from|start|origin|parent){_THING}|{_END}[1a]|u|i")
_TARGET = re.compile(
    f"{_THING}(?:target|tgt|dst|dest|destination|to|end|sink|child){_THING}|{_END}[2b]|v|j"
)
_WEIGHT = re.compile("(?:edge)?weights?|w|wt|coupling")
_ROW_NUMBER = re.compile("|id|edge|edgeid|index|row|no|nr|unnamed0")


def names_edges(cells: list[str]) -> bool:
    names = [column_name(cell) for cell in cells]
    return _find(_SOURCE, names) is not None and _find(_TARGET, names) is not None


def find_layout(table: Table, options: Options) -> Columns:
    """Move `table` past its titles and header, and return its columns."""
    if not table.sample:
        raise table.text.error(None, "the file holds no edges")
    chosen = _listed(options.columns)
    at, header = _find_header(table, options.header, chosen)
    table.start_at(at, header)
    if not table.sample:
        raise table.text.error(None, "the file holds a header but no edges")
    first = table.sample[0]
    names = table.header.cells if table.header else table.commented_header() or []
    if table.delimiter == SPACE and len(names) > first.width and not names_edges(names):
        names = []  # a title
    elif names and len(names) == len(first.cells) - 1 and first.text.startswith('"1"'):
        names = ["", *names]  # R's write.table leaves its row numbers without a name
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
    return _by_name(table, names) if names else _by_position(table, width, options.format)


def _find_header(table: Table, header: bool | None, chosen: list[str]) -> tuple[int, bool]:
    """The first row that is no title, and whether it is a header."""
    rows = table.sample
    if header is False or all(len(row.cells) < 2 for row in rows):
        return 0, False
    wanted = {column_name(column) for column in chosen if not column.isdigit()}
    for at, row in enumerate(rows[:MAX_TITLE_ROWS] if wanted else []):
        if wanted <= set(map(column_name, row.cells)):
            return at, True
    named = _named_row(table)
    at = _count_titles(rows) if named is None else named
    if header:
        return at, True
    row, body = rows[at], rows[at + 1 :]
    if any(map(looks_numeric, row.cells)) or _is_alike(row, body):
        return _past_titles(rows, at), False
    if named is not None:
        if _recurs(table, row) or _among_letters(row, body):
            raise table.unclear_header(row, "an edge")
        return at, True
    if not body or row.cells[-1].startswith("{") or table.commented_header():
        return _past_titles(rows, at), False
    last = row.cells[-1]
    names_weights = len(row.cells) > 2 and _are_numbers(body, len(row.cells) - 1)
    if names_weights and not MISSING.fullmatch(last) and not re.search(r"\b[0-9]", last):
        return at, True
    if _recurs(table, row):
        return _past_titles(rows, at), False
    if _are_numbers(body, 0) and _are_numbers(body, 1):
        return at, True
    raise table.unclear_header(row, "an edge")


def _named_row(table: Table) -> int | None:
    """A row of known names, unless the rows above it are edges and it is one more, as i j is."""
    at = table.named_row()
    if not at:
        return at
    row = table.sample[at]
    alike = [above for above in table.sample[:at] if len(above.cells) == len(row.cells)]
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
    return at if _are_numbers(rows[at:], 0) and _are_numbers(rows[at:], 1) else 0


def _are_numbers(rows: list[Row], column: int) -> bool:
    cells = [row.cells[column] for row in rows if column < len(row.cells)]
    return bool(cells) and all(map(looks_numeric, cells))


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
    if len(row.cells) > 2 and names_edges(row.cells):
        return False
    labels = set(row.cells[:2]) - {""}
    for block in table.blocks():
        if any(label.replace('"', '""').encode() in block.data for label in labels):
            for other in table.rows(block):
                is_copy = other.cells == row.cells and table.is_plain_header(row)
                if other.line > row.line and not is_copy and labels & set(other.cells[:2]):
                    return True
    return False


def _by_name(table: Table, cells: list[str]) -> Columns:
    names = [column_name(cell) for cell in cells]
    weight = _find(_WEIGHT, names)
    ends = [at for at in (_find(_SOURCE, names), _find(_TARGET, names)) if at is not None]
    rest = [at for at, name in enumerate(names) if at != weight and not _ROW_NUMBER.fullmatch(name)]
    known = len(ends) == 2
    if not known:
        ends = [0, 1] if len(names) == 2 and weight is None else rest[:2]
    rest = [at for at in rest if at not in ends]
    if weight is None and len(rest) == 1 and _are_numbers(table.sample, rest[0]):
        weight = rest.pop()
    twice = any(names.count(names[at]) > 1 for at in ends) and len(names) > 2
    if len(ends) < 2 or twice or (rest and not known):
        raise table.text.error(
            table.header.line if table.header else None,
            f"the header {shown(cells)} does not say which two columns hold an edge's ends: "
            f"call them source and target, or choose them as in {option('columns', '1,2')}",
        )
    return Columns(len(names), ends[0], ends[1], weight)


def _by_position(table: Table, width: int, format: str | None) -> Columns:
    first = next(row for row in table.sample if len(row.cells) == width)
    if width > (4 if format == "konect" else 3) or _is_adjacency_matrix(table.sample):
        raise table.text.error(
            first.line,
            f"{shown(first.text)} has {width} columns and no header says what they hold: for an "
            f"edge list, choose its ends and weight as in {option('columns', '1,2,3')}. Labels "
            "with spaces need quotes, and adjacency lists and matrices are not read",
        )
    return Columns(width, weight=2 if width > 2 else None)


def _is_adjacency_matrix(rows: list[Row]) -> bool:
    """Three rows of three columns pass for weighted edges, unless they are a square of bits."""
    bits = {cell for row in rows for cell in row.cells} <= {"0", "1"}
    return bits and len(rows) == len(rows[0].cells) == 3


def _find(pattern: re.Pattern[str], names: list[str]) -> int | None:
    """The column whose name fits best: "source" before "source id" and before "start"."""
    found = [at for at, name in enumerate(names) if pattern.fullmatch(name)]
    return min(found, key=lambda at: names[at] not in ("source", "target", "weight"), default=None)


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
