"""Append-only logs as a crash, a power cut or a bad disk leaves them."""

import json
import shutil
from pathlib import Path

import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store import EmbeddedRedis, Store, Version
from localgibbs.store.state import writer
from support import aof
from support.ledger import PLANE
from support.redis_servers import EmbeddedServer, RedisServer
from support.stored import COLORING, KEY, colors, create, exported, sample

TORN_BY_RELEASE_1 = Path(__file__).parents[2] / "fixtures/format-1/torn-log"
"""It tore a commit to rows 0 to 15 in its EXEC, started again, and committed once more."""
IN_THE_LAST_COMMAND = -3


def crash(server, harm, at):
    server.kill()
    log = aof.log_of(server.directory)
    harm(log, at if at >= 0 else log.stat().st_size + at)
    server.start()


def size_of_log(server):
    return aof.log_of(server.directory).stat().st_size


def names(url):
    with Store(url) as store:
        return [manifest.name for manifest in store.list(10)[0]]


@pytest.mark.parametrize("backend", [RedisServer, EmbeddedServer])
@pytest.mark.parametrize(("rows", "share"), [(9000, 0.75), (30, 0.9999)])
def test_a_torn_commit_never_comes_back(new_store, monkeypatch, backend, rows, share):
    monkeypatch.setattr(writer, "_VERTICES_PER_COMMIT", 2**20)  # so that there is only one
    with backend() as server:
        colors(create(new_store(server.url, lease_seconds=0.5)), (0, 20), (rows, 3))
        crash(server, aof.tear, int(share * size_of_log(server)))
        sample(create(new_store(server.url)), [(10, 21), (-500, -500)])
        server.restart()
        local = lg.RandomObject(PLANE, 7)
        local.sample([(10, 21), (-500, -500)])
        budget = Budget()
        found = colors(create(new_store(server.url)), (0, 20), (30, 3), budget=budget)
    assert (found == local.window((0, 20), (30, 3))).all()
    assert budget.updates == local.last_work.updates


@pytest.mark.parametrize("deleting", [False, True])
def test_a_transaction_that_another_program_left_open_swallows_no_write(new_store, deleting):
    with RedisServer() as server:
        store = new_store(server.url)
        stored = create(store)
        server.client.pipeline().set("a", 1).set("b", 2).execute()
        crash(server, aof.tear, IN_THE_LAST_COMMAND)
        seen = store.delete("plane") if deleting else sample(stored, [(0, 0)])[1]
        server.restart()
        assert names(server.url) == ([] if deleting else ["plane"])
        assert deleting or sample(stored, [(0, 0)], seen)[1] == seen


def test_a_torn_deletion_never_comes_back(new_store):
    with RedisServer() as server:
        store = new_store(server.url)
        stored = create(store)
        store.delete("plane")
        crash(server, aof.tear, IN_THE_LAST_COMMAND)
        seen = sample(stored, [(0, 0)])[1]
        server.restart()
        assert sample(stored, [(0, 0)], seen)[1] == seen


def test_a_torn_wait_for_replicas_leaves_the_object_whole(new_store, monkeypatch):
    monkeypatch.setattr("localgibbs.store.objects.record._REPLICA_PATIENCE_SECONDS", 0)
    with RedisServer() as server:
        first = colors(create(new_store(server.url)), (0, 0), (3, 3))
        with pytest.raises(lg.UnavailableError, match="replicas"):
            create(new_store(server.url, wait_replicas=1))
        crash(server, aof.tear, -20)
        create(new_store(server.url), "other")
        server.restart()
        assert (colors(create(new_store(server.url)), (0, 0), (3, 3)) == first).all()


def test_a_torn_import_is_whole_or_absent(store, new_store):
    first = colors(create(store), (0, 0), (9, 9))
    export = exported(store)
    with RedisServer() as server:
        for number, cut in enumerate((-3, -20, -150, -300, -600)):
            new_store(server.url).import_object(name := f"copy {number}", [export], Budget())
            crash(server, aof.tear, cut)
            create(new_store(server.url), f"later {number}")
            server.restart()
            budget = Budget()
            stored, created = new_store(server.url).create(name, COLORING)
            assert (colors(stored, (0, 0), (9, 9), budget=budget) == first).all()
            assert created == bool(budget.updates)
            server.client.flushall()


