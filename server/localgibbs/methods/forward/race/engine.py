"""The race method as an engine."""

import hashlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.spin_weights import compile_weights
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.forward.bounding.engine import BoundingEngine, has_box_pilot
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.race.factors import FactorRace
from localgibbs.methods.forward.race.spins import SpinRace
from localgibbs.methods.forward.race.tables import FactorTables, SpinTables
from localgibbs_client.checks import Floats, Ids
from localgibbs_client.description import Description
from localgibbs_client.errors import NotAdmittedError
from localgibbs_client.graphs import BaseGraph
from localgibbs_client.models import FactorGraph, Model, SpinModel, SpinSystem

_QUICK_ROUNDS = 32


class Race(BoundingEngine):
    name = "race"
    limited_by_strength = True
    trial_work = 2**26
    model: SpinModel | FactorGraph

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, SpinModel | FactorGraph)

    @classmethod
    def is_quick(cls, description: Description, budget: Budget) -> bool:
        """Whether "auto" takes this method before random-cluster. The answer is a format."""
        model = description.model
        if not (isinstance(model, SpinModel) and model.q <= 8 and has_box_pilot(model.graph)):
            return False
        try:
            if len(model.weights()[1].keys):  # edges with tables of their own go one by one
                return False
            return cls(description, 1).settles(budget, _QUICK_ROUNDS)
        except NotAdmittedError:
            return False

    @property
    def parameters(self) -> dict[str, int | str]:
        if isinstance(self.model, SpinModel):
            return {"weights_sha256": compile_weights(self.model).digest}
        assert isinstance(self._tables, FactorTables)
        return {"weights_sha256": hashlib.sha256(self._tables.logs.astype("<f8").data).hexdigest()}

    def new_evaluator(self) -> BoundingEvaluator:
        model, pins, topology = self.model, self.pins, compile_graph(self.graph)
        self._tables: SpinTables | FactorTables
        if isinstance(model, FactorGraph):
            self._tables = factors = FactorTables(model)
            return BoundingEvaluator(
                topology, pins, lambda _: FactorRace(topology, pins, model, factors), pins.ids
            )
        self._tables = spins = SpinTables(model)
        return BoundingEvaluator(
            topology, pins, partial(SpinRace, topology, pins, spins), spins.unusual
        )

    @property
    def loose_sweeps(self) -> bool:
        return isinstance(self._tables, SpinTables) and len(self._tables.ratios) > 0

    def round_cost(self) -> int:
        if isinstance(self._tables, FactorTables):
            return self.graph.num_vertices + self._tables.entries_read
        return super().round_cost() * self.model.q

    def suspects(self) -> Ids:
        assert isinstance(self._tables, SpinTables)
        edges, vertices = self._tables.edge_keys, self._tables.field_keys
        strongest = np.argsort(-_spans(self._tables.tables[1:])[: len(edges)], kind="stable")
        flattest = np.argsort(_spans(self._tables.fields[1:]), kind="stable")
        ids = np.concatenate([edges[strongest[:48], 0], vertices[flattest[:16]]])
        return ids[~np.isin(ids, self.pins.ids)]

    def defaults_on(self, graph: BaseGraph) -> Iterator[Model]:
        assert isinstance(self.model, SpinModel)
        fields, tables = self.model.weights()
        for table in tables.rows[: None if tables.per_axis else 1]:
            yield SpinSystem(graph, fields.default, table)

    @classmethod
    def remedy(cls, description: Description, budget: Budget) -> str:
        model = description.model
        if not isinstance(model, SpinModel):
            return "it needs factors that are closer to constant"
        if isinstance(model, SpinSystem) and not model.interactions.rows.all():
            return (
                "it changes one vertex at a time, so the zero weights must leave each vertex "
                "a choice most of the time"
            )
        return ""


def _spans(logs: Floats) -> Floats:
    """For each row, its greatest entry minus its least."""
    axes = tuple(range(1, logs.ndim))
    spans: Floats = logs.max(axis=axes) - logs.min(axis=axes)
    return spans
