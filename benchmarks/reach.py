"""Which models each method admits on the endless lattices. These are verdicts, not timings."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import localgibbs as lg
from benchmarks.harness import CUBIC, HONEYCOMB, KING, TORUS, TRIANGULAR, Figure
from benchmarks.plots import new_plot, save
from localgibbs.budget import UNLIMITED, Budget
from localgibbs.kernel.model import compile_model
from localgibbs.methods import METHODS, methods_for
from localgibbs_client.description import Description

LATTICES = {
    "square": TORUS,
    "honeycomb": HONEYCOMB,
    "triangular": TRIANGULAR,
    "king": KING,
    "cubic": CUBIC,
}
COLORING = ("lookahead", "adaptive", "first-fit", "checkerboard")
SPINS = ("rejection", "heat-bath", "race", "random-cluster")
COUPLED = {
    "Ising": (partial(lg.Ising, TORUS), math.log(1 + 2**0.5) / 2),
    "three-state Potts": (partial(lg.Potts, TORUS, 3), math.log(1 + 3**0.5)),
}
MOST_COLORS = 32


def admits(method: str, model: lg.Model) -> bool:
    if METHODS[method] not in methods_for(model):
        return False
    try:
        METHODS[method](Description(model, method=method)).pilot(Budget(UNLIMITED))
    except lg.NotAdmittedError:
        return False
    return True


def strongest(method: str, build: Callable[[float], lg.Model], beyond: float, steps: int) -> float:
    """The last coupling on the way from 0 to `beyond` that the method admits, by bisection."""
    within = 0.0
    for _ in range(steps):
        middle = (within + beyond) / 2
        within, beyond = (middle, beyond) if admits(method, build(middle)) else (within, middle)
    return within


def run(quick: bool) -> Iterator[Figure]:
    plot = new_plot(3, width=11, height=2.6, scale="linear")
    colors, *panels = plot.axes
    for name, lattice in LATTICES.items():
        model = compile_model(lg.Coloring(lattice, MOST_COLORS))
        least = {method: METHODS[method].color_range(model, Budget()).enough for method in COLORING}
        detail = ", ".join(f"`{method}` {q}" for method, q in least.items() if q)
        yield Figure(f"least q, {name}", min(filter(None, least.values())), "", detail=detail)
        if lattice is TORUS:
            colors.barh(COLORING, [MOST_COLORS - q for q in least.values()], left=[*least.values()])
    colors.set(title="coloring", xlabel="colors", xlim=(0, MOST_COLORS))
    for axes, (name, (build, critical)) in zip(panels, COUPLED.items(), strict=True):
        for method in SPINS:
            low, high = (strongest(method, build, end, 3 if quick else 9) for end in (-1.1, 1.1))
            if high:
                axes.barh(method, high - low, left=low, color="C0")
                detail = f"from {low:.3f}"
                yield Figure(f"strongest coupling, {name}, `{method}`", high, "", detail=detail)
        axes.axvline(critical, color="C3", linestyle="--")
        axes.set(title=name, xlabel="coupling (dashed: the critical point)")
        axes.set_xlim(-1.15 * critical, 1.15 * critical)
    for axes in plot.axes:
        axes.invert_yaxis()
    save(plot, "reach.png", quick)
