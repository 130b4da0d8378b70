from localgibbs.kernel.palette import Palette
from localgibbs.kernel.topology import Topology
from localgibbs.methods.backward.stateless_sampler import StatelessSampler
from localgibbs_client.models import Assignment

class LookaheadSampler(StatelessSampler):
    """Exact if every free vertex has at least (proposals + 2) * max_degree colors."""

    screens_batches: bool
    """Whether `sample` resolves its vertices in vector batches."""

    def __init__(
        self, graph: Topology, pins: Assignment, palette: Palette, proposals: int
    ) -> None: ...
