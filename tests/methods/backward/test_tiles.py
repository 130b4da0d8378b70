"""Vector code on every kind of lattice gives what the recursion alone does."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget

LATTICES = [
    *(
        lg.Lattice(shape, periodic, neighborhood)
        for neighborhood in ("square", "triangular", "king", "hexagonal")
        for shape, periodic in [
            ((2**32, 2**32), True),
            ((38, 90), True),
            ((41, 77), False),
            ((4, 2**40 + 6), (False, True)),
        ]
    ),
    lg.Lattice((37, 75), neighborhood="king"),
    lg.Lattice((2**21,) * 3),
    lg.Lattice((13, 12, 31), (True, False, True)),
    lg.Lattice((20, 1, 50)),
    lg.Lattice((6, 8, 7, 10)),
    lg.Lattice(2**64),
    lg.Lattice(501, periodic=False),
]


def tables(rng, graph, *shape):
    return 1 + rng.random(shape) / graph.max_degree / 2


def some_sites(rng, graph, count=6):
    return [tuple(int(rng.integers(min(side, 12))) for side in graph.shape) for _ in range(count)]


def own_weights(rng, graph):
    sites = some_sites(rng, graph)
    edges = {(v, graph.neighbors(v)[-1]): tables(rng, graph, 3, 3) for v in sites[:1]}
    return lg.SpinSystem(graph, {v: rng.random(3) for v in sites}, edges)


def everywhere(rng, graph):
    if graph.num_vertices > 10**5:
        return lg.Ising(graph, 0.2 / graph.max_degree, dict.fromkeys(some_sites(rng, graph), 0.7))
    couplings = rng.uniform(-0.2, 0.2, len(graph.edges)) / graph.max_degree
    return lg.Ising(graph, couplings, rng.normal(size=graph.shape))


MODELS = {
    "few colors": lambda rng, g: lg.Coloring(g, 7 * g.max_degree),
    "many colors": lambda rng, g: lg.Coloring(g, 1000),
    "rejected draws": lambda rng, g: lg.Coloring(g, 3 * 2**29),
    "lists": lambda rng, g: lg.Coloring(g, 90, dict.fromkeys(some_sites(rng, g), range(5, 80))),
    "Ising": lambda rng, g: lg.Ising(g, -0.25 / g.max_degree, 0.2),
    "hard-core": lambda rng, g: lg.HardCore(g, 0.6 / g.max_degree),
    "Potts": lambda rng, g: lg.Potts(g, 3, 0.4 / g.max_degree),
    "Potts, 9 states": lambda rng, g: lg.Potts(g, 9, -0.4 / g.max_degree, rng.normal(size=9)),
    "Potts, 40 states": lambda rng, g: lg.Potts(g, 40, 0.3 / g.max_degree),
    "any table": lambda rng, g: lg.SpinSystem(g, rng.random(4), tables(rng, g, 4, 4)),
    "a large table": lambda rng, g: lg.SpinSystem(g, rng.random(19), tables(rng, g, 19, 19)),
    "per axis": lambda rng, g: lg.SpinSystem(
        g, [1, 2], lg.PerAxis(list(tables(rng, g, len(g.directions), 2, 2)))
    ),
    "own weights": own_weights,
    "weights everywhere": everywhere,
}


def random_box(rng, graph):
    origin, shape = [], []
    longest = {1: 3000, 2: 100, 3: 26, 4: 12}[graph.ndim]
    for side, wraps in zip(graph.shape, graph.periodic, strict=True):
        most = longest if wraps and side > 1 else min(longest, side)
        shape.append(int(rng.integers(-(-most // 2), most + 1)))
        origin.append(int(rng.integers(-9, 4) if wraps else rng.integers(side - shape[-1] + 1)))
    return origin, shape


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_windows_and_batches_equal_the_recursion(vector_path, name):
    rng = np.random.default_rng(list(f"{vector_path} {name}".encode()))
    for graph in LATTICES:
        model = MODELS[name](rng, graph)
        method = "lookahead" if isinstance(model, lg.Coloring) else "rejection"
        pins = dict.fromkeys(some_sites(rng, graph, rng.integers(2)), 1 + 9 * (model.q == 90))
        obj = lg.RandomObject(model, rng, method, pins)
        origin, shape = random_box(rng, graph)
        ids = graph.box_ids(graph.box(origin, shape))
        expected = obj.engine.sample_under(np.array([obj.seed], np.uint64), ids, Budget())[0]
        np.testing.assert_array_equal(obj.window(origin, shape).ravel(), expected, repr(graph))
        np.testing.assert_array_equal(obj.engine.sample(ids, Budget()), expected, repr(graph))
