"""Where the chains run, and from how far back. Only the cost of a query depends on it.

A cluster method needs few rounds and wide regions, the reverse of a method that updates one site
from its neighbors. So a region grows much faster than the rounds do, and is worth remembering.
"""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from localgibbs.methods.forward.balls import ball
from localgibbs.methods.forward.boxes import full_box
from localgibbs.methods.forward.evaluator import Indices
from localgibbs.methods.forward.geometry import Cover, Frontier
from localgibbs.methods.forward.random_cluster.admission import fits_whole
from localgibbs.methods.forward.random_cluster.chains import Region
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs.methods.forward.search import RegionLimits, Search, Unknowns, afford
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids
from localgibbs_client.graphs import BaseGraph, Box, Lattice

_FIRST_ROUNDS = 4
_GROWTH = 1.25  # of the rounds, while the region grows too
_ROUNDS_IN_A_PART = 512  # what a region with a rim does not show by then, it never will
_REGION_EDGES = 2**24  # keeps a region under 1 GiB
_BATCH = 2**16  # vertices that are run together, over small regions or over keys

_REMEMBERED_VERTICES = 2**22
_REMEMBERED_REGIONS = 16
_WORTH_REMEMBERING = 2**11

_SLOWNESS = {2: 2, 3: 7, 4: 20}  # by q: the rounds squared over the margin, in a plane
_PROBE_SITES = 2**14
_FIRST_BALL = 32


def limits_in_a_part(graph: BaseGraph) -> RegionLimits:
    """Those of a region that has a rim."""
    return RegionLimits(_ROUNDS_IN_A_PART, int(_REGION_EDGES / (1 + max(graph.max_degree, 2) / 2)))


