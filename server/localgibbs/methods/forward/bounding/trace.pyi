from localgibbs.budget import Budget
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.checks import Ids, States
from localgibbs_client.models import Assignment

class Tracer:
    """Spends at most `allowance` updates on a vertex. For one thread at a time."""

    def __init__(self, rule: BoundingRule, pins: Assignment, allowance: int) -> None: ...
    def attempt(self, keys: Ids, ids: Ids, out: States, budget: Budget) -> None:
        """Replace what it can of the -1 in `out`. It gives up early if most vertices are costly."""
    def vertex(self, key: int, vertex: int, budget: Budget) -> int:
        """The state of one vertex, or -1."""
