"""What happens around every call: access, admission, parsing, errors, metrics and logs."""

import logging
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NoReturn

import grpc
from google.protobuf.any_pb2 import Any as AnyMessage
from google.rpc.error_details_pb2 import ErrorInfo  # type: ignore[import-untyped]
from google.rpc.status_pb2 import Status  # type: ignore[import-untyped]

from localgibbs.service import logs
from localgibbs.service.access import ADMIN, Doorman
from localgibbs.service.calls import Call, Calls
from localgibbs_client.errors import Error, InvalidInputError
from localgibbs_client.wire.arrays import parse
from localgibbs_client.wire.rpcs import Rpc
from localgibbs_client.wire.status import REASON_TRAILER, status_code

if TYPE_CHECKING:
    from localgibbs.service.metrics import Metrics

Behavior = Callable[[Any, Call], Any]

# The text travels twice, once escaped, and clients may refuse trailers beyond 8 KiB.
_MAX_MESSAGE_BYTES = 1200
_NOTABLE = {
    "UNAUTHENTICATED",
    "PERMISSION_DENIED",
    "OBJECT_ROLLED_BACK",
    "STORED_FORMAT",
    "STORE_FULL",
}


class Dispatcher:
    def __init__(self, calls: Calls, doorman: Doorman, metrics: "Metrics | None") -> None:
        self._calls = calls
        self._doorman = doorman
        self._metrics = metrics

    def handler(self, rpc: Rpc, role: str, behavior: Behavior) -> Any:
        """Wrap a behavior, which takes a request or an iterator of them, and the call.

        gRPC is told that every request is a stream of bytes, which looks the same on the wire.
        So a caller is checked and counted before anything waits for its message, and bytes that
        do not parse are the caller's mistake rather than an INTERNAL error.
        """
        name = rpc.path.rpartition("/")[2]
        many_requests = rpc.kind.startswith("stream")

        def begin(call: Call, messages: Iterator[bytes]) -> Any:
            if self._metrics is not None:
                self._metrics.active.inc()
            self._doorman.check(call.context.invocation_metadata(), role)
            self._calls.enter(call)
            if many_requests:
                return behavior((parse(rpc.request, data) for data in messages), call)
            return behavior(parse(rpc.request, first(messages)), call)

        def one_reply(messages: Iterator[bytes], context: grpc.ServicerContext) -> Any:
            call = Call(name, context, self._calls)
            try:
                reply = begin(call, messages).SerializeToString()
            except Exception as error:
                self._fail(call, role, error)
            self._end(call, role)
            return reply

        def many_replies(messages: Iterator[bytes], context: grpc.ServicerContext) -> Any:
            call = Call(name, context, self._calls)
            try:
                for reply in begin(call, messages):
                    yield reply.SerializeToString()
            except GeneratorExit:
                self._end(call, role, call.caller.why_gone())
                raise
            except Exception as error:
                self._fail(call, role, error)
            self._end(call, role)

        if rpc.kind.endswith("stream"):
            return grpc.stream_stream_rpc_method_handler(many_replies)
        return grpc.stream_unary_rpc_method_handler(one_reply)

    def _fail(self, call: Call, role: str, cause: Exception) -> NoReturn:
        if isinstance(cause, Error):
            error = cause
        elif isinstance(cause, grpc.RpcError):
            cause.__traceback__ = None  # gRPC keeps the error, and so would keep a half-read query
            error = call.caller.why_gone()
        else:
            logs.log(logging.ERROR, "fault", cause, rpc=call.rpc)
            error = Error(f"the server met a fault ({type(cause).__name__}): see its log")
        self._end(call, role, error)
        _abort(call, error)

    def _end(self, call: Call, role: str, error: Error | None = None) -> None:
        self._calls.leave(call)
        outcome = "OK" if error is None else error.reason
        seconds = time.monotonic() - call.started
        if self._metrics is not None:
            self._metrics.active.dec()
            self._metrics.record(call.rpc, outcome, seconds, call.budget.work, call.values)
        usual = logging.INFO if role == ADMIN else logging.DEBUG
        level = logging.WARNING if outcome in _NOTABLE else usual
        if logs.enabled(level):
            logs.log(
                level,
                "call",
                rpc=call.rpc,
                outcome=outcome,
                object=call.object_name[:2048],
                peer=call.context.peer(),
                seconds=round(seconds, 6),
                values=call.values,
                work=call.budget.work.calls,
                **({} if error is None else {"message": str(error)}),
            )


def first(messages: Iterator[Any]) -> Any:
    for message in messages:
        return message
    raise InvalidInputError("the call ended without a request: send one")


def _abort(call: Call, error: Error) -> NoReturn:
    code = status_code(error, call.rpc)
    text = str(error).encode(errors="backslashreplace")[:_MAX_MESSAGE_BYTES].decode(errors="ignore")
    detail = AnyMessage()
    detail.Pack(ErrorInfo(reason=error.reason, domain="localgibbs"))
    status = Status(code=code.value[0], message=text, details=[detail])
    call.context.set_trailing_metadata(
        ((REASON_TRAILER, error.reason), ("grpc-status-details-bin", status.SerializeToString()))
    )
    call.context.abort(code, text)
