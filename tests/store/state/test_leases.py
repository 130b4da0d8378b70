"""Who may extend an object, and what others see meanwhile."""

import threading
import time

import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs.store.state import stateful_object, writer
from support.ledger import PLANE
from support.redis_proxy import forward_then_cut
from support.redis_servers import PATIENCE, wait_until
from support.stored import KEY, colors, create, sample, window


class Stall:
    """A budget that holds its query up under the lease, once it has read some draws."""

    def __init__(self, error=None):
        self.budget = Budget(interrupt=self._interrupt)
        self.reached, self.resume, self._error = threading.Event(), threading.Event(), error

    def _interrupt(self):
        if self.budget.updates:
            self.reached.set()
            assert self.resume.wait(PATIENCE)
            if self._error:
                raise self._error


@pytest.fixture
def stalled(background):
    """Starts a query for the 8 x 8 window at the origin. Returns a function that finishes it."""
    stalls = []

    def start(stored, error=None):
        stalls.append(stall := Stall(error))
        query = background(window, stored, (0, 0), (8, 8), budget=stall.budget)
        assert stall.reached.wait(PATIENCE)
        return lambda: stall.resume.set() or query.result()

    yield start
    for stall in stalls:
        stall.resume.set()


def deadline_after(reports):
    """A budget whose deadline passes after that many reports."""
    left = iter(range(reports))

    def interrupt():
        if next(left, None) is None:
            raise lg.DeadlineError("too late")

    return Budget(interrupt=interrupt)


def queued(redis):
    return len((redis.client.hget(KEY, "queue") or b"").split()) // 2


def waiting(stored, count):
    wait_until(lambda: len(stored._writer.queue._waiting) == count, "queries to queue up")


@pytest.mark.parametrize("same_server", [True, False])
def test_committed_colors_are_readable_under_a_lease_and_others_are_not(
    store, new_store, redis, stalled, same_server
):
    stored = create(store)
    known = colors(stored, (100, 100), (9, 9))
    finish = stalled(stored)
    reader = stored if same_server else create(new_store())
    for side in (1, 9):
        assert (colors(reader, (100, 100), (side, side)) == known[:side, :side]).all()
    budget = deadline_after(3)
    with pytest.raises(lg.DeadlineError):
        window(reader, (0, 0), (2, 2), budget=budget)
    assert budget.updates == budget.checks == 0
    assert queued(redis) == 0
    assert (finish()[0] == colors(reader, (0, 0), (8, 8))).all()


def test_waiting_queries_share_one_commit(store, stalled, background):
    stored = create(store)
    finish = stalled(stored)
    queries = [background(sample, stored, [(50, i)]) for i in range(6)]
    waiting(stored, 6)
    assert finish()[1].number == 1
    assert {query.result()[1].number for query in queries} == {2}


def test_the_lease_passes_to_the_next_turn_without_a_write(new_store, redis, stalled, background):
    stored, leases = create(new_store(lease_seconds=600)), []
    finish = stalled(stored)
    first = redis.client.hget(KEY, "lease")
    budget = Budget(
        interrupt=lambda: budget.updates and leases.append(redis.client.hget(KEY, "lease"))
    )
    query = background(sample, stored, [(50, 0)], budget=budget)
    waiting(stored, 1)
    finish()
    assert query.result()[1].number == 2
    assert set(leases) == {first}
    assert not redis.client.hget(KEY, "lease")


def test_a_lease_kept_for_a_query_that_gives_up_is_released(
    new_store, redis, proxy, stalled, background
):
    stored, given_up = create(new_store(proxy.url, lease_seconds=600)), threading.Event()

    def give_up():
        if given_up.is_set():
            raise lg.CancelledError("gave up")

    def during_the_commit(data, forward):
        given_up.set()
        query.exception(PATIENCE)
        forward(data)

    finish = stalled(stored)
    query = background(sample, stored, [(50, 0)], budget=Budget(interrupt=give_up))
    waiting(stored, 1)
    proxy.trap(b"offer", during_the_commit)
    finish()
    assert isinstance(query.exception(), lg.CancelledError)
    assert not redis.client.hget(KEY, "lease")


@pytest.mark.parametrize("fenced", [False, True])
def test_a_large_query_commits_piece_by_piece(new_store, redis, proxy, monkeypatch, fenced):
    monkeypatch.setattr(writer, "_VERTICES_PER_COMMIT", 500)
    monkeypatch.setattr(stateful_object, "_MARGIN", 0)  # so that pages are fetched meanwhile
    stored = create(new_store(proxy.url))
    if fenced:
        proxy.trap(b"keep", lambda data, forward: redis.client.hdel(KEY, "lease") and forward(data))
        with pytest.raises(lg.UnavailableError, match="lost its lease"):
            window(stored, (0, 0), (40, 50))
        assert redis.client.hget(KEY, "head").startswith(b"0 ")
    states, version = window(stored, (0, 0), (40, 50))
    local = lg.RandomObject(PLANE, 7)
    assert (states == local.window((0, 0), (40, 50))).all()
    assert version.number == 6
    wider = colors(create(new_store()), (-5, -5), (50, 60), seen=version)
    assert (wider == local.window((-5, -5), (50, 60))).all()


