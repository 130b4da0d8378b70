import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.spin_weights import SpinWeights
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Ids
from localgibbs_client.models import Assignment

class Region:
    """The edges among the increasing `vertices`. Read-only once built, so threads share it."""

    def __init__(
        self,
        graph: Topology,
        pins: Assignment,
        weights: SpinWeights,
        ghost_state: int,
        vertices: Ids,
        budget: Budget,
    ) -> None: ...
    @property
    def vertices(self) -> memoryview: ...
    @property
    def edge_count(self) -> int: ...
    @property
    def has_rim(self) -> bool:
        """Whether an edge leads out of the region."""
    def frustrated_vertex(self) -> int | None:
        """A vertex on a cycle whose edges cannot all be satisfied. It may pass the ghost."""

class Chain:
    """The lower chain starts all closed. The upper starts all open, and joins the rim to the ghost.

    Without `has_outside`, the region is taken for the whole graph and has no rim.
    """

    def __init__(self, region: Region, upper: bool, has_outside: bool) -> None: ...
    def run(
        self, keys: Ids, rounds: int, budget: Budget, upper: Chain | None = None
    ) -> list[tuple[NDArray[np.uint32], NDArray[np.int16], NDArray[np.bool_], NDArray[np.bool_]]]:
        """The root and the state of each vertex at time 0, with a row for each key.

        A root is the number of vertices for the ghost's cluster. For any other it is the least
        row, plus 2**31 if the cluster reaches the rim. Then come, by key, whether a cluster holds
        pins that differ, and whether none can do so whatever lies beyond the rim.

        The lower chain can take the `upper` along, whose results then follow its own. The two share
        their draws, and once they have met in a region without a rim, only one goes on.
        """
