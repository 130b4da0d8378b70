"""A served object answers exactly as the same object does in process."""

import asyncio
import uuid

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs_client.v1 import service_pb2 as pb
from localgibbs_client.wire.arrays import get_integers
from support.grpc_servers import GrpcServer
from support.wire_cases import GRAPHS, MODELS, TORUS, raw_call, some_vertices


def twins(client, model, **options):
    return client.create(uuid.uuid4().hex, model, **options), lg.RandomObject(model, **options)


def agree(objects, query):
    served, local = map(query, objects)
    assert_array_equal(served, local, strict=True)
    return served


def error_of(function, *arguments):
    with pytest.raises(lg.Error) as raised:
        function(*arguments)
    return raised.value


def estimates(marginals):
    return np.array([[*m.probabilities, m.samples, m.epsilon, m.delta] for m in marginals])


def some_window(lattice, rng):
    shape = [int(rng.integers(1, min(side, 6) + 1)) for side in lattice.shape]
    axes = zip(shape, lattice.shape, lattice.periodic, strict=True)
    return [-2 if wraps else side - extent for extent, side, wraps in axes], shape


@pytest.mark.parametrize("kind", MODELS)
@settings(derandomize=True, deadline=None, max_examples=2, database=None)
@given(seed=st.integers(0, 2**64 - 1))
def test_every_query_of_every_model_on_every_graph(client, kind, seed):
    rng = np.random.default_rng(seed)
    for graph in GRAPHS.values():
        model, method = MODELS[kind](graph, rng)
        pinned, *vertices = some_vertices(graph, rng, 6)
        pins = {pinned: 0} if rng.integers(2) else None
        objects = served, local = twins(client, model, seed=seed, method=method, pins=pins)
        assert (served.method, served.seed, served.q) == (local.method, seed, model.q)
        agree(objects, lambda obj, some=vertices: obj.sample(some))
        if isinstance(graph, lg.Lattice):
            agree(objects, lambda obj, box=some_window(graph, rng): obj.window(*box))  # noqa: B008
        agree(objects, lambda obj, some=vertices: obj.draw(some, 3, start=2**63))
        if model.q < 1000:
            question = vertices[:2], {pinned: 0}, 0.5, 0.25
            agree(objects, lambda obj, asked=question: estimates(obj.marginals(*asked)))


@pytest.mark.parametrize(
    ("model", "origin", "shape"),
    [
        (lg.Coloring(TORUS, 16), (-300, 5), (530, 510)),
        (lg.Coloring(TORUS, 2**20), (7, -9), (1100, 1001)),
        (lg.Coloring(lg.Lattice((50, 90, 70)), 300), (40, 80, 60), (101, 99, 75)),
        (lg.Coloring(lg.Lattice(2**64), 300), (-5,), (1_200_000,)),
        (lg.Ising(TORUS, 0.2), (-100, 77), (300, 1000)),
    ],
    ids=["stateful", "four bytes", "wrapping twice", "one axis", "tiled"],
)
def test_windows_that_come_in_pieces(client, model, origin, shape):
    agree(twins(client, model), lambda obj: obj.window(origin, shape))


@pytest.mark.slow
@pytest.mark.parametrize("q", [16, 260])
def test_queries_that_go_in_pieces(client, q):
    objects = twins(client, lg.Coloring(lg.Lattice((700, 700)), q))
    vertices = np.random.default_rng(0).integers(-1000, 1000, (600_000, 2))
    agree(objects, lambda obj: obj.sample(vertices[: 270_000 if q == 16 else None]))
    agree(objects, lambda obj: obj.draw(vertices[:140_000], 2))
    if q != 16:  # rows are cut alike for all methods
        agree(objects, lambda obj: obj.draw(vertices[:2], 270_000, start=5))


def test_marginals_and_evidence_in_pieces(client):
    objects = twins(client, lg.Coloring(TORUS, 100_000))
    agree(objects, lambda obj: estimates(obj.marginals([(0, 0), (0, 1), (9, 9)], None, 0.5, 0.5)))
    names = [f"v{i}" for i in range(20_000)]
    objects = twins(client, lg.Ising(lg.Graph.from_edges(zip(names, names[1:])), 0.1))  # noqa: B905, RUF007
    evidence = dict.fromkeys(names[:-1], 1)
    found = agree(objects, lambda obj: obj.marginal(names[-1], evidence).probabilities)
    assert found[1] > 0.54


