"""A real three-node Redis Cluster."""

import contextlib
import itertools

import pytest
from redis.crc import key_slot

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store.keys import object_key
from support.ledger import PLANE, Ledger
from support.redis_servers import HOST, RedisCluster, documented_acl, wait_until
from support.stored import ask_at_once, colors, create, exported, window


@pytest.fixture(scope="module")
def cluster():
    with RedisCluster(password="secret") as cluster:
        yield cluster


def owner_of(cluster, name):
    return next(node for node in cluster.nodes if object_key(name) in node.client.scan_iter())


def test_objects_spread_over_the_nodes_and_are_all_listed(cluster, new_store):
    store = new_store(f"redis+cluster://:secret@{cluster.nodes[0].address}")
    names = [*(f"spread {i}" for i in range(12)), "}", "{}", "{spread 0}"]
    for name in names:
        colors(create(store, name), (0, 0), (3, 3))
    assert {owner_of(cluster, name) for name in names} == set(cluster.nodes)
    store.import_object("}{", [exported(store, "}")], Budget())
    assert {*names, "}{"} <= {manifest.name for manifest in store.list(1000)[0]}
    assert store.warnings() == []
    store.ping()
    plain = new_store(owner_of(cluster, names[0]).url)
    elsewhere = next(n for n in names if owner_of(cluster, n) is not owner_of(cluster, names[0]))
    with pytest.raises(lg.UnavailableError, match=r"redis\+cluster://"):
        plain.open(elsewhere, Budget())


@pytest.mark.parametrize("rule", ["+@all", "+@all -cluster"])
def test_a_plain_url_to_one_node_is_refused(cluster, new_store, rule):
    node = cluster.nodes[0]
    node.client.execute_command(f"ACL SETUSER plain reset on >pass ~* {rule}")
    plain = new_store(f"redis://plain:pass@{node.address}")
    for call in (plain.ping, lambda: plain.list(10)):
        with pytest.raises(lg.UnavailableError, match=r"redis\+cluster://"):
            call()


def test_a_plain_url_suits_a_cluster_of_one(new_store):
    with RedisCluster(size=1) as cluster:
        store = new_store(cluster.nodes[0].url)
        create(store)
        store.ping()
        assert len(store.list(10)[0]) == 1


def test_health_needs_every_primary(cluster, new_store):
    for node in cluster.nodes:
        store = new_store(f"{cluster.url}?socket_timeout=0.3")
        with node.paused(), pytest.raises(lg.UnavailableError):
            store.ping()


def test_a_silent_node_is_forgotten_for_all_its_slots(cluster, new_store):
    store = new_store(f"{cluster.url}?socket_timeout=0.5")
    objects = {name: create(store, name) for name in (f"quiet {i}" for i in range(12))}
    node = owner_of(cluster, "quiet 0")
    with node.paused(), pytest.raises(lg.UnavailableError):
        colors(objects["quiet 0"], (0, 0), (1, 1))
    remembered = {owner.endpoint.port for owner in store._link._router._owners.values()}
    assert remembered == {other.port for other in cluster.nodes} - {node.port}


def test_a_creation_waits_for_its_slot_to_move_under_the_documented_acl(
    cluster, new_store, background
):
    for node in cluster.nodes:
        node.client.execute_command(*documented_acl("Cluster"))
    store = new_store(cluster.url.replace(":secret", "gibbs:PASSWORD"))
    store.ping()
    create(store, "newcomer")
    source, slot = owner_of(cluster, "newcomer"), key_slot(object_key("newcomer"))
    store.delete("newcomer")
    target = next(node for node in cluster.nodes if node is not source)
    target.cluster("SETSLOT", slot, "IMPORTING", source.cluster("MYID"))
    source.cluster("SETSLOT", slot, "MIGRATING", target.cluster("MYID"))
    creation = background(create, store, "newcomer")
    wait_until(lambda: "errorstat_TRYAGAIN" in target.client.info("errorstats"), "a refusal")
    for node in (target, source):
        node.cluster("SETSLOT", slot, "NODE", target.cluster("MYID"))
    assert colors(creation.result(), (0, 0), (2, 2)).shape == (2, 2)


def test_concurrent_stores_agree(cluster, new_store):
    ledger = Ledger()
    ask_at_once([create(new_store(cluster.url), "shared") for _ in range(2)] * 2, ledger)
    ledger.assert_consistent()


def test_an_object_is_followed_while_its_slot_moves(cluster, new_store):
    stored, local = create(new_store(cluster.url), "moving"), lg.RandomObject(PLANE, 7)
    corners, key = itertools.count(0, 3), object_key("moving")

    def extends_correctly():
        origin = (next(corners), 0)
        return (colors(stored, origin, (5, 5)) == local.window(origin, (5, 5))).all()

    source, slot = owner_of(cluster, "moving"), key_slot(key)
    target = next(node for node in cluster.nodes if node is not source)
    target.cluster("SETSLOT", slot, "IMPORTING", source.cluster("MYID"))
    source.cluster("SETSLOT", slot, "MIGRATING", target.cluster("MYID"))
    assert extends_correctly()
    source.client.migrate(HOST, target.port, [key], 0, 60_000, auth="secret")
    assert extends_correctly()
    for node in (target, source):
        node.cluster("SETSLOT", slot, "NODE", target.cluster("MYID"))
    assert extends_correctly()
    assert owner_of(cluster, "moving") is target


def test_a_node_that_restarts_is_found_again(cluster, new_store):
    stored = create(new_store(cluster.url), "restarted")
    first, seen = window(stored, (0, 0), (5, 5))
    node = owner_of(cluster, "restarted")
    node.kill()
    with pytest.raises(lg.UnavailableError):
        window(stored, (0, 0), (5, 5), seen)
    node.start()

    def same_answer():
        with contextlib.suppress(lg.UnavailableError):
            return (colors(stored, (0, 0), (5, 5), seen=seen) == first).all()

    wait_until(same_answer, "the node to rejoin")
    cluster.wait_until_up()
