"""A trial run under scratch seeds, for models that no formula admits or refuses.

`auto` leaves heat-bath only where this refuses, so its verdicts are a format. They rest on the work
that a fixed schedule of attempts counts. That schedule is therefore kept here, apart from the
search of a query, which may be tuned. test_pilot.py pins the counts.
"""

import math
from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.branching import Branching
from localgibbs.methods.engine import pilot_keys
from localgibbs.methods.forward.balls import ball
from localgibbs.methods.forward.boxes import central_box
from localgibbs.methods.forward.geometry import Cover, Frontier
from localgibbs.methods.forward.heat_bath.evaluator import HeatBathEvaluator
from localgibbs.methods.forward.search import RegionLimits, Unknowns, afford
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

_FIRST_ROUNDS = 8
_FIRST_BALL = 256
_MARGINS = {1: 4.0, 2: 2.2, 3: 1.7, 4: 1.4}  # over the square root of the rounds, by dimension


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
    def __init__(self, model: CompiledModel, evaluator: HeatBathEvaluator) -> None:
        self._graph = graph = model.graph
        self._judged, self._evaluator = model.derived(Branching), evaluator
        self._sides = [s for s in graph.shape if s > 1] if isinstance(graph, Lattice) else []
        self._checks, self._exceptions = _CHECKS, model.exceptions
        self._weight = max(2, graph.max_degree / 2)  # of a vertex, against the limit on a region
        if isinstance(graph, Graph):
            self._checks, self._weight = max(_CHECKS, _CHECKS_PER_EDGE * graph.num_edges), 0
        elif isinstance(graph, ImplicitGraph):
            self._weight = min(64 * self._weight, 2**13)

    def run(self, budget: Budget) -> None:
        """Raises `WorkLimitError` if states stay unknown."""
        ids, runs, limits = self._plan()
        keys = pilot_keys(0, runs)
        settle = self._settle_in_boxes if len(self._sides) in _MARGINS else self._settle_in_balls
        # One key goes first, so that a hopeless model is refused at the cost of one.
        for part in filter(len, (keys[:1], keys[1:])):
            self.budget = budget.part(_UPDATES + self._checks, self._stop_slow_work)
            settle(Unknowns.of(part, ids, self.budget, 1, limits))

    def scratch_run(self, keys: Ids, ids: Ids, budget: Budget) -> None:
        """One batch of the pilot on an `ImplicitGraph`."""
        budget.max_work = self._checks = min(budget.max_work, len(keys) * _WORK_ON_IMPLICIT)
        self.budget = budget
        self._settle_in_balls(Unknowns.of(keys, ids, budget, 1, _LIMITS_ON_IMPLICIT))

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
        if isinstance(graph, Lattice) and len(self._sides) in _MARGINS:
            exceptions = self._exceptions
            own = exceptions.searchsorted(ids, "right") > exceptions.searchsorted(ids)
            return np.union1d(graph.box_ids(central_box(graph, _SITES)), ids[own]), 1, _LIMITS
        if isinstance(graph, Graph) or graph.num_vertices <= _LIMITS.vertices // 4:
            return ids, 1, _LIMITS
        # No region can hold the graph, and the cost of a trace has a long tail.
        return ids, 64, _LIMITS_ON_TREES

    def _trace(self, query: Unknowns, allowance: int) -> None:
        self._evaluator.tracer(allowance).attempt(query.keys, query.ids, query.out, query.budget)

    def _cover(self, ids: Ids, rounds: int) -> tuple[Cover, int]:
        margin = math.ceil(_MARGINS[len(self._sides)] * math.sqrt(rounds))
        most = min(max(2**16, (12 * margin) ** len(self._sides)), 2**22)
        return Cover(self._evaluator.layout, ids, margin, most), margin

    def _settle_in_boxes(self, query: Unknowns) -> None:
        rounds, count = _FIRST_ROUNDS, len(query.ids)
        sparse = count < 64 or self._cover(query.ids, rounds)[0].volumes.sum() > 32 * count
        if sparse and self._graph.num_vertices > 32:
            self._trace(query, 128)
        while not query.settled:
            query.on_unknown(partial(self._try_boxes, rounds=rounds))
            rounds *= 2

    def _try_boxes(self, query: Unknowns, rounds: int) -> None:
        cover, margin = self._cover(query.ids, rounds)
        afford(self.budget, query.limits, rounds, cover.volumes.max(), cover.volumes.sum())
        grid = self._evaluator.grid()
        grid.max_checks = self._checks - self.budget.checks
        run = partial(grid.attempt, cover.boxes, cover.starts, margin, rounds)
        rows = np.arange(len(query.keys))
        query.on_part(rows, cover.order, lambda q: run(q.keys, q.ids, q.out, q.budget))

    def _holds_graph(self, limits: RegionLimits) -> bool:
        fits = self._graph.num_vertices * self._weight <= limits.vertices
        return fits and not isinstance(self._graph, ImplicitGraph)

    def _settle_in_balls(self, query: Unknowns) -> None:
        few = self._graph.num_vertices <= max(32, 4 * len(query.ids))
        if not (few and self._holds_graph(query.limits)):
            self._trace(query, 1024)
        rounds, size = _FIRST_ROUNDS, _FIRST_BALL
        while not query.settled:
            self._was_cut = False
            query.on_unknown(partial(self._try_balls, rounds=rounds, size=size))
            if self._was_cut:
                rounds, size = rounds + rounds // 4, 4 * size
                query.on_unknown(partial(self._trace, allowance=min(4 * size, 2**21)))
            else:
                rounds *= 2

    def _try_balls(self, query: Unknowns, rounds: int, size: int) -> None:
        """As many balls at a time as a region holds, each of at most `size` vertices."""
        rows, columns = (np.arange(count) for count in query.out.shape)
        step = len(columns)
        if not self._holds_graph(query.limits):
            afford(self.budget, query.limits, rounds, size * self._weight, 0)
            step = int(query.limits.vertices / (size * self._weight))
        for part in np.split(columns, columns[step::step]):
            query.on_part(rows, part, partial(self._try_region, rounds=rounds, size=size))

    def _try_region(self, query: Unknowns, rounds: int, size: int) -> None:
        count, most = self._graph.num_vertices, size * len(query.ids)
        holds = self._holds_graph(query.limits)
        whole = holds and count <= max(_FIRST_BALL, 4 * len(query.ids))
        if not whole:
            frontier = Frontier(self._evaluator.topology, self._evaluator.pins)
            radius = math.ceil(3 * math.sqrt(rounds))
            vertices, cut = ball(frontier, query.ids, radius, most, self.budget)
            whole = holds and cut and count <= 2 * most
            self._was_cut |= cut and not whole
        if whole:
            vertices = np.arange(count, dtype=np.uint64)
        afford(self.budget, query.limits, rounds, 0, len(vertices))
        patch = self._evaluator.patch()
        patch.max_checks = self._checks - self.budget.checks
        patch.attempt(vertices, rounds, query.keys, query.ids, query.out, self.budget)
