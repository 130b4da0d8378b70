from localgibbs.budget import Budget
from localgibbs.kernel.sampler import Sampler
from localgibbs_client.checks import States

class StatelessSampler(Sampler):
    def fill(
        self,
        key: int,
        origin: tuple[int, ...],
        layers: int,
        regular: bool,
        out: States,
        budget: Budget,
    ) -> None:
        """Fill a box of a square lattice by running its last `layers` half rounds forwards.

        The box must not wrap. Its states are right wherever all within `layers` steps is
        regular: no pin, list or exception, no open boundary and no seam of an odd side. `regular`
        promises that for the whole box, so that recursion may build on the vector steps.
        """
