"""What these formats share: declared nodes, edges between their ids, numeric attributes."""

import math
from array import array
from collections import defaultdict
from collections.abc import Mapping
from itertools import count

import numpy as np

from localgibbs.files.graphs.edges import Edges
from localgibbs.files.names import label_from, tidy
from localgibbs.files.text.document import Text
from localgibbs.files.text.numerals import REAL
from localgibbs_client.checks import Floats, shown
from localgibbs_client.graphs.labels import Label

MAX_ATTRIBUTES = 64


class Attributes:
    """The numbers that nodes or edges carry, by attribute name. Other values are left unset."""

    def __init__(self) -> None:
        self._columns: dict[str, tuple[array[int], array[float]]] = {}
        self.defaults: dict[str, float] = {}

    def add(self, row: int, values: Mapping[str, str]) -> None:
        for written, value in values.items():
            name = attribute_name(written)
            if name not in self._columns:
                useful = name in self.defaults or not math.isnan(number_in(value))
                if not useful or (len(self._columns) >= MAX_ATTRIBUTES and name != "weight"):
                    continue
                self._columns[name] = array("q"), array("d")
            rows, numbers = self._columns[name]
            rows.append(row)
            numbers.append(number_in(value))

    def set_default(self, written: str, value: str) -> None:
        if not math.isnan(number_in(value)) and len(self.defaults) < MAX_ATTRIBUTES:
            self.defaults[attribute_name(written)] = number_in(value)

    def arrays(self, length: int) -> dict[str, Floats]:
        found = {name: np.full(length, value) for name, value in self.defaults.items()}
        for name, (rows, numbers) in self._columns.items():
            found.setdefault(name, np.full(length, np.nan))[np.array(rows)] = numbers
        return found


def with_value_as_weight(edges: Edges) -> Edges:
    """Newman's network files and D3's examples call a weight "value"."""
    if "value" in edges.edge_data:
        edges.edge_data.setdefault("weight", edges.edge_data["value"])
    return edges


def attribute_name(written: str) -> str:
    return "weight" if written.strip().lower() == "weight" else written


def number_in(value: str) -> float:
    number = float(value) if REAL.fullmatch(value.strip()) else math.nan
    return number if math.isfinite(number) else math.nan


class Elements:
    """The nodes and edges of one graph, in any order."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._numbers: defaultdict[str, int] = defaultdict(count().__next__)
        self._labels: dict[str, str | None] = {}
        self._undeclared: dict[str, int] = {}
        self._ends = array("q")
        self.node_attributes, self.edge_attributes = Attributes(), Attributes()

    def add_node(
        self, line: int, key: str | None, values: Mapping[str, str], label: str | None = None
    ) -> None:
        if key is None:
            raise self._text.error(line, "a node has no id")
        if key in self._labels:
            raise self._text.error(line, f"node {shown(key)} is declared twice: keep one")
        self._labels[key] = label
        self._undeclared.pop(key, None)
        self.node_attributes.add(self._numbers[key], values)

    def add_edge(
        self, line: int, source: str | None, target: str | None, values: Mapping[str, str]
    ) -> None:
        self.edge_attributes.add(len(self._ends) // 2, values)
        for key in (source, target):
            if key is None:
                raise self._text.error(line, "an edge needs both a source and a target")
            if key not in self._labels:
                self._undeclared.setdefault(key, line)
            self._ends.append(self._numbers[key])

    def edges(self, as_text: bool) -> Edges:
        for key, line in self._undeclared.items():
            raise self._text.error(line, f"an edge names node {shown(key)}, which is not declared")
        names = self._distinct_labels(as_text)
        pairs = np.array(self._ends, np.int64).reshape(-1, 2)
        edge_data = self.edge_attributes.arrays(len(pairs))
        return Edges.labelled(names, pairs, edge_data, self.node_attributes.arrays(len(names)))

    def _distinct_labels(self, as_text: bool) -> list[Label]:
        """The nodes' labels if all have their own, else their ids."""
        keys = list(self._numbers)
        for names in ([self._labels[key] for key in keys], keys):
            cells = [tidy(name) for name in names if name]
            labels = [cell if as_text else label_from(cell) for cell in cells]
            if len(set(labels)) == len(keys):
                return labels
        return list(keys)
