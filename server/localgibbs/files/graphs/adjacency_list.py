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
from localgibbs.files.text.fields import COMMENT, SPACE, checked_delimiter, split
from localgibbs.files.text.numerals import WeightReader, is_count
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
    lists, delimiter = NeighborLists(), _delimiter(text, options)
    listed = set()
    for line, row in _lines(text, options):
        vertex, *neighbors = _cells(text, line, row, delimiter)
        lists.start(vertex)
        listed.add(vertex)
        for neighbor in neighbors:
            lists.add(neighbor)
    return _complete(text, lists, listed)


def read_multiline_adjlist(text: Text, options: Options) -> Edges:
    lists, delimiter = NeighborLists(), _delimiter(text, options)
    listed = set()
    weights = WeightReader(text, options.decimal)
    lines = _lines(text, options)
    for line, row in lines:
        *words, degree = _cells(text, line, row, delimiter)
        if not words or not is_count(degree):
            raise text.error(line, f"{shown(row)} is not a vertex and its number of neighbors")
        lists.start(vertex := delimiter.join(words))
        listed.add(vertex)
        rows = list(islice(lines, min(int(degree), text.line_count)))
        if len(rows) < int(degree):
            raise text.error(
                line,
                f"vertex {shown(vertex)} declares {counted(int(degree), 'neighbor')}, but only "
                f"{len(rows)} follow: the file is truncated",
            )
        for number, neighbor in rows:
            name, brace, attributes = neighbor.partition("{")
            words, cell = _cells(text, number, name, delimiter), brace + attributes
            if not brace and len(words) > 1:
                cell = words.pop()
            lists.add(delimiter.join(words), weights.read(cell, number))
    weights.finish()
    return _complete(text, lists, listed)


def _complete(text: Text, lists: NeighborLists, listed: set[str]) -> Edges:
    """networkx gives every vertex a row, so in its files a missing one shows damage."""
    if not listed:
        raise text.error(None, "the file holds no vertices")
    if _stamp(text) is not None and len(listed) < len(lists.places):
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


def _cells(text: Text, line: int, row: str, delimiter: str) -> list[str]:
    cells = split(row, delimiter)
    if not cells or not cells[0]:
        raise text.error(line, f"{shown(row)} has an open quote, or does not start with a vertex")
    return [cell for cell in cells if cell]
