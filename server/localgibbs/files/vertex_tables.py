"""Files that list vertices, alone or with a state each."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from localgibbs.files.messages import counted
from localgibbs.files.names import cell_label, parse_vertex
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text
from localgibbs.files.text.fields import SPACE, Row
from localgibbs.files.text.numerals import looks_numeric, whole_number
from localgibbs.files.text.source import Source
from localgibbs.files.text.table import MAX_TITLE_ROWS, column_name
from localgibbs.files.typed.table import open_table
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph

# In order of preference, for a table that has several.
_VERTEX_NAMES = (
    *("vertex", "vertices", "node", "nodes", "variable", "var", "site"),
    *("vertexid", "nodeid", "id", "label", "name"),
)
_STATE_NAMES = ("state", "color", "colour", "pin", "value", "evidence", "spin")
_AXES = (("x", "y", "z"), ("row", "col"), ("row", "column"), ("i", "j", "k"))
_ALIGNED_GAP = re.compile(r"\s{2,}")
_NUMBERED_AXIS = re.compile("(?:x|axis)([0-9]{1,2})")


class _Columns(NamedTuple):
    vertex: list[int]  # several for coordinates
    state: int | None


class Pin(NamedTuple):
    line: int
    vertex: Any
    state: int


def read_vertices(
    path: Source,
    graph: BaseGraph | None,
    *,
    header: bool | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    comments: bool | None = None,
) -> list[Any]:
    """Read one vertex a row, in order.

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input. The file may be compressed, a workbook, Parquet or npy.
    graph : graph or None
        Each vertex is looked up in it. With None, vertices stay the text that was written.
    header : bool, optional
        Whether the first row is a header. Default: detected.
    encoding : str, optional
        The text encoding. Default: detected.
    delimiter : str, optional
        The sign between columns, or "tab" or "space". Default: detected.
    comments : bool, optional
        Whether a line such as "#a" is a comment. Default: detected.

    Returns
    -------
    list
        One label for each row.

    Raises
    ------
    FileFormatError
        If the file is unreadable or can be read in two ways.
    UnknownVertexError
        If the graph lacks a vertex.

    Examples
    --------
    >>> import io, localgibbs as lg
    >>> lg.read_vertices(io.BytesIO(b"x,y\\n0,0\\n5,3\\n"), lg.Lattice((8, 8)))
    [(0, 0), (5, 3)]
    """
    options = Options(header=header, delimiter=delimiter, comments=comments)
    reader = _Reader(Text(path, encoding), graph, options, with_state=False)
    return [vertex for _, vertex, _ in reader.entries()]


def read_pins(
    path: Source,
    graph: BaseGraph | None,
    *,
    header: bool | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    comments: bool | None = None,
) -> dict[Any, int]:
    """Read rows of a vertex and its state.

    Parameters
    ----------
    path : str, path or binary file
        "-" is standard input. The file may be compressed, a workbook, Parquet or npy.
    graph : graph or None
        Each vertex is looked up in it. With None, vertices stay the text that was written.
    header : bool, optional
        Whether the first row is a header. Default: detected.
    encoding : str, optional
        The text encoding. Default: detected.
    delimiter : str, optional
        The sign between columns, or "tab" or "space". Default: detected.
    comments : bool, optional
        Whether a line such as "#a" is a comment. Default: detected.

    Returns
    -------
    dict
        The state of each vertex, as `pins` and `given` take it.

    Raises
    ------
    FileFormatError
        If the file is unreadable or can be read in two ways, or gives a vertex two states.
    UnknownVertexError
        If the graph lacks a vertex.

    Examples
    --------
    >>> import io, localgibbs as lg
    >>> lg.read_pins(io.BytesIO(b"vertex,state\\nOslo,3\\n"), None)
    {'Oslo': 3}
    """
    options = Options(header=header, delimiter=delimiter, comments=comments)
    text = Text(path, encoding)
    return without_conflicts(text, pins_in(text, graph, options))


def pins_in(text: Text, graph: BaseGraph | None, options: Options) -> list[Pin]:
    pins = []
    for line, vertex, cell in _Reader(text, graph, options, with_state=True).entries():
        state = whole_number(re.sub(r",(0{1,2})$", r".\1", cell))
        if state is None or state < 0:
            raise text.error(
                line,
                f"the state of vertex {shown(vertex)} is {shown(cell)}, but states are whole "
                "numbers from 0" + " (spin -1 is state 0)" * (state == -1),
            )
        pins.append(Pin(line, vertex, state))
    return pins


def without_conflicts(text: Text, pins: list[Pin]) -> dict[Any, int]:
    first: dict[Any, Pin] = {}
    for pin in pins:
        earlier = first.setdefault(pin.vertex, pin)
        if earlier.state != pin.state:
            raise text.error(
                pin.line,
                f"vertex {shown(pin.vertex)} has state {pin.state} here and {earlier.state} on "
                f"line {earlier.line}: keep one",
            )
    return {vertex: pin.state for vertex, pin in first.items()}


class _Reader:
    """Without known column names, a row is a vertex, or a vertex and then its state."""

    def __init__(
        self, text: Text, graph: BaseGraph | None, options: Options, with_state: bool
    ) -> None:
        if graph is not None and not isinstance(graph, BaseGraph):
            raise InvalidInputError(f"expected a graph or None, not {shown(graph)}")
        self._text = text.require_content()
        self._graph = graph
        self._with_state = with_state
        self._named: _Columns | None = None
        self._width = 0
        self._table = open_table(
            text,
            lambda cells: _named_columns(cells, with_state) is not None,
            options,
            self._is_marked_label if graph is not None else None,
        )
        if self._table.sample and options.header is not False:
            self._table.start_at(*self._find_header(self._table.header_setting(options.header)))
        names = self._table.column_names()
        # Under the plain header "vertex,state" a label may hold the delimiter, as with none.
        if len(names) > 1:
            self._named, self._width = _named_columns(names, with_state), len(names)
            if with_state and self._width == 2 and self._named == ([0], 1):
                self._named = None
        if self._named:
            self._table.picked = [
                at for at in (*self._named.vertex, self._named[1]) if at is not None
            ]

    def entries(self) -> Iterator[tuple[int, Any, str]]:
        """Each row's line, vertex and state cell."""
        for row in self._table.rows():
            written, state = self._parts(row)
            try:
                if self._text.typed:
                    cell_label(written)  # which refuses a value that cannot be a label
                vertex = str(written) if self._graph is None else parse_vertex(self._graph, written)
            except InvalidInputError as error:
                hint = ""
                if self._named is None and len(row.cells) > 1 + self._with_state:
                    hint = " (in a table of several columns, a header must name the vertex column)"
                raise type(error)(f"{self._text.name}, line {row.line}: {error}{hint}") from None
            yield row.line, vertex, state

    def _parts(self, row: Row) -> tuple[str, str]:
        cells, state = row.cells, ""
        if self._named:
            places, state_place = self._named
            if row.delimiter == SPACE and places == [0] and len(cells) > self._width:
                cells = _ALIGNED_GAP.split(row.text.strip())  # the label has a space in it
            if not len(cells) <= self._width <= len(cells) + row.width - len(row.cells):
                raise self._text.error(
                    row.line,
                    f"{shown(row.text)} has {counted(row.width, 'column')} where the header has "
                    f"{self._width}: fill in what is missing, and quote labels with a delimiter",
                )
            cells = cells + [""] * (self._width - len(cells))
            state = "" if state_place is None else cells[state_place]
            written = ",".join(cells[at] for at in places) if places[1:] else cells[places[0]]
        else:
            if self._with_state:
                if len(cells) < 2:
                    raise self._text.error(
                        row.line, f"{shown(row.text)} is not a vertex followed by its state"
                    )
                cells, state = cells[:-1], cells[-1]
            written = self._joined(row, cells)
        if not written:
            raise self._text.error(row.line, f"{shown(row.text)} names no vertex")
        return written, state

    def _joined(self, row: Row, cells: list[str]) -> str:
        """Several cells are coordinates, or one label that holds the delimiter."""
        if len(cells) == 1:
            return cells[0]
        sign = row.delimiter
        if not sign or row.text.lstrip().startswith('"'):
            return ",".join(cells)
        line = row.text.strip().rstrip(sign + " \t")
        return line.rsplit(sign.strip(" ") or None, 1)[0].strip() if self._with_state else line

    def _is_marked_label(self, row: Row) -> bool:
        """A row that starts with # or % is data if some label of the graph starts that way."""
        return self._is_known(row) or (
            row.text.lstrip()[0] in self._marks
            and _named_columns(row.cells, self._with_state) is None
        )

    @cached_property
    def _marks(self) -> set[str]:
        labels = self._graph.labels.values if isinstance(self._graph, Graph) else ()
        return {label[:1] for label in labels if isinstance(label, str)}

    def _is_known(self, row: Row) -> bool:
        """Whether a row names a vertex of the graph."""
        if self._graph is None:
            return False
        try:
            parse_vertex(self._graph, self._parts(row)[0])
        except InvalidInputError:
            return False
        return True

    def _find_header(self, header: bool | None) -> tuple[int, bool]:
        """The first row that is no title, and whether it is a header."""
        table, rows = self._table, self._table.sample
        at = 0 if table.header_setting(None) else table.named_row()
        if at is not None and not self._is_below_data(at):
            if header is None and not self._with_state and self._is_known(rows[at]):
                raise table.unclear_header(rows[at], "a vertex")
            return at, True
        if header:
            return 0, True
        first, body = rows[0], rows[1:]
        if not body or self._is_known(first) or looks_numeric(first.cells[0]):
            return 0, False
        if self._with_state:
            # Below titles of one cell, a header is the one row whose last cell is no state.
            at = next((at for at, row in enumerate(rows[:MAX_TITLE_ROWS]) if row.cells[1:]), 0)
            is_data = self._is_known(rows[at]) or re.search("[0-9]", rows[at].cells[-1])
            return (0, False) if is_data or at + 1 == len(rows) else (at, True)
        over_numbers = all(looks_numeric(cell) for row in body for cell in row.cells)
        if over_numbers and self._graph is not None and not re.search("[0-9]", first.text):
            return 0, True
        if over_numbers or self._is_known(body[0]):
            reason = "" if self._graph is None else " that the graph does not have"
            raise table.unclear_header(first, "a vertex", reason)
        return 0, False

    def _is_below_data(self, at: int) -> bool:
        """Whether a row of column names has rows above it that are more than titles."""
        above = self._table.sample[:at]
        if self._graph is not None:
            return any(map(self._is_known, above))
        return self._table.follows_closely(at) and (
            not self._with_state or looks_numeric(above[-1].cells[-1])
        )


