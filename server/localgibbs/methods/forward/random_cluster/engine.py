"""The random-cluster method as an engine."""

from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.methods.engine import PilotError, UnsuitedError
from localgibbs.methods.forward.boxes import suits_boxes
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.random_cluster.admission import (
    formula_refusal,
    passes_pilot,
    remedy,
    safe_strength,
)
from localgibbs.methods.forward.random_cluster.attempts import Attempts
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs.methods.forward.random_cluster.extremes import strongest_model
from localgibbs.methods.forward.random_cluster.ferromagnet import ferromagnet_evaluator
from localgibbs.methods.forward.random_cluster.search import (
    ClusterBalls,
    ClusterBoxes,
    ClusterSearch,
)
from localgibbs.methods.forward.sourced import Readings
from localgibbs_client.checks import Ids, States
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
        """Whether "auto" tries the method before elimination."""
        model = compile_model(description.model)
        if not cls.applies_to(model):
            return False
        if isinstance(model.graph, ImplicitGraph) or description.pins.differ:
            try:
                ferromagnet_evaluator(model, description.pins, by_name=False)
            except NotAdmittedError:
                return False
        return True

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> ClusterEvaluator:
        return ferromagnet_evaluator(model, pins)

    def new_search(self) -> ClusterSearch:
        self._strongest = strongest_model(self.compiled)
        evaluator = self.new_evaluator(self._strongest, self.pins)
        if self.has_sources and evaluator.pins_differ:
            raise UnsuitedError(
                "method 'random-cluster' takes pins that differ only on a model without sources: "
                "give arrays, or use another method"
            )
        if self.has_sources:
            in_a_box = partial(ClusterEvaluator, ghost_state=evaluator.ghost_state)
            evaluator.readings = Readings(self.compiled, self.pins, in_a_box)
        elif cause := formula_refusal(self.compiled, len(self.pins)):
            raise NotAdmittedError(f"{self.obstacle}: {cause}")
        self._attempts = Attempts(self.graph, evaluator) if evaluator.pins_differ else None
        own_key = None if self._attempts else self.seed  # the first query finds which attempt
        if isinstance(self.graph, Lattice) and suits_boxes(self.graph):
            return ClusterBoxes(self.graph, evaluator, own_key)
        return ClusterBalls(self.graph, evaluator, own_key)

    @classmethod
    def safe_strength(cls, model: CompiledModel) -> float:
        return safe_strength(model)

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        return remedy(model)

    def pilot(self, budget: Budget) -> None:
        if not passes_pilot(self._strongest, self.search.evaluator, budget.part()):
            raise PilotError(f"{self.obstacle}: states stayed unknown in a trial run")
        if self._attempts and not self._run(partial(self._attempts.pass_often, budget.part())):
            raise PilotError(
                "in a trial run of method 'random-cluster', clusters nearly always joined pins "
                "that differ: move the pins apart, or weaken the coupling"
            )

    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        if self._attempts and len(ids):
            accept = partial(self._attempts.accepted, keys, budget)
            if len(keys) != 1 or keys[0] != self.seed:
                keys = self._run(accept)
            else:
                if self.search.own_key is None:
                    self.search.own_key = int(self._run(accept)[0])
                keys = np.array([self.search.own_key], np.uint64)
        return super().sample_under(keys, ids, budget)
