"""What users of numpy, scipy, pandas and networkx expect, in process and from a server."""

import asyncio
import io
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image
from scipy import sparse

import localgibbs as lg
from support.grpc_servers import GrpcServer

PLANE = lg.Lattice((2**32, 2**32))
FRIENDS = lg.Graph.from_edges([("Bo", "Ada"), ("Bo", (1, 2)), (7, "Ada")])


@pytest.fixture(scope="module")
def server():
    with GrpcServer("--no-sync") as started:
        yield started


@pytest.fixture(params=["local", "served"])
def make(request, server):
    if request.param == "local":
        yield lg.RandomObject
        return
    names = (f"{request.node.name} {number}" for number in range(99))
    with server.connect() as client:
        yield lambda *arguments, **options: client.create(next(names), *arguments, **options)


@pytest.mark.parametrize("q", [16, 1000])
def test_indices_are_coordinates_on_a_periodic_axis(make, q):
    obj = make(lg.Coloring(PLANE, q), 7)
    tile = obj.window((-8, -8), (16, 16))
    assert obj[5, -3] == obj[np.int64(5), 2**32 - 3] == obj.sample([(5, -3)])[0] == tile[13, 5]
    for key, expected in [
        (np.s_[-8:8, -8:8], tile),
        (np.s_[:4, :3], tile[8:12, 8:11]),
        (np.s_[-1, -8:0], tile[7, :8]),
        (np.s_[-8:8:3, 7:-9:-2], tile[::3, ::-2]),
        (np.s_[3:3, 0:2], tile[:0, :2]),
        (np.s_[[0, -1], [2, 3]], tile[[8, 7], [10, 11]]),
        ([(0, 2), (-1, 3)], tile[[8, 7], [10, 11]]),
    ]:
        np.testing.assert_array_equal(obj[key], expected, strict=True)


ENDS = st.none() | st.integers(0, 9) | st.integers(-9, -1)
INDICES = st.integers(-4, 3) | st.builds(slice, ENDS, ENDS, st.sampled_from([None, 2, -1, -3]))
BOX = lg.RandomObject(lg.Coloring(lg.Lattice((4, 5, 6), periodic=False), 1000))


@settings(max_examples=200)
@given(st.lists(INDICES, max_size=3), st.none() | st.integers(0, 3))
def test_an_open_lattice_is_indexed_like_its_array(key, ellipsis_at):
    key = tuple(key if ellipsis_at is None else [*key[:ellipsis_at], ..., *key[ellipsis_at:]])
    expected = np.asarray(BOX)[key]
    try:
        np.testing.assert_array_equal(BOX[key], expected)
    except lg.UnknownVertexError:  # as in -3:2, which numpy leaves empty
        assert expected.size == 0


def test_a_small_torus_has_ends_as_well(make):
    obj = make(lg.Coloring(lg.Lattice((5, 6)), 1000))
    whole = np.asarray(obj)
    for key in (np.s_[:], np.s_[-2:, :-1], np.s_[1:-1, ::-1], np.s_[..., -1], np.s_[3::-1]):
        np.testing.assert_array_equal(obj[key], whole[key], strict=True)
    np.testing.assert_array_equal(obj[-2:8, 0], whole[np.arange(-2, 8) % 5, 0])
    assert obj.sample().tolist() == obj.sample(obj.model.graph.vertices).tolist()
    assert np.asarray(obj, dtype=float).tolist() == obj.sample().reshape(5, 6).tolist()


def test_labels_index_other_graphs(make):
    obj = make(lg.Coloring(FRIENDS, 1000))
    expected = obj.sample(FRIENDS.vertices).tolist()
    assert [obj[v] for v in FRIENDS.vertices] == expected
    for whole in (obj.sample(), np.asarray(obj), obj[:], obj[FRIENDS.vertices]):
        assert whole.tolist() == expected
    regular = make(lg.Coloring(lg.RandomRegular(2**64, 3), 1000))
    assert regular[5:8].tolist() == [regular[v] for v in (5, 6, 7)]


