"""METIS: below the header, line i lists the neighbors of vertex i."""

from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.graphs.edges import Edges, check_declared_edges, check_declared_vertices
from localgibbs.files.graphs.numbered.rows import header_counts, vertex_id
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.numerals import WeightReader, is_count
from localgibbs_client.checks import shown

_FORM = "VERTICES EDGES [FMT [NCON]]"


class Header(NamedTuple):
    vertices: int
    edges: int
    sizes: int  # leading numbers on each line: first these,
    vertex_weights: int  # then these
    step: int  # numbers for each neighbor

    @classmethod
    def of(cls, counts: list[int]) -> "Header | None":
        """FMT has three binary digits: vertex sizes, vertex weights and edge weights."""
        vertices, edges, flags, ncon = [*counts, 0, 0][:4]
        if flags not in (0, 1, 10, 11, 100, 101, 110, 111):
            return None
        return cls(vertices, edges, flags // 100, flags // 10 % 10 * (ncon or 1), 1 + flags % 10)

    @property
    def numbers(self) -> int:
        """How many numbers follow the header."""
        return self.vertices * (self.sizes + self.vertex_weights) + 2 * self.edges * self.step


def read_metis(text: Text, options: Options) -> Edges:
    line, counts = header_counts(text, _FORM, (2, 3, 4))
    header = Header.of(counts)
    if header is None:
        raise text.error(line, f"FMT is {counts[2]}, but it must be up to three digits 0 or 1")
    check_declared_vertices(text, line, header.vertices)
    lead = header.sizes + header.vertex_weights
    reader = WeightReader(text, options.decimal)
    neighbors, degrees, lines = array("q"), array("q"), array("q")
    weights, vertex_weights = array("d"), array("d")
    for number, content in _vertex_lines(text, line, header.vertices):
        fields = content.split()
        if len(fields) < lead or (len(fields) - lead) % header.step:
            raise text.error(
                number, f"{shown(content)} lacks a weight: the file is truncated, or FMT is wrong"
            )
        listed = fields[lead :: header.step]
        neighbors.extend(_numbers(text, number, listed, header.vertices))
        degrees.append(len(listed))
        lines.append(number)
        if header.vertex_weights:
            vertex_weights.append(reader.read(fields[header.sizes], number))
        if header.step == 2:
            weights.extend(reader.read(field, number) for field in fields[lead + 1 :: 2])
    reader.finish()
    # Editors trim the blank lines of isolated vertices at the end, which loses nothing.
    if len(lines) < header.vertices and (lead or len(neighbors) < 2 * header.edges):
        raise text.error(
            line,
            f"the header declares {header.vertices} vertices but only {len(lines)} have a line: "
            "the file is truncated, or the count is wrong",
        )
    pairs = np.empty((len(neighbors), 2), np.uint32)
    pairs[:, 0] = np.arange(len(lines), dtype=np.uint32).repeat(np.array(degrees))
    pairs[:, 1] = np.frombuffer(neighbors, np.int64) - 1
    del neighbors
    column = np.array(weights) if header.step == 2 else None
    _check_symmetric(text, pairs, column, lines)
    kept = pairs[:, 0] <= pairs[:, 1]
    proper = int(np.count_nonzero(pairs[:, 0] < pairs[:, 1]))
    if header.edges not in (proper, len(pairs) // 2):
        check_declared_edges(text, line, header.edges, int(np.count_nonzero(kept)))
    edges = Edges.numbered(header.vertices, pairs[kept], None if column is None else column[kept])
    if header.vertex_weights:
        edges.vertex_data["weight"] = np.array(vertex_weights)
    return edges


def _vertex_lines(text: Text, header_line: int, vertices: int) -> Iterator[tuple[int, str]]:
    """A blank line is an isolated vertex, unless there are enough lines without the blank ones."""
    start = header_line + 1
    if sum(1 for _ in text.content(COMMENTS, start)) == vertices:
        yield from text.content(COMMENTS, start)
        return
    lines = (item for item in text.lines(start) if not item[1].lstrip().startswith(COMMENTS))
    for vertex, (number, line) in enumerate(lines):
        if vertex < vertices:
            yield number, line
        elif line.strip():
            raise text.error(
                number,
                f"the header declares {vertices} vertices, but this line would be vertex "
                f"{vertex + 1} (a blank line is a vertex with no neighbors)",
            )


def _numbers(text: Text, line: int, fields: list[str], vertices: int) -> list[int]:
    if not fields:
        return []
    if is_count("".join(fields)) or all(map(is_count, fields)):
        numbers = list(map(int, fields))
        if min(numbers) >= 1 and max(numbers) <= vertices:
            return numbers
    return [vertex_id(text, line, field, vertices) + 1 for field in fields]


def _check_symmetric(
    text: Text, pairs: NDArray[np.uint32], weights: NDArray[np.float64] | None, lines: "array[int]"
) -> None:
    """Each edge must stand on the lines of both its ends, with the same weight."""
    forward = pairs.view(np.uint64).ravel()
    backward = np.ascontiguousarray(pairs[:, ::-1]).view(np.uint64).ravel()
    if not np.array_equal(np.sort(forward), np.sort(backward)):
        lonely = ~np.isin(forward, backward)
        if lonely.any():
            u, v = pairs[lonely.argmax()].tolist()
            raise text.error(
                lines[u],
                f"vertex {u + 1} lists {v + 1}, but {v + 1} does not list {u + 1}: the file is "
                "truncated, or has a stray blank line (which is a vertex with no neighbors)",
            )
    elif weights is not None:
        there, back = np.lexsort((weights, forward)), np.lexsort((weights, backward))
        differs = (weights[there] != weights[back]) & ~np.isnan(weights[there])
        if differs.any():
            u, v = pairs[there[differs.argmax()]].tolist()
            raise text.error(
                lines[u], f"edge ({u + 1}, {v + 1}) has another weight on line {lines[v]}"
            )
