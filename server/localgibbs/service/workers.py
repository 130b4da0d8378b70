"""Several server processes on one port. Run as a module, this is one of them.

A worker reads its settings from standard input, which keeps secrets off its command line. It
stops when that pipe closes, as it does however its parent ends. Its one argument is the
descriptor of the HTTP socket, if there is one.
"""

import logging
import os
import pickle
import socket
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from typing import IO, cast

from localgibbs.service import logs
from localgibbs.service.settings import Settings
from localgibbs.service.signals import StopSignal
from localgibbs_client.addresses import Address
from localgibbs_client.errors import Error, UnavailableError

_READY = "ready\n"
_EXIT_SECONDS = 30


class Worker:
    def __init__(self, settings: Settings, environment: dict[str, str], sockets: list[int]) -> None:
        self.process = subprocess.Popen(
            # -P keeps a folder named localgibbs in the working directory from being imported.
            [sys.executable, "-P", "-m", __name__, *map(str, sockets)],
            pass_fds=sockets,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
        )
        self._input = cast(IO[bytes], self.process.stdin)
        self._output = cast(IO[bytes], self.process.stdout)
        with suppress(BrokenPipeError):
            pickle.dump(settings, self._input)
            self._input.flush()

    def wait_ready(self) -> None:
        if self._output.readline() != _READY.encode():
            raise UnavailableError("a worker failed to start: see the log above")

    def ask_to_stop(self) -> None:
        with suppress(BrokenPipeError):
            self._input.close()

    def reap(self, seconds: float) -> None:
        self.ask_to_stop()
        try:
            self.process.wait(seconds)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()
        self._output.close()


class Workers:
    def __init__(
        self, settings: Settings, http_socket: socket.socket | None, metrics_directory: str | None
    ) -> None:
        self._sockets = [] if http_socket is None else [http_socket.fileno()]
        self._settings = settings
        self._metrics_directory = metrics_directory
        self._environment = dict(os.environ)
        if metrics_directory is not None:
            self._environment["PROMETHEUS_MULTIPROC_DIR"] = metrics_directory
        self._workers: list[Worker] = []

    def start(self, count: int, address: Address) -> None:
        self._settings = replace(self._settings, listen=str(address))
        self._workers.extend(self._new_worker() for _ in range(count))
        for worker in self._workers:
            worker.wait_ready()

    def replace_dead(self) -> None:
        for index, worker in enumerate(self._workers):
            status = worker.process.poll()
            if status is None:
                continue
            logs.log(logging.ERROR, "worker ended", worker=worker.process.pid, status=status)
            worker.reap(0)
            if self._metrics_directory is not None:
                from prometheus_client.multiprocess import mark_process_dead

                mark_process_dead(worker.process.pid, self._metrics_directory)  # type: ignore[no-untyped-call]
            self._workers[index] = self._new_worker()

    def close(self) -> None:
        for worker in self._workers:
            worker.ask_to_stop()
        for worker in self._workers:
            worker.reap(self._settings.grace_seconds + _EXIT_SECONDS)

    def _new_worker(self) -> Worker:
        return Worker(self._settings, self._environment, self._sockets)


def main() -> int:
    stop = StopSignal()
    settings: Settings = pickle.load(sys.stdin.buffer)
    logs.configure(settings.log_level, settings.tokens, settings.redis_url)
    from localgibbs.service.running import running  # the parent has no use for gRPC

    http_socket = socket.socket(fileno=int(sys.argv[1])) if settings.http else None
    try:
        with running(settings, http_socket, share_port=True):
            print(_READY, end="", flush=True)
            stop.wait(or_readable=sys.stdin.fileno())
    except Error as error:
        logs.log(logging.ERROR, "worker failed", message=error)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
