"""Models whose weights come from sources. Creation is always included."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import zarr

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, against_noise, best_times, seconds, window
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


def run(quick: bool) -> Iterator[Figure]:
    yield from declared(8 if quick else 1)
    with tempfile.TemporaryDirectory() as folder:
        yield from stored(128 if quick else 1024, Path(folder))
    yield from first_window()
