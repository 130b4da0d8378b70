"""Waiting for Redis's replicas."""

import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store.objects import record
from support.redis_servers import HOST, RedisServer, wait_until_replicating
from support.stored import KEY, colors, create, exported, sample, window


@pytest.fixture
def pair():
    with (
        RedisServer() as primary,
        RedisServer(replicaof=f"{HOST} {primary.port}") as replica,
    ):
        wait_until_replicating(primary)
        yield primary, replica


def test_an_answer_is_on_the_replica_before_it_is_given(new_store, pair):
    primary, replica = pair
    store = new_store(primary.url, wait_replicas=1)
    assert store.warnings() == []
    assert "failover" in new_store(primary.url).warnings()[0]
    assert "until it has 2" in new_store(primary.url, wait_replicas=2).warnings()[0]
    stored = create(store)
    assert replica.client.exists(KEY)
    for step in range(5):
        number = sample(stored, [(0, 9 * step)])[1].number
        assert replica.client.hget(KEY, "head").startswith(b"%d " % number)
    budget = Budget()
    sample(stored, [(0, 0)], budget=budget)
    assert budget.redis_round_trips == 1
    with pytest.raises(lg.UnavailableError, match="read only"):
        sample(create(new_store(replica.url)), [(500, 500)])


def test_nobody_reads_a_commit_that_the_replica_lacks(new_store, pair, monkeypatch):
    primary, replica = pair
    writer, reader_store = (
        create(new_store(primary.url, wait_replicas=1)),
        new_store(primary.url, wait_replicas=1),
    )
    reader = create(reader_store)
    with replica.paused(), monkeypatch.context() as patch:
        patch.setattr(record, "_REPLICA_PATIENCE_SECONDS", 0)
        with pytest.raises(lg.UnavailableError, match="0 of the 1"):
            window(writer, (0, 0), (4, 4))
        assert primary.client.hget(KEY, "head").startswith(b"1 ")
        for call in (
            lambda: window(reader, (0, 0), (4, 4)),
            lambda: window(writer, (0, 0), (4, 4)),
            lambda: exported(reader_store),
            lambda: create(reader_store, "other"),
        ):
            with pytest.raises(lg.UnavailableError, match="0 of the 1"):
                call()
    assert (colors(reader, (0, 0), (4, 4)) == colors(writer, (0, 0), (4, 4))).all()
