"""A state depends on no region, tile, margin, thread count or vector width."""

import hashlib
import pickle

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.engine import Purpose
from localgibbs.methods.forward import evaluator
from localgibbs.methods.forward.balls import BallSearch
from localgibbs.methods.forward.search import RegionLimits, Unknowns
from localgibbs_client.models import Values

TORUS = lg.Lattice((2**32, 2**32))
ODD = 10**9 + 7


def test_windows_and_single_vertices_agree_near_the_critical_point(heat_bath):
    obj = heat_bath(lg.Ising(TORUS, 0.4), 7)
    large = obj.window((-100, -90), (200, 220))
    assert np.array_equal(obj.window((40, 50), (90, 100))[:60, :80], large[140:, 140:])
    assert np.array_equal(obj.window((-3, -90), (1, 220)), large[97:98])
    points = np.random.default_rng(1).integers(0, 200, (20, 2))
    expected = large[tuple(points.T)].tolist()
    assert [obj.sample([point - (100, 90)])[0] for point in points] == expected
    assert obj.sample(points - (100, 90)).tolist() == expected


def lattice_case(name, model, origin, shape, pins=None):
    return pytest.param(model, origin, shape, pins, id=name)


def with_exceptions(lattice):
    return lg.Ising(lattice, Values(lattice.ids([(2, 3), (2, 4)])[None], np.array([0.25, -0.7])))


def plane(sides, periodic=True, neighborhood="square"):
    return lg.Lattice(sides, periodic, neighborhood)


LATTICES = [
    lattice_case("even seams", lg.Ising(TORUS, 0.25, 0.02), (-20, -45), (40, 90)),
    lattice_case("odd seams", lg.Ising(plane((ODD, ODD)), -0.25), (-21, -30), (40, 70)),
    lattice_case("open corner", lg.HardCore(plane((ODD, 90), False), 1.0), (0, 10), (40, 80)),
    lattice_case("narrow torus", lg.Ising(plane((5, 2**50)), 0.25), (3, -100), (5, 300)),
    lattice_case("longest ring", lg.Ising(lg.Lattice(2**64), 0.8), (-500,), (1000,)),
    lattice_case("exception", with_exceptions(TORUS), (-9, -9), (30, 70), {(0, 0): 1, (-11, 0): 0}),
    lattice_case("cubic", lg.Ising(lg.Lattice((2**20, 999, 2**20)), 0.1), (-3,) * 3, (7, 8, 40)),
    lattice_case("four axes", lg.Ising(lg.Lattice((6, 5, 2**20, 9)), 0.07), (0,) * 4, (6, 5, 3, 9)),
    *(
        lattice_case(
            f"{name} {side}", lg.Ising(plane((side, side), True, name), k), (-15, -40), (30, 81)
        )
        for name, k in (("triangular", 0.15), ("king", -0.1), ("hexagonal", 0.4))
        for side in (2**32, ODD)
        if name != "hexagonal" or side != ODD
    ),
]


@pytest.mark.parametrize(("model", "origin", "shape", "pins"), LATTICES)
def test_vector_code_equals_the_generic_region_and_the_trace(
    heat_bath, each_vector_path, model, origin, shape, pins
):
    obj = heat_bath(model, 11, pins=pins)
    search, lattice = obj.engine.search, model.graph
    assert search.evaluator.box_rule().vectorized
    ids = lattice.box_ids(lattice.box(origin, shape))
    generic, traced = (
        Unknowns.of(np.uint64([11]), ids, Budget(), 1, RegionLimits()) for _ in range(2)
    )
    balls = BallSearch(lattice, search.evaluator)
    balls.trace = lambda *_, **__: None
    balls.answer(generic)
    for _ in each_vector_path():
        assert np.array_equal(obj.window(origin, shape).ravel(), generic.out[0])
    search.trace(traced, 4096)
    known = traced.out >= 0
    assert known.sum() >= 10
    assert np.array_equal(traced.out[known], generic.out[known])


