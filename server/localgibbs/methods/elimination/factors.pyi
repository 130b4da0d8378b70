from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs_client.checks import Ids, States

_Arrays: TypeAlias = tuple[NDArray[Any], ...]

class Factors:
    """A finite model as a product of tables. factors.pxd describes the layout."""

    def __init__(self, variables: _Arrays, scopes: _Arrays, tables: _Arrays) -> None: ...
    @property
    def ids(self) -> Ids: ...
    @property
    def nbytes(self) -> int: ...
    def live_states(self) -> tuple[NDArray[np.intp], States]:
        """Every state that is left, with its variable."""
    def fewest_free_states(self) -> int: ...
    def free_pairs(self) -> NDArray[np.int32]:
        """A row for each two free variables that a factor joins."""
    def has_zeros(self) -> bool:
        """Whether some factor gives weight 0 to states that are left."""
    def prune(self, budget: Budget) -> int | None:
        """Drop the states that a factor rules out, until none does.

        Returns the id of a vertex that is left with no state, if there is one.
        """
