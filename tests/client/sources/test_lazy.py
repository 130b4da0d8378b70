import os
import pickle
import shutil

import dask.array
import numpy as np
import pytest
import zarr

import localgibbs as lg

GRID = lg.Lattice((300, 270), (True, False))
DATA = np.random.default_rng(0).normal(size=GRID.shape).astype(np.float32)


@pytest.fixture
def files(tmp_path):
    np.save(tmp_path / "data.npy", DATA)
    zarr.create_array(tmp_path / "data.zarr", data=DATA, chunks=(100, 70))
    return tmp_path


def test_every_kind_of_data_gives_its_numbers(files):
    np.save(files / "turned.npy", np.asfortranarray(DATA.astype(">f8")))
    kinds = [DATA, DATA.tolist(), dask.array.from_array(DATA, 90), zarr.open(files / "data.zarr")]
    kinds += [files / "data.npy", str(files / "data.zarr"), files / "turned.npy"]
    for data in kinds:
        found = lg.Lazy(data).window(GRID, (-140, 120), (280, 150))
        assert np.array_equal(found, np.roll(DATA, 140, axis=0)[:280, 120:])


def test_a_pickle_holds_the_name_of_a_file_and_not_its_data(files, monkeypatch):
    monkeypatch.chdir(files)
    mapped = np.load("data.npy", mmap_mode="r")
    sources = [lg.Lazy("data.npy"), lg.Lazy(mapped), lg.Lazy(mapped[::-1, 5:].T)]
    monkeypatch.chdir(files.parent)
    for source, data in zip(sources, [DATA, DATA, DATA[::-1, 5:].T], strict=True):
        copy = pickle.loads(pickle.dumps(source))
        assert len(pickle.dumps(source)) + len(pickle.dumps(copy)) < 2000
        assert np.array_equal(copy.window(lg.Lattice(data.shape), (0, 0), data.shape), data)


def test_couplings_past_an_open_side_are_ignored():
    couplings = np.full((2, *GRID.shape), 0.1)
    couplings[1, :, -1] = np.nan
    objects = [
        lg.RandomObject(lg.Ising(GRID, given), method="heat-bath")
        for given in (
            0.1,
            couplings,
            lg.Lazy(couplings),
            lg.Lazy(np.nan_to_num(couplings), (0.1, 1)),
        )
    ]
    assert len({obj[-9:9, 250:].tobytes() for obj in objects}) == 1


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("data.npy", os.remove),
        ("data.npy", lambda path: os.truncate(path, 9999)),
        ("data.zarr", shutil.rmtree),
        ("data.zarr", lambda path: os.truncate(path / "c" / "2" / "3", 99)),
    ],
)
def test_a_file_that_is_lost_or_cut_short_is_an_error(files, name, spoil):
    source = lg.Lazy(files / name)
    before = source.window(GRID, (0, 0), (9, 9))
    spoil(files / name)
    with pytest.raises(lg.FileFormatError, match=r"could not give the .* sites from \(256, 256\)"):
        source.window(GRID, (290, 260), (5, 5))
    assert np.array_equal(source.window(GRID, (0, 0), (9, 9)), before)


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "objects.npy", np.full(GRID.shape, None), allow_pickle=True)
    with pytest.raises(lg.FileFormatError, match="Python objects"):
        lg.Lazy(tmp_path / "objects.npy").window(GRID, (0, 0), (1, 1))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (DATA.T, r"shape \(270, 300\), but it must start with \(300, 270\)"),
        (DATA.astype(complex), "as complex128"),
        (DATA.astype(str), "not as real numbers"),
        (lambda origin, shape: 1 / 0, r"sites from \(0, 0\) \(ZeroDivisionError"),
        (lambda origin, shape: np.ones((3, 3)), r"shape \(3, 3\) for the 128 x 128 sites"),
        (lambda origin, shape: None, r"shape \(\)"),
        (7, "takes an array, a path"),
        (lg.RandomObject(lg.Coloring(GRID, 16)), "keeps state"),
        (lg.RandomObject(lg.Coloring(lg.Lattice((9, 9)), 30)), r"shape \(9, 9\)"),
    ],
)
def test_bad_data_is_named(data, words):
    with pytest.raises(lg.InvalidInputError, match=words):
        lg.Lazy(data).window(GRID, (0, 0), (2, 2))


@pytest.mark.parametrize("form", [np.array, lambda mask: np.ma.masked_less(mask, 0).astype("u1")])
def test_an_array_works_as_pins(form):
    model, mask = lg.Potts(lg.Lattice((3, 4)), 3, 0.1), np.full((3, 4), -1)
    mask[0, 1], mask[2, 3] = 2, 0
    pins = model.assignment(form(mask))
    assert (pins.ids.tolist(), pins.states.tolist()) == ([1, 11], [2, 0])
    mask[1, 1] = 3
    with pytest.raises(lg.InvalidInputError, match=r"vertex \(1, 1\) is 3"):
        model.assignment(form(mask))
    with pytest.raises(lg.InvalidInputError, match=r"in the shape \(3, 4\)"):
        model.assignment(form(mask.T))
