"""What an elimination would cost, found before anything large is allocated."""

import math

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.elimination.gather import gather, impossible_at, places_in
from localgibbs.methods.elimination.memory import MEMORY, shown_bytes
from localgibbs.methods.elimination.order import find_order
from localgibbs.methods.elimination.tables import Tables
from localgibbs.methods.elimination.width import Bound, by_contraction, by_shape, disturbed_vertices
from localgibbs.methods.engine import UnsuitedError
from localgibbs.methods.subgraphs import reach
from localgibbs_client.checks import Ids
from localgibbs_client.errors import GraphFunctionError, NotAdmittedError, WorkLimitError
from localgibbs_client.graphs import BaseGraph, Graph, ImplicitGraph, Lattice
from localgibbs_client.graphs.base import MAX_LISTED_VERTICES
from localgibbs_client.models import Assignment

KEPT_TABLES = 4
"""All tables together may be as large as this many of the largest size."""

# About the most that making a plan takes.
_PLANNING_BYTES_PER_VERTEX = 192
_PLANNING_BYTES_PER_EDGE = 160
_PROBED_VERTICES = 2**13
_BOUNDED_VERTICES = 2**15  # for more, a lower bound is tried before the search for an order
_BOUNDED_PIECE_EDGES = 2**19
_HOPELESS_WORK = 2.0**44


class TooWideError(NotAdmittedError):
    """The tables would pass `max_table`."""


class _FarTooWideError(TooWideError, UnsuitedError):
    """They would take terabytes."""


def holds_grid(graph: BaseGraph) -> bool:
    """Whether its shape bounds its width."""
    return isinstance(graph, Lattice) and graph.by_parity


class Plan:
    """The factors among some vertices, and an order in which to sum those vertices out.

    With `quick`, few orders are tried and none beyond that work, so samples must not use it.
    A plan and its tables take their room in the caller's `MEMORY.scope`.
    """

    def __init__(
        self,
        model: CompiledModel,
        pins: Assignment,
        ids: Ids,
        budget: Budget,
        quick: float | None = None,
    ) -> None:
        self._model, self._pins = model, pins
        planning = _planning_bytes(model.graph, len(ids))
        MEMORY.take(planning, budget)
        self.factors = gather(model, pins, ids, budget)
        if len(ids) > _BOUNDED_VERTICES and not holds_grid(model.graph):
            _require_narrow(by_contraction(self.factors, budget.max_table, budget), budget)
        # A small graph is followed to the end even when hopeless, to tell the user its width.
        ceiling = quick or (math.inf if len(ids) <= _PROBED_VERTICES else _HOPELESS_WORK)
        self.order = find_order(self.factors, quick is not None, ceiling, budget)
        self.nbytes = self.factors.nbytes + self.order.variables.nbytes + self.order.widths.nbytes
        MEMORY.give_back(planning - self.nbytes)

    @property
    def work(self) -> float:
        return self.order.work if self.order.complete else math.inf

    def require_room(self, max_table: int, entries: float = 0, only_a_piece: bool = False) -> None:
        """Raise `NotAdmittedError` unless the tables fit: all of them, or that many entries."""
        order, allowed = self.order, KEPT_TABLES * max_table
        needed = entries or order.entries
        if order.complete and order.largest <= max_table and needed <= allowed:
            return
        least = "at least " * (only_a_piece or not order.complete)
        raise _too_wide(order.width, order.largest, needed, max_table, least)

    def sum_out(self, budget: Budget, keep: bool = True, passes: int = 1) -> Tables:
        """Fill the tables, if the budget has room for `passes` passes over them."""
        self.require_room(budget.max_table, 0 if keep else self.order.largest)
        tables = Tables(self.factors, self.order, budget)
        entries = int(self.order.entries) if keep else tables.most_entries_in_use()
        self.require_room(budget.max_table, entries)
        work = passes * int(self.order.work)
        if work > budget.remaining:
            raise WorkLimitError(
                f"elimination at width {self.order.width} takes {work} updates, which passes the "
                f"cap of {budget.max_work} updates and checks: raise max_work, or fix more vertices"
            )
        budget.expect(work)
        tables.reserve(entries + (tables.most_entries_in_use() if passes > 1 else 0), budget)
        if (stuck := tables.sum_out(keep, budget)) is not None:
            raise impossible_at(self._model, self._pins, stuck)
        return tables


