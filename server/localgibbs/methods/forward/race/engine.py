"""The race method as an engine."""

import hashlib
from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.methods.critical_points import is_supercritical
from localgibbs.methods.forward.bounding.engine import BoundingEngine, has_box_pilot
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.race.factors import FactorRace
from localgibbs.methods.forward.race.spins import SpinRace
from localgibbs.methods.forward.race.tables import FactorTables, SpinTables
from localgibbs.methods.forward.search import Search
from localgibbs_client.checks import Floats, Ids
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.models import Assignment

_QUICK_ROUNDS = 32


class Race(BoundingEngine):
    """Each state has a clock that its weight speeds up, and an update gives the first to ring."""

    name = "race"
    limited_by_strength = True

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_spin_system or model.is_factor_graph

    @classmethod
    def is_quick(cls, description: Description, budget: Budget) -> bool:
        """Whether "auto" takes this method before random-cluster. The answer is a format."""
        model = compile_model(description.model)
        if not (model.is_spin_system and model.q <= 8 and has_box_pilot(model.graph)):
            return False
        try:
            if len(model.weights.edge_keys):  # edges with tables of their own go one by one
                return False
            return cls(description, 1).settles(budget, _QUICK_ROUNDS)
        except NotAdmittedError:
            return False

    @property
    def parameters(self) -> dict[str, int | str]:
        if not self.compiled.is_factor_graph:
            return super().parameters
        logs = self.compiled.derived(FactorTables).logs
        return {"weights_sha256": hashlib.sha256(logs.astype("<f8").data).hexdigest()}

    def new_search(self) -> Search:
        plain = self.compiled.is_spin_system and not (self.has_sources or len(self.pins))
        if plain and _is_ordered(self.compiled):
            raise NotAdmittedError(f"{self.obstacle}: it is at or past the critical point")
        return super().new_search()

    @classmethod
    def new_evaluator(cls, model: CompiledModel, pins: Assignment) -> BoundingEvaluator:
        topology = model.topology
        if model.is_factor_graph:
            factors = model.derived(FactorTables)
            return BoundingEvaluator(
                topology, pins, lambda _: FactorRace(topology, pins, factors), pins.ids
            )
        spins = model.derived(SpinTables)
        return BoundingEvaluator(
            topology, pins, partial(SpinRace, topology, pins, spins), spins.unusual
        )

    @property
    def loose_sweeps(self) -> bool:
        return self.has_sources or self.evaluator.new_rule(True).vectorized

    def round_cost(self) -> int:
        if self.compiled.is_factor_graph:
            return self.graph.num_vertices + self.compiled.derived(FactorTables).entries_read
        return super().round_cost() * self.model.q

    def suspects(self) -> Ids:
        tables = self.compiled.derived(SpinTables)
        edges, vertices = tables.edge_keys, tables.field_keys
        strongest = np.argsort(-_spans(tables.tables[1:])[: len(edges)], kind="stable")
        flattest = np.argsort(_spans(tables.fields[1:]), kind="stable")
        ids = np.concatenate([edges[strongest[:48], 0], vertices[flattest[:16]]])
        return ids[~np.isin(ids, self.pins.ids)]

    @classmethod
    def trial_work(cls, model: CompiledModel) -> int:
        # With general tables a check takes about q times as long.
        return 2**26 // (1 if model.coupling_unit else max(1, model.q // 2))

    @classmethod
    def remedy(cls, model: CompiledModel, budget: Budget) -> str:
        if model.is_factor_graph:
            return "it needs factors that are closer to constant"
        if model.is_hard_core or model.sources or model.stated_weights().positive()[1].all():
            return ""
        return (
            "it changes one vertex at a time, so the zero weights must leave each vertex a choice "
            "most of the time"
        )


def _is_ordered(model: CompiledModel) -> bool:
    """Whether it is a ferromagnet of many states past its critical point, where the pilot fails.

    The transition is then of first order, so chains that start from two constant states stay
    apart. Saying so spares a pilot whose time grows with q.
    """
    weights = model.weights
    ferromagnet = weights.potts_like and np.asarray(weights.table_rows).min() > 0
    many = model.q > 16 and has_box_pilot(model.graph)
    return many and ferromagnet and is_supercritical(model, pinned=0)


def _spans(logs: Floats) -> Floats:
    """For each row, its greatest entry minus its least."""
    axes = tuple(range(1, logs.ndim))
    spans: Floats = logs.max(axis=axes) - logs.min(axis=axes)
    return spans
