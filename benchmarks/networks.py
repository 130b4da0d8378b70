"""Bayesian networks by `ancestral`, against a numpy loop over the nodes."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import localgibbs as lg
from benchmarks.harness import Figure, interleaved


def network(size: int, roots: int) -> lg.FactorGraph:
    """Each variable has three parents among the earlier ones, and among the first `roots`."""
    rng = np.random.default_rng(0)
    parents = (rng.choice(min(v, roots), min(v, 3), replace=False) for v in range(size))
    scopes = [(*each, v) for v, each in enumerate(parents)]
    factors = [(scope, rng.dirichlet([1, 1], (2,) * (len(scope) - 1))) for scope in scopes]
    return lg.FactorGraph([2] * size, factors)


def by_numpy(factors: list, count: int) -> None:
    rng, states = np.random.default_rng(0), np.empty((len(factors), count), np.intp)
    for (*parents, child), table in factors:
        states[child] = rng.random(count) < table[..., 1][tuple(states[parents])]


def run(quick: bool) -> Iterator[Figure]:
    model, count = network(200, 200), 100 if quick else 10**4
    draw = partial(lg.RandomObject(model, 0, "ancestral", threads=1).draw, range(200), count)
    ours, theirs = interleaved(draw, partial(by_numpy, list(model.factors), count), repeats=11)
    detail = f"{ours * 1e3:.0f} against {theirs * 1e3:.0f} ms"
    yield Figure(f"{count:,} samples of 200 nodes", ours / theirs, "x numpy", 1, detail=detail)
    size = 1000 if quick else 10**5
    obj = lg.RandomObject(network(size, 30), 0, "ancestral")
    [late] = interleaved(partial(obj.sample, [size - 1]), repeats=101)
    yield Figure(f"the last of {size:,} nodes, with few ancestors", late * 1e3, "ms", at_most=1)
