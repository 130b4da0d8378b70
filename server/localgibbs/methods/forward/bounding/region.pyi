from localgibbs.budget import Budget
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs_client.checks import Ids, States

class Region:
    """A part of the graph that a rule runs forwards. For one thread at a time."""

    max_checks: int
    """A run that would count more checks raises `WorkLimitError` before it starts."""

    def __init__(self, rule: BoundingRule) -> None: ...
    def possible(self, vertex: int, q: int) -> list[int]:
        """The states that the latest run left possible at one of its vertices."""

class Patch(Region):
    """Runs any increasing `vertices`."""

    def attempt(
        self, vertices: Ids, rounds: int, keys: Ids, ids: Ids, out: States, budget: Budget
    ) -> None:
        """Replace what it can of the -1 in `out`, which has a row a key and a column an id."""
