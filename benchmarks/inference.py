"""Marginals on huge graphs: what an estimate costs, and what certainty costs beside it."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, interleaved
from localgibbs.budget import Budget
from localgibbs.inference import Question, Sampling
from localgibbs_client.results import Promise

GIVEN = {(1, 1): 1}


def three_million_values() -> None:
    np.random.Generator(np.random.Philox()).integers(260, size=3 * 10**6, dtype=np.uint32)


def sampled(obj: lg.RandomObject) -> None:
    """One marginal to 1%, by sampling even if another way is cheaper."""
    question = Question(obj.engine, obj.model.assignment(GIVEN), Promise(), Budget())
    Sampling(question).attempt([0], np.inf, {})


def estimates() -> Iterator[Figure]:
    for power in (5, 10, 32):
        obj = lg.RandomObject(lg.Ising(lg.Lattice((2**power, 2**power)), 0.06), 1, threads=1)
        ours, theirs = interleaved(partial(sampled, obj), three_million_values, repeats=31)
        name = f"one marginal by sampling, K = 0.06, 2^{2 * power} vertices"
        detail = f"{ours * 1e3:.1f} against {theirs * 1e3:.1f} ms"
        yield Figure(name, ours / theirs, "x 3 million values", at_most=1, detail=detail)


def bounds(coupling: float, epsilon: float, at_most: float | None, repeats: int) -> Figure:
    obj = lg.RandomObject(lg.Ising(TORUS, coupling), 1, threads=1)
    certain = partial(obj.marginal, (0, 0), GIVEN, epsilon, 0)
    ours, theirs = interleaved(certain, partial(sampled, obj), repeats=repeats)
    name = f"one certain marginal within {epsilon:g}, K = {coupling}, 2^64 vertices"
    detail = f"{ours * 1e3:.2f} against {theirs * 1e3:.1f} ms"
    return Figure(name, ours / theirs, "x sampling to 1%", at_most, detail=detail)


def run(quick: bool) -> Iterator[Figure]:
    yield from estimates()
    yield bounds(0.06, 1e-6, 0.1, 31)
    for coupling, epsilon in [(0.1, 1e-6), (0.2, 1e-2)] + [(0.3, 1e-2)] * (not quick):
        yield bounds(coupling, epsilon, None, 3)
