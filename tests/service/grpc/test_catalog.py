"""Creating, listing, deleting, exporting and importing through a server."""

from datetime import UTC, datetime, timedelta

import pytest
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs_client.remote import catalog
from support.wire_cases import GRAPHS, TORUS

MODEL = lg.Coloring(TORUS, 16)


def test_create_can_be_repeated_but_not_changed(client, name):
    made = client.create(name, MODEL, seed=1)
    assert client.create(name, MODEL, seed=1).uid == made.uid == client.get(name).uid
    with pytest.raises(lg.ObjectExistsError):
        client.create(name, MODEL, seed=2)


def test_a_handle_knows_its_graph_and_description(client, name):
    client.create(name, lg.Coloring(GRAPHS["labelled"], 9), seed=4, pins={"007": 3})
    obj = client.get(name)
    assert (obj.graph_kind, obj.implicit_graph) == ("explicit", None)
    assert obj.resolve_labels(["7", "007", "(1, 2)", "-99"]) == ["7", "007", (1, 2), -99]
    with pytest.raises(lg.UnknownVertexError, match="'Paris'"):
        obj.resolve_labels(["Paris"])
    assert (obj.description.seed, obj.description.pins.states.tolist()) == (4, [3])


def test_list_follows_its_pages(client, name, monkeypatch):
    monkeypatch.setattr(catalog, "_PAGE_SIZE", 3)
    names = [f"{name} {{é}} =*{i}" for i in range(8)]
    uids = [client.create(each, MODEL, seed=2**64 - 1).uid for each in names]
    listed = [info for info in client.list() if info.name.startswith(name)]
    assert [(info.name, info.uid) for info in listed] == list(zip(names, uids, strict=True))
    info = listed[0]
    assert (info.method, info.seed, info.summary) == ("adaptive", 2**64 - 1, repr(MODEL))
    assert abs(info.created - datetime.now(UTC)) < timedelta(minutes=10)


@pytest.mark.parametrize("q", [16, 260])
def test_a_handle_never_answers_from_another_creation(client, name, q):
    old = client.create(name, lg.Coloring(TORUS, q))
    old.sample([(0, 0)])
    client.delete(name)
    with pytest.raises(lg.ObjectLostError):
        old.sample([(0, 0)])
    with pytest.raises(lg.ObjectNotFoundError):
        client.get(name)
    with pytest.raises(lg.ObjectNotFoundError):
        client.delete(name)
    client.create(name, lg.Coloring(TORUS, q), seed=1)
    with pytest.raises(lg.ObjectRecreatedError):
        old.sample([(0, 0)])


def test_bad_names_are_refused(client):
    for bad in ("", "a\nb", "\udc80", 5, None):
        with pytest.raises(lg.InvalidInputError):
            client.create(bad, MODEL)
    for length in (256, 5_000_000):
        with pytest.raises(lg.LimitError):
            client.create("x" * length, MODEL)


def test_an_export_brings_the_revealed_colors_along(client, name, tmp_path):
    window = client.create(name, MODEL).window((0, 0), (400, 400))
    client.export(name, tmp_path / "saved")
    copy = client.import_(f"{name} copy", tmp_path / "saved")
    backwards = [(x, y) for x in range(50, 0, -1) for y in range(50, 0, -1)]
    assert_array_equal(copy.sample(backwards), window[50:0:-1, 50:0:-1].ravel())
    assert copy.last_work.updates == 0

    (tmp_path / "cut").write_bytes((tmp_path / "saved").read_bytes()[:-9])
    with pytest.raises(lg.StoredFormatError):
        client.import_(f"{name} cut", tmp_path / "cut")
    with pytest.raises(lg.ObjectNotFoundError):
        client.get(f"{name} cut")


def test_an_import_whose_reply_was_lost_can_be_repeated(client, name, tmp_path):
    client.create(name, MODEL)
    client.export(name, tmp_path / "saved")
    plan = catalog.import_(f"{name} copy", tmp_path / "saved")
    call = next(plan)
    assert client._make(call).object == client._make(call).object
    plan.close()
    for taken in (name, f"{name} copy"):
        with pytest.raises(lg.ObjectExistsError):
            client.import_(taken, tmp_path / "saved")


def test_a_failed_export_leaves_the_old_file(client, name, tmp_path):
    (tmp_path / "saved").write_text("old")
    with pytest.raises(lg.ObjectNotFoundError):
        client.export(name, tmp_path / "saved")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with pytest.raises(lg.InvalidInputError):
        client.export(name, tmp_path / "no" / "folder")
    with pytest.raises(lg.InvalidInputError):
        client.export(name, tmp_path)
    with pytest.raises(lg.FileFormatError):
        client.import_(name, tmp_path / "absent")
