"""The service's methods, read from its descriptor."""

from typing import Any, NamedTuple

from localgibbs_client.v1 import service_pb2

_SERVICE = service_pb2.DESCRIPTOR.services_by_name["ObjectService"]
_ARITY = {False: "unary", True: "stream"}

SERVICE_NAME: str = _SERVICE.full_name
MAX_UNARY_VALUES = 2**18
MAX_TYPED_LABELS = 2**16


class Rpc(NamedTuple):
    path: str
    request: Any
    reply: Any
    kind: str
    """gRPC's word for what is streamed: "unary_stream" is one request and many replies."""


RPCS: dict[str, Rpc] = {
    method.name: Rpc(
        f"/{SERVICE_NAME}/{method.name}",
        getattr(service_pb2, method.input_type.name),
        getattr(service_pb2, method.output_type.name),
        f"{_ARITY[method.client_streaming]}_{_ARITY[method.server_streaming]}",
    )
    for method in _SERVICE.methods
}
