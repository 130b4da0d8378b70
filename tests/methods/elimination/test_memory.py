"""Tables share one limit, which changes no value."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods.elimination import memory
from localgibbs.methods.elimination.machine import machine_bytes
from localgibbs.methods.elimination.memory import MEMORY, TableMemory

GRID = lg.Ising(lg.Lattice((12, 20), periodic=False), 0.5)


@pytest.fixture
def limit(monkeypatch):
    return lambda nbytes: monkeypatch.setattr(MEMORY, "limit", nbytes)


def grid(seed=0):
    return lg.RandomObject(GRID, seed, "elimination")


def answers(obj):
    exact = [obj.marginal((3, 3), given, delta=0) for given in (None, {(3, 4): 1})]
    rows = [obj.sample(), obj.draw([(0, 0)], 9), *(one.probabilities for one in exact)]
    return [row.tolist() for row in rows], obj.log_partition()


def test_what_an_object_kept_goes_with_it(limit):
    with MEMORY.scope():  # evicts what other tests have left
        limit(0)
    limit(2**30)
    obj = grid()
    answers(obj)
    assert MEMORY.nbytes > 8 * 2**12 * 100
    del obj
    assert MEMORY.nbytes == 0


def test_threads_under_a_tight_limit_get_the_same_values(limit):
    expected = [answers(grid(seed)) for seed in range(4)]
    limit(2**23)  # room for the tables of one
    seen = []
    watch = {"progress": lambda *_: seen.append(MEMORY.nbytes)}
    objects = [lg.RandomObject(GRID, seed, "elimination", **watch) for seed in range(4)]
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(answers, objects * 2)) == expected * 2
    assert 2**22 < max(seen) <= 2**23


def test_eviction_takes_the_tables_and_leaves_the_sample(limit):
    limit(2**23)
    first, second = grid(1), grid(2)
    first.sample(), second.sample(), first.sample()
    assert first.last_work.updates == 240
    first.draw([(0, 0)], 1)
    assert first.last_work.updates > 2**19


def test_too_little_memory_refuses_and_picks_nothing_else(limit):
    clique = lg.Ising(nx.complete_graph(14), -1)
    weak = lg.RandomObject(lg.Ising(nx.complete_graph(14), 0.001, 0.1))
    assert lg.RandomObject(clique).method == weak.marginal(0).method == "elimination"
    limit(2**14)
    for call in (
        lambda: lg.RandomObject(clique),
        lambda: lg.log_partition(clique),
        lambda: weak.marginal(0, {1: 1}),
    ):
        with pytest.raises(lg.OutOfMemoryError, match=r"need .* KiB.* 16 KiB"):
            call()
    assert MEMORY.nbytes <= 2**14


def test_exponents_count_too(limit):
    graph = nx.complete_graph(14)
    limit(3 * 2**16)
    lg.RandomObject(lg.Ising(graph, -1), method="elimination").sample()
    with pytest.raises(lg.OutOfMemoryError):
        lg.RandomObject(lg.Ising(graph, -1000), method="elimination").sample()


@pytest.mark.parametrize(
    "query",
    [lambda obj: obj[0, 0], lambda obj: obj.draw([(0, 0)], 1), lambda obj: obj.log_partition()],
)
def test_a_failed_allocation_is_an_error_of_ours(monkeypatch, query):
    def fail(*_):
        raise MemoryError

    obj = grid()
    monkeypatch.setattr("localgibbs.methods.elimination.plan.Tables", fail)
    with pytest.raises(lg.Error, match="out of memory") as caught:
        query(obj)
    assert isinstance(caught.value, MemoryError)


def small_memory():
    room = TableMemory()
    room.lower_limit(100, "--table-bytes")
    return room


def take(room, nbytes, budget=None):
    with room.scope():
        room.take(nbytes, budget or Budget())
        return room.nbytes


def test_a_thread_waits_for_room_but_not_for_ever(monkeypatch):
    room, waiting = small_memory(), threading.Event()
    with ThreadPoolExecutor(1) as other:
        with room.scope():
            room.take(60, Budget())
            late = other.submit(take, room, 60, Budget(interrupt=waiting.set))
            assert waiting.wait(60)
        assert late.result() == 60
        monkeypatch.setattr(memory, "PATIENCE_SECONDS", 0)
        with room.scope():
            room.take(60, Budget())
            with pytest.raises(lg.BusyError, match="--table-bytes"):
                other.submit(take, room, 60).result()
    assert room.nbytes == 0


def test_of_two_that_wait_for_each_other_the_smaller_gives_way():
    room, both = small_memory(), threading.Barrier(2)

    def grow(first):
        with room.scope():
            room.take(first, Budget())
            both.wait()
            return take(room, 40)

    with ThreadPoolExecutor(2) as threads:
        small, large = threads.submit(grow, 30), threads.submit(grow, 50)
    assert isinstance(small.exception(), lg.BusyError)
    assert large.result() == 90


def test_waiting_threads_do_not_hold_up_the_one_that_they_wait_for():
    room, owner, waiting = small_memory(), Budget(), threading.Event()

    def follow():
        with room.scope():
            room.take(10, Budget())
            return room.kept(owner, "value", pytest.fail, Budget(interrupt=waiting.set))

    def make():
        followers.append(other.submit(follow))
        assert waiting.wait(60)
        room.take(96, Budget())
        return np.zeros(12)

    followers = []
    with ThreadPoolExecutor(1) as other, room.scope():
        assert room.kept(owner, "value", make, Budget()) is followers[0].result()


HOST = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.parametrize(
    ("groups", "files", "expected"),
    [
        (None, {}, HOST),
        ("0::/", {"memory.max": "max"}, HOST),
        ("0::/", {"memory.max": 5000}, 5000),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 7000}, 7000),
        ("4:memory:/a\n0::/", {"memory/a/memory.limit_in_bytes": 6000}, 6000),
        ("4:memory:/docker/x", {"memory/memory.limit_in_bytes": 8000}, 8000),
        ("4:memory:/", {"memory/memory.limit_in_bytes": 2**63 - 4096}, HOST),
    ],
)
def test_a_containers_limit_is_read(tmp_path, groups, files, expected):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | ({"proc/self/cgroup": groups} if groups else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert machine_bytes(tmp_path) == expected
