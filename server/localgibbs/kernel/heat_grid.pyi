import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.heat_layout import Layout
from localgibbs_client.checks import Ids, States
from localgibbs_client.models import Assignment

class Grid:
    """Runs boxes, each an origin and a shape no larger than the lattice, widened by `margin`.

    For one thread at a time. -1 stands for a state that is not known.
    """

    def __init__(self, layout: Layout, pins: Assignment) -> None: ...
    def attempt(
        self,
        boxes: Ids,
        starts: NDArray[np.int64],
        margin: int,
        rounds: int,
        keys: Ids,
        ids: Ids,
        out: States,
        budget: Budget,
    ) -> None:
        """Replace what it can of the -1 in `out`, which has a row a key and a column an id.

        Box i serves the columns from `starts[i]` up to `starts[i + 1]`.
        """
    def window(
        self, box: Ids, margin: int, rounds: int, key: int, out: States, budget: Budget
    ) -> None:
        """Fill the flat `out` with the box, in row-major order."""
