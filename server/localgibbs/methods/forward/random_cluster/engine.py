"""The random-cluster method as an engine."""

from functools import partial

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.methods.engine import PilotError
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.random_cluster.admission import (
    formula_refusal,
    passes_pilot,
    remedy,
    safe_strength,
)
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs.methods.forward.random_cluster.extremes import strongest_model
from localgibbs.methods.forward.random_cluster.ferromagnet import ferromagnet_evaluator
from localgibbs.methods.forward.random_cluster.search import (
    ClusterBalls,
    ClusterBoxes,
    ClusterSearch,
)
from localgibbs.methods.forward.sourced import Readings
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import ImplicitGraph, Lattice
from localgibbs_client.models import Assignment


class RandomCluster(ForwardEngine):
    """Updates open and close edges, and each cluster of open edges then takes one state."""

    name = "random-cluster"
    limited_by_strength = True
    search: ClusterSearch

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_spin_system and model.q >= 2 and not model.is_hard_core

    @classmethod
    def suits_auto(cls, description: Description) -> bool:
        """Whether "auto" tries the method. It never lists an `ImplicitGraph` to find flips."""
        model = compile_model(description.model)
        if not cls.applies_to(model):
            return False
        if isinstance(model.graph, ImplicitGraph):
            try:
                ferromagnet_evaluator(model, description.pins, lists_implicit=False)
            except NotAdmittedError:
                return False
        return True

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> ClusterEvaluator:
        return ferromagnet_evaluator(model, pins)

    def new_search(self) -> ClusterSearch:
        self._strongest = strongest_model(self.compiled)
        evaluator = self.new_evaluator(self._strongest, self.pins)
        if self.has_sources:
            in_a_box = partial(ClusterEvaluator, ghost_state=evaluator.ghost_state)
            evaluator.readings = Readings(self.compiled, self.pins, in_a_box)
        elif cause := formula_refusal(self.compiled, len(self.pins)):
            raise NotAdmittedError(f"{self.obstacle}: {cause}")
        if isinstance(self.graph, Lattice) and suits_boxes(self.graph):
            return ClusterBoxes(self.graph, evaluator, self.seed)
        return ClusterBalls(self.graph, evaluator, self.seed)

    @classmethod
    def safe_strength(cls, model: CompiledModel) -> float:
        return safe_strength(model)

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        return remedy(model)

    def pilot(self, budget: Budget) -> None:
        if not passes_pilot(self._strongest, self.search.evaluator, budget.part()):
            raise PilotError(f"{self.obstacle}: states stayed unknown in a trial run")
