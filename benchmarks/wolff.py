"""Whole critical Ising tori from `draw`, against Wolff's algorithm in C.

Wolff's samples are neither exact nor independent. One is charged two integrated autocorrelation
times of the energy, and nothing for reaching equilibrium.
"""

import ctypes
import math
import shlex
import subprocess
import sysconfig
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

import localgibbs as lg
from benchmarks.harness import Figure
from tests.support.kaufman import torus_correlation

CRITICAL = math.log1p(math.sqrt(2)) / 2


def compiled() -> ctypes.CDLL:
    compiler = shlex.split(sysconfig.get_config_var("LDSHARED"))
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).with_suffix(".c"), f"{folder}/wolff.so"
        subprocess.run([*compiler, "-fPIC", "-O2", source, "-o", library], check=True)
        return ctypes.CDLL(library)


class Wolff:
    def __init__(self, shape: tuple[int, ...], coupling: float) -> None:
        sites = np.arange(math.prod(shape), dtype=np.int32).reshape(shape)
        shifted = [np.roll(sites, by, axis).ravel() for axis in range(len(shape)) for by in (1, -1)]
        self.neighbors, self.spins = np.stack(shifted, axis=1), np.ones(sites.size, np.int8)
        self._arrays = self.spins, self.neighbors, np.empty_like(sites), np.ones(1, np.uint64)
        self._joining = ctypes.c_uint64(int(-math.expm1(-2 * coupling) * 2**64))
        self._flip = compiled().flip

    def flip(self, clusters: int) -> None:
        pointers = (array.ctypes for array in self._arrays)
        self._flip(*pointers, *self.neighbors.shape, self._joining, clusters)

    def correlations(self, count: int, clusters: int) -> np.ndarray:
        """The mean product of neighbors, after each of `count` steps of that many clusters."""
        found = np.empty(count)
        for step in range(count):
            self.flip(clusters)
            found[step] = (self.spins.take(self.neighbors[:, ::2].T) * self.spins).mean()
        return found


def autocorrelation_time(series: np.ndarray) -> float:
    """One half plus the autocorrelations, up to the first lag that is six times the sum."""
    centered, total = series - series.mean(), 0.5
    for lag in range(1, len(series)):
        total += centered[lag:] @ centered[:-lag] / (centered @ centered)
        if lag >= 6 * total:
            break
    return total


def cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    start = time.process_time()
    work(*arguments)
    return time.process_time() - start


def against_wolff(
    shape: tuple[int, ...], coupling: float, rows: int, steps: int, target: float
) -> Iterator[Figure]:
    torus, wolff, name = lg.Lattice(shape), Wolff(shape, coupling), " x ".join(map(str, shape))
    stride = 1 if len(shape) == 2 else 8  # clusters are a smaller part of a cube
    wolff.flip(steps)
    series = wolff.correlations(steps, stride)
    tau = autocorrelation_time(series)
    if len(shape) == 2:
        error = series.std() * math.sqrt(2 * tau / steps)
        off = abs(series.mean() - torus_correlation(*shape, coupling)) / error
        yield Figure(f"Wolff's energy against Kaufman's, {name}", off, "standard errors", at_most=4)

    def draw(seed: int) -> None:
        obj = lg.RandomObject(lg.Ising(torus, coupling), seed, "random-cluster", threads=1)
        obj.draw(torus.vertices, rows)

    turns = [(cpu_seconds(draw, seed), cpu_seconds(wolff.flip, steps // 4)) for seed in range(3)]
    ours, theirs = np.median(turns, axis=0) * (1 / rows, 2 * tau * stride / (steps // 4))
    yield Figure(
        f"a row of draw, critical {name} torus, over two autocorrelation times of Wolff",
        ours / theirs,
        "x",
        at_most=target,
        detail=f"{ours * 1e3:.2f} and {theirs * 1e3:.3f} ms, tau {tau * stride:.1f} clusters",
    )


def run(quick: bool) -> Iterator[Figure]:
    if quick:
        yield from against_wolff((16, 16), CRITICAL, 16, 1000, 10)
        return
    yield from against_wolff((32, 32), CRITICAL, 512, 20_000, 10)
    yield from against_wolff((64, 64), CRITICAL, 128, 20_000, 10)
    yield from against_wolff((24, 24, 24), 0.2217, 32, 10_000, 12)
