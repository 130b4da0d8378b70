import numpy as np
from numpy.typing import NDArray

from localgibbs_client.checks import Floats, Ids, States
from localgibbs_client.models import PackedFactors

class Rows:
    """Each variable's own factor, as running shares. It is read-only, so threads share it."""

    least: Floats
    """By variable, the least sum of a row."""
    most: Floats

    def __init__(
        self, factors: PackedFactors, own: NDArray[np.int64], cardinalities: States
    ) -> None: ...
    def ancestors(self, ids: Ids) -> Ids | None:
        """`ids` and all their ancestors, parents first, or None if the arrows have a cycle."""

    def draw(
        self, keys: Ids, known: Ids, known_states: States, order: Ids, ids: Ids, out: States
    ) -> None:
        """For each key, draw the variables of `order` given a row of `known_states`."""
