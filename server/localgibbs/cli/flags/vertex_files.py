"""Files of vertices, pins, evidence and color lists, and the flags for reading them."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from localgibbs.cli.command import Options, Section, option
from localgibbs.files import parse_vertex
from localgibbs.files.text.document import Text
from localgibbs_client.checks import shown
from localgibbs_client.errors import FileFormatError, InvalidInputError
from localgibbs_client.graphs import BaseGraph

MAX_LISTED_COLORS = 2**24

_SETTINGS = ("header", "encoding", "delimiter", "comments")
_GRAPH_FLAG = re.compile(rf"--(no-)?({'|'.join(_SETTINGS)})\b")
_COLORS = re.compile(r"([0-9]{1,10})(?:-([0-9]{1,10}))?")

VERTEX_FILES = Section(
    "Reading files of vertices, pins and evidence (all detected by default)",
    option("--rows-header/--no-rows-header", default=None, help="Whether they have a header."),
    option("--rows-encoding", metavar="TEXT", help="Their text encoding."),
    option("--rows-delimiter", metavar="TEXT", help="The sign between columns, or tab or space."),
    option("--rows-comments/--no-rows-comments", default=None, help="Whether #a is a comment."),
)


@contextmanager
def row_settings(options: Options) -> Iterator[dict[str, Any]]:
    """The keywords for a reader. Its errors name flags, and here those are the --rows- ones."""
    try:
        yield {name: options[f"rows_{name}"] for name in _SETTINGS}
    except FileFormatError as error:
        message = _GRAPH_FLAG.sub(r"--\1rows-\2", str(error))
        raise FileFormatError(message.replace("--index", "--evidence-index")) from None


def read_lists(graph: BaseGraph, options: Options) -> dict[Any, list[int]]:
    """Read --lists: on each line a vertex, a colon, and colors or ranges of them."""
    with row_settings(options) as settings:
        text = Text(options["lists"], settings["encoding"])
        lines = list(text.content())
    lists: dict[Any, list[int]] = {}
    room = MAX_LISTED_COLORS
    for line, content in lines:
        if re.match(r"\s*#(\s|$)", content):
            continue
        written, colon, colors = content.rpartition(":")
        words = [_COLORS.fullmatch(word) for word in colors.replace(",", " ").split()]
        spans = [range(int(word[1]), int(word[2] or word[1]) + 1) for word in words if word]
        if not colon or not spans or len(spans) < len(words) or not all(spans):
            raise text.error(line, f'{shown(content)} is not a list such as "Paris: 0-15, 20"')
        try:
            vertex = parse_vertex(graph, written)
        except InvalidInputError as error:
            raise text.error(line, str(error)) from None
        if vertex in lists:
            raise text.error(line, f"vertex {shown(vertex)} has a list already: join the two")
        room -= sum(map(len, spans))
        if room < 0:
            raise text.error(line, f"the lists pass the limit of {MAX_LISTED_COLORS} colors in all")
        lists[vertex] = [color for span in spans for color in span]
    return lists
