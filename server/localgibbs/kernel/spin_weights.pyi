from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Floats, Ids
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import Values

class Places:
    """Which row of the fields and of the tables belongs to each vertex and edge."""

    def __init__(
        self, graph: BaseGraph, topology: Topology, fields: Values, interactions: Values
    ) -> None: ...
    @property
    def boxed_fields(self) -> bool: ...
    @property
    def boxed_tables(self) -> bool: ...
    @property
    def vertex_keys(self) -> memoryview: ...
    @property
    def edge_keys(self) -> memoryview: ...
    def field_row_of(self, vertex: int) -> int: ...
    def view_of(self, vertex: int, other: int, step: int) -> int:
        """As spin_weights.pxd defines it. `step` is from `Topology.around`."""

class SpinWeights(Places):
    """A model's fields and tables, each scaled so that its largest entry is 1."""

    def __init__(
        self, graph: BaseGraph, topology: Topology, fields: Values, interactions: Values
    ) -> None:
        """The rows must be scaled already. Those of `interactions` may be contrasts."""
    @property
    def potts_like(self) -> bool:
        """Whether every table is known to have one weight on its diagonal, one off it, and no 0."""
    @property
    def q(self) -> int: ...
    @property
    def per_axis(self) -> bool:
        """Whether row i of `tables` belongs to lattice direction i."""
    @property
    def fields(self) -> memoryview:
        """The scaled `Values.rows`, for `numpy.asarray`. Never write to them."""
    @property
    def table_rows(self) -> memoryview:
        """Likewise, each table flat, or as the contrast that spin_weights.pxd describes."""
    @property
    def tables(self) -> Floats:
        """The scaled tables in full. From contrasts they are built anew each time."""
    @property
    def digest(self) -> str:
        """SHA-256 of the scaled weights, which shows that two machines derived the same."""
    def keyed_vertices(self, num_vertices: int) -> Ids:
        """The vertices that have a field or an edge of their own, in increasing order."""

def from_weights(
    graph: BaseGraph, topology: Topology, fields: Values, tables: Values
) -> SpinWeights: ...
def from_couplings(
    graph: BaseGraph, topology: Topology, field: Values, coupling: Values, scale: int
) -> SpinWeights | None:
    """The same bits for Ising and Potts, with one exponential a table. None if they are extreme."""
