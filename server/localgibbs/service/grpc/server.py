"""The gRPC server, with its services."""

import threading
from concurrent.futures import ThreadPoolExecutor
from typing import Any, cast

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from localgibbs.service.access import ADMIN, READ
from localgibbs.service.calls import ServedCall
from localgibbs.service.gate import Gate
from localgibbs.service.grpc.catalog import Catalog
from localgibbs.service.grpc.dispatch import Behavior, handler
from localgibbs.service.grpc.queries import Queries
from localgibbs.service.listening import cannot_listen
from localgibbs.service.settings import Settings
from localgibbs.store import Store
from localgibbs_client.wire.rpcs import RPCS, SERVICE_NAME, Rpc

# Threads beyond the limit on calls, so that refusals and health checks never wait.
_SPARE_THREADS = 16
_OPTIONS = (
    ("grpc.enable_channelz", 0),
    # No compression, with which a small request could swell before its size is checked.
    ("grpc.compression_enabled_algorithms_bitset", 1),
    # Accept the pings by which clients notice a frozen server, and notice dead clients.
    ("grpc.http2.min_ping_interval_without_data_ms", 5000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.keepalive_time_ms", 60_000),
)


class GrpcServer:
    """Listens from its creation on."""

    def __init__(self, settings: Settings, gate: Gate, store: Store, share_port: bool) -> None:
        self._grace_seconds = settings.grace_seconds
        self._stopped: threading.Event | None = None
        self._threads = ThreadPoolExecutor(settings.limits.max_calls + _SPARE_THREADS, "grpc-call")
        options = (*_OPTIONS, ("grpc.so_reuseport", int(share_port)))
        self._server = server = grpc.server(self._threads, options=options)
        _add_objects(server, gate, store)
        _add_reflection(server, gate)
        self._health = health.HealthServicer()
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        self.report_health(up=True)
        self.port = _bind(server, settings)
        server.start()

    def report_health(self, up: bool) -> None:
        statuses = health_pb2.HealthCheckResponse
        for service in ("", SERVICE_NAME):
            self._health.set(service, statuses.SERVING if up else statuses.NOT_SERVING)

    def stop(self) -> threading.Event:
        """Take no new calls. The event is set once those in progress have ended."""
        self._health.enter_graceful_shutdown()
        self._stopped = self._stopped or self._server.stop(self._grace_seconds)
        return self._stopped

    def close(self) -> None:
        self.stop().wait()
        self._threads.shutdown()  # cancelled queries still commit what they revealed


def _add_objects(server: grpc.Server, gate: Gate, store: Store) -> None:
    catalog, queries = Catalog(store), Queries(store)
    behaviors: dict[str, tuple[str, Behavior]] = {
        "CreateObject": (ADMIN, catalog.create),
        "UploadObject": (ADMIN, catalog.upload),
        "GetObject": (READ, catalog.get),
        "GetDescription": (READ, catalog.description),
        "ListObjects": (READ, catalog.list),
        "DeleteObject": (ADMIN, catalog.delete),
        "Sample": (READ, queries.sample),
        "Window": (READ, queries.window),
        "Draw": (READ, queries.draw),
        "Marginals": (READ, queries.marginals),
        "LogPartition": (READ, queries.log_partition),
        "StreamQuery": (READ, queries.stream),
        "ResolveLabels": (READ, queries.resolve_labels),
        "ExportObject": (ADMIN, catalog.export),
        "ImportObject": (ADMIN, catalog.import_),
    }
    handlers = {name: handler(gate, rpc, *behaviors[name]) for name, rpc in RPCS.items()}
    server.add_registered_method_handlers(SERVICE_NAME, handlers)


def _add_reflection(server: grpc.Server, gate: Gate) -> None:
    """Reflection is a stream that holds a thread, so it is admitted like any other call."""
    name = "ServerReflectionInfo"
    servicer = reflection.ReflectionServicer(
        [SERVICE_NAME, health.SERVICE_NAME, reflection.SERVICE_NAME]
    )
    rpc = Rpc(
        f"/{reflection.SERVICE_NAME}/{name}",
        reflection_pb2.ServerReflectionRequest,
        reflection_pb2.ServerReflectionResponse,
        "stream_stream",
    )

    def reflect(requests: Any, call: ServedCall) -> Any:
        return servicer.ServerReflectionInfo(requests, cast(grpc.ServicerContext, call.connection))

    server.add_registered_method_handlers(
        reflection.SERVICE_NAME, {name: handler(gate, rpc, READ, reflect)}
    )


def _bind(server: grpc.Server, settings: Settings) -> int:
    try:
        if settings.tls is None:
            return server.add_insecure_port(settings.listen)
        key, chain = settings.tls
        credentials = grpc.ssl_server_credentials([(key.encode(), chain.encode())])
        return server.add_secure_port(settings.listen, credentials)
    except RuntimeError as error:
        raise cannot_listen(settings.listen, error) from None
