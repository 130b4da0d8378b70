"""Prometheus metrics. No label holds a user's text, so their number is bounded."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import prometheus_client as prometheus
from prometheus_client import multiprocess

from localgibbs.methods.elimination.memory import MEMORY
from localgibbs.service.listening import cannot_listen
from localgibbs_client.addresses import Address
from localgibbs_client.results import Work

_BUCKETS = (0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300)


class Metrics:
    """The counters of one worker. A process makes at most one of these."""

    def __init__(self, count_open: Callable[[], int]) -> None:
        self._count_open = count_open
        self._calls = prometheus.Counter(
            "localgibbs_calls", "Finished calls, by OK or the error's reason.", ["rpc", "outcome"]
        )
        self._seconds = prometheus.Histogram(
            "localgibbs_call_seconds",
            "Time from start to end of a call.",
            ["rpc"],
            buckets=_BUCKETS,
        )
        self._values = prometheus.Counter("localgibbs_values", "States and probabilities sent.")
        self._updates = prometheus.Counter("localgibbs_updates", "Updates of the scan evaluated.")
        self._checks = prometheus.Counter("localgibbs_checks", "Questions put to earlier updates.")
        self._round_trips = prometheus.Counter(
            "localgibbs_redis_round_trips", "Round trips to Redis made for queries."
        )
        self.active = prometheus.Gauge(
            "localgibbs_active_calls", "Calls in progress.", multiprocess_mode="livesum"
        )
        self.redis_up = prometheus.Gauge(
            "localgibbs_redis_up", "1 if Redis answered its last ping.", multiprocess_mode="livemin"
        )
        self._table_bytes = prometheus.Gauge(
            "localgibbs_table_bytes", "Tables in use or kept.", multiprocess_mode="livesum"
        )
        self._open_objects = prometheus.Gauge(
            "localgibbs_open_objects", "Objects ready to answer.", multiprocess_mode="livesum"
        )

    def read_memory(self) -> None:
        """Workers keep their metrics in files, so a scrape cannot ask for these."""
        self._table_bytes.set(MEMORY.nbytes)
        self._open_objects.set(self._count_open())

    def record(self, rpc: str, outcome: str, seconds: float, work: Work, values: int) -> None:
        self._calls.labels(rpc, outcome).inc()
        self._seconds.labels(rpc).observe(seconds)
        self._values.inc(values)
        self._updates.inc(work.updates)
        self._checks.inc(work.checks)
        self._round_trips.inc(work.redis_round_trips)
        self.read_memory()


@contextmanager
def exporting(address: Address, directory: str | None) -> Iterator[Address]:
    """Serve this process's metrics over HTTP, or the sum of those that workers keep in files."""
    registry = prometheus.REGISTRY
    if directory is not None:
        registry = prometheus.CollectorRegistry()
        multiprocess.MultiProcessCollector(registry, directory)  # type: ignore[no-untyped-call]
    try:
        server, _ = prometheus.start_http_server(address.port, address.host, registry)
    except OSError as error:
        raise cannot_listen(address, error) from None
    try:
        yield Address(address.host, server.server_port)
    finally:
        server.shutdown()
        server.server_close()
