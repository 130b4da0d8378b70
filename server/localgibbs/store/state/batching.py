"""Queries on one object in one process take turns, and those that wait share the next turn."""

import copy
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from localgibbs.budget import Budget
from localgibbs.store.state.versions import Version
from localgibbs_client.checks import Ids, States

MAX_PAGES = 2**14
"""The most pages that a turn asks for. It bounds how long one script can hold up Redis."""

_MAX_SHARED_VERTICES = 2**16
_CHARGE_SECONDS = 0.02


@dataclass(slots=True, eq=False)
class RevealRequest:
    ids: Ids
    pages: list[int]
    budget: Budget
    seen: Version
    unless_stored: int | None = None
    """A page of the query's own: if it exists, the answer may be committed already."""
    states: States | None = None
    version: Version | None = None
    """Set once `states` are committed."""
    error: BaseException | None = None
    leads: bool = False
    woken: threading.Event | None = None


class RequestQueue:
    """One query's thread leads each turn, and works for all who join it."""

    def __init__(self) -> None:
        self.busy = False
        self._waiting: deque[RevealRequest] = deque()
        self._joined: list[RevealRequest] = []
        self._lock = threading.Lock()

    def take(self, query: RevealRequest, lead: Callable[[RevealRequest], None]) -> None:
        """Return once `query` has its version or error, from `lead` in this thread or another."""
        with self._lock:
            if self.busy:
                query.woken = threading.Event()
                self._waiting.append(query)
            else:
                self.busy = query.leads = True
        try:
            while query.woken is not None and not query.woken.wait(_CHARGE_SECONDS):
                query.budget.charge()
            if query.leads:
                lead(query)
        except BaseException as error:
            self._leave(query, error)
            raise
        self._leave(query, None)

    def join(self, leader: RevealRequest) -> list[RevealRequest]:
        """The waiting queries that fit in the leader's turn, oldest first."""
        pages, vertices = len(leader.pages), len(leader.ids)
        with self._lock:
            while self._waiting:
                pages += len(self._waiting[0].pages)
                vertices += len(self._waiting[0].ids)
                if pages > MAX_PAGES or vertices > _MAX_SHARED_VERTICES:
                    break
                self._joined.append(self._waiting.popleft())
            return self._joined

    def _leave(self, query: RevealRequest, error: BaseException | None) -> None:
        with self._lock:
            if not query.leads:
                if error is not None and query in self._waiting:
                    self._waiting.remove(query)
                return
            woken, self._joined = self._joined, []
            for follower in woken:
                if follower.version is None and follower.error is None:
                    follower.error = copy.copy(error)
            self.busy = bool(self._waiting)
            if self.busy:
                woken.append(self._waiting.popleft())
                woken[-1].leads = True
        for other in woken:
            assert other.woken is not None
            other.woken.set()
