"""The random-cluster method as an engine."""

from localgibbs.budget import Budget
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.evaluator import Evaluator
from localgibbs.methods.forward.random_cluster.admission import (
    formula_refusal,
    passes_pilot,
    remedy,
    safe_strength,
)
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs.methods.forward.random_cluster.ferromagnet import ferromagnet_evaluator
from localgibbs.methods.forward.random_cluster.search import (
    ClusterBalls,
    ClusterBoxes,
    ClusterSearch,
)
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import ImplicitGraph, Lattice
from localgibbs_client.models import HardCore, Model, SpinModel


class RandomCluster(ForwardEngine):
    name = "random-cluster"
    limited_by_strength = True
    model: SpinModel
    search: ClusterSearch

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, SpinModel) and model.q >= 2 and not isinstance(model, HardCore)

    @classmethod
    def suits_auto(cls, description: Description) -> bool:
        """Whether "auto" tries the method. It never lists an `ImplicitGraph` to find flips."""
        model = description.model
        if not (isinstance(model, SpinModel) and cls.applies_to(model)):
            return False
        if isinstance(model.graph, ImplicitGraph):
            try:
                ferromagnet_evaluator(model, description.pins, lists_implicit=False)
            except NotAdmittedError:
                return False
        return True

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"weights_sha256": compile_weights(self.model).digest}

    def new_evaluator(self) -> Evaluator:
        evaluator = ferromagnet_evaluator(self.model, self.pins)
        if cause := formula_refusal(self.model, len(self.pins)):
            raise NotAdmittedError(f"{self.obstacle}: {cause}")
        return evaluator

    def new_search(self, evaluator: Evaluator) -> ClusterSearch:
        assert isinstance(evaluator, ClusterEvaluator)
        if isinstance(self.graph, Lattice) and suits_boxes(self.graph):
            return ClusterBoxes(self.graph, evaluator, self.seed)
        return ClusterBalls(self.graph, evaluator, self.seed)

    @classmethod
    def safe_strength(cls, model: SpinModel) -> float:
        return safe_strength(model)

    @classmethod
    def remedy(cls, description: Description, budget: Budget) -> str:
        return remedy(description.model)

    def pilot(self, budget: Budget) -> None:
        if not passes_pilot(self.model, self.search.evaluator, budget.part()):
            raise NotAdmittedError(f"{self.obstacle}: states stayed unknown in a trial run")
