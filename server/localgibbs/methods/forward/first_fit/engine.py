"""The first-fit method as an engine."""

from functools import partial

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.forward.bounding.colorings import BoundingColoringEngine
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.first_fit import rule
from localgibbs.methods.forward.search import Search
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Graph
from localgibbs_client.models import Assignment


class FirstFit(BoundingColoringEngine):
    """An update takes the first of its proposals that no neighbor has."""

    name = "first-fit"
    loose_sweeps = False

    def new_search(self) -> Search:
        # Only on a listed graph can the pilot see that every vertex finds a color.
        if self.compiled.q <= self.graph.max_degree and not isinstance(self.graph, Graph):
            raise NotAdmittedError(f"{self.obstacle} at degree {self.graph.max_degree}")
        return super().new_search()

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> BoundingEvaluator:
        new_rule = partial(rule.FirstFitRule, model.topology, pins, model.palette)
        return BoundingEvaluator(model.topology, pins, new_rule, model.lists.ids, reach=0.65)

    def round_cost(self) -> int:
        links = super().round_cost()
        return links * max(1, links // max(1, self.graph.num_vertices) // 8)

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        graph = model.graph
        dense = (cls.color_range(model, budget).enough or 2**62) > 3 * graph.max_degree
        if dense and isinstance(graph, Graph):
            return "on a graph this dense, method 'adaptive' by name takes fewer colors"
        return super().remedy(model, budget)
