"""A trial run under scratch seeds, for models that no formula admits or refuses."""

import numpy as np

from localgibbs.budget import Budget, Interrupt
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.branching import Branching
from localgibbs.methods.engine import Purpose
from localgibbs.methods.forward.boxes import SCRATCH_SEED, central_box, suits_boxes
from localgibbs.methods.forward.search import Limits, Search, Unknowns
from localgibbs_client.checks import Ids
from localgibbs_client.errors import WorkLimitError
from localgibbs_client.graphs import BaseGraph, Graph, ImplicitGraph, Lattice

_SITES = 2**10
_SUSPECTS = 8
_LIMITS = Limits(rounds=2**16, vertices=2**22)
_LIMITS_ON_TREES = Limits(rounds=2**16, vertices=2**15)

# Both take about a second. Only updates made one by one count checks, and those are the slow ones.
_UPDATES = 15 * 10**8
_CHECKS = 2 * 10**8
_CHECKS_PER_EDGE = 512


def run_pilot(search: Search, graph: BaseGraph, branching: Branching, interrupt: Interrupt) -> None:
    """Raises `WorkLimitError` if states stay unknown."""
    ids, runs, limits = _plan(graph, branching)
    checks = _CHECKS
    if isinstance(graph, Graph):
        checks = max(checks, _CHECKS_PER_EDGE * len(graph.adjacency[1]) // 2)

    def stop_slow_work() -> None:
        if interrupt is not None:
            interrupt()
        if budget.checks > checks:
            raise WorkLimitError("the pilot passed its cap")

    keys = derive_keys(SCRATCH_SEED, Purpose.PILOT, 0, runs)
    # One key goes first, so that a hopeless model is refused at the cost of one.
    for part in (keys[:1], keys[1:]):
        budget = Budget(_UPDATES + checks, stop_slow_work)
        if len(part):
            search.answer(Unknowns.of(part, ids, budget, 1, limits))


def _plan(graph: BaseGraph, branching: Branching) -> tuple[Ids, int, Limits]:
    """The vertices to try, and under how many keys."""
    if graph.num_vertices <= 4 * _SITES and not isinstance(graph, ImplicitGraph):
        runs = min(4, -(-_SITES // graph.num_vertices))
        return np.arange(graph.num_vertices, dtype=np.uint64), runs, _LIMITS
    suspects = branching.suspects
    ids = np.union1d(suspects[:_SUSPECTS], suspects[:: -(-len(suspects) // _SUSPECTS)])
    if isinstance(graph, Lattice) and suits_boxes(graph):
        center = graph.box_ids(central_box(graph, _SITES))
        return np.union1d(center, ids[np.isin(ids, branching.exceptions)]), 1, _LIMITS
    if isinstance(graph, Graph) or graph.num_vertices <= _LIMITS.vertices // 4:
        return ids, 1, _LIMITS
    # No region can hold the graph, and the cost of a trace has a long tail.
    return ids, 64, _LIMITS_ON_TREES
