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
    """The vertices of one query that may have no color yet."""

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
    """One request's thread leads each turn, and works for all who join it."""

    def __init__(self) -> None:
        self.busy = False
        self._waiting: deque[RevealRequest] = deque()
        self._joined: list[RevealRequest] = []
        self._lock = threading.Lock()

    @property
    def has_waiting(self) -> bool:
        return bool(self._waiting)

    def take(
        self,
        request: RevealRequest,
        lead: Callable[[RevealRequest], None],
        rest: Callable[[], None],
    ) -> None:
        """Return once `request` has its version or error, from `lead` in this thread or another.

        `rest` is called after a turn that no other follows at once.
        """
        with self._lock:
            if self.busy:
                request.woken = threading.Event()
                self._waiting.append(request)
            else:
                self.busy = request.leads = True
        try:
            while request.woken is not None and not request.woken.wait(_CHARGE_SECONDS):
                request.budget.charge()
            if request.leads:
                lead(request)
        except BaseException as error:
            self._leave(request, error, rest)
            raise
        self._leave(request, None, rest)

    def join(self, leader: RevealRequest) -> list[RevealRequest]:
        """The waiting requests that fit in the leader's turn, oldest first."""
        pages, vertices = len(leader.pages), len(leader.ids)
        with self._lock:
            while self._waiting:
                pages += len(self._waiting[0].pages)
                vertices += len(self._waiting[0].ids)
                if pages > MAX_PAGES or vertices > _MAX_SHARED_VERTICES:
                    break
                self._joined.append(self._waiting.popleft())
            return self._joined

    def _leave(
        self, request: RevealRequest, error: BaseException | None, rest: Callable[[], None]
    ) -> None:
        with self._lock:
            if not request.leads:
                if error is not None and request in self._waiting:
                    self._waiting.remove(request)
                return
            followers, self._joined = self._joined, []
            for follower in followers:
                if follower.version is None and follower.error is None:
                    follower.error = copy.copy(error)
                _wake(follower)
            if self._pass_lead():
                return
        try:
            rest()
        finally:
            with self._lock:
                self.busy = self._pass_lead()

    def _pass_lead(self) -> bool:
        if not self._waiting:
            return False
        self._waiting[0].leads = True
        _wake(self._waiting.popleft())
        return True


def _wake(request: RevealRequest) -> None:
    assert request.woken is not None
    request.woken.set()
