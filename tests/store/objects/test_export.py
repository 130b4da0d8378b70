"""Exports are snapshots, and imports are untrusted."""

import hashlib
import json
import struct

import numpy as np
import pytest

import localgibbs as lg
from localgibbs.budget import Budget
from localgibbs.store import scripts
from localgibbs_client.description import Description
from localgibbs_client.wire import encode_description
from support.ledger import PLANE
from support.stored import KEY, colors, create, exported, sample, window

SMALL = lg.Coloring(lg.Lattice((10, 10)), q=13)


def forged(pages=(), pending=None, model=SMALL, method="adaptive", form=1, tail=b"", **members):
    """An export with a valid checksum, written from docs/formats/storage.md."""
    description = members.pop("bytes", encode_description(Description(model, 1, method)))
    manifest = {
        "name": "forged",
        "uid": "0" * 32,
        "method": method,
        "seed": 1,
        "parameters": {},
        "summary": "",
        "created": 0.0,
        "description_size": len(description),
        "description_sha256": hashlib.sha256(description).hexdigest(),
    }
    body = b"localgibbs\r\n" + struct.pack("<I", form)
    for section in (json.dumps(manifest | members).encode(), description):
        body += struct.pack("<Q", len(section)) + section
    body += struct.pack("<?Q", pending is not None, pending or 0)
    for page, data in pages:
        body += struct.pack("<QI", page, len(data)) + data
    return body + tail + hashlib.sha256(body + tail).digest()


def colored(offset, color):
    """A page in which one vertex has its final color."""
    return bytes([offset, 3, color])


def pages_of(redis, key):
    return {field: data for field, data in redis.client.hgetall(key).items() if field.isdigit()}


@pytest.mark.parametrize("piece", [7, 2**20])
def test_an_import_continues_as_the_original_would(store, new_store, redis, piece):
    original = create(store)
    with pytest.raises(lg.WorkLimitError):
        window(original, (0, 0), (200, 200), budget=Budget(max_work=1000))
    data = exported(store)
    pieces = [data[i : i + piece] for i in range(0, len(data), piece)]
    copy = new_store().import_object("copy", pieces, Budget())
    assert (copy.manifest.name, copy.manifest.seed) == ("copy", 7)
    assert pages_of(redis, "localgibbs:object:{copy}") == pages_of(redis, KEY) != {}
    backwards = np.argwhere(np.ones((60, 200)))[::-1]
    assert (sample(copy, backwards)[0] == sample(original, backwards)[0]).all()
    assert not store.create("copy", Description(PLANE, 7))[1]


def test_a_handle_on_the_original_is_refused_by_an_import(store):
    original = create(store)
    data = exported(store)
    seen = sample(original, [(0, 0)])[1]
    with pytest.raises(lg.ObjectExistsError):
        store.import_object("plane", [data], Budget())
    store.delete("plane")
    store.import_object("plane", [data], Budget())
    with pytest.raises(lg.ObjectRecreatedError):
        sample(original, [(0, 0)], seen)


def test_a_stateless_object_travels_too(store):
    original = create(store, description=Description(lg.Ising(SMALL.graph, 0.05), pins={(0, 0): 1}))
    copy = store.import_object("copy", [exported(store)], Budget())
    assert (colors(copy, (0, 0), (10, 10)) == colors(original, (0, 0), (10, 10))).all()


def test_an_export_is_of_one_moment(store, new_store, redis):
    stored, exporter = create(store), new_store()
    colors(stored, (0, 0), (5000, 1))
    exporter.open("plane", Budget())
    reports, leased = [], []

    def write_between_scans():
        reports.append(None)
        leased.append(redis.client.hexists(KEY, "lease"))
        if len(reports) == 2:
            colors(stored, (0, 1), (5000, 1))

    data = b"".join(exporter.export_object("plane", Budget(interrupt=write_between_scans)))
    assert any(leased)
    assert not redis.client.hexists(KEY, "lease")
    store.import_object("copy", [data], Budget())
    assert pages_of(redis, "localgibbs:object:{copy}") == pages_of(redis, KEY)


def test_any_damage_is_refused(store, redis):
    colors(create(store, description=Description(SMALL)), (0, 0), (2, 2))
    data = exported(store)
    flipped = [data[:i] + bytes([data[i] ^ 1]) + data[i + 1 :] for i in range(len(data))]
    for damaged in [*flipped, *(data[:i] for i in range(len(data))), data + b"\0", data + data]:
        with pytest.raises(lg.StoredFormatError):
            store.import_object("copy", [damaged], Budget())
    assert redis.client.keys() == [KEY]


def test_the_documented_format_imports(store):
    stored = store.import_object("x", [forged([(1, colored(35, 12))], later="ignored")], Budget())
    assert sample(stored, [(9, 9)])[0].tolist() == [12]


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"form": 2}, "newer localgibbs"),
        ({"pages": [(0, colored(0, 1)), (1, b"\xff")]}, "malformed"),
        ({"pages": [(0, b"")]}, "empty"),
        ({"pages": [(0, colored(0, 13))]}, "color"),
        ({"pages": [(1, colored(36, 0))]}, "vertex"),
        ({"pages": [(2, colored(0, 0))]}, "page"),
        ({"pages": [(2**64 - 1, colored(0, 0))]}, "page"),
        ({"pending": 100}, "unfinished"),
        ({"tail": b"\0"}, "past its end"),
        ({"tail": struct.pack("<QI", 0, 2**31)}, "too long"),
        ({"seed": "1"}, "manifest"),
        ({"seed": 2}, "seed"),
        ({"parameters": {"a": 1}}, "parameters"),
        ({"description_sha256": ""}, "does not match"),
        ({"description_size": 1}, "too long"),
        ({"bytes": b"\xff\xff"}, "cannot open"),
        ({"method": "unheard-of"}, "cannot open"),
        ({"method": "auto"}, "method"),
        ({"model": lg.Coloring(SMALL.graph, q=5)}, "cannot open"),
    ],
)
def test_a_valid_checksum_is_not_enough(store, redis, parts, message):
    with pytest.raises(lg.StoredFormatError, match=message):
        store.import_object("x", [forged(**parts)], Budget())
    assert redis.client.keys() == []


def test_another_kind_of_file_is_refused_at_once(store):
    def endless():
        yield b"\x89PNG"
        pytest.fail("the rest was read")

    with pytest.raises(lg.StoredFormatError, match="not a localgibbs export"):
        store.import_object("x", endless(), Budget())


def test_an_import_that_loses_a_race_leaves_the_winner(store, new_store, proxy, redis):
    def create_first(data, forward):
        create(store)
        forward(data)

    proxy.trap(scripts.PUBLISH.sha, create_first)
    with pytest.raises(lg.ObjectExistsError):
        new_store(proxy.url).import_object("plane", [forged()], Budget())
    assert redis.client.keys() == [KEY]
    assert store.open("plane", Budget()).manifest.seed == 7