def test_fastest_is_stored_by_its_real_name_and_variables_keep_theirs(client):
    factors = [(["rain"], [0.5, 0.5]), (["rain", "wet"], np.eye(2))]
    wet = lg.FactorGraph({"wet": 2, "rain": 2}, factors)
    first, again = (client.create("garden", wet, 3, "fastest", {"wet": 1}) for _ in range(2))
    assert (first.method, again.method, again["rain"]) == ("ancestral", "ancestral", 1)
    assert client.get("garden").model.factors[1][0] == ("rain", "wet")


def test_a_tolerance_travels(client):
    objects = twins(client, lg.Potts(TORUS, 3, 0.1, [0, 0.5, -20]))
    agree(objects, lambda obj: estimates([obj.marginal((0, 0), tolerance=0.05)]))
    for obj in objects:
        found = obj.marginal((0, 0), tolerance=0.05)
        assert (found.tolerance, found.epsilon) == (0.05, None)
        assert obj.marginal((0, 0), epsilon=0.2).tolerance is None


def test_a_factor_graph_keeps_its_cardinalities_bounds_and_partition_function(client):
    table = np.arange(1.0, 25).reshape(2, 3, 4)
    objects = twins(client, lg.FactorGraph([2, 3, 4], [((0, 1, 2), table)]), pins={0: 1})
    agree(objects, lambda obj: obj.sample([0, 1, 2]))
    for obj in objects:
        assert obj.log_partition({1: 2}) == pytest.approx(np.log(table[1, 2].sum()))
        found, truth = obj.marginal(1, epsilon=1e-6, delta=0), table[1].sum(axis=1) / table[1].sum()
        assert found.method == "elimination"
        assert ((found.lower <= truth) & (truth <= found.upper)).all()


def test_bounds_that_fill_one_reply_arrive(client, name):
    obj = client.create(name, lg.Potts(lg.Lattice(1, periodic=False), 1024, 0.1))
    assert len(obj.marginals([0] * 256, delta=0)[-1].upper) == 1024


def test_a_large_graph_goes_up_in_pieces_and_stays_there(server, client, name):
    labels = [f"{i:0400}" for i in range(12_000)]
    model = lg.Coloring(lg.Graph.from_edges(zip(labels[::2], labels[1::2], strict=True)), 300)
    client.create(name, model)
    served = client.get(name)
    agree((served, lg.RandomObject(model)), lambda obj: obj.sample(labels[::-1]))
    assert served.resolve_labels(labels[:5000]) == labels[:5000]
    used = {call["rpc"] for call in server.events("call") if call["object"] == name}
    assert used == {"UploadObject", "GetObject", "StreamQuery", "ResolveLabels"}
    assert served.model.graph.vertices == labels


def test_empty_and_repeated_queries(client):
    objects = twins(client, lg.Coloring(TORUS, 16))
    for query in (
        lambda obj: obj.sample([]),
        lambda obj: obj.sample(iter([(1, 1)] * 3)),
        lambda obj: obj.window((0, 0), (0, 5)),
        lambda obj: obj.draw([], 4),
        lambda obj: obj.draw([(0, 0)], 0),
        lambda obj: estimates(obj.marginals([])),
    ):
        agree(objects, query)
    agree(twins(client, lg.Coloring(lg.Graph.from_edges([]), 1)), lambda obj: obj.sample([]))


@pytest.mark.parametrize("graph", ["torus", "slab", "regular", "numbered", "labelled"])
def test_mistakes_raise_the_same_class_and_reveal_nothing(client, graph):
    objects = twins(client, lg.Coloring(GRAPHS[graph], 19), method="adaptive")
    good = some_vertices(GRAPHS[graph], np.random.default_rng(0), 5)
    for mistake in (
        lambda obj: obj.sample([*good, "nowhere"]),
        lambda obj: obj.sample([*good, (1, 2, 99)]),
        lambda obj: obj.sample([None]),
        lambda obj: obj.sample("abc"),
        lambda obj: obj.window((0,), (2, 2)),
        lambda obj: obj.window((0, 0), (2**40, 2**40)),
        lambda obj: obj.draw(good, -1),
        lambda obj: obj.draw(good, 2, start=2**64 - 1),
        lambda obj: obj.marginal(good[0], epsilon=0),
        lambda obj: obj.marginal(good[0], {good[1]: 19}),
        lambda obj: obj.marginal(good[0], [1]),
    ):
        served, local = (error_of(mistake, obj) for obj in objects)
        assert type(served) is type(local)
    agree(objects, lambda obj: obj.sample(good[::-1]))


