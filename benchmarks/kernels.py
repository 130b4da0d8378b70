"""Time per vertex in process, against white noise and against the size of the graph."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import numpy as np

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, against_noise, interleaved, sample, scattered, window
from localgibbs.kernel import vector


def noise_ratios(shrink: int) -> Iterator[Figure]:
    for method, q, side, at_most in [
        ("lookahead", 260, 4096, 2),
        ("lookahead", 32, 2048, 15),
        ("bernoulli-factory", 260, 1024, None),
    ]:
        side //= shrink
        work = partial(window, lg.Coloring(TORUS, q), side, method)
        yield against_noise(f"`{method}`, {side}² window, q = {q}", work, side**2, at_most)


def narrower_paths(shrink: int) -> Iterator[Figure]:
    """What a CPU with narrower vectors would give, other things being equal."""
    chosen, side = vector.current_path(), 4096 // shrink
    work = partial(window, lg.Coloring(TORUS, 260), side)
    try:
        for path in reversed(vector.PATHS[: vector.PATHS.index(chosen)]):
            vector.use_path(path)
            yield against_noise(f"the first row on the {path} path", work, side**2, None)
    finally:
        vector.use_path(chosen)


def size_ratios(shrink: int) -> Iterator[Figure]:
    small, side = lg.Lattice((1024, 1024)), 512 // shrink
    # Far enough apart that vertices share no work on the small torus either.
    grid = np.indices((64, 64)).reshape(2, -1).T
    for method, build in [
        ("adaptive", partial(lg.Coloring, q=16)),
        ("lookahead", partial(lg.Coloring, q=32)),
        ("rejection", partial(lg.Ising, coupling=0.06)),
    ]:
        for kind, huge, modest in [
            ("window", partial(window, build(TORUS), side), partial(window, build(small), side)),
            (
                "scattered",
                partial(sample, build(TORUS), grid * (2**26 - 1)),
                partial(sample, build(small), grid * 16 + grid[:, ::-1] % 8),
            ),
        ]:
            times = interleaved(huge, modest, repeats=31)
            yield Figure(f"`{method}`, {kind}: 2^64 against 2^20", times[0] / times[1], "x", 1.2)


def thread_ratios(shrink: int) -> Iterator[Figure]:
    vertices = scattered(4 * 10**6 // shrink**2)
    for name, work in [
        ("`lookahead` window, q = 260", partial(window, lg.Coloring(TORUS, 260), 8192 // shrink)),
        ("`lookahead` window, q = 32", partial(window, lg.Coloring(TORUS, 32), 4096 // shrink)),
        ("`lookahead` scattered, q = 32", partial(sample, lg.Coloring(TORUS, 32), vertices)),
        ("`rejection` window, K = 0.06", partial(window, lg.Ising(TORUS, 0.06), 4096 // shrink)),
    ]:
        one, two = interleaved(work, partial(work, threads=2), repeats=7)
        yield Figure(f"two cores, {name}", one / two, "x one core", at_least=1.7)
    yield _machine_ratio(shrink)


def _machine_ratio(shrink: int) -> Figure:
    """What two cores give here at best: virtual cores may share one physical core."""
    code = (
        "from benchmarks.kernels import *\n"
        f"for _ in range(16): window(lg.Coloring(TORUS, 32), {2048 // shrink})"
    )

    def at_once(count: int) -> None:
        for process in [subprocess.Popen([sys.executable, "-c", code]) for _ in range(count)]:
            if process.wait():
                raise RuntimeError("a benchmark process failed")

    one, two = interleaved(partial(at_once, 1), partial(at_once, 2), repeats=3)
    return Figure("two independent processes, for comparison", 2 * one / two, "x one core")


def run(quick: bool) -> Iterator[Figure]:
    shrink = 8 if quick else 1
    yield from noise_ratios(shrink)
    yield from narrower_paths(shrink)
    yield from size_ratios(shrink)
    yield from thread_ratios(shrink)
