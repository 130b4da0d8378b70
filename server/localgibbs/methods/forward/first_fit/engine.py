"""The first-fit method as an engine."""

from functools import partial

from localgibbs.kernel.palette import Palette
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.forward.first_fit import rule
from localgibbs.methods.forward.sets.colorings import ColoringSetEngine
from localgibbs.methods.forward.sets.evaluator import SetEvaluator
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Graph


class FirstFit(ColoringSetEngine):
    name = "first-fit"

    def new_evaluator(self) -> SetEvaluator:
        # Only on a listed graph can the pilot see that every vertex finds a color.
        if self.model.q <= self.graph.max_degree and not isinstance(self.graph, Graph):
            raise NotAdmittedError(f"{self.obstacle} at degree {self.graph.max_degree}")
        topology = compile_graph(self.graph)
        new_rule = partial(rule.FirstFit, topology, self.pins, Palette(self.model))
        return SetEvaluator(topology, self.pins, new_rule, self.model.lists.ids)
