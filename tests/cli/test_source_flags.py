"""Sources and arrays in flags, and windows that are written in pieces."""

from pathlib import Path

import numpy as np
import pytest
import zarr
from numpy.testing import assert_array_equal

import localgibbs as lg
from localgibbs.cli.commands import samples
from localgibbs.cli.flags.sources import source_from
from localgibbs.cli.output import large_window

LATTICE, WINDOW = lg.Lattice((30, 40)), "window --lattice 30x40"
ISING = f"{WINDOW} --model ising --coupling 0.2"
FIELD = np.random.default_rng(0).normal(0, 0.5, LATTICE.shape)
HILLS = lg.Landscape(16, 2)


@pytest.fixture(autouse=True)
def _arrays(_workplace):
    np.save("field.npy", FIELD)
    zarr.create_array("field.zarr", data=FIELD)


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("field.npy", lg.Lazy(FIELD)),
        ("field.zarr/", lg.Lazy(FIELD)),
        ("normal(0,0.5,seed=2)", lg.Disorder.normal(0, 0.5, seed=2)),
        (
            "lg.Disorder([-1, 1], p=[1/4, 3/4]).enlarged(3)",
            lg.Disorder([-1, 1], [0.25, 0.75]).enlarged(3),
        ),
        ("-landscape(16,2)/2+lazy('field.npy')", -HILLS / 2 + lg.Lazy(FIELD)),
        ("overlay(0,{(1,-2):3})", lg.Overlay(0, {(1, -2): 3})),
    ],
    ids=str,
)
def test_spellings(shell, text, source):
    found = shell.json(f"{ISING} --beta 0.5 --method heat-bath", f"--field={text}")["states"]
    expected = lg.RandomObject(lg.Ising(LATTICE, 0.1, source * 0.5), method="heat-bath")
    assert_array_equal(found, expected)
    again = eval(source_from(text, "--field")[1], {"lg": lg})
    assert_array_equal(*(it.window(LATTICE, (0, 0), (30, 40)) for it in (again, source)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("open('made','w')", "is no number"),
        ("normal(0,1).window()", "is no number"),
        ("normal(width=1)", "is no number"),
        ("normal(", "is no number"),
        ("normal(0,-1)", "sd cannot be negative"),
        ("gone.npy", "No such file"),
    ],
)
def test_mistakes(shell, text, words):
    assert words in shell.refusal(ISING, "--field", text)
    assert not Path("made").exists()


def test_masks_and_patience(shell):
    np.save("mask.npy", mask := np.where(FIELD > 0.5, 1, -1))
    np.save("table.npy", [[0, 0, 1], [1, 1, 0]])
    states = np.array(shell.json(f"{ISING} --pins mask.npy --pin 0,1=0")["states"])
    assert (states[mask == 1].all(), states[0, 1]) == (True, 0)
    assert np.diag(shell.json(f"{ISING} --pins table.npy")["states"])[:2].tolist() == [1, 0]
    assert np.all(shell.json(f"{ISING} --pins disorder([1])")["states"])
    strong = (
        "sample --lattice 2^32x2^32 --model ising --coupling 0.6 --method race --max-work 1e5 0,0"
    )
    assert "max_work" not in shell.refusal(strong).partition("patient")[0]
    assert "patient" not in shell.refusal(strong, "--patient")


def test_created_on_a_server(shell, client):
    flags = "--lattice 30x40 --model potts -q 2 --coupling 0.2 --method race --patient --field"
    shell.out(f"create hills {flags} landscape(16,2).map([-1,1],[[0,-inf],[0,1]])")
    assert client.get("hills").description.patient
    assert not np.any(client.get("hills"))
    assert "--arrays" in shell.refusal(
        "create m --lattice 9x9 --model ising --coupling 0.1 --pins m.npy"
    )


@pytest.mark.parametrize("file", ["out.npy", "out.zarr"])
@pytest.mark.parametrize(
    "flags", [f"{ISING} --field field.zarr", f"{WINDOW} -q 16 --method adaptive"]
)
def test_a_window_in_pieces(shell, monkeypatch, file, flags):
    for module in (samples, large_window):
        monkeypatch.setattr(module, "PIECE_SITES", 128)
    monkeypatch.setattr(large_window, "_CHUNK_SITES", 128)
    for box in ("--shape 3x0", "--origin -5,7 --shape 33x21"):
        shell.out(f"{flags} {box} -o {file}")
    found = np.load(file) if file.endswith("npy") else zarr.open_array(file)[:]
    assert_array_equal(
        found, np.array(shell.json(f"{flags} {box}")["states"], np.int32), strict=True
    )


def test_nothing_is_lost_by_writing(shell):
    zarr.create_group("group.zarr")
    assert "no Zarr array" in shell.refusal(f"{ISING} -o group.zarr")
    for flags in ("field.zarr -o field.zarr", "\"2*lazy('field.npy')\" -o field.npy"):
        assert "an input too" in shell.refusal(f"{ISING} --field {flags}")
    before = sorted(Path().iterdir())
    shell.refusal(f"{ISING} --field gone.npy --method race --patient -o field.zarr")
    assert sorted(Path().iterdir()) == before
    assert_array_equal(zarr.open_array("field.zarr")[:], FIELD)
