"""first-fit, checkerboard and race: against noise, and against the sizes of window and graph."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, against_noise, interleaved, on_vector_paths, window

TARGETS = [
    ("q = 6", lg.Coloring(TORUS, 6), 200),
    ("q = 7", lg.Coloring(TORUS, 7), 100),
    ("q = 9", lg.Coloring(TORUS, 9), 60),
    ("q = 12", lg.Coloring(TORUS, 12), 30),
    ("three-state Potts at 0.5", lg.Potts(TORUS, 3, 0.5), 100),
]


def windows(side: int) -> Iterator[Figure]:
    for name, model, at_most in TARGETS:
        name = f"`{lg.RandomObject(model).method}`, {side}² window, {name}"
        yield against_noise(name, partial(window, model, side), side**2, at_most, repeats=3)


def scaling(side: int) -> Iterator[Figure]:
    model, wide = lg.Coloring(TORUS, 9), round(side * 10**0.5)
    base, large, small_graph, both_cores = interleaved(
        partial(window, model, side),
        partial(window, model, wide),
        partial(window, lg.Coloring(lg.Lattice((2 * side, 2 * side)), 9), side),
        partial(window, model, side, threads=2),
        repeats=3,
    )
    yield Figure("q = 9, time a site at ten times the window", large / base / 10, "x", 1.2)
    yield Figure(f"q = 9, 2^64 vertices against {2 * side}²", base / small_graph, "x", 1.2)
    yield Figure("q = 9, two cores against one", base / both_cores, "x faster", at_least=1.7)
    small, big = (memory_beside_answer(model, each) for each in (side, wide))
    detail = f"{big / 2**20:.0f} against {small / 2**20:.0f} MiB"
    yield Figure(
        "q = 9, memory beside the answer at ten times the window",
        big / small,
        "x",
        1.5,
        detail=detail,
    )


def memory_beside_answer(model: lg.Coloring, side: int) -> float:
    """The peak of a fresh process, which counts what the kernel allocates too."""
    script = (
        "import localgibbs as lg\n"
        f"obj = lg.RandomObject(lg.Coloring(lg.{model.graph!r}, {model.q}), threads=1)\n"
        f"answer = obj.window((0, 0), ({side}, {side}))\n"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0], answer.nbytes)"
    )
    peak, answer = subprocess.check_output([sys.executable, "-c", script]).split()
    return int(peak) * 1024 - int(answer)


def run(quick: bool) -> Iterator[Figure]:
    side = 256 if quick else 2048
    yield from on_vector_paths(partial(windows, side))
    yield from scaling(side)
