"""The heat-bath method as an engine."""

from functools import partial

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.evaluator import Evaluator
from localgibbs.methods.forward.heat_bath.admission import advice, past_critical_point
from localgibbs.methods.forward.heat_bath.evaluator import HeatBathEvaluator
from localgibbs.methods.forward.heat_bath.pilot import passes_pilot
from localgibbs_client.checks import Ids, States
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.models import Model, SpinModel


class HeatBath(ForwardEngine):
    name = "heat-bath"
    model: SpinModel

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, SpinModel) and model.q == 2

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"weights_sha256": compile_weights(self.model).digest}

    def new_evaluator(self) -> Evaluator:
        if critical := past_critical_point(self.model, len(self.pins)):
            raise NotAdmittedError(
                f"{self.obstacle}: it is at or past the critical point, {critical}; {self.advice()}"
            )
        self._evaluator = HeatBathEvaluator(self.model, self.pins)
        return self._evaluator

    def advice(self) -> str:
        return advice(self.model)

    def pilot(self, interrupt: Interrupt = None) -> None:
        if not self._run(partial(passes_pilot, self.model, self._evaluator, interrupt)):
            raise NotAdmittedError(
                f"{self.obstacle}: states stayed unknown in a trial run; {self.advice()}"
            )

    def sample(self, ids: Ids, budget: Budget, state: Revealed | None = None) -> States:
        if len(ids) == 1:
            found = self._run(partial(self._evaluator.quick_state, self.seed, ids[0], budget))
            if found >= 0:
                return np.array([found], dtype=np.int32)
        return super().sample(ids, budget)
