from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.heat_bath.rule import Rule
from localgibbs_client.models import Assignment

class Patch:
    """A region that is any set of vertices. For one thread at a time."""

    max_checks: int
    """A run that would count more checks raises `WorkLimitError` before it starts."""

    def __init__(self, graph: Topology, pins: Assignment, rule: Rule) -> None: ...
    attempt = evaluator.Patch.attempt
