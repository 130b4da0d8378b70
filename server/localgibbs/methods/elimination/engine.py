"""The elimination method as an engine."""

from functools import partial

import numpy as np

from localgibbs.budget import DEFAULT_MAX_TABLE, Budget
from localgibbs.kernel.model import CompiledModel, compile_model
from localgibbs.methods.elimination.memory import MEMORY
from localgibbs.methods.elimination.plan import Plan, count_edges, make_plan
from localgibbs.methods.elimination.tables import Tables
from localgibbs.methods.engine import Engine, Memory
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States
from localgibbs_client.description import Description
from localgibbs_client.errors import GraphFunctionError, ImpossibleError, NotAdmittedError

# What "auto" calls narrow. These three are part of the format.
_AUTO_VERTICES = 2**20
_AUTO_EXTRA_EDGES = 2**12
_AUTO_WORK = 2**27

_STEPS_PER_PIECE = 2**16


class Elimination(Engine):
    """Exact but not local: the first query sums out the whole graph, and its tables are kept."""

    name = "elimination"

    def __init__(self, description: Description, threads: int | None = None) -> None:
        super().__init__(description, threads)
        self.compiled = self.compiled.listed()
        self.pins = self.pins.listed()

    @classmethod
    def applies_to(cls, model: CompiledModel) -> bool:
        return model.is_coloring or model.is_spin_system or model.is_factor_graph

    @classmethod
    @MEMORY.scope()
    def suits_auto(cls, description: Description, budget: Budget) -> bool:
        """Whether "auto" tries this method before the local ones. The answer is a format."""
        graph = description.model.graph
        vertices = graph.num_vertices
        if vertices > _AUTO_VERTICES or count_edges(graph, vertices) > vertices + _AUTO_EXTRA_EDGES:
            return False
        try:
            ids = np.arange(vertices, dtype=np.uint64)
            plan = Plan(
                compile_model(description.model), description.pins, ids, budget, quick=_AUTO_WORK
            )
        except ImpossibleError:
            return True  # so that `check` says so
        except (NotAdmittedError, GraphFunctionError):
            return False
        return plan.work <= _AUTO_WORK

    @classmethod
    @MEMORY.scope()
    def refuses_everywhere(cls, description: Description, budget: Budget) -> bool:
        """Whether a refusal under this budget stands under the fixed limits too. It is a format.

        Were "auto" to go on after a server's lower limit, one seed would have two sets of values.
        """
        if budget.max_table >= DEFAULT_MAX_TABLE:
            return True
        fixed = budget.part()
        fixed.max_table = DEFAULT_MAX_TABLE
        try:
            cls(description).plan(fixed).require_room(DEFAULT_MAX_TABLE)
        except NotAdmittedError:
            return True
        return False

    @MEMORY.scope()
    def check(self, budget: Budget) -> None:
        plan = self.plan(budget)
        plan.require_room(budget.max_table)
        MEMORY.require(plan.order.entries)
        # Only the sum shows that some configuration is possible. A long one is left to a query,
        # which has a cap and shows its progress.
        if plan.work <= _AUTO_WORK and plan.factors.has_zeros():
            self.tables(budget)

    def plan(self, budget: Budget) -> Plan:
        make = partial(make_plan, self.compiled, self.pins, budget, keep=True)
        return MEMORY.kept(self, "plan", make, budget)

    def tables(self, budget: Budget) -> Tables:
        """Like the plan, they are for use within the caller's `MEMORY.scope`."""
        plan = self.plan(budget)
        return MEMORY.kept(self, "tables", lambda: plan.sum_out(budget), budget)

    def sample(self, ids: Ids, budget: Budget, state: Memory | None = None) -> States:
        if not len(ids):
            return np.zeros(0, np.int32)
        states: States | None = MEMORY.peek(self, "states")
        if states is None:
            with MEMORY.scope():
                states = MEMORY.kept(self, "states", lambda: self._sample_all(budget), budget)
        budget.charge(len(ids))
        return states[ids]

    def _sample_all(self, budget: Budget) -> States:
        everything = self.plan(budget).factors.ids
        MEMORY.take(4 * len(everything), budget)
        return self.sample_under(np.array([self.seed], np.uint64), everything, budget).ravel()

    @MEMORY.scope()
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
