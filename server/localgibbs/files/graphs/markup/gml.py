"""GML: nested lists of keys and values.

networkx 3.6 silently reads the weight 1e-05 as 1, and refuses repeated edges unless the file
declares a multigraph.
"""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from localgibbs.files.graphs.edges import Edges, chosen_index
from localgibbs.files.graphs.markup.elements import Elements, with_value_as_weight
from localgibbs.files.options import Options
from localgibbs.files.text.content import MAX_DEPTH
from localgibbs.files.text.document import Text
from localgibbs_client.checks import shown

_TOKEN = re.compile(r'"[^"]*+"?|#.*|[\[\]\n]|[^\s\[\]"]++')
_KEY = re.compile(r"[^\W\d][\w.-]*")
_ENTITY = re.compile(r"&#?\w{1,30};")
_STRUCTURE = ("graph", "node", "edge", "id", "label", "source", "target")


class _List(NamedTuple):
    key: str
    line: int
    values: dict[str, str]


def read_gml(text: Text, options: Options) -> Edges:
    elements = Elements(text)
    graphs = 0
    for path, (_, line, values) in _lists(text):
        graphs += path == ["graph"]
        if graphs != (options.index or 0):
            continue
        if path == ["graph", "node"]:
            elements.add_node(line, values.pop("id", None), values, values.pop("label", None))
        elif path == ["graph", "edge"]:
            elements.add_edge(line, values.pop("source", None), values.pop("target", None), values)
    if not graphs:
        raise text.error(None, "the file holds no 'graph [ ... ]'")
    chosen_index(text, graphs, options.index)
    return with_value_as_weight(elements.edges(bool(options.text_labels)))


def _lists(text: Text) -> Iterator[tuple[list[str], _List]]:
    """Each list as it closes, with the keys that lead to it."""
    stack = [_List("", 0, {})]
    key, label_line = None, 0
    for line, token in _tokens(text):
        if key is None and token == "]" and len(stack) > 1:
            yield [item.key for item in stack[1:]], stack.pop()
        elif key is None:
            if not _KEY.fullmatch(token):
                raise text.error(line, f"expected a key such as node or id, not {shown(token)}")
            key = token.lower() if token.lower() in _STRUCTURE else token
        elif token == "]":
            raise text.error(line, f"the key {shown(key)} has no value")
        elif token == "[":
            if len(stack) > MAX_DEPTH:
                raise text.error(line, f"lists are nested more than {MAX_DEPTH} deep")
            stack.append(_List(key, line, {}))
            key = None
        elif line == label_line and key not in _STRUCTURE and _KEY.fullmatch(token):
            raise text.error(line, f"{shown(key)} may be part of the label: put labels in quotes")
        else:
            label_line = line if key == "label" and token[0] != '"' else 0
            stack[-1].values[key] = _ENTITY.sub(lambda e: html.unescape(e[0]), token.strip('"'))
            key = None
    if len(stack) > 1 or key is not None:
        raise text.error(text.line_count, "the file is truncated: a list or a key is left open")


def _tokens(text: Text) -> Iterator[tuple[int, str]]:
    whole = "".join(block.data.decode() for block in text.blocks())
    line = next(text.blocks()).line
    for found in _TOKEN.finditer(whole):
        token = found[0]
        if token[0] not in "#\n":
            yield line, token
        line += token.count("\n")
