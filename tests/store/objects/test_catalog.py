"""Creating, opening, listing and deleting objects."""

import json
from pathlib import Path

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.methods import METHODS
from localgibbs.store import scripts
from localgibbs.store.objects import open_objects, staging
from localgibbs_client.description import Description
from support.ledger import PLANE, TORUS
from support.stored import COLORING, KEY, colors, create, sample

STATELESS = Description(lg.Coloring(TORUS, q=260), seed=7)


def test_creating_again_succeeds_and_auto_equals_its_choice(store, new_store):
    first, created = store.create("plane", COLORING)
    assert created
    assert (first.manifest.method, first.manifest.seed) == ("adaptive", 7)
    assert first.manifest.summary == repr(PLANE)
    again, created = new_store().create("plane", Description(PLANE, 7, "adaptive"))
    assert not created
    assert again.manifest == first.manifest
    assert again.description_bytes() == first.description_bytes()


@pytest.mark.parametrize(
    "other", [Description(PLANE, 8), STATELESS, Description(PLANE, 7, pins={(0, 0): 1})]
)
def test_another_description_is_refused(store, redis, other):
    create(store)
    before = redis.client.hgetall(KEY)
    with pytest.raises(lg.ObjectExistsError, match="seed 7"):
        store.create("plane", other)
    assert redis.client.hgetall(KEY) == before


def test_a_race_to_create_has_one_winner(new_store, redis, background):
    racers = [background(new_store().create, "plane", COLORING) for _ in range(8)]
    objects, created = zip(*(racer.result() for racer in racers), strict=True)
    assert sum(created) == 1
    assert len({stored.manifest.uid for stored in objects}) == 1
    assert redis.client.keys() == [KEY]
    assert redis.client.ttl(KEY) == -1


@pytest.mark.parametrize("script", [scripts.STAGE, scripts.PUBLISH])
def test_a_lost_reply_does_not_spoil_a_creation(store, new_store, proxy, script):
    create(store, "loads the scripts")
    trap = proxy.trap(script.sha, lambda data, forward: forward(data) or True)
    assert new_store(proxy.url).create("plane", COLORING)[1]
    trap.wait()


def test_an_object_evicted_while_it_is_written_never_appears(store, redis):
    def evict():
        for key in redis.client.keys("localgibbs:staging:*"):
            redis.client.delete(key)

    with pytest.raises(lg.UnavailableError, match="evicted part"):
        store.create("plane", COLORING, Budget(interrupt=evict))
    assert redis.client.keys() == []


def test_a_refused_model_writes_nothing(store, redis):
    with pytest.raises(lg.NotAdmittedError):
        store.create("plane", Description(lg.Coloring(TORUS, q=10), method="adaptive"))
    assert redis.client.keys() == []


def test_names_stay_text_and_list_in_order(store):
    names = [
        "a",
        "{a}",
        "}a{",
        "%7Ba%7D",
        "a:b",
        "*",
        "[x]?",
        "a b",
        "平面",
        "é",
        "x" * 255,
        "'\"\\",
    ]
    for seed, name in enumerate(names):
        create(store, name, Description(PLANE, seed))
    listed, token = store.list(5)
    while token:
        more, token = store.list(5, token)
        listed += more
    assert [(m.name, m.seed) for m in listed] == sorted((n, s) for s, n in enumerate(names))
    assert store.list(len(names))[1] == ""
    store.delete("{a}")
    assert {m.name for m in store.list(100)[0]} == set(names) - {"{a}"}


@pytest.mark.parametrize("name", ["", "  ", "a\nb", "a\0", "\ud800", "é" * 128, None, b"a"])
def test_bad_names_are_refused(store, redis, name):
    for call in (lambda: create(store, name), lambda: store.open(name, Budget())):
        with pytest.raises((lg.InvalidInputError, lg.LimitError), match="name"):
            call()
    assert redis.client.keys() == []


@pytest.mark.parametrize("token", ["???", "é", "_w=="])
def test_a_made_up_page_token_is_refused(store, token):
    with pytest.raises(lg.InvalidInputError, match="page token"):
        store.list(10, token)


