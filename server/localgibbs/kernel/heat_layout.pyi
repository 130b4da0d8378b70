from localgibbs.kernel.heat_rule import Rule
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Ids

MAX_AXES: int

class Layout:
    """A lattice with 1 to `MAX_AXES` sides above 1. Coordinates leave the other sides out.

    `marked` holds the increasing ids that have a pin, a field or an edge of their own.
    """

    def __init__(self, graph: Topology, rule: Rule, marked: Ids) -> None: ...
    @property
    def ndim(self) -> int: ...
    @property
    def vectorized(self) -> bool:
        """Whether vector code updates the sites that are neither marked nor on a boundary."""
