"""What happens around every call, over gRPC or HTTP: access, limits, metrics, logs."""

import logging
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

from localgibbs.budget import DEFAULT_MAX_TABLE
from localgibbs.methods.elimination.plan import TooWideError
from localgibbs.service import logs
from localgibbs.service.access import ADMIN, Authenticator
from localgibbs.service.calls import Calls, Connection, ServedCall
from localgibbs.service.settings import Limits
from localgibbs_client.errors import Error, OutOfMemoryError

if TYPE_CHECKING:
    from localgibbs.service.metrics import Metrics

_NOTABLE = {
    "UNAUTHENTICATED",
    "PERMISSION_DENIED",
    "OBJECT_ROLLED_BACK",
    "STORED_FORMAT",
    "STORE_FULL",
    "OUT_OF_MEMORY",
}


class Gate:
    """A transport calls `open`, then `admit`, does the work, and finishes with `end` or `fail`."""

    def __init__(
        self, limits: Limits, tokens: Mapping[str, str], metrics: "Metrics | None" = None
    ) -> None:
        self.calls = Calls(limits)
        self.needs_token = bool(tokens)
        self._authenticator = Authenticator(tokens)
        self._metrics = metrics

    def open(self, rpc: str, role: str, connection: Connection) -> ServedCall:
        if self._metrics is not None:
            self._metrics.active.inc()
        return ServedCall(rpc, role, connection, self.calls)

    def admit(self, call: ServedCall, authorization: str | None) -> None:
        self._authenticator.check(authorization, call.role)
        self.calls.enter(call)

    def tick(self, interval: float) -> None:
        """Drop stalled calls, and bring the metrics up to date. It is called every `interval`."""
        self.calls.cancel_stalled(slack=interval)
        if self._metrics is not None:
            self._metrics.read_memory()

    def fail(self, call: ServedCall, cause: Exception) -> Error:
        """End a call, and return what its caller may be told. A bug is told only to the log."""
        if isinstance(cause, MemoryError):
            cause = OutOfMemoryError.of(cause)
        elif not isinstance(cause, Error):
            logs.log(logging.ERROR, "fault", cause, rpc=call.rpc)
            cause = Error(f"the server met a fault ({type(cause).__name__}): see its log")
        elif isinstance(cause, TooWideError) and self.calls.limits.max_table != DEFAULT_MAX_TABLE:
            cause = type(cause)(f"{cause} (the server's limit on tables is set by --max-table)")
        self.end(call, cause)
        return cause

    def end(self, call: ServedCall, error: Error | None = None) -> None:
        self.calls.leave(call)
        outcome = "OK" if error is None else error.reason
        seconds = time.monotonic() - call.started
        if self._metrics is not None:
            self._metrics.active.dec()
            self._metrics.record(call.rpc, outcome, seconds, call.budget.work, call.values)
        usual = logging.INFO if call.role == ADMIN else logging.DEBUG
        level = logging.WARNING if outcome in _NOTABLE else usual
        if logs.enabled(level):
            logs.log(
                level,
                "call",
                rpc=call.rpc,
                outcome=outcome,
                object=call.object_name[:2048],
                peer=call.connection.peer(),
                seconds=round(seconds, 6),
                values=call.values,
                work=call.budget.work.calls,
                **({} if error is None else {"message": str(error)}),
            )
