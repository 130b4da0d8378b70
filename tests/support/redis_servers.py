"""Real Redis servers on free loopback ports: alone, as a cluster, or watched by a sentinel.

with RedisServer() as server:
    store = Store(server.url)
    server.kill()
    server.start()  # the same port and data
"""

import contextlib
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from localgibbs.store.redis.embedded import EmbeddedRedis
from localgibbs.store.redis.program import find_server

HOST = "127.0.0.1"
PATIENCE = 60
SLOTS = 16384
_REWRITING = ("aof_rewrite_in_progress", "aof_rewrite_scheduled")


def free_port():
    with socket.create_server((HOST, 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, what, seconds=PATIENCE):
    """Poll until `condition()` is true, and return its value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {seconds} s for {what}")
        time.sleep(0.01)
    return value


def freeze(process):
    """Stop a child and wait for it: its threads run on for a moment after the signal is sent."""
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)


class RedisServer:
    """One process. Keywords are lines of its configuration, with _ for -.

    With `durable`, it syncs each write, so that nothing is lost to `kill`.
    """

    def __init__(self, *, durable=True, password=None, **settings):
        self.directory = Path(tempfile.mkdtemp(prefix="localgibbs-test-"))
        self.password = password
        self.port = None
        self.process = None
        self._settings = {"save": '""', "repl_diskless_sync_delay": 0}
        if durable:
            self._settings |= {"appendonly": "yes", "appendfsync": "always"}
        if password:
            self._settings |= {"requirepass": password, "masterauth": password}
        self._settings |= settings

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    @property
    def address(self):
        return f"{HOST}:{self.port}"

    @property
    def url(self):
        return f"redis://{_login(self.password)}{self.address}"

    @property
    def target(self):
        """What a `RedisProxy` connects to."""
        return self.port

    def start(self):
        """Start, or restart on the same port and data, and wait until it answers."""
        first = self.port is None
        wait_until(lambda: self._launch(first), f"the server in {self.directory} to start")
        return self

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()
            self.client.close()

    def restart(self):
        self.kill()
        self.start()

    def stop(self):
        self.kill()
        shutil.rmtree(self.directory, ignore_errors=True)

    @contextlib.contextmanager
    def paused(self):
        freeze(self.process)
        try:
            yield
        finally:
            self.process.send_signal(signal.SIGCONT)

    def hand_over(self, successor):
        """Swap roles with a new server, as a managed Redis does. Connections stay open."""
        successor.client.replicaof(HOST, self.port)
        wait_until_replicating(self)
        wait_until(lambda: not any(map(successor.client.info().get, _REWRITING)), "its own log")
        successor.client.replicaof("NO", "ONE")
        self.client.replicaof(HOST, successor.port)

    def _configuration(self):
        return [f"{name.replace('_', '-')} {value}" for name, value in self._settings.items()]

    def _arguments(self):
        return []

    def _launch(self, first):
        """Try once. Another process may take a free port before the server binds it."""
        if first:
            self.port = free_port()
            lines = [f"bind {HOST}", f"port {self.port}", "logfile log", *self._configuration()]
            (self.directory / "server.conf").write_text("\n".join(lines) + "\n")
        self.process = subprocess.Popen(
            [find_server(), "server.conf", *self._arguments()],
            cwd=self.directory,
        )
        self.client = redis.Redis(
            HOST, self.port, password=self.password, protocol=2, retry=Retry(NoBackoff(), 0)
        )
        wait_until(lambda: self.process.poll() is not None or self._answers(), "an answer")
        return self.process.poll() is None

    def _answers(self):
        with contextlib.suppress(redis.RedisError):
            return self.client.ping() and self.client.info()["process_id"] == self.process.pid
        return False


class EmbeddedServer(RedisServer):
    """The product's own Redis, to be killed and started like the others. Its URL changes."""

    url = target = None

    def start(self):
        self._embedded = EmbeddedRedis(self.directory).__enter__()
        self.url = self._embedded.url
        self.target = self.url.removeprefix("unix://")
        self.client = redis.Redis.from_url(self.url, protocol=2)
        self.process = self.client.info()["process_id"]
        return self

    def kill(self):
        if self.process is not None:
            os.kill(self.process, signal.SIGKILL)
            self.process = None
            self.client.close()
            self._embedded.__exit__()


class _ClusterNode(RedisServer):
    def _configuration(self):
        self.bus_port = free_port()
        return [*super()._configuration(), "cluster-enabled yes", f"cluster-port {self.bus_port}"]

    def cluster(self, *words):
        return self.client.execute_command("CLUSTER", *words)


class _Sentinel(RedisServer):
    def __init__(self, service, primary, password):
        super().__init__(password=password)
        self._lines = [
            f"sentinel monitor {service} {HOST} {primary.port} 1",
            f"sentinel down-after-milliseconds {service} 1500",
            f"sentinel failover-timeout {service} 5000",
            *([f"sentinel auth-pass {service} {password}"] if password else []),
            *([f"requirepass {password}"] if password else []),
        ]

    def _configuration(self):
        return self._lines

    def _arguments(self):
        return ["--sentinel"]


class Ensemble(contextlib.ExitStack):
    """Parts that `_start` enters, and that are all stopped on exit or if one fails to start."""

    def __enter__(self):
        try:
            self._start()
        except BaseException:
            self.close()
            raise
        return self


class RedisCluster(Ensemble):
    """Primaries that share the slots equally."""

    def __init__(self, size=3, password=None):
        super().__init__()
        self.size, self.password = size, password

    @property
    def url(self):
        addresses = ",".join(node.address for node in self.nodes)
        return f"redis+cluster://{_login(self.password)}{addresses}"

    def _start(self):
        self.nodes = [
            self.enter_context(_ClusterNode(password=self.password)) for _ in range(self.size)
        ]
        for i, node in enumerate(self.nodes):
            node.cluster("SET-CONFIG-EPOCH", i + 1)
            node.cluster("ADDSLOTS", *range(SLOTS * i // self.size, SLOTS * (i + 1) // self.size))
        for i, node in enumerate(self.nodes):
            for other in self.nodes[:i]:
                node.cluster("MEET", HOST, other.port, other.bus_port)
        self.wait_until_up()

    def wait_until_up(self):
        wait_until(
            lambda: all(b"cluster_state:ok" in node.cluster("INFO") for node in self.nodes),
            "the cluster to form",
        )


class RedisSentinel(Ensemble):
    """A primary, its replica and one sentinel. Call `wait_for_failover` after killing `primary`."""

    service = "gibbs"

    def __init__(self, password=None):
        super().__init__()
        self.password = password

    @property
    def url(self):
        options = f"?sentinel_password={self.password}" if self.password else ""
        login = _login(self.password)
        return f"redis+sentinel://{login}{self.sentinel.address}/{self.service}{options}"

    def _start(self):
        self.primary = self.enter_context(RedisServer(password=self.password))
        self.replica = self.enter_context(
            RedisServer(password=self.password, replicaof=f"{HOST} {self.primary.port}")
        )
        wait_until_replicating(self.primary)
        self.sentinel = self.enter_context(_Sentinel(self.service, self.primary, self.password))
        wait_until(self._replica_is_known, "the sentinel to find the replica")

    def _replica_is_known(self):
        replicas = self.sentinel.client.sentinel_slaves(self.service)
        return any(replica["master-link-status"] == "ok" for replica in replicas)

    def wait_for_failover(self):
        wait_until(
            lambda: self.sentinel.client.sentinel_master(self.service)["port"] == self.replica.port,
            "the failover",
        )
        self.primary, self.replica = self.replica, self.primary


def wait_until_replicating(primary):
    def acknowledged():
        writes = primary.client.pipeline(transaction=False)
        return writes.set("probe", 1).delete("probe").wait(1, 100).execute()[-1]

    wait_until(acknowledged, "the replica to catch up")


def _login(password):
    return f":{password}@" if password else ""


def documented_acl(*setups):
    """The words of the ACL command in the manual, with what it adds for these setups."""
    page = (Path(__file__).parents[2] / "docs/failures.md").read_text(encoding="utf-8")
    added = [re.search(rf"\| `?{setup}[^|]*\| `(\+.*)` \|", page)[1] for setup in setups]
    return " ".join([re.search("ACL SETUSER .*", page)[0], *added]).replace("\\", "").split()
