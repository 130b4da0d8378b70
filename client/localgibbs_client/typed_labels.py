"""Vertices named by text that a person typed."""

import json

from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import BaseGraph, Graph
from localgibbs_client.graphs.labels import Label, as_label

_AS_BRACKETS = str.maketrans("()", "[]")


def resolve_label(graph: BaseGraph, text: str) -> Label:
    """The vertex whose label is `text`, or else the number or tuple that `text` spells.

    Coordinates come back as they were typed, not wrapped into the lattice.
    """
    if isinstance(graph, Graph):
        label = text if graph.labels.find(text) is not None else _spelled(text)
        return graph.label_of(graph.id_of(label))
    label = _spelled(text)
    graph.id_of(label)
    return label


def _spelled(text: str) -> Label:
    """Read 7, 2.5, [3, "a"], (3, 4) or 3,4. Any other text stands for itself."""
    source = text if '"' in text else text.translate(_AS_BRACKETS).replace(",]", "]")
    for candidate in (source, f"[{source}]") if "," in source else (source,):
        try:
            value = json.loads(candidate)
            return text if isinstance(value, bool) else as_label(value)
        except (ValueError, RecursionError, InvalidInputError):
            continue
    return text
