from collections.abc import Sequence

from localgibbs.budget import Budget
from localgibbs.methods.forward.bounding.region import Region
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs.methods.forward.evaluator import Indices
from localgibbs_client.checks import Ids, States

class Grid(Region):
    """Runs boxes, each an origin and a shape no larger than the lattice, widened by `margin`."""

    def __init__(self, rule: BoundingRule, marked: Ids) -> None:
        """`marked` holds the increasing ids whose update is not like that of all others."""
    def attempt(
        self,
        boxes: Ids,
        starts: Indices,
        margin: int,
        rounds: int,
        keys: Ids,
        ids: Ids,
        out: States,
        budget: Budget,
    ) -> None:
        """As for a patch. Box i serves the columns from `starts[i]` up to `starts[i + 1]`."""
    def window(
        self, box: Ids, margin: int, rounds: int, key: int, out: States, budget: Budget
    ) -> None:
        """Fill the flat `out` with the box, in row-major order."""
    def vertex(
        self, key: int, vertex: int, attempts: Sequence[tuple[int, int]], budget: Budget
    ) -> int:
        """The state from the first pair of rounds and margin that settles it, or -1."""