def test_a_refusal_has_the_same_words(client, name):
    asked = lg.Coloring(TORUS, 8), 0, "first-fit"
    assert repr(error_of(client.create, name, *asked)) == repr(error_of(lg.RandomObject, *asked))


def test_replies_carry_uid_version_work_and_narrow_states(client, channel, name):
    obj = client.create(name, lg.Coloring(TORUS, 16))
    expected = obj.sample([(5, -3)])
    assert min(obj.last_work.updates, obj.last_work.checks, obj.last_work.redis_round_trips) > 0
    for vertices in (
        {"coordinates": {"values": [5, -3]}},
        {"ids": {"values": [TORUS.id_of((5, -3))]}},
        {"labels": {"items": [{"tuple": {"items": [{"integer": 5}, {"integer": -3}]}}]}},
    ):
        [reply] = raw_call(
            channel, "Sample", pb.SampleRequest(object={"name": name}, vertices=vertices)
        )
        assert (reply.states.width, get_integers(reply.states, "states")) == (1, expected)
        assert (reply.receipt.uid, reply.receipt.version.number) == (obj.uid, 1)


def test_the_asyncio_client_agrees(server, name, tmp_path):
    model = lg.Coloring(TORUS, 260)
    local = lg.RandomObject(model, seed=3)

    async def use():
        async with lg.connect_async(server.address) as client:
            obj = await client.create(name, model, seed=3)
            singles = await asyncio.gather(*(obj.sample([(0, y)]) for y in range(300)))
            assert_array_equal(np.concatenate(singles), local.window((0, 0), (1, 300))[0])
            assert_array_equal(
                await obj.window((1, 1), (800, 800)), local.window((1, 1), (800, 800))
            )
            assert_array_equal(await obj.draw([(0, 0)], 5), local.draw([(0, 0)], 5))
            found = await obj.marginal((0, 0), epsilon=0.5)
            assert_array_equal(estimates([found]), estimates([local.marginal((0, 0), epsilon=0.5)]))
            assert repr(await (await client.get(name)).fetch_model()) == repr(model)
            assert await obj.resolve_labels(["3,4"]) == [(3, 4)]
            await client.export(name, tmp_path / "saved")
            await client.delete(name)
            with pytest.raises(lg.ObjectLostError):
                await obj.window((1, 1), (800, 800))
            assert (await client.import_(name, tmp_path / "saved")).seed == 3
            assert name in [info.name for info in await client.list()]

    asyncio.run(use())


def test_servers_that_share_nothing_give_the_same_window(client, name):
    model = lg.Coloring(TORUS, 32)
    with GrpcServer("--threads", 1) as other, other.connect() as stranger:
        objects = [one.create(name, model, seed=11) for one in (client, stranger)]
        window = agree(objects, lambda obj: obj.window((-512, 2**31), (1024, 1024)))
    assert objects[0].method == "lookahead"
    assert objects[0].uid != objects[1].uid
    assert np.diff(window, axis=0).all()
    assert np.diff(window, axis=1).all()


@pytest.mark.parametrize(("file", "size"), [("out.opsahl-powergrid", 4941), ("le450_5a.col", 450)])
def test_real_graphs_are_colored_properly_with_the_fewest_colors(
    client, name, public_file, file, size
):
    graph = lg.read_graph(public_file(file))
    obj = client.create(name, lg.Coloring(graph, 3 * graph.max_degree + 1))
    colors = dict(zip(graph.vertices, obj.sample(graph.vertices).tolist(), strict=True))
    assert (obj.method, len(colors)) == ("adaptive", size)
    assert all(colors[u] != colors[v] for u, v in graph.edges)
    assert set(colors.values()) <= set(range(obj.q))
