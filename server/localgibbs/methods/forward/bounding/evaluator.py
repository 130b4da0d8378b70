"""The regions and the tracer of any bounding chain."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from localgibbs.kernel.topology import Topology
from localgibbs.methods.forward.bounding.grid import Grid
from localgibbs.methods.forward.bounding.region import Patch
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs.methods.forward.bounding.trace import Tracer
from localgibbs.methods.forward.evaluator import Evaluator, Tuning
from localgibbs_client.checks import Ids
from localgibbs_client.models import Assignment


class BoundingEvaluator(Evaluator):
    """Makes grids, patches and tracers, each of which serves one thread at a time.

    `new_rule(vectorized)` makes the rule for one of them. Vector code may give a looser bound.
    `unusual` holds the increasing ids whose update differs from the others', apart from pins.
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
        self.new_rule, self._unusual, self.traces = new_rule, unusual, traces
        self.tuning = Tuning(reach=reach, tile_sites=2**18, leftovers=2**-8)

    @cached_property
    def marked(self) -> Ids:
        """The increasing ids that are pinned or unusual. One that is both comes twice."""
        if not len(self.pins):
            return self._unusual
        # These are two increasing runs, which a stable sort just merges.
        return np.sort(np.concatenate([self._unusual, self.pins.ids]), kind="stable")

    def grid(self, vectorized: bool = True) -> Grid:
        return Grid(self.new_rule(vectorized), self.marked)

    def patch(self, vectorized: bool = True) -> Patch:
        return Patch(self.new_rule(vectorized))

    def tracer(self, allowance: int) -> Tracer:
        """A tracer that spends at most `allowance` updates on a vertex."""
        return Tracer(self.new_rule(False), self.pins, allowance)
