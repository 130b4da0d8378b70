"""A limit on the size of Redis's files makes its writes fail, as a full disk does."""

import contextlib

import psutil
import pytest
import redis as redis_py

import localgibbs as lg
from localgibbs.store import EmbeddedRedis, Store
from support import aof
from support.grpc_servers import GrpcServer
from support.ledger import PLANE
from support.redis_servers import wait_until
from support.stored import colors, create, sample

pytestmark = pytest.mark.skipif(not hasattr(psutil, "RLIMIT_FSIZE"), reason="needs prlimit")


def process_of(url):
    with redis_py.Redis.from_url(url, protocol=2) as client:
        return psutil.Process(client.info()["process_id"])


def leave_room(process, data_dir, room=1000):
    limit = aof.log_of(data_dir).stat().st_size + room
    process.rlimit(psutil.RLIMIT_FSIZE, (limit, psutil.RLIM_INFINITY))


def refusal(call):
    try:
        with contextlib.suppress(lg.UnavailableError):
            call()
    except lg.StoreFullError as error:
        return str(error)
    return None


def works(call):
    with contextlib.suppress(lg.StoreFullError, lg.UnavailableError):
        return [call()]


@pytest.mark.parametrize("sync", [True, False])
def test_the_cause_is_named_and_reading_goes_on_until_there_is_room(tmp_path, monkeypatch, sync):
    with EmbeddedRedis(tmp_path, sync=sync) as redis, Store(redis.url) as store:
        stored, process = create(store), process_of(redis.url)
        first = colors(stored, (0, 0), (9, 9))
        leave_room(process, tmp_path)
        works(lambda: colors(stored, (50, 0), (30, 30)))
        for call in (lambda: sample(stored, [(500, 0)]), lambda: create(store, "b"), store.ping):
            assert "disk" in wait_until(lambda call=call: refusal(call), "a refusal", seconds=9)
        assert (colors(stored, (0, 0), (9, 9)) == first).all()
        assert sample(stored, [(0, 0)])[0] == first[0, 0]
        if sync:
            monkeypatch.setattr("localgibbs.store.redis.full_disk._RETRY_SECONDS", 0)
        else:
            leave_room(process, tmp_path, 2**30)
        wait_until(lambda: works(store.ping), "room")
        last = colors(stored, (50, 0), (40, 40))
    with EmbeddedRedis(tmp_path) as redis, Store(redis.url) as store:
        assert (colors(create(store), (89, 0), (1, 40)) == last[-1]).all()


@pytest.mark.slow
def test_a_stop_that_loses_an_answer_says_so_and_does_not_exit_with_0():
    with GrpcServer("--no-sync") as server, server.connect() as client:
        plane = client.create("plane", PLANE)
        (process,) = (child for child in server.children() if "-server" in child.name())
        leave_room(process, server.directory / "data")
        plane.window((0, 0), (30, 30))
        assert server.stop() != 0
        assert "answers were lost: the disk of" in server.log
