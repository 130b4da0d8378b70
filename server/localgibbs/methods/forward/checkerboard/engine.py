"""The checkerboard method as an engine."""

from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.engine import UnsuitedError
from localgibbs.methods.forward.bounding.colorings import BoundingColoringEngine
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.checkerboard import rule
from localgibbs.methods.forward.geometry import Frontier
from localgibbs.methods.forward.search import Search
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import Assignment

MAX_COLORS = 1024


class Checkerboard(BoundingColoringEngine):
    """The odd sites are summed out, and the even ones race for their colors."""

    name = "checkerboard"

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        graph = model.graph
        return (
            model.is_coloring
            and isinstance(graph, Lattice)
            and graph.neighborhood in ("square", "hexagonal")
        )

    def new_search(self) -> Search:
        self._check_lattice()
        self._check_colors()
        return super().new_search()

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> BoundingEvaluator:
        topology, fixed = model.topology, np.union1d(pins.ids, model.lists.ids)
        frontier = Frontier(topology, model.no_pins)
        near = frontier.free_neighbors(fixed, len(fixed) * model.graph.max_degree, Budget())
        new_rule = partial(rule.CheckerboardRule, topology, pins, model.palette)
        return BoundingEvaluator(topology, pins, new_rule, np.union1d(fixed, near), traces=False)

    def round_cost(self) -> int:
        return super().round_cost() * self.compiled.q

    def _check_lattice(self) -> None:
        lattice = self.graph
        assert isinstance(lattice, Lattice)
        for side, wraps in zip(lattice.shape, lattice.periodic, strict=True):
            if wraps and side % 2 and side > 1:
                raise NotAdmittedError(
                    f"method 'checkerboard' cannot close a lattice around the odd side {side}: "
                    "make it even, or use periodic=False"
                )
        if lattice.num_vertices > 1 and not suits_boxes(lattice):
            raise UnsuitedError("method 'checkerboard' takes lattices of up to 4 dimensions")

    def _check_colors(self) -> None:
        """An odd site must keep a color whatever its neighbors have."""
        model, degree = self.compiled, self.graph.max_degree
        if model.q > MAX_COLORS:
            raise NotAdmittedError(
                f"method 'checkerboard' takes up to {MAX_COLORS} colors: use method 'first-fit'"
            )
        if model.q <= degree:
            raise NotAdmittedError(f"{self.obstacle} at degree {degree}")
        short = model.lists.ids[np.diff(model.lists.offsets) <= degree]
        for vertex in np.setdiff1d(short, self.pins.ids).tolist():
            if sum(self.graph.label_of(vertex)) % 2:
                raise NotAdmittedError(
                    f"the list of vertex {self.graph.name_of(vertex)} is too short for method "
                    f"'checkerboard', which needs {degree + 1} colors or a pin at every odd site"
                )
