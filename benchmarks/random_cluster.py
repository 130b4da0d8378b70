"""The random-cluster method: accuracy, speed, memory, its limits, and where heat-bath is faster."""

import math
import threading
from collections.abc import Iterator
from functools import partial

import numpy as np
import psutil

import localgibbs as lg
from benchmarks.harness import (
    CUBIC,
    HONEYCOMB,
    KING,
    NOISE_VALUES,
    TORUS,
    TRIANGULAR,
    Figure,
    interleaved,
    noise,
    seconds,
)
from benchmarks.heat_bath import onsager
from benchmarks.plots import new_plot, save
from localgibbs.parallel import available_cores
from localgibbs_client.models import SpinModel
from tests.support.kaufman import measured_torus_correlation, torus_correlation

METHOD = "random-cluster"
CRITICAL = math.log1p(math.sqrt(2)) / 2

LIMITS = {
    "square Ising 0.437": lg.Ising(TORUS, 0.437),
    "square Potts 0.997, q = 3": lg.Potts(TORUS, 3, 0.997),
    "square Potts 1.09, q = 4": lg.Potts(TORUS, 4, 1.09),
    "triangular Ising 0.272": lg.Ising(TRIANGULAR, 0.272),
    "honeycomb Ising 0.653": lg.Ising(HONEYCOMB, 0.653),
    "king Ising 0.185": lg.Ising(KING, 0.185),
    "cubic Ising 0.21": lg.Ising(CUBIC, 0.21),
}


def fresh_window(model: SpinModel, side: int, seed: int = 1, threads: int | None = 1) -> None:
    axes = len(model.graph.label_of(0))
    lg.RandomObject(model, seed, METHOD, threads=threads).window((0,) * axes, (side,) * axes)


def kaufman(side: int, count: int) -> Figure:
    torus = lg.Lattice((side, side))
    states = lg.RandomObject(lg.Ising(torus, CRITICAL), 1, METHOD).draw(torus.vertices, count)
    mean, error = measured_torus_correlation(states.reshape(count, side, side))
    exact = torus_correlation(side, side, CRITICAL)
    return Figure(
        f"energy of a critical {side} x {side} torus against Kaufman's, {count} samples",
        abs(mean - exact) / error,
        "standard errors",
        at_most=4,
        detail=f"{-mean:.5f} ± {error:.5f} an edge, exact {-exact:.5f}",
    )


def speed(name: str, model: SpinModel, side: int, seeds: int, target: float) -> Figure:
    """The cost depends on the seed, so this is a mean over some."""
    times = [seconds(partial(fresh_window, model, side, seed)) for seed in range(1, seeds + 1)]
    (yardstick,) = interleaved(noise, summary=np.min)
    return Figure(
        f"{name}, {side} x {side}, one core, over noise",
        np.mean(times) / side**2 / (yardstick / NOISE_VALUES),
        "x",
        at_most=target,
        detail=", ".join(f"{each:.1f}" for each in times) + " s",
    )


def memory(side: int) -> Figure:
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.02):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    taken = seconds(partial(fresh_window, lg.Ising(TORUS, 0.435), side, threads=2))
    done.set()
    return Figure(
        f"memory of two threads, Ising 0.435, {side} x {side}",
        (max(sizes) - sizes[0]) / 2**20,
        "MiB",
        at_most=2048,
        detail=f"{taken:.1f} s",
    )


def two_cores(side: int) -> Figure:
    model = lg.Ising(lg.Lattice((side, side), False), CRITICAL)
    one, two = interleaved(*(partial(fresh_window, model, side, 1, n) for n in (1, 2)), repeats=1)
    return Figure(
        f"two cores over one, critical {side} x {side} grid", one / two, "x", at_least=1.6
    )


def crossing(side: int, quick: bool) -> Iterator[Figure]:
    couplings = [0.4] if quick else [0.36, 0.4, 0.415, 0.425, 0.43]
    costs: dict[str, list[float]] = {"heat-bath": [], METHOD: []}
    for coupling in couplings:
        for method, found in costs.items():
            obj = lg.RandomObject(lg.Ising(TORUS, coupling), 1, method, threads=1)
            taken = seconds(partial(obj.window, (0, 0), (side, side)))
            found.append(taken / side**2 * 1e6)
        ours, theirs = costs[METHOD][-1], costs["heat-bath"][-1]
        yield Figure(
            f"random-cluster over heat-bath, Ising {coupling}, {side} x {side}",
            ours / theirs,
            "x",
            detail=f"{ours:.2f} and {theirs:.2f} µs a site",
        )
    plot = new_plot(1, 6)
    (axes,) = plot.axes
    for method, found in costs.items():
        axes.plot(couplings, found, "o-", label=method)
    axes.axvline(CRITICAL, color="gray", linestyle=":", label="critical point")
    axes.set(xscale="linear", xlabel="Ising coupling", ylabel=f"µs a site of a {side}² window")
    axes.legend()
    save(plot, "crossing.png", quick)


def limits() -> Iterator[Figure]:
    for name, model in LIMITS.items():
        side = 32 if model.graph == CUBIC else 256
        taken = seconds(partial(fresh_window, model, side, threads=None))
        yield Figure(f"{name}, window of side {side}, all cores", taken, "s")


def run(quick: bool) -> Iterator[Figure]:
    side, seeds = (64, 1) if quick else (1024, 2)
    yield onsager(0.435, side, METHOD)
    yield kaufman(16, 100) if quick else kaufman(64, 400)
    yield speed("window, Ising 0.435", lg.Ising(TORUS, 0.435), side, seeds, 5000)
    yield speed("window, three-state Potts 0.99", lg.Potts(TORUS, 3, 0.99), side, seeds, 2500)
    grid = lg.Ising(lg.Lattice((side // 2,) * 2, False), CRITICAL)
    yield speed("whole open grid, critical Ising", grid, side // 2, 2 * seeds, 1500)
    yield memory(side)
    if available_cores() >= 2:
        yield two_cores(side // 2)
    yield from crossing(side // 2, quick)
    if not quick:
        yield from limits()
