"""Windows through `lg.connect`, beside the same windows in process."""

import itertools
import threading
from collections.abc import Callable, Iterator

import psutil

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, interleaved
from tests.support.grpc_servers import GrpcServer


def fresh_windows(obj: lg.RandomObject | lg.RemoteObject, side: int) -> Callable[[], object]:
    steps = itertools.count(1)
    return lambda: obj.window((next(steps) * 100_003, 1_234_567), (side, side))


def served_over_local(server: GrpcServer, name: str, q: int, side: int, bound: float) -> Figure:
    model = lg.Coloring(TORUS, q)
    with server.connect() as client:
        objects = client.create(name, model), lg.RandomObject(model, threads=1)
        served, local = interleaved(*(fresh_windows(obj, side) for obj in objects), repeats=21)
    detail = f"{served / side**2 * 1e9:.1f} and {local / side**2 * 1e9:.1f} ns a vertex"
    label = f"{side} x {side} {name}, q = {q}"
    return Figure(label, served / local, "x in process", at_most=bound, detail=detail)


def peak_memory(process: psutil.Process, work: Callable[[], object]) -> int:
    """The most resident memory that `process` was seen to hold during the work."""
    done, seen = threading.Event(), [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.002):
            seen.append(process.memory_info().rss)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        work()
    finally:
        done.set()
        watcher.join()
    return max(seen)


def memory_growth(server: GrpcServer, side: int) -> Figure:
    process = psutil.Process(server.process.pid)
    with server.connect() as client:
        obj = client.create("memory", lg.Coloring(TORUS, 260))
        small = peak_memory(process, lambda: obj.window((0, 0), (side, side)))
        large = peak_memory(process, lambda: obj.window((0, 0), (10 * side, side)))
    detail = f"peaks of {large / 2**20:.0f} and {small / 2**20:.0f} MiB"
    name = "the server's memory for ten times the stateless window"
    return Figure(name, large / small, "x", at_most=1.2, detail=detail)


def run(quick: bool) -> Iterator[Figure]:
    side = 1024 if quick else 4096
    with GrpcServer("--threads", 1) as server:
        yield served_over_local(server, "stateless window", 260, side, 1.5)
        yield memory_growth(server, side)
        yield served_over_local(server, "fresh adaptive window, sync on", 16, side // 8, 4)
