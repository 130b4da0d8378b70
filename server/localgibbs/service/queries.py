"""The queries of one call to one object, within the server's limits and its share of the cores."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Protocol, TypeAlias

import numpy as np

from localgibbs import inference
from localgibbs.budget import Budget
from localgibbs.methods import Engine, windows
from localgibbs.pieces import Piece, in_blocks, in_rows, in_tiles
from localgibbs.service.calls import ServedCall
from localgibbs.service.fairness import CoreShare
from localgibbs.store import Version
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import MAX_ID, Ids, States, integer
from localgibbs_client.graphs import Box
from localgibbs_client.models import Assignment
from localgibbs_client.results import Marginal, Promise
from localgibbs_client.wire.expansion_limits import check_lookups

# Values computed at a time. A piece with state is one commit, and holds the lease meanwhile.
_STATEFUL_PIECE = 2**18
_STATELESS_PIECE = 2**19
_TILED_PIECE = 2**22

Pieces: TypeAlias = Iterator[tuple[Piece, States]]
_Answer: TypeAlias = tuple[States, Version | None]


class KeptObject(Protocol):
    """An engine with what it has revealed, kept in Redis or in this process."""

    engine: Engine

    def sample(self, ids: Ids, budget: Budget, seen: Version | None) -> _Answer: ...

    def window(self, box: Box, budget: Budget, seen: Version | None) -> _Answer: ...


class ObjectQuery:
    """The call must have entered the object. `seen` is the latest version that its caller knows."""

    def __init__(self, kept: KeptObject, call: ServedCall, seen: Version | None = None) -> None:
        self.call = call
        self.version = seen
        self.engine = kept.engine
        self.model = kept.engine.model
        self._kept = kept
        self._limits = call.calls.limits
        self._vertices_named = 0

    def count_vertices(self, count: int) -> None:
        self._vertices_named += count
        self._limits.require("max_vertices", self._vertices_named)

    def box(self, origin: Sequence[int], shape: Sequence[int]) -> Box:
        box = require_lattice(self.model.graph).box(origin, shape)
        self._limits.require("max_values", math.prod(side or 1 for side in box.shape))
        return box

    def check_draw(self, ids: Ids, count: int, start: int) -> None:
        self._limits.require("max_values", count * max(1, len(ids)))
        integer(start, "start", 0, MAX_ID - count)

    def sample(self, ids: Ids) -> States:
        with self._sliced():
            return self._sample(ids)

    def window(self, box: Box) -> States:
        with self._sliced():
            return self._window(box)

    def draw(self, ids: Ids, count: int, start: int) -> States:
        with self.call.share.sliced():
            return self.engine.draw(ids, count, self.call.budget, start)

    def marginals(
        self, ids: Ids, evidence: Sequence[Assignment], promise: Promise
    ) -> list[Marginal]:
        self._limits.require("max_probabilities", len(ids) * self.model.q)
        given = self._joined(evidence)
        with self.call.share.sliced():
            return inference.marginals(self.engine, ids, given, promise, self.call.budget)

    def log_partition(self, evidence: Assignment) -> float:
        fixed = self.model.assignment(self.engine.pins, self._joined([evidence]))
        with self.call.share.sliced():
            return inference.log_partition(self.model, fixed, self.call.budget)

    def sample_pieces(self, ids: Ids) -> Pieces:
        most = _STATEFUL_PIECE if self.engine.stateful else _STATELESS_PIECE
        return self._in_turns(in_rows(ids.shape, most), lambda at: self._sample(ids[at.slices]))

    def window_pieces(self, box: Box) -> Pieces:
        lattice = require_lattice(self.model.graph)
        return self._in_turns(self._cut(box), lambda at: self._window(at.within(box, lattice)))

    def draw_pieces(self, ids: Ids, count: int, start: int) -> Pieces:
        """Whole rows, since a method with state must reveal each sample at once."""
        self.check_draw(ids, count, start)
        return self._in_turns(
            in_rows((count, len(ids)), max(len(ids), _STATELESS_PIECE)),
            lambda at: self.engine.draw(ids, at.shape[0], self.call.budget, start + at.offset[0]),
        )

    def samples_pieces(
        self, box: Box, count: int, start: int, evidence: Sequence[Assignment], tallied: bool
    ) -> Pieces:
        """Those of `draw_window`, or if `tallied` the counts behind `frequencies`."""
        q, budget, lattice = self.model.q, self.call.budget, require_lattice(self.model.graph)
        each = q if tallied else count
        self._limits.require("max_values", max(1, box.size) * each)
        integer(count, "count", int(tallied), 2**31 - 1)
        integer(start, "start", 0, MAX_ID - count)
        with self.call.share.sliced():
            engine = windows.conditioned(self.engine, self._joined(evidence), budget)
        for block in in_blocks(
            box.shape, max(1, _TILED_PIECE // q) if tallied else _STATELESS_PIECE
        ):
            part = block.within(box, lattice)
            if tallied:
                with self.call.share.sliced():
                    shares = windows.frequencies(engine, part, count, start, budget)
                yield (
                    Piece((*block.offset, 0), shares.shape),
                    np.rint(shares * count).astype(np.int32),
                )
                continue
            for (first,), (rows,) in in_rows([count], max(1, _TILED_PIECE // max(1, part.size))):
                with self.call.share.sliced():
                    states = windows.draw_window(engine, part, rows, start + first, budget)
                yield Piece((first, *block.offset), states.shape), states

    def _sample(self, ids: Ids) -> States:
        states, self.version = self._kept.sample(ids, self.call.budget, self.version)
        return states

    def _window(self, box: Box) -> States:
        states, self.version = self._kept.window(box, self.call.budget, self.version)
        return states

    def _joined(self, evidence: Sequence[Assignment]) -> Assignment:
        given = self.model.assignment(*evidence)
        check_lookups(self.model.graph, len(given), "states of evidence")
        return given

    def _sliced(self) -> CoreShare:
        """With state, the lease already lets one call work at a time, and it must not pause."""
        return self.call.share if self.engine.stateful else self.call.share.sliced()

    def _in_turns(self, pieces: Iterable[Piece], compute: Callable[[Piece], States]) -> Pieces:
        for piece in pieces:
            with self.call.share.whole():
                states = compute(piece)
            yield piece, states

    def _cut(self, box: Box) -> Iterator[Piece]:
        if self.engine.stateful:  # colors depend on the order of asking, so keep that of the box
            return in_rows(box.shape, _STATEFUL_PIECE)
        if self.engine.tile_shape is None:
            return in_blocks(box.shape, _STATELESS_PIECE)
        return in_tiles(box.shape, _TILED_PIECE, self.engine.tile_shape, box.origin)
