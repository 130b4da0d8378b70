import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.palette import Palette
from localgibbs.kernel.sampler import Sampler
from localgibbs.kernel.topology import Topology
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs_client.checks import Ids, States
from localgibbs_client.models import Assignment

class SharedColoring(Sampler):
    """`bernoulli-factory` if `use_factory`, else `adaptive`."""

    def __init__(
        self, graph: Topology, pins: Assignment, palette: Palette, use_factory: bool
    ) -> None: ...
    def extend(self, state: Revealed, key: int, ids: Ids, out: States, budget: Budget) -> None:
        """Resolve `ids` in order, into `state`. A pending vertex goes before any fresh one."""
    def check_under(
        self, keys: Ids, vertex: int, colors: States, out: NDArray[np.uint8], budget: Budget
    ) -> None:
        """For each key, Check `colors` in turn at one fresh update. This tests the coins alone."""
