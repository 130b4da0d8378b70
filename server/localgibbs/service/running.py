"""One serving process: its store, its gate, its transports, and the watch over Redis."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager

from localgibbs.service import logs
from localgibbs.service.allocator import tune_allocator
from localgibbs.service.gate import Gate
from localgibbs.service.grpc.server import GrpcServer
from localgibbs.service.settings import Settings
from localgibbs.store import Store
from localgibbs_client.errors import Error

_WATCH_SECONDS = 0.5


@contextmanager
def running(
    settings: Settings, http_socket: socket.socket | None, share_port: bool = False
) -> Iterator[int]:
    """Serve within the block, which is given gRPC's port. Leaving it shuts down gracefully."""
    tune_allocator(settings.limits.table_bytes)
    metrics = None

    def report_health(up: bool) -> None:
        grpc_server.report_health(up)
        if metrics is not None:
            metrics.redis_up.set(up)

    with ExitStack() as stack:
        store = stack.enter_context(closing(Store(settings.redis_url, **settings.store_options)))
        if settings.metrics:
            from localgibbs.service.metrics import Metrics  # slow to import

            metrics = Metrics(store.count_open)
        gate = Gate(settings.limits, settings.tokens, metrics)
        grpc_server = stack.enter_context(closing(GrpcServer(settings, gate, store, share_port)))
        if settings.http is not None and http_socket is not None:
            from localgibbs.service.http.server import serving_http  # slow to import
            from localgibbs.service.http.sources import StoreSource

            source = StoreSource(store, settings, grpc_server.port)
            stack.enter_context(
                serving_http(http_socket, settings.http, gate, source, settings.grace_seconds)
            )
        stack.callback(grpc_server.stop)  # so that both transports' grace periods overlap
        report_health(True)
        stop = threading.Event()
        threading.Thread(
            target=_watch, args=(store, gate, report_health, stop), daemon=True
        ).start()
        stack.callback(stop.set)
        yield grpc_server.port
        logs.log(logging.INFO, "stopping", calls=len(gate.calls))


def _watch(store: Store, gate: Gate, report: Callable[[bool], None], stop: threading.Event) -> None:
    """Keep the health status in step with Redis, and call the gate's `tick`."""
    up = True
    while not stop.wait(_WATCH_SECONDS):
        gate.tick(_WATCH_SECONDS)
        try:
            store.ping()
        except Error as error:
            if up and not stop.is_set():
                logs.log(logging.ERROR, "redis is down", message=error)
                report(up := False)
        else:
            if not up:
                logs.log(logging.INFO, "redis is back")
                report(up := True)
