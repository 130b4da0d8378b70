"""Seeded random models of every kind, small enough to enumerate."""

import numpy as np

import localgibbs as lg

KINDS = ("factors", "zeros", "extreme", "coloring", "spins", "ising", "potts", "per-axis")


def random_model(kind, seed):
    """A model and some pins by label. Together they may have probability zero."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    model = _factor_graph(kind, rng) if kind in KINDS[:3] else _pairwise(kind, rng)
    graph = model.graph
    chosen = np.flatnonzero(rng.random(graph.num_vertices) < 0.2).tolist()
    return model, {graph.label_of(v): int(rng.integers(model.cardinality(v))) for v in chosen}


def _weights(rng, shape, zeros=0.0, digits=1):
    table = 10.0 ** rng.uniform(-digits, digits, shape) * (rng.random(shape) >= zeros)
    return table if table.any() else np.ones(shape)


def _factor_graph(kind, rng):
    sizes = rng.integers(1, 4, rng.integers(1, 8), endpoint=kind == "factors")
    zeros, digits = {"factors": (0, 1), "zeros": (0.3, 1), "extreme": (0.1, 300)}[kind]
    scopes = [rng.permutation(len(sizes))[: rng.integers(5)] for _ in range(rng.integers(10))]
    return lg.FactorGraph(sizes, [(s, _weights(rng, sizes[s], zeros, digits)) for s in scopes])


def _pairwise(kind, rng):
    if kind == "per-axis":
        shape = [(2, 3), (3, 2), (3, 3)][rng.integers(3)]
        lattice = lg.Lattice(shape, rng.random() < 0.7, rng.choice(["square", "king"]).item())
        tables = [_weights(rng, (2, 2), 0.05) for _ in lattice.directions]
        return lg.SpinSystem(lattice, _weights(rng, 2), lg.PerAxis(tables))
    n, q = rng.integers(2, 7), rng.integers(2, 4)
    pairs = [rng.permutation([u, v]) for u in range(n) for v in range(u) if rng.random() < 0.6]
    graph = lg.Graph.from_edges([pair.tolist() for pair in pairs], range(n))
    if kind == "coloring":
        lists = {v: rng.permutation(q + 1)[: rng.integers(1, q + 1)] for v in range(0, n, 2)}
        return lg.Coloring(graph, q + 1, lists)
    if kind == "spins":
        fields = {v: _weights(rng, q, 0.1) for v in range(n)}
        return lg.SpinSystem(graph, fields, {e: _weights(rng, (q, q), 0.25) for e in graph.edges})
    scale = rng.choice([0.3, 3, 60, 2000])
    couplings = rng.normal(0, scale, len(pairs)) * (rng.random(len(pairs)) < 0.9)
    if kind == "ising":
        return lg.Ising(graph, couplings, rng.normal(0, scale, n))
    return lg.Potts(graph, q, couplings, rng.normal(0, scale, (n, q)))
