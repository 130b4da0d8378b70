"""A value depends on no region, margin, tile, thread count or vector path."""

import json
import pickle
from hashlib import sha256
from pathlib import Path

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods.forward.evaluator import Tuning
from support.set_cases import CASES, COAST, grid

N = 2**32
NEAR = {(0, 0): 1, (3, 4): 2}
ENDLESS = {
    "first-fit, square": (lg.Coloring(grid(N, N), 10), "first-fit", NEAR),
    "first-fit, odd sides": (lg.Coloring(grid(N - 1, N - 3), 11), "first-fit", {}),
    "first-fit, endless king": (lg.Coloring(grid(N, N, neighborhood="king"), 26), "first-fit", {}),
    "first-fit, a seam in ids": (lg.Coloring(grid(2**20, N + 6), 12), "first-fit", {}),
    "first-fit, endless cubic": (lg.Coloring(grid(2**21, 2**21, 2**22), 18), "first-fit", {}),
    "checkerboard, square": (lg.Coloring(grid(N, N), 7), "checkerboard", NEAR),
    "checkerboard, 2 mod 4": (lg.Coloring(grid(N - 2, N - 2), 8), "checkerboard", {}),
    "checkerboard, endless honeycomb": (
        lg.Coloring(grid(N, N, neighborhood="hexagonal"), 5),
        "checkerboard",
        {},
    ),
    "checkerboard, line": (lg.Coloring(grid(2**64), 3), "checkerboard", {}),
    "race, endless Potts": (lg.Potts(grid(N, N), 3, 0.4, {(1, 1): [2, 0, 0]}), "race", NEAR),
    "race, directed coast": (
        lg.SpinSystem(grid(N, N), [1, 1, 1], lg.PerAxis([COAST, COAST * [1, 1.2, 1.4]])),
        "race",
        {},
    ),
    "race, triangular": (lg.Potts(grid(N, N, neighborhood="triangular"), 9, 0.3), "race", {}),
}
GOLDEN = json.loads(Path(__file__).with_name("golden.json").read_text(encoding="utf-8"))
each_case = pytest.mark.parametrize("name", ENDLESS)


def build(name, **options):
    model, method, pins = {**ENDLESS, **CASES}[name]
    return lg.RandomObject(model, 7, method, pins, **options)


def across_the_origin(obj):
    shape = {1: (300,), 2: (40, 70), 3: (6, 7, 20)}[obj.model.graph.ndim]
    return tuple(-side // 2 for side in shape), shape


def digest(name):
    obj = build(name)
    values = obj.window(*across_the_origin(obj)) if name in ENDLESS else obj.sample()
    return sha256(values.astype("<i4").tobytes()).hexdigest()[:24]


@pytest.mark.parametrize("name", {**ENDLESS, **CASES})
def test_released_values(name, vector_path):
    """If this fails, the code is wrong: a new rule needs a new method name."""
    assert digest(name) == GOLDEN[name]


@each_case
def test_boxes_agree_with_a_plain_patch_and_with_single_vertices(name):
    obj = build(name)
    lattice, (origin, shape) = obj.model.graph, across_the_origin(obj)
    window = obj.window(origin, shape).ravel()
    ids = lattice.box_ids(lattice.box(origin, shape))
    out, key = np.full((1, len(ids)), -1, np.int32), np.array([7], np.uint64)
    obj.engine.evaluator.patch(vectorized=False).attempt(np.sort(ids), 24, key, ids, out, Budget())
    known = out[0] >= 0
    assert known.mean() > 0.25
    assert np.array_equal(out[0, known], window[known])
    for i in range(0, len(ids), 97):
        assert obj.sample([lattice.label_of(int(ids[i]))])[0] == window[i]


@pytest.mark.parametrize(
    "name", ["first-fit, square", "checkerboard, square", "race, directed coast"]
)
def test_tiles_margins_threads_and_copies_change_nothing(name):
    box = (-100, -120), (200, 260)
    expected = build(name, threads=1).window(*box)
    cramped = build(name, threads=2)
    cramped.engine.search.tuning = Tuning(reach=0.25, tile_sites=2**10, leftovers=0.01)
    assert np.array_equal(cramped.window(*box), expected)
    assert np.array_equal(pickle.loads(pickle.dumps(cramped)).window(*box), expected)
    assert np.array_equal(cramped.to_dask(*box, chunks=150).compute(), expected)


@pytest.mark.parametrize(("method", "q"), [("first-fit", 10), ("checkerboard", 7)])
def test_the_edges_of_an_open_lattice_agree_with_the_whole(method, q):
    obj = lg.RandomObject(lg.Coloring(grid(91, 83, periodic=False), q), 7, method)
    whole = obj.window((0, 0), (91, 83))
    assert (np.diff(whole, axis=0) != 0).all()
    assert (np.diff(whole, axis=1) != 0).all()
    for top, left in [(0, 0), (1, 74), (82, 2), (40, 73), (9, 11)]:
        assert np.array_equal(obj.window((top, left), (9, 9)), whole[top:, left:][:9, :9])


@pytest.mark.parametrize(
    ("make", "method"),
    [(lambda g: lg.Coloring(g, 14), "first-fit"), (lambda g: lg.Potts(g, 3, 0.25), "race")],
)
def test_an_implicit_graph_gives_what_its_listed_twin_gives(make, method):
    listed = lg.RandomRegular(3000, 3)
    implicit = lg.ImplicitGraph(listed.neighbor_ids, 3)
    expected = lg.RandomObject(make(listed), 7, method).sample()[:200]
    assert np.array_equal(lg.RandomObject(make(implicit), 7, method).sample(range(200)), expected)


def test_a_large_factor_graph_is_sampled_locally():
    count = 20_000
    table = np.exp(np.random.default_rng(0).uniform(-0.1, 0.1, (2, 2, 2)))
    factors = [((v, (v + 1) % count, (v + 141) % count), table) for v in range(count)]
    obj = lg.RandomObject(lg.FactorGraph([2] * count, factors), 7)
    one = obj.sample([5])
    assert (obj.method, obj.last_work.updates < 1000) == ("race", True)
    assert obj.sample()[5] == one[0]


def test_a_work_cap_ends_a_query_with_an_error():
    with pytest.raises(lg.WorkLimitError, match="max_work"):
        build("checkerboard, square", max_work=10**4).window((0, 0), (100, 100))
