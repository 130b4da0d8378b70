"""One gRPC server on one store."""

import logging
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection, reflection_pb2

from localgibbs.service import logs
from localgibbs.service.access import ADMIN, READ, Doorman
from localgibbs.service.allocator import tune_allocator
from localgibbs.service.calls import Calls
from localgibbs.service.grpc.catalog import Catalog
from localgibbs.service.grpc.dispatch import Behavior, Dispatcher
from localgibbs.service.grpc.queries import Queries
from localgibbs.service.grpc.threads import CallThreads
from localgibbs.service.listening import cannot_listen
from localgibbs.service.settings import Settings
from localgibbs.store import Store
from localgibbs_client.errors import Error
from localgibbs_client.wire.rpcs import RPCS, SERVICE_NAME, Rpc

if TYPE_CHECKING:
    from localgibbs.service.metrics import Metrics

# Threads beyond the limit on calls, so that refusals and health checks never wait.
_SPARE_THREADS = 16
_WATCH_SECONDS = 0.5
_OPTIONS = (
    ("grpc.enable_channelz", 0),
    # No compression, with which a small request could swell before its size is checked.
    ("grpc.compression_enabled_algorithms_bitset", 1),
    # Accept the pings by which clients notice a frozen server, and notice dead clients.
    ("grpc.http2.min_ping_interval_without_data_ms", 5000),
    ("grpc.keepalive_permit_without_calls", 1),
    ("grpc.keepalive_time_ms", 60_000),
)


@contextmanager
def running(settings: Settings, share_port: bool = False) -> Iterator[int]:
    """Serve within the block, which is given the port. Leaving it shuts down gracefully."""
    tune_allocator()
    metrics = None
    if settings.metrics:
        from localgibbs.service.metrics import Metrics  # slow to import

        metrics = Metrics()
    calls = Calls(settings.limits)
    with (
        closing(Store(settings.redis_url, **settings.store_options)) as store,
        # Leaving the pool waits for cancelled queries, which still commit what they revealed.
        CallThreads(settings.limits.max_calls + _SPARE_THREADS) as threads,
    ):
        options = (*_OPTIONS, ("grpc.so_reuseport", int(share_port)))
        server = grpc.server(threads, options=options)  # type: ignore[arg-type]
        dispatcher = Dispatcher(calls, Doorman(settings.tokens), metrics)
        _add_objects(server, dispatcher, store)
        _add_reflection(server, dispatcher)
        watch = _Watch(store, calls, metrics)
        health_pb2_grpc.add_HealthServicer_to_server(watch.health, server)
        port = _bind(server, settings)
        server.start()
        watch.start()
        try:
            yield port
        finally:
            logs.log(logging.INFO, "stopping", calls=len(calls))
            watch.stop()
            server.stop(settings.grace_seconds).wait()


def _add_objects(server: grpc.Server, dispatcher: Dispatcher, store: Store) -> None:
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
        "StreamQuery": (READ, queries.stream),
        "ResolveLabels": (READ, queries.resolve_labels),
        "ExportObject": (ADMIN, catalog.export),
        "ImportObject": (ADMIN, catalog.import_),
    }
    handlers = {name: dispatcher.handler(rpc, *behaviors[name]) for name, rpc in RPCS.items()}
    server.add_registered_method_handlers(SERVICE_NAME, handlers)


def _add_reflection(server: grpc.Server, dispatcher: Dispatcher) -> None:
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
    handler = dispatcher.handler(
        rpc, READ, lambda requests, call: servicer.ServerReflectionInfo(requests, call.context)
    )
    server.add_registered_method_handlers(reflection.SERVICE_NAME, {name: handler})


def _bind(server: grpc.Server, settings: Settings) -> int:
    try:
        if settings.tls is None:
            return server.add_insecure_port(settings.listen)
        key, chain = settings.tls
        credentials = grpc.ssl_server_credentials([(key.encode(), chain.encode())])
        return server.add_secure_port(settings.listen, credentials)
    except RuntimeError as error:
        raise cannot_listen(settings.listen, error) from None


class _Watch(threading.Thread):
    """Keeps the health status in step with Redis, and drops stalled calls."""

    def __init__(self, store: Store, calls: Calls, metrics: "Metrics | None") -> None:
        super().__init__(name="watch", daemon=True)
        self.health = health.HealthServicer()
        self._store, self._calls, self._metrics = store, calls, metrics
        self._stopping = threading.Event()
        self._report(up=True)

    def run(self) -> None:
        while not self._stopping.wait(_WATCH_SECONDS):
            self._calls.cancel_stalled(slack=_WATCH_SECONDS)
            try:
                self._store.ping()
            except Error as error:
                if self._up and not self._stopping.is_set():
                    logs.log(logging.ERROR, "redis is down", message=error)
                    self._report(up=False)
            else:
                if not self._up:
                    logs.log(logging.INFO, "redis is back")
                    self._report(up=True)

    def stop(self) -> None:
        self._stopping.set()
        self.health.enter_graceful_shutdown()

    def _report(self, up: bool) -> None:
        self._up = up
        statuses = health_pb2.HealthCheckResponse
        for service in ("", SERVICE_NAME):
            self.health.set(service, statuses.SERVING if up else statuses.NOT_SERVING)
        if self._metrics is not None:
            self._metrics.redis_up.set(up)
