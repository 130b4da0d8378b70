"""Windows through `lg.connect`, beside the same windows in process."""

import itertools
import threading
from collections.abc import Callable, Iterator

import psutil

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, interleaved
from benchmarks.served_throughput import cpu_seconds
from tests.support.grpc_servers import GrpcServer


def fresh_windows(obj: lg.RandomObject | lg.RemoteObject, side: int) -> Callable[[], object]:
    steps = itertools.count(1)
    return lambda: obj.window((next(steps) * 100_003, 1_234_567), (side, side))


def served_over_local(
    server: GrpcServer, label: str, model: lg.Model, side: int, bound: float, repeats: int
) -> Figure:
    with server.connect() as client:
        objects = client.create(label, model), lg.RandomObject(model, threads=1)
        works = (fresh_windows(obj, side) for obj in objects)
        before = cpu_seconds(server)
        served, local = interleaved(*works, repeats=repeats)
        own, redis = (cpu_seconds(server) - before) / repeats / local
    detail = (
        f"{served / side**2 * 1e9:.1f} and {local / side**2 * 1e9:.1f} ns a vertex; "
        f"the server's CPU time is {own:.2f} x the second, and Redis's {redis:.2f} x"
    )
    name = f"fresh {side} x {side} window, {objects[0].method}, {label}"
    return Figure(name, served / local, "x in process", at_most=bound, detail=detail)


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
    side, repeats = (1024, 3) if quick else (4096, 15)
    with GrpcServer("--threads", 1) as server:
        yield served_over_local(server, "q = 260", lg.Coloring(TORUS, 260), side, 1.3, repeats)
        yield memory_growth(server, side)
        for label, model, part, bound in (
            ("q = 16, sync on", lg.Coloring(TORUS, 16), 8, 2),
            ("q = 12, tiles cached", lg.Coloring(TORUS, 12), 4, 1.3),
            ("Ising at 0.3, tiles cached", lg.Ising(TORUS, 0.3), 4, 1.3),
        ):
            yield served_over_local(server, label, model, side // part, bound, repeats)
