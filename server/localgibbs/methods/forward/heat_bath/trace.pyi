from localgibbs.budget import Budget
from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.heat_bath.rule import Rule
from localgibbs_client.checks import Ids, States
from localgibbs_client.models import Assignment

class Tracer:
    """Spends at most `allowance` updates on a vertex. For one thread at a time."""

    def __init__(self, graph: Topology, pins: Assignment, rule: Rule, allowance: int) -> None: ...
    def attempt(self, keys: Ids, ids: Ids, out: States, budget: Budget) -> None:
        """Replace what it can of the -1 in `out`, which has a row a key and a column an id.

        It stops early if vertices take more than a quarter of the allowance on average.
        """
    def vertex(self, key: int, vertex: int, budget: Budget) -> int:
        """The state of one vertex, or -1."""
