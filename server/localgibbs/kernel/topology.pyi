from collections.abc import Iterable
from typing import Any

from localgibbs_client.checks import Ids
from localgibbs_client.graphs import BaseGraph

class Topology:
    """A graph as the kernel sees it."""

    @property
    def max_degree(self) -> int: ...
    def around(self, vertex: int) -> list[tuple[int, int, int]]:
        """(id, lag, step) of each neighbor, in canonical order.

        `step` is 2 * direction + forward, as topology.pxd defines them.
        """

def compile_graph(graph: BaseGraph) -> Topology: ...
def ids_in(graph: BaseGraph, vertices: Iterable[Any]) -> Ids:
    """`graph.ids(vertices)`, in one pass if they are an array of a lattice's coordinates."""
