"""localgibbs beside global samplers: dwave-samplers (Gibbs sweeps) and parkol (exact colorings)."""

import signal
from collections.abc import Callable, Iterator
from functools import partial

import dimod
import networkx as nx
import numpy as np
import parkol
from dwave.samplers import SimulatedAnnealingSampler

import localgibbs as lg
from benchmarks.harness import TORUS, Figure, interleaved, seconds
from benchmarks.plots import new_plot, save

COUPLING = 0.06
SWEEPS = 20
PEER_SIDE = 64  # a lattice that fits the cache
COLORS = 16
PARKOL_METHODS = ("hybrid", "prs", "cftp_huber", "cftp_bc20", "nrs")
PARKOL_PATIENCE = 5  # seconds


def torus(side: int) -> nx.Graph:
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side, periodic=True))


def gibbs_seconds(side: int) -> Callable[[], float]:
    """A function that times the sweeps alone, by the sampler's own clock."""
    model = dimod.BQM.from_ising({}, dict.fromkeys(torus(side).edges, -1))

    def sweep() -> float:
        result = SimulatedAnnealingSampler().sample(
            model,
            beta_schedule_type="custom",
            beta_schedule=[COUPLING] * SWEEPS,
            proposal_acceptance_criteria="Gibbs",
            seed=1,
        )
        return result.info["timing"]["sampling_ns"] / 1e9

    return sweep


def ising_window(side: int) -> Figure:
    sweep, model = gibbs_seconds(PEER_SIDE), lg.Ising(TORUS, COUPLING)
    ours, theirs = [], []
    for seed in range(7):
        window = lg.RandomObject(model, seed, threads=1).window
        ours.append(seconds(partial(window, (0, 0), (side, side))) / side**2 * 1e9)
        theirs.append(sweep() / PEER_SIDE**2 * 1e9)
    return Figure(
        f"Ising window, K = {COUPLING}, against {SWEEPS} Gibbs sweeps of dwave-samplers",
        np.median(theirs) / np.median(ours),
        "x faster",
        at_least=20,
        detail=f"{np.median(ours):.1f} against {np.median(theirs):.0f} ns a site",
    )


class OutOfTime(BaseException):
    """Not an Exception, so that the peer's own handlers let it through."""


def parkol_seconds(side: int, method: str, patience: float, q: int = COLORS) -> float:
    """Infinite if the method refuses q, gives up or runs out of time."""

    def stop(*_: object) -> None:
        raise OutOfTime

    graph = torus(side)
    signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, patience)
    try:
        return seconds(lambda: parkol.sample_coloring(graph, q, method=method, seed=1))
    except (OutOfTime, RuntimeError, ValueError):
        return np.inf
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def color_whole(graph: lg.Graph, q: int) -> None:
    lg.RandomObject(lg.Coloring(graph, q), 1, threads=1).sample(np.arange(graph.num_vertices))


def whole_coloring(side: int, q: int, patience: float) -> Iterator[Figure]:
    times = {method: parkol_seconds(side, method, patience, q) for method in PARKOL_METHODS}
    fastest, edges = min(times, key=times.get), np.array(torus(side).edges)
    built, from_edges = interleaved(
        partial(color_whole, lg.Graph.from_edges(edges), q),
        lambda: color_whole(lg.Graph.from_edges(edges), q),
        repeats=21,
    )
    theirs, unit, outcome = times[fastest], "x faster", f"`{fastest}` {times[fastest]:.2f} s"
    if theirs == np.inf:
        theirs, unit = patience, "x faster, or more"
        outcome = f"none of its methods finished in {patience:g} s"
    name = f"whole {side}² torus as an explicit graph, q = {q}, against parkol"
    yield Figure(
        name,
        theirs / built,
        unit,
        at_least=1000 if q == COLORS else None,
        detail=f"{built * 1e3:.1f} ms; {outcome}",
    )
    yield Figure("the same, building our graph too", theirs / from_edges, unit)


def plot_against_size(patience: float, quick: bool) -> None:
    plot = new_plot(2, width=10)
    sides = [2**power for power in (4, 5, 6, 8, 10, 14, 20, 26, 32)]
    models = [partial(lg.Coloring, q=COLORS), partial(lg.Ising, coupling=COUPLING)]

    def corner(model: lg.Coloring | lg.Ising) -> None:
        lg.RandomObject(model, 1, threads=1).window((0, 0), (16, 16))

    for axes, build in zip(plot.axes, models, strict=True):
        times = interleaved(
            *(partial(corner, build(lg.Lattice((s, s)))) for s in sides), repeats=25
        )
        axes.plot([float(side**2) for side in sides], times, ".-", label="localgibbs (exact)")
        axes.set(xlabel="vertices in the torus", ylabel="seconds to get a 16 × 16 window")
    for method in ("hybrid", "cftp_bc20"):
        times = {}
        for side in (16, 20, 24, 32, 48, 64):
            times[side**2] = parkol_seconds(side, method, patience)
            if times[side**2] == np.inf:
                break
        if min(times.values()) < np.inf:
            plot.axes[0].plot(times.keys(), times.values(), ".-", label=f"parkol {method} (exact)")
    small = [16, 32] if quick else [16, 32, 64, 128, 256, 512]
    times = [min(sweep(), sweep()) for sweep in map(gibbs_seconds, small)]
    plot.axes[1].plot(np.square(small), times, ".-", label=f"dwave-samplers, {SWEEPS} sweeps")
    for axes, title in zip(plot.axes, (f"{COLORS} colors", f"Ising, K = {COUPLING}"), strict=True):
        axes.set_title(title)
        axes.legend()
    save(plot, "cost-against-size.png", quick)


def run(quick: bool) -> Iterator[Figure]:
    yield ising_window(256 if quick else 2048)
    side, patience = (12, 1) if quick else (100, PARKOL_PATIENCE)
    yield from whole_coloring(side, COLORS, patience)
    yield from whole_coloring(6 if quick else 16, 9, patience)
    plot_against_size(patience, quick)
