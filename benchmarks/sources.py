"""Models whose weights come from sources. Creation is always included."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import zarr

import localgibbs as lg
from benchmarks.harness import (
    TORUS,
    Figure,
    against_noise,
    best_times,
    interleaved,
    seconds,
    window,
)
from localgibbs_client.sources.chunks import CACHE


def declared(scale: int) -> Iterator[Figure]:
    biomes = lg.Landscape(512, octaves=4).map([-1, 0, 1], 2 * np.eye(3))
    rows = [
        ("±0.3 spin glass", lg.Ising(TORUS, lg.Disorder([-0.3, 0.3])), 2048, 50),
        ("Ising 0.3, normal field", lg.Ising(TORUS, 0.3, lg.Disorder.normal(0, 0.5)), 2048, 35),
        ("Potts 0.4, field from a Landscape", lg.Potts(TORUS, 3, 0.4, biomes), 1024, 100),
    ]
    for name, model, side, most in rows:
        side //= scale
        yield against_noise(f"{name}, {side}²", partial(window, model, side), side**2, most, 3)


def stored(side: int, folder: Path) -> Iterator[Figure]:
    field = np.random.default_rng(0).normal(0, 0.5, (2 * side,) * 2)
    np.save(folder / "field.npy", field)
    zarr.create_array(folder / "field.zarr", data=field, chunks=(256, 256), compressors=None)

    def ask(data: object) -> None:
        CACHE.clear()
        window(lg.Ising(lg.Lattice(field.shape, periodic=False), 0.3, lg.Lazy(data)), side)

    kinds = field, np.load(folder / "field.npy", mmap_mode="r"), folder / "field.zarr"
    memory, *others = best_times(*(partial(ask, data) for data in kinds), repeats=5, at_least=2)
    for name, time in zip(("a memmap", "Zarr"), others, strict=True):
        yield Figure(f"a window from {name}, over one from memory", time / memory, "x", 1.5)


def first_window() -> Iterator[Figure]:
    read = []

    def image(origin: tuple[int, int], shape: tuple[int, int]) -> np.ndarray:
        read.append(shape[0] * shape[1])
        rows, columns = (start + np.arange(n) for start, n in zip(origin, shape, strict=True))
        return np.sin(rows / 30)[:, None] * np.cos(columns / 50)

    model = lg.Ising(lg.Lattice((10**6, 10**6), periodic=False), 0.3, lg.Lazy(image))
    time = seconds(partial(window, model, 256))
    yield Figure("the first 256² window of 10^12 pixels from a function", time, "s", 0.5)
    yield Figure("sites read for it", sum(read), "", 2**23)


def posterior(side: int, folder: Path) -> Path:
    """A noisy black and white image, as Zarr. Its chunks repeat, to be made quickly."""
    path, step = folder / f"seen-{side}.zarr", min(side, 1024)
    block = lg.Landscape(96).window(lg.Lattice((step, step)), (0, 0), (step, step)) > 0
    block ^= np.random.default_rng(0).random(block.shape) < 0.2
    seen = zarr.create_array(path, shape=(side, side), chunks=block.shape, dtype=np.uint8)
    for row in range(0, side, step):
        seen[row : row + step] = np.tile(block, side // step)
    return path


def peak_memory(side: int, folder: Path) -> float:
    """In MiB, of the command that writes a whole posterior."""
    field = f"lazy('{posterior(side, folder)}').map([0,1],[-0.7,0.7])"
    command = [sys.executable, "-m", "localgibbs", "window", "--lattice", f"{side}x{side}"]
    command += [
        "--boundary=open",
        "--model=ising",
        "--coupling=0.3",
        "--field",
        field,
        "--threads=1",
    ]
    # The child of a small process, since a child's peak starts at the size of its parent.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    output = ["-o", str(folder / f"clean-{side}.zarr")]
    return int(subprocess.check_output([sys.executable, "-c", measure, *command, *output])) / 1024


def larger_than_memory(small: int, large: int, folder: Path) -> Iterator[Figure]:
    base, peak = peak_memory(small, folder), peak_memory(large, folder)
    name = f"peak memory for a {large}² posterior written to Zarr"
    yield Figure(name, peak, "MiB", 1024)
    yield Figure(f"the same over that for {small}²", peak / base, "x", 1.3)


def on_workers(side: int, folder: Path) -> Iterator[Figure]:
    (folder := folder / "dask").mkdir()
    field = lg.Lazy(posterior(side, folder)).map([0, 1], [-0.7, 0.7])
    obj = lg.RandomObject(lg.Ising(lg.Lattice((side, side), periodic=False), 0.3, field))
    states = obj.to_dask((0, 0), (side, side), chunks=2048)
    clean = zarr.create_array(folder / "clean", shape=states.shape, chunks=(1024, 1024), dtype="i4")

    def write(workers: int) -> None:
        states.store(clean, lock=False, scheduler="processes", num_workers=workers, chunksize=1)

    one, two = interleaved(partial(write, 1), partial(write, 2), repeats=1)
    name = f"a {side}² posterior to Zarr: speed on two Dask processes, over one"
    yield Figure(name, one / two, "x", at_least=1.7, detail=f"{one:.1f} s on one")


def run(quick: bool) -> Iterator[Figure]:
    yield from declared(8 if quick else 1)
    with tempfile.TemporaryDirectory() as folder:
        yield from stored(128 if quick else 1024, Path(folder))
        yield from larger_than_memory(*((128, 256) if quick else (4096, 32768)), Path(folder))
        yield from on_workers(256 if quick else 16384, Path(folder))
    yield from first_window()
