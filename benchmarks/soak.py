"""Ten minutes of mixed calls, to see that a server's memory stays flat once its caches are full."""

import contextlib
import itertools
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

import localgibbs as lg
from benchmarks.harness import TORUS, Figure
from tests.support.grpc_servers import GrpcServer
from tests.support.redis_servers import RedisServer

CLIENTS = 4
READINGS = 120
CALLS_PER_OBJECT = 2000  # deleting objects now and then bounds Redis, which is not under test


def run(quick: bool) -> Iterator[Figure]:
    duration = 30 if quick else 600
    flags = ["--cache-bytes", 2**21] if quick else []  # or it would still be filling at the end
    stopping = threading.Event()
    with (
        RedisServer(durable=False) as redis,
        GrpcServer(*flags, redis=redis.url) as server,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        process = psutil.Process(server.process.pid)
        clients = [pool.submit(_mixed_calls, server, seed, stopping) for seed in range(CLIENTS)]
        readings = []
        try:
            for _ in range(READINGS):
                time.sleep(duration / READINGS)
                rss = process.memory_info().rss / 2**20
                readings.append((rss, process.num_fds(), process.num_threads()))
        finally:
            stopping.set()
        calls = sum(client.result() for client in clients)
    # The first quarter fills the caches.
    _, second, _, last = np.mean(np.reshape(readings, (4, -1, 3)), axis=1)
    yield Figure(
        "the server's mean memory, last quarter against second",
        last[0] / second[0],
        "x",
        at_most=1.1,
        detail=f"{last[0]:.0f} against {second[0]:.0f} MiB, at most {max(readings)[0]:.0f}; "
        f"{calls:,} calls in {duration} s",
    )
    for name, column in (("open files", 1), ("threads", 2)):
        detail = f"{last[column]:.0f} against {second[column]:.0f}"
        growth = last[column] - second[column]
        yield Figure(f"growth in its {name}", growth, "", at_most=2 * CLIENTS, detail=detail)


def _mixed_calls(server: GrpcServer, seed: int, stopping: threading.Event) -> int:
    """Call until told to stop, and return the number of calls."""
    random, own, calls = np.random.default_rng(seed), f"own {seed}", 0
    with server.connect() as client, server.connect(timeout=0.02) as impatient:
        shared = client.create("shared", lg.Coloring(TORUS, q=16))
        stateless = client.create("stateless", lg.Coloring(TORUS, q=32))
        spins = client.create("spins", lg.Ising(TORUS, coupling=0.2))
        for generation in itertools.count():
            plane = client.create(own, lg.Coloring(TORUS, q=13), seed=generation)
            for step in range(CALLS_PER_OBJECT):
                if stopping.is_set():
                    return calls
                calls += 1
                at = random.integers(2**32, size=2)
                match step % 20:
                    case 0:
                        plane.window(at, (200, 200))
                    case 1 | 2:
                        plane.sample(random.integers(2**32, size=(100, 2)))
                    case 3:
                        shared.window(at % 3000, (50, 50))
                    case 4:
                        stateless.window(at, (200, 200))
                    case 5:
                        spins.window(at % 20_000, (200, 200))
                    case 6:
                        shared.draw([at], 100)
                    case 7:
                        stateless.marginal(tuple(at), epsilon=0.1)
                    case 8:
                        with contextlib.suppress(lg.DeadlineError):
                            impatient.get("stateless").window(at, (9000, 9000))
                    case 9:
                        with contextlib.suppress(lg.ObjectNotFoundError):
                            client.get(f"absent {at[0]}")
                    case _:
                        shared.sample([at % 3000])
            client.delete(own)
    return calls
