"""The heat-bath method as an engine."""

from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.evaluator import Evaluator
from localgibbs.methods.forward.heat_bath.admission import (
    past_critical_point,
    remedy,
    safe_strength,
)
from localgibbs.methods.forward.heat_bath.evaluator import HeatBathEvaluator
from localgibbs.methods.forward.heat_bath.pilot import Pilot, passes_pilot
from localgibbs.methods.forward.search import RegionLimits
from localgibbs.methods.implicit_pilot import implicit_pilot
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.models import Model, SpinModel


class HeatBath(ForwardEngine):
    name = "heat-bath"
    limited_by_strength = True
    trial_work = 2**27
    model: SpinModel

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self._implicit_pilot = implicit_pilot(description, self._scratch_run, self._refusal)
        if self._implicit_pilot:  # its margin
            self.limits = RegionLimits(16 * self.limits.rounds, 4 * self.limits.vertices)

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, SpinModel) and model.q == 2

    @property
    def parameters(self) -> dict[str, int | str]:
        return {"weights_sha256": compile_weights(self.model).digest}

    def new_evaluator(self) -> Evaluator:
        if critical := past_critical_point(self.model, len(self.pins)):
            raise NotAdmittedError(
                f"{self.obstacle}: it is at or past the critical point, {critical}"
            )
        self._evaluator = HeatBathEvaluator(self.model, self.pins)
        return self._evaluator

    @classmethod
    def safe_strength(cls, model: SpinModel) -> float:
        return safe_strength(model)

    @classmethod
    def remedy(cls, description: Description, budget: Budget) -> str:
        assert isinstance(description.model, SpinModel)
        return remedy(description.model)

    def pilot(self, budget: Budget) -> None:
        if not self._run(partial(passes_pilot, self.model, self._evaluator, budget)):
            raise NotAdmittedError(self._refusal())
        if self._implicit_pilot:
            self._implicit_pilot.admit_model(budget)

    def sample(self, ids: Ids, budget: Budget, state: Revealed | None = None) -> States:
        if len(ids) == 1 and not self._implicit_pilot:
            found = self._run(partial(self._evaluator.quick_state, self.seed, ids[0], budget))
            if found >= 0:
                return np.array([found], dtype=np.int32)
        return super().sample(ids, budget)

    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        if self._implicit_pilot:
            self._implicit_pilot.admit_query(ids, budget)
        return super().sample_under(keys, ids, budget)

    def _scratch_run(self, keys: Ids, ids: Ids, budget: Budget) -> None:
        self._run(partial(Pilot(self.model, self._evaluator).scratch_run, keys, ids, budget))

    def _refusal(self, vertex: int | None = None) -> str:
        where = "" if vertex is None else f" at vertex {self.graph.name_of(vertex)}"
        return f"{self.obstacle}: states stayed unknown in a trial run{where}"
