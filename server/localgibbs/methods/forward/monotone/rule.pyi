from localgibbs.kernel.spin_weights import Places
from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs.methods.forward.monotone.weights import Fields, Tables
from localgibbs_client.models import Assignment

class MonotoneRule(BoundingRule):
    """The update of monotone and its two chains. Vector code gives the same ranges."""

    def __init__(
        self,
        graph: Topology,
        pins: Assignment,
        places: Places,
        fields: Fields,
        tables: Tables,
        vectorized: bool,
    ) -> None: ...
