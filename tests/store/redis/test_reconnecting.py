"""Open connections that lead to a demoted primary, or nowhere."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import localgibbs as lg
from support.ledger import PLANE
from support.redis_proxy import RedisProxy
from support.redis_servers import HOST, RedisSentinel, RedisServer, wait_until
from support.stored import colors, create, sample

POOLED = 8


def fill_pool(store, server):
    with ThreadPoolExecutor(POOLED) as pool, server.paused():
        for _ in range(POOLED):
            pool.submit(store.list, 1)
        time.sleep(0.1)


def test_a_failover_behind_one_address_fails_no_query(new_store):
    local = lg.RandomObject(PLANE, 7)
    with RedisServer() as old, RedisServer() as new, RedisProxy(old.port) as address:
        store = new_store(address.url)
        stored = create(store)
        fill_pool(store, old)
        assert (colors(stored, (0, 0), (5, 5)) == local.window((0, 0), (5, 5))).all()
        old.hand_over(new)
        with pytest.raises(lg.UnavailableError, match=r"read ?only"):
            store.ping()
        store.ping(writes=False)
        address.target = new.port
        assert (colors(stored, (2, 2), (5, 5)) == local.window((2, 2), (5, 5))).all()
        store.ping()


def test_silent_connections_cost_one_timeout_in_all(new_store, redis, proxy):
    store = new_store(f"{proxy.url}?socket_timeout=0.7")
    stored, failures = create(store), []
    fill_pool(store, redis)
    proxy.silence()

    def answers():
        try:
            return sample(stored, [(0, 0)])
        except lg.UnavailableError as error:
            failures.append(str(error))

    wait_until(answers, "an answer")
    assert sum("Timeout" in failure for failure in failures) == 1


def test_silent_sentinels_hold_up_no_call(new_store, background):
    """The timeout is an hour, so a call that waited for a sentinel would never return."""
    with (
        RedisSentinel() as group,
        RedisServer(durable=False) as mute,
        contextlib.ExitStack() as pauses,
    ):
        pauses.enter_context(mute.paused())
        sentinels = f"{HOST}:{mute.port},{group.sentinel.address}"
        store = new_store(f"redis+sentinel://{sentinels}/{group.service}?socket_timeout=3600")
        stored = background(create, store).result(20)
        pauses.enter_context(group.sentinel.paused())
        time.sleep(1.1)  # until they are due to be asked again
        for step in range(3):
            assert background(sample, stored, [(0, 99 * step)]).result(20)[1].number == step + 1
