"""The random-cluster method as an engine."""

from localgibbs.budget import Budget, Interrupt
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.evaluator import Evaluator
from localgibbs.methods.forward.random_cluster.admission import (
    advice,
    formula_refusal,
    passes_pilot,
)
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs.methods.forward.random_cluster.ferromagnet import ferromagnet_evaluator
from localgibbs.methods.forward.random_cluster.search import (
    ClusterBalls,
    ClusterBoxes,
    ClusterSearch,
)
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import HardCore, Model, SpinModel


class RandomCluster(ForwardEngine):
    name = "random-cluster"
    model: SpinModel
    search: ClusterSearch

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, SpinModel) and model.q >= 2 and not isinstance(model, HardCore)

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"weights_sha256": compile_weights(self.model).digest}

    def new_evaluator(self) -> Evaluator:
        evaluator = ferromagnet_evaluator(self.model, self.pins)
        if cause := formula_refusal(self.model, len(self.pins)):
            raise NotAdmittedError(f"{self.obstacle}: {cause}; {self.advice()}")
        return evaluator

    def new_search(self, evaluator: Evaluator) -> ClusterSearch:
        assert isinstance(evaluator, ClusterEvaluator)
        if isinstance(self.graph, Lattice) and suits_boxes(self.graph):
            return ClusterBoxes(self.graph, evaluator, self.seed)
        return ClusterBalls(self.graph, evaluator, self.seed)

    def advice(self) -> str:
        return advice(self.model)

    def pilot(self, interrupt: Interrupt = None) -> None:
        if not passes_pilot(self.model, self.search.evaluator, Budget(2**62, interrupt)):
            raise NotAdmittedError(
                f"{self.obstacle}: states stayed unknown in a trial run; {self.advice()}"
            )