def test_torn_pruning_of_lineages_loses_no_commit(new_store):
    others = [Version(number, number) for number in range(1, 4097)]
    fields = {version.field: version.number for version in others}
    lineages = " ".join(f"{version.lineage:016x}" for version in others)
    with RedisServer() as server:
        stored = create(new_store(server.url))
        server.client.hset(
            KEY, mapping=fields | {"lineages": lineages, "head": f"4096 {4096:016x}"}
        )
        first, seen = sample(stored, [(0, 0)])
        crash(server, aof.tear, -5000)
        for step in range(2):
            assert sample(create(new_store(server.url)), [(0, 0), (99, step)], seen)[0][0] == first
            server.restart()
        assert len(server.client.hget(KEY, "lineages").split()) <= 3073


@pytest.mark.parametrize("torn", [0, 700])
def test_a_tail_of_zeros_is_cut_kept_and_logged(new_store, caplog, torn):
    with EmbeddedServer() as server:
        stored = create(new_store(server.url))
        first = colors(stored, (0, 0), (9, 9))
        log = aof.log_of(server.directory)
        answered = log.read_bytes()
        colors(stored, (50, 0), (9, 9))
        harmed = log.read_bytes()[: len(answered) + torn].ljust(size_of_log(server), b"\0")
        crash(server, aof.zero_fill, len(answered) + torn)
        (copy,) = server.directory.glob("cut-*.aof")
        assert log.read_bytes().startswith(answered)
        assert log.read_bytes() + copy.read_bytes() == harmed
        assert str(copy) in caplog.text
        budget = Budget()
        assert (colors(create(new_store(server.url)), (0, 0), (9, 9), budget=budget) == first).all()
        assert budget.updates == 0


@pytest.mark.parametrize(
    "harm",
    [
        lambda log: log[:900] + bytes(512) + log[1412:],
        lambda log: log.replace(b"$4\r\nhead", b"$99999999\r\nhead", 1),
        lambda log: log.replace(b"head\r\n", b"head??", 1),
        lambda log: b"junk\r\n" + log,
    ],
    ids=["zeros", "length", "line end", "junk"],
)
def test_damage_in_the_middle_is_reported_and_left_alone(tmp_path, harm):
    with EmbeddedRedis(tmp_path) as redis, Store(redis.url) as store:
        for x in range(3):
            colors(create(store), (9 * x, 0), (9, 9))
    log = aof.log_of(tmp_path)
    log.write_bytes(damaged := harm(log.read_bytes()))
    with pytest.raises(lg.UnavailableError, match=r"incr\.aof is damaged at byte \d+.*truncate"):
        EmbeddedRedis(tmp_path).__enter__()
    assert log.read_bytes() == damaged


def test_a_damaged_snapshot_is_reported_without_naming_a_missing_tool(tmp_path):
    with EmbeddedRedis(tmp_path):
        pass
    (snapshot,) = tmp_path.glob("appendonlydir/*.rdb")
    snapshot.write_bytes(snapshot.read_bytes()[:30])
    with pytest.raises(lg.UnavailableError, match=r"redis\.log.*restore a copy") as caught:
        EmbeddedRedis(tmp_path).__enter__()
    assert "check-" not in str(caught.value)


def test_a_log_that_release_1_left_torn_opens_as_it_was_served(tmp_path):
    shutil.copytree(TORN_BY_RELEASE_1, tmp_path, dirs_exist_ok=True)
    local = lg.RandomObject(PLANE, 7)
    for origin, given in json.loads((tmp_path / "answers.json").read_text()):
        assert local.window(origin, (len(given), len(given[0]))).tolist() == given
    for _ in range(2):
        with EmbeddedRedis(tmp_path) as redis, Store(redis.url) as store:
            found = colors(store.open("plane", Budget()), (0, 20), (16, 8))
        assert (found == local.window((0, 20), (16, 8))).all()
    assert len(list(tmp_path.glob("cut-*.aof"))) == 1


def test_half_a_commit_that_release_1_has_built_on_is_reported(tmp_path, caplog):
    shutil.copytree(TORN_BY_RELEASE_1, tmp_path, dirs_exist_ok=True)
    log = aof.log_of(tmp_path)
    logged = log.read_bytes()
    last_run = logged[logged.rindex(b"*2\r\n$6\r\nSELECT") :]
    log.write_bytes(logged + last_run)
    with EmbeddedRedis(tmp_path):
        assert "half a commit to the object 'plane'" in caplog.text
    assert log.read_bytes() == logged + last_run
