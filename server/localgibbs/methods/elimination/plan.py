"""What an elimination would cost, found before anything large is allocated."""

import math
import os

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.topology import compile_graph
from localgibbs.methods.elimination.factors import reach
from localgibbs.methods.elimination.gather import ImpossibleError, gather
from localgibbs.methods.elimination.order import find_order
from localgibbs.methods.elimination.tables import Tables
from localgibbs_client.checks import Ids
from localgibbs_client.errors import GraphFunctionError, NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import BaseGraph, Graph, ImplicitGraph
from localgibbs_client.graphs.base import MAX_LISTED_VERTICES
from localgibbs_client.models import Assignment, Model

KEPT_TABLES = 4
"""All tables together may be as large as this many of the largest size."""

_PROBED_VERTICES = 2**13
_HOPELESS_WORK = 2.0**44


class Plan:
    """The factors among some vertices, and an order in which to sum those vertices out.

    With `quick`, few orders are tried and none beyond that work, so samples must not use it.
    """

    def __init__(
        self, model: Model, pins: Assignment, ids: Ids, budget: Budget, quick: float | None = None
    ) -> None:
        self._model, self._pins = model, pins
        self.factors = gather(model, pins, ids, budget)
        # A small graph is followed to the end even when hopeless, to tell the user its width.
        ceiling = quick or (math.inf if len(ids) <= _PROBED_VERTICES else _HOPELESS_WORK)
        self.order = find_order(self.factors, quick is not None, ceiling, budget)

    @property
    def work(self) -> float:
        return self.order.work if self.order.complete else math.inf

    def require_room(self, max_table: int, entries: float = 0, only_a_piece: bool = False) -> None:
        """Raise `NotAdmittedError` unless the tables fit: all of them, or that many entries."""
        order, allowed = self.order, min(KEPT_TABLES * max_table, _machine_bytes() // 8)
        needed = entries or order.entries
        if order.complete and order.largest <= max_table and needed <= allowed:
            return
        least = "at least " * (only_a_piece or not order.complete)
        raise NotAdmittedError(
            f"the model is too wide for elimination: the best order found has width {least}"
            f"{order.width}, with {least}{_entries(order.largest)} entries in one table, and would "
            f"need {least}{_memory(needed)} of memory. The limit is {_entries(max_table)} entries "
            f"in one table and {_memory(allowed)} in all: fix more vertices, or use fewer states"
        )

    def sum_out(self, budget: Budget, keep: bool = True, passes: int = 1) -> Tables:
        """Fill the tables, if the budget has room for `passes` passes over them."""
        self.require_room(budget.max_table, 0 if keep else self.order.largest)
        tables = Tables(self.factors, self.order)
        if not keep:
            self.require_room(budget.max_table, tables.most_entries_in_use())
        work = passes * int(self.order.work)
        if work > budget.remaining:
            raise WorkLimitError(
                f"elimination at width {self.order.width} takes {work} updates, which passes the "
                f"cap of {budget.max_work} updates and checks: raise max_work, or fix more vertices"
            )
        budget.expect(work)
        if (stuck := tables.sum_out(keep, budget)) is not None:
            raise ImpossibleError.at(self._model, self._pins, stuck)
        return tables


def can_be_listed(graph: BaseGraph) -> bool:
    return isinstance(graph, Graph) or graph.num_vertices <= MAX_LISTED_VERTICES


def make_plan(
    model: Model,
    pins: Assignment,
    budget: Budget,
    ids: Ids | None = None,
    quick: float | None = None,
) -> Plan:
    """A plan for some whole parts, or for all. Many vertices are refused if a few are too wide."""
    graph = model.graph
    count = graph.num_vertices if ids is None else len(ids)
    if count > _PROBED_VERTICES and not isinstance(graph, ImplicitGraph):
        middle = (graph.busiest_id or count // 2) if ids is None else ids[count // 2]
        roots = np.array([middle], np.uint64)
        piece = reach(compile_graph(graph), pins.ids, roots, _PROBED_VERTICES, budget)
        probe = Plan(model, pins, piece, budget, quick=_HOPELESS_WORK)
        if probe.work == math.inf:
            probe.require_room(budget.max_table, only_a_piece=True)
    if ids is None and not can_be_listed(graph):
        advice = ": state its num_vertices" if isinstance(graph, ImplicitGraph) else ""
        raise NotAdmittedError(
            f"elimination goes through every vertex, and {graph!r} has {count}, "
            f"where the limit is {MAX_LISTED_VERTICES}{advice}"
        )
    try:
        ids = np.arange(count, dtype=np.uint64) if ids is None else ids
        return Plan(model, pins, ids, budget, quick)
    except GraphFunctionError as error:
        raise NotAdmittedError(f"elimination goes through every vertex, but {error}") from error


def _machine_bytes() -> int:
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


def _entries(count: float) -> str:
    return f"{count:.0f}" if count < 1024 else f"2**{round(math.log2(min(count, 2.0**999)), 1):g}"


def _memory(entries: float) -> str:
    size = 8 * min(entries, 2.0**999)
    power = min(int(math.log2(max(size, 1))) // 10, 5)
    return f"{size / 1024**power:.4g} {['bytes', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'][power]}"
