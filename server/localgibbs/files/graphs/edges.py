"""What every graph reader returns, and how it becomes a `Graph`."""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.messages import counted, option, warn
from localgibbs.files.names import label_from, tidy
from localgibbs.files.text.document import Text
from localgibbs_client.checks import Floats, shown
from localgibbs_client.errors import LimitError
from localgibbs_client.graphs import Graph
from localgibbs_client.graphs.labels import Label, Labels

MAX_UNLISTED_VERTICES = 10**7


@dataclass
class Edges:
    """A graph as its file lists it, with self-loops and repeats. `pairs` holds ids."""

    labels: Labels
    pairs: NDArray[np.integer[Any]]
    edge_data: dict[str, Floats] = field(default_factory=dict)
    vertex_data: dict[str, Floats] = field(default_factory=dict)
    about_loops: str = ""  # ends the warning, if there are self-loops

    @classmethod
    def numbered(
        cls, count: int, pairs: NDArray[Any], weights: Floats | None = None, first: int = 1
    ) -> "Edges":
        """For formats that number `count` vertices from `first`."""
        return cls(Labels(np.arange(first, first + count)), pairs, as_edge_data(weights))

    @classmethod
    def labelled(
        cls,
        names: Sequence[Label],
        pairs: NDArray[Any],
        edge_data: dict[str, Floats],
        vertex_data: dict[str, Floats] | None = None,
    ) -> "Edges":
        """For vertices in any order: `pairs` and `vertex_data` go by the places in `names`."""
        labels = Labels(names)
        ids = labels.ids(names)
        by_id = {name: column[ids.argsort()] for name, column in (vertex_data or {}).items()}
        return cls(labels, ids[pairs], edge_data, by_id)

    def relabelled(self, names: Sequence[Label]) -> "Edges":
        """The same graph, in which the vertex with id i is called `names[i]`."""
        return Edges.labelled(names, self.pairs, self.edge_data, self.vertex_data)

    def with_text_labels(self) -> "Edges":
        return self.relabelled([str(label) for label in self.labels.tolist()])

    def without_mirrors(self) -> "Edges":
        """Drop (v, u) beside an equal (u, v), in formats where both are expected."""
        first, second = self.pairs.astype(np.uint64).T
        keys, mirrors = first << np.uint64(32) | second, second << np.uint64(32) | first
        order = keys.argsort()
        mirror = order.take(keys[order].searchsorted(mirrors), mode="clip")
        repeated = (first > second) & (keys[mirror] == mirrors)
        for column in self.edge_data.values():
            repeated &= column[mirror] == column
        edge_data = {name: column[~repeated] for name, column in self.edge_data.items()}
        return Edges(self.labels, self.pairs[~repeated], edge_data, self.vertex_data)

    def build(self, name: str) -> Graph:
        """The simple graph, with one warning that counts what was dropped."""
        kept = self.pairs[:, 0] != self.pairs[:, 1]
        loops = len(kept) - int(np.count_nonzero(kept))
        if loops:
            self.pairs = self.pairs.compress(kept, axis=0)
            self.edge_data = {key: column[kept] for key, column in self.edge_data.items()}
        graph = Graph(self.labels, self.pairs, self.edge_data, self.vertex_data)
        repeats = len(self.pairs) - graph.num_edges
        dropped = [
            counted(number, noun)
            for number, noun in ((loops, "self-loop"), (repeats, "repeated or reversed edge"))
            if number
        ]
        if dropped:
            advice = self.about_loops if loops else ""
            warn(f"{name}: dropped {' and '.join(dropped)}{advice}")
        return graph


class NeighborLists:
    """Collects the edges of a format that names a vertex and then its neighbors."""

    def __init__(self) -> None:
        self.places: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        self._ends, self._weights = array("q"), array("d")
        self._vertex = 0

    def start(self, name: str) -> None:
        self._vertex = self.places[name]

    def add(self, neighbor: str, weight: float = np.nan) -> None:
        self._ends.extend((self._vertex, self.places[neighbor]))
        self._weights.append(weight)

    def edges(self) -> Edges:
        names = [label_from(tidy(name)) for name in self.places]
        pairs = np.array(self._ends, np.int64).reshape(-1, 2)
        return Edges.labelled(names, pairs, as_edge_data(np.array(self._weights))).without_mirrors()


def as_edge_data(weights: Floats | None) -> dict[str, Floats]:
    """Weights that are all missing are no weights."""
    absent = weights is None or (len(weights) and np.isnan(weights).all())
    return {} if weights is None or absent else {"weight": weights}


def check_declared_vertices(
    text: Text, line: int, count: int, unlisted: int = MAX_UNLISTED_VERTICES
) -> None:
    """Isolated vertices cost memory but no text, so a short file may declare only so many."""
    if count > unlisted + text.size:
        raise LimitError(
            f"{text.name}, line {line}: the header declares {shown(count)} vertices, but a file of "
            f"this size may declare at most {unlisted + text.size}: correct the "
            "header, or use Lattice or RandomRegular for a graph too large to list"
        )


def check_declared_edges(text: Text, line: int, declared: int, found: int) -> None:
    if found != declared:
        cause = "the file is truncated, or the count is wrong"
        raise text.error(
            line,
            f"the header declares {counted(declared, 'edge')} but the file lists {found}: "
            + (cause if found < declared else "correct the count"),
        )


def chosen_index(text: Text, count: int, index: int | None, noun: str = "graph") -> int:
    """Which of the `count` items of a file to read."""
    if (index is None and count > 1) or (index or 0) >= count:
        raise text.error(
            None,
            f"the file holds {counted(count, noun)}: choose one from 0 to {count - 1}, "
            f"as in {option('index', 0)}",
        )
    return index or 0
