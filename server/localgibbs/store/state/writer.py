"""One turn at extending an object: take the lease, reveal, commit, and only then answer."""

import copy

import numpy as np

from localgibbs.budget import Budget
from localgibbs.methods.backward.stateful.revealed import Revealed
from localgibbs.methods.engine import Engine
from localgibbs.store.objects.record import lease_lost
from localgibbs.store.state.batching import RequestQueue, RevealRequest
from localgibbs.store.state.lease import FULL, HELD, WAIT, Lease, pauses
from localgibbs.store.state.page_cache import Pages
from localgibbs.store.state.pages import PageStore, View
from localgibbs.store.state.versions import FIRST, Head, Version, new_lineage
from localgibbs_client.checks import Ids, States
from localgibbs_client.errors import Error, StoredFormatError, UnavailableError

_PAGES_PER_POLL = 256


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

    def extend(self, query: RevealRequest) -> tuple[States, Version]:
        self.queue.take(query, self._lead)
        if query.error is not None:
            try:
                raise query.error
            finally:
                query.error = None  # or its traceback keeps the turn's pages in a cycle
        assert query.states is not None
        assert query.version is not None
        return query.states, query.version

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

    def _take_lease(self, query: RevealRequest) -> View | None:
        """Wait for the lease, unless the query's answer turns out to be committed."""
        budget, traced = query.budget, (query.seen, self._last_sent)
        view = self._pages.read(query.pages, traced, budget, self._lease, query.unless_stored)
        waiting = None
        while view.lease_outcome != HELD:
            self._pages.require(view, query.seen)
            states = committed_states(self._engine, view.pages, query.ids)
            if states.min() >= 0:
                query.states, query.version = states, view.head.version
                if view.lease_outcome == WAIT:
                    self._lease.release(budget)
                return None
            if view.lease_outcome == FULL:
                raise self._lease.refusal()
            if view.lease_outcome == WAIT:
                next(waiting := waiting or pauses(budget))
            polled = query.pages if len(query.pages) <= _PAGES_PER_POLL else []
            view = self._pages.read(polled, traced, budget, self._lease)
        return view

    def _reveal_and_commit(self, view: View, queries: list[RevealRequest]) -> None:
        leader = queries[0]
        budget, trips = leader.budget, leader.budget.redis_round_trips
        if len(queries) > 1 or len(view.pages) < len(leader.pages):
            view = self._widen(view, queries, budget)
        version, pending = view.head
        changes, pending_now = self._reveal(view, pending, queries)
        # Failed queries commit too. Otherwise what lasts would depend on draws already read.
        if changes or pending_now != pending:
            version = self._last_sent = self._successor(view, version)
            self._pages.commit(view, Head(version, pending_now), changes, self._lease, budget)
        else:
            self._lease.release(budget)
        for query in queries:
            query.version = version
        for follower in queries[1:]:
            follower.budget.redis_round_trips += budget.redis_round_trips - trips

    def _widen(self, view: View, queries: list[RevealRequest], budget: Budget) -> View:
        """Fetch the pages of all the queries."""
        pages = {page: None for query in queries for page in query.pages}
        traced = [self._last_sent, *(query.seen for query in queries)]
        wider = self._pages.read(pages, traced, budget)
        if wider.packed_head != view.packed_head:
            raise lease_lost(self._pages.record.name)
        return wider

    def _reveal(
        self, view: View, pending: int | None, queries: list[RevealRequest]
    ) -> tuple[dict[int, bytes], int | None]:
        """Give each query its states or its error. Returns the changed pages and `pending`."""
        budget = queries[0].budget
        state = Revealed(lambda page: fetching[0].load(self._pages.more(view, page, budget)))
        fetching = [state]
        state.load(view.pages)
        state.pending = pending
        for query in queries:
            try:
                self._pages.require(view, query.seen)
                query.budget.charge()
                query.states = self._engine.sample(query.ids, query.budget, state)
            except StoredFormatError:
                raise  # the state is half loaded, and must not be stored
            except Error as error:
                # Without its traceback, which would hold the turn's pages in a cycle.
                query.error = copy.copy(error)
            except BaseException as error:
                query.error = error
        fetching.clear()  # ends the cycle, so that the memory is freed at once
        return state.take_changes(), state.pending

    def _successor(self, view: View, version: Version) -> Version:
        unbroken = self._last_sent != FIRST and view.holds(self._last_sent)
        return Version(version.number + 1, self._last_sent.lineage if unbroken else new_lineage())
