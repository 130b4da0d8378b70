from localgibbs.budget import Budget
from localgibbs.kernel.sampler import Sampler
from localgibbs.methods.backward.engine import TilePlan
from localgibbs_client.checks import Ids, States

class StatelessSampler(Sampler):
    """A backward sampler whose states depend on the key alone."""

    def sample_one(self, key: int, vertex: int, budget: Budget) -> int: ...
    def sample(self, key: int, ids: Ids, out: States, budget: Budget) -> None:
        """As `sample_under` for one key, but with vector code where the method has it."""
    def follow(self, plan: TilePlan) -> None:
        """Prepare for tiles. `fill` calls this when it meets a new plan."""
    def fill(
        self, key: int, plan: TilePlan, origin: tuple[int, ...], out: States, budget: Budget
    ) -> bool:
        """Fill a window by running its last half rounds forwards, tile by tile.

        Returns False, and does nothing, if the lattice or the window is too thin for tiles.
        """
