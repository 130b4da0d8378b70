"""Objects of stateful methods, whose revealed state is kept in Redis."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.backward.stateful.engine import pages_of
from localgibbs.methods.backward.stateful.revealed import PAGE_BITS
from localgibbs.store.objects.record import lease_lost
from localgibbs.store.objects.stored_object import StoredObject
from localgibbs.store.state.batching import MAX_PAGES, RevealRequest
from localgibbs.store.state.lease import WAIT, Lease, Renewer, pauses
from localgibbs.store.state.page_cache import PageCache
from localgibbs.store.state.pages import PageStore
from localgibbs.store.state.versions import FIRST, Head, Version
from localgibbs.store.state.writer import Writer, committed_states
from localgibbs_client.base_object import require_lattice
from localgibbs_client.checks import Ids, States
from localgibbs_client.graphs import Box, Lattice

_FEW_VERTICES = 64
_MARGIN = 6  # a query seldom looks further from its vertices

_Answer = tuple[States, Version]


@dataclass(eq=False, repr=False)
class StatefulObject(StoredObject):
    """Reads committed colors with no lease, and leaves the rest to its writer."""

    _cache: PageCache
    _renewer: Renewer

    def __post_init__(self) -> None:
        self._pages = PageStore(self.record, self._cache)
        self._writer = Writer(self.engine, self._pages, Lease(self.record, self._renewer))

    def sample(self, ids: Ids, budget: Budget, seen: Version | None = None) -> _Answer:
        return self._answer(ids, ids, budget, seen or FIRST)

    def window(self, box: Box, budget: Budget, seen: Version | None = None) -> _Answer:
        lattice = require_lattice(self.engine.graph)
        ids = lattice.box_ids(box)
        if len(ids) <= _FEW_VERTICES or (padded := _padded(box, lattice)).size > 2 * len(ids):
            states, version = self.sample(ids, budget, seen)
        else:
            middle = np.ravel_multi_index([side // 2 for side in box.shape], box.shape)
            around = pages_of(lattice.box_ids(padded))
            states, version = self._answer(ids, ids[[middle]], budget, seen or FIRST, around)
        return states.reshape(box.shape), version

    def copy_state(
        self, keep: Callable[[dict[int, bytes]], None], restart: Callable[[], None], budget: Budget
    ) -> Head:
        if head := self._copy_if_unchanged(keep, budget):
            return head
        restart()
        lease, waiting = Lease(self.record, self._renewer), pauses(budget)
        try:
            # If Redis is too full to give the lease, it gives none to writers either.
            while lease.acquire(budget)[0] == WAIT:
                next(waiting)
            with lease:
                head = self._copy_if_unchanged(keep, budget)
        finally:
            lease.release(budget)
        if head is None:
            raise lease_lost(self.record.name)
        return head

    def _copy_if_unchanged(
        self, keep: Callable[[dict[int, bytes]], None], budget: Budget
    ) -> Head | None:
        first = None
        for head, pages in self._pages.scan(budget):
            first = first or head
            if head != first:
                return None
            keep(pages)
        return first

    def _answer(
        self, ids: Ids, probes: Ids, budget: Budget, seen: Version, around: list[int] | None = None
    ) -> _Answer:
        """Save a round trip by asking for the lease at once, unless the answer may be committed.

        `probes` are those of the vertices that show whether it may. `around` has the pages of the
        vertices and of all near them, which saves a slow search of the graph.
        """
        answer = None
        small = 0 < len(probes) <= _FEW_VERTICES and len(around or ()) <= MAX_PAGES
        if small and not self._writer.queue.busy and not len(self.engine.pins):
            own = {vertex >> PAGE_BITS for vertex in probes.tolist()}
            cached = self._pages.cached(own)
            uncached = own.difference(cached)
            if uncached or committed_states(self.engine, cached, probes).min() < 0:
                answer = self._extend(ids, budget, seen, min(uncached, default=None), around)
        states, version = answer or self._read_then_extend(ids, budget, seen, around)
        self.record.await_replicas(version, budget)
        return states, version

    def _read_then_extend(
        self, ids: Ids, budget: Budget, seen: Version, around: list[int] | None = None
    ) -> _Answer:
        own = pages_of(ids)
        if len(own) > MAX_PAGES:
            return _in_pieces(self._read_then_extend, ids, len(own), budget, seen)
        view = self._pages.read(own, [seen], budget)
        self._pages.require(view, seen)
        states, version = committed_states(self.engine, view.pages, ids), view.head.version
        unknown = states < 0
        count = np.count_nonzero(unknown)
        if not count:
            return states, version
        pages = around if count > len(ids) // _FEW_VERTICES else None
        if count == len(ids):
            return self._extend(ids, budget, version, pages=pages)
        states[unknown], version = self._extend(ids[unknown], budget, version, pages=pages)
        return states, version

    def _extend(
        self,
        ids: Ids,
        budget: Budget,
        seen: Version,
        unless_stored: int | None = None,
        pages: list[int] | None = None,
    ) -> _Answer:
        pages = pages or self.engine.pages_near(ids)
        if len(pages) > MAX_PAGES and len(ids) > 1:
            return _in_pieces(self._extend, ids, len(pages), budget, seen)
        return self._writer.extend(RevealRequest(ids, pages, budget, seen, unless_stored))


def _padded(box: Box, lattice: Lattice) -> Box:
    origin, shape = [], []
    for at, length, side, wraps in zip(*box, lattice.shape, lattice.periodic, strict=True):
        start, stop = at - _MARGIN, at + length + _MARGIN
        if not wraps:
            start, stop = max(0, start), min(side, stop)
        origin.append(start % side)
        shape.append(min(side, stop - start))
    return Box(tuple(origin), tuple(shape))


def _in_pieces(
    answer: Callable[[Ids, Budget, Version], _Answer],
    ids: Ids,
    pages: int,
    budget: Budget,
    seen: Version,
) -> _Answer:
    """Each piece builds on the last one's version, so a rollback between them is noticed."""
    parts = []
    for piece in np.array_split(ids, min(len(ids), 1 + 5 * pages // (4 * MAX_PAGES))):
        budget.charge()
        states, seen = answer(piece, budget, seen)
        parts.append(states)
    return np.concatenate(parts), seen
