"""Sources, patience and samples of windows give the same values served as in process."""

import asyncio
import io
import json
import pickle
import urllib.request

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs_client.description import Description
from localgibbs_client.v1 import description_pb2 as pb
from localgibbs_client.wire import decode_description, encode_description
from support.grpc_servers import GrpcServer

PLANE, IMAGE = lg.Lattice((2**32, 2**32)), lg.Lattice((200, 3000), periodic=False)
HILLS, BOX = lg.Landscape(64, 3, seed=2), ((-20, -30), (40, 50))
FIELD = np.random.default_rng(0).normal(0, 0.5, IMAGE.shape).astype(np.float32)
MASK = lg.Disorder([-1, 1], p=[0.9, 0.1])


def layered():
    below = lg.RandomObject(lg.Ising(PLANE, 0.2, HILLS), seed=9)
    return lg.HardCore(PLANE, lg.Lazy(below).map([0, 1], [0, 0.3]))


CASES = {
    "glass": (lambda: lg.Ising(PLANE, lg.Disorder([-0.2, 0.2]), lg.Disorder.normal(0, 0.3)), MASK),
    "placed": (
        lambda: lg.Ising(
            PLANE,
            lg.Overlay(0.1, {((0, 0), (-1, 0)): 0.4}),
            lg.Overlay(1 - lg.Disorder.uniform().enlarged(3) / 2, {(-1, 2): -9}),
        ),
        {(0, 0): 1},
    ),
    "biomes": (lambda: lg.Potts(PLANE, 3, 0.3, HILLS.map([-1, 0, 1], 2 * np.eye(3))), None),
    "terrain": (lambda: lg.Heights(PLANE, 6, 0.5, target=2.5 + 3 * HILLS, pull=1.5), None),
    "layer": (layered, None),
}


@pytest.mark.parametrize("case", CASES)
def test_declared_sources(server, client, name, tmp_path, case):
    model, pins = CASES[case][0](), CASES[case][1]
    local, served = lg.RandomObject(model, 4, pins=pins), client.create(name, model, 4, pins=pins)
    assert client.create(name, model, 4, pins=pins).uid == served.uid
    client.export(name, tmp_path / "saved")
    back = served.description
    again = lg.RandomObject(back.model, back.seed, back.method, back.pins)
    for obj in (served, client.import_(f"{name} copy", tmp_path / "saved"), again):
        assert_array_equal(obj.window(*BOX), local.window(*BOX))
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(
        f"{server.url}v1/objects/{name}/window.npy?origin=-20,-30&shape=40,50"
    ) as page:
        assert_array_equal(np.load(io.BytesIO(page.read())), local.window(*BOX))


def test_patience_is_no_part_of_the_identity(client, name, tmp_path):
    model = lg.Ising(PLANE, 0.6)
    with pytest.raises(lg.NotAdmittedError):
        client.create(name, model, method="race")
    served = client.create(name, model, method="race", patient=True)
    assert client.create(name, model, method="race").uid == served.uid
    client.export(name, tmp_path / "saved")
    assert client.import_(f"{name} copy", tmp_path / "saved").description.patient


@pytest.mark.parametrize(
    ("data", "words"),
    [(np.add, "cannot be sent"), (FIELD, "cannot be sent"), ("a.npy", "--arrays")],
)
def test_what_cannot_travel(client, name, data, words):
    with pytest.raises(lg.InvalidInputError, match=words):
        client.create(name, lg.Ising(IMAGE, 0.2, lg.Lazy(data)))


@pytest.mark.parametrize(
    "source",
    [
        {},
        {"operation": "+"},
        {"operation": "%", "parts": [{"array": "a"}] * 2},
        {"constant": {"shape": [2]}},
        {"disorder": {"distribution": "normal", "first": {"entries": {"values": [0]}}}},
        {"landscape": {"size": 2**20, "octaves": 17}},
        {"landscape": {"size": 4}, "bounds": [0, 1]},
        {"enlarged": 0, "parts": [{"array": "a"}]},
        {"overlay": {"keys": ["1,,2"]}, "parts": [{"array": "a"}]},
        {"layer": {"graph": {"lattice": {"shape": ["9"]}}, "model": {"ising": {}}}},
    ],
    ids=str,
)
def test_malformed_sources(source):
    message = pb.Description.FromString(encode_description(Description(lg.Ising(PLANE, 0.1))))
    message.mask.CopyFrom(pb.Source(**source))
    with pytest.raises(lg.InvalidInputError):
        decode_description(message.SerializeToString())


def test_the_limits_of_nesting():
    def stacked(layers):
        model = lg.Ising(lg.Lattice(9), 0.1)
        for seed in range(1, 1 + layers):
            below = lg.Lazy(lg.RandomObject(model, seed, "heat-bath", patient=True))
            model = lg.Ising(lg.Lattice(9), 0.1, (below + 1 + 1 + 1 + 1) / 9)
        return Description(model)

    packed = encode_description(stacked(8))
    assert encode_description(decode_description(packed)) == packed
    with pytest.raises(lg.LimitError, match="8 layers"):
        encode_description(stacked(9))


