from localgibbs.kernel.palette import Palette
from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.models import Assignment

class FirstFitRule(BoundingRule):
    """The update that takes the first proposal that no neighbor has."""

    def __init__(
        self, graph: Topology, pins: Assignment, palette: Palette, vectorized: bool
    ) -> None: ...
