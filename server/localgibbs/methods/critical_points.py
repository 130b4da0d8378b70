"""The known critical points of lattices. Admission rests on them, so none may change."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from localgibbs.kernel.model import CompiledModel
from localgibbs_client.graphs import BaseGraph, Lattice

_THICK = 64


class KnownLattice(NamedTuple):
    """Couplings in two dimensions are exact, and the other critical points numerical estimates."""

    name: str
    coupling: float
    """Ising's critical one."""
    excess: Callable[..., float]
    """Of q and the odds along the axes and the diagonal: negative below the critical point."""
    reach: float
    """The coupling up to which `heat-bath` was measured to be practical."""
    bipartite: bool = True
    fugacity: float = math.inf
    fugacity_reach: float = 0


def _ising_only(name: str, coupling: float, reach: float, bipartite: bool = True) -> KnownLattice:
    """A lattice whose critical point is known for two states and equal couplings."""

    def beyond(q: int, *odds: float) -> float:
        return odds[0] - math.expm1(2 * coupling) if q == 2 and len(set(odds)) == 1 else math.nan

    return KnownLattice(name, coupling, beyond, reach, bipartite)


_KNOWN: dict[tuple[object, int], KnownLattice] = {  # by neighborhood and dimension
    ("square", 2): KnownLattice(
        "square", math.log1p(math.sqrt(2)) / 2, lambda q, a, b, _: a * b - q, 0.42, True, 3.7963, 3
    ),
    ("triangular", 2): KnownLattice(
        "triangular",
        math.log(3) / 4,
        lambda q, a, b, c: a * b * c + a * b + a * c + b * c - q,
        0.26,
        bipartite=False,
    ),
    ("hexagonal", 2): KnownLattice(
        "honeycomb",
        math.log(2 + math.sqrt(3)) / 2,
        lambda q, a, b, _: a * b * b - q * (a + 2 * b) - q * q,
        0.62,
    ),
    ("square", 3): KnownLattice(
        "cubic",
        0.221655,
        lambda q, a, b, c, _: a - 0.55786 if q == 2 and a == b == c else math.nan,
        0.21,
    ),
    ("kagome", 2): _ising_only("kagome", math.log(3 + 2 * math.sqrt(3)) / 4, 0.44, False),
    ("lieb", 2): _ising_only("Lieb", math.atanh(math.sqrt(math.sqrt(2) - 1)), 0.72),
    ("diamond", 3): _ising_only("diamond", 0.3697, 0.34),
    ("bcc", 3): _ising_only("bcc", 0.15737, 0.145),
    ("fcc", 3): _ising_only("fcc", 0.10207, 0.094, False),
}


def long_axes(graph: BaseGraph) -> list[int]:
    """The axes of a lattice whose sides are above 1."""
    return graph.long_axes if isinstance(graph, Lattice) else []


def known_lattice(graph: BaseGraph) -> KnownLattice | None:
    kind = graph.neighborhood if isinstance(graph, Lattice) else ""
    return _KNOWN.get((kind, len(long_axes(graph))))


def excess(graph: BaseGraph, q: int, odds: Sequence[float]) -> float:
    """For a Potts ferromagnet: negative below the critical point, and NaN where none is known.

    `odds` has one entry for all edges, or one for each direction.
    """
    if (known := known_lattice(graph)) is None:
        return math.nan
    if isinstance(graph, Lattice) and not graph.by_parity:
        return known.excess(q, *odds)
    return known.excess(q, *(odds[axis % len(odds)] for axis in long_axes(graph)), odds[-1])


def is_supercritical(model: CompiledModel, pinned: int, headroom: float = 1 + 1e-6) -> bool:
    """Whether a Potts ferromagnet, with `headroom` times its odds, is known to be ordered."""
    graph, odds = model.graph, model.plain_odds
    if odds is None or not is_bulk(graph, pinned, _THICK):
        return False
    return excess(graph, model.q, (odds * headroom).tolist()) >= 0


def is_bulk(graph: BaseGraph, pinned: int, least_side: int) -> bool:
    """A thin slab behaves like a lower dimension, and many pins cut a lattice into small parts."""
    if not isinstance(graph, Lattice) or pinned > graph.num_vertices // 1024:
        return False
    return all(side == 1 or side >= least_side for side in graph.grid_shape)
