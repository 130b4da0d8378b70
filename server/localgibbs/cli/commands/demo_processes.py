"""The server and the clients of the demo, each a `localgibbs` process."""

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from localgibbs_client.errors import Error

_PATIENCE_SECONDS = 120
_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Process:
    def __init__(self, arguments: Sequence[object], log: IO[bytes]) -> None:
        self._name = f"`localgibbs {arguments[0]}`"
        self._log = log
        self._popen = subprocess.Popen(
            # -P keeps a folder named localgibbs in the current directory from being imported.
            [sys.executable, "-P", "-m", "localgibbs", *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=log,
            # The user's own Redis, server and tokens have no part in the demo.
            env={k: v for k, v in os.environ.items() if not k.startswith("LOCALGIBBS_")},
        )
        self.pid = self._popen.pid

    def address(self) -> str:
        """Wait until a server listens."""
        output = self._popen.stdout
        assert output is not None
        spoke = select.select([output], [], [], _PATIENCE_SECONDS)[0]
        words = output.readline().decode().split() if spoke else []
        if words[:2] != ["listening", "on"]:
            raise self._failure()
        return words[2]

    def document(self) -> Any:
        """Wait for a client's JSON."""
        try:
            output, _ = self._popen.communicate(timeout=_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            raise self._failure() from None
        if self._popen.returncode:
            raise self._failure()
        return json.loads(output)

    def stop(self) -> None:
        if self._popen.poll() is not None and self._popen.stdout:
            self._popen.stdout.close()
            return
        self._popen.terminate()
        try:
            self._popen.communicate(timeout=_PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self._popen.kill()
            self._popen.communicate()

    def _failure(self) -> Error:
        self._log.seek(0)
        said = self._log.read().decode(errors="replace").strip().splitlines() or ["no answer"]
        return Error(f"the demo's {self._name} failed: {said[-1].removeprefix('localgibbs: ')}")


class Stage:
    """A temporary directory and the processes that use it. Made by `staged`."""

    def __init__(self, cleanup: ExitStack) -> None:
        self._cleanup = cleanup
        self._folder = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="lg-demo-")))

    def serve(self, redis_program: str | None) -> Process:
        flags = ["--listen", "127.0.0.1:0", "--data-dir", self._folder / "data"]
        return self.run("serve", *flags, *["--redis-program", redis_program] * bool(redis_program))

    def run(self, *arguments: object) -> Process:
        log = self._cleanup.enter_context(tempfile.TemporaryFile(dir=self._folder))  # noqa: SIM115
        with _endings_put_off():
            process = Process(arguments, log)
            self._cleanup.callback(process.stop)
        return process


@contextmanager
def staged() -> Iterator[Stage]:
    """Leaves no process and no file, also after Ctrl-C, SIGTERM or a closed terminal."""
    with _handling(signal.default_int_handler), ExitStack() as cleanup:
        try:
            with _endings_put_off():
                stage = Stage(cleanup)
            yield stage
        finally:
            with _endings_put_off():
                cleanup.close()


@contextmanager
def _endings_put_off() -> Iterator[None]:
    caught = []
    with _handling(lambda number, _: caught.append(number)):
        yield
    if caught:
        raise KeyboardInterrupt


@contextmanager
def _handling(handler: Any) -> Iterator[None]:
    before = {number: signal.signal(number, handler) for number in _ENDINGS}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