def _named_columns(cells: list[str], with_state: bool) -> _Columns | None:
    """Where a header puts the vertex and the state, if the cells are a header."""
    names = [column_name(cell) for cell in cells]
    if any(map(looks_numeric, cells)):
        return None
    vertex = [names.index(name) for name in _VERTEX_NAMES if name in names][:1]
    state = next((names.index(name) for name in _STATE_NAMES if name in names), None)
    coordinates = _coordinate_columns(names)
    if not {"vertex", "node"} & set(names) and (len(coordinates) > 1 or (state and not vertex)):
        vertex = coordinates
    if not with_state:
        return _Columns(vertex, None) if vertex else None
    rest = [at for at in range(len(names)) if at not in (*vertex, state)]
    if len(rest) == 1 and state is None and vertex and names[rest[0]]:
        state = rest[0]
    elif len(rest) == 1 and not vertex:
        vertex = rest
    return _Columns(vertex, state) if vertex and state is not None else None


def _coordinate_columns(names: list[str]) -> list[int]:
    """The columns x, y, z or x0, x1, ... in the order of their axes."""
    matches = [(_NUMBERED_AXIS.fullmatch(name), at) for at, name in enumerate(names)]
    numbered = [at for _, at in sorted((int(match[1]), at) for match, at in matches if match)]
    lettered = [[names.index(name) for name in axes if name in names] for axes in _AXES]
    return max([numbered, *lettered], key=len)
