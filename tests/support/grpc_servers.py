"""Real `localgibbs serve` processes on free loopback ports.

with GrpcServer("--workers", 2, redis=url) as server, server.connect() as client:
    client.create("plane", model)
    server.kill()
    server.start()  # the same port, and the same Redis or data directory
"""

import contextlib
import json
import os
import select
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

import psutil
from prometheus_client.parser import text_string_to_metric_families

import localgibbs as lg

from .redis_servers import freeze

PATIENCE = 60
SERVE = [sys.executable, "-m", "localgibbs", "serve"]


class StartError(Exception):
    """The server exited, or said something else than that it listens."""


def clean_environment(extra=()):
    """This environment without the developer's own tokens and Redis."""
    kept = {name: value for name, value in os.environ.items() if not name.startswith("LOCALGIBBS_")}
    return kept | dict(extra)


class GrpcServer:
    """One server with the given flags. Without `redis`, it embeds one in a temporary directory."""

    def __init__(self, *flags, redis=None, env=(), command=SERVE):
        self.directory = Path(tempfile.mkdtemp(prefix="localgibbs-test-"))
        self.address = "127.0.0.1:0"
        self.process = None
        storage = ["--redis", redis] if redis else ["--data-dir", self.directory / "data"]
        self._command = [*command, *map(str, [*storage, *flags])]
        self._env = clean_environment(env)
        self._log = self.directory / "log"

    def __enter__(self):
        try:
            return self.start()
        except BaseException:
            self.close()
            raise

    def __exit__(self, *_):
        self.close()

    def connect(self, **options):
        return lg.connect(self.address, **options)

    def start(self):
        """Start, or start again on the same port, and wait until it listens."""
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                return self.launch().wait_ready()
            except StartError as error:
                # Some outgoing connection may hold the port for a moment.
                if "in use" not in str(error) or time.monotonic() > deadline:
                    raise

    def launch(self):
        """`start` without the wait, so that several servers can start side by side."""
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [*self._command, "--listen", self.address],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                env=self._env,
                text=True,
            )
        return self

    def wait_ready(self):
        spoke = select.select([self.process.stdout], [], [], PATIENCE)[0]
        line = self.process.stdout.readline() if spoke else ""
        if not line.startswith("listening on "):
            self.kill()
            raise StartError(f"the server printed {line!r} and logged: {self.log[-600:]}")
        self.address = line.split()[-1]
        if "--http" in self._command:
            self.url = self.process.stdout.readline().split()[-1]
        return self

    def kill(self):
        """SIGKILL. Workers and an embedded Redis are left to notice by themselves."""
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.process.stdout.close()

    def stop(self, number=signal.SIGTERM):
        """Shut down gracefully, and return the exit status."""
        self.process.send_signal(number)
        return self.process.wait(PATIENCE)

    def restart(self):
        self.kill()
        return self.start()

    def pause(self):
        """Freeze the main process, which with one worker is the one that serves."""
        freeze(self.process)

    def resume(self):
        self.process.send_signal(signal.SIGCONT)

    @contextlib.contextmanager
    def paused(self):
        self.pause()
        try:
            yield
        finally:
            self.resume()

    def close(self):
        """Leave no process and no file behind."""
        children = self.children()
        self.kill()
        deadline = time.monotonic() + PATIENCE
        while any(map(is_alive, children)) and time.monotonic() < deadline:
            time.sleep(0.01)
        shutil.rmtree(self.directory, ignore_errors=True)

    def children(self):
        """All processes below the server, as psutil knows them."""
        if self.process is None or self.process.poll() is not None:
            return []
        return psutil.Process(self.process.pid).children(recursive=True)

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def events(self, name):
        """The log's records of one kind."""
        lines = self.log.split("\n")[:-1]
        records = [json.loads(line) for line in lines if line.startswith("{")]
        return [record for record in records if record["event"] == name]


def metric(server, name, **labels):
    address = server.events("metrics")[-1]["address"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://{address}/metrics", timeout=60) as page:
        families = text_string_to_metric_families(page.read().decode())
    samples = [sample for family in families for sample in family.samples]
    return sum(s.value for s in samples if (s.name, s.labels) == (f"localgibbs_{name}", labels))


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
