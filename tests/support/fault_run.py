"""Clients extend one coloring through two servers while faults strike at the worst moments."""

import contextlib
import hashlib
import itertools
import sys
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import localgibbs as lg
from localgibbs.store import scripts

from . import aof
from .grpc_servers import GrpcServer
from .ledger import PLANE, Ledger
from .redis_proxy import RedisProxy, forward_then_cut
from .redis_servers import EmbeddedServer, Ensemble, RedisServer, wait_until

LEASE_SECONDS = 0.2
SOCKET_SECONDS = 0.5
CLIENTS_PER_SERVER = 2
_GRANTED = b"$4\r\nheld\r\n"

# Planted faults, as edits to the commit script.
_FENCE = "if holder ~= ARGV[3] or head ~= ARGV[4] then return 'fenced' end"
UNFENCED = "if head ~= ARGV[4] then ARGV[5] = head end"
"""Late commits are stored. They leave the head alone, so that only the ledger can notice them."""
TWO_WRITES = _FENCE + " redis.call('HDEL', key, 'lease')"
"""A commit is logged as a transaction."""
_SERVE = """
import hashlib, runpy
from localgibbs.store.scripts import COMMIT
from localgibbs.store.state import writer
writer._VERTICES_PER_COMMIT = %d
COMMIT.source = %r
COMMIT.sha = hashlib.sha1(COMMIT.source).hexdigest().encode()
runpy.run_module("localgibbs", run_name="__main__")
"""


