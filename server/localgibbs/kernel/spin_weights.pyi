from localgibbs_client.checks import Floats, Ids
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import SpinModel, Values

class SpinWeights:
    """A model's fields and tables, each scaled so that its largest entry is 1."""

    def __init__(self, graph: BaseGraph, fields: Values, interactions: Values) -> None:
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
    def field_of(self, vertex: int) -> Floats: ...
    def table_of(self, vertex: int, other: int, step: int) -> Floats:
        """Indexed [state of `vertex`, state of `other`]. `step` is from `Topology.around`."""

def compile_weights(model: SpinModel) -> SpinWeights:
    """A model's weights, derived once and kept for as long as the model lives."""
