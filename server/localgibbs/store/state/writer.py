"""One turn at extending an object: take the lease, reveal, commit, and only then answer."""

import copy
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.engine import Engine
from localgibbs.store.objects.record import lease_lost
from localgibbs.store.state.batching import RequestQueue, RevealRequest
from localgibbs.store.state.lease import FULL, HELD, KEEP, OFFER, RELEASE, WAIT, Lease, pauses
from localgibbs.store.state.page_cache import Pages
from localgibbs.store.state.pages import PageStore, PageView
from localgibbs.store.state.versions import FIRST, Head, Version, new_lineage
from localgibbs_client.checks import Ids, States
from localgibbs_client.errors import Error, StoredFormatError, UnavailableError

_PAGES_PER_POLL = 256
_VERTICES_PER_COMMIT = 2**16


def committed_states(engine: Engine, pages: Pages, ids: Ids) -> States:
    """What the pages and the pins already say, else -1. Reads no randomness."""
    state = Revealed()
    state.load(pages)
    states = state.known(ids)
    pins = engine.pins
    if len(pins):
        rows = np.minimum(np.searchsorted(pins.ids, ids), len(pins) - 1)
        states = np.where(pins.ids[rows] == ids, pins.states[rows], states).astype(np.int32)
    return states


class Writer:
    """Each turn works on a private copy of its pages, so nothing uncommitted can be read."""

    def __init__(self, engine: Engine, pages: PageStore, lease: Lease) -> None:
        self.queue = RequestQueue()
        self._engine = engine
        self._pages = pages
        self._lease = lease
        self._last_sent = FIRST
        self._lease_kept = False

    def extend(self, request: RevealRequest) -> tuple[States, Version]:
        self.queue.take(request, self._lead, self._rest)
        if request.error is not None:
            try:
                raise request.error
            finally:
                request.error = None  # or its traceback keeps the turn's pages in a cycle
        assert request.states is not None
        assert request.version is not None
        return request.states, request.version

    def _lead(self, leader: RevealRequest) -> None:
        try:
            view = self._take_lease(leader)
            if view is not None:
                with self._lease:
                    self._reveal_and_commit(view, [leader, *self.queue.join(leader)])
        except UnavailableError:
            raise  # a release would only wait for Redis again
        except BaseException:
            self._lease.release(leader.budget)
            raise

    def _take_lease(self, request: RevealRequest) -> PageView | None:
        """Wait for the lease, unless the request's answer turns out to be committed."""
        budget, traced = request.budget, (request.seen, self._last_sent)
        view = self._pages.read(request.pages, traced, budget, self._lease, request.unless_stored)
        waiting = None
        while view.lease_outcome != HELD:
            self._pages.require(view, request.seen)
            states = committed_states(self._engine, view.pages, request.ids)
            if states.min() >= 0:
                request.states, request.version = states, view.head.version
                if view.lease_outcome == WAIT:
                    self._lease.release(budget)
                return None
            if view.lease_outcome == FULL:
                raise self._lease.refusal()
            if view.lease_outcome == WAIT:
                next(waiting := waiting or pauses(budget))
            polled = request.pages if len(request.pages) <= _PAGES_PER_POLL else []
            view = self._pages.read(polled, traced, budget, self._lease)
        return view

    def _rest(self) -> None:
        """Give up a lease that was kept for a request which then did not need it."""
        if self._lease_kept:
            self._lease_kept = False
            self._lease.release(Budget())

    def _reveal_and_commit(self, view: PageView, requests: list[RevealRequest]) -> None:
        leader = requests[0]
        budget, trips = leader.budget, leader.budget.redis_round_trips
        if len(requests) > 1 or len(view.pages) < len(leader.pages):
            view = self._widen(view, requests, budget)
        self._lease_kept = False
        state = self._reveal(view, requests)
        # Failed queries commit too. Otherwise what lasts would depend on draws already read.
        changes = state.take_changes()
        if changes or state.pending != view.head.pending:
            more = self.queue.has_waiting
            self._commit(view, changes, state.pending, OFFER if more else RELEASE, budget)
            self._lease_kept = more
        else:
            self._lease.release(budget)
        version = view.head.version
        for request in requests:
            request.version = version
        for follower in requests[1:]:
            follower.budget.redis_round_trips += budget.redis_round_trips - trips

    def _widen(self, view: PageView, requests: list[RevealRequest], budget: Budget) -> PageView:
        """Fetch the pages of all the requests."""
        pages = {page: None for request in requests for page in request.pages}
        traced = [self._last_sent, *(request.seen for request in requests)]
        wider = self._pages.read(pages, traced, budget)
        if wider.packed_head != view.packed_head:
            raise lease_lost(self._pages.record.name)
        return wider

    def _reveal(self, view: PageView, requests: list[RevealRequest]) -> Revealed:
        """Give each request its states or its error.

        Redis stores each piece of a large request while the next is being worked out.
        """
        budget, storing = requests[0].budget, _Background()

        def fetch(page: int) -> None:
            storing.wait()
            fetching[0].load(self._pages.more(view, page, budget))

        state = Revealed(fetch)
        fetching = [state]
        state.load(view.pages)
        state.pending = view.head.pending
        try:
            for request in requests:
                try:
                    self._pages.require(view, request.seen)
                    request.states = self._sample(request, state, view, storing)
                except StoredFormatError:
                    raise  # the state is half loaded, and must not be stored
                except Error as error:
                    # Without its traceback, which would hold the turn's pages in a cycle.
                    request.error = copy.copy(error)
                except BaseException as error:
                    request.error = error
        finally:
            fetching.clear()  # ends the cycle, so that the memory is freed at once
            storing.close()
        return state

    def _sample(
        self, request: RevealRequest, state: Revealed, view: PageView, storing: "_Background"
    ) -> States:
        parts: list[States] = []
        state.reserve(len(request.ids))
        for piece in _pieces(request.ids):
            if parts:
                changes = state.take_changes()
                storing.start(self._commit, view, changes, state.pending, KEEP, request.budget)
            request.budget.charge()
            parts.append(self._engine.sample(piece, request.budget, state))
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _commit(
        self,
        view: PageView,
        changes: dict[int, bytes],
        pending: int | None,
        afterwards: bytes,
        budget: Budget,
    ) -> None:
        unbroken = self._last_sent != FIRST and view.holds(self._last_sent)
        lineage = self._last_sent.lineage if unbroken else new_lineage()
        self._last_sent = Version(view.head.version.number + 1, lineage)
        head = Head(self._last_sent, pending)
        self._pages.commit(view, head, changes, self._lease, afterwards, budget)


def _pieces(ids: Ids) -> Iterator[Ids]:
    """Small at both ends, since Redis waits for the first and the caller for the last."""
    least, done = 3 * _VERTICES_PER_COMMIT // 8, 0
    while len(ids) - done > 3 * least // 2:
        size = min(max(min(2 * done, (len(ids) - done) // 2), least), _VERTICES_PER_COMMIT)
        yield ids[done : done + size]
        done += size
    yield ids[done:]


class _Background:
    """Calls, in order, in another thread. If one fails the rest are dropped, and `wait` raises."""

    def __init__(self) -> None:
        self._thread: ThreadPoolExecutor | None = None
        self._latest: Future[None] | None = None

    def start(self, call: Callable[..., None], *arguments: object) -> None:
        before = self._latest
        if before is not None and before.done():
            before.result()

        def run() -> None:
            if before is not None:
                before.result()
            call(*arguments)

        self._thread = self._thread or ThreadPoolExecutor(1, "commit")
        self._latest = self._thread.submit(run)

    def wait(self) -> None:
        if self._latest is not None:
            self._latest.result()

    def close(self) -> None:
        if self._thread is not None:
            self._thread.shutdown(wait=False)
        self.wait()
