import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Floats, Ids
from localgibbs_client.models import Assignment

MAX_AXES: int

class Frontier:
    """Finds the next ring of a ball. For one thread at a time."""

    def __init__(self, graph: Topology, pins: Assignment) -> None: ...
    def free_neighbors(self, ids: Ids, most: int, budget: Budget) -> Ids:
        """The first `most` neighbors of `ids`, with repeats. Pins have none, and are none."""

class Cover:
    """Boxes that hold `ids`. With its margin, a box of several points has at most `most` sites."""

    def __init__(self, graph: Topology, ids: Ids, margin: int, most: float) -> None: ...
    @property
    def order(self) -> NDArray[np.int64]:
        """Box i holds `ids[order[starts[i] : starts[i + 1]]]`."""
    @property
    def starts(self) -> NDArray[np.int64]: ...
    @property
    def boxes(self) -> Ids:
        """The origin and the shape of each, without the axes of side 1."""
    @property
    def volumes(self) -> Floats:
        """About how many sites each has, with its margin."""