@pytest.mark.parametrize(
    ("reach", "cached_sites", "threads"), [(0.1, 2**8, 1), (0.4, 2**12, 3), (2.0, 2**20, 2)]
)
def test_margins_tiles_and_threads_change_nothing(heat_bath, reach, cached_sites, threads):
    model = lg.Ising(TORUS, 0.25)
    points = np.random.default_rng(2).integers(0, 300, (3000, 2))
    expected = heat_bath(model, threads=1).window((0, 0), (300, 300))
    obj = heat_bath(model, threads=threads)
    obj.engine.search.tuning = evaluator.Tuning(reach=reach, tile_sites=cached_sites)
    assert np.array_equal(obj.window((0, 0), (300, 300)), expected)
    assert np.array_equal(obj.sample(points), expected[tuple(points.T)])


@pytest.mark.parametrize(
    "model",
    [
        lg.Ising(lg.RandomRegular(2**60, 3, seed=1), 0.2),
        lg.Ising(lg.RandomRegular(5000, 4, seed=1), 0.25),
        lg.HardCore(nx.convert_node_labels_to_integers(nx.grid_2d_graph(50, 50)), 1.5),
    ],
    ids=repr,
)
def test_a_batch_equals_its_single_vertices(heat_bath, model):
    obj = heat_bath(model, 3)
    assert obj.sample(range(2000))[::50].tolist() == [
        obj.sample([v])[0] for v in range(0, 2000, 50)
    ]


def test_each_draw_is_the_object_of_a_derived_key(heat_bath):
    model, vertices = lg.Ising(TORUS, 0.3), [(0, 0), (-1, 0), (2**31, 5), (0, 0), (0, 90)]
    draws = heat_bath(model, 9, threads=2).draw(vertices, 300)
    keys = derive_keys(9, Purpose.DRAW, 0, 300)
    for row in (0, 149, 150, 299):
        assert np.array_equal(draws[row], heat_bath(model, int(keys[row])).sample(vertices))


@pytest.mark.parametrize("shape", [(2**13, 2**13), (1, 2**22), (2**22, 3)])
def test_no_window_makes_a_large_region(heat_bath, shape):
    search, rounds = heat_bath(lg.Ising(TORUS, 0.4)).engine.search, 1024
    tiles = search._tiles(TORUS.box((0, 0), shape), rounds, threads=2)
    sides = np.array([[cut.stop - cut.start for cut in tile] for tile in tiles])
    assert sides.prod(axis=1).sum() == shape[0] * shape[1]
    assert (sides + 2 * search.margin(rounds)).prod(axis=1).max() < 2**20


def test_a_window_may_lap_the_torus_or_be_empty(heat_bath):
    obj = heat_bath(lg.Ising(lg.Lattice((6, 5)), 0.3))
    once = obj.window((0, 0), (6, 5))
    rows, columns = np.ogrid[4:24, 3:7]
    assert np.array_equal(obj.window((4, 3), (20, 4)), once[rows % 6, columns % 5])
    assert obj.window((0, 0), (0, 3)).shape == (0, 3)
    assert obj.sample([]).shape == (0,)
    assert np.array_equal(pickle.loads(pickle.dumps(obj)).window((0, 0), (6, 5)), once)


GOLDEN = [
    (lg.Ising(TORUS, 0.4), "29c73194eb1d887a"),
    (lg.Ising(lg.Lattice((2**21,) * 3), -0.15, 0.1), "7679381d752ae311"),
    (lg.HardCore(TORUS, 2.0), "6c5ae5da13f89ec1"),
    (
        lg.SpinSystem(lg.Lattice((99, 99), False, "king"), [1, 2], [[1, 0.7], [0.9, 1]]),
        "83cb87d2292febb7",
    ),
    (lg.Ising(lg.RandomRegular(2**60, 3, seed=1), 0.2), "9a2441ee914ef3ac"),
]


@pytest.mark.parametrize(("model", "digest"), GOLDEN, ids=range(len(GOLDEN)))
def test_golden_values(heat_bath, each_vector_path, model, digest):
    """The values are a format: a failure here means that stored objects would change."""
    obj, graph = heat_bath(model, 2026), model.graph
    for _ in each_vector_path():
        if isinstance(graph, lg.Lattice):
            states = obj.window((0,) * graph.ndim, (round(4096 ** (1 / graph.ndim)),) * graph.ndim)
        else:
            states = obj.sample(range(4096))
        assert hashlib.sha256(states.astype(np.uint8)).hexdigest()[:16] == digest
