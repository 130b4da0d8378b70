"""A stateless object's values do not depend on how they are asked for."""

import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import localgibbs as lg
from localgibbs.budget import Budget

TORUS = lg.Lattice((2**32, 2**32))
LOPSIDED = [[1.0, 0.93], [1.8, 2.0]]
LATTICES = [
    TORUS,
    lg.Lattice((40, 64)),
    lg.Lattice((41, 2**40 + 1)),
    lg.Lattice((45, 50), periodic=(False, True)),
    lg.Lattice((2**20, 47), periodic=False),
    lg.Lattice((3, 2**62 + 2**33 + 2)),
    lg.Lattice((1000, 2**50 + 2**32 - 10)),
]
MODELS = {
    "few colors": lambda graph: lg.Coloring(graph, 23),
    "many colors": lambda graph: lg.Coloring(graph, 260),
    "draws often rejected": lambda graph: lg.Coloring(graph, 3 * 2**29),
    "lists": lambda graph: lg.Coloring(graph, 40, {(2, 2): range(9, 39), (0, 39): range(30)}),
    "Ising": lambda graph: lg.Ising(graph, 0.06),
    "stronger Ising": lambda graph: lg.Ising(graph, -0.1, field=0.3),
    "hard-core": lambda graph: lg.HardCore(graph, 0.2),
    "asymmetric": lambda graph: lg.SpinSystem(graph, [3, 1], LOPSIDED),
    "one strong field": lambda graph: lg.Ising(graph, 0.08, field={(1, 20): 9.0}),
    "three states": lambda graph: lg.Potts(graph, 3, 0.1),
}


def make(model, seed=1, pins=None, **options):
    method = "lookahead" if isinstance(model, lg.Coloring) else "rejection"
    return lg.RandomObject(model, seed, method, pins, **options)


def by_recursion(obj, ids):
    """The scalar sampler alone, which test_definition.py ties to the forward run."""
    return obj.engine.sample_under(np.array([obj.seed], dtype=np.uint64), ids, Budget())[0]


def assert_window_is_scalar(obj, origin, shape):
    graph = obj.model.graph
    expected = by_recursion(obj, graph.box_ids(graph.box(origin, shape))).reshape(shape)
    np.testing.assert_array_equal(obj.window(origin, shape), expected)


@pytest.mark.parametrize("name", MODELS)
def test_every_vector_path_gives_the_scalar_bits(vector_path, name):
    obj = make(MODELS[name](TORUS), seed=2**63 + 5, pins={(-1, 7): 1, (30, -2): 0})
    assert_window_is_scalar(obj, (-20, -33), (70, 151))
    scattered = np.random.default_rng(0).integers(-40, 40, (3000, 2))
    np.testing.assert_array_equal(obj.sample(scattered), by_recursion(obj, TORUS.ids(scattered)))


@settings(max_examples=150)
@given(st.sampled_from(LATTICES), st.sampled_from(list(MODELS)), st.data())
def test_windows_do_not_depend_on_their_boundaries(lattice, name, data):
    origin, shape = [], []
    for side, wraps in zip(lattice.shape, lattice.periodic, strict=True):
        shape.append(data.draw(st.integers(14, 70 if wraps else min(70, side))))
        room = side - shape[-1]
        starts = st.sampled_from([0, 1, 5, room]).filter(lambda start, room=room: start <= room)
        origin.append(data.draw(st.integers(-60, 20) if wraps else starts))
    pins = data.draw(st.sampled_from([None, {(0, 0): 1}, {(2, 46): 0}]))
    obj = make(MODELS[name](lattice), data.draw(st.integers(0, 2**64 - 1)), pins)
    assert_window_is_scalar(obj, origin, shape)


@pytest.mark.parametrize("name", ["many colors", "Ising"])
def test_pieces_and_threads_change_nothing(name):
    model = MODELS[name](TORUS)
    whole = make(model, threads=1).window((7, -1100), (600, 1200))
    np.testing.assert_array_equal(make(model, threads=3).window((7, -1100), (600, 1200)), whole)
    vertices = np.indices((130, 1200)).reshape(2, -1).T + np.array([457, -1100])
    np.testing.assert_array_equal(make(model, threads=3).sample(vertices), whole[450:580].ravel())

    shared = make(model)
    with ThreadPoolExecutor(4) as pool:
        strips = pool.map(lambda y: shared.window((7 + y, -1100), (50, 1200)), range(0, 600, 50))
        np.testing.assert_array_equal(np.vstack(list(strips)), whole)


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 200), st.booleans())
def test_order_and_batches_of_queries_and_order_of_edges_change_nothing(seed, batch, spins):
    shuffle = random.Random(seed)
    edges = [(f"v{u}", f"v{v}") for u, v in nx.random_regular_graph(5, 150, seed=1).edges]
    mixed = [shuffle.sample(edge, 2) for edge in shuffle.sample(edges * 2, 2 * len(edges))]
    first, second = (
        make(lg.Potts(graph, 3, 0.1) if spins else lg.Coloring(graph, 120), seed)
        for graph in map(lg.Graph.from_edges, (edges, mixed))
    )
    vertices = first.model.graph.vertices
    expected = dict(zip(vertices, first.sample(vertices), strict=True))
    order = shuffle.sample(vertices, 150)
    for start in range(0, 150, batch):
        asked = order[start : start + batch]
        assert second.sample(asked).tolist() == [expected[v] for v in asked]


@pytest.mark.parametrize(
    "model",
    [
        lg.Coloring(lg.RandomRegular(2**60, 16, seed=1), 1000),
        lg.Coloring(lg.RandomRegular(2**64, 64, seed=1), 2000),
        lg.Coloring(lg.RandomRegular(90, 7), 300),
        lg.Coloring(lg.RandomRegular(2**40 + 1, 5), 50),
        lg.Coloring(lg.RandomRegular(17, 3), 24),
        lg.Coloring(lg.RandomRegular(33, 12), 100),
        lg.Coloring(lg.Lattice((100,), periodic=False), 50),
    ],
    ids=repr,
)
def test_screening_gives_the_scalar_bits_on_any_graph(vector_path, model):
    obj, ids = make(model), np.arange(min(600, model.graph.num_vertices), dtype=np.uint64)
    np.testing.assert_array_equal(obj.sample(ids), by_recursion(obj, ids))


def test_windows_of_other_dimensions_equal_samples():
    obj = make(lg.Coloring(lg.Lattice((5, 2**30, 7)), 40))
    vertices = np.indices((50, 40, 41)).reshape(3, -1).T + np.array([3, -2, 6])
    np.testing.assert_array_equal(
        obj.window((3, -2, 6), (50, 40, 41)).ravel(), obj.sample(vertices)
    )


@pytest.mark.parametrize("name", ["lists", "asymmetric"])
def test_a_pickled_object_is_the_same_object(name):
    obj = make(MODELS[name](TORUS), seed=4, pins={(1, 1): 1})
    copy = pickle.loads(pickle.dumps(obj))
    np.testing.assert_array_equal(copy.window((0, 0), (20, 20)), obj.window((0, 0), (20, 20)))
    assert copy.method == obj.method