@pytest.mark.parametrize("as_array", [False, True])
def test_samples_of_windows(server, client, name, as_array):
    lattice, box = lg.Lattice((30, 40)), ((-3, -4), (9, 11))
    model, given = lg.Potts(lattice, 3, 0.3, HILLS.map([-1, 1], np.eye(2, 3))), {(1, 2): 2}
    local, served = lg.RandomObject(model), client.create(name, model)
    draws, shares = local.draw_window(*box, 5, 7, given), local.frequencies(*box, 300, 7, given)
    if as_array:
        given = np.full(lattice.shape, -1)
        given[1, 2] = 2
    assert_array_equal(served.draw_window(*box, 5, 7, given), draws)
    assert_array_equal(served.frequencies(*box, 300, 7, given), shares)
    assert served.draw_window(*box, 0).shape == (0, 9, 11)
    for obj in (local, served):
        lazy = obj.to_dask(*box, 6, count=5, start=7, given=given)
        assert_array_equal(pickle.loads(pickle.dumps(lazy)).compute(), draws)
        lazy = obj.to_dask(*box, 6, count=300, start=7, given=given, frequencies=True)
        assert_array_equal(lazy.compute(), shares)

    async def ask():
        async with lg.connect_async(server.address) as waiting:
            obj = await waiting.get(name)
            assert_array_equal(await obj.draw_window(*box, 5, 7, given), draws)
            assert_array_equal(await obj.frequencies(*box, 300, 7, given), shares)

    asyncio.run(ask())


@pytest.mark.slow
def test_samples_in_many_pieces(client, name):
    model, box = lg.Ising(PLANE, 0.05), ((5, 5), (1500, 1500))
    local, served = (
        lg.RandomObject(model, method="heat-bath"),
        client.create(name, model, 0, "heat-bath"),
    )
    draws = local.draw_window(*box, 16)
    assert_array_equal(served.draw_window(*box, 16), draws)
    assert_array_equal(local.to_dask(*box, count=5, start=2).compute(), draws[2:7])
    assert_array_equal(served.frequencies(*box, 3)[..., 1], draws[:3].mean(axis=0))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("around") / "arrays").mkdir()
    return folder


@pytest.fixture(scope="module")
def keeper(folder):
    with GrpcServer("--arrays", folder) as started:
        yield started


def save(path, numbers):
    if path.suffix == ".npy":
        np.save(path, numbers)
    else:
        zarr.create_array(path, data=numbers, chunks=(100, 1000), overwrite=True)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["field.npy", "field.zarr"])
def test_changed_data_is_an_error(keeper, folder, name, tmp_path, file):
    model, corner = lg.Ising(IMAGE, 0.2, lg.Lazy(file)), ((0, 0), (128, 128))
    save(folder / file, FIELD)
    expected = lg.RandomObject(lg.Ising(IMAGE, 0.2, FIELD), method="heat-bath")
    with keeper.connect() as client:
        served = client.create(name, model, method="heat-bath")
        assert_array_equal(served.window(*corner), expected.window(*corner))
        client.export(name, tmp_path / "saved")
    changed = FIELD.copy()
    changed[:50, :50] += 5
    save(folder / file, changed)
    with keeper.restart().connect() as client:
        for obj in (client.get(name), client.import_(f"{name} copy", tmp_path / "saved")):
            with pytest.raises(lg.FileFormatError, match=r"has changed .* site \(0, 0\)"):
                obj.draw([(3, 3)], 1)
            assert_array_equal(obj[0:9, 900:909], expected[0:9, 900:909])
        fresh = client.create(f"{name} new", model, method="heat-bath")
        assert fresh.window(*corner)[:50, :50].mean() > 0.99  # not the cached tile
        save(folder / file, FIELD + 1)  # which the trial run's own reads would miss
        with pytest.raises(lg.FileFormatError, match="has changed"):
            client.import_(f"{name} other", tmp_path / "saved")
        save(folder / file, FIELD)
        assert_array_equal(client.get(name).draw([(3, 3)], 9), expected.draw([(3, 3)], 9))


@pytest.mark.slow
def test_an_object_whose_array_has_gone_can_be_deleted(keeper, folder, name):
    save(folder / "small.npy", FIELD[:4, :5])
    with keeper.connect() as client:
        model = lg.Ising(lg.Lattice((4, 5)), 0.2, lg.Lazy("small.npy"))
        client.create(name, model, method="elimination")
    (folder / "small.npy").unlink()
    with keeper.restart().connect() as client:
        with pytest.raises(lg.FileFormatError, match="there is no"):
            client.get(name).sample()
        client.delete(name)
        assert name not in [info.name for info in client.list()]


@pytest.mark.slow
def test_nothing_outside_the_folder_and_no_pickle_is_read(keeper, folder, name):
    outside = folder.parent / "outside.npy"
    save(outside, FIELD)
    (folder / "link.npy").symlink_to(outside)
    (folder / "up").symlink_to(folder.parent)
    for file, part in (("chunks.zarr", "c"), ("chunk.zarr", "c/0/1"), ("head.zarr", "zarr.json")):
        save(folder / file, FIELD)
        (folder / file / part).rename(folder.parent / file)
        (folder / file / part).symlink_to(folder.parent / file)
    np.save(folder / "objects.npy", FIELD.astype(object))
    zarr.create_array(folder / "pickles", data=FIELD, zarr_format=2)
    head = folder / "pickles" / ".zarray"
    head.write_text(json.dumps(json.loads(head.read_text()) | {"compressor": {"id": "pickle"}}))
    refused = {
        "within its folder": ["../outside.npy", str(outside), "a\0b"],
        "link that leaves": [
            "link.npy",
            "up/outside.npy",
            "chunks.zarr",
            "chunk.zarr",
            "head.zarr",
        ],
        "there is no": ["gone.npy"],
        "Python objects": ["objects.npy"],
        "could not give.*pickle": ["pickles"],
    }
    with keeper.connect() as client:
        for words, files in refused.items():
            for file in files:
                with pytest.raises(lg.FileFormatError, match=words):
                    client.create(name, lg.Ising(IMAGE, 0.2, lg.Lazy(file)))
