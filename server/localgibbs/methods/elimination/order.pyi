from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.methods.elimination.factors import Factors

class Order(NamedTuple):
    """The variables in the order in which they are summed out, and what that costs."""

    variables: NDArray[np.int32]
    widths: NDArray[np.uint8]
    """For each step, the number of variables in its table."""
    work: float
    """The entries of all products."""
    entries: float
    """The entries of all tables."""
    largest: float
    width: int
    complete: bool
    """If not, every attempt at some part was given up, and the figures are those reached."""

def find_order(model: Factors, quick: bool, ceiling: float, budget: Budget) -> Order:
    """`quick` stops after three attempts. One whose work passes `ceiling` may be given up."""
