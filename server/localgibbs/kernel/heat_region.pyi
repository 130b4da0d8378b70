import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.heat_rule import Rule
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Ids, States
from localgibbs_client.models import Assignment

class Patch:
    """A region that is any set of vertices. For one thread at a time."""

    def __init__(self, graph: Topology, pins: Assignment, rule: Rule) -> None: ...
    def free_neighbors(self, ids: Ids, most: int, budget: Budget) -> Ids:
        """The first `most` neighbors of `ids`, with repeats. Pins have none, and are none."""
    def attempt(
        self,
        vertices: Ids,
        scan_order: NDArray[np.int64],
        rounds: int,
        keys: Ids,
        ids: Ids,
        out: States,
        budget: Budget,
    ) -> None:
        """Run the increasing `vertices` for `rounds`, and replace what it can of the -1 in `out`.

        `out` has a row for each key and a column for each id.
        """
