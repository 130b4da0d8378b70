"""Node-link JSON, as networkx writes it and D3 reads it.

networkx 3.6 takes the positions by which D3's links name their ends for further nodes.
"""

import json
import re
from typing import Any

import numpy as np

from localgibbs.files.graphs.edges import Edges
from localgibbs.files.graphs.markup.elements import Attributes, with_value_as_weight
from localgibbs.files.options import Options
from localgibbs.files.text.content import MAX_DEPTH
from localgibbs.files.text.document import Text
from localgibbs_client.checks import Floats, shown
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs.labels import Label, as_label

_Records = list[dict[str, Any]]
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


def read_node_link(text: Text, _options: Options) -> Edges:
    document = _parsed(text)
    nodes, links = _records(text, document, "nodes"), _records(text, document, "edges", "links")
    key = next((key for key in ("id", "name") if all(key in node for node in nodes)), None)
    if key is None and any("id" in node for node in nodes):
        raise text.error(None, 'some nodes have an "id" and others none: give each its own')
    names = [_label(text, node[key]) if key else at for at, node in enumerate(nodes)]
    places: dict[Label, int] = {name: at for at, name in enumerate(names)}
    if len(places) < len(names):
        twice = next(name for at, name in enumerate(names) if places[name] != at)
        raise text.error(None, f"node {shown(twice)} is declared twice: keep one")
    if not all("source" in link and "target" in link for link in links):
        raise text.error(None, 'an edge needs both a "source" and a "target"')
    ends = [link[end] for link in links for end in ("source", "target")]
    # D3 replaces each end by its node as it runs.
    ends = [_label(text, end.get(key) if isinstance(end, dict) else end) for end in ends]
    if all(isinstance(end, int) for end in ends) and all(isinstance(x, str) for x in names):
        places = {at: at for at in range(len(names))}
    for end in ends:
        if end not in places:
            raise text.error(None, f"an edge names node {shown(end)}, which is not declared")
    pairs = np.array([places[end] for end in ends], np.int64).reshape(-1, 2)
    edge_data = _numbers(links, ("source", "target", "key"))
    return with_value_as_weight(Edges.labelled(names, pairs, edge_data, _numbers(nodes, (key,))))


def _parsed(text: Text) -> Any:
    data = b"".join(block.data for block in text.blocks())
    brackets = np.frombuffer(_STRING.sub(b"", data).translate(None, _NOT_BRACKETS), np.uint8)
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), np.int8(1), np.int8(-1))
    if steps.cumsum(dtype=np.int32).max(initial=0) > MAX_DEPTH:
        raise text.error(None, f"the JSON is nested more than {MAX_DEPTH} deep")
    try:
        return json.loads(data.decode())
    except json.JSONDecodeError as error:
        problem = "the file is truncated" if steps.sum() > 0 else "the JSON is damaged"
        line = min(next(text.blocks()).line + error.lineno - 1, text.line_count)
        raise text.error(line, f"{problem} ({error.msg}, at column {error.colno})") from None
    except ValueError:
        raise text.error(None, "the JSON holds an integer of thousands of digits") from None


def _records(text: Text, document: Any, *keys: str) -> _Records:
    found = [document[key] for key in keys if isinstance(document, dict) and key in document]
    if len(found) != 1 or not isinstance(found[0], list) or set(map(type, found[0])) - {dict}:
        raise text.error(
            None,
            f"the JSON lacks one list of objects under {' or '.join(map(json.dumps, keys))}: only "
            "the node-link layout is read, which networkx.node_link_data gives",
        )
    return found[0]


def _label(text: Text, value: Any) -> Label:
    try:
        return as_label(value)
    except InvalidInputError as error:
        raise text.error(None, str(error)) from None


def _numbers(records: _Records, structure: tuple[str | None, ...]) -> dict[str, Floats]:
    columns = Attributes()
    for row, record in enumerate(records):
        columns.add(row, {name: str(x) for name, x in record.items() if name not in structure})
    return columns.arrays(len(records))
