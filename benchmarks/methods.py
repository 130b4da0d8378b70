"""Mean and tail work of one cold vertex against q/Δ, for the three coloring methods."""

from collections.abc import Iterator

import numpy as np

import localgibbs as lg
from benchmarks.harness import Figure
from benchmarks.plots import new_plot, save
from localgibbs.budget import Budget
from localgibbs.methods import METHODS

DEGREES = (4, 16, 64)
RATIOS = (3.5, 4, 5, 6, 7, 8, 10, 14, 20, 32, 65, 100, 130)
COLORS = {"lookahead": "C0", "adaptive": "C1", "bernoulli-factory": "C2"}
TAIL = 99.9


def cold_work(method: str, degree: int, q: int, trials: int) -> tuple[float, float]:
    """Updates and checks of single vertices, each in a fresh object: the mean and the tail."""
    graph = lg.RandomRegular(2**60, degree, seed=1)
    engine = lg.RandomObject(lg.Coloring(graph, q), method=method).engine
    ids = np.random.default_rng(0).integers(2**60, size=(trials, 1), dtype=np.uint64)
    calls = []
    for key, vertex in enumerate(ids):
        budget = Budget()
        engine.sample_under(np.array([key], dtype=np.uint64), vertex, budget)
        calls.append(budget.work.calls)
    return float(np.mean(calls)), float(np.percentile(calls, TAIL))


def run(quick: bool) -> Iterator[Figure]:
    plot = new_plot(len(DEGREES), width=11)
    for degree, axes in zip(DEGREES, plot.axes, strict=True):
        for method, color in COLORS.items():
            least = METHODS[method].least_q(degree)
            qs = [least, *(int(ratio * degree) for ratio in RATIOS if ratio * degree > least)]
            work = {q: cold_work(method, degree, q, 50 if quick else 10_000) for q in qs}
            means, tails = zip(*work.values(), strict=True)
            ratios = np.array(qs) / degree
            axes.plot(ratios, means, ".-", color=color, label=f"{method}, mean")
            axes.plot(ratios, tails, ".--", color=color, label=f"{method}, {TAIL}th percentile")
            others = [q for q in (10 * degree, 65 * degree) if q > least]
            detail = "; ".join(f"q = {q}: {work[q][0]:.3g} ({work[q][1]:,.0f})" for q in others)
            name = f"`{method}`, Δ = {degree}, q = {least}"
            yield Figure(name, means[0], f"calls ({tails[0]:,.0f})", detail=detail)
        axes.set(title=f"Δ = {degree}", xlabel="q / Δ")
        axes.set_xticks([3, 6, 10, 20, 65, 130], ["3", "6", "10", "20", "65", "130"])
    plot.axes[0].set_ylabel("updates and checks for one cold vertex")
    plot.legend(*plot.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    save(plot, "work-against-colors.png", quick)
