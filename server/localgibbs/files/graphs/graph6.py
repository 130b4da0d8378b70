"""graph6: one graph a line, as the upper triangle of its matrix with six bits a character.

networkx 3.6 accepts characters below the alphabet, and visits every pair of vertices in Python.
"""

import math
import re
from itertools import islice

import numpy as np

from localgibbs.files.graphs.edges import Edges, chosen_index
from localgibbs.files.options import Options
from localgibbs.files.text.document import Text
from localgibbs_client.checks import shown
from localgibbs_client.errors import LimitError

PREFIX = ">>graph6<<"
MAX_GRAPH6_EDGES = 2**23
_LINE = re.compile(r"~~([?-~]{6})[?-~]*|~([?-~]{3})[?-~]*|([?-}])[?-~]*")


def measure(line: str) -> tuple[int, int, int] | None:
    """A line's vertex count, where its bits start, and the length that it should have."""
    found = _LINE.fullmatch(line)
    if not found or not found.lastindex:
        return None
    vertices = 0
    for sign in found[found.lastindex]:
        vertices = vertices * 64 + ord(sign) - 63
    start = found.end(found.lastindex)
    return vertices, start, start + (math.comb(vertices, 2) + 5) // 6


def read_graph6(text: Text, options: Options) -> Edges:
    total = 0
    for number, line in text.content():
        _checked(text, number, line)
        total += 1
    number, line = next(islice(text.content(), chosen_index(text, total, options.index), None))
    vertices, data = _checked(text, number, line)
    sixes = np.frombuffer(data.encode(), np.uint8) - np.uint8(63)
    if np.bitwise_count(sixes).sum() > MAX_GRAPH6_EDGES:
        raise LimitError(
            f"{text.name}, line {number}: a graph6 graph may have at most {MAX_GRAPH6_EDGES} "
            "edges: save it as an edge list"
        )
    filled = np.flatnonzero(sixes)
    sign, bit = np.nonzero(np.unpackbits(sixes[filled, None], axis=1)[:, 2:])
    places = filled[sign] * 6 + bit
    places = places[places < math.comb(vertices, 2)]
    # Column j of the triangle starts at bit j(j - 1)/2.
    starts = np.arange(vertices) * (np.arange(vertices) - 1) // 2
    later = starts.searchsorted(places, side="right") - 1
    return Edges.numbered(vertices, np.column_stack([places - starts[later], later]), first=0)


def _checked(text: Text, number: int, line: str) -> tuple[int, str]:
    line = line.removeprefix(PREFIX)
    if line.startswith((":", "&", ">>")):
        raise text.error(number, "sparse6 and digraph6 are not read: convert with nauty's copyg -g")
    measured = measure(line)
    if measured is None:
        raise text.error(number, f"{shown(line)} is not a graph in graph6")
    vertices, start, length = measured
    if len(line) != length:
        raise text.error(
            number,
            f"graph6 needs {length} characters for {vertices} vertices, but the line has "
            f"{len(line)}: the file is truncated or damaged",
        )
    return vertices, line[start:]
