"""Pajek: '*Vertices N', perhaps their names, and sections of edges.

networkx 3.6 fails on the unnamed vertices that igraph writes, and takes the second neighbor in an
*Edgeslist for a weight.
"""

import math
import re
from array import array
from collections.abc import Iterator

import numpy as np

from localgibbs.files.graphs.edges import Edges, check_declared_vertices
from localgibbs.files.graphs.numbered.rows import vertex_id
from localgibbs.files.messages import warn
from localgibbs.files.names import label_from, tidy
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.fields import SPACE, split
from localgibbs.files.text.numerals import REAL, WeightReader, is_count
from localgibbs_client.checks import shown

_EDGE_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_AFTER_THE_NETWORK = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_COORDINATES = re.compile(rf"(?: {REAL.pattern}){{2}}(?!\S)")
# A size, a shape, a setting or a span of time.
_DRAWING = re.compile(
    rf" (?:{REAL.pattern}|ellipse|box|diamond|triangle|cross|empty|house|man|woman|circle|rect"
    r"|square|[xy]_fact|s_size|phi|[rq]|[ibl]c|bw|l[ar]|lphi|fos|font|sh|\[\S*+)(?!\S)"
)
# As in "Route 66", or in "Route 66 0.1 0.2", where 66 could be the first of three coordinates.
_PART_OF_NAME = re.compile(r" ([0-9]{1,99})(?:$| [^-0-9.]| -?[0-9]*+\.\S++ -?[0-9.])")


def read_pajek(text: Text, options: Options) -> Edges:
    rows = _rows(text)
    line, cells, _ = next(rows, (1, [""], False))
    if cells[0].lower() != "*vertices" or not cells[1:] or not is_count(cells[1]):
        raise text.error(line, f"Pajek starts with '*Vertices N', not {shown(' '.join(cells))}")
    check_declared_vertices(text, line, int(cells[1]))
    network = _Network(text, options, int(cells[1]))
    for line, cells, quoted in rows:
        if cells[0].lower() in _AFTER_THE_NETWORK:
            break
        network.take(line, cells, quoted)
    return network.edges()


def _rows(text: Text) -> Iterator[tuple[int, list[str], bool]]:
    for line, content in text.content(COMMENTS):
        if not content.lower().startswith("*network"):
            if not (cells := split(content, SPACE)):
                raise text.error(line, f"a quote in {shown(content)} is not closed")
            yield line, cells, '"' in content


class _Network:
    def __init__(self, text: Text, options: Options, vertices: int) -> None:
        self._text = text
        self._vertices = vertices
        self._section = "*vertices"
        self._names: dict[int, str] = {}
        self._ends, self._weights = array("q"), array("d")
        self._reader = WeightReader(text, options.decimal)
        self._matrix_rows = 0

    def take(self, line: int, cells: list[str], quoted: bool) -> None:
        if cells[0].startswith("*"):
            self._end_section(line)
            self._section = cells[0].lower()
            if self._section not in _EDGE_SECTIONS:
                raise self._text.error(
                    line, f"{shown(cells[0])} is not read: keep one network, with *Edges or *Arcs"
                )
        elif self._section == "*matrix":
            self._take_matrix_row(line, cells)
        elif self._section == "*vertices":
            words = cells[1:] or cells
            self._names[self._id(line, cells[0])] = words[0] if quoted else self._name(line, words)
        elif self._section.endswith("list"):
            for cell in cells[1:]:
                self._add(self._id(line, cells[0]), self._id(line, cell), math.nan)
        elif len(cells) < 2:
            raise self._text.error(line, f"{shown(cells[0])} is no edge: the file is truncated")
        else:
            # Words from the third cell on say how to draw the edge.
            weighted = cells[2:] and not cells[2].isalpha()
            weight = self._reader.read(cells[2], line) if weighted else math.nan
            self._add(self._id(line, cells[0]), self._id(line, cells[1]), weight)

    def edges(self) -> Edges:
        self._end_section(self._text.line_count)
        if self._section == "*vertices":
            raise self._text.error(None, "the Pajek file is truncated: it has no *Edges or *Arcs")
        self._reader.finish()
        weights = np.array(self._weights)
        filled = None if np.isnan(weights).all() else np.nan_to_num(weights, nan=1.0)
        pairs = np.array(self._ends, np.int64).reshape(-1, 2)
        edges = Edges.numbered(self._vertices, pairs, filled)
        if self._section == "*matrix":
            edges = edges.without_mirrors()
        names = [label_from(tidy(name)) for _, name in sorted(self._names.items())]
        if len(set(names)) == self._vertices:
            return edges.relabelled(names)
        if names:
            warn(f"{self._text.name}: vertices go by their numbers, as not each has its own name")
        return edges

    def _name(self, line: int, words: list[str]) -> str:
        """A name with no quotes runs up to the coordinates, or to what says how to draw it."""
        written = " ".join(words)
        end = _COORDINATES.search(written) or _DRAWING.search(written)
        if end and (number := _PART_OF_NAME.match(written, end.start())):
            raise self._text.error(
                line, f"{number[1]} may be part of the name before it: put names in quotes"
            )
        return written[: end.start()] if end else written

    def _take_matrix_row(self, line: int, cells: list[str]) -> None:
        if len(cells) != self._vertices or self._matrix_rows == self._vertices:
            raise self._misshapen_matrix(line)
        for column, cell in enumerate(cells):
            if cell != "0" and (weight := self._reader.read(cell, line)):
                self._add(self._matrix_rows, column, weight)
        self._matrix_rows += 1

    def _end_section(self, line: int) -> None:
        if self._section == "*matrix" and self._matrix_rows < self._vertices:
            raise self._misshapen_matrix(line)
        self._matrix_rows = 0

    def _misshapen_matrix(self, line: int) -> Exception:
        return self._text.error(
            line,
            f"*Matrix must be {self._vertices} x {self._vertices}: the file is truncated, or is "
            "a two-mode network that needs *Edges",
        )

    def _id(self, line: int, cell: str) -> int:
        return vertex_id(self._text, line, cell, self._vertices)

    def _add(self, first: int, second: int, weight: float) -> None:
        self._ends.extend((first, second))
        self._weights.append(weight)
