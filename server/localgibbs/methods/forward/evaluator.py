"""What a forward method gives to the search: its rule and its bound, run on a region.

In every array of states, -1 stands for one that is not known. Grids, patches and tracers serve one
thread at a time.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.topology import Topology
from localgibbs_client.checks import Ids, States
from localgibbs_client.models import Assignment

Indices = NDArray[np.int64]

# The margin over the square root of the rounds, by dimension.
_REACH = {1: 4.0, 2: 2.2, 3: 1.7, 4: 1.4}


class Tuning(NamedTuple):
    """Sizes that suit a method's boxes. Only speed depends on them."""

    reach: float = 1
    """A factor on the margins."""
    tile_sites: int = 2**16
    """A tile of this size stays near the core."""
    leftovers: float = 0
    """Tiles run a quarter more rounds than leave this share unknown, and settle the rest apart."""
    stretch: float = 1
    """A factor on those rounds. It aims at a share too small for the probe to measure."""


class NoStateError(Exception):
    """Known neighbors rule out every state of the vertex `args[0]`."""


class Grid(Protocol):
    """Runs boxes, each an origin and a shape no larger than the lattice, widened by `margin`."""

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
        """Replace what it can of the -1 in `out`, which has a row a key and a column an id.

        Box i serves the columns from `starts[i]` up to `starts[i + 1]`.
        """

    def window(
        self, box: Ids, margin: int, rounds: int, key: int, out: States, budget: Budget
    ) -> None:
        """Fill the flat `out` with the box, in row-major order."""


class Patch(Protocol):
    """Runs any set of vertices."""

    def attempt(
        self, vertices: Ids, rounds: int, keys: Ids, ids: Ids, out: States, budget: Budget
    ) -> None:
        """Run the increasing `vertices`, and replace what it can of the -1 in `out`."""


class Tracer(Protocol):
    """Goes backwards from each vertex, as far as its allowance lasts."""

    def attempt(self, keys: Ids, ids: Ids, out: States, budget: Budget) -> None:
        """Replace what it can of the -1 in `out`."""


class Evaluator:
    """Read-only, so any number of threads may share it."""

    tuning = Tuning()

    def __init__(self, topology: Topology, pins: Assignment) -> None:
        self.topology, self.pins = topology, pins

    def grid(self) -> Grid:
        """For `BoxSearch`."""
        raise NotImplementedError

    def patch(self) -> Patch:
        """For `BallSearch`."""
        raise NotImplementedError

    def tracer(self, allowance: int) -> Tracer | None:
        """A tracer that spends at most `allowance` updates on a vertex, if the method has one."""
        return None

    def margin(self, rounds: int, dimensions: int) -> int:
        """How far a box should extend beyond its query. Only speed depends on it."""
        return math.ceil(self.tuning.reach * _REACH[dimensions] * math.sqrt(rounds))
