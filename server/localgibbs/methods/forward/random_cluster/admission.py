"""Which ferromagnets are within reach.

`auto` follows these verdicts, so they are a format like the values: docs/formats/random-cluster.md
states them, and none may come to depend on the search.
"""

import math

import numpy as np

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.critical_points import excess, is_supercritical, known_lattice, long_axes
from localgibbs.methods.engine import pilot_keys
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs_client.graphs import BaseGraph, Box, Graph, ImplicitGraph, Lattice

_WHOLE_VERTICES, _WHOLE_ENDS = 2**22, 2**25
LISTED_IMPLICIT = 2**16
_CONTINUOUS_Q = 4  # with more states, the transition of a plane is of first order
_HEADROOM = 1.0125  # on the odds of an edge, between what is admitted and the critical point

_PILOT_SITES = 2**18
_PILOT_UPDATES = 2**25
_PILOT_ROUNDS = (64, 4096)  # the fewest and the most

# heat-bath is the faster while the odds, times this, are below the critical ones. Measured.
_CROSSING = 1.05


def fits_whole(graph: BaseGraph) -> bool:
    """Whether the graph can be listed, and one region can hold it."""
    if isinstance(graph, ImplicitGraph):
        return False
    size = graph.num_vertices
    small = size <= _WHOLE_VERTICES and size * graph.max_degree <= _WHOLE_ENDS
    return small or isinstance(graph, Graph)


def _is_continuous_plane(graph: BaseGraph, q: int) -> bool:
    """Longer edges can make a transition one of first order."""
    if not isinstance(graph, Lattice) or len(graph.long_axes) > 2 or q > _CONTINUOUS_Q:
        return False
    return graph.by_parity or known_lattice(graph) is not None


def _formula_admits(graph: BaseGraph, q: int, odds: float) -> bool:
    """Whether a formula admits every ferromagnet whose edges have at most these odds."""
    plane = _is_continuous_plane(graph, q)
    if fits_whole(graph) and (q == 2 or plane):
        return True
    if isinstance(graph, ImplicitGraph) and graph.num_vertices <= LISTED_IMPLICIT and q == 2:
        return True
    degree = graph.max_degree
    if odds / (1 + odds) * max(degree, degree * degree / 8) <= 1:
        return True
    return plane and excess(graph, q, [odds * _HEADROOM]) < 0


def _has_pilot(graph: BaseGraph) -> bool:
    return fits_whole(graph) or 1 <= len(long_axes(graph)) <= 4


def formula_refusal(model: CompiledModel, pinned: int) -> str | None:
    """Why the model is out of reach, if that takes no pilot."""
    graph = model.graph
    if fits_whole(graph) or _formula_admits(graph, model.q, model.odds.max()):
        return None
    if not _has_pilot(graph):
        return "regions may grow too fast on a graph that cannot be held whole"
    if is_supercritical(model, pinned):
        return (
            "it is at or past the critical point, where no part of a huge lattice shows whether a "
            "cluster ends"
        )
    if model.q <= _CONTINUOUS_Q and is_supercritical(model, pinned, _HEADROOM):
        return "it is so near the critical point that its clusters outgrow a region"
    return None


def passes_pilot(model: CompiledModel, evaluator: ClusterEvaluator, budget: Budget) -> bool:
    graph = model.graph
    if _formula_admits(graph, model.q, model.odds.max()):
        return True
    box = None
    if isinstance(graph, Lattice):
        sides = _pilot_sides(graph)
        box = _centered(graph, sides)
        vertices = tried = graph.box_ids(box)
        if not fits_whole(graph):
            cut = [axis for axis, side in enumerate(sides) if side < graph.shape[axis]]
            shrink = 2 if len(cut) <= 2 else 4
            inner = [-(-side // shrink) if axis in cut else side for axis, side in enumerate(sides)]
            tried = graph.box_ids(_centered(graph, inner))
    else:
        vertices = tried = np.arange(graph.num_vertices, dtype=np.uint64)
    region, columns = evaluator.region(vertices, budget, box), vertices.searchsorted(tried)
    key = pilot_keys(0, 1)
    fewest, most = _PILOT_ROUNDS
    last = min(max(_PILOT_UPDATES // max(region.edge_count, 1), fewest), most)
    has_ghost = len(evaluator.pins) or evaluator.pins.mask or model.has_field
    # The first tries only save time. More rounds keep what is known, and only grow lower clusters.
    for rounds in (last // 16, last // 4, last):
        states, _, escaped, *_ = evaluator.run(
            region, key, rounds, budget, 2, not fits_whole(graph)
        )
        if states[0, columns].min(initial=0) == 0:
            return True
        if escaped[0, columns].any() and not has_ghost:
            break
    return False


def _pilot_sides(lattice: Lattice) -> list[int]:
    """The lattice cut to the longest side that leaves at most `_PILOT_SITES` sites."""
    low, high = 1, _PILOT_SITES
    while low < high:
        middle = (low + high + 1) // 2
        fits = math.prod(min(side, middle) for side in lattice.shape) <= _PILOT_SITES
        low, high = (middle, high) if fits else (low, middle - 1)
    return [min(side, low) for side in lattice.shape]


def _centered(lattice: Lattice, sides: list[int]) -> Box:
    origin = [(whole - side) // 2 for whole, side in zip(lattice.shape, sides, strict=True)]
    return lattice.box(origin, sides)


def safe_strength(model: CompiledModel) -> float:
    low, high = 0.0, 2.0**10
    for _ in range(50):
        middle = (low + high) / 2
        admitted = _formula_admits(model.graph, model.q, middle)
        low, high = (middle, high) if admitted else (low, middle)
    return math.log1p(low)


def remedy(model: CompiledModel) -> str:
    graph = model.graph
    plane = _is_continuous_plane(graph, model.q)
    if isinstance(graph, ImplicitGraph):
        return "a Graph that lists its edges reaches further"
    if model.q == 2 or plane:
        most = min(_WHOLE_VERTICES, _WHOLE_ENDS // max(graph.max_degree, 1))
        return f"so would any coupling on a graph of up to {most:,} vertices"
    return ""


def faster_method(model: CompiledModel) -> str:
    """Which of "heat-bath" and "random-cluster" is the faster, for a model that both admit.

    heat-bath is, except close to a critical point or past it. Where none is known, the one of a
    tree with the graph's mean degree stands in.
    """
    graph, odds = model.graph, model.plain_odds
    if odds is None:
        return "heat-bath"
    beyond = excess(graph, 2, (odds * _CROSSING).tolist())
    if math.isnan(beyond):
        degree = graph.degrees.mean() if isinstance(graph, Graph) else graph.max_degree
        beyond = (degree - 1) * (odds / (odds + 2)).mean()
        beyond -= 0.7 if isinstance(graph, Graph) else 1.25  # a list has no vector code
    return "random-cluster" if beyond >= 0 else "heat-bath"
