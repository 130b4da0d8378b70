"""Boxes of a model whose weights or pins come from sources.

A box needs only its own weights. So they are read and compiled for each box, and the method's usual
evaluator runs on those. docs/formats/sources.md states the pilot, whose verdicts `auto` follows.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, Generic, TypeVar

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.engine import pilot_keys
from localgibbs.methods.forward.bounding.evaluator import BoundingEvaluator
from localgibbs.methods.forward.bounding.grid import Grid
from localgibbs.methods.forward.boxes import central_box, corners_of, full_box, pilot_margin
from localgibbs.methods.forward.evaluator import Evaluator, Indices
from localgibbs.methods.pins import check_pinned_edges
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import Ids
from localgibbs_client.errors import InvalidInputError
from localgibbs_client.graphs import Box, Lattice
from localgibbs_client.models import Assignment
from localgibbs_client.sources import Lazy

_Evaluator = TypeVar("_Evaluator", bound=Evaluator)

_RING = 4  # in longest edges: how far beyond its margin a region may read
_ALIGNMENT = {1: 256, 2: 16, 3: 4, 4: 1}  # by dimension, so that nearby boxes share a reading
_KEPT_BOXES, _KEPT_SITES = 8, 2**19
_TILE_WEIGHTS = 2**22
_STEPS_AHEAD, _WALKING_WEIGHTS = 6, 2**16

_PILOT_SITES = 2**8
_PILOT_MARGINS = {1: 128, 2: 48, 3: 12, 4: 6}
_PILOT_REGION = 2**15  # a region of fewer sites runs for more rounds


class Readings(Generic[_Evaluator]):
    """Makes the evaluator of any box, and keeps the latest, since a query comes back to them."""

    def __init__(
        self,
        model: CompiledModel,
        pins: Assignment,
        new_evaluator: Callable[[CompiledModel, Assignment], _Evaluator],
    ) -> None:
        self._model, self._pins, self._new_evaluator = model, pins, new_evaluator
        self.lattice = require_lattice(model.graph)
        self.dimensions = len(self.lattice.long_axes)
        # The tuple is replaced and never changed, so threads need no lock.
        self._kept: tuple[tuple[Box, _Evaluator], ...] = ()
        self._last = Box((), ())
        leaves = (leaf for source in model.sources.values() for leaf in source.leaves())
        # A user's data is read only where it is needed, and has a cache of its own.
        self._reads_ahead = pins.mask is None and not any(isinstance(x, Lazy) for x in leaves)

    def around(self, inner: Box, margin: int) -> _Evaluator:
        """An evaluator for a box with its margin."""
        margin += _RING * self.lattice.reach
        needed = self.lattice.widened(inner, margin)
        last, self._last = self._last, inner
        for box, evaluator in self._kept:
            if self._holds(box, needed):
                return evaluator
        if ahead := self._ahead(last, inner):
            with suppress(InvalidInputError):  # a bad number out there is no fault of this box
                return self._read(ahead, margin)
        return self._read(inner, margin)

    def _ahead(self, last: Box, inner: Box) -> Box | None:
        """If small boxes come each beside the last, as a game asks, this one and the next few."""
        is_small = inner.size * self._model.sourced_entries() <= _WALKING_WEIGHTS
        if not (self._reads_ahead and is_small and last.shape == inner.shape):
            return None
        sides = zip(inner.origin, last.origin, self.lattice.shape, strict=True)
        moves = [(x - before + side // 2) % side - side // 2 for x, before, side in sides]
        if sum(abs(move) / n for move, n in zip(moves, inner.shape, strict=True)) != 1:
            return None
        axes = list(zip(*inner, (_STEPS_AHEAD * move for move in moves), strict=True))
        return Box(
            tuple(x + min(0, by) for x, _, by in axes), tuple(n + abs(by) for _, n, by in axes)
        )

    def _read(self, inner: Box, margin: int) -> _Evaluator:
        box = self.lattice.widened(inner, margin, _ALIGNMENT[self.dimensions])
        model, pins = self._model.within(box), self._pins.within(self.lattice, box)
        if self._pins.mask is not None:
            check_pinned_edges(model, pins, self.lattice.box_ids(box))
        evaluator = self._new_evaluator(model, pins)
        kept, room = [(box, evaluator)], _KEPT_SITES - box.size
        for older in self._kept[: _KEPT_BOXES - 1]:
            if (room := room - older[0].size) >= 0:
                kept.append(older)
        self._kept = tuple(kept)
        return evaluator

    def _holds(self, outer: Box, inner: Box) -> bool:
        axes = zip(*outer, *inner, self.lattice.shape, strict=True)
        return all(
            room == side or (x - start) % side + n <= room for start, room, x, n, side in axes
        )


class SourcedEvaluator(BoundingEvaluator):
    """It has only grids, which read each box as they come to it."""

    def __init__(
        self,
        model: CompiledModel,
        pins: Assignment,
        new_evaluator: Callable[[CompiledModel, Assignment], Any],
    ) -> None:
        Evaluator.__init__(self, model.topology, pins)
        self.readings: Readings[BoundingEvaluator] = Readings(model, pins, new_evaluator)
        tuning = new_evaluator(model.without_sources(), model.no_pins).tuning
        most = _TILE_WEIGHTS // model.sourced_entries()
        self.traces, self.tuning = False, tuning._replace(tile_sites=min(tuning.tile_sites, most))

    def grid(self, vectorized: bool = True) -> Any:
        return _SourcedGrid(self.readings, vectorized)

    def unsettled_box(self, rounds: int, loose_sweeps: bool, budget: Budget) -> Box | None:
        """The pilot: the first of its boxes that stays unknown after `rounds`, if any does."""
        margin, key = pilot_margin(self.readings.lattice, _PILOT_MARGINS), int(pilot_keys(0, 1)[0])
        for box in pilot_boxes(self.readings.lattice):
            corners = corners_of(self.readings.lattice, box)
            sites = self.readings.lattice.widened(box, margin).size
            last = rounds << max(0, (_PILOT_REGION // sites).bit_length() - 1)
            # Fewer rounds, a thinner margin and vector code only loosen the bound.
            runs = [(True, last >> shift) for shift in (8, 6, 4, 2, 0) if last >> shift >= 8]
            out = np.empty(box.size, np.int32)
            for vectorized, each in runs + [(False, last)] * loose_sweeps:
                thinner = margin if each == last else min(margin, math.ceil(2 * math.sqrt(each)))
                self.grid(vectorized).window(corners, thinner, each, key, out, budget)
                if out.min() >= 0:
                    break
            else:
                return box
        return None


def pilot_boxes(lattice: Lattice) -> Iterator[Box]:
    """The central box, and the same at a quarter and at three quarters of the diagonal."""
    shape = central_box(lattice, _PILOT_SITES).shape
    room = [side - extent for side, extent in zip(lattice.shape, shape, strict=True)]
    origins = (tuple(each * quarters // 4 for each in room) for quarters in (2, 1, 3))
    return (Box(origin, shape) for origin in dict.fromkeys(origins))


class _SourcedGrid:
    """Hands each box to a `Grid` of its own."""

    max_checks = 0  # only pilots set one, and none of those reads a source

    def __init__(self, readings: Readings[BoundingEvaluator], vectorized: bool) -> None:
        self._readings, self._vectorized = readings, vectorized

    def attempt(self, boxes: Ids, starts: Indices, margin: int, *rest: Any) -> None:
        for at, box in enumerate(boxes):
            self._grid(box, margin).attempt(boxes[at : at + 1], starts[at:], margin, *rest)

    def window(self, box: Ids, margin: int, *rest: Any) -> None:
        self._grid(box, margin).window(box, margin, *rest)

    def _grid(self, box: Ids, margin: int) -> Grid:
        evaluator = self._readings.around(full_box(self._readings.lattice, box), margin)
        return evaluator.grid(self._vectorized)
