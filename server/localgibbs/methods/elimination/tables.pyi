import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.methods.elimination.factors import Factors
from localgibbs.methods.elimination.order import Order
from localgibbs_client.checks import Floats, Ids, States

class Tables:
    """The table of each step of an order. Read-only after `sum_out`, so threads share it."""

    def __init__(self, model: Factors, order: Order, budget: Budget) -> None: ...
    @property
    def nbytes(self) -> int:
        """What it has taken from `MEMORY`."""
    @property
    def reserved(self) -> int:
        """The entries among that."""
    def reserve(self, entries: int, budget: Budget) -> None:
        """Take room for more entries. `sum_out` does so by itself only for their exponents."""
    @property
    def model(self) -> Factors: ...
    def most_entries_in_use(self) -> int:
        """The most entries at any one time, if each table goes once it is used."""
    def sum_out(self, keep: bool, budget: Budget) -> int | None:
        """Fill the tables, once. `draw` and `marginals` need them kept.

        If the total weight is 0, it returns the id of the vertex at which that showed.
        """
    @property
    def log_total(self) -> float: ...
    def steps_behind(self, variables: NDArray[np.int32]) -> NDArray[np.int32]:
        """The steps that must be drawn to know these variables, last first."""
    def draw(
        self,
        keys: Ids,
        steps: NDArray[np.int32],
        variables: NDArray[np.int32],
        out: States,
        budget: Budget,
    ) -> None: ...
    def marginals(self, budget: Budget) -> tuple[Floats, Floats]:
        """A weight for each of `live_states`, and for each variable a count of roundings.

        A variable's weights are in proportion to its probabilities, and add up to about 2**100
        if it is free. Each is a sum of positive terms that were rounded at most that often.
        """
