"""Regions on a lattice of up to four dimensions: boxes with a margin, and windows in tiles."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import pairwise, product

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.engine import pilot_keys
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.bounding.grid import Grid
from localgibbs.methods.forward.evaluator import Tuning
from localgibbs.methods.forward.geometry import MAX_AXES, Cover
from localgibbs.methods.forward.search import RegionLimits, RegionSearch, Unknowns, afford
from localgibbs.parallel import run_pieces
from localgibbs_client.checks import Ids, States
from localgibbs_client.errors import InvalidInputError, WorkLimitError
from localgibbs_client.graphs import BaseGraph, Box, Lattice

_TILE_IN_MARGINS = 10
_THREADED_UPDATES = 2**20  # less than this is not worth a thread
_PROBE_SITES = 2**13
_PROBE_WORK = 10**9
_MOST_REACHED = 2**8  # with a reach of more sites than this, a box is mostly margin
_PILOT_HOPS = {1: 16, 2: 6, 3: 3, 4: 2}  # by dimension


def suits_boxes(graph: BaseGraph) -> bool:
    if not isinstance(graph, Lattice):
        return False
    axes = len(graph.long_axes)
    return 1 <= axes <= MAX_AXES and graph.reach**axes <= _MOST_REACHED


def pilot_margin(lattice: Lattice, margins: dict[int, int]) -> int:
    """One of the margins by dimension, or a few of the longest edges if that is more."""
    axes = len(lattice.long_axes)
    return max(margins[axes], _PILOT_HOPS[axes] * lattice.reach)


def central_box(lattice: Lattice, sites: int) -> Box:
    """About `sites` sites in the middle of a lattice, as near to a cube as its sides allow."""
    shape = _fitted(lattice, lattice.shape, sites)
    return lattice.box([(a - b) // 2 for a, b in zip(lattice.shape, shape, strict=True)], shape)


def corners_of(lattice: Lattice, box: Box) -> Ids:
    """A box as compiled code takes it: its origin and its shape, without the sides of 1."""
    return np.array(box, np.uint64).compress([side > 1 for side in lattice.shape], axis=1)


def full_box(lattice: Lattice, corners: Ids) -> Box:
    """The reverse of `corners_of`."""
    given = iter(corners.T.tolist())
    return Box(*zip(*(next(given) if side > 1 else (0, 1) for side in lattice.shape), strict=True))


def _fitted(lattice: Lattice, whole: Sequence[int], sites: float) -> list[int]:
    shape, sides, sites = list(whole), whole[: len(lattice.grid_shape)], sites / lattice.cell_size
    for done, axis in enumerate(sorted(range(len(sides)), key=sides.__getitem__)):
        shape[axis] = min(sides[axis], max(1, round(sites ** (1 / (len(sides) - done)))))
        sites /= shape[axis]
    return shape


class BoxSearch(RegionSearch):
    """Traces scattered sites, and runs boxes around the rest, from ever further back."""

    def __init__(
        self, lattice: Lattice, evaluator: BoundingEvaluator, tuning: Tuning | None = None
    ) -> None:
        super().__init__(evaluator, tuning)
        self._lattice = lattice
        self._axes = lattice.long_axes
        self._probed_rounds: int | None = None

    def margin(self, rounds: int) -> int:
        return self.tuning.margin(rounds, len(self._axes)) * self._lattice.reach

    def answer(self, query: Unknowns) -> None:
        rounds, count = self.tuning.first_rounds, len(query.ids)
        if count < 64 or self._cover(query, rounds).volumes.sum() > 32 * count:
            if self._lattice.num_vertices > 32:
                self.trace(query, self.tuning.box_trace)
        elif count > 4 * _PROBE_SITES:
            rounds = self._window_rounds(query.budget)
        self.settle(query, rounds)

    def settle(self, query: Unknowns, rounds: int, growth: float = 2, leftovers: float = 0) -> int:
        """Go back `rounds` and then further. Returns the rounds that would have come next.

        It stops once no more than the share `leftovers` is unknown.
        """
        while np.count_nonzero(query.out < 0) > leftovers * query.out.size:
            query.on_unknown(partial(self._attempt, rounds=rounds))
            rounds = math.ceil(rounds * growth)
        return rounds

    def window(self, key: Ids, box: Box, out: States, budget: Budget, threads: int) -> None:
        """Fill `out` with a box that is no larger than the lattice."""
        large = box.size > 4 * _PROBE_SITES
        rounds = self._window_rounds(budget) if large else 2 * self.tuning.first_rounds
        margin = self.margin(rounds)
        afford(budget, RegionLimits(), rounds, 0, box.size)
        budget.expect(rounds * box.size)
        idle: list[Grid] = []

        def fill(tile: tuple[slice, ...]) -> None:
            origin = [start + cut.start for start, cut in zip(box.origin, tile, strict=True)]
            part = self._lattice.box(origin, out[tile].shape)
            corners = corners_of(self._lattice, part)
            afford(budget, RegionLimits(), rounds, math.prod(self._widened(part.shape, margin)), 0)
            states = np.empty(part.size, dtype=np.int32)
            try:
                grid = idle.pop()
            except IndexError:
                grid = self.evaluator.grid()
            grid.window(corners, margin, rounds, int(key[0]), states, budget)
            idle.append(grid)
            unknown = np.flatnonzero(states < 0)
            if len(unknown):
                rest = Unknowns.of(
                    key, self._lattice.box_ids(part)[unknown], budget, 1, RegionLimits()
                )
                with rest.naming_the_place(self._lattice):
                    self.settle(rest, 2 * rounds)
                states[unknown] = rest.out[0]
            out[tile] = states.reshape(part.shape)

        run_pieces(fill, self._tiles(box, rounds, threads), threads, budget)

    def _window_rounds(self, budget: Budget) -> int:
        """Rounds that settle nearly all of a tile, found once under a scratch seed.

        Doubling up to them in every tile would triple its cost.
        """
        if self._probed_rounds is None:
            key = pilot_keys(0, 1)
            ids = self._lattice.box_ids(central_box(self._lattice, _PROBE_SITES))
            # The query is not charged, but whatever would stop it also stops the probe.
            probe = Unknowns.of(key, ids, Budget(_PROBE_WORK, budget.charge), 1, RegionLimits())
            rounds, tuning = self.tuning.first_rounds, self.tuning
            with suppress(WorkLimitError, InvalidInputError):  # as a source may be bad just there
                rounds = self.settle(probe, rounds, leftovers=0.1)
                rounds = self.settle(probe, rounds // 2 + rounds // 8, 1.25, tuning.leftovers)
                rounds = math.ceil(tuning.stretch * rounds)
            self._probed_rounds = rounds
        return self._probed_rounds

    def _region_sites(self, rounds: int) -> float:
        """The size of a region, margin included, that balances the margin against the caches."""
        wide = ((_TILE_IN_MARGINS + 2) * self.margin(rounds)) ** len(self._axes)
        wide *= self._lattice.cell_size
        return float(min(max(self.tuning.tile_sites, wide), RegionLimits().vertices // 2))

    def _widened(self, shape: Sequence[int], margin: int) -> list[int]:
        sides = zip(shape, self._lattice.grid_shape, strict=False)
        grid = [min(extent + 2 * margin, side) for extent, side in sides]
        return [*grid, *self._lattice.shape[len(grid) :]]

    def _tiles(self, box: Box, rounds: int, threads: int) -> list[tuple[slice, ...]]:
        margin = self.margin(rounds)
        whole = self._widened(box.shape, margin)
        region = _fitted(self._lattice, whole, self._region_sites(rounds))
        counts = [
            1 if room == wanted else -(-extent // max(room - 2 * margin, margin // 2))
            for extent, wanted, room in zip(box.shape, whole, region, strict=True)
        ]
        while math.prod(counts) < threads and box.size * rounds > _THREADED_UPDATES:
            axis = max(self._axes, key=lambda axis: box.shape[axis] / counts[axis])
            if box.shape[axis] / counts[axis] < 2 * margin:
                break
            counts[axis] += 1
        cuts = [
            [slice(*ends) for ends in pairwise(extent * i // count for i in range(count + 1))]
            for extent, count in zip(box.shape, counts, strict=True)
        ]
        return list(product(*cuts))

    def _cover(self, query: Unknowns, rounds: int) -> Cover:
        topology = self.evaluator.topology
        return Cover(topology, query.ids, self.margin(rounds), self._region_sites(rounds))

    def _attempt(self, query: Unknowns, rounds: int) -> None:
        cover = self._cover(query, rounds)
        sites = cover.volumes.cumsum()
        afford(query.budget, query.limits, rounds, cover.volumes.max(), sites[-1])
        margin, cuts = self.margin(rounds), [0, len(sites)]
        if query.threads > 1 and rounds * sites[-1] > _THREADED_UPDATES:
            shares = np.linspace(0, sites[-1], 4 * query.threads, endpoint=False)
            cuts = sorted({*sites.searchsorted(shares).tolist(), len(sites)})

        def run(part: Unknowns) -> None:
            def fill(ends: tuple[int, int]) -> None:
                boxes, starts = cover.boxes[ends[0] : ends[1]], cover.starts[ends[0] :]
                grid = self.evaluator.grid()
                grid.max_checks = part.limits.checks - part.budget.checks
                grid.attempt(
                    boxes, starts, margin, rounds, part.keys, part.ids, part.out, part.budget
                )

            run_pieces(fill, pairwise(cuts), part.threads, part.budget)

        if len(sites) == 1:
            run(query)
        else:
            query.on_part(np.arange(len(query.keys)), cover.order, run)