def count_edges(graph: BaseGraph, vertices: int) -> int:
    """The most edges among so many vertices. For a whole `Graph` it is exact."""
    most = vertices * graph.max_degree // 2
    return min(most, graph.num_edges) if isinstance(graph, Graph) else most


def can_be_listed(graph: BaseGraph) -> bool:
    return isinstance(graph, Graph) or graph.num_vertices <= MAX_LISTED_VERTICES


def make_plan(
    model: CompiledModel,
    pins: Assignment,
    budget: Budget,
    ids: Ids | None = None,
    quick: float | None = None,
    keep: bool = False,
) -> Plan:
    """A plan for some whole parts, or for all. Many vertices are refused if a few are too wide.

    `keep` says that all its tables will be needed at once.
    """
    graph = model.graph
    count = graph.num_vertices if ids is None else len(ids)

    def piece(size: int) -> Ids:
        middle = (graph.busiest_id or count // 2) if ids is None else ids[count // 2]
        return reach(model.topology, pins.ids, np.array([middle], np.uint64), size, budget)

    can_probe = not isinstance(graph, ImplicitGraph)
    # A probe reads whole tables, and with many levels a few vertices are already too wide.
    probed = min(_PROBED_VERTICES, max(128, 2**23 // model.q**2 if model.is_heights else count))
    if count > probed and can_probe:
        probe = Plan(model, pins, piece(probed), budget, quick=_HOPELESS_WORK)
        if probe.work == math.inf:
            probe.require_room(budget.max_table, only_a_piece=True)
    if ids is None and not can_be_listed(graph):
        advice = ": state its num_vertices" if isinstance(graph, ImplicitGraph) else ""
        raise UnsuitedError(
            f"elimination goes through every vertex, and {graph!r} has {count}, "
            f"where the limit is {MAX_LISTED_VERTICES}{advice}"
        )
    bounded = count > _BOUNDED_VERTICES and can_probe
    if bounded and (disturbed := disturbed_vertices(model, pins, budget)) is not None:
        if holds_grid(graph) and count == graph.num_vertices:
            assert isinstance(graph, Lattice)
            for bound in by_shape(model, len(disturbed), graph):
                _require_narrow(bound, budget, keep)
        elif (edges := count_edges(graph, count)) > max(2 * _BOUNDED_PIECE_EDGES, count):
            some = piece(count * _BOUNDED_PIECE_EDGES // edges)
            _check_piece(model, pins, some[places_in(disturbed, some) < 0], budget)
    try:
        everything = np.arange(count, dtype=np.uint64) if ids is None else ids
        return Plan(model, pins, everything, budget, quick)
    except GraphFunctionError as error:
        raise UnsuitedError(f"elimination goes through every vertex, but {error}") from error


def _planning_bytes(graph: BaseGraph, vertices: int) -> int:
    edges = count_edges(graph, vertices)
    return _PLANNING_BYTES_PER_VERTEX * vertices + _PLANNING_BYTES_PER_EDGE * edges


@MEMORY.scope()
def _check_piece(model: CompiledModel, pins: Assignment, ids: Ids, budget: Budget) -> None:
    MEMORY.take(_planning_bytes(model.graph, len(ids)), budget)
    factors = gather(model, pins, ids, budget)
    _require_narrow(by_contraction(factors, budget.max_table, budget), budget)


def _require_narrow(bound: Bound, budget: Budget, keep: bool = False) -> None:
    largest = bound.states**bound.width
    entries = largest * (bound.tables if keep else 1)
    if largest > budget.max_table or entries > KEPT_TABLES * budget.max_table:
        raise _too_wide(bound.width, largest, entries, budget.max_table, "at least ")


def _too_wide(
    width: int, largest: float, entries: float, max_table: int, least: str
) -> TooWideError:
    kind = _FarTooWideError if entries > 2**38 else TooWideError
    return kind(
        "the model is too wide for elimination: "
        f"the best order found has width {least}{width}, with {least}"
        f"{_entries(largest)} entries in one table, and would need {least}"
        f"{shown_bytes(8 * entries)} of memory. The limit is {_entries(max_table)} entries in one "
        f"table and {shown_bytes(8 * KEPT_TABLES * max_table)} in all: fix more vertices, or use "
        "fewer states"
    )


def _entries(count: float) -> str:
    return f"{count:.0f}" if count < 1024 else f"2**{round(math.log2(min(count, 2.0**999)), 1):g}"
