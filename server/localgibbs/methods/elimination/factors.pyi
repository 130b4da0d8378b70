import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.spin_weights import Places
from localgibbs.kernel.topology import Topology
from localgibbs.methods.elimination.gather import Entries, Scopes, Variables
from localgibbs_client.checks import Ids, States

def reach(graph: Topology, pinned: Ids, roots: Ids, limit: int, budget: Budget) -> Ids:
    """The increasing ids that paths from the distinct `roots` reach. A path ends at a pin.

    If there are more than `limit`, it gives the nearest `limit + 1`.
    """

def edges_among(
    graph: Topology, places: Places | None, ids: Ids, budget: Budget
) -> NDArray[np.int32]:
    """A row for each edge: where its ends are in `ids`, lower first, and that end's view of it."""

class Factors:
    """A finite model as a product of tables. factors.pxd describes the layout."""

    def __init__(self, variables: Variables, scopes: Scopes, tables: Entries) -> None: ...
    @property
    def ids(self) -> Ids: ...
    @property
    def nbytes(self) -> int: ...
    def live_states(self) -> tuple[NDArray[np.intp], States]:
        """Every state that is left, with its variable."""
    def fewest_free_states(self) -> int: ...
    def free_pairs(self) -> NDArray[np.int32]:
        """A row for each two free variables that a factor joins."""
    def has_zeros(self) -> bool:
        """Whether some factor gives weight 0 to states that are left."""
    def prune(self, budget: Budget) -> int | None:
        """Drop the states that a factor rules out, until none does.

        Returns the id of a vertex that is left with no state, if there is one.
        """
