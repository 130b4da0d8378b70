"""The first-fit method as an engine."""

from functools import partial

from localgibbs.budget import Budget
from localgibbs.kernel.palette import Palette
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.forward.bounding.colorings import BoundingColoringEngine
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.first_fit import rule
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Graph


class FirstFit(BoundingColoringEngine):
    name = "first-fit"
    loose_sweeps = False

    def new_evaluator(self) -> BoundingEvaluator:
        # Only on a listed graph can the pilot see that every vertex finds a color.
        if self.model.q <= self.graph.max_degree and not isinstance(self.graph, Graph):
            raise NotAdmittedError(f"{self.obstacle} at degree {self.graph.max_degree}")
        topology = compile_graph(self.graph)
        new_rule = partial(rule.FirstFitRule, topology, self.pins, Palette(self.model))
        return BoundingEvaluator(topology, self.pins, new_rule, self.model.lists.ids, reach=0.65)

    def round_cost(self) -> int:
        links = super().round_cost()
        return links * max(1, links // max(1, self.graph.num_vertices) // 8)

    @classmethod
    def remedy(cls, description: Description, budget: Budget) -> str:
        graph = description.model.graph
        dense = (cls.color_range(graph, budget).enough or 2**62) > 3 * graph.max_degree
        if dense and isinstance(graph, Graph):
            return "on a graph this dense, method 'adaptive' by name takes fewer colors"
        return super().remedy(description, budget)
