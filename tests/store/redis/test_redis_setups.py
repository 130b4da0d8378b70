"""One Redis that is guarded, down, silent, full or careless."""

import contextlib
import ssl
import traceback

import pytest
import trustme

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store.objects import open_objects
from localgibbs_client.description import Description
from support.ledger import PLANE, TORUS
from support.redis_proxy import RedisProxy
from support.redis_servers import HOST, RedisSentinel, RedisServer, documented_acl, wait_until
from support.stored import KEY, colors, create, exported, sample, window


def answers(store):
    with contextlib.suppress(lg.UnavailableError):
        store.ping()
        return True
    return False


def test_passwords_and_users(new_store):
    with RedisServer(durable=False, password="right-secret") as server:
        server.client.execute_command("ACL SETUSER gibbs on >own-secret ~localgibbs:* +@all")
        first = colors(create(new_store(server.url)), (0, 0), (3, 3))
        user = new_store(f"redis://gibbs:own-secret@{server.address}")
        assert (colors(user.open("plane", Budget()), (0, 0), (3, 3)) == first).all()
        for login in ("", ":wrong-secret@", "nobody:right-secret@"):
            with pytest.raises(lg.UnavailableError, match="password") as caught:
                new_store(f"redis://{login}{server.address}").ping()
            assert "-secret" not in "".join(traceback.format_exception_only(caught.value))


def test_a_denied_command_is_named(new_store):
    with RedisServer() as server:
        rule = "~localgibbs:* +@read +@write +@scripting +@connection"
        server.client.execute_command(f"ACL SETUSER gibbs on >secret {rule}")
        store = new_store(f"redis://gibbs:secret@{server.address}")
        with pytest.raises(lg.UnavailableError, match=r"may not run TIME: add \+time"):
            sample(create(store), [(0, 0)])
        assert "may not run TIME" in store.warnings()[0]


def test_the_documented_acl_rule_is_enough_and_has_nothing_to_spare(new_store):
    rule = documented_acl()

    def use_everything(server):
        store = new_store(f"redis://gibbs:PASSWORD@{server.address}")
        store.ping()
        stored = create(store)
        colors(stored, (0, 0), (3, 3))
        store.import_object("copy", [exported(store)], Budget())
        magnet = create(store, "magnet", Description(lg.Ising(TORUS, 0.2), method="heat-bath"))
        budget = Budget()
        for spent in (Budget(), budget):
            colors(magnet, (0, 0), (128, 128), budget=spent)
        store.delete("copy")
        return len(store.list(9)[0]), budget.updates, store.warnings()

    with RedisServer() as server:
        server.client.execute_command(*rule)
        assert use_everything(server) == (2, 0, [])
        for command in (word[1:] for word in rule if word.startswith("+")):
            server.client.flushall()
            server.client.script_flush()
            server.client.execute_command(*rule, f"-{command}")
            if command != "config|get":  # without it, one warning is quietly left out
                with contextlib.suppress(lg.UnavailableError):
                    assert use_everything(server) != (2, 0, []), command


def test_the_documented_acl_rule_suits_sentinels_replicas_and_databases(new_store):
    with RedisSentinel() as group:
        rule = documented_acl("Sentinel", "--wait-replicas", "a database")
        group.primary.client.execute_command(*rule)
        url = f"redis+sentinel://gibbs:PASSWORD@{group.sentinel.address}/{group.service}/3"
        store = new_store(url, wait_replicas=1)
        store.ping()
        assert sample(create(store), [(0, 0)])[1].number == 1


def test_a_password_that_is_a_common_word_mangles_no_message(new_store):
    with RedisServer(durable=False, password="connect") as server:
        server.kill()
        with pytest.raises(lg.UnavailableError, match="connecting to"):
            new_store(server.url).ping()


def test_a_server_that_echoes_the_password_is_not_quoted(new_store):
    with (
        RedisServer(durable=False, rename_command='AUTH ""') as server,
        pytest.raises(lg.UnavailableError, match="unknown command") as caught,
    ):
        new_store(f"redis://:secret@{server.address}").ping()
    assert "secret" not in str(caught.value)


def test_databases_are_separate(store, new_store, redis):
    create(new_store(f"{redis.url}/3"))
    assert store.list(10)[0] == []
    assert len(new_store(f"{redis.url}?db=3").list(10)[0]) == 1


@pytest.mark.parametrize("certified", [HOST, "another.invalid"])
def test_tls_checks_the_certificate(new_store, redis, tmp_path, certified):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert(certified).configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    with RedisProxy(redis.port, tls=context) as proxy:
        url = f"rediss://{HOST}:{proxy.port}"
        with pytest.raises(lg.UnavailableError, match="certificate"):
            new_store(url).ping()
        url += f"?ssl_ca_certs={tmp_path}/ca.pem"
        if certified != HOST:
            with pytest.raises(lg.UnavailableError, match="certificate"):
                new_store(url).ping()
            url += "&ssl_check_hostname=false"
        answer = colors(create(new_store(url)), (0, 0), (50, 50))
    assert (answer == lg.RandomObject(PLANE, 7).window((0, 0), (50, 50))).all()


