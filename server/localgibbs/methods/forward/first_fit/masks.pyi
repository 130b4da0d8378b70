from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.models import Assignment

class MaskRule(BoundingRule):
    """First-fit without lists, for 33 to 256 colors. It serves regions, but no tracer."""

    def __init__(self, graph: Topology, pins: Assignment, q: int) -> None: ...
