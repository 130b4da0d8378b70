"""A caller who saw a commit that Redis has lost gets an error, never other colors."""

import pytest

import localgibbs as lg
from localgibbs.store import Version
from support.stored import KEY, colors, create, sample, window


@pytest.fixture
def snapshot(redis):
    """Takes a backup, and returns a function that restores it."""

    def take():
        dump = redis.client.dump(KEY)
        return lambda: redis.client.restore(KEY, 0, dump, replace=True)

    return take


@pytest.mark.parametrize("same_server", [True, False])
@pytest.mark.parametrize("later_commits", [0, 1, 5])
def test_a_rollback_is_reported_however_far_the_number_regrows(
    store, new_store, redis, snapshot, later_commits, same_server
):
    stored = create(store)
    old, survivor = window(stored, (50, 50), (4, 4))
    restore = snapshot()
    seen = window(stored, (0, 0), (9, 9))[1]
    restore()
    writer = stored if same_server else create(new_store())
    for step in range(later_commits):
        assert sample(writer, [(4, 4 + 20 * step)])[1].number == 2 + step
    for replica in (stored, create(new_store())):
        for origin, shape in [((0, 0), (1, 1)), ((0, 0), (9, 9)), ((900, 0), (1, 1))]:
            with pytest.raises(lg.ObjectRolledBackError, match="lost commits"):
                window(replica, origin, shape, seen)
        assert (colors(replica, (50, 50), (4, 4), seen=survivor) == old).all()
    assert redis.client.hget(KEY, "head").split()[0] == b"%d" % (1 + later_commits)
    assert not redis.client.hget(KEY, "lease")


def test_cached_pages_of_a_lost_commit_are_not_used(store, new_store, snapshot):
    stored, other = create(store), create(new_store())
    restore = snapshot()
    lost, seen = window(stored, (0, 0), (8, 8))
    restore()
    backwards = [(x, y) for x in range(8) for y in range(8)][::-1]
    kept, version = sample(other, backwards)
    assert version.number == seen.number
    assert (kept[::-1] != lost.ravel()).any()
    assert (colors(stored, (0, 0), (8, 8)).ravel() == kept[::-1]).all()


def test_a_version_from_nowhere_is_refused(store):
    stored = create(store)
    number, lineage = sample(stored, [(0, 0)])[1]
    for seen in [Version(number + 1, lineage), Version(number, 0), Version(2**64 - 1, 2**64 - 1)]:
        with pytest.raises(lg.ObjectRolledBackError):
            sample(stored, [(0, 0)], seen)


def test_a_writer_keeps_one_lineage(store, new_store):
    writers = [create(store), create(new_store())]
    assert len({sample(writers[i % 2], [(0, 99 * i)])[1].lineage for i in range(10)}) == 2


def test_the_record_of_lineages_is_bounded(store, new_store, redis):
    stored = create(store)
    oldest = sample(stored, [(0, 0)])[1]
    others = [Version(number, number) for number in range(2, 4097)]
    lineages = " ".join(f"{version.lineage:016x}" for version in [*others[::-1], oldest])
    fields = {version.field: version.number for version in others}
    redis.client.hset(KEY, mapping=fields | {"lineages": lineages, "head": f"4096 {4096:016x}"})
    sample(stored, [(0, 0)], oldest)

    newest = sample(create(new_store()), [(99, 99)])[1]
    kept = [field for field in redis.client.hkeys(KEY) if field.startswith(b"lineage:")]
    assert len(kept) == len(redis.client.hget(KEY, "lineages").split()) == 3072
    for seen in (newest, others[-3071]):
        assert sample(stored, [(0, 0)], seen)[1] == newest
    for seen in (oldest, others[-3072]):
        with pytest.raises(lg.ObjectRolledBackError, match="too old"):
            sample(stored, [(0, 0)], seen)
    assert sample(stored, [(500, 0)])[1].lineage != oldest.lineage
