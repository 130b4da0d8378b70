"""What all benchmarks share. Each is a module with `run(quick) -> Iterator[Figure]`."""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import localgibbs as lg

TORUS = lg.Lattice((2**32, 2**32))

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


def interleaved(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The median time of each piece of work. Taking turns lets a busy spell hit all alike."""
    times = [[seconds(work) for work in works] for _ in range(repeats)]
    return list(np.median(times, axis=0))


NOISE_VALUES = 2**22


def noise() -> None:
    """The yardstick: `NOISE_VALUES` bounded integers from numpy's own Philox."""
    np.random.Generator(np.random.Philox()).integers(260, size=NOISE_VALUES, dtype=np.uint32)
