import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.spin_weights import Places
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Ids

def reach(
    graph: Topology, pinned: Ids, roots: Ids, limit: int, budget: Budget, radius: int = -1
) -> Ids:
    """The increasing ids that paths from the distinct `roots` reach. A path ends at a pin.

    If there are more than `limit`, it gives the nearest `limit + 1`. A `radius` ends paths too.
    """

def edges_among(
    graph: Topology, places: Places | None, ids: Ids, budget: Budget
) -> NDArray[np.int32]:
    """A row for each edge: where its ends are in `ids`, lower first, and that end's view of it."""
