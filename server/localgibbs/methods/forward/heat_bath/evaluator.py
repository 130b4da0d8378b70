"""The heat-bath rule on the shared driver, and a short way to one vertex."""

import math
from functools import cached_property

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.bounding.grid import Grid
from localgibbs.methods.forward.bounding.trace import Tracer
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.evaluator import Tuning
from localgibbs.methods.forward.heat_bath.box_rule import BoxRule
from localgibbs.methods.forward.heat_bath.rule import HeatBathRule, tame_degree
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import Assignment

_QUICK_UPDATES = 2**20  # beside a larger attempt, the general search adds nothing


class HeatBathEvaluator(BoundingEvaluator):
    """Its vector code gives the very bound of the scalar rule, and serves only boxes."""

    def __init__(self, model: CompiledModel, pins: Assignment) -> None:
        graph, exceptions = model.graph, model.exceptions
        topology, weights = model.topology, model.weights
        shared = topology, pins, weights, tame_degree(weights)
        super().__init__(topology, pins, lambda _: HeatBathRule(*shared), exceptions)
        self.tuning = Tuning(reach=0.7, tile_sites=2**17, leftovers=2**-7, stretch=1.4)
        self._shared, self._all_own = (
            shared,
            len(exceptions) == (graph.num_vertices if model.box is None else model.box.size),
        )
        self._lattice = graph if isinstance(graph, Lattice) and suits_boxes(graph) else None
        self._idle_tracers: list[Tracer] = []
        self._idle_grids: list[Grid] = []

    def box_rule(self) -> BoxRule:
        return BoxRule(*self._shared, self.marked, self._all_own)

    def grid(self, vectorized: bool = True) -> Grid:
        return Grid(self.box_rule() if vectorized else self.new_rule(False), self.marked)

    def quick_state(self, key: int, vertex: int, budget: Budget) -> int:
        """The state of one vertex if it is cheap, else -1. It spares the set-up of a search."""
        try:
            tracer = self._idle_tracers.pop()
        except IndexError:
            tracer = self.tracer(self.tuning.box_trace)
        state = tracer.vertex(key, vertex, budget)
        self._idle_tracers.append(tracer)
        if state < 0 and self._lattice is not None:
            try:
                grid = self._idle_grids.pop()
            except IndexError:
                grid = self.grid()
            state = grid.vertex(key, vertex, self._quick_attempts, budget)
            self._idle_grids.append(grid)
        return state

    @cached_property
    def _quick_attempts(self) -> list[tuple[int, int]]:
        assert self._lattice is not None
        axes, most = len(self._lattice.long_axes), _QUICK_UPDATES / self._lattice.cell_size
        rounds = [2**power for power in range(4, 10)]
        attempts = [(r, self.tuning.margin(r, axes) * self._lattice.reach) for r in rounds]
        return [(r, m) for r, m in attempts if r * math.pow(2 * m + 1, axes) <= most]
