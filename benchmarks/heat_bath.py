"""The heat-bath method: accuracy, speed beside Gibbs sweeps, two cores, and cost by coupling."""

import math
from collections.abc import Iterator
from functools import partial

import dimod
import numpy as np
from dwave.samplers import SimulatedAnnealingSampler

import localgibbs as lg
from benchmarks.harness import (
    CUBIC,
    HONEYCOMB,
    TORUS,
    TRIANGULAR,
    Figure,
    against_noise,
    interleaved,
    on_vector_paths,
    seconds,
)
from localgibbs.parallel import available_cores
from localgibbs_client.models import SpinModel
from tests.support.onsager import measured_correlation, neighbor_correlation

NEAR_CRITICAL = 0.4
SWEEPS = 200


def heat_bath(model: SpinModel, seed: int = 1, threads: int | None = 1) -> lg.RandomObject:
    return lg.RandomObject(model, seed, "heat-bath", threads=threads)


def onsager(coupling: float, side: int, method: str = "heat-bath") -> Figure:
    states = lg.RandomObject(lg.Ising(TORUS, coupling), 1, method).window((0, 0), (side + 1,) * 2)
    mean, error = measured_correlation(states, 8)
    exact = neighbor_correlation(coupling)
    return Figure(
        f"neighbor correlation against Onsager's, K = {coupling}, {side} x {side}",
        abs(mean - exact) / error,
        "standard errors",
        at_most=4,
        detail=f"{mean:.5f} ± {error:.5f}, exact {exact:.5f}",
    )


def against_sweeps(side: int, repeats: int) -> Figure:
    """The peer gets a lattice that fits its cache, and its set-up is not timed. Ours is."""
    small = lg.Lattice((128, 128))
    ends = small.edge_ids().T.astype(np.int64)
    quadratic = (*ends, np.full(ends.shape[1], -1.0))
    peer = dimod.BQM.from_numpy_vectors(np.zeros(small.num_vertices), quadratic, 0, dimod.SPIN)
    options = {
        "beta_schedule": [NEAR_CRITICAL] * SWEEPS,
        "beta_schedule_type": "custom",
        "proposal_acceptance_criteria": "Gibbs",
    }

    def fresh_window(seed: int) -> None:
        heat_bath(lg.Ising(TORUS, NEAR_CRITICAL), seed).window((0, 0), (side, side))

    ours, theirs = [], []
    for seed in range(repeats):
        ours.append(seconds(partial(fresh_window, seed)) * 1e9 / side**2)
        swept = SimulatedAnnealingSampler().sample(peer, seed=seed, num_reads=4, **options)
        theirs.append(swept.info["timing"]["sampling_ns"] / 4 / small.num_vertices)
    return Figure(
        f"exact {side} x {side} window at K = {NEAR_CRITICAL} over {SWEEPS} Gibbs sweeps of "
        "dwave-samplers, per site",
        np.median(ours) / np.median(theirs),
        "x",
        at_most=0.5,
        detail=f"{np.median(ours):.0f} against {np.median(theirs):.0f} ns a site",
    )


def two_cores(side: int, repeats: int) -> Figure:
    model = lg.Ising(TORUS, NEAR_CRITICAL)
    windows = [partial(heat_bath(model, threads=n).window, (0, 0), (side, side)) for n in (1, 2)]
    one, two = interleaved(*windows, repeats=repeats)
    return Figure(
        f"two cores over one, {side} x {side} at K = {NEAR_CRITICAL}",
        one / two,
        "x",
        at_least=1.7,
        detail=f"{one:.2f} and {two:.2f} s",
    )


def own_weights(side: int, repeats: int) -> Iterator[Figure]:
    """Each time includes building the model and the object."""
    grid, rng = lg.Lattice((side, side)), np.random.default_rng(0)
    rows = [
        ("uniform at 0.3", (0.3,), None),
        ("a coupling for each axis", (lg.PerAxis([0.35, 0.25]),), None),
        ("0.3 and a field for each site", (0.3, rng.normal(0, 0.3, grid.shape)), 45),
        ("0.3 of either sign for each edge", (rng.choice([-0.3, 0.3], 2 * side**2),), 60),
        ("a Gaussian coupling for each edge", (rng.normal(0, 0.2, 2 * side**2),), 60),
    ]

    def whole(*parameters: object) -> None:
        lg.RandomObject(lg.Ising(grid, *parameters), 1, threads=1).window((0, 0), grid.shape)

    for name, parameters, target in rows:
        name = f"{side} x {side} Ising, {name}"
        yield against_noise(name, partial(whole, *parameters), side**2, target, repeats)


def cost(name: str, model: SpinModel, shape: tuple[int, ...], scattered: int) -> Figure:
    obj, sites = heat_bath(model), math.prod(shape)
    window = seconds(partial(obj.window, (0,) * len(shape), shape))
    updates = obj.last_work.updates
    points = np.random.default_rng(0).integers(2**21, size=(scattered, len(shape)))
    single = seconds(partial(obj.sample, points)) / scattered
    return Figure(
        f"{name}, window of {' x '.join(map(str, shape))}",
        window / sites * 1e9,
        "ns a site",
        detail=f"{updates / sites:,.0f} updates a site; a scattered vertex {single * 1e6:,.1f} µs",
    )


def costs(quick: bool) -> Iterator[Figure]:
    square, cube = ((256, 256), (32,) * 3) if quick else ((1024, 1024), (128,) * 3)
    families = [
        ("square Ising, K", partial(lg.Ising, TORUS), square, (0.1, 0.2, 0.3, 0.4, 0.42)),
        ("cubic Ising, K", partial(lg.Ising, CUBIC), cube, (0.06, 0.1, 0.15, 0.2, 0.21)),
        ("square hard-core, fugacity", partial(lg.HardCore, TORUS), square, (0.5, 1, 2, 2.5, 3)),
    ]
    for name, family, shape, values in families:
        for step, value in enumerate(values[:4:3] if quick else values):
            scattered = 20 if quick else 10_000 >> 2 * step
            yield cost(f"{name} = {value}", family(value), shape, scattered)
    for name, lattice, limit in [("triangular", TRIANGULAR, 0.26), ("honeycomb", HONEYCOMB, 0.62)]:
        yield cost(f"{name} Ising, K = {limit}", lg.Ising(lattice, limit), square, 40)


def run(quick: bool) -> Iterator[Figure]:
    for coupling in (0.2, 0.3, 0.4, 0.42):
        yield onsager(coupling, 384 if quick else 2048)
    repeats = 1 if quick else 5
    yield against_sweeps(512 if quick else 1024, repeats)
    if available_cores() >= 2:
        yield two_cores(512 if quick else 2048, repeats)
    yield from on_vector_paths(partial(own_weights, 256 if quick else 2048, repeats))
    yield from costs(quick)
