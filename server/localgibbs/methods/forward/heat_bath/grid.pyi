from collections.abc import Sequence

from localgibbs.budget import Budget
from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.heat_bath.layout import Layout
from localgibbs_client.models import Assignment

class Grid:
    max_checks: int

    def __init__(self, layout: Layout, pins: Assignment) -> None: ...
    attempt = evaluator.Grid.attempt
    window = evaluator.Grid.window
    def vertex(
        self, key: int, vertex: int, attempts: Sequence[tuple[int, int]], budget: Budget
    ) -> int:
        """The state from the first pair of rounds and margin that settles it, or -1."""
