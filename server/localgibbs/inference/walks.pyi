import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.spin_weights import SpinWeights
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Floats
from localgibbs_client.models import Assignment

class WalkWeights:
    """A model of two states. Its fields come apart, as values in [1/4, 2] and exponents of 2."""

    def __init__(
        self,
        graph: Topology,
        weights: SpinWeights,
        field_values: Floats,
        field_exponents: NDArray[np.int64],
    ) -> None: ...

class Walker:
    """Serves one thread."""

    def __init__(self, model: WalkWeights, pins: Assignment, budget: Budget) -> None: ...
    def odds(
        self, root: int, radius: float, max_edges: int
    ) -> tuple[list[float] | None, float, int]:
        """Follow the walks that are shorter than `radius`. A weak edge is a long one.

        Returns upper bounds on P(0) / P(1) and P(1) / P(0), or None if that takes more than
        `max_edges`; the length of the shortest walk not followed; and the edges looked at.
        """
