"""Formats that declare their counts and number vertices from 1: DIMACS, Gset, Matrix Market."""

import math
import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.graphs.edges import Edges, check_declared_edges, check_declared_vertices
from localgibbs.files.messages import counted
from localgibbs.files.options import Options
from localgibbs.files.text.bulk import Columns, integer_edges
from localgibbs.files.text.document import Block, Text
from localgibbs.files.text.fields import SPACE
from localgibbs.files.text.numerals import Weights, is_count
from localgibbs_client.checks import Floats, shown

COMMENTS = ("#", "%")
DIMACS_COMMENTS = ("c", "C", *COMMENTS)
DIMACS_PROBLEM = re.compile(r"p\s+([a-z_-]+)\s+([0-9]{1,99})\s+([0-9]{1,99})", re.IGNORECASE)
MATRIX_BANNER = re.compile(r"%+\s*MatrixMarket\b", re.IGNORECASE)
_MATRIX_KIND = re.compile(
    r"%+\s*matrixmarket\s+matrix\s+(coordinate|array)\s+(real|double|integer|pattern|complex)"
    r"\s+(general|symmetric|skew-symmetric|hermitian)"
)


def read_dimacs(text: Text, options: Options) -> Edges:
    line, content = next(text.content(DIMACS_COMMENTS), (1, ""))
    problem = DIMACS_PROBLEM.fullmatch(content)
    if not problem or problem[1].lower() in ("cnf", "wcnf", "sat"):
        raise text.error(
            line, f"a DIMACS graph starts with 'p edge VERTICES EDGES', not {shown(content)}"
        )
    vertices, declared = int(problem[2]), int(problem[3])
    body = _Body(text, options, line, vertices)
    vertex_weights: dict[int, float] = {}

    def edge_fields(number: int, fields: list[str]) -> list[str] | None:
        tag = fields[0].lower()
        if tag in ("e", "a"):
            return fields[1:]
        if tag == "n" and len(fields) == 3:
            if problem[1].lower() != "max":  # there, an n line marks a flow's source or sink
                vertex_weights[body.vertex(fields[1], number)] = body.weights.read(
                    fields[2], number
                )
        elif not tag.startswith("c"):
            return fields
        return None

    edges = body.read(widths=(2, 3), edge_fields=edge_fields)
    # Files that list both directions count either lines or edges.
    if len(edges.pairs) <= declared or _count_distinct(edges.pairs) != declared:
        check_declared_edges(text, line, declared, len(edges.pairs))
    if vertex_weights:
        edges.vertex_data["weight"] = np.full(vertices, np.nan)
        edges.vertex_data["weight"][list(vertex_weights)] = list(vertex_weights.values())
    return edges


def read_gset(text: Text, options: Options) -> Edges:
    line, (vertices, declared) = header_counts(text, "VERTICES EDGES", (2,))
    edges = _Body(text, options, line, vertices).read(widths=(2, 3))
    check_declared_edges(text, line, declared, len(edges.pairs))
    return edges


def read_matrix_market(text: Text, options: Options) -> Edges:
    line, banner = next(text.content(), (1, ""))
    storage, field, symmetry = "coordinate", "", "general"
    if MATRIX_BANNER.match(banner):
        kind = _MATRIX_KIND.fullmatch(banner.lower())
        if not kind:
            raise text.error(
                line,
                f"{shown(banner)} is not a banner such as "
                "'%%MatrixMarket matrix coordinate real symmetric'",
            )
        storage, field, symmetry = kind.groups()
    form = "ROWS COLUMNS" if storage == "array" else "ROWS COLUMNS ENTRIES"
    line, counts = header_counts(text, form, (len(form.split()),))
    body = _Body(text, options, line, max(counts[:2]))
    if counts[0] != counts[1]:
        raise text.error(
            line, f"the matrix is {counts[0]} x {counts[1]}, but that of a graph is square"
        )
    if storage == "array":
        return _dense(text, line, counts[0], symmetry, body.weights)
    widths = {"": (2, 3), "pattern": (2,), "complex": (4,)}.get(field, (3,))
    edges = body.read(widths)
    check_declared_edges(text, line, counts[2], len(edges.pairs))
    return edges


def header_counts(text: Text, form: str, lengths: tuple[int, ...]) -> tuple[int, list[int]]:
    """The first line that is no comment, which must be counts."""
    line, content = next(text.content(COMMENTS), (1, ""))
    fields = content.split(maxsplit=max(lengths))
    if len(fields) not in lengths or not all(map(is_count, fields)):
        raise text.error(line, f"expected the header '{form}', not {shown(content)}")
    return line, [int(field) for field in fields]


class _Body:
    """The lines below a header: two vertex numbers on each, and perhaps a weight."""

    def __init__(self, text: Text, options: Options, header_line: int, vertices: int) -> None:
        check_declared_vertices(text, header_line, vertices)
        self._text = text
        self._start = header_line + 1
        self._vertices = vertices
        self._width = 0
        self.weights = Weights(text, options.decimal)

    def vertex(self, field: str, line: int) -> int:
        if not is_count(field) or not 1 <= int(field) <= self._vertices:
            raise self._text.error(
                line,
                f"{shown(field)} is not a vertex: the header declares {self._vertices}, "
                "numbered from 1",
            )
        return int(field) - 1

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


def _count_distinct(pairs: NDArray[np.integer]) -> int:
    return len(np.unique(np.sort(pairs, axis=1).view(np.uint64)))


def _dense(text: Text, line: int, size: int, symmetry: str, weights: Weights) -> Edges:
    """An array lists its columns in turn: whole if general, else from the diagonal down."""
    values = np.fromiter(
        (weights.read(content, number) for number, content in text.content(COMMENTS, line + 1)),
        np.float64,
    )
    weights.finish()
    offset = int(symmetry == "skew-symmetric")
    expected = size * size if symmetry == "general" else math.comb(size + 1 - offset, 2)
    if len(values) != expected:
        raise text.error(
            line,
            f"the matrix needs {expected} entries but the file lists {len(values)}: "
            "it is truncated, or the size is wrong",
        )
    columns, rows = np.triu_indices(size, -size if symmetry == "general" else offset)
    filled = values != 0
    return Edges.numbered(size, np.column_stack([rows, columns])[filled], values[filled])
