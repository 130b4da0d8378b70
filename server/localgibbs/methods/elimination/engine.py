"""The elimination method as an engine."""

import threading

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.elimination.gather import ImpossibleError
from localgibbs.methods.elimination.plan import Plan, make_plan
from localgibbs.methods.elimination.tables import Tables
from localgibbs.methods.engine import Engine
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import GraphFunctionError, NotAdmittedError
from localgibbs_client.graphs import Graph
from localgibbs_client.models import Coloring, FactorGraph, Model, SpinModel

# What "auto" calls narrow. These three are part of the format.
_AUTO_VERTICES = 2**20
_AUTO_EXTRA_EDGES = 2**12
_AUTO_WORK = 2**27

_STEPS_PER_PIECE = 2**16
_WAIT_SECONDS = 0.05
_WORK_PER_WAIT = 2**21


class Elimination(Engine):
    """Exact but not local: the first query sums out the whole graph, and its tables are kept."""

    name = "elimination"

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self._plan: Plan | None = None
        self._tables: Tables | None = None
        self._states: States | None = None
        self._filling = threading.Lock()

    @classmethod
    def applies_to(cls, model: Model) -> bool:
        return isinstance(model, Coloring | SpinModel | FactorGraph)

    @classmethod
    def suits_auto(cls, description: Description, interrupt: Interrupt = None) -> bool:
        """Whether "auto" tries this method before the local ones. The answer is a format."""
        graph = description.model.graph
        vertices = graph.num_vertices
        edges = graph.num_edges if isinstance(graph, Graph) else vertices * graph.max_degree // 2
        if vertices > _AUTO_VERTICES or edges > vertices + _AUTO_EXTRA_EDGES:
            return False
        try:
            ids, budget = np.arange(vertices, dtype=np.uint64), Budget(interrupt=interrupt)
            plan = Plan(description.model, description.pins, ids, budget, quick=_AUTO_WORK)
        except ImpossibleError:
            return True  # so that the pilot says so
        except (NotAdmittedError, GraphFunctionError):
            return False
        return plan.work <= _AUTO_WORK

    def pilot(self, interrupt: Interrupt = None) -> None:
        budget = Budget(interrupt=interrupt, max_table=self.max_table)
        plan = self.plan(budget)
        plan.require_room(self.max_table)
        # Only the sum shows that some configuration is possible. A long one is left to a query,
        # which has a cap and shows its progress.
        if plan.work <= _AUTO_WORK and plan.factors.has_zeros():
            self.tables(budget)

    def plan(self, budget: Budget) -> Plan:
        if self._plan is None:
            self._plan = make_plan(self.model, self.pins, budget)
        return self._plan

    def tables(self, budget: Budget) -> Tables:
        """Filled by the first thread that asks."""
        if self._tables is not None:
            return self._tables
        plan, locked = self.plan(budget), False
        plan.require_room(budget.max_table)
        # The wait has an end, since in a server the filling thread may need this one's turn.
        for _ in range(20 + int(plan.work) // _WORK_PER_WAIT):
            if locked := self._filling.acquire(timeout=_WAIT_SECONDS):
                break
            budget.charge()
        try:
            self._tables = self._tables or plan.sum_out(budget)
        finally:
            if locked:
                self._filling.release()
        return self._tables

    def sample(self, ids: Ids, budget: Budget, state: Revealed | None = None) -> States:
        if not len(ids):
            return np.zeros(0, np.int32)
        if self._states is None:
            everything = self.tables(budget).model.ids
            self._states = self.sample_under(np.array([self.seed], np.uint64), everything, budget)[
                0
            ]
        budget.charge(len(ids))
        return self._states[ids]

    def sample_under(self, keys: Ids, ids: Ids, budget: Budget) -> States:
        tables = self.tables(budget)
        keys, variables = np.ascontiguousarray(keys), ids.astype(np.int32)
        steps = tables.steps_behind(variables)
        out = np.empty((len(keys), len(ids)), dtype=np.int32)
        rows = max(1, _STEPS_PER_PIECE // max(1, len(steps)))

        def fill(start: int) -> None:
            piece = slice(start, start + rows)
            tables.draw(keys[piece], steps, variables, out[piece], budget)

        budget.expect(len(keys) * len(steps))
        run_pieces(fill, range(0, len(keys), rows), self.threads, budget)
        return out
