"""Take gRPC calls through the gate: parse their requests, and turn errors into statuses."""

from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import grpc
from google.protobuf.any_pb2 import Any as AnyMessage
from google.rpc.error_details_pb2 import ErrorInfo  # type: ignore[import-untyped]
from google.rpc.status_pb2 import Status  # type: ignore[import-untyped]

from localgibbs.service.calls import ServedCall
from localgibbs.service.gate import Gate
from localgibbs_client.errors import Error, InvalidInputError
from localgibbs_client.wire.arrays import parse
from localgibbs_client.wire.rpcs import Rpc
from localgibbs_client.wire.status import DETAIL_TRAILER, REASON_TRAILER, status_code

Behavior = Callable[[Any, ServedCall], Any]

# The text travels twice, once escaped, and clients may refuse trailers beyond 8 KiB.
_MAX_MESSAGE_BYTES = 1200


def handler(gate: Gate, rpc: Rpc, role: str, behavior: Behavior) -> Any:
    """Wrap a behavior, which takes a request or an iterator of them, and the call.

    gRPC is told that every request is a stream of bytes, which looks the same on the wire.
    So a caller is checked and counted before anything waits for its message, and bytes that
    do not parse are the caller's mistake rather than an INTERNAL error.
    """
    name = rpc.path.rpartition("/")[2]
    many_requests = rpc.kind.startswith("stream")

    def begin(call: ServedCall, messages: Iterator[bytes], context: grpc.ServicerContext) -> Any:
        headers = context.invocation_metadata() if gate.needs_token else ()
        gate.admit(call, next((str(v) for key, v in headers if key == "authorization"), None))
        if many_requests:
            return behavior((parse(rpc.request, data) for data in messages), call)
        return behavior(parse(rpc.request, first(messages)), call)

    def fail(call: ServedCall, cause: Exception, context: grpc.ServicerContext) -> NoReturn:
        if isinstance(cause, grpc.RpcError):
            cause.__traceback__ = None  # gRPC keeps the error, and so would keep a half-read query
            cause = call.caller.why_gone()
        _abort(context, name, gate.fail(call, cause))

    def one_reply(messages: Iterator[bytes], context: grpc.ServicerContext) -> Any:
        call = gate.open(name, role, context)
        try:
            reply = begin(call, messages, context).SerializeToString()
        except Exception as error:
            fail(call, error, context)
        gate.end(call)
        return reply

    def many_replies(messages: Iterator[bytes], context: grpc.ServicerContext) -> Any:
        call = gate.open(name, role, context)
        try:
            for reply in begin(call, messages, context):
                yield reply.SerializeToString()
        except GeneratorExit:
            gate.end(call, call.caller.why_gone())
            raise
        except Exception as error:
            fail(call, error, context)
        gate.end(call)

    if rpc.kind.endswith("stream"):
        return grpc.stream_stream_rpc_method_handler(many_replies)
    return grpc.stream_unary_rpc_method_handler(one_reply)


def first(messages: Iterator[Any]) -> Any:
    for message in messages:
        return message
    raise InvalidInputError("the call ended without a request: send one")


def _abort(context: grpc.ServicerContext, rpc: str, error: Error) -> NoReturn:
    code = status_code(error, rpc)
    text = str(error).encode(errors="backslashreplace")[:_MAX_MESSAGE_BYTES].decode(errors="ignore")
    detail = AnyMessage()
    detail.Pack(ErrorInfo(reason=error.reason, domain="localgibbs"))
    status = Status(code=code.value[0], message=text, details=[detail])
    trailers = [(REASON_TRAILER, error.reason)]
    if error.detail:
        trailers.append((DETAIL_TRAILER, error.detail))
    packed = "grpc-status-details-bin", status.SerializeToString()
    context.set_trailing_metadata((*trailers, packed))
    context.abort(code, text)
