"""Time and memory to read a long edge list, beside `numpy.loadtxt` on the same file."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Figure, interleaved
from localgibbs.files import GraphFileWarning, read_graph

ROWS_AT_ONCE = 10**5
EDGES_PER_VERTEX = 10

# Each kind's header, row, and the type with which numpy reads it fastest.
KINDS = {
    "integer labels": ("", "%d %d\n", np.int64),
    "weighted CSV": ("source,target,weight\n", "%d,%d,%.4f\n", np.float64),
    "scattered 60-bit labels": ("", "%d\t%d\n", np.int64),
    "text labels": ("source,target\n", "n%d,n%d\n", str),
}

# A child's ru_maxrss starts at its parent's on Linux, so there the kernel is asked directly.
PEAK_GROWTH = """
import re, resource, sys
from localgibbs.files import read_graph

def peak():
    if sys.platform == "linux":
        return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss

before = peak()
read_graph(sys.argv[1])
print(peak() - before)
"""

# numpy picks its vector code when it is imported, so each choice needs a process.
TIME_RATIO = """
import sys, numpy as np
from benchmarks.harness import interleaved
from localgibbs.files import read_graph

works = lambda: read_graph(sys.argv[1]), lambda: np.loadtxt(sys.argv[1], dtype=np.int64)
print(np.divide(*interleaved(*works, repeats=3)))
"""


def write_edges(path: Path, kind: str, edges: int) -> None:
    """Random edges in random order, with the self-loops and repeats that chance gives."""
    header, row, _ = KINDS[kind]
    random = np.random.default_rng(0)
    vertices = edges // EDGES_PER_VERTEX
    labels = random.integers(2**60, size=vertices) if "scattered" in kind else np.arange(vertices)
    with path.open("w") as file:
        file.write(header)
        for _ in range(edges // ROWS_AT_ONCE):
            cells = random.choice(labels, size=(ROWS_AT_ONCE, 2)).astype(object)
            if "weight" in header:
                cells = np.column_stack([cells, random.normal(size=ROWS_AT_ONCE)])
            file.write(row * ROWS_AT_ONCE % tuple(cells.ravel()))


def measure(path: Path, kind: str, edges: int) -> tuple[float, float, float]:
    """Seconds for `read_graph` and for `loadtxt`, and the bytes that reading adds at its peak."""
    write_edges(path, kind, edges)
    header, _, dtype = KINDS[kind]
    layout = {"delimiter": ",", "skiprows": 1} if header else {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", GraphFileWarning)
        ours, theirs = interleaved(
            lambda: read_graph(path), lambda: np.loadtxt(path, dtype=dtype, **layout), repeats=3
        )
    command = [sys.executable, "-W", "ignore", "-c", PEAK_GROWTH, str(path)]
    return ours, theirs, int(subprocess.check_output(command))


def with_slower_sorts(path: Path, name: str) -> Iterator[Figure]:
    """The time again, as on processors for which numpy's sort has less vector code, or none."""
    found = np.show_config(mode="dicts")["SIMD Extensions"].get("found", [])
    widest = [feature for feature in found if "512" in feature or feature == "X86_V4"]
    for kind, disabled in {"without AVX-512": widest, "without vector code": found}.items():
        if disabled:
            ratio = subprocess.check_output(
                [sys.executable, "-W", "ignore", "-c", TIME_RATIO, str(path)],
                env=os.environ | {"NPY_DISABLE_CPU_FEATURES": " ".join(disabled)},
                cwd=Path(__file__).parents[1],
            )
            yield Figure(f"{name}: time, numpy {kind}", float(ratio), "x loadtxt", at_most=3)


def run(quick: bool) -> Iterator[Figure]:
    small, large = (10**5, 10**6) if quick else (10**6, 10**7)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "edges.txt")
        for kind in KINDS:
            ours, theirs, peak = measure(path, kind, large)
            name = f"{large:,} edges, {kind}"
            detail = f"{ours:.2f} s against {theirs:.2f} s"
            yield Figure(f"{name}: time", ours / theirs, "x loadtxt", at_most=3, detail=detail)
            yield Figure(f"{name}: peak memory", peak / large, "bytes an edge", at_most=100)
            if "scattered" in kind:
                yield from with_slower_sorts(path, name)
            if kind == "integer labels":
                time_before, _, peak_before = measure(path, kind, small)
                # Linear growth gives 1, and quadratic growth 10.
                for what, growth in (("time", ours / time_before), ("memory", peak / peak_before)):
                    yield Figure(
                        f"{name}: {what} per edge",
                        growth * small / large,
                        f"x that at {small:,}",
                        at_most=1.5,
                    )
