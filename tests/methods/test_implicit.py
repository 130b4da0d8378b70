import itertools

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.methods.forward.heat_bath import pilot


def ring(v):
    return [(v + 1) % 50, (v - 1) % 50]


@pytest.mark.parametrize(
    "build",
    [
        lambda graph: lg.Coloring(graph, 7),
        lambda graph: lg.Coloring(graph, 40),
        lambda graph: lg.HardCore(graph, 0.3),
        lambda graph: lg.Potts(graph, 3, {(3, 4): 0.9}),
    ],
)
def test_a_neighbor_function_gives_the_object_of_the_same_explicit_graph(build):
    explicit = lg.Graph.from_edges([(v, ring(v)[0]) for v in range(50)])
    first, second = (lg.RandomObject(build(g), 2) for g in (lg.ImplicitGraph(ring, 2), explicit))
    np.testing.assert_array_equal(first.sample([*range(50)] * 2), second.sample([*range(50)] * 2))


def test_labels_of_the_users_own():
    line = lg.ImplicitGraph(
        lambda v: (v - 1, v + 1), 2, encode=lambda v: v + 2**63, decode=lambda i: i - 2**63
    )
    colors = lg.RandomObject(lg.Coloring(line, 7), pins={-3: 6}).sample(np.arange(-20, 20))
    assert colors[17] == 6
    assert (colors[1:] != colors[:-1]).all()


@pytest.mark.parametrize(
    ("neighbors", "message"),
    [
        (lambda v: {5: [6]}[v], r"neighbors\(6\) raised KeyError"),
        (lambda v: [v + 1, v + 2, v - 1, v - 2], "more than max_degree=2"),
        (lambda v: itertools.count(v + 1), "more than max_degree=2"),
        (lambda v: [v + 1], r"not symmetric: neighbors\(5\) holds 6"),
        (lambda v: [v], "self-loops"),
        (lambda v: ["x"], "no vertex 'x'"),
        (lambda v: None, "raised TypeError"),
    ],
)
@pytest.mark.parametrize("q", [7, 40])
def test_a_broken_function_is_named(neighbors, message, q):
    with pytest.raises(lg.GraphFunctionError, match=message):
        lg.RandomObject(lg.Coloring(lg.ImplicitGraph(neighbors, 2), q)).sample([5])


def test_a_passing_failure_changes_no_color():
    calls = itertools.count()

    def flaky(v):
        if next(calls) % 7 == 3:
            raise OSError
        return ring(v)

    shaky, steady = (lg.RandomObject(lg.Coloring(lg.ImplicitGraph(f, 2), 7)) for f in (flaky, ring))
    failures = 0
    for vertex in range(0, 150, 3):
        for _ in range(20):
            try:
                color = shaky.sample([vertex % 50])
                break
            except lg.GraphFunctionError:
                failures += 1
        assert color == steady.sample([vertex % 50])
    assert failures > 3


def test_asking_about_a_vertex_that_the_function_rejects_blocks_nothing():
    coloring = lg.RandomObject(lg.Coloring(lg.ImplicitGraph({0: [1], 1: [0]}.__getitem__, 1), 4))
    with pytest.raises(lg.GraphFunctionError):
        coloring.sample([9])
    assert len(set(coloring.sample([0, 1]))) == 2


def test_revealed_colors_stay_readable_while_a_query_is_stuck():
    half_line = lg.ImplicitGraph(lambda v: [v - 1, v + 1], 2)  # fails at 0
    coloring = lg.RandomObject(lg.Coloring(half_line, 7), seed=1)
    known = coloring.sample([100])
    with pytest.raises(lg.GraphFunctionError):
        coloring.sample([2])
    assert coloring.sample([100]) == known
    with pytest.raises(lg.GraphFunctionError, match="earlier query for vertex 2"):
        coloring.sample([5000])


def complete(size):
    return lg.ImplicitGraph(lambda v: [u for u in range(size) if u != v], size - 1)


def clique_beside_a_ring(v):
    if v >= 100:
        return [u for u in range(100, 108) if u != v]
    return ring(v) if v < 50 else []


@pytest.fixture
def short_pilot(monkeypatch):
    monkeypatch.setattr(pilot, "_WORK_ON_IMPLICIT", 2**20)


HUB_AND_SPOKES = [1, 3, 3], [[1, 1, 1], [1, 0, 0], [1, 0, 0]]


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (lg.SpinSystem(complete(6), *HUB_AND_SPOKES), "rejection"),
        (lg.Ising(complete(6), 2.0), "heat-bath"),
    ],
)
@pytest.mark.usefixtures("short_pilot")
@pytest.mark.slow
def test_a_model_past_reach_is_refused_under_every_seed(model, method):
    for seed in range(20):
        with pytest.raises(lg.NotAdmittedError, match="too strongly coupled"):
            lg.RandomObject(model, seed, method)


def test_auto_answers_a_small_function_that_no_local_method_reaches():
    graph = lg.ImplicitGraph(complete(6).neighbor_ids, 5, num_vertices=6)
    model = lg.SpinSystem(graph, *HUB_AND_SPOKES)
    busy = np.mean([lg.RandomObject(model, seed)[0] > 0 for seed in range(800)])
    assert busy == pytest.approx(6 / 37, abs=0.03)  # 37 in all, and 6 with a spoke at vertex 0


@pytest.mark.slow
@pytest.mark.parametrize(("method", "coupling"), [("rejection", 0.15), ("heat-bath", 1.0)])
@pytest.mark.usefixtures("short_pilot")
def test_a_hard_spot_is_refused_under_every_seed_and_the_rest_is_answered(method, coupling):
    graph = lg.ImplicitGraph(clique_beside_a_ring, 7, num_vertices=108)
    explicit = lg.Graph.from_edges([(v, ring(v)[0]) for v in range(50)])
    for seed in range(2):
        spins = lg.RandomObject(lg.Ising(graph, coupling), seed, method)
        with pytest.raises(lg.NotAdmittedError, match="vertex 103"):
            spins.sample([7, 103])
        same = lg.RandomObject(lg.Ising(explicit, coupling), seed, method)
        np.testing.assert_array_equal(spins.sample(range(50)), same.sample())