class ClusterSearch(Search):
    """Grows regions until the query is known, and remembers the states of the costly ones."""

    evaluator: ClusterEvaluator

    def __init__(self, graph: BaseGraph, evaluator: ClusterEvaluator, own_key: int | None) -> None:
        super().__init__(evaluator)
        self._graph, self.own_key = graph, own_key
        self._most = limits_in_a_part(graph).vertices
        self._row_rounds: float = _FIRST_ROUNDS
        self._whole: Region | None = None  # kept for later rows, if it is small
        # Vertices and their states under the object's own seed, the newest first. The tuple is
        # replaced and never changed, so threads need no lock.
        self._remembered: tuple[tuple[Ids, NDArray[np.int16]], ...] = ()

    @abstractmethod
    def settle(self, query: Unknowns) -> None:
        """Like `answer`, for a query of which nothing is remembered."""

    def answer(self, query: Unknowns) -> None:
        self._recall(query)
        query.on_unknown(self.settle)

    def _recall(self, query: Unknowns) -> None:
        for vertices, states in self._remembered if self._is_own(query) else ():
            query.on_unknown(partial(_look_up, vertices=vertices, states=states))

    def _is_own(self, query: Unknowns) -> bool:
        return len(query.keys) == 1 and int(query.keys[0]) == self.own_key

    def _remember(self, vertices: Ids, states: NDArray[np.int16]) -> None:
        known = states >= 0
        kept = [(vertices[known], states[known])]
        room = _REMEMBERED_VERTICES - len(kept[0][0])
        for older in self._remembered[: _REMEMBERED_REGIONS - 1]:
            if (room := room - len(older[0])) >= 0:
                kept.append(older)
        self._remembered = tuple(kept)

    def _takes_whole(self, sites: float) -> bool:
        """Whether regions of this many sites in all should give way to the whole graph."""
        return fits_whole(self._graph) and 2 * sites >= self._graph.num_vertices

    def _settle_whole(self, query: Unknowns, rounds: int) -> None:
        vertices = np.arange(self._graph.num_vertices, dtype=np.uint64)
        graph = self._graph
        whole = Box((0,) * graph.ndim, graph.shape) if isinstance(graph, Lattice) else None
        region = self._whole or self.evaluator.region(vertices, query.budget, whole)
        if not self._is_own(query):
            self._whole = region if len(vertices) <= _BATCH else None
            self._settle_rows(region, query)
            return
        if len(vertices) < _WORTH_REMEMBERING:
            self._settle_in(region, query, rounds)
            return
        # The rest costs little more, and then no later query costs anything.
        everything = Unknowns.of(query.keys, vertices, query.budget, query.threads, query.limits)
        self._settle_in(region, everything, max(rounds, 2 * _FIRST_ROUNDS))
        query.out[:] = everything.out[:, query.ids]

    def _settle_rows(self, region: Region, query: Unknowns) -> None:
        """Start from the rounds that earlier rows needed, so that about one row in ten fails."""
        rounds = round(guess := self._row_rounds)
        self._foresee(query, rounds, 0, region.edge_count)
        query.on_unknown(partial(self._attempt, region=region, rounds=rounds))
        failed = (query.out < 0).any(axis=1).mean()
        self._settle_in(region, query, 2 * rounds)
        self._row_rounds = max(_FIRST_ROUNDS, guess * 1.5 ** (failed - 0.1))

    def _settle_in(self, region: Region, query: Unknowns, rounds: int) -> None:
        """The region has no rim, so only rounds can be short."""
        while not query.settled:
            self._foresee(query, rounds, 0, region.edge_count)
            query.on_unknown(partial(self._attempt, region=region, rounds=rounds))
            rounds *= 4 if (query.out < 0).mean() > 0.2 else 2

    def _foresee(self, query: Unknowns, rounds: int, vertices: float, edges: float) -> None:
        """Check an attempt whose largest region has `vertices`, if that has a rim."""
        limits = limits_in_a_part(self._graph) if vertices else query.limits
        afford(query.budget, limits, rounds, vertices, 2 * edges)
        query.budget.expect(int(2 * rounds * edges * (query.out < 0).any(axis=1).sum()))

    def _attempt(
        self, query: Unknowns, region: Region, rounds: int, reached: NDArray[np.bool_] | None = None
    ) -> None:
        """Fill in what gets known. `reached` gains the upper clusters of what does not."""
        vertices = np.asarray(region.vertices)
        columns, step = vertices.searchsorted(query.ids), -(-_BATCH // len(vertices))
        for first in range(0, len(query.keys), step):
            keys, out = query.keys[first : first + step], query.out[first : first + step]
            states, roots, *_ = self.evaluator.run(
                region, keys, rounds, query.budget, query.threads
            )
            np.maximum(out, states[:, columns], out=out)
            if reached is not None:
                clusters = roots + (np.arange(len(keys), dtype=np.uint64)[:, None] << np.uint64(32))
                reached |= np.isin(clusters, clusters[:, columns][out < 0]).any(axis=0)
        if self._is_own(query) and len(vertices) >= _WORTH_REMEMBERING:
            self._remember(vertices, states[0])


def _look_up(query: Unknowns, vertices: Ids, states: NDArray[np.int16]) -> None:
    if len(vertices):
        rows = np.minimum(vertices.searchsorted(query.ids), len(vertices) - 1)
        query.out[0] = np.where(vertices[rows] == query.ids, states[rows], -1)


class ClusterBoxes(ClusterSearch):
    """On a lattice of up to four dimensions."""

    def __init__(self, lattice: Lattice, evaluator: ClusterEvaluator, own_key: int | None) -> None:
        super().__init__(lattice, evaluator, own_key)
        self._lattice, self._sides = lattice, [side for side in lattice.grid_shape if side > 1]
        self._dense_rounds: int | None = None

    def margin(self, rounds: int) -> int:
        """About as wide as clusters get at a coupling that needs these rounds. Measured."""
        dimensions = max(1, sum(side > 16 for side in self._sides))
        width = max(rounds, rounds**2 / _SLOWNESS.get(self.evaluator.weights.q, 40))
        margin: int = math.ceil(width ** (2 / dimensions)) * self._lattice.reach
        most = self._most / self._lattice.cell_size
        while math.prod(min(side, 2.5 * margin) for side in self._sides) > most:
            margin = margin * 7 // 8
        return margin

    def settle(self, query: Unknowns) -> None:
        rounds = _FIRST_ROUNDS
        if len(query.ids) > 4 * _PROBE_SITES and not self._takes_whole(len(query.ids)):
            rounds = self._probe(query)
        self._climb(query, rounds)

    def _probe(self, query: Unknowns) -> int:
        """The rounds for a large query, from a part of it. Failing on all of it costs too much."""
        cover = Cover(self.evaluator.topology, query.ids, 1, _PROBE_SITES)
        part = cover.order[: cover.starts[1]]
        if 8 * len(part) < _PROBE_SITES:
            return _FIRST_ROUNDS  # the vertices are scattered

        def climb(probe: Unknowns) -> None:
            self._dense_rounds = self._climb(probe, _FIRST_ROUNDS)

        if self._dense_rounds is None:
            query.on_part(np.arange(len(query.keys)), part, climb)
        return self._dense_rounds or _FIRST_ROUNDS

    def _climb(self, query: Unknowns, rounds: int) -> int:
        """Returns the rounds that would have come next."""
        while not query.settled:
            query.on_unknown(partial(self._run_boxes, rounds=rounds))
            rounds = math.ceil(rounds * _GROWTH)
        return rounds

    def _run_boxes(self, query: Unknowns, rounds: int) -> None:
        margin = self.margin(rounds)
        tile = min(max(_BATCH, (16 * margin) ** len(self._sides)), self._most)
        cover = Cover(self.evaluator.topology, query.ids, margin, tile)
        sites = cover.volumes.cumsum()
        if self._takes_whole(sites[-1]):
            self._settle_whole(query, rounds)
            return
        self._foresee(query, rounds, cover.volumes.max(), sites[-1] * self._graph.max_degree / 2)
        # Sources are read for one box at a time.
        batch = 1 if self.evaluator.readings else _BATCH // len(query.keys) or 1
        cuts = [0, *(np.flatnonzero(np.diff(sites // batch)) + 1).tolist(), len(sites)]

        def run(ends: tuple[int, int]) -> None:
            boxes = [full_box(self._lattice, box) for box in cover.boxes[slice(*ends)]]
            boxes = [self._lattice.widened(box, margin) for box in boxes]
            vertices = np.sort(np.concatenate(list(map(self._lattice.box_ids, boxes))))
            if len(boxes) > 1:
                vertices = vertices[np.append(True, vertices[1:] != vertices[:-1])]
            region = self.evaluator.region(vertices, query.budget, boxes[0])
            columns = cover.order[cover.starts[ends[0]] : cover.starts[ends[1]]]
            attempt = partial(self._attempt, region=region, rounds=rounds)
            _on_columns(query, columns, lambda part: part.on_unknown(attempt))

        # A region keeps two threads busy, one with each chain.
        run_pieces(run, pairwise(cuts), -(-query.threads // 2), query.budget)


class ClusterBalls(ClusterSearch):
    """On any graph. A ball grows around the clusters that left a vertex unknown."""

    def settle(self, query: Unknowns) -> None:
        if self._takes_whole(_FIRST_BALL * len(query.ids)):
            self._settle_whole(query, _FIRST_ROUNDS)
            return
        step = max(1, _BATCH // _FIRST_BALL // len(query.keys))
        pieces = np.split(np.arange(len(query.ids)), range(step, len(query.ids), step))
        threads = -(-query.threads // 2)
        run_pieces(partial(_on_columns, query, attempt=self._grow), pieces, threads, query.budget)

    def _grow(self, query: Unknowns) -> None:
        frontier = Frontier(self.evaluator.topology, self.evaluator.pins)
        centers, rounds, size = query.ids, _FIRST_ROUNDS, _FIRST_BALL
        while unknown := int((query.out < 0).any(axis=0).sum()):
            most = max(min(size * unknown, self._most), size, 2 * len(centers))
            if self._takes_whole(most):
                self._recall(query)  # an earlier piece may have done it
                query.on_unknown(partial(self._settle_whole, rounds=_FIRST_ROUNDS))
                return
            if not fits_whole(self._graph):
                self._foresee(query, rounds, min(size, self._graph.num_vertices), 0)
            vertices, _ = ball(frontier, centers, rounds**2, most, query.budget)
            region = self.evaluator.region(vertices, query.budget)
            if not region.has_rim:
                self._settle_in(region, query, rounds)
                return
            self._foresee(query, rounds, 0, region.edge_count)
            reached = np.zeros(len(vertices), dtype=np.bool_)
            query.on_unknown(partial(self._attempt, region=region, rounds=rounds, reached=reached))
            centers, rounds, size = vertices[reached], math.ceil(rounds * _GROWTH), 4 * size


def _on_columns(query: Unknowns, columns: Indices, attempt: Callable[[Unknowns], None]) -> None:
    query.on_part(np.arange(len(query.keys)), columns, attempt)