def test_calls_fail_while_redis_is_down_and_recover(new_store, monkeypatch):
    monkeypatch.setattr(open_objects, "TRUST_SECONDS", 0)
    with RedisServer() as server:
        server.kill()
        store = new_store(server.url)
        assert "cannot tell" in store.warnings()[0]
        server.start()
        stored = create(store)
        stateless = create(store, "free", Description(lg.Coloring(TORUS, q=260)))
        first, seen = window(stored, (0, 0), (6, 6))
        server.kill()
        for call in (
            store.ping,
            lambda: store.list(1),
            lambda: store.delete("plane"),
            lambda: store.open("plane", Budget()),
            lambda: create(store, "other"),
            lambda: exported(store),
            lambda: sample(stored, [(0, 0)]),
            lambda: sample(stored, [(77, 0)]),
        ):
            with pytest.raises(lg.UnavailableError, match=server.address):
                call()
        assert store.open("free", Budget(), stateless.manifest.uid) is stateless
        server.start()
        assert (colors(stored, (0, 0), (9, 9), seen=seen)[:6, :6] == first).all()
        server.restart()  # unnoticed, so the pooled connections are dead
        assert (colors(stored, (0, 0), (6, 6), seen=seen) == first).all()


def test_only_one_caller_waits_for_a_silent_redis(new_store):
    with RedisServer(durable=False) as server:
        store = new_store(f"{server.url}?socket_timeout=0.3")
        wait_until(lambda: answers(store), "a first answer")
        with server.paused():
            with pytest.raises(lg.UnavailableError, match="Timeout"):
                store.ping()
            with pytest.raises(lg.UnavailableError, match="stopped answering"):
                store.ping()
        wait_until(lambda: answers(store), "the store to recover")


@pytest.mark.parametrize(("durable", "error"), [(False, lg.ObjectLostError), (True, None)])
def test_a_restart_loses_objects_unless_redis_persists(new_store, durable, error):
    with RedisServer(durable=durable) as server:
        stored = create(new_store(server.url))
        first, seen = window(stored, (0, 0), (6, 6))
        server.restart()
        with pytest.raises(error) if error else contextlib.nullcontext():
            assert (colors(stored, (0, 0), (6, 6), seen=seen) == first).all()


def test_a_full_redis_refuses_before_any_draw_is_read(new_store):
    with RedisServer(durable=False, maxmemory="4mb") as server:
        store = new_store(server.url)
        stored, given = create(store), {}
        with pytest.raises(lg.StoreFullError):  # noqa: PT012
            for x in range(0, 10_000, 100):
                given[x] = colors(stored, (x, 0), (100, 100), budget=(budget := Budget()))
        assert budget.updates == 0
        server.client.config_set("maxmemory", "2mb")
        before = server.client.hgetall(KEY)
        for call in (lambda: sample(stored, [(-9, -9)]), lambda: create(store, "other")):
            with pytest.raises(lg.StoreFullError):
                call()
        reader = create(new_store(server.url))
        for x, earlier in given.items():
            assert (colors(reader, (x, 0), (100, 100)) == earlier).all()
            assert sample(stored, [(x, 0)])[0] == earlier[0, 0]
        assert exported(store)
        assert server.client.hgetall(KEY) == before
        assert server.client.keys() == [KEY]
        store.delete("plane")
        wait_until(lambda: server.client.info()["used_memory"] < 1_800_000, "memory to be freed")
        assert sample(create(store), [(-9, -9)])[1].number == 1


def test_a_commit_goes_through_if_redis_filled_up_under_the_lease(new_store):
    with RedisServer(durable=False) as server:
        stored = create(new_store(server.url))
        budget = Budget(interrupt=lambda: server.client.config_set("maxmemory", 1))
        first = colors(stored, (0, 0), (5, 5), budget=budget)
        assert server.client.config_get("maxmemory") == {"maxmemory": "1"}
        assert (colors(create(new_store(server.url)), (0, 0), (5, 5)) == first).all()


def test_eviction_takes_a_whole_object_and_is_reported(new_store):
    with RedisServer(durable=False, maxmemory_policy="allkeys-lru") as server:
        stored = create(new_store(server.url))
        sample(stored, [(0, 0)])
        server.client.config_set("maxmemory", 1)
        wait_until(lambda: not server.client.keys(), "the eviction")
        with pytest.raises(lg.ObjectLostError, match="evicted"):
            sample(stored, [(0, 0)])


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({}, None),
        ({"maxmemory": "1gb", "maxmemory_policy": "volatile-lru"}, None),
        ({"rename_command": 'CONFIG ""'}, None),
        ({"maxmemory": "1gb", "maxmemory_policy": "allkeys-lru"}, "may evict"),
        ({"durable": False}, "appendonly is no"),
        ({"appendfsync": "everysec"}, "appendfsync is everysec"),
    ],
)
def test_warnings(new_store, settings, warning):
    with RedisServer(**settings) as server:
        found = new_store(server.url).warnings()
    assert [warning in line for line in found] == ([True] if warning else [])
