"""Stateful objects give the colors that one process would, in few round trips."""

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store import Version
from localgibbs.store.state import stateful_object as shared
from localgibbs.store.state.page_cache import PageCache
from localgibbs_client.description import Description
from support.ledger import PLANE, TORUS, Ledger
from support.stored import COLORING, KEY, ask_at_once, colors, create, sample, window

DESCRIPTIONS = {
    "lattice": Description(lg.Coloring(lg.Lattice((40, 300)), q=13), seed=1),
    "factory": Description(lg.Coloring(lg.Lattice((40, 300)), q=260), 2, "bernoulli-factory"),
    "regular": Description(lg.Coloring(lg.RandomRegular(20_000, 6, seed=1), q=19), seed=3),
    "pinned": Description(lg.Coloring(nx.path_graph(500), q=7), 4, pins={0: 1, 250: 2, 499: 3}),
}


@pytest.mark.parametrize("cache_bytes", [0, 20_000, 2**26])
@pytest.mark.parametrize("kind", DESCRIPTIONS)
def test_servers_that_take_turns_equal_one_process(new_store, kind, cache_bytes):
    description = DESCRIPTIONS[kind]
    model, graph = description.model, description.model.graph
    local = lg.RandomObject(model, description.seed, description.method, description.pins)
    replicas = [create(new_store(cache_bytes=cache_bytes), "x", description) for _ in range(2)]
    random, seen = np.random.default_rng(0), None
    for size in random.choice([0, 1, 2, 30, 200], 40):
        vertices = [
            graph.label_of(v) for v in random.integers(graph.num_vertices, size=size).tolist()
        ]
        states, seen = sample(replicas[random.integers(2)], vertices, seen)
        assert states.dtype == np.int32
        assert states.tolist() == local.sample(vertices).tolist()


def test_pages_that_were_not_foreseen_are_fetched(new_store, monkeypatch):
    stored, local = create(new_store(cache_bytes=0)), lg.RandomObject(PLANE, 7)
    monkeypatch.setattr(stored.engine, "pages_near", lambda ids: [])
    for origin in [(0, 0), (3, 3), (-2, -2)]:
        budget = Budget()
        assert (colors(stored, origin, (5, 5), budget=budget) == local.window(origin, (5, 5))).all()
        assert budget.redis_round_trips > 5


def test_a_scattered_query_is_committed_in_pieces(store, monkeypatch):
    monkeypatch.setattr(shared, "MAX_PAGES", 100)
    vertices = np.random.default_rng(0).integers(2**32, size=(300, 2))
    states, version = sample(create(store), vertices)
    assert version.number > 10
    assert (states == lg.RandomObject(PLANE, 7).sample(vertices)).all()


def test_more_pages_than_lua_can_unpack(store, new_store, redis):
    column = colors(create(store), (0, 5), (9000, 1))
    assert redis.client.hlen(KEY) > 9000
    budget = Budget()
    assert (colors(create(new_store()), (0, 5), (9000, 1), budget=budget) == column).all()
    assert budget.work == lg.Work(0, 0, 1)


def test_round_trips(store, new_store):
    def trips(stored, origin, shape):
        budget = Budget()
        window(stored, origin, shape, budget=budget)
        return budget.redis_round_trips

    stored = create(store)
    assert trips(stored, (5, 30), (1, 1)) == 2
    assert trips(stored, (5, 50), (1, 1)) == 2
    assert trips(stored, (5, 30), (1, 1)) == 1
    assert trips(create(new_store()), (5, 30), (1, 1)) == 1
    assert trips(stored, (1000, 1000), (100, 100)) == 2
    assert trips(stored, (1040, 1000), (100, 100)) == 3
    assert trips(stored, (1000, 1000), (100, 100)) == 1


def test_a_stored_window_is_read_by_a_fresh_server_without_a_write(store, new_store, redis):
    first = colors(create(store), (7, -30), (40, 90))
    writes, budget = redis.client.info("persistence")["rdb_changes_since_last_save"], Budget()
    assert (colors(create(new_store()), (7, -30), (40, 90), budget=budget) == first).all()
    assert budget.work == lg.Work(0, 0, 1)
    assert redis.client.info("persistence")["rdb_changes_since_last_save"] == writes


def test_reading_writes_nothing(store, new_store, redis):
    pinned = Description(PLANE, 7, pins={(1, 1): 3})
    first, version = window(create(store, description=pinned), (0, 0), (12, 12))
    assert first[1, 1] == 3
    assert version.number == 1
    writes = redis.client.info("persistence")["rdb_changes_since_last_save"]
    for stored in (store.open("plane", Budget()), new_store().open("plane", Budget())):
        for side in (0, 2, 12):
            states, again = window(stored, (0, 0), (side, side), version)
            assert (states == first[:side, :side]).all()
            assert again == version
    assert redis.client.info("persistence")["rdb_changes_since_last_save"] == writes


def test_a_stateless_object_stores_no_state(store, redis):
    stored = create(store, description=Description(lg.Coloring(TORUS, q=260)))
    before = redis.client.hgetall(KEY)
    assert window(stored, (0, 0), (20, 20))[1] == sample(stored, [(1, 2)])[1] == Version(0, 0)
    assert redis.client.hgetall(KEY) == before


def test_many_threads_on_three_stores_agree(new_store):
    ledger = Ledger()
    ask_at_once([create(new_store()) for _ in range(3)] * 3, ledger)
    ledger.assert_consistent()


def test_a_stopped_query_commits_what_it_revealed(store, new_store, redis):
    """Its unfinished vertex too: another server goes on exactly as one process would."""
    local = lg.RandomObject(PLANE, 7, max_work=1000)
    with pytest.raises(lg.WorkLimitError):
        local.window((0, 0), (300, 300))
    with pytest.raises(lg.WorkLimitError):
        window(create(store), (0, 0), (300, 300), budget=Budget(max_work=1000))
    number, _, pending = redis.client.hget(KEY, "head").split()
    assert number == b"1"
    assert not redis.client.hget(KEY, "lease")

    x, y = TORUS.label_of(int(pending))
    around = [(x + i, y + j) for i in range(3, -4, -1) for j in range(3, -4, -1)]
    states = sample(create(new_store()), around)[0]
    assert states.tolist() == [local.sample([vertex])[0] for vertex in around]
    assert states.tolist() != lg.RandomObject(COLORING.model, 7).sample(around).tolist()
    assert len(redis.client.hget(KEY, "head").split()) == 2


def test_the_page_cache_keeps_to_its_limit_and_its_head():
    cache = PageCache(10_000)
    for step in range(200):
        cache.put(f"object {step % 7}", b"1", {step: b"x" * 300, step + 1: None})
        assert 0 < cache.nbytes <= 10_000
    cache.put("a", b"1", {1: b"one", 2: b"two"})
    cache.put("a", b"2", {2: b"new"}, parent=b"1")
    assert cache.get("a", [1, 2, 3]) == (b"2", {1: b"one", 2: b"new"})
    cache.put("a", b"4", {3: None}, parent=b"3")
    assert cache.get("a", [1, 2, 3]) == (b"4", {3: None})
    cache.put("a", b"4", {4: b"x" * 10_000})
    assert cache.get("a", [3, 4]) == (b"", {})
    for number in range(7):
        cache.drop(f"object {number}")
    assert cache.nbytes == 0
