"""No method's values depend on the query's shape, the regions, the threads or the vector path."""

import pickle

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.kernel import vector
from localgibbs.kernel.draws import derive_keys
from localgibbs.methods import METHODS
from localgibbs.methods.engine import Purpose
from localgibbs.methods.forward.balls import BallSearch
from localgibbs.methods.forward.engine import ForwardEngine
from localgibbs.methods.forward.evaluator import Tuning
from localgibbs.methods.forward.random_cluster import search as clusters
from localgibbs.methods.forward.search import RegionLimits, Unknowns
from support.consistency_cases import GRAPHS, HARD, common_case

FORWARD = [name for name, engine in METHODS.items() if issubclass(engine, ForwardEngine)]


@pytest.fixture
def case(request):
    if request.param in HARD:
        return HARD[request.param]
    return common_case(*request.param.split(", ")) or pytest.skip("not admitted on this graph")


def cases(methods=METHODS, graphs=GRAPHS, hard=()):
    """Each method on each graph, and its hard cases on graphs of the classes `hard`."""
    names = [f"{method}, {graph}" for method in methods for graph in graphs]
    harder = [name for name, each in HARD.items() if isinstance(each.model.graph, hard)]
    names += [pytest.param(name, marks=pytest.mark.slow) for name in harder]
    return pytest.mark.parametrize("case", names, indirect=True)


def some_vertices(case):
    graph = case.model.graph
    if isinstance(graph, lg.Lattice):
        ids = graph.box_ids(graph.box(*case.box())).tolist()
    else:
        ids = range(min(graph.num_vertices, 2000))
    return [graph.label_of(vertex) for vertex in ids]


def answer(case, obj):
    """The states of `some_vertices`, as a window if there is one."""
    if isinstance(case.model.graph, lg.Lattice):
        return obj.window(*case.box()).ravel()
    return obj.sample(some_vertices(case))


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_tried_on_two_graphs_or_more(method):
    tried = [graph for graph in GRAPHS if common_case(method, graph)]
    assert len(tried) >= 2, "add a model that this method takes to the ladder"


@cases(hard=lg.BaseGraph)
def test_windows_batches_and_single_vertices_agree(case):
    obj, vertices = case.build(), some_vertices(case)
    expected = answer(case, obj)
    # A fresh object remembers nothing, but only a stateless one is bound to the same values.
    singles, batch = (obj if obj.engine.stateful else case.build() for _ in range(2))
    step = len(vertices) // 30 + 1
    assert [singles.sample([v])[0] for v in vertices[::step]] == expected[::step].tolist()
    assert np.array_equal(batch.sample(vertices[::-3]), expected[::-3])


@cases(hard=lg.Lattice)
def test_every_vector_path_gives_the_same(case):
    expected, before = answer(case, case.build()), vector.current_path()
    try:
        for path in set(vector.PATHS) - {before}:
            vector.use_path(path)
            assert np.array_equal(answer(case, case.build()), expected), path
    finally:
        vector.use_path(before)


@cases(graphs=["torus", "open strip"])
def test_threads_and_copies_change_nothing(case):
    box = (0, 0), tuple(min(side, 270) for side in case.model.graph.shape)
    expected, obj = case.build(threads=1).window(*box), case.build(threads=3)
    assert np.array_equal(obj.window(*box), expected)
    if not obj.engine.stateful:
        assert np.array_equal(pickle.loads(pickle.dumps(obj)).window(*box), expected)
        assert np.array_equal(obj.to_dask(*box, chunks=150).compute(), expected)


