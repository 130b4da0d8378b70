"""Offsets, disks and cells, and hard disks beside scipy's. Creation is always included."""

import math
from collections.abc import Iterator
from functools import partial

from scipy.stats import qmc

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, against_noise, best_times, window

_RADIUS = 3
_DISKS = lg.HardCore(lg.Lattice(TORUS.shape, neighborhood=lg.disk(_RADIUS)), 0.08)


def windows(side: int) -> Iterator[Figure]:
    near = lg.Lattice(TORUS.shape, neighborhood=lg.disk(2))
    kagome = lg.Lattice((2**31, 2**31), neighborhood="kagome")
    for name, model, sites, most in [
        ("120 colors that differ within distance 2", lg.Coloring(near, 120), 1, 25),
        ("kagome Ising 0.3", lg.Ising(kagome, 0.3), 3, 20),
        ("hard-core with disk(3), fugacity 0.08", _DISKS, 1, 60),
    ]:
        work = partial(window, model, side)
        yield against_noise(f"{name}, {side}²", work, sites * side**2, most, 3)


def beside_poisson_disk(side: int) -> Iterator[Figure]:
    """scipy packs points until no more fit, from no stated distribution and all at once."""

    def ours() -> int:
        return int(lg.RandomObject(_DISKS, 1, threads=1).window((0, 0), (side, side)).sum())

    def theirs() -> int:
        return len(qmc.PoissonDisk(2, radius=_RADIUS / side, seed=1).fill_space())

    times = best_times(ours, theirs, repeats=2, at_least=0)
    for name, work, time in zip(("hard-core", "PoissonDisk"), (ours, theirs), times, strict=True):
        points = work()
        yield Figure(f"{name}, radius {_RADIUS} in {side}²: a point", time / points * 1e6, "µs")
        covered = points * math.pi * (_RADIUS / 2) ** 2 / side**2
        yield Figure(f"{name}: covered by disks of half that radius", 100 * covered, "%")


def run(quick: bool) -> Iterator[Figure]:
    yield from windows(128 if quick else 1024)
    yield from beside_poisson_disk(32 if quick else 256)
