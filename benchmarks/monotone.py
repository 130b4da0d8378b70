"""Windows of ordered models against noise, and which such models `monotone` takes."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, against_noise, on_vector_paths, seconds, window
from localgibbs.budget import Budget
from localgibbs.methods.forward.monotone.engine import Monotone
from localgibbs.service.http.gallery import world
from localgibbs_client.description import Description

# Levels, smoothness, power, max_step and pull.
REACH = [
    (8, 0.3, 1, 1, 0.3),
    (8, 0.7, 1, 1, 1.5),
    (4, 0, 1, 1, 0),
    (8, 0, 1, 1, 0),
    (32, 0.1, 2, None, 0.05),
    (256, 0.05, 1, None, 0.002),
    (256, 0.05, 1, None, 0),
]


def hills(levels: int) -> lg.Source:
    return (levels - 1) / 2 + levels / 2 * lg.Landscape(size=128, octaves=4)


def terrain(side: int) -> None:
    window(lg.Heights(TORUS, 8, 0.3, max_step=1, target=hills(8), pull=0.3), side)


def image(target: object, lattice: lg.Lattice, side: int) -> None:
    window(lg.Heights(lattice, 256, 0.05, target=target, pull=0.002), side)


def windows(quick: bool) -> Iterator[Figure]:
    side, small = (128, 32) if quick else (1024, 256)
    lattice = lg.Lattice((small, small), periodic=False)
    noisy = np.random.default_rng(0).normal(hills(256).window(lattice, (0, 0), lattice.shape), 16)
    name = f"{side}² window, 8 levels, steps of 1, pulled to a Landscape"
    yield against_noise(name, partial(terrain, side), side**2, 200, repeats=3)
    for what, *given in (("a noisy image", noisy, lattice), ("a Landscape", hills(256), TORUS)):
        name = f"{small}² window, 256 levels, pulled to {what}"
        yield against_noise(name, partial(image, *given, small), small**2, 3000, repeats=5)


def chunks(quick: bool) -> Figure:
    """A walk of 20 chunks at a time in each direction, which never comes back."""
    moves = np.repeat([(0, 1), (1, 0), (0, 1), (-1, 0)] * (1 if quick else 5), 20, axis=0)

    def walk() -> None:
        obj = lg.RandomObject(world(0), threads=1)
        for origin in (32 * moves.cumsum(axis=0)).tolist():
            obj.window(origin, (32, 32))

    each = min(seconds(walk) for _ in range(1 if quick else 5)) / len(moves) * 1e3
    return Figure("32² chunks of the world, each beside the last", each, "ms", at_most=3)


def rounds_needed(model: lg.Heights, side: int) -> float:
    """Until 99% of a window is known, or infinity if the pilot refuses the model."""
    engine, rounds = Monotone(Description(model), 1), 8
    try:
        engine.pilot(Budget())
    except lg.NotAdmittedError:
        return math.inf
    box, out = np.array([(0, 0), (side, side)], np.uint64), np.full(side**2, -1, np.int32)
    while (out < 0).mean() > 0.01:
        rounds += rounds // 8
        engine.evaluator.grid().window(box, 32, rounds, 1, out, Budget())
    return rounds


def run(quick: bool) -> Iterator[Figure]:
    yield from on_vector_paths(partial(windows, quick))
    yield chunks(quick)
    for levels, smoothness, power, step, pull in REACH[: 2 if quick else None]:
        model = lg.Heights(TORUS, levels, smoothness, power, step, hills(levels), pull)
        name = f"{levels} levels, smoothness {smoothness}, power {power}, step {step}, pull {pull}"
        yield Figure(name, rounds_needed(model, 16 if quick else 128), "rounds")
