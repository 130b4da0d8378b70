"""Cached tiles save work and never change an answer."""

import hashlib

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store.tiles import cache as tile_cache
from localgibbs_client.description import Description
from support.ledger import TORUS
from support.redis_servers import RedisServer
from support.stored import colors, create, sample

ISING = Description(lg.Ising(TORUS, coupling=0.2), seed=5, method="heat-bath")


def local(description=ISING):
    return lg.RandomObject(description.model, description.seed, description.method)


def tile_keys(redis):
    return redis.client.keys("localgibbs:{tiles}:*")


@pytest.fixture
def area(store):
    """A window over several tiles that wraps around the origin, and its true states."""
    create(store, description=ISING)
    origin, shape = (-100, -150), (200, 300)
    return origin, shape, local().window(origin, shape)


def work_to_get(stored, area):
    origin, shape, truth = area
    budget = Budget()
    states = colors(stored, origin, shape, budget=budget)
    assert states.dtype == np.int32
    assert (states == truth).all()
    return budget.updates


def test_replicas_reuse_tiles_which_expire(store, new_store, redis, area):
    assert work_to_get(store.open("plane", Budget()), area) > 0
    assert all(0 < redis.client.ttl(key) <= tile_cache.TILE_SECONDS for key in tile_keys(redis))
    replica, budget = create(new_store(), "same description", ISING), Budget()
    assert work_to_get(replica, area) == 0
    near = np.random.default_rng(0).integers(-40, 40, (200, 2))
    assert (sample(replica, near, budget=budget)[0] == local().sample(near)).all()
    assert (
        colors(replica, (-1, -1), (2, 2), budget=budget) == local().window((-1, -1), (2, 2))
    ).all()
    assert budget.work == lg.Work(0, 0, 2)
    mixed = [(0, 0), (10**6, 5), (-1, 3), (10**6, 5)]
    assert (sample(replica, mixed)[0] == local().sample(mixed)).all()


@pytest.mark.parametrize(
    ("model", "method"),
    [
        (lg.Potts(TORUS, 3, 0.3), "race"),
        (lg.Potts(TORUS, 4, 0.3), "random-cluster"),
        (lg.Ising(TORUS, lg.PerAxis([0.1, 0.2])), "heat-bath"),
        (lg.Coloring(TORUS, 8), "checkerboard"),
        *((lg.Coloring(TORUS, q), "first-fit") for q in (16, 17, 257, 2**16 + 1, 2**31 - 1)),
    ],
)
def test_any_number_of_states_is_cached(new_store, model, method):
    description, origin, shape = Description(model, 1, method), (-128, 5), (140, 123)
    area = origin, shape, local(description).window(origin, shape)
    assert work_to_get(create(new_store(), description=description), area) > 0
    replica, budget = create(new_store(), description=description), Budget()
    assert work_to_get(replica, area) == 0
    assert sample(replica, [(-128, 5), (11, 127)], budget=budget)[0].tolist() == [
        area[2][0, 0],
        area[2][-1, -1],
    ]
    assert budget.updates == 0
    beside = [(-128, 4), (12, 127), (0, 5)]
    assert (sample(replica, beside)[0] == local(description).sample(beside)).all()


def test_a_fresh_window_costs_only_itself_and_a_second_part_fills_the_tile(store):
    stored, truth = create(store, description=ISING), local()

    def work(origin, shape):
        return work_to_get(stored, (origin, shape, truth.window(origin, shape)))

    assert work((10, 10), (200, 200)) == truth.last_work.updates
    assert work((20, 20), (190, 190)) == 0
    assert work((9, 10), (200, 200)) > 0
    assert work((0, 0), (128, 256)) == 0


