"""A state depends on no region, margin, thread count or earlier query."""

import hashlib
import pickle

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods.engine import Purpose
from localgibbs.methods.forward.random_cluster import search
from localgibbs.methods.forward.search import RegionLimits, Unknowns

PLANE = lg.Lattice((2**32, 2**32))
ODD = 10**9 + 7


def lattice_case(name, model, origin, shape, pins=None):
    return pytest.param(model, origin, shape, pins, id=name)


LATTICES = [
    lattice_case("seams", lg.Potts(PLANE, 3, 0.8), (-20, -25), (40, 50), {(0, 0): 2, (-22, 0): 2}),
    lattice_case("odd seams", lg.Ising(lg.Lattice((ODD, ODD)), 0.35), (-21, -30), (40, 50)),
    lattice_case("open corner", lg.Ising(lg.Lattice((ODD, 60), False), -0.35), (0, 10), (40, 50)),
    lattice_case("ordered by a field", lg.Ising(PLANE, 0.6, 0.02), (5, -5), (30, 30)),
    lattice_case("narrow", lg.Potts(lg.Lattice((3, 1, 2**50)), 4, 1.3), (2, 0, -99), (3, 1, 300)),
    lattice_case("longest ring", lg.Ising(lg.Lattice(2**64), 2.0), (-500,), (1000,)),
    lattice_case("cubic", lg.Potts(lg.Lattice((2**20, 999, 2**20)), 3, 0.3), (-3,) * 3, (7, 8, 9)),
]


@pytest.mark.parametrize(("model", "origin", "shape", "pins"), LATTICES)
def test_boxes_balls_and_single_vertices_agree(random_cluster, model, origin, shape, pins):
    obj, lattice = random_cluster(model, 11, pins=pins), model.graph
    ids = lattice.box_ids(lattice.box(origin, shape))
    singles = [obj.sample([lattice.label_of(int(vertex))])[0] for vertex in ids[::97]]
    window = pickle.loads(pickle.dumps(obj)).window(origin, shape).ravel()
    in_balls = Unknowns.of(np.uint64([11]), ids, Budget(), 1, RegionLimits())
    search.ClusterBalls(lattice, obj.engine.search.evaluator, 0).answer(in_balls)
    assert np.array_equal(window, in_balls.out[0])
    assert window[::97].tolist() == singles


def test_margins_tiles_and_threads_change_nothing(random_cluster, monkeypatch):
    model = lg.Potts(PLANE, 3, 0.7)
    points = np.random.default_rng(2).integers(0, 270, (300, 2))
    expected = random_cluster(model, threads=1).window((0, 0), (270, 270))
    monkeypatch.setattr(search, "_BATCH", 2**10)
    monkeypatch.setattr(search.ClusterBoxes, "margin", lambda self, rounds: rounds // 2)
    assert np.array_equal(random_cluster(model, threads=4).window((0, 0), (270, 270)), expected)
    assert np.array_equal(random_cluster(model).sample(points), expected[tuple(points.T)])


@pytest.mark.parametrize(
    "model",
    [
        lg.Potts(lg.RandomRegular(2**60, 3, seed=1), 3, 0.4),
        lg.Ising(lg.RandomRegular(5000, 4, seed=1), 0.45),
        lg.Potts(nx.barabasi_albert_graph(3000, 2, seed=1), 3, 0.3),
        lg.Ising(nx.disjoint_union_all([nx.complete_graph(5)] * 400), 1.0),
    ],
    ids=repr,
)
def test_a_batch_equals_its_single_vertices(random_cluster, model):
    obj = random_cluster(model, 3)
    singles = [obj.sample([v])[0] for v in range(0, 2000, 50)]
    assert random_cluster(model, 3).sample(range(2000))[::50].tolist() == singles


@pytest.mark.parametrize("graph", [PLANE, lg.RandomRegular(2**60, 3)], ids=repr)
def test_each_draw_is_the_object_of_a_derived_key(random_cluster, graph):
    model = lg.Potts(graph, 3, 0.4)
    vertices = [graph.label_of(vertex) for vertex in (0, 2**32, 2**59, 0, 90)]
    draws = random_cluster(model, 9, threads=2).draw(vertices, 300)
    keys = derive_keys(9, Purpose.DRAW, 0, 300)
    for row in (0, 149, 150, 299):
        assert np.array_equal(draws[row], random_cluster(model, int(keys[row])).sample(vertices))


@pytest.mark.parametrize("model", [lg.Ising(PLANE, 0.42), lg.Ising(lg.Lattice((96, 96)), 0.45)])
def test_a_query_beside_a_costly_one_reuses_its_work(random_cluster, model):
    obj, fresh = random_cluster(model, 4), random_cluster(model, 4)
    obj.window((0, 0), (64, 64))
    assert np.array_equal(obj.window((60, 30), (6, 4)), fresh.window((60, 30), (6, 4)))
    assert obj.last_work.updates == 0 < fresh.last_work.updates
    assert np.array_equal(obj.draw([(3, 3)], 1), random_cluster(model, 4).draw([(3, 3)], 1))
    assert obj.last_work.updates > 0


def test_a_window_foresees_its_work_and_can_be_cancelled(random_cluster):
    def watch(done, expected):
        reports.append((done, expected))
        if expected > 10**7 and done > expected / 4:
            raise lg.CancelledError("enough")

    reports, engine = [], random_cluster(lg.Ising(PLANE, 0.4), threads=2).engine
    with pytest.raises(lg.CancelledError):
        engine.window(PLANE.box((0, 0), (600, 600)), Budget(progress=watch))
    done, expected = reports[-1]
    assert done < expected * 0.7


GOLDEN = [
    (lg.Ising(PLANE, 0.4), "6f842bc1490219c4"),
    (lg.Potts(lg.Lattice((2**21,) * 3), 3, 0.3, [0, 0.1, 0]), "01dc77a214676e49"),
    (lg.Ising(lg.Lattice((64, 64)), lg.PerAxis([0.7, -0.4])), "5fa52b16f645ca7b"),
    (lg.Potts(lg.Lattice((70, 70), False, "triangular"), 5, 0.9), "91183d55de27fea8"),
    (lg.Potts(lg.RandomRegular(2**60, 3, seed=1), 4, 0.4), "8ed8d97f78855624"),
]


@pytest.mark.parametrize(("model", "digest"), GOLDEN, ids=range(len(GOLDEN)))
def test_golden_values(random_cluster, model, digest):
    """The values are a format: a failure here means that stored objects would change."""
    graph = model.graph
    pins = {graph.label_of(2): 1}
    obj = random_cluster(model, 2026, pins=pins)
    if isinstance(graph, lg.Lattice):
        states = obj.window((0,) * graph.ndim, (round(4096 ** (1 / graph.ndim)),) * graph.ndim)
    else:
        states = obj.sample(range(4096))
    assert hashlib.sha256(states.astype(np.uint8)).hexdigest()[:16] == digest