def test_a_large_graph_is_stored_in_chunks(store, new_store, redis):
    ring = np.arange(250_000)
    graph = lg.Graph.from_edges(np.column_stack([ring, np.roll(ring, 1)]))
    stored = create(store, description=Description(lg.Coloring(graph, q=7)))
    assert 0 < redis.client.hstrlen(KEY, "description:1") <= staging.CHUNK_BYTES
    asked = [0, 1, 249_999]
    answer = sample(stored, asked)[0]
    assert (sample(new_store().open("plane", Budget()), asked)[0] == answer).all()


def test_lost_and_recreated_objects_are_told_apart(store, new_store):
    other = new_store()
    stored = create(store)
    uid = stored.manifest.uid
    colors(stored, (0, 0), (4, 4))
    other.delete("plane")
    for call in (lambda: other.open("plane", Budget()), lambda: other.delete("plane")):
        with pytest.raises(lg.ObjectNotFoundError):
            call()
    for call in (
        lambda: colors(stored, (0, 0), (4, 4)),
        lambda: store.open("plane", Budget(), uid),
    ):
        with pytest.raises(lg.ObjectLostError) as caught:
            call()
        assert caught.type is lg.ObjectLostError
    later = create(other)
    for call in (lambda: colors(stored, (9, 9), (1, 1)), lambda: store.delete("plane", uid)):
        with pytest.raises(lg.ObjectRecreatedError):
            call()
    assert store.open("plane", Budget()).manifest == later.manifest


def test_a_known_stateless_object_needs_no_round_trip(store, monkeypatch):
    monkeypatch.setattr(open_objects, "TRUST_SECONDS", 3600)
    uid, budget = create(store, description=STATELESS).manifest.uid, Budget()
    answer = colors(store.open("plane", budget, uid), (0, 0), (8, 8), budget=budget)
    assert budget.redis_round_trips == 0
    assert (answer == lg.RandomObject(STATELESS.model, 7).window((0, 0), (8, 8))).all()
    store.delete("plane")
    with pytest.raises(lg.ObjectLostError):
        store.open("plane", budget, uid)


def test_a_deletion_elsewhere_is_noticed_at_the_next_check(store, new_store, monkeypatch):
    uid = create(store, description=STATELESS).manifest.uid
    new_store().delete("plane")
    monkeypatch.setattr(open_objects, "TRUST_SECONDS", 0)
    with pytest.raises(lg.ObjectLostError):
        store.open("plane", Budget(), uid)


@pytest.mark.parametrize(("limit", "value"), [("MAX_OBJECTS", 1), ("MAX_DESCRIPTION_BYTES", 1)])
def test_open_objects_are_bounded(store, monkeypatch, limit, value):
    monkeypatch.setattr(open_objects, limit, value)
    first = create(store)
    answer = colors(first, (0, 0), (4, 4))
    second = create(store, "second")
    assert store.open("second", Budget()) is second
    reopened = store.open("plane", Budget())
    assert reopened is not first
    assert (colors(reopened, (0, 0), (4, 4)) == answer).all()


def test_other_parameters_on_reopening_are_refused(store, new_store, redis):
    create(store, description=STATELESS)
    manifest = json.loads(redis.client.hget(KEY, "manifest"))
    assert manifest["parameters"]
    manifest["parameters"] = dict.fromkeys(manifest["parameters"], 99)
    redis.client.hset(KEY, "manifest", json.dumps(manifest))
    with pytest.raises(lg.StoredFormatError, match="parameters"):
        new_store().open("plane", Budget())


@pytest.mark.parametrize(
    ("field", "value", "message"),
    [
        ("format", "2", "newer localgibbs"),
        ("manifest", "[]", "manifest"),
        ("manifest", b"\x80\x04K\x01.", "manifest"),
        ("description:0", "junk", "description"),
        ("head", "junk", "version"),
        ("0", b"\xff\xff", "page"),
    ],
)
def test_damaged_or_newer_data_is_refused_but_can_be_deleted(
    store, new_store, redis, field, value, message
):
    create(store)
    redis.client.hset(KEY, field, value)
    before = redis.client.hgetall(KEY)
    with pytest.raises(lg.StoredFormatError, match=message):
        colors(new_store().open("plane", Budget()), (0, 64), (1, 1))
    assert redis.client.hgetall(KEY) == before
    store.delete("plane")
    assert redis.client.keys() == []


