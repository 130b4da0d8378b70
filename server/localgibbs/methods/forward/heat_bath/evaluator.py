"""The ways in which heat-bath updates are evaluated."""

import math
from functools import cached_property

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.evaluator import Evaluator, Tuning
from localgibbs.methods.forward.heat_bath.grid import Grid
from localgibbs.methods.forward.heat_bath.layout import Layout
from localgibbs.methods.forward.heat_bath.region import Patch
from localgibbs.methods.forward.heat_bath.rule import Rule
from localgibbs.methods.forward.heat_bath.trace import Tracer
from localgibbs_client.models import Assignment

_QUICK_ALLOWANCE = 128
_QUICK_UPDATES = 2**20  # beside a larger attempt, the general search adds nothing


class HeatBathEvaluator(Evaluator):
    tuning = Tuning(reach=0.7, tile_sites=2**17, leftovers=2**-7, stretch=1.4)

    def __init__(self, model: CompiledModel, pins: Assignment) -> None:
        super().__init__(model.topology, pins)
        self.rule = Rule(model.weights)
        self._exceptions = model.exceptions
        self._all_own = len(self._exceptions) == model.graph.num_vertices
        self._has_boxes = suits_boxes(model.graph)
        self._idle_tracers: list[Tracer] = []
        self._idle_grids: list[Grid] = []

    @cached_property
    def layout(self) -> Layout:
        marked = self._exceptions
        if len(self.pins):  # two increasing runs, which a stable sort just merges
            marked = np.sort(np.concatenate([marked, self.pins.ids]), kind="stable")
        return Layout(self.topology, self.rule, marked, self._all_own)

    def grid(self) -> Grid:
        return Grid(self.layout, self.pins)

    def patch(self) -> Patch:
        return Patch(self.topology, self.pins, self.rule)

    def tracer(self, allowance: int) -> Tracer:
        return Tracer(self.topology, self.pins, self.rule, allowance)

    def quick_state(self, key: int, vertex: int, budget: Budget) -> int:
        """The state of one vertex if it is cheap, else -1. It spares the set-up of a search."""
        try:
            tracer = self._idle_tracers.pop()
        except IndexError:
            tracer = self.tracer(_QUICK_ALLOWANCE)
        state = tracer.vertex(key, vertex, budget)
        self._idle_tracers.append(tracer)
        if state < 0 and self._has_boxes:
            try:
                grid = self._idle_grids.pop()
            except IndexError:
                grid = self.grid()
            state = grid.vertex(key, vertex, self._quick_attempts, budget)
            self._idle_grids.append(grid)
        return state

    @cached_property
    def _quick_attempts(self) -> list[tuple[int, int]]:
        axes = self.layout.ndim
        attempts = [(2**power, self.margin(2**power, axes)) for power in range(4, 10)]
        return [(r, m) for r, m in attempts if r * math.pow(2 * m + 1, axes) <= _QUICK_UPDATES]
