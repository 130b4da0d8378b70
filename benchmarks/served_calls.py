"""Small calls through `lg.connect`, beside a gRPC call that does nothing."""

import itertools
import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from multiprocessing.connection import Connection

import grpc
import numpy as np
from google.protobuf.empty_pb2 import Empty

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, seconds
from tests.support.grpc_servers import GrpcServer

SPAWN = multiprocessing.get_context("spawn")
BURST = 50
LOAD_PROCESSES, CONNECTIONS_EACH = 2, 4


def serve_nothing(parent: Connection) -> None:
    """A server as grpcio's generated code sets one up. It ends when its parent's pipe closes."""
    handler = grpc.unary_unary_rpc_method_handler(
        lambda request, context: Empty(), Empty.FromString, Empty.SerializeToString
    )
    server = grpc.server(ThreadPoolExecutor(4))
    server.add_registered_method_handlers("bench.Empty", {"Call": handler})
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    parent.send(port)
    parent.poll(None)


@contextmanager
def empty_call() -> Iterator[Callable[[], object]]:
    ours, theirs = SPAWN.Pipe()
    process = SPAWN.Process(target=serve_nothing, args=(theirs,))
    process.start()
    with ours, grpc.insecure_channel(f"127.0.0.1:{ours.recv()}") as channel:
        method = channel.unary_unary(
            "/bench.Empty/Call", Empty.SerializeToString, Empty.FromString, _registered_method=True
        )
        yield lambda: method(Empty())
    process.join()


def one_fresh_vertex(obj: lg.RemoteObject) -> Callable[[], object]:
    """Each call asks for a vertex far from all earlier ones."""
    steps = itertools.count(1)
    return lambda: obj.sample([(next(steps) * 100_003, 77_777_777)])


def median_times(calls: list[Callable[[], object]], bursts: int) -> list[float]:
    """Short bursts in turn, so that a busy spell hits all alike. The first only warms up."""
    times = [[[seconds(call) for _ in range(BURST)] for call in calls] for _ in range(bursts + 1)]
    return list(np.median(times[1:], axis=(0, 2)))


def latencies(quick: bool) -> Iterator[Figure]:
    with ExitStack() as stack:
        unsynced, synced = (
            stack.enter_context(stack.enter_context(GrpcServer(*flags)).connect())
            for flags in (["--no-sync"], [])
        )
        cases = [
            ("one stateless vertex", unsynced, 260, 1.3),
            ("one fresh adaptive vertex, sync off", unsynced, 16, 2.5),
            ("one fresh adaptive vertex, sync on", synced, 16, None),
        ]
        calls = [stack.enter_context(empty_call())]
        for name, client, q, _ in cases:
            calls.append(one_fresh_vertex(client.create(name, lg.Coloring(TORUS, q))))
        empty, *times = median_times(calls, 2 if quick else 60)
    for (name, _, _, bound), time_taken in zip(cases, times, strict=True):
        detail = f"medians: {time_taken * 1e6:.0f} µs and {empty * 1e6:.0f} µs"
        yield Figure(name, time_taken / empty, "x an empty call", at_most=bound, detail=detail)


def calls_a_second(address: str, duration: float) -> float:
    """One process of load: threads that each have a connection and ask without a pause."""

    def hammer(_: int) -> int:
        with lg.connect(address) as client:
            ask, count = one_fresh_vertex(client.get("plane")), 0
            while time.monotonic() < end:
                ask()
                count += 1
            return count

    end = time.monotonic() + duration
    with ThreadPoolExecutor(CONNECTIONS_EACH) as threads:
        return sum(threads.map(hammer, range(CONNECTIONS_EACH))) / duration


def throughputs(quick: bool) -> Iterator[Figure]:
    detail = f"{LOAD_PROCESSES * CONNECTIONS_EACH} Python clients, which share the server's cores"
    with ProcessPoolExecutor(LOAD_PROCESSES, SPAWN) as load:
        for workers in (1, 2):
            with GrpcServer("--workers", workers) as server, server.connect() as client:
                client.create("plane", lg.Coloring(TORUS, 260))
                addresses = [server.address] * LOAD_PROCESSES
                for duration in (0.3, 0.3 if quick else 4.0):  # the first only warms up
                    rate = sum(load.map(calls_a_second, addresses, itertools.repeat(duration)))
            yield Figure(f"stateless calls, --workers {workers}", rate, "a second", detail=detail)


def run(quick: bool) -> Iterator[Figure]:
    yield from latencies(quick)
    yield from throughputs(quick)
