"""A trial run under scratch seeds, for models that no formula admits or refuses.

`auto` leaves heat-bath only where this refuses, so its verdicts are a format. They rest on the work
that a fixed schedule of attempts counts. That schedule is therefore kept here, apart from the
tuning of queries. test_pilot.py pins the counts, and so guards what the searches do with it.
"""

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.branching import Branching
from localgibbs.methods.engine import pilot_keys
from localgibbs.methods.forward.balls import BallSearch
from localgibbs.methods.forward.boxes import BoxSearch, central_box, suits_boxes
from localgibbs.methods.forward.evaluator import Tuning
from localgibbs.methods.forward.heat_bath.evaluator import HeatBathEvaluator
from localgibbs.methods.forward.search import RegionLimits, Search, Unknowns
from localgibbs_client.checks import Ids
from localgibbs_client.errors import WorkLimitError
from localgibbs_client.graphs import Graph, ImplicitGraph, Lattice

_SITES = 2**10
_SUSPECTS = 8
_LIMITS = RegionLimits(rounds=2**16, vertices=2**22)
_LIMITS_ON_TREES = RegionLimits(rounds=2**16, vertices=2**15)
_LIMITS_ON_IMPLICIT = RegionLimits(rounds=2**22, vertices=2**23)
_WORK_ON_IMPLICIT = 2**30

# Each takes up to a second.
_UPDATES = 15 * 10**8
_CHECKS = 2 * 10**8
_CHECKS_PER_EDGE = 512

_SCHEDULE = Tuning(
    first_rounds=8,
    first_ball=256,
    margins=(4.0, 2.2, 1.7, 1.4),
    reach=1,
    box_trace=128,
    ball_trace=1024,
    tile_sites=2**16,
)


def passes_pilot(model: CompiledModel, evaluator: HeatBathEvaluator, budget: Budget) -> bool:
    judged, pins = model.derived(Branching), evaluator.pins
    if judged.is_local or not len(judged.suspects):
        return True
    # Programs often try many seeds, so the verdict for the latest pins is kept.
    verdicts, pinned = model.notes("heat-bath"), pins.ids.tobytes() + pins.states.tobytes()
    if (passed := verdicts.get(pinned)) is None:
        try:
            Pilot(model, evaluator).run(budget)
            passed = True
        except WorkLimitError:
            passed = False
        verdicts.clear()
        verdicts[pinned] = passed
    return bool(passed)


class Pilot:
    """Asks for some hard vertices, by the frozen schedule and under a cap on the work."""

    def __init__(self, model: CompiledModel, evaluator: HeatBathEvaluator) -> None:
        self._graph = graph = model.graph
        self._judged, self._exceptions = model.derived(Branching), model.exceptions
        self._search: Search = BallSearch(graph, evaluator, _SCHEDULE)
        if isinstance(graph, Lattice) and suits_boxes(graph):
            self._search = BoxSearch(graph, evaluator, _SCHEDULE)
        self._checks = _CHECKS
        if isinstance(graph, Graph):
            self._checks = max(_CHECKS, _CHECKS_PER_EDGE * graph.num_edges)

    def run(self, budget: Budget) -> None:
        """Raises `WorkLimitError` if states stay unknown."""
        ids, runs, limits = self._plan()
        keys = pilot_keys(0, runs)
        # One key goes first, so that a hopeless model is refused at the cost of one.
        for part in filter(len, (keys[:1], keys[1:])):
            self.budget = budget.part(_UPDATES + self._checks, self._stop_slow_work)
            self._settle(part, ids, limits)

    def scratch_run(self, keys: Ids, ids: Ids, budget: Budget) -> None:
        """One batch of the pilot on an `ImplicitGraph`."""
        budget.max_work = self._checks = min(budget.max_work, len(keys) * _WORK_ON_IMPLICIT)
        self.budget = budget
        self._settle(keys, ids, _LIMITS_ON_IMPLICIT)

    def _settle(self, keys: Ids, ids: Ids, limits: RegionLimits) -> None:
        capped = limits._replace(checks=self._checks)
        self._search.answer(Unknowns.of(keys, ids, self.budget, 1, capped))

    def _stop_slow_work(self) -> None:
        if self.budget.checks > self._checks:
            raise WorkLimitError("the pilot passed its cap")

    def _plan(self) -> tuple[Ids, int, RegionLimits]:
        """The vertices to try, and under how many keys."""
        graph, suspects = self._graph, self._judged.suspects
        if graph.num_vertices <= 4 * _SITES and not isinstance(graph, ImplicitGraph):
            runs = min(4, -(-_SITES // graph.num_vertices))
            return np.arange(graph.num_vertices, dtype=np.uint64), runs, _LIMITS
        ids = np.union1d(suspects[:_SUSPECTS], suspects[:: -(-len(suspects) // _SUSPECTS)])
        if isinstance(graph, Lattice) and suits_boxes(graph):
            exceptions = self._exceptions
            own = exceptions.searchsorted(ids, "right") > exceptions.searchsorted(ids)
            return np.union1d(graph.box_ids(central_box(graph, _SITES)), ids[own]), 1, _LIMITS
        if isinstance(graph, Graph) or graph.num_vertices <= _LIMITS.vertices // 4:
            return ids, 1, _LIMITS
        # No region can hold the graph, and the cost of a trace has a long tail.
        return ids, 64, _LIMITS_ON_TREES
