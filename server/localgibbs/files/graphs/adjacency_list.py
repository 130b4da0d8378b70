"""Adjacency lists: a vertex and its neighbors in one row, or networkx's multiline form.

networkx 3.6 cuts tuple labels at their spaces, and silently loses a weight of numpy's own type.
"""

import re
from collections.abc import Iterator
from itertools import islice

from localgibbs.files.graphs.edges import Edges, NeighborLists
from localgibbs.files.messages import counted, option
from localgibbs.files.options import Options
from localgibbs.files.text.document import COMMENTS, Text
from localgibbs.files.text.fields import COMMENT, SPACE, Row, checked_delimiter, split
from localgibbs.files.text.numerals import WeightReader, is_count
from localgibbs.files.typed.table import open_table
from localgibbs_client.checks import shown

_SAMPLE_ROWS = 100
_SUFFIXES = (".adjlist", ".multiline_adjlist")
# networkx starts both forms with three comments: the program, the time and the graph's name.
_STAMP = re.compile(r"(\S{1,3}) GMT \w{3} \w{3} [ 0-9]{2} [0-9:]{8} [0-9]{4}")
_GROUPED = re.compile(r'\([^()]*+\)|\{[^{}]*+\}|"[^"]*+"')


def detect(text: Text, options: Options) -> str | None:
    """ "adjlist", "multiline_adjlist" or None. Without a mark, even rows pass for an edge list."""
    rows = [row for _, row in islice(_lines(text, options), _SAMPLE_ROWS)]
    if not rows or rows[0].endswith("}"):
        return None
    marked = _stamp(text) is not None or text.suffix in _SUFFIXES
    if not marked and not any(row.endswith("}") for row in rows):
        return None
    delimiter = _delimiter(text, options)
    cells = [split(row, delimiter) or [""] for row in rows]
    counts = is_count(cells[0][-1]) and len(cells[0]) > 1
    if not marked:
        return "multiline_adjlist" if counts and all(len(row) == 2 for row in cells) else None
    has_attributes = any(b"{" in block.data for block in text.blocks(_stamp(text) or 1))
    edgeless = all(row[1:] == ["0"] for row in cells) and len(rows) < _SAMPLE_ROWS
    named = text.suffix == ".multiline_adjlist"
    return "multiline_adjlist" if named or (counts and (has_attributes or edgeless)) else "adjlist"


def read_adjlist(text: Text, options: Options) -> Edges:
    lists, listed = NeighborLists(), set()
    for row in _rows(text, options):
        vertex, *neighbors = row.cells
        lists.start(vertex)
        listed.add(vertex)
        for neighbor in neighbors:
            lists.add(neighbor)
    return _complete(text, lists, listed)


def read_multiline_adjlist(text: Text, options: Options) -> Edges:
    lists, listed = NeighborLists(), set()
    weights = WeightReader(text, options.decimal)
    rows = _rows(text, options)
    for line, (*words, degree), _, written, delimiter in rows:
        if not words or not is_count(degree):
            raise text.error(line, f"{shown(written)} is not a vertex and its number of neighbors")
        lists.start(vertex := delimiter.join(words))
        listed.add(vertex)
        neighbors = list(islice(rows, min(int(degree), text.size)))
        if len(neighbors) < int(degree):
            raise text.error(
                line,
                f"vertex {shown(vertex)} declares {counted(int(degree), 'neighbor')}, but only "
                f"{len(neighbors)} follow: the file is truncated",
            )
        for row in neighbors:
            cell = row.cells.pop() if row.cells[1:] else ""
            lists.add(delimiter.join(row.cells), weights.read(cell, row.line))
    weights.finish()
    return _complete(text, lists, listed)


def _complete(text: Text, lists: NeighborLists, listed: set[str]) -> Edges:
    """networkx gives every vertex a row, so in its files a missing one shows damage."""
    if not listed:
        raise text.error(None, "the file holds no vertices")
    if not text.typed and _stamp(text) is not None and len(listed) < len(lists.places):
        missing = next(name for name in lists.places if name not in listed)
        raise text.error(
            None,
            f"{shown(missing)} is a neighbor but has no row of its own, as it would from "
            "networkx: the file is truncated, or its labels hold the delimiter. If it is right as "
            f"it is, pass {option('skip', (_stamp(text) or 1) - 1)} and name its format",
        )
    return lists.edges()


def _stamp(text: Text) -> int | None:
    """The line after networkx's comments, if the file starts with them."""
    head = text.head(5)
    for at, (line, content) in enumerate(head):
        if stamp := _STAMP.fullmatch(content.rstrip(",;")):
            name = [number for number, row in head[at + 1 : at + 2] if row.startswith(stamp[1])]
            return max([line, *name]) + 1
    return None


def _lines(text: Text, options: Options) -> Iterator[tuple[int, str]]:
    """Below networkx's own comments, a row such as '#tag #other' is data."""
    start = _stamp(text)
    marked_are_comments = start is None if options.comments is None else options.comments
    lines = text.content(COMMENTS if marked_are_comments else (), start or 1)
    return ((line, row) for line, row in lines if row.strip(",;") and not COMMENT.match(row))


def _delimiter(text: Text, options: Options) -> str:
    if options.delimiter is not None:
        return checked_delimiter(options.delimiter)
    rows = "".join(row for _, row in islice(_lines(text, options), _SAMPLE_ROWS))
    bare = _GROUPED.sub("", _GROUPED.sub("", rows))
    return next((sign for sign in "\t;,|" if sign in bare), SPACE)


def _rows(text: Text, options: Options) -> Iterator[Row]:
    """The rows, without their empty cells. In the multiline form, attributes are one cell."""
    if text.typed:
        table = open_table(text, lambda _: False, options)
        table.start_at(0, bool(table.header_setting(options.header)))
        yield from (row._replace(cells=list(filter(None, row.cells))) for row in table.rows())
        return
    delimiter = _delimiter(text, options)
    for line, row in _lines(text, options):
        name, brace, rest = row.partition("{") if options.format != "adjlist" else (row, "", "")
        cells = split(name, delimiter)
        if not cells or not cells[0]:
            problem = "has an open quote, or does not start with a vertex"
            raise text.error(line, f"{shown(row)} {problem}")
        yield Row(line, list(filter(None, [*cells, brace + rest])), len(cells), row, delimiter)
