"""Fresh `adaptive` queries from 1 to 16 clients, on one object and on an object each."""

import itertools
import multiprocessing
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import psutil

import localgibbs as lg
from benchmarks.harness import TORUS, Figure
from tests.support.grpc_servers import GrpcServer

LOAD_PROCESSES = 2
_PLACES = itertools.count(1)


def ask(address: str, clients: list[tuple[str, int]], side: int, end: float) -> int:
    """One process of load. Each client has a connection, an object and a strip of its own."""

    def hammer(client: tuple[str, int]) -> int:
        name, strip = client
        with lg.connect(address) as connection:
            obj, count = connection.get(name), 0
            while time.monotonic() < end:
                obj.window((count * 101, strip * 100_003), (side, side))
                count += 1
            return count

    with ThreadPoolExecutor(len(clients)) as threads:
        return sum(threads.map(hammer, clients))


def cpu_seconds(server: GrpcServer) -> np.ndarray:
    """Those of the server, and those of its Redis."""
    groups = [psutil.Process(server.process.pid)], server.children()
    return np.array([sum(sum(each.cpu_times()[:2]) for each in group) for group in groups])


def measure(
    server: GrpcServer, load: Executor, names: list[str], side: int, duration: float
) -> tuple[float, float]:
    """Calls a second, and the CPU seconds that the server and Redis spend on one."""
    clients = [(name, next(_PLACES)) for name in names]
    shares = filter(None, (clients[i::LOAD_PROCESSES] for i in range(LOAD_PROCESSES)))
    spent, start = cpu_seconds(server), time.monotonic()
    jobs = [load.submit(ask, server.address, it, side, start + duration) for it in shares]
    calls = max(1, sum(job.result() for job in jobs))
    return calls / (time.monotonic() - start), (cpu_seconds(server) - spent).sum() / calls


def run(quick: bool) -> Iterator[Figure]:
    counts, duration = ((1, 16), 0.3) if quick else ((1, 2, 4, 8, 16), 1.5)
    names = [f"plane {i}" for i in range(counts[-1])]
    with (
        ProcessPoolExecutor(LOAD_PROCESSES, multiprocessing.get_context("spawn")) as load,
        GrpcServer() as server,
        server.connect() as client,
    ):
        for name in names:
            client.create(name, lg.Coloring(TORUS, 16))
        for _ in range(3):  # until the load's processes have started
            measure(server, load, names, 1, duration / 2)
        for side, shared in itertools.product((1, 32), (True, False)):
            rates, costs = zip(
                *(
                    measure(server, load, names[:1] * n if shared else names[:n], side, duration)
                    for n in counts
                ),
                strict=True,
            )
            what = "one vertex" if side == 1 else f"{side} x {side} windows"
            yield Figure(
                f"{what} on {'one object' if shared else 'an object each'}, 16 clients",
                rates[-1] / rates[0],
                "x the calls of one client",
                at_least=1.3,
                detail=f"{', '.join(f'{rate:.0f}' for rate in rates)} a second from "
                f"{', '.join(map(str, counts))} clients; the server and Redis spend "
                f"{costs[0] * 1e6:.0f} µs of CPU a call with one and {costs[-1] * 1e6:.0f} with 16",
            )
