"""Files that list vertices, alone or with a state each."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from localgibbs.files.fields import Row
from localgibbs.files.messages import counted
from localgibbs.files.names import parse_vertex
from localgibbs.files.numerals import looks_numeric, whole_number
from localgibbs.files.options import Options
from localgibbs.files.source import Source
from localgibbs.files.table import MAX_TITLE_ROWS, Table, column_name
from localgibbs.files.text import Text
from localgibbs_client.checks import shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph

# In order of preference, for a table that has several.
_VERTEX_NAMES = (
    *("vertex", "vertices", "node", "nodes", "variable", "var", "site"),
    *("vertexid", "nodeid", "id", "label", "name"),
)
_STATE_NAMES = ("state", "color", "colour", "pin", "value", "evidence", "spin")
_AXES = (("x", "y", "z"), ("row", "col"), ("row", "column"), ("i", "j", "k"))
_NUMBERED_AXIS = re.compile("(?:x|axis)([0-9]{1,2})")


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
    """Read one vertex a row, in order. With no graph, each comes back as the text written."""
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
    """Read rows of a vertex and its state. With no graph, the keys are the text written."""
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
        if not text.head(1):
            raise text.error(None, "the file is empty")
        self._text = text
        self._graph = graph
        self._with_state = with_state
        self._named: tuple[list[int], int | None] | None = None
        self._width = 0
        self._table = Table(
            text,
            lambda cells: self._columns(cells) is not None,
            options.delimiter,
            options.comments,
            self._is_known if graph is not None else None,
        )
        if self._table.sample and options.header is not False:
            self._table.start_at(*self._find_header(options.header))
        names = self._table.header.cells if self._table.header else None
        if names is None and self._table.sample:
            names = self._table.commented_header()
        if names and len(names) > 1:
            self._named, self._width = self._columns(names), len(names)

    def entries(self) -> Iterator[tuple[int, Any, str]]:
        """Each row's line, vertex and state cell."""
        for row in self._table.rows():
            written, state = self._parts(row)
            try:
                vertex = written if self._graph is None else parse_vertex(self._graph, written)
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
            if not len(cells) <= self._width <= row.width:
                raise self._text.error(
                    row.line,
                    f"{shown(row.text)} has {counted(row.width, 'column')} where the header has "
                    f"{self._width}: fill in what is missing, and quote labels with a delimiter",
                )
            cells = cells + [""] * (self._width - len(cells))
            state = "" if state_place is None else cells[state_place]
            written = ",".join(cells[at] for at in places)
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
        if all(map(looks_numeric, cells)) and '"' in row.text:
            return ",".join(cells)
        line = row.text.strip()
        if not self._with_state:
            return line
        return line[: line.rindex(row.cells[-1].replace('"', '""'))].rstrip(' \t",;|')

    def _columns(self, cells: list[str]) -> tuple[list[int], int | None] | None:
        """Where a header puts the vertex, or its coordinates, and the state."""
        names = [column_name(cell) for cell in cells]
        places = [names.index(name) for name in _VERTEX_NAMES if name in names][:1]
        numbered = [
            (int(m[1]), at) for at, n in enumerate(names) if (m := _NUMBERED_AXIS.fullmatch(n))
        ]
        axes = [[names.index(n) for n in axes if n in names] for axes in _AXES if axes[0] in names]
        coordinates = max([[at for _, at in sorted(numbered)], *axes], key=len)
        if len(coordinates) > 1 and not {"vertex", "node"} & set(names):
            places = coordinates
        state = next((names.index(name) for name in _STATE_NAMES if name in names), None)
        if not self._with_state:
            return (places or coordinates, None) if places or (coordinates and state) else None
        if state is None and places and len(names) == len(places) + 1:
            state = next(at for at in range(len(names)) if at not in places)
        elif state is not None and not places and len(names) == 2:
            places = [1 - state]
        if not places or state is None or any(map(looks_numeric, cells)):
            return None
        return places, state

    def _is_known(self, row: Row) -> bool:
        """Whether a row names a vertex of the graph."""
        try:
            return (
                self._graph is not None
                and parse_vertex(self._graph, self._parts(row)[0]) is not None
            )
        except InvalidInputError:
            return False

    def _find_header(self, header: bool | None) -> tuple[int, bool]:
        table, rows = self._table, self._table.sample
        at = table.named_row()
        if at is not None and not any(map(self._is_entry, rows[:at])):
            if header is None and not self._with_state and self._is_known(rows[at]):
                raise table.unclear_header(rows[at], "a vertex")
            return at, True
        if header:
            return 0, True
        if self._with_state:
            # The header is the last row of words above the first row that has a state.
            at = next((at for at, row in enumerate(rows) if self._is_entry(row)), 0)
            if 0 < at <= MAX_TITLE_ROWS and not any(map(self._is_data_like, rows[:at])):
                return at - 1, True
            return 0, False
        first, body = rows[0], rows[1:]
        if not body or self._is_entry(first) or self._is_data_like(first):
            return 0, False
        over_numbers = all(looks_numeric(cell) for row in body for cell in row.cells)
        if over_numbers and self._graph is not None:
            return 0, True
        if over_numbers or self._is_known(body[0]):
            reason = "" if self._graph is None else " that the graph does not have"
            raise table.unclear_header(first, "a vertex", reason)
        return 0, False

    def _is_entry(self, row: Row) -> bool:
        if self._with_state:
            return (
                len(row.cells) > 1
                and whole_number(row.cells[-1]) is not None
                and (self._graph is None or self._is_known(row) or not self._table.named_row())
            )
        return self._is_known(row)

    def _is_data_like(self, row: Row) -> bool:
        return looks_numeric(row.cells[0]) or self._is_known(
            row._replace(cells=[*row.cells[:1], "0"])
        )
