"""Take HTTP requests through the gate: run them on a thread, and turn errors into statuses."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable, Collection
from concurrent.futures import Executor

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.types import Scope

from localgibbs.service.access import READ
from localgibbs.service.calls import ServedCall
from localgibbs.service.gate import Gate
from localgibbs.service.http.parameters import Parameters
from localgibbs.service.http.sources import ObjectSource
from localgibbs_client import errors
from localgibbs_client.addresses import Address

Behavior = Callable[[Parameters, ObjectSource, ServedCall], Response]

# A class that is not here has the status of its nearest base.
_STATUSES: dict[type, int] = {
    errors.Error: 500,
    errors.InvalidInputError: 400,
    errors.AuthenticationError: 401,
    errors.PermissionDeniedError: 403,
    errors.UnknownVertexError: 404,
    errors.ObjectNotFoundError: 404,
    errors.ObjectLostError: 410,
    errors.NotAdmittedError: 422,
    errors.LimitError: 422,
    errors.BusyError: 429,
    errors.CancelledError: 503,  # heard only by a client whose server is stopping
    errors.UnavailableError: 503,
    errors.DeadlineError: 504,
    errors.OutOfMemoryError: 507,
    errors.StoreFullError: 507,
}
_ADVICE = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}}


class HttpConnection:
    """One request's client. It cancels a call by closing the connection."""

    def __init__(self, scope: Scope) -> None:
        self._client = scope.get("client")
        self._active = True

    def is_active(self) -> bool:
        return self._active

    def time_remaining(self) -> float:
        return math.inf

    def peer(self) -> str:
        return str(Address(*self._client)) if self._client else ""

    def cancel(self) -> None:
        self._active = False


class Dispatcher:
    def __init__(self, gate: Gate, source: ObjectSource, threads: Executor) -> None:
        self._gate, self._source, self._threads = gate, source, threads
        self._connections: set[HttpConnection] = set()

    def endpoint(
        self, rpc: str, behavior: Behavior, known: Collection[str]
    ) -> Callable[[Request], Awaitable[Response]]:
        """`rpc` is the route's name in logs and metrics, and `known` its parameters."""

        def work(request: Request, call: ServedCall) -> Response:
            try:
                parameters = Parameters(request, [*known, *self._source.settings])
                response = behavior(parameters, self._source, call)
            except Exception as error:
                return refusal(self._gate.fail(call, error))
            self._gate.end(call)
            return response

        async def respond(request: Request) -> Response:
            connection = HttpConnection(request.scope)
            call = self._gate.open(rpc, READ, connection)
            try:
                self._gate.admit(call, request.headers.get("authorization"))
            except errors.Error as error:
                return refusal(self._gate.fail(call, error))
            self._connections.add(connection)
            watch = asyncio.create_task(_cancel_on_leaving(request, connection))
            try:
                loop = asyncio.get_running_loop()
                return await loop.run_in_executor(self._threads, work, request, call)
            finally:
                watch.cancel()
                connection.cancel()
                self._connections.discard(connection)

        return respond

    def finish(self, grace_seconds: float) -> None:
        """Wait until no call is in progress, and cancel those that outlast the grace."""
        ends = time.monotonic() + grace_seconds
        while waiting := list(self._connections):
            for connection in waiting if time.monotonic() > ends else ():
                connection.cancel()
            time.sleep(0.02)


async def _cancel_on_leaving(request: Request, connection: HttpConnection) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
    connection.cancel()


def refusal(error: errors.Error, status: int | None = None) -> Response:
    status = status or next(_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES)
    message = str(error).encode(errors="backslashreplace").decode()
    body = {"error": {"reason": error.reason, "message": message}}
    return JSONResponse(body, status, _ADVICE.get(status))


def turn_away(gate: Gate, scope: Scope, error: errors.Error, status: int | None = None) -> Response:
    """Refuse, log and count a request that has not reached its route."""
    gate.end(gate.open("HttpRequest", READ, HttpConnection(scope)), error)
    return refusal(error, status)


async def no_such_route(_: Request, cause: Exception) -> Response:
    assert isinstance(cause, HTTPException)
    problem = (
        "the routes are read-only: use GET"
        if cause.status_code == 405
        else "there is no such route: start from /v1/objects, and write a / in a name as %2F, "
        "or behind a proxy as in /v1/objects/-/window?name=a/b"
    )
    response = refusal(errors.InvalidInputError(problem), cause.status_code)
    response.headers.update(cause.headers or {})
    return response
