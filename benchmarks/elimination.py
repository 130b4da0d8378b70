"""Elimination: published answers, speed beside two other exact solvers, and growth with size."""

import math
import resource
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import dimod
import networkx as nx
import numpy as np
import psutil
import pyagrum
from dwave.samplers import TreeDecompositionSampler

import localgibbs as lg
from benchmarks.harness import Figure, interleaved, public_file, seconds
from localgibbs_client.models import Model

QUICK_MODELS = ["Promedus_24", "Pedigree_11", "Segmentation_11"]
MODELS = [*QUICK_MODELS, "ObjectDetection_11", "CSP_11", "Grids_11"]


def factors_of(model: Model) -> list[tuple[tuple[int, ...], np.ndarray]]:
    """One table for each set of variables, as pyAgrum needs."""
    if isinstance(model, lg.FactorGraph):
        factors = list(model.factors)
    else:
        fields, tables = model.weights()
        rows = fields.at_vertices(np.arange(model.graph.num_vertices, dtype=np.uint64))
        factors = [((v,), row) for v, row in enumerate(rows)]
        factors += zip(*tables.at_edges(model.graph), strict=True)
    merged: dict[tuple[int, ...], np.ndarray] = {}
    for scope, table in factors:
        own = table[tuple(slice(model.cardinality(v)) for v in scope)]
        key = tuple(sorted(map(int, scope)))
        merged[key] = merged.get(key, 1) * own.transpose(np.argsort(scope))
    return list(merged.items())


def with_pyagrum(model: Model, given: dict[int, int]) -> Callable[[], list[np.ndarray]]:
    """The tables go through its API, since its UAI reader transposes some. That is not timed."""
    names = [str(v) for v in range(model.graph.num_vertices)]
    network = pyagrum.MarkovRandomField()
    for v, name in enumerate(names):
        network.add(pyagrum.RangeVariable(name, "", 0, model.cardinality(v) - 1))
    network.beginTopologyTransformation()
    for scope, table in factors_of(model):
        factor = network.addFactor([names[v] for v in scope])
        axes = [scope.index(int(name)) for name in reversed(factor.names)]
        factor.fillWith(table.transpose(axes).ravel().tolist())
    network.endTopologyTransformation()

    def solve() -> list[np.ndarray]:
        solver = pyagrum.ShaferShenoyMRFInference(network)
        solver.setEvidence({names[v]: state for v, state in given.items()})
        solver.makeInference()
        return [solver.posterior(name).toarray() for name in names]

    return solve


def published(path: Path) -> Iterator[Figure]:
    model = lg.read_uai(path)
    given = lg.read_evidence(f"{path}.evid", model)
    listed = np.array(Path(f"{path}.MAR").read_text().split()[2:], float)
    errors: dict[str, float] = {}

    def solve() -> list[np.ndarray]:
        found = lg.RandomObject(model).marginals(model.graph.vertices, given)
        return [one.probabilities[: model.cardinality(v)] for v, one in enumerate(found)]

    def timed(name: str, solver: Callable[[], list[np.ndarray]]) -> float:
        times: list[float] = []
        while len(times) < 7 and sum(times) < 2:
            start = time.perf_counter()
            rows = solver()
            times.append(time.perf_counter() - start)
        errors[name] = abs(np.concatenate([[len(row), *row] for row in rows]) - listed).max()
        return min(times)

    ours, theirs = timed("ours", solve), timed("theirs", with_pyagrum(model, given))
    log10_z = float(Path(f"{path}.PR").read_text().split()[1])
    z_error = abs(lg.log_partition(model, given) / math.log(10) - log10_z)
    detail = f"{ours * 1e3:,.1f} against {theirs * 1e3:,.1f} ms; its error {errors['theirs']:.0e}"
    yield Figure(f"{path.stem}: all marginals", ours / theirs, "x pyAgrum", 1, detail=detail)
    yield Figure(f"{path.stem}: largest error of a marginal", errors["ours"], "", at_most=1e-5)
    yield Figure(f"{path.stem}: error of log10 Z", z_error, "", at_most=1e-3)


