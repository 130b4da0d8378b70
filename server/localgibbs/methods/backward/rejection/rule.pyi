from localgibbs.kernel.topology import Topology
from localgibbs.methods.backward.rejection.shares import Shares
from localgibbs.methods.backward.stateless_sampler import StatelessSampler
from localgibbs_client.checks import Floats, Ids
from localgibbs_client.models import Assignment

class RejectionSampler(StatelessSampler):
    """The rejection rule for spin systems."""

    def __init__(self, graph: Topology, pins: Assignment, shares: Shares) -> None: ...
    def estimates(self, ids: Ids) -> Floats:
        """Each vertex's look-ups per try over its chance of a try with none.

        Below 1 everywhere, the recursion shrinks. NaN means that the vertex has no possible state.
        """
    def estimate_of_star(self, outward: int, inward: int) -> float:
        """The same for a vertex with default weights and so many edges running out and in."""
