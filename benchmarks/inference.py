"""Marginals: their speed, and their agreement with an outside exact solver."""

from collections.abc import Iterator
from functools import partial

import dimod
import networkx as nx
import numpy as np
from dwave.samplers import TreeDecompositionSampler

import localgibbs as lg
from benchmarks.harness import Figure, interleaved, seconds

EPSILON = DELTA = 0.01


def three_million_values() -> None:
    np.random.Generator(np.random.Philox()).integers(260, size=3 * 10**6, dtype=np.uint32)


def speed() -> Iterator[Figure]:
    def marginal(side: int) -> None:
        ising = lg.RandomObject(lg.Ising(lg.Lattice((side, side)), 0.06), 1, threads=1)
        ising.marginal((0, 0), {(1, 1): 1}, EPSILON, DELTA)

    for power in (5, 10, 32):
        ours, theirs = interleaved(partial(marginal, 2**power), three_million_values, repeats=31)
        name = f"one marginal, K = 0.06, 2^{2 * power} vertices"
        detail = f"{ours * 1e3:.1f} against {theirs * 1e3:.1f} ms"
        yield Figure(name, ours / theirs, "x 3 million values", at_most=1, detail=detail)


def agreement(method: str, strength: float, side: int) -> Iterator[Figure]:
    """Every marginal of a grid with random couplings and fields, given three spins."""
    rng = np.random.default_rng(1)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    h = {vertex: rng.uniform(-1, 1) for vertex in grid}
    couplings = {edge: rng.uniform(-strength, strength) for edge in grid.edges}
    given = {0: 1, side + 2: 0, side**2 - 2: 1}
    free = [vertex for vertex in grid if vertex not in given]

    theirs = dimod.BQM.from_ising(h, couplings)
    theirs.fix_variables({vertex: 2 * state - 1 for vertex, state in given.items()})
    solve = partial(TreeDecompositionSampler().sample, theirs, beta=1.0, marginals=True)
    chances = solve().info["variable_marginals"]
    up = np.array([chances[vertex] for vertex in free])
    ising = lg.RandomObject(lg.Ising.from_dimod(h, couplings), 1, method, threads=1)
    ask = partial(ising.marginals, free, given, EPSILON, DELTA)
    marginals = []
    ours, exact = seconds(lambda: marginals.extend(ask())), seconds(solve)
    found = np.array([marginal.probabilities for marginal in marginals])

    error = abs(found / np.column_stack([1 - up, up]) - 1).max()
    name = f"`{method}`, {side}² grid, couplings within ±{strength}"
    detail = (
        f"{len(free)} marginals in {ours * 1e3:.0f} ms; tree decomposition {exact * 1e3:.0f} ms"
    )
    yield Figure(f"{name}: largest relative error", error, "", at_most=EPSILON, detail=detail)


def run(quick: bool) -> Iterator[Figure]:
    yield from speed()
    yield from agreement("rejection", 0.1, 4 if quick else 10)
    yield from agreement("heat-bath", 0.25, 4 if quick else 10)
