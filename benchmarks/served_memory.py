"""A server's resident memory under eliminations that together pass its limit on tables."""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait

import psutil

import localgibbs as lg
from benchmarks.harness import Figure
from tests.support.grpc_servers import GrpcServer

MIB = 2**20
HEADROOM = 300
OBJECTS, CALLS = 8, 12
_SAMPLE_SECONDS = 0.005

Load = Callable[[list[lg.RemoteObject]], list[Callable[[], object]]]


def one_after_another(objects: list[lg.RemoteObject]) -> list[Callable[[], object]]:
    return [lambda: [obj.sample() for obj in objects]]


def all_at_once(objects: list[lg.RemoteObject]) -> list[Callable[[], object]]:
    return [obj.sample for obj in objects]


def marginals(objects: list[lg.RemoteObject]) -> list[Callable[[], object]]:
    return [lambda: objects[0].marginals([(5, 5)], delta=0)] * CALLS


def marginals_with_evidence(objects: list[lg.RemoteObject]) -> list[Callable[[], object]]:
    ask = objects[0].marginals
    return [lambda y=y: ask([(5, 5)], {(0, y): 1}, delta=0) for y in range(CALLS)]


LOADS: dict[str, Load] = {
    f"{OBJECTS} objects, one after another": one_after_another,
    f"{OBJECTS} objects at once": all_at_once,
    f"{CALLS} exact marginals at once": marginals,
    f"{CALLS} exact marginals at once, each with its own evidence": marginals_with_evidence,
}


def run(quick: bool) -> Iterator[Figure]:
    width, limit = (12, 16) if quick else (17, 1024)
    model = lg.Ising(lg.Lattice((width, 30), periodic=False), 0.5, 0.01)
    for name, load in LOADS.items():
        with (
            GrpcServer("--no-sync", "--table-bytes", limit * MIB) as server,
            server.connect() as client,
            ThreadPoolExecutor(CALLS) as threads,
        ):
            memory = psutil.Process(server.process.pid).memory_info
            objects = [client.create(str(n), model, n, "elimination") for n in range(OBJECTS)]
            start = peak = memory().rss
            calls = [threads.submit(call) for call in load(objects)]
            while wait(calls, _SAMPLE_SECONDS).not_done:
                peak = max(peak, memory().rss)
            for call in calls:
                call.result()
            for obj in objects:
                client.delete(obj.name)
            end = memory().rss
        detail = f"--table-bytes {limit} MiB; {start / MIB:.0f} MiB before the calls"
        yield Figure(f"{name}: peak", peak / MIB, "MiB", limit + HEADROOM, detail=detail)
        yield Figure(f"{name}: after deletion", end / MIB, "MiB", HEADROOM)
