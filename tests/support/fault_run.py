"""Clients extend one coloring through two servers while faults strike at the worst moments."""

import itertools
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import localgibbs as lg
from localgibbs.store import scripts

from .grpc_servers import SERVE, GrpcServer
from .ledger import PLANE, Ledger
from .redis_proxy import RedisProxy, forward_then_cut
from .redis_servers import Ensemble, RedisServer, wait_until

LEASE_SECONDS = 0.2
CLIENTS_PER_SERVER = 2
_GRANTED = b"$4\r\nheld\r\n"

# The planted fault: a server whose pages are stored with no check of the token or the version.
# Its late commits leave the head alone, so that only the ledger can notice them.
_SERVE_UNFENCED = [
    sys.executable,
    "-c",
    """
import hashlib, re, runpy
from localgibbs.store.scripts import COMMIT
unfenced = b"if head ~= ARGV[4] then ARGV[5] = head end"
COMMIT.source, count = re.subn(b"if holder ~= .* return 'fenced' end", unfenced, COMMIT.source)
assert count == 1
COMMIT.sha = hashlib.sha1(COMMIT.source).hexdigest().encode()
runpy.run_module("localgibbs", run_name="__main__")
""",
    "serve",
]


class FaultRun(Ensemble):
    """While it is open, clients ask and `ledger` grows. Call `strike`, and at the end `finish`."""

    FAULTS = ("kill_mid_commit", "pause_past_lease", "restart_redis", "cut_commit", "flush_scripts")

    def __init__(self, *, fencing=True, seed=0):
        super().__init__()
        self.ledger, self.faults, self.refusals = Ledger(), Counter(), Counter()
        self._command = SERVE if fencing else _SERVE_UNFENCED
        self._random = np.random.default_rng(seed)
        self._frontier = 0
        self._replies = [0, 0]
        self._stopping = threading.Event()

    def strike(self, fault):
        """One fault, at a random server. Returns once both servers answer again."""
        getattr(self, f"_{fault}")(int(self._random.integers(2)))
        self.faults[fault] += 1
        for side in range(2):
            self._await_replies(side)

    def finish(self):
        """Stop the clients, restart Redis, and ask once more for all that was ever answered."""
        self._stop_clients()
        self.redis.restart()
        vertices = self.ledger.vertices()
        with self.servers[0].connect() as client:
            self.ledger.record(PLANE.graph.ids(vertices), client.get("plane").sample(vertices))
        return self.ledger.verdict()

    def _start(self):
        self.redis = self.enter_context(RedisServer())
        self.proxies = [self.enter_context(RedisProxy(self.redis.port)) for _ in range(2)]
        self.servers = [
            GrpcServer("--lease-seconds", LEASE_SECONDS, redis=proxy.url, command=self._command)
            for proxy in self.proxies
        ]
        for server in self.servers:
            self.callback(server.close)
            server.launch()
        handles = []
        for side, server in enumerate(self.servers):
            server.wait_ready()
            for _ in range(CLIENTS_PER_SERVER):
                client = self.enter_context(server.connect(timeout=30))
                handles.append((side, client.create("plane", PLANE, seed=7)))
        pool = self.enter_context(ThreadPoolExecutor(len(handles)))
        self.callback(self._stopping.set)
        self._clients = [
            pool.submit(self._ask, side, plane, np.random.default_rng(self._random.integers(2**32)))
            for side, plane in handles
        ]

    def _stop_clients(self):
        self._stopping.set()
        for client in self._clients:
            client.result()

    def _ask(self, side, plane, random):
        """Mostly where everyone else is revealing fresh vertices, and sometimes far behind."""
        for step in itertools.count():
            if self._stopping.is_set():
                return
            self._frontier += 2
            x = random.integers(self._frontier) if step % 4 == 3 else self._frontier
            origin = (x + random.integers(-8, 8), random.integers(-16, 0))
            try:
                if step % 3:
                    self.ledger.record_window(origin, plane.window(origin, (16, 24)))
                else:
                    vertices = origin + random.integers(20, size=(random.integers(1, 100), 2))
                    self.ledger.record(PLANE.graph.ids(vertices), plane.sample(vertices))
                self._replies[side] += 1
            except lg.UnavailableError as error:
                self.refusals[error.reason] += 1

    def _await_replies(self, side, count=4 * CLIENTS_PER_SERVER):
        enough = self._replies[side] + count

        def answered():
            for client in self._clients:
                if client.done():
                    client.result()  # any error but UNAVAILABLE ends the run
            return self._replies[side] >= enough

        wait_until(answered, f"server {side} to answer")

    def _kill_mid_commit(self, side):
        """Redis gets all of the commit or half of it, and the server never hears back."""
        share = self._random.integers(1, 3)

        def kill(data, forward):
            self.servers[side].kill()
            return forward_then_cut(data[: len(data) // share], forward)

        self.proxies[side].trap(scripts.COMMIT.sha, kill).wait()
        self.servers[side].start()

    def _pause_past_lease(self, side):
        """The server wakes up believing in a lease, after the other has colored the same place."""

        def pause(data, forward):
            self.servers[side].pause()
            forward(data)

        try:
            self.proxies[side].trap(_GRANTED, pause).wait()
            time.sleep(LEASE_SECONDS)
            self._await_replies(1 - side)
        finally:
            self.servers[side].resume()

    def _restart_redis(self, side):
        def kill(data, forward):
            forward(data)
            time.sleep(self._random.uniform(0, 0.001))
            self.redis.kill()

        self.proxies[side].trap(scripts.COMMIT.sha, kill).wait()
        self.redis.start()

    def _cut_commit(self, side):
        self.proxies[side].trap(scripts.COMMIT.sha, forward_then_cut).wait()

    def _flush_scripts(self, side):
        def flush(data, forward):
            self.redis.client.script_flush()
            forward(data)

        self.proxies[side].trap(scripts.COMMIT.sha, flush).wait()


def run_unfenced(most_pauses=60):
    """Pause servers that have no fencing until the ledger shows it, and return its verdict."""
    with FaultRun(fencing=False) as run:
        for _ in range(most_pauses):
            run.strike("pause_past_lease")
            verdict = run.ledger.verdict()
            if verdict.contradicted and verdict.improper:
                break
        return run.finish()
