"""What a forward method gives to the search. In arrays of states, -1 stands for an unknown one."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.kernel.topology import Topology
from localgibbs_client.models import Assignment

Indices = NDArray[np.int64]


class Tuning(NamedTuple):
    """The schedule of a search. The cost of a query depends on it, but never the answer."""

    first_rounds: int = 8
    first_ball: int = 256
    """The most vertices for each queried one in the first ball."""
    margins: tuple[float, ...] = (4.0, 2.2, 1.7, 1.4)
    """A box's margin over the square root of the rounds, in one to four dimensions."""
    reach: float = 1
    """A factor on the margins."""
    least_margin: int = 0
    """It is added to them."""
    box_trace: int = 128
    """The updates that a trace may take before boxes are tried, which is about what one costs."""
    ball_trace: int = 1024
    tile_sites: int = 2**16
    """A tile of this size stays near the core."""
    leftovers: float = 0
    """Tiles run a quarter more rounds than leave this share unknown, and settle the rest apart."""
    stretch: float = 1
    """A factor on those rounds. It aims at a share too small for the probe to measure."""

    def margin(self, rounds: int, dimensions: int) -> int:
        """How far a box should extend beyond its query."""
        growing = self.reach * self.margins[dimensions - 1] * math.sqrt(rounds)
        return self.least_margin + math.ceil(growing)


class NoStateError(Exception):
    """Known neighbors rule out every state of the vertex `args[0]`."""


class Evaluator:
    """A method's rule on one model. Read-only, so any number of threads may share it."""

    def __init__(self, topology: Topology, pins: Assignment) -> None:
        self.topology, self.pins = topology, pins