def test_what_has_no_end_is_refused(make):
    plane, friends = make(lg.Coloring(PLANE, 1000)), make(lg.Coloring(FRIENDS, 1000))
    for key in (np.s_[0:, 0:4], np.s_[:, 0], np.s_[-8:, 0], np.s_[0:-1, 0], 5):
        with pytest.raises(lg.LimitError, match="give both ends"):
            plane[key]
    for whole in (plane.sample, lambda: np.asarray(plane)):
        with pytest.raises(lg.LimitError, match="too large to give whole"):
            whole()
    with pytest.raises(TypeError):
        list(plane)
    for key in ((1, 2, 3), (0.5, 1), "Ada", np.s_[0:1.5, 0], np.s_[0:4:0, 0], np.s_[[1], 0:2]):
        with pytest.raises(lg.InvalidInputError):
            plane[key]
    for key in ("Cy", np.s_[0:2]):
        with pytest.raises(lg.InvalidInputError):
            friends[key]


def test_a_seed_can_be_picked(make):
    model = lg.Coloring(PLANE, 1000)
    first, second = make(model, None), make(model, seed=None)
    assert first.seed != second.seed
    np.testing.assert_array_equal(first[0:3, 0:3], make(model, first.seed)[0:3, 0:3])
    rng = np.random.default_rng(1)
    assert (
        make(model, np.random.default_rng(1)).seed == make(model, rng).seed != make(model, rng).seed
    )
    assert make(model).seed == 0


def test_a_factor_graph_has_log_z_and_certain_marginals(make):
    table = np.array([[1, 2, 0], [3, 4, 5]])
    obj = make(lg.FactorGraph([2, 3, 2], [((0, 1), table), ((), 10)]), pins={2: 1})
    assert obj.log_partition() == pytest.approx(np.log(150))
    assert obj.log_partition(pd.Series({1: 0})) == pytest.approx(np.log(40))
    assert obj.log_partition({0: 0, 1: 2}) == -np.inf
    for found, axis in zip(obj.marginals([0, 1], delta=0), (1, 0), strict=True):
        truth = table.sum(axis) / 15
        assert found.method == "elimination"
        assert (found.lower <= truth).all()
        assert (truth <= found.upper).all()
    with pytest.raises(lg.InvalidInputError, match="from 0 to 1"):
        obj.log_partition({0: 2})


def test_impossible_pins_and_evidence_have_their_own_error(make):
    pair = lg.Graph.from_edges([(0, 1)])
    with pytest.raises(lg.ImpossibleError) as caught:
        make(lg.HardCore(pair, 0.1), pins={0: 1, 1: 1})
    assert isinstance(caught.value, lg.InvalidInputError)
    assert caught.value.reason == "INVALID_INPUT"  # which is all that an older client reads
    with pytest.raises(lg.ImpossibleError):
        make(lg.Coloring(lg.Lattice(3), 2), method="elimination")
    with pytest.raises(lg.ImpossibleError):
        make(lg.HardCore(pair, 0.1)).marginal(0, given={0: 1, 1: 1})
    with pytest.raises(lg.InvalidInputError) as caught:
        make(lg.HardCore(pair, 0.1)).marginal(0, given={1: 2})
    assert type(caught.value) is lg.InvalidInputError


def test_a_notebook_shows_a_picture_and_reveals_nothing(make):
    shown, unshown = (make(lg.Coloring(PLANE, 16), 7) for _ in range(2))
    assert Image.open(io.BytesIO(shown._repr_png_())).width > 100
    backwards = [(x, y) for x in range(20, -20, -1) for y in range(20, -20, -1)]
    assert shown.sample(backwards).tolist() == unshown.sample(backwards).tolist()
    assert make(lg.Ising(FRIENDS, 0.1))._repr_png_().startswith(b"\x89PNG")


def test_a_served_object_is_a_dask_array_even_with_state(server):
    with server.connect() as client:
        obj = client.create("lazy", lg.Coloring(PLANE, 16))
        lazy = obj.to_dask((-20, -20), (40, 50), chunks=25)
        computed = lazy.compute(scheduler="processes", num_workers=1)
        np.testing.assert_array_equal(computed, obj[-20:20, -20:30])
        client.delete("lazy")
        client.create("lazy", lg.Coloring(PLANE, 16))
        with pytest.raises(lg.ObjectRecreatedError):
            lazy.compute(scheduler="sync")


