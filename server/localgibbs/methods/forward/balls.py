"""Regions on any graph: all vertices within some distance of the query."""

import math
from functools import partial

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.evaluator import Tuning
from localgibbs.methods.forward.geometry import Frontier
from localgibbs.methods.forward.search import RegionSearch, Unknowns, afford
from localgibbs_client.checks import Ids
from localgibbs_client.graphs import BaseGraph, Graph, ImplicitGraph

_MAX_ALLOWANCE = 2**21


class BallSearch(RegionSearch):
    """Traces each vertex, and then runs ever larger balls around those that stay unknown."""

    def __init__(
        self, graph: BaseGraph, evaluator: BoundingEvaluator, tuning: Tuning | None = None
    ) -> None:
        super().__init__(evaluator, tuning)
        self._graph = graph
        self._weight = _vertex_weight(graph)

    def answer(self, query: Unknowns) -> None:
        if not self._takes_whole_graph(query):
            self.trace(query, self.tuning.ball_trace)
        rounds, size = self.tuning.first_rounds, self.tuning.first_ball
        while not query.settled:
            cuts: list[bool] = []
            query.on_unknown(partial(self._attempt, rounds=rounds, size=size, cuts=cuts))
            if any(cuts):
                # A ball reached its size before its radius, so more room helps more than more
                # rounds. A trace needs far less room than a ball.
                rounds, size = rounds + rounds // 4, size * 4
                query.on_unknown(partial(self.trace, allowance=min(4 * size, _MAX_ALLOWANCE)))
            else:
                rounds *= 2

    def _fits_whole(self, query: Unknowns) -> bool:
        listed = not isinstance(self._graph, ImplicitGraph)
        return listed and self._graph.num_vertices * self._weight <= query.limits.vertices

    def _takes_whole_graph(self, query: Unknowns) -> bool:
        return self._graph.num_vertices <= max(32, 4 * len(query.ids)) and self._fits_whole(query)

    def _attempt(self, query: Unknowns, rounds: int, size: int, cuts: list[bool]) -> None:
        """Run balls of at most `size` vertices an id, and note whether that cut them short."""
        patch = self.evaluator.patch()
        frontier = Frontier(self.evaluator.topology, self.evaluator.pins)

        def run(part: Unknowns) -> None:
            vertices, cut = self._region(frontier, part, math.ceil(3 * math.sqrt(rounds)), size)
            cuts.append(cut)
            afford(part.budget, part.limits, rounds, 0, len(vertices))
            patch.max_checks = part.limits.checks - part.budget.checks
            patch.attempt(vertices, rounds, part.keys, part.ids, part.out, part.budget)

        if self._fits_whole(query):
            run(query)
            return
        afford(query.budget, query.limits, rounds, size * self._weight, 0)
        step = int(query.limits.vertices / (size * self._weight))
        rows, columns = np.arange(len(query.keys)), np.arange(len(query.ids))
        for start in range(0, len(columns), step):
            query.on_part(rows, columns[start : start + step], run)

    def _region(
        self, frontier: Frontier, query: Unknowns, radius: int, size: int
    ) -> tuple[Ids, bool]:
        everything, most = self._graph.num_vertices, size * len(query.ids)
        whole = self._fits_whole(query)
        if not (whole and everything <= max(self.tuning.first_ball, 4 * len(query.ids))):
            vertices, cut = ball(frontier, query.ids, radius, most, query.budget)
            if not (whole and cut and everything <= 2 * most):
                return vertices, cut
        return np.arange(everything, dtype=np.uint64), False


def _vertex_weight(graph: BaseGraph) -> float:
    """What one vertex, with its edges, counts towards the limit on a region."""
    if isinstance(graph, Graph):
        return 0  # it fits in memory already
    weight = max(2, graph.max_degree / 2)
    if isinstance(graph, ImplicitGraph):  # a Python function makes each vertex slow to reach
        return min(64 * weight, 2**13)
    return weight


def ball(frontier: Frontier, ids: Ids, radius: int, most: int, budget: Budget) -> tuple[Ids, bool]:
    """The increasing ids within `radius` of `ids`, and whether `most` stopped the search early."""
    rings = [ids[:0], _distinct(ids)]
    room, cut = most - len(rings[1]), False
    while len(rings[-1]) and len(rings) - 2 < radius and not cut:
        found = frontier.free_neighbors(rings[-1], 4 * most, budget)
        ring = np.setdiff1d(_distinct(found), np.concatenate(rings[-2:]), assume_unique=True)
        cut = len(found) == 4 * most or len(ring) > room
        rings.append(ring[:room])
        room -= len(ring)
    return np.sort(np.concatenate(rings)), cut


def _distinct(ids: Ids) -> Ids:
    """`np.unique`, which takes several times longer."""
    ordered = np.sort(ids)
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
