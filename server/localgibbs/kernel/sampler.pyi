from localgibbs.budget import Budget
from localgibbs_client.checks import Ids, States

CHECKED: bool
"""Whether the kernel was built with bounds checks and assertions."""
MAX_VERTEX_WORK: int
GREATEST_DEPTH_CAP: int

class Sampler:
    """Evaluates the scan backwards from time 0, for one thread at a time."""

    vertex_cap: int
    """The most updates and checks that one vertex may take."""
    depth_cap: int
    """The most updates that may be nested. It starts at half of `GREATEST_DEPTH_CAP`."""
    trace: dict[int, int] | None
    """If set, it receives each vertex touched, with the deepest round."""

    def sample_under(self, keys: Ids, ids: Ids, out: States, budget: Budget) -> None:
        """Fill row i of `out` with what a fresh object with the seed `keys[i]` gives for `ids`."""
