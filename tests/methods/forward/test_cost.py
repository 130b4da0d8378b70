"""What a forward query costs: its regions, the work that it reuses, and its cap."""

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from support.consistency_cases import HARD, TORUS


def random_cluster(model, seed=0, **options):
    return lg.RandomObject(model, seed, "random-cluster", **options)


@pytest.mark.parametrize("shape", [(2**13, 2**13), (1, 2**22), (2**22, 3)])
def test_no_window_makes_a_large_region(shape):
    search, rounds = lg.RandomObject(lg.Ising(TORUS, 0.4), 0, "heat-bath").engine.search, 1024
    tiles = search._tiles(TORUS.box((0, 0), shape), rounds, threads=2)
    sides = np.array([[cut.stop - cut.start for cut in tile] for tile in tiles])
    assert sides.prod(axis=1).sum() == shape[0] * shape[1]
    assert (sides + 2 * search.margin(rounds)).prod(axis=1).max() < 2**20


@pytest.mark.parametrize("model", [lg.Ising(TORUS, 0.42), lg.Ising(lg.Lattice((96, 96)), 0.45)])
def test_a_query_beside_a_costly_one_reuses_its_work(model):
    obj, fresh = random_cluster(model, 4), random_cluster(model, 4)
    obj.window((0, 0), (64, 64))
    assert np.array_equal(obj.window((60, 30), (6, 4)), fresh.window((60, 30), (6, 4)))
    assert obj.last_work.updates == 0 < fresh.last_work.updates
    assert np.array_equal(obj.draw([(3, 3)], 1), random_cluster(model, 4).draw([(3, 3)], 1))
    assert obj.last_work.updates > 0


def test_a_window_foresees_its_work_and_can_be_cancelled():
    def watch(done, expected):
        reports.append((done, expected))
        if expected > 10**7 and done > expected / 4:
            raise lg.CancelledError("enough")

    reports, engine = [], random_cluster(lg.Ising(TORUS, 0.4), threads=2).engine
    with pytest.raises(lg.CancelledError):
        engine.window(TORUS.box((0, 0), (600, 600)), Budget(progress=watch))
    done, expected = reports[-1]
    assert done < expected * 0.7


def test_a_large_factor_graph_is_sampled_locally():
    count = 20_000
    table = np.exp(np.random.default_rng(0).uniform(-0.1, 0.1, (2, 2, 2)))
    factors = [((v, (v + 1) % count, (v + 141) % count), table) for v in range(count)]
    obj = lg.RandomObject(lg.FactorGraph([2] * count, factors), 7)
    one = obj.sample([5])
    assert (obj.method, obj.last_work.updates < 1000) == ("race", True)
    assert obj.sample()[5] == one[0]


def test_a_work_cap_ends_a_query_with_an_error():
    with pytest.raises(lg.WorkLimitError, match="max_work"):
        HARD["checkerboard, square"].build(max_work=10**4).window((0, 0), (100, 100))
