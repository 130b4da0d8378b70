"""A header of counts, and the rows of vertex numbers below it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.graphs.edges import Edges, check_declared_vertices
from localgibbs.files.messages import counted
from localgibbs.files.options import Options
from localgibbs.files.text.bulk import Columns, integer_edges
from localgibbs.files.text.document import COMMENTS, Block, Text
from localgibbs.files.text.fields import SPACE
from localgibbs.files.text.numerals import WeightReader, is_count
from localgibbs_client.checks import Floats, shown


def header_counts(text: Text, form: str, lengths: tuple[int, ...]) -> tuple[int, list[int]]:
    """The first line that is no comment, which must be counts."""
    line, content = next(text.content(COMMENTS), (1, ""))
    fields = content.split(maxsplit=max(lengths))
    if len(fields) not in lengths or not all(map(is_count, fields)):
        raise text.error(line, f"expected the header '{form}', not {shown(content)}")
    return line, [int(field) for field in fields]


def vertex_id(text: Text, line: int, field: str, vertices: int) -> int:
    """The id, counted from 0, of a vertex number."""
    if not is_count(field) or not 1 <= int(field) <= vertices:
        raise text.error(
            line, f"{shown(field)} is not a vertex: the header declares {vertices}, numbered from 1"
        )
    return int(field) - 1


class EdgeRows:
    """The lines below a header: two vertex numbers on each, and perhaps a weight."""

    def __init__(self, text: Text, options: Options, header_line: int, vertices: int) -> None:
        check_declared_vertices(text, header_line, vertices)
        self._text = text
        self._start = header_line + 1
        self._vertices = vertices
        self._width = 0
        self.weights = WeightReader(text, options.decimal)

    def vertex(self, field: str, line: int) -> int:
        return vertex_id(self._text, line, field, self._vertices)

    def read(
        self,
        widths: tuple[int, ...],
        edge_fields: Callable[[int, list[str]], list[str] | None] | None = None,
    ) -> Edges:
        """`edge_fields` takes the tag off a line, or returns None if the line is no edge."""
        pairs, weights = [np.zeros((0, 2), np.uint32)], [np.zeros(0)]
        for block in self._text.blocks(self._start):
            ends, column = self._at_once(block.data, tagged=bool(edge_fields)) or self._by_line(
                block, widths, edge_fields
            )
            pairs.append(ends)
            weights += [] if column is None else [column]
        self.weights.finish()
        joined = np.concatenate(weights) if self._width == 3 else None
        return Edges.numbered(self._vertices, np.concatenate(pairs), joined)

    def _at_once(
        self, data: bytes, tagged: bool
    ) -> tuple[NDArray[np.uint32], Floats | None] | None:
        if not self._width:
            return None
        if tagged:
            data = (b"\n" + data).replace(b"\ne ", b"\n").replace(b"\na ", b"\n")[1:]
        columns = Columns(self._width, weight=2 if self._width == 3 else None)
        parsed = integer_edges(data, SPACE, columns, self.weights)
        if parsed is None or parsed[0].min() < 1 or parsed[0].max() > self._vertices:
            return None
        return parsed[0].astype(np.uint32) - np.uint32(1), parsed[1]

    def _by_line(
        self,
        block: Block,
        widths: tuple[int, ...],
        edge_fields: Callable[[int, list[str]], list[str] | None] | None,
    ) -> tuple[NDArray[np.uint32], Floats | None]:
        ends: list[int] = []
        weights = []
        for number, line in block.lines():
            fields: list[str] | None = line.split(maxsplit=5)
            if not fields or fields[0].startswith(COMMENTS):
                continue
            if edge_fields and (fields := edge_fields(number, fields)) is None:
                continue
            if len(fields) not in ((self._width,) if self._width else widths):
                raise self._text.error(
                    number,
                    f"{shown(line)} is not an edge of {counted(self._width or widths[0], 'number')}"
                    ": the file is truncated or damaged",
                )
            self._width = len(fields)
            ends += self.vertex(fields[0], number), self.vertex(fields[1], number)
            if self._width == 3:
                weights.append(self.weights.read(fields[2], number))
        return np.array(ends, np.uint32).reshape(-1, 2), np.array(weights, np.float64)