def test_one_failure_in_a_turn_spares_the_others(store, stalled, background):
    stored = create(store)
    finish = stalled(stored, lg.CancelledError("gave up"))
    failing = background(window, stored, (50, 0), (99, 99), budget=Budget(max_work=10))
    waiting(stored, 1)
    fine = background(window, stored, (50, 0), (3, 3))
    waiting(stored, 2)
    with pytest.raises(lg.CancelledError):
        finish()
    assert isinstance(failing.exception(), lg.WorkLimitError)
    assert fine.result()[1].number == 2
    assert (fine.result()[0] == colors(stored, (50, 0), (3, 3))).all()


def test_a_failed_commit_fails_all_who_shared_it(new_store, redis, proxy, stalled, background):
    stored = create(new_store(proxy.url))
    finish = stalled(stored)
    queries = [background(sample, stored, [(50, i)]) for i in range(3)]
    waiting(stored, 3)
    proxy.trap(b"held", lambda data, forward: redis.client.hdel(KEY, "lease") and forward(data))
    finish()
    assert all(isinstance(query.exception(), lg.UnavailableError) for query in queries)
    assert sample(stored, [(50, 0)])[1].number == 2


def test_servers_get_the_lease_in_the_order_they_asked(new_store, redis, stalled, background):
    holder = create(new_store())
    finish = stalled(holder)
    queries = []
    for place in range(3):
        queries.append(background(sample, create(new_store()), [(99, 99 * place)]))
        wait_until(lambda place=place: queued(redis) == place + 1, "a place in the queue")
    queries.append(background(sample, holder, [(500, 500)]))
    waiting(holder, 1)
    finish()
    assert [query.result()[1].number for query in queries] == [2, 3, 4, 5]
    assert queued(redis) == 0


def test_long_work_keeps_its_lease(new_store, redis, stalled):
    finish = stalled(create(new_store(lease_seconds=0.4)))
    token, first_expiry = redis.client.hget(KEY, "lease").split()

    def renewed():
        holder, expiry = redis.client.hget(KEY, "lease").split()
        return holder == token and int(expiry) > int(first_expiry) + 400

    wait_until(renewed, "renewals")
    assert finish()[1].number == 1


def test_a_dead_holder_and_a_dead_waiter_are_outlived(store, redis):
    stored, soon = create(store), round(1000 * time.time()) + 150
    redis.client.hset(KEY, mapping={"lease": f"dead {soon}", "queue": f"deaf {soon + 100}"})
    sample(stored, [(0, 0)])
    assert 1000 * time.time() >= soon + 100
    assert not any(redis.client.hmget(KEY, "lease", "queue"))


def test_a_writer_that_lost_its_lease_is_fenced_off(new_store, redis, stalled):
    slow, other = create(new_store(lease_seconds=600)), create(new_store())
    finish = stalled(slow)
    redis.client.hdel(KEY, "lease")
    corner = colors(other, (4, 4), (8, 8))
    with pytest.raises(lg.UnavailableError, match="lost its lease"):
        finish()
    local = lg.RandomObject(PLANE, 7)
    assert (corner == local.window((4, 4), (8, 8))).all()
    assert (colors(slow, (0, 0), (8, 8)) == local.window((0, 0), (8, 8))).all()


def test_the_version_fences_even_a_matching_token(new_store, redis, stalled):
    finish = stalled(create(new_store(lease_seconds=600)))
    lease = redis.client.hget(KEY, "lease")
    redis.client.hdel(KEY, "lease")
    sample(create(new_store()), [(4, 4)])
    redis.client.hset(KEY, "lease", lease)
    with pytest.raises(lg.UnavailableError, match="lost its lease"):
        finish()


@pytest.mark.parametrize("script", [scripts.ACQUIRE, scripts.COMMIT])
def test_a_lost_reply_is_made_good_by_one_repeat(new_store, proxy, script):
    stored, local = create(new_store(proxy.url, lease_seconds=600)), lg.RandomObject(PLANE, 7)
    assert (colors(stored, (0, 0), (4, 4)) == local.window((0, 0), (4, 4))).all()
    trap = proxy.trap(script.sha, forward_then_cut)
    states, version = window(stored, (2, 2), (4, 4))
    trap.wait()
    assert version.number == 2
    assert (states == local.window((2, 2), (4, 4))).all()


def test_a_repeated_commit_does_not_undo_a_later_one(new_store, redis, proxy):
    stored, other = create(new_store(proxy.url)), create(new_store())
    sample(stored, [(99, 99)])
    later = []

    def let_another_commit(data, forward):
        forward(data)
        wait_until(lambda: redis.client.hget(KEY, "head").startswith(b"2 "), "the commit")
        later.extend(window(other, (0, 0), (8, 8)))
        return True

    proxy.trap(scripts.COMMIT.sha, let_another_commit)
    assert window(stored, (0, 0), (4, 4))[1].number == 2
    budget = Budget()
    states, version = window(stored, (0, 0), (8, 8), budget=budget)
    assert (states == later[0]).all()
    assert (version, budget.updates) == (later[1], 0)


def test_a_flushed_script_cache_changes_nothing(store, redis, stalled):
    finish = stalled(create(store))
    redis.client.script_flush()
    assert (finish()[0] == lg.RandomObject(PLANE, 7).window((0, 0), (8, 8))).all()
