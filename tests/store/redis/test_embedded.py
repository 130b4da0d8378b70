import contextlib
import os
import shutil
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest
import redis as redis_py

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store import EmbeddedRedis, Store
from support.grpc_servers import is_alive
from support.redis_servers import wait_until
from support.stored import colors, create, window

OWNER = """
import sys
from localgibbs.store import EmbeddedRedis
with EmbeddedRedis(sys.argv[1]) as redis:
    print(redis.url, flush=True)
    sys.stdin.read()
"""


def ask(url, *command):
    with redis_py.Redis.from_url(url, protocol=2) as client:
        return client.execute_command(*command)


def process_of(url):
    with contextlib.suppress(redis_py.RedisError, KeyError):
        return ask(url, "PING") and psutil.Process(ask(url, "INFO")["process_id"])
    return None


def test_it_is_private_and_durable_and_stops_on_exit(tmp_path, monkeypatch):
    deep = tmp_path / ("long name 'é\" " * 10)
    deep.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    with EmbeddedRedis(deep / "data") as redis, Store(redis.url) as store:
        process, folder = process_of(redis.url), Path(redis.url.removeprefix("unix://")).parent
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700
        assert process.net_connections("inet") == []
        assert store.warnings() == []
        first = colors(create(store), (0, 0), (5, 5))
    assert not is_alive(process)
    assert not folder.exists()
    with EmbeddedRedis(deep / "data", sync=False) as redis, Store(redis.url) as store:
        assert "everysec" in store.warnings()[0]
        assert (colors(store.open("plane", Budget()), (2, 2), (3, 3)) == first[2:, 2:]).all()


def test_it_is_restarted_with_all_its_commits(tmp_path):
    victims = [lambda process: process, psutil.Process.parent]
    with EmbeddedRedis(tmp_path) as redis, Store(redis.url) as store:
        stored = create(store)
        for step, victim in enumerate(victims):
            first, seen = window(stored, (9 * step, 0), (5, 5))
            process = process_of(redis.url)
            victim(process).kill()
            wait_until(lambda old=process: process_of(redis.url) not in (None, old), "a restart")
            assert not is_alive(process)
            assert (colors(stored, (9 * step, 0), (5, 5), seen=seen) == first).all()


def test_one_owner_at_a_time_and_none_outlived(tmp_path):
    command = [sys.executable, "-c", OWNER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as owner:
        url = owner.stdout.readline().decode().strip()
        ask(url, "SET", "kept", "1")
        with pytest.raises(lg.InvalidInputError, match="another localgibbs server"):
            EmbeddedRedis(tmp_path).__enter__()
        children = psutil.Process(owner.pid).children(recursive=True)
        assert process_of(url) in children
        owner.kill()
    with EmbeddedRedis(tmp_path) as successor:
        assert ask(successor.url, "GET", "kept") == b"1"
    wait_until(lambda: not any(map(is_alive, children)), "the orphans to go")
    assert not os.path.exists(os.path.dirname(url.removeprefix("unix://")))


@pytest.mark.parametrize("variable", ["LANG", "LC_ALL", "LC_COLLATE"])
def test_it_starts_with_a_locale_that_is_not_installed(tmp_path, monkeypatch, variable):
    monkeypatch.delenv("LC_ALL", raising=False)
    monkeypatch.setenv(variable, "xx_NOWHERE.UTF-8")
    with EmbeddedRedis(tmp_path) as redis:
        assert ask(redis.url, "PING")


@pytest.mark.parametrize("clean", [os.unlink, lambda socket: shutil.rmtree(Path(socket).parent)])
def test_it_comes_back_after_temporary_files_are_cleaned(tmp_path, clean):
    with EmbeddedRedis(tmp_path, sync=False) as redis:
        ask(redis.url, "SET", "kept", "1")
        clean(socket := redis.url.removeprefix("unix://"))
        wait_until(lambda: process_of(redis.url), "a new socket", seconds=20)
        assert ask(redis.url, "GET", "kept") == b"1"
        assert stat.S_IMODE(Path(socket).parent.stat().st_mode) == 0o700


def test_a_file_is_no_data_directory(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(lg.InvalidInputError, match="cannot keep data"):
        EmbeddedRedis(tmp_path / "file").__enter__()
