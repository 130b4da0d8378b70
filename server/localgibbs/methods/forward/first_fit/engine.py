"""The first-fit method as an engine."""

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.forward.bounding.colorings import BoundingColoringEngine
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.bounding.rule import BoundingRule
from localgibbs.methods.forward.first_fit import masks, rule
from localgibbs.methods.forward.search import Search
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Graph, Lattice
from localgibbs_client.models import Assignment


def _suits_masks(model: CompiledModel) -> bool:
    """Their bound needs so many colors to close, since sets start as large as the degree."""
    graph, degree = model.graph, model.graph.max_degree
    enough = max(32, degree * (degree + 1) // 2) < model.q <= 256 and not len(model.lists)
    return enough and isinstance(graph, Lattice) and not graph.by_parity


class FirstFit(BoundingColoringEngine):
    """An update takes the first of its proposals that no neighbor has."""

    name = "first-fit"

    @property
    def loose_sweeps(self) -> bool:
        return _suits_masks(self.compiled)

    def new_search(self) -> Search:
        # Only on a listed graph can the pilot see that every vertex finds a color.
        if self.compiled.q <= self.graph.max_degree and not isinstance(self.graph, Graph):
            raise NotAdmittedError(f"{self.obstacle} at degree {self.graph.max_degree}")
        return super().new_search()

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> BoundingEvaluator:
        masked = _suits_masks(model)

        def new_rule(vectorized: bool) -> BoundingRule:
            if vectorized and masked:
                return masks.MaskRule(model.topology, pins, model.q)
            return rule.FirstFitRule(model.topology, pins, model.palette, vectorized)

        evaluator = BoundingEvaluator(model.topology, pins, new_rule, model.lists.ids, reach=0.65)
        if masked:
            evaluator.tuning = evaluator.tuning._replace(first_rounds=4, reach=0.5)
        return evaluator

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
