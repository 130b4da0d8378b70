"""The regions and the tracer of any set rule."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.bounding.grid import Grid
from localgibbs.methods.forward.bounding.region import Patch
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs.methods.forward.bounding.trace import Tracer
from localgibbs.methods.forward.evaluator import Evaluator, Tuning
from localgibbs.methods.forward.geometry import Axes
from localgibbs_client.checks import Ids
from localgibbs_client.models import Assignment


class BoundingEvaluator(Evaluator):
    """`new_rule(vectorized)` makes a rule for one thread. Vector code may give larger sets.

    `unusual` holds the ids whose update differs from that of other sites, apart from pins.
    """

    def __init__(
        self,
        topology: Topology,
        pins: Assignment,
        new_rule: Callable[[bool], BoundingRule],
        unusual: Ids,
        traces: bool = True,
        reach: float = 1,
    ) -> None:
        super().__init__(topology, pins)
        self._new_rule, self._unusual, self._traces = new_rule, unusual, traces
        self.tuning = Tuning(reach, tile_sites=2**18, leftovers=2**-8)

    @cached_property
    def _lattice(self) -> tuple[Axes, Ids]:
        return Axes(self.topology), np.union1d(self.pins.ids, self._unusual)

    def grid(self, vectorized: bool = True) -> Grid:
        return Grid(self._new_rule(vectorized), self.pins, *self._lattice)

    def patch(self, vectorized: bool = True) -> Patch:
        return Patch(self._new_rule(vectorized), self.pins)

    def tracer(self, allowance: int) -> Tracer | None:
        return Tracer(self._new_rule(False), self.pins, allowance) if self._traces else None
