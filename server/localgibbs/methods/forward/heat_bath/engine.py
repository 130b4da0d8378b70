"""The heat-bath method as an engine."""

from functools import cached_property, partial

import numpy as np

from localgibbs.budget import Interrupt
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.branching import branching
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.evaluator import Evaluator
from localgibbs.methods.forward.heat_bath.admission import advice, past_critical_point
from localgibbs.methods.forward.heat_bath.grid import Grid
from localgibbs.methods.forward.heat_bath.layout import Layout
from localgibbs.methods.forward.heat_bath.pilot import run_pilot
from localgibbs.methods.forward.heat_bath.region import Patch
from localgibbs.methods.forward.heat_bath.rule import Rule
from localgibbs.methods.forward.heat_bath.trace import Tracer
from localgibbs_client.errors import NotAdmittedError, WorkLimitError
from localgibbs_client.models import Assignment, Model, SpinModel


class HeatBathEvaluator(Evaluator):
    def __init__(self, model: SpinModel, pins: Assignment) -> None:
        super().__init__(compile_graph(model.graph), pins)
        self.rule = Rule(compile_weights(model))
        self._exceptions = branching(model).exceptions

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.topology, self.rule, np.union1d(self.pins.ids, self._exceptions))

    def grid(self) -> Grid:
        return Grid(self.layout, self.pins)

    def patch(self) -> Patch:
        return Patch(self.topology, self.pins, self.rule)

    def tracer(self, allowance: int) -> Tracer:
        return Tracer(self.topology, self.pins, self.rule, allowance)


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
        return HeatBathEvaluator(self.model, self.pins)

    def advice(self) -> str:
        return advice(self.model)

    def pilot(self, interrupt: Interrupt = None) -> None:
        judged = branching(self.model)
        if judged.estimate < 1 or not len(judged.suspects):
            return
        try:
            self._run(partial(run_pilot, self.search, self.graph, judged, interrupt))
        except WorkLimitError:
            raise NotAdmittedError(
                f"{self.obstacle}: states stayed unknown in a trial run; {self.advice()}"
            ) from None
