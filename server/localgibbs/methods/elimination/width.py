"""Lower bounds that hold for every order, so that a huge wide model is refused without a search.

Some step of any order is as wide as the graph's treewidth, which no minor of the graph exceeds.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.elimination.factors import Factors
from localgibbs.methods.elimination.gather import gather
from localgibbs_client.checks import Ids
from localgibbs_client.errors import ImpossibleError
from localgibbs_client.graphs import Lattice
from localgibbs_client.models import Assignment

_WIDEST = 64
_MOST_NEAR_PINS = 2**18
_SURELY_UNEQUAL = 1e-5  # closer exponents might round to one weight

Edges = NDArray[np.int32]


class Bound(NamedTuple):
    """Every order has so many tables over at least `width` variables of at least `states`."""

    width: int = 0
    states: int = 1
    tables: int = 1


def disturbed_vertices(model: CompiledModel, pins: Assignment, budget: Budget) -> Ids | None:
    """Some vertices outside of which none loses a state, if that is quick to show.

    Without them, a piece of the graph has the same factors as it has within the whole.
    """
    if model.is_spin_system:
        fields, positive = model.stated_weights().positive()
        if not (fields.all() and (positive.any(axis=1) & positive.any(axis=2)).all()):
            return None
        if positive.all():
            return pins.ids
    elif model.is_factor_graph or model.q == 1 or len(model.lists):
        return None
    if not len(pins):
        return pins.ids
    if len(pins) * model.graph.max_degree**2 > _MOST_NEAR_PINS:
        return None
    # Losses start at the pins. If none happens two steps away, none happens further.
    near = _with_neighbors(model, pins.ids)
    further = _with_neighbors(model, near)
    try:
        variables, _ = gather(model, pins, further, budget).live_states()
    except ImpossibleError:
        return None
    return near if np.isin(further[np.bincount(variables) < model.q], near).all() else None


def by_shape(model: CompiledModel, disturbed: int, lattice: Lattice) -> list[Bound]:
    """For a lattice on which at most so many vertices lose states."""
    if model.is_spin_system:
        rows = model.stated_weights().tables.rows
        if not (rows.max(axis=(1, 2)) > rows.min(axis=(1, 2)) + _SURELY_UNEQUAL).all():
            return []  # a flat table joins nothing
    # A path winds through each cross-section, so the lattice holds a grid of these two sides.
    along = max(lattice.shape)
    across = math.prod(lattice.shape) // along
    if lattice.neighborhood == "hexagonal":  # its squares of four sites contract to a grid
        along, across = along // 2, across // 2
    # A k x k grid has treewidth k, and a disturbed vertex spoils one of them.
    side = min(along, across, _WIDEST)
    squares = (along // side) * (across // side) - disturbed if side > 1 else 0
    bounds = [Bound(side, model.q, squares)] if squares > 0 else []
    if lattice.periodic[int(np.argmax(lattice.shape))]:
        # A cross-section with all but one site of a ring touches every other such set, and fewer
        # sites than this minimum miss one of them. So they are a bramble of that order.
        order = min(2 * across, along) - disturbed
        bounds.append(Bound(max(0, min(order - 1, _WIDEST)), model.q))
    return bounds


def by_contraction(factors: Factors, max_table: int, budget: Budget) -> Bound:
    """Look for a minor whose least degree, which its treewidth is not below, passes the limit."""
    states = factors.fewest_free_states()
    width = next(width for width in range(1, _WIDEST + 1) if states**width > max_table)
    edges = _simple(factors.free_pairs())
    while len(edges) >= width * (width + 1) // 2:
        budget.charge()
        if _has_core(edges, width):
            return Bound(width, states)
        edges = _contracted(edges)
    return Bound()


def _with_neighbors(model: CompiledModel, ids: Ids) -> Ids:
    around = model.topology.around
    others = [other for vertex in ids.tolist() for other, _, _ in around(vertex)]
    return np.union1d(ids, np.array(others, np.uint64))


def _simple(edges: Edges) -> Edges:
    """Without loops and repeats, and with no gaps in the numbers of the vertices."""
    low, high = np.minimum(*edges.T), np.maximum(*edges.T)
    names = np.sort((low.astype(np.int64) << 32 | high)[low != high])
    edges = names[np.diff(names, prepend=-1) > 0].view(np.int32).reshape(-1, 2)
    numbers: Edges = (np.bincount(edges.ravel()) > 0).cumsum(dtype=np.int32) - 1
    return numbers[edges]


def _has_core(edges: Edges, degree: int) -> bool:
    """Whether some part has no vertex of a lower degree. It may miss one that is slow to show."""
    for _ in range(_WIDEST):
        high = np.bincount(edges.ravel()) >= degree
        stay = high[edges[:, 0]] & high[edges[:, 1]]
        if stay.all():
            return bool(len(edges))
        edges = edges[stay]
    return False


def _contracted(edges: Edges) -> Edges:
    """Merge some of the vertices of lowest degree, each into its lowest neighbor that stays."""
    degrees = np.bincount(edges.ravel())
    count = len(degrees)
    # Scrambled numbers break ties, so that the vertices that move lie among those that stay.
    ties = np.arange(count, dtype=np.uint32) * np.uint32(0x9E3779B1)
    by_rank = np.argsort(degrees << 32 | ties).astype(np.int32)
    ranks = np.empty(count, np.int32)
    ranks[by_rank] = np.arange(count)
    edges = ranks[edges]
    low, high = np.minimum(*edges.T), np.maximum(*edges.T)
    # Near the end few move at a time, since the best minor could lie between two rounds.
    moving = max(1, count // (2 if count > 2**10 else 8))
    crossing = (low < moving) & (high >= moving)
    targets = np.arange(count, dtype=np.int32)
    targets[:moving] = count  # with no neighbor that stays, a vertex is deleted
    np.minimum.at(targets, low[crossing], high[crossing])
    edges = targets[edges]
    return _simple(edges[np.maximum(*edges.T) < count])
