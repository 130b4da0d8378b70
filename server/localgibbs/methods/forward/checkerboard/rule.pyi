from localgibbs.kernel.palette import Palette
from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.models import Assignment

class CheckerboardRule(BoundingRule):
    """The update of an even site, with its odd neighbors summed out."""

    def __init__(
        self, graph: Topology, pins: Assignment, palette: Palette, vectorized: bool
    ) -> None: ...
