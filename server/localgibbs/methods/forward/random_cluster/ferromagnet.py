"""Whether a model is a ferromagnet, perhaps after flipping some spins."""

from contextlib import suppress
from itertools import product

import numpy as np
from numpy.typing import NDArray

from localgibbs.budget import Budget
from localgibbs.kernel.model import CompiledModel
from localgibbs.methods.engine import UnsuitedError
from localgibbs.methods.forward.random_cluster.admission import LISTED_IMPLICIT, fits_whole
from localgibbs.methods.forward.random_cluster.evaluator import ClusterEvaluator
from localgibbs_client.checks import Floats, Ids
from localgibbs_client.errors import GraphFunctionError
from localgibbs_client.graphs import BaseGraph, ImplicitGraph, Lattice
from localgibbs_client.models import Assignment


def ferromagnet_evaluator(
    model: CompiledModel, pins: Assignment, by_name: bool = True
) -> ClusterEvaluator:
    """Raises `UnsuitedError` unless the model's edges, fields and pins can all be satisfied.

    `by_name` adds what "auto" does not try before elimination: pins that differ, and the flips of
    an `ImplicitGraph`.
    """
    weights = model.weights
    fields, tables = np.asarray(weights.fields), weights.tables
    same, differ = tables[:, :1, :1], tables[:, :1, 1:2]
    if not (weights.potts_like or (tables == np.where(np.eye(model.q), same, differ)).all()):
        raise _refusal(model, "a table has more than one weight for equal states or for others")
    least = fields.min(axis=1, keepdims=True)
    lifted = fields > least
    if lifted.sum(axis=1).max() > 1:
        raise _refusal(model, "a field favors more than one state")
    pinned = np.append(pins.states, [] if pins.mask is None else pins.mask.possible_states())
    favored = np.union1d(np.flatnonzero(lifted.any(axis=0)), pinned).astype(int)
    repelling = bool((differ > same).any())
    if model.q > 2 and repelling:
        raise _refusal(model, "a coupling is negative")
    evaluator = ClusterEvaluator(model, pins, int(favored[0]) if len(favored) else 0)
    if not repelling and len(favored) <= 1:
        return evaluator
    suffice = None if pins.mask or model.q > 2 else _flips_suffice(model, evaluator)
    if suffice is None and by_name and model.q == 2 and _is_small_and_implicit(model.graph):
        with suppress(GraphFunctionError):  # the function need not be defined on every id
            suffice = _is_unfrustrated(evaluator, np.arange(model.graph.num_vertices))
    if suffice:
        return evaluator
    if by_name and not (repelling or lifted.any() or pins.mask):
        evaluator.ghost_state, evaluator.pins_differ = int(np.bincount(pins.states).argmax()), True
        return evaluator
    if model.q > 2:
        raise _refusal(model, f"the pins and fields favor both state {favored[0]} and {favored[1]}")
    aim = "makes all couplings positive and all pins and fields agree"
    if not repelling:
        raise _refusal(model, "the pins and fields favor both states")
    if suffice is None:
        raise _refusal(
            model, f"this graph is too large to search for a flipping of spins that {aim}"
        )
    raise _refusal(model, f"it is frustrated: no flipping of spins {aim}")


def _is_small_and_implicit(graph: BaseGraph) -> bool:
    return isinstance(graph, ImplicitGraph) and graph.num_vertices <= LISTED_IMPLICIT


def _is_unfrustrated(evaluator: ClusterEvaluator, vertices: NDArray[np.integer]) -> bool:
    return evaluator.region(vertices.astype(np.uint64), Budget()).frustrated_vertex() is None


def _refusal(model: CompiledModel, cause: str) -> UnsuitedError:
    return UnsuitedError(
        f"method 'random-cluster' needs a ferromagnet, but {cause}; "
        f"{'heat-bath' if model.q == 2 else 'race'!r} takes such a model if it is weakly coupled, "
        "and 'elimination' if its graph is small or narrow"
    )


def _flips_suffice(model: CompiledModel, evaluator: ClusterEvaluator) -> bool | None:
    """For two states. None if only a list of the whole graph could tell."""
    graph, pins = model.graph, evaluator.pins
    if fits_whole(graph):
        return _is_unfrustrated(evaluator, np.arange(graph.num_vertices))
    weights = model.weights
    vertices, edges = np.asarray(weights.vertex_keys), np.asarray(weights.edge_keys)
    signs = np.sign(np.subtract(*weights.tables[:, 0].T))
    pulls = np.sign(np.diff(weights.fields)[:, 0])
    plain = signs[: len(signs) - len(edges)]
    if not plain.any():  # only the edges that are named exist
        return _is_unfrustrated(evaluator, np.unique(edges))
    for axes in _flipped_axes(graph, plain):
        ends = _signs_at(graph, axes, edges).prod(axis=1) * signs[len(plain) :]
        pulled = np.concatenate(
            [
                pulls[1:] * _signs_at(graph, axes, vertices),
                (2 * pins.states - 1) * _signs_at(graph, axes, pins.ids),
                [pulls[0], -pulls[0] if axes else 0],
            ]
        )
        if ends.min(initial=0) == 0 and pulled.min() * pulled.max() >= 0:
            return True
    # Where every direction has edges, they join the whole lattice and leave no other flipping.
    joined = isinstance(graph, Lattice) and graph.by_parity
    return False if joined and signs.all() and not len(edges) else None


def _flipped_axes(graph: BaseGraph, signs: Floats) -> list[list[int]]:
    """The sets of axes along which flipping every other layer makes these couplings positive."""
    if not isinstance(graph, Lattice):
        return [[]] if signs[0] > 0 else []
    if not graph.by_parity:
        sides = zip(graph.shape, graph.periodic, strict=True)
        choices = [[False] if wraps and side % 2 else [False, True] for side, wraps in sides]
        moves = np.array(graph.directions)
        fits = (f for f in product(*choices) if (signs * (1 - moves @ f % 2 * 2) >= 0).all())
        return [np.flatnonzero(flips).tolist() for flips in fits]
    diagonals = len(graph.directions) - graph.ndim
    signs = np.broadcast_to(signs, graph.ndim + diagonals)
    choices = []
    for side, wraps, sign in zip(graph.shape, graph.periodic, signs, strict=False):
        free = side == 1 or (sign == 0 and diagonals)
        wanted = (False, True) if free and diagonals else (not free and sign < 0,)
        choices.append([flip for flip in wanted if not (flip and wraps and side % 2)])
    return [
        np.flatnonzero(flips).tolist()
        for flips in product(*choices)
        if (signs[graph.ndim :] * (-1) ** sum(flips) >= 0).all()
    ]


def _signs_at(graph: BaseGraph, axes: list[int], ids: Ids) -> NDArray[np.int64]:
    """-1 for each vertex that is flipped, else 1."""
    signs = np.ones(ids.shape, dtype=np.int64)
    for axis in axes:
        assert isinstance(graph, Lattice)
        coordinates = ids.astype(object) // graph.strides[axis] % graph.shape[axis]
        signs[coordinates % 2 == 1] *= -1
    return signs
