from localgibbs_client.graphs import BaseGraph

class Topology:
    """A graph as the kernel sees it."""

    @property
    def max_degree(self) -> int: ...
    def around(self, vertex: int) -> list[tuple[int, int, int]]:
        """(id, lag, forward) of each neighbor, in canonical order; see topology.pxd."""

def compile_graph(graph: BaseGraph) -> Topology: ...
