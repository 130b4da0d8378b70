import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster, as_completed

import localgibbs as lg

TORUS = lg.Lattice((2**32, 2**32))


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    quiet = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options, **quiet) as local,
        Client(local, set_as_default=False) as client,
    ):
        yield client


@pytest.mark.slow
def test_a_cluster_computes_the_window_even_if_a_worker_is_killed(cluster):
    origin, shape = (-300, 2**31), (1500, 1100)
    for model in (lg.Ising(TORUS, 0.06), lg.Coloring(TORUS, 23)):
        obj = lg.RandomObject(model, 9, pins={(0, 2**31 + 99): 1})
        lazy = cluster.persist(obj.to_dask(origin, shape, chunks=(97, 200)))
        if isinstance(model, lg.Coloring):
            first = next(as_completed(cluster.futures_of(lazy), loop=cluster.loop))
            (holder,) = cluster.who_has(first)[first.key]
            victim = cluster.run(os.getpid, workers=[holder])[holder]
            os.kill(victim, signal.SIGKILL)
        np.testing.assert_array_equal(cluster.compute(lazy).result(), obj.window(origin, shape))
    assert victim not in cluster.run(os.getpid).values()


def test_a_window_too_large_for_memory_stays_lazy():
    obj = lg.RandomObject(lg.Coloring(TORUS, 260), 1)
    corner = obj.to_dask((0, 0), (2**17, 2**17), chunks=2**10)[-3:, -3:].compute(scheduler="sync")
    np.testing.assert_array_equal(corner, obj.window((2**17 - 3, 2**17 - 3), (3, 3)))


def test_a_stateful_object_and_bad_chunks_are_refused():
    with pytest.raises(lg.InvalidInputError, match="keeps state"):
        lg.RandomObject(lg.Coloring(TORUS, 16)).to_dask((0, 0), (9, 9))
    with pytest.raises(lg.InvalidInputError, match="chunks"):
        lg.RandomObject(lg.Coloring(TORUS, 30)).to_dask((0, 0), (9, 9), (1, 2, 3))
    with pytest.raises(lg.LimitError, match="chunks"):
        lg.RandomObject(lg.Coloring(TORUS, 30)).to_dask((0, 0), (2**32, 2**32))