def test_asyncio_has_the_same_habits(server):
    async def ask():
        async with lg.connect_async(server.address) as client:
            plane = await client.create("async plane", lg.Coloring(PLANE, 1000))
            friends = await client.create("async friends", lg.Coloring(FRIENDS, 1000))
            await friends.annotate(graph)
            assert await friends.log_partition({7: 0}) == pytest.approx(3 * np.log(999))
            lazy = plane.to_dask((-2, 0), (4, 3))
            return await plane[-2:2, 0:3], lazy, await friends.sample(), await friends["Ada"]

    graph = FRIENDS.to_networkx()
    tile, lazy, whole, ada = asyncio.run(ask())
    assert tile.tolist() == lg.RandomObject(lg.Coloring(PLANE, 1000))[-2:2, 0:3].tolist()
    assert lazy.compute().tolist() == tile.tolist()
    assert whole.tolist() == lg.RandomObject(lg.Coloring(FRIENDS, 1000)).sample().tolist()
    assert ada == graph.nodes["Ada"]["state"] == whole[FRIENDS.vertices.index("Ada")]


def test_graphs_come_from_scipy_and_pandas_and_go_to_networkx():
    club = nx.Graph(
        (u, v, {"weight": w}) for u, v, w in nx.karate_club_graph().edges(data="weight")
    )
    matrix = nx.to_scipy_sparse_array(club, range(34))
    edge_list = nx.to_pandas_edgelist(club, "from", "to").assign(note="text").iloc[::-1]
    for graph in (
        lg.Graph.from_scipy(matrix),
        lg.Graph.from_scipy(sparse.triu(matrix).todok()),
        lg.Graph.from_pandas(edge_list, "from", "to"),
        lg.Ising(sparse.csr_matrix(matrix), "weight").graph,
    ):
        assert nx.utils.graphs_equal(graph.to_networkx(), club)
    stored_zero = sparse.coo_array(([0.0, 1, 2], ([0, 1, 1], [1, 2, 2])), shape=(4, 4))
    alone = lg.Graph.from_scipy(stored_zero).to_networkx()
    assert (list(alone), list(alone.edges(data="weight"))) == ([0, 1, 2, 3], [(1, 2, 3)])
    assert nx.utils.graphs_equal(lg.Lattice((3, 4), False).to_networkx(), nx.grid_2d_graph(3, 4))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: lg.Graph.from_scipy(sparse.eye_array(2)), "self-loop"),
        (lambda: lg.Graph.from_scipy(sparse.csr_array((2, 3))), r"not shape \(2, 3\)"),
        (lambda: lg.Graph.from_pandas(pd.DataFrame({"a": [1], "b": [2]})), r"has \['a', 'b'\]"),
        (lambda: lg.Graph.from_pandas(pd.DataFrame([[1, 2], [3, None]]), 0, 1), "row 1 lacks"),
        (PLANE.to_networkx, "too large to list"),
        (lambda: lg.RandomObject(lg.Coloring(PLANE, 99), progress="yes"), "progress must be"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(lg.Error, match=message):
        call()


def test_a_long_query_reports_its_progress(capsys, monkeypatch):
    model, reports = lg.Coloring(PLANE, 16), []
    obj = lg.RandomObject(model, progress=lambda done, expected: reports.append(done))
    obj[0:300, 0:300]
    assert reports == sorted(reports)
    assert reports[-1] == obj.last_work.calls
    monkeypatch.setattr("localgibbs.random_object._QUIET_SECONDS", 0)
    lg.RandomObject(model, progress=True)[0:9, 0:9]
    assert "steps" in capsys.readouterr().err


def test_optional_and_slow_packages_load_only_when_used():
    code = """if True:
        import sys
        sys.modules.update(dict.fromkeys(["scipy", "pandas", "dimod", "dask"]))
        import localgibbs as lg
        assert not {"grpc", "networkx", "PIL", "tqdm", "numpy.random"} & set(sys.modules)
        obj = lg.RandomObject(lg.Ising(lg.Lattice((4, 4)), 0.05, {(0, 0): 1}))
        obj.model.log_weight(obj)
        for call in (lambda: obj.to_dask((0, 0), (2, 2)), lambda: __import__("localgibbs.ocean")):
            try:
                call()
            except lg.MissingPackageError as error:
                print(error)
        print(lg.__version__)
    """
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert [line.split()[-1] for line in done.stdout.splitlines()] == [
        "dask",
        "dimod",
        lg.__version__,
    ]
