from localgibbs.kernel.spin_weights import SpinWeights
from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.models import Assignment

def tame_degree(weights: SpinWeights) -> int:
    """Up to this degree, no product of odds leaves the range of a double."""

class HeatBathRule(BoundingRule):
    """The heat-bath update of a two-state model. `tame` is the weights' `tame_degree`."""

    def __init__(
        self, graph: Topology, pins: Assignment, weights: SpinWeights, tame: int
    ) -> None: ...
