"""What every graph reader returns, and how it becomes a `Graph`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from localgibbs.files.messages import counted, option, warn
from localgibbs.files.text.document import Text
from localgibbs_client.checks import Floats, shown
from localgibbs_client.errors import LimitError
from localgibbs_client.graphs import Graph
from localgibbs_client.graphs.labels import Labels

MAX_UNLISTED_VERTICES = 10**7


@dataclass
class Edges:
    """A graph as its file lists it, with self-loops and repeats. `pairs` holds ids."""

    labels: Labels
    pairs: NDArray[np.integer[Any]]
    edge_data: dict[str, Floats] = field(default_factory=dict)
    vertex_data: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def numbered(
        cls, count: int, pairs: NDArray[Any], weights: Floats | None = None, first: int = 1
    ) -> "Edges":
        """For formats that number `count` vertices from `first`."""
        return cls(Labels(np.arange(first, first + count)), pairs, as_edge_data(weights))

    def with_text_labels(self) -> "Edges":
        names = [str(label) for label in self.labels.tolist()]
        labels = Labels(names)
        ids = labels.ids(names)
        vertex_data = {name: column[ids.argsort()] for name, column in self.vertex_data.items()}
        return Edges(labels, ids[self.pairs], self.edge_data, vertex_data)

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
            counted(count, noun)
            for count, noun in ((loops, "self-loop"), (repeats, "repeated or reversed edge"))
            if count
        ]
        if dropped:
            warn(f"{name}: dropped {' and '.join(dropped)}")
        return graph


def as_edge_data(weights: Floats | None) -> dict[str, Floats]:
    return {} if weights is None else {"weight": weights}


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