@cases()
def test_each_draw_is_the_object_of_a_derived_key(case):
    graph = case.model.graph
    vertices = [graph.label_of(v) for v in (0, 1, graph.num_vertices // 2, 0, 20)]
    draws = case.build(9, threads=2).draw(vertices, 300)
    keys = derive_keys(9, Purpose.DRAW, 0, 300)
    for row in (0, 149, 150, 299):
        assert np.array_equal(draws[row], case.build(int(keys[row])).sample(vertices))


@cases(graphs=["small torus"])
def test_a_window_may_lap_the_torus_or_be_empty(case):
    obj = case.build()
    once = obj.window((0, 0), (6, 4))
    rows, columns = np.ogrid[4:24, 3:8]
    assert np.array_equal(obj.window((4, 3), (20, 5)), once[rows % 6, columns % 4])
    assert obj.window((0, 0), (0, 3)).shape == (0, 3)
    assert obj.sample([]).shape == (0,)


@cases(graphs=["open strip"])
def test_windows_at_an_open_side_agree_with_the_whole(case):
    obj = case.build()
    whole = obj.window((0, 0), (5, 83))
    assert np.isfinite(case.model.log_weight(whole.ravel()))
    for top, left in [(0, 0), (1, 74), (2, 2), (0, 73), (2, 74)]:
        assert np.array_equal(obj.window((top, left), (3, 9)), whole[top:, left:][:3, :9])


@cases(graphs=["huge random"])
def test_an_implicit_graph_gives_what_its_twin_gives(case):
    twin = case.model
    graph = lg.ImplicitGraph(twin.graph.neighbor_ids, 3, num_vertices=twin.graph.num_vertices)
    if isinstance(twin, lg.Coloring):
        models = [lg.Coloring(each, twin.q + 6) for each in (graph, twin.graph)]
    else:
        models = [lg.Ising(each, 0.05) for each in (graph, twin.graph)]
    implicit, expected = (case._replace(model=each).build().sample(range(200)) for each in models)
    assert np.array_equal(implicit, expected)


@cases(FORWARD, ["torus", "open strip"], hard=lg.Lattice)
def test_boxes_balls_and_traces_agree(case):
    obj, lattice = case.build(), case.model.graph
    search, expected = obj.engine.search, answer(case, obj)
    ids = lattice.box_ids(lattice.box(*case.box()))
    in_balls, traced = (
        Unknowns.of(np.uint64([7]), ids, Budget(), 1, RegionLimits()) for _ in range(2)
    )
    if isinstance(search, clusters.ClusterSearch):
        balls = clusters.ClusterBalls(lattice, search.evaluator, 0)
    else:
        balls = BallSearch(lattice, search.evaluator)
        balls.trace = lambda *_, **__: None
        search.trace(traced, 4096)
    balls.answer(in_balls)
    assert np.array_equal(in_balls.out[0], expected)
    known = traced.out[0] >= 0
    assert np.array_equal(traced.out[0, known], expected[known])
    if case.method == "heat-bath":
        assert known.any()
        assert search.evaluator.box_rule().vectorized


@pytest.mark.parametrize(
    "case",
    [f"{method}, torus" for method in FORWARD]
    + ["heat-bath, odd seams", "random-cluster, seams", "race, directed coast"],
    indirect=True,
)
@pytest.mark.parametrize(("reach", "tile_sites"), [(0.25, 2**10), (2.0, 2**20)])
def test_margins_and_tiles_change_nothing(case, monkeypatch, reach, tile_sites):
    points = np.random.default_rng(2).integers(0, 200, (1000, 2))
    expected = case.build().window((0, 0), (200, 200))
    monkeypatch.setattr(clusters, "_BATCH", tile_sites)
    monkeypatch.setattr(clusters.ClusterBoxes, "margin", lambda _, rounds: int(reach * 2 * rounds))
    for_window, for_points = case.build(threads=2), case.build()
    for obj in (for_window, for_points):
        obj.engine.search.tuning = Tuning(reach=reach, tile_sites=tile_sites, leftovers=0.01)
    assert np.array_equal(for_window.window((0, 0), (200, 200)), expected)
    assert np.array_equal(for_points.sample(points), expected[tuple(points.T)])
