"""The backward methods one step aside from large square windows: other lattices, small queries."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import localgibbs as lg
from benchmarks.harness import (
    CUBIC,
    HONEYCOMB,
    KING,
    STEADY_SECONDS,
    TORUS,
    TRIANGULAR,
    Figure,
    against_noise,
    best_times,
    on_vector_paths,
    sample,
    scattered,
    window,
)


def windows(shrink: int) -> Iterator[Figure]:
    for name, model, side, at_most in [
        ("triangular, q = 60", lg.Coloring(TRIANGULAR, 60), 1024, 15),
        ("honeycomb, q = 30", lg.Coloring(HONEYCOMB, 30), 1024, 15),
        ("king, q = 80", lg.Coloring(KING, 80), 1024, 15),
        ("cubic, q = 60", lg.Coloring(CUBIC, 60), 128, 15),
        ("three-state Potts at 0.1", lg.Potts(TORUS, 3, 0.1), 1024, 10),
        ("cubic Ising at 0.03", lg.Ising(CUBIC, 0.03), 128, 10),
        ("`adaptive`, q = 16", lg.Coloring(TORUS, 16), 1024, 30),
    ]:
        side //= shrink
        work = partial(window, model, side)
        yield against_noise(f"window, {name}", work, side**model.graph.ndim, at_most)


def small_queries(shrink: int) -> Iterator[Figure]:
    obj, chunks = lg.RandomObject(lg.Coloring(TORUS, 40), 1, threads=1), 2048 // shrink**2

    def walk() -> None:
        for step in range(chunks):
            obj.window((16 * (step % 32), 16 * (step // 32)), (16, 16))

    yield against_noise("16 x 16 windows one after another, q = 40", walk, 256 * chunks, 15)
    count = 10**6 // shrink**2
    work = partial(sample, lg.Coloring(TORUS, 260), scattered(count))
    yield against_noise("scattered vertices, q = 260", work, count, 5)
    model, count = lg.Coloring(lg.RandomRegular(2**60, 6), 60), count // 4
    work = partial(sample, model, np.random.default_rng(0).integers(2**60, size=count))
    yield against_noise("scattered vertices of `RandomRegular(2**60, 6)`, q = 60", work, count, 60)


def one_vertex(name: str, model: lg.Model, quick: bool, at_most: float) -> Figure:
    count, span = (625, 0) if quick else (5000, STEADY_SECONDS)
    obj, points = lg.RandomObject(model, 1), scattered(count).tolist()
    (taken,) = best_times(
        lambda: [obj.sample([(x, y)]) for x, y in points], repeats=5, at_least=span
    )
    return Figure(f"one vertex in process, {name}", taken / count * 1e6, "µs", at_most)


def run(quick: bool) -> Iterator[Figure]:
    shrink = 8 if quick else 1
    for rows in (windows, small_queries):
        yield from on_vector_paths(partial(rows, shrink))
    yield one_vertex("q = 260", lg.Coloring(TORUS, 260), quick, 13 / 3)
    yield one_vertex("`heat-bath` at 0.3", lg.Ising(TORUS, 0.3), quick, 97 / 3)
