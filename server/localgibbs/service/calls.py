"""The calls in progress: their budgets, their number and their age."""

import threading
import time
from typing import Protocol

from localgibbs.budget import Budget
from localgibbs.parallel import available_cores
from localgibbs.service.fairness import CoreShare, TurnQueue
from localgibbs.service.settings import Limits
from localgibbs_client.errors import BusyError, CancelledError, DeadlineError, Error

# A client's deadline reaches the server rounded, so its cancellation may come slightly sooner.
_DEADLINE_SLACK = 0.05


class Connection(Protocol):
    """What a transport knows of one call's client. gRPC's own context is such a thing."""

    def is_active(self) -> bool: ...

    def time_remaining(self) -> float: ...

    def peer(self) -> str: ...

    def cancel(self) -> object: ...


class Caller:
    """Whether anyone still waits for a call's answer.

    The call's budget refers to this and not to the call, so that no cycle outlives it.
    """

    def __init__(self, connection: Connection, expires: float, limits: Limits) -> None:
        self.expires = expires
        self._connection = connection
        self._limits = limits

    def check_waiting(self) -> None:
        if not self._connection.is_active() or time.monotonic() > self.expires:
            raise self.why_gone()

    def why_gone(self) -> Error:
        if time.monotonic() > self.expires:
            return DeadlineError(f"the call needs more {self._limits.refusal('max_call_seconds')}")
        if self._connection.time_remaining() < _DEADLINE_SLACK:
            return DeadlineError("the call's deadline passed")
        return CancelledError("the call was cancelled")


class _SharingBudget(Budget):
    def __init__(self, limits: Limits, share: CoreShare) -> None:
        super().__init__(limits.max_work, share.report, max_table=limits.max_table)
        self._share = share

    def stand_by(self) -> None:
        self._share.give_way()


class ServedCall:
    """One call over gRPC or HTTP, from its first byte to its status."""

    def __init__(self, rpc: str, role: str, connection: Connection, calls: "Calls") -> None:
        limits = calls.limits
        self.rpc = rpc
        self.role = role
        """The role that the caller needs."""
        self.connection = connection
        self.calls = calls
        self.started = time.monotonic()
        self.caller = Caller(connection, self.started + limits.max_call_seconds, limits)
        self.share = CoreShare(self.caller.check_waiting)
        self.budget = _SharingBudget(limits, self.share)
        self.object_name = ""
        self.values = 0


class Calls:
    """Admits calls up to the limits. It refuses rather than queues, so a client can move on."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self._active: set[ServedCall] = set()
        self._queues: dict[str, TurnQueue] = {}
        self._cores = max(2, available_cores())
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._active)

    def enter(self, call: ServedCall) -> None:
        with self._lock:
            if len(self._active) >= self.limits.max_calls:
                raise BusyError(f"the server is at its limit of {self._busy('max_calls')}")
            self._active.add(call)

    def enter_object(self, call: ServedCall, name: str) -> None:
        """One object gets only part of the slots, so that others find some free."""
        call.object_name = name
        with self._lock:
            queue = self._queues.setdefault(name, TurnQueue(self._cores))
            if len(queue.members) >= self.limits.max_calls_per_object:
                raise BusyError(
                    f"the object is at its limit of {self._busy('max_calls_per_object')}"
                )
            queue.members.add(call.share)
            call.share.queue = queue

    def leave(self, call: ServedCall) -> None:
        with self._lock:
            self._active.discard(call)
            if queue := self._queues.get(call.object_name):
                queue.members.discard(call.share)
                if not queue.members:
                    del self._queues[call.object_name]

    def cancel_stalled(self, slack: float) -> None:
        """Drop calls past the time limit that cannot notice, as they wait on a silent client."""
        cutoff = time.monotonic() - slack
        with self._lock:
            stalled = [call for call in self._active if call.caller.expires < cutoff]
        for call in stalled:
            call.connection.cancel()

    def _busy(self, limit: str) -> str:
        flag = limit.replace("_", "-")
        return f"{getattr(self.limits, limit)} calls at once (--{flag}): ask again shortly"