def test_an_open_object_stops_when_a_newer_release_rewrites_it(store, redis):
    stored = create(store)
    redis.client.hset(KEY, "format", 2)
    with pytest.raises(lg.StoredFormatError, match="newer localgibbs"):
        colors(stored, (0, 0), (1, 1))


def test_foreign_data_is_left_alone(store, redis):
    redis.client.set(KEY, "theirs")
    with pytest.raises(lg.StoredFormatError, match="another program"):
        create(store)
    assert store.list(10) == ([], "")
    assert redis.client.get(KEY) == b"theirs"
    redis.client.delete(KEY)
    redis.client.hset(KEY, "their", "field")
    with pytest.raises(lg.ObjectExistsError, match="another name"):
        create(store)
    assert redis.client.keys() == [KEY]
    assert redis.client.hgetall(KEY) == {b"their": b"field"}


def test_a_copied_key_is_an_object_of_its_own(store, redis):
    first = colors(create(store), (0, 0), (3, 3))
    before = redis.client.hgetall(KEY)
    redis.client.copy(KEY, "localgibbs:object:{copy}")
    assert (colors(store.open("copy", Budget()), (0, 0), (9, 9))[:3, :3] == first).all()
    assert redis.client.hgetall(KEY) == before


def test_a_deadline_stops_the_pilot_of_a_creation(store):
    def too_late():
        raise lg.DeadlineError("too late")

    hopeless = Description(lg.Potts(TORUS, 3, 0.5), method="rejection")
    with pytest.raises(lg.DeadlineError):
        store.create("hot", hopeless, Budget(interrupt=too_late))
    with pytest.raises(lg.NotAdmittedError):
        store.create("hot", hopeless)


NEW_CHOICES = {
    "first-fit": lg.Coloring(TORUS, 12),
    "race": lg.Potts(TORUS, 3, -0.4),
    "random-cluster": lg.Potts(TORUS, 3, 0.8),
    "elimination": lg.FactorGraph([2, 3, 2], [((0, 1, 2), np.arange(12.0).reshape(2, 3, 2))]),
}


@pytest.mark.parametrize("method", NEW_CHOICES)
def test_the_choice_of_auto_is_made_once(new_store, monkeypatch, method):
    description, ids = Description(NEW_CHOICES[method], 3), np.arange(3, dtype=np.uint64)
    first = create(new_store(), description=description)
    assert first.manifest.method == method
    for engine in METHODS.values():
        monkeypatch.setattr(engine, "pilot", lambda *_: pytest.fail("a pilot was repeated"))
    again, created = new_store().create("plane", description)
    assert not created
    for stored in (again, new_store().open("plane", Budget())):
        assert stored.manifest == first.manifest
        assert (stored.sample(ids, Budget())[0] == first.sample(ids, Budget())[0]).all()


def test_auto_finds_an_object_made_by_name_only_if_it_would_choose_the_same(store):
    for method in ("adaptive", "first-fit"):
        create(store, method, Description(COLORING.model, COLORING.seed, method))
    assert not store.create("adaptive", COLORING)[1]
    with pytest.raises(lg.ObjectExistsError):
        store.create("first-fit", COLORING)


def test_the_limit_on_tables_holds_for_creations_and_imports(store):
    grid = Description(lg.Ising(lg.Lattice((8, 8), periodic=False), 1.0), method="elimination")
    with pytest.raises(lg.Error, match="table"):
        store.create("grid", grid, Budget(max_table=16))
    export = b"".join(store.export_object(create(store, "grid", grid).manifest.name, Budget()))
    with pytest.raises(lg.Error, match="table"):
        store.import_object("copy", [export], Budget(max_table=16))
    assert [manifest.name for manifest in store.list(9)[0]] == ["grid"]


def test_a_model_that_release_1_stored_with_fewer_members_is_still_found(store):
    model = lg.read_uai(Path(__file__).parents[2] / "files/samples/mixed.uai")
    create(
        store, description=Description(lg.SpinSystem(model.graph, model.fields, model.interactions))
    )
    assert not store.create("plane", Description(model))[1]