class FaultRun(Ensemble):
    """While it is open, clients ask and `ledger` grows. Call `strike`, and at the end `finish`.

    `kinds` lists the faults that suit its Redis, which is an outside one or the embedded one.
    """

    def __init__(self, *, embedded=False, planted=_FENCE, seed=0):
        super().__init__()
        self.ledger, self.faults, self.refusals = Ledger(), Counter(), Counter()
        self.kinds = [
            *("pause_past_lease", "restart_redis", "cut_commit", "flush_scripts"),
            *("tear_log", "zero_fill_log" if embedded else "demote_primary", "silence_connections"),
            "kill_mid_commit",
        ]
        assert _FENCE.encode() in scripts.COMMIT.source
        commit = scripts.COMMIT.source.replace(_FENCE.encode(), planted.encode())
        self._commit = hashlib.sha1(commit).hexdigest().encode()
        # One server commits even small windows in pieces, as all do with large ones.
        self._commands = [
            [sys.executable, "-c", _SERVE % (n, commit), "serve"] for n in (2**16, 200)
        ]
        self._backend = EmbeddedServer if embedded else RedisServer
        self._random = np.random.default_rng(seed)
        self._frontier = 0
        self._islands = itertools.count(-10_000, -10_000)
        self._replies = [0, 0]
        self._asking = [threading.Lock() for _ in range(2 * CLIENTS_PER_SERVER)]
        self._go, self._stopping = threading.Event(), threading.Event()

    def strike(self, fault):
        """One fault, at a random server. Returns once both servers answer again."""
        getattr(self, f"_{fault}")(int(self._random.integers(2)))
        self.faults[fault] += 1
        self._await_replies(0, 1)

    def finish(self):
        """Stop the clients, restart Redis, and ask once more for all that was ever answered."""
        self._stop_clients()
        self._restart()
        vertices = self.ledger.vertices()
        with self.servers[0].connect() as client:
            self.ledger.record(PLANE.graph.ids(vertices), client.get("plane").sample(vertices))
        return self.ledger.verdict()

    def _start(self):
        self.redis = self.enter_context(self._backend())
        self.proxies = [self.enter_context(RedisProxy(self.redis.target)) for _ in range(2)]
        urls = [f"{proxy.url}?socket_timeout={SOCKET_SECONDS}" for proxy in self.proxies]
        self.servers = [
            GrpcServer("--lease-seconds", LEASE_SECONDS, redis=url, command=command)
            for url, command in zip(urls, self._commands, strict=True)
        ]
        for server in self.servers:
            self.callback(server.close)
            server.launch()
        handles, self._connections = [], []
        for side, server in enumerate(self.servers):
            server.wait_ready()
            for _ in range(CLIENTS_PER_SERVER):
                client = self.enter_context(server.connect(timeout=30))
                handles.append((side, client.create("plane", PLANE, seed=7)))
            self._connections.append(client)
        pool = self.enter_context(ThreadPoolExecutor(len(handles)))
        self.callback(self._go.set)
        self.callback(self._stopping.set)
        self._go.set()
        self._clients = [
            pool.submit(self._ask, side, plane, lock, self._random.spawn(1)[0])
            for (side, plane), lock in zip(handles, self._asking, strict=True)
        ]

    def _stop_clients(self):
        self._stopping.set()
        for client in self._clients:
            client.result()

    def _ask(self, side, plane, lock, random):
        """Mostly where everyone else is revealing fresh vertices, and sometimes far behind."""
        for step in itertools.count():
            if self._go.wait() and self._stopping.is_set():
                return
            self._frontier += 2
            x = random.integers(self._frontier) if step % 4 == 3 else self._frontier
            origin = (x + random.integers(-8, 8), random.integers(-16, 0))
            try:
                with lock:
                    if step % 3:
                        self.ledger.record_window(origin, plane.window(origin, (16, 24)))
                    else:
                        vertices = origin + random.integers(20, size=(random.integers(1, 100), 2))
                        self.ledger.record(PLANE.graph.ids(vertices), plane.sample(vertices))
                self._replies[side] += 1
            except lg.UnavailableError as error:
                self.refusals[error.reason] += 1

    @contextlib.contextmanager
    def _no_new_calls(self):
        self._go.clear()
        try:
            yield
        finally:
            self._go.set()

    @contextlib.contextmanager
    def _no_calls(self):
        with self._no_new_calls(), contextlib.ExitStack() as locks:
            for lock in self._asking:
                locks.enter_context(lock)
            yield

    def _await_replies(self, *sides):
        enough = {side: self._replies[side] + 3 * CLIENTS_PER_SERVER for side in sides}

        def answered():
            for client in self._clients:
                if client.done():
                    client.result()  # any error but UNAVAILABLE ends the run
            return all(self._replies[side] >= count for side, count in enough.items())

        wait_until(answered, f"servers {sides} to answer")

    def _restart(self):
        self.redis.restart()
        self._retarget()

    def _retarget(self):
        for proxy in self.proxies:
            proxy.target = self.redis.target

    def _answer_then_restart(self):
        """What a fault leaves in the log shows only once later commits and a restart follow."""
        self._await_replies(0, 1)
        with self._no_calls():
            self._restart()

    def _kill_mid_commit(self, side):
        """Redis gets all of the commit or half of it, and the server never hears back."""
        share = self._random.integers(1, 3)

        def kill(data, forward):
            self.servers[side].kill()
            return forward_then_cut(data[: len(data) // share], forward)

        self.proxies[side].trap(self._commit, kill).wait()
        with self._no_new_calls():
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

        self.proxies[side].trap(self._commit, kill).wait()
        self._restart()

    def _cut_commit(self, side):
        self.proxies[side].trap(self._commit, forward_then_cut).wait()

    def _flush_scripts(self, side):
        def flush(data, forward):
            self.redis.client.script_flush()
            forward(data)

        self.proxies[side].trap(self._commit, flush).wait()

    def _tear_log(self, side, harm=aof.tear):
        """Harm one far commit, whose answer is thrown away as if it had never arrived."""
        # Now and then it has more pages than Lua can unpack at once.
        rows = 4200 if self._random.random() < 0.05 else 30
        origin, client = (next(self._islands), 20), self._connections[side]
        with self._no_calls():
            log = aof.log_of(self.redis.directory)
            before = log.stat().st_size
            client.get("plane").window(origin, (rows, 3))
            self.redis.kill()
            after = log.stat().st_size
            start = self._random.choice([before, after - 14])  # anywhere, or in the last command
            harm(log, self._random.integers(start, after))
            self._restart()
            plane = client.get("plane")
            for x in (rows // 2, 20, 10):  # in another order, so with other colors
                piece = (origin[0] + x, origin[1] + 1)
                self.ledger.record_window(piece, plane.window(piece, (4, 2)))
        self._answer_then_restart()
        self.ledger.record_window(origin, plane.window(origin, (30, 3)))

    def _zero_fill_log(self, side):
        self._tear_log(side, aof.zero_fill)

    def _demote_primary(self, side):
        """The address leads to a new primary, but open connections still lead to the old one."""
        demoted = self.redis
        with self._no_calls():  # a failover loses what has not reached the replica
            self.redis = self.enter_context(RedisServer())
            demoted.hand_over(self.redis)
            self._retarget()
        self._answer_then_restart()
        demoted.stop()

    def _silence_connections(self, side):
        def silence(data, forward):
            for proxy in self.proxies:
                proxy.silence()
            if self._random.integers(2):
                forward(data)

        self.proxies[side].trap(self._commit, silence).wait()
        self._answer_then_restart()


def run_planted(planted, fault, most=60):
    """Strike servers with a planted fault until the ledger shows it, and return its verdict."""
    with FaultRun(planted=planted) as run:
        for _ in range(most):
            run.strike(fault)
            verdict = run.ledger.verdict()
            if verdict.improper and (verdict.contradicted or planted == TWO_WRITES):
                break
        return run.finish()