def test_tiles_of_two_states_are_those_of_release_1(store, redis):
    stored = create(store, description=ISING)
    digest, bits = stored.manifest.description_sha256, np.packbits(local()[0:128, 128:256])
    name = f"{digest} (0, 128) (128, 128) ".encode()
    key = f"localgibbs:{{tiles}}:{(int(digest, 16) + 1) % (2**26 // 2064)}"
    value = hashlib.sha256(name + bits.tobytes()).digest()[:16] + bits.tobytes()
    colors(stored, (0, 128), (128, 128))
    assert redis.client.get(key) == value
    assert work_to_get(stored, ((3, 130), (2, 2), local().window((3, 130), (2, 2)))) == 0


def test_another_seed_gets_its_own_tiles(store, area):
    work_to_get(store.open("plane", Budget()), area)
    other, (origin, shape, _) = Description(ISING.model, 6, ISING.method), area
    truth = local(other).window(origin, shape)
    assert work_to_get(create(store, "other", other), (origin, shape, truth)) > 0


def test_small_queries_compute_no_whole_tile(store, redis):
    stored = create(store, description=ISING)
    assert (colors(stored, (3, 3), (4, 4)) == local().window((3, 3), (4, 4))).all()
    scattered = np.random.default_rng(0).integers(2**32, size=(300, 2))
    for vertices in (scattered, scattered[:3], scattered[:0]):
        assert (sample(stored, vertices)[0] == local().sample(vertices)).all()
    assert colors(stored, (0, 0), (0, 9)).shape == (0, 9)
    assert tile_keys(redis) == []


@pytest.mark.parametrize("harm", ["delete", "flip", "swap"])
def test_a_lost_or_damaged_tile_is_computed_again(store, redis, area, harm):
    stored = store.open("plane", Budget())
    all_tiles = work_to_get(stored, area)
    first, second = sorted(tile_keys(redis))[:2]
    value = redis.client.get(first)
    redis.client.delete(first)
    if harm != "delete":
        flipped = value[:-1] + bytes([value[-1] ^ 1])
        redis.client.set(first, flipped if harm == "flip" else redis.client.get(second))
    assert 0 < work_to_get(stored, area) < all_tiles
    assert work_to_get(stored, area) == 0


@pytest.mark.parametrize("limit", [0, 10_000])
def test_the_cache_keeps_to_its_limit(new_store, redis, area, limit):
    stored = create(new_store(tile_cache_bytes=limit), description=ISING)
    for _ in range(2):
        assert work_to_get(stored, area) > 0
    assert limit / 3 <= sum(map(redis.client.strlen, tile_keys(redis))) <= limit


def test_a_full_or_dead_redis_only_costs_time(new_store, area):
    with RedisServer(durable=False) as server:
        stored = create(new_store(server.url), description=ISING)
        server.client.config_set("maxmemory", 1)
        assert work_to_get(stored, area) > 0
        assert tile_keys(server) == []
    assert work_to_get(stored, area) > 0


@pytest.mark.parametrize(
    "lattice",
    [lg.Lattice((37, 50)), lg.Lattice((37, 50), periodic=False), lg.Lattice((9, 20, 11))],
    ids=repr,
)
@pytest.mark.parametrize("q", [2, 3])
def test_tiles_cut_by_the_sides_of_the_lattice(new_store, monkeypatch, lattice, q):
    description = Description(lg.Potts(lattice, q, 0.1), 1, "heat-bath" if q == 2 else "race")
    stored, truth = create(new_store(), description=description), local(description)
    monkeypatch.setattr(stored, "_tile_shape", (8,) * lattice.ndim)
    random, sides = np.random.default_rng(0), np.array(lattice.shape)
    for _ in range(25):
        origin = random.integers(sides)
        shape = random.integers(1, sides + 4 if lattice.periodic[0] else sides - origin + 1)
        assert (colors(stored, origin, shape) == truth.window(origin, shape)).all()
        vertices = random.integers(sides, size=(20, lattice.ndim))
        assert (sample(stored, vertices)[0] == truth.sample(vertices)).all()
