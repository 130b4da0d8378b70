"""Vertices named by text that a person typed."""

import json
from contextlib import suppress

from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph, Lattice, RandomRegular
from localgibbs_client.graphs.labels import Label, as_label
from localgibbs_client.typed_numbers import typed_point

_AS_BRACKETS = str.maketrans("()", "[]")
_AS_JSON = "json:"


def resolve_label(graph: BaseGraph, text: str) -> Label:
    """The vertex whose label is `text`, or else the number or tuple that `text` spells.

    Where a graph has both 1 and "1", the text 1 is the string, and json:1 the number.
    Coordinates come back as they were typed, not wrapped into the lattice.
    """
    if isinstance(graph, Graph):
        label = text if graph.labels.find(text) is not None else _spelled(text)
        return graph.label_of(graph.id_of(label))
    label = _spelled(text)
    if isinstance(graph, Lattice | RandomRegular):
        with suppress(ValueError):
            point = typed_point(text)
            label = point if len(point) > 1 or isinstance(label, tuple) else point[0]
    graph.id_of(label)
    return label


def typed_label(graph: BaseGraph, label: Label) -> str:
    """A text that `resolve_label` takes for this vertex. A string that spells another is quoted."""

    def has(vertex: Label) -> bool:
        return isinstance(graph, Graph) and graph.labels.find(vertex) is not None

    if isinstance(label, str) and label and (_spelled(label) == label or not has(_spelled(label))):
        return label
    text, mark = json.dumps(label, ensure_ascii=False), ""
    while has(mark + text):  # even json:1 may be a string of the graph
        mark = f"{mark} " if mark else _AS_JSON
    return mark + text


def _spelled(text: str) -> Label:
    """Read 7, 2.5, [3, "a"], (3, 4) or 3,4. Any other text stands for itself."""
    source = text.removeprefix(_AS_JSON)
    if '"' not in source:
        source = source.translate(_AS_BRACKETS).replace(",]", "]")
    for candidate in (source, f"[{source}]") if "," in source else (source,):
        try:
            value = json.loads(candidate)
            return text if isinstance(value, bool) else as_label(value)
        except (ValueError, RecursionError, InvalidInputError):
            continue
    return text
