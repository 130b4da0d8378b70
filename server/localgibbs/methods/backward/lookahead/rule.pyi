from localgibbs.budget import Budget
from localgibbs.kernel.palette import Palette
from localgibbs.kernel.topology import Topology
from localgibbs.methods.backward.stateless_sampler import StatelessSampler
from localgibbs_client.checks import Ids, States
from localgibbs_client.models import Assignment

class Lookahead(StatelessSampler):
    """Exact if every free vertex has at least (proposals + 2) * max_degree colors."""

    def __init__(
        self, graph: Topology, pins: Assignment, palette: Palette, proposals: int
    ) -> None: ...
    def screen(self, key: int, ids: Ids, out: States, budget: Budget) -> None:
        """As `sample_under` for one key, but first proposals are tried in vector batches."""
