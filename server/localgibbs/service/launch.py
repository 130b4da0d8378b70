"""Start Redis, the metrics and the workers, and stop them in reverse order."""

import logging
import socket
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from localgibbs.service import logs
from localgibbs.service.listening import claim
from localgibbs.service.settings import Settings
from localgibbs.service.signals import StopSignal
from localgibbs.service.workers import Workers
from localgibbs.store import EmbeddedRedis, Store
from localgibbs_client.addresses import Address
from localgibbs_client.errors import UnavailableError

_REDIS_PATIENCE_SECONDS = 3
_SUPERVISE_SECONDS = 0.5


def serve(
    settings: Settings,
    *,
    data_dir: Path | None,
    sync: bool,
    redis_program: str | None,
    workers: int,
    metrics: Address | None,
    ready: Callable[[Address, str | None], None],
) -> None:
    """Serve until SIGTERM or SIGINT. With a `data_dir`, on an embedded Redis.

    `ready` is told gRPC's address, and the explorer's URL if there is one.
    """
    stop = StopSignal()
    logs.configure(settings.log_level, settings.tokens, settings.redis_url)
    asked = Address.parse(settings.listen)
    claim(asked).close()  # to fail before anything is started
    with ExitStack() as stack:
        http_socket, url = None, None
        if settings.http is not None:  # all workers accept from this one socket
            http_socket = stack.enter_context(claim(Address.parse(settings.http.listen)))
            url = settings.http.url(http_socket.getsockname()[1])
        if data_dir is None:
            _check_outside_redis(settings)
        else:
            redis = stack.enter_context(EmbeddedRedis(data_dir, sync=sync, program=redis_program))
            settings = replace(settings, redis_url=redis.url)
        metrics_directory = None if metrics is None else _export(stack, metrics, workers)
        pool = stack.enter_context(closing(Workers(settings, http_socket, metrics_directory)))
        if workers == 1:
            from localgibbs.service.running import running  # only a worker needs gRPC

            port = stack.enter_context(running(settings, http_socket))
        else:
            port = _start_workers(pool, asked, workers)
        address = Address(asked.host, port)
        if data_dir is not None:  # only now, so that a start that fails prints just its error
            logs.log(logging.INFO, "redis", program=redis.program, version=redis.version)
        logs.log(
            logging.INFO,
            "listening",
            address=address,
            **({} if url is None else {"http": url}),
            workers=workers,
            tls=settings.tls is not None,
            tokens=len(settings.tokens),
            **({} if data_dir is None else {"data_dir": data_dir, "sync": sync}),
        )
        ready(address, url)
        while not stop.wait(_SUPERVISE_SECONDS):
            pool.replace_dead()


def _start_workers(pool: Workers, asked: Address, count: int) -> int:
    """Hold the port alone until the workers have it, so that no other server can slip in."""
    with claim(asked) as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
        port: int = holder.getsockname()[1]
        pool.start(count, Address(asked.host, port))
    return port


def _export(stack: ExitStack, address: Address, workers: int) -> str | None:
    """Serve the metrics. Returns the directory in which several workers must keep theirs."""
    from localgibbs.service.metrics import exporting  # slow to import

    directory = None
    if workers > 1:
        directory = stack.enter_context(tempfile.TemporaryDirectory(prefix="localgibbs-metrics-"))
    logs.log(logging.INFO, "metrics", address=stack.enter_context(exporting(address, directory)))
    return directory


def _check_outside_redis(settings: Settings) -> None:
    """A wrong URL or password should end the start, but a Redis that is starting too should not."""
    give_up = time.monotonic() + _REDIS_PATIENCE_SECONDS
    while True:
        try:
            with closing(Store(settings.redis_url, **settings.store_options)) as store:
                store.ping(writes=False)
                for warning in store.warnings():
                    logs.log(logging.WARNING, "redis is not durable", message=warning)
            return
        except UnavailableError:
            if time.monotonic() > give_up:
                raise
            time.sleep(0.1)
