"""What all benchmarks share. Each is a module with `run(quick) -> Iterator[Figure]`."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import localgibbs as lg
from localgibbs.kernel import vector

TORUS = lg.Lattice((2**32, 2**32))
TRIANGULAR = lg.Lattice(TORUS.shape, neighborhood="triangular")
HONEYCOMB = lg.Lattice(TORUS.shape, neighborhood="hexagonal")
KING = lg.Lattice(TORUS.shape, neighborhood="king")
CUBIC = lg.Lattice((2**21,) * 3)
STEADY_SECONDS = 6
_FULL_SIZE = 200_000  # fewer values are a quick run, which is not meant to be steady

# Read once, since some tests change the environment and the working directory.
_DATA = os.environ.get("LOCALGIBBS_DATA") and Path(os.environ["LOCALGIBBS_DATA"]).resolve()


def public_file(name: str) -> Path | None:
    """A published graph or model, from the folder LOCALGIBBS_DATA or one of its subfolders.

    Without the file this says so and gives None, and the caller leaves its figure out.
    """
    found = min(_DATA.rglob(name), default=None) if _DATA else None
    if found is None:
        print(f"Left out: {name} is in no folder under LOCALGIBBS_DATA", file=sys.stderr)
    return found


@dataclass(frozen=True)
class Figure:
    """One measurement, with the bound that it should keep, if any."""

    name: str
    value: float
    unit: str
    at_most: float | None = None
    at_least: float | None = None
    detail: str = ""

    @property
    def target(self) -> str:
        bounds = (("≥", self.at_least), ("≤", self.at_most))
        return " and ".join(f"{sign} {bound:,g}" for sign, bound in bounds if bound is not None)

    @property
    def missed(self) -> bool:
        too_high = self.at_most is not None and not self.value <= self.at_most
        return too_high or (self.at_least is not None and not self.value >= self.at_least)


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def interleaved(
    *works: Callable[[], object], repeats: int = 5, summary: Callable[..., np.ndarray] = np.median
) -> list[float]:
    """The median time of each piece of work. Taking turns lets a busy spell hit all alike."""
    times = [[seconds(work) for work in works] for _ in range(repeats)]
    return list(summary(times, axis=0))


def best_times(*works: Callable[[], object], repeats: int, at_least: float) -> list[float]:
    """The least time of each, over turns that go on for `at_least` seconds.

    A busy spell of the host can outlast a few short turns.
    """
    end = time.monotonic() + at_least
    best = interleaved(*works, repeats=repeats, summary=np.min)
    while time.monotonic() < end:
        best = list(np.minimum(best, interleaved(*works, repeats=1)))
    return best


NOISE_VALUES = 2**22


def noise() -> None:
    """The yardstick: `NOISE_VALUES` bounded integers from numpy's own Philox."""
    np.random.Generator(np.random.Philox()).integers(260, size=NOISE_VALUES, dtype=np.uint32)


def against_noise(
    name: str, work: Callable[[], object], vertices: int, at_most: float | None, repeats: int = 7
) -> Figure:
    # The first noise after other work pays for fresh memory, which would flatter us. So would a
    # median, since a busy host slows noise more than it does vector code.
    span = STEADY_SECONDS * (vertices >= _FULL_SIZE)
    ours, _, theirs = best_times(work, noise, noise, repeats=repeats, at_least=span)
    each, value = ours / vertices * 1e9, theirs / NOISE_VALUES * 1e9
    detail = f"{each:.1f} ns a vertex, noise {value:.1f} ns"
    return Figure(name, each / value, "x noise", at_most, detail=detail)


def on_vector_paths(figures: Callable[[], Iterator[Figure]]) -> Iterator[Figure]:
    """The figures on this CPU's own path, and on AVX2 too if that is narrower."""
    chosen = vector.current_path()
    try:
        for path in [chosen, "avx2"] if chosen == "avx512" else [chosen]:
            vector.use_path(path)
            for figure in figures():
                yield replace(figure, name=f"{figure.name}, {path} path")
    finally:
        vector.use_path(chosen)


def window(model: lg.Model, side: int, method: str = "auto", threads: int = 1) -> None:
    """Create an object and ask it for a square or a cube."""
    axes = len(model.graph.grid_shape)
    lg.RandomObject(model, 1, method, threads=threads).window((0,) * axes, (side,) * axes)


def sample(model: lg.Model, vertices: np.ndarray, method: str = "auto", threads: int = 1) -> None:
    lg.RandomObject(model, 1, method, threads=threads).sample(vertices)


def scattered(count: int, side: int = 2**32) -> np.ndarray:
    return np.random.default_rng(0).integers(side, size=(count, 2))
