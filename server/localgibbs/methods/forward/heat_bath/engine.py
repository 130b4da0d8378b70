"""The heat-bath method as an engine."""

from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.branching import Branching
from localgibbs.methods.engine import Memory, PilotError
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.heat_bath.admission import (
    past_critical_point,
    safe_strength,
)
from localgibbs.methods.forward.heat_bath.evaluator import HeatBathEvaluator
from localgibbs.methods.forward.heat_bath.pilot import Pilot, passes_pilot
from localgibbs.methods.forward.search import RegionLimits, Search
from localgibbs.methods.implicit_pilot import ImplicitlyPiloted
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.models import Assignment


class HeatBath(ImplicitlyPiloted, ForwardEngine):
    """Two states: an update gives state 1 if one fraction falls below its chance."""

    name = "heat-bath"
    limited_by_strength = True
    sourced_rounds = 1024

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        if self.implicit_pilot:  # a query may do far more than the trials that admitted it
            self.limits = RegionLimits(16 * self.limits.rounds, 4 * self.limits.vertices)

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_spin_system and model.q == 2

    def new_search(self) -> Search:
        if not self.has_sources:
            if critical := past_critical_point(self.compiled, len(self.pins)):
                raise NotAdmittedError(
                    f"{self.obstacle}: it is at or past the critical point, {critical}"
                )
            self.compiled.derived(Branching)  # it refuses a vertex that has no possible state
        return super().new_search()

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> BoundingEvaluator:
        return HeatBathEvaluator(model, pins)

    @property
    def _evaluator(self) -> HeatBathEvaluator:
        assert isinstance(self.search.evaluator, HeatBathEvaluator)
        return self.search.evaluator

    @classmethod
    def safe_strength(cls, model: CompiledModel) -> float:
        return safe_strength(model)

    @classmethod
    def trial_work(cls, model: CompiledModel) -> int:
        return 2**27

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        return "method 'random-cluster' reaches further" * ((model.plain_coupling or 0) > 0)

    def pilot(self, budget: Budget) -> None:
        if self.has_sources:
            self.pilot_on_sources(budget, loose_sweeps=False)
        elif not self._run(partial(passes_pilot, self.compiled, self._evaluator, budget)):
            raise PilotError(self.refusal())
        super().pilot(budget)

    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        if len(ids) == 1 and not (self.implicit_pilot or self.has_sources):
            found = self._run(partial(self._evaluator.quick_state, self.seed, ids[0], budget))
            if found >= 0:
                return np.array([found], dtype=np.int32)
        return super().sample(ids, budget)

    def scratch_run(self, keys: Ids, ids: Ids, budget: Budget) -> None:
        self._run(partial(Pilot(self.compiled, self._evaluator).scratch_run, keys, ids, budget))

    def refusal(self, vertex: int | None = None) -> str:
        where = "" if vertex is None else f" at vertex {self.graph.name_of(vertex)}"
        return f"{self.obstacle}: states stayed unknown in a trial run{where}"