def grid(strength: float) -> Iterator[Figure]:
    rng = np.random.default_rng(1)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(10, 10))
    h = {vertex: rng.uniform(-1, 1) for vertex in graph}
    couplings = {edge: rng.uniform(-strength, strength) for edge in graph.edges}
    bqm, model = dimod.BQM.from_ising(h, couplings), lg.Ising.from_dimod(h, couplings)
    solve = partial(TreeDecompositionSampler().sample, bqm, beta=1.0, marginals=True)

    def marginals() -> list[lg.Marginal]:
        return lg.RandomObject(model).marginals(range(100))

    chances = solve().info["variable_marginals"]
    error = max(abs(one.probabilities[1] - chances[v]) for v, one in enumerate(marginals()))
    ours, theirs = interleaved(marginals, solve, repeats=11)
    name = f"10² Ising grid, couplings within ±{strength}: admission and all marginals"
    detail = f"{ours * 1e3:.1f} against {theirs * 1e3:.1f} ms; they differ by {error:.0e}"
    yield Figure(name, ours / theirs, "x dwave-samplers' tree decomposition", 1, detail=detail)


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if psutil.MACOS else 1024)


def cost_of_a_tree(shape: str, size: int) -> tuple[float, int]:
    """Seconds and bytes for a sample and all marginals. Run it in a process of its own."""
    children = np.arange(1, size)
    parents = children - 1 if shape == "path" else np.random.default_rng(1).integers(children)
    model = lg.Ising(lg.Graph.from_edges(np.column_stack([parents, children])), 3.0, 0.1)
    before, start = psutil.Process().memory_info().rss, time.process_time()
    obj = lg.RandomObject(model, method="elimination", threads=1)
    obj.sample(range(size))
    obj.marginals(range(size))
    return time.process_time() - start, peak_bytes() - before


def growth(shape: str, size: int) -> Iterator[Figure]:
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        small, large = pool.map(cost_of_a_tree, [shape] * 2, [size // 10, size])
    name = f"{shape} of {size:,} vertices, a sample and all marginals"
    unit, detail = "x a tenth of the size", f"{large[0]:.1f} s and {large[1] / 2**20:.0f} MiB"
    yield Figure(f"{name}: time", large[0] / small[0], unit, at_most=15, detail=detail)
    yield Figure(f"{name}: memory", large[1] / small[1], unit, at_most=15)


def limits(width: int) -> Iterator[Figure]:
    """On a complete graph the weight depends only on how many spins are up."""
    n, coupling = width + 1, -0.1
    model = lg.Ising(nx.complete_graph(n), coupling)
    terms = (
        math.comb(n, k) * math.exp(coupling * ((n - 2 * k) ** 2 - n) / 2) for k in range(n + 1)
    )
    found: list[float] = []
    took = seconds(lambda: found.append(lg.log_partition(model)))
    name, error = f"log Z with a table of 2^{width} entries", found[0] - math.log(sum(terms))
    yield Figure(f"{name}: error", abs(error), "", at_most=1e-9, detail=f"{took:.1f} s")

    def refuse() -> None:
        try:
            lg.log_partition(lg.Ising(lg.Lattice((1024, 1024)), 1))
        except lg.NotAdmittedError:
            return
        raise AssertionError("the grid was not refused")

    yield Figure("refusing a 1024² grid as too wide", seconds(refuse), "s", at_most=2)


def run(quick: bool) -> Iterator[Figure]:
    for name in QUICK_MODELS if quick else MODELS:
        if path := public_file(f"{name}.uai"):
            yield from published(path)
    for strength in (0.1, 2):
        yield from grid(strength)
    for shape in ("path", "random tree"):
        yield from growth(shape, 10**5 if quick else 10**6)
    yield from limits(20 if quick else 28)
